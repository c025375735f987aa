"""The answers that a report gives: the quantities that were asked for, and the parameters."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxrec.errors import Action, DataError, FitError, Problem, collecting
from jaxrec.families.relation import relations_of
from jaxrec.families.traits import Traits
from jaxrec.frequentist import choice
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import OneOf, Parameter, Quantity
from jaxrec.numerics.arrays import as_array, is_concrete
from jaxrec.report.answers import METHODS, Answer, Conditions, Question
from jaxrec.results import options, relations
from jaxrec.results.conditions import shape_of, spread
from jaxrec.results.estimand import Estimand
from jaxrec.results.estimate import OfFit
from jaxrec.results.origin import Origins
from jaxrec.results.parts import bound_to, conditions_of, model_of

RELIABILITY, FAILURE, MEDIAN = Question("reliability"), Question("failure_probability"), Question("quantile", 0.5)
_OTHER_SIDE = {"two-sided": "two-sided", "lower": "upper", "upper": "lower"}
_LAST_DIGITS = 1e-9
MOST_ANSWERS = 100


class Request(NamedTuple):
    """The level, side and method of a report's intervals."""

    level: float = 0.95
    side: str = "two-sided"
    method: str = "auto"


class Subject(NamedTuple):
    """What a report is about: a fit or a posterior, what was asked of it, and where its data came from."""

    result: Any
    asked: Mapping[Question, Any]
    """Each question with its quantity."""
    conditions: Sequence[Conditions]
    request: Request
    origins: Origins
    by: str | None = None
    """The column whose groups are compared."""

    @classmethod
    def of(cls, result: Any, quantities: Any, level: float, side: str, method: str, by: str | None = None) -> "Subject":
        options.tail_probabilities(options.as_level(level), side)
        if np.ndim(result.status.code) or not is_concrete(result):
            raise DataError("A report is for one fit, outside jit and batches.", "Fit one data set by itself.")
        if not isinstance(quantities, list | tuple | Iterator):
            quantities = [] if quantities is None else [quantities]
        if result.__jaxrec_parts__().removed:
            # The data, the parameters and the doubts are those of the whole unit.
            quantities = quantities or [quantity_of(result, headline(result))]
            result = dataclasses.replace(result, _removed=())
        asked = dict[Question, Any]()
        for quantity in quantities:
            for question, own in _questions_of(quantity, result):
                # Two of a user's own quantities have one label.
                while question in asked and not quantity.__jaxrec_call__()[0].name:
                    question = question._replace(name=f"next {question.name}")
                asked[question] = own
        stated = [one.conditions for one in asked if one.conditions] or relations.listed(conditions_of(result))
        request = Request(float(level), side, options.choice(method, ("auto", *METHODS), "method"))
        return cls(result, asked, list(dict.fromkeys(filter(None, stated))), request, {}, by)

    @property
    def quantities(self) -> Mapping[Question, Any]:
        """What was asked, or else the headlines."""
        return self.asked or {one: quantity_of(self.result, one) for one in headlines(self.result, self.conditions)}


def _questions_of(quantity: Any, result: Any) -> list[tuple[Question, Any]]:
    """The question that each element of a quantity answers, with that element."""
    if not isinstance(quantity, Estimand):
        cause = f"quantities is a list of the fit's own, such as [fit.quantile(0.1)]; got {quantity!r}."
        raise DataError(cause, "Leave out any .estimate or .interval().")
    call, source = quantity.__jaxrec_call__()
    own = result.__jaxrec_parts__().source
    if source is not own and not (isinstance(source, tuple) and source[0] is own):
        raise DataError(f"{quantity!r} belongs to another fit.", "Ask this one for it.")
    if math.prod(quantity.shape) > MOST_ANSWERS or (quantity.shape and not call.name):
        cause = f"A report cannot list an array of {quantity.label} of the shape {quantity.shape}."
        raise DataError(cause, "Give its elements one by one.")
    stated: list[Conditions] = [()]
    if call.conditions is not None:
        stated = relations.listed(spread(call.conditions, shape_of(call.conditions), quantity.shape), MOST_ANSWERS)
    arguments = [None] if call.at is None else np.broadcast_to(call.at, quantity.shape).ravel().tolist()
    name = call.name or quantity.label.removeprefix("the ")
    count = math.prod(quantity.shape)
    questions = [Question(name, arguments[at % len(arguments)], stated[at % len(stated)]) for at in range(count)]
    questions = [one._replace(without=call.without) for one in questions]
    return [(one, quantity_of(result, one) if quantity.shape else quantity) for one in questions]


def headline(result: Any) -> Question:
    """The question that a report answers first: R, or the median of one population."""
    return RELIABILITY if len(result.data_sets) == 2 else MEDIAN


def under(questions: Sequence[Question], conditions: Sequence[Conditions]) -> list[Question]:
    """Each question at each set of conditions, or as it is if there are none."""
    return [one._replace(conditions=own) for own in conditions or [()] for one in questions]


def headlines(result: Any, conditions: Sequence[Conditions]) -> list[Question]:
    """The `headline` at each set of conditions. There is none if the model needs conditions and has none."""
    return under([headline(result)], conditions) if conditions or not model_of(result).columns else []


