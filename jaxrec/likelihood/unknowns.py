"""The parameters that one or two families leave to be estimated, and what kind each is, whatever the data."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from jaxrec.covariates.terms import INTERCEPT
from jaxrec.families.base import Family
from jaxrec.families.constant import as_given
from jaxrec.families.defective import is_defective
from jaxrec.families.exponent import Exponent
from jaxrec.families.parameters import Declared
from jaxrec.families.relation import codings_of, coefficient, from_link, relations_of, with_relations
from jaxrec.families.typed import formulas_of
from jaxrec.families.words import own_name
from jaxrec.numerics.arrays import Array, namespace

Distributions = tuple[Family, ...]
"""A law for each population: the strength's, then the stress's."""

ROLES = ("strength", "stress")
ANY_NUMBER = Declared(None, -math.inf, math.inf)


class Unknown(NamedTuple):
    """A parameter to estimate: its public name, its name in the family, and the populations that have it.

    A parameter with a formula has an unknown for each `term`. Its intercept is held as the parameter's own value at
    the centre of the covariates, and only `value_in` gives the coefficient that users see.
    """

    name: str
    parameter: str
    populations: tuple[int, ...]
    term: str = ""

    @property
    def is_slope(self) -> bool:
        return self.term not in ("", INTERCEPT)

    @property
    def bare_name(self) -> str:
        """The public name without its population."""
        return f"{self.parameter}.{self.term}" if self.term else self.parameter

    def value_in(self, distributions: Distributions) -> Array:
        """The value that users see."""
        law = distributions[self.populations[0]]
        return coefficient(law, self.parameter, self.term) if self.term else getattr(*law.part_for(self.parameter))

    def is_logged_in(self, families: Distributions) -> bool:
        """Whether the parameter is the rate of a family or of a mixture's component, and so is held as its log."""
        part, name = families[self.populations[0]].part_for(self.parameter)
        return name == "rate" and isinstance(part, Exponent) and not self.is_slope

    def stored_in(self, distributions: Distributions) -> Array:
        """The parameter's value as `Model.given` takes it, which for a rate is its log."""
        if self.is_slope:
            return self.value_in(distributions)
        part, name = distributions[self.populations[0]].part_for(self.parameter)
        return getattr(part, "log_rate" if self.is_logged_in(distributions) else name)

    def for_term(self, term: str) -> "Unknown":
        """The unknown for one term of this parameter's formula."""
        stem = self.name.removesuffix(f".{self.term}") if self.term else self.name
        return self._replace(name=f"{stem}.{term}", term=term)


class Sharing(NamedTuple):
    """The parameters that two populations have in common."""

    names: frozenset[str] = frozenset()
    alike: bool = False
    """Whether the populations are of one family, and differ in its leading parameter alone."""


def by_role(function: Callable[..., Array], distributions: Distributions) -> Array:
    """Call a user's function of the distributions: by name if it has the arguments strength and stress."""
    laws = list(map(as_given, distributions))
    if len(laws) == 2 and set(ROLES) <= set(inspect.signature(function).parameters):
        return function(**dict(zip(ROLES, laws, strict=True)))
    return function(*laws)


def _locate(families: Distributions, shared: Sharing, population: int, parameter: str) -> Unknown:
    """`Unknowns.locate`, as a function: looking up a module's method would cost more than all of its work."""
    if len(families) == 1:
        found = Unknown(parameter, parameter, (0,))
    elif parameter in shared.names:
        found = Unknown(parameter, parameter, (0, 1))
    else:
        found = Unknown(f"{ROLES[population]}.{parameter}", parameter, (population,))
    return found.for_term(INTERCEPT) if parameter in codings_of(families[population]) else found


def _slopes(families: Distributions, intercept: Unknown) -> list[Unknown]:
    if not intercept.term:
        return []
    return list(map(intercept.for_term, relations_of(families[intercept.populations[0]])[intercept.parameter].terms))


