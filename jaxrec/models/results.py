"""Small results: a status, an interval, a test. Each is a pytree, so it can leave `jit` and `vmap`."""

from typing import Any

import equinox as eqx
import numpy as np

from jaxrec.frequentist.mle import Outcome
from jaxrec.numerics.arrays import Array, is_concrete, namespace


def number(value: Array, digits: int = 4) -> str:
    """A value for people. A probability next to 1 keeps the digits that tell it from 1."""
    if not is_concrete(value):
        return repr(value)
    if np.ndim(value):
        return np.array2string(np.asarray(value), formatter={"all": lambda entry: number(entry, digits)}, threshold=12)
    value = float(value)
    if 0.999 < value < 1:
        return f"{value:.{min(int(-np.log10(1 - value)) + 2, 16)}f}"
    if 0.01 <= abs(value) < 1:
        return f"{value:.{digits}f}"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value:.{digits}g}"


class Status(eqx.Module):
    """How a fit or a posterior ended. Compare it with a name: `fit.status == "boundary"`.

    "converged" and "boundary" have an answer. "no_maximum", "not_identified", "not_converged",
    "invalid_input" and "improper" have none: a plain call raises, and under a trace the results are NaN.

    >>> status = rec.Lifetime(rec.Sample([1, 2, 4]), rec.Exponential()).fit().status
    >>> print(status, status == "converged")
    converged True
    """

    code: Array

    @property
    def name(self) -> Any:
        """The name, or an array of names for a batch."""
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


class _FromMethod(eqx.Module):
    _method: str = eqx.field(static=True)
    _fell_back: Array

    @property
    def method(self) -> Any:
        """The method that ran: an array of names if it differs within a batch.

        It can differ because "auto" uses the profile likelihood where r* is not defined. That is known
        only after the run, so inside a traced function this is the method that is tried first.
        """
        if not is_concrete(self._fell_back) or not np.any(self._fell_back):
            return self._method
        return "profile" if np.all(self._fell_back) else np.where(self._fell_back, "profile", self._method)


class Interval(_FromMethod):
    """An interval from `low` to `high` at this `level`, with the `method` that made it.

    >>> interval = rec.Interval(0.2, 0.7, 0.95, "mine")
    >>> interval, interval.contains(0.5)
    (Interval(low=0.2000, high=0.7000, level=0.95, method='mine'), True)
    """

    low: Array
    high: Array
    level: Array

    def __init__(self, low: Array, high: Array, level: Array, method: str, *, _fell_back: Array = False) -> None:
        self.low, self.high, self.level, self._method, self._fell_back = low, high, level, method, _fell_back

    def contains(self, value: Array) -> Array:
        """Whether the value lies in the interval; false if the interval is NaN."""
        return (self.low <= value) & (value <= self.high)

    @property
    def _digits(self) -> int:
        """Enough digits to show the width of a narrow interval far from 0."""
        if not is_concrete(self.low, self.high):
            return 4
        with np.errstate(all="ignore"):
            closeness = np.log10(np.abs(self.low) / (np.asarray(self.high) - self.low))
        # `number` already gives a probability next to 1 the digits that it needs.
        counted = np.isfinite(closeness) & ~((np.asarray(self.low) > 0.99) & (np.asarray(self.high) <= 1))
        return int(np.clip(np.max(closeness, initial=0, where=counted) + 3, 4, 15))

    def __repr__(self) -> str:
        low, high = (number(end, self._digits) for end in (self.low, self.high))
        level = np.ravel(self.level)[0] if is_concrete(self.level) else self.level
        return f"Interval(low={low}, high={high}, level={level}, method={self.method!r})"


class HypothesisTest(_FromMethod):
    """A test's `statistic`, `pvalue` and `method`. `failures` counts bootstrap refits that had no answer.

    >>> rec.record_count_test(12, 27)
    HypothesisTest(statistic=12, pvalue=1.486e-05, method='record_count')
    """

    statistic: Array
    pvalue: Array
    failures: Array

    def __init__(
        self, statistic: Array, pvalue: Array, method: str, *, failures: Array = 0, _fell_back: Array = False
    ) -> None:
        self.statistic, self.pvalue, self.failures = statistic, pvalue, failures
        self._method, self._fell_back = method, _fell_back

    def __repr__(self) -> str:
        failed = f", failures={self.failures}" if is_concrete(self.failures) and np.any(self.failures) else ""
        return (
            f"HypothesisTest(statistic={number(self.statistic)}, pvalue={number(self.pvalue)}, "
            f"method={self.method!r}{failed})"
        )
