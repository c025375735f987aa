"""Whether the data leave room for a simpler family, toward which the likelihood levels off."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood.model import Model, Unknown
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.newton import climb

_DISTANCES = np.array([2.0, 5.0, 9.0, 13.0, 15.0])
_LEVEL = 0.1
"""The most that a plateau changes over the last distance. A regular likelihood falls by 1 or more for each unit."""
_RULED_OUT = 12.5
"""A plateau this far under the peak is five standard errors away, and no longer bends the intervals."""
_TETHER = 3e-5


def suspects(model: Model) -> tuple[Unknown, ...]:
    """The unknowns along which the family is not known to be regular. A rate runs off only with one of them."""
    regular = (one for one in model.others if one.parameter in model.family_of(one).regular_in)
    cleared = {*regular, *model.moving}
    return tuple(one for one in model.others if one not in cleared)


def leads(model: Model) -> tuple[Unknown, ...]:
    """The `suspects`, and the unknowns that lead to a plateau only if the data lie in one part of the support."""
    partial = (one for one in model.others if model.family_of(one).has_partial_limit)
    return tuple(one for one in dict.fromkeys([*suspects(model), *partial]) if one not in model.moving)


def is_possible(model: Model) -> bool:
    """Whether a fit of this model may end on a plateau, for some data."""
    return model.has_moving_support or bool(leads(model))


def in_reach(solution: Solution) -> Array:
    """For each of the `suspects`, whether its profile levels off, in either direction, not far under the peak."""
    coordinates = solution.coordinates
    home = solution.home[coordinates.outer_places]

    def levels_off(place: Array, direction: Array) -> Array:
        def stage(others: Array, distance: Array) -> tuple[Array, Array]:
            def profile(others: Array) -> Array:
                return coordinates.profile(jnp.roll(jnp.append(home[place] + direction * distance, others), place))

            ascent = climb(profile, others, travel=jnp.inf, most_steps=60)
            return ascent.x, ascent.value

        heights = jax.lax.scan(stage, jnp.roll(home, -place)[1:], _DISTANCES)[1]
        return (jnp.abs(heights[-1] - heights[-2]) < _LEVEL) & (heights[-1] > solution.log_likelihood - _RULED_OUT)

    places = np.array([coordinates.outer.index(unknown) for unknown in suspects(solution.model)])
    return jax.vmap(jax.vmap(levels_off, (None, 0)), (0, None))(places, np.array([-1.0, 1.0])).any(axis=1)


def shore(solution: Solution) -> Array:
    """For a fit that ran out along a plateau, a `theta` that is nearly as likely and only a few units out."""
    coordinates, start = solution.coordinates, solution.start
    ascent = climb(lambda outer: coordinates.profile(outer) - _TETHER * jnp.sum((outer - start) ** 2), start)
    return coordinates.complete(ascent.x)
