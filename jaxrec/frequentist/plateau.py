"""Coming back from a plateau, along which the likelihood levels off toward a simpler family."""

import jax.numpy as jnp

from jaxrec.frequentist.solution import Solution
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.newton import climb

_SPRING = 3e-5
"""A quadratic penalty this weak stops a climb along a plateau after a few units, with almost all of its height."""


def onset(solution: Solution) -> Array:
    """For a fit that ran out along a plateau, a `theta` that is nearly as likely and only a few units out."""
    coordinates, start = solution.coordinates, solution.start
    ascent = climb(lambda outer: coordinates.profile(outer) - _SPRING * jnp.sum((outer - start) ** 2), start)
    return coordinates.complete(ascent.x)
