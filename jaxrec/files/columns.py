"""Reading named columns of numbers from a file."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxrec.errors import Action, DataError, warn
from jaxrec.files.cells import Cell, CellError, Notation, as_flag, listed, name_key, shown
from jaxrec.files.decoding import decode
from jaxrec.files.delimited import read_delimited
from jaxrec.files.layouts import Selection, select_long, select_wide
from jaxrec.files.source import file_name, read_bytes
from jaxrec.files.table import Table
from jaxrec.files.totals import refuse_summary_rows, warn_of_bare_total
from jaxrec.files.workbook import read_workbook

Companion = str | Mapping[str, str] | None

_FAILURE_HEADERS = {"failed", "failure", "event", "observed", "dead", "died", "uncensored"}


@dataclass(frozen=True, eq=False)
class Column:
    """One data set, in file order. `censored`, `counts` and `times` are None unless they were asked for.

    >>> from jaxrec.files import Column
    >>> import numpy as np
    >>> Column(np.array([141.0, 98.0]))
    Column(values=array([141.,  98.]), censored=None, counts=None, times=None)
    """

    values: np.ndarray
    censored: np.ndarray | None = None
    counts: np.ndarray | None = None
    times: np.ndarray | None = None


def read_columns(
    path: str | os.PathLike[str],
    columns: Sequence[str],
    *,
    group: str | None = None,
    value: str | None = None,
    censored: str | Mapping[str, str] | None = None,
    counts: str | Mapping[str, str] | None = None,
    times: str | Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, Column]:
    """Read data sets from a CSV, TSV or xlsx file of at most 100 MB, keyed by the names in `columns`.

    In the wide layout, `columns` are headers, and `censored`, `counts` and `times` map each to the header
    of its companion column. With `group`, the layout is long: `columns` are labels in that column, `value`
    is the column of values, and each companion is one header. `sheet`, `decimal` and `encoding` are needed
    only where the file leaves doubt. A cell that cannot be used raises a `DataError` with its row and column.

    >>> import pathlib, tempfile
    >>> from jaxrec.files import read_columns
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bolts.csv")
    ...     _ = path.write_text("Strength;Stress\\n14,1;10\\n9,8;\\n")
    ...     data = read_columns(path, ["strength", "stress"])
    >>> data["strength"].values, data["stress"].values
    (array([14.1,  9.8]), array([10.]))
    """
    names = list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    if not names or any(name is None or name_key(name) == "" for name in names):
        raise DataError("A column's name is missing.", "Give one or more headers, or group labels.")
    if decimal not in (None, ".", ","):
        raise DataError(f"{shown(decimal)} is not a decimal mark.", Action.OPTION("give '.' or ',' for", "decimal"))
    options = {"censored": censored, "counts": counts, "times": times}
    companions = {role: given for role, given in options.items() if given is not None}
    if group is None:
        if value is not None:
            cause = "Only the long layout has a column of values."
            raise DataError(cause, Action.OPTION("give", "group"), Action.OPTION("leave out", "value"))
        paired = _wide_companions(names, companions)
        headers = [*names, *(header for roles in paired.values() for header in roles.values())]
        table = _read_table(path, headers, [], sheet, encoding)
        selections = {name: select_wide(table, name, paired[name]) for name in names}
        table.check_widths()
    else:
        shared = _long_companions(companions)
        headers = [group, *([] if value is None else [value]), *shared.values()]
        table = _read_table(path, headers, names, sheet, encoding)
        # A shifted row would give a misleading message about labels, so widths come first.
        table.position(group)
        table.check_widths()
        selections = select_long(table, names, group, value, shared)
    notation = Notation(decimal, has_thousands=True) if decimal else _infer_notation(table, selections.values())
    return {name: _read_column(table, selection, notation) for name, selection in selections.items()}


def _wide_companions(names: Sequence[str], companions: Mapping[str, Companion]) -> dict[str, dict[str, str]]:
    paired: dict[str | object, dict[str, str]] = {name_key(name): {} for name in names}
    for role, given in companions.items():
        if not isinstance(given, Mapping) and len(paired) > 1:
            cause = f"{role} names one column, but several are read."
            raise DataError(cause, f"Say which it belongs to, as in {{{shown(names[0])}: {shown(given)}}}.")
        for name, header in given.items() if isinstance(given, Mapping) else [(names[0], str(given))]:
            if name_key(name) not in paired:
                cause = f"{role} is given for {shown(name)}, which is not read."
                raise DataError(cause, f"Use one of {listed(names)}.")
            paired[name_key(name)][role] = header
    return {name: paired[name_key(name)] for name in names}


def _long_companions(companions: Mapping[str, Companion]) -> dict[str, str]:
    for role, given in companions.items():
        if isinstance(given, Mapping):
            raise DataError("In the long layout all groups share their columns.", f"Give one header for {role}.")
    return {role: str(given) for role, given in companions.items()}


def _read_table(
    path: str | os.PathLike[str], headers: Sequence[str], labels: Sequence[str], sheet: str | None, encoding: str | None
) -> Table:
    content, source = read_bytes(path), file_name(path)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_workbook(content, source, headers, sheet)
    text, is_guess = decode(content, source, encoding, [*headers, *labels])
    if sheet is not None:
        raise DataError(f"{source} is a text file, so it has no sheets.", Action.OPTION("leave out", "sheet"))
    advice = Action.OPTION("if the names look wrong, since the file is not UTF-8, give its", "encoding")
    return read_delimited(text, source, headers, advice if is_guess else "")


def _infer_notation(table: Table, selections: Iterable[Selection]) -> Notation:
    positions = sorted({position for each in selections for position in (each.value, *each.companions.values())})
    notation = Notation.shown_by(row.at(position) for row in table.rows for position in positions)
    if notation.mark is not None:
        return notation
    if table.delimiter != ",":
        # Only a comma counts in the other columns: 1.2 there may be a clause or a version in any country.
        cells = (cell for row in table.rows for cell in row.cells if isinstance(cell, str) and "," in cell)
        if (elsewhere := Notation.shown_by(cells)).mark == ",":
            return elsewhere
    # Semicolons come from places where 1.234 is over a thousand.
    return Notation(None if table.delimiter == ";" else ".")


def _read_column(table: Table, selection: Selection, notation: Notation) -> Column:
    def read(position: int, convert: Callable[[Cell], float], if_empty: tuple[str, str]) -> np.ndarray:
        entries = []
        for row in selection.rows:
            try:
                if (cell := row.at(position)) == "":
                    raise CellError(f"the cell is empty{if_empty[0]}.", if_empty[1])
                entries.append(convert(cell))
            except CellError as error:
                raise table.error(row, position, error.problem) from None
        return np.array(entries)

    refuse_summary_rows(table, selection.rows, selection.group)
    remedy = "close the gap" if selection.group is None else "remove the row"
    values = read(selection.value, notation.as_number, (", but the data go on", f"Fill it in, or {remedy}."))
    companions = {
        role: read(position, as_flag if role == "censored" else notation.as_number, (" beside a value", "Fill it in."))
        for role, position in selection.companions.items()
    }
    warn_of_bare_total(table, selection.rows[-1], selection.value, values)
    if "censored" in companions:
        _warn_if_flags_mark_failures(table, selection)
    return Column(values, **companions)


def _warn_if_flags_mark_failures(table: Table, selection: Selection) -> None:
    position = selection.companions["censored"]
    header, first = table.header.at(position), selection.rows[0].at(position)
    if name_key(header) in _FAILURE_HEADERS and name_key(first) not in ("censored", "failed"):
        warn(
            f"{table.source}, column {shown(header)}: 1, true and yes were read as censored, but the header suggests "
            "that they mark failures.",
            "If so, reverse the flags, or write 'censored' and 'failed'.",
        )
