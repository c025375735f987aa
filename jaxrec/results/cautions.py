"""The errors, warnings and notes that a plain call gives for a fit or an interval that needs care."""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxrec.checks import record_count
from jaxrec.data.records import Records
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.errors import Action, Problem, plural, shown
from jaxrec.families import validity, words
from jaxrec.families.traits import Traits
from jaxrec.frequentist import choice
from jaxrec.frequentist.boundary import is_on_range
from jaxrec.frequentist.mle import unidentified
from jaxrec.frequentist.solution import SPACINGS, Outcome, Solution
from jaxrec.likelihood import components, ends
from jaxrec.likelihood.causes import failures_by_cause
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity
from jaxrec.likelihood.regularity import lone_unknown, mixing_weights
from jaxrec.likelihood.unknowns import Distributions, Unknown
from jaxrec.numerics.arrays import Array, is_concrete
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.linear import sweep
from jaxrec.report.answers import conditions_in_words
from jaxrec.report.numbers import number
from jaxrec.results import relations
from jaxrec.results.options import to_share
from jaxrec.results.status import FAILURES, USE_PRIORS

ENOUGH_IN_COMPONENT, LARGEST_WEIGHT_ERROR = 15, 0.4
"""The fewest failures in a mixture's component, and the largest standard error of a weight's logit.

Within these limits the default interval keeps its coverage.
"""
_FEW_RECORDS = 10


def too_many_records(data: Scheme, whose: str) -> Problem | None:
    if not isinstance(data, Records) or data.k > 1 or data.length is None or data.length > 10**6:
        return None
    if (pvalue := record_count.tails(len(data), int(data.length))[0]) >= 0.01:
        return None
    return Problem.of(
        f"{len(data)} records in {data.length:g} trials, as in {whose}, are too many for an unchanging distribution "
        f"(p = {pvalue:.5g}). That points to a trend, which makes the results unreliable.",
        "use a stretch without a trend",
        Action.MODEL_TREND(""),
    )


def data_warnings(model: Model) -> list[Problem]:
    found = (too_many_records(data, model.whose(index)) for index in model.populations for data in model.data[index])
    return list(filter(None, found))


def _misplaced_excesses(model: Model) -> Iterator[Problem]:
    """A warning for each law of excesses, if its data start too far above its known `loc`."""
    for at in model.populations:
        family: Any = model.families[at]
        samples = [data for data in model.data[at] if isinstance(data, Sample) and data.entry is None]
        if not (words.Traits(family).words.is_of_excesses and samples and family.loc is not None):
            continue
        excesses = np.concatenate([data.values[data.units > 0] for data in samples]) - family.loc
        gap, units = excesses.min(), sum(data.units.sum() for data in samples)
        # The density falls from loc, so at least this share lies in the gap. Rounding leaves a gap of its own.
        is_rounding = gap < 1.5 * np.diff(np.unique(excesses)).min(initial=np.inf)
        if not is_rounding and (1 - gap / np.median(excesses) / 2) ** units < 0.01:
            cause = (
                f"{type(family).__name__} describes the excesses over a threshold, loc, which here is "
                f"{number(family.loc)}; but {model.whose(at)} start at {number(gap + family.loc)}."
            )
            yield Problem.of(cause, Action.GIVE_VALUE("loc, the threshold,"))


