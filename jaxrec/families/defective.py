"""Populations in which only a share of the units can fail."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp

from jaxrec.errors import Action, DataError
from jaxrec.families import guards
from jaxrec.families.base import Family
from jaxrec.families.parameters import Declared, Range, parameter
from jaxrec.families.relation import Formula, relations_of
from jaxrec.families.support import upper_end_movers
from jaxrec.families.traits import Closed, Ends, Motion, Traits
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.special import Tails, log_add, log_difference, softplus, with_other_tail


def _as_for_family(name: str) -> Any:
    return property(lambda self: getattr(self.family, name))


class Defective(Family):
    """A population in which only a share of the units can ever fail: F = share × G.

    It is also called a limited failure population, or a cure model. Its parameters are "share" and the family's own. A
    quantile past the share is infinite, and so is the mean. The share can be estimated only from data that last until
    the failures die away.

    Args:
        family: The family G of the lives of the units that can fail.
        share: The share of such units. It is estimated if left as None.

    >>> law = rec.Defective(rec.Exponential(scale=10), share=0.2)
    >>> print(f"{law.sf(1000.0):.2f} {law.ppf(0.1):.2f} {law.ppf(0.5)}")
    0.80 6.93 inf
    """

    share: Array = parameter(high=1.0)
    family: Any = eqx.field(default=None)
    _cannot_fit: ClassVar[Mapping[str, str]] = {
        "share": "A share under 1 shows only where many units run on after the failures have died away."
    }
    _words = _as_for_family("_words")
    _has_partial_limit = _as_for_family("_has_partial_limit")
    _has_costly_tails = _as_for_family("_has_costly_tails")
    _bounded_within = _as_for_family("_bounded_within")
    _threshold_name = _as_for_family("_threshold_name")
    _edge_power = _as_for_family("_edge_power")

    def __init__(self, family: Family, *, share: Any = None) -> None:
        if not isinstance(family, Family) or not is_single(family):
            raise DataError(f"Defective takes one family, such as rec.Weibull(); got {family!r}.")
        if "share" in Traits(family).accepted_parameters():
            raise DataError(f"{type(family).__name__} has a parameter named share too.", "Rename it.")
        if relations_of(family) or isinstance(share, Formula):
            raise DataError("No parameter of a defective family can follow a formula.", "Fit each level apart.")
        if names := [name for name in upper_end_movers(family) if name in Traits(family).support_motion.endpoints]:
            cause = f"A defective family cannot estimate {names[0]}, an upper end that its survivors may lie beyond."
            raise DataError(cause, Action.GIVE_VALUE(names[0]))
        self.family = family
        super().__init__(share=share)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or self.family is None or name not in Traits(self.family).accepted_parameters():
            raise AttributeError(f"'Defective' object has no attribute {name!r}")
        return getattr(self.family, name)

    # The parameters are the share and the family's.

    def _declared_parameters(self) -> dict[str, Declared]:  # type: ignore[override]
        return super()._declared_parameters() | Traits(self.family).declared_parameters()

    def _accepted_parameters(self) -> dict[str, Declared]:  # type: ignore[override]
        return super()._declared_parameters() | Traits(self.family).accepted_parameters()

    def _stored(self, values: dict[str, Array | None]) -> dict[str, Array | None]:
        return {"share": values["share"]}

    def _fields_for(self, values: Mapping[str, Array]) -> dict[str, Any]:
        own = {name: value for name, value in values.items() if name != "share"}
        return {"share": values.get("share", self.share), "family": Traits(self.family).with_values(own)}

    @property
    def _unknown_names(self) -> tuple[str, ...]:
        return (("share",) if self.share is None else ()) + Traits(self.family).unknown_names

    @property
    def _leading_name(self) -> str:
        return "share" if self.share is None else Traits(self.family).leading_name

    @property
    def _regular_in(self) -> tuple[str, ...]:  # type: ignore[override]
        return "rate", *Traits(self.family).regular_in

    def _part_for(self, name: str) -> tuple[Family, str]:
        return self if name == "share" else self.family, name

    def _range_given(self, name: str) -> Range:
        return super()._range_given(name) if name == "share" else Traits(self.family).range_given(name)

    def _without_ranges(self) -> Self:
        return super()._without_ranges().with_fields(family=Traits(self.family).without_ranges())

    @property
    def _mixture_parts(self) -> tuple[tuple[Array, Family], ...]:
        """The units that can fail. The weight that is left lies at infinity."""
        return ((None if self.share is None else namespace(self.share).log(self.share), self.family),)

    # The support starts where the family's does, and has no end.

    @property
    def support(self) -> Ends:
        return self.family.support[0], math.inf

    @property
    def _widest_support(self) -> Ends:
        return Traits(self.family).widest_support[0], math.inf

    @property
    def _closed_ends(self) -> Closed:
        return Traits(self.family).closed_ends[0], False

    @property
    def _support_motion(self) -> Motion:
        return Traits(self.family).support_motion

    def _range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        return Traits(self.family).range_for_data(name, least, greatest)

    # The distribution.

    def log_density(self, x: Array) -> Array:
        return jnp.log(self.share) + guards.log_density(self.family, x)

    def _both_tails(self, x: Array) -> Tails:
        lower, upper = (jnp.log(self.share) + tail for tail in guards.log_tails(self.family, x))
        # A search may round the share to 1, where the log of the rest would have no derivative.
        upper = log_add(upper, jnp.log(jnp.maximum(1 - self.share, 1e-300)))
        return with_other_tail(jnp.where(upper < lower, upper, lower), upper < lower)

    def log_lower_tail(self, x: Array) -> Array:
        return self._both_tails(x)[0]

    def log_upper_tail(self, x: Array) -> Array:
        return self._both_tails(x)[1]

    def _at_log_odds(self, log_odds: Array) -> Array:
        log_cdf, log_share = -softplus(-log_odds), jnp.log(self.share)
        never = log_cdf >= log_share
        among_failing = jnp.where(never, 0.0, log_cdf - log_difference(log_share, log_cdf))
        return jnp.where(never, jnp.inf, Traits(self.family).at_log_odds(among_failing))

    def __repr__(self) -> str:
        return f"Defective({', '.join([repr(self.family), *self._keywords(super()._declared_parameters())])})"


def is_single(law: Family) -> bool:
    """Whether a law is its own one component, unlike a mixture, a defective law, or one of competing causes."""
    return Traits(law).mixture_parts[0][1] is law and not Traits(law).causes


def is_defective(law: Family) -> bool:
    """Whether some of a law's mass lies at infinity."""
    return len(Traits(law).mixture_parts) == 1 and Traits(law).mixture_parts[0][1] is not law


def failing_part(law: Family) -> Family:
    """The law of the units that can fail, which for most laws is all of them."""
    return Traits(law).mixture_parts[0][1] if is_defective(law) else law
