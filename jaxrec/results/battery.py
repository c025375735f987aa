"""The checks of a report: every test that applies to the model, and the coverage of its interval."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxrec.data.records import Records
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import covariates_of
from jaxrec.errors import Action, DataError, FitError, Problem, warn
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.numerics.threads import aside
from jaxrec.report.answers import Question
from jaxrec.report.numbers import number
from jaxrec.report.page import Rows
from jaxrec.results.cautions import too_many_records
from jaxrec.results.conditions import stating
from jaxrec.results.findings import Subject
from jaxrec.results.intervals import Coverage, HypothesisTest
from jaxrec.results.model_checks import record_count_test
from jaxrec.results.origin import Origins
from jaxrec.results.parts import model_of, observed_data, solution_of

SIGNIFICANCE = 0.05
MOST_UNITS = 2048
"""The most units for which coverage is simulated. More would take minutes."""
_MOST_TIED = 20_000
"""The most units on far fewer rows that get a test of fit. It takes time for each, only to reject the ties."""
_TOLERATED = 1.4
"""How many times its nominal error rate an interval may have without a warning: 7% at the 95% level."""


class Check(NamedTuple):
    """One test: its kind, the side or the parameters that it is about, and the result."""

    name: str
    subject: str
    test: HypothesisTest

    @property
    def label(self) -> str:
        # A test of a formula says in its method which parameters it could not free.
        return self._worded(_WORDS[self.name][0]) + "".join(self.test.method.partition(",")[1:])

    @property
    def warning(self) -> Problem:
        return Problem.of(self._worded(_WORDS[self.name][1]), *_WORDS[self.name][2:])

    def _worded(self, template: str) -> str:
        whose = "the data" if self.subject == "lifetime" else f"the {self.subject} data"
        return template.format(self.subject if self.name == "shared" else whose)

    @property
    def rejects(self) -> bool:
        return bool(self.test.pvalue < SIGNIFICANCE)


_WORDS: dict[str, tuple[Any, ...]] = {
    "goodness_of_fit": (
        "the family suits {}",
        "The family does not suit {}, so the interval may mislead.",
        Action.COMPARE("look for a better one"),
    ),
    "shared": (
        "both sides have the same {}",
        "The two sides seem to differ in {}.",
        Action.SHARE_NOTHING(),
    ),
    "formula": (
        "the formula suits {}",
        "The formula does not suit {}: a separate fit at each level does clearly better.",
        "try another term",
        Action.FOLLOW_SPREAD(),
    ),
    "record_count": (
        "chance explains the number of records in {}",
        "There are more records in {} than chance explains, which points to a trend.",
        "Use a stretch without one.",
    ),
}
"""For each check, what the model claims, and the warning's cause and remedy if that is rejected."""


class Checked(NamedTuple):
    tests: Sequence[Check] = ()
    coverage: Coverage | None = None

    def blocks(self, question: Question | None) -> list[Rows]:
        rows: Rows = [
            (one.label, number(one.test.pvalue, 3), "rejected" if one.rejects else "not rejected") for one in self.tests
        ]
        blocks = [[("check", "p-value", ""), *rows] if rows else []]
        if (found := self.coverage) is None or question is None:
            return blocks
        rows = [
            (
                f"coverage at {100 * found.level:g}%, for {question.label}",
                f"in {found.replications:,} repeats of this design",
            ),
            ("held the truth", f"{found.coverage:.1%}  (Monte Carlo error {found.mc_se:.1%})"),
            ("lay wholly below the truth", f"{found.miss_low:.1%}"),
            ("lay wholly above the truth", f"{found.miss_high:.1%}"),
        ]
        if found.failures:
            rows.append(("no answer", f"{found.failures / found.replications:.1%}"))
        verdict = "the interval is too short" if _falls_short(found) else "no clear sign that the interval is too short"
        return [*blocks, [*rows, ("verdict", verdict)]]


def _falls_short(found: Coverage) -> bool:
    """Whether the intervals that there were missed the truth clearly more often than their confidence allows."""
    answered = 1 - found.failures / found.replications
    return bool(found.miss_low + found.miss_high - 2 * found.mc_se > _TOLERATED * (1 - found.level) * answered)


