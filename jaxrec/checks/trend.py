"""A screen for a trend: the correlation of time with each unit's place in the fitted distribution."""

import math

import numpy as np

from jaxrec.checks.residuals import Residuals
from jaxrec.checks.screening import Screened
from jaxrec.numerics.arrays import Array

_FEWEST_FAILURES = 6


def scores_of(found: Residuals) -> np.ndarray:
    """Wilcoxon scores: the mean of F over what is known of each unit, less its mean for any unit. They are bounded."""
    weights, survival = found.weights, np.exp(-found.values[1])
    middle = np.where(weights.density > 0, survival, survival / 2)
    if found.low is not None and found.high is not None and weights.between is not None:
        middle = np.where(weights.between > 0, (np.exp(-found.low[1]) + np.exp(-found.high[1])) / 2, middle)
    if found.entry is not None:
        entered = np.exp(-found.entry[1])
        middle /= np.maximum(entered, 1e-300)
    return 0.5 - middle


def _centred_ranks(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    places = np.unique(values, return_inverse=True)[1]
    ties = np.bincount(places, units)
    return (np.cumsum(ties) - (ties + units.sum()) / 2)[places]


def correlation_test(found: Residuals, times: np.ndarray) -> tuple[float, Screened] | None:
    """The rank correlation of a sample's values with their times, and its test; None if there are too few.

    A row whose time is NaN is left out.
    """
    rows = np.flatnonzero(~np.isnan(times) & (found.units[: len(times)] > 0))
    units, failures, scores = found.units[rows], found.weights.failed[rows].sum(), scores_of(found)[rows]
    if failures < _FEWEST_FAILURES or np.ptp(times[rows]) == 0 or np.ptp(scores) == 0:
        return None
    size, ranks, places = units.sum(), _centred_ranks(times[rows], units), _centred_ranks(scores, units)
    scores = scores - units @ scores / size
    product, squares = units @ (ranks * scores), units @ ranks**2
    rest = units * (scores - product / squares * ranks) ** 2
    # If later units have run for less time, the scores' variance changes with time. The second form allows for it.
    variance = max(squares * rest.sum() / size, rest @ ranks**2, 1e-300)
    # This turns Student's t into a chi-square, with as many degrees of freedom as the failures allow.
    statistic = (failures - 2.5) * math.log1p(product**2 / variance / failures)
    return units @ (ranks * places) / math.sqrt(squares * (units @ places**2)), Screened.of(statistic, 1)


def looks_sorted(values: Array | np.ndarray) -> bool:
    """Whether values were listed by size, in one run or in so few that the runs alone would pass for a trend."""
    steps = np.diff(values)
    return bool(min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)) < math.sqrt(len(values)) / 2)
