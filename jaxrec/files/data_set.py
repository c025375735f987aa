"""One data set from its rows: the values, their companions, and what was skipped."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxrec.errors import Action, DataError, Problem, plural, shown, warn
from jaxrec.files.causes import read_causes
from jaxrec.files.covariates import LABELS, covariate_name, holds_labels, read_labels
from jaxrec.files.flags import are_flags, read_flags
from jaxrec.files.layouts import Selection
from jaxrec.files.missing import likely_codes
from jaxrec.files.numbers import Parser
from jaxrec.files.table import Rows, Table
from jaxrec.files.time_column import TimeColumn, find_time_column
from jaxrec.files.totals import check_last_values, refuse_summary_rows
from jaxrec.files.unread import unread_columns, unused_columns

FLAGS = ("censored", "failed")
_MOST_NUMBERED_ROWS = 400
"""How many rows are given by number in a note. Further down, finding the number takes longer than the reading."""


@dataclass(frozen=True, eq=False)
class Values:
    """One data set's values and companions, in file order."""

    values: np.ndarray
    censored: np.ndarray | None = None
    counts: np.ndarray | None = None
    times: np.ndarray | None = None
    until: np.ndarray | None = None
    entry: np.ndarray | None = None
    skipped: int = 0
    covariates: dict[str, np.ndarray] | None = None
    causes: np.ndarray | None = None


class Reading(NamedTuple):
    """A data set, with what else the file says of it."""

    column: Values
    notes: list[Problem]
    has_gaps: bool
    """Whether a row before the last value was skipped."""
    places: Callable[[], np.ndarray]
    """The place of each value among the data set's rows, which counts those that were skipped."""
    time_column: Callable[..., TimeColumn | None]
    unused: Callable[[], list[tuple[str, np.ndarray, bool, str]]]
    """The columns that were not read, as `unused_columns` gives them."""
    unread: Callable[[], Iterator[Problem]]
    is_rearranged: bool
    """Whether the values are out of the file's order, as they are if two lists were joined."""
    error_in: Callable[[int, str, Problem], DataError]
    """The error for a fault in an entry of a covariate, with its row and column in the file."""


def read_data_set(parser: Parser, rows: Rows, selection: Selection, beside: Sequence[Selection]) -> Reading:
    """Read one data set from its rows. `beside` are the other data sets that are read from the same table."""
    table, roles = parser.table, selection.companions
    if "running" in roles:
        _refuse_flags_for_times(table, rows, roles["running"])
    own = parser.read(rows, selection.value, may_run=True, may_be_open="until" in roles)
    # A row has data if either of these columns has.
    second = next((role for role in ("until", "running") if role in roles), None)
    other = (
        own
        if second is None
        else parser.read(rows, roles[second], may_run=second == "running", may_be_open=second == "until")
    )
    has_data = ~np.isnan(own.values) | ~np.isnan(other.values)
    if not has_data.any():
        cause = f"{table.source} has no values in column {shown(table.header.at(selection.value))}."
        raise DataError(cause, "Put them under the header." if selection.group is None else "Check the group's rows.")
    end = len(has_data) - int(np.argmax(has_data[::-1]))
    is_skipped = ~has_data
    if selection.group is None and end < len(has_data):
        # Under a column's last value, blanks are padding. So is NA, as far as another data set goes on.
        for one in beside:
            is_skipped[end:] &= np.isnan(parser.read(rows[end:], one.value, may_run=True, may_be_open=True).values)
        is_skipped[end:] &= ~(own.is_blank & other.is_blank)[end:] | _has_companion(table, rows[end:], selection)
    chosen = slice(end) if has_data[:end].all() else has_data
    kept = rows[:end] if isinstance(chosen, slice) else _as_array(rows)[has_data]
    refuse_summary_rows(table, kept, selection.group)
    values, notes = own.values[chosen], _skip_notes(table, rows, selection.value, is_skipped)
    found = _companions(parser, kept, selection, notes)
    if own.running.any():
        found["censored"] = _with_pluses(table, kept, selection, own.running[chosen], found.get("censored"), notes)
    if "cause" in roles:
        flags = found.get("censored", np.isnan(values) if second else None)
        found["causes"], flags = read_causes(parser, kept, roles["cause"], flags, notes)
        found |= {"censored": flags} if flags.any() and not second else {}
    if second == "until":
        values, found["until"] = _intervals(
            table, kept, selection, values, other.values[chosen], found.pop("censored", None)
        )
    _check_entries(table, kept, selection, found.get("entry"), np.fmax(values, other.values[chosen]))
    if second is None:
        check_last_values(table, kept, selection.value, values)
    _warn_of_codes(table, kept, selection.value, values, found.get("censored"))
    places = {name: at for role, at in roles.items() if (name := covariate_name(role))}
    sources: Rows = kept
    if second == "running":
        sources = np.concatenate([_as_array(kept)[~np.isnan(one)] for one in (values, other.values[chosen])])
        values, found = _with_survivors(table, kept, selection, values, other.values[chosen], found)
    taken = [position for one in (selection, *beside) for position in (one.value, one.group) if position is not None]
    covariates = {name: found.pop(role) for role in roles if (name := covariate_name(role))}
    values = values if values.flags.writeable else np.array(values)
    column = Values(values, **found, skipped=int(is_skipped.sum()), covariates=covariates or None)
    read = {*taken, *(position for one in (selection, *beside) for position in one.read)}
    has_censoring = "censored" in found or bool(np.any(np.isinf(found.get("until", 0.0))))
    return Reading(
        column,
        notes,
        not isinstance(chosen, slice),
        partial(np.flatnonzero, has_data),
        partial(find_time_column, table, kept, read - set(places.values())),
        lambda: unused_columns(table, sources, read, has_censoring),
        lambda: unread_columns(table, kept, read, roles, selection.value, has_censoring),
        second == "running",
        lambda entry, name, problem: table.error(sources[entry], places[name], problem),
    )


