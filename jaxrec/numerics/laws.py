"""The distributions of the log of a gamma variable, and of the log of the ratio of two.

Both have smooth log-concave densities, so one quadrature gives their tails in relative terms.
JAX's `betainc` and `gammainc` iterate, which is slow under `vmap` and fails for shapes in the millions.
"""

from abc import abstractmethod
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import log_complement, softplus
from jaxrec.numerics.tails import double_exponential

_DISTANCES, _WIDTHS = double_exponential(0.11, 8.0)
_TABLE_REACH, _TABLE_CELLS = 16.0, 384


class Law(eqx.Module):
    """A law on the line with a log-concave density. Its variable is measured from the mode."""

    @property
    @abstractmethod
    def mode(self) -> Array:
        """The offset that turns this law's variable into the log of the gamma variable, or of the ratio."""

    @property
    @abstractmethod
    def spread(self) -> Array:
        """One over the root of the log density's curvature at the mode."""

    @abstractmethod
    def drop(self, z: Array) -> Array:
        """The fall of the log density from its mode: log density(mode) - log density(mode + z)."""

    @abstractmethod
    def steepness(self, z: Array) -> Array:
        """The derivative of `drop`."""

    def _log_outer_mass(self, z: Array, side: Array) -> Array:
        """The log of the unnormalised mass beyond z on one side, given as ±1."""
        unit = 1 / (jnp.abs(self.steepness(z)) + 1 / self.spread)
        fall = self.drop(z[..., None] + (side * unit)[..., None] * _DISTANCES) - self.drop(z)[..., None]
        return jnp.log(unit * jnp.sum(_WIDTHS * jnp.exp(-jnp.maximum(fall, 0.0)), axis=-1)) - self.drop(z)

    def _log_total(self) -> Array:
        return jnp.log(jnp.sum(jnp.exp(self._log_outer_mass(jnp.zeros(2), as_array(np.array([-1.0, 1.0]))))))

    def log_density(self, z: Array) -> Array:
        return -self.drop(z) - self._log_total()

    def log_odds(self, z: Array) -> Array:
        """log P(Z < z) - log P(Z > z)."""
        z = jnp.clip(z, -1e5, 600.0)
        side = jnp.where(z > 0, 1.0, -1.0)
        outer = self._log_outer_mass(z, side) - self._log_total()
        return side * (log_complement(outer) - outer)

    def quantile(self, log_odds: Array) -> Array:
        """The inverse of `log_odds`."""
        start = jnp.zeros_like(log_odds)
        return find_root(lambda z: self.log_odds(z) - log_odds, start, 4 * self.spread, tolerance=1e-7)

    def tabulated_log_odds(self) -> Callable[[Array], Array]:
        """A function that gives `log_odds` by cubic interpolation, for loops that need it at many points.

        The error is about 1e-7, and up to 1e-4 in the far tails of a shape under 1.
        """
        # A shape under 1 has a long left tail, in which the log odds are linear, and a sharp right one.
        width = 2 * _TABLE_REACH / _TABLE_CELLS * jnp.minimum(self.spread, 1.5)
        grid = (np.arange(_TABLE_CELLS + 1) - _TABLE_CELLS // 2) * width
        odds = self.log_odds(as_array(grid))
        slopes = width * jnp.exp(self.log_density(as_array(grid)) + softplus(odds) + softplus(-odds))
        rise = odds[1:] - odds[:-1]
        bends = 3 * rise - 2 * slopes[:-1] - slopes[1:], slopes[:-1] + slopes[1:] - 2 * rise
        cubics = jnp.stack((odds[:-1], slopes[:-1], *bends), axis=-1)

        def interpolate(z: Array) -> Array:
            position = jnp.clip(z / width + _TABLE_CELLS // 2, -1e9, 1e9)
            cell = jnp.clip(jnp.floor(jax.lax.stop_gradient(position)), 0, _TABLE_CELLS - 1)
            offset = position - cell
            inside = jnp.where(offset < 0, 0.0, jnp.where(offset > 1, 1.0, offset))
            # Without the barrier, XLA looks the cell up again for each term, and for each sum that reads the result.
            terms = jax.lax.optimization_barrier(cubics.at[cell.astype(int)].get(mode="clip"))
            constant, linear, square, cube = jnp.moveaxis(terms, -1, 0)
            return constant + offset * linear + (offset * (square + inside * cube)) * inside

        return interpolate

    def at_scores(self, scores: Array) -> tuple[Array, Array]:
        """The points where drop(z) = score^2 / 2, and dz / dscore. No score may be 0.

        In terms of the score, the law is a standard normal times that slowly varying derivative.
        """
        start = scores * self.spread
        start = jnp.where(scores > 0, jnp.minimum(start, jnp.log1p(jnp.abs(start) + start**2 / 2)), start)
        # Newton's method converges without safeguards on a convex function.
        z = jax.lax.fori_loop(0, 12, lambda _, z: z - (self.drop(z) - scores**2 / 2) / self.steepness(z), start)
        return z, scores / self.steepness(z)

    def rule(self, count: int, reach: float) -> tuple[Array, Array]:
        """A quadrature rule: an even `count` of nodes out to a normal score of `reach`, and weights that sum to one."""
        scores = np.linspace(-reach, reach, count)
        z, stretch = self.at_scores(as_array(scores))
        weights = np.exp(-(scores**2) / 2) * stretch
        return z, as_array(weights) / jnp.sum(weights)


class LogGamma(Law):
    """The distribution of log A, for A ~ Gamma(shape, 1)."""

    shape: Array

    @property
    def mode(self) -> Array:
        return jnp.log(self.shape)

    @property
    def spread(self) -> Array:
        return 1 / jnp.sqrt(self.shape)

    def drop(self, z: Array) -> Array:
        return self.shape * (jnp.expm1(jnp.minimum(z, 650.0)) - jnp.minimum(z, 650.0))

    def steepness(self, z: Array) -> Array:
        return self.shape * jnp.expm1(z)


class LogitBeta(Law):
    """The distribution of log(A / B), for independent A ~ Gamma(first, 1) and B ~ Gamma(second, 1)."""

    first: Array
    second: Array

    @property
    def mode(self) -> Array:
        return jnp.log(self.first / self.second)

    @property
    def spread(self) -> Array:
        return jnp.sqrt(1 / self.first + 1 / self.second)

    def drop(self, z: Array) -> Array:
        total = self.first + self.second
        right = z > 0
        lead, distance = jnp.where(right, self.second, self.first), jnp.where(right, z, -z)
        return lead * distance + total * jnp.log1p(lead / total * jnp.expm1(-distance))

    def steepness(self, z: Array) -> Array:
        return (self.first + self.second) * jax.nn.sigmoid(z + self.mode) - self.first
