"""Candidate families on the same data: their ranks, the envelope of their intervals, and the doubts about them all."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxrec.errors import Action, DataError, FitError, Problem, Remedy, collecting
from jaxrec.families import words
from jaxrec.families.base import Family
from jaxrec.families.copula import Copula, as_copula
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.models import envelope
from jaxrec.numerics.arrays import Key
from jaxrec.report.answers import Answer, Conditions, Question
from jaxrec.report.page import Doubt
from jaxrec.results.doubts import Screens
from jaxrec.results.findings import Request, answer, headline, headlines, quantity_of
from jaxrec.results.fit import Fit
from jaxrec.results.model_checks import tests_of_fit
from jaxrec.results.origin import Origins
from jaxrec.results.parts import model_of, solution_of

Choice = Family | Sequence[Family]
"""One family, or a pair: the strength's, then the stress's."""
_SHORT_NAMES = {"kolmogorov_smirnov": "ks", "anderson_darling": "ad"}


@dataclass
class Candidate:
    """One family's result in a comparison. It has no fit if it failed."""

    name: str
    fit: Fit | None = None
    answers: dict[Question, Answer] = field(default_factory=dict)
    messages: list[Problem] = field(default_factory=list)

    @property
    def answer(self) -> Answer:
        """The headline answer: R, or the median of one population."""
        return next(iter(self.answers.values()), Answer())

    @property
    def aic(self) -> float:
        return math.nan if self.fit is None else float(self.fit.aic)

    @property
    def status(self) -> str:
        return "failed" if self.fit is None else self.fit.status.name


class Joined(NamedTuple):
    """A candidate for paired data: a family or a pair of them, and a copula or None for independence."""

    family: Choice
    copula: Copula | None


def name_of(family: Choice | Joined) -> str:
    """A family's name as it was written, without the brackets if they are empty."""
    if isinstance(family, Joined):
        copula = family.copula
        how = "independent" if copula is None else f"{copula.name} copula" if copula.theta is None else repr(copula)
        return f"{name_of(family.family)} + {how}"
    return " / ".join(map(words.name_of, members(family)))


def with_copulas(families: Sequence[Choice], copulas: Any) -> Sequence[Choice | Joined]:
    """Each family with each of a user's copulas, if there are any."""
    if copulas is None:
        return families
    if not (listed := [None if one is None else as_copula(one) for one in members(copulas)]):
        raise DataError("The list of copulas is empty.", "Name one, or leave copula out.")
    return [Joined(family, copula) for family in families for copula in listed]


def parts_of(choice: Choice | Joined) -> Joined:
    return choice if isinstance(choice, Joined) else Joined(choice, None)


def members(family: Any) -> Sequence[Any]:
    return family if isinstance(family, tuple | list) else [family]


def rank(
    families: Iterable[Choice | Joined],
    model: Callable[[Any, Copula | None], Any],
    request: Request,
    questions: Sequence[Question] = (),
    conditions: Sequence[Conditions] | None = (),
) -> list[Candidate]:
    """Fit `model(family, copula)` for each family. The lowest AIC comes first, and failures last.

    The headline is answered at each of the `conditions`. With None it is not answered. The `questions` carry their own.
    """
    candidates = []
    for family in families:
        candidates.append(candidate := Candidate(name_of(family)))
        try:
            with collecting(candidate.messages):
                fit = model(*parts_of(family)).fit()
                asked = dict.fromkeys([*([] if conditions is None else headlines(fit, conditions)), *questions])
                candidate.answers = {one: answer(quantity_of(fit, one), request, candidate.messages) for one in asked}
                candidate.fit = fit
                if not asked and conditions is not None:
                    columns = model_of(fit).columns
                    cause = f"There is no {headline(fit).label} without values of {' and '.join(columns)}."
                    candidate.messages.append(Problem.of(cause, Action.OPTION("give them with", "at")))
        except (DataError, FitError) as error:
            candidate.messages.append(error.problem)
        except Exception as error:
            # A user's own family can fail in any way.
            candidate.messages.append(Problem(f"{type(error).__name__}: {error}"))
    return sorted(candidates, key=lambda candidate: math.inf if candidate.fit is None else candidate.aic)


