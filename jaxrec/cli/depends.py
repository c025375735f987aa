"""From --depends and --at to formulas, the columns that they need, and conditions."""

import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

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
from jaxrec.results.conditions import stating
from jaxrec.results.independence import in_formula
from jaxrec.results.relations import cell

LEADING = ""
"""Stands for the parameter that moves a family's whole law, until the family is known."""
_NAMED = re.compile(r"\s*([A-Za-z_.]+)\s*=(?!=)(.*)", re.DOTALL)
_COEFFICIENT = re.compile(r"([A-Za-z]+)\.(.+)", re.DOTALL)
_LEADING_NAMES = "scale", "mu", "loc"


def formulas(given: Namespace) -> list[tuple[str | None, str, Formula]]:
    """For each --depends: its side, or None for both; its parameter; and its formula."""
    found = []
    for text in given.depends:
        name, formula = match.groups() if (match := _NAMED.fullmatch(text)) else (LEADING, text)
        side, parameter = (name.lower(), LEADING) if name.lower() in ROLES else sides.split(name.lower(), ".")
        if side is not None and side not in sides.columns(given):
            raise DataError(f"--depends names the {side}, which has no data here.", f"Leave out {side}.")
        found.append((side, parameter, formula.strip()))
    if given.by is not None:
        others = [formula for _, parameter, formula in found if parameter == LEADING]
        found = [one for one in found if one[1] != LEADING]
        found.append((None, LEADING, " + ".join([*others, f"C({in_formula(given.by)})"])))
    known = [{} for _ in found]  # type: ignore[var-annotated]
    for text in filter(lambda text: is_coefficient(given, text), given.known):
        name, _, value = text.rpartition("=")
        side, name = sides.split(name.strip(), ".")
        parameter, term = match.groups() if (match := _COEFFICIENT.fullmatch(name)) else (LEADING, name)
        meant = {parameter.lower(), LEADING if parameter in _LEADING_NAMES else parameter}
        places = [at for at, one in enumerate(found) if one[0] in (side, None) and (not parameter or one[1] in meant)]
        if len(places) != 1 or (side and not found[places[0]][0]):
            cause = f"--known {shown(text)} is not for the coefficient of just one --depends."
            raise DataError(cause, 'Name the parameter in both, as in --depends "scale=volts" --known scale.volts=-2.')
        known[places[0]][term] = laws.as_number(value, f"--known {name}")
    return [(side, name, Formula(text, own)) for (side, name, text), own in zip(found, known, strict=True)]


def is_coefficient(given: Namespace, text: str) -> bool:
    """Whether a --known is for a term of a formula, and not for a parameter."""
    name = sides.split(text.rpartition("=")[0].strip(), ".")[1]
    return bool(given.depends and ("." in name or "(" in name or any(name == one.strip() for one in given.depends)))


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


def conditions(given: Namespace, tables: Sequence[Covariates | None], texts: list[str], flag: str) -> list[Conditions]:
    """The conditions in each text, under the names that the formulas use and with the labels that the data have.

    A text that does not name the group of --by stands for every group.
    """
    needed = {name_key(name): name for side in sides.columns(given) for name in columns(given, side).values()}
    if texts and not needed:
        raise DataError(f"{flag} gives the values of covariates, but the model has none.", "Name them with --depends.")
    labels = [pair for table in filter(None, tables) for pair in table.labels]
    found = []
    for text in texts:
        own: dict[str, float | str] = {}
        # A comma starts the next pair only if an = follows, so that a label may hold one.
        for part in re.split(r",(?=[^,=]*=)", text) if text or not given.by else ():
            name, has_value, value = (one.strip() for one in part.rpartition("="))
            if not has_value or name_key(name.strip("`")) not in needed:
                cause = f"{flag} takes NAME=VALUE for {quoted_list(needed.values())}; got {shown(part)}."
                raise DataError(cause, "Join several with commas.")
            if (name := needed[name_key(name.strip("`"))]) in own:
                raise DataError(
                    f"{flag} {shown(text)} gives {shown(name)} twice.", f"Repeat {flag} for other conditions."
                )
            if re.fullmatch(r"[-\d. ]+(,[-\d. ]+)+", value) and name not in dict(labels):
                cause = (
                    f"In {flag}, {shown(name)} takes one number, with a point as its decimal mark; got {shown(value)}."
                )
                raise DataError(cause, f"Repeat {flag} for other conditions.")
            known = {label_key(label): label for column, each in labels if column == name for label in each}
            meant = matching(value, known.values())
            label = known[meant[0]] if len(meant) == 1 else value
            own[name] = label if known else laws.as_number(value, f"In {flag}, {shown(name)}")
        if missing := [name for name in needed.values() if name not in own and name != given.by]:
            if not text:
                raise DataError(f"The groups are compared at stated {quoted_list(missing)}.", stating(tuple(missing)))
            raise DataError(f"{flag} {shown(text)} lacks {quoted_list(missing)}.", "Join the values with commas.")
        if given.by is None or given.by in own:
            found.append(tuple(own.items()))
        else:
            table: Any = tables[0]
            groups = np.unique(table.columns[given.by])
            found += [(*own.items(), (given.by, cell(table, given.by, one))) for one in groups]
    return list(dict.fromkeys(found))
