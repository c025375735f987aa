"""Missing-value codes: those that a file declares, and values that look like one."""

import re
from collections.abc import Sequence

import numpy as np

from jaxrec.errors import shown
from jaxrec.files.table import Row

_CODE = r"(?<![\w.])[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?(?![\w%/-]|[.,]\d)"
_CODES = rf"{_CODE}(?:(?:,? |,? (?:or|and) |; ){_CODE})*"
_NO_DATA = r"(?:missing|no[ _-]?data|not (?:available|measured|recorded)|fill[ _]?value|fehlwert|manquant|\bn/?a\b)"
_MEANS = r"(?:[=:]|is|are|means?|marks?|denotes?|indicates?|represents?|for)"
_DECLARATIONS = (
    re.compile(rf"{_NO_DATA}[^\d;]{{0,50}}?({_CODES})"),
    re.compile(rf"({_CODES})[\"')]? ?{_MEANS} ?[a-z ]{{0,12}}?{_NO_DATA}"),
)
_SENTINEL = re.compile(
    r"-?(?:99+(?:\.9+)?|888+(?:\.8+)?|777+(?:\.7+)?|1e\+[23]\d|9\.9+\d*e\+\d+)|-(?:9(?:\.9+)?|1|999\.25|3276[78])|32767|65535"
)


def is_sentinel(value: float) -> bool:
    return bool(_SENTINEL.fullmatch(f"{value:.15g}"))


def declared_codes(titles: Sequence[Row]) -> dict[float, bool]:
    """The numbers that the rows above the header tie to missing data, and whether each is surely a code.

    A number is not surely a code in "Missing: 3", which may count the missing values.
    """
    found = {}
    for row in titles:
        text = " ".join(shown(cell)[1:-1] if isinstance(cell, float) else str(cell) for cell in row.filled()).casefold()
        for index, pattern in enumerate(_DECLARATIONS):
            for codes in pattern.findall(text[:500]):
                for code in re.findall(_CODE, codes):
                    value = float(code.replace(",", "."))
                    is_said = index or re.search(r"code|flag|marker|indicat|fill|nodata|shown as|given as", text)
                    found[value] = value < 0 or is_sentinel(value) or bool(is_said)
    return found


def likely_codes(values: np.ndarray) -> list[float]:
    """Values such as -99 and 999.9 that lie apart from the rest: on their own side of 0, or by half of their range."""
    rest = values
    sentinels: list[float] = []
    while len(rest) and (ends := {end for end in (rest.min(), rest.max()) if is_sentinel(end)}):
        sentinels += ends
        rest = rest[~np.isin(rest, list(ends))]
    if not sentinels or not len(rest):
        return []
    low, high = rest.min(), rest.max()
    return [code for code in sentinels if code < 0 <= low or max(low - code, code - high) > (high - low) / 2]