def measures_of_fit(candidates: Sequence[Candidate], key: Key = 0, resamples: int = 1000) -> list[dict[str, float]]:
    """For each candidate, the log-likelihood, AIC, BIC, and the tests of fit. What it lacks is NaN, with a message."""
    # For the BIC a pair is one observation, also to a candidate that takes its two values as independent.
    share = 0.5 if any(one.fit is not None and model_of(one.fit).copula is not None for one in candidates) else 1.0
    found = [{} if one.fit is None else _measures(one.fit, share, key, resamples, one.messages) for one in candidates]
    names = dict.fromkeys(["log_likelihood", "aic", "bic", *(name for own in found for name in own)], math.nan)
    return [names | own for own in found]


def _measures(fit: Any, share: float, key: Key, resamples: int, messages: list[Problem]) -> dict[str, float]:
    model, solution = model_of(fit), solution_of(fit)
    penalty = len(model.unknowns) * math.log(share * sum(map(len, model.data_sets)))
    found = {"log_likelihood": fit.log_likelihood, "aic": fit.aic, "bic": penalty - 2 * fit.log_likelihood}
    try:
        with collecting(messages):
            tests = tests_of_fit(solution, model, key, tuple(_SHORT_NAMES), resamples)  # type: ignore[arg-type]
    except (DataError, FitError) as error:
        messages.append(error.problem)
        tests = {}
    for at, (statistic, short) in itertools.product(model.populations, _SHORT_NAMES.items()):
        name, test = (f"{ROLES[at]}_" if len(model.populations) == 2 else "") + short, tests.get((statistic, at))
        found[name], found[f"{name}_pvalue"] = (math.nan,) * 2 if test is None else (test.statistic, test.pvalue)
    return {name: float(value) for name, value in found.items()}


def contenders(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The candidates that the data do not rule out, best first."""
    kept = envelope.not_ruled_out(np.array([one.aic for one in candidates]))
    return [one for one, is_kept in zip(candidates, kept, strict=True) if is_kept]


def envelope_of(candidates: Sequence[Candidate], question: Question) -> dict[str, Any]:
    """The envelope for one question: its `name`, `at`, `conditions`, `low`, `high` and the `families` that it spans."""
    answers = [one.answers.get(question, Answer()) for one in candidates]
    columns = np.array([(one.aic, own.low, own.high) for one, own in zip(candidates, answers, strict=True)])
    low, high, spans = envelope.hull(*columns.T)
    names = [one.name for one, is_spanned in zip(candidates, spans, strict=True) if is_spanned]
    asked = question._asdict() | {"conditions": dict(question.conditions)}
    return asked | {"low": float(low), "high": float(high), "families": names}


def gaps_in(candidates: Sequence[Candidate], envelopes: Sequence[Mapping[str, Any]]) -> list[Problem]:
    """A warning if a contender has no interval, and so is missing from an envelope."""
    spans = [own["families"] for own in envelopes if own["families"]]
    names = [one.name for one in contenders(candidates) if any(one.name not in own for own in spans)]
    cause = f"The envelope may be too short: the data do not rule out {' or '.join(names)}, which gave no interval."
    return [Problem(cause)] if names else []


def doubts_about(
    candidates: Sequence[Candidate], questions: Sequence[Question], origins: Origins | None = None
) -> list[Doubt]:
    """The doubts about the best candidate. One of misfit stands only if no contender escapes it."""
    best, *others = contenders(candidates)
    found = Screens(best.fit).doubts({one: best.answers[one] for one in questions if one in best.answers}, origins)
    misfits = [one for one in found if one.kind == "misfit"]
    if misfits and not all(any(own.kind == "misfit" for own in Screens(one.fit).doubts({})) for one in others):
        found = [one for one in found if one not in misfits]
    return [Doubt(one.kind, _for_a_ranking(one)) for one in found]


def _for_a_ranking(doubt: Doubt) -> Problem:
    cause, remedies = doubt.problem
    if doubt.kind == "misfit":
        cause = f"None of these families fits, not even the best, so the envelope may mislead too. {cause}"
    rest = tuple(one for one in remedies if not (isinstance(one, Remedy) and one.action is Action.COMPARE))
    return Problem(cause, rest)
