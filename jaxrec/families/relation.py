"""Parameters that follow a formula of covariates.

A family holds such a parameter at the *centre* of the data's covariates, where it is an ordinary unknown. A `Relation`
beside it holds the slopes that move it from there. So all that a family knows of its parameters, such as where to start
a search, serves with covariates too.
"""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import equinox as eqx
import jax
import numpy as np

from jaxrec.covariates.factors import require_known_operations
from jaxrec.covariates.syntax import parse
from jaxrec.covariates.terms import INTERCEPT, Coding
from jaxrec.errors import DataError
from jaxrec.families.parameters import Declared, checked, spelled
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import Array, as_array, is_number, namespace
from jaxrec.numerics.trees import Module

Law = TypeVar("Law", bound=Module)
_MANY_TERMS = 4
"""From this many terms on, their sum is a matrix product. XLA would repeat a plain sum for each second derivative."""


class Formula(eqx.Module):
    """A formula of covariates for a parameter to follow. Give it in place of the parameter's value.

    The formula gives the parameter itself if that may be any real number, its log if it is positive, and its logit if
    it is bounded: g(parameter) = β₀ + β₁ z₁ + β₂ z₂ + ..., where each z is a term.

    Args:
        text: The terms, in the syntax of formulaic: `a + b`, `a * b`, `log(a)`, `I(a ** 2)`, and columns of labels.
            `arrhenius(c)` is 11604.518 / (c + 273.15), for a temperature in °C.
        known: Coefficients that are not to be estimated, by term. `{"arrhenius(celsius)": 0.7}` is an activation energy
            of 0.7 eV, in the formula of a scale or of a lognormal's mu.

    >>> data = rec.Sample([410, 650, 95, 160, 22, 31], covariates={"volts": [10, 10, 20, 20, 40, 40]})
    >>> fit = rec.Lifetime(data, rec.LogNormal(mu=rec.Formula("log(volts)"))).fit()
    >>> print(f"{fit.parameters['mu.log(volts)']:.2f} {fit.at(volts=5).quantile(0.5).estimate:.0f}")
    -2.15 2342
    """

    text: str = eqx.field(static=True)
    known: dict[str, Array]

    def __init__(self, text: str, known: Mapping[str, Any] | None = None) -> None:
        if not isinstance(text, str):
            raise DataError(f"A formula is text, such as Formula('log(volts)'); got {type(text).__name__}.")
        for product in parse(text):
            for factor in product:
                require_known_operations(factor)
        if not isinstance(known, Mapping | None) or not all(map(is_number, (known or {}).values())):
            raise DataError(
                f"known is a dict of numbers by term, such as {{'arrhenius(celsius)': 0.7}}; got {known!r}."
            )
        self.text = text
        self.known = {
            str(term): checked("Formula", str(term), value, Declared(None, -math.inf, math.inf))  # type: ignore[misc]
            for term, value in (known or {}).items()
        }

    def __repr__(self) -> str:
        known = ", ".join(f"{term!r}: {spelled(value)}" for term, value in self.known.items())
        return f"Formula({self.text!r}, known={{{known}}})" if known else f"Formula({self.text!r})"


class Relation(Module):
    """How one parameter moves with the covariates: its link changes by Σ slope × (term - centre).

    With no `coding` the parameter has no formula, and is only held fixed while others move.
    """

    coding: Coding | None = eqx.field(static=True)
    terms: tuple[str, ...] = eqx.field(static=True)
    centres: tuple[Array, ...]
    slopes: tuple[Array, ...]
    """Each is None until it is estimated."""
    known: dict[str, tuple[Array, Array]]
    """The slope and the centre of each term whose slope was given. Those are not among the `terms`."""

    def __init__(self, formula: Formula | None) -> None:
        self.coding = None if formula is None else Coding(formula.text)
        self.terms, self.centres, self.slopes = (), (), ()
        self.known = {term: (slope, 0 * slope) for term, slope in formula.known.items()} if formula else {}

    @property
    def formula(self) -> Formula:
        """The formula as it was given."""
        assert self.coding is not None
        return Formula(self.coding.formula, {term: slope for term, (slope, _) in self.known.items()})

    def shift(self, terms: Mapping[str, Array] | None) -> Array | float:
        """The change in the parameter's link from the centre to these values of the terms, or with None to 0."""
        estimated = self._estimated_shift(terms)
        known = ((slope, 0.0 if terms is None else terms[name], centre) for name, (slope, centre) in self.known.items())
        return sum((slope * (term - centre) for slope, term, centre in known), estimated)

    def _estimated_shift(self, terms: Mapping[str, Array] | None) -> Array | float:
        distances = [
            (0.0 if terms is None else terms[name]) - one for name, one in zip(self.terms, self.centres, strict=True)
        ]
        if len(distances) < _MANY_TERMS or np.ndim(self.slopes[0]):
            return sum(slope * distance for slope, distance in zip(self.slopes, distances, strict=True))
        arrays = namespace(self.slopes, distances)
        return arrays.tensordot(arrays.stack(self.slopes), arrays.stack(distances), 1)


