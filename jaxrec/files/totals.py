"""Telling a row of totals from an observation."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from jaxrec.errors import shown, warn
from jaxrec.files.cells import Cell, is_number, name_key
from jaxrec.files.table import Cells, Rows, Table

_TOTAL = r"(?:grand |sub-? ?)?totals?|sum|summe|gesamt|somme|suma|totale|totaal|итого|合计|合計"
_STATISTIC = (
    r"mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|variance"
    r"|s\.?d|std|st(?:d|andard)?\.? ?dev(?:iation)?|mittelwert|moyenne|promedio"
)
_LABEL = re.compile(
    rf"(?:{_TOTAL}|{_STATISTIC})(?: values?)?[ .:=]*(?:\(.*\))?:?|(?:{_TOTAL}) .*|.* (?:sub)?total", re.IGNORECASE
)
_LABEL_START = re.compile(rf"\n(?:{_TOTAL}|{_STATISTIC})")
_LAST_ROWS = 4


def _is_label(cell: Cell) -> bool:
    return isinstance(cell, str) and cell[:1].isalpha() and bool(_LABEL.fullmatch(cell))


def _may_hold_label(cells: Cells) -> bool:
    """Whether a column may hold a label such as Total. One search is far quicker than a million matches."""
    pieces = (cells.others[at : at + 2**16] for at in range(0, len(cells.others), 2**16))
    texts = ("\n".join(["", *map(str, piece)]).lower() for piece in pieces)
    return any("total" in text or _LABEL_START.search(text) for text in texts)


def refuse_summary_rows(table: Table, rows: Rows, group: int | None) -> None:
    """Refuse a row labelled as a total or a statistic, whose numbers would pass for data."""
    faults = []
    for position, cells in enumerate(table.columns[: table.width]):
        if position == group or not _may_hold_label(cells):
            continue
        distinct = cells.distinct()
        uses: Counter[Cell] = Counter()
        for code, count in enumerate(np.bincount(cells.codes).tolist()):
            uses[distinct.get(code, "")] += count
        has_words = any(not is_number(cell) and not _is_label(cell) for cell in distinct.values())
        # "max" may be a load case and "min" a unit, but then they recur, among other words or in every row.
        may_be_category = has_words or all(str(cell)[:1].isalpha() for cell, count in uses.items() if count)
        own = cells.take(rows)
        is_summary = own.where(
            lambda cell, uses=uses, recurs=may_be_category: (  # type: ignore[misc]
                _is_label(cell) and (uses[cell] == 1 or not recurs or "subtotal" in str(cell).casefold())
            )
        )
        is_last = is_summary[-1] and uses[own.at(-1)] == 1
        for before in set(range(position)) - {group}:
            is_summary = is_summary & table.columns[before].take(rows).is_empty() if is_summary.any() else is_summary
        if is_summary.any() or is_last:
            faults.append((rows[int(np.argmax(is_summary)) if is_summary.any() else -1], position))
    if faults:
        row, position = min(faults)
        cause = f"{shown(table.columns[position].at(row))} marks a summary, not an observation."
        raise table.error(row, position, cause, "Remove the row, or relabel it.")


def check_last_values(table: Table, rows: Rows, position: int, values: np.ndarray) -> None:
    """Refuse a value at the end of a column that is surely a summary or a note, and warn of one that may be."""
    suspects = [*_statistics(values), *_outside_numbering(table, rows, position, values)]
    if suspects:
        index, cause, is_sure = max(suspects, key=lambda suspect: suspect[2])
        if is_sure:
            remedy = "If it is an observation, move it up among the others."
            raise table.error(rows[index], position, f"{cause}, so it is no observation.", "Remove it.", remedy)
        remedy = "If it is a summary, a header or a note, remove it."
        warn(table.problem(rows[index], position, f"{cause}, but was read as data.", remedy))


_Suspect = tuple[int, str, bool]
"""The index of a value, what is odd about it, and whether that could hardly be chance."""


def _digits(value: float) -> int:
    return len(f"{value:.12g}".replace(".", "").strip("0-"))


def _statistics(values: np.ndarray) -> Iterator[_Suspect]:
    """The first of the last few values that is the sum, the mean or the standard deviation of all above it."""
    # Among fewer values, such as 1, 2, 3, 6, the match is too often chance.
    first = max(4, len(values) - _LAST_ROWS)
    if np.count_nonzero(values) <= 4 or values[:first].min() == values[:first].max():
        return
    with np.errstate(over="ignore", invalid="ignore"):
        totals = values[:first].sum() + np.cumsum(np.append(0.0, values[first:-1]))
    for count, total in enumerate(totals.tolist(), first):
        value, mean = values[count], total / count
        if math.isclose(value, total):
            yield count, f"{value:g} is the sum of the values above it", _digits(value) > 3
            return
        # Values with few digits hit their own mean by chance. A computed one has more, or is rounded less.
        is_computed = _digits(value) > max(map(_digits, values[:count][-20:])) + 1
        is_rounded_mean = abs(value - mean) <= 0.005 and value != round(value, 1) and abs(mean) > 100
        if (is_rounded_mean or math.isclose(value, mean)) and _digits(value) > 3 and value not in values[:count]:
            yield count, f"{value:g} is the mean of the values above it", is_computed
            return
        if is_computed and any(math.isclose(value, values[:count].std(ddof=lost)) for lost in (0, 1)):
            yield count, f"{value:g} is the standard deviation of the values above it", True
            return


def _outside_numbering(table: Table, rows: Rows, position: int, values: np.ndarray) -> Iterator[_Suspect]:
    """A value just above or below the rows that the first column numbers, or dates by year; or under a blank row."""
    for way, end in ((1, len(rows) - 1), (-1, 0)):
        indices = range(end, -1 if way == 1 else len(rows), -way)[: 4 * _LAST_ROWS]
        keys = [name_key(table.columns[0].at(rows[index])) for index in indices]
        count = next((at for at, key in enumerate(keys) if not isinstance(key, str)), 0)
        numbers = [key for key in keys[count:] if not isinstance(key, str)]
        steps = [float(abs(later - earlier)) for earlier, later in pairwise(numbers)]
        is_counted = len(numbers) == len(keys) - count > 2 and 0 not in steps and steps.count(1) > 0.7 * len(steps)
        if position and is_counted and 0 < count <= 2 * _LAST_ROWS:
            value, rest = values[indices[count - 1]], values[:-count] if way == 1 else values[count:]
            # A percentage among loads, say.
            is_sure = way == 1 and 0 < value < rest.min() / 100
            yield indices[count - 1], f"{value:g} lies {'under' if way == 1 else 'above'} the numbered rows", is_sure
            return
    # A workbook does not show that a cell is a formula, such as the greatest value, but people set those apart.
    if table.delimiter is None and len(rows) > 2 * _LAST_ROWS:
        gaps = np.flatnonzero(np.diff([table.row_number(row) - row for row in rows])) + 1
        if len(gaps) and gaps[0] >= len(rows) - _LAST_ROWS:
            yield int(gaps[0]), f"{values[gaps[0]]:g} is set apart from the other values by a blank row", False
