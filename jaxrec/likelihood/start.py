"""A starting point for any search, in any units, with or without hints from the family."""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.model import Unknown
from jaxrec.numerics.arrays import Array, bounded_map, frozen

_OFFSETS = np.linspace(-8, 8, 17)
_REAL_UNIT = 30.0
"""How many spreads one unit of a real parameter moves the data. Searches limit their moves to a few units,
which is a long way on a log scale and must be as long for a location."""


def find_start(coordinates: Coordinates, objective: Callable[[Coordinates, Array], Array]) -> tuple[Coordinates, Array]:
    """The coordinates with units for their real parameters, and a start for their outer entries."""
    fixed = frozen(coordinates)
    entries, grids = _hints(fixed)
    start = jnp.array([entries[unknown] for unknown in fixed.outer], float)
    if grids:
        places = [fixed.outer.index(unknown) for unknown in grids]
        start = _scan(lambda outer: objective(fixed, outer), start, places, list(grids.values()), fixed.model.slots)
    real = [unknown for unknown in fixed.outer if _is_real(fixed, unknown)]
    if not real:
        return coordinates, start
    sensitivity = jnp.diag(fixed.sensitivity(fixed.complete(start)))
    units = {unknown.name: _REAL_UNIT * sensitivity[fixed.model.unknowns.index(unknown)] ** -0.5 for unknown in real}
    units = {name: jnp.where(jnp.isfinite(unit) & (unit > 0), unit, 1.0) for name, unit in units.items()}
    start /= jnp.array([units.get(unknown.name, 1.0) for unknown in fixed.outer])
    return dataclasses.replace(coordinates, units=units), start


def _is_real(coordinates: Coordinates, unknown: Unknown) -> bool:
    return all(limit is None for limit in coordinates.ranges.get(unknown.name, (0.0,)))


def _hints(coordinates: Coordinates) -> tuple[dict[Unknown, Array], dict[Unknown, Array]]:
    """A first entry for each outer unknown, and grids of other entries to try where that may be poor."""
    model = coordinates.model
    shapes = {rate: coordinates.gamma_shape(rate) for rate in coordinates.anchored}
    entries: dict[Unknown, Array] = {rate: jnp.log(jnp.where(shape > 0, shape, 1.0)) for rate, shape in shapes.items()}
    edges = {}
    for unknown in model.others:
        if unknown in model.moving:
            one_sided = any(limit is None for limit in coordinates.ranges[unknown.name])
            entries[unknown] = jnp.log(model.spread(unknown) / 4) if one_sided else 0.0
            edges[unknown] = coordinates.to_value(unknown, entries[unknown])
    guesses = [
        family.initial(jnp.concatenate([data.values for data in own]), jnp.concatenate([data.units for data in own]))
        for family, own in zip(model.given(edges), model.data, strict=True)
    ]
    grids = {}
    for unknown in coordinates.outer:
        if unknown in entries:
            continue
        if all(unknown.parameter in guesses[population] for population in unknown.populations):
            entry = coordinates.to_entry(unknown, _pooled_guess(coordinates, unknown, guesses))
            entries[unknown] = jnp.where(jnp.isfinite(entry), entry, 0.0)
            if unknown.parameter in model.family_of(unknown).multimodal_in:
                least, greatest = model.extremes(unknown)
                span = 8 + jnp.where(least > 0, jnp.log(greatest) - jnp.log(least), 0.0)
                grids[unknown] = entries[unknown] + span * np.linspace(-1, 1, 51).reshape(3, -1)
        else:
            entries[unknown], grids[unknown] = 0.0, _blind_grid(coordinates, unknown)
    return entries, grids


def _pooled_guess(coordinates: Coordinates, unknown: Unknown, guesses: list[dict[str, Array]]) -> Array:
    own = [guesses[population][unknown.parameter] for population in unknown.populations]
    if len(own) == 1 or _is_real(coordinates, unknown):
        return sum(own) / len(own)
    # A harmonic mean leans to the smaller: too small a shape is a gentle slope, too large a one can be a cliff.
    events = [coordinates.model.events(population) for population in unknown.populations]
    return sum(events) / sum(count / guess for count, guess in zip(events, own, strict=True))


def _blind_grid(coordinates: Coordinates, unknown: Unknown) -> Array:
    """Candidates for a parameter that may be a pure number, or have the data's units, or their inverse."""
    least, greatest = coordinates.model.extremes(unknown)
    size = jnp.log(jnp.maximum(jnp.abs(least), jnp.abs(greatest)))
    if _is_real(coordinates, unknown):
        return jnp.stack([np.sinh(_OFFSETS / 2), jnp.linspace(least, greatest, len(_OFFSETS)), size + _OFFSETS])
    return jnp.stack([_OFFSETS, size + _OFFSETS, -size + _OFFSETS])


def _scan(objective: Callable[[Array], Array], start: Array, places: list[int], grids: list[Array], cost: int) -> Array:
    """Improve one entry at a time over its grids, never settling where the objective is flat."""

    def improve(point: Array, task: tuple[Array, Array]) -> tuple[Array, None]:
        place, grid = task
        values = bounded_map(lambda entry: objective(point.at[place].set(entry)), grid.ravel(), cost)
        values = values.reshape(grid.shape)
        changes = jnp.pad(jnp.abs(jnp.diff(values)) > 1e-4, ((0, 0), (1, 1)))
        usable = jnp.isfinite(values) & (changes[:, 1:] | changes[:, :-1])
        best = grid.ravel()[jnp.argmax(jnp.where(usable, values, -jnp.inf))]
        return point.at[place].set(jnp.where(jnp.any(usable), best, point[place])), None

    passes = 1 if len(places) == 1 else 2
    return jax.lax.scan(improve, start, (np.array(places * passes), jnp.stack(grids * passes)))[0]
