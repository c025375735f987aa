"""How a fit or a posterior ended, and what to say when it has no answer."""

from typing import Any

import equinox as eqx
import numpy as np

from jaxrec.errors import Action, Problem
from jaxrec.frequentist.solution import Outcome
from jaxrec.numerics.arrays import Array, is_concrete, namespace

USE_PRIORS = Action.USE_PRIORS()
FAILURES: dict[int, Problem] = {
    Outcome.NO_MAXIMUM: Problem(
        "The likelihood has no maximum: it keeps rising as a parameter runs off. That happens when the values are "
        "all equal, when the only failure is the largest value, or when a free loc reaches the least value.",
        (Action.GIVE_VALUE("that parameter"), "add data", USE_PRIORS),
    ),
    Outcome.NOT_IDENTIFIED: Problem(
        "The parameters are not identified: different values of them fit these data equally well, "
        "as when the values are all equal.",
        (Action.GIVE_VALUE("one of them"), "use a family with fewer parameters"),
    ),
    Outcome.NOT_CONVERGED: Problem(
        "The search for the maximum did not converge.",
        (
            Action.GIVE_VALUE("a parameter"),
            "rescale the data to be near 1",
            "try another family",
            Action.CHECK_FORMULA(),
        ),
    ),
    Outcome.INVALID_INPUT: Problem.of(
        "The data or the known parameters are not valid for this model.", "Check them one by one."
    ),
}


class Status(eqx.Module):
    """How a fit or a posterior ended. Compare it with a name, as in `fit.status == "boundary"`.

    "converged" and "boundary" have an answer. "no_maximum", "not_identified", "not_converged", "invalid_input" and
    "improper" have none: an ordinary call raises an error, and inside `jit` or `vmap` the results are NaN. `code` is
    the status as a number.

    >>> status = rec.Lifetime(rec.Sample([1, 2, 4]), rec.Exponential()).fit().status
    >>> print(status, status == "converged")
    converged True
    """

    code: Array

    @property
    def name(self) -> Any:
        """The status as a string, or an array of strings for a batch."""
        names = np.array([outcome.name.lower() for outcome in Outcome])[np.asarray(self.code)]
        return names if np.ndim(names) else str(names)

    def __eq__(self, other: object) -> Any:
        if isinstance(other, Status):
            return self.code == other.code
        if not isinstance(other, str):
            return NotImplemented
        return self.code == (Outcome[other.upper()].value if other.upper() in Outcome.__members__ else -1)

    def __ne__(self, other: object) -> Any:
        equal = self.__eq__(other)
        return equal if equal is NotImplemented else namespace(equal).logical_not(equal)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return str(self.name) if is_concrete(self.code) else "Status(traced)"
