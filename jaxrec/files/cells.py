"""What one cell means: a number, a name, or no data."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from jaxrec.errors import Action, DataError, shown


@dataclass(frozen=True)
class Unusable:
    """A cell that cannot be an observation. It is an error only in a column that is read."""

    text: str
    fault: str
    remedy: str
    is_label: bool = False

    def __str__(self) -> str:
        return self.text

    def error(self) -> "CellError":
        return CellError(f"{shown(self)} {self.fault}.", self.remedy)


Cell = str | float | Unusable
"""A cell's content, with "" for an empty one. Only a workbook has the last two kinds."""


class CellError(DataError):
    """What is wrong with a cell, and the remedy. The table adds the row and the column."""


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '’])\d{{3}}(?:(?P=mark)\d{{3}})*"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    whole = rf"(?:\d+|{western}|{indian})"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


IS_DATE = "is a date or a time, not a number"
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_NUMBERS = {mark: _number_pattern(mark, other) for mark, other in _OTHER_MARK.items()}
# Full-width forms are mapped one by one, since NFKC would also turn 10² into 102.
_TYPOGRAPHY = {
    **str.maketrans("\u2212\u00a0\u2009\u202f", "-   "),
    **{code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)},
}
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]|\x1b\\[[0-9;]*m")
# A space between digits is kept, or lots "1 12" and "11 2" would be one group.
_SPACING = re.compile(r"(?<!\d) | (?!\d)")
MISSING = ("NA", "N/A", "#N/A", "<NA>", "n.a.", "NaN", "NULL", "None", "missing", "-", "--", "–", "—", "?", ".", "*")
_MISSING = {word.casefold() for word in MISSING}
_RUNNING = re.compile(r"(?:>=?|≥) ?(.+)|(.*\d\.?) ?\+")


def tidy(text: str) -> str:
    is_plain = text.isascii() and "\x1b" not in text
    return text.strip() if is_plain else _INVISIBLE.sub("", text).translate(_TYPOGRAPHY).strip()


def decimal_marks(text: str) -> str:
    """The decimal marks under which the text is a number: none, one or both."""
    return ("." if _NUMBERS["."].fullmatch(text) else "") + ("," if _NUMBERS[","].fullmatch(text) else "")


def without_plus(cell: Cell) -> Cell:
    """The cell less any sign that the unit was still running, as in 2000+ or >2000."""
    if isinstance(cell, str) and (cell[-1:] == "+" or cell[:1] in ">≥") and (found := _RUNNING.fullmatch(cell)):
        return number if decimal_marks(number := found[1] or found[2]) else cell
    return cell


def is_number(cell: Cell) -> bool:
    cell = without_plus(cell)
    return isinstance(cell, float) or (isinstance(cell, str) and bool(decimal_marks(cell)))


def is_missing(cell: Cell) -> bool:
    """Whether the cell is a word for no data, such as NA."""
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_infinite(cell: Cell) -> bool:
    if isinstance(cell, str):
        return cell.casefold().lstrip("+-") in ("inf", "infinity", "∞")
    return isinstance(cell, float) and math.isinf(cell)


def _plain(text: str, mark: str) -> str:
    return re.sub(f"[{_OTHER_MARK[mark]} '’]", "", text).replace(",", ".")


def folded(text: str) -> str:
    """Text without its case and spacing."""
    words = unicodedata.normalize("NFKC", tidy(text)).casefold().replace("_", " ").split()
    return _SPACING.sub("", " ".join(words))


def name_key(name: object) -> str | Decimal:
    """A key that is equal for two spellings of a header or a label. A Decimal keeps long serial numbers apart."""
    return _key_of(tidy(str(name)))


def label_key(label: object) -> str:
    """A key that is equal for two spellings of a label. Versions 2.1 and 2.10 differ, though 2 and 2.0 do not."""
    return re.sub(r"^([+-]?\d+)\.0+$", r"\1", folded(str(label)))


def matching(name: object, labels: Iterable[object]) -> list[str]:
    """The `label_key` of the label that a user's name means; or those of all that equal it as numbers."""
    keys = {label_key(one): name_key(one) for one in labels}
    return [own] if (own := label_key(name)) in keys else [key for key, one in keys.items() if one == name_key(name)]


@functools.lru_cache(2**12)
def _key_of(text: str) -> str | Decimal:
    marks = decimal_marks(text)
    if not marks or (len(marks) == 2 and "," in text):
        return folded(text)
    try:
        return Decimal(_plain(text, marks[0]))
    except ArithmeticError:
        return folded(text)


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers."""

    mark: str | None = None
    """The decimal mark, if it is known."""
    has_thousands: bool = False
    """Whether the other mark is known to separate thousands."""
    example: str | None = None
    """The cell that showed the mark."""

    @classmethod
    def shown_by(cls, cells: Iterable[Cell]) -> "Notation":
        """The notation of the first cell that can be read in only one way."""
        mark = example = None
        for cell in map(without_plus, cells):
            if not isinstance(cell, str) or (mark is not None and _OTHER_MARK[mark] not in cell):
                continue
            marks = decimal_marks(cell)
            if len(marks) == 1 and mark in (None, marks):
                mark, example = marks, example or cell
                if _OTHER_MARK[mark] in cell:
                    return cls(mark, True, example)
        return cls(mark, False, example)

    def as_number(self, cell: Cell) -> float:
        if isinstance(cell, Unusable):
            raise cell.error()
        number = self._parse(cell) if isinstance(cell, str) else cell
        if not math.isfinite(number):
            raise CellError(f"{shown(cell)} is too large to compute with.", "Correct it, or use larger units.")
        return number

    def _parse(self, text: str) -> float:
        # Most numbers are digits around one mark. In a large file, the patterns would take most of the time.
        if text.isascii() and text.replace(self.mark or ".", "", bool(self.mark)).isdigit():
            return float(text.replace(",", "."))
        marks = decimal_marks(text)
        if not marks:
            raise _not_a_number(text).error()
        if self.mark is not None and self.mark not in marks:
            if self.example is None:
                cause = f"{shown(text)} is not a number with a decimal {_MARK_NAMES[self.mark]}."
                raise CellError(cause, "correct it", Action.OPTION_VALUE("give", "decimal", marks, ""))
            cause = f"{shown(text)} and {shown(self.example)} use different decimal marks."
            raise CellError(cause, "Use one throughout the file.")
        # 1,234 among decimal points may be a slip of the finger, so thousands need evidence of their own.
        doubtful = ".," if self.mark is None else "" if self.has_thousands else _OTHER_MARK[self.mark]
        if len(marks) == 2 and any(mark in text for mark in doubtful):
            ways = (
                Action.OPTION_VALUE("give", "decimal", mark, f" to read it as {_plain(text, mark)}") for mark in ".,"
            )
            raise CellError(f"{shown(text)} is ambiguous.", *ways)
        return float(_plain(text, self.mark or marks[0]))


def _not_a_number(text: str) -> Unusable:
    if is_infinite(text):
        return Unusable(text, "is not finite", "For a unit that never failed, give the last value seen, as censored.")
    if re.match(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\d{1,2}:\d\d", text):
        return Unusable(text, IS_DATE, "Replace it with a number, such as hours elapsed.")
    if is_number(text):
        return Unusable(text, "marks a unit as still running", "Only the column of values may do that.")
    if is_number(text.lstrip("<=≤ ")):
        remedy = "If it failed by then, leave this cell empty and give the number in a column of upper ends (--until)."
        return Unusable(text, "is not a number", remedy)
    remedy = "Correct it, remove it if it is a note or a footer, or give it to --missing if it means no data."
    return Unusable(text, "is not a number", remedy)
