"""A screen for a family that does not suit the data, which needs no simulation: a smooth test of the hazard.

The fitted hazard is multiplied by exp(a polynomial), and the gain in log-likelihood is referred to chi-square. That is
Neyman's smooth test in the form of Peña (1998, *Journal of the American Statistical Association* 93, 673-692). It
reads only a scheme's weights, so it serves censoring, inspections, late entry, covariates and records alike.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from jaxrec.checks.residuals import Residuals
from jaxrec.checks.screening import Screened
from jaxrec.likelihood.model import Model

_CELLS = 48
"""The polynomial is constant within each of at most this many cells, which are narrowest in the tails."""
_DEGREES = 1, 4
"""The degrees of freedom of two tests: one for a gentle bend of the probability plot, and one for a kink or a gap."""
_FAILURES_PER_COEFFICIENT = 2
_MOST_ABSORBED = 2
"""Two parameters move the log hazard as a low polynomial does, so each takes a degree of freedom. More may not."""
_SMALL_SAMPLE = 2.0
"""The statistic is shrunk by failures / (failures + this), which simulation shows to keep its level from 6 failures."""
LEAST_DEPARTURE = 0.15
"""A large sample rejects any family. So the hazard must also be off by this much, in logs, somewhere in the data."""
_LATE = 0.2
"""The share of the failures that `levels_off` takes as the last ones."""
_STEPS, _NO_GAIN, _LONGEST_STEP = 60, 1e-3, 2.0


class _Terms(NamedTuple):
    """The log-likelihood's terms on the scale of a cumulative hazard H, each as an array of rows.

    They are (H, count) for log h, (H, weight) for -H, (low, high, count) for log(1 - exp(H(low) - H(high))), and
    (H, count) for log H.
    """

    events: np.ndarray
    exposures: np.ndarray
    intervals: np.ndarray
    earlier: np.ndarray

    @staticmethod
    def of(data_sets: Sequence[Residuals], upper: bool) -> "_Terms":
        return _Terms(*map(np.hstack, zip(*(_terms(one, upper) for one in data_sets), strict=True)))


def _terms(found: Residuals, upper: bool) -> _Terms:
    """A data set's terms in H = -log S (if `upper`), or in H = -log F."""
    weights, own = found.weights, found.values[int(upper)]
    tail, other = weights.tail(upper), weights.tail(not upper)
    reached = own
    if tail is not None and np.any(tail < 0):
        # The last record carries the exposure of them all. If it is on an estimated end, the one before takes that.
        reached = np.where(np.isinf(own), own[np.isfinite(own) & (weights.density > 0)].max(initial=0.0), own)
    exposures: list[tuple[Any, Any]] = [(reached, weights.density + (0.0 if tail is None else tail))]
    intervals: list[tuple[Any, Any, Any]] = [(0 * found.units, own, 0 * found.units if other is None else other)]
    if found.low is not None and found.high is not None:
        exposures.append((found.low[1], weights.between))
        intervals.append((found.low[1], found.high[1], weights.between))
    if found.entry is not None:
        exposures.append((found.entry[1], -found.units))
    events, exposed, between = (np.hstack(rows) for rows in ([(own, weights.density)], exposures, intervals))
    earlier = np.array([own, 0 * found.units if weights.earlier is None else weights.earlier])
    # A value on an estimated end of the support has an infinite H, and an interval that reaches it is certain.
    return _Terms(*(rows[:, (rows[-1] != 0) & np.isfinite(rows[-2])] for rows in (events, exposed, between, earlier)))


