"""True distributions with a wanted R."""

import math
from collections.abc import Callable
from typing import Any

from scipy.optimize import brentq

import jaxrec as rec

Pair = Callable[[float], dict[str, Any]]
"""A strength and a stress, as a function of a shift that moves them apart."""


def one_family(family: Any, **values: float) -> Pair:
    """Their rates have the geometric mean 2, or their locations the mean 0."""
    first = next(iter(family(**values).parameters))

    def pair(shift: float) -> dict[str, Any]:
        one, other = (2 * math.exp(shift), 2 * math.exp(-shift)) if first == "rate" else (shift, -shift)
        return {"strength": family(**values, **{first: one}), "stress": family(**values, **{first: other})}

    return pair


def against(strength: Callable[[float], rec.Family], stress: rec.Family | float) -> Pair:
    """A fixed stress, and a strength that is a function of a positive number."""
    return lambda shift: {"strength": strength(math.exp(shift)), "stress": stress}


def with_reliability(pair: Pair, reliability: float) -> dict[str, Any]:
    return pair(brentq(lambda shift: rec.reliability(**pair(shift)) - reliability, -5, 5, xtol=1e-12))
