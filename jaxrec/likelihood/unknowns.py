"""The table of the parameters that a model estimates, with the kind, range and owner of each, whatever the data."""

import dataclasses
import enum
import functools
import inspect
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, cast

import jax
import numpy as np
from jax.typing import ArrayLike

from jaxrec.covariates.terms import INTERCEPT, Coding
from jaxrec.families.base import Family
from jaxrec.families.constant import as_given
from jaxrec.families.copula import copula_of
from jaxrec.families.defective import is_defective
from jaxrec.families.dependence import Dependence
from jaxrec.families.exponent import Exponent
from jaxrec.families.parameters import Declared
from jaxrec.families.relation import codings_of, coefficient, columns_of, from_link, relations_of, with_relations
from jaxrec.families.traits import Traits, plain_parts
from jaxrec.families.typed import formulas_of
from jaxrec.families.words import own_name
from jaxrec.numerics.arrays import Array, namespace

Distributions = tuple[Family, ...]
"""A law for each population: the strength's, then the stress's. For paired data, their copula comes third."""

COPULA = 2

ROLES = ("strength", "stress")
ANY_NUMBER = Declared(None, -math.inf, math.inf)


class Kind(enum.Flag):
    """What is special about a parameter. It may be several of these, or none."""

    PLAIN = 0
    LOG = enum.auto()
    """It is the rate of a family or of a mixture's component, and so is held as its log."""
    RATE = enum.auto()
    """It is the rate of a population's own family."""
    SLOPE = enum.auto()
    """It is a formula's coefficient other than the intercept."""
    ENDPOINT = enum.auto()
    """It sets an end of the support, as a Weibull's loc does. Its range keeps that end from the data."""
    DEPENDENT_ENDPOINT = enum.auto()
    """It is an endpoint whose range depends on other unknowns, as a uniform's width depends on its loc."""
    IMPLICIT_ENDPOINT = enum.auto()
    """It is one of several that imply an end of the support, as a GEV's do. No range keeps that from the data."""
    RESTRICTED = enum.auto()
    """It was given as `Between`."""
    SHARE = enum.auto()
    """It is the share of units that can fail."""
    DEPENDENCE = enum.auto()
    """It is the copula's."""


@dataclasses.dataclass(frozen=True, order=True)
class Unknown:
    """A row of a model's table of parameters: its public name, its name in the family, and the populations with it.

    A parameter with a formula has an unknown for each `term`. Its intercept is held as the parameter's own value at
    the centre of the covariates, and only `value_in` gives the coefficient that users see. Rows of related models, such
    as one with its ranges and one without, are equal if they are for the same parameter.
    """

    name: str
    parameter: str
    populations: tuple[int, ...]
    term: str = ""
    kind: Kind = dataclasses.field(default=Kind.PLAIN, compare=False)
    declared: Declared = dataclasses.field(default=ANY_NUMBER, compare=False)
    """The range as it is held, which for an intercept is that of its parameter."""
    closed_edges: tuple[bool, bool] = dataclasses.field(default=(False, False), compare=False)
    """Whether the estimate may lie on the lower edge of the range, and on the upper, as with a `Between`."""

    @property
    def is_slope(self) -> bool:
        return Kind.SLOPE in self.kind

    @property
    def is_logged(self) -> bool:
        return Kind.LOG in self.kind

    @property
    def is_rate(self) -> bool:
        return Kind.RATE in self.kind

    @property
    def declared_to_users(self) -> Declared:
        """The range of `value_in`."""
        return ANY_NUMBER if self.term else self.declared

    @property
    def bare_name(self) -> str:
        """The public name without its population."""
        if Kind.DEPENDENCE in self.kind:
            return self.name
        return f"{self.parameter}.{self.term}" if self.term else self.parameter

    def owner_in(self, families: Distributions) -> tuple[Family, str]:
        """The family that holds the parameter, which may be a component of a population's; and its name there."""
        return Traits(families[self.populations[0]]).part_for(self.parameter)

    def value_in(self, distributions: Distributions) -> Array:
        """The value that users see."""
        law = distributions[self.populations[0]]
        return coefficient(law, self.parameter, self.term) if self.term else getattr(*self.owner_in(distributions))

    def stored_in(self, distributions: Distributions) -> Array:
        """The parameter's value as `Model.given` takes it, which for a rate is its log."""
        if self.is_slope:
            return self.value_in(distributions)
        owner, name = self.owner_in(distributions)
        return getattr(owner, "log_rate" if self.is_logged else name)

    def of_populations(self, *populations: int) -> "Unknown":
        return dataclasses.replace(self, populations=populations)

    def for_term(self, term: str) -> "Unknown":
        """The row for one term of this parameter's formula; with none, that of its value at stated conditions."""
        stem = self.name.removesuffix(f".{self.term}") if self.term else self.name
        found = dataclasses.replace(self, name=f"{stem}.{term}" if term else stem, term=term)
        if term in ("", INTERCEPT):
            return found
        kind = self.kind & ~(Kind.LOG | Kind.RATE | Kind.IMPLICIT_ENDPOINT) | Kind.SLOPE
        return dataclasses.replace(found, kind=kind, declared=ANY_NUMBER)