def _edges(terms: _Terms) -> np.ndarray:
    """The edges of the cells. They lie halfway between failures, so that rounded values do not look like a misfit."""
    (points, counts), (low, high, between) = terms.events, terms.intervals
    distinct = np.unique(points)
    # Units at different covariates may tie but for rounding, and an edge between them would leave a cell of no width.
    distinct = distinct[np.diff(distinct, append=np.inf) > 1e-6 * distinct]
    marks = np.unique(np.concatenate([(distinct[1:] + distinct[:-1]) / 2, low, high]))
    if len(marks) > _CELLS:
        places = np.searchsorted(marks, np.append(points, high))
        passed = np.cumsum(np.bincount(places, np.append(counts, between), len(marks) + 1))
        shares = 1 / (1 + passed[-1] ** np.linspace(1, -1, _CELLS))
        marks = marks[np.minimum(np.searchsorted(passed, shares * passed[-1]), len(marks) - 1)]
    return np.unique([0.0, *marks, np.concatenate([points, high, terms.exposures[0]]).max()])


class _Cells:
    """Points placed among the cells."""

    def __init__(self, edges: np.ndarray, points: np.ndarray) -> None:
        self.widths = np.diff(edges)
        self.places = np.clip(np.searchsorted(edges, points) - 1, 0, len(self.widths) - 1)
        self.beyond = points - edges[self.places]

    def counts(self, weights: np.ndarray) -> np.ndarray:
        return np.bincount(self.places, weights, len(self.widths))

    def exposures(self, weights: np.ndarray) -> np.ndarray:
        """For each cell, the weighted length of its overlap with each (0, point)."""
        later = np.cumsum(self.counts(weights)[::-1])[::-1]
        return np.append(later[1:], 0.0) * self.widths + self.counts(weights * self.beyond)

    def hazards(self, ratios: np.ndarray) -> np.ndarray:
        """H at each point, if the hazard in each cell is multiplied by its ratio."""
        return np.append(0.0, np.cumsum(ratios * self.widths))[self.places] + ratios[self.places] * self.beyond


