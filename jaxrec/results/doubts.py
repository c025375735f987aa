"""The doubts about a model that every report raises unasked: of what two sides share, of a trend, and of the family."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxrec.checks import misfit, sharing, trend
from jaxrec.checks.residuals import Residuals, residuals
from jaxrec.checks.screening import Screened
from jaxrec.data.peaks import Peaks
from jaxrec.data.ranked import Ranked
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import Units, covariates_of
from jaxrec.errors import Action, DataError, Problem
from jaxrec.families.base import Family
from jaxrec.families.defective import is_single
from jaxrec.families.relation import relations_of
from jaxrec.families.traits import Traits
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import MAXIMUM_LIKELIHOOD, Solution
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.preparation import in_canonical_order, padded
from jaxrec.likelihood.regression import with_terms
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.report.answers import Answer, Question
from jaxrec.report.numbers import number, percent, pvalue_in_words
from jaxrec.report.page import Doubt
from jaxrec.results import cautions, extrapolation, independence, pairing
from jaxrec.results.independence import following, in_formula, side_of
from jaxrec.results.origin import Origins, Timeline
from jaxrec.results.parts import model_of, observed_data, solution_of

_YEAR = re.compile(r"(?:.*[ _])?(?:year|yr|date)(?:[ _].*)?", re.IGNORECASE)
_LIKE_AGES = 0.9
"""Lives that rise with a date as closely as this may be those of units that started together and failed on it."""
_MANY_TIES = 0.1
"""A value that holds this share of the failures suggests rounding that matters."""
_steps = compiled_lightly(lambda law, data: data.uniform_steps(at_rows(law, data)))
_quantile = compiled_lightly(lambda law, log_odds: Traits(law).at_log_odds(log_odds))


class Screens:
    """The screens of one fit or posterior. Whatever the method, the model is screened at its maximum likelihood."""

    def __init__(self, result: Any) -> None:
        self.model, self.given = model_of(result), observed_data(result)
        if (solution := solution_of(result)) is None or not solution.is_likelihood:
            solution = maximise(padded(in_canonical_order(self.model)), MAXIMUM_LIKELIHOOD)
        self.solution = solution
        self.has_fit = cautions.failure(self.solution) is None and not self.solution.lacks_failures
        # The rows stay in the order given, which may be that of time.
        listed = with_terms(Model(self.model.families, self.given, self.model.shared))
        self.rows = padded(listed.map_data(lambda data, _: SchemeTraits(data).exposed_beyond(-np.inf))).data
        self.residuals = self._residuals(self.solution) if self.has_fit else {}

    @property
    def notes(self) -> list[Problem]:
        """A note if nothing could be screened though units failed, as when a prior alone gives an answer."""
        cause = "The model was not screened for a misfit or a trend, since its likelihood has no maximum."
        return [] if self.has_fit or self.solution.lacks_failures else [Problem(cause)]

    def _residuals(self, solution: Solution) -> dict[int, list[Residuals]]:
        laws = solution.distributions
        return {at: [residuals(laws[at], data) for data in self.rows[at]] for at in self.model.populations}

    def doubts(self, answers: Mapping[Question, Answer], origins: Origins | None = None) -> list[Doubt]:
        """Every doubt, with those about these answers last."""
        found = [Doubt("trend", one) for one in cautions.data_warnings(self.model)]
        if self.has_fit:
            apart, shared = self._sharing()
            # Once the sharing is in doubt, the family is judged without it.
            unlike = [*self._pooled(origins or {}), *self._pairing()]
            found = [*unlike, *shared, *found, *self._trends(origins or {}), *self._misfits(apart)]
        return found + extrapolation.doubts(self.model, self.residuals, answers)

    def _sharing(self) -> tuple[Solution | None, list[Doubt]]:
        """The fit with nothing shared and the doubt that it raises, if it raises one."""
        if not (screened := sharing.screen(self.solution)) or not screened[1].rejects:
            return None, []
        apart, test = screened
        shared = self.model.shared_unknowns
        values = (
            f"{one.name} is {number(one.value_in(apart.distributions), 3)} for the strength and "
            f"{number(one.value_in(apart.distributions[::-1]), 3)} for the stress"
            for one in shared
        )
        cause = (
            f"Strength and stress were given the same {' and '.join(one.name for one in shared)}, but the data reject "
            f"that ({pvalue_in_words(test.pvalue)}). Fitted apart, {'; '.join(values)}."
        )
        return apart, [Doubt("sharing", Problem.of(cause, Action.SHARE_NOTHING()))]

    def _pairing(self) -> list[Doubt]:
        if self.model.copula is None:
            return independence.dependence(self.given, self.residuals)
        return pairing.out_of_range(self.solution)

    def _pooled(self, origins: Origins) -> Iterator[Doubt]:
        rows = {at: one.rows for at, one in origins.items() if one.rows and one.rows.unused}
        # A series that has a formula was not kept with its terms.
        rows = {at: one for at, one in rows.items() if self._is_given(at, one.sample) or not self.model.has_covariates}
        return independence.pooled(self.model, rows, {at: self._of(at, one.sample) for at, one in rows.items()})

    def _is_given(self, population: int, sample: Scheme) -> bool:
        return sample.values is self.given[population][0].values

    def _of(self, population: int, sample: Scheme) -> Residuals:
        """The residuals of a file's sample, or of the series that the data came from."""
        law = self.solution.distributions[population]
        return self.residuals[population][0] if self._is_given(population, sample) else residuals(law, sample)

    def _trends(self, origins: Origins) -> Iterator[Doubt]:
        tests = []
        # Pairs that are sorted by one side have the other in order too.
        is_sorted = self.model.copula is not None and any(trend.looks_sorted(own[0].values) for own in self.given)
        for at in self.model.populations:
            law = self.solution.distributions[at]
            for data, found in zip(self.given[at], self.residuals[at], strict=True):
                sample, timeline = data, None
                # Neighbours in a series of peaks are seldom independent, as this screen needs.
                if at in origins and not isinstance(data, Peaks):
                    sample, timeline, series = origins[at].data, origins[at].timeline, origins[at].series
                    if series is not None and not covariates_of(self.model.data[at][0]):
                        sample = Sample(series)
                if isinstance(sample, Units) and (timeline := timeline or _timeline(sample, law, is_sorted)):
                    own = found if sample is data else self._of(at, sample)
                    if tested := trend.correlation_test(own, timeline.times):
                        tests.append((at, timeline, *tested))
        for at, timeline, correlation, test in tests:
            if (test := test.among(len(tests))).rejects:
                yield _trend(self.model, at, timeline, correlation, test)

    def _misfits(self, apart: Solution | None = None) -> list[Doubt]:
        """The doubts that the family suits the data: at the fit, or at another that has both sides `apart`."""
        solution, found = (apart, self._residuals(apart)) if apart else (self.solution, self.residuals)
        tests = {at: test for at, own in found.items() if (test := misfit.screen(solution.model, at, own))}
        allowed = {at: test.among(len(tests)) for at, test in tests.items()}
        return [_misfit(solution, at, test, found[at]) for at, test in allowed.items() if test.rejects]


