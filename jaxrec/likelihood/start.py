"""A starting point for any search, in any units, with or without hints from the family."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.base import Family
from jaxrec.families.exponent import Exponent
from jaxrec.families.traits import Traits
from jaxrec.families.typed import formulas_of
from jaxrec.likelihood import causes, components
from jaxrec.likelihood.candidates import MOST_COMBINED, candidates, handicaps
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.regularity import shared_leading_parameter
from jaxrec.likelihood.unknowns import Distributions, Unknown
from jaxrec.numerics.arrays import Array, as_array, batched_like, bounded_map, frozen, repeat, select, when
from jaxrec.numerics.newton import climb, far_climb
from jaxrec.numerics.special import LOG_ZERO

Objective = Callable[[Coordinates, Array], Array]
_OFFSETS = np.linspace(-8, 8, 17)
_MOST_SURVIVORS = 20
"""The number of survivors per failure beyond which `_for_hints` gives the survivors less weight."""
_REAL_UNIT = 30.0
"""The number of spreads by which one unit of a real parameter's entry moves the data.

Searches limit their moves to a few units, which is a long way on a log scale and must be as long for a location.
"""
_LOGS_IN_UNIT = 6.0
"""The most units that lie between 0 and the starting log of a positive parameter in a user's formula.

The b of b x^k is about 1e-20 for x = 1e5 and k = 4, and its log moves in proportion to k. So the log of such a
parameter is measured in a unit that grows with it.
"""
_SAME_HEIGHT = 1e-5
_SHARP = 0.1
"""The least determinant of the information in one failure, in the logs of the parameters, at a sharp peak.

It is about 1 for a scale and a shape, in any units. A parameter that the data say little of may have a second peak.
"""


def find_start(coordinates: Coordinates, objective: Objective) -> tuple[Coordinates, Array]:
    """The coordinates and the start of `start_with_height`."""
    return start_with_height(coordinates, objective)[:2]


def start_with_height(coordinates: Coordinates, objective: Objective) -> tuple[Coordinates, Array, Array | None]:
    """The coordinates with units for their real parameters, a start for their outer entries, and perhaps its height.

    Where there may be several peaks, it is the highest that was found. A start that leaves data outside
    the support is moved until it does not. The height is None unless the start was found by climbing, and is then NaN
    unless it is a peak.
    """
    fixed = frozen(coordinates)
    model = fixed.model
    grids: dict[Unknown, Array] = {}
    if _has_hints(model):
        entries, grids = _hints(fixed)
    elif model.copula is not None:
        # Against margins that do not yet fit, theta would run to an edge, from which a climb sees no way back.
        entries = _entries_near(fixed, _quick_fit(model.unpaired()))
        grids = dict.fromkeys(model.dependences, as_array(_OFFSETS[None] / 2))
    else:
        is_parted = model.mixed or model.defective or model.competing
        entries = _entries_near(fixed, _from_components(model) if is_parted else _within_ranges(fixed))
    start = _vector(fixed, entries)
    blind = [one for one in grids if _is_typed(fixed, one)]
    if grids := {one: grid for one, grid in grids.items() if one not in blind}:
        start = _scan(fixed, objective, start, grids)
    start, height = _in_any_units(fixed, objective, start, blind) if blind else (start, None)
    if (lead := shared_leading_parameter(model)) in fixed.outer and not (
        lead.is_rate or model.mixed or model.endpoints or model.copula is not None
    ):
        start, height = _highest_peak(fixed, objective, jnp.stack([start, *_apart(fixed)])), None
    if implicit := [unknown for unknown in fixed.outer if unknown in model.implicit_endpoints]:
        moves = {
            one: _OFFSETS if not fixed.is_real(one) else model.spread(one) * np.sinh(_OFFSETS / 2) for one in implicit
        }
        around = [entries[one] + move * np.array([[1.0], [0.3], [0.1]]) for one, move in moves.items()]
        start = when(
            ~(objective(fixed, start) > LOG_ZERO / 2),
            lambda given: _scan(given[0], objective, given[1], dict(zip(implicit, given[2], strict=True))),
            (fixed, start, around),
            start,
        )
    units = _units(fixed, start)
    if not units:
        return coordinates, start, height
    return dataclasses.replace(coordinates, units=units), start / _scales(fixed, units), height


def _has_hints(model: Model) -> bool:
    """Whether a start comes from `_hints`, and not from a fit of a simpler model."""
    return model.copula is None and not (model.mixed or model.defective or model.competing or model.restricted)


def _units(coordinates: Coordinates, start: Array) -> dict[str, Array]:
    """The `Coordinates.units` for real parameters, and for the positive parameters of a user's formula."""
    model, units = coordinates.model, {}
    if real := [unknown for unknown in coordinates.outer if coordinates.is_real(unknown)]:
        sensitivity = jnp.mean(coordinates.position_slopes(coordinates.complete(start)) ** 2, axis=0)
        units = {one.name: _REAL_UNIT * sensitivity[model.unknowns.index(one)] ** -0.5 for one in real}
    for place, one in enumerate(coordinates.outer):
        low, high = coordinates.ranges.get(one.name, (None, None))
        if _is_typed(coordinates, one) and low is not None and high is None and one not in model.endpoints:
            units[one.name] = jnp.maximum(1.0, jnp.abs(start[place]) / _LOGS_IN_UNIT)
    return {name: jnp.where(jnp.isfinite(unit) & (unit > 0), unit, 1.0) for name, unit in units.items()}


