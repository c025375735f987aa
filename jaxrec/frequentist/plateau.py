"""Whether the data leave room for a simpler family, toward which the likelihood levels off."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import Unknown
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.newton import climb

_DISTANCES = np.array([2.0, 5.0, 9.0, 13.0, 15.0])
_LEVEL = 0.1
"""The most that a plateau changes over the last distance. A regular likelihood falls by 1 or more for each unit."""
_RULED_OUT = 12.5
"""A plateau this far under the peak is five standard errors away, and no longer bends the intervals."""
_TETHER = 3e-5


def leads(model: Model) -> tuple[Unknown, ...]:
    """The model's `suspects`, and the unknowns that lead to a plateau, an edge or a wall only for some data."""
    some = (one for one in model.others if model.family_of(one).has_partial_limit or model.may_level_off)
    # With the leading parameter shared, the likelihood may have a lobe toward each population's own estimate of it.
    lobes = [] if model.shared_lead is None else [model.shared_lead]
    found = dict.fromkeys([*model.suspects, *some, *lobes, *model.mixing_weights, *model.restricted, *model.walls])
    return tuple(one for one in found if one not in model.moving)


def is_possible(model: Model) -> bool:
    """Whether a fit of this model may end on a plateau, for some data."""
    return model.has_moving_support or bool(leads(model) or model.mixed)


def in_reach(solution: Solution) -> Array:
    """For each of the model's `suspects`, whether its profile levels off either way, not far under the peak."""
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

    places = np.array([coordinates.outer.index(unknown) for unknown in solution.model.suspects])
    directions = np.tile([-1.0, 1.0], len(places))
    return jax.vmap(levels_off)(np.repeat(places, 2), directions).reshape(-1, 2).any(axis=1)


def shore(solution: Solution) -> Array:
    """For a fit that ran out along a plateau, a `theta` that is nearly as likely and only a few units out."""
    coordinates, start = solution.coordinates, solution.start
    ascent = climb(lambda outer: coordinates.profile(outer) - _TETHER * jnp.sum((outer - start) ** 2), start)
    return coordinates.complete(ascent.x)
