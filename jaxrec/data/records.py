"""Record values: only each new maximum, or each new minimum, was kept."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import Covariates, for_rows
from jaxrec.data.scheme import (
    Scheme,
    Steps,
    Weights,
    abbreviated_values,
    as_companion,
    as_observations,
    repeat_last,
    require_finite_draws,
    require_same_index,
)
from jaxrec.data.series import in_time_order, order_concern, running_kth_largest, time_with_gaps
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import covariates_of, with_alike_covariates
from jaxrec.errors import Action, DataError, Problem, plural, warn
from jaxrec.families.base import Family
from jaxrec.families.defective import is_defective
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import (
    Array,
    Key,
    as_array,
    as_count,
    as_floats,
    as_key,
    is_concrete,
    may_be_finite,
    namespace,
)
from jaxrec.numerics.compilation import compiled
from jaxrec.numerics.special import log_complement

_STACKED_TRIALS = 128, 1024
"""The bounds that a `stack` may put on its members' trials. They are few, so that stacks share their programs."""


class Records(Scheme):
    """The common part of upper and lower records."""

    upper: ClassVar[bool]
    """Whether the records are maxima."""
    _is_sequence: ClassVar[bool] = True

    k: int = eqx.field(static=True)
    times: Array | None
    length: Any
    covariates: Covariates | None
    """A row for each trial, and not for each record."""
    _longest: int | None = eqx.field(static=True)
    """In a `stack`, a number of trials that no member exceeds. It is known when their lengths are being traced."""
    _count: Array | None
    """The number of records, if the arrays are padded."""
    _extracted: bool = eqx.field(static=True)
    """Whether the records came from a whole series that could have been used as a sample."""

    def __init__(
        self, values: Any, k: int = 1, times: Any = None, length: Any = None, *, covariates: Any = None
    ) -> None:
        require_same_index(values=values, times=times)
        self.values = as_observations(values, "the records")
        self.k = as_count(k, "k")
        if times is None and length is not None:
            raise DataError("A series' length tells nothing without the records' times.", "Give times too, or neither.")
        if times is None and covariates is not None:
            raise DataError("Covariates have a row for each trial, so they need the records' times.", "Give times too.")
        if covariates is not None and self.k > 1:
            raise DataError("Covariates can be used only with ordinary records.", "Leave them out, or set k=1.")
        self.times = None if times is None else as_companion(self.values, times, "the times")
        table = covariates if isinstance(covariates, Covariates | None) else Covariates(covariates)
        if length is None and table is not None:
            length = table.rows
        if self.times is None:
            self.length = None
        else:
            self.length = self.times[-1] if length is None else as_floats(length, "the length")
        self._count, self._extracted, self._longest, self.covariates = None, False, None, None
        if is_concrete(self.values):
            self._check_order()
        if self.times is not None and is_concrete(self.times, self.length):
            self._check_times(self.times)
        if table is not None:
            self.covariates = for_rows(
                table, int(self.length) if is_concrete(self.length) else table.rows or 1, "trial"
            )

    @classmethod
    def from_series(cls, series: Any, k: int = 1, keep_times: bool = False, *, covariates: Any = None) -> Self:
        """Extract the records from a whole series. A tie is not a new record.

        A series that looks sorted or trending gets a warning. If you hold the whole series, `Sample(series)` uses it
        all and gives far narrower intervals.

        Args:
            series: The values, oldest first. A pandas Series is sorted by any dates in its index. Missing values are
                skipped, with a warning.
            k: With k above 1, a record is a new value of the k-th largest, or smallest.
            keep_times: Whether to keep the numbers of the trials that set the records.
            covariates: A table with a row for each value. The times are then kept, and a trend is expected.

        >>> rec.LowerRecords.from_series([141, 143, 98, 122, 98, 83])
        <3 lower records: 141, 98, 83>
        """
        require_same_index(series=series, covariates=covariates)
        shape, (series, rows, _), k = np.shape(series), in_time_order(series), as_count(k, "k")
        if covariates is not None:
            covariates = jax.tree.map(lambda column: column[rows], for_rows(covariates, shape[0], "trial"))
            if len(series) < shape[0]:
                covariates = covariates.with_fields(columns=time_with_gaps(rows) | covariates.columns)
        if len(series) < k:
            raise DataError(f"A series of {len(series)} values has no {k}-records.", "Use a smaller k.")
        sign = 1 if cls.upper else -1
        running = running_kth_largest(sign * series, k)
        arrays = namespace(series)
        is_new = arrays.concatenate([np.array([True]), running[1:] > running[:-1]])
        concern = order_concern(series) if is_concrete(series) and covariates is None else None
        if concern:
            warn(concern)
        where: Array
        if is_concrete(series):
            where, count, values = as_array(np.flatnonzero(is_new)), None, sign * running
        else:
            # Shapes are fixed under a trace, so the records are padded to the length of the series.
            (where,), count = jnp.nonzero(is_new, size=len(running)), jnp.sum(is_new)
            where = jax.lax.cummax(where)
            values = jnp.where(jnp.all(jnp.isfinite(series)), sign * running, jnp.nan)
        timing = {"times": where + float(k), "length": len(series)} if keep_times else {}
        if covariates is not None:
            timing = {"times": where + float(k), "length": len(series), "covariates": covariates}
        return cls(values[where], k, **timing).with_fields(_count=count, _extracted=concern is None)

    @classmethod
    def simulate(cls, key: Key, distribution: Family, size: int, *, k: int = 1, keep_times: bool = False) -> Self:
        """Simulate the first records of an endless series.

        The i-th upper k-record solves -log S(x) = (E_1 + ... + E_i) / k, with E standard exponential.

        Args:
            key: An integer seed or a JAX random key.
            distribution: The true distribution.
            size: The number of records.
            k: With k above 1, a record is a new value of the k-th largest, or smallest.
            keep_times: Whether to simulate the numbers of the trials too.

        >>> len(rec.UpperRecords.simulate(0, rec.Weibull(rate=1, shape=3), 5))
        5
        """
        Traits(distribution).require_complete()
        size, k = as_count(size, "size"), as_count(k, "k")
        values, times = _simulate(as_key(key), distribution, size, k, cls.upper, keep_times)
        if is_defective(distribution):
            require_finite_draws(values, distribution)
        if is_concrete(values) and not (may_be_finite(values) and np.all(np.diff(values) != 0)):
            raise DataError(
                f"{size} records from {distribution!r} come closer to the end of its support than floats can tell "
                "apart.",
                "Simulate fewer.",
            )
        return cls(values, k, times)

    @property
    def size(self) -> Array:
        return as_array(self.values.shape[-1]) if self._count is None else self._count

    @property
    def _real(self) -> Array:
        return as_array(np.arange(len(self.values)) < self.size)

    @property
    def units(self) -> Array:
        return self._real * 1.0

    @property
    def _trials(self) -> Array:
        """For each record, the number of trials made before the next one, or by the end of the series."""
        following = jnp.append(jnp.asarray(self.times)[1:] - 1, self.length)
        return jnp.where(np.arange(len(self.values)) < self.size - 1, following, self.length)

    @property
    def _inside(self) -> Array:
        """For each record, how many of those trials did not pass it."""
        return self._trials if self.k == 1 else self._trials - (self.k - 1)

    def weights(self) -> Weights:
        real = self.units
        is_last, within, beyond = np.arange(len(self.values)) == self.size - 1, None, None
        if self.times is None:
            beyond = self.k * is_last - real
        else:
            within, beyond = real * (self._trials - self.times), (self.k - 1.0) * is_last if self.k > 1 else None
        survival, cdf = (beyond, within) if self.upper else (within, beyond)
        return Weights(real, survival, cdf, self.size * math.log(self.k) if self.times is None or self.k > 1 else 0.0)

    def _exposed(self, upper: bool) -> tuple[Array, Array]:
        if self.times is None and upper == self.upper:
            return self.values[-1:], as_array(np.array([float(self.k)]))
        return super()._exposed(upper)

    @property
    def _has_pivots(self) -> bool:
        return self.times is None

    def is_valid(self) -> Array:
        steps = jnp.diff(self.values) * (1 if self.upper else -1)
        valid = jnp.all((steps > 0) | ~self._real[1:])
        if self.times is None:
            return valid
        return valid & (self.times[0] == self.k) & jnp.all((self._trials >= self.times) & (self.times % 1 == 0))

    def _has_tail(self, upper: bool) -> bool:
        return self.times is None or self.k > 1 if upper == self.upper else self.times is not None

    def _avoids_end(self, upper: bool) -> bool:
        # The last ordinary record enters through its density alone.
        return self._has_tail(upper) and (self.k > 1 or self.times is not None)

    def _log_arrivals(self, log_baseline: Callable[[Array], Array]) -> tuple[Array, Array]:
        return log_baseline(self.values), self.units

    def resimulate(self, key: Array, distribution: Family) -> Self:
        draws = self._real * jax.random.exponential(key, self.values.shape)
        if self.times is None:
            values = distribution.tail_quantile(-jnp.cumsum(draws) / self.k, self.upper)
        else:
            # Record times do not depend on the distribution, so they are kept. Given the times, each
            # record is the most extreme of the trials so far inside the next record, and k - 1 lie beyond the last.
            log_inside = -jnp.cumsum((draws / self._inside)[::-1])[::-1]
            if self.k > 1:
                beyond = jax.random.exponential(jax.random.fold_in(key, 1), (self.k - 1,))
                log_inside -= jnp.sum(beyond / (self.length - np.arange(self.k - 1)))
            values = distribution.tail_quantile(log_inside, not self.upper)
        return self.with_fields(
            values=values if self._count is None else jnp.where(self._real, values, values[self.size - 1])
        )

    def _padded(self, slots: int) -> Self:
        return self.with_fields(
            values=repeat_last(self.values, slots),
            times=None if self.times is None else repeat_last(self.times, slots),
            _count=np.int64(int(self.size)) if self._count is None else self._count,
            _extracted=False,
        )

    @classmethod
    def _aligned(cls, data_sets: list[Any]) -> list[Any]:
        lengths: list[Any] = [SchemeTraits(data).most_trials for data in data_sets]
        if None in lengths:
            return data_sets
        longest = max(lengths)
        bound = next((one for one in _STACKED_TRIALS if one >= longest), None)
        return [
            data.with_fields(
                _longest=bound, covariates=jax.tree.map(lambda one: repeat_last(one, longest), data.covariates)
            )
            for data in with_alike_covariates(data_sets)
        ]

    def _without(self, index: Array, remove: Array) -> Self:
        later = jnp.append(self.values[1:], self.values[-1])
        return self.with_fields(values=jnp.where(remove, later, self.values), _count=self.size - remove)

    @property
    def _most_trials(self) -> int | None:
        if self.covariates is not None and (rows := self.covariates.rows):
            return rows
        return int(self.length) if self.length is not None and is_concrete(self.length) else self._longest

    def describe(self) -> str:
        count = int(self.size)
        noun = ("upper " if self.upper else "lower ") + ("record" if self.k == 1 else f"{self.k}-record")
        timing = "" if self.times is None else f" with times, in {self.length:g} trials"
        return f"{plural(count, noun)}{timing}: {abbreviated_values(self.values[:count])}"

    def notes(self, whose: str) -> list[Problem]:
        found = []
        if self.k == 1 and self.times is None and 12 <= len(self) <= 700:
            cause = (
                f"{len(self)} records take about {np.exp(len(self) - 0.58):.0e} trials of an unchanging distribution."
            )
            found.append(Problem.of(cause, Action.USE_SAMPLE(f"if {whose} are a sorted sample, use them")))
        if self._extracted:
            cause = "These records were extracted from a complete series, which is better used whole."
            timed = Action.KEEP_TIMES() if self.times is None else ""
            found.append(Problem.of(cause, Action.USE_SAMPLE("for much narrower intervals, use it"), timed))
        return found

    def uniform_steps(self, distribution: Family) -> Steps:
        """The empirical cdf of t_i / t_n for i < n, where t_i is the cumulative hazard at record i."""
        beyond, within = (distribution.logsf, distribution.logcdf)[:: 1 if self.upper else -1]
        if self.times is None:
            arrivals = -beyond(self.values)
        else:
            # Given the times, these gaps are independent standard exponentials.
            inside = within(self.values)
            following = jnp.where(jnp.arange(len(inside)) < self.size - 1, jnp.roll(inside, -1), 0.0)
            gaps = self._inside * (following - inside)
            if self.k > 1:
                # The last record is passed by fewer than k of the trials.
                passed, is_last = np.arange(self.k), np.arange(len(inside)) == self.size - 1
                ways = jnp.cumsum(jnp.append(0.0, jnp.log((self.length - passed[:-1]) / passed[1:])))
                chances = ways + passed * beyond(self.values[-1]) + (self.length - passed) * inside[-1]
                gaps = jnp.where(is_last, -jax.nn.logsumexp(chances), gaps)
            arrivals = jnp.cumsum(self.units * gaps)
        # A last record that sits on an estimated threshold has no finite arrival time.
        count = self.size - jnp.isinf(arrivals[-1])
        events = 1.0 * (jnp.arange(len(arrivals)) < count - 1)
        uniform = jnp.where(events > 0, arrivals / arrivals[count - 1], 1.0)
        return Steps(uniform, 1 - uniform, jnp.cumsum(events) / (count - 1), events)

    def _check_order(self) -> None:
        steps = np.diff(self.values) * (1 if self.upper else -1)
        if np.all(steps > 0):
            return
        name, index = type(self).__name__, int(np.argmax(steps <= 0))
        earlier, later = self.values[index : index + 2]
        whole = Action.USE_SAMPLE("if these are all the observations use them whole")
        if later == earlier:
            cause = f"Records {index + 1} and {index + 2} are both {later:.12g}, but a tie is not a new record."
            raise DataError(cause, "remove the repeat", Action.EXTRACT(name), whole)
        kind, other, way = ("Upper", "Lower", "rise") if self.upper else ("Lower", "Upper", "fall")
        cause = f"{kind} records must {way}, but {later:.12g} (entry {index + 2}) follows {earlier:.12g}."
        if np.all(steps < 0):
            swap = Action.USE_RECORDS(other.lower(), f"{other}Records")
            raise DataError(cause, swap, "reverse them if they are listed newest first")
        raise DataError(cause, Action.EXTRACT(name), whole)

    def _check_times(self, times: Array) -> None:
        if times[0] != self.k or np.any(np.diff(times) <= 0) or np.any(times % 1 != 0):
            first = "the first trial is always one" if self.k == 1 else f"trial {self.k} sets the first {self.k}-record"
            raise DataError(
                f"Times are the rising numbers of the trials that set records, and {first}; got "
                f"{abbreviated_values(times)}.",
                "Number the trials 1, 2, 3, ... rather than giving dates.",
            )
        length = self.length
        if np.ndim(length) or not length >= times[-1] or length % 1 != 0:
            raise DataError(
                f"The length is the whole number of trials, so it is at least the last time, {times[-1]:g}; "
                f"got {length}."
            )


