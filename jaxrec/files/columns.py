"""Reading named columns of numbers from a file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxrec.errors import Action, DataError, Problem, warn
from jaxrec.files.cells import Notation, folded, name_key, quoted_list, shown
from jaxrec.files.covariates import LABELS
from jaxrec.files.data_set import FLAGS, Column, Reading, read_data_set
from jaxrec.files.delimited import read_delimited
from jaxrec.files.layouts import Selection, rows_by_label, select_long, select_wide
from jaxrec.files.missing import declared_codes
from jaxrec.files.numbers import Parser, infer_notation
from jaxrec.files.source import open_source
from jaxrec.files.table import Rows, Table
from jaxrec.files.workbook import is_workbook, read_workbook

__all__ = ["Column", "Settings", "read", "read_columns"]

Companion = str | Mapping[str, str] | None
_EXCLUSIVE = (*FLAGS, "running", "until")


class Settings(NamedTuple):
    """The options of `read_columns` that apply to the whole file."""

    group: str | None = None
    value: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Sequence[str | float] = ()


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
    failed: str | Mapping[str, str] | None = None,
    running: str | Mapping[str, str] | None = None,
    until: str | Mapping[str, str] | None = None,
    entry: str | Mapping[str, str] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
) -> dict[str, Column]:
    """Read data sets from a text file or a workbook, as a dict with a `Column` for each name in `columns`.

    The options from `censored` to `times` name a companion column. Each is a header, or in a wide table with several
    columns a dict from each column to its companion's header. Whatever is skipped gets a warning. A cell that cannot be
    used raises a `DataError` with its row and column.

    Args:
        path: A text, xlsx, xls or ods file of at most 100 MB.
        columns: The headers to read; or with `group`, the labels.
        group: In a long table, the column of labels.
        value: In a long table, the column of values.
        censored: Flags that are true for a unit that had not failed.
        failed: Flags that are true for a unit that failed.
        running: A second list, with the ages of the units that are still running.
        until: For inspections, the age at which each unit was found failed.
        entry: The age at which each unit came under observation.
        counts: How many units each row stands for.
        times: For records, the trial that set each.
        missing: Codes that mean no data, such as -99.
        sheet: The sheet of a workbook, if the file leaves doubt.
        decimal: The decimal mark, if the file leaves doubt.
        encoding: The encoding of a text file, if the file leaves doubt.

    >>> import pathlib, tempfile
    >>> from jaxrec.files import read_columns
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bolts.csv")
    ...     _ = path.write_text("Strength;Stress\\n14,1;10\\n9,8;\\n")
    ...     data = read_columns(path, ["strength", "stress"])
    >>> data["strength"].values, data["stress"].values
    (array([14.1,  9.8]), array([10.]))
    """
    names, codes = _as_list(columns), _as_list(() if missing is None else missing)
    options = {"censored": censored, "failed": failed, "running": running, "until": until, "entry": entry}
    options |= {"counts": counts, "times": times}
    given = {role: one for role, one in options.items() if one is not None}
    companions = _wide_companions(names, given) if group is None else dict.fromkeys(names, _long_companions(given))
    readings, notes = read(path, companions, Settings(group, value, sheet, decimal, encoding, codes))
    for note in notes:
        warn(note)
    return {name: reading.column for name, reading in readings.items()}


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _wide_companions(names: Sequence[str], companions: Mapping[str, Companion]) -> dict[str, dict[str, str]]:
    paired: dict[str | object, dict[str, str]] = {name_key(name): {} for name in names}
    for role, given in companions.items() if names else ():
        if not isinstance(given, Mapping) and len(paired) > 1:
            cause = f"{role} names one column, but several are read."
            raise DataError(cause, f"Say which it belongs to, as in {{{shown(names[0])}: {shown(given)}}}.")
        for name, header in given.items() if isinstance(given, Mapping) else [(names[0], str(given))]:
            if name_key(name) not in paired:
                cause = f"{role} is given for {shown(name)}, which is not read."
                raise DataError(cause, f"Use one of {quoted_list(names)}.")
            paired[name_key(name)][role] = header
    return {name: paired[name_key(name)] for name in names}


def _long_companions(companions: Mapping[str, Companion]) -> dict[str, str]:
    for role, given in companions.items():
        if isinstance(given, Mapping):
            raise DataError("In the long layout all groups share their columns.", f"Give one header for {role}.")
    return {role: str(given) for role, given in companions.items()}


def read(
    path: str | os.PathLike[str], companions: Mapping[str, Mapping[str, str]], settings: Settings
) -> tuple[dict[str, Reading], list[Problem]]:
    """Read each named data set, given its companion columns' headers. Also return notes on how the file was read."""
    _check(companions, settings)
    group, names = settings.group, list(companions)
    headers = names if group is None else [group, *([] if settings.value is None else [settings.value])]
    table = _first_table(path, [*headers, *(one for own in companions.values() for one in own.values())], settings)
    if group is None:
        selections = {name: select_wide(table, name, companions[name]) for name in names}
    else:
        selections = select_long(table, group, settings.value, companions)
    table, notation = _whole_table(table, list(selections.values()), settings.decimal)
    table.check_widths()
    first = selections[names[0]]
    rows: Mapping[str, Rows] = dict.fromkeys(names, range(len(table)))
    if first.group is not None:
        rows = rows_by_label(table, names, first.group, first.value)
    declared = declared_codes(table.titles)
    keys = [name_key(code) for code in settings.missing]
    codes = [code for code, is_sure in declared.items() if is_sure]
    notes = [Problem(f"The file declares {code:g} as its code for no data.") for code in codes]
    codes += [float(key) for key in keys if not isinstance(key, str)]
    words = frozenset(
        folded(str(code)) for code, key in zip(settings.missing, keys, strict=True) if isinstance(key, str)
    )
    parser, readings = Parser(table, notation, codes, words), {}
    for name, selection in selections.items():
        beside = [other for other in selections.values() if other is not selection]
        readings[name] = reading = read_data_set(parser, rows[name], selection, beside)
        notes += [note if group is None else note.at(f"Group {shown(name)}") for note in reading.notes]
        for code in (code for code in declared if np.any(reading.column.values == code)):
            cause = f"{table.source} may declare {code:g} as its code for no data, but it was read as a value."
            warn(cause, Action.OPTION_VALUE("if it is one, give", "missing", f"{code:g}", ""))
    return readings, [*table.notes, *notes]


