"""From a column that was read to a data set: a sample, or records or peaks in the order of time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxrec.checks.pooling import Unused
from jaxrec.data.intervals import IntervalSample
from jaxrec.data.peaks import Peaks, peaks_at_times
from jaxrec.data.records import Records
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.data.series import TIME, in_steps, time_with_gaps
from jaxrec.data.trials import MOST_TRIALS
from jaxrec.data.units import Units
from jaxrec.errors import Action, DataError, Problem, shown, warn
from jaxrec.files.data_set import Reading, Values
from jaxrec.files.time_column import TimeColumn
from jaxrec.numerics.arrays import as_array
from jaxrec.results.origin import Origin, Rows, Timeline, failures_in

_FIRST_YEAR, _LAST_YEAR = 1000, 2200
_SLACK = 0.05
"""A series has gaps if it spans this share more steps than it has values. Uneven months add less."""
Order = np.ndarray | slice
"""The index that puts a series oldest first."""


class Design(NamedTuple):
    """How the data were observed, beyond their scheme."""

    extract: bool = False
    keep_times: bool = False
    k: int = 1
    length: float | None = None
    threshold: float | None = None
    periods: float | None = None
    gap: int = 1
    stopped_at_failure: bool = False
    is_progressive: bool = False
    """Whether the counts are the numbers withdrawn at each failure."""
    covariates: Sequence[str] = ()
    """The names that formulas use. For records, those may be names for their times."""


def origin_of(reading: Reading, scheme: Any, design: Design, notes: list[Problem]) -> Origin:
    """The data set, with what else the file says of it. With no `scheme` it is a sample, unless that looks wrong."""
    column, order = reading.column, None
    if column.censored is not None and (scheme not in (None, Sample) or design.is_progressive):
        cause = "Some values are marked as still running, as in 2000+, which only an ordinary sample can have."
        raise DataError(cause, Action.USE_SAMPLE("use them"))
    data: Scheme
    if scheme in (None, Sample):
        for problem in reading.unread():
            warn(problem)
        if scheme is None:
            _warn_if_records(column)
        data = _sample(column, design)
    elif scheme is Peaks and design.extract:
        data, order = _peaks_of_series(reading, design)
    elif scheme is Peaks:
        data = Peaks(column.values, threshold=design.threshold, periods=design.periods)
    elif design.extract:
        data, order = _records_of_series(reading, scheme, design)
    else:
        data = _listed_records(reading, scheme, design.k, design.length, notes, design.covariates)
    series = None if order is None else column.values[order]
    is_rearranged = reading.is_rearranged or design.is_progressive or (isinstance(data, Records) and series is None)
    timeline = None if is_rearranged else _timeline(reading, series)
    return Origin(data, "", series, column.skipped, timeline, *_unused(reading, data, order, timeline))


def _warn_if_records(column: Values) -> None:
    companions = column.censored, column.counts, column.until, column.entry, column.covariates, column.causes
    steps = np.diff(column.values) if all(one is None for one in companions) else np.empty(0)
    if len(steps) > 1 and (np.all(steps > 0) or np.all(steps < 0)):
        way, kind = ("rise", "upper") if steps[0] > 0 else ("fall", "lower")
        cause = f"The values only {way}, and were taken as a sample. Are they records?"
        warn(cause, Action.SAY_SCHEME(kind, f"{kind.capitalize()}Records"))


def _sample(column: Values, design: Design) -> Scheme:
    if design.is_progressive:
        return Sample.progressive(column.values, column.counts)
    rest: dict[str, Any] = {"counts": column.counts, "entry": column.entry, "covariates": column.covariates}
    set_time = Action.SET_TIME()
    if design.stopped_at_failure and column.until is not None:
        raise DataError("A test that stopped at a failure needs the exact age of each failure.", set_time)
    if design.stopped_at_failure and column.censored is not None:
        rest["failures"] = failures_in(Sample(column.values, column.censored, column.counts))
        if not rest["failures"]:
            raise DataError("No unit failed, so the test did not stop at a failure.", set_time)
    if column.until is not None:
        return IntervalSample(column.values, column.until, **rest)
    return Sample(column.values, column.censored, **rest, causes=column.causes)


def _unused(reading: Reading, data: Scheme, order: Any, timeline: Timeline | None) -> tuple[list[str], Rows | None]:
    """The headers of the unused columns, and the rows to test against them. Time has a screen of its own."""
    columns = [Unused(*one) for one in reading.unused()]
    if isinstance(data, Units):
        tested = [one for one in columns if timeline is None or one.header != timeline.column]
        # A progressive test has further rows for the units that were withdrawn.
        is_aligned = len(data.values) == len(reading.column.values)
        return [one.header for one in columns], Rows(data, tested) if is_aligned else None
    times = reading.time_column() if order is not None or isinstance(data, Records) else None
    columns = [one for one in columns if times is None or one.header not in (times.header, *times.parts)]
    if order is None and isinstance(data, Records):
        return [one.header for one in columns], None
    order = slice(None) if order is None else order
    tested = [one._replace(values=one.values[order], survivors="") for one in columns]
    rows = Rows(Sample(reading.column.values[order]), tested, times.readings[0][order] if times else None)
    return [one.header for one in columns], rows


def _timeline(reading: Reading, series: np.ndarray | None) -> Timeline | None:
    """The file's years or dates, for the rows of a sample or of a whole series."""
    if not (column := reading.time_column(any_years=series is None)) or not column.is_calendar:
        return None
    times = column.readings[0]
    is_numeric = bool(np.all(times[~np.isnan(times)] % 1 == 0))
    if series is not None:
        # The series has been put in the order of time.
        return Timeline(column.header, np.arange(len(series), dtype=float), is_numeric)
    # Beside censored units, a date is as likely to be that of the failure, which is later for a longer life anyway.
    return Timeline(column.header, times, is_numeric) if is_numeric or reading.column.censored is None else None


