"""From the command's options to data sets, and to a model of them."""

import itertools
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from jaxrec.cli import depends, laws, sides
from jaxrec.cli.families import read_copulas, read_shared
from jaxrec.cli.names import SCHEMES, look_up
from jaxrec.data.peaks import Peaks
from jaxrec.data.records import Records
from jaxrec.data.sample import Sample
from jaxrec.data.series import TIME
from jaxrec.errors import DataError, Problem, collecting, shown, warn
from jaxrec.files.cells import name_key
from jaxrec.files.columns import Settings, read
from jaxrec.files.schemes import Design, origin_of
from jaxrec.models.lifetime import Lifetime
from jaxrec.models.stress_strength import StressStrength
from jaxrec.results.origin import Origin, Origins

_FOR_SAMPLES = ("censored", "failed", "running", "until", "entry", "counts", "cause", "removed")
_COMPANIONS = (*_FOR_SAMPLES, "times")
_OPTIONS = {
    "a sample": (Sample, _FOR_SAMPLES),
    "records": (Records, ("times", "k", "length")),
    "peaks": (Peaks, ("threshold", "periods", "gap")),
}
"""Each kind of data, with its class and the options that are for it alone."""


Populations = dict[str, Origin]
"""The data sets by side: "strength" and "stress", less any that is known; or "lifetime"."""


def by_position(populations: Populations) -> Origins:
    return {int(side == "stress"): one for side, one in populations.items()}


def model_of(
    given: Namespace, populations: Populations, family: Any, shared: Any, copula: Any
) -> StressStrength | Lifetime:
    if "lifetime" in populations:
        return Lifetime(populations["lifetime"].data, family)
    both: dict[str, Any] = {side: one.data for side, one in populations.items()} | sides.known(given)
    return StressStrength(**both, family=family, shared=shared, copula=copula)


def read_populations(given: Namespace, notes: list[Problem]) -> Populations:
    columns, names = sides.columns(given), sides.by_side(given, "data")
    names = {side: names.get(side, "sample") for side in columns}
    schemes = {side: look_up(name, SCHEMES, "--data") for side, name in names.items()}
    extras = {option: sides.by_side(given, option) for _, own in _OPTIONS.values() for option in own}
    _check_design(given, schemes, extras)
    # A mistake in a known side or in --shared should be refused before a long wait for the file.
    sides.known(given), read_shared(given), read_copulas(given)
    own = {side: {option: values[side] for option, values in extras.items() if side in values} for side in columns}
    # The numbers removed are read as counts are.
    companions = {
        columns[side]: {role.replace("removed", "counts"): one for role, one in options.items() if role in _COMPANIONS}
        | _covariate_columns(given, side, schemes[side], options)
        for side, options in own.items()
    }
    settings = Settings(*(getattr(given, name) for name in Settings._fields))
    readings, remarks = read(given.file, companions, settings, are_pairs=given.paired is not None)
    notes += remarks
    populations = {}
    for side, name in columns.items():
        where = f"{'Column' if given.group is None else 'Group'} {shown(name)}"
        warnings: list[Problem] = []
        depends.check_rows(given, side, readings[name])
        try:
            with collecting(warnings):
                scheme = schemes[side] if given.paired or side in sides.by_side(given, "data") else None
                origin = origin_of(readings[name], scheme, _design(given, side, own[side]), notes)
        except DataError as error:
            raise DataError(error.problem.at(where)) from None
        finally:
            for warning in warnings:
                warn(warning.at(where))
        populations[side] = origin._replace(column=name)
    return populations


def _covariate_columns(given: Namespace, side: str, scheme: type, options: Mapping[str, str]) -> dict[str, str]:
    """The covariates to read for one side, by role. Records have some that are no column of the file."""
    wanted = depends.columns(given, side)
    if wanted and "removed" in options:
        raise DataError("--removed is for units that are alike.", "List the withdrawn ones in rows, with --censored.")
    if wanted and scheme is Peaks:
        raise DataError("--depends is not for peaks.", "For a trend, fit each period's maximum with --data sample.")
    if scheme is Sample or not wanted:
        return wanted
    wanted = {role: name for role, name in wanted.items() if name != TIME}
    if given.extract:
        return wanted
    if "times" not in options:
        raise DataError("With --depends, records need their times.", "give --times and --length", "use --extract")
    if others := [name for name in wanted.values() if name_key(name) != name_key(options["times"])]:
        cause = f"{shown(others[0])} is known only for the records, but a formula needs it for every trial."
        raise DataError(cause, "use --depends time", "give the whole series, with --extract")
    return {}


