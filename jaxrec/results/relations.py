"""What a report says of a model's formulas: their equations, their effects in the user's units, and their reach."""

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxrec.covariates.factors import ABSOLUTE_ZERO, KELVIN_PER_ELECTRONVOLT
from jaxrec.covariates.table import Covariates, with_common_labels
from jaxrec.errors import Problem
from jaxrec.families.relation import at_terms, columns_of, link_words, relations_of
from jaxrec.families.traits import Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import ROLES, Distributions
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.report.answers import Conditions, conditions_in_words
from jaxrec.report.numbers import number
from jaxrec.report.page import Rows
from jaxrec.results.conditions import read_conditions, shape_of

_MOST_LISTED = 8
"""The most labels, or sets of conditions, that a report goes through one by one."""
_median = compiled_lightly(lambda law, terms: Traits(at_terms(law, terms)).at_log_odds(as_array(np.zeros(()))))


def observed(model: Model, population: int, failed: bool = False) -> Covariates:
    """The covariates of all of a population's rows that have units, or units that `failed`, as one table."""
    data_sets: Any = model.data[population]
    real = np.concatenate([(data.weights().failed if failed else data.units) > 0 for data in data_sets])
    tables = with_common_labels([data.covariates for data in data_sets])
    return jax.tree.map(lambda *columns: np.concatenate(columns)[real], *tables)


def cell(table: Covariates, name: str, value: Array | float) -> float | str:
    """A value of a column as the user would give it."""
    return labels[int(value)] if (labels := table.labels_of(name)) else float(value)


