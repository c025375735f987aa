"""A header, and the cells under it by column."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jaxrec.errors import DataError, Problem, Remedy, quoted_list, shown
from jaxrec.files.cells import Cell, is_number, name_key, tidy

_FEW, _IN_CACHE = 1000, 2**15
Rows = np.ndarray | range
"""Positions among a table's rows."""


class Row(NamedTuple):
    """A row that is not blank. Its number is the one that an editor or a spreadsheet shows."""

    number: int
    cells: tuple[Cell, ...]

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


class Cells(NamedTuple):
    """One column. A cell that recurs is kept once, and so its meaning is worked out once."""

    numbers: np.ndarray
    """The numbers that pandas has parsed already; NaN in the other rows."""
    codes: np.ndarray
    """For each row, the position of its cell in `others`: 0, the empty cell, if it has a number."""
    others: Sequence[Cell]

    def other(self, code: int) -> Cell:
        return tidy(cell) if isinstance(cell := self.others[code], str) else cell

    def at(self, row: int) -> Cell:
        return self.other(self.codes[row]) if np.isnan(self.numbers[row]) else float(self.numbers[row])

    def take(self, rows: Rows) -> "Cells":
        chosen = slice(rows.start, rows.stop) if isinstance(rows, range) else rows
        return Cells(self.numbers[chosen], self.codes[chosen], self.others)

    def distinct(self) -> dict[int, Cell]:
        """The cells in `others` that these rows use, by code, less the empty cell."""
        used = np.zeros(len(self.others), bool)
        if len(used) > 1:
            used[self.codes] = True
        return {code: cell for code in np.flatnonzero(used).tolist() if (cell := self.other(code)) != ""}

    def among(self, codes: Iterable[int]) -> np.ndarray:
        """Which rows have a cell with one of these codes."""
        chosen = np.zeros(len(self.others), bool)
        chosen[list(codes)] = True
        found = np.zeros(len(self.codes), bool)
        # Indexing widens the codes first, which is quick only for as many as stay in the cache.
        for start in range(0, len(found) * chosen.any(), _IN_CACHE):
            found[start : start + _IN_CACHE] = chosen.take(self.codes[start : start + _IN_CACHE])
        return found

    def where(self, test: Callable[[Cell], bool]) -> np.ndarray:
        """Which rows have a cell in `others` that is not empty and passes the test."""
        # With few distinct cells, it is quicker to test all than to find those in use.
        cells = (
            self.distinct().items() if len(self.others) > _FEW else enumerate(map(self.other, range(len(self.others))))
        )
        return self.among(code for code, cell in cells if cell != "" and test(cell))

    def is_empty(self) -> np.ndarray:
        return np.isnan(self.numbers) & ~self.where(lambda _: True)


def no_numbers(length: int) -> np.ndarray:
    return np.broadcast_to(np.nan, length)


def by_column(rows: Iterable[Row], width: int) -> tuple[list[Cells], Callable[[int], int]]:
    """Turn rows into at least `width` columns. Also return a function that gives each row's number in the file."""
    numbers: list[int] = []
    columns: list[tuple[list[int], dict[Cell, int]]] = [([], {"": 0}) for _ in range(width)]
    for row in rows:
        columns += [([0] * len(numbers), {"": 0}) for _ in range(len(row.cells) - len(columns))]
        numbers.append(row.number)
        for position, (codes, others) in enumerate(columns):
            codes.append(others.setdefault(row.at(position), len(others)))
    cells = [Cells(no_numbers(len(codes)), np.array(codes, np.int32), list(others)) for codes, others in columns]
    return cells, numbers.__getitem__


@dataclass(frozen=True)
class Table:
    source: str
    header: Row
    columns: Sequence[Cells]
    row_number: Callable[[int], int]
    titles: Sequence[Row] = ()
    """The rows above the header."""
    notes: list[Problem] = field(default_factory=list)
    delimiter: str | None = None
    """The delimiter of a text file; None for a workbook."""
    advice: Remedy | str = ""
    """What else to try if a name is not found."""
    whole: Callable[[Sequence[int], str | None], "Table"] | None = None
    """For a large file's first rows: a function that reads all, given the text columns and the decimal mark."""

    def __len__(self) -> int:
        return len(self.columns[0].codes)

    def place(self, row: int, position: int) -> str:
        header = self.header.at(position)
        name = position + 1 if header in ("", str(position + 1)) else shown(header)
        return f"{self.source}, row {self.row_number(row)}, column {name}"

    def problem(self, row: int, position: int, cause: Problem | str, *remedies: Remedy | str) -> Problem:
        problem = Problem.of(cause, *remedies)
        if self.delimiter is None:
            problem = problem._replace(cause=f"in {column_letters(position)}{self.row_number(row)}, {problem.cause}")
        return problem.at(self.place(row, position))

    def error(self, row: int, position: int, cause: Problem | str, *remedies: Remedy | str) -> DataError:
        return DataError(self.problem(row, position, cause, *remedies))

    def position(self, name: object, advice: Remedy | str = "") -> int:
        key = name_key(name)
        found = [index for index, cell in enumerate(self.header.cells) if cell != "" and name_key(cell) == key]
        if len(found) > 1:
            raise DataError(
                f"{self.source}, row {self.header.number}: columns {found[0] + 1} and {found[1] + 1} are both headed "
                f"{shown(name)}.",
                "Rename one.",
            )
        if not found:
            headers = self.header.filled()
            if any(map(is_number, headers)):
                advice = "If those are values, add a row of headers above them, or call the columns 1, 2, 3."
            cause = f"{self.source} has no column {shown(name)}. Its columns are {quoted_list(headers)}."
            raise DataError(cause, advice, self.advice)
        return found[0]

    @property
    def width(self) -> int:
        """The number of columns up to the last header."""
        return max(index for index, cell in enumerate(self.header.cells) if cell != "") + 1

    def check_widths(self) -> None:
        """Refuse a cell next to the last header: the cells before it may have shifted.

        Cells beyond an empty column are no part of the table.
        """
        if len(self.columns) > self.width and np.any(filled := ~self.columns[self.width].is_empty()):
            row, position = int(np.argmax(filled)), self.width
            quoting = "A cell that holds a comma, such as 1,5, needs double quotes." if self.delimiter == "," else ""
            cause = f"{shown(self.columns[position].at(row))} lies beyond the last header."
            raise self.error(row, position, cause, "remove it", "give its column a header", quoting)


def column_letters(position: int) -> str:
    """A spreadsheet's name for a column: A for position 0, AA for 26."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)
