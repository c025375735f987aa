"""The mass beyond a point, by double-exponential rules, which differentiate to any order."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.special import LOG_ZERO, softplus

_STEP, _WIDTH, _FIRST, _NODES = 0.125, 0.4, -5.125, 102
_ANY_SCALE, _NEAR_SIZE = np.sinh(np.linspace(-7.25, 7.25, 11)), np.sinh(np.linspace(-4.5, 4.5, 8))
"""The log distances at which a search starts: some that span all floats, and some as shares of the size of x."""
_SHARES, _ROUNDS = np.linspace(0, 1, len(_ANY_SCALE) + len(_NEAR_SIZE)), 4
_GREATEST = 705.0
_MARKS = 1e-12 * 16.0 ** np.arange(3)
"""Distances from an end, as shares of its size. The first two give the density's power there, and the last tests it."""
_ROUNDED = 9.0
"""The log of the multiple of the first mark within which a node is corrected for the rounding of its place."""
_SPENT = 60.0
"""The fall in the log integrand beyond which a node adds nothing more to the integral."""


def double_exponential(step: float, last: float) -> tuple[np.ndarray, np.ndarray]:
    """Distances, up to about exp(`last`), and their widths, for integrals over (0, inf) that fall exponentially."""
    grid = np.arange(-3.4, last, step)
    distances = np.exp(grid - np.exp(-grid))
    return distances, step * distances * (1 + np.exp(-grid))


class Mass(NamedTuple):
    """The integral of a density from x to one end of its support."""

    log: Array
    side: Array
    """-1 for the lower end, and 1 for the upper."""
    error: Array
    """The relative error of one rule, as far as the others show it."""
    peak: Array
    """The log of the integrand's greatest value. By default the side with the lower peak is taken."""


