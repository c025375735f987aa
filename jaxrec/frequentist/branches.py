"""The two branches that a profile may have, where each population has a spread of its own.

A far value of R can then be explained by a wide strength or by a wide stress, and each is a local maximum under the
constraint. So each goal is sought twice, by a search that first moves one population alone, and the likelier is kept.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.frequentist.penalty import Point, Scale
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import Array, select

PAST_THE_FORK = 1.3
"""A search for one of two branches first aims this far past its goal. Nearer in there may be one, and it would stay."""
_STEPS_ALONE, _RIGID = 3, 1e9
_LEAST_SHARE = 0.2
"""A population that has less than this share of the quantity's variance moves only as far as if it had this."""


class Found(NamedTuple):
    """The end of the searches along a profile, with an entry for each in `points` and in `steepness`.

    A point's standardised value is infinite if the profile levels off first, and NaN if the search fails.
    """

    scale: Scale
    points: Point
    steepness: Array
    """The slope of r in the standardised quantity."""
    is_uncorrected: Array
    """Whether r took the place of r* for all of them."""


def has_own_spreads(model: Model) -> bool:
    """Whether there are two populations, each with more than one unknown of its own."""
    own = [sum(unknown.populations == (at,) for unknown in model.unknowns) for at in model.populations]
    return len(own) == 2 and min(own) > 1


def movers_of(model: Model, is_forked: bool) -> np.ndarray:
    """A row for each search of a goal, which marks the entries of θ that its first move changes."""
    # With a copula, one population cannot move far while the other is held, and the branch from the peak is kept.
    if not (is_forked and has_own_spreads(model)) or model.copula is not None:
        return np.ones((1, len(model.unknowns)), bool)
    return np.array([[at in one.populations for one in model.unknowns] for at in model.populations])


def first_move(direction: Array, gradient: Array, movers: Array) -> Array:
    """The move of the `movers` alone that changes the quantity as much as a move in this direction would."""
    share = jnp.sum(direction * gradient * movers) / jnp.sum(direction * gradient)
    return direction * movers / jnp.where(share > _LEAST_SHARE, share, _LEAST_SHARE)


def holding(movers: Array, steps: Array) -> Array:
    """What is added to the information, to hold the other population in the first steps of a search.

    If both moved from the start, the search would turn to the nearer branch.
    """
    return _RIGID * (~movers & (steps < _STEPS_ALONE)) * np.eye(len(movers))


def likelier(found: Found, count: int) -> Found:
    """Of the searches for each of `count` goals, the one whose branch is the higher midway between their points."""
    if len(found.steepness) == count:
        return found
    points, steepness = jax.tree.map(lambda leaf: leaf.reshape(2, count), (found.points, found.steepness))
    gap = points.standardised[::-1] - points.standardised
    roots = jnp.abs(points.root + steepness * gap / 2)
    # A branch that levels off short of the goal leaves no limit, whatever the other does.
    is_first = (roots[0] < roots[1]) | jnp.isinf(points.standardised[0]) | jnp.isnan(points.standardised[1])
    is_first &= ~jnp.isinf(points.standardised[1])
    first, second = (jax.tree.map(lambda leaf, at=at: leaf[at], (points, steepness)) for at in (0, 1))
    points, steepness = select(is_first, first, second)
    return found._replace(points=points, steepness=steepness)
