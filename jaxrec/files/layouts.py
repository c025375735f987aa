"""Which cells hold each data set, in the wide layout and in the long one."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from jaxrec.errors import Action, DataError, quoted_list, shown, warn
from jaxrec.files.cells import Cell, Unusable, is_missing, is_number, label_key, matching, name_key
from jaxrec.files.table import Cells, Table
from jaxrec.files.time_column import holds_dates


class Selection(NamedTuple):
    """The positions of one data set's values, of its companion columns, and of the labels in the long layout."""

    value: int
    companions: Mapping[str, int]
    group: int | None = None

    @property
    def read(self) -> list[int]:
        return [self.value, *self.companions.values()]


def select_wide(table: Table, name: str, companions: Mapping[str, str]) -> Selection:
    value = table.position(name, Action.OPTION(f"if {shown(name)} is a group's label, name its column with", "group"))
    positions = {role: table.position(header) for role, header in companions.items()}
    _check_distinct(table, {"the values": value, **positions})
    return Selection(value, positions)


def select_long(
    table: Table, group: str, value: str | None, companions: Mapping[str, Mapping[str, str]]
) -> dict[str, Selection]:
    """The columns of each group in the long layout. `companions` maps a label to its companion columns' headers."""
    labels = table.position(group)
    # A shifted row would give a misleading message about labels, so widths come first.
    table.check_widths()
    paired = {name: {role: table.position(one) for role, one in own.items()} for name, own in companions.items()}
    if not len(table):
        raise DataError(f"{table.source} has headers but no values.", "Put the values under the headers.")
    taken = [labels, *(position for own in paired.values() for position in own.values())]
    values = _only_value_column(table, taken) if value is None else table.position(value)
    for own in paired.values():
        _check_distinct(table, {"the groups": labels, "the values": values, **own})
    return {name: Selection(values, own, labels) for name, own in paired.items()}


def rows_by_label(table: Table, labels: Sequence[str], group: int, value: int) -> dict[str, np.ndarray]:
    cells, codes = table.columns[group], defaultdict(list)
    _check_labels(table, group, value)
    for code, label in cells.distinct().items():
        codes[label_key(label)].append(code)
    present, keys = [cells.other(own[0]) for own in codes.values()], {}
    for label in labels:
        if len(found := matching(label, present)) != 1:
            where = f"in column {shown(table.header.at(group))}"
            cause = f"{table.source} has no group {shown(label)} {where}."
            raise DataError(f"{cause} Its groups are {quoted_list(present) or 'none'}.", table.advice)
        keys[label] = found[0]
    if len(set(keys.values())) < len(keys):
        raise DataError(f"{quoted_list(labels)} name one group of {table.source}.", "Give each its own data.")
    _warn_of_stray_labels(table, group, {name_key(cells.other(own[0])): own for own in codes.values()}, labels)
    return {label: np.flatnonzero(cells.among(codes[key])).astype(np.int32) for label, key in keys.items()}


def _check_labels(table: Table, group: int, value: int) -> None:
    labels, values, header = table.columns[group], table.columns[value], name_key(table.header.at(group))

    def is_header(cell: Cell) -> bool:
        return not is_number(cell) and name_key(cell) == header

    if np.any(wrong := labels.is_empty()) and np.any(wrong := wrong & ~values.is_empty() & ~values.where(is_missing)):
        remedy = "Give every row its label, or remove the row if it is a total."
        raise table.error(int(np.argmax(wrong)), group, "the group label is empty.", remedy)
    if np.any(wrong := labels.where(lambda label: isinstance(label, Unusable) and not label.is_label)):
        row = int(np.argmax(wrong))
        raise table.error(row, group, labels.at(row).error().problem)  # type: ignore[union-attr]
    # A second table may order its columns differently, and its rows would then match no label.
    if np.any(wrong := labels.where(is_header) | values.where(is_header)):
        remedy = "Keep one table, with one row of headers."
        raise table.error(int(np.argmax(wrong)), group, "the headers appear again.", remedy)


def _warn_of_stray_labels(
    table: Table, group: int, codes: Mapping[str | Decimal, list[int]], labels: Sequence[str]
) -> None:
    """Warn of a missing or mistyped label, whose rows are left out as if they were another group's."""
    wanted, cells = {name_key(label) for label in labels}, table.columns[group]
    for key, own in codes.items():
        label = cells.other(own[0])
        is_garbled = any(_garbled(str(one), str(label)) for one in labels)
        if key in wanted or not (is_garbled or is_missing(label) or any(_resembles(key, other) for other in wanted)):
            continue
        if len(rows := np.flatnonzero(cells.among(own))) == 1 or is_garbled or is_missing(label):
            cause = f"{table.place(int(rows[0]), group)}: what is labelled {shown(label)} was left out."
            warn(cause, f"If it belongs to {quoted_list(labels)}, correct the label.")
            return


def _garbled(label: str, stray: str) -> bool:
    """Whether one label is the other's UTF-8 read in a code page, as where rows were appended in two encodings."""
    return len(stray) == len(label.encode()) > len(label) and stray.encode("ascii", "ignore") == label.encode(
        "ascii", "ignore"
    )


def _resembles(stray: str | Decimal, label: str | Decimal) -> bool:
    """Whether a label is another with characters added, lost or swapped. Alloys A and B differ by a changed one."""
    if isinstance(stray, Decimal):
        return False
    if isinstance(label, Decimal):
        return [name_key(number) for number in re.findall(r"\d+(?:[.,]\d+)?", stray)] == [label]
    if min(len(stray), len(label)) < 4 or re.findall(r"\d+", stray) != re.findall(r"\d+", label):
        return False
    shorter, longer = sorted((stray, label), key=len)
    rest = iter(longer)
    return sorted(stray) == sorted(label) or all(character in rest for character in shorter)


def _only_value_column(table: Table, taken: Sequence[int]) -> int:
    others = [position for position, cell in enumerate(table.header.cells) if cell != "" and position not in taken]
    if not others:
        raise DataError(f"{table.source} has no column left for the values, only {quoted_list(table.header.filled())}.")
    numeric = [at for at in others if not _holds_only_words(table.columns[at])] or others
    candidates = [at for at in numeric if not holds_dates(table.header.at(at), table.columns[at])] or numeric
    if len(candidates) > 1:
        cause = f"{table.source} could have its values in any of {quoted_list(map(table.header.at, candidates))}."
        raise DataError(cause, Action.OPTION("choose one with", "value"))
    return candidates[0]


def _holds_only_words(cells: Cells) -> bool:
    """Whether a column holds only words. "12 MPa" is no word, or a serial number could be taken for the values."""
    filled = [cell for cell in cells.distinct().values() if not is_missing(cell)]
    return bool(filled) and all(isinstance(cell, str) and not re.match(r"\W*\d", cell) for cell in filled)


def _check_distinct(table: Table, roles: Mapping[str, int]) -> None:
    seen: dict[int, str] = {}
    for role, position in roles.items():
        if seen.setdefault(position, role) != role:
            cause = f"Column {shown(table.header.at(position))} is given for both {seen[position]} and {role}."
            raise DataError(cause, "Give each its own column.")
