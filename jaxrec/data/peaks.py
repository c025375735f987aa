"""Peaks over a threshold, as a Poisson process whose greatest value in a period has the family's law."""

from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.grouped import spare_rows
from jaxrec.data.scheme import (
    Scheme,
    Steps,
    Weights,
    abbreviated_values,
    as_observations,
    redrawn_once,
    repeat_last,
    require_finite_draws,
)
from jaxrec.data.series import in_steps, in_time_order
from jaxrec.data.units import MOST_EXPANDED, kaplan_meier
from jaxrec.errors import Action, DataError, plural, warn
from jaxrec.families.base import Family
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import Array, Key, as_array, as_count, as_floats, as_key, is_concrete, namespace

_USUAL_PER_PERIOD, _ROOM_PER_PERIOD = 3.0, 10
"""The mean number of peaks in a period that is simulated by default, and for which there is room if it is not known."""
_MANY_OVER, _FEW = 0.2, 20
"""With more than this share and this number of its values over the threshold, a series may be a list of peaks."""


class Peaks(Scheme):
    """All the independent peaks over a threshold, in a known number of periods.

    The family is that of a period's maximum, usually the `GEV`, so `return_level(100)` is the 100-period level. The
    log-likelihood is Σ (log f - log F)(x_i) + periods × log F(threshold). For the GEV, that is a Poisson number of
    peaks with generalised Pareto excesses. Intervals therefore include the uncertainty in how often peaks come.

    Args:
        values: The peaks themselves, and not their excesses over the threshold.
        threshold: The level over which every peak was kept.
        periods: How many periods, such as years, were watched.

    >>> rec.Peaks([31.8, 32.5, 44.5, 36.1], threshold=30, periods=2)
    <4 peaks over 30 in 2 periods: 31.8, 32.5, 44.5, 36.1>
    """

    threshold: Array
    periods: Array
    _count: Array | None
    """The number of peaks, if the values are padded."""

    def __init__(self, values: Any, *, threshold: Any, periods: Any) -> None:
        self.threshold, self.periods = _read_design(threshold, periods)
        self.values, self._count = as_observations(values, "the peaks"), None
        if is_concrete(self.values, self.threshold) and np.any(under := self.values < self.threshold):
            at = int(np.argmax(under))
            raise DataError(
                f"Entry {at + 1} of the peaks is {self.values[at]:.12g}, under the threshold of {self.threshold:.12g}.",
                "correct it or the threshold",
                "leave out the values under it",
                Action.EXTRACT_PEAKS(),
            )

    @classmethod
    def from_series(cls, series: Any, *, threshold: Any, periods: Any, gap: int = 1) -> Self:
        """Extract independent peaks from a whole series, by keeping the largest value of each cluster.

        A cluster is a run of values over the threshold.

        Args:
            series: The values, oldest first. A pandas Series is sorted by any dates in its index. Missing values are
                skipped, with a warning.
            threshold: The level that a peak must pass.
            periods: The length of the series in periods, such as 48 for 48 years of daily values.
            gap: How many steps of time with no value over the threshold end a cluster, such as days in a daily series.

        >>> rec.Peaks.from_series([1, 7, 9, 2, 8, 0, 0, 6], threshold=5, periods=1, gap=2)
        <2 peaks over 5 in 1 period: 9, 6>
        """
        values, _, times = in_time_order(series)
        peaks: Self = peaks_at_times(cls, values, times, threshold, periods, gap)
        return peaks

    @classmethod
    def simulate(
        cls, key: Key, distribution: Family, size: int, *, threshold: Any = None, most: int | None = None
    ) -> Self:
        """Simulate the peaks over a threshold.

        Args:
            key: An integer seed or a JAX random key.
            distribution: The distribution of a period's maximum.
            size: The number of periods.
            threshold: By default, the level that three peaks pass in a period, on average.
            most: Inside `jit`, and so in a study, the number of peaks for which there is room. A data set with more has
                no fit. With a threshold of your own, the default allows for ten peaks in a period.

        >>> print(rec.Peaks.simulate(0, rec.Gumbel(loc=40, scale=9), 50, threshold=30).periods)
        50.0
        """
        Traits(distribution).require_complete()
        periods = as_count(size, "size")
        if threshold is None:
            threshold, rate = distribution.ppf(np.exp(-_USUAL_PER_PERIOD)), as_array(_USUAL_PER_PERIOD)
        else:
            rate = -distribution.logcdf(_read_design(threshold, periods)[0])
        mean = periods * (float(rate) if is_concrete(rate) else _ROOM_PER_PERIOD)
        if not mean < MOST_EXPANDED:
            cause = f"A threshold of {threshold} would give {mean:.3g} peaks, and at most {MOST_EXPANDED:,} are drawn."
            raise DataError(cause, "Raise the threshold.")
        room = spare_rows(mean) if most is None else as_count(most, "most")
        design = cls(threshold + np.zeros(room), threshold=threshold, periods=periods)
        peaks = redrawn_once(design, as_key(key), distribution)
        if not is_concrete(peaks):
            return peaks
        if not 0 < peaks.size <= room:
            cause = f"{peaks.size} peaks were drawn, where from 1 to {room} were wanted."
            raise DataError(cause, "Change the threshold, the size or most.")
        require_finite_draws(peaks.values, distribution)
        return peaks.with_fields(values=peaks.values[: peaks.size], _count=None)

    @property
    def size(self) -> Array:
        return as_array(self.values.shape[-1]) if self._count is None else self._count

    @property
    def units(self) -> Array:
        return as_array(1.0 * (np.arange(len(self.values)) < self.size))

    def weights(self) -> Weights:
        """The weights of the peaks, and then those of the threshold: see `PeaksAndThreshold`."""
        return self._exposed_beyond(-np.inf).weights()

    def _exposed_beyond(self, start: Array | float) -> Any:
        if finite_or_none(start) is not None and is_concrete(start, self.threshold) and self.threshold <= start:
            raise DataError(
                f"The threshold, {self.threshold:.12g}, is not above {start:.12g}, where the family's values start. "
                "For peaks, the family is that of a period's maximum, and not that of the excesses.",
                "Use the GEV, whose peaks have generalised Pareto excesses.",
            )
        return PeaksAndThreshold(self)

    def _has_tail(self, upper: bool) -> bool:
        return not upper

    @property
    def _may_level_off(self) -> bool:
        return False

    def is_valid(self) -> Array:
        return jnp.all(self.values >= self.threshold) & (self.periods > 0) & (self.periods < np.inf)

    def _canonical(self) -> Self:
        is_plain = is_concrete(self) and self._count is None
        return self.with_fields(values=np.sort(self.values)) if is_plain else self

    def _padded(self, slots: int) -> Self:
        return self.with_fields(values=repeat_last(self.values, slots), _count=self.size + np.int64(0))

    @property
    def _redrawn_size(self) -> Array | int:
        # Under a trace, the number of peaks is known only to be no more than the slots.
        return spare_rows(self.size if is_concrete(self.size) else len(self.values))

    def _expanded(self) -> Self:
        return self._padded(max(int(self._redrawn_size), len(self.values) + 1))

    def resimulate(self, key: Array, distribution: Family) -> Self:
        """New peaks, whose number is Poisson. With more than there are slots for, they are NaN: see `expanded`."""
        if is_concrete(self, key, distribution) and self._count is None:
            return self._expanded().resimulate(key, distribution)
        counting, sizing = jax.random.split(as_key(key))
        log_under = distribution.logcdf(self.threshold)
        count = jax.random.poisson(counting, -self.periods * log_under)
        # Given their number, log F at the peaks is uniform between its value at the threshold and 0.
        values = distribution.tail_quantile(log_under * (1 - jax.random.uniform(sizing, self.values.shape)), False)
        fresh = self.with_fields(_count=count)
        values = jnp.maximum(jnp.where(fresh.units > 0, values, values[0]), self.threshold)
        return fresh.with_fields(values=jnp.where(fresh.units.sum() == count, values, jnp.nan))

    def uniform_steps(self, distribution: Family) -> Steps:
        """The empirical cdf of the peaks, against their law given that they are over the threshold."""
        shares = distribution.logcdf(self.values) / distribution.logcdf(self.threshold)
        return kaplan_meier(-jnp.log(shares), self.units, self.units)

    def describe(self) -> str:
        counted = f"{plural(len(self), 'peak')} over {self.threshold:.12g}"
        periods = plural(float(self.periods), "period")
        return f"{counted} in {periods}: {abbreviated_values(self.values[: len(self)])}"


