"""What a model of the second grid is, and the quantities that are asked of it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jaxrec as rec
from experiments.calibration.observing import Observer
from experiments.calibration.truths import Pair
from jaxrec.families.traits import Traits

RECORDS, UNITS, MORE_UNITS = (3, 5, 10), (3, 5, 10, 30), (5, 10, 30)


class Target(NamedTuple):
    """A quantity: how to ask a fit for it, given the true laws, and its true value."""

    of: Callable[..., Any]
    truth: Callable[..., Any]


def survival(share: float) -> dict[str, Target]:
    return {f"survival {share:g}": Target(lambda fit, law: fit.survival(law.isf(share)), lambda law: share)}


def quantile(share: float) -> dict[str, Target]:
    return {f"quantile {share:g}": Target(lambda fit, law: fit.quantile(share), lambda law: law.ppf(share))}


def parameter(name: str) -> dict[str, Target]:
    """Of the one population, or shared by both."""
    return {name: Target(lambda fit, *laws: fit.parameter(name), lambda law, *_: getattr(*Traits(law).part_for(name)))}


def return_level(period: float) -> dict[str, Target]:
    return {
        f"return level {period:g}": Target(lambda fit, law: fit.return_level(period), lambda law: law.isf(1 / period))
    }


def mean_life(truth: float) -> dict[str, Target]:
    return {"mean life": Target(lambda fit, law: fit.mean_life, lambda law: truth)}


def remaining_life(share: float, truth: float) -> dict[str, Target]:
    """At the age by which this share has failed."""
    return {"remaining life": Target(lambda fit, law: fit.remaining_life(law.ppf(share)), lambda law: truth)}


def hazard(share: float) -> dict[str, Target]:
    target = Target(lambda fit, law: fit.hazard(law.ppf(share)), lambda law: law.hazard(law.ppf(share)))
    return {f"hazard at {share:g}": target}


GIVEN = {"survival given": Target(lambda fit, law: fit.survival(law.isf(0.3), given=law.isf(0.6)), lambda law: 0.5)}
R = {"R": Target(lambda fit, *laws: fit.reliability, lambda one, other: rec.reliability(strength=one, stress=other))}


class Case(NamedTuple):
    """One model, observed at several sizes. Several `observers` of one population are pooled."""

    design: str
    name: str
    family: Any
    truth: rec.Family | Pair
    observers: tuple[Observer, ...]
    targets: dict[str, Target]
    sizes: tuple[int, ...] = UNITS
    reliabilities: tuple[float, ...] = (0.5, 0.9, 0.99)
    kind: str = "regular"
    """Or "threshold" or "limit", which may warn instead of holding the band; or "restricted", which may exceed it."""
    is_discrete: bool = False
    """Whether a fixed end time makes the problem discrete."""
    share: float = 1.0
    """Of the experiment's replications, for a model whose intervals are costly."""
    shared: list[str] | None = None
    """By default, what the papers share."""
    known: str | None = None
    """The side that the model is given, and that has no observer."""