def failure(solution: Solution) -> Problem | None:
    """The reason that a fit has no answer; None if it has one."""
    model = solution.model
    if (problem := FAILURES.get(int(solution.outcome))) is None or solution.outcome == Outcome.INVALID_INPUT.value:
        return problem
    if not solution.is_likelihood and solution.outcome != Outcome.NOT_IDENTIFIED.value:
        counts = (_count_of_failures(model, at) for at in model.populations)
        cause = f"No estimate by {solution.estimator.title} was found: the fit keeps improving as a parameter runs off."
        remedies = Action.GIVE_VALUE("a parameter"), "add data", Action.USE_LIKELIHOOD()
        return Problem.of(" ".join(filter(None, [cause, *counts])), *remedies)
    if solution.has_endless_slope:
        return _endless_slope(model)
    if far := next(_misplaced_excesses(model), None):
        return far._replace(cause=f"{far.cause} So the likelihood has no maximum.")
    if solution.outcome == Outcome.NOT_IDENTIFIED.value:
        marks = unidentified((solution.coordinates, solution.start))
        names = [
            one.name for one, is_marked in zip(solution.coordinates.model.unknowns, marks, strict=True) if is_marked
        ]
        fact = (
            f"The data show only a combination of {' and '.join(names)}." if names[1:] else f"{names[0]} has no effect."
        )
        problem = problem._replace(cause=f"{problem.cause} {fact}")
    advice = _advice(model, model.implicit_endpoints) + [
        text for at in model.mixed for text in Traits(model.families[at]).cannot_fit.values()
    ]
    if solution.outcome == Outcome.NO_MAXIMUM.value:
        advice.insert(0, " ".join(filter(None, (_count_of_failures(model, at) for at in model.populations))))
    advice += [
        f"The cause {shown(name)} has only {plural(float(count), 'known failure')}: give it a known shape, or merge it "
        "with another."
        for at in model.competing
        for name, count in failures_by_cause(model, at).items()
        if count < len(Traits(Traits(model.families[at]).causes[name]).unknown_names)
    ]
    if model.may_level_off:
        advice.append(
            "From inspections or late entries it also happens when all units are inspected at one age, when all "
            "failures fall in one interval, or when their share does not grow with age."
        )
    if model.dependences:
        advice.append("With pairs it also happens when they are few, or the strength is a function of the stress.")
    has_end = (model.endpoints or model.implicit_endpoints) and not SPACINGS.objective.obstacle(model)
    spacings = Action.USE_SPACINGS() if has_end and solution.outcome != Outcome.NOT_IDENTIFIED.value else ""
    cause = " ".join(dict.fromkeys(filter(None, [problem.cause, *advice])))
    return Problem.of(cause, spacings, to_share(model), *problem.remedies)


def _count_of_failures(model: Model, population: int) -> str:
    """A sentence on how many units failed, and at how many ages; empty where that explains nothing."""
    data_sets = model.data[population]
    if any(SchemeTraits(data).is_sequence for data in data_sets):
        return ""
    units, failed = sum(data.units.sum() for data in data_sets), np.hstack([one.weights().failed for one in data_sets])
    ages = np.unique(np.concatenate([data.values for data in data_sets])[failed > 0])
    alike = ", all at one age" if len(ages) == 1 and failed.sum() > 1 else ""
    if failed.sum() == units and len(ages) > 2:
        return ""
    return f"In {model.whose(population)}, {failed.sum():,.0f} of {units:,.0f} units failed{alike}."


def _endless_slope(model: Model) -> Problem:
    """The refusal of a slope with no finite estimate. It names the levels of a covariate that had no failures."""
    facts = []
    for population in model.regressions:
        table = relations.observed(model, population)
        failed = np.concatenate([data.weights().failed[data.units > 0] for data in model.data[population]]) > 0
        for name, column in table.columns.items():
            seen, unseen = np.unique(column[failed]), np.setdiff1d(column, column[failed])
            levels = [
                conditions_in_words(((name, relations.cell(table, name, one)),)) for one in (*seen[:1], *unseen[:3])
            ]
            if len(seen) == 1 and len(unseen):
                facts.append(f" All the failures are at {levels[0]}.")
            elif 0 < len(unseen) <= 3:
                facts.append(f" Nothing failed at {' or '.join(levels[1:])}.")
    names = " or ".join(one.name for one in model.unknowns if one.is_slope)
    cause = f"There is no finite estimate of {names}: the likelihood keeps rising as the slope grows."
    return Problem.of(cause + "".join(facts), "wait for failures at more levels", "use fewer terms", USE_PRIORS)


def _advice(model: Model, unknowns: tuple[Unknown, ...]) -> list[str]:
    parts = (unknown.owner_in(model.families) for unknown in unknowns)
    return list(dict.fromkeys(Traits(part).cannot_fit[name] for part, name in parts if name in Traits(part).cannot_fit))


def lost_digits(quantity: Quantity, laws: Distributions, label: str, near_one: bool = False) -> Problem | None:
    """The reason that a probability or its limit is NaN, if a user's formula has rounded away a tail that it needs."""
    for law, upper in quantity.tails_needed(laws, near_one):
        if problem := validity.lost_tail(law, upper):
            return problem._replace(cause=f"{label} needs more digits than a formula has. {problem.cause}")
    return None


