"""The gamma family."""

from typing import ClassVar, Self

import jax.numpy as jnp

from jaxrec.families.location import moments
from jaxrec.families.parameters import parameter
from jaxrec.families.shift import WithOptionalLoc
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.incomplete import beta_tails, gamma_log_quantile, gamma_tails, log_gamma_kernel
from jaxrec.numerics.special import Tails


class Gamma(WithOptionalLoc):
    """The gamma distribution, f(x) = z^(shape - 1) exp(-z) / (scale Γ(shape)), with z = (x - loc) / scale.

    Args:
        shape: The shape. At 1, the distribution is exponential.
        scale: The unit of x. Strength and stress differ in it.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.Gamma(shape=2, scale=10).sf(10.0):.4f}")
    0.7358
    """

    shape: Array = parameter()
    scale: Array = parameter()
    _leading_name: ClassVar[str] = "scale"
    _regular_in: ClassVar[tuple[str, ...]] = ("shape", "scale")
    _has_finite_mean: ClassVar[bool] = True
    _has_costly_tails: ClassVar[bool] = True

    def _both_tails(self, x: Array) -> Tails:
        return gamma_tails(self.shape, self._log_distance(x) - jnp.log(self.scale))

    def log_lower_tail(self, x: Array) -> Array:
        return self._both_tails(x)[0]

    def log_upper_tail(self, x: Array) -> Array:
        return self._both_tails(x)[1]

    def log_density(self, x: Array) -> Array:
        return log_gamma_kernel(self.shape, self._log_distance(x) - jnp.log(self.scale)) - self._log_distance(x)

    def _at_log_odds(self, log_odds: Array) -> Array:
        root = gamma_log_quantile(self.shape, log_odds)
        return self._at_distance(jnp.exp(root + jnp.log(self.scale)))

    def _from_moments(self, mean: Array, cv: Array) -> dict[str, Array]:
        return {"shape": cv**-2, "scale": mean * cv**2}

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        mean, spread = moments(*self._distances(values, weights))
        if self.shape is None and self.scale is None:
            return {"shape": (mean / spread) ** 2, "scale": spread * (spread / mean)}
        return {"shape": mean / self.scale} if self.shape is None else {"scale": mean / self.shape}

    def _closed_mean(self) -> Array:
        return self._at_distance(self.shape * self.scale)

    @property
    def _edge_power(self) -> Array | None:
        return self.shape

    def _log_odds_against(self, stress: Self, shared: bool) -> Array:
        fails, survives = beta_tails(self.shape, stress.shape, jnp.log(stress.scale) - jnp.log(self.scale))
        return survives - fails