class PeaksAndThreshold(Peaks):
    """Peaks as a model holds them, with the threshold in the last slot, since the likelihood has a term there.

    That term is the one for `periods` units that are known only to lie under the threshold. So r*, the screens and the
    conjugate forms need nothing of their own for peaks.
    """

    def __init__(self, peaks: Peaks) -> None:
        self.threshold, self.periods, self._count = peaks.threshold, peaks.periods, peaks.size + np.int64(0)
        self.values = namespace(peaks).append(peaks.values, peaks.threshold)

    @property
    def _is_last(self) -> Array:
        return as_array(np.arange(len(self.values))) == len(self.values) - 1

    @property
    def units(self) -> Array:
        return super().units * ~self._is_last

    def weights(self) -> Weights:
        return Weights(self.units, cdf=self.periods * self._is_last - self.units)

    def _exposed_beyond(self, start: Array | float) -> Self:
        return self

    def _canonical(self) -> Self:
        if not is_concrete(self):
            return self
        return self.with_fields(values=np.append(np.sort(self.values[: self.size]), self.values[self.size :]))

    def resimulate(self, key: Array, distribution: Family) -> Self:
        fresh = super().resimulate(key, distribution)
        return fresh.with_fields(values=jnp.where(self._is_last, self.threshold, fresh.values))


