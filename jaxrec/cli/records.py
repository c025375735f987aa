"""Records and peaks from a column that was read, in the order of time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxrec.cli import laws
from jaxrec.data.peaks import Peaks
from jaxrec.data.records import Records
from jaxrec.data.series import TIME, in_steps, time_with_gaps
from jaxrec.data.trials import MOST_TRIALS
from jaxrec.errors import DataError, Problem, warn
from jaxrec.files.cells import shown
from jaxrec.files.data_set import Reading
from jaxrec.files.time_column import TimeColumn

_FIRST_YEAR, _LAST_YEAR = 1000, 2200
_SLACK = 0.05
"""A series has gaps if it spans this share more steps than it has values. Uneven months add less."""
Extracted = tuple[Any, np.ndarray | slice]
"""Records or peaks, and the index that puts the series that they came from oldest first."""


def from_series_column(reading: Reading, scheme: Any, k: int, keep_times: bool, drifts: bool) -> Extracted:
    """The records of a whole series. If it `drifts`, the records have its covariates."""
    order = _time_order(reading.time_column())
    series, covariates = reading.column.values[order], {name: one[order] for name, one in reading.covariates.items()}
    if reading.has_gaps:
        covariates |= time_with_gaps(reading.places()[order])
    return scheme.from_series(series, k, keep_times, covariates=covariates if drifts else None), order


def design_of_peaks(options: Mapping[str, str]) -> dict[str, float]:
    return {name: laws.as_number(options[name], f"--{name}") for name in ("threshold", "periods")}


def peaks_of_series(reading: Reading, options: Mapping[str, str]) -> Extracted:
    """The peaks of a whole series. A cluster ends after a gap in time, if the file says when each row was observed."""
    time_column = reading.time_column()
    order: np.ndarray | slice
    if time_column and time_column.elapsed is not None and time_column.is_calendar:
        order, times = np.argsort(time_column.elapsed, kind="stable"), np.sort(time_column.elapsed)
    else:
        order = _time_order(time_column)
        times = np.abs(reading.places()[order] - reading.places()[order][0])
        times = times if isinstance(order, slice) else np.arange(len(times))
    if reading.has_gaps or in_steps(times)[-1] > (1 + _SLACK) * len(times):
        remedy = "Check that --periods counts only the time that was watched."
        warn("The series has gaps.", remedy, "If it lists peaks, omit --extract.")
    design, gap = design_of_peaks(options), laws.as_whole(options.get("gap", "1"), "--gap")
    return Peaks._from_values_at(reading.column.values[order], times, gap=gap, **design), order  # noqa: SLF001


def from_record_column(
    reading: Reading, scheme: Any, k: int, length: float | None, notes: list[Problem], covariates: Sequence[str]
) -> Records:
    """Records that the file lists, with their times if those were read. Any `covariates` are names for those times."""
    values, times = reading.column.values, reading.column.times
    if reading.has_gaps:
        cause = "A row among the records has no value, and without it the later ones would be miscounted."
        raise DataError(cause, "fill it in", "remove the row if it is no record")
    if times is None:
        time_column = reading.time_column()
        if time_column and time_column.is_calendar and k == 1 and np.all(time_column.readings[0] % 1 == 0):
            cause = f"Column {shown(time_column.header)} seems to say when each record was set."
            notes.append(Problem.of(cause, "Giving it with --times, and --length, usually narrows the intervals."))
        return scheme(values[_time_order(time_column)], k)  # type: ignore[no-any-return]
    order = _time_order(TimeColumn("", [times], False))
    values, times, first = values[order], times[order], times[order][0]
    if _FIRST_YEAR <= times[0] <= times[-1] <= _LAST_YEAR and np.all(times % 1 == 0):
        times, length = _as_trials(times, length, notes)
        if TIME in covariates:
            cause = f"In --depends and --at, time is the number of the trial, which is 1 in {first:.0f}."
            notes.append(Problem.of(cause, "To work in years, use the name of their column."))
    found: Records = scheme(values, k, times, length)
    if not (named := [name for name in covariates if name != TIME]) or found.length > MOST_TRIALS:
        return found
    return scheme(values, k, times, length, covariates=dict.fromkeys(named, first + np.arange(found.length)))  # type: ignore[no-any-return]


def _as_trials(years: np.ndarray, length: float | None, notes: list[Problem]) -> tuple[np.ndarray, float | None]:
    """Convert the records' years, and a length given as the last year, to trials. The first year is trial 1."""
    before = years[0] - 1
    if length is not None and _FIRST_YEAR <= length < years[-1]:
        raise DataError(
            f"--length {length:g} is before the last record, in {years[-1]:g}.", "Give the series' last year."
        )
    length = length - before if length is not None and length >= years[-1] else length
    span = f"from {years[0]:.0f} to {years[-1] if length is None else before + length:.0f}"
    longer = "If the series went on after the last record, give its last year with --length." * (length is None)
    notes.append(Problem.of(f"The times were read as years, with one trial a year {span}.", longer))
    if len(years) > 3 and (step := np.gcd.reduce(np.diff(years).astype(int))) > 1:
        cause = f"All the records are a multiple of {step} years apart, but each year was counted as a trial."
        warn(cause, "If the trials were less frequent, number them 1, 2, 3, ... instead.")
    return years - before, length


def _time_order(time_column: TimeColumn | None) -> np.ndarray | slice:
    """The index that puts the rows oldest first."""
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
