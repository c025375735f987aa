"""From CSV or TSV text to a table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from jaxrec.errors import DataError, Remedy
from jaxrec.files.cells import is_number, tidy
from jaxrec.files.source import SAVE_AS
from jaxrec.files.table import HEADER_SEARCH, Row, Table, find_header

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?=\r|\n)', re.IGNORECASE)
# Text with control characters has been refused, so these two cannot come from the file.
_NO_DELIMITER = "\x1f"
_END = "\x03"


def read_delimited(text: str, source: str, names: Sequence[str], advice: Remedy | str) -> Table:
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise DataError(f"{source} is an HTML or XML document.", SAVE_AS)
    if declared := _DECLARATION.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _choose_delimiter(text[:1_000_000], names)
    return Table.locate(source, list(_rows(text, delimiter, source)), names, delimiter, advice)


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    # The csv module's strict mode would refuse a space after a closing quote, so an open quote is
    # found by its swallowing a last line added for the purpose.
    lines: Iterator[str] = chain(io.StringIO(text, newline=None), [_END])
    if delimiter == _NO_DELIMITER:
        # pandas writes a lone column's missing value as "", which must not pass for a blank row.
        lines = ("NA\n" if line.strip() == '""' else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                break
            if any(tidied := tuple(map(tidy, cells))):
                yield Row(number, tidied)
            number = reader.line_num + 1
    except csv.Error:
        cause = f"{source}, row {number}: a cell is too long for a table."
        raise DataError(cause, "Check for a double quote that is never closed.") from None
    raise DataError(f"{source}, row {number}: a double quote is not closed in its row.", "Close it, or remove it.")


def _first_rows(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    # A wrong delimiter, or the cut at the end of the text, can unbalance the quotes.
    with suppress(DataError):
        rows.extend(islice(_rows(text, delimiter, ""), HEADER_SEARCH + 2))
    return rows


def _choose_delimiter(text: str, names: Sequence[str]) -> str:
    """The one that gives the widest header with the names in it. Counting marks would take decimal commas."""
    samples = {delimiter: _first_rows(text, delimiter) for delimiter in _DELIMITERS}
    for wanted in (names, *([name] for name in names)):
        widths = {
            delimiter: len(rows[index].cells)
            for delimiter, rows in samples.items()
            if (index := find_header(rows, wanted)) is not None
        }
        if widths:
            best = max(widths, key=widths.__getitem__)
            return best if widths[best] > 1 else _NO_DELIMITER
    lines = [str(row.at(0)) for row in _first_rows(text, _NO_DELIMITER)]
    if lines and set(lines[0]).isdisjoint(_DELIMITERS) and all(map(is_number, lines[1:])):
        return _NO_DELIMITER
    return max(samples, key=lambda delimiter: _regularity(samples[delimiter]))


def _regularity(rows: Sequence[Row]) -> int:
    """How many rows share the commonest width above one."""
    return max(Counter(len(row.cells) for row in rows if len(row.cells) > 1).values(), default=0)


def _swallows_rows(cells: Sequence[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, turn the rows between them into the text of one cell."""
    for position, cell in enumerate(cells):
        for line in cell.split("\n")[1:]:
            parts = line.split(delimiter)
            if len(parts) > max(position, 1) and any(is_number(part.strip()) for part in parts):
                return True
    return False