def peaks_at_times(kind: Any, series: Array, times: np.ndarray, threshold: Any, periods: Any, gap: int) -> Any:
    """`Peaks.from_series` for values in order, with their times."""
    (threshold, periods), gap = _read_design(threshold, periods), as_count(gap, "gap")
    arrays, is_over, places = namespace(series, threshold), series > threshold, in_steps(times)
    latest = arrays.maximum.accumulate(arrays.where(is_over, places, -gap - 1))
    # Months, and days at a change of the clocks, are a little uneven.
    is_first = is_over & (places - arrays.append(-gap - 1, latest[:-1]) > gap + 0.5)
    if arrays is np:
        if not np.any(is_over):
            cause = f"No value of the series is over the threshold of {threshold:.12g}"
            raise DataError(f"{cause}: the greatest is {series.max():.12g}.", "Lower the threshold.")
        if is_over.sum() > max(_MANY_OVER * len(series), _FEW):
            warn(
                f"{is_over.mean():.0%} of the series is over the threshold, and neighbouring values among those "
                f"were merged, which left {is_first.sum():,} of {is_over.sum():,}.",
                "raise the threshold",
                "if these are already peaks, use those over the threshold without extracting",
            )
        return kind(np.maximum.reduceat(series, np.flatnonzero(is_first)), threshold=threshold, periods=periods)
    # Shapes are fixed under a trace, so the peaks are padded to as many clusters as the series could hold.
    room = min(-(-(round(places[-1]) + 1) // (gap + 1)), len(series))
    values = jnp.maximum(jax.ops.segment_max(series, jnp.cumsum(is_first) - 1, room), threshold)
    values = jnp.where(jnp.all(jnp.isfinite(series)), values, jnp.nan)
    return kind(values, threshold=threshold, periods=periods).with_fields(_count=jnp.sum(is_first))


def _read_design(threshold: Any, periods: Any) -> tuple[Array, Array]:
    if threshold is None:
        raise DataError("Peaks need their threshold.", "Give the level over which every peak was kept.")
    if periods is None:
        cause = "Peaks need the number of periods that were watched, or nothing shows how often they come."
        raise DataError(cause, "Give periods, such as 48 for 48 years.")
    threshold, periods = as_floats(threshold, "the threshold"), as_floats(periods, "periods")
    if np.ndim(threshold) or (is_concrete(threshold) and not np.isfinite(threshold)):
        raise DataError(f"The threshold must be one finite number; got {threshold}.")
    if np.ndim(periods) or (is_concrete(periods) and not 0 < periods < np.inf):
        cause = f"periods must be one positive number; got {periods}."
        raise DataError(cause, "Give the length of the record, such as 48 for 48 years.")
    return threshold, periods
