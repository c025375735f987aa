"""From the command's options to data sets, and to a model of them."""

import itertools
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxrec.checks.pooling import Unused
from jaxrec.cli import depends, laws, records, sides
from jaxrec.cli.families import read_shared
from jaxrec.cli.names import SCHEMES, look_up
from jaxrec.data.intervals import IntervalSample
from jaxrec.data.peaks import Peaks
from jaxrec.data.records import Records
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.data.series import TIME
from jaxrec.data.units import Units, covariates_of
from jaxrec.errors import DataError, Problem, collecting, warn
from jaxrec.files.cells import name_key, quoted_list, shown
from jaxrec.files.columns import Settings, read
from jaxrec.files.data_set import Column, Reading
from jaxrec.models.lifetime import Lifetime
from jaxrec.models.stress_strength import StressStrength
from jaxrec.results.doubts import Source, Timeline
from jaxrec.results.independence import Rows

_FOR_SAMPLES = ("censored", "failed", "running", "until", "entry", "counts", "removed")
_COMPANIONS = (*_FOR_SAMPLES, "times")
_OPTIONS = {
    "a sample": (Sample, _FOR_SAMPLES),
    "records": (Records, ("times", "k", "length")),
    "peaks": (Peaks, ("threshold", "periods", "gap")),
}
"""Each kind of data, with its class and the options that are for it alone."""


class Population(NamedTuple):
    """A data set, the column or group that held it, and the series if its records or peaks were extracted."""

    column: str
    data: Scheme
    series: np.ndarray | None
    scheme: str
    skipped: int
    timeline: Timeline | None
    """When each row of the sample, or of the series, was observed, if a column of the file says so."""
    unused: Sequence[str] = ()
    """The headers of the columns that the model does not use."""
    rows: Rows | None = None
    """What to test against those columns."""

    @property
    def failures(self) -> int:
        """The number of failures, or of records."""
        return round(float(self.data.weights().failed.sum()))

    def describe(self) -> str:
        data, skipped = self.data, f"{self.skipped:,} row{'s' * (self.skipped != 1)} skipped"
        if isinstance(data, Records | Peaks):
            series = "" if self.series is None else f", from a series of {len(self.series):,}"
            return f"{shown(self.column)}: {data.describe()}{series}; {skipped}"
        weights, running = data.weights(), len(data) - self.failures
        how = " between inspections" * (weights.between is not None and not weights.density.any())
        outcomes = f"{self.failures:,} failed{how}, {running:,} still running"
        late = "" if weights.entry is None else f", {np.sum(data.units * (weights.entry > 0)):,.0f} entered late"
        whole = "1 value, not censored" if len(data) == 1 else f"{len(data):,} values, none censored"
        counted = f"{len(data):,} units, {outcomes}" if running or how else whole
        return f"{shown(self.column)}: {counted}{late}; {skipped}"


Populations = dict[str, Population]
"""The data sets by side: "strength" and "stress", less any that is known; or "lifetime"."""


def model_of(given: Namespace, populations: Populations, family: Any, shared: Any = None) -> StressStrength | Lifetime:
    if "lifetime" in populations:
        return Lifetime(populations["lifetime"].data, family)
    both: dict[str, Any] = {side: one.data for side, one in populations.items()} | sides.known(given)
    return StressStrength(**both, family=family, shared=shared)


def read_populations(given: Namespace, notes: list[Problem]) -> Populations:
    columns, names = sides.columns(given), sides.by_side(given, "data")
    names = {side: names.get(side, "sample") for side in columns}
    schemes = {side: look_up(name, SCHEMES, "--data") for side, name in names.items()}
    extras = {option: sides.by_side(given, option) for _, own in _OPTIONS.values() for option in own}
    _check_design(given, schemes, extras)
    # A mistake in a known side or in --shared should be refused before a long wait for the file.
    sides.known(given), read_shared(given)
    own = {side: {option: values[side] for option, values in extras.items() if side in values} for side in columns}
    # The numbers removed are read as counts are.
    companions = {
        columns[side]: {role.replace("removed", "counts"): one for role, one in options.items() if role in _COMPANIONS}
        | _covariate_columns(given, side, schemes[side], options)
        for side, options in own.items()
    }
    readings, remarks = read(given.file, companions, Settings(*(getattr(given, name) for name in Settings._fields)))
    notes += remarks
    populations = {}
    for side, name in columns.items():
        where = f"{'Column' if given.group is None else 'Group'} {shown(name)}"
        warnings: list[Problem] = []
        depends.check_rows(given, side, readings[name])
        try:
            with collecting(warnings):
                data, order = _data(given, side, readings[name], schemes[side], own[side], notes)
        except DataError as error:
            raise DataError(error.problem.at(where)) from None
        finally:
            for warning in warnings:
                warn(warning.at(where))
        scheme = next(name for name, kind in SCHEMES.items() if kind is schemes[side])
        reading = readings[name]
        series = None if order is None else reading.column.values[order]
        timeline = _timeline(reading, data, series, own[side])
        unused = _unused(reading, data, order, timeline)
        populations[side] = Population(name, data, series, scheme, reading.column.skipped, timeline, *unused)
    return populations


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


