"""How often the default intervals hold the truth with competing causes, and how often a forecast holds the count."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

import jaxrec as rec
from experiments.calibration import REPLICATIONS
from experiments.report import markdown
from jaxrec.numerics.devices import available_cores

CAUSES = [(10, 4, 0.0), (60, 4, 0.0), (60, 10, 0.0), (60, 10, 0.3), (60, 25, 0.0)]
"""The units, the failures that are expected from each cause, and the share of them whose cause goes unrecorded."""
FORECASTS = [(1.5, 5, 0.2), (1.5, 5, 1.0), (3.0, 5, 0.5), (0.7, 10, 2.0), (1.5, 15, 0.5), (3.0, 40, 0.3)]
"""The Weibull shape, the failures that are expected so far, and the period as a share of the greatest age."""
_SHAPES, _SLOTS = (4.0, 1.2), 64
_AGES, _FLEET, _ROWS = np.array([0.4, 0.7, 1.0]), np.array([900, 600, 300]), 96


def _tally(interval: Any, truth: Any, has_fit: np.ndarray) -> dict[str, float]:
    """Percentages of the data sets that have a fit. One with no interval counts as a miss."""
    low, high, truth = (np.broadcast_to(one, has_fit.shape)[has_fit] for one in (interval.low, interval.high, truth))
    shares = {"coverage": (low <= truth) & (truth <= high), "too high": low > truth, "too low": high < truth}
    shares |= {"no interval": np.isnan(low + high), "no fit": ~has_fit}
    return {name: round(100 * np.mean(one), 2) for name, one in shares.items()}


def _two_modes(failed_share: float) -> tuple[list[Any], float]:
    """Two Weibulls, and the end of a test by which each has taken half of this share of the units."""

    def design(log_scale: float) -> tuple[list[Any], float]:
        laws = [stats.weibull_min(_SHAPES[0]), stats.weibull_min(_SHAPES[1], scale=np.exp(log_scale))]
        return laws, optimize.brentq(lambda age: laws[0].sf(age) * laws[1].sf(age) - 1 + failed_share, 1e-9, 9)

    return design(optimize.brentq(lambda at: _incidence(*design(at)) - failed_share / 2, -2, 3))


def _incidence(laws: list[Any], age: float) -> float:
    return integrate.quad(lambda x: laws[0].pdf(x) * laws[1].sf(x), 0, age)[0]


def causes(seed: int, replications: int, cells: Any = CAUSES) -> pd.DataFrame:
    """Wear and shocks compete in a test of set length. Each design has a row for each of three quantities."""
    generator, rows = np.random.default_rng(seed), []

    @rec.batch
    def answer(ages: Any, running: Any, counts: Any, named: Any, end: Any) -> Any:
        family = rec.Competing({0: rec.Weibull(), 1: rec.Weibull()})
        fit = rec.Lifetime(rec.Sample(ages, running, counts, causes=named), family).fit()
        asked = fit.quantile(0.1), fit.without(1).quantile(0.1), fit.incidence(0, end)
        return [one.interval() for one in asked], fit.converged

    for units, each, masked in cells:
        laws, end = _two_modes(2 * each / units)
        lives = np.array([one.rvs((replications, _SLOTS), random_state=generator) for one in laws])
        lives[..., units:] = lives[..., :1]
        named = np.where(generator.random(lives[0].shape) < masked, np.nan, lives.argmin(axis=0))
        counts = np.tile(1.0 * (np.arange(_SLOTS) < units), (replications, 1))
        first = lives.min(axis=0)
        found, has_fit = answer(np.minimum(first, end), first > end, counts, named, np.full(replications, end))
        b10 = optimize.brentq(lambda age, laws=laws: laws[0].sf(age) * laws[1].sf(age) - 0.9, 1e-9, 9)
        truths = {"B10": b10, "B10 of wear alone": laws[0].ppf(0.1), "incidence of wear": _incidence(laws, end)}
        for interval, (name, truth) in zip(found, truths.items(), strict=True):
            cell = {"design": f"{units} units, {each} failures a cause, {masked:.0%} unknown", "quantity": name}
            rows.append(cell | _tally(interval, truth, np.asarray(has_fit)))
            print(*rows[-1].values(), flush=True)
    return pd.DataFrame(rows)


def forecasts(seed: int, replications: int, cells: Any = FORECASTS) -> pd.DataFrame:
    """A fleet has three ages. The truth is the number of its survivors that go on to fail in the period."""
    generator, rows = np.random.default_rng(seed), []

    @rec.batch
    def answer(ages: Any, counts: Any, period: Any) -> Any:
        fit = rec.Lifetime(rec.Sample(ages, np.arange(_ROWS) < len(_AGES), counts), rec.Weibull()).fit()
        return fit.forecast(period).interval(), fit.converged

    for shape, expected, period in cells:
        law = stats.weibull_min(shape, scale=(_FLEET @ _AGES**shape / expected) ** (1 / shape))
        failed = generator.binomial(_FLEET, law.cdf(_AGES), (replications, len(_AGES)))
        ages, counts = np.ones((replications, _ROWS)), np.zeros((replications, _ROWS))
        for row, own in enumerate(failed):
            lives = law.ppf(generator.random(own.sum()) * np.repeat(law.cdf(_AGES), own))
            ages[row, : len(_AGES) + len(lives)] = *_AGES, *lives
            counts[row, : len(_AGES) + len(lives)] = *(_FLEET - own), *np.ones(len(lives))
        coming = generator.binomial(_FLEET - failed, 1 - law.sf(_AGES + period) / law.sf(_AGES)).sum(axis=1)
        interval, has_fit = answer(ages, counts, np.full(replications, period))
        cell = {"design": f"shape {shape}, {expected} failures so far", "quantity": f"{coming.mean():.0f} to come"}
        rows.append(cell | _tally(interval, coming, np.asarray(has_fit)))
        print(*rows[-1].values(), flush=True)
    return pd.DataFrame(rows)


def run(out: Path, seed: int, replications: int | None) -> None:
    """Write `jobs.csv`, with the shares as percentages."""
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        jobs = [pool.submit(one, seed, replications or REPLICATIONS) for one in (causes, forecasts)]
        table = pd.concat(one.result() for one in jobs)
    table.to_csv(out / "jobs.csv", index=False)
    print(markdown(table))
