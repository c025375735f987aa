"""What one cell means: a number, a censoring flag or a name."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from jaxrec.errors import Action, DataError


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
"""An empty cell is the empty string. Only a workbook has the other two kinds."""


class CellError(DataError):
    """What is wrong with a cell, and the remedy. The table adds where it is."""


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
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
# A space between digits is kept, or lots "1 12" and "11 2" would be one group.
_SPACING = re.compile(r"(?<!\d) | (?!\d)")
_MISSING = {"na", "n/a", "#n/a", "<na>", "n.a.", "nan", "null", "none", "missing", "-", "–", "—", "?", "."}
_FLAGS: dict[str | Decimal, bool] = {
    **dict.fromkeys([Decimal(1), "true", "yes", "censored"], True),
    **dict.fromkeys([Decimal(0), "false", "no", "failed"], False),
}


def tidy(text: str) -> str:
    return text.strip() if text.isascii() else _INVISIBLE.sub("", text).translate(_TYPOGRAPHY).strip()


def shown(cell: object) -> str:
    """A cell or a name as messages quote it: short, and on one line."""
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(cells: Iterable[object], most: int = 30) -> str:
    names = list(cells)
    return ", ".join(map(shown, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")


def decimal_marks(text: str) -> str:
    """The decimal marks under which the text is a number: none, one or both."""
    return ("." if _NUMBERS["."].fullmatch(text) else "") + ("," if _NUMBERS[","].fullmatch(text) else "")


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and bool(decimal_marks(cell)))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def _plain(text: str, mark: str) -> str:
    return re.sub(f"[{_OTHER_MARK[mark]} '’]", "", text).replace(",", ".")


def folded(text: str) -> str:
    """Text without its case and spacing."""
    words = unicodedata.normalize("NFKC", tidy(text)).casefold().replace("_", " ").split()
    return _SPACING.sub("", " ".join(words))


def name_key(name: object) -> str | Decimal:
    """What two spellings of a header or a label have in common. A Decimal keeps long serial numbers apart."""
    text = tidy(str(name))
    marks = decimal_marks(text)
    if not marks or (len(marks) == 2 and "," in text):
        return folded(text)
    try:
        return Decimal(_plain(text, marks[0]))
    except ArithmeticError:
        return folded(text)


def as_flag(cell: Cell) -> bool:
    if isinstance(cell, Unusable):
        raise cell.error()
    flag = _FLAGS.get(name_key(cell))
    if flag is None:
        raise CellError(
            f"{shown(cell)} is not a censoring flag.",
            "Use 1, true, yes or censored for a unit that had not failed, and 0, false, no or failed for a failure.",
        )
    return flag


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
        for cell in cells:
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
        number = cell if isinstance(cell, float) else self._parse(cell)
        if not math.isfinite(number):
            raise CellError(f"{shown(cell)} is too large to compute with.", "Correct it, or use larger units.")
        return number

    def _parse(self, text: str) -> float:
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
    if is_missing(text):
        return Unusable(text, "marks a missing value", "Fill it in, or remove that entry.")
    if text.casefold().lstrip("+-") in ("inf", "infinity", "∞"):
        return Unusable(text, "is not finite", "For a unit that never failed, give the last value seen, as censored.")
    if re.match(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}\b|\d{1,2}:\d\d", text):
        return Unusable(text, IS_DATE, "Replace it with a number, such as hours elapsed.")
    if is_number(text.removeprefix(">").removesuffix("+").strip()):
        return Unusable(text, "is not a number", "If it is censored, keep the number and flag it in another column.")
    return Unusable(text, "is not a number", "Correct it, or remove it if it is a unit, a note or a footer.")
