"""From an xlsx workbook to a table."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from jaxrec.errors import Action, DataError
from jaxrec.files.cells import IS_DATE, Cell, Unusable, folded, listed, shown, tidy
from jaxrec.files.source import SAVE_AS, check_size
from jaxrec.files.table import HEADER_SEARCH, Row, Table, find_header, likely_header

CELL_LIMIT = 20_000_000
"""Empty cells take no room in a workbook, so its size does not bound the time to walk over them."""

_SUMMARY = r"\b(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.A-Z]*|VAR[.A-Z]*|SUBTOTAL)\((?:\d+,)?"
_UNSAVED = "is a formula with no saved result", "Open the workbook in a spreadsheet, recalculate it and save it."


def read_workbook(content: bytes, source: str, names: Sequence[str], sheet: str | None) -> Table:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it skips, and none of them holds data.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = _Workbook(content, source)
            title = book.find(sheet) if sheet is not None else book.choose(names)
            rows = list(book.rows(title))
    except (DataError, ImportError):
        raise
    except Exception as error:
        # A damaged workbook can raise nearly anything from zipfile, zlib, the XML parser or openpyxl.
        raise DataError(f"{source} is damaged, or is not an xlsx workbook.", SAVE_AS) from error
    return Table.locate(f"{source}, sheet {shown(title)}", rows, names)


class _Workbook:
    def __init__(self, content: bytes, source: str) -> None:
        self.content, self.source = content, source
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile reads no further than the declared sizes, so they can be trusted.
            check_size(sum(member.file_size for member in archive.infolist()), f"{source}, once unpacked,")
            settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
        self.is_uncalculated = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        self.formulas = self._load(data_only=False)
        self.titles: list[str] = [sheet.title for sheet in self.formulas.worksheets]

    @cached_property
    def results(self) -> Any:
        """openpyxl gives either the formulas or their results, so a sheet with formulas is read twice."""
        return self._load(data_only=True)

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self.content), read_only=True, data_only=data_only, keep_links=False)

    def find(self, sheet: str) -> str:
        if sheet in self.titles:
            return sheet
        found = [title for title in self.titles if folded(title) == folded(str(sheet))]
        if len(found) != 1:
            raise DataError(f"{self.source} has no sheet {shown(sheet)}.", f"Its sheets are {listed(self.titles)}.")
        return found[0]

    def choose(self, names: Sequence[str]) -> str:
        """The one sheet that has the columns. A hidden sheet is read only by name."""
        visible = [title for title in self.titles if self.formulas[title].sheet_state == "visible"]
        starts = {title: rows for title in visible if (rows := list(islice(self.rows(title), HEADER_SEARCH + 1)))}
        if len(starts) <= 1:
            return next(iter(starts), (visible or self.titles)[0])
        found = [title for title, rows in starts.items() if find_header(rows, names) is not None]
        if len(found) > 1:
            cause = f"{self.source} has those columns on the sheets {listed(found)}."
            raise DataError(cause, Action.OPTION("choose one with", "sheet"))
        if not found:
            contents = "; ".join(
                f"{shown(title)} has {listed(rows[likely_header(rows, names)].filled(), 10)}"
                for title, rows in islice(starts.items(), 10)
            )
            cause = f"{self.source} has no sheet with the columns {listed(names)}: {contents}."
            raise DataError(cause, "check the names", Action.OPTION("choose with", "sheet"))
        return found[0]

    def rows(self, title: str) -> Iterator[Row]:
        results, walked = None, 0
        for number, cells in enumerate(_walk(self.formulas[title]), start=1):
            walked += len(cells) + 1
            if walked > CELL_LIMIT:
                cause = f"{self.source}, sheet {shown(title)} spans more than {CELL_LIMIT:,} cells."
                raise DataError(cause, "Copy only the columns you need to a new file.")
            if results is None and any(cell.data_type == "f" for cell in cells):
                results = islice(_walk(self.results[title]), number - 1, None)
            saved = cells if results is None else next(results)
            converted = [
                self._result(cell, result) if cell.data_type == "f" else _convert(cell)
                for cell, result in zip(cells, saved, strict=True)
            ]
            while converted and converted[-1] == "":
                converted.pop()
            if converted:
                yield Row(number, tuple(converted))

    def _result(self, cell: Any, result: Any) -> Cell:
        formula = str(getattr(cell.value, "text", cell.value))
        # Libraries that cannot calculate save nothing, or a zero and a request to recalculate.
        if (result.value is None and result.data_type != "str") or (self.is_uncalculated and result.value == 0):
            return Unusable(formula, *_UNSAVED)
        own_column = rf"\$?{cell.column_letter}\$?\d+"
        if re.search(rf"{_SUMMARY}{own_column}:{own_column}\)|SUBTOTAL\(", formula, re.IGNORECASE):
            return Unusable(formula, "summarises its own column, so it is no observation", "Remove it.")
        return _convert(result)


def _walk(sheet: Any) -> Iterator[Any]:
    # Some programs declare too small a range, and openpyxl would stop at its edge.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _convert(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unusable(str(value), "is a spreadsheet error", "Correct the formula, or remove that entry.")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        remedy = "Replace it with a number, or set the cell's format to Number."
        return Unusable(str(value).removesuffix(" 00:00:00"), IS_DATE, remedy, is_label=True)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return tidy(str(value))
