"""Finding, among a file's first rows, the header and the start of the data."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from jaxrec.errors import DataError, Problem, quoted_list
from jaxrec.files.cells import Cell, is_infinite, is_missing, is_number, name_key
from jaxrec.files.table import Row

HEADER_SEARCH = 200
"""How many rows, not counting blank ones, may come before the header."""
FIRST_ROWS = 2 * HEADER_SEARCH
_MOST_UNDER_HEADER = 3
_RULE = re.compile(r"(?=.*?[-=_]{2})[-=_+:| ]*+")
_FIELD_FORMAT = re.compile(r"\d*[sdn]", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*[^\d\s.,].*[)\]]|(?:1/|[x×]?10\^-?\d+ ?|[x×]?10+ )?(?:[^\d#]|(?<=[^\W\d_]|[\^*])-?\d\b)+")


class Heading(NamedTuple):
    """A table's header, its titles and the start of its data, with what the user should be told of that choice."""

    header: Row
    titles: Sequence[Row]
    start: int
    """The index of the first row of data."""
    notes: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()


def holds(row: Row, names: Iterable[object]) -> bool:
    return {name_key(name) for name in names} <= set(map(name_key, row.cells))


def find_header(rows: Sequence[Row], names: Iterable[object]) -> int | None:
    """The index of the row that holds all the names and has the data under it."""
    wanted = {name_key(name) for name in names}
    positions: list[int] = []
    found, widest, is_full_header = None, 0, False
    for index, row in enumerate(rows[: HEADER_SEARCH + 1]):
        # A title can hold the name too, so a later row may take its place, but only until the data begin.
        if any(map(is_number, row.cells if is_full_header else map(row.at, positions))):
            break
        keys, filled = [name_key(cell) for cell in row.cells], row.filled()
        # A row of data can hold a name too, as a group's label or as a number.
        is_data = len(filled) <= widest and any(map(is_number, filled))
        if wanted.issubset(keys) and not is_data:
            found, positions = index, [position for position, key in enumerate(keys) if key in wanted]
            is_full_header = len(filled) > 1 and not any(map(is_number, filled))
        widest = max(widest, len(filled))
    return found


def likely_header(rows: Sequence[Row], names: Iterable[object]) -> int:
    """The row to list in a message, when none holds all the names."""
    for name in names:
        if (index := find_header(rows, [name])) is not None:
            return index
    widths = [len(row.filled()) for row in rows[: HEADER_SEARCH + 1]]
    usual = max(sorted(set(widths), reverse=True), key=widths.count)
    return next(index for index, width in enumerate(widths) if width >= usual)


def data_start(rows: Sequence[Row]) -> int | None:
    """The index of the first row of data, found without the header's names.

    That is the first row with numbers where most rows have them, or the top of an unbroken run above it.
    """
    patterns = [tuple(at for at, cell in enumerate(row.cells) if is_number(cell)) for row in rows]
    if not any(patterns):
        return None
    # Of equally common patterns the last wins, since titles come first.
    usual = Counter(filter(None, reversed(patterns))).most_common(1)[0][0]
    start = patterns.index(usual)
    while start and all(is_number(cell) or cell == "" or is_missing(cell) for cell in map(rows[start - 1].at, usual)):
        if not patterns[start - 1] and not any(map(is_missing, rows[start - 1].cells)):
            break
        start -= 1
    return start


def as_positions(names: Sequence[object]) -> list[int] | None:
    """The names as positions of columns from 0, if they are all such as 1, 2, 3."""
    texts = [str(name).strip() for name in names]
    return [int(text) - 1 for text in texts] if all(re.fullmatch(r"[1-9]\d{0,2}", text) for text in texts) else None


