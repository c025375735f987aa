"""Columns that say when each row was observed."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from jaxrec.files.cells import Cell, Unusable, is_missing, is_number
from jaxrec.files.table import Cells, Rows, Table

_CALENDAR = re.compile(
    r"(?:(?:water|hydrological|calendar|peak|obs|observation|record|test) ?)?"
    r"(?:year|yr|wy|yyyy|date|date ?time|timestamp|dt|jahr|datum|ann[ée]e|año|anno|fecha|season|年)"
)
_FINER = ({"month", "mo", "monat", "mois", "mes"}, {"day", "dd", "tag", "jour"}, {"time", "hour", "tm", "zeit"})
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = r"(\d\d?):(\d\d)(?::(\d\d))?[^ ap]*(?: ?([ap])m)?.*"
_DATE = re.compile(
    r"(?:[a-z]{3,9},? (?=\d+ [a-z]|[a-z]))?(\d{1,4}|[a-z]{3,9})[-/. 年]+(\d{1,4}|[a-z]{3,9})月?"
    rf"(?:[-/., ]*(?<!\d)(\d{{1,4}})日?)?(?:[ t,]+({_TIME}))?"
)


class TimeColumn(NamedTuple):
    header: str
    readings: list[np.ndarray]
    """For each row a number that grows with time, or NaN. Dates such as 01/02/2024 give two arrays, one each way."""
    is_calendar: bool
    """Whether the column surely holds dates or years."""
    elapsed: np.ndarray | None = None
    """For each row a number that grows evenly with time; None if the file leaves that open."""
    parts: tuple[str, ...] = ()
    """The headers of the other columns that tell the time, such as months and days."""


def _hours(text: str) -> float:
    if not (found := re.fullmatch(_TIME, text)):
        return np.nan
    hour, minute, second, half = found.groups()
    return int(hour) % (12 if half else 25) + 12 * (half == "p") + int(minute) / 60 + int(second or 0) / 3600


def _as_date(cell: Cell, day_first: bool) -> float:
    """A date as its written year plus a fraction that grows through the year; NaN if the cell is no such date."""
    if is_number(cell) or not (found := _DATE.fullmatch(str(cell).casefold())):
        return np.nan
    parts = [part for part in found.groups()[:3] if part]
    named = [_MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in _MONTHS]
    digits = [part for part in parts if part.isdigit()]
    is_whole = len(parts) == 3 or named or 4 in map(len, digits)
    if len(named) + len(digits) < len(parts) or len(named) > 1 or not is_whole:
        return np.nan
    is_year_first = len(digits[0]) == 4
    year = digits.pop(0 if is_year_first else -1)
    if len(digits) == 1 and not named and is_year_first and int(digits[0]) % 100 == (int(year) + 1) % 100:
        # A season, such as 1980/81.
        digits = ["12"]
    month, day, *_ = *named, *map(int, digits[::-1] if day_first and not is_year_first else digits), 0
    if month > 12 or day > 31 or len(year) not in (2, 4):
        return np.nan
    return int(year) + (32 * month + day + (_hours(found[4]) if found[4] else 0) / 25) / 448


def _as_time(cell: Cell) -> float:
    """A cell's place in time, from a number, a year such as WY2004 or 2002*, a month's name or a time of day."""
    text = str(cell).casefold()
    if found := re.fullmatch(r"(\d+(?:[.,]\d+)?)|\D{0,4}([12]\d{3})\D{0,3}", text):
        return float((found[1] or found[2]).replace(",", "."))
    return _MONTHS.index(text[:3]) + 1 if text.isalpha() and text[:3] in _MONTHS else _hours(text)


def _read(cells: Cells, parse: Callable[[Cell], float]) -> np.ndarray:
    """Apply `parse` to a column. If its first few distinct cells give NaN, all do, without being parsed."""
    distinct, others = cells.distinct(), np.full(len(cells.others), np.nan)
    if not np.isnan([parse(cell) for cell in list(distinct.values())[:5]]).all():
        others[list(distinct)] = list(map(parse, distinct.values()))
    return others[cells.codes]


def _in_one_century(times: np.ndarray) -> np.ndarray:
    """Put two-digit years in the century nearest the four-digit ones, or else start them after their longest gap."""
    years = np.unique(np.floor(times[times < 100]))
    if not len(years):
        return times
    if np.any(times >= 100):
        return times + 100 * np.round((np.median(times[times >= 100]) - times) / 100) * (times < 100)
    first = years[(np.argmax(np.diff(years, append=years[0] + 100)) + 1) % len(years)]
    return np.where(times < first, times + 100, times)


def _dates(cells: Cells) -> list[np.ndarray]:
    """A column's dates, day first or month first: each way that parses the most rows, if that is over half."""
    found = [_in_one_century(_read(cells, lambda cell, way=way: _as_date(cell, way))) for way in (True, False)]  # type: ignore[misc]
    counts = [np.count_nonzero(~np.isnan(times)) for times in found]
    best = [times for times, count in zip(found, counts, strict=True) if count == max(counts) > len(times) / 2]
    return best[:1] if best and np.array_equal(best[0], best[-1], equal_nan=True) else best