def fit_warnings(solution: Solution, model: Model) -> list[Problem]:
    found = [*data_warnings(model), *_misplaced_excesses(model)]
    if unfailed := " or ".join(dict.fromkeys(label for one in model.codings for label in one.unfailed)):
        cause = f"Nothing failed at {unfailed}, so the fit has no estimate there, and leaves those units out."
        found.append(Problem(f"{cause} They say nothing about the others."))
    if solution.lacks_failures:
        population = next(population for population in model.populations if model.failures(population) == 0)
        whose, limit = model.whose(population), "those of the limit in which"
        cause = f"No unit in {whose} failed, so the estimates are {limit} none ever does."
        if any(lone_unknown(model, population) == one for one in model.restricted):
            cause = f"The units in {whose} all had one fate, so the estimates lie on an edge of the range given."
        elif model.events(population):
            cause = (
                f"Every unit in {whose} had failed by its first look, so the estimates are {limit} all fail at once."
            )
        return [*found, Problem.of(cause, "Quote a confidence bound, not the estimate.")]
    edges = [one for one in (*solution.thresholds, *_on_edges(solution)) if not _is_on_data(solution, one)]
    if model.copula is not None and set(edges) & set(model.dependences):
        theta = model.dependences[0].value_in(solution.distributions)
        cause = f"The estimate of copula.theta is {theta:g}, the end of the {model.copula.name} copula's range."
        found.append(Problem.of(f"{cause} The data alone would put it outside.", Action.OTHER_COPULA()))
    if names := _names_of(tuple(one for one in edges if one not in model.dependences)):
        cause = f"The estimate of {names} lies on an edge of its range: the data alone would put it outside."
        found.append(Problem.of(cause, "Check that the range is right."))
    if solution.outcome == Outcome.BOUNDARY.value and (limits := _plateaus(solution)):
        names = _names_of(limits)
        cause = (
            f"The {'likelihood' if solution.is_likelihood else 'criterion'} has no peak: the fit keeps improving "
            f"as {_running(limits)} to a boundary, where the family turns into a simpler one. R and the survival are "
            "those of the simpler family, but the parameters' values mean nothing."
        )
        if limits == model.shares:
            cause = f"The estimate of {names} is 1, so the fit is that of the family in which every unit can fail."
        cause = " ".join([cause, *_advice(model, limits)])
        found.append(Problem.of(cause, "consider the simpler family", Action.GIVE_VALUE(names)))
    return found


def fit_notes(solution: Solution, model: Model) -> list[Problem]:
    bias = "is estimated at the extreme observation, so its estimate errs on one side"
    at_extremes = [one for one in (*solution.thresholds, *_on_edges(solution)) if _is_on_data(solution, one)]
    allowed = " The default interval allows for that." if solution.is_likelihood else ""
    notes = [Problem(f"{one.name} {bias}.{allowed}") for one in at_extremes]
    is_few = (
        all(SchemeTraits(data).is_sequence for data in model.data_sets)
        and min(map(len, model.data_sets)) < _FEW_RECORDS
    )
    if is_few and model.spreads_apart:
        names = " and ".join(model.spreads_apart)
        cause = f"From so few records, a shared {names} gives a narrower interval, if it is justified."
        notes.append(Problem.of(cause, to_share(model)))
    for population, data_sets in enumerate(model.data):
        notes += [note for data in data_sets for note in data.notes(model.whose(population))]
    return list(dict.fromkeys(notes))


def edge_taken_as_known(solution: Solution, what: str) -> Problem | None:
    """The warning for a result that takes an estimate on an edge as known."""
    if names := on_edges(solution):
        cause = f"{what} may be far too short: the estimate of {names} lies on an edge, where it seems certain."
        return Problem.of(cause, Action.DEFAULT_METHOD())
    return None


