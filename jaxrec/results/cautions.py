"""What a plain call says of a fit or an interval that needs care."""

import numpy as np

from jaxrec.checks import record_count
from jaxrec.data.records import Records
from jaxrec.data.scheme import Scheme
from jaxrec.errors import Action, Problem
from jaxrec.frequentist import choice, plateau
from jaxrec.frequentist.mle import Outcome, Solution
from jaxrec.likelihood.model import Model, Unknown
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import is_concrete
from jaxrec.numerics.compilation import compiled_lightly

_in_reach = compiled_lightly(plateau.in_reach)


def too_many_records(data: Scheme, whose: str) -> Problem | None:
    if not isinstance(data, Records) or data.length is None or data.length > 10**6:
        return None
    if (pvalue := record_count.tails(len(data), int(data.length))[0]) >= 0.01:
        return None
    return Problem.of(
        f"{len(data)} records in {data.length:g} trials, as in {whose}, are too many for an unchanging distribution "
        f"(p = {pvalue:.5g}). That points to a trend, which makes the results unreliable.",
        "Remove the trend, or use a stretch without one.",
    )


def data_warnings(model: Model) -> list[Problem]:
    found = (too_many_records(data, model.whose(index)) for index in model.populations for data in model.data[index])
    return list(filter(None, found))


def fit_warnings(solution: Solution, model: Model) -> list[Problem]:
    found = data_warnings(model)
    if solution.lacks_failures:
        whose = next(model.whose(population) for population in model.populations if model.failures(population) == 0)
        cause = f"No unit in {whose} failed, so the estimates are those of the limit in which none ever does."
        found.append(Problem.of(cause, "Quote a confidence bound, not the estimate."))
    elif solution.outcome == Outcome.BOUNDARY.value:
        names = _listed(_limits(solution))
        cause = (
            f"The likelihood has no peak: it levels off as {names} runs to a boundary, where the family tends to a "
            "simpler one. R and the survival are those of that limit, but the parameters' values mean nothing."
        )
        found.append(Problem.of(cause, "consider the simpler family", Action.GIVE_VALUE(names)))
    return found


def fit_notes(model: Model) -> list[Problem]:
    bias = "is estimated at the extreme observation, so its estimate errs on one side"
    notes = [Problem(f"{one.name} {bias}. The default interval allows for that.") for one in model.thresholds]
    for population, data_sets in enumerate(model.data):
        notes += [note for data in data_sets for note in data.notes(model.whose(population))]
    return list(dict.fromkeys(notes))


def too_short(solution: Solution, quantity: Quantity, method: str) -> Problem | None:
    """The warning for the default method, or for one that takes a threshold as known. A regular model gets none."""
    model = solution.model
    if not is_concrete(solution, quantity) or np.ndim(solution.outcome) or solution.lacks_failures:
        return None
    names = _listed(model.moving)
    if method in ("wald", "transformed_wald") and quantity.moves_with_support(model):
        cause = f"the delta method does not follow {names} to the end of the support"
        return Problem.of(f"This interval may be far too short: {cause}.", "Use the default method.")
    if method != choice.default(model, quantity, False):
        return None
    if model.has_moving_support:
        if model.thresholds and choice.obstacle("pivotal", model, quantity) is None and not model.has_withdrawals:
            return None
        cause = f"it rests on an estimate of where the support ends ({names}), for which this model has no exact theory"
        remedies = Action.CHECK_COVERAGE(), Action.GIVE_KNOWN_VALUE(names)
        return Problem(f"The interval may be too short: {cause}.", remedies)
    if names := _listed(_limits(solution)):
        cause = f"these data do not rule out the simpler family that this one tends to as {names} runs to a boundary"
        others = Action.CHECK_COVERAGE(), "use the simpler family", Action.GIVE_VALUE(names)
        return Problem(f"The interval may be too short: {cause}.", others)
    return None


def unmoved(model: Model, quantity: Quantity, what: str) -> Problem | None:
    """The warning for a result that finds no uncertainty, if the estimate may lie beyond an estimated end."""
    cause = f"{what} may be far too short: the quantity is constant around the estimate of {_listed(model.moving)}"
    problem = Problem.of(f"{cause}, but not at all of its plausible values.", "Use the default interval().")
    return problem if quantity.moves_with_support(model) else None


def _limits(solution: Solution) -> tuple[Unknown, ...]:
    """The unknowns along which the likelihood levels off: at the estimate, or not far under it."""
    if np.any(solution.flat):
        return tuple(one for one, flat in zip(solution.coordinates.outer, solution.flat, strict=True) if flat)
    suspects = plateau.suspects(solution.model)
    return tuple(one for one, near in zip(suspects, _in_reach(solution), strict=True) if near) if suspects else ()


def _listed(unknowns: tuple[Unknown, ...]) -> str:
    return " and ".join(unknown.name for unknown in unknowns)