def mass_beyond(
    log_density: Callable[[Array], Array],
    x: Array,
    ends: tuple[Array | float, Array | float],
    side: Array | None = None,
    rules: int = 1,
    is_wary: bool = False,
) -> Mass:
    """The integral of a density from x to the end of the support on one side, by default the side with less mass.

    The variable is the log of the distance from x, so units do not matter. A search finds where the mass lies on that
    scale, and the rule is centred there. Its axes come first, so that the density's parameters may be arrays like x.
    The result is the mean of several `rules` whose nodes interleave. Three cannot all err alike at a kink or a jump.
    If there are two peaks, it is luck which the search finds. One that `is_wary` takes the nearer, which is the worse.
    """

    def leading(constant: np.ndarray, rank: int = x.ndim) -> np.ndarray:
        return constant.reshape(constant.shape + (1,) * rank)

    def heights(points: Array) -> Array:
        found = frozen(log_density(frozen(points)))
        return jnp.where(jnp.abs(found) < -LOG_ZERO / 2, found, LOG_ZERO)

    sides = leading(np.array([-1.0, 1.0])) if side is None else jnp.broadcast_to(side, (1, *x.shape))
    both = frozen(_Path.of(x, ends, as_array(sides)))

    def refine(_turn: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        grid = state[0]
        points, log_widths, _ = both.at(grid)
        found = heights(points) + log_widths
        if is_wary:
            is_past = jnp.cumsum(jnp.diff(found, axis=0, prepend=found[:1]) < -1e-3, axis=0) > 0
            found = jnp.where(is_past, LOG_ZERO, found)
        best = jnp.argmax(found, axis=0)[None]
        low, centre, high = (
            jnp.take_along_axis(grid, best + step, 0, mode="clip")[0] for step in (-1 * (best > 0), 0, 1)
        )
        return low + (high - low) * leading(_SHARES, x.ndim + 1), centre, jnp.max(found, axis=0)

    # The size of x is only a hint of the law's scale, and near 0 it is none.
    size = jnp.log(jnp.clip(jnp.abs(frozen(x)), 1e-280, 1e280)) + 0 * sides
    grids = leading(_ANY_SCALE, x.ndim + 1) + 0 * size, leading(_NEAR_SIZE, x.ndim + 1) + size
    first = jnp.sort(jnp.concatenate(grids), axis=0)
    _, centres, tops = jax.lax.fori_loop(0, _ROUNDS, refine, (first, first[0], first[0]))
    is_blind: Array = as_array(np.False_)
    if side is None:
        # A density that has underflowed wherever it was tried shows no side, unless x is beyond any usual scale.
        is_blind = jnp.max(tops, axis=0) < LOG_ZERO / 2
        side = jnp.where(jnp.where(is_blind, x > 0, tops[1] < tops[0]), 1.0, -1.0)
    centre, path = jnp.where(side > 0, centres[-1], centres[0]), _Path.of(x, ends, side)
    grid, bulk = _FIRST + _STEP * np.arange(_NODES * rules) / rules, frozen(path).at(centre)[0]
    points, log_widths, log_left = path.at(centre + leading(_WIDTH * np.sinh(grid)))

    # Floats cannot follow a pole into an end, so there the density is continued as a power of the distance.
    marks = path.end - side * leading(_MARKS) * frozen(jnp.abs(path.end) + 1e-80 * jnp.exp(path.gap) + 1e-290)
    log_marks = frozen(jnp.log(jnp.abs(path.end - marks)))
    is_past, is_near = (path.is_finite & (log_left < log_marks[0] + margin) for margin in (0.0, _ROUNDED))
    points = jnp.where(is_past, marks[0], points)
    log_reached = frozen(jnp.log(jnp.abs(path.end - points)))
    shortfalls = jnp.where(is_near, jnp.where(is_past, log_left, frozen(log_left)) - log_reached, 0.0)
    known = heights(points := jnp.concatenate([marks, points]))
    has_power = path.is_finite & jnp.all(known[:3] > -1e5, axis=0)

    def powers(logs: Array) -> Array:
        return jnp.where(
            has_power, jnp.diff(logs[:3], axis=0) / jnp.where(has_power, jnp.diff(log_marks, axis=0), 1), 0
        )

    def terms(logs: Array) -> Array:
        return logs[3:] + log_widths + powers(logs)[0] * shortfalls

    top = jnp.max(rough := frozen(terms(known)), axis=0)
    # Far out a formula may overflow, and its derivatives would then be NaN even at no weight.
    alive = (rough >= top - _SPENT) & (rough > LOG_ZERO / 2)
    is_used = jnp.concatenate([jnp.stack([has_power & jnp.any(alive & is_near, axis=0)] * 3), alive])
    logs = jnp.where(alive, terms(log_density(jnp.where(is_used, points, bulk))) - top, LOG_ZERO)
    parts = leading(_STEP * _WIDTH * np.cosh(grid)) * jnp.exp(jnp.minimum(logs, 30.0))
    totals = jnp.sum(parts.reshape(_NODES, rules, *parts.shape[1:]), axis=0)
    is_empty = ~((total := jnp.mean(totals, axis=0)) > 0)
    total = jnp.where(is_empty, 1.0, total)
    drift = jnp.subtract(*powers(known)) * jnp.sum(parts * shortfalls, axis=0) / rules
    error = jnp.where(is_empty, 0.0, jnp.max(jnp.abs(totals - total), axis=0) + jnp.abs(drift) + parts[-1]) / total
    error = jnp.where(is_blind & (jnp.abs(x) < 1e30), jnp.inf, error)
    return Mass(jnp.where(is_empty, LOG_ZERO, top + jnp.log(total)), side, frozen(error), jnp.min(tops, axis=0))


class _Path(NamedTuple):
    """The way from x to an end of the support. If it is finite, a distance saturates as a logistic function does."""

    x: Array
    side: Array
    is_finite: Array
    end: Array
    gap: Array
    """The log of the distance to a finite end."""

    @staticmethod
    def of(x: Array, ends: tuple[Array | float, Array | float], side: Array) -> "_Path":
        end = jnp.where(side > 0, ends[1], ends[0])
        is_finite = jnp.isfinite(end)
        end = jnp.where(is_finite, end, x)
        return _Path(x, side, is_finite, end, jnp.log(jnp.where(is_finite, side * (end - x), 1.0)))

    def at(self, log_distance: Array) -> tuple[Array, Array, Array]:
        """The points at these distances, the logs of their slopes in the variable, and those of the distances left."""
        x, side, is_finite, end, gap = self
        log_share = jnp.where(is_finite, -softplus(log_distance - gap), 0.0)
        near = x + side * jnp.exp(jnp.minimum(log_distance + log_share, _GREATEST))
        points = jnp.where(is_finite & (log_distance > gap), end - side * jnp.exp(gap + log_share), near)
        return points, log_distance + 2 * log_share, gap + log_share
