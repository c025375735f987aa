"""Families paired with data: which parameters are unknown, and what structure the pairing has."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxrec.data.scheme import Scheme, redrawn
from jaxrec.families.base import Family
from jaxrec.families.constant import as_given
from jaxrec.families.exponent import Exponent
from jaxrec.families.parameters import Declared, Range, common_range
from jaxrec.numerics.arrays import Array, is_concrete

Distributions = tuple[Family, ...]
"""One for each population: the strength's, then the stress's."""

ROLES = ("strength", "stress")


class Unknown(NamedTuple):
    """A parameter to estimate: its public name, its name in the family, and the populations that have it."""

    name: str
    parameter: str
    populations: tuple[int, ...]

    def value_in(self, distributions: Distributions) -> Array:
        return distributions[self.populations[0]].value_of(self.parameter)

    def is_logged_in(self, families: Distributions) -> bool:
        """Whether it is the rate of a family or of a mixture's component, and so is held as its log."""
        part, name = families[self.populations[0]].part_for(self.parameter)
        return name == "rate" and isinstance(part, Exponent)

    def stored_in(self, distributions: Distributions) -> Array:
        """Its value, as `Model.given` takes it."""
        part, name = distributions[self.populations[0]].part_for(self.parameter)
        return getattr(part, "log_rate" if self.is_logged_in(distributions) else name)


class Sharing(NamedTuple):
    """The parameters that two populations have in common."""

    names: frozenset[str] = frozenset()
    alike: bool = False
    """Whether they are of one family, and differ in its leading parameter alone."""


def by_role(function: Callable[..., Array], distributions: Distributions) -> Array:
    """Call a user's function of the distributions: by name if it has the arguments strength and stress."""
    laws = list(map(as_given, distributions))
    if len(laws) == 2 and set(ROLES) <= set(inspect.signature(function).parameters):
        return function(**dict(zip(ROLES, laws, strict=True)))
    return function(*laws)


def _locate(families: Distributions, shared: Sharing, population: int, parameter: str) -> Unknown:
    """A function, since looking up a module's method costs more than all of this, and every call asks often."""
    if len(families) == 1:
        return Unknown(parameter, parameter, (0,))
    if parameter in shared.names:
        return Unknown(parameter, parameter, (0, 1))
    return Unknown(f"{ROLES[population]}.{parameter}", parameter, (population,))


