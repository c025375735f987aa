"""The words that engineers use for a family and its parameters, which reports print and users may type."""

from collections.abc import Mapping
from typing import Any

from jaxrec.errors import DataError
from jaxrec.families.traits import Traits

MU_AND_SIGMA = {"mu": "loc", "sigma": "scale"}


def variant_of(family: Any) -> str:
    """The `variant` of a family, or those of a mixture's components. It is empty where there is no other such law."""
    return " and ".join(
        dict.fromkeys(filter(None, (Traits(part).words.variant for _, part in Traits(family).mixture_parts)))
    )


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
    names: dict[str, str] = {}
    for name in values:
        if (first := names.setdefault(own_name(family, name), name)) != name:
            raise DataError(f"{first} and {name} are two names of one parameter.", "Give only one of them.")
    return {own: values[name] for own, name in names.items()}