def _is_typed(coordinates: Coordinates, unknown: Unknown) -> bool:
    """Whether an unknown belongs to a user's formula, so that nothing is known of its units."""
    return bool(formulas_of(unknown.owner_in(coordinates.model.families)[0]))


def _scales(coordinates: Coordinates, units: dict[str, Array]) -> Array:
    return jnp.array([units.get(unknown.name, 1.0) for unknown in coordinates.outer])


def _rough_fit(model: Model) -> Distributions:
    coordinates, start = find_start(Coordinates.of(model), Coordinates.profile)
    return coordinates.distributions(coordinates.complete(start))


def _quick_fit(model: Model) -> Distributions:
    """The peak if a few steps find one, and otherwise the start."""
    coordinates, outer, height = start_with_height(Coordinates.of(model), Coordinates.profile)
    if height is None:
        ascent = climb(coordinates.profile, outer, most_steps=25)
        outer = jnp.where(ascent.settled & ~ascent.flat.any(), ascent.x, outer)
    return coordinates.distributions(coordinates.complete(outer))


def _component_fit(model: Model) -> Family:
    return _quick_fit(model)[0]


def _for_hints(family: Family, data_sets: Sequence[Scheme]) -> tuple[Array, Array]:
    """The values and weights from which `Family.initial` guesses the parameters.

    Survivors that far outnumber the failures get less weight, since they would leave the values no spread.
    """
    values, units, failed = components.pooled(data_sets)
    if isinstance(family, Exponent) or not any(SchemeTraits(data).censors(True) for data in data_sets):
        return values, units
    excess = jnp.sum(units - failed) / jnp.maximum(jnp.sum(failed), 1.0)
    return values, jnp.where((failed == 0) & (excess > _MOST_SURVIVORS), units / excess, units)


def _entries_near(coordinates: Coordinates, laws: Distributions) -> dict[Unknown, Array]:
    entries = _plain_entries(coordinates)
    others = (
        one
        for one in coordinates.outer
        if one
        not in (*coordinates.scaled_rates, *coordinates.model.dependent_endpoints, *coordinates.model.dependences)
    )
    return entries | {unknown: coordinates.entry_near(unknown, laws) for unknown in others}