def _with_slopes(family: Family, slopes: Mapping[tuple[str, str], Array]) -> Family:
    """The family with the slopes filled in that are given here by parameter and term."""
    filled = {
        name: one.with_fields(
            slopes=tuple(slopes.get((name, term), old) for term, old in zip(one.terms, one.slopes, strict=True))
        )
        for name, one in relations_of(family).items()
    }
    return with_relations(family, filled)


def respelled(families: Distributions, name: Any) -> Any:
    """A user's name for a parameter, such as "strength.beta", without its synonym if the families agree on it."""
    if not isinstance(name, str):
        return name
    role, _, rest = name.partition(".")
    if role in ROLES and len(families) == 2:
        return f"{role}.{own_name(families[ROLES.index(role)], rest)}" if rest else name
    meant = {own_name(one, name) for one in families if one.unknown_names}
    return meant.pop() if len(meant) == 1 else name


def _closed_edges(families: Distributions, unknown: Unknown) -> tuple[bool, bool]:
    given = [type(families[at]).range_given(families[at], unknown.parameter) for at in unknown.populations]
    return any(low is not None for low, _ in given), any(high is not None for _, high in given)


class Unknowns:
    """The part of a model that follows from its families and what they share: its unknowns, and the kind of each."""

    families: Distributions
    shared: Sharing

    def locate(self, population: int, parameter: str) -> Unknown:
        """A population's parameter as an `Unknown`, under the name that users know it by."""
        return _locate(self.families, self.shared, population, parameter)

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        """The parameters to estimate: each population's own, and then the shared ones."""
        families, shared = self.families, self.shared
        found = [_locate(families, shared, at, name) for at, one in enumerate(families) for name in one.unknown_names]
        found = [one for own in found for one in (own, *_slopes(families, own))]
        return tuple(sorted(dict.fromkeys(found), key=lambda unknown: len(unknown.populations)))

    def first_parameter(self, population: int) -> Unknown:
        """A population's leading parameter, which moves its whole law."""
        return self.locate(population, self.families[population].leading_name)

    def family_of(self, unknown: Unknown) -> Family:
        return self.families[unknown.populations[0]]

    def declared(self, unknown: Unknown) -> Declared:
        """The range of an unknown as it is held, which for an intercept is that of its parameter."""
        return ANY_NUMBER if unknown.is_slope else self.family_of(unknown).accepted_parameters()[unknown.parameter]

    def declared_to_users(self, unknown: Unknown) -> Declared:
        """The range of `Unknown.value_in`."""
        return ANY_NUMBER if unknown.term else self.declared(unknown)

    @property
    def has_covariates(self) -> bool:
        """Whether some parameter follows a formula."""
        return any(map(relations_of, self.families))

    @property
    def intercepts(self) -> tuple[Unknown, ...]:
        """The unknown that stands for each parameter with a formula."""
        return tuple(one for one in self.unknowns if one.term == INTERCEPT)

    def slopes_of(self, intercept: Unknown) -> list[Unknown]:
        return _slopes(self.families, intercept)

    def is_rate(self, unknown: Unknown) -> bool:
        return unknown.parameter == "rate" and isinstance(self.family_of(unknown), Exponent) and not unknown.is_slope

    @property
    def rates(self) -> tuple[Unknown, ...]:
        """The unknown rates of hazard families and reversed hazard families."""
        return tuple(unknown for unknown in self.unknowns if self.is_rate(unknown))

    @property
    def rates_as_scales(self) -> tuple[Unknown, ...]:
        """The intercepts of scales that are another form of a rate, as a Weibull's is if its shape has no formula."""
        own = ((one, self.family_of(one)) for one in self.intercepts if len(one.populations) == 1)
        return tuple(
            one
            for one, family in own
            if one.parameter not in family.declared_parameters() and len(relations_of(family)) == 1
        )

    @property
    def others(self) -> tuple[Unknown, ...]:
        """The unknowns that are not `rates`."""
        return tuple(unknown for unknown in self.unknowns if not self.is_rate(unknown))

    @property
    def endpoints(self) -> tuple[Unknown, ...]:
        """The unknowns that set an end of the support, such as a Weibull's loc. A range keeps each from the data."""
        return tuple(one for one in self.unknowns if one.parameter in self.family_of(one).support_motion.endpoints)

    @property
    def dependent_endpoints(self) -> tuple[Unknown, ...]:
        """The `endpoints` whose range depends on other unknowns, as a uniform's width depends on its loc."""
        return tuple(one for one in self.endpoints if one.parameter in self.family_of(one).support_motion.dependent)

    @property
    def implicit_endpoints(self) -> tuple[Unknown, ...]:
        """The unknowns that together imply an end of the support, as a GEV's do. No range keeps it from the data."""
        own = (one for one in self.unknowns if not one.is_slope)
        return tuple(one for one in own if one.parameter in self.family_of(one).support_motion.implicit)

    @property
    def mixed(self) -> tuple[int, ...]:
        """The populations whose family is a mixture with something to estimate."""
        return tuple(at for at, one in enumerate(self.families) if len(one.mixture_parts) > 1 and one.unknown_names)

    @property
    def defective(self) -> tuple[int, ...]:
        """The populations in which only a share can fail, and whose family has something to estimate."""
        return tuple(at for at, one in enumerate(self.families) if is_defective(one) and one.unknown_names)

    @property
    def shares(self) -> tuple[Unknown, ...]:
        """The unknown shares of defective families."""
        return tuple(one for one in self.unknowns if is_defective(self.family_of(one).part_for(one.parameter)[0]))

    @property
    def parts(self) -> list[Family]:
        """The families, with each mixture or defective family as its components."""
        return [part for family in self.families for _, part in family.mixture_parts]

    @property
    def has_typed_formulas(self) -> bool:
        """Whether some family is a user's own."""
        return any(map(formulas_of, self.parts))

    def closed_edges(self, unknown: Unknown) -> tuple[bool, bool]:
        """Whether a `Between` sets the lower edge of an unknown's range, and whether it sets the upper."""
        return _closed_edges(self.families, unknown)

    @property
    def restricted(self) -> tuple[Unknown, ...]:
        """The unknowns that were given as `Between`."""
        families = self.families
        return tuple(one for one in self.unknowns if any(_closed_edges(families, one)))

    @property
    def spreads_apart(self) -> tuple[str, ...]:
        """For two populations of one family, the parameters besides the leading one that each estimates for itself."""
        if len(self.families) == 1 or type(one := self.families[0]) is not type(other := self.families[1]):
            return ()
        apart = set(other.unknown_names) - self.shared.names - {one.leading_name}
        return tuple(name for name in one.unknown_names if name in apart and one.leading_name)

    @property
    def has_common_baseline(self) -> bool:
        """Whether R depends on the ratio of the rates alone."""
        return self.shared.alike and isinstance(self.families[0], Exponent)

    def given(self, values: Mapping[Unknown, Array]) -> Distributions:
        """The families with these values filled in. A rate is given as its log."""
        laws = []
        for population, family in enumerate(self.families):
            own = [(one, value) for one, value in values.items() if population in one.populations]
            law = family.with_values({one.parameter: value for one, value in own if not one.is_slope})
            laws.append(_with_slopes(law, {(one.parameter, one.term): value for one, value in own if one.is_slope}))
        return tuple(laws)

    def stored_from(self, values: Mapping[Unknown, Array]) -> dict[Unknown, Array]:
        """Values of all the unknowns as `given` takes them, from those that users see."""
        slopes = self.given({one: value for one, value in values.items() if one.is_slope})
        stored = {}
        for one, value in values.items():
            if one.term == INTERCEPT:
                law = slopes[one.populations[0]]
                value = from_link(law, one.parameter, value - relations_of(law)[one.parameter].shift(None))
            elif one.is_logged_in(self.families):
                value = namespace(value).log(value)
            stored[one] = value
        return stored