def start(subject: Subject, quantities: Mapping[Question, Any], notes: list[Problem]) -> Callable[[], Checked]:
    """Start simulating the coverage, which is slow to compile. Return a function that runs the tests and awaits it."""
    result, solution = subject.result, solution_of(subject.result)
    if not (solution and solution.is_likelihood) or subject.request.method.startswith("bootstrap"):
        notes.append(Problem("Coverage is not simulated for a posterior's interval, nor for the bootstrap's."))
        fit = result if solution else _attempt(result.__jaxrec_fit__)
        return lambda: Checked(_tests(fit, subject.origins) if fit else [])
    if not quantities:
        cause = "Coverage is simulated only for an answer at stated conditions."
        notes.append(Problem.of(cause, stating(model_of(result).columns)))
        return lambda: Checked(_tests(result, subject.origins))
    if not hasattr(first := next(iter(quantities.values())), "coverage"):
        notes.append(Problem("Coverage is not simulated for a forecast."))
        return lambda: Checked(_tests(result, subject.origins))
    coverage = aside(lambda: _coverage(subject, first, notes))
    return lambda: Checked(_tests(result, subject.origins), coverage())


def _tests(fit: Any, origins: Origins) -> list[Check]:
    """Run the tests that apply to the model. One that rejects it, or cannot be made, gives a warning."""
    checks, model = [], model_of(fit)
    sides = ROLES if len(model.margins) == 2 else ("lifetime",)
    sets = [(at, data) for at, own in enumerate(observed_data(fit)) for data in own]
    if tied := [data for _, data in sets if SchemeTraits(data).redrawn_size > max(_MOST_TIED, 10 * len(data.values))]:
        cause = f"The tests of the model were left out: {len(tied[0]):,} units share {len(tied[0].values):,} rows."
        warn(cause, Action.USE_INTERVALS())
    elif tests := _attempt(fit.goodness_of_fit):
        checks += [Check("goodness_of_fit", side, test) for side, test in _by_side(tests).items()]
    shared = [one.name for one in model.shared_unknowns]
    if shared and not tied and (test := _attempt(fit.test_shared)):
        checks.append(Check("shared", " and ".join(shared), test))
    # Records that drift have one trial at each level, and more records than an unchanging distribution would set.
    drifting = {at for at in model.populations if covariates_of(model.data[at][0])}
    has_levels = any(at in drifting and not isinstance(data, Records) for at, data in sets)
    if has_levels and not tied and (tests := _attempt(fit.test_formula)):
        checks += [Check("formula", side, test) for side, test in _by_side(tests).items()]
    for at, data in sets:
        series = origins[at].series if at in origins else None
        has_trials = isinstance(data, Records) and data.k == 1 and (series is not None or data.times is not None)
        trials = None if series is None else len(series)
        if has_trials and at not in drifting and (test := _attempt(record_count_test, data, trials)):
            checks.append(Check("record_count", sides[at], test))
    fit_warned_of_trend = any(too_many_records(data, sides[at]) for at, data in sets)
    for check in checks:
        if check.rejects and not (check.name == "record_count" and fit_warned_of_trend):
            warn(check.warning)
    return checks


def _by_side(tests: Any) -> dict[str, HypothesisTest]:
    return tests if isinstance(tests, dict) else {"lifetime": tests}


def _coverage(subject: Subject, quantity: Any, notes: list[Problem]) -> Coverage | None:
    """The coverage of the reported interval, with a warning if it falls clearly short."""
    level, side, method = subject.request
    if sum(SchemeTraits(data).redrawn_size for own in observed_data(subject.result) for data in own) > MOST_UNITS:
        notes.append(Problem(f"The interval's coverage was not simulated, since there are over {MOST_UNITS:,} units."))
        return None
    if (found := _attempt(lambda: quantity.coverage(level=level, side=side, method=method))) is None:
        return None
    answered = 1 - found.failures / found.replications
    if _falls_short(found):
        warn(
            f"In repeats of this design, the {100 * level:g}% interval held the truth only "
            f"{found.coverage / answered:.0%} of the times that there was one.",
            Action.RAISE_LEVEL("to make up for it"),
            "estimate fewer parameters",
        )
    return found


def _attempt(test: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return test(*arguments)
    except (DataError, FitError) as error:
        warn(f"A check was left out. {error.problem.cause}", *error.problem.remedies)
        return None
