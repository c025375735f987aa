"""Distributions, ranges and priors as they are written on the command line. They are parsed, never evaluated."""

import math
import re
from typing import Any

from jaxrec.cli.names import FAMILIES, look_up
from jaxrec.errors import DataError, shown
from jaxrec.families.base import Family
from jaxrec.families.parameters import Between
from jaxrec.families.traits import Traits

PRIORS = {
    "beta": ("Beta", "concentration1", "concentration0"),
    "exponential": ("Exponential", "rate"),
    "gamma": ("Gamma", "concentration", "rate"),
    "half-cauchy": ("HalfCauchy", "scale"),
    "half-normal": ("HalfNormal", "scale"),
    "inverse-gamma": ("InverseGamma", "concentration", "rate"),
    "log-normal": ("LogNormal", "loc", "scale"),
    "log-uniform": ("LogUniform", "low", "high"),
    "normal": ("Normal", "loc", "scale"),
    "uniform": ("Uniform", "low", "high"),
    "weibull": ("Weibull", "scale", "concentration"),
}
"""For each prior's name, NumPyro's class and its arguments in order."""
_CALL = re.compile(r"\s*([A-Za-z][\w -]*?)\s*\(([^()]*)\)\s*")
_PRIOR = re.compile(r"(.+?)\s*=(\s*[A-Za-z][\w -]*\([^()]*\)\s*)")


def as_number(text: str, what: str) -> float:
    try:
        return float(text.replace("\u2212", "-"))
    except ValueError:
        raise DataError(f"{what} must be a number, with a point as its decimal mark; got {shown(text)}.") from None


def as_whole(text: str, flag: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise DataError(f"{flag} must be a whole number of at least 1; got {shown(text)}.")
    return int(text)


def _call(text: str, flag: str, example: str) -> tuple[str, list[float], dict[str, float]]:
    """Parse text such as "gamma(2, rate=1)" into its name, its positional numbers and its named ones."""
    if not (found := _CALL.fullmatch(text)):
        raise DataError(f"{flag} cannot read {shown(text)}.", f'Write it as in "{example}".')
    positional: list[float] = []
    named: dict[str, float] = {}
    for argument in filter(None, map(str.strip, found[2].split(","))):
        name, is_named, value = argument.rpartition("=")
        if (name := name.strip().lower()) in named or (named and not is_named):
            cause = f"{flag} {shown(text)} gives a value twice, or one with no name after one with a name."
            raise DataError(cause, f'Write it as in "{example}", with no commas inside a number.')
        if is_named:
            named[name] = as_number(value.strip(), f"In {flag}, {shown(name)}")
        else:
            positional.append(as_number(value, f"In {flag}, each value"))
    return found[1], positional, named


def known_side(text: str, flag: str) -> Family | float:
    """Parse a known stress or strength: a number, or a distribution with every parameter given."""
    example = "normal(loc=12000, scale=1200)"
    if not re.search("[(A-DF-Za-df-z]", text):
        return as_number(text, flag)
    name, positional, named = _call(text, flag, example)
    kind = look_up(name, FAMILIES, f"{flag} family")
    names = f"Its parameters are: {', '.join(Traits(kind).accepted_parameters())}."
    if positional:
        # SciPy, R and spreadsheets order them differently.
        raise DataError(f'{flag} needs the name of each parameter, as in "{example}".', names)
    law: Family = kind(**named)
    if Traits(law).unknown_names:
        raise DataError(f"{flag} needs every parameter, and lacks {' and '.join(Traits(law).unknown_names)}.", names)
    return law


def setting(text: str, flag: str) -> float | Between:
    """Parse a parameter's value, or its range such as "between(1, 4)"."""
    if "(" not in text:
        return as_number(text, flag)
    name, positional, named = _call(text, flag, "between(1, 4)")
    if name.lower() != "between" or len(positional) != 2 or named:
        raise DataError(f'{flag} takes a number, or a range such as "between(1, 4)"; got {shown(text)}.')
    return Between(*positional)


def priors(texts: list[str]) -> dict[str, Any] | str:
    if [text.strip().lower() for text in texts] == ["jeffreys"]:
        return "jeffreys"
    found: dict[str, Any] = {}
    for text in texts:
        # A coefficient's name may have brackets of its own, as mu.log(volts) has.
        parameter, law = match.groups() if (match := _PRIOR.fullmatch(text)) else text.partition("=")[::2]
        if "=" not in text or ("(" in parameter and not match):
            raise DataError(
                f'--prior takes NAME=DISTRIBUTION, such as "shape=gamma(2, 1)", or jeffreys alone; got {shown(text)}.'
            )
        if (parameter := parameter.strip().lower()) in found:
            raise DataError(f"--prior is given twice for {shown(parameter)}.", "Give it once.")
        found[parameter] = _prior(law)
    return found


def _prior(text: str) -> Any:
    import numpyro.distributions as dist

    name, positional, named = _call(text, "--prior", "shape=gamma(2, 1)")
    kind, *arguments = look_up(name, PRIORS, "--prior distribution")
    named = {"concentration" if key == "shape" else key: value for key, value in named.items()}
    values = dict(zip(arguments, positional, strict=False)) | named
    takes = f"{name}({', '.join(arguments)})"
    if len(positional) + len(named) != len(arguments) or set(values) != set(arguments):
        raise DataError(f"--prior cannot read {shown(text)}.", f"Give {takes}.")
    try:
        if not all(map(math.isfinite, values.values())) or values.get("low", 0) >= values.get("high", 1):
            raise ValueError(text)
        return getattr(dist, kind)(**values, validate_args=True)
    except ValueError:
        raise DataError(f"--prior {shown(text)} has a value outside its range.", f"Check it against {takes}.") from None