def _timeline(data: Units, law: Family, is_sorted: bool) -> Timeline | None:
    """A sample's column of years; or else the order of its rows, if nothing suggests that they were rearranged."""
    if table := covariates_of(data):
        for name, column in table.columns.items():
            if _YEAR.fullmatch(name) and not table.labels_of(name) and not np.array_equal(column, data.values):
                return Timeline(name, np.asarray(column))
    # Censored units, counts and the levels of a test are usually listed in groups.
    if relations_of(law) or np.any(data.weights().density != 1) or is_sorted or trend.looks_sorted(data.values):
        return None
    return Timeline(None, np.arange(len(data.values), dtype=float))


def _trend(model: Model, population: int, timeline: Timeline, correlation: float, test: Screened) -> Doubt:
    along = f"with {timeline.column!r}" if timeline.column else "from the first row to the last"
    cause = (
        f"{model.whose(population).capitalize()} {'rise' if correlation > 0 else 'fall'} {along} (rank correlation "
        f"{correlation:.2f}, {pvalue_in_words(test.pvalue)}), but the model has no such trend."
    )
    if not timeline.column:
        opening = "if that is the order of time, "
    else:
        opening = "unless that is when each unit failed, " if correlation > _LIKE_AGES else "to model it, "
    if timeline.column and timeline.is_numeric:
        steps, formula = [], in_formula(timeline.column)
    else:
        steps, formula = ["add a column of years as numbers"], "year"
    opening = (opening + "".join(f"{step} and " for step in steps)).rstrip()
    return Doubt("trend", Problem.of(cause, following(model, population, opening, formula)))


