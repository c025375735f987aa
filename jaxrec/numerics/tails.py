"""The mass beyond a point, by a double-exponential rule that differentiates to any order."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array, frozen
from jaxrec.numerics.special import LOG_ZERO


def double_exponential(step: float, last: float) -> tuple[np.ndarray, np.ndarray]:
    """Distances, up to about exp(`last`), and their widths, for integrals over (0, inf) that fall exponentially."""
    grid = np.arange(-3.4, last, step)
    distances = np.exp(grid - np.exp(-grid))
    return distances, step * distances * (1 + np.exp(-grid))


DISTANCES, WIDTHS = double_exponential(0.125, 3.9)
"""Good to 13 digits where the integrand falls by a factor e or more in each unit."""
_SCAN = 8.0 ** np.arange(-17, 4)
_SPENT = 38.0
"""A density that has fallen by this much, in logs, adds nothing more."""


def log_mass_beyond(log_density: Callable[[Array], Array], y: Array, side: Array | None = None) -> tuple[Array, Array]:
    """The log of the integral of a density on the line from y to infinity on one side, and that side as ±1.

    By default it is the side with less mass, so that the rule need not find the peak. A scan of the density sets
    the rule's unit.
    """

    def heights(points: Array) -> Array:
        found = frozen(log_density(frozen(points)))
        return jnp.where(found > LOG_ZERO, found, LOG_ZERO)

    def leading(constant: np.ndarray) -> np.ndarray:
        # The rule's axes come first, so that the density's parameters may be arrays like y.
        return constant.reshape(constant.shape + (1,) * y.ndim)

    scanned = heights(y + leading(np.stack([-_SCAN, _SCAN])))
    if side is None:
        masses = jnp.max(scanned + leading(np.log(_SCAN)), axis=1)
        side = jnp.where(masses[1] < masses[0], 1.0, -1.0)
    scanned = jnp.where(side > 0, scanned[1], scanned[0])
    reach = jnp.max(jnp.where(scanned >= jnp.max(scanned, axis=0) - _SPENT, leading(_SCAN), 0.0), axis=0)
    unit = 8 * reach / DISTANCES[-1]
    nodes = y + side * unit * leading(DISTANCES)
    known = heights(nodes)
    top = jnp.max(known, axis=0)
    # Far out a formula may overflow, and its derivatives would then be NaN even at no weight.
    alive = (known >= top - 2 * _SPENT) & (known > LOG_ZERO)
    terms = jnp.exp(jnp.minimum(jnp.where(alive, log_density(jnp.where(alive, nodes, y)) - top, LOG_ZERO), 30.0))
    total = jnp.sum(leading(WIDTHS) * terms, axis=0)
    return jnp.where(total > 0, top + jnp.log(unit * jnp.where(total > 0, total, 1.0)), LOG_ZERO), side
