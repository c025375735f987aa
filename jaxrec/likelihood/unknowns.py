"""The parameters that one or two families leave to be estimated, and what kind each is, whatever the data."""

import inspect
from collections.abc import Callable, Mapping
from typing import NamedTuple

from jaxrec.families.base import Family
from jaxrec.families.constant import as_given
from jaxrec.families.exponent import Exponent
from jaxrec.families.parameters import Declared, Range, common_range
from jaxrec.families.typed import formulas_of
from jaxrec.numerics.arrays import Array

Distributions = tuple[Family, ...]
"""One for each population: the strength's, then the stress's."""

ROLES = ("strength", "stress")


class Unknown(NamedTuple):
    """A parameter to estimate: its public name, its name in the family, and the populations that have it."""

    name: str
    parameter: str
    populations: tuple[int, ...]

    def value_in(self, distributions: Distributions) -> Array:
        return getattr(*distributions[self.populations[0]].part_for(self.parameter))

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


def _closed_edges(families: Distributions, unknown: Unknown) -> tuple[bool, bool]:
    given = [type(families[at]).range_given(families[at], unknown.parameter) for at in unknown.populations]
    return any(low is not None for low, _ in given), any(high is not None for _, high in given)


class Unknowns:
    """The part of a model that follows from its families and what they share."""

    families: Distributions
    shared: Sharing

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
    def has_moving_support(self) -> bool:
        return bool(self.moving)

    @property
    def mixed(self) -> tuple[int, ...]:
        """The populations whose family is a mixture with something to estimate."""
        return tuple(at for at, one in enumerate(self.families) if len(one.mixture_parts) > 1 and one.unknown_names)

    @property
    def mixing_weights(self) -> tuple[Unknown, ...]:
        """The unknowns that belong to a mixture itself, rather than to a component."""
        own = ((one, self.family_of(one)) for one in self.unknowns if one.populations[0] in self.mixed)
        return tuple(one for one, family in own if family.part_for(one.parameter)[0] is family)

    def locates(self, unknown: Unknown) -> bool:
        """Whether it moves the whole of a population's law, or of a component."""
        part, name = self.family_of(unknown).part_for(unknown.parameter)
        return name == part.leading_name or unknown == self.first_parameter(unknown.populations[0])

    @property
    def parts(self) -> list[Family]:
        """The families, with each mixture as its components."""
        return [part for family in self.families for _, part in family.mixture_parts]

    @property
    def has_typed_formulas(self) -> bool:
        """Whether some family is a user's own."""
        return any(map(formulas_of, self.parts))

    def range_given(self, unknown: Unknown) -> Range:
        """The edges of the user's `Between`."""
        return common_range(*(self.families[at].range_given(unknown.parameter) for at in unknown.populations))

    def closed_edges(self, unknown: Unknown) -> tuple[bool, bool]:
        """Which edges a `Between` sets."""
        return _closed_edges(self.families, unknown)

    @property
    def restricted(self) -> tuple[Unknown, ...]:
        families = self.families
        return tuple(one for one in self.unknowns if any(_closed_edges(families, one)))

    def range_allowed(self, unknown: Unknown) -> Range:
        """The values at which a parameter may be estimated, whatever the data."""
        part, name = self.family_of(unknown).part_for(unknown.parameter)
        bounded = part.bounded_within.get(name, (None, None))
        return common_range(self.declared(unknown).range, bounded, self.range_given(unknown))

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
    def has_common_baseline(self) -> bool:
        """Whether R depends on the ratio of the rates alone."""
        return self.shared.alike and isinstance(self.families[0], Exponent)

    def given(self, values: Mapping[Unknown, Array]) -> Distributions:
        """The families with these values filled in. A rate is given as its log."""
        return tuple(
            family.with_values({one.parameter: value for one, value in values.items() if population in one.populations})
            for population, family in enumerate(self.families)
        )
