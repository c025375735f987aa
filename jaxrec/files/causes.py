"""A column that names the cause of each failure, and may also say which units had not failed."""

import numpy as np

from jaxrec.errors import Action, Problem, plural, quoted_list, shown
from jaxrec.files.cells import folded
from jaxrec.files.covariates import read_labels
from jaxrec.files.flags import names_survivor
from jaxrec.files.numbers import Parser
from jaxrec.files.table import Rows

_UNKNOWN = {"unknown", "?", "not known", "undetermined", "unidentified", "masked"}
_SURVIVOR_CODES = {"s", "c", "0"}
"""These mark a survivor only where no other column does, since they may also name a cause."""


def read_causes(
    parser: Parser, rows: Rows, position: int, running: np.ndarray | None, notes: list[Problem]
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cause, which is empty where there is none or it is unknown; and whether its unit is running."""
    table = parser.table
    labels, cells = read_labels(parser, rows, position, may_be_empty=True), table.columns[position].take(rows)
    names = set(labels)
    survivors = set(filter(names_survivor, names))
    is_unknown = cells.where(lambda cell: folded(str(cell)) in _UNKNOWN)
    if running is None:
        survivors |= {one for one in names if folded(one) in _SURVIVOR_CODES}
        letters = {folded(one) for one in names if len(one) == 1}
        if {"b", "c"} <= letters:
            if not survivors - {"c", "C"} and "" not in names:
                cause = "'C' may name a cause, or mean that the unit was censored."
                remedies = Action.OPTION("name a column of flags with", "failed"), "write the names in full"
                raise table.error(rows[int(np.argmax(np.isin(labels, ["c", "C"])))], position, cause, *remedies)
            survivors -= {"c", "C"}
        running = np.isin(labels, ["", *survivors]) & ~is_unknown
        if not all(map(names_survivor, marks := sorted(set(labels[running])))):
            words = " or ".join(filter(None, [quoted_list(filter(None, marks)), "no cause" * ("" in marks)]))
            cause = f"In column {shown(table.header.at(position))}, {plural(running.sum(), 'row')} with {words}"
            notes.append(Problem(f"{cause} counted as still running."))
    elif np.any(wrong := np.isin(labels, list(survivors)) & ~running):
        cause = f"{shown(labels[wrong][0])} means that the unit had not failed, but its flag says that it had."
        raise table.error(rows[int(np.argmax(wrong))], position, cause, "Correct one of them.")
    elif np.any(wrong := running & np.isin(labels, list(set(labels[~running & ~is_unknown]) - {""}))):
        cause = f"the unit has the cause {shown(labels[wrong][0])}, but its flag says that it had not failed."
        raise table.error(rows[int(np.argmax(wrong))], position, cause, "Correct one of them.")
    return np.where(running | is_unknown, "", labels), running