def _check(companions: Mapping[str, Mapping[str, str]], settings: Settings) -> None:
    if not companions or any(name is None or name_key(name) == "" for name in companions):
        raise DataError("A column's name is missing.", "Give one or more headers, or group labels.")
    if settings.decimal not in (None, ".", ","):
        remedy = Action.OPTION("give '.' or ',' for", "decimal")
        raise DataError(f"{shown(settings.decimal)} is not a decimal mark.", remedy)
    if settings.group is None and settings.value is not None:
        cause = "Only the long layout has a column of values."
        raise DataError(cause, Action.OPTION("give", "group"), Action.OPTION("leave out", "value"))
    for own in companions.values():
        if len(given := [role for role in _EXCLUSIVE if role in own]) > 1:
            cause = f"Both {given[0]} and {given[1]} say which units had failed."
            if given[0] in FLAGS and given[1] == "until":
                # Leaving out either one alone would count survivors as failures, or intervals as exact ages.
                emptied = "empty the second age of each unit that had not failed, and then leave out"
                raise DataError(cause, Action.OPTION(emptied, given[0]))
            raise DataError(cause, *(Action.OPTION("leave out", role) for role in given[:2]))


def _first_table(path: str | os.PathLike[str], headers: Sequence[str], settings: Settings) -> Table:
    source = open_source(path)
    if is_workbook(source):
        return read_workbook(source, headers, settings.sheet)
    if settings.sheet is not None:
        raise DataError(f"{source.name} is a text file, so it has no sheets.", Action.OPTION("leave out", "sheet"))
    return read_delimited(source.text(settings.encoding), source.name, headers, settings.decimal)


def _whole_table(table: Table, selections: Sequence[Selection], decimal: str | None) -> tuple[Table, Notation]:
    text_columns = {one.group for one in selections if one.group is not None}
    text_columns |= {
        at for one in selections for role, at in one.companions.items() if role in FLAGS or role.startswith(LABELS)
    }
    numeric = sorted({at for one in selections for at in one.read} - text_columns)
    notation = Notation(decimal, has_thousands=True) if decimal else infer_notation(table, numeric)
    if table.whole is None:
        return table, notation
    table = table.whole(sorted(text_columns), notation.mark)
    return table, notation if notation.mark else infer_notation(table, numeric)