def _records_of_series(reading: Reading, scheme: Any, design: Design) -> tuple[Records, Order]:
    order, column = _time_order(reading.time_column()), reading.column
    covariates = {name: one[order] for name, one in (column.covariates or {}).items()}
    if reading.has_gaps:
        covariates |= time_with_gaps(reading.places()[order])
    given = design.k, design.keep_times
    return scheme.from_series(column.values[order], *given, covariates=covariates if design.covariates else None), order


def _peaks_of_series(reading: Reading, design: Design) -> tuple[Peaks, Order]:
    """The peaks of a whole series. A cluster ends after a gap in time, if the file says when each row was observed."""
    time_column = reading.time_column()
    order: Order
    if time_column and time_column.elapsed is not None and time_column.is_calendar:
        order, times = np.argsort(time_column.elapsed, kind="stable"), np.sort(time_column.elapsed)
    else:
        order = _time_order(time_column)
        times = np.abs(reading.places()[order] - reading.places()[order][0])
        times = times if isinstance(order, slice) else np.arange(len(times))
    if reading.has_gaps or in_steps(times)[-1] > (1 + _SLACK) * len(times):
        watched = Action.OPTION("count only the time that was watched in", "periods")
        warn("The series has gaps.", watched, Action.OPTION("if it lists peaks, omit", "extract"))
    return peaks_at_times(
        Peaks, as_array(reading.column.values[order]), times, design.threshold, design.periods, design.gap
    ), order


def _listed_records(
    reading: Reading, scheme: Any, k: int, length: float | None, notes: list[Problem], covariates: Sequence[str]
) -> Records:
    """Records that the file lists, with their times if those were read. Any `covariates` are names for those times."""
    values, times = reading.column.values, reading.column.times
    if reading.has_gaps:
        cause = "A row among the records has no value, and without it the later ones would be miscounted."
        raise DataError(cause, "fill it in", "remove the row if it is no record")
    if times is None:
        time_column = reading.time_column()
        if time_column and time_column.is_calendar and np.all(time_column.readings[0] % 1 == 0):
            cause = f"Column {shown(time_column.header)} seems to say when each record was set."
            notes.append(Problem.of(cause, Action.GIVE_TIMES()))
        return scheme(values[_time_order(time_column)], k)  # type: ignore[no-any-return]
    order = _time_order(TimeColumn("", [times], False))
    values, times, first = values[order], times[order], times[order][0]
    if _FIRST_YEAR <= times[0] <= times[-1] <= _LAST_YEAR and np.all(times % 1 == 0):
        times, length = _as_trials(times, length, k, notes)
        if TIME in covariates:
            cause = f"In a formula and its conditions, time is the number of the trial, which is 1 in {first:.0f}."
            notes.append(Problem.of(cause, "To work in years, use the name of their column."))
    found: Records = scheme(values, k, times, length)
    if not (named := [name for name in covariates if name != TIME]) or found.length > MOST_TRIALS:
        return found
    return scheme(values, k, times, length, covariates=dict.fromkeys(named, first + np.arange(found.length)))  # type: ignore[no-any-return]


def _as_trials(
    years: np.ndarray, length: float | None, k: int, notes: list[Problem]
) -> tuple[np.ndarray, float | None]:
    """Convert the records' years, and a length given as the last year, to trials. The first record is trial k."""
    before = years[0] - k
    if length is not None and _FIRST_YEAR <= length < years[-1]:
        cause = f"The series cannot end in {length:g}, before the last record, in {years[-1]:g}."
        raise DataError(cause, Action.OPTION("give its last year with", "length"))
    length = length - before if length is not None and length >= years[-1] else length
    span = f"from {before + 1:.0f} to {years[-1] if length is None else before + length:.0f}"
    longer = Action.OPTION("if the series went on after the last record, give its last year with", "length")
    notes.append(
        Problem.of(f"The times were read as years, with one trial a year {span}.", longer if length is None else "")
    )
    if len(years) > 3 and (step := np.gcd.reduce(np.diff(years).astype(int))) > 1:
        cause = f"All the records are a multiple of {step} years apart, but each year was counted as a trial."
        warn(cause, "If the trials were less frequent, number them 1, 2, 3, ... instead.")
    return years - before, length


def _time_order(time_column: TimeColumn | None) -> Order:
    if time_column is None:
        return slice(None)
    steps = [np.diff(times[~np.isnan(times)]) for times in time_column.readings]
    if any(np.all(own >= 0) for own in steps):
        return slice(None)
    place = f"Column {shown(time_column.header)}" if time_column.header else "The column of times"
    if any(np.all(own <= 0) for own in steps):
        warn(f"{place} runs newest first, so the rows were taken in reverse order.")
        return slice(None, None, -1)
    if not time_column.is_calendar:
        return slice(None)
    orders = [np.argsort(times, kind="stable") for times in time_column.readings]
    if not np.array_equal(orders[0], orders[-1]) or not np.all(np.diff(time_column.readings[0][orders[0]]) > 0):
        cause = f"{place} is not in the order of time, and does not settle that order, on which the answer depends."
        raise DataError(cause, "sort the rows oldest first", "remove it if it is not when each value was observed")
    warn(
        f"{place} is not in the order of time, so the rows were sorted by it.",
        "If it is not when each value was observed, remove it.",
    )
    return orders[0]
