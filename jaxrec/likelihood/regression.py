"""Tying a model's formulas to its data's covariates: the terms at each row, their centre, and the refusals."""

from collections.abc import Collection, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import Covariates
from jaxrec.covariates.terms import Coding
from jaxrec.data.records import Records, without_covariates
from jaxrec.data.scheme import Scheme
from jaxrec.data.series import TIME
from jaxrec.data.trials import Trials
from jaxrec.data.units import Units, covariates_of
from jaxrec.errors import Action, DataError, quoted_list, shown
from jaxrec.families.base import Family
from jaxrec.families.relation import codings_of, columns_of, relations_of, with_relations
from jaxrec.families.traits import Traits
from jaxrec.likelihood.levels import without_empty_rows
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.preparation import in_canonical_order
from jaxrec.likelihood.unknowns import Unknown
from jaxrec.numerics.arrays import Array, is_concrete, namespace
from jaxrec.numerics.linear import gram_schmidt

_CONSTANT, _COLLINEAR = 1e-12, 1e-8
"""A term is refused if its spread is under the first share of its size, or if the others leave under the second share
of its spread. What is left is then mostly rounding."""


def with_terms(model: Model) -> Model:
    """The model with each formula's terms in its data, and no other covariates.

    It must see the rows as the user gave them, since its refusals name a row.
    """
    if not model.has_covariates:
        return model.map_data(lambda data, _: without_covariates(data))
    _check_structure(model)
    model = model.map_data(lambda data, at: _as_rows(model, without_empty_rows(data), at))
    families = list(model.families)
    terms: dict[str, dict[str, Array]] = {}
    for intercept in model.intercepts:
        family, name = model.family_of(intercept), intercept.parameter
        tables = {
            _place(model, at, index): covariates_of(data) or Covariates({})
            for at in intercept.populations
            for index, data in enumerate(model.data[at])
        }
        coding = Coding.of((given := codings_of(family)[name]).formula, tables, given.unfailed)
        for place, table in tables.items():
            terms[place] = terms.get(place, {}) | (own := coding.terms(table, place))
        relation = relations_of(family)[name]
        known = {_term_named(term, own, coding): one for term, one in relation.known.items()}
        free = tuple(term for term in own if term not in known)
        relation = relation.with_fields(coding=coding, terms=free, slopes=(None,) * len(free), known=known)
        for at in intercept.populations:
            families[at] = with_relations(families[at], {name: relation})

    def filled(data: Any, at: int, index: int) -> Scheme:
        if not (columns := columns_of(families[at])):
            return without_covariates(data)
        return data.with_fields(
            covariates=data.covariates.only(columns).with_fields(terms=terms[_place(model, at, index)])
        )

    data = tuple(tuple(filled(one, at, index) for index, one in enumerate(own)) for at, own in enumerate(model.data))
    return Model(tuple(families), data, model.shared)


def _term_named(name: str, terms: Collection[str], coding: Coding) -> str:
    """The term that a known coefficient is for, however its name is spaced."""
    for term in terms:
        if "".join(term.split()) == "".join(name.split()):
            return term
    cause = f"A coefficient is given for {shown(name)}, which is no term of the formula {coding.formula!r}."
    raise DataError(cause, f"Its terms are {quoted_list(terms)}." if terms else "")


def centred(model: Model) -> Model:
    """The model with each formula centred on the mean of its terms. Terms that are collinear are refused."""
    if not model.has_covariates:
        return model
    model = in_canonical_order(model)
    families = list(model.families)
    for intercept in model.intercepts:
        relation = relations_of(model.family_of(intercept))[intercept.parameter]
        if relation.terms:
            relation = relation.with_fields(centres=tuple(_centres(model, intercept)))
        if relation.known:
            terms, weights = model.terms_of(intercept, relation.known)
            pairs = zip(relation.known.items(), (terms * weights).sum(axis=1), strict=True)
            relation = relation.with_fields(known={term: (slope, centre) for (term, (slope, _)), centre in pairs})
        for at in intercept.populations:
            families[at] = with_relations(families[at], {intercept.parameter: relation})
    return Model(tuple(families), model.data, model.shared)