class Sharing(NamedTuple):
    """The parameters that two populations have in common."""

    names: frozenset[str] = frozenset()
    alike: bool = False
    """Whether the populations are of one family, and differ in its leading parameter alone."""


def dependence_in(laws: Distributions) -> Dependence | None:
    """The copula, if these are the laws of paired data."""
    return cast(Dependence, laws[COPULA]) if len(laws) > COPULA else None


def by_role(function: Callable[..., Array], distributions: Distributions) -> Array:
    """Call a user's function of the distributions: by name if it has the arguments strength and stress.

    It gets the copula only if it has an argument of that name.
    """
    laws, copula = list(map(as_given, distributions[:COPULA])), dependence_in(distributions)
    names = set(inspect.signature(function).parameters) if len(laws) == 2 else set()
    paired = {"copula": copula_of(copula)} if copula is not None and "copula" in names else {}
    if set(ROLES) <= names:
        return function(**dict(zip(ROLES, laws, strict=True)), **paired)
    return function(*laws, **paired)


def row_for(families: Distributions, shared: Sharing, population: int, parameter: str) -> Unknown:
    """A population's parameter, known or not, under the name that users know it by."""
    family, is_shared = families[population], len(families) > 1 and parameter in shared.names
    if isinstance(family, Dependence):
        declared = Traits(family).declared_parameters()[parameter]
        return Unknown(f"copula.{parameter}", parameter, (COPULA,), "", Kind.DEPENDENCE, declared, family.closed_edges)
    name = parameter if len(families) == 1 or is_shared else f"{ROLES[population]}.{parameter}"
    populations, traits = (0, 1) if is_shared else (population,), Traits(family)
    (owner, own), motion = traits.part_for(parameter), traits.support_motion
    edges = [Traits(families[at]).range_given(parameter) for at in populations]
    closed = any(low is not None for low, _ in edges), any(high is not None for _, high in edges)
    kinds = {
        Kind.LOG: own == "rate" and isinstance(owner, Exponent),
        Kind.RATE: parameter == "rate" and isinstance(family, Exponent),
        Kind.ENDPOINT: parameter in motion.endpoints,
        Kind.DEPENDENT_ENDPOINT: parameter in motion.dependent,
        Kind.IMPLICIT_ENDPOINT: parameter in motion.implicit,
        Kind.RESTRICTED: any(closed),
        Kind.SHARE: is_defective(owner),
    }
    kind = functools.reduce(operator.or_, (one for one, holds in kinds.items() if holds), Kind.PLAIN)
    found = Unknown(
        name, parameter, populations, "", kind, traits.accepted_parameters().get(parameter, ANY_NUMBER), closed
    )
    return found.for_term(INTERCEPT) if parameter in codings_of(family) else found


@functools.lru_cache(256)
def _table(structure: Any, shared: Sharing, *shapes: tuple[int, ...]) -> tuple[Unknown, ...]:
    """The table of parameters. It follows from the families' structure, and so is built once for each."""
    families = jax.tree.unflatten(structure, map(np.ones, shapes))
    rows = [
        row_for(families, shared, at, name) for at, one in enumerate(families) for name in Traits(one).unknown_names
    ]
    rows = [one for own in rows for one in (own, *_slopes(families, own))]
    return tuple(sorted(dict.fromkeys(rows), key=lambda unknown: len(unknown.populations)))


def _slopes(families: Distributions, intercept: Unknown) -> list[Unknown]:
    if not intercept.term:
        return []
    return list(map(intercept.for_term, relations_of(families[intercept.populations[0]])[intercept.parameter].terms))


def _with_slopes(family: Family, slopes: Mapping[tuple[str, str], ArrayLike]) -> Family:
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
    if role in ROLES and len(families) > 1:
        return f"{role}.{own_name(families[ROLES.index(role)], rest)}" if rest else name
    meant = {own_name(one, name) for one in families[:COPULA] if Traits(one).unknown_names}
    return meant.pop() if len(meant) == 1 else name


