"""The law of a quantity known only at weighted points: MCMC draws, or a lattice."""

import math
from collections.abc import Callable
from functools import cached_property

import jax.numpy as jnp

from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import logit


class Points:
    """The distribution of a quantity's linked value, from weighted points, with the methods of a `GammaMixture`.

    `smoothing` is the density's bandwidth, in standard deviations.
    """

    def __init__(self, linked: Array, weights: Array, smoothing: Array | float) -> None:
        self._linked, self._weights, self._smoothing = linked, weights, smoothing

    def atoms(self) -> tuple[Array, Array]:
        return self._linked, self._weights

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        order = jnp.argsort(self._linked)
        weights = self._weights[order]
        linked = jnp.clip(self._linked[order], -1e300, 1e300)
        return jnp.where(jnp.isnan(linked[-1]), jnp.nan, linked), jnp.cumsum(weights) - weights / 2

    def log_odds(self, linked: Array) -> Array:
        return logit(jnp.interp(linked, *self._steps, left=0.0, right=1.0))

    def quantile_function(self) -> Callable[[Array], Array]:
        linked, levels = self._steps
        return lambda probabilities: jnp.where(
            (probabilities > 0) & (probabilities < 1), jnp.interp(probabilities, levels, linked), logit(probabilities)
        )

    def density(self, linked: Array) -> Array:
        """A kernel estimate of the density. The kernel is of fourth order, so that it does not flatten the peak."""
        quartiles = self.quantile_function()(jnp.array([0.25, 0.75]))
        width = self._smoothing * (quartiles[1] - quartiles[0]) / 1.349
        squares = jnp.minimum(((self._linked - linked) / width) ** 2, 1e4)
        estimate = jnp.sum(self._weights * (3 - squares) / 2 * jnp.exp(-squares / 2)) / (width * math.sqrt(2 * math.pi))
        return jnp.maximum(estimate, 0.0)
