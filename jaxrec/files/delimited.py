"""From a text file to a table."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from jaxrec.errors import Action, DataError, Problem, warn
from jaxrec.files import bulk
from jaxrec.files.dialect import Dialect, Sniffer
from jaxrec.files.header import FIRST_ROWS, locate
from jaxrec.files.lines import SPACE, SPACES, lines_of, rows_of, spaced_rows, without_comments, without_rules
from jaxrec.files.source import SAVE_AS, Source
from jaxrec.files.table import Row, Table, by_column

_LARGE = 4
"""The number of blocks, about a megabyte, from which pandas saves more time than its import takes."""
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*\n', re.IGNORECASE)
_HASH = re.compile(r"#[ \t]+(?=[^,;|\s])")


def read_delimited(file: Source, encoding: str, names: Sequence[str], decimal: str | None) -> Table:
    """Read a text file's table. For a large file, give its first rows and a function that reads them all."""
    source, start = file.name, list(islice(file.blocks(encoding), _LARGE))
    if re.match(r"\s*(<(\?xml|!doctype|html|table)|%PDF-)", "".join(start[:1]), re.IGNORECASE):
        raise DataError(f"{source} is an HTML, XML or PDF document.", SAVE_AS)
    lines = list(islice(lines_of(map(without_rules, start)), 4 * FIRST_ROWS))
    dialect = _dialect(lines, source, names, decimal)
    if not dialect.rows:
        # Either the file has no rows, or reading it again raises the fault that hid them.
        list(rows_of(lines, dialect.delimiter, source))
    heading = locate(source, dialect.rows, names, dialect.header)
    for warning in filter(None, (dialect.warning, *heading.warnings)):
        warn(warning)
    header = heading.header._replace(cells=(("",) if dialect.has_row_names else ()) + heading.header.cells)
    # With no row of data in sight, the data start after the last line that was understood.
    first = dialect.rows[heading.start].number if heading.start < len(dialect.rows) else dialect.rows[-1].number + 1
    delimiter, width, comments = dialect.delimiter, len(header.cells), dict[int, int]()

    def blocks() -> Iterator[str]:
        """The text from the first row of data on, with a blank line for each rule and comment."""
        skipped = first - 1
        for index, block in enumerate(file.blocks(encoding)):
            if skipped:
                *before, block = block.split("\n", skipped)
                skipped -= len(before)
            block, comments[index] = without_comments(without_rules(block))
            yield block

    def rows() -> Iterator[Row]:
        if delimiter in (SPACE, SPACES):
            return spaced_rows(lines_of(blocks()), delimiter, source, first, lines[header.number - 1], width)
        return rows_of(lines_of(blocks()), delimiter, source, first)

    def notes() -> list[Problem]:
        cause = "Lines under the header that start with '#' were skipped as comments"
        return [
            *heading.notes,
            *([Problem(f"{cause}: {count:,} in all.")] if (count := sum(comments.values())) else []),
        ]

    is_large, is_ascii = len(start) == _LARGE, file.start.isascii()
    advice = "" if is_ascii else Action.OPTION("if the names look wrong, give the file's", "encoding")
    columns, numbers = by_column(islice(rows(), FIRST_ROWS if is_large else None), width)
    table = Table(source, header, columns, numbers, heading.titles, notes(), delimiter, advice)

    def whole(text_columns: Sequence[int], mark: str | None) -> Table:
        parsed = bulk.read(blocks(), delimiter, len(columns), text_columns, mark)
        if parsed is None:
            found, numbers = by_column(rows(), width)
        else:
            found, numbers = parsed, lambda row: first + bulk.line_of(blocks(), delimiter, row)
        return dataclasses.replace(table, columns=found, row_number=numbers, notes=notes())

    return dataclasses.replace(table, whole=whole) if is_large else table


def _dialect(lines: list[str], source: str, names: Sequence[str], decimal: str | None) -> Dialect:
    """Find the delimiter and the header. A `sep=` line and a hash before the header are blanked in `lines`."""
    declared = _DECLARATION.fullmatch(lines[0]) if lines else None
    if declared:
        lines[0] = "\n"
    # Among comments, only the last can be the header, as NumPy writes it.
    comments = [at for at, line in enumerate(lines) if line.startswith("#") and not line[1:2].strip()]
    top = [at for at in comments if not any(line.strip() and line[0] != "#" for line in lines[:at][-50:])]
    if top and (mark := _HASH.match(lines[top[-1]])) and "#" not in names:
        commented, lines[top[-1]] = lines[top[-1]], " " * mark.end() + lines[top[-1]][mark.end() :]
        found = Sniffer(lines, source, names, decimal).choose()
        if found.header is not None and _is_as_wide_as_data(found):
            return found
        lines[top[-1]] = commented
    sniffer = Sniffer(lines, source, names, decimal)
    return sniffer.under(declared[1]) if declared else sniffer.choose()


def _is_as_wide_as_data(dialect: Dialect) -> bool:
    """Whether the header is as wide as the data. If not, the hash in "# load" heads a column of serial numbers."""
    header, *rows = dialect.rows[dialect.header :]
    return not dialect.has_row_names and all(len(row.cells) <= len(header.cells) for row in rows[:3])
