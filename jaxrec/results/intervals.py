"""An interval, the test that inverts it, and its coverage. Each is a pytree, and can leave `jit` and `vmap`."""

from typing import Any

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from jaxrec.frequentist.methods import STAND_INS
from jaxrec.numerics.arrays import Array, as_array, is_concrete, namespace
from jaxrec.report.numbers import number, outward


class _FromMethod(eqx.Module):
    _method: str = eqx.field(static=True)
    _stand_in: Array | int

    @property
    def method(self) -> Any:
        """The method that ran: an array of names if it differs within a batch.

        It can differ because "auto" uses a profile likelihood where r* is not defined, and a bound of its own
        where no unit failed. That is known only after the run, so inside `jit` this is the method
        that is tried first.
        """
        if not is_concrete(self._stand_in):
            return self._method
        names = np.array([self._method, *STAND_INS[1:]])[np.asarray(self._stand_in, int)]
        return names if len(np.unique(names)) > 1 else str(names.flat[0]) if names.size else self._method


class Interval(_FromMethod):
    """A confidence or credible interval. A one-sided bound has its other limit at the end of the quantity's range.

    Args:
        low: The lower limit.
        high: The upper limit.
        level: The confidence, such as 0.95.
        method: The name of the method that made it.

    >>> interval = rec.Interval(0.2, 0.7, 0.95, "mine")
    >>> interval, interval.contains(0.5)
    (Interval(low=0.2000, high=0.7000, level=0.95, method='mine'), True)
    """

    low: Array
    high: Array
    level: Array

    def __init__(
        self, low: ArrayLike, high: ArrayLike, level: ArrayLike, method: str, *, _stand_in: Array | int = 0
    ) -> None:
        self.low, self.high, self.level = map(as_array, (low, high, level))
        self._method, self._stand_in = method, _stand_in

    def contains(self, value: ArrayLike) -> Array:
        """Whether the value lies in the interval; false if the interval is NaN.

        Args:
            value: A number, or an array of them.
        """
        return (self.low <= value) & (value <= self.high)

    def __repr__(self) -> str:
        low, high = outward(self.low, self.high)
        level = np.ravel(self.level)[0] if is_concrete(self.level) else self.level
        return f"Interval(low={low}, high={high}, level={level}, method={self.method!r})"


class Prediction(Interval):
    """A prediction interval, with the point prediction as its `estimate`: the value that is passed half of the time.

    >>> print(f"{rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit().predict_record().estimate:.2f}")
    7.56
    """

    estimate: Array
    """The point prediction."""

    def __init__(self, estimate: ArrayLike, low: ArrayLike, high: ArrayLike, level: ArrayLike, method: str) -> None:
        super().__init__(low, high, level, method)
        self.estimate = as_array(estimate)

    def __repr__(self) -> str:
        return f"Prediction(estimate={number(self.estimate)}, {super().__repr__().removeprefix('Interval(')}"


class HypothesisTest(_FromMethod):
    """A test's `statistic`, `pvalue` and `method`. `failures` counts bootstrap refits that had no answer.

    >>> rec.record_count_test(12, 27)
    HypothesisTest(statistic=12, pvalue=1.486e-05, method='record_count')
    """

    statistic: Array
    pvalue: Array
    failures: Array

    def __init__(
        self,
        statistic: ArrayLike,
        pvalue: ArrayLike,
        method: str,
        *,
        failures: ArrayLike = 0,
        _stand_in: Array | int = 0,
    ) -> None:
        self.statistic, self.pvalue, self.failures = map(as_array, (statistic, pvalue, failures))
        self._method, self._stand_in = method, _stand_in

    def __repr__(self) -> str:
        failed = f", failures={self.failures}" if is_concrete(self.failures) and np.any(self.failures) else ""
        return (
            f"HypothesisTest(statistic={number(self.statistic)}, pvalue={number(self.pvalue)}, "
            f"method={self.method!r}{failed})"
        )


class Coverage(eqx.Module):
    """The coverage of an interval method, estimated from simulated repeats of one design.

    `level` is the confidence that the intervals claim.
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
        """The share of the replications whose interval contained the true value."""
        misses = namespace(self).round((self.miss_low + self.miss_high) * self.replications)
        return (self.replications - self.failures - misses) / self.replications

    @property
    def mc_se(self) -> Array:
        # A share of 0 or 1 is not certain: it gets the error that a single exception would give.
        """The Monte Carlo standard error of `coverage`."""
        variance = self.coverage * (1 - self.coverage) / self.replications
        return namespace(self).maximum(variance**0.5, 1 / self.replications)

    def __repr__(self) -> str:
        shares = (f"{name}={number(getattr(self, name), 3)}" for name in ("coverage", "miss_low", "miss_high", "mc_se"))
        return f"Coverage({', '.join(shares)}, failures={self.failures}, replications={self.replications})"
