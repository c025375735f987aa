"""Which cells hold each data set, in the wide layout and in the long one."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from jaxrec.errors import Action, DataError, warn
from jaxrec.files.cells import Cell, Unusable, is_missing, is_number, listed, name_key, shown
from jaxrec.files.table import Row, Table


class Selection(NamedTuple):
    """One data set's rows, and the positions of its values and of its companion columns."""

    rows: Sequence[Row]
    value: int
    companions: Mapping[str, int]
    group: int | None = None


def select_wide(table: Table, name: str, companions: Mapping[str, str]) -> Selection:
    value = table.position(name, Action.OPTION(f"if {shown(name)} is a group's label, name its column with", "group"))
    positions = {role: table.position(header) for role, header in companions.items()}
    _check_distinct(table, {"the values": value, **positions})
    used = (value, *positions.values())
    end = len(table.rows)
    while end and all(table.rows[end - 1].at(position) == "" for position in used):
        end -= 1
    if not end:
        raise DataError(f"{table.source} has no values in column {shown(name)}.", "Put them under the header.")
    return Selection(table.rows[:end], value, positions)


def select_long(
    table: Table, labels: Sequence[str], group: str, value: str | None, companions: Mapping[str, str]
) -> dict[str, Selection]:
    label_position = table.position(group)
    positions = {role: table.position(header) for role, header in companions.items()}
    if not table.rows:
        raise DataError(f"{table.source} has headers but no values.", "Put the values under the headers.")
    taken = [label_position, *positions.values()]
    value_position = _only_value_column(table, taken) if value is None else table.position(value)
    _check_distinct(table, {"the groups": label_position, "the values": value_position, **positions})
    groups = _split(table, label_position, value_position)
    for label in labels:
        if name_key(label) not in groups:
            present = listed(rows[0].at(label_position) for rows in groups.values()) or "none"
            cause = f"{table.source} has no group {shown(label)} in column {shown(group)}. Its groups are {present}."
            raise DataError(cause, table.advice)
    _warn_of_stray_labels(table, label_position, groups, labels)
    return {label: Selection(groups[name_key(label)], value_position, positions, label_position) for label in labels}


def _split(table: Table, group: int, value: int) -> dict[str | Decimal, list[Row]]:
    groups = defaultdict(list)
    key_of = cache(name_key)
    header = name_key(table.header.at(group))
    for row in table.rows:
        label = row.at(group)
        if label == "" and row.at(value) == "":
            continue
        if label == "":
            remedy = "Give every row its label, or remove the row if it is a total."
            raise table.error(row, group, "the group label is empty.", remedy)
        if isinstance(label, Unusable) and not label.is_label:
            raise table.error(row, group, label.error().problem)
        # A second table may order its columns differently, and its rows would then match no label.
        if any(key_of(cell) == header for cell in (label, row.at(value)) if not is_number(cell)):
            raise table.error(row, group, "the headers appear again.", "Keep one table, with one row of headers.")
        groups[key_of(label)].append(row)
    return groups


def _warn_of_stray_labels(
    table: Table, group: int, groups: Mapping[str | Decimal, list[Row]], labels: Sequence[str]
) -> None:
    """Other groups are left out by design, but a missing or mistyped label is no other group."""
    wanted = {name_key(label) for label in labels}
    for key, rows in groups.items():
        label = rows[0].at(group)
        is_slip = len(rows) == 1 and any(_resembles(key, other) for other in wanted)
        if key not in wanted and (is_slip or is_missing(label)):
            cause = f"{table.place(rows[0], group)}: what is labelled {shown(label)} was left out."
            warn(cause, f"If it belongs to {listed(labels)}, correct the label.")
            return


def _resembles(stray: str | Decimal, label: str | Decimal) -> bool:
    """Whether characters were added, lost or swapped. A changed one is how alloys A and B differ."""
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
        raise DataError(f"{table.source} has no column left for the values, only {listed(table.header.filled())}.")
    candidates = [
        position for position in others if not _holds_only_words([row.at(position) for row in table.rows])
    ] or others
    if len(candidates) > 1:
        cause = f"{table.source} could have its values in any of {listed(map(table.header.at, candidates))}."
        raise DataError(cause, Action.OPTION("choose one with", "value"))
    return candidates[0]


def _holds_only_words(cells: Sequence[Cell]) -> bool:
    """Faulty numbers, such as "12 MPa", are not words, or a serial number could be taken for the values."""
    filled = [cell for cell in cells if cell != "" and not is_missing(cell)]
    return bool(filled) and all(isinstance(cell, str) and not re.match(r"\W*\d", cell) for cell in filled)


def _check_distinct(table: Table, roles: Mapping[str, int]) -> None:
    seen: dict[int, str] = {}
    for role, position in roles.items():
        if seen.setdefault(position, role) != role:
            cause = f"Column {shown(table.header.at(position))} is given for both {seen[position]} and {role}."
            raise DataError(cause, "Give each its own column.")
