"""What a plain call says about bad input and about fits that need care."""

import numpy as np

from jaxrec.checks import record_count
from jaxrec.data.records import Records
from jaxrec.errors import DataError, FitError
from jaxrec.frequentist.mle import Outcome, Solution
from jaxrec.likelihood.model import ROLES, Model
from jaxrec.numerics.arrays import is_concrete

FAILURES = {
    Outcome.NO_MAXIMUM: (
        "The likelihood has no maximum: it keeps rising as a parameter runs off. That happens when the values are "
        "all equal, when the only failure is the largest value, or when a free loc reaches the least value. "
        "Give that parameter a value, add data, or use posterior() with proper priors."
    ),
    Outcome.NOT_IDENTIFIED: (
        "The parameters are not identified: different values of them fit these data equally well, "
        "as when the values are all equal. "
        "Give one of them a value, or use a family with fewer parameters."
    ),
    Outcome.NOT_CONVERGED: (
        "The search for the maximum did not converge. Give a parameter a value, rescale the data to be near 1, "
        "or try another family. For a family of your own, check that its formula is finite at the data."
    ),
    Outcome.INVALID_INPUT: "The data or the known parameters are not valid for this model. Check them one by one.",
}


def whose(model: Model, population: int) -> str:
    return "the data" if len(model.families) == 1 else f"the {ROLES[population]} data"


def check_support(model: Model) -> None:
    for population, family in enumerate(model.families):
        for data in model.data[population]:
            outside = ~family.in_support(data.values)
            if np.any(outside):
                (low, high), (has_low, has_high) = family.support, family.closed_ends
                support = f"{'[' if has_low else '('}{low:g}, {high:g}{']' if has_high else ')'}"
                raise DataError(
                    f"The value {data.values[outside][0]:.12g} in {whose(model, population)} lies outside the support "
                    f"{support} of {family!r}. Correct the value, change loc or scale, or choose another family."
                )


def check_enough_data(model: Model) -> None:
    check_failures(model)
    for unknown, needed in model.needs():
        if (size := sum(data.size for data in model.data_of(unknown))) < needed:
            names = [other.name for other in model.unknowns if set(other.populations) <= set(unknown.populations)]
            raise DataError(
                f"Too few observations: {size:g} cannot determine {needed} unknowns ({', '.join(names)}). "
                "Add records, give a parameter a value, or use posterior() with proper priors."
            )


def check_failures(model: Model) -> None:
    eventless = [population for population in model.populations if model.events(population) == 0]
    if len(eventless) == 2:
        raise FitError(
            "The likelihood has no maximum: every unit on both sides is censored, so nothing ranks strength and "
            "stress. Wait for a failure, or use posterior() with a proper prior."
        )
    for population in eventless:
        if not model.lone_unknown(population):
            first = model.locate(population, next(iter(model.families[population].declared_parameters())))
            others = [one.name for one in model.unknowns if population in one.populations and one != first]
            raise FitError(
                f"The likelihood has no maximum: every unit in {whose(model, population)} is censored. With no "
                f"failures there is a bound only if {first.name} is the one unknown. "
                + f"Give {' and '.join(others)} a value, from earlier tests of like units. " * bool(others)
                + "Or use posterior() with a proper prior."
            )


def require_failures(solution: Solution, what: str) -> None:
    if is_concrete(solution.theta) and np.ndim(solution.outcome) == 0 and solution.lacks_failures:
        raise FitError(
            f"{what} needs at least one failure: under this fit no unit ever fails. Use interval() for a bound."
        )


def require_few_units(model: Model, most: int, what: str) -> None:
    sizes = [data.size for data_sets in model.data for data in data_sets]
    if is_concrete(sizes) and sum(sizes) > most:
        raise DataError(
            f"{what} simulates every unit, so it takes at most {most:,}; these data have {sum(sizes):,.0f}."
        )


def record_warnings(model: Model) -> list[str]:
    """Series with implausibly many records."""
    found = []
    for population in model.populations:
        for data in model.data[population]:
            if isinstance(data, Records) and data.length is not None and data.length <= 10**6:
                pvalue = record_count.tails(len(data), int(data.length))[0]
                if pvalue < 0.01:
                    found.append(
                        f"{len(data)} records in {data.length:g} trials, as in {whose(model, population)}, are too "
                        f"many for an unchanging distribution (p = {pvalue:.5g}). That points to a trend, which "
                        "makes the results unreliable. Remove the trend, or use a stretch without one."
                    )
    return found


def fit_warnings(solution: Solution, model: Model) -> list[str]:
    found = record_warnings(model)
    if solution.lacks_failures:
        population = next(population for population in model.populations if model.events(population) == 0)
        found.append(
            f"No unit in {whose(model, population)} failed, so the estimates are those of the limit in which none "
            "ever does. Quote a confidence bound, not the estimate."
        )
    elif solution.outcome == Outcome.BOUNDARY.value:
        names = " and ".join(
            one.name for one, flat in zip(solution.coordinates.outer, solution.flat, strict=True) if flat
        )
        found.append(
            f"The likelihood has no peak: it levels off as {names} runs to a boundary, where the family tends to a "
            "simpler one. R and the survival are those of that limit, but the parameters' values mean nothing. "
            f"Consider the simpler family, or give {names} a value."
        )
    return found


def fit_notes(model: Model) -> list[str]:
    """What the reader of a report should know, though nothing is wrong."""
    notes = [
        f"{threshold.name} is estimated at the extreme observation, so its estimate errs on one side. "
        "The default interval allows for that."
        for threshold in model.thresholds
    ]
    for population in model.populations:
        notes += [note for data in model.data[population] for note in data.notes(whose(model, population))]
    return list(dict.fromkeys(notes))
