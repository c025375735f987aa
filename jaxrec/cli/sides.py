"""Which populations the options name, and each option's value for each."""

from argparse import Namespace

from jaxrec.cli import laws
from jaxrec.errors import DataError, shown
from jaxrec.families.base import Family
from jaxrec.files.cells import label_key, name_key
from jaxrec.likelihood.unknowns import ROLES


def _known_texts(given: Namespace) -> dict[str, str]:
    return {side: text for side in ROLES if (text := getattr(given, f"known_{side}")) is not None}


def known(given: Namespace) -> dict[str, Family | float]:
    return {side: laws.known_side(text, f"--known-{side}") for side, text in _known_texts(given).items()}


def columns(given: Namespace) -> dict[str, str]:
    """The header or the label of each side that has data."""
    found = {side: name for side in (*ROLES, "lifetime") if (name := getattr(given, side)) is not None}
    if both := found.keys() & _known_texts(given).keys():
        raise DataError("--{0} and --known-{0} both give the {0}.".format(*both), "Leave one out.")
    if not found or {*found, *_known_texts(given)} not in ({*ROLES}, {"lifetime"}):
        raise DataError(
            "Name the columns with both --strength and --stress, or with --lifetime alone.",
            "In place of one of the two, --known-stress or --known-strength gives a distribution or a number.",
        )
    if len(set(map(name_key if given.group is None else label_key, found.values()))) < len(found):
        raise DataError(f"--strength and --stress are both {shown(given.stress)}.", "Give each its own data.")
    return found


def split(text: str, separator: str) -> tuple[str | None, str]:
    """The side that a value starts with, if any, and the rest."""
    side, found, rest = text.partition(separator)
    return (side.lower(), rest) if found and side.lower() in ROLES else (None, text)


def by_side(given: Namespace, option: str, *, required: bool = False) -> dict[str, str]:
    """An option's value for each side that has one. A side's own value overrides the one for both."""
    sides, found = columns(given), {}
    for side, value in (split(text, "=") for text in getattr(given, option)):
        if side is not None and side not in sides:
            cause = f"There is no {side} with --lifetime." if "lifetime" in sides else f"The {side} is known."
            raise DataError(cause, f"Leave {side}= out of --{option}.")
        if side in found:
            several = "To rank several, use jaxrec compare." if option == "family" else ""
            each = "once each with strength= and stress=" if len(sides) == 2 else ""
            raise DataError(f"--{option} is given twice.", "give it once", each, several)
        found[side] = value
    values = {side: found[side if side in found else None] for side in sides if side in found or None in found}
    if required and (missing := [side for side in sides if side not in values]):
        raise DataError(f"--{option} is not given for the {missing[0]}.", f"Add --{option} {missing[0]}=NAME.")
    return values
