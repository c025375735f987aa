"""The Pareto families, and the power function, which mirrors the first of them."""

import math
from typing import ClassVar

import jax.numpy as jnp

from jaxrec.errors import DataError
from jaxrec.families.exponent import ProportionalHazard, ProportionalReversedHazard
from jaxrec.families.parameters import Range, parameter
from jaxrec.families.standard import Scaled
from jaxrec.families.traits import Ends, Motion
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import log_expm1, log_log1p, other_tail, safe_log, softplus


class _EndsAtScale(Scaled):
    """A family whose support starts or ends at z = 1. Unless a subclass says otherwise, U = |log z|."""

    scale: Array = parameter()
    _support_motion: ClassVar[Motion] = Motion(("scale", "loc"))
    _linear_in: ClassVar[str | None] = "scale"

    def __check_init__(self) -> None:
        if self.loc is None and self.scale is None:
            cause = f"{type(self).__name__} cannot estimate both loc and scale: each moves the end of its support."
            raise DataError(cause, "Give one of them.")

    def _standardise(self, x: Array) -> Array:
        # A difference of two logs would lose the digits that matter next to z = 1.
        return safe_log((x - self.loc) / self.scale)

    def _baseline(self, w: Array) -> Array:
        return safe_log(w if self._natural_tail else -w)

    def _slope(self, w: Array) -> Array:
        return -w

    def _inverse(self, log_baseline: Array) -> Array:
        return jnp.exp(log_baseline) * (1 if self._natural_tail else -1)

    def inverse_baseline(self, log_baseline: Array) -> Array:
        return self.loc + self.scale * jnp.exp(self._inverse(log_baseline))

    def _threshold_behind(self, baseline: Array) -> Array:
        # A scale that underflowed to 0 would make the quantiles NaN.
        return self.scale * jnp.exp(jnp.minimum(baseline, 600.0) * (-1 if self._natural_tail else 1))


class _StartsAtScale(_EndsAtScale):
    @property
    def support(self) -> Ends:
        if self.loc is None or self.scale is None:
            return super().support
        return self.loc + self.scale, math.inf

    def _range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        return (0.0, least - self.loc) if name == "scale" else (None, least - self.scale)


class ParetoI(_StartsAtScale, ProportionalHazard):
    """The Pareto distribution of type I, S(x) = z^-rate, for z = (x - loc) / scale >= 1.

    Args:
        rate: The power of the tail.
        scale: The least possible value of x - loc. It is estimated at the least observation.
        loc: A shift of x, which is 0 unless given.

    >>> print(f"{rec.ParetoI(rate=2, scale=10).sf(20.0):.2f}")
    0.25
    """

    @property
    def _closed_ends(self) -> tuple[bool, bool]:
        return self.scale is not None, False

    @property
    def _threshold_name(self) -> str | None:
        return "scale" if self.scale is None else super()._threshold_name


class ExponentiatedPareto(_StartsAtScale, ProportionalReversedHazard):
    """The exponentiated Pareto distribution, F(x) = (1 - z^-shape)^rate, for z = (x - loc) / scale > 1.

    Args:
        rate: The power to which the Pareto's distribution function is raised.
        shape: The power of the tail.
        scale: The least possible value of x - loc.
        loc: A shift of x, which is 0 unless given.

    >>> print(f"{rec.ExponentiatedPareto(rate=2, shape=1, scale=10).cdf(20.0):.2f}")
    0.25
    """

    shape: Array = parameter()
    _linear_in: ClassVar[str | None] = None

    def _baseline(self, w: Array) -> Array:
        return other_tail(jnp.log(self.shape) + safe_log(w))

    def _slope(self, w: Array) -> Array:
        return jnp.log(self.shape) - w - log_expm1(jnp.log(self.shape) + safe_log(w))

    def _inverse(self, log_baseline: Array) -> Array:
        return jnp.exp(other_tail(log_baseline)) / self.shape

    @property
    def _edge_power(self) -> Array | None:
        return self.rate


class PowerFunction(_EndsAtScale, ProportionalReversedHazard):
    """The power function distribution, F(x) = z^rate, for 0 < z = (x - loc) / scale <= 1.

    Args:
        rate: The power.
        scale: The greatest possible value of x - loc. It is estimated at the greatest observation.
        loc: The least possible value, which is 0 unless given.

    >>> print(f"{rec.PowerFunction(rate=2, scale=10).cdf(5.0):.2f}")
    0.25
    """

    _closed_ends: ClassVar[tuple[bool, bool]] = (False, True)
    _has_finite_mean: ClassVar[bool] = True

    @property
    def support(self) -> tuple[Array, Array]:
        if self.loc is None or self.scale is None:
            return super().support
        return self.loc, self.loc + self.scale

    @property
    def _threshold_name(self) -> str | None:
        return "scale" if self.scale is None else None

    def _range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        return (greatest - self.loc, None) if name == "scale" else (greatest - self.scale, least)

    @property
    def _edge_power(self) -> Array | None:
        return self.rate


class ParetoII(Scaled, ProportionalHazard):
    """The Pareto distribution of type II, or Lomax distribution, S(x) = (1 + z)^-rate, with z = (x - loc) / scale.

    Args:
        rate: The power of the tail.
        scale: The unit of x. As it grows with the rate, the family tends to the exponential.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.ParetoII(rate=2, scale=10).sf(10.0):.2f}")
    0.25
    """

    scale: Array = parameter()
    _closed_ends: ClassVar[tuple[bool, bool]] = (True, False)
    _multimodal_in: ClassVar[tuple[str, ...]] = ("scale",)

    def _baseline(self, w: Array) -> Array:
        return log_log1p(w)

    def _slope(self, w: Array) -> Array:
        return -softplus(w)

    def _inverse(self, log_baseline: Array) -> Array:
        return log_expm1(log_baseline)


class _Burr(Scaled, ProportionalHazard):
    shape: Array = parameter()
    _multimodal_in: ClassVar[tuple[str, ...]] = ("scale",)
    _has_partial_limit: ClassVar[bool] = True

    def _baseline(self, w: Array) -> Array:
        return log_log1p(self.shape * w)

    def _slope(self, w: Array) -> Array:
        return jnp.log(self.shape) - w - softplus(-self.shape * w)

    def _inverse(self, log_baseline: Array) -> Array:
        return log_expm1(log_baseline) / self.shape

    def _gentle_reach(self, lowest: Array, highest: Array) -> Array:
        return jnp.abs(lowest)

    @property
    def _edge_power(self) -> Array | None:
        return self.shape


class BurrXII(_Burr):
    """The Burr XII distribution, S(x) = (1 + z^shape)^-rate, with z = (x - loc) / scale.

    Args:
        rate: The outer power.
        shape: The inner power.
        scale: The unit of x. It is 1 unless given, so results depend on the data's units. None estimates it.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.BurrXII(rate=2, shape=3).sf(1.0):.2f}")
    0.25
    """


class ParetoIV(_Burr):
    """The Pareto distribution of type IV, S(x) = (1 + z^shape)^-rate, with z = (x - loc) / scale.

    Args:
        rate: The outer power.
        shape: The inner power.
        scale: The unit of x. It is estimated by default, which is the only difference from `BurrXII`.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.ParetoIV(rate=2, shape=3, scale=10).sf(10.0):.2f}")
    0.25
    """

    scale: Array = parameter()
