"""Which units had failed, from a column of flags."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from jaxrec.errors import Action, shown, warn
from jaxrec.files.cells import Cell, Unusable, is_missing, name_key
from jaxrec.files.table import Rows, Table

# fmt: off
_TRUE = {Decimal(1), "true", "t", "yes", "y", "ja", "j", "oui", "si", "sí", "sim", "wahr", "vrai"}
_FALSE = {Decimal(0), "false", "no", "n", "nein", "non", "não", "falsch", "faux"}
_FAILED = {
    "f", "fail", "fails", "failed", "failure", "failures", "d", "dead", "died", "death", "broke", "broken", "fracture",
    "fractured", "event", "observed", "uncensored", "notcensored", "exact",
}
_RUNNING = {
    "s", "susp", "suspend", "suspended", "suspension", "suspensions", "c", "cens", "censor", "censored", "censoring",
    "rightcensored", "a", "alive", "r", "running", "stillrunning", "runout", "survived", "survivor", "survivors",
    "surviving", "working", "intact", "unfailed", "notfailed", "nofailure", "inservice", "pass", "passed", "ok",
}
# fmt: on
_FAILURE_HEADERS = (_FAILED | {"status", "delta", "outcome", "events"}) - {"f", "d"}
_RUNNING_HEADERS = _RUNNING - {"s", "c", "r", "a"}


def _key(cell: object) -> str | Decimal:
    key = name_key(cell)
    return key.replace("-", "").removesuffix(".") if isinstance(key, str) else key


def read_flags(table: Table, rows: Rows, position: int, role: str) -> np.ndarray:
    """True for each unit that had not failed. `role`, "censored" or "failed", is what a yes means."""
    column = table.columns[position]
    present = {_key(cell) for cell in column.distinct().values()}
    # F is false beside T, and S is sí or sim beside N.
    true = _TRUE | ({"s"} if "n" in present and not present & _TRUE else set())
    false = _FALSE | ({"f"} if "t" in present else set())
    meanings = dict.fromkeys(_FAILED, False) | dict.fromkeys(_RUNNING, True)
    meanings |= dict.fromkeys(true, role == "censored") | dict.fromkeys(false, role != "censored")  # type: ignore[arg-type]
    own = column.take(rows)
    if np.any(unknown := ~own.where(lambda cell: _key(cell) in meanings)):
        row = rows[int(np.argmax(unknown))]
        raise table.error(row, position, *_fault(column.at(row), role))
    place = f"{table.source}, column {shown(table.header.at(position))}"
    if present & (true | false):
        _warn_of_other_meaning(place, str(table.header.at(position)), role)
    elif present == {"f"} and role == "failed":
        warn(f"{place}: every flag is F, which was read as failed.", "If it means false, write 0.")
    return own.where(lambda cell: meanings.get(_key(cell), False))  # type: ignore[arg-type]


def _fault(cell: Cell, role: str) -> tuple[Any, ...]:
    if isinstance(cell, Unusable):
        return f"{shown(cell)} {cell.fault}.", cell.remedy
    if cell == "" or is_missing(cell):
        return f"the cell {'is empty' if cell == '' else 'has no data'} beside a value.", "Fill it in."
    yes, no = ("had not failed", "failed")[:: 1 if role == "censored" else -1]
    remedy = (
        f"Use 1, true or yes for a unit that {yes}, and 0, false or no for one that {no}; or words that say which, "
        "such as F and S, or failed and censored."
    )
    return f"{shown(cell)} is not a censoring flag.", remedy, Action.NAME_CAUSES()


def are_flags(cells: Iterable[object]) -> bool:
    keys = set(map(_key, cells))
    return bool(keys) and keys <= _TRUE | _FALSE | _FAILED | _RUNNING


def means_running(cell: object) -> bool:
    """Whether a cell can only be a word for a unit that had not failed."""
    return _key(cell) in _RUNNING_HEADERS - {"pass", "passed", "ok", "working", "intact"}


def names_survivor(cell: object) -> bool:
    """Whether a cell is a whole word for a unit that had not failed."""
    return _key(cell) in _RUNNING - {"s", "c", "r", "a"}


def suggested_role(header: str, cells: Iterable[object]) -> str | None:
    """The option, "censored" or "failed", that suits a column which looks like flags with some censored units."""
    keys, role = set(map(_key, cells)), _role_of(header)
    if keys <= _FAILED | _RUNNING and keys & _FAILED and keys & _RUNNING:
        # Letters alone may name lots or batches.
        return "failed" if role or keys in ({"f", "s"}, {"f", "c"}) or max(map(len, map(str, keys))) > 1 else None
    if keys and keys <= _RUNNING:
        # Nothing failed. A column of passes alone may be about some other check.
        return "failed" if role or keys == {"s"} or keys <= _RUNNING_HEADERS - {"pass", "passed", "ok"} else None
    return role if keys <= _TRUE | _FALSE | {"f"} and keys & (_TRUE if role == "censored" else _FALSE) else None


def _role_of(header: str) -> str | None:
    words = {_key(header), *re.findall(r"[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).casefold())}
    # In "status (1 = failed, 0 = censored)" it is the word after the 1 that counts.
    if legend := re.search(r"\b1 ?(?:[=:]|if|for) ?([a-z]+)", header.casefold()):
        words = {legend[1]}
    return "censored" if words & _RUNNING_HEADERS else "failed" if words & _FAILURE_HEADERS else None


def _warn_of_other_meaning(place: str, header: str, role: str) -> None:
    suggested = _role_of(header) or role
    if suggested != role:
        marked = "failures" if suggested == "failed" else "units that had not failed"
        warn(
            f"{place}: 1, true and yes were read as {role}, but under such a header they usually mark {marked}.",
            Action.OPTION("if so, name the column with", suggested),
            "reverse the flags",
        )