def quantity_of(result: Any, question: Question) -> Any:
    result = result.without(*question.without) if question.without else result
    if not hasattr(type(result), question.name):
        raise DataError(f"A posterior does not give {question.noun}.", Action.USE_FIT("use"))
    found = getattr(result.at(dict(question.conditions)) if question.conditions else result, question.name)
    if question.against:
        return found(dict(question.against), quantile=question.at or 0.5)
    return found if question.at is None else found(question.at)


def answer(quantity: Any, request: Request, warnings: list[Problem], has_interval: bool = True) -> Answer:
    """A quantity's estimate and interval, for a report.

    If there is no interval, the reason joins the warnings; but a method that was named must be valid.
    """
    level, side, method = request
    is_fit = isinstance(quantity, OfFit)
    estimate = float(quantity.estimate if is_fit else quantity.median)
    if not has_interval or (is_fit and method == "auto" and not quantity.__jaxrec_call__()[1].is_likelihood):
        return Answer(estimate, level=level, side=side)
    try:
        with collecting(warnings):
            if method.startswith("bootstrap_") and hasattr(quantity, "bootstrap"):
                interval = quantity.bootstrap(0).interval(method.removeprefix("bootstrap_"), level, side)
            else:
                interval = quantity.interval(method if is_fit or method != "auto" else "equal_tailed", level, side)
    except (DataError, FitError) as error:
        if isinstance(error, DataError) and method != "auto":
            raise
        warnings.append(error.problem)
        return Answer(estimate, level=level, side=side)
    return Answer(estimate, float(interval.low), float(interval.high), interval.method, level, side)


def answers(
    result: Any, quantities: Mapping[Question, Any], request: Request, warnings: list[Problem]
) -> dict[Question, Answer]:
    """The answer to each question, and to 1 - R as well if R is among them."""
    # A ratio of lives that follows from known coefficients alone has no interval.
    has_slopes = any(one.is_slope for one in model_of(result).unknowns)
    found = {
        one: answer(own, request, warnings, has_interval=has_slopes or not one.against)
        for one, own in quantities.items()
    }
    reliabilities = {one: own for one, own in found.items() if one.name == RELIABILITY.name}
    for question, own in reliabilities.items():
        failure = question._replace(name=FAILURE.name)
        if failure not in found:
            found[failure] = _complement(own, quantity_of(result, failure), request)
    return found


def _complement(own: Answer, failure: Any, request: Request) -> Answer:
    side = _OTHER_SIDE[request.side]
    # Subtracting saves a compilation, unless it would lose the digits of a tiny probability.
    if own.estimate > 0.9999 or (request.side != "lower" and own.high > 1 - _LAST_DIGITS):
        return answer(failure, request._replace(side=side), [])
    flipped = {"estimate": 1 - own.estimate, "low": 1 - own.high, "high": 1 - own.low, "side": side}
    return dataclasses.replace(own, **flipped)  # type: ignore[arg-type]


def reported_parameters(model: Model) -> dict[str, Parameter]:
    """The parameters that a report lists: each unknown, and any other form of a rate, such as the scale."""
    found, names = {}, model.parameter_names
    for unknown in model.unknowns:
        found[unknown.name] = unknown
        family, own = unknown.owner_in(model.families)
        if unknown.is_logged and not relations_of(family):
            others = (
                name
                for name in Traits(family).accepted_parameters()
                if name not in Traits(family).declared_parameters()
            )
            spellings = (unknown.name.removesuffix(own) + name for name in others)
            found |= {name: names[name] for name in spellings if name in names}
    parts = {name: (one.populations, one.parameter.rpartition(".")[0]) for name, one in found.items()}

    def place(name: str) -> tuple[int, int]:
        part, own = found[name].owner_in(model.families)
        order = [] if relations_of(part) else list(Traits(part).words.glosses)
        return list(parts.values()).index(parts[name]), order.index(own) if own in order else len(order)

    return {name: Parameter.of(model, found[name]) for name in sorted(found, key=place)}


def parameter_answers(result: Any, level: float, warnings: list[Problem]) -> dict[str, Answer]:
    """The estimate of each reported parameter, with its default two-sided interval."""
    model, found = model_of(result), {}
    quantities = reported_parameters(model)
    # With no failures the data say nothing of a confined parameter, and the fit has already warned of that.
    unseen = () if all(map(model.failures, model.populations)) else model.restricted
    can_share_program = not (model.endpoints or model.restricted) and hasattr(type(result), "distributions")
    searched = "rstar", "widened_profile"
    free = (one for one in quantities.values() if can_share_program and one.target not in model.dependences)
    alike = [one for one in free if choice.default(model, one, False) in searched]
    for name, own in quantities.items():
        quantity: Quantity = own
        # Those that take the same method on the same scale can then share one compiled program.
        if (group := [one for one in alike if one.link is own.link]) and any(one is own for one in group):
            quantity = OneOf(tuple(group), as_array(np.int64([one is own for one in group].index(True))))
        found[name] = answer(
            bound_to(result, quantity, (), name), Request(level), [] if own.target in unseen else warnings
        )
        if found[name].method and not 0 < abs(found[name].estimate) < math.inf and found[name].low == found[name].high:
            # A rate beyond the range of floats.
            found[name] = Answer(found[name].estimate, level=level)
    return found
