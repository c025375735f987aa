"""Families whose baseline grows exponentially."""

from collections.abc import Mapping
from typing import ClassVar

import jax.numpy as jnp

from jaxrec.errors import Action, DataError
from jaxrec.families.exponent import ProportionalHazard, ProportionalReversedHazard
from jaxrec.families.parameters import parameter
from jaxrec.families.standard import Scaled, Shifted
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import log_expm1, log_log1p


class _ExponentialOfPower(Scaled):
    """U = exp(z^power) - 1, where the power is the shape or, in a reversed family, minus the shape."""

    shape: Array = parameter()

    @property
    def _power(self) -> Array:
        return self.shape if self._natural_tail else -self.shape

    def _baseline(self, w: Array) -> Array:
        return log_expm1(self._power * w)

    def _slope(self, w: Array) -> Array:
        return jnp.log(self.shape) + (self._power - 1) * w + jnp.exp(self._power * w)

    def _inverse(self, log_baseline: Array) -> Array:
        return log_log1p(log_baseline) / self._power

    def _gentle_reach(self, lowest: Array, highest: Array) -> Array:
        return highest if self._natural_tail else -lowest

    @property
    def _edge_power(self) -> Array | None:
        return self.shape if self._natural_tail else None


class Chen(_ExponentialOfPower, ProportionalHazard):
    """Chen's distribution, S(x) = exp(-rate (exp(z^shape) - 1)), with z = (x - loc) / scale.

    Args:
        rate: The factor of the hazard.
        shape: The power of z. Under 1, the hazard has the form of a bathtub.
        scale: The unit of x. It is 1 unless given, so results depend on the data's units. None estimates it.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.Chen(rate=1, shape=2).sf(1.0):.4f}")
    0.1794
    """

    _has_finite_mean: ClassVar[bool] = True


class InverseChen(_ExponentialOfPower, ProportionalReversedHazard):
    """The inverse Chen distribution, F(x) = exp(-rate (exp(z^-shape) - 1)), with z = (x - loc) / scale.

    Args:
        rate: The factor of log F.
        shape: The power of 1 / z.
        scale: The unit of x. It is 1 unless given, so results depend on the data's units. None estimates it.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.InverseChen(rate=1, shape=2).cdf(1.0):.4f}")
    0.1794
    """


class ExponentiatedInverseChen(_ExponentialOfPower, ProportionalReversedHazard):
    """The exponentiated inverse Chen distribution, F(x) = exp(-rate multiplier (exp(z^-shape) - 1)).

    Here z = (x - loc) / scale.

    Args:
        rate: The power to which the inverse Chen's distribution function is raised.
        shape: The power of 1 / z.
        multiplier: The inverse Chen's own rate. It must be given, since data show only its product with `rate`.
        scale: The unit of x. It is 1 unless given, so results depend on the data's units. None estimates it.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.ExponentiatedInverseChen(rate=0.25, multiplier=4, shape=2).cdf(1.0):.4f}")
    0.1794
    """

    multiplier: Array = parameter()

    def __check_init__(self) -> None:
        if self.multiplier is None:
            cause = "ExponentiatedInverseChen needs its multiplier: only rate × multiplier is identified."
            raise DataError(cause, Action.GIVE_VALUE("multiplier"), "use InverseChen, which has the same R")

    def _baseline(self, w: Array) -> Array:
        return jnp.log(self.multiplier) + super()._baseline(w)

    def _slope(self, w: Array) -> Array:
        return jnp.log(self.multiplier) + super()._slope(w)

    def _inverse(self, log_baseline: Array) -> Array:
        return super()._inverse(log_baseline - jnp.log(self.multiplier))


class Gompertz(Shifted, ProportionalHazard):
    """The Gompertz distribution, S(x) = exp(-rate (exp(shape z) - 1) / shape), with z = x - loc.

    Its hazard is rate exp(shape z), so it cannot fit a falling hazard. Such data take the shape to 0, where the
    distribution is exponential, and the fit warns.

    Args:
        rate: The hazard at z = 0.
        shape: The growth of the log of the hazard, for each unit of age.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.Gompertz(rate=2, shape=1).hazard(1.0):.4f}")
    5.4366
    """

    shape: Array = parameter()
    _closed_ends: ClassVar[tuple[bool, bool]] = (True, False)
    _regular_in: ClassVar[tuple[str, ...]] = ()
    _has_finite_mean: ClassVar[bool] = True
    _cannot_fit: ClassVar[Mapping[str, str]] = {
        "shape": "Gompertz's hazard can only rise: it cannot fit a falling hazard, which Weibull can."
    }

    def _baseline(self, w: Array) -> Array:
        return log_expm1(w + jnp.log(self.shape)) - jnp.log(self.shape)

    def _slope(self, w: Array) -> Array:
        return self.shape * jnp.exp(w)

    def _inverse(self, log_baseline: Array) -> Array:
        return log_log1p(log_baseline + jnp.log(self.shape)) - jnp.log(self.shape)

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        return {"shape": 1 / (jnp.max(values) - self.loc)}

    @property
    def _threshold_name(self) -> str | None:
        # With a known rate the density may rise away from loc, which then has a score equation.
        return super()._threshold_name if self.log_rate is None else None
