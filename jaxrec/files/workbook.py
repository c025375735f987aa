"""From a workbook of any format to a table. calamine gives each cell's value, but not its format or formula."""

import datetime
import html
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from itertools import islice, product
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, CellError, PasswordError, SheetTypeEnum, SheetVisibleEnum

from jaxrec.errors import Action, DataError, quoted_list, shown, warn
from jaxrec.files.cells import IS_DATE, Cell, Unusable, folded, tidy
from jaxrec.files.header import FIRST_ROWS, as_positions, data_start, find_header, likely_header, locate
from jaxrec.files.source import SAVE_AS, Source, check_size
from jaxrec.files.table import Row, Table, by_column

CELL_LIMIT = 20_000_000
"""The most cells in a sheet. Empty ones take no room, so a file's size does not bound the time to read it."""
_ZIP, _EXCEL_97 = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_UNCALCULATED = re.compile(r'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v>0?</v>|</c>)')


def is_workbook(source: Source) -> bool:
    return source.start.startswith((*_ZIP, _EXCEL_97))


def read_workbook(source: Source, names: Sequence[str], sheet: str | None) -> Table:
    try:
        book = _Workbook(source)
        title = book.choose(names) if sheet is None else book.find(sheet)
        rows = book.rows(title)
    except PasswordError:
        raise DataError(f"{source.name} has a password.", "Save it with none.") from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
        reason = " ".join(str(error).split())
        raise DataError(f"{source.name} is damaged, too large or no workbook ({reason}).", SAVE_AS) from None
    place = f"{source.name}, sheet {shown(title)}"
    heading = locate(place, rows[:FIRST_ROWS], names, find_header(rows, names))
    for warning in heading.warnings:
        warn(warning)
    columns = by_column(rows[heading.start :], len(heading.header.cells))
    return Table(place, heading.header, *columns, heading.titles, list(heading.notes))


class _Workbook:
    def __init__(self, source: Source) -> None:
        self._name, self._archive = source.name, None
        with source.open() as stream:
            content = stream.read()
        if content.startswith(_ZIP):
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            check_size(sum(member.file_size for member in self._archive.infolist()), f"{source.name}, once unpacked,")
        # calamine knows no merged cells in an ods file.
        self._has_merges = not (self._archive and "content.xml" in self._archive.namelist())
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = (one for one in self._book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet)
        self._is_visible = {one.name: one.visible == SheetVisibleEnum.Visible for one in sheets}

    def rows(self, title: str, most: int | None = None) -> list[Row]:
        """The rows that are not blank."""
        sheet = self._book.get_sheet_by_name(title, load_merged_cells=self._has_merges)
        uncalculated = self._uncalculated(title)
        height, width = (max(own) + 1 for own in zip(sheet.end or (-1, -1), *uncalculated, strict=True))
        if height * width > CELL_LIMIT:
            cause = f"{self._name}, sheet {shown(title)} spans more than {CELL_LIMIT:,} cells."
            raise DataError(cause, "Copy only the columns you need to a new file.")
        values: list[list[Any]] = sheet.to_python(skip_empty_area=False, preserve_errors=True)
        if uncalculated:
            values = [row + [""] * (width - len(row)) for row in values + [[]] * (height - len(values))]
        for (row, column), formula in uncalculated.items():
            remedy = "Open the workbook in a spreadsheet, recalculate it and save it."
            values[row][column] = Unusable(formula, "is a formula with no saved result", remedy)
        # A file may keep the values that a merge hides.
        for (top, left), (bottom, right) in sheet.merged_cell_ranges if self._has_merges else ():
            merged = product(range(top, min(bottom + 1, height)), range(left, min(right + 1, width)))
            for row, column in islice(merged, 1, None):
                values[row][column] = ""
        rows = (_row(number, cells) for number, cells in enumerate(values, start=1))
        return list(islice((row for row in rows if row.cells), most))

    def _uncalculated(self, title: str) -> dict[tuple[int, int], str]:
        """By row and column, the formulas that a library wrote. It saves nothing or 0, and asks for a calculation."""
        if 'fullCalcOnLoad="1"' not in self._part("xl/workbook.xml"):
            return {}
        found = _UNCALCULATED.findall(self._part(f"xl/worksheets/sheet{self._book.sheet_names.index(title) + 1}.xml"))
        return {(int(row) - 1, _position(letters)): f"={html.unescape(formula)}" for letters, row, formula in found}

    def _part(self, name: str) -> str:
        if self._archive is None or name not in self._archive.namelist():
            return ""
        return self._archive.read(name).decode(errors="replace")

    def find(self, sheet: str) -> str:
        titles = self._is_visible
        found = [sheet] if sheet in titles else [title for title in titles if folded(title) == folded(str(sheet))]
        if len(found) != 1:
            raise DataError(f"{self._name} has no sheet {shown(sheet)}.", f"Its sheets are {quoted_list(titles)}.")
        return found[0]

    def choose(self, names: Sequence[str]) -> str:
        """The one sheet that has the columns. A hidden sheet is read only by name."""
        visible = [title for title, is_visible in self._is_visible.items() if is_visible]
        if not visible:
            raise DataError(f"{self._name} has no visible sheet of cells.", Action.OPTION("name one with", "sheet"))
        if len(visible) == 1:
            return visible[0]
        starts = {title: rows for title in visible if (rows := self.rows(title, FIRST_ROWS))}
        if len(starts) <= 1:
            return next(iter(starts), visible[0])
        found = [title for title, rows in starts.items() if find_header(rows, names) is not None]
        if not found and as_positions(names):
            found = [title for title, rows in starts.items() if data_start(rows) is not None]
        if len(found) > 1:
            cause = f"{self._name} has those columns on the sheets {quoted_list(found)}."
            raise DataError(cause, Action.OPTION("choose one with", "sheet"))
        if not found:
            contents = "; ".join(
                f"{shown(title)} has {quoted_list(rows[likely_header(rows, names)].filled(), 10)}"
                for title, rows in islice(starts.items(), 10)
            )
            cause = f"{self._name} has no sheet with the columns {quoted_list(names)}: {contents}."
            raise DataError(cause, "check the names", Action.OPTION("choose with", "sheet"))
        return found[0]


def _position(letters: str) -> int:
    """The position of a spreadsheet's column: 0 for A, 26 for AA."""
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(letters))) - 1


def _row(number: int, values: Sequence[Any]) -> Row:
    cells = list(map(_cell, values))
    while cells and cells[-1] == "":
        cells.pop()
    return Row(number, tuple(cells))


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    if isinstance(value, Unusable):
        return value
    if isinstance(value, CellError):
        # #N/A means that there are no data.
        error = Unusable(value.value, "is a spreadsheet error", "Correct the formula, or remove that entry.")
        return value.value if value.value == "#N/A" else error
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        remedy = "Replace it with a number. A spreadsheet holds a duration in days, so 24 times that is its hours."
        return Unusable(str(value), IS_DATE, remedy, is_label=True)
    return tidy(str(value))