def _check_design(given: Namespace, schemes: Mapping[str, type], extras: Mapping[str, Mapping[str, str]]) -> None:
    if (given.cause or given.by) and ("lifetime" not in schemes or schemes["lifetime"] is not Sample):
        raise DataError(f"--{'cause' if given.cause else 'by'} is for one sample.", "Name its column with --lifetime.")
    if given.cause and (given.by or given.depends):
        raise DataError(
            "Competing causes cannot depend on a column.", "Fit each group or level from a file of its own."
        )
    if given.without and not given.cause:
        raise DataError("--without names a cause to remove.", "Name the column of causes with --cause.")
    if given.extract and all(scheme is Sample for scheme in schemes.values()):
        raise DataError(
            "--extract finds records or peaks.", "Leave it out, or use --data upper-records, lower-records or peaks."
        )
    if given.stopped_at_failure and Sample not in schemes.values():
        raise DataError("--stopped-at-failure is for a sample.", "Leave it out, or change --data.")
    if given.extract and extras["times"]:
        cause = "--times is for a column of records, and --extract for a whole series."
        raise DataError(cause, "Use one of them: with --extract, --keep-times keeps the times.")
    if given.keep_times and not (given.extract and any(issubclass(one, Records) for one in schemes.values())):
        raise DataError("--keep-times goes with --extract, for records.", "For a column of records, give --times.")
    if extras["gap"] and not given.extract:
        raise DataError("--gap goes with --extract.", "Leave it out if the column lists only the peaks.")
    for side, option in itertools.product(schemes, ("threshold", "periods")):
        if schemes[side] is Peaks and side not in extras[option]:
            example = "--threshold 30 --periods 48, for all the peaks over 30 in 48 years"
            raise DataError(f"--data peaks needs --{option}.", f"Give both, as in {example}.")
    if extras["length"].keys() - extras["times"].keys():
        raise DataError("--length tells nothing without the records' times.", "Give --times for the same side.")
    for option in _FOR_SAMPLES[:-1]:
        if extras["removed"].keys() & extras[option].keys():
            raise DataError(f"--removed lists failures only, so it does not go with --{option}.", "Leave one out.")
    for wanted, (kind, options) in _OPTIONS.items():
        suited = [side for side, scheme in schemes.items() if issubclass(scheme, kind)]
        for option in (option for option in options if extras[option] and option != "length"):
            _check_sides(given, option, wanted, suited, extras[option])


def _check_sides(given: Namespace, option: str, wanted: str, suited: list[str], values: Mapping[str, str]) -> None:
    """Refuse an option unless it is given to just the sides whose data are of the `wanted` kind."""
    if not suited:
        raise DataError(f"--{option} is for {wanted}.", "Leave it out, or change --data.")
    example = f"--{option} {suited[0]}={'COLUMN' if option in _COMPANIONS else 'N'}"
    if values.keys() - suited:
        raise DataError(f"--{option} is for {wanted}, so it suits only the {suited[0]}.", f"Write {example}.")
    is_bare = any(sides.split(text, "=")[0] is None for text in getattr(given, option))
    is_apart = len(sides.columns(given)) == 2 and given.group is None and not given.paired
    if is_bare and is_apart and option in _COMPANIONS:
        raise DataError(f"Say which side --{option} belongs to, as in {example}.")


def _design(given: Namespace, side: str, options: Mapping[str, str]) -> Design:
    numbers: dict[str, Any] = {
        name: (laws.as_whole if name in ("k", "gap") else laws.as_number)(text, f"--{name}")
        for name, text in options.items()
        if name not in _COMPANIONS
    }
    covariates = list(depends.columns(given, side).values())
    if numbers.get("k", 1) > 1 and covariates:
        raise DataError("--depends can be used only with ordinary records.", "Leave it out, or --k.")
    flags = {name: getattr(given, name) for name in ("extract", "keep_times", "stopped_at_failure")}
    return Design(**numbers, **flags, is_progressive="removed" in options, covariates=covariates)
