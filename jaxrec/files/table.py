"""Finding the header among a file's rows, and the columns under it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jaxrec.errors import DataError, Problem, Remedy
from jaxrec.files.cells import Cell, is_number, listed, name_key, shown

HEADER_SEARCH = 200
"""How many rows, not counting blank ones, may come before the header."""


class Row(NamedTuple):
    """A row that is not blank. Its number is the one that an editor or a spreadsheet shows."""

    number: int
    cells: tuple[Cell, ...]

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


def find_header(rows: Sequence[Row], names: Iterable[object]) -> int | None:
    """The index of the row that holds all the names and has the data under it."""
    wanted = {name_key(name) for name in names}
    positions: list[int] = []
    found, widest, is_firm = None, 0, False
    for index, row in enumerate(rows[: HEADER_SEARCH + 1]):
        # A title can hold the name too, so a later row may take its place, but only until the data begin.
        if any(map(is_number, row.cells if is_firm else map(row.at, positions))):
            break
        keys, filled = [name_key(cell) for cell in row.cells], row.filled()
        # A row of data can hold a name too, as a group's label or as a number.
        is_data = len(filled) <= widest and any(map(is_number, filled))
        if wanted.issubset(keys) and not is_data:
            found, positions = index, [position for position, key in enumerate(keys) if key in wanted]
            is_firm = len(filled) > 1 and not any(map(is_number, filled))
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


@dataclass(frozen=True)
class Table:
    """A header and the rows under it."""

    source: str
    header: Row
    rows: Sequence[Row]
    delimiter: str | None = None
    advice: Remedy | str = ""
    """What else to try if a name is not found."""

    @classmethod
    def locate(
        cls,
        source: str,
        rows: Sequence[Row],
        names: Sequence[str],
        delimiter: str | None = None,
        advice: Remedy | str = "",
    ) -> "Table":
        if not rows:
            raise DataError(f"{source} is empty.", "It needs a row of headers, with the values under it.")
        index = find_header(rows, names)
        if index is None:
            index = likely_header(rows, names)
        return cls(source, rows[index], rows[index + 1 :], delimiter, advice)

    def place(self, row: Row, position: int) -> str:
        header = self.header.at(position)
        return f"{self.source}, row {row.number}, column {position + 1 if header == '' else shown(header)}"

    def error(self, row: Row, position: int, cause: Problem | str, *remedies: str) -> DataError:
        return DataError(Problem.of(cause, *remedies).at(self.place(row, position)))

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
            if all(map(is_number, headers)):
                advice = "If those are values, add a row of headers above them."
            cause = f"{self.source} has no column {shown(name)}. Its columns are {listed(headers)}."
            raise DataError(cause, advice, self.advice)
        return found[0]

    def check_widths(self) -> None:
        """Refuse a cell beyond the last header: the cells before it may have shifted."""
        width = max(index for index, cell in enumerate(self.header.cells) if cell != "") + 1
        for row in self.rows:
            for position in range(width, len(row.cells)):
                if row.cells[position] != "":
                    quoting = "A cell that holds a comma, such as 1,5, needs double quotes." * (self.delimiter == ",")
                    cause = f"{shown(row.cells[position])} lies beyond the last header."
                    raise self.error(row, position, cause, "remove it", "give its column a header", quoting)