class Unknowns:
    """The part of a model that follows from its families and what they share: its unknowns, and the kind of each."""

    families: Distributions
    shared: Sharing

    @property
    def margins(self) -> Distributions:
        """The family of each population, without any copula."""
        return self.families[:COPULA]

    @property
    def copula(self) -> Dependence | None:
        return dependence_in(self.families)

    def locate(self, population: int, parameter: str) -> Unknown:
        """A population's parameter as an `Unknown`, under the name that users know it by."""
        return row_for(self.families, self.shared, population, parameter)

    @property
    def unknowns(self) -> tuple[Unknown, ...]:
        """The parameters to estimate: each population's own, and then the shared ones."""
        leaves, structure = jax.tree.flatten(self.families)
        return _table(structure, self.shared, *map(np.shape, leaves))

    def of_kind(self, kind: Kind) -> tuple[Unknown, ...]:
        return tuple(one for one in self.unknowns if kind in one.kind)

    @property
    def shared_unknowns(self) -> tuple[Unknown, ...]:
        """Those that are estimated once for both populations."""
        return tuple(one for one in self.unknowns if len(one.populations) == 2)

    def first_parameter(self, population: int) -> Unknown:
        """A population's leading parameter, which moves its whole law."""
        return self.locate(population, Traits(self.families[population]).leading_name)

    def family_of(self, unknown: Unknown) -> Family:
        return self.families[unknown.populations[0]]

    @property
    def has_covariates(self) -> bool:
        """Whether some parameter follows a formula."""
        return any(map(relations_of, self.families))

    @property
    def codings(self) -> list[Coding]:
        """How each formula makes its terms."""
        return [one for family in self.families for one in codings_of(family).values()]

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the covariates that the formulas use."""
        return columns_of(*self.families)

    @property
    def regressions(self) -> tuple[int, ...]:
        """The populations that depend on a covariate."""
        return tuple(at for at, one in enumerate(self.families) if columns_of(one))

    @property
    def intercepts(self) -> tuple[Unknown, ...]:
        """The unknown that stands for each parameter with a formula."""
        return tuple(one for one in self.unknowns if one.term == INTERCEPT)

    def slopes_of(self, intercept: Unknown) -> list[Unknown]:
        return _slopes(self.families, intercept)

    @property
    def rates(self) -> tuple[Unknown, ...]:
        return self.of_kind(Kind.RATE)

    @property
    def rates_as_scales(self) -> tuple[Unknown, ...]:
        """The intercepts of scales that are another form of a rate, as a Weibull's is if its shape has no formula."""
        own = ((one, self.family_of(one)) for one in self.intercepts if len(one.populations) == 1)
        return tuple(
            one
            for one, family in own
            if one.parameter not in Traits(family).declared_parameters() and len(relations_of(family)) == 1
        )

    @property
    def others(self) -> tuple[Unknown, ...]:
        """The unknowns that are not `rates`."""
        return tuple(unknown for unknown in self.unknowns if not unknown.is_rate)

    @property
    def endpoints(self) -> tuple[Unknown, ...]:
        return self.of_kind(Kind.ENDPOINT)

    @property
    def dependent_endpoints(self) -> tuple[Unknown, ...]:
        return self.of_kind(Kind.DEPENDENT_ENDPOINT)

    @property
    def implicit_endpoints(self) -> tuple[Unknown, ...]:
        return self.of_kind(Kind.IMPLICIT_ENDPOINT)

    @property
    def restricted(self) -> tuple[Unknown, ...]:
        return self.of_kind(Kind.RESTRICTED)

    @property
    def shares(self) -> tuple[Unknown, ...]:
        return self.of_kind(Kind.SHARE)

    @property
    def dependences(self) -> tuple[Unknown, ...]:
        return self.of_kind(Kind.DEPENDENCE)

    @property
    def mixed(self) -> tuple[int, ...]:
        """The populations whose family is a mixture with something to estimate."""
        return tuple(
            at
            for at, one in enumerate(self.families)
            if len(Traits(one).mixture_parts) > 1 and Traits(one).unknown_names
        )

    @property
    def defective(self) -> tuple[int, ...]:
        """The populations in which only a share can fail, and whose family has something to estimate."""
        return tuple(at for at, one in enumerate(self.families) if is_defective(one) and Traits(one).unknown_names)

    @property
    def competing(self) -> tuple[int, ...]:
        """The populations whose units fail from competing causes, and whose family has something to estimate."""
        return tuple(at for at, one in enumerate(self.families) if Traits(one).causes and Traits(one).unknown_names)

    @property
    def parts(self) -> list[Family]:
        """The families, with each mixture or defective family as its components."""
        return [part for family in self.margins for _, part in Traits(family).mixture_parts]

    @property
    def has_typed_formulas(self) -> bool:
        """Whether some family is a user's own."""
        return any(formulas_of(part) for family in self.margins for part in plain_parts(family))

    @property
    def spreads_apart(self) -> tuple[str, ...]:
        """For two populations of one family, the parameters besides the leading one that each estimates for itself."""
        if len(self.families) == 1 or type(one := self.families[0]) is not type(other := self.families[1]):
            return ()
        apart = set(Traits(other).unknown_names) - self.shared.names - {Traits(one).leading_name}
        return tuple(name for name in Traits(one).unknown_names if name in apart and Traits(one).leading_name)

    @property
    def has_common_baseline(self) -> bool:
        """Whether R depends on the ratio of the rates alone."""
        return self.shared.alike and isinstance(self.families[0], Exponent) and self.copula is None

    def given(self, values: Mapping[Unknown, ArrayLike]) -> Distributions:
        """The families with these values filled in. A rate is given as its log."""
        laws = []
        for population, family in enumerate(self.families):
            own = [(one, value) for one, value in values.items() if population in one.populations]
            law = Traits(family).with_values({one.parameter: value for one, value in own if not one.is_slope})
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
            elif one.is_logged:
                value = namespace(value).log(value)
            stored[one] = value
        return stored
