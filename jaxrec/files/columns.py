"""Reading named columns of numbers from a file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from jaxrec.data.peaks import Peaks
from jaxrec.data.records import LowerRecords, UpperRecords
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.errors import Action, DataError, Problem, plural, quoted_list, shown, warn
from jaxrec.files.cells import Notation, folded, name_key
from jaxrec.files.covariates import COVARIATE, LABELS
from jaxrec.files.data_set import FLAGS, Reading, Values, read_data_set
from jaxrec.files.delimited import read_delimited
from jaxrec.files.layouts import Selection, rows_by_label, select_long, select_wide
from jaxrec.files.missing import declared_codes
from jaxrec.files.numbers import Parser, infer_notation
from jaxrec.files.schemes import Design, origin_of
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


_OPTIONS = {
    None: {"stopped_at_failure"},
    Sample: {"stopped_at_failure"},
    UpperRecords: {"extract", "keep_times", "k", "length"},
    LowerRecords: {"extract", "keep_times", "k", "length"},
    Peaks: {"extract", "threshold", "periods", "gap"},
}


@dataclass(frozen=True, eq=False)
class Column(Values):
    """One data set, in file order: its `values`, and the companions, which are None unless they were asked for.

    `censored` is True for a unit that had not failed, also where the file said so by writing 2000+. With `until`,
    the two are an `IntervalSample`'s `low` and `high`. `covariates` is a dict of columns, `causes` names the cause of
    each failure, and `skipped` counts the rows that had no value.

    >>> from jaxrec.files import Column
    >>> import numpy as np
    >>> Column(np.array([141.0, 98.0])).skipped
    0
    """

    _reading: Reading | None = field(default=None, repr=False, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        # A copy for another process has the values, and not the whole file.
        return vars(self) | {"_reading": None}

    def to_data(self, scheme: type[Scheme] | None = None, **design: Any) -> Any:
        """The column and its companions as a data set, as the command builds it.

        Records and peaks are put oldest first, by any dates or years in the file. There is a warning if a column that
        was not read seems to hold flags or counts.

        Args:
            scheme: `rec.Sample`, `rec.UpperRecords`, `rec.LowerRecords` or `rec.Peaks`. By default it is a sample, with
                a warning if the values only rise or only fall, as records do.
            design: `extract=True` takes the records or the peaks from a whole series. Records also have `keep_times`,
                `k` and `length`; peaks have `threshold`, `periods` and `gap`; and a sample has `stopped_at_failure`.

        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = (path := pathlib.Path(folder, "flows.csv")).write_text("year,flow\\n2001,5\\n2002,3\\n2003,8\\n")
        ...     flows = rec.read_columns(path, ["flow"])["flow"]
        >>> flows.to_data(rec.UpperRecords, extract=True)
        <2 upper records: 5, 8>
        """
        if not isinstance(scheme, type | None) or scheme not in _OPTIONS:
            raise DataError(
                f"The scheme is rec.Sample, rec.UpperRecords, rec.LowerRecords or rec.Peaks; got {scheme!r}."
            )
        if self._reading is None:
            raise DataError("This column was not read from a file, or is a copy.", "Pass its values to the scheme.")
        if unknown := sorted(design.keys() - _OPTIONS[scheme]):
            raise DataError(f"{unknown[0]} is not for this scheme.", f"It takes {', '.join(sorted(_OPTIONS[scheme]))}.")
        if idle := sorted(design.keys() & ({"length"} if design.get("extract") else {"gap", "keep_times"})):
            cause = f"{idle[0]} is for {'listed records' if design.get('extract') else 'a whole series'}."
            raise DataError(cause, "leave it out", "change extract")
        drifts = design.get("extract") and scheme is not Peaks
        usable: tuple[str, ...] = (
            ("censored", "counts", "until", "entry", "covariates", "causes") if scheme in (None, Sample) else ()
        )
        usable += ("covariates",) if drifts else ("times",) if scheme in (UpperRecords, LowerRecords) else ()
        for name in ("counts", "times", "until", "entry", "covariates", "causes"):
            if getattr(self, name) is not None and name not in usable:
                raise DataError(
                    f"These data would not use the {name} that were read.", "Leave them out, or change the scheme."
                )
        notes: list[Problem] = []
        reading = self._reading._replace(column=self)
        data = origin_of(reading, scheme, Design(**design, covariates=list(self.covariates or ())), notes).data
        for note in notes:
            warn(note)
        return data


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
    covariates: str | Sequence[str] | None = None,
    cause: str | Mapping[str, str] | None = None,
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
        covariates: The headers of columns for a `Formula`, which hold numbers or labels.
        cause: The cause of each failure. With no flags, an empty cell or a word such as "censored" is a running unit.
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
    options |= {"counts": counts, "times": times, "cause": cause}
    given = {role: one for role, one in options.items() if one is not None}
    companions = _wide_companions(names, given) if group is None else dict.fromkeys(names, _long_companions(given))
    columns_of_formulas = {
        COVARIATE + str(header): header for header in _as_list(() if covariates is None else covariates)
    }
    companions = {name: own | columns_of_formulas for name, own in companions.items()}
    readings, notes = read(path, companions, Settings(group, value, sheet, decimal, encoding, codes))
    for note in notes:
        warn(note)
    return {name: Column(**vars(one.column), _reading=one) for name, one in readings.items()}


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
    path: str | os.PathLike[str],
    companions: Mapping[str, Mapping[str, str]],
    settings: Settings,
    are_pairs: bool = False,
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
    if len(halves := _half_pairs(parser, list(selections.values())) if are_pairs else np.empty(0, int)):
        rows = dict.fromkeys(names, np.setdiff1d(np.arange(len(table), dtype=np.int32), halves))
        first_row = f"{'row' if len(halves) == 1 else 'the first is row'} {table.row_number(int(halves[0]))}"
        notes.append(Problem(f"Skipped {plural(len(halves), 'row')} with only one value of a pair ({first_row})."))
    for name, selection in selections.items():
        beside = [other for other in selections.values() if other is not selection]
        reading = read_data_set(parser, rows[name], selection, beside)
        readings[name] = reading._replace(column=replace(reading.column, skipped=reading.column.skipped + len(halves)))
        notes += [note if group is None else note.at(f"Group {shown(name)}") for note in reading.notes]
        for code in (code for code in declared if np.any(reading.column.values == code)):
            cause = f"{table.source} may declare {code:g} as its code for no data, but it was read as a value."
            warn(cause, Action.OPTION_VALUE("if it is one, give", "missing", f"{code:g}", ""))
    return readings, [*table.notes, *notes]


def _half_pairs(parser: Parser, selections: list[Selection]) -> np.ndarray:
    """The rows that have one value of a pair. Those under the end of a column stay, so that unequal lengths show."""
    rows = range(len(parser.table))
    one, other = (
        ~np.isnan(parser.read(rows, own.value, may_run=True).values) for own in (selections[0], selections[-1])
    )
    return np.flatnonzero((one != other)[: np.flatnonzero(one & other).max(initial=0)])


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
        if "cause" in own and "until" in own:
            raise DataError(
                "Causes are read only for failures whose ages are known.", Action.OPTION("leave out", "until")
            )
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
    return read_delimited(source, settings.encoding or source.encoding(), headers, settings.decimal)


def _whole_table(table: Table, selections: Sequence[Selection], decimal: str | None) -> tuple[Table, Notation]:
    text_columns = {one.group for one in selections if one.group is not None}
    text_columns |= {
        at
        for one in selections
        for role, at in one.companions.items()
        if role in (*FLAGS, "cause") or role.startswith(LABELS)
    }
    numeric = sorted({at for one in selections for at in one.read} - text_columns)
    notation = Notation(decimal, has_thousands=True) if decimal else infer_notation(table, numeric)
    if table.whole is None:
        return table, notation
    table = table.whole(sorted(text_columns), notation.mark)
    return table, notation if notation.mark else infer_notation(table, numeric)
