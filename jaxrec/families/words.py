"""The words that engineers use for a family and its parameters, which reports print and users may type."""

import math
from collections.abc import Mapping
from typing import Any, cast

from jaxrec.errors import DataError, warn
from jaxrec.families.parameters import Declared, checked
from jaxrec.families.traits import Traits, plain_parts
from jaxrec.numerics.arrays import Array, is_concrete, is_number

_LIKE_PERCENT = 2
MU_AND_SIGMA = {"mu": "loc", "sigma": "scale"}


def variant_of(family: Any) -> str:
    """The `variant` of a family, or those of a mixture's components. It is empty where there is no other such law."""
    return " and ".join(dict.fromkeys(filter(None, (Traits(part).words.variant for part in plain_parts(family)))))


def name_of(family: Any) -> str:
    """A family as reports show it: its class, with any parameters that were given."""
    return repr(family).replace("()", "")


def synonyms_of(family: Any) -> dict[str, str]:
    """The other names of the parameters of a family or its class. A parameter's own name is never one."""
    accepted, pairs = Traits(family).accepted_parameters(), {"location": "loc", **Traits(family).words.synonyms}.items()
    return {other: own for other, own in pairs if own in accepted and other not in accepted}


def own_name(family: Any, name: str) -> str:
    """A name such as "beta", "first.beta" or "eta.log(volts)", with the parameter's own in place of a synonym."""
    first, dot, rest = name.partition(".")
    if any(one.startswith(f"{first}.") for one in Traits(family).accepted_parameters()) and rest:
        return first + dot + own_name(Traits(family).part_for(name)[0], rest)
    return synonyms_of(family).get(first, first) + dot + rest


def under_own_names(family: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Values for a family's parameters, with each synonym replaced."""
    if "cv" in values and "cv" not in Traits(family).accepted_parameters():
        return _from_moments(family, values)
    names: dict[str, str] = {}
    for name in values:
        if (first := names.setdefault(own_name(family, name), name)) != name:
            raise DataError(f"{first} and {name} are two names of one parameter.", "Give only one of them.")
    return {own: values[name] for own, name in names.items()}


def _from_moments(family: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters for a mean and a coefficient of variation, which is the standard deviation over the mean."""
    name = type(family).__name__
    if values.keys() != {"mean", "cv"} or not all(map(is_number, values.values())):
        raise DataError(f"With cv, {name} takes a mean and nothing else, and both are numbers.", "Give mean and cv.")
    mean, cv = (cast(Array, checked(name, one, values[one], Declared(None, 0.0, math.inf))) for one in ("mean", "cv"))
    if is_concrete(cv) and cv > _LIKE_PERCENT:
        warn(f"A cv of {cv:g} makes the standard deviation {cv:g} times the mean.", f"For {cv:g}%, give {cv / 100:g}.")
    if not (found := Traits(family).from_moments(mean, cv)):
        cause = f"{name} cannot be given by its mean and cv."
        raise DataError(cause, "give its parameters", "use the normal, lognormal, Weibull, gamma or Gumbel family")
    return found
