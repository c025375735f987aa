"""Roots of increasing functions, and minima of functions of one variable."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array, repeat, select

MOST_STEPS = 120


class Bracket(NamedTuple):
    """The state of a root search: the next point to try, the known bounds on the root, and the longest move allowed."""

    x: Array
    below: Array
    above: Array
    reach: Array

    @staticmethod
    def around(start: Array | float, reach: Array | float) -> "Bracket":
        infinite = jnp.full(jnp.shape(start), jnp.inf, float)
        return Bracket(jnp.asarray(start, float), -infinite, infinite, jnp.zeros_like(infinite) + reach)

    def advance(self, value: Array, slope: Array, origin: Array | float) -> "Bracket":
        """Take Newton's step if it is safe; else bisect, or widen while only one side is known.

        A NaN value means that the search went too far from `origin`.
        """
        too_high = jnp.where(jnp.isnan(value), self.x > origin, value > 0)
        below = jnp.where(too_high, self.below, self.x)
        above = jnp.where(too_high, self.x, self.above)
        step = -value / slope
        newton = self.x + step
        closed = jnp.isfinite(above - below)
        safe = (slope > 0) & (slope < jnp.inf) & (newton >= below) & (newton <= above)
        safe &= jnp.abs(step) <= self.reach
        widened = self.x + jnp.where(too_high, -self.reach, self.reach)
        x = jnp.where(value == 0, self.x, jnp.where(safe, newton, jnp.where(closed, (below + above) / 2, widened)))
        # Inside a bracket each step must be shorter than the last, or Newton could crawl or cycle.
        reach = jnp.where(closed, 0.8 * jnp.abs(x - self.x), 2 * self.reach)
        return Bracket(x, below, above, reach)


def find_root(
    function: Callable[[Array], Array],
    start: Array | float,
    reach: Array | float = 1.0,
    limit: Array | float = 1e300,
    tolerance: float = 1e-11,
) -> Array:
    """Solve function(x) = 0, element by element, for an increasing function.

    The first move is at most `reach`, and the search ends with a move under `tolerance * reach`.
    Where the root is farther than `limit` from `start`, the result is that end of the range.
    It is NaN where the search fails. Derivatives come from the implicit function theorem.
    """
    start, reach, limit = jax.lax.stop_gradient((jnp.asarray(start, float), reach, limit))
    ones = jnp.ones_like(start)

    def solve(function: Callable[[Array], Array], start: Array) -> Array:
        def step(state: tuple[Bracket, Array, Array]) -> tuple[Bracket, Array, Array]:
            bracket, done, steps = state
            value, slope = jax.jvp(function, (bracket.x,), (ones,))
            moved = bracket.advance(value, slope, start)
            x = jnp.clip(moved.x, start - limit, start + limit)
            x = jnp.where(jnp.isnan(value) & (bracket.x == start), jnp.nan, x)
            moving = jnp.abs(x - bracket.x) > tolerance * reach + 1e-15 * jnp.abs(x)
            return select(done, bracket, moved._replace(x=x)), done | ~moving, steps + 1

        first = Bracket.around(start, reach), jnp.zeros(start.shape, bool), 0
        bracket, done, _ = repeat(lambda state: ~jnp.all(state[1]) & (state[2] < MOST_STEPS), step, first)
        return jnp.where(done, bracket.x, jnp.nan)

    def invert(linear: Callable[[Array], Array], target: Array) -> Array:
        slope = linear(ones)
        usable = (slope > 0) & (slope < jnp.inf)
        return target * jnp.where(usable, 1 / jnp.where(usable, slope, 1.0), 0.0)

    return jax.lax.custom_root(function, start, solve, invert)


def find_minimum(
    function: Callable[[Array], Array], low: Array | float, high: Array | float, points: int, rounds: int
) -> Array:
    """Minimise a vectorised function over [low, high], ends included, on ever finer grids."""
    fractions = np.linspace(0, 1, points)

    def refine(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        grid = state[0] * (1 - fractions) + state[1] * fractions
        values = function(grid)
        best = jnp.argmin(jnp.where(jnp.isnan(values), jnp.inf, values))
        return grid[jnp.maximum(best - 1, 0)], grid[jnp.minimum(best + 1, points - 1)], grid[best]

    low, high = jnp.asarray(low, float), jnp.asarray(high, float)
    return jax.lax.fori_loop(0, rounds, refine, (low, high, low))[2]
