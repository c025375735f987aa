"""Units that fail at the first of several independent causes."""

import functools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxrec.errors import DataError, quoted_list, shown
from jaxrec.families import guards
from jaxrec.families.base import Family
from jaxrec.families.composite import Composite, outer_end, require_part
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.relation import relations_of
from jaxrec.families.support import from_line, to_line
from jaxrec.families.traits import Ends, Traits
from jaxrec.numerics.arrays import Array, Key, as_key, frozen, namespace
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import LOG_ZERO, log_add, log_cumulative_hazard, log_log1p, log_one_minus_exp

MOST_CAUSES = 12


def cause_name(label: Any) -> str:
    """A cause as text, so that 2, 2.0 and "2" are one."""
    return f"{label:.15g}" if isinstance(label, float) else str(label).strip()


def require_few_causes(count: int) -> None:
    if count > MOST_CAUSES:
        cause = f"There are {count:,} different causes, and a model takes at most {MOST_CAUSES}."
        raise DataError(cause, "Merge the rare ones under one name, such as 'other'.")


class Competing(Composite):
    """Failure modes that compete: a unit fails at the first of its independent causes, so S = Π S_cause.

    Fit it to a `Sample` with `causes`. A failure adds its cause's log hazard and log S to the log-likelihood, or the
    log of all the hazards together if its cause is unknown. Parameters have names such as "wear.shape".

    Args:
        causes: A dict with the family of each cause, by its name in the data.

    >>> law = rec.Competing({"wear": rec.Weibull(shape=3, scale=10), "shock": rec.Exponential(scale=10)})
    >>> print(f"{law.sf(10.0):.4f}", law.causes["shock"])
    0.1353 Exponential(rate=0.1)
    """

    _names: tuple[str, ...] = eqx.field(static=True, default=())
    _laws: tuple[Family, ...] = eqx.field(default=())

    def __init__(self, causes: Mapping[Any, Family]) -> None:
        if not isinstance(causes, Mapping) or not causes:
            example = "{'wear': rec.Weibull(), 'crack': rec.LogNormal()}"
            raise DataError(f"Competing takes a dict with a family for each cause, such as {example}.")
        require_few_causes(len(causes))
        self._names = tuple(map(cause_name, causes))
        if "" in self._names or len(set(self._names)) < len(causes):
            raise DataError(f"Each cause needs a name of its own; got {quoted_list(causes)}.")
        for name, part in zip(self._names, causes.values(), strict=True):
            require_part(part, name, f"The family of the cause {shown(name)}", "A model of competing causes")
            if relations_of(part):
                raise DataError("No parameter of a competing cause can follow a formula.", "Fit each level apart.")
        super().__init__(list(causes.values()))

    @property
    def causes(self) -> dict[str, Family]:
        """The family or the distribution of each cause, by name."""
        return dict(zip(self._names, self._laws, strict=True))

    _causes = _parts = causes

    def _with_parts(self, parts: list[Family]) -> dict[str, Any]:
        return {"_laws": tuple(parts)}

    def _fields_for(self, values: Mapping[str, Array]) -> dict[str, Any]:
        return self._with_parts(self._parts_with(values))

    @property
    def _regular_in(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self._labelled(lambda part: ("rate", *Traits(part).regular_in)))

    @property
    def _has_partial_limit(self) -> bool:  # type: ignore[override]
        return any(Traits(part).has_partial_limit for part in self._laws)

    @property
    def _has_finite_mean(self) -> bool:  # type: ignore[override]
        return any(Traits(part).has_finite_mean for part in self._laws)

    @property
    def support(self) -> Ends:
        if self._unknown_names:
            return self._widest_support
        return functools.reduce(_earlier, (part.support for part in self._laws))

    @property
    def _widest_support(self) -> Ends:
        return functools.reduce(_earlier, (Traits(part).widest_support for part in self._laws))

    def log_upper_tail(self, x: Array) -> Array:
        return functools.reduce(jnp.add, (guards.log_tails(part, x)[1] for part in self._laws))

    def log_lower_tail(self, x: Array) -> Array:
        return log_one_minus_exp(self._position_of(x))

    def log_hazard(self, x: Array) -> Array:
        return functools.reduce(log_add, log_hazards(self, x))

    def log_density(self, x: Array) -> Array:
        return self.log_hazard(x) + self.log_upper_tail(x)

    def _position_of(self, x: Array) -> Array:
        return functools.reduce(log_add, (log_cumulative_hazard(*guards.log_tails(part, x)) for part in self._laws))

    def _at_log_odds(self, log_odds: Array) -> Array:
        def first(odds: Array) -> Array:
            return functools.reduce(jnp.minimum, (Traits(frozen(part)).at_log_odds(odds) for part in self._laws))

        # The quantile lies a little under the least of the causes' own.
        ends, least = self.support, first(frozen(log_odds))
        start, lower = frozen((to_line(least, ends), to_line(first(frozen(log_odds) - 2), ends)))
        is_inside = jnp.isfinite(start - lower) & (start > lower)
        target = log_log1p(log_odds)
        found = find_root(
            lambda y: jnp.where(is_inside, self._position_of(from_line(y, ends)) - target, y),
            jnp.where(is_inside, start, 0.0),
            jnp.where(is_inside, start - lower, 1.0),
        )
        return jnp.where(is_inside, from_line(found, ends), least)

    def sample(self, key: Key, shape: int | tuple[int, ...] = ()) -> Array:
        self._require_complete()
        keys = jax.random.split(as_key(key), len(self._laws))
        return functools.reduce(jnp.minimum, (part.sample(keys[at], shape) for at, part in enumerate(self._laws)))

    def __repr__(self) -> str:
        return f"Competing({self.causes!r})"


def _earlier(one: Ends, other: Ends) -> Ends:
    highs = [high for _, high in (one, other) if finite_or_none(high) is not None]
    high = namespace(highs).minimum(*highs) if len(highs) == 2 else (*highs, one[1])[0]
    return outer_end(one[0], other[0], "minimum"), high


def log_hazards(law: Family, x: Array) -> list[Array]:
    """The log hazard of each cause, with `LOG_ZERO` outside its support."""
    return [
        guards.at_any_point(part, part.log_hazard, x, LOG_ZERO, LOG_ZERO, (Traits(part).closed_ends[0], False))
        for part in Traits(law).causes.values()
    ]


def log_shares(law: Family, x: Array) -> Array:
    """The log of the chance that a failure at x is from each cause, with a row for each cause."""
    hazards = log_hazards(law, x)
    return jnp.stack(hazards) - functools.reduce(log_add, hazards)


def log_density_from(law: Family, x: Array, possible: Sequence[Array]) -> Array:
    """The log density of failing at x from one of the causes that are `possible` there."""
    hazards = (jnp.where(may, one, LOG_ZERO) for may, one in zip(possible, log_hazards(law, x), strict=True))
    return functools.reduce(log_add, hazards) + law.log_upper_tail(x)


def without(law: Any, names: Collection[str]) -> Any:
    """The law with these causes removed. If one cause is left, that is its own law."""
    left = {name: part for name, part in Traits(law).causes.items() if name not in names}
    if len(left) == len(Traits(law).causes):
        return law
    return law.with_fields(_names=tuple(left), _laws=tuple(left.values())) if len(left) > 1 else left.popitem()[1]