def _within_ranges(coordinates: Coordinates) -> Distributions:
    """Starting distributions for a model with a `Between`.

    They are the start that it would have with no `Between`, but with the rates found after the rest is pulled into
    range.
    """
    model = coordinates.model
    free, start = find_start(Coordinates.of(model.without_ranges()), Coordinates.profile)
    laws = free.distributions(free.complete(start))
    for place, unknown in enumerate(free.outer):
        if unknown in model.restricted and unknown.name in free.ranges and unknown not in model.dependent_endpoints:
            start = start.at[place].set(
                free.to_entry(unknown, coordinates.pulled_inside(unknown, unknown.value_in(laws)))
            )
    return free.distributions(free.complete(start))


def _from_components(model: Model) -> Distributions:
    """Starting distributions for a model with a mixture, a defective family or competing causes.

    A mixture gets the best interior peak from several splits of its data. A defective family starts as if nearly all
    that can fail had done so. Any other population gets its usual start.
    """
    laws = list(model.families)
    for population in model.populations:
        alone = model.alone(population)
        if alone.defective:
            laws[population] = components.from_failures(alone, _component_fit)
        elif alone.competing:
            laws[population] = causes.from_own_failures(alone, _component_fit)
        else:
            laws[population] = _best_peak(alone) if alone.mixed else _rough_fit(alone)[0]
    return tuple(laws)


def _best_peak(model: Model) -> Family:
    coordinates = Coordinates.of(model)
    laws = components.splits(model, _component_fit)
    starts = jax.vmap(lambda law: _vector(coordinates, _entries_near(coordinates, (law,))))(laws)
    return coordinates.distributions(_highest_peak(coordinates, Coordinates.profile, starts))[0]


def _apart(coordinates: Coordinates) -> list[Array]:
    """Two starts from the populations' separate starts, with the shared parameters from one and then from the other."""
    model = coordinates.model
    laws = tuple(_rough_fit(model.alone(population))[0] for population in model.populations)
    shared = model.shared_unknowns
    starts = []
    for giver in model.populations:
        common = {one.bare_name: one.of_populations(giver).stored_in(laws) for one in shared}
        own = {one: common.get(one.bare_name, one.stored_in(laws)) for one in model.unknowns}
        starts.append(_vector(coordinates, _entries_near(coordinates, model.given(own))))
    return starts


def _highest_peak(coordinates: Coordinates, objective: Objective, starts: Array) -> Array:
    """The best interior maximum from these starts, in coordinates with no units; the first start if there is none."""
    model, units = coordinates.model, _units(coordinates, starts[0])
    scales, scaled = _scales(coordinates, units), dataclasses.replace(coordinates, units=units)

    def peak(start: Array) -> tuple[Array, Array]:
        ascent = climb(lambda outer: objective(scaled, outer), start / scales, most_steps=100)
        is_usable = ascent.settled
        for population in model.mixed:
            law = scaled.distributions(scaled.complete(ascent.x))[population]
            is_usable &= ~components.has_collapsed(law, model, population)
        # From a plateau, a search must begin again where it sees a slope.
        end = jnp.where(is_usable & ~ascent.flat.any(), ascent.x * scales, start)
        return jnp.where(is_usable, ascent.value, -jnp.inf), end

    heights, places = jax.lax.map(peak, starts)
    return places[jnp.argmax(heights)]


def _vector(coordinates: Coordinates, entries: dict[Unknown, Array]) -> Array:
    return jnp.array([entries[unknown] for unknown in coordinates.outer], float)


def _plain_entries(coordinates: Coordinates) -> dict[Unknown, Array]:
    """The starting entries that need no hint: those of the scaled rates, the endpoints, the slopes and a copula.

    An endpoint's entry puts the end of the support a little way from the data. A slope starts with no effect.
    """
    model = coordinates.model
    shapes = {rate: coordinates.gamma_shape(rate) for rate in coordinates.scaled_rates}
    entries: dict[Unknown, Array] = {rate: jnp.log(jnp.where(shape > 0, shape, 1.0)) for rate, shape in shapes.items()}
    for unknown in model.endpoints:
        one_sided = any(limit is None for limit in coordinates.ranges[unknown.name])
        entries[unknown] = jnp.log(model.spread(unknown) / 4) if one_sided else as_array(0.0)
    slopes = (one for one in model.others if one.is_slope and coordinates.is_real(one))
    return entries | dict.fromkeys((*slopes, *model.dependences), as_array(0.0))


