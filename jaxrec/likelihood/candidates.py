"""Candidate starts for the parameters of a user's formula, of whose units nothing is known.

Each may be a pure number, or have the data's units or their inverse, raised to the power of another or not. A scan of
one at a time can miss that: exp(b x) overflows, whatever the others are, until b is small enough.
"""

import itertools

import jax.numpy as jnp
import numpy as np

from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.unknowns import Unknown
from jaxrec.numerics.arrays import Array, as_array

_CHANCES = 0.4, 0.08, 0.13, 0.13, 0.1, 0.16
"""The probability of each kind of unit, where there are too many parameters to try every combination.

In order: a pure number, the data's spread, their size, its inverse, and a power of each of those last two.
"""
MOST_COMBINED = 2
"""For up to this many parameters, every combination of units is tried."""
_HANDICAP = 0.03
"""For each observation and each factor of e. A wrong unit costs the likelihood far more than this."""
_GROUPS, _DRAWN = 10, 128
_OFFSETS = np.array([[1, 1], [-1, -1], [1, -1], [-1, 1], [0.2, 0.2], [2.5, 0.3], [0.3, 2.5], [-2.5, -2.5]]) * 0.7
"""For one or two parameters, the log of the factor by which each group's candidates differ from their units.

The first two groups lie on opposite sides, so that they disagree if there are two hills.
"""


def _draws(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By parameter, group and candidate: the kind of unit, the offset, and the power, which is another's value."""
    generator = np.random.default_rng(0)
    if count <= MOST_COMBINED:
        kinds = np.array(list(itertools.product(range(len(_CHANCES)), repeat=count))).T[:, None]
        kinds, offsets = np.broadcast_arrays(kinds, _OFFSETS.T[:count, :, None])
    else:
        kinds = generator.choice(len(_CHANCES), (count, _GROUPS, _DRAWN), p=_CHANCES)
        # The offsets are nearly the same within a group, so that the groups' best lie on different hills.
        offsets = generator.normal(0, 1.2, (count, _GROUPS, 1)) + generator.normal(0, 0.3, kinds.shape)
    others = (np.arange(count)[:, None, None] + generator.integers(1, max(count, 2), kinds.shape)) % count
    return kinds, offsets, np.exp(np.take_along_axis(offsets, others, 0))


def candidates(coordinates: Coordinates, start: Array, blind: list[Unknown]) -> Array:
    """Groups of outer entries, which differ from the start in the `blind` unknowns."""
    model, names = coordinates.model, list(dict.fromkeys(one.parameter for one in blind))
    draws = _draws(len(names))
    columns: list[Array] = [jnp.broadcast_to(entry, draws[0].shape[1:]) for entry in start]
    for unknown in blind:
        kind, offset, power = (one[names.index(unknown.parameter)] for one in draws)
        # Populations of one family start alike, on the scale of all the data.
        least, greatest = model.extremes(unknown.of_populations(*model.populations))
        unit, spread = jnp.maximum(jnp.abs(least), jnp.abs(greatest)) / 2, model.spread(unknown) / 4
        logs = [0.0, jnp.log(spread), *(one * jnp.log(unit) for one in (1, -1, power, -power))]
        choices = [offset + one for one in logs]
        if coordinates.is_real(unknown):
            choices[:4] = offset / 2, (least + greatest) / 2 + spread * offset, choices[2], offset / unit / 2
        columns[coordinates.outer.index(unknown)] = as_array(sum((kind == at) * one for at, one in enumerate(choices)))
    return jnp.stack(columns, axis=-1)


def handicaps(coordinates: Coordinates, group: Array, blind: list[Unknown]) -> Array:
    """What to take from each candidate's height, so that the one with the plainest units wins.

    One huge parameter and one tiny one may fit as well, but far out on a plateau, where no search sees a slope.
    """
    is_logged = np.array([one in blind and not coordinates.is_real(one) for one in coordinates.outer])
    failures = sum(map(coordinates.model.failures, coordinates.model.populations))
    return _HANDICAP * failures * jnp.sum(jnp.abs(group) * is_logged, axis=-1)
