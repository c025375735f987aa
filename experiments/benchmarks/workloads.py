"""Each workload through jaxrec's public API, beside its baselines. A ratio counts only if the answers agree."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import numpyro.distributions as dist
from numpyro.diagnostics import effective_sample_size

import jaxrec as rec
from experiments.benchmarks import baselines
from experiments.benchmarks.timing import Comparison, Timed, agree, agree_on_average, timed, timed_in_r
from experiments.simulation import as_published


def _arrivals(count: int) -> np.ndarray:
    """Values of the baseline at 5 + 5 records, for the rates 3 and 1."""
    return np.random.default_rng(0).exponential(size=(2, count, 5)).cumsum(axis=-1) / np.reshape([3, 1], (2, 1, 1))


def inverse_chen_records(count: int) -> np.ndarray:
    return np.log1p(_arrivals(count)) ** -0.5


def inverse_chen(x: Any, y: Any) -> rec.StressStrength:
    return rec.StressStrength(
        strength=rec.LowerRecords(x), stress=rec.LowerRecords(y), family=rec.InverseChen(), shared="shape"
    )


def gamma_priors() -> dict[str, Any]:
    return {"rate": dist.Gamma(0.5, 0.5), "shape": dist.Gamma(0.5, 0.5)}


def fits(scale: float) -> Iterator[Comparison]:
    x, y = inverse_chen_records(count := round(100_000 * scale))

    def estimate(x: Any, y: Any) -> Any:
        return inverse_chen(x, y).fit().reliability.estimate

    ours, alone = (timed(rec.batch(estimate, workers=workers), x, y, repeats=15) for workers in (None, 1))
    # XLA's own threads may lend even one worker part of another core.
    alone, few = alone._replace(each=alone.each * alone.cores, cores=1.0), count // 20
    with np.errstate(over="ignore"):
        contenders = [
            (ours, "fit", "R loop", timed_in_r("fit", x[:few], y[:few]), 200),
            (ours, "fit", "SciPy loop", timed(baselines.scipy_fits, x[:few], y[:few]), 200),
            (alone, "fit and core", "NumPy by hand", timed(baselines.numpy_fits, x, y, repeats=15), 2),
        ]
    for own, unit, name, theirs, target in contenders:
        if theirs is not None:
            agree(own.result, theirs.result, 1e-7)
            yield Comparison(f"{count:,} inverse Chen fits", unit, own, name, theirs, target)


def bootstrap(scale: float) -> Iterator[Comparison]:
    def percentile(x: Any, y: Any, seed: Any) -> Any:
        model = rec.StressStrength(
            strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=rec.PowerHazard(), shared="shape"
        )
        interval = model.fit().reliability.bootstrap(seed, 500).interval("percentile")
        return interval.low, interval.high

    x, y = np.cbrt(3 * _arrivals(count := round(1000 * scale)))
    ours = timed(rec.batch(percentile), x, y, np.arange(count), repeats=9)
    contenders = [
        ("R loop", timed_in_r("bootstrap", x[: count // 5], y[: count // 5]), 40),
        ("NumPy by hand", timed(baselines.numpy_bootstrap, x, y, repeats=9), 3),
    ]
    for name, theirs, target in contenders:
        if theirs is not None:
            agree_on_average(np.transpose(ours.result), theirs.result)
            yield Comparison(f"{count:,} × 500 bootstrap, power hazard", "interval", ours, name, theirs, target)


def _per_effective_draw(chains: Timed) -> Timed:
    return chains._replace(each=chains.each / np.mean(effective_sample_size(chains.result.T[None])))


def posteriors(scale: float) -> Iterator[Comparison]:
    def summary(x: Any, y: Any) -> Any:
        reliability = inverse_chen(x, y).posterior(gamma_priors(), "quadrature").reliability
        interval = reliability.interval()
        return reliability.mean, interval.low, interval.high

    def chain(x: Any, y: Any, seed: Any) -> Any:
        posterior = inverse_chen(x, y).posterior(gamma_priors(), "gibbs", key=seed, draws=2000, warmup=200, chains=1)
        return posterior.reliability.draws[0]

    x, y = inverse_chen_records(count := round(10_000 * scale))
    quadrature = timed(rec.batch(summary), x, y)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        agree(np.transpose(quadrature.result), baselines.scipy_posterior(x[:100], y[:100]), 1e-4)
        by_hand = timed(baselines.numpy_quadrature, x, y)
    agree(np.transpose(quadrature.result), by_hand.result, 1e-3)
    yield Comparison(f"{count:,} posteriors by quadrature", "posterior", quadrature, "NumPy by hand", by_hand, 2)
    gibbs = timed(rec.batch(chain), x, y, np.arange(count), repeats=1)
    agree_on_average(quadrature.result[0], gibbs.result.mean(axis=1))
    if (theirs := timed_in_r("gibbs", x[:100], y[:100])) is not None:
        agree_on_average(quadrature.result[0], theirs.result.mean(axis=1))
        ours, theirs = _per_effective_draw(gibbs._replace(result=gibbs.result[:100])), _per_effective_draw(theirs)
        yield Comparison(f"{count:,} posteriors by Gibbs", "effective draw", ours, "R Gibbs chain", theirs, 10)


def pivotal(scale: float) -> Iterator[Comparison]:
    x, y = inverse_chen_records(count := round(10_000 * scale))
    ours = timed(rec.batch(lambda x, y: inverse_chen(x, y).fit().reliability.interval()), x, y)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        theirs = timed(baselines.scipy_pivotal, x[: count // 50], y[: count // 50])
    agree(np.transpose([ours.result.low, ours.result.high]), theirs.result, 1e-3)
    yield Comparison(f"{count:,} pivotal intervals", "interval", ours, "SciPy loop", theirs, 20)


def harder_intervals(scale: float) -> Iterator[Comparison]:
    """Plain calls of the default interval. The target, a tenth of the speed, is at most ten times as long as r*."""
    records = [rec.UpperRecords(values) for values in np.sqrt(_arrivals(1))[::-1, 0]]
    samples = [
        rec.Sample(values) for values in [[3], [2]] + np.random.default_rng(0).weibull(2.5, (2, 20)) * [[2], [1]]
    ]
    shifted = rec.Exponential(loc=None)
    models: dict[str, Any] = {
        "two Weibulls that share nothing": (records, (rec.Weibull(), rec.Weibull())),
        "Weibull against normal": (records, (rec.Weibull(), rec.Normal())),
        "two exponentials with thresholds": (records, (shifted, shifted)),
        "two Pareto I with thresholds": (records, (rec.ParetoI(), rec.ParetoI())),
        "a threshold against a Weibull, samples of 20": (samples, (shifted, rec.Weibull())),
        "two three-parameter Weibulls, samples of 20": (samples, (rec.Weibull(loc=None),) * 2),
    }
    repeats = max(round(30 * scale), 3)
    for name, ((strength, stress), family) in models.items():
        harder, one = (
            rec.StressStrength(strength=strength, stress=stress, **as_published(chosen)).fit().reliability
            for chosen in (family, rec.Weibull())
        )
        with warnings.catch_warnings(action="ignore", category=rec.JaxrecWarning):
            ours = timed(harder.interval, repeats=repeats)
        if not ours.result.low < harder.estimate < ours.result.high:
            raise AssertionError(f"{ours.result} does not hold the estimate.")
        theirs = timed(partial(one.interval, "rstar"), repeats=repeats)
        yield Comparison(f"default interval, {name}", "interval", ours, "r* for one Weibull", theirs, 0.1)


def large_samples(scale: float) -> Iterator[Comparison]:
    """One fit. The target, 10 / 12 of the speed for each unit, is at most 12 times as long for 10 times the units."""

    def fit(count: int) -> Timed:
        generator = np.random.default_rng(0)
        lives, periods = 50 * generator.weibull(1.5, count), generator.uniform(3, 12, count)
        last = np.ceil(60 / periods) * periods
        low = np.minimum(np.floor(lives / periods) * periods, last)
        high = np.where(lives > last, np.inf, low + periods)
        found = timed(
            lambda *ends: rec.Lifetime(rec.IntervalSample(*ends), rec.Weibull()).fit().distribution, low, high
        )
        np.testing.assert_allclose([found.result.shape, found.result.scale], [1.5, 50], rtol=6 / count**0.5)
        return found

    count = round(10**6 * scale)
    yield Comparison(
        f"a Weibull fit to {count:,} inspected units", "unit", fit(count), "a tenth of them", fit(count // 10), 10 / 12
    )


def nuts(scale: float) -> Iterator[Comparison]:
    def chain(x: Any, y: Any, seed: Any) -> Any:
        posterior = inverse_chen(x, y).posterior(gamma_priors(), "nuts", key=seed, draws=1000, warmup=500, chains=1)
        return posterior.reliability.draws[0]

    x, y = inverse_chen_records(count := max(round(256 * scale), 8))
    ours = timed(rec.batch(chain), x, y, np.arange(count))
    theirs = timed(baselines.numpyro_loop(), x[:64], y[:64])
    agree_on_average(ours.result.mean(axis=1), theirs.result.mean(axis=1))
    ours, theirs = _per_effective_draw(ours), _per_effective_draw(theirs)
    yield Comparison(f"NUTS on {count} data sets", "effective draw", ours, "loop over NumPyro's MCMC", theirs, 5)
