"""Fits in a `Study`, drawing included, for every family with a conjugate rate and one shape."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

import jaxrec as rec
from experiments.benchmarks.timing import Comparison, agree, timed
from experiments.simulation import as_published

Formula = Callable[[Any, Any], Any]
_RATES, _SHAPE, _LAST = np.array([[1.0], [3.0]]), 2.0, [4, 9]
_LIMITS = 1e-7, 1e7


class ByHand(NamedTuple):
    """What a SciPy loop needs of a baseline U. The formulas take the shape and w, which is x or plus or minus log x."""

    to_w: Callable[[Any], Any]
    w_at: Formula
    """Where U takes a value."""
    log_baseline: Formula
    baseline_score: Formula
    slope_score: Formula
    """The derivatives in the shape of log U and of log |dU/dx|."""


def _power(sign: int) -> ByHand:
    return ByHand(
        lambda x: sign * np.log(x),
        lambda s, u: np.log(u) / s,
        lambda s, w: s * w,
        lambda s, w: w,
        lambda s, w: 1 / s + w,
    )


def _chen(sign: int) -> ByHand:
    return ByHand(
        lambda x: sign * np.log(x),
        lambda s, u: np.log(np.log1p(u)) / s,
        lambda s, w: (t := np.exp(s * w)) + np.log(-np.expm1(-t)),
        lambda s, w: -w * (t := np.exp(s * w)) / np.expm1(-t),
        lambda s, w: 1 / s + w * (1 + np.exp(s * w)),
    )


def _complement(t: Any) -> Any:
    """-log(1 - exp(-t)), which is its own inverse."""
    return np.log1p(1 / np.expm1(t))


_BURR = ByHand(
    np.log,
    lambda s, u: np.log(np.expm1(u)) / s,
    lambda s, w: np.log(np.logaddexp(0, s * w)),
    lambda s, w: w * special.expit(s * w) / np.logaddexp(0, s * w),
    lambda s, w: 1 / s + w * special.expit(-s * w),
)
FAMILIES: list[tuple[Callable[..., rec.Family], ByHand]] = [
    (rec.Weibull, _power(1)),
    (rec.InverseWeibull, _power(-1)),
    (rec.PowerHazard, _power(1)),
    (rec.Chen, _chen(1)),
    (rec.InverseChen, _chen(-1)),
    (partial(rec.ExponentiatedInverseChen, multiplier=2), _chen(-1)),
    (
        rec.Gompertz,
        ByHand(
            np.asarray,
            lambda s, u: np.log1p(s * u) / s,
            lambda s, w: np.log(np.expm1(s * w) / s),
            lambda s, w: -w / np.expm1(-s * w) - 1 / s,
            lambda s, w: w,
        ),
    ),
    (rec.BurrXII, _BURR),
    (partial(rec.ParetoIV, scale=1), _BURR),
    (
        rec.ExponentiatedWeibull,
        ByHand(
            np.log,
            lambda s, u: np.log(_complement(u)) / s,
            lambda s, w: np.log(_complement(np.exp(s * w))),
            lambda s, w: -w * (t := np.exp(s * w)) / np.expm1(t) / _complement(t),
            lambda s, w: 1 / s + w * (1 + (t := np.exp(s * w)) / np.expm1(-t)),
        ),
    ),
    (
        partial(rec.ExponentiatedPareto, scale=1),
        ByHand(
            np.log,
            lambda s, u: _complement(u) / s,
            lambda s, w: np.log(_complement(s * w)),
            lambda s, w: -w / np.expm1(s * w) / _complement(s * w),
            lambda s, w: 1 / s + w / np.expm1(-s * w),
        ),
    ),
]


def _log_ratio(hand: ByHand, w: np.ndarray) -> float:
    """The log of the stress's rate over the strength's, by a root of the score. With none, the shape goes far out."""
    last = w[_LAST]

    def score(shape: float) -> float:
        return hand.slope_score(shape, w).sum() - 5 * hand.baseline_score(shape, last).sum()

    low, high = 0.5, 6.0
    while (falls := score(low) < 0) and low > _LIMITS[0]:
        low /= 2
    while not falls and (slope := score(high)) > 0 and high < _LIMITS[1]:
        high *= 2
    # Where the formulas overflow, the last shape before that is as good as the limit.
    shape = low if falls else optimize.brentq(score, low, high, xtol=1e-9) if slope <= 0 else high / 2
    return -np.diff(hand.log_baseline(shape, last))[0]


def _scipy_study(hand: ByHand, replications: range) -> float:
    generator = np.random.default_rng(0)
    draws = (hand.w_at(_SHAPE, generator.exponential(size=(2, 5)).cumsum(axis=1) / _RATES) for _ in replications)
    return np.mean([special.expit(_log_ratio(hand, w.ravel())) for w in draws])


def _estimate(model: Any, key: Any) -> Any:
    return model.fit().reliability.estimate


def study_fits(scale: float) -> Iterator[Comparison]:
    for family, hand in FAMILIES:
        is_upper = isinstance(family(), rec.ProportionalHazard)
        scenario = rec.Scenario(
            strength=family(rate=1, shape=_SHAPE),
            stress=family(rate=3, shape=_SHAPE),
            scheme=rec.UpperRecords if is_upper else rec.LowerRecords,
            sizes=5,
            **as_published(family()),
        )
        study = rec.Study([scenario], {"mle": _estimate}, replications=(count := round(200_000 * scale)))
        ours = timed(lambda _, study=study: study.run(progress=False).to_frame(), range(count))
        replayed = [study.replay(0, number) for number in range(100)]
        with np.errstate(all="ignore"):
            theirs = timed(partial(_scipy_study, hand), range(count // 200))
            ratios = [_log_ratio(hand, hand.to_w(np.hstack([one.values for one in pair]))) for pair, *_ in replayed]
        same = rec.Study([scenario], {"mle": _estimate}, replications=100).run().to_frame().value[:1]
        agree(same.to_numpy(), [np.mean(special.expit(np.array(ratios) * (1 if is_upper else -1)))], 1e-5)
        if ours.result.failures.any():
            raise AssertionError(f"Some fits of {family()!r} failed.")
        yield Comparison(f"a study of {count:,} {type(family()).__name__} fits", "fit", ours, "SciPy loop", theirs, 200)
