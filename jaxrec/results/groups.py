"""A report's comparison of the groups in one column: each later group's life over the first's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrec.checks.screening import Screened
from jaxrec.errors import Action, DataError, FitError, Problem, collecting, quoted_list, shown
from jaxrec.families.relation import at_centre
from jaxrec.families.traits import Traits
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.preparation import in_canonical_order, padded
from jaxrec.report.answers import Answer, Conditions, Question, conditions_in_words
from jaxrec.report.numbers import number, pvalue_in_words
from jaxrec.report.page import Doubt
from jaxrec.results import findings, relations
from jaxrec.results.estimate import Estimate
from jaxrec.results.findings import Subject
from jaxrec.results.independence import in_formula
from jaxrec.results.parts import model_of

MOST_GROUPS = 12


class Comparison(NamedTuple):
    column: str
    question: Question
    answer: Answer
    pvalue: float | None
    """That of equal lives, against the alternative that the interval's side implies."""

    @property
    def group(self) -> float | str:
        return dict(self.question.conditions)[self.column]

    @property
    def first(self) -> float | str:
        return dict(self.question.against)[self.column]

    @property
    def others(self) -> Conditions:
        return tuple(pair for pair in self.question.conditions if pair[0] != self.column)

    def sentence(self) -> str:
        found, life = self.answer, Question("quantile", self.question.at).label
        where = f" at {conditions_in_words(self.others)}" if self.others else ""
        ratio = f"{found.shown(found.estimate)} times that of {shown(self.first)}{where}"
        text = f"The {life} life of {self.column} {shown(self.group)} is {ratio}"
        if found.method:
            limits = found.limits.strip("()").replace(", ", " to ")
            test = "" if self.pvalue is None else f"; {pvalue_in_words(self.pvalue, 2)}"
            text += f" ({found.kind} {limits}{test})"
        is_unclear = found.method and found.low <= 1 <= found.high
        return f"{text}, so the data do not show a difference." if is_unclear else f"{text}."

    def to_dict(self) -> dict[str, Any]:
        own = {
            "group": self.group,
            "against": self.first,
            "quantile": self.question.at,
            "conditions": dict(self.others),
        }
        return own | vars(self.answer) | {"pvalue": self.pvalue}


def groups_in(model: Model, column: str) -> list[float | str]:
    """The labels of a column that the model's formula reads as groups."""
    if len(model.margins) > 1 or not relations.is_categorical(model, column):
        cause = f"Groups are compared in one population whose formula has their column, and {shown(column)} is not one."
        raise DataError(cause, f"Let the scale follow Formula({f'C({in_formula(str(column))})'!r}).")
    if unfailed := next((one.unfailed for one in model.codings if one.unfailed), None):
        cause = f"Nothing failed at {unfailed[0]}, so the ratio of lives has no estimate."
        raise FitError(cause, "For a bound on that group's life, fit its units alone with the shape known.")
    table = relations.observed(model, 0)
    groups = [relations.cell(table, column, one) for one in np.unique(table.columns[column])]
    if len(groups) > MOST_GROUPS:
        raise DataError(f"At most {MOST_GROUPS} groups are compared, but there are {quoted_list(groups, MOST_GROUPS)}.")
    return groups


def comparisons(subject: Subject, warnings: list[Problem]) -> list[Comparison]:
    """Each later group against the first, at the first quantile that was asked for, or else at the median."""
    if (column := subject.by) is None:
        return []
    first, *later = groups_in(model_of(subject.result), column)
    share = next((one.at for one in subject.asked if one.name == "quantile"), 0.5)
    alternative = {"lower": "greater", "upper": "less"}.get(subject.request.side, "two-sided")
    found = []
    for others in dict.fromkeys(tuple(pair for pair in own if pair[0] != column) for own in subject.conditions or [()]):
        for group in later:
            question = Question("acceleration_factor", share, (*others, (column, group)), (*others, (column, first)))
            ratio = findings.quantity_of(subject.result, question)
            answer, pvalue = findings.answer(ratio, subject.request, warnings), None
            if isinstance(ratio, Estimate) and answer.method and not answer.method.startswith("bootstrap"):
                with collecting(warnings):
                    pvalue = float(ratio.test(1.0, alternative, subject.request.method).pvalue)
            found.append(Comparison(column, question, answer, pvalue))
    return found


def common_shape(solution: Solution, column: str) -> list[Doubt]:
    """The doubt that the groups share the parameters with no formula, from a fit to each group by itself.

    The likelihood ratio is shrunk as in `checks/sharing.py`.
    """
    model = solution.model
    if model.columns != (column,) or not (shared := [one for one in model.unknowns if not one.term]):
        return []
    apart: dict[float | str, Solution] = {}
    for group in groups_in(model, column):
        own = tuple(filter(len, (_rows_of(data, column, group) for data in model.data[0])))
        alone = Model((at_centre(model.families[0]),), (own,))
        apart[group] = maximise(padded(in_canonical_order(alone)), solution.estimator)
    count = len(Traits(model.families[0]).unknown_names)
    factor = min(1 - (count + 0.5) / one.model.events(0) for one in apart.values())
    gain = sum(one.log_likelihood for one in apart.values()) - solution.log_likelihood
    if not (
        factor > 0 and gain > 0 and (test := Screened.of(2 * factor * gain, (len(apart) - 1) * len(shared))).rejects
    ):
        return []
    values = "; ".join(f"{one.name} is {_each(one, apart)}" for one in shared)
    cause = (
        f"The groups were given the same {' and '.join(one.name for one in shared)}, but the data reject that "
        f"({pvalue_in_words(test.pvalue)}). Fitted apart, {values}. So the ratio depends on the quantile."
    )
    return [Doubt("sharing", Problem.of(cause, Action.OWN_SPREAD(shared[0].name, f"C({in_formula(column)})")))]


def _rows_of(data: Any, column: str, group: float | str) -> Any:
    labels = data.covariates.labels_of(column)
    code = (labels.index(group) if group in labels else -1) if labels else group
    rows = (data.covariates.columns[column] == code) & (data.units > 0)
    return jax.tree.map(lambda one: one[rows], data.with_fields(covariates=None))


def _each(unknown: Any, fits: Mapping[float | str, Solution]) -> str:
    parts: Sequence[str] = [
        f"{number(unknown.value_in(fit.distributions), 3)} for {shown(group)}" for group, fit in fits.items()
    ]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
