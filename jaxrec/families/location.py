"""Location-scale families, which have no exponent."""

import functools
import math
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from jaxrec.families.base import Family
from jaxrec.families.parameters import parameter
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import LOG_ROOT_TWO_PI, log_complement, log_normal_cdf, log_one_minus_exp, other_tail


def moments(values: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean and standard deviation; for equal values, some positive stand-in for the latter."""
    mean = jnp.average(values, weights=weights)
    spread = jnp.sqrt(jnp.average((values - mean) ** 2, weights=weights))
    return mean, jnp.where(spread > 0, spread, jnp.abs(mean) + (mean == 0))


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _normal_quantile(log_p: Array, upper: bool) -> Array:
    large = log_p > -math.log(2)
    z = ndtri(jnp.exp(jnp.where(large, log_complement(log_p), log_p)))
    return jnp.where(large == upper, z, -z)


@_normal_quantile.defjvp
def _move_normal_quantile(upper: bool, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # Differentiating ndtri's rational approximations twice would take seconds to compile.
    z = _normal_quantile(primals[0], upper)
    return z, tangents[0] * jnp.exp(primals[0] + z**2 / 2 + LOG_ROOT_TWO_PI) * (-1 if upper else 1)


class Normal(Family):
    """The normal law with mean `loc` and standard deviation `scale`.

    >>> print(f"{rec.Normal(loc=100, scale=15).sf(130.0):.5f}")
    0.02275
    """

    loc: Array = parameter(low=-math.inf)
    scale: Array = parameter()
    regular_in: ClassVar[tuple[str, ...]] = ("loc", "scale")
    has_finite_mean: ClassVar[bool] = True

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

    def has_odds(self, shared: bool) -> bool:
        return True

    def log_odds_against(self, stress: Self, shared: bool) -> Array:
        margin = (self.loc - stress.loc) / jnp.hypot(self.scale, stress.scale)
        return log_normal_cdf(margin) - log_normal_cdf(-margin)

    def position_of(self, x: Array) -> Array:
        return (x - self.loc) / self.scale


class LogNormal(Family):
    """The law of exp(Z), where Z is normal with mean `mu` and standard deviation `sigma`.

    >>> print(f"{rec.LogNormal(mu=0, sigma=2).ppf(0.5):.1f}")
    1.0
    """

    mu: Array = parameter(low=-math.inf)
    sigma: Array = parameter()
    regular_in: ClassVar[tuple[str, ...]] = ("mu", "sigma")
    has_finite_mean: ClassVar[bool] = True

    @property
    def support(self) -> tuple[Array, Array]:
        return 0.0, math.inf

    def log_lower_tail(self, x: Array) -> Array:
        return _of_log(self).log_lower_tail(jnp.log(x))

    def log_upper_tail(self, x: Array) -> Array:
        return _of_log(self).log_upper_tail(jnp.log(x))

    def log_density(self, x: Array) -> Array:
        return _of_log(self).log_density(jnp.log(x)) - jnp.log(x)

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        return jnp.exp(_of_log(self).tail_quantile(log_p, upper))

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        return dict(zip(("mu", "sigma"), moments(jnp.log(values), weights), strict=True))

    def has_odds(self, shared: bool) -> bool:
        return True

    def log_odds_against(self, stress: Self, shared: bool) -> Array:
        return _of_log(self).log_odds_against(_of_log(stress), shared)

    def position_of(self, x: Array) -> Array:
        return _of_log(self).position_of(jnp.log(x))


def _of_log(law: LogNormal) -> Normal:
    return Normal().with_fields(loc=law.mu, scale=law.sigma)


class Gumbel(Family):
    """The law of largest values: F(x) = exp(-exp(-z)), with z = (x - loc) / scale.

    >>> print(f"{rec.Gumbel(loc=30, scale=2).cdf(30.0):.4f}")
    0.3679
    """

    loc: Array = parameter(low=-math.inf)
    scale: Array = parameter()
    regular_in: ClassVar[tuple[str, ...]] = ("loc", "scale")
    has_finite_mean: ClassVar[bool] = True

    def log_lower_tail(self, x: Array) -> Array:
        return -jnp.exp(-self.position_of(x))

    def log_upper_tail(self, x: Array) -> Array:
        return log_one_minus_exp(-self.position_of(x))

    def log_density(self, x: Array) -> Array:
        return self.log_lower_tail(x) - self.position_of(x) - jnp.log(self.scale)

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        exposure = jnp.log(-log_p)
        return self.loc - self.scale * (other_tail(exposure) if upper else exposure)

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        mean, spread = moments(values, weights)
        return {"loc": mean - spread / 2, "scale": spread}

    def has_odds(self, shared: bool) -> bool:
        return shared

    def log_odds_against(self, stress: Self, shared: bool) -> Array:
        return (self.loc - stress.loc) / self.scale

    def position_of(self, x: Array) -> Array:
        return (x - self.loc) / self.scale
