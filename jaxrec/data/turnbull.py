"""The empirical cdf of interval-censored data: Turnbull (1976), by the hybrid search of Wellner and Zhan (1997)."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import Steps
from jaxrec.numerics.arrays import Array, as_array

_NO_GAIN = 1e-9
"""The search ends when a turn adds less than this to the log-likelihood."""
_STEP_LENGTHS = np.array([1, 1 / 2, 1 / 8, 1 / 64, 0])


def _isotonic(values: Array, weights: Array, starts: Array) -> Array:
    """The nearest rising sequence that steps only at `starts`, by pooling adjacent violators."""
    sums, totals = (jnp.append(0.0, jnp.cumsum(one)) for one in (values * weights, weights))
    places = jnp.arange(len(values))

    def pooled(starts: Array) -> tuple[Array, Array, Array]:
        first = jax.lax.cummax(jnp.where(starts, places, 0))
        stop = jax.lax.cummin(jnp.where(jnp.append(starts[1:], True), places + 1, len(values)), reverse=True)
        means = (sums[stop] - sums[first]) / jnp.maximum(totals[stop] - totals[first], 1e-300)
        falls = starts & jnp.append(False, means[1:] < means[:-1])
        return jnp.any(falls), starts & ~falls, means

    first = as_array(True), starts, values
    return jax.lax.while_loop(lambda state: state[0], lambda state: pooled(state[1]), first)[2]


def _maximum_likelihood_cdf(first: Array, last: Array, units: Array, size: int) -> Array:
    """The cdf before each of `size` cells and after them all, given the first and last cell of each unit's interval.

    EM alone empties a cell only in the limit, and leaves false steps. So each turn first takes a step of the iterative
    convex minorant, which is Newton's with a diagonal Hessian, kept rising.
    """
    zeros, total, stop = jnp.zeros(size + 1), jnp.sum(units), last + 1
    # Only a cell in which one interval starts and another ends can have mass.
    steps = (zeros.at[first + 1].add(units) > 0) & (zeros.at[stop].add(units) > 0)
    start = jnp.cumsum(steps) / jnp.sum(steps)
    is_free = (start > 0) & (start < 1)

    def chances(cdf: Array) -> Array:
        return jnp.where(units > 0, jnp.maximum(cdf[stop] - cdf[first], 0.0), 1.0)

    def height(cdf: Array) -> Array:
        return units @ jnp.log(chances(cdf))

    def slopes(cdf: Array) -> Array:
        return zeros.at[stop].add(units / chances(cdf)).at[first].add(-units / chances(cdf))

    def turn(state: tuple[Array, Array]) -> tuple[Array, Array]:
        cdf, bends = state[1], units / chances(state[1]) ** 2
        weights = zeros.at[stop].add(bends).at[first].add(bends) * is_free
        newton = _isotonic(cdf + slopes(cdf) / jnp.where(weights > 0, weights, jnp.inf), weights, steps & is_free)
        tried = cdf + _STEP_LENGTHS[:, None] * (jnp.where(is_free, jnp.clip(newton, 0, 1), start) - cdf)
        best = tried[jnp.argmax(jax.vmap(height)(tried))]
        masses = jnp.maximum(jnp.diff(best) * -jnp.cumsum(slopes(best))[:-1] / total, 0.0)
        found = jnp.where(is_free, jnp.append(0.0, jnp.cumsum(masses)), start)
        return height(found) - height(cdf), found

    return jax.lax.while_loop(lambda state: state[0] > _NO_GAIN, turn, (as_array(jnp.inf), start))[1]


def self_consistent_steps(low: Array, high: Array, units: Array) -> Steps:
    """Turnbull's estimate at each end of the intervals (low, high], against the standard exponential cdf."""
    ends = jnp.sort(jnp.concatenate([jnp.where(units > 0, end, jnp.inf) for end in (low, high)]))
    last = jnp.searchsorted(ends, high)
    # An exact value stands for the stretch that ends at it.
    first = jnp.minimum(jnp.searchsorted(ends, low, side="right"), last)
    cdf = _maximum_likelihood_cdf(first, last, units, len(ends))
    return Steps(-jnp.expm1(-ends), jnp.exp(-ends), cdf[1:], jnp.sum(units) * jnp.diff(cdf), jumps=False)