def without_covariates(data: Scheme) -> Scheme:
    """A data set with nothing that only a formula needs, so that it shares its programs with any other."""
    if isinstance(data, Records):
        return data.with_fields(covariates=None, _longest=None)
    return data if covariates_of(data) is None else data.with_fields(covariates=None)


@compiled
def _simulate(
    key: Array, distribution: Family, size: int, k: int, upper: bool, keep_times: bool
) -> tuple[Array, Array | None]:
    log_beyond = -jnp.cumsum(jax.random.exponential(key, (size,))) / k
    values = distribution.tail_quantile(log_beyond, upper)
    if not keep_times:
        return values, None
    draws = jax.random.exponential(jax.random.fold_in(key, 1), (size - 1,))
    waits = jnp.floor(-draws / log_complement(log_beyond[:-1])) + 1
    return values, jnp.cumsum(jnp.append(float(k), waits))


class UpperRecords(Records):
    """Each new maximum of a series of trials, in order.

    The log-likelihood is Σ (log f - log S)(x_i) + k log S(x_n) + n log k. With times it is Σ (log f + g_i log
    F)(x_i) + (k - 1) log S(x_n) + n log k, where g_i trials after record i set no new one.

    Args:
        values: The records, which must rise.
        k: With k above 1, a record is a new value of the k-th largest so far.
        times: The number of the trial that set each record, where the first trial is 1. The first time is k.
        length: With `times`, the number of trials in all. By default it is the last time.
        covariates: With `times`, a table with a row for each trial. A `Formula` may use its columns, and `time`, the
            number of the trial.

    >>> rec.UpperRecords([184, 241, 273], times=[1, 2, 6], length=10)
    <3 upper records with times, in 10 trials: 184, 241, 273>
    """

    upper: ClassVar[bool] = True


class LowerRecords(Records):
    """Each new minimum of a series of trials, in order.

    The log-likelihood is that of `UpperRecords`, with F and S exchanged.

    Args:
        values: The records, which must fall.
        k: With k above 1, a record is a new value of the k-th smallest so far.
        times: The number of the trial that set each record, where the first trial is 1. The first time is k.
        length: With `times`, the number of trials in all. By default it is the last time.
        covariates: With `times`, a table with a row for each trial. A `Formula` may use its columns, and `time`, the
            number of the trial.

    >>> rec.LowerRecords([141, 98, 83])
    <3 lower records: 141, 98, 83>
    """

    upper: ClassVar[bool] = False
