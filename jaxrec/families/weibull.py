"""Families whose baseline is a power of x."""

from typing import ClassVar, Self

import jax.numpy as jnp
from jax.scipy.special import gammaln

from jaxrec.families.exponent import ProportionalHazard, ProportionalReversedHazard
from jaxrec.families.parameters import parameter
from jaxrec.families.standard import Power, Scaled, Shifted
from jaxrec.families.traits import Words
from jaxrec.numerics.arrays import Array, as_array, select
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import log_complement, log_expm1, other_tail, softplus


class Exponential(Power, ProportionalHazard):
    """The exponential distribution, S(x) = exp(-rate (x - loc)), whose hazard is constant.

    Args:
        rate: The failure rate, λ.
        scale: The mean life beyond `loc`, which is 1 / rate. Give the rate or the scale, not both.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.Exponential(scale=2).sf(2.0):.4f}")
    0.3679
    """

    _closed_ends: ClassVar[tuple[bool, bool]] = (True, False)
    _linear_in: ClassVar[str | None] = "loc"
    _has_finite_mean: ClassVar[bool] = True

    def _power_for(self, shape: Array | None) -> Array | None:
        return as_array(1.0)

    def _threshold_behind(self, baseline: Array) -> Array:
        return self.loc - baseline

    def _has_odds(self, shared: bool) -> bool:
        return True

    def _log_odds_against(self, stress: Self, shared: bool) -> Array:
        if shared:
            return super()._log_odds_against(stress, shared)
        # The side that starts first must outlast the other's start. From there on the rates alone decide.
        ahead = self.loc >= stress.loc
        first, second = select(ahead, (stress.log_rate, self.log_rate), (self.log_rate, stress.log_rate))
        lead = jnp.where(ahead, self.loc - stress.loc, stress.loc - self.loc)
        log_upset = -jnp.exp(first) * lead - softplus(first - second)
        return (log_complement(log_upset) - log_upset) * jnp.where(ahead, 1, -1)


class Rayleigh(Power, ProportionalHazard):
    """The Rayleigh distribution, S(x) = exp(-rate (x - loc)^2), which is the Weibull of shape 2.

    Args:
        rate: The rate, scale^-2.
        scale: SciPy's Rayleigh scale times √2. Give the rate or the scale, not both.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.Rayleigh(rate=0.5).cdf(1.0):.4f}")
    0.3935
    """

    _has_finite_mean: ClassVar[bool] = True
    _words: ClassVar[Words] = Words(glosses={"scale": "", "rate": "scale^-2"})

    def _power_for(self, shape: Array | None) -> Array | None:
        return as_array(2.0)


class Weibull(Power, ProportionalHazard):
    """The Weibull distribution, S(x) = exp(-((x - loc) / scale)^shape) = exp(-rate (x - loc)^shape).

    A parameter that is left as None is estimated. `Weibull()` is the two-parameter Weibull, and `Weibull(loc=None)` is
    the three-parameter one.

    Args:
        shape: The Weibull slope, which may also be typed as `beta`. Over 1 the hazard rises with age, and under 1 it
            falls.
        scale: The characteristic life, by which 63.2% fail. It may also be typed as `eta`.
        rate: Another form of the scale, scale^-shape. Give the rate or the scale, not both.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> rec.Weibull(shape=3, scale=250)
    Weibull(rate=6.4e-08, shape=3)
    """

    shape: Array = parameter()
    _exponent_name: ClassVar[str | None] = "shape"
    _has_finite_mean: ClassVar[bool] = True
    _words: ClassVar[Words] = Words(
        synonyms={"beta": "shape", "eta": "scale", "β": "shape", "η": "scale", "threshold": "loc"},
        glosses={"shape": "beta", "scale": "eta", "rate": "scale^-shape"},
    )

    @property
    def _edge_power(self) -> Array | None:
        return self.shape

    def _from_moments(self, mean: Array, cv: Array) -> dict[str, Array]:
        return _weibull_with(mean, cv)


@compiled_lightly
def _weibull_with(mean: Array, cv: Array) -> dict[str, Array]:
    def excess(log_power: Array) -> Array:
        power = jnp.exp(log_power)
        return jnp.log((gammaln(1 + 2 * power) - 2 * gammaln(1 + power)) / jnp.log1p(cv**2))

    power = jnp.exp(find_root(excess, jnp.log(jnp.log1p(cv)), tolerance=1e-9))
    return {"shape": 1 / power, "scale": mean * jnp.exp(-gammaln(1 + power))}


class InverseWeibull(Power, ProportionalReversedHazard):
    """The inverse Weibull or Fréchet distribution, F(x) = exp(-rate (x - loc)^-shape).

    Args:
        rate: The rate, scale^shape.
        shape: The power of the upper tail. A small shape gives a heavy tail.
        scale: Another form of the rate. Give the rate or the scale, not both.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.InverseWeibull(shape=2, scale=3).cdf(3.0):.4f}")
    0.3679
    """

    shape: Array = parameter()
    _exponent_name: ClassVar[str | None] = "shape"
    _words: ClassVar[Words] = Words(glosses={"shape": "", "scale": "", "rate": "scale^shape"})

    def _power_for(self, shape: Array | None) -> Array | None:
        return None if shape is None else -shape


class PowerHazard(Shifted, ProportionalHazard):
    """The power hazard distribution, S(x) = exp(-rate z^shape / shape) with z = x - loc.

    It is a Weibull, written so that the hazard is rate z^(shape - 1).

    Args:
        rate: The hazard at z = 1.
        shape: The Weibull shape.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.PowerHazard(rate=2, shape=3).hazard(2.0):.1f}")
    8.0
    """

    shape: Array = parameter()
    _exponent_name: ClassVar[str | None] = "shape"
    _has_finite_mean: ClassVar[bool] = True

    def _baseline(self, w: Array) -> Array:
        return self.shape * w - jnp.log(self.shape)

    def _slope(self, w: Array) -> Array:
        return (self.shape - 1) * w

    def _inverse(self, log_baseline: Array) -> Array:
        return (log_baseline + jnp.log(self.shape)) / self.shape

    @property
    def _edge_power(self) -> Array | None:
        return self.shape


class ExponentiatedWeibull(Scaled, ProportionalReversedHazard):
    """The exponentiated Weibull distribution, F(x) = (1 - exp(-z^shape))^rate, with z = (x - loc) / scale.

    Args:
        rate: The power to which the Weibull's distribution function is raised.
        shape: The Weibull shape.
        scale: The unit of x. It is 1 unless given, so results depend on the data's units. None estimates it.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.ExponentiatedWeibull(rate=2, shape=3).cdf(1.0):.4f}")
    0.3996
    """

    shape: Array = parameter()
    _has_partial_limit: ClassVar[bool] = True
    _has_finite_mean: ClassVar[bool] = True

    def _baseline(self, w: Array) -> Array:
        return other_tail(self.shape * w)

    def _slope(self, w: Array) -> Array:
        return jnp.log(self.shape) - w + (self.shape * w - log_expm1(self.shape * w))

    def _inverse(self, log_baseline: Array) -> Array:
        return other_tail(log_baseline) / self.shape

    def _gentle_reach(self, lowest: Array, highest: Array) -> Array:
        return jnp.abs(highest)

    @property
    def _edge_power(self) -> Array | None:
        return None if self.rate is None else self.rate * self.shape
