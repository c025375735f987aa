"""The names of families and schemes on the command line."""

import difflib
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import jaxrec
from jaxrec.errors import DataError, shown
from jaxrec.results.json_form import hyphenated

_BASES = (
    jaxrec.Family,
    jaxrec.ProportionalHazard,
    jaxrec.ProportionalReversedHazard,
    jaxrec.Mixture,
    jaxrec.Defective,
    jaxrec.Competing,
)


def _exported(base: type | tuple[type, ...]) -> dict[str, Any]:
    """The package's public subclasses of `base`, under names such as inverse-chen."""
    return {
        hyphenated(name): kind
        for name, kind in sorted(vars(jaxrec).items())
        if isinstance(kind, type) and issubclass(kind, base) and kind not in _BASES
    }


FAMILIES = _exported(jaxrec.Family)
SCHEMES = _exported((jaxrec.UpperRecords, jaxrec.LowerRecords, jaxrec.Sample, jaxrec.Peaks))

Found = TypeVar("Found")


def look_up(name: str, table: Mapping[str, Found], flag: str) -> Found:
    """The entry under this name, whatever its case, hyphens and underscores."""
    for known, entry in table.items():
        if known.replace("-", "") == re.sub(r"[-_\s]", "", name).lower():
            return entry
    guess = "".join(f"Did you mean {close}?" for close in difflib.get_close_matches(name.lower(), table, 1))
    raise DataError(f"Unknown {flag} {shown(name)}.", guess, f"Choose from: {', '.join(table)}.")
