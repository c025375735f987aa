"""Small results: a status, an interval, a test, a coverage. Each is a pytree, and can leave `jit` and `vmap`."""

from typing import Any

import equinox as eqx
import numpy as np

from jaxrec.frequentist.methods import STAND_INS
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
    _stand_in: Array

    @property
    def method(self) -> Any:
        """The method that ran: an array of names if it differs within a batch.

        It can differ because "auto" uses a profile likelihood where r* is not defined, and a bound of its own
        where no unit failed. That is known only after the run, so inside a traced function this is the method
        that is tried first.
        """
        if not is_concrete(self._stand_in):
            return self._method
        names = np.array([self._method, *STAND_INS[1:]])[np.asarray(self._stand_in, int)]
        return names if len(np.unique(names)) > 1 else str(names.flat[0]) if names.size else self._method


class Interval(_FromMethod):
    """An interval from `low` to `high` at this `level`, with the `method` that made it.

    >>> interval = rec.Interval(0.2, 0.7, 0.95, "mine")
    >>> interval, interval.contains(0.5)
    (Interval(low=0.2000, high=0.7000, level=0.95, method='mine'), True)
    """

    low: Array
    high: Array
    level: Array

    def __init__(self, low: Array, high: Array, level: Array, method: str, *, _stand_in: Array = 0) -> None:
        self.low, self.high, self.level, self._method, self._stand_in = low, high, level, method, _stand_in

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
        self, statistic: Array, pvalue: Array, method: str, *, failures: Array = 0, _stand_in: Array = 0
    ) -> None:
        self.statistic, self.pvalue, self.failures = statistic, pvalue, failures
        self._method, self._stand_in = method, _stand_in

    def __repr__(self) -> str:
        failed = f", failures={self.failures}" if is_concrete(self.failures) and np.any(self.failures) else ""
        return (
            f"HypothesisTest(statistic={number(self.statistic)}, pvalue={number(self.pvalue)}, "
            f"method={self.method!r}{failed})"
        )


class Coverage(eqx.Module):
    """How intervals fared in simulated repeats of one design.

    `coverage` is the share that held the truth, with the Monte Carlo error `mc_se`. `miss_low` is the share that lay
    wholly below it, and `miss_high` wholly above. `failures` counts the `replications` that gave no interval: they
    neither cover nor miss, so the three shares sum to 1 - failures / replications.

    >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
    >>> print(fit.survival(1.0).coverage(replications=500).failures)
    0
    """

    miss_low: Array
    miss_high: Array
    failures: Array
    level: Array
    replications: int = eqx.field(static=True)

    @property
    def coverage(self) -> Array:
        misses = namespace(self).round((self.miss_low + self.miss_high) * self.replications)
        return (self.replications - self.failures - misses) / self.replications

    @property
    def mc_se(self) -> Array:
        # A share of 0 or 1 is not certain: it gets the error that a single exception would give.
        variance = self.coverage * (1 - self.coverage) / self.replications
        return namespace(self).maximum(variance**0.5, 1 / self.replications)

    def __repr__(self) -> str:
        shares = (f"{name}={number(getattr(self, name), 3)}" for name in ("coverage", "miss_low", "miss_high", "mc_se"))
        return f"Coverage({', '.join(shares)}, failures={self.failures}, replications={self.replications})"