def too_short(solution: Solution, quantity: Quantity, method: str, limits: Array) -> Problem | None:
    """The warning that an interval may be too short, or None. A regular model gets none.

    It is for the default method, and for one that takes a threshold as known.
    """
    model = solution.model
    if not is_concrete(solution, quantity, limits) or np.ndim(solution.outcome) or solution.lacks_failures:
        return None
    names = _names_of(model.endpoints or model.implicit_endpoints)
    if method in ("wald", "transformed_wald") and (caution := edge_taken_as_known(solution, "This interval")):
        return caution
    if method in ("wald", "transformed_wald") and quantity.moves_with_support(model):
        cause = f"a standard error understates the uncertainty in {names}, which limits the possible values"
        return Problem.of(f"This interval may be far too short: {cause}.", Action.DEFAULT_METHOD())
    if method in ("wald", "transformed_wald") and model.shares and np.any(abs(limits) == np.inf):
        return no_uncertainty_found(model, quantity, "This interval")
    if method == choice.default(model, quantity, False) and (reason := _irregularity(solution)):
        return Problem(f"The interval may be too short: {reason}.", (Action.CHECK_COVERAGE(), "use a simpler family"))
    return None


def _irregularity(solution: Solution) -> str | None:
    """The reason that a fit with an implicit endpoint or a mixture is too far from the regular case; or None."""
    model = solution.model
    if not (model.implicit_endpoints or model.mixed):
        return None
    power, smallest, error = _regularity(solution)
    if model.mixed and (smallest < ENOUGH_IN_COMPONENT or not error < LARGEST_WEIGHT_ERROR):
        return "these data hold too few failures of one component, or the two overlap too much, to tell them well apart"
    if power < 2:
        return "the fitted density ends so abruptly that the usual theory does not hold"
    return None


@compiled_lightly
def _regularity(solution: Solution) -> tuple[Array, Array, Array]:
    """Three measures of how regular a fit is.

    They are the density's least power at an end, the fewest failures of a component, and the largest standard error of
    a weight's logit.
    """
    model, laws = solution.coordinates.model, solution.distributions
    powers = [power for at in model.populations if model.implicit_endpoints for power in ends.powers(model, laws, at)]
    counts = [components.failures_of(laws[at], model.data[at]).min() for at in model.mixed]
    weights = mixing_weights(model)
    variances = jnp.diag(sweep(solution.information())[0]) if weights else None
    errors = [jnp.sqrt(variances[model.unknowns.index(one)]) for one in weights]  # type: ignore[index]
    return jnp.array([jnp.inf, *powers]).min(), jnp.array([jnp.inf, *counts]).min(), jnp.array([0.0, *errors]).max()


def no_uncertainty_found(model: Model, quantity: Quantity, what: str) -> Problem | None:
    """The warning for a result that finds no uncertainty, if the estimate may lie beyond an estimated end."""
    names = _names_of(model.endpoints or model.implicit_endpoints or model.shares)
    cause = f"{what} may be far too short: the quantity is constant around the estimate of {names}"
    problem = Problem.of(f"{cause}, but not at all of its plausible values.", Action.DEFAULT_METHOD())
    return problem if quantity.moves_with_support(model) or model.implicit_endpoints or model.shares else None


def _marked(solution: Solution, marks: Array) -> tuple[Unknown, ...]:
    """The outer unknowns whose entry of `marks` is true; none outside a plain call."""
    if not is_concrete(marks) or np.ndim(marks) != 1 or not np.any(marks) or solution.lacks_failures:
        return ()
    return tuple(one for one, marked in zip(solution.coordinates.outer, marks, strict=True) if marked)


def _on_edges(solution: Solution) -> tuple[Unknown, ...]:
    return _marked(solution, solution.on_edge)


def on_edges(solution: Solution) -> str:
    """The names of the unknowns that are estimated on an edge of their range, or at an extreme observation."""
    return _names_of(_on_edges(solution))


def _is_on_data(solution: Solution, unknown: Unknown) -> bool:
    is_given = is_on_range(solution.model, unknown, solution.distributions)
    return unknown in solution.model.endpoints and not (is_concrete(is_given) and np.all(is_given))


def _plateaus(solution: Solution) -> tuple[Unknown, ...]:
    """The unknowns along which the likelihood levels off at the estimate."""
    return _marked(solution, solution.flat & ~solution.on_edge)


def _running(unknowns: tuple[Unknown, ...]) -> str:
    return f"{_names_of(unknowns)} {'run' if unknowns[1:] else 'runs'}"


def _names_of(unknowns: tuple[Unknown, ...]) -> str:
    return " and ".join(unknown.name for unknown in unknowns)