def _refuse_flags_for_times(table: Table, rows: Rows, position: int) -> None:
    cells = table.columns[position].take(rows[:_MOST_NUMBERED_ROWS])
    first = [cells.at(row) for row in range(len(cells.codes))]
    if are_flags(cell for cell in first if cell != "") and ("" not in first or len(set(first)) > 2):
        cause = f"{table.source}, column {shown(table.header.at(position))} holds flags, not the survivors' times."
        raise DataError(cause, *(Action.OPTION("name it with", role) for role in FLAGS))


def _as_array(rows: Rows) -> np.ndarray:
    return np.arange(rows.start, rows.stop, dtype=np.int32) if isinstance(rows, range) else rows


def _has_companion(table: Table, rows: Rows, selection: Selection) -> np.ndarray:
    filled = [~table.columns[at].take(rows).is_empty() for role, at in selection.companions.items() if role != "times"]
    return np.any([np.zeros(len(rows), bool), *filled], axis=0)


def _skip_notes(table: Table, rows: Rows, position: int, is_skipped: np.ndarray) -> list[Problem]:
    if not (count := int(is_skipped.sum())):
        return []
    first = [rows[at] for at in np.flatnonzero(is_skipped)[:5]]
    numbers = [str(table.row_number(row)) for row in first if row < _MOST_NUMBERED_ROWS]
    listed = ", ".join(numbers if count == len(numbers) else [*numbers, "..."])
    which = f" ({'row' if count == 1 else 'rows'} {listed})" if numbers else ""
    what = f"{plural(count, 'row')} with no value"
    return [Problem(f"Skipped {what} in column {shown(table.header.at(position))}{which}.")]


def _companions(parser: Parser, rows: Rows, selection: Selection, notes: list[Problem]) -> dict[str, np.ndarray]:
    table, found = parser.table, {}
    for role, position in selection.companions.items():
        if role in FLAGS:
            found["censored"] = read_flags(table, rows, position, role)
        elif role.startswith(LABELS) or (covariate_name(role) and holds_labels(table.columns[position].take(rows))):
            found[role] = read_labels(parser, rows, position)
        elif role not in ("until", "running", "cause"):
            found[role] = numbers = parser.read(rows, position).values
            if role == "entry" or covariate_name(role):
                _warn_of_codes(table, rows, position, numbers, None)
            if not np.any(lacking := np.isnan(numbers)):
                continue
            if role != "entry":
                cell = table.columns[position].at(row := rows[int(np.argmax(lacking))])
                cause = "the cell is empty" if cell == "" else f"{shown(cell)} means no data, but stands"
                raise table.error(row, position, f"{cause} beside a value.", "Fill it in.")
            found[role] = np.where(lacking, -np.inf, numbers)
            cause = (
                f"In {np.count_nonzero(lacking):,} of the rows, column {shown(table.header.at(position))} has no age."
            )
            notes.append(Problem(f"{cause} Those units were taken as observed from new."))
    return found