class Model(eqx.Module):
    """One or two populations, each with a family and its independent data sets. A known side has none."""

    families: Distributions
    data: tuple[tuple[Scheme, ...], ...]
    shared: Sharing = eqx.field(static=True, default=Sharing())

    @property
    def populations(self) -> tuple[int, ...]:
        """Those that were observed."""
        return tuple(population for population, data_sets in enumerate(self.data) if data_sets)

    @property
    def every(self) -> list[Scheme]:
        """Every data set, of whichever population."""
        return [data for data_sets in self.data for data in data_sets]

    def whose(self, population: int) -> str:
        return "the data" if len(self.families) == 1 else f"the {ROLES[population]} data"

    def locate(self, population: int, parameter: str) -> Unknown:
        return _locate(self.families, self.shared, population, parameter)

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        families, shared = self.families, self.shared
        found = [_locate(families, shared, at, name) for at, one in enumerate(families) for name in one.unknown_names]
        return tuple(sorted(dict.fromkeys(found), key=lambda unknown: len(unknown.populations)))

    def first_parameter(self, population: int) -> Unknown:
        return self.locate(population, self.families[population].leading_name)

    def family_of(self, unknown: Unknown) -> Family:
        return self.families[unknown.populations[0]]

    def declared(self, unknown: Unknown) -> Declared:
        return self.family_of(unknown).accepted_parameters()[unknown.parameter]

    def is_rate(self, unknown: Unknown) -> bool:
        return unknown.parameter == "rate" and isinstance(self.family_of(unknown), Exponent)

    @property
    def rates(self) -> tuple[Unknown, ...]:
        return tuple(unknown for unknown in self.unknowns if self.is_rate(unknown))

    @property
    def others(self) -> tuple[Unknown, ...]:
        return tuple(unknown for unknown in self.unknowns if not self.is_rate(unknown))

    @property
    def thresholds(self) -> tuple[Unknown, ...]:
        """The unknowns that are estimated at the extreme observation."""

        def reaches_end(unknown: Unknown) -> bool:
            family = self.family_of(unknown)
            return unknown.parameter == family.threshold_name and not any(
                data.avoids_end(family.closed_ends[1]) for data in self.data_of(unknown)
            )

        return tuple(filter(reaches_end, self.unknowns))

    @property
    def moving(self) -> tuple[Unknown, ...]:
        """The unknowns that move an end of the support: the thresholds, and those with a score equation too."""
        return tuple(one for one in self.unknowns if one.parameter in self.family_of(one).support_motion.steering)

    @property
    def chained(self) -> tuple[Unknown, ...]:
        """Those of `moving` whose range depends on the other unknowns."""
        return tuple(one for one in self.moving if one.parameter in self.family_of(one).support_motion.chained)

    @property
    def walls(self) -> tuple[Unknown, ...]:
        """The unknowns that move an end of the support that no range keeps from the data."""
        return tuple(one for one in self.unknowns if one.parameter in self.family_of(one).support_motion.walls)

    @property
    def mixed(self) -> tuple[int, ...]:
        """The populations whose family is a mixture with something to estimate."""
        return tuple(at for at, one in enumerate(self.families) if len(one.mixture_parts) > 1 and one.unknown_names)

    @property
    def parts(self) -> list[Family]:
        """The families, with each mixture as its components."""
        return [part for family in self.families for _, part in family.mixture_parts]

    @property
    def has_densities_alone(self) -> bool:
        """Whether some density must be checked to integrate to 1."""
        return any(part.has_density_alone for part in self.parts)

    def range_given(self, unknown: Unknown) -> Range:
        """The edges of the user's `Between`."""
        return common_range(*(self.families[at].range_given(unknown.parameter) for at in unknown.populations))

    def closed_edges(self, unknown: Unknown) -> tuple[bool, bool]:
        """Which edges a `Between` sets."""
        given = [self.families[population].range_given(unknown.parameter) for population in unknown.populations]
        low, high = (any(edge is not None for edge in edges) for edges in zip(*given, strict=True))
        return low, high

    @property
    def restricted(self) -> tuple[Unknown, ...]:
        return tuple(one for one in self.unknowns if any(self.closed_edges(one)))

    def relaxed(self) -> "Model":
        """The same model with no `Between`."""
        return Model(tuple(family.without_ranges() for family in self.families), self.data, self.shared)

    def alone(self, population: int) -> "Model":
        return Model((self.families[population],), (self.data[population],))

    @property
    def suspects(self) -> tuple[Unknown, ...]:
        """The unknowns along which the family is not known to be regular. A rate runs off only with one of them."""
        cleared = {*self.moving, *(one for one in self.restricted if all(self.closed_edges(one)))}
        return tuple(
            one for one in self.others if one not in cleared and one.parameter not in self.family_of(one).regular_in
        )

    @property
    def may_simplify(self) -> bool:
        """Whether the likelihood may level off toward a simpler family."""
        return bool(self.suspects or self.moving) or any(self.family_of(one).has_partial_limit for one in self.others)

    @property
    def may_level_off(self) -> bool:
        """Whether the data may leave a plateau in the likelihood of a regular family."""
        return any(data.may_level_off for data in self.every)

    @property
    def has_moving_support(self) -> bool:
        return bool(self.moving)

    @property
    def has_withdrawals(self) -> bool:
        """Whether units were censored at times set for them, so that the number of failures is a matter of chance."""
        return any(data.censors(True) for data in self.every)

    @property
    def may_lack_failures(self) -> bool:
        """Whether there would still be a bound if some population had no failures."""
        return self.has_withdrawals and any(map(self.lone_unknown, self.populations))

    def lone_unknown(self, population: int) -> Unknown | None:
        """The unknown that a population with no failures would still bound, if it may have none and there is one.

        That is its family's first parameter, which moves the whole law, when no other rests on its data alone
        without being confined to a range.
        """
        first = self.first_parameter(population)
        own = [unknown for unknown in self.unknowns if unknown.populations == (population,)]
        own = [unknown for unknown in own if unknown == first or not all(self.closed_edges(unknown))]
        withdrawn = all(data.censors(True) for data in self.data[population])
        return first if withdrawn and own == [first] and not self.has_moving_support else None

    @property
    def shared_lead(self) -> Unknown | None:
        """The leading parameter, if it is shared. Each population then pulls it its own way, by its other parameters."""
        first = self.first_parameter(self.populations[0])
        return first if len(first.populations) == 2 and first in self.unknowns else None

    @property
    def has_common_baseline(self) -> bool:
        """Whether R depends on the ratio of the rates alone."""
        return self.shared.alike and isinstance(self.families[0], Exponent)

    @property
    def has_pivots(self) -> bool:
        return all(data.has_pivots for data in self.every)

    def is_conjugate(self, population: int) -> bool:
        """Whether the population's likelihood is n log(rate) - rate T plus terms free of the rate."""
        family = self.families[population]
        return isinstance(family, Exponent) and not any(
            data.has_tail(not family.natural_tail) for data in self.data[population]
        )

    @property
    def has_gamma_rates(self) -> bool:
        """Whether rate × T is exactly Gamma(n) for every unknown rate."""
        conjugate = all(self.is_conjugate(population) for rate in self.rates for population in rate.populations)
        return bool(self.rates) and conjugate and self.has_pivots

    def data_of(self, unknown: Unknown) -> list[Scheme]:
        return [data for population in unknown.populations for data in self.data[population]]

    def events(self, population: int) -> Array:
        """The number of records or failures."""
        return sum(data.weights().failed.sum() for data in self.data[population])

    def failures(self, population: int) -> Array:
        """The `events`, and the units under a limit; but 0 if all were found failed, which has no maximum either."""
        own, events = self.data[population], self.events(population)
        if not any(data.may_level_off for data in own):
            return events
        under, left = (sum(one.weights().censored(up).sum() for one in own if one.censors(up)) for up in (False, True))
        intervals = [weights for one in own if (weights := one.weights()).between is not None]
        early = sum((one.between * (one.low == -jnp.inf)).sum() for one in intervals)
        return (events + under) * (events - early + left > 0)

    @property
    def slots(self) -> int:
        """The length of all data arrays together: what one evaluation of the likelihood costs."""
        return sum(data.values.shape[-1] for data in self.every)

    def given(self, values: Mapping[Unknown, Array]) -> Distributions:
        """The families with these values filled in. A rate is given as its log."""
        return tuple(
            family.with_values({one.parameter: value for one, value in values.items() if population in one.populations})
            for population, family in enumerate(self.families)
        )

    def extremes(self, unknown: Unknown) -> tuple[Array, Array]:
        """The least event and the greatest observation among the data that bear on a parameter."""
        data_sets = self.data_of(unknown)
        # Indexing, unlike min and max, gives a whole gradient to one of several equal values.
        values = jnp.concatenate([data.values for data in data_sets])
        is_event = jnp.concatenate([data.weights().failed > 0 for data in data_sets])
        is_real = jnp.concatenate([data.units > 0 for data in data_sets])
        least, greatest = jnp.where(is_event, values, jnp.inf), jnp.where(is_real, values, -jnp.inf)
        return values[jnp.argmin(least)], values[jnp.argmax(greatest)]

    def spread(self, unknown: Unknown) -> Array:
        """The distance between the `extremes`, or a positive stand-in if they are equal."""
        least, greatest = self.extremes(unknown)
        return jnp.where(greatest > least, greatest - least, jnp.abs(least) + (least == 0))

    def range_allowed(self, unknown: Unknown) -> Range:
        """The values at which a parameter may be estimated, whatever the data."""
        part, name = self.family_of(unknown).part_for(unknown.parameter)
        bounded = part.bounded_within.get(name, (None, None))
        return common_range(self.declared(unknown).range, bounded, self.range_given(unknown))

    def range_for_data(self, unknown: Unknown, families: Distributions | None = None) -> Range:
        """The values of a `moving` unknown that keep the data inside the support. A `chained` one needs the others'."""
        families = families or self.families
        if unknown not in self.chained:
            return families[unknown.populations[0]].range_for_data(unknown.parameter, *self.extremes(unknown))
        own = [(families[at], self.extremes(unknown._replace(populations=(at,)))) for at in unknown.populations]
        return common_range(*(family.range_for_data(unknown.parameter, *extremes) for family, extremes in own))

    def range_of(self, unknown: Unknown) -> Range:
        """The values of a parameter that are allowed and, unless it is `chained`, keep the data inside the support."""
        if unknown in self.moving and unknown not in self.chained:
            return common_range(self.range_for_data(unknown), self.range_allowed(unknown))
        return self.range_allowed(unknown)

    def with_thresholds_held(self) -> "Model":
        """The model in which each threshold is known, at its estimate."""
        values = {one: self.range_of(one)[0 if self.family_of(one).closed_ends[1] else 1] for one in self.thresholds}
        return Model(self.given(values), self.data, self.shared)

    @property
    def can_condition_on_thresholds(self) -> bool:
        bearing = {population for threshold in self.thresholds for population in threshold.populations}
        return bool(bearing) and self.has_pivots and all(map(self.is_conjugate, bearing))

    def conditioned_on_thresholds(self) -> "Model":
        """The model with each threshold held, and without the one observation that it was set to.

        In a conjugate pairing the other observations are, given that one, data from the same family with
        the threshold there. Counting it as well would credit its rate with an event that had no exposure.
        """
        data = [list(data_sets) for data_sets in self.data]
        for threshold in self.thresholds:
            extreme = self.extremes(threshold)[self.family_of(threshold).closed_ends[1]]
            pending = jnp.array(True)
            for population in threshold.populations:
                for place, one in enumerate(data[population]):
                    there = (one.values == extreme) & (one.weights().density > 0)
                    data[population][place] = one.without(jnp.argmax(there), pending & jnp.any(there))
                    pending &= ~jnp.any(there)
        return Model(self.with_thresholds_held().families, tuple(map(tuple, data)), self.shared)

    def has_valid_data(self) -> Array:
        """What the constructors check on concrete input, as a flag for traced input."""
        checks = [~jnp.isnan(known) for known in jax.tree.leaves(self.families)]
        for family, data_sets in zip(self.families, self.data, strict=True):
            for data in data_sets:
                checks += [data.is_valid(), jnp.all(family.in_support(data.values) | (data.units == 0))]
        return functools.reduce(jnp.logical_and, checks)

    def has_enough_data(self) -> Array:
        enough = [sum(data.size for data in self.data_of(unknown)) >= needed for unknown, needed in self.needs()]
        return jnp.all(jnp.array(enough, bool))

    def needs(self) -> list[tuple[Unknown, int]]:
        """For each group of populations, one of its unknowns and how many it alone must determine."""
        free = [unknown for unknown in self.unknowns if not all(self.closed_edges(unknown))]
        groups = {unknown.populations: unknown for unknown in free}
        return [
            (unknown, sum(set(other.populations) <= set(populations) for other in free))
            for populations, unknown in groups.items()
        ]

    def _changed(self, change: Callable[[Scheme, int], Scheme]) -> "Model":
        data = tuple(tuple(change(one, population) for one in own) for population, own in enumerate(self.data))
        return Model(self.families, data, self.shared)

    def padded(self) -> "Model":
        """The same model in arrays of a few standard lengths, so that new data seldom compile anything."""
        if not is_concrete(self.data):
            return self
        small = max((_standard_length(len(data.values)) for data in self.every if len(data.values) <= 32), default=0)
        return self._changed(lambda data, _: data.padded(max(small, _standard_length(len(data.values)))))

    def for_simulation(self) -> "Model":
        """The same model with one entry for each unit, as `resimulated` needs."""
        expanded = self._changed(lambda data, _: data.expanded())
        return expanded.padded() if is_concrete(self) else expanded

    def canonical(self) -> "Model":
        """The same model, whatever the order of its rows was."""
        return self._changed(lambda data, _: data.canonical())

    def informative(self) -> "Model":
        """The same model less the units that were withdrawn before they could have failed."""
        return self._changed(lambda data, population: data.exposed_beyond(self.families[population].widest_support[0]))

    def resimulated(self, key: Array, distributions: Distributions) -> "Model":
        """The same design, with new data from these distributions."""
        keys = iter(jax.random.split(key, len(self.every)))
        return self._changed(lambda data, population: redrawn(data, next(keys), distributions[population]))


def _standard_length(length: int) -> int:
    """8, 32, then powers of two, and from 1024 on eighths of them, where the waste would be felt."""
    if length <= 32:
        return 8 if length <= 8 else 32
    unit = 2 ** (length - 1).bit_length()
    unit //= 16 if length > 1024 else 1
    return -(-length // unit) * unit