def typical(table: Covariates) -> dict[str, float | str]:
    """For each column, a middle value among those that the data have."""
    return {name: cell(table, name, np.sort(one)[(len(one) - 1) // 2]) for name, one in table.columns.items()}


def typical_conditions(model: Model) -> dict[str, float | str]:
    """The `typical` value of each of a model's covariates."""
    tables = (observed(model, at) for at in model.regressions)
    return {name: value for table in tables for name, value in typical(table).items()}


def is_categorical(model: Model, name: str) -> bool:
    return any(name in one.categorical_columns for one in model.codings)


def listed(conditions: Covariates | None, most: int = _MOST_LISTED) -> list[Conditions]:
    """Each set of the conditions that were stated; none if there are too many for a report."""
    if conditions is None or np.prod(shape := shape_of(conditions)) > most:
        return []
    columns = conditions.columns.items()
    return [tuple((name, cell(conditions, name, one[at])) for name, one in columns) for at in np.ndindex(shape)]


def equations(model: Model, laws: Distributions) -> Rows:
    """A row for each formula, with its fitted coefficients."""
    rows: Rows = []
    for intercept in model.intercepts:
        side = intercept.name.removesuffix(intercept.bare_name).replace(".", ": ")
        slopes = {one.term: one.value_in(laws) for one in model.slopes_of(intercept)}
        style = f".{_digits(list(slopes.values()), model.terms_of(intercept)[0]) if slopes else 6}g"
        text = f"{side}{link_words(intercept.parameter, intercept.declared)} = {intercept.value_in(laws):{style}}"
        text += "".join(f" {'-' if one < 0 else '+'} {abs(one):{style}} × {term}" for term, one in slopes.items())
        for term, (one, _) in relations_of(model.family_of(intercept))[intercept.parameter].known.items():
            text += f" {'-' if one < 0 else '+'} {abs(one):.12g} × {term} (known)"
        rows.append(("relation", text))
    return rows


def _digits(slopes: list[Array], terms: Array) -> int:
    """Enough digits for a printed equation to give the fit's values, though its terms cancel, as powers of years do."""
    with np.errstate(all="ignore"):
        cancelled = np.log10((np.abs(slopes) @ np.abs(terms)).max() / np.ptp(np.array(slopes) @ terms))
    return int(np.clip(np.nan_to_num(cancelled) + 5, 6, 15))


def effects(model: Model, laws: Distributions) -> list[str]:
    """For each covariate, a sentence on how the fitted median moves over the values that the data have."""
    sentences = []
    for population in model.regressions:
        table, alone = observed(model, population), model.alone(population)
        median = "the median" + (f" {ROLES[population]}" if len(model.margins) == 2 else "")
        for name in columns_of(model.families[population]):
            values, is_labels = np.unique(table.columns[name]), is_categorical(alone, name)
            if len(values) == 1:
                continue
            cells = [cell(table, name, one) for one in (values[:_MOST_LISTED] if is_labels else values[[0, -1]])]
            others = {other: one for other, one in typical(table).items() if other != name}
            found = _median(laws[population], read_conditions(alone, others | {name: cells}, {}).terms)
            points = [
                f"{number(one)} at {conditions_in_words(((name, at),))}" for one, at in zip(found, cells, strict=True)
            ]
            text = f"{median} is {', '.join(points[:-1])} and {points[-1]}"
            if not is_labels:
                text = f"{median} {'falls' if found[1] < found[0] else 'rises'} from {points[0]} to {points[1]}"
            text = f"with {conditions_in_words(tuple(others.items()))}, {text}" if others else text
            sentences.append(f"{text[0].upper()}{text[1:]}.")
    return sentences


def notes(model: Model, asked: Sequence[Conditions]) -> list[Problem]:
    """The meaning of any Arrhenius term, and how far each set of conditions lies outside the data."""
    found = []
    own = [one for family in model.families for one in relations_of(family).values()]
    if any(term.startswith("arrhenius(") for one in own for term in (*one.terms, *one.known)):
        found.append(
            Problem(
                f"arrhenius(c) is {KELVIN_PER_ELECTRONVOLT} / (c + {-ABSOLUTE_ZERO}), for c in degrees Celsius. Its "
                "coefficient in the log of a life is the activation energy in eV."
            )
        )
    for population in model.regressions:
        # A level at which nothing failed says little of the formula, so the reach is that of the failures.
        everywhere, whose = observed(model, population), model.whose(population)
        table = observed(model, population, failed=bool(model.events(population)))
        is_less = any(np.ptp(table.columns[name]) < np.ptp(one) for name, one in everywhere.columns.items())
        for conditions in filter(None, asked):
            found += _extrapolation(
                model.alone(population), table, dict(conditions), ("the failures in " if is_less else "") + whose
            )
    return list(dict.fromkeys(found))


def _extrapolation(model: Model, table: Covariates, conditions: Mapping[str, Any], whose: str) -> Sequence[Problem]:
    caveat = "The interval assumes that the formula still holds there, which the data cannot show."
    found = []
    for name in (name for name in table.columns if not is_categorical(model, name)):
        low, high, value = table.columns[name].min(), table.columns[name].max(), conditions[name]
        if (gap := max(low - value, value - high)) > 0:
            share = f", which is {gap / (high - low):.2g} times its width" if high > low else ""
            cause = f"{name} = {value:.12g} lies {gap:.4g} {'under' if value < low else 'over'} the range of {whose}"
            found.append(Problem.of(f"{cause}, {low:.6g} to {high:.6g}{share}.", caveat))
    if found or not table.terms:
        return found
    # Values that are each in range may still be a combination unlike any in the data. Its leverage shows that.
    point = read_conditions(model, conditions, {}).terms
    rows = np.array([np.append(table.terms[name], point[name]) for name in table.terms]).T
    rows -= rows[:-1].mean(axis=0)
    rows /= np.maximum(np.abs(rows).max(axis=0), 1e-300)
    distances = np.linalg.norm(rows @ np.linalg.pinv(np.linalg.qr(rows[:-1], mode="r"), 1e-10), axis=1)
    if not distances[:-1].any() or (ratio := distances[-1] / distances[:-1].max()) <= 1.2:
        return []
    cause = f"The combination {conditions_in_words(tuple(conditions.items()))} is unlike any in {whose}"
    return [Problem.of(f"{cause}: it lies {ratio:.2g} times as far from their centre as the farthest.", caveat)]
