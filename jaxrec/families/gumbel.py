"""The Gumbel laws, of maxima and of minima. Each is the other's mirror image."""

import math
from typing import ClassVar, Self

import jax.numpy as jnp

from jaxrec.families.base import Family
from jaxrec.families.location import moments
from jaxrec.families.parameters import parameter
from jaxrec.families.traits import Words
from jaxrec.families.words import MU_AND_SIGMA
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import log_one_minus_exp, other_tail


class _Gumbel(Family):
    """A law whose short tail is exp(-exp(±z)), with z = (x - loc) / scale. That is its `natural_tail`."""

    loc: Array = parameter(low=-math.inf)
    scale: Array = parameter()
    _regular_in: ClassVar[tuple[str, ...]] = ("loc", "scale")
    _has_finite_mean: ClassVar[bool] = True

    def _toward_short_tail(self, z: Array) -> Array:
        return z if self._natural_tail else -z

    def _log_tail(self, x: Array, upper: bool) -> Array:
        exposure = self._toward_short_tail(self._position_of(x))
        return -jnp.exp(exposure) if upper == self._natural_tail else log_one_minus_exp(exposure)

    def log_lower_tail(self, x: Array) -> Array:
        return self._log_tail(x, upper=False)

    def log_upper_tail(self, x: Array) -> Array:
        return self._log_tail(x, upper=True)

    def log_density(self, x: Array) -> Array:
        exposure = self._toward_short_tail(self._position_of(x))
        return exposure - jnp.exp(exposure) - jnp.log(self.scale)

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        exposure = jnp.log(-log_p)
        z = self._toward_short_tail(exposure if upper == self._natural_tail else other_tail(exposure))
        return self.loc + self.scale * z

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        mean, spread = moments(values, weights)
        return {"loc": mean + self._toward_short_tail(spread / 2), "scale": spread}

    def _from_moments(self, mean: Array, cv: Array) -> dict[str, Array]:
        scale = mean * cv * math.sqrt(6) / math.pi
        return {"loc": mean + self._toward_short_tail(jnp.euler_gamma * scale), "scale": scale}

    def _has_odds(self, shared: bool) -> bool:
        return shared

    def _log_odds_against(self, stress: Self, shared: bool) -> Array:
        return (self.loc - stress.loc) / self.scale

    def _position_of(self, x: Array) -> Array:
        return (x - self.loc) / self.scale


class Gumbel(_Gumbel):
    """The Gumbel distribution of largest values, F(x) = exp(-exp(-z)), with z = (x - loc) / scale.

    It is SciPy's `gumbel_r`.

    Args:
        loc: The most likely value.
        scale: The spread. The standard deviation is 1.28 times it.

    >>> print(f"{rec.Gumbel(loc=30, scale=2).cdf(30.0):.4f}")
    0.3679
    """

    _words: ClassVar[Words] = Words("of maxima", MU_AND_SIGMA)


class GumbelMin(_Gumbel):
    """The smallest extreme value distribution, S(x) = exp(-exp(z)), with z = (x - loc) / scale.

    It is SciPy's `gumbel_l`. Reliability software often calls this one the Gumbel.

    Args:
        loc: The most likely value.
        scale: The spread. The standard deviation is 1.28 times it.

    >>> print(f"{rec.GumbelMin(loc=30, scale=2).sf(30.0):.4f}")
    0.3679
    """

    _natural_tail: ClassVar[bool] = True
    _words: ClassVar[Words] = Words("of minima", MU_AND_SIGMA)
