"""From the command's options to data sets and families."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxrec.cli.arguments import USUAL_FAMILIES
from jaxrec.cli.names import FAMILIES, SCHEMES, look_up
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.errors import Action, DataError, Problem, collecting, warn
from jaxrec.families.base import Family
from jaxrec.files import Column, read_columns
from jaxrec.files.cells import name_key, shown
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.models.compare import Choice
from jaxrec.models.lifetime import Lifetime
from jaxrec.models.stress_strength import StressStrength

_COMPANIONS = ("censored", "counts", "times")


class Population(NamedTuple):
    """A data set, the column or group that held it, and the series if its records were extracted."""

    column: str
    data: Scheme
    series: np.ndarray | None


Populations = dict[str, Population]
"""Under "strength" and "stress", or under "lifetime"."""


def model_of(populations: Populations, family: Any) -> StressStrength | Lifetime:
    if "lifetime" in populations:
        return Lifetime(populations["lifetime"].data, family)
    return StressStrength(strength=populations["strength"].data, stress=populations["stress"].data, family=family)


def _columns(given: Namespace) -> dict[str, str]:
    columns = {side: name for side in (*ROLES, "lifetime") if (name := getattr(given, side)) is not None}
    if tuple(columns) not in (ROLES, ("lifetime",)):
        raise DataError("Name the columns with both --strength and --stress, or with --lifetime alone.")
    if len(set(map(name_key, columns.values()))) < len(columns):
        raise DataError(f"--strength and --stress are both {shown(given.stress)}.", "Give each its own data.")
    return columns


def _split(text: str, separator: str) -> tuple[str | None, str]:
    """The side that a value starts with, if any, and the rest."""
    side, found, rest = text.partition(separator)
    return (side.lower(), rest) if found and side.lower() in ROLES else (None, text)


def _by_side(given: Namespace, option: str, *, required: bool = False) -> dict[str, str]:
    """An option's value for each side that has one. A side's own value overrides the one for both."""
    sides, found = _columns(given), {}
    for side, value in (_split(text, "=") for text in getattr(given, option)):
        if side is not None and side not in sides:
            raise DataError(f"There is no {side} with --lifetime.", f"Leave {side}= out of --{option}.")
        if side in found:
            several = "To rank several, use jaxrec compare." * (option == "family")
            each = "once each with strength= and stress=" * (len(sides) == 2)
            raise DataError(f"--{option} is given twice.", "give it once", each, several)
        found[side] = value
    values = {side: found[side if side in found else None] for side in sides if side in found or None in found}
    if required and (missing := [side for side in sides if side not in values]):
        raise DataError(f"--{option} is not given for the {missing[0]}.", f"Add --{option} {missing[0]}=NAME.")
    return values


def read_populations(given: Namespace) -> Populations:
    columns = _columns(given)
    schemes = {side: look_up(name, SCHEMES, "--data") for side, name in _by_side(given, "data", required=True).items()}
    extras = {option: _by_side(given, option) for option in (*_COMPANIONS, "length")}
    _check_design(given, schemes, extras)
    read, populations = _read(given, columns, extras), {}
    for side, name in columns.items():
        where = f"{'Column' if given.group is None else 'Group'} {shown(name)}"
        warnings: list[Problem] = []
        try:
            with collecting(warnings):
                populations[side] = _population(
                    name, read[name], schemes[side], given.extract, extras["length"].get(side)
                )
        except DataError as error:
            raise DataError(error.problem.at(where)) from None
        for warning in warnings:
            warn(warning.at(where))
    return populations


def _check_design(given: Namespace, schemes: Mapping[str, type], extras: Mapping[str, Mapping[str, str]]) -> None:
    if given.extract and all(scheme is Sample for scheme in schemes.values()):
        raise DataError("--extract finds records.", "Leave it out, or use --data upper-records or lower-records.")
    if given.extract and extras["times"]:
        raise DataError("--times is for a column of records, and --extract for a whole series.", "Use one of them.")
    if extras["length"].keys() - extras["times"].keys():
        raise DataError("--length tells nothing without the records' times.", "Give --times for the same side.")
    for option in _COMPANIONS:
        wanted = "records" if option == "times" else "a sample"
        suited = [side for side, scheme in schemes.items() if (scheme is Sample) != (option == "times")]
        if not extras[option]:
            continue
        if not suited:
            raise DataError(f"--{option} is for {wanted}.", "Leave it out, or change --data.")
        example = f"--{option} {suited[0]}=COLUMN"
        if extras[option].keys() - suited:
            raise DataError(f"--{option} is for {wanted}, so it suits only the {suited[0]}.", f"Write {example}.")
        is_bare = any(_split(text, "=")[0] is None for text in getattr(given, option))
        if is_bare and len(schemes) == 2 and given.group is None:
            raise DataError(f"Say which side --{option} belongs to, as in {example}.")


def _read(given: Namespace, columns: Mapping[str, str], extras: Mapping[str, Mapping[str, str]]) -> dict[str, Column]:
    def read(names: Sequence[str], companions: Mapping[str, Any]) -> dict[str, Column]:
        settings = {option: getattr(given, option) for option in ("group", "value", "sheet", "decimal", "encoding")}
        return read_columns(given.file, names, **settings, **companions)

    if given.group is None:
        paired = {option: {columns[side]: name for side, name in extras[option].items()} for option in _COMPANIONS}
        return read(list(columns.values()), {option: pairs or None for option, pairs in paired.items()})
    own = {name: {option: extras[option].get(side) for option in _COMPANIONS} for side, name in columns.items()}
    first, *others = own.values()
    if all(other == first for other in others):
        return read(list(own), first)
    # The reader gives every group of a long table the same companions.
    return {name: read([name], companions)[name] for name, companions in own.items()}


def _population(name: str, column: Column, scheme: Any, extract: bool, length: str | None) -> Population:
    if scheme is Sample:
        return Population(name, Sample(column.values, column.censored, column.counts), None)
    if extract:
        return Population(name, scheme.from_series(column.values), column.values)
    trials = None if length is None else _number(length, "--length")
    return Population(name, scheme(column.values, times=column.times, length=trials), None)


def _number(text: str, what: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DataError(f"{what} must be a number, with a point as its decimal mark; got {shown(text)}.") from None


def _settings(given: Namespace) -> dict[str | None, dict[str, float | None]]:
    """Parameters from --known and --free, by side; under None, those for both."""
    entries: list[tuple[str, float | None]] = [(name, None) for name in given.free]
    for text in given.known:
        name, found, value = text.partition("=")
        if not found:
            raise DataError(f"--known takes NAME=VALUE, such as shape=2; got {shown(text)}.")
        entries.append((name, _number(value, f"--known {name}")))
    settings: dict[str | None, dict[str, float | None]] = {None: {}}
    for name, setting in entries:
        side, parameter = _split(name.strip().lower(), ".")
        if not any(parameter in kind.accepted_parameters() for kind in FAMILIES.values()):
            usual = "rate, shape, scale or loc"
            cause = f"There is no parameter {shown(parameter)}."
            raise DataError(cause, f"Give --known or --free one such as {usual}.")
        if parameter in settings.setdefault(side, {}):
            raise DataError(f"{shown(name)} is set twice by --known or --free.", "Set it once.")
        settings[side][parameter] = setting
    return settings


def read_family(given: Namespace) -> Choice:
    names, settings = _by_side(given, "family", required=True), _settings(given)
    if any("," in name for name in names.values()):
        raise DataError("jaxrec fit takes one family.", "To rank several, use jaxrec compare.")
    is_pair = any(_split(text, "=")[0] for text in given.family)
    if not is_pair and (own := [side for side in settings if side is not None]):
        apart = Action.TWO_FAMILIES() if len(names) == 2 else ""
        raise DataError("There is one family for all the data.", f"leave out '{own[0]}.'", apart)
    families = [
        look_up(name, FAMILIES, "--family")(**settings[None] | settings.get(side, {})) for side, name in names.items()
    ]
    return tuple(families) if is_pair else families[0]


def read_candidates(given: Namespace) -> list[Family]:
    """The families to rank. A setting goes to those that have its parameter."""
    names = [name for text in given.family or USUAL_FAMILIES for name in text.split(",")]
    settings = _settings(given)
    if len(settings) > 1 or any(_split(name, "=")[0] for name in names):
        raise DataError("jaxrec compare fits each family to both sides.", "Leave out the side, or use jaxrec fit.")
    kinds = list(dict.fromkeys(look_up(name, FAMILIES, "--family") for name in names))
    if unused := settings[None].keys() - {name for kind in kinds for name in kind.accepted_parameters()}:
        raise DataError(f"None of these families has a parameter {shown(min(unused))}.", "Correct --known or --free.")
    common = settings[None]
    return [kind(**{name: common[name] for name in common.keys() & kind.accepted_parameters()}) for kind in kinds]
