"""The models of the second grid. No two become the same by a change of variable."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jaxrec as rec
from experiments.calibration.observing import (
    Observer,
    censored_at_random,
    complete,
    entered_late,
    inspected,
    inspected_after_entry,
    inspected_at_random,
    progressive,
    records,
    rounded,
    stopped_at_failure,
    stopped_at_time,
)
from experiments.calibration.truths import Pair, against, one_family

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
    return {name: Target(lambda fit, *laws: fit.parameter(name), lambda law, *_: getattr(*law.part_for(name)))}


def return_level(period: float) -> dict[str, Target]:
    return {
        f"return level {period:g}": Target(lambda fit, law: fit.return_level(period), lambda law: law.isf(1 / period))
    }


def mean_life(truth: float) -> dict[str, Target]:
    return {"mean life": Target(lambda fit, law: fit.mean_life, lambda law: truth)}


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
    known: str | None = None
    """The side that the model is given, and that has no observer."""


_WEIBULL, _NORMAL, _LOGNORMAL = rec.Weibull(shape=2, scale=1), rec.Normal(loc=0, scale=1), rec.LogNormal(mu=0, sigma=1)
_WEIBULLS = one_family(rec.Weibull, shape=2)
# A survival is covered just when the quantile at the same point is, so the two are taken at different points.
_CURVE, _B10, _HALF = (
    survival(0.5) | quantile(0.1),
    quantile(0.1) | parameter("shape"),
    survival(0.5) | parameter("shape"),
)
_UPPER, _LOWER = records(rec.UpperRecords), records(rec.LowerRecords)
_UPPER_TIMED, _LOWER_TIMED = records(rec.UpperRecords, times=True), records(rec.LowerRecords, times=True)
_HALF_FAIL, _SHIFTED = censored_at_random(0.5), rec.Exponential(loc=None)
_PARETO, _CHEN = rec.ParetoI(rate=2, scale=1), rec.Chen(rate=1, shape=1)
_TWO_FAMILIES: dict[str, Any] = {"reliabilities": (0.5, 0.9), "share": 0.5}
_WARNS: dict[str, Any] = {"reliabilities": (0.9,), "share": 0.125}
_MANY: dict[str, Any] = {"kind": "limit", "share": 0.5}
_GAMMA, _INSPECTED = rec.Gamma(shape=2, scale=1), inspected(0.15, 0.3, 0.45, 0.6)
_MIXED = rec.Mixture(rec.Weibull(shape=1.5, scale=1), rec.Weibull(shape=5, scale=6), weight=0.3)

# fmt: off
CASES = [
    Case("records with times", "two Weibulls, upper", rec.Weibull(), _WEIBULLS, (_UPPER_TIMED,) * 2, R, RECORDS),
    Case("records with times", "Weibull, lower", rec.Weibull(), _WEIBULL, (_LOWER_TIMED,), _B10, RECORDS),
    Case("records with times", "normal, upper", rec.Normal(), _NORMAL, (_UPPER_TIMED,), survival(0.9), RECORDS),
    Case("k-records", "Chen, upper, k = 2", rec.Chen(), _CHEN, (records(rec.UpperRecords, 2),), _CURVE),
    Case("k-records", "Weibull, lower, k = 3", rec.Weibull(), _WEIBULL, (records(rec.LowerRecords, 3),), _HALF),
    Case("k-records", "two lognormals, upper, k = 2", rec.LogNormal(), one_family(rec.LogNormal, sigma=1),
         (records(rec.UpperRecords, 2),) * 2, R),
    Case("k-records", "Gumbel, upper, k = 1", rec.Gumbel(), rec.Gumbel(loc=0, scale=1), (_UPPER,),
         survival(0.5) | quantile(0.99), RECORDS),
    Case("complete samples", "Weibull", rec.Weibull(), _WEIBULL, (complete,), _CURVE | _B10),
    Case("complete samples", "normal", rec.Normal(), _NORMAL, (complete,), quantile(0.1) | parameter("loc")),
    Case("complete samples", "two Weibulls", rec.Weibull(), _WEIBULLS, (complete,) * 2, R),
    Case("stopped at a failure", "Weibull, 30% fail", rec.Weibull(), _WEIBULL, (stopped_at_failure(0.3),), _HALF),
    Case("stopped at a failure", "lognormal, half fail", rec.LogNormal(), _LOGNORMAL, (stopped_at_failure(0.5),),
         quantile(0.1)),
    Case("stopped at a time", "Weibull, 25% fail", rec.Weibull(), _WEIBULL, (stopped_at_time(0.25),), _CURVE | _B10,
         is_discrete=True),
    Case("stopped at a time", "lognormal, half fail", rec.LogNormal(), _LOGNORMAL, (stopped_at_time(0.5),),
         survival(0.25) | parameter("sigma"), is_discrete=True),
    Case("stopped at a time", "exponential, 25% fail", rec.Exponential(), rec.Exponential(rate=1),
         (stopped_at_time(0.25),), survival(0.9), is_discrete=True),
    Case("stopped at a time", "two Weibulls, half fail", rec.Weibull(), _WEIBULLS, (stopped_at_time(0.5),) * 2, R,
         is_discrete=True),
    Case("censored at random", "Weibull, half fail", rec.Weibull(), _WEIBULL, (_HALF_FAIL,), _B10, (3, 4, 10, 30)),
    Case("censored at random", "lognormal, 25% fail", rec.LogNormal(), _LOGNORMAL, (censored_at_random(0.25),),
         survival(0.9)),
    Case("censored at random", "two Weibulls, 2 in 3 fail", rec.Weibull(), _WEIBULLS, (censored_at_random(2 / 3),) * 2,
         R, (3, 4, 10, 30)),
    Case("mixed schemes", "Weibull records against a censored sample", rec.Weibull(), _WEIBULLS, (_UPPER, _HALF_FAIL),
         R, RECORDS),
    Case("mixed schemes", "Weibull, lower records pooled with a sample", rec.Weibull(), _WEIBULL, (_LOWER, complete),
         quantile(0.1), RECORDS),
    Case("mixed schemes", "power function of known scale, records against a sample", rec.PowerFunction(scale=1),
         one_family(rec.PowerFunction, scale=1), (_UPPER, complete), R, RECORDS),
    Case("two families", "Weibulls of two shapes, upper records", (rec.Weibull(), rec.Weibull()),
         against(lambda size: rec.Weibull(shape=3, scale=size), rec.Weibull(shape=1.5, scale=1)), (_UPPER,) * 2, R,
         RECORDS, **_TWO_FAMILIES),
    Case("two families", "Weibull against normal, samples", (rec.Weibull(), rec.Normal()),
         against(lambda size: rec.Weibull(shape=6, scale=size), rec.Normal(loc=1, scale=0.15)), (complete,) * 2, R,
         (3, 10, 30), **_TWO_FAMILIES),
    Case("two families", "Weibull against a normal that reaches below 0, upper records", (rec.Weibull(), rec.Normal()),
         against(lambda size: rec.Weibull(shape=1.2, scale=size), rec.Normal(loc=1, scale=0.7)), (_UPPER,) * 2, R,
         RECORDS, **_TWO_FAMILIES),
    Case("two families", "normals of two scales, a stopped sample against records", (rec.Normal(), rec.Normal()),
         against(lambda size: rec.Normal(loc=3 * math.log(size), scale=2), _NORMAL), (stopped_at_failure(0.5), _UPPER),
         R, RECORDS, **_TWO_FAMILIES),
    Case("thresholds", "Pareto I, sample", rec.ParetoI(), _PARETO, (complete,),
         survival(1.1**-2) | quantile(0.5) | parameter("scale") | parameter("rate"), (3, 8, 30), kind="threshold",
         share=0.5),
    Case("thresholds", "two exponentials, upper records", (_SHIFTED, _SHIFTED),
         against(lambda size: rec.Exponential(scale=1, loc=math.log(size)), rec.Exponential(scale=0.7)), (_UPPER,) * 2,
         R, RECORDS, kind="threshold", **_TWO_FAMILIES),
    Case("thresholds", "Pareto I against an exponential, samples", (rec.ParetoI(), _SHIFTED),
         against(lambda size: rec.ParetoI(rate=4, scale=size), rec.Exponential(scale=0.5, loc=0.5)), (complete,) * 2,
         R, (3, 10), (0.9,), kind="threshold", share=0.25),
    Case("thresholds", "two exponentials with one loc, samples", _SHIFTED, one_family(rec.Exponential, loc=1),
         (complete,) * 2, R | parameter("loc"), (3, 10, 30), (0.9,), kind="threshold", share=0.5),
    Case("thresholds", "exponential, stopped at a time", _SHIFTED, rec.Exponential(rate=1, loc=1),
         (stopped_at_time(0.5),), quantile(0.1) | parameter("rate"), MORE_UNITS, kind="threshold", share=0.25),
    Case("thresholds", "Pareto I, lower records", rec.ParetoI(), _PARETO, (_LOWER,), survival(0.9) | parameter("scale"),
         RECORDS, kind="threshold", **_WARNS),
    Case("thresholds", "power function, records against a sample", rec.PowerFunction(),
         one_family(rec.PowerFunction, scale=1), (_UPPER, complete), R, RECORDS, kind="threshold"),
    Case("three-parameter Weibull", "shape 2, sample", rec.Weibull(loc=None), rec.Weibull(shape=2, scale=1, loc=1),
         (complete,), survival(0.99) | quantile(0.1), MORE_UNITS, kind="threshold", **_WARNS),
    Case("simpler limits", "exponentiated Weibull, sample", rec.ExponentiatedWeibull(),
         rec.ExponentiatedWeibull(rate=2, shape=2), (complete,), survival(0.5), kind="limit"),
    Case("simpler limits", "Burr XII, upper records", rec.BurrXII(), rec.BurrXII(rate=2, shape=2), (_UPPER,),
         survival(0.9), RECORDS, kind="limit", share=0.5),
    Case("simpler limits", "two Gompertz, upper records", rec.Gompertz(), one_family(rec.Gompertz, shape=1),
         (_UPPER,) * 2, R, RECORDS, kind="limit"),
    Case("simpler limits", "Gompertz, sample", rec.Gompertz(), rec.Gompertz(rate=0.5, shape=1), (complete,),
         quantile(0.1), kind="limit", share=0.5),
    Case("simpler limits", "two Pareto II, lower records", rec.ParetoII(), one_family(rec.ParetoII, scale=1),
         (_LOWER,) * 2, R, RECORDS, kind="limit", **_WARNS),
    Case("simpler limits", "two Pareto IV, upper records", rec.ParetoIV(), one_family(rec.ParetoIV, shape=2, scale=1),
         (_UPPER,) * 2, R, RECORDS, kind="limit", **_WARNS),
    Case("inspections", "Weibull, four looks, 60% fail", rec.Weibull(), _WEIBULL, (_INSPECTED,), _CURVE | _B10,
         MORE_UNITS, is_discrete=True),
    Case("inspections", "exponential, two looks, 40% fail", rec.Exponential(), rec.Exponential(rate=1),
         (inspected(0.1, 0.4),), survival(0.9), is_discrete=True),
    Case("inspections", "lognormal, three looks of each unit's own", rec.LogNormal(), _LOGNORMAL,
         (inspected_at_random(3),), quantile(0.1) | parameter("mu"), MORE_UNITS, is_discrete=True, share=0.5),
    Case("inspections", "Weibull, each unit looked at once", rec.Weibull(), _WEIBULL, (inspected_at_random(1),),
         quantile(0.5) | survival(0.9), (10, 30), is_discrete=True, share=0.5),
    Case("inspections", "normal, rounded to half its scale", rec.Normal(), _NORMAL, (rounded(0.5),), quantile(0.1),
         is_discrete=True, share=0.5),
    Case("inspections", "two Weibulls, four looks", rec.Weibull(), _WEIBULLS, (_INSPECTED,) * 2, R, MORE_UNITS,
         is_discrete=True, share=0.5),
    Case("late entry", "Weibull, half fail", rec.Weibull(), _WEIBULL, (entered_late(0.5),), GIVEN | quantile(0.5),
         share=0.5),
    Case("late entry", "lognormal, all fail", rec.LogNormal(), _LOGNORMAL, (entered_late(1),), survival(0.5),
         MORE_UNITS, share=0.5),
    Case("late entry", "Weibull, three looks", rec.Weibull(), _WEIBULL, (inspected_after_entry,), hazard(0.5),
         MORE_UNITS, is_discrete=True, share=0.5),
    Case("progressive", "Weibull, 30% fail", rec.Weibull(), _WEIBULL, (progressive(0.3),),
         quantile(0.1) | mean_life(math.gamma(1.5))),
    Case("progressive", "two exponentials, half fail", rec.Exponential(), one_family(rec.Exponential),
         (progressive(0.5),) * 2, R, reliabilities=(0.9,)),
    Case("progressive", "log-logistic, half fail", rec.LogLogistic(), rec.LogLogistic(shape=3, scale=1),
         (progressive(0.5),), survival(0.5)),
    Case("other sharing", "inverse Chen with one rate, lower records", rec.InverseChen(),
         against(lambda size: rec.InverseChen(rate=3, shape=size**-0.5), rec.InverseChen(rate=3, shape=2)),
         (_LOWER,) * 2, R, RECORDS, (0.5, 0.75), share=0.5, shared=["rate"]),
    Case("other sharing", "Weibulls with one scale, samples", rec.Weibull(),
         against(lambda size: rec.Weibull(shape=size, scale=1), _WEIBULL), (complete,) * 2, R | parameter("scale"),
         reliabilities=(0.55,), share=0.5, shared=["scale"]),
    Case("other sharing", "Weibulls with nothing shared, censored", rec.Weibull(),
         against(lambda size: rec.Weibull(shape=4, scale=size), _WEIBULL), (censored_at_random(2 / 3),) * 2, R,
         MORE_UNITS, (0.9,), share=0.5, shared=[]),
    Case("a known side", "Weibull sample against a normal load", rec.Weibull(),
         against(lambda size: rec.Weibull(shape=6, scale=size), rec.Normal(loc=1, scale=0.1)), (complete,), R,
         reliabilities=(0.9, 0.99), share=0.5, known="stress"),
    Case("a known side", "Chen upper records against a fixed load", rec.Chen(),
         against(lambda size: rec.Chen(rate=1 / size, shape=1), 0.5), (_UPPER,), R, RECORDS, (0.9,), known="stress"),
    Case("a known side", "a lognormal strength against Gumbel upper records", rec.Gumbel(),
         against(lambda size: rec.LogNormal(mu=math.log(size), sigma=0.1), rec.Gumbel(loc=1, scale=0.2)), (_UPPER,), R,
         RECORDS, (0.9,), share=0.5, known="strength"),
    Case("gamma", "sample", rec.Gamma(), _GAMMA, (complete,), survival(0.9) | mean_life(2), share=0.5),
    Case("gamma", "upper records", rec.Gamma(), _GAMMA, (_UPPER,), survival(0.5), RECORDS, share=0.5),
    Case("gamma", "two, stopped at a time", rec.Gamma(), against(lambda size: rec.Gamma(shape=2, scale=size), _GAMMA),
         (stopped_at_time(0.5),) * 2, R, (3, 10), (0.9,), is_discrete=True, share=0.5),
    Case("a range", "exponential rate near an edge, upper records", rec.Exponential(rate=rec.Between(0.8, 4)),
         rec.Exponential(rate=1), (_UPPER,), survival(0.5), RECORDS, kind="restricted", share=0.5),
    Case("a range", "Weibull shape near an edge, sample", rec.Weibull(shape=rec.Between(1.8, 5)), _WEIBULL, (complete,),
         quantile(0.1), (3, 10, 30), kind="restricted", share=0.25),
    Case("extremes", "GEV of shape 0.1, sample", rec.GEV(), rec.GEV(loc=0, scale=1, shape=0.1), (complete,),
         return_level(100) | parameter("shape"), (10, 20, 30, 60), **_MANY),
    Case("extremes", "GEV of shape -0.25, sample", rec.GEV(), rec.GEV(loc=0, scale=1, shape=-0.25), (complete,),
         return_level(50), (15, 30, 60), **_MANY),
    Case("extremes", "generalised Pareto of shape 0.2, sample", rec.GeneralizedPareto(),
         rec.GeneralizedPareto(scale=1, shape=0.2), (complete,), return_level(100) | mean_life(1.25), (10, 30, 60),
         **_MANY),
    Case("mixtures", "two Weibulls, sample", rec.Mixture(rec.Weibull(), rec.Weibull()), _MIXED, (complete,),
         survival(0.9) | parameter("weight"), (20, 60, 120), kind="limit", share=0.125),
]
# fmt: on
