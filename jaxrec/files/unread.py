"""Columns that were not asked for: their cells for a test, and warnings of those that change what the values mean."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from jaxrec.errors import Action, Problem, shown
from jaxrec.files.cells import Cell, folded, is_missing
from jaxrec.files.flags import means_running, suggested_role
from jaxrec.files.table import Cells, Rows, Table

_COUNTS = re.compile(
    r"counts?|units|failures|qty|quantity|freq(?:uency)?"
    r"|(?:number|num|no\.?|#|n)(?:(?:of)?(?:units|parts|items|failures|failed)|in(?:state|group|interval))"
)
_ENDS = re.compile(
    r"(?:interval|state)?(?:end|stop|until|to|upper|right|high|hi)(?:time|age|bound|limit|end)?(?:\(.*\))?"
)
_STARTS = re.compile(r"last(?:inspected|inspection|good|ok|working|seen(?:working)?)(?:time|age)?(?:\(.*\))?")
_MOST_CAUSES = 200
_PEAK_CODES = {"4": "an upper limit", "8": "a lower limit", "7": "a historic peak", "o": "outside the regular record"}
"""The US Geological Survey's codes under which a peak flow is not an ordinary year's."""


def unread_columns(
    table: Table, rows: Rows, taken: Collection[int], roles: Collection[str], values: int, has_censoring: bool
) -> Iterator[Problem]:
    """Warnings of unused columns that matter.

    `taken` are the columns read, `values` is the one with the values, and `roles` are the sample's companions.
    It `has_censoring` if something that was read already says which units had not failed.
    """
    for position, header in enumerate(table.header.cells):
        if position in taken or header == "":
            continue
        name, cells, place = folded(str(header)), table.columns[position].take(rows), f"Column {shown(header)}"
        if not has_censoring and (role := suggested_role(str(header), _sampled(cells))):
            cause = f"{place} seems to say which units failed, but was not used: all count as failures."
            emptied = "If it does, empty the second age of each unit that had not failed."
            yield Problem.of(cause, emptied if "until" in roles else Action.OPTION("if it does, name it with", role))
        if "counts" not in roles and _COUNTS.fullmatch(name) and _could_be_counts(cells):
            cause = f"{place} seems to say how many units each row stands for, but was not used."
            yield Problem.of(cause, Action.OPTION("if it does, name it with", "counts"))
        if "until" not in roles and _ENDS.fullmatch(name) and _lies_after(cells, table.columns[values].take(rows)):
            cause = f"{place} seems to hold the ends of intervals, but was not used: each value counts as exact."
            yield Problem.of(cause, Action.OPTION("if units failed between the two ages, name it with", "until"))
        if "until" not in roles and _STARTS.fullmatch(name) and _lies_after(table.columns[values].take(rows), cells):
            cause = f"{place} seems to hold the starts of intervals, but was not used: each value counts as exact."
            remedy = "if units failed between the two ages, read it as the values, and name the later age with"
            yield Problem.of(cause, Action.OPTION(remedy, "until"))
        if name == "peakcd":
            codes = {code for cell in _sampled(cells) for code in str(cell).removesuffix(".0").casefold().split(",")}
            if kinds := [meaning for code, meaning in _PEAK_CODES.items() if code in codes]:
                cause = f"{place} marks a value as {' or '.join(kinds)}, but each was read as an ordinary year's."
                yield Problem.of(cause, "Remove those rows, or give their limits with --until.")


def unused_columns(
    table: Table, rows: Rows, taken: Collection[int], has_censoring: bool
) -> list[tuple[str, np.ndarray, bool, str]]:
    """For each unread column: its header; its numbers, or a number for each label; and whether it has numbers.

    The last entry is any word for a survivor among other labels, as in a column of causes, unless the data already say
    which units had not failed.
    """
    found = []
    for position, header in enumerate(table.header.cells):
        if position in taken or header == "":
            continue
        cells = table.columns[position].take(rows)
        distinct = {code: cell for code, cell in cells.distinct().items() if not is_missing(cell)}
        others, labels = np.full(len(cells.others), np.nan), dict[str, int]()
        is_numeric = all(np.isfinite(_as_number(cell)) for cell in distinct.values())
        others[list(distinct)] = [
            _as_number(cell) if is_numeric else labels.setdefault(str(cell).casefold(), len(labels))
            for cell in distinct.values()
        ]
        numbers = cells.numbers if is_numeric else -1 - np.abs(cells.numbers)
        few = [] if has_censoring or len(labels) > _MOST_CAUSES else list(distinct.values())
        survivors = [] if suggested_role(str(header), few) else [str(cell) for cell in few if means_running(cell)]
        found.append((str(header), np.fmax(numbers, others[cells.codes]), is_numeric, "".join(survivors[:1])))
    return found


def _sampled(cells: Cells) -> list[object]:
    """A column's distinct cells: all of them, or those of evenly spread rows if the column is long."""
    spread = cells.take(np.arange(0, len(cells.codes), 1 + len(cells.codes) // 10_000))
    return [*spread.distinct().values(), *np.unique(spread.numbers[~np.isnan(spread.numbers)]).tolist()]


def _could_be_counts(cells: Cells) -> bool:
    """Whether a column starts with whole numbers that are neither flags nor a count of the rows."""
    first = [str(cells.at(row)).removesuffix(".0") for row in range(min(len(cells.codes), 100))]
    return (
        all(map(str.isdecimal, first))
        and set(first) - {"0", "1"} != set()
        and set(np.diff(np.array(first, float))) != {1}
    )


def _lies_after(ends: Cells, starts: Cells) -> bool:
    """Whether the first rows could be intervals: none ends before it starts, and some end later."""
    rows = range(min(len(ends.codes), 100))
    low, high = (np.array([_as_number(cells.at(row)) for row in rows]) for cells in (starts, ends))
    return bool(np.any(high > low) and not np.any(high < low))


def _as_number(cell: Cell) -> float:
    try:
        return float(str(cell).replace(",", "."))
    except ValueError:
        return np.nan
