"""Families in which one tail is exp(-rate U(x)), for a baseline U."""

import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxrec.families import typed, typed_logs
from jaxrec.families.base import Family
from jaxrec.families.parameters import Declared
from jaxrec.families.traits import Ends, Traits
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.special import LARGEST_LOG, LOG_ZERO, log_one_minus_exp, other_tail


def log_tail(exposure: Array) -> Array:
    """The log tail -rate U, from log(rate U). It stops at -1e304, since an infinity would make every gradient NaN."""
    return -jnp.exp(jnp.minimum(exposure, LARGEST_LOG))


def exposure_for(law: Family, log_minus_log_p: Array, upper: bool) -> Array:
    """log(rate U) at the point where the upper or lower tail has probability p."""
    return log_minus_log_p if upper == Traits(law).natural_tail else other_tail(log_minus_log_p)


class Exponent(Family):
    """The base class of proportional hazard and reversed hazard families, in which one tail is exp(-rate U(x)).

    The rate is kept as its log, since it overflows easily.
    """

    log_rate: Array = eqx.field(default=None)
    _exponent_name: ClassVar[str | None] = None
    """The positive parameter, if any, in which U(x) is a constant times g(x) to that power."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.log_baseline is Exponent.log_baseline or typed.is_typed(cls, "log_baseline"):
            baselines = typed.typed_among(cls, typed.BASELINES)
            cls._formulas = cls._formulas | baselines
            for name in baselines.values():
                typed.take_over(cls, name, getattr(Exponent, name))

    @property
    def rate(self) -> Array | None:
        """The rate that multiplies the baseline U. Where it leaves the range of floats, `log_rate` still holds it."""
        with np.errstate(over="ignore"):
            return None if self.log_rate is None else namespace(self.log_rate).exp(self.log_rate)

    # What a subclass may write: one of the first two, and the others only for speed or range.

    def baseline(self, x: Array) -> Array:
        """The baseline U(x)."""
        return jnp.exp(self.log_baseline(x))

    def log_baseline(self, x: Array) -> Array:
        """log U(x)."""
        if "baseline" not in self._formulas:
            raise TypeError(f"{type(self).__name__} must define baseline or log_baseline.")
        found = typed_logs.log_of(self, "baseline", x)
        # At the end of the support where U is 0, rounding may leave it a little below.
        is_at_end = x <= self.support[0] if self._natural_tail else x >= self.support[1]
        return jnp.where((found < LOG_ZERO) | (is_at_end & jnp.isnan(found)), LOG_ZERO, found)

    def log_slope(self, x: Array) -> Array:
        """log |dU/dx|."""
        if "slope" in self._formulas:
            return typed_logs.log_of(self, "slope", x)
        return typed_logs.log_derivative(self.log_baseline, x, not self._natural_tail)

    def inverse_baseline(self, log_baseline: Array) -> Array:
        """The x at which log U takes this value."""
        sign = 1 if self._natural_tail else -1
        return self._solve(lambda x: sign * self.log_baseline(x), sign * log_baseline)

    @property
    def support(self) -> Ends:
        """The ends of the range of values."""
        return 0.0, math.inf

    # What follows from the baseline.

    def log_upper_tail(self, x: Array) -> Array:
        return self._log_tail(x, upper=True)

    def log_lower_tail(self, x: Array) -> Array:
        return self._log_tail(x, upper=False)

    def log_density(self, x: Array) -> Array:
        exposure = self.log_rate + self.log_baseline(x)
        return jnp.where(exposure > LARGEST_LOG, -jnp.inf, self.log_rate + self.log_slope(x) + log_tail(exposure))

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        return self.inverse_baseline(exposure_for(self, jnp.log(-log_p), upper) - self.log_rate)

    def _log_tail(self, x: Array, upper: bool) -> Array:
        exposure = self.log_rate + self.log_baseline(x)
        return log_tail(exposure) if upper == self._natural_tail else log_one_minus_exp(exposure)

    @property
    def _has_costly_tails(self) -> bool:
        return typed.has_tail_or_baseline(self) and type(self).inverse_baseline is Exponent.inverse_baseline

    def log_hazard(self, x: Array) -> Array:
        return self.log_rate + self.log_slope(x) if self._natural_tail else super().log_hazard(x)

    def _has_odds(self, shared: bool) -> bool:
        return shared

    def _log_odds_against(self, stress: Self, shared: bool) -> Array:
        return (stress.log_rate - self.log_rate) * (1 if self._natural_tail else -1)

    def _position_of(self, x: Array) -> Array:
        return (self.log_rate + self.log_baseline(x)) * (1 if self._natural_tail else -1)

    @classmethod
    @functools.cache
    def _declared_parameters(cls) -> dict[str, Declared]:
        return {"rate": Declared(None, 0.0, math.inf), **super()._declared_parameters()}

    def _stored(self, values: dict[str, Array | None]) -> dict[str, Array | None]:
        rate = values.pop("rate")
        return {**values, "log_rate": None if rate is None else namespace(rate).log(rate)}

    def _fields_for(self, values: Mapping[str, Array]) -> dict[str, Any]:
        return {"log_rate" if name == "rate" else name: value for name, value in values.items()}

    @property
    def _unknown_names(self) -> tuple[str, ...]:
        fields = {"rate": "log_rate"}
        return tuple(name for name in self._declared_parameters() if getattr(self, fields.get(name, name)) is None)


def exponent_name(family: Family) -> str | None:
    """The name of the parameter that is the power in the family's baseline, such as a Weibull's shape; or None.

    Only the class that declares it vouches for it, since a subclass may write another baseline.
    """
    return vars(type(family)).get("_exponent_name")


class ProportionalHazard(Exponent):
    """The base class for a family with S(x) = exp(-rate U(x)), where the baseline U rises from 0 to infinity.

    Write `baseline` or `log_baseline`, and declare any parameters that it has. The base supplies `rate` and everything
    else. Such a family gets exact intervals where the data allow them.

    Args:
        rate: The factor of the hazard.

    >>> class WearOut(rec.ProportionalHazard):
    ...     shape: float | None = rec.parameter()
    ...     def baseline(self, x):
    ...         return x * jnp.exp(self.shape * x)
    >>> print(f"{WearOut(rate=1, shape=1).sf(1.0):.5f}")
    0.06599
    """

    _natural_tail: ClassVar[bool] = True


class ProportionalReversedHazard(Exponent):
    """The base class for a family with F(x) = exp(-rate U(x)), where the baseline U falls from infinity to 0.

    Write `baseline` or `log_baseline`, and declare any parameters that it has. The base supplies `rate` and everything
    else. Such a family gets exact intervals where the data allow them.

    Args:
        rate: The factor of log F.

    >>> class BurrIII(rec.ProportionalReversedHazard):
    ...     shape: float | None = rec.parameter()
    ...     def baseline(self, x):
    ...         return jnp.log1p(x**-self.shape)
    >>> print(f"{BurrIII(rate=2, shape=3).cdf(1.0):.2f}")
    0.25
    """

    _natural_tail: ClassVar[bool] = False
