"""The normal and log-normal families, which have no tail of the form exp(-rate U(x))."""

import functools
import math
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from jaxrec.families.base import Family
from jaxrec.families.parameters import parameter
from jaxrec.families.shift import WithOptionalLoc
from jaxrec.families.traits import Traits, Words
from jaxrec.families.words import MU_AND_SIGMA
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.special import LOG_ROOT_TWO_PI, log_complement, log_normal_cdf

_FAR = 690.0


def moments(values: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean and standard deviation; for equal values, some positive stand-in for the latter."""
    mean = jnp.average(values, weights=weights)
    spread = jnp.sqrt(jnp.average((values - mean) ** 2, weights=weights))
    return mean, jnp.where(spread > 0, spread, jnp.abs(mean) + (mean == 0))


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _normal_quantile(log_p: Array, upper: bool) -> Array:
    large = log_p > -math.log(2)
    smaller = jnp.where(large, log_complement(log_p), log_p)
    # Where the probability underflows, the square of z is the fixed point of the tail's asymptotic series.
    square = depth = -2 * jnp.clip(smaller, -1e300, -_FAR)
    for _ in range(4):
        square = depth - jnp.log(2 * math.pi * square) - (2 - (5 - 74 / 3 / square) / square) / square
    z = jnp.where((smaller < -_FAR) & (smaller > -jnp.inf), -jnp.sqrt(square), ndtri(jnp.exp(smaller)))
    return jnp.where(large == upper, z, -z)


@_normal_quantile.defjvp
def _move_normal_quantile(upper: bool, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # Differentiating ndtri's rational approximations twice would take seconds to compile.
    z = _normal_quantile(primals[0], upper)
    return z, tangents[0] * jnp.exp(primals[0] + z**2 / 2 + LOG_ROOT_TWO_PI) * (-1 if upper else 1)


class Normal(Family):
    """The normal distribution, F(x) = Φ((x - loc) / scale).

    Args:
        loc: The mean, which may also be typed as `mean` or `mu`.
        scale: The standard deviation, which may also be typed as `sd` or `sigma`.

    >>> print(f"{rec.Normal(loc=100, scale=15).sf(130.0):.5f}")
    0.02275
    """

    loc: Array = parameter(low=-math.inf)
    scale: Array = parameter()
    _regular_in: ClassVar[tuple[str, ...]] = ("loc", "scale")
    _has_finite_mean: ClassVar[bool] = True
    _words: ClassVar[Words] = Words(
        synonyms={**MU_AND_SIGMA, "mean": "loc", **dict.fromkeys(("sd", "std", "stdev"), "scale")},
        glosses={"loc": "mean", "scale": "sd"},
    )

    def log_lower_tail(self, x: Array) -> Array:
        return log_normal_cdf((x - self.loc) / self.scale)

    def log_upper_tail(self, x: Array) -> Array:
        return log_normal_cdf((self.loc - x) / self.scale)

    def log_density(self, x: Array) -> Array:
        return -(((x - self.loc) / self.scale) ** 2) / 2 - jnp.log(self.scale) - LOG_ROOT_TWO_PI

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        return self.loc + self.scale * _normal_quantile(log_p, upper)

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        return dict(zip(("loc", "scale"), moments(values, weights), strict=True))

    def _from_moments(self, mean: Array, cv: Array) -> dict[str, Array]:
        return {"loc": mean, "scale": mean * cv}

    def _has_odds(self, shared: bool) -> bool:
        return True

    def _log_odds_against(self, stress: Self, shared: bool) -> Array:
        margin = (self.loc - stress.loc) / jnp.hypot(self.scale, stress.scale)
        return log_normal_cdf(margin) - log_normal_cdf(-margin)

    def _position_of(self, x: Array) -> Array:
        return (x - self.loc) / self.scale


class LogNormal(WithOptionalLoc):
    """The lognormal distribution, in which log(x - loc) is normal.

    Args:
        mu: The mean of that natural log, which may also be typed as `meanlog`.
        sigma: Its standard deviation, which may also be typed as `sdlog`.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.LogNormal(mu=0, sigma=2).ppf(0.5):.1f}")
    1.0
    """

    mu: Array = parameter(low=-math.inf)
    sigma: Array = parameter()
    _regular_in: ClassVar[tuple[str, ...]] = ("mu", "sigma")
    _has_finite_mean: ClassVar[bool] = True
    _words: ClassVar[Words] = Words(synonyms={"meanlog": "mu", "sdlog": "sigma"})

    def log_lower_tail(self, x: Array) -> Array:
        return _of_log(self).log_lower_tail(self._log_distance(x))

    def log_upper_tail(self, x: Array) -> Array:
        return _of_log(self).log_upper_tail(self._log_distance(x))

    def log_density(self, x: Array) -> Array:
        return _of_log(self).log_density(self._log_distance(x)) - self._log_distance(x)

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        return self._at_distance(jnp.exp(_of_log(self).tail_quantile(log_p, upper)))

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        distances, weights = self._distances(values, weights)
        return dict(zip(("mu", "sigma"), moments(jnp.log(distances), weights), strict=True))

    def _from_moments(self, mean: Array, cv: Array) -> dict[str, Array]:
        variance = (arrays := namespace(mean, cv)).log1p(cv**2)
        return {"mu": arrays.log(mean) - variance / 2, "sigma": variance**0.5}

    def _log_odds_against(self, stress: Self, shared: bool) -> Array:
        return Traits(_of_log(self)).log_odds_against(_of_log(stress), shared)

    def _position_of(self, x: Array) -> Array:
        return Traits(_of_log(self)).position_of(self._log_distance(x))


def normal_parameters(family: Family) -> tuple[str, ...]:
    """The names of the mean and the spread, if the family is normal on a fixed scale; otherwise none.

    A subclass may have other formulas, and so does not count.
    """
    return {Normal: ("loc", "scale"), LogNormal: ("mu", "sigma")}.get(type(family), ())


def _of_log(law: LogNormal) -> Normal:
    return Normal().with_fields(loc=law.mu, scale=law.sigma)