def _misfit(solution: Solution, population: int, test: Screened, found: Sequence[Residuals]) -> Doubt:
    model, law = solution.model, solution.distributions[population]
    name, whose = type(law).__name__, model.whose(population)
    cause = f"The fitted {name} does not follow {whose} ({pvalue_in_words(test.pvalue)})."
    is_plain = is_single(law) and not relations_of(law)
    usual = (name for name, declared in Traits(law).declared_parameters().items() if declared.default is None)
    fixed = [name for name in usual if is_plain and name not in Traits(model.families[population]).unknown_names]
    may_be_mixed = is_plain and not model.endpoints and len(Traits(model.families[population]).unknown_names) > 1
    remedies = [
        Action.USE_INTERVALS() if any(map(_looks_rounded, model.data[population])) else "",
        Action.UNFIX(" and ".join(fixed)) if fixed else "",
        Action.COMPARE("look for a better family"),
        Action.MIXTURE(name, name.lower(), side_of(model, population)) if may_be_mixed else "",
        "add a term to the formula" if relations_of(law) else "",
    ]
    # A stress that is never reached has no meaning.
    if is_plain and population == 0 and misfit.levels_off(found):
        remedies.insert(0, Action.DEFECTIVE(name, name.lower(), side_of(model, population)))
    return Doubt("misfit", Problem.of(cause + _largest_gap(law, model.data[population]), *remedies))


def _looks_rounded(data: Scheme) -> bool:
    ties = np.bincount(np.unique(data.values, return_inverse=True)[1], data.weights().density)
    return bool(ties.max() > max(_MANY_TIES * ties.sum(), 2))


def _largest_gap(law: Family, data_sets: Sequence[Any]) -> str:
    """A sentence on where the data's own distribution function is farthest from the fit's, in standard errors."""
    data = max(data_sets, key=len)
    try:
        steps = _steps(law, data)
    except DataError:  # A user's scheme need not have an empirical distribution.
        return ""
    fitted, seen = steps.uniform, steps.empirical
    if steps.jumps:
        # Just before a value, the data's share is still that of the value before.
        before = np.append(0.0, seen)[np.searchsorted(fitted, fitted)]
        seen = seen[np.searchsorted(fitted, fitted, "right") - 1]
        seen = np.where(np.abs(before - fitted) > np.abs(seen - fitted), before, seen)
    middle = (seen + fitted) / 2
    is_inside = (fitted > 0) & (steps.complement > 0)
    at = np.argmax(is_inside * np.abs(seen - fitted) / np.sqrt(middle * (1 - middle) + 1 / len(data)))
    if (
        relations_of(law)
        or SchemeTraits(data).is_sequence
        or isinstance(data, Ranked | Peaks)
        or data.weights().entry is not None
    ):
        return f" Of them, {percent(seen[at])} lie under the quantile that should have {percent(fitted[at])}."
    value = _quantile(law, np.log(fitted[at]) - np.log(steps.complement[at]))
    # The round trip through the cdf must not turn 1 into 0.9999999999999998.
    shown = number(float(f"{value:.10g}"))
    return f" It puts {percent(fitted[at])} under {shown}, where the data have {percent(seen[at])}."
