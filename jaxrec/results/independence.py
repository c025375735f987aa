"""The doubts that the rows are alike and independent: of a column that was left out, and of rows that are pairs."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from jaxrec.checks import pooling, trend
from jaxrec.checks.pooling import Unused
from jaxrec.checks.residuals import Residuals
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.data.units import Units
from jaxrec.errors import Action, Problem, Remedy
from jaxrec.families.relation import relations_of
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.report.numbers import pvalue_in_words
from jaxrec.report.page import Doubt
from jaxrec.results.origin import Rows

_ALLOWANCE = 2
"""These screens have half the level of the others, so that all together stay under 3% of false alarms."""


def side_of(model: Model, population: int) -> str:
    """What goes before an option's value to give it to one side."""
    return f"{ROLES[population]}=" if len(model.margins) == 2 else ""


def following(model: Model, population: int, opening: str, formula: str) -> Remedy:
    """The remedy of a formula. A header in it goes into a line for the shell, where it must stay text."""
    text = side_of(model, population) + formula
    return Action.FOLLOW(
        opening, formula, '"{}"'.format(text.replace('"', '""')) if os.name == "nt" else shlex.quote(text)
    )


def in_formula(header: str) -> str:
    return header if header.isidentifier() else f"`{header}`"


def pooled(model: Model, rows: Mapping[int, Rows], residuals: Mapping[int, Residuals]) -> Iterator[Doubt]:
    """For each population, a doubt about the unused column on which its values depend most, if they depend on any."""
    tests = {
        at: [
            (test, one)
            for one in own.unused
            if (test := pooling.column_test(residuals[at], np.asarray(own.sample.values), one))
        ]
        for at, own in rows.items()
    }
    for at, own in rows.items():
        whose = model.whose(at)
        if column := next((one for one in own.unused if one.survivors), None):
            cause = f"Column {column.header!r} marks some rows as {column.survivors!r}, but all count as failures."
            flags = Action.OPTION("add a column of flags, and name it with", "failed")
            yield Doubt("pooled", Problem.of(cause, flags, Action.NAME_CAUSES()))
        elif column := next((one for one in own.unused if _tells_apart(one, own.repeated_times)), None):
            cause = f"{whose.capitalize()} hold a series for each label of {column.header!r}, which were read as one."
            yield Doubt("pooled", Problem.of(cause, Action.OPTION("choose one with", "group")))
        elif tests[at]:
            test, column = min(tests[at], key=lambda pair: pair[0].pvalue)
            if (test := test.among(_ALLOWANCE * sum(map(len, tests.values())))).rejects:
                cause = f"{whose.capitalize()} differ with column {column.header!r} ({pvalue_in_words(test.pvalue)})"
                cause += ", which the model does not use. So the answer is for a mix of unlike units."
                yield Doubt("pooled", Problem.of(cause, *_remedies(model, at, column)))


def _tells_apart(column: Unused, times: np.ndarray | None) -> bool:
    """Whether a column has a few labels, within each of which few times recur, though most do in all."""
    if times is None or not 1 < len(np.unique(column.values)) < len(times) / 10:
        return False
    pairs = np.unique(np.column_stack([times, np.nan_to_num(column.values)]), axis=0)
    return len(pairs) > 0.99 * len(times) > 1.1 * len(np.unique(times))


def _remedies(model: Model, population: int, column: Unused) -> list[Remedy | str]:
    choose = "" if column.is_numeric else Action.OPTION("take one of its labels with", "group")
    if relations_of(model.families[population]):
        return ["add it to the formula", choose]
    if not isinstance(model.data[population][0], Units):
        return [Action.OPTION("take one of its labels with", "group")]
    return [following(model, population, "to model it,", in_formula(column.header)), choose]


def dependence(given: Sequence[Sequence[Scheme]], residuals: Mapping[int, list[Residuals]]) -> list[Doubt]:
    """The doubt that strength and stress are independent, if their rows could be pairs and are correlated."""
    samples = [own[0] for own in given if len(own) == 1 and isinstance(own[0], Units)]
    if len(samples) < 2 or len(samples[0].values) != len(samples[1].values):
        return []
    if all(trend.looks_sorted(one.values) for one in samples):
        return []
    tested = pooling.pairing_test(residuals[0][0], residuals[1][0], len(samples[0].values))
    if not tested or not (test := tested[1].among(_ALLOWANCE)).rejects:
        return []
    cause = (
        f"Strength and stress are correlated row by row (rank correlation {tested[0]:.2f}, "
        f"{pvalue_in_words(test.pvalue)}), but R takes them as independent."
    )
    margin = "If each row is one unit, fit strength less stress as one population: R is its survival at 0."
    is_complete = all(isinstance(one, Sample) and one.censored is None and one.entry is None for one in samples)
    return [Doubt("dependence", Problem.of(cause, Action.PAIR() if is_complete else margin))]