def _hints(coordinates: Coordinates) -> tuple[dict[Unknown, Array], dict[Unknown, Array]]:
    """A first entry for each outer unknown, and grids of other entries to try where that may be poor."""
    model, entries = coordinates.model, _plain_entries(coordinates)
    families = model.given(
        {
            one: coordinates.to_value(one, entries[one])
            for one in model.endpoints
            if one not in model.dependent_endpoints
        }
    )
    guesses = [
        family.initial(*_for_hints(family, own)) if own else {}
        for family, own in zip(families, model.data, strict=True)
    ]
    grids = {}
    for unknown in coordinates.outer:
        if unknown in entries:
            continue
        if not unknown.is_slope and all(unknown.parameter in guesses[population] for population in unknown.populations):
            entry = coordinates.to_entry(unknown, _pooled_guess(coordinates, unknown, guesses))
            entries[unknown] = jnp.where(jnp.isfinite(entry), entry, 0.0)
            if unknown.parameter in Traits(model.family_of(unknown)).multimodal_in:
                least, greatest = model.extremes(unknown)
                span = 8 + jnp.where(least > 0, jnp.log(greatest) - jnp.log(least), 0.0)
                grids[unknown] = entries[unknown] + span * np.linspace(-1, 1, 51).reshape(3, -1)
        else:
            entries[unknown], grids[unknown] = as_array(0.0), _blind_grid(coordinates, unknown)
    return entries, grids


def _pooled_guess(coordinates: Coordinates, unknown: Unknown, guesses: list[dict[str, Array]]) -> Array:
    own = [guesses[population][unknown.parameter] for population in unknown.populations]
    if len(own) == 1 or unknown.declared.low < 0:
        return as_array(sum(own)) / len(own)
    # A harmonic mean leans to the smaller: too small a shape is a gentle slope, too large a one can be a cliff.
    events = [coordinates.model.events(population) for population in unknown.populations]
    return as_array(sum(events)) / sum(count / guess for count, guess in zip(events, own, strict=True))


def _blind_grid(coordinates: Coordinates, unknown: Unknown) -> Array:
    """Candidates for a parameter that may be a pure number, or have the data's units, or their inverse."""
    least, greatest = coordinates.model.extremes(unknown)
    size = jnp.log(jnp.maximum(jnp.abs(least), jnp.abs(greatest)))
    if coordinates.is_real(unknown):
        return jnp.stack([np.sinh(_OFFSETS / 2), jnp.linspace(least, greatest, len(_OFFSETS)), size + _OFFSETS])
    return jnp.stack([_OFFSETS, size + _OFFSETS, -size + _OFFSETS])


class _Climbs(NamedTuple):
    """What the climbs from the first `count` groups of candidates have found."""

    turns: Array
    height: Array
    place: Array
    merit: Array
    """What decides between climbs that reach one height. It is 0 for a peak, and more for a plateau."""
    values: Array
    """The heights of the last candidates that were tried."""
    agreeing: Array
    """How many reached the highest peak. It is negative once any has ended elsewhere."""


