"""Plotting positions: for each failure or record, the probability of a smaller value according to the data."""

from typing import NamedTuple

import numpy as np

from jaxrec.data.peaks import Peaks
from jaxrec.data.ranked import Ranked, RankedSet, own_hazards
from jaxrec.data.records import Records
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme, Steps
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.trials import Trials
from jaxrec.data.units import covariates_of
from jaxrec.families.base import Family
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.plot import canvas
from jaxrec.plot.bands import values_at
from jaxrec.results.fit import Fit
from jaxrec.results.reports import fitted_laws

_log_survival = compiled_lightly(lambda law, x: law.logsf(x))
_own_hazards = compiled_lightly(own_hazards)


class Positions(NamedTuple):
    values: Array | np.ndarray
    probabilities: np.ndarray
    label: str


def log_odds(probability: np.ndarray | float) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(probability) - np.log1p(-np.asarray(probability))


def of_population(fit: Fit, population: int) -> list[Positions]:
    """The `positions` of each of a population's data sets. Covariates are adjusted to the stated conditions."""
    law, related = fit.distributions[population], fitted_laws(fit)[population]
    return [positions(data, law, related if covariates_of(data) else None) for data in fit.data_sets[population]]


def positions(data: Scheme, law: Family, related: Family | None = None) -> Positions:
    """The plotting positions strictly between 0 and 1, in rising order. Very many are thinned, least in the tails.

    With `related`, a fitted family that has formulas, each value moves to the quantile of `law` that it is of its own.
    """
    if isinstance(data, Records):
        found = _of_records(data)
    elif isinstance(data, Peaks):
        found = _of_peaks(data)
    elif isinstance(data, Ranked):
        found = _of_ranked(data, law)
    elif related is not None:
        found = _adjusted(data, law, related)
    elif isinstance(data, Sample) and data.entry is not None:
        found = _after_entry(data, law)
    else:
        steps = canvas.empirical_steps(data, law)
        heights = _heights(steps)
        if isinstance(data, Sample):
            label = "values" if data.censored is None else "failures"
            found = Positions(np.sort(data.values[data.weights().density > 0]), heights, label)
        else:
            with np.errstate(divide="ignore"):
                values = values_at(law, np.log(steps.uniform) - np.log(steps.complement))
            found = Positions(values, heights, "data" if steps.jumps else "inspections")
    order = np.argsort(found.probabilities)
    order = order[(found.probabilities[order] > 0) & (found.probabilities[order] < 1 - 1e-12)]
    if len(order) > canvas.MOST_POINTS:
        odds = log_odds(found.probabilities[order])
        even = np.linspace(odds[0], odds[-1], canvas.MOST_POINTS)
        order = order[np.unique(np.searchsorted(odds, even))]
    return Positions(np.asarray(found.values)[order], found.probabilities[order], found.label)


def _heights(steps: Steps) -> np.ndarray:
    after = np.asarray(steps.empirical)
    return (after + np.append(0.0, after)[:-1]) / 2 if steps.jumps else after


def _adjusted(data: Scheme, law: Family, related: Family) -> Positions:
    steps = canvas.empirical_steps(data, related)
    with np.errstate(divide="ignore"):
        odds, heights = np.log(steps.uniform) - np.log(steps.complement), _heights(steps)
    # The residuals of upper records run from the top down.
    if isinstance(data, Trials) and data.upper:
        odds, heights = -odds, 1 - heights
    return Positions(
        values_at(law, odds), heights, "records, adjusted" if SchemeTraits(data).is_sequence else "data, adjusted"
    )


def _of_records(data: Records) -> Positions:
    """Plotting positions of records, each at about the median of its cumulative hazard: i - 1/3 for Gamma(i)."""
    values = np.asarray(data.values[: len(data)])
    if data.times is None:
        log_beyond = -(np.arange(1, len(values) + 1) - 1 / 3) / data.k
        beyond, within = np.exp(log_beyond), -np.expm1(log_beyond)
    else:
        means = 1 / (np.append(data.times[1 : len(values)] - 1, data.length) - (data.k - 1))
        log_within = means / 3 - np.cumsum(means[::-1])[::-1] - np.sum(1 / (data.length - np.arange(data.k - 1)))
        beyond, within = -np.expm1(log_within), np.exp(log_within)
    return Positions(values, within if data.upper else beyond, "records")


def _of_peaks(data: Peaks) -> Positions:
    """Plotting positions of peaks, for a period's maximum: at the i-th greatest, periods × -log F is Gamma(i)."""
    values = np.sort(data.values[: len(data)])
    return Positions(values, np.exp(-(np.arange(len(values), 0, -1) - 1 / 3) / data.periods), "peaks")


def _of_ranked(data: Ranked, law: Family) -> Positions:
    """Plotting positions of ranked values. Each stands at a quantile of its own rank's law, in the order of the fit."""
    from scipy import special

    real = data.units > 0
    shares, ranks = (np.argsort(np.argsort(_own_hazards(data, law)[real])) + 0.5) / real.sum(), data.ranks[real]
    if isinstance(data, RankedSet):
        return Positions(
            data.values[real], special.betaincinv(ranks, data.set_size[real] - ranks + 1, shares), "values"
        )
    if SchemeTraits(data).has_tail(True):
        return Positions(data.values[real], -np.expm1(-special.gammaincinv(ranks, shares)), "records")
    return Positions(data.values[real], np.exp(-special.gammainccinv(ranks, shares)), "records")


def _after_entry(data: Sample, law: Family) -> Positions:
    """Plotting positions under late entry, from the Nelson-Aalen estimate.

    Unlike Kaplan-Meier, it does not end when a lone unit at risk fails. Before the first entry it follows the fit.
    """
    failed = data.weights().density
    times, rows = np.unique(data.values[failed > 0], return_inverse=True)
    failures = np.bincount(rows, failed[failed > 0])

    def before(ages: Array | np.ndarray) -> np.ndarray:
        order = np.argsort(ages)
        passed = np.searchsorted(ages[order], times)
        return np.append(0.0, np.cumsum(data.units[order]))[passed]

    entry = np.asarray(data.entry)
    at_risk = before(entry) - before(data.values)
    steps = failures / np.maximum(at_risk, failures)
    return Positions(times, -np.expm1(_log_survival(law, entry.min()) - np.cumsum(steps) + steps / 2), "failures")