def _words(header: Cell) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*", "", str(header)).casefold())


def _is_calendar(header: Cell) -> bool:
    return bool(_CALENDAR.fullmatch(" ".join(_words(header))))


def holds_dates(header: Cell, cells: Cells) -> bool:
    """Whether a column is headed as dates or years, or holds nothing else."""
    filled = [cell for cell in cells.distinct().values() if not is_missing(cell)]
    dated = (
        cell.is_label
        if isinstance(cell, Unusable)
        else not np.isnan([_as_date(cell, True), _as_date(cell, False)]).all()
        for cell in filled
    )
    return _is_calendar(header) or (bool(filled) and all(dated))


def find_time_column(table: Table, rows: Rows, taken: Iterable[int], any_years: bool = False) -> TimeColumn | None:
    """The column that best tells the time, refined by any of months, days and hours.

    With `any_years`, years under a header such as "model year" count as dates, though they should not reorder a series.
    """
    headers = {at: header for at, header in enumerate(table.header.cells) if at not in set(taken)}

    def numbers(position: int) -> np.ndarray:
        return np.fmax((cells := table.columns[position].take(rows)).numbers, _read(cells, _as_time))

    found = []
    for position, header in headers.items():
        readings = (dates := _dates(table.columns[position].take(rows))) or [numbers(position)]
        known = readings[0][~np.isnan(readings[0])]
        if len(known) <= len(rows) / 2:
            continue
        steps, is_named = np.diff(known), _is_calendar(header)
        are_years = known.min() > 1500 and known.max() < 2200 and np.all(known % 1 == 0)
        is_timed = bool(set(_words(header)) & {"week", "trial", "year", "date"}.union(*_FINER))
        is_named |= bool(any_years and are_years and is_timed)
        if dates or is_named or ((is_timed or are_years) and len(steps) and abs(np.sign(steps).sum()) == len(steps)):
            found.append((not is_named, not dates, position, readings))
    if not found:
        return None
    is_unnamed, has_no_dates, position, readings = min(found)
    finer = {
        at: unit
        for unit, names in enumerate(_FINER)
        for at, one in headers.items()
        if at != position and set(_words(one)[-1:]) & names
    }
    keys = [np.nan_to_num(numbers(at)) for at in finer] if len(np.unique(readings[0])) < len(rows) else []
    elapsed = _elapsed(readings, not has_no_dates, dict(zip(finer.values(), keys, strict=False)))
    if keys:
        ranks = (
            np.unique(np.column_stack([times, *keys]), axis=0, return_inverse=True)[1].ravel() for times in readings
        )
        # Adding a half keeps the ranks from being taken for years, which are whole numbers.
        readings = [np.where(np.isnan(times), np.nan, rank + 0.5) for times, rank in zip(readings, ranks, strict=True)]
    parts = tuple(str(headers[at]) for at in finer)
    return TimeColumn(str(headers[position]), readings, not (is_unnamed and has_no_dates), elapsed, parts)


def _elapsed(readings: list[np.ndarray], are_dates: bool, finer: dict[int, np.ndarray]) -> np.ndarray | None:
    """Evenly growing times, from dates or years and any columns of months, days and hours, numbered as in `_FINER`."""
    ordered = [one for one in readings if np.all(np.diff(one) >= 0) or np.all(np.diff(one) <= 0)] or readings
    if len(ordered) > 1 or np.any(np.isnan(ordered[0])):
        return None
    if not (are_dates or finer):
        return ordered[0]
    years = np.floor(ordered[0])
    months, days = np.divmod(np.round((ordered[0] - years) * 448, 7), 32)
    days, hours = np.floor(days), 25 * (days % 1)
    months, days, hours = (own if np.any(own) else finer.get(at, own) for at, own in enumerate((months, days, hours)))
    if months.max() > 12 or hours.max() > 24:
        return None
    starts = (12 * (years - 1970) + np.maximum(months - 1, 0)).astype(int).astype("datetime64[M]")
    return np.asarray(starts.astype("datetime64[D]").astype(int) + days + hours / 24)
