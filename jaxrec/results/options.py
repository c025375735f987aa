"""Checks of the options and the answers that many calls share."""

from collections.abc import Collection
from typing import Any

import numpy as np

from jaxrec.errors import Action, DataError, FitError, Remedy, warn
from jaxrec.frequentist.sides import Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import (
    Array,
    Key,
    as_array,
    as_count,
    as_floats,
    has_nan,
    is_concrete,
    may_be_finite,
    namespace,
)
from jaxrec.numerics.staleness import Readings

SIDES = ("two-sided", "lower", "upper")
ALTERNATIVES = ("two-sided", "greater", "less")
_LOOKS_LIKE_ALPHA = 0.2
_MOST_COMPONENTS = 10_000


def choice(value: Any, choices: Collection[str], what: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise DataError(f"Unknown {what} {value!r}.", f"Choose from: {', '.join(choices)}.")
    return value


def finite(value: Any, what: str) -> Array:
    value = as_floats(value, what)
    if not may_be_finite(value):
        raise DataError(f"{what} must be finite; got {value}.")
    return value


def broadcast(**arrays: Array) -> list[Array]:
    try:
        shape = np.broadcast_shapes(*(one.shape for one in arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} has the shape {one.shape}" for name, one in arrays.items())
        raise DataError(f"{shapes}, which do not match.", "Give one number, or arrays of one shape.") from None
    return [one + np.zeros(shape) for one in arrays.values()]


def probability(value: Any, what: str) -> Array:
    """Check that a value holds numbers strictly between 0 and 1, and return it. A traced one outside becomes NaN."""
    value = as_floats(value, what)
    valid = (value > 0) & (value < 1)
    if is_concrete(value) and not np.all(valid):
        raise DataError(f"{what} must lie strictly between 0 and 1, such as 0.95 for 95%; got {value}.")
    return namespace(value).where(valid, value, np.nan)[()]


def system(s: Any, k: Any) -> tuple[int, int]:
    """The numbers of a system's components that must survive, and that it has."""
    if s is None or k is None:
        raise DataError("A system needs both s, the components that must survive, and k, all that it has.")
    if as_count(s, "s") > as_count(k, "k"):
        raise DataError(f"A system of k={k} components cannot need s={s}.", "Give s first, then k.")
    if k > _MOST_COMPONENTS:
        raise DataError(f"A system may have at most {_MOST_COMPONENTS:,} components; got k={k:,}.")
    return int(s), int(k)


def as_level(level: Any) -> Array:
    level = probability(level, "level")
    if level.ndim:
        raise DataError("level must be a single number.", "Ask for one interval at a time, or use jax.vmap.")
    if is_concrete(level) and level <= _LOOKS_LIKE_ALPHA:
        cause = f"A level of {level:g} gives only {100 * level:g}% confidence: it is not the significance."
        warn(cause, f"For {100 * (1 - level):.10g}% confidence, give the level as {1 - level:.10g}.")
    return level


def tail_probabilities(level: Array, side: str) -> Array:
    """The confidence below each finite end of the interval."""
    choice(side, SIDES, "side")
    ends = {"two-sided": [(1 - level) / 2, (1 + level) / 2], "lower": [1 - level], "upper": [level]}[side]
    return namespace(level).stack(ends)


def predicted_probabilities(level: Array, side: str) -> Array:
    """One half, for a point prediction, and then the `tail_probabilities`."""
    return namespace(level).append(0.5, tail_probabilities(level, side))


def sides(level: Array, side: str) -> Sides:
    probabilities = tail_probabilities(level, side)
    return Sides(probabilities, as_array(np.array([False, True] if side == "two-sided" else [side == "upper"])))


def pvalue(greater: Array | float, less: Array | float, alternative: str) -> Array:
    """The p-value from the two one-sided ones. The two-sided test is the inverse of the equal-tailed interval."""
    arrays = namespace(greater, less)
    both = arrays.minimum(2 * arrays.minimum(greater, less), 1.0)
    return {"two-sided": both, "greater": greater, "less": less}[choice(alternative, ALTERNATIVES, "alternative")]


def seed(key: Key) -> Key:
    """A key in a form that compiled code takes as data, so that a new seed compiles nothing."""
    return np.int64(key) if isinstance(key, int) else key


def to_share(model: Model) -> Remedy | str:
    """The remedy of sharing a shape or a spread; empty if the model has none to share."""
    if not (names := model.spreads_apart):
        return ""
    return Action.SHARE(" and ".join(names), repr(list(names) if names[1:] else names[0]), ",".join(names))


def require_unchanged(readings: Readings) -> None:
    """Refuse to go on from a fit whose formulas now compute something else."""
    if not readings.still_hold():
        raise DataError(
            "A formula of this model has changed since it was fitted, as when a global that it reads has a new value.",
            "fit it again",
            "make that value a parameter of the family, and give it as known",
        )


def require_answer(result: Any, cause: str, *remedies: Remedy | str) -> None:
    """Refuse to hand back a NaN from a plain call."""
    if has_nan(result):
        raise FitError(cause, *remedies)


def require_likelihood(solution: Solution, what: str, remedy: Remedy | str = "") -> None:
    if not solution.is_likelihood:
        cause = f"{what} needs the peak of the likelihood, but this fit is by {solution.estimator.title}."
        raise DataError(cause, remedy, Action.USE_LIKELIHOOD())


def require_failures(model: Model, what: str) -> None:
    """Refuse, in a plain call, what cannot be done when no unit of some population failed."""
    is_plain = is_concrete(model.data) and model.data_sets[0].values.ndim == 1
    if is_plain and is_concrete(counts := list(map(model.failures, model.populations))) and not all(counts):
        cause = f"{what} needs at least one failure: under this fit no unit ever fails."
        if all(map(model.events, model.populations)):
            cause = f"{what} needs a unit that outlasted its first look: under this fit all fail at once."
        raise FitError(cause, Action.ASK_FOR_BOUND())


def report_failures(failures: Array, total: int) -> None:
    if is_concrete(failures) and np.any(failures):
        warn(
            f"{np.max(failures)} of {total} bootstrap refits had no answer and are left out, so the result describes "
            "only data sets that can be fitted.",
            "If they are many, use a model with fewer unknowns.",
        )
