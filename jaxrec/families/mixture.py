"""Mixtures of two families."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxrec.errors import DataError
from jaxrec.families import guards
from jaxrec.families.base import Family
from jaxrec.families.composite import Composite, outer_end, require_part
from jaxrec.families.parameters import parameter
from jaxrec.families.relation import Formula, relations_of
from jaxrec.families.traits import Ends, Traits
from jaxrec.numerics.arrays import Array, frozen, namespace, select
from jaxrec.numerics.special import Tails, log_add, with_other_tail

LABELS = ("first", "second")


class Mixture(Composite):
    """A population of two kinds, such as weak units and sound ones: F = weight × F_first + (1 - weight) × F_second.

    Its parameters are named "weight", "first.shape" and so on. Where the two are the same family, with the same known
    values, a fit calls the one with the smaller median `first`. The likelihood has no bound where a component collapses
    on one value, so the estimate is the best maximum away from such points, from several starts.

    Args:
        first: The family of the first kind.
        second: The family of the second kind.
        weight: The share of the first kind. It is estimated if left as None.

    >>> law = rec.Mixture(rec.Exponential(scale=1), rec.Exponential(scale=100), weight=0.2)
    >>> print(f"{law.sf(10.0):.4f}")
    0.7239
    """

    weight: Array = parameter(high=1.0)
    first: Any = eqx.field(default=None)
    second: Any = eqx.field(default=None)
    _cannot_fit: ClassVar[Mapping[str, str]] = {
        "weight": "A mixture needs data that show two groups: a component that vanishes, or collapses on a value or "
        "two, is not an answer."
    }

    def __init__(self, first: Family, second: Family, *, weight: Any = None) -> None:
        for label, part in zip(LABELS, (first, second), strict=True):
            require_part(part, label, f"A mixture's {label} component", "A mixture")
        if relations_of(first) or relations_of(second) or isinstance(weight, Formula):
            raise DataError("No parameter of a mixture can follow a formula.", "Fit a mixture at each level apart.")
        super().__init__([first, second], weight=weight)

    @property
    def _parts(self) -> dict[str, Family]:
        return dict(zip(LABELS, (self.first, self.second), strict=True))

    def _with_parts(self, parts: list[Family]) -> dict[str, Any]:
        return dict(zip(LABELS, parts, strict=True))

    @property
    def _regular_in(self) -> tuple[str, ...]:  # type: ignore[override]
        # Its limits, in which a component vanishes or the two coincide, are met by a rule of their own.
        return self._unknown_names

    @property
    def _has_finite_mean(self) -> bool:  # type: ignore[override]
        return Traits(self.first).has_finite_mean and Traits(self.second).has_finite_mean

    def _fields_for(self, values: Mapping[str, Array]) -> dict[str, Any]:
        first, second = self._parts_with(values)
        weight = values.get("weight", self.weight)
        is_whole = weight is not None and not (Traits(first).unknown_names or Traits(second).unknown_names)
        structure: Any = jax.tree.structure(self.first)
        if is_whole and Traits(self.first).unknown_names and structure == jax.tree.structure(self.second):
            known = zip(jax.tree.leaves(self.first), jax.tree.leaves(self.second), strict=True)
            medians = [Traits(frozen(part)).at_log_odds(jnp.zeros(())) for part in (first, second)]
            swap = functools.reduce(jnp.logical_and, (one == other for one, other in known), medians[0] > medians[1])
            first, second = select(swap, (second, first), (first, second))
            # A weight that is given, or narrowed, belongs to the label.
            weight = weight if self.weight is not None or self._ranges else jnp.where(swap, 1 - weight, weight)
        return {"first": first, "second": second, "weight": weight}

    @property
    def _mixture_parts(self) -> tuple[tuple[Array, Family], ...]:
        if self.weight is None:
            return (None, self.first), (None, self.second)
        arrays = namespace(self.weight)
        return (arrays.log(self.weight), self.first), (arrays.log1p(-self.weight), self.second)

    @property
    def support(self) -> Ends:
        return self._widest_support if self._unknown_names else _union(self.first.support, self.second.support)

    @property
    def _widest_support(self) -> Ends:
        return _union(Traits(self.first).widest_support, Traits(self.second).widest_support)

    def log_density(self, x: Array) -> Array:
        return log_add(*(log_weight + guards.log_density(part, x) for log_weight, part in self._mixture_parts))

    def _both_tails(self, x: Array) -> Tails:
        own = [[log_weight + tail for tail in guards.log_tails(part, x)] for log_weight, part in self._mixture_parts]
        lower, upper = map(log_add, *own)
        return with_other_tail(jnp.where(upper < lower, upper, lower), upper < lower)

    def log_lower_tail(self, x: Array) -> Array:
        return self._both_tails(x)[0]

    def log_upper_tail(self, x: Array) -> Array:
        return self._both_tails(x)[1]

    def __repr__(self) -> str:
        weight = self._keywords(self._own_parameters())
        return f"Mixture({', '.join([repr(self.first), repr(self.second), *weight])})"


def _union(one: Ends, other: Ends) -> Ends:
    return outer_end(one[0], other[0], "minimum"), outer_end(one[1], other[1], "maximum")
