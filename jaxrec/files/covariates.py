"""A column of covariates beside a data set's values: numbers, or labels such as the names of lots."""

import numpy as np

from jaxrec.errors import shown
from jaxrec.files.cells import Unusable, folded, is_missing, is_number, label_key
from jaxrec.files.numbers import Parser
from jaxrec.files.table import Cells, Rows

COVARIATE, LABELS = "the covariate ", "the labels "
"""How the role of such a column begins, before its name. The second kind is read as labels even if it has numbers."""


def covariate_name(role: str) -> str | None:
    """The name of the covariate that a companion column holds; None if it has another role."""
    return next((role.removeprefix(kind) for kind in (COVARIATE, LABELS) if role.startswith(kind)), None)


def holds_labels(cells: Cells) -> bool:
    """Whether most of a column is words. A few words among numbers are slips, and are refused as numbers."""
    words = cells.where(lambda cell: isinstance(cell, str) and not is_missing(cell) and not _starts_as_number(cell))
    return bool(2 * np.count_nonzero(words) >= len(words))


def _starts_as_number(cell: str) -> bool:
    # A column of 85C and 105C, or of dates, would otherwise get a coefficient for each value.
    return is_number(cell) or cell.lstrip("+-")[:1].isdecimal()


def read_labels(parser: Parser, rows: Rows, position: int, may_be_empty: bool = False) -> np.ndarray:
    """Each row's label. Labels that differ only in case or spacing are one, under the first spelling."""
    table, cells = parser.table, parser.table.columns[position].take(rows)
    spellings: dict[object, str] = {}
    labels = np.full(len(cells.others), "", object)
    for code, cell in cells.distinct().items():
        if isinstance(cell, Unusable) and not cell.is_label:
            raise table.error(rows[int(np.argmax(cells.codes == code))], position, cell.error().problem)
        if not (is_missing(cell) or folded(str(cell)) in parser.words):
            labels[code] = spellings.setdefault(
                label_key(cell), str(cell).removesuffix(".0" if isinstance(cell, float) else "")
            )
    found = labels[cells.codes]
    for number in np.unique(cells.numbers[~np.isnan(cells.numbers)]):
        found[cells.numbers == number] = spellings.setdefault(label_key(number), f"{number:.15g}")
    if not may_be_empty and np.any(lacking := found == ""):
        row = rows[int(np.argmax(lacking))]
        cell = table.columns[position].at(row)
        cause = "the cell is empty beside a value." if cell == "" else f"{shown(cell)} means no data."
        raise table.error(row, position, cause, "Give the row a label, or remove it.")
    return found
