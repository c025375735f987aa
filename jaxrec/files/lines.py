"""From lines of text to rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from jaxrec.errors import DataError
from jaxrec.files.cells import is_number, tidy
from jaxrec.files.table import Row

# Text with a null character has been refused, so the last mark cannot come from the file.
NO_DELIMITER, _END = "\x1f", "\0"
SPACE, SPACES = " ", "  "
"""The delimiters of aligned text: any run of spaces and tabs; and a tab or at least two spaces."""
_QUOTED = r'"(?:[^"]|"")*"'
# A unit in brackets belongs to the header before it.
_WORDS = {
    SPACE: re.compile(rf"{_QUOTED}|[^ \t\n]+(?: [(\[][^\d)\]][^)\]]*[)\]])?"),
    SPACES: re.compile(rf"{_QUOTED}(?! [^ \t\n])|[^ \t\n]+(?: [^ \t\n]+)*"),
}
_RULE = r"(?:(?=[-=+|:, \t;]*?(?:---|===))[-=+|:, \t;]*+|```\w*)"
_RULES, _COMMENTS = re.compile(rf"^{_RULE}$", re.MULTILINE), re.compile(r"^#(?:[ \t].*)?$", re.MULTILINE)


def without_rules(text: str) -> str:
    """The text with a blank line for each rule of dashes, and for each fence around pasted code."""
    # A search for one character is many times faster than for three.
    return _RULES.sub("", text) if any(mark in text and 3 * mark in text for mark in "-=`") else text


def without_comments(text: str) -> tuple[str, int]:
    """The text with a blank line for each line that starts with "# ", and the number of those."""
    return _COMMENTS.subn("", text) if "#" in text else (text, 0)


def lines_of(blocks: Iterable[str]) -> Iterator[str]:
    return (f"{line}\n" for block in blocks for line in block.split("\n")[:-1])


def rows_of(lines: Iterable[str], delimiter: str, source: str, first: int = 1) -> Iterator[Row]:
    """The rows that are not blank. `first` is the number of the first line."""
    if delimiter in _WORDS:
        rows = (Row(number, _cells(_words(line, delimiter))) for number, line in enumerate(lines, first))
        return (row for row in rows if any(row.cells))
    return _delimited(lines, delimiter, source, first)


def _words(line: str, delimiter: str) -> list[re.Match[str]]:
    return list(_WORDS[delimiter].finditer(line))


def _cells(words: Iterable[re.Match[str]]) -> tuple[str, ...]:
    return tuple(tidy(word[0][1:-1] if re.fullmatch(_QUOTED, word[0]) else word[0]) for word in words)


def _delimited(lines: Iterable[str], delimiter: str, source: str, first: int) -> Iterator[Row]:
    # The csv module's strict mode would refuse a space after a closing quote, so an open quote is
    # found by its swallowing a last line added for the purpose.
    lines = chain(lines, [_END])
    if delimiter == NO_DELIMITER:
        # pandas writes a lone column's missing value as "", which must not pass for a blank row.
        lines = ("NA\n" if line.strip() == '""' else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            following = reader.line_num + first
            if following > number + 1 and any(swallows_rows(cell, at, delimiter) for at, cell in enumerate(cells)):
                break
            if any(tidied := tuple(map(tidy, cells))):
                yield Row(number, tidied)
            number = following
    except csv.Error:
        cause = f"{source}, row {number}: a cell is too long for a table."
        raise DataError(cause, "Check for a double quote that is never closed.") from None
    raise DataError(f"{source}, row {number}: a double quote is not closed in its row.", "Close it, or remove it.")


def swallows_rows(cell: str, position: int, delimiter: str) -> bool:
    """Whether a cell's text holds whole rows, as it does between two stray quotes such as ditto marks."""
    rows = (line.split(delimiter) for line in cell.split("\n")[1:])
    return any(len(parts) > max(position, 1) and any(is_number(part.strip()) for part in parts) for parts in rows)


def spaced_rows(lines: Iterable[str], delimiter: str, source: str, first: int, above: str, width: int) -> Iterator[Row]:
    """Rows of `width` cells. Spaces leave no trace of an empty cell, so a short row must line up with `above`."""
    headers, is_aligned = _words(above, delimiter), True
    for number, line in enumerate(lines, first):
        cells = _cells(words := _words(line, delimiter))
        places = _columns_of(words, headers) if is_aligned and len(headers) == width else None
        if len(cells) >= width:
            is_aligned = places is not None
        elif places is not None:
            by_position = dict(zip(places, cells, strict=True))
            cells = tuple(by_position.get(place, "") for place in range(width))
        elif any(map(is_number, cells)):
            cause = f"{source}, row {number}: spaces separate {len(cells)} of {width} cells, so it is not clear which."
            raise DataError(cause, "write NA in each empty cell", "separate the columns with commas")
        else:
            # A footer, or a row with no data.
            cells = ("NA",) * width if cells else ()
        if any(cells):
            yield Row(number, cells)


def _columns_of(words: Sequence[re.Match[str]], headers: Sequence[re.Match[str]]) -> list[int] | None:
    """The column of each word, from the one header that it stands under; None unless each has its own."""
    under = [
        [place for place, header in enumerate(headers) if word.start() < header.end() and header.start() < word.end()]
        for word in words
    ]
    places = [own[0] for own in under if len(own) == 1]
    return places if len(set(places)) == len(words) else None
