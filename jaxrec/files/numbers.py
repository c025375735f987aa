"""From a column's cells to its numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxrec.errors import Action, shown, warn
from jaxrec.files.cells import Cell, CellError, Notation, decimal_marks, folded, is_infinite, is_missing, without_plus
from jaxrec.files.table import Rows, Table


class Numbers(NamedTuple):
    values: np.ndarray
    """The numbers, with NaN where there are no data."""
    running: np.ndarray
    """Which values were written as still running, such as 2000+."""
    is_blank: np.ndarray
    """Which rows are empty, rather than marked with a word such as NA."""


def infer_notation(table: Table, positions: Iterable[int]) -> Notation:
    read = [cell for at in positions for cell in table.columns[at].distinct().values()]
    notation = Notation.shown_by(read)
    if notation.mark is not None:
        return notation
    if table.delimiter != ",":
        # Only a comma counts in the other columns: 1.2 there may be a clause or a version in any country.
        # Nor does a list of codes, as in the 2,5 that qualifies a peak flow.
        columns = (one for at, one in enumerate(table.columns) if not folded(str(table.header.at(at))).endswith("cd"))
        cells = (cell for one in columns for cell in one.others if isinstance(cell, str) and "," in cell)
        if (elsewhere := Notation.shown_by(cells)).mark == ",":
            return elsewhere
    pointed = (cell for cell in read if isinstance(cell, str) and "." in cell)
    if table.delimiter is None and (doubtful := [cell for cell in pointed if len(decimal_marks(cell)) == 2]):
        # A spreadsheet keeps as text what it did not take for a number.
        cause = f"{table.source}: {shown(doubtful[0])} is stored as text, and its point was read as a decimal mark."
        warn(cause, Action.OPTION_VALUE("if it separates thousands, give", "decimal", ",", ""))
    # Semicolons come from places where 1.234 is over a thousand.
    return Notation(None if table.delimiter == ";" else ".")


@dataclass(frozen=True)
class Parser:
    """Reads a table's numbers, given its notation and its codes and words for missing data."""

    table: Table
    notation: Notation
    codes: Sequence[float]
    words: frozenset[str]
    """The user's words for missing data, without case or spacing. The usual ones, such as NA, always count."""

    def read(self, rows: Rows, position: int, *, may_run: bool = False, may_be_open: bool = False) -> Numbers:
        """Read a column's numbers. `may_run` allows a censored value such as 2000+, and `may_be_open` infinity."""
        cells = self.table.columns[position].take(rows)
        distinct, others, running = cells.distinct(), np.full(len(cells.others), np.nan), []
        for code, cell in distinct.items():
            bare = without_plus(cell) if may_run else cell
            if bare is not cell:
                running.append(code)
            try:
                others[code] = self._number(bare, may_be_open)
            except CellError as error:
                raise self.table.error(rows[int(np.argmax(cells.codes == code))], position, error.problem) from None
        values = np.fmax(cells.numbers, others[cells.codes]) if distinct else cells.numbers
        if not may_be_open and np.any(infinite := np.isinf(values)):
            cause = "the value is not finite, or too large to compute with."
            raise self.table.error(rows[int(np.argmax(infinite))], position, cause, "Correct it.")
        is_blank = np.isnan(values) & ~cells.among(distinct)
        if self.codes and np.any(coded := np.isin(values, self.codes)):
            values = np.where(coded, np.nan, values)
        return Numbers(values, cells.among(running), is_blank)

    def _number(self, cell: Cell, may_be_open: bool) -> float:
        if isinstance(cell, str) and not cell[-1].isdigit():
            if is_missing(cell):
                return np.nan
            if may_be_open and is_infinite(cell):
                return -np.inf if cell.startswith("-") else np.inf
        return np.nan if self.words and folded(str(cell)) in self.words else self.notation.as_number(cell)