def _centres(model: Model, intercept: Unknown) -> Array:
    """The mean of each term over the units. They are NaN if traced terms are collinear."""
    terms, weights = model.terms_of(intercept)
    arrays = namespace(terms, weights)
    if arrays is jnp:
        terms, weights = jax.lax.stop_gradient((terms, weights))
    centres = arrays.sum(terms * weights, axis=1)
    spreads = arrays.sqrt(arrays.sum((terms - centres[:, None]) ** 2 * weights, axis=1))
    with np.errstate(all="ignore"):
        loadings, left = gram_schmidt((terms - centres[:, None]) / spreads[:, None], weights)
    is_constant = ~(spreads > _CONSTANT * arrays.abs(centres))
    is_collinear = ~(left > _COLLINEAR)
    if is_concrete(left) and np.any(is_constant | is_collinear):
        relation = relations_of(model.family_of(intercept))[intercept.parameter]
        raise _no_effect(relation.coding, relation.terms, is_constant, is_collinear, loadings)
    return arrays.where(arrays.any(is_constant | is_collinear), np.nan, centres)


def _no_effect(
    coding: Any, names: Sequence[str], is_constant: Array, is_collinear: Array, loadings: Array
) -> DataError:
    where = f"In the formula {coding.formula!r}"
    if np.any(is_constant):
        cause = f"{where}, {names[int(np.argmax(is_constant))]} is the same for every unit, so its effect is unknown."
        return DataError(cause, "leave it out", "add data at other values", Action.KNOW_COEFFICIENT())
    place = int(np.argmax(is_collinear))
    shares = np.linalg.solve(loadings[:place, :place], loadings[:place, place])
    others = " and ".join(name for name, share in zip(names, shares, strict=False) if abs(share) > 1e-6)
    cause = f"{where}, {names[place]} is collinear with {others}: these data cannot tell their effects apart."
    return DataError(cause, "leave one out", "add data at other combinations of values")


def _place(model: Model, population: int, index: int) -> str:
    """What a message calls one data set's covariates."""
    whose = model.whose(population)
    return f"data set {index + 1} of {whose}" if len(model.data[population]) > 1 else whose


def _as_rows(model: Model, data: Scheme, population: int) -> Scheme:
    """A data set with a row of covariates for each of its entries, if its family needs them."""
    family, whose = model.families[population], model.whose(population)
    if not (columns := columns_of(family)):
        return data
    if isinstance(data, Records):
        trials, given = Trials(data), (data.covariates or Covariates({})).columns.get(TIME)
        if TIME in columns and given is not None and is_concrete(given) and np.any(np.diff(given, prepend=0) != 1):
            cause = f"For records, {TIME!r} is the number of the trial, but {whose} have gaps, or such a column."
            raise DataError(cause, "Let the formula use a column with another name, such as one of years.")
        return trials
    if not isinstance(data, Units):
        cause = f"{type(data).__name__} takes no covariates, so {family!r} cannot be fitted to it."
        raise DataError(cause, "Use a Sample, an IntervalSample, or records with their times.")
    if data.covariates is None:
        apart = Action.TWO_FAMILIES() if len(model.populations) == 2 else ""
        cause = f"{family!r} depends on {', '.join(columns)}, but {whose} have no covariates."
        raise DataError(cause, "give them with covariates=", apart)
    return data


def _check_structure(model: Model) -> None:
    for family in model.families:
        _check_support(family)
    for name in model.shared.names:
        if len({tuple(codings_of(family).get(name, Coding(""))[:1]) for family in model.families}) > 1:
            raise DataError(f"The populations cannot share {name}, which has a different formula in each.")


def _check_support(family: Family) -> None:
    """Refuse a formula that would give each row a threshold of its own."""
    motion = Traits(family).support_motion
    for name in codings_of(family):
        if name in motion.endpoints or motion.dependent:
            raise DataError(
                f"{name} cannot follow a formula in {family!r}: its support would end at another value for each row, "
                "and the usual intervals would then not hold.",
                "give the formula to another parameter",
                "use a family such as Normal, Gumbel or GEV, whose loc sets no threshold",
            )