def _in_any_units(
    coordinates: Coordinates, objective: Objective, start: Array, blind: list[Unknown]
) -> tuple[Array, Array]:
    """A start for unknowns of unknown units, with its height if it is a peak, by a climb from each group of candidates.

    With one or two such parameters, it is enough that two climbs reach one sharp peak and none ends elsewhere.
    With more, a second peak is too common to rule out so.
    """
    groups = candidates(coordinates, start, blind)
    is_few = len({one.parameter for one in blind}) <= MOST_COMBINED
    enough = 2 if is_few else len(groups)
    failures = jnp.array([sum(map(coordinates.model.failures, one.populations)) for one in coordinates.outer])

    def heights(group: Array) -> Array:
        values = bounded_map(partial(objective, coordinates), group, coordinates.model.slots)
        return jnp.where(jnp.isfinite(values), values, -jnp.inf)

    def turn(found: _Climbs) -> _Climbs:
        handicap = handicaps(coordinates, group := groups[found.turns], blind)
        # The second group has the units of the first, in the same order, so the heights of those serve again.
        values = when(found.turns != 1, heights, group, found.values) if is_few else heights(group)
        begun = group[best := jnp.argmax(values - handicap * (found.turns % 2))]
        scales = _scales(coordinates, units := _units(coordinates, begun))
        scaled = dataclasses.replace(coordinates, units=units)
        ascent = far_climb(partial(objective, scaled), begun / scales, most_steps=400)
        height, is_flat = jnp.where(ascent.settled, ascent.value, -jnp.inf), ascent.flat.any()
        # From a plateau, a search must begin again where it sees a slope, as it does best in plain units. Rounding may
        # make a far part of a plateau seem a peak, so at one height the plateau is believed.
        place = jnp.where(ascent.settled & ~is_flat, ascent.x * scales, begun)
        merit = is_flat / (1 + handicap[best])
        is_level = jnp.abs(height - found.height) < _SAME_HEIGHT
        is_better = jnp.where(is_level, merit > found.merit, (height > found.height) | (found.turns == 0))
        is_sharp = jnp.prod(ascent.pivots / scales**2 / failures) > _SHARP
        agrees = ascent.settled & ~is_flat & is_sharp & (is_level | (found.height == -jnp.inf))
        is_elsewhere = ~agrees & (ascent.settled | (ascent.value > found.height))
        kept = select(is_better, (height, place, merit), (found.height, found.place, found.merit))
        return _Climbs(found.turns + 1, *kept, values, found.agreeing + agrees - len(groups) * is_elsewhere)

    nothing_yet: tuple[Any, ...] = 0, -jnp.inf, start, 0.0, np.zeros(groups.shape[1]), 0
    first = batched_like(groups, _Climbs(*nothing_yet))
    end = repeat(lambda found: (found.turns < len(groups)) & (found.agreeing < enough), turn, first)
    return end.place, jnp.where((end.merit == 0) & (end.height > -jnp.inf), end.height, jnp.nan)


def plain_starts(coordinates: Coordinates) -> list[Array]:
    """For a user's formula, outer entries that suit the data roughly, in units too plain to lie on a plateau."""
    bare = dataclasses.replace(coordinates, units={})
    entries, grids = _hints(bare) if _has_hints(bare.model) and bare.model.has_typed_formulas else ({}, {})
    if not (blind := [one for one in grids if _is_typed(bare, one)]):
        return []
    group = candidates(bare, _vector(bare, entries), blind)[0]
    scores = bounded_map(bare.profile, group, bare.model.slots) - 10 * handicaps(bare, group, blind)
    return [group[jnp.argmax(jnp.where(jnp.isfinite(scores), scores, -jnp.inf))] / _scales(bare, coordinates.units)]


def _scan(coordinates: Coordinates, objective: Objective, start: Array, grids: dict[Unknown, Array]) -> Array:
    """Improve one entry at a time over its grids, never settling where the objective is flat."""
    places, cost = [coordinates.outer.index(unknown) for unknown in grids], coordinates.model.slots

    def improve(point: Array, task: tuple[Array, Array]) -> tuple[Array, None]:
        place, grid = task
        values = bounded_map(lambda entry: objective(coordinates, point.at[place].set(entry)), grid.ravel(), cost)
        values = values.reshape(grid.shape)
        changes = jnp.pad(jnp.abs(jnp.diff(values)) > 1e-4, ((0, 0), (1, 1)))
        usable = jnp.isfinite(values) & (changes[:, 1:] | changes[:, :-1])
        best = grid.ravel()[jnp.argmax(jnp.where(usable, values, -jnp.inf))]
        return point.at[place].set(jnp.where(jnp.any(usable), best, point[place])), None

    passes = 1 if len(places) == 1 else 2
    return jax.lax.scan(improve, start, (as_array(np.array(places * passes)), jnp.stack([*grids.values()] * passes)))[0]
