"""When a plain call warns that its interval may be too short. A regular model never does."""

import numpy as np

from jaxrec.frequentist import choice, plateau
from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood.model import Model, Unknown
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import is_concrete
from jaxrec.numerics.compilation import compiled_lightly

_in_reach = compiled_lightly(plateau.in_reach)
_REMEDY = "Measure it on your design with coverage(), and raise the level if it falls short."


def too_short(solution: Solution, quantity: Quantity, method: str) -> str | None:
    """The warning for the default method, or for one that takes a threshold as known, if it is due."""
    model = solution.model
    if not is_concrete(solution, quantity) or np.ndim(solution.outcome) or solution.lacks_failures:
        return None
    if method in ("wald", "transformed_wald") and quantity.moves_with_support(model):
        return (
            f"This interval may be far too short: the delta method does not follow {_listed(model.moving)} to the end "
            "of the support. Use the default method."
        )
    if method != choice.default(model, quantity, False):
        return None
    if model.has_moving_support:
        if model.thresholds and choice.obstacle("pivotal", model, quantity) is None and not model.has_withdrawals:
            return None
        names = _listed(model.moving)
        return (
            f"The interval may be too short: it rests on an estimate of where the support ends ({names}), and for "
            f"that this model has no exact theory. {_REMEDY} Or give {names} a value, if you know it."
        )
    if limits := _limits(solution):
        names = _listed(limits)
        return (
            f"The interval may be too short: these data do not rule out the simpler family that this one tends to as "
            f"{names} runs to a boundary. {_REMEDY} Or use the simpler family, or give {names} a value."
        )
    return None


def unmoved(model: Model, quantity: Quantity, what: str) -> str | None:
    """The warning for a result that finds no uncertainty, if the estimate may lie beyond an estimated end."""
    if not quantity.moves_with_support(model):
        return None
    return (
        f"{what} may be far too short: the quantity is constant around the estimate of {_listed(model.moving)}, "
        "but not at all of its plausible values. Use the default interval()."
    )


def _limits(solution: Solution) -> tuple[Unknown, ...]:
    """The unknowns along which the likelihood levels off: at the estimate, or not far under it."""
    if np.any(solution.flat):
        return tuple(one for one, flat in zip(solution.coordinates.outer, solution.flat, strict=True) if flat)
    suspects = plateau.suspects(solution.model)
    return tuple(one for one, near in zip(suspects, _in_reach(solution), strict=True) if near) if suspects else ()


def _listed(unknowns: tuple[Unknown, ...]) -> str:
    return " and ".join(unknown.name for unknown in unknowns)