def _with_pluses(
    table: Table, rows: Rows, selection: Selection, pluses: np.ndarray, flags: np.ndarray | None, notes: list[Problem]
) -> np.ndarray:
    if flags is not None and np.any(wrong := pluses & ~flags):
        row = rows[int(np.argmax(wrong))]
        cell = shown(table.columns[selection.value].at(row))
        cause = f"{cell} marks a unit as still running, but its flag says that it failed."
        raise table.error(row, selection.value, cause, "Correct one of them.")
    if flags is None:
        example = shown(table.columns[selection.value].at(rows[int(np.argmax(pluses))]))
        notes.append(Problem(f"Values such as {example} were read as censored: those units were still running."))
    return pluses if flags is None else flags


def _intervals(
    table: Table, rows: Rows, selection: Selection, low: np.ndarray, high: np.ndarray, running: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    position = selection.companions["until"]
    if np.any(wrong := low > high):
        index = int(np.argmax(wrong))
        cause = f"the unit was found failed at {high[index]:g}, before it was last seen working at {low[index]:g}."
        raise table.error(
            rows[index], position, cause, "Correct it, or leave the cell empty if the unit had not failed."
        )
    if running is not None and np.any(wrong := running & (high < np.inf)):
        raise table.error(
            rows[int(np.argmax(wrong))], position, "the unit is marked as still running.", "Empty this cell."
        )
    _warn_of_codes(table, rows, position, high, None)
    return low, high


def _check_entries(table: Table, rows: Rows, selection: Selection, entry: np.ndarray | None, exits: np.ndarray) -> None:
    if entry is not None and np.any(late := entry > exits):
        index = int(np.argmax(late))
        cause = f"the unit came under observation at {entry[index]:g}, after it was last seen at {exits[index]:g}."
        raise table.error(rows[index], selection.companions["entry"], cause, "Give both as ages since it was new.")


def _with_survivors(
    table: Table,
    rows: Rows,
    selection: Selection,
    values: np.ndarray,
    survivors: np.ndarray,
    found: dict[str, np.ndarray],
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The failure times followed by the survivors' times, and companions that flag the survivors as censored."""
    first, second = ~np.isnan(values), ~np.isnan(survivors)
    pluses = found.pop("censored", np.zeros(len(values), bool))
    if found and np.any(both := first & second):
        cause = "the row has a failure and a survivor, so it is not clear whose its other columns are."
        raise table.error(
            rows[int(np.argmax(both))],
            selection.companions["running"],
            cause,
            "Give each its own row, with an age, a count and a flag such as F or S.",
        )
    _warn_of_codes(table, rows, selection.companions["running"], survivors, None)
    joined = {role: np.concatenate([one[first], one[second]]) for role, one in found.items()}
    censored = np.concatenate([pluses[first], np.ones(np.count_nonzero(second), bool)])
    return np.concatenate([values[first], survivors[second]]), joined | {"censored": censored}


def _warn_of_codes(table: Table, rows: Rows, position: int, values: np.ndarray, censored: np.ndarray | None) -> None:
    for code in likely_codes(values if (finite := np.isfinite(values)).all() else values[finite]):
        # A test may well be stopped at 9999.
        hits = (values == code) & (True if censored is None or code < 0 else ~censored)
        if hits.any():
            cause = (
                f"{code:g} looks like a code for no data, but was read as a value ({np.count_nonzero(hits):,} in all)."
            )
            remedy = Action.OPTION_VALUE("if it is one, give", "missing", f"{code:g}", "")
            warn(table.problem(rows[int(np.argmax(hits))], position, cause, remedy))
