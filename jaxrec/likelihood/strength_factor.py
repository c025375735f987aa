"""The factor by which every strength must be multiplied to reach a wanted R."""

from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp

from jaxrec.families import guards
from jaxrec.families.base import Family
from jaxrec.families.constant import Constant
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.traits import Ends, Motion, Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.overlap import log_odds_of_survival
from jaxrec.likelihood.panels import FOR_SEARCH
from jaxrec.likelihood.quantities import LOG, Quantity
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import Tails

_LARGEST_LOG_FACTOR = 60.0


class _Multiplied(Family):
    """The distribution of `factor` times a value from `base`."""

    base: Any = eqx.field(default=None)
    factor: Array = eqx.field(default=None)
    _support_motion: ClassVar[Motion] = Motion()

    def __init__(self, base: Family, factor: Array) -> None:
        self.base, self.factor = base, factor

    @property
    def support(self) -> Ends:
        low, high = (end if finite_or_none(end) is None else end * self.factor for end in self.base.support)
        return low, high

    @property
    def _mixture_parts(self) -> tuple[tuple[Array, Family], ...]:
        parts = Traits(self.base).mixture_parts
        return tuple((weight, self if part is self.base else _Multiplied(part, self.factor)) for weight, part in parts)

    def _both_tails(self, x: Array) -> Tails:
        return guards.log_tails(self.base, x / self.factor)

    def log_lower_tail(self, x: Array) -> Array:
        return self._both_tails(x)[0]

    def log_upper_tail(self, x: Array) -> Array:
        return self._both_tails(x)[1]

    def _at_log_odds(self, log_odds: Array) -> Array:
        return self.factor * Traits(self.base).at_log_odds(log_odds)


def _multiplied(law: Family, factor: Array) -> Family:
    return law.with_fields(value=law.value * factor) if isinstance(law, Constant) else _Multiplied(law, factor)


class StrengthFactor(Quantity):
    """The c at which P(c × strength > stress) has these `log_odds`, linked by its log."""

    log_odds: Array
    link = LOG
    if_undefined: ClassVar[str] = (
        "No factor gives that R, since the fitted distributions have too many values under 0. Use families whose "
        "values are positive, such as the lognormal."
    )

    def linked(self, distributions: Distributions) -> Array:
        strength, *others = distributions

        def excess(log_factor: Array) -> Array:
            laws = _multiplied(strength, jnp.exp(log_factor)), *others
            return jnp.arcsinh(log_odds_of_survival(laws, rule=FOR_SEARCH)) - jnp.arcsinh(self.log_odds)

        found = find_root(excess, 0.0, 0.5, _LARGEST_LOG_FACTOR, 1e-8)
        return jnp.where(jnp.abs(found) < _LARGEST_LOG_FACTOR, found, jnp.nan)

    def integrates(self, model: Model) -> bool:
        return not any(isinstance(law, Constant) for law in model.families)

    def is_costly(self, model: Model) -> bool:
        return self.integrates(model)
