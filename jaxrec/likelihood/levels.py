"""Setting aside the rows that tell a fit nothing: those with no units, and those of a label at which nothing failed.

Such a label has a coefficient of its own, which the likelihood sends to infinity. Its units are then sure to survive,
so the estimates of everything else are those of the other rows alone.
"""

from typing import Any

import jax
import numpy as np

from jaxrec.covariates.table import with_common_labels
from jaxrec.data.scheme import Scheme
from jaxrec.data.units import Units
from jaxrec.families.relation import Relation, codings_of, relations_of, with_relations
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import is_concrete

Data = tuple[tuple[Scheme, ...], ...]


def without_empty_rows(data: Scheme) -> Scheme:
    """The data with no label or value of a covariate that only rows with a count of 0 have."""
    if not (isinstance(data, Units) and data.covariates and is_concrete(data) and np.any(data.units == 0)):
        return data
    # Each takes the covariates of the row before. Removing it would change the numbers by which messages name rows.
    real = data.units > 0
    sources = np.maximum.accumulate(np.where(real, np.arange(len(real)), np.argmax(real)))
    covariates = jax.tree.map(lambda column: column[sources], data.covariates)
    return data.with_fields(covariates=covariates.without_unused_labels())


def without_unfailed_labels(model: Model, observed: Data) -> Model | None:
    """A model of the data as given, with no units at the labels where nothing failed; None if there are no such."""
    families, data = list(model.families), list(observed)
    for at in model.populations:
        first, family, own = model.first_parameter(at), families[at], observed[at]
        if not first.term or len(first.populations) > 1 or not all(isinstance(one, Units) for one in own):
            continue
        counts, unfailed = _counts(codings_of(family)[first.parameter].main_effects, own)
        if unfailed:
            pairs = zip(own, counts, strict=True)
            data[at] = tuple(one.with_fields(counts=left) for one, left in pairs if np.any(left))
            codings = codings_of(family).items()
            fresh = {
                name: Relation(relations_of(family)[name].formula).with_fields(coding=one._replace(unfailed=unfailed))
                for name, one in codings
            }
            families[at] = with_relations(family, fresh)
    is_reduced = any(new is not old for new, old in zip(data, observed, strict=True))
    return Model(tuple(families), tuple(data), model.shared) if is_reduced else None


def _counts(columns: tuple[str, ...], data_sets: Any) -> tuple[list[np.ndarray], tuple[str, ...]]:
    """Each data set's counts, with 0 at every label that had no failure; and those labels in words."""
    tables = with_common_labels([data.covariates.only(columns) for data in data_sets])
    units, failed = (
        np.concatenate(one) for one in zip(*((d.units, d.weights().failed) for d in data_sets), strict=True)
    )
    table, left, unfailed = jax.tree.map(lambda *parts: np.concatenate(parts), *tables), units, []
    for name in columns if np.any(failed) else ():
        column = table.columns[name]
        for value in np.setdiff1d(column[units > 0], column[failed > 0]):
            unfailed.append(f"{name} = {table.shown(name, np.argmax(column == value))}")
            left = left * (column != value)
    return np.split(left, np.cumsum([len(data.values) for data in data_sets])[:-1]), tuple(unfailed)
