"""From the command's options to the quantities wanted, and the kind of interval."""

from argparse import Namespace

from jaxrec.cli import causes, depends, sides
from jaxrec.cli.inputs import Populations
from jaxrec.cli.names import look_up
from jaxrec.covariates.table import Covariates
from jaxrec.data.units import covariates_of
from jaxrec.errors import DataError
from jaxrec.report.answers import CREDIBLE, METHODS, Conditions, Question
from jaxrec.results.conditions import stating
from jaxrec.results.findings import MEDIAN, RELIABILITY, Request, under


def read_questions(given: Namespace) -> list[Question]:
    kinds = {one.name == "strength_factor" for one in given.questions}
    if "lifetime" in sides.columns(given):
        if True in kinds:
            raise DataError(
                "--target-reliability is for a strength and a stress.", "Name them, in place of --lifetime."
            )
        return list(given.questions)
    if False in kinds or given.acceleration_factor:
        flags = (
            "--quantile, --survival, --return-period, --mean, --remaining-life, --forecast and --acceleration-factor"
        )
        raise DataError(f"{flags} are for one population.", "Name its column with --lifetime.")
    return [*given.questions, RELIABILITY] if kinds else []


def placed(
    given: Namespace, asked: list[Question], stated: list[Conditions], populations: Populations
) -> list[Question]:
    """The questions at each set of conditions and without any causes that are removed, and any acceleration factors."""
    tested = depends.conditions(given, _tables(populations), given.acceleration_factor, "--acceleration-factor")
    if tested and not stated:
        raise DataError("--acceleration-factor compares a test with use.", "Give the conditions of use with --at.")
    if removed := causes.removed(given, populations):
        asked = [one._replace(without=removed) for one in asked or [MEDIAN]]
    asked = asked or ([MEDIAN] if tested else [])
    # Each running unit has conditions of its own.
    forecasts = [one for one in asked if one.name == "forecast"]
    factors = [Question("acceleration_factor", against=one) for one in tested]
    found = under([one for one in asked if one not in forecasts] + factors, stated)
    return found + forecasts if stated else asked


def _tables(populations: Populations) -> list[Covariates | None]:
    return [covariates_of(one.data) for one in populations.values()]


def read_conditions(given: Namespace, populations: Populations) -> list[Conditions]:
    """The conditions of each --at. A quantity that was asked for needs some, if the model has covariates."""
    found = depends.conditions(given, _tables(populations), given.at or [""] * bool(given.by), "--at")
    columns = tuple(dict.fromkeys(name for side in populations for name in depends.columns(given, side).values()))
    if (asked := [one for one in given.questions if one.name != "forecast"]) and columns and not found:
        raise DataError(f"In this model {asked[0].label} depends on {' and '.join(columns)}.", stating(columns))
    return found


def read_request(given: Namespace, is_bayesian: bool = False) -> Request:
    names = {name.replace("_", "-"): name for name in ("auto", *METHODS)}
    method = look_up(given.method.replace("r*", "rstar"), names, "--method")
    if method != "auto" and (method in CREDIBLE) != is_bayesian:
        if is_bayesian:
            raise DataError("With --bayes, --method is equal-tailed or hpd.", "Leave out one of the two.")
        raise DataError(f"--method {given.method} is for a posterior.", "Use it with jaxrec fit --bayes.")
    if method == "hpd" and given.side != "two-sided":
        raise DataError("The shortest interval has two sides.", "Leave out --side or --method.")
    return Request(given.level, given.side, method)
