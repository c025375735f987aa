"""From --depends and --at to formulas, the columns that they need, and conditions."""

import re
from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from jaxrec.cli import laws, sides
from jaxrec.covariates.factors import RowError, function_name
from jaxrec.covariates.syntax import parse
from jaxrec.covariates.table import Covariates
from jaxrec.covariates.terms import Coding
from jaxrec.errors import DataError, quoted_list, shown
from jaxrec.families.relation import Formula
from jaxrec.files.cells import label_key, matching, name_key
from jaxrec.files.covariates import COVARIATE, LABELS
from jaxrec.files.data_set import Reading
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.report.answers import Conditions

LEADING = ""
"""Stands for the parameter that moves a family's whole law, until the family is known."""
_NAMED = re.compile(r"\s*([A-Za-z_.]+)\s*=(?!=)(.*)", re.DOTALL)


def formulas(given: Namespace) -> list[tuple[str | None, str, Formula]]:
    """For each --depends: its side, or None for both; its parameter; and its formula."""
    found = []
    for text in given.depends:
        name, formula = match.groups() if (match := _NAMED.fullmatch(text)) else (LEADING, text)
        side, parameter = (name.lower(), LEADING) if name.lower() in ROLES else sides.split(name.lower(), ".")
        if side is not None and side not in sides.columns(given):
            raise DataError(f"--depends names the {side}, which has no data here.", f"Leave out {side}.")
        found.append((side, parameter, Formula(formula.strip())))
    return found


def _of_side(given: Namespace, side: str) -> list[str]:
    return [formula.text for own, _, formula in formulas(given) if own in (None, side)]


def columns(given: Namespace, side: str) -> dict[str, str]:
    """The header of each column that one side's formulas need, by its role for the reader."""
    factors = [factor for text in _of_side(given, side) for product in parse(text) for factor in product]
    labelled = {
        name for one in factors if function_name(one.tree) == "C" and one.text.count("(") == 1 for name in one.columns
    }
    spellings: dict[Any, str] = {}
    for name in (name for one in factors for name in one.columns):
        if spellings.setdefault(name_key(name), name) != name:
            raise DataError(
                f"--depends spells one column as {shown(spellings[name_key(name)])} and {shown(name)}.",
                "Use one spelling.",
            )
    return {(LABELS if name in labelled else COVARIATE) + name: name for name in spellings.values()}


def check_rows(given: Namespace, side: str, reading: Reading) -> None:
    """Refuse a term that has no value in some row, such as the log of 0, under that row's number in the file."""
    table = Covariates(reading.column.covariates or {})
    for text in (one for one in _of_side(given, side) if set(Coding(one).columns) <= set(table.columns)):
        try:
            Coding.of(text, {"the data": table}).terms(table, "the data")
        except RowError as error:
            raise reading.error_in(error.row, error.column, error.fault) from None


def conditions(given: Namespace, tables: Iterable[Covariates | None]) -> list[Conditions]:
    """The conditions of each --at, under the names that the formulas use and with the labels that the data have."""
    needed = {name_key(name): name for side in sides.columns(given) for name in columns(given, side).values()}
    if given.at and not needed:
        raise DataError("--at gives the values of covariates, but the model has none.", "Name them with --depends.")
    labels = [pair for table in filter(None, tables) for pair in table.labels]
    found = []
    for text in given.at:
        own: dict[str, float | str] = {}
        # A comma starts the next pair only if an = follows, so that a label may hold one.
        for part in re.split(r",(?=[^,=]*=)", text):
            name, has_value, value = (one.strip() for one in part.rpartition("="))
            if not has_value or name_key(name.strip("`")) not in needed:
                cause = f"--at takes NAME=VALUE for {quoted_list(needed.values())}; got {shown(part)}."
                raise DataError(cause, "Join several with commas.")
            if (name := needed[name_key(name.strip("`"))]) in own:
                raise DataError(f"--at {shown(text)} gives {shown(name)} twice.", "Repeat --at for other conditions.")
            if re.fullmatch(r"[-\d. ]+(,[-\d. ]+)+", value) and name not in dict(labels):
                cause = (
                    f"In --at, {shown(name)} takes one number, with a point as its decimal mark; got {shown(value)}."
                )
                raise DataError(cause, "Repeat --at for other conditions.")
            known = {label_key(label): label for column, each in labels if column == name for label in each}
            meant = matching(value, known.values())
            label = known[meant[0]] if len(meant) == 1 else value
            own[name] = label if known else laws.as_number(value, f"In --at, {shown(name)}")
        if missing := [name for name in needed.values() if name not in own]:
            raise DataError(f"--at {shown(text)} lacks {quoted_list(missing)}.", "Join the values with commas.")
        found.append(tuple(own.items()))
    return list(dict.fromkeys(found))