def unused_in(populations: Populations) -> list[str]:
    return list(dict.fromkeys(header for one in populations.values() for header in one.unused))


def unused_row(populations: Populations) -> list[tuple[str, ...]]:
    """A report's row for the columns that were not used, if there are any."""
    return [("not used", quoted_list(headers, 10))] if (headers := unused_in(populations)) else []


def _timeline(reading: Reading, data: Scheme, series: np.ndarray | None, options: Mapping[str, str]) -> Timeline | None:
    """The file's years or dates, if they belong to the rows of a sample or of a whole series."""
    is_rearranged = {"running", "removed"} & options.keys() or (isinstance(data, Records) and series is None)
    if is_rearranged or not (column := reading.time_column(any_years=series is None)) or not column.is_calendar:
        return None
    times = column.readings[0]
    is_numeric = bool(np.all(times[~np.isnan(times)] % 1 == 0))
    if series is not None:
        # The series has been put in the order of time.
        return Timeline(column.header, np.arange(len(series), dtype=float), is_numeric)
    # Beside censored units, a date is as likely to be that of the failure, which is later for a longer life anyway.
    return Timeline(column.header, times, is_numeric) if is_numeric or reading.column.censored is None else None


def sources(populations: Populations, result: Any) -> dict[int, Source]:
    """What the file says of each population beyond its data, for the screens."""
    observed = (at for at, data_sets in enumerate(result.data_sets) if data_sets)
    return {
        at: Source(
            one.data if one.series is None or covariates_of(result.data_sets[at][0]) else Sample(one.series),
            one.timeline,
            one.rows,
        )
        # Neighbours in a series of peaks are seldom independent, as the screen for a trend needs.
        if not isinstance(one.data, Peaks)
        else Source(one.data, None, one.rows)
        for at, one in zip(observed, populations.values(), strict=True)
    }


def _covariate_columns(given: Namespace, side: str, scheme: type, options: Mapping[str, str]) -> dict[str, str]:
    """The covariates to read for one side, by role. Records have some that are no column of the file."""
    wanted = depends.columns(given, side)
    if wanted and "removed" in options:
        raise DataError("--removed is for units that are alike.", "List the withdrawn ones in rows, with --censored.")
    if wanted and scheme is Peaks:
        raise DataError("--depends is not for peaks.", "For a trend, fit each period's maximum with --data sample.")
    if scheme is Sample or not wanted:
        return wanted
    wanted = {role: name for role, name in wanted.items() if name != TIME}
    if given.extract:
        return wanted
    if "times" not in options:
        raise DataError("With --depends, records need their times.", "give --times and --length", "use --extract")
    if others := [name for name in wanted.values() if name_key(name) != name_key(options["times"])]:
        cause = f"{shown(others[0])} is known only for the records, but a formula needs it for every trial."
        raise DataError(cause, "use --depends time", "give the whole series, with --extract")
    return {}