def locate(source: str, rows: Sequence[Row], names: Sequence[str], index: int | None) -> Heading:
    """Find the header and the start of the data. `index` is that of the row which holds the names, if one does."""
    if not rows:
        raise DataError(f"{source} is empty.", "It needs a row of headers, with the values under it.")
    if numbered := _numbered(source, rows, names, index):
        return numbered
    index = likely_header(rows, names) if index is None else index
    header, start, notes = rows[index], index + 1, []
    positions = [at for at, cell in enumerate(header.cells) if name_key(cell) in set(map(name_key, names))]
    while start < min(len(rows) - 1, index + 1 + _MOST_UNDER_HEADER) and _describes_columns(rows[start:], positions):
        if not all(_RULE.fullmatch(str(cell)) for cell in rows[start].filled()):
            cause = (
                f"Row {rows[start].number} ({quoted_list(rows[start].filled(), 5)}) was skipped as units or formats."
            )
            notes.append(Problem(cause))
        start += 1
    warnings = []
    if (counted := as_positions(names)) and max(counted) < len(header.cells) and all(map(is_number, header.filled())):
        cause = f"{source}, row {header.number}: {quoted_list(header.filled(), 5)} were taken for headers."
        warnings.append(Problem.of(cause, "If they are values, add a row of headers above them."))
    return Heading(header, rows[:index], start, tuple(notes), tuple(warnings))


def _describes_columns(rows: Sequence[Row], positions: Sequence[int]) -> bool:
    """Whether the first of these rows is a rule, a row of units, or the row of formats in a USGS file."""
    row, filled = rows[0], rows[0].filled()
    if not all(isinstance(cell, str) for cell in filled) or any(map(is_number, filled)):
        return False
    if all(_RULE.fullmatch(str(cell)) for cell in filled):
        return True
    formats = sum(bool(_FIELD_FORMAT.fullmatch(str(cell))) for cell in filled)
    if formats > max(1, len(filled) / 2) and all(_FIELD_FORMAT.fullmatch(str(row.at(at))) for at in positions):
        return True
    # Dates and serial numbers beside an empty cell, or beside NA, show a row of data with a gap.
    is_gap = any(is_missing(cell) and cell not in ("-", "–", "—") for cell in map(row.at, positions))
    is_over_numbers = any(cell != "" and is_number(below.at(at)) for below in rows for at, cell in enumerate(row.cells))
    return is_over_numbers and not is_gap and all(map(_is_unit, filled))


def _is_unit(cell: Cell) -> bool:
    return len(str(cell)) <= 40 and bool(_UNIT.fullmatch(str(cell))) and not is_infinite(cell)


def _numbered(source: str, rows: Sequence[Row], names: Sequence[str], index: int | None) -> Heading | None:
    """A heading that calls the columns 1, 2, 3, if the names are such numbers and are not headers."""
    positions, start = as_positions(names), data_start(rows)
    if positions is None or start is None:
        return None
    width = max(len(row.cells) for row in rows[start:])
    # A workbook's table may begin in any column.
    margin = min(next(at for at, cell in enumerate(row.cells) if cell != "") for row in rows[start:])
    if max(positions) + margin >= width or (index is not None and _has_numbers_for_headers(rows, index, start)):
        return None
    header = Row(rows[start].number, ("",) * margin + tuple(str(at + 1) for at in range(width - margin)))
    warnings = []
    if (index == start and _rising(rows[start])) or _rising(rows[start]) == list(range(width - margin)):
        cause = (
            f"{source}, row {header.number}: {quoted_list(rows[start].filled(), 5)} were taken for values, not headers."
        )
        warnings.append(Problem.of(cause, "If they are headers, put a letter in each."))
    above = rows[start - 1] if start else Row(0, ())
    notes = [Problem(f"Row {above.number} ({quoted_list(above.filled(), 5)}) was skipped as a title or as headers.")]
    return Heading(header, rows[:start], start, tuple(notes if start else ()), tuple(warnings))


def _has_numbers_for_headers(rows: Sequence[Row], index: int, start: int) -> bool:
    """Whether the row that holds the names heads the data. Headers such as gauges rise, and are small."""
    filled = rows[index].filled()
    if index != start:
        return index < start and len(filled) >= len(rows[start].filled())
    keys = _rising(rows[index])
    return len(keys) > 1 and keys[-1] <= 100


def _rising(row: Row) -> list[Decimal]:
    """A row's numbers, if it holds nothing else and they rise."""
    keys = [key for key in map(name_key, row.filled()) if not isinstance(key, str)]
    return keys if len(keys) == len(row.filled()) and all(one < other for one, other in pairwise(keys)) else []
