"""Telling a row of totals from an observation."""

import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from jaxrec.errors import warn
from jaxrec.files.cells import is_number, shown
from jaxrec.files.table import Row, Table

_TOTAL = r"(?:grand |sub-? ?)?totals?|sum|summe|gesamt|somme|suma|totale|totaal|итого|合计|合計"
_STATISTIC = (
    r"mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|variance"
    r"|s\.?d|std|st(?:d|andard)?\.? ?dev(?:iation)?|mittelwert|moyenne|promedio"
)
_LABEL = re.compile(
    rf"(?:{_TOTAL}|{_STATISTIC})(?: values?)?[ .:=]*(?:\(.*\))?:?|(?:{_TOTAL}) .*|.* (?:sub)?total", re.IGNORECASE
)


def refuse_summary_rows(table: Table, rows: Sequence[Row], group: int | None) -> None:
    """Refuse a row labelled as a total or a statistic, whose numbers would pass for data."""
    labels = [
        (row, position, cell)
        for row in rows
        for position, cell in enumerate(row.cells)
        if position != group and isinstance(cell, str) and cell[:1].isalpha() and _LABEL.fullmatch(cell)
    ]
    if not labels:
        return
    uses = {position: Counter(row.at(position) for row in table.rows) for position in {entry[1] for entry in labels}}
    has_words = {
        position: any(cell != "" and not is_number(cell) and not _LABEL.fullmatch(str(cell)) for cell in cells)
        for position, cells in uses.items()
    }
    for row, position, cell in labels:
        leads = all(row.at(before) == "" for before in range(position) if before != group)
        is_once = uses[position][cell] == 1
        # "max" may be a load case and "min" a unit, but then they recur, among other words or in every row.
        is_category = not is_once and (has_words[position] or not any(map(_is_not_a_word, uses[position])))
        if (leads and (not is_category or "subtotal" in cell.casefold())) or (is_once and row is rows[-1]):
            cause = f"{shown(cell)} marks a summary, not an observation."
            raise table.error(row, position, cause, "Remove the row, or relabel it.")


def _is_not_a_word(cell: object) -> bool:
    return not str(cell)[:1].isalpha()


def warn_of_bare_total(table: Table, last: Row, position: int, values: np.ndarray) -> None:
    # Among fewer values, such as 1, 2, 3, 6, the match is too often chance.
    if len(values) > 4 and np.count_nonzero(values) > 4 and math.isclose(values[-1], sum(values[:-1].tolist())):
        warn(
            f"{table.place(last, position)}: {shown(last.at(position))} is the sum of the values above it, and was "
            "read as an observation.",
            "If it is a total, remove it.",
        )