def _check_design(given: Namespace, schemes: Mapping[str, type], extras: Mapping[str, Mapping[str, str]]) -> None:
    if given.extract and all(scheme is Sample for scheme in schemes.values()):
        raise DataError(
            "--extract finds records or peaks.", "Leave it out, or use --data upper-records, lower-records or peaks."
        )
    if given.stopped_at_failure and Sample not in schemes.values():
        raise DataError("--stopped-at-failure is for a sample.", "Leave it out, or change --data.")
    if given.extract and extras["times"]:
        cause = "--times is for a column of records, and --extract for a whole series."
        raise DataError(cause, "Use one of them: with --extract, --keep-times keeps the times.")
    if given.keep_times and not (given.extract and any(issubclass(one, Records) for one in schemes.values())):
        raise DataError("--keep-times goes with --extract, for records.", "For a column of records, give --times.")
    if extras["gap"] and not given.extract:
        raise DataError("--gap goes with --extract.", "Leave it out if the column lists only the peaks.")
    for side, option in itertools.product(schemes, ("threshold", "periods")):
        if schemes[side] is Peaks and side not in extras[option]:
            example = "--threshold 30 --periods 48, for all the peaks over 30 in 48 years"
            raise DataError(f"--data peaks needs --{option}.", f"Give both, as in {example}.")
    if extras["length"].keys() - extras["times"].keys():
        raise DataError("--length tells nothing without the records' times.", "Give --times for the same side.")
    for option in _FOR_SAMPLES[:-1]:
        if extras["removed"].keys() & extras[option].keys():
            raise DataError(f"--removed lists failures only, so it does not go with --{option}.", "Leave one out.")
    for wanted, (kind, options) in _OPTIONS.items():
        suited = [side for side, scheme in schemes.items() if issubclass(scheme, kind)]
        for option in (option for option in options if extras[option] and option != "length"):
            _check_sides(given, option, wanted, suited, extras[option])


def _check_sides(given: Namespace, option: str, wanted: str, suited: list[str], values: Mapping[str, str]) -> None:
    """Refuse an option unless it is given to just the sides whose data are of the `wanted` kind."""
    if not suited:
        raise DataError(f"--{option} is for {wanted}.", "Leave it out, or change --data.")
    example = f"--{option} {suited[0]}={'COLUMN' if option in _COMPANIONS else 'N'}"
    if values.keys() - suited:
        raise DataError(f"--{option} is for {wanted}, so it suits only the {suited[0]}.", f"Write {example}.")
    is_bare = any(sides.split(text, "=")[0] is None for text in getattr(given, option))
    if is_bare and len(sides.columns(given)) == 2 and given.group is None and option in _COMPANIONS:
        raise DataError(f"Say which side --{option} belongs to, as in {example}.")


def _data(
    given: Namespace, side: str, reading: Reading, scheme: Any, options: Mapping[str, str], notes: list[Problem]
) -> tuple[Scheme, Any]:
    """The data set; and if it was extracted from a series, the index that puts that oldest first."""
    if reading.column.censored is not None and (scheme is not Sample or "removed" in options):
        raise DataError(
            "Some values are marked as still running, as in 2000+.", "Use --data sample, without --removed."
        )
    if scheme is Sample:
        for problem in reading.unread():
            warn(problem)
        if side not in sides.by_side(given, "data") and not (options or reading.covariates):
            _warn_if_records(reading.column)
        return _sample(reading, "removed" in options, given.stopped_at_failure), None
    if scheme is Peaks:
        if given.extract:
            return records.peaks_of_series(reading, options)
        return Peaks(reading.column.values, **records.design_of_peaks(options)), None
    names, k = list(depends.columns(given, side).values()), laws.as_whole(options.get("k", "1"), "--k")
    if k > 1 and (given.keep_times or names or "times" in options):
        raise DataError("Times can be used only with ordinary records.", "Leave out --k, or the times.")
    if given.extract:
        return records.from_series_column(reading, scheme, k, given.keep_times, bool(names))
    length = laws.as_number(options["length"], "--length") if "length" in options else None
    return records.from_record_column(reading, scheme, k, length, notes, names), None


def _warn_if_records(column: Column) -> None:
    steps = np.diff(column.values)
    if len(steps) > 1 and column.censored is None and (np.all(steps > 0) or np.all(steps < 0)):
        way, kind = ("rise", "upper") if steps[0] > 0 else ("fall", "lower")
        cause = f"The values only {way}, and were taken as a sample. Are they records?"
        warn(cause, f"If so, give --data {kind}-records. If not, --data sample stops this warning.")


def _sample(reading: Reading, is_progressive: bool, stops_at_failure: bool) -> Scheme:
    column = reading.column
    if is_progressive:
        return Sample.progressive(column.values, column.counts)
    rest: dict[str, Any] = {"counts": column.counts, "entry": column.entry, "covariates": reading.covariates or None}
    if stops_at_failure and column.until is not None:
        raise DataError("--stopped-at-failure needs the exact age of each failure.", "Leave it out, or --until.")
    if stops_at_failure and column.censored is not None:
        rest["failures"] = round(Sample(column.values, column.censored, column.counts).weights().failed.sum())
        if not rest["failures"]:
            raise DataError("No unit failed, so the test did not stop at a failure.", "Leave out --stopped-at-failure.")
    if column.until is not None:
        return IntervalSample(column.values, column.until, **rest)
    return Sample(column.values, column.censored, **rest)