def relations_of(law: Any) -> dict[str, Relation]:
    """Each parameter of a family that moves with covariates, or is held while others do."""
    return Traits(law).relations or {}


def codings_of(law: Any) -> dict[str, Coding]:
    """The formula of each parameter that has one."""
    return {name: one.coding for name, one in relations_of(law).items() if one.coding}


def columns_of(*laws: Any) -> tuple[str, ...]:
    """The names of the covariates that these families depend on."""
    return tuple(dict.fromkeys(name for law in laws for one in codings_of(law).values() for name in one.columns))


def with_relations(law: Law, relations: Mapping[str, Relation]) -> Law:
    """A copy of the family with some of its relations replaced."""
    return law.with_fields(_relations=relations_of(law) | dict(relations)) if relations else law


def at_centre(law: Law) -> Law:
    """The plain family that holds at the centre of the covariates."""
    return law.with_fields(_relations=None) if relations_of(law) else law


def at_terms(law: Any, terms: Mapping[str, Array]) -> Any:
    """The plain family at these values of the terms, with an array for each parameter that moves.

    A rate or a scale that is not yet known counts as 1 at the centre.
    """
    values = {
        name: from_link(law, name, link_of(law, name) + one.shift(terms)) for name, one in relations_of(law).items()
    }
    return Traits(at_centre(law)).with_values(values) if values else law


def coefficient(law: Any, name: str, term: str) -> Array:
    """A coefficient of a parameter's formula, in the user's units."""
    relation = relations_of(law)[name]
    if term == INTERCEPT:
        return link_of(law, name) + relation.shift(None)
    return relation.slopes[relation.terms.index(term)]


def _is_held_as_log(law: Any, name: str) -> bool:
    return name == "rate" and "log_rate" in law.__dataclass_fields__


def link_of(law: Any, name: str) -> Array:
    """A parameter on the scale that a formula gives: itself, its log or its logit."""
    if _is_held_as_log(law, name):
        return as_array(0.0) if law.log_rate is None else law.log_rate
    (_, low, high), value = Traits(law).accepted_parameters()[name], getattr(law, name)
    if value is None or (math.isinf(low) and math.isinf(high)):
        return as_array(0.0) if value is None else value
    log = namespace(value).log
    return as_array((0.0 if math.isinf(low) else log(value - low)) - (0.0 if math.isinf(high) else log(high - value)))


def from_link(law: Any, name: str, linked: Array) -> Array:
    """The inverse of `link_of`, as `Family.with_values` takes it."""
    _, low, high = Traits(law).accepted_parameters()[name]
    if _is_held_as_log(law, name) or (math.isinf(low) and math.isinf(high)):
        return linked
    arrays = namespace(linked)
    with np.errstate(over="ignore"):
        if math.isinf(low):
            return high - arrays.exp(-linked)
        if math.isinf(high):
            # With no sum between them, the compiler cancels this exp against the log that most families take.
            return low + arrays.exp(linked) if low else arrays.exp(linked)
        return low + (high - low) * (1 / (1 + np.exp(-linked)) if arrays is np else jax.nn.sigmoid(linked))


def log_link_slope(law: Any, name: str) -> Array | float:
    """The log of the derivative of `link_of` in the parameter, up to a constant."""
    if _is_held_as_log(law, name):
        return -law.log_rate
    value = getattr(law, name)
    return -sum(
        jax.numpy.log(abs(value - end)) for end in Traits(law).accepted_parameters()[name].range if end is not None
    )


def link_words(name: str, declared: Declared) -> str:
    """A parameter's link as a report writes it, such as log(scale)."""
    _, low, high = declared
    if math.isinf(low):
        return name if math.isinf(high) else f"-log({high:g} - {name})"
    above = f"{name} - {low:g}".replace("- -", "+ ") if low else name
    if math.isinf(high):
        return f"log({above})"
    return f"logit({name})" if (low, high) == (0, 1) else f"log(({above}) / ({high:g} - {name}))"