class _Likelihood:
    """The log-likelihood as a function of the log of the hazard's ratio in each cell."""

    def __init__(self, terms: _Terms) -> None:
        edges = _edges(terms)
        self.low, self.high, self.between = *(_Cells(edges, ends) for ends in terms.intervals[:2]), terms.intervals[2]
        self.observed = _Cells(edges, terms.events[0]).counts(terms.events[1])
        self.exposed = _Cells(edges, terms.exposures[0]).exposures(terms.exposures[1])
        self.records, self.earlier = _Cells(edges, terms.earlier[0]), terms.earlier[1]
        self.failed = self.observed + self.high.counts(self.between)

    def __call__(self, logs: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The height, its gradient, and a weight for each cell that stands in for its information."""
        ratios = np.exp(logs)
        gaps = np.maximum(self.high.hazards(ratios) - self.low.hazards(ratios), 1e-300)
        odds = self.between / np.expm1(np.minimum(gaps, 700))
        reached = np.maximum(self.records.hazards(ratios), 1e-300)
        unseen = self.high.exposures(odds) - self.low.exposures(odds) + self.records.exposures(self.earlier / reached)
        found, expected = self.observed + ratios * unseen, ratios * self.exposed
        height = self.observed @ logs - expected.sum() + self.between @ np.log(-np.expm1(-gaps))
        height += self.earlier @ np.log(reached)
        return height, found - expected, np.maximum(np.maximum(found, expected), 1e-12)


def _gain(likelihood: _Likelihood, basis: np.ndarray) -> tuple[float, np.ndarray]:
    """Twice the log-likelihood gained within the span of the basis, by scoring; and the log ratios that gain it."""
    logs = np.zeros(len(basis))
    first = height, gradient, weights = likelihood(logs)
    for _ in range(_STEPS):
        roots = np.sqrt(weights)
        step = basis @ np.linalg.lstsq(basis * roots[:, None], gradient / roots)[0]
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        while (tried := likelihood(logs + step))[0] < height and np.abs(step).max() > 1e-6:
            step /= 2
        if not tried[0] > height + _NO_GAIN:
            break
        logs, (height, gradient, weights) = logs + step, tried
    return 2 * (height - first[0]), logs


def _smooth_test(data_sets: Sequence[Residuals], upper: bool, absorbed: int) -> Screened | None:
    terms = _Terms.of(data_sets, upper)
    # The other units of a ranked set are known only through the measured one, and add no failures of their own.
    others = ((one.weights.tail(not upper), one.weights.density > 0) for one in data_sets)
    beside = sum(counts[is_event].sum() for counts, is_event in others if counts is not None)
    failures = terms.events[1].sum() + terms.intervals[2].sum() - beside
    if failures < _FAILURES_PER_COEFFICIENT * (absorbed + 1):
        return None
    likelihood = _Likelihood(terms)
    # The polynomial is in the normal score of a cell's rank among the failures, which serves any degree of censoring.
    ranks = (np.cumsum(likelihood.failed) - likelihood.failed / 2 + 0.25) / (likelihood.failed.sum() + 0.5)
    scores = np.array(list(map(NormalDist().inv_cdf, ranks)))
    most = min(len(np.unique(scores)), int(failures / _FAILURES_PER_COEFFICIENT)) - absorbed
    tests, shrinkage = [], failures / (failures + _SMALL_SAMPLE)
    for degrees in {min(one, most) for one in _DEGREES if most > 0}:
        gain, logs = _gain(likelihood, np.polynomial.hermite_e.hermevander(scores, absorbed + degrees - 1))
        is_felt = np.abs(logs).max() > LEAST_DEPARTURE
        tests.append(Screened.of(is_felt * gain * shrinkage, degrees))
    found = _most_extreme(tests)
    if found and upper and levels_off(data_sets):
        # The polynomial is in the ranks of the failures, and hardly sees a long quiet stretch after the last of them.
        # So the log hazard may also fall as H², beside the straight line in log H that the family absorbs.
        middles = np.cumsum(likelihood.low.widths) - likelihood.low.widths / 2
        basis = np.column_stack([np.vander(np.log(middles), absorbed), (middles / middles[-1]) ** 2])
        return min(found, Screened.of(_gain(likelihood, basis)[0] * shrinkage, 1), key=lambda one: one.pvalue)
    return found


def _most_extreme(tests: Sequence[Screened]) -> Screened | None:
    return min(tests, key=lambda one: one.pvalue).among(len(tests)) if tests else None


def levels_off(data_sets: Sequence[Residuals]) -> bool:
    """Whether the last failures fall well short of the fit's, while more units than those run on."""
    if not all(one.weights.survival is not None and one.weights.cdf is None for one in data_sets):
        return False
    likelihood = _Likelihood(_Terms.of(data_sets, True))
    is_late = np.cumsum(likelihood.failed) > (1 - _LATE) * likelihood.failed.sum()
    seen, shortfall = likelihood.failed[is_late].sum(), -likelihood(np.zeros(len(is_late)))[1][is_late].sum()
    start = np.cumsum(likelihood.low.widths)[np.argmax(is_late)]
    survivors = sum(one.weights.censored(True)[one.values[1] >= start].sum() for one in data_sets)
    return bool(shortfall > seen / 2 and survivors > seen)


def screen(model: Model, population: int, data_sets: Sequence[Residuals]) -> Screened | None:
    """Test the fitted family of one population; None if its data are too few to test it."""
    # The hazard is taken from the tail whose weights may be negative, as those of records are.
    groups: dict[bool, list[Residuals]] = {}
    for one in data_sets:
        is_lower = one.weights.cdf is not None and (one.weights.survival is None or np.any(one.weights.cdf < 0))
        groups.setdefault(not is_lower, []).append(one)
    own = [one for one in model.unknowns if one.populations == (population,) and not one.is_slope]
    absorbed = min(len(set(own) - {*model.endpoints, *model.restricted}), _MOST_ABSORBED) * (len(groups) == 1)
    return _most_extreme([test for upper, group in groups.items() if (test := _smooth_test(group, upper, absorbed))])
