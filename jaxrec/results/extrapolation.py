"""The doubt about an answer that lies far beyond the data, where it rests on the family's tail alone."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from jaxrec.checks.residuals import Residuals
from jaxrec.data.peaks import Peaks
from jaxrec.errors import Action, Problem
from jaxrec.families.defective import is_defective
from jaxrec.families.traits import Traits
from jaxrec.likelihood.model import Model
from jaxrec.report.answers import Answer, Question
from jaxrec.report.numbers import number, percent
from jaxrec.report.page import Doubt

ODDS_BEYOND = 20
"""How many times rarer than the data's extreme an answer may be: B1 needs about 5 values, and a 1,000-year level 50."""
MOST_UNSEEN_FOR_MEAN = 0.5
"""The largest share of the distribution that may lie beyond the data, if its mean is asked for."""
TIMES_OLDEST = 3
"""How many times the greatest value an answer may be, in a family whose values are positive."""
RARER_THAN_ANY_PAIR = 100
"""How many times rarer a bound may make failure than the weakest strength's meeting the greatest stress."""
_CAVEAT = "It rests on the family's tail, which no test can check there and the interval does not allow for."


def _reach(data_sets: Sequence[Residuals], upper: bool) -> float:
    """The fitted probability that lies beyond the data, above them (if `upper`) or below them."""
    reaches = []
    for found in data_sets:
        weights = found.weights
        seen = found.values[int(upper)][(found.units if upper else weights.failed) > 0]
        hidden = [weights.tail(upper), weights.between, None if upper or found.entry is None else found.entry[1]]
        # With nothing hidden on this side, the count of the values says more than the chance place of the last.
        is_whole = not any(one is not None and np.any(one) for one in hidden)
        # Peaks are the greatest values of their periods, whose number is the weight on the threshold.
        periods = 0.0 if weights.cdf is None else weights.cdf[found.units == 0].sum()
        reaches.append(
            min(np.exp(-seen.max(initial=0.0)), 1 / ((periods or found.units.sum()) + 1) if is_whole else 1.0)
        )
    return float(min(reaches))


def doubts(model: Model, residuals: Mapping[int, list[Residuals]], answers: Mapping[Question, Answer]) -> list[Doubt]:
    """A doubt for each answer that lies far beyond the data. There are no `residuals` if nothing failed."""
    judge = _of_reliability if len(model.margins) == 2 else _of_one_population
    causes = filter(None, (judge(model, residuals, *pair) for pair in answers.items()))
    remedy = Action.COMPARE("see how far other families differ")
    return [Doubt("extrapolation", Problem.of(f"{cause} {_CAVEAT}", remedy)) for cause in causes]


def _of_reliability(model: Model, residuals: Mapping[int, list[Residuals]], question: Question, answer: Answer) -> str:
    if question.name not in ("reliability", "strength_factor") or not residuals:
        return ""
    is_target = question.name == "strength_factor"
    claimed = (question.at or 0.0) if is_target else answer.low
    resolved = math.prod(_reach(own, upper=at == 1) for at, own in residuals.items())
    if not RARER_THAN_ANY_PAIR * (1 - claimed) < resolved:
        return ""
    what = f"An R of {claimed:.12g}" if is_target else f"The limit for {question.label}"
    return f"{what} lies far beyond the data, which say nothing of a chance of failure under about {resolved:.1g}."


def _of_one_population(
    model: Model, residuals: Mapping[int, list[Residuals]], question: Question, answer: Answer
) -> str:
    if question.name == "forecast":
        oldest = max(data.values[data.units > 0].max() for data in model.data[0])
        is_far = bool(oldest + (question.at or 0.0) > TIMES_OLDEST * oldest > 0)
        return f"The forecast runs far beyond the data, which end at {number(oldest)}." if is_far else ""
    # Of a user's own quantity, it is not known where on the distribution it lies.
    if question.name not in ("quantile", "return_level", "survival", "mean_life", "remaining_life"):
        return ""
    at, is_survival = question.at or 0.0, question.name == "survival"
    below = {"quantile": at, "return_level": 1 - 1 / (at or 1), "survival": 1 - answer.estimate}.get(question.name, 0.5)
    # With no failures the estimate is infinite, and the bound is what is claimed.
    value = at if is_survival else answer.estimate if math.isfinite(answer.estimate) else answer.low
    if question.name == "remaining_life":
        value += at
    # That some units never fail is the model's own claim, and is no answer about a tail.
    if is_defective(model.families[0]) and math.isinf(answer.estimate):
        return ""
    values = np.concatenate([data.values[data.units > 0] for data in model.data[0]])
    opening = f"The answer for {question.label} lies far"
    if value < (start := min(data.threshold if isinstance(data, Peaks) else -math.inf for data in model.data[0])):
        return f"The answer for {question.label} concerns values under the threshold of {number(start)}."
    if residuals:
        lowest, highest = _reach(residuals[0], False), _reach(residuals[0], True)
        # Most of a mean comes from the upper half of the distribution.
        is_unseen = question.name == "mean_life" and highest > MOST_UNSEEN_FOR_MEAN
        if is_unseen or below * highest > ODDS_BEYOND * (1 - below) * (1 - highest):
            end = "" if model.has_covariates else f"end at {number(values.max())} and "
            return f"{opening} beyond the data, which {end}show only the lowest {percent(1 - highest)} or so."
        # Under the start of the support, a survival of 1 is no claim about the tail.
        if (1 - below) * lowest > ODDS_BEYOND * below * (1 - lowest) and value > Traits(
            model.families[0]
        ).widest_support[0]:
            return f"{opening} under the data, which show nothing of the lowest {percent(lowest)} or so."
    is_positive = np.all(Traits(model.families[0]).widest_support[0] >= 0)
    if is_positive and not model.has_covariates and value > TIMES_OLDEST * values.max():
        return f"{opening} beyond the data: {number(value)} is {number(value / values.max(), 2)} times their greatest."
    return ""
