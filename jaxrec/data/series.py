"""Looking at a whole series: its order in time, its running records, and whether its order looks random."""

import heapq
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import as_observations
from jaxrec.errors import Action, DataError, Problem, warn
from jaxrec.numerics.arrays import Array, as_array, as_floats, is_concrete

TREND_LEVEL = 0.01
_ENOUGH = 1000
"""So many entries show what an index holds."""
TIME = "time"
"""The covariate that every series of records has: the number of the trial."""


def in_time_order(series: Any) -> tuple[Array, np.ndarray, np.ndarray]:
    """A user's series oldest first and without its missing values, with the row and the time of each value.

    The times are those of a pandas index of dates or years, and otherwise the rows' numbers.
    """
    if not is_concrete(series):
        series = as_observations(series, "the series")
        return series, np.arange(len(series)), np.arange(len(series))
    values = as_floats(np.ma.filled(series.astype(float), np.nan) if np.ma.is_masked(series) else series, "the series")
    is_missing = np.isnan(np.asarray(values))
    as_observations(values if is_missing.all() else np.where(is_missing, 0.0, values), "the series")
    times = np.arange(len(values)) if (dates := _times_of(getattr(series, "index", None))) is None else dates
    rows = np.arange(len(values))[:: -1 if np.all(np.diff(times) <= 0) and np.ptp(times) else 1]
    rows = rows[~is_missing[rows]]
    rows = rows[np.argsort(times[rows], kind="stable")]
    if is_missing.any():
        cause = f"The series has no value in {is_missing.sum():,} of its {len(values):,} places, which were skipped."
        warn(cause, "They count as no trial, so a number of periods must count only the time that was watched.")
    return values[rows], rows, times[rows]


def time_with_gaps(rows: np.ndarray) -> dict[str, np.ndarray]:
    """The covariate of time for values from these rows. A formula refuses it if it is not the number of the trial."""
    return {TIME: np.abs(rows - rows[0]) + 1.0}


def _times_of(index: Any) -> np.ndarray | None:
    """A number that grows evenly with time for each entry of a pandas index, if it holds dates or years."""
    if not hasattr(index, "inferred_type"):
        return None
    import pandas as pd

    if index.inferred_type == "integer" and "year" in str(index.name).casefold():
        return np.asarray(index)
    is_iso = index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d").all()
    if is_iso or index.inferred_type in ("date", "datetime"):
        index = pd.to_datetime(index, utc=True, errors="coerce", format="ISO8601" if is_iso else None)
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        if _may_be_time(index):
            cause = f"The series' index, which starts at {index[0]}, may hold dates or years, and their order matters."
            dated = "give it one index of dates, with pandas.to_datetime, or of whole numbers named 'year'"
            raise DataError(cause, dated, "to go by the rows, pass series.to_numpy()")
        return None
    if index.hasnans:
        cause = f"Entry {np.argmax(index.isna()) + 1} of the series has no valid date, and its place in time matters."
        raise DataError(cause, "Correct or remove it.")
    return np.asarray(index.asi8)


def _may_be_time(index: Any) -> bool:
    """Whether an index has dates as text, in which days and months are ambiguous; or dates or years out of order."""
    if index.nlevels > 1:
        levels = map(index.get_level_values, range(index.nlevels))
        return not index.is_monotonic_increasing and any(_times_of(level) is not None for level in levels)
    texts = index[:_ENOUGH].astype(str).str
    is_years = texts.fullmatch(r"(1[6-9]|2[01])\d\d(\.\d+)?").all() and not index.is_monotonic_increasing
    return bool(is_years or texts.match(r"\d+[-/. ]\w+[-/. ]\d\d").all())


def in_steps(times: np.ndarray) -> np.ndarray:
    """Times in units of the usual step between them. Gaps only lengthen steps, so that is one of the shorter ones."""
    steps = np.diff(times)
    return (times - times[0]) / (np.quantile(steps[steps > 0], 0.25, method="lower") if np.any(steps > 0) else 1)


def running_kth_largest(series: Array, k: int) -> Array:
    """The k-th largest value so far, from the k-th trial on."""
    if not is_concrete(series):

        def admit(top: Array, value: Array) -> tuple[Array, Array]:
            top = jnp.sort(top.at[0].max(value))
            return top, top[0]

        first = jnp.sort(series[:k])
        return jnp.concatenate([first[:1], jax.lax.scan(admit, first, series[k:])[1]])
    if k == 1:
        return as_array(np.maximum.accumulate(series))
    top = sorted(series[:k])
    running = [top[0]]
    for value in series[k:]:
        heapq.heappushpop(top, value)
        running.append(top[0])
    return as_array(np.array(running))


def order_concern(series: Array) -> Problem | None:
    """Why the series does not look like independent trials in time order, if it does not.

    A trend is Spearman's correlation of value with time, significant at 1%.
    """
    steps = np.diff(series)
    if np.count_nonzero(steps) >= 4 and (np.all(steps >= 0) or np.all(steps <= 0)):
        remedies = "pass the values in the order in which they were observed", Action.USE_SAMPLE("use them all")
        return Problem("The series is sorted, so its records are meaningless.", remedies)
    if len(series) < 10 or not np.any(steps):
        return None
    _, inverse, ties = np.unique(series, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[inverse]
    correlation = np.corrcoef(ranks, np.arange(len(series)))[0, 1]
    pvalue = math.erfc(abs(correlation) * math.sqrt((len(series) - 1) / 2))
    if pvalue >= TREND_LEVEL:
        return None
    return Problem.of(
        f"The series trends {'up' if correlation > 0 else 'down'} (rank correlation with time {correlation:.2f}, "
        f"p = {pvalue:.2g}), but the record model assumes trials from one unchanging distribution.",
        "use a stretch without a trend",
        Action.MODEL_TREND(", with covariates={} in from_series"),
    )
