"""How a text file separates its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice, pairwise
from typing import NamedTuple

from jaxrec.errors import Action, DataError, Problem, shown
from jaxrec.files.cells import folded, is_number, tidy
from jaxrec.files.header import FIRST_ROWS, as_positions, data_start, find_header, holds
from jaxrec.files.lines import NO_DELIMITER, SPACE, SPACES, rows_of
from jaxrec.files.table import Row

_DELIMITERS = "\t;,|"
_SERIAL = re.compile(r"#|(?:id|no|nr|n|i|index|row|unit|item|specimen|sample|serial|test|obs|year|day)\.?")


class Dialect(NamedTuple):
    delimiter: str
    rows: list[Row]
    """The file's first rows, split at the delimiter."""
    header: int | None = None
    """The index of the row that holds the names asked for."""
    has_row_names: bool = False
    """Whether each row starts with a cell that has no header, as R writes them."""
    warning: Problem | None = None


class Sniffer:
    """Finds the delimiter by trying each on the first lines. Counting marks would be misled by decimal commas."""

    def __init__(self, lines: Sequence[str], source: str, names: Sequence[str], decimal: str | None) -> None:
        self._lines, self._source, self._names, self._decimal = lines, source, names, decimal

    def under(self, delimiter: str) -> Dialect:
        rows: list[Row] = []
        # A wrong delimiter, or the cut after the last line, can unbalance the quotes.
        with suppress(DataError):
            rows.extend(islice(rows_of(self._lines, delimiter, ""), FIRST_ROWS))
        if delimiter not in (SPACE, SPACES):
            return Dialect(delimiter, rows, find_header(rows, self._names))
        # Any title may have a name among its words, so the header is the last such row above the data.
        start = data_start(rows)
        above = rows if start is None else rows[: start + 1]
        return Dialect(
            delimiter, rows, max((at for at, row in enumerate(above) if holds(row, self._names)), default=None)
        )

    def choose(self) -> Dialect:
        marked = [self.under(delimiter) for delimiter in _DELIMITERS]
        headed = [one for one in marked if _width(one) > 1]
        is_counted = as_positions(self._names) and all(is_number(cell) for one in headed for cell in one.rows[0].cells)
        if headed and not is_counted:
            return self._with_row_names(best := max(headed, key=_width)) or best
        spaced, whole = [self.under(SPACE), self.under(SPACES)], self.under(NO_DELIMITER)
        if is_counted:
            return self._by_position([*marked, *spaced], whole)
        if found := self._headed_by_spaces(marked, spaced, whole):
            return found
        # No row holds the names. The message should list the columns that there are.
        if partly := [one for one in marked for name in self._names if _width(_headed_by(one, name)) > 1]:
            return partly[0]
        lines = [str(row.at(0)) for row in whole.rows]
        if lines and set(lines[0]).isdisjoint(_DELIMITERS) and all(map(is_number, lines[1:])):
            return whole
        return max([*marked, *spaced[:1]], key=lambda one: _regularity(one.rows) * (1 + (one.delimiter != SPACE)))

    def _headed_by_spaces(self, marked: list[Dialect], spaced: list[Dialect], whole: Dialect) -> Dialect | None:
        best = max(spaced, key=_full_rows)
        if _width(best) > 1 and _full_rows(best):
            return self._with_row_names(best) or best
        named = (self._with_row_names(one) for one in (*marked, spaced[0]) if one.header is not None)
        return next(filter(None, named), None if whole.header is None else whole)

    def _by_position(self, dialects: list[Dialect], whole: Dialect) -> Dialect:
        """Choose the dialect when the names are such as 1, 2, 3, which may be headers or positions of columns."""
        lines = [str(row.at(0)) for row in whole.rows[data_start(whole.rows) or 0 :]]
        # In "1 174,5" the space separates, and in "1, 174" the comma.
        order = "\t;|" + ("," if any(", " in line for line in lines) else "") + " ,"
        ranked = sorted(
            (one for one in dialects if one.delimiter != SPACES), key=lambda one: order.index(one.delimiter)
        )
        best = max(ranked, key=lambda one: _numeric_share(one.rows))
        is_one = as_positions(self._names) == [0] and all(map(is_number, lines))
        if not _numeric_share(best.rows) or (is_one and not all(best.delimiter in line for line in lines)):
            return whole
        if not is_one:
            return best
        if self._decimal is None:
            cause = f"{self._source}: {shown(lines[0])} may be one number, or two with a {_named(best)} between."
            raise DataError(cause, "Add a row of headers.")
        return best if self._decimal == "." and any("." not in _marks(line) for line in lines) else whole

    def _with_row_names(self, dialect: Dialect) -> Dialect | None:
        """The dialect, if every row has one cell more than the header, and the first looks like the row's name."""
        rows = _body(dialect)
        if not rows or any(len(row.cells) != _width(dialect) + 1 or row.cells[-1] == "" for row in rows):
            return None
        first, lines = [str(row.at(0)) for row in rows], [self._lines[row.number - 1].strip() for row in rows]
        if len(set(first)) < len(first):
            return None
        if all(line.startswith('"') for line in lines):
            return dialect._replace(has_row_names=True)
        header = dialect.rows[dialect.header or 0]
        if dialect.delimiter == "," or _SERIAL.fullmatch(folded(str(header.at(0)))):
            return None
        if all(name.isascii() and name.isdigit() for name in first):
            if not self._are_row_numbers(list(map(int, first)), lines, dialect):
                return None
        elif _width(dialect) > 1 or any(map(is_number, first)):
            return None
        cause = (
            f"{self._source}: each row starts with a cell that has no header, such as {shown(first[0])} before the "
            f"{_named(dialect)} in {shown(lines[0])}. It was taken for the row's name, as R writes it."
        )
        return dialect._replace(
            has_row_names=True, warning=Problem.of(cause, "If it is not, give each column a header.")
        )

    def _are_row_numbers(self, numbers: list[int], lines: list[str], dialect: Dialect) -> bool:
        if dialect.delimiter != SPACE or not all(is_number(tidy(line)) for line in lines):
            return max(numbers) <= 3 * len(numbers) + 20
        # Each line is also one number with a space between its thousands, which only a leading zero proves.
        if self._decimal or any(line.split()[1].startswith("0") for line in lines):
            return False
        if len(numbers) > 2 and all(later == earlier + 1 for earlier, later in pairwise(numbers)):
            return True
        cause = f"{self._source}: in {shown(lines[0])}, the space may separate thousands, or follow the row's number."
        thousands = Action.OPTION_VALUE("give", "decimal", "," if "," in "".join(lines) else ".", " for thousands")
        raise DataError(cause, thousands, "give the rows' numbers a header")


def _marks(line: str) -> str:
    return "." if re.fullmatch(r"\d{1,3}(?:[, ]\d{3})+(?:\.\d*)?", line) else ""


def _named(dialect: Dialect) -> str:
    return {SPACE: "space", ",": "comma", "\t": "tab"}.get(dialect.delimiter, "delimiter")


def _headed_by(dialect: Dialect, name: str) -> Dialect:
    return dialect._replace(header=find_header(dialect.rows, [name]))


def _width(dialect: Dialect) -> int:
    return 0 if dialect.header is None else len(dialect.rows[dialect.header].cells)


def _body(dialect: Dialect) -> list[Row]:
    """The rows under the header that hold a number."""
    rows = [] if dialect.header is None else dialect.rows[dialect.header + 1 :]
    return [row for row in rows if row.at(0) != "#" and any(map(is_number, row.cells))]


def _full_rows(dialect: Dialect) -> float:
    """How many rows are as wide as the header. One with a cell more, which may be its name, counts half."""
    widths = Counter(len(row.cells) for row in _body(dialect))
    return widths[_width(dialect)] + widths[_width(dialect) + 1] / 2


def _regularity(rows: Sequence[Row]) -> int:
    """How many rows share the commonest width above one."""
    return max(Counter(len(row.cells) for row in rows if len(row.cells) > 1).values(), default=0)


def _numeric_share(rows: Sequence[Row]) -> float:
    """The share of the data's filled cells that are numbers; 0 unless most rows have several cells."""
    data = rows[data_start(rows) or 0 :]
    cells = [cell for row in data for cell in row.filled()]
    return sum(map(is_number, cells)) / len(cells) if 2 * _regularity(data) > len(data) else 0.0
