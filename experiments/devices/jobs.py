"""Large jobs through the public API, with default settings. Each makes its data, and returns the call to be timed."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

import jaxrec as rec
from experiments.benchmarks.censored import samples
from experiments.benchmarks.workloads import gamma_priors, inverse_chen, inverse_chen_records

Answers = dict[str, Any]
"""Arrays by name. Those of floats must agree between devices up to a tolerance, and those of integers exactly."""
Work = Callable[[], Answers]


def _batched(function: Callable[..., Answers], *arrays: Any) -> Work:
    run = rec.batch(function)
    return lambda: run(*arrays)


def _limits(fit: Any, interval: rec.Interval) -> Answers:
    return {"low": interval.low, "high": interval.high, "status": fit.status.code}


def _estimate(x: Any, y: Any) -> Answers:
    fit = inverse_chen(x, y).fit()
    return {"R": fit.reliability.estimate, "status": fit.status.code}


def fits(count: int) -> Work:
    return _batched(_estimate, *inverse_chen_records(count))


def fits_in_place(count: int) -> Work:
    run = _batched(_estimate, *jax.device_put(tuple(inverse_chen_records(count))))
    if jax.default_backend() != "cpu" and not isinstance(run()["R"], jax.Array):
        raise AssertionError("The results have left the device that holds the data.")
    return run


def rstar(count: int) -> Work:
    def b10(ages: Any, censored: Any) -> Answers:
        fit = rec.Lifetime(rec.Sample(ages, censored), rec.Weibull()).fit()
        return _limits(fit, fit.quantile(0.1).interval("rstar"))

    return _batched(b10, *samples(count))


def bootstrap(count: int) -> Work:
    def studentised(x: Any, y: Any, seed: Any) -> Answers:
        fit = inverse_chen(x, y).fit()
        return _limits(fit, fit.reliability.bootstrap(seed, 500).interval("t"))

    return _batched(studentised, *inverse_chen_records(count), np.arange(count))


def quadrature(count: int) -> Work:
    def summary(x: Any, y: Any) -> Answers:
        posterior = inverse_chen(x, y).posterior(gamma_priors(), "quadrature")
        return {"mean": posterior.reliability.mean} | _limits(posterior, posterior.reliability.interval())

    return _batched(summary, *inverse_chen_records(count))


def nuts(count: int) -> Work:
    def mean(x: Any, y: Any, seed: Any) -> Answers:
        posterior = inverse_chen(x, y).posterior(gamma_priors(), "nuts", key=seed, draws=500, warmup=300, chains=1)
        return {"mean": posterior.reliability.mean, "status": posterior.status.code}

    return _batched(mean, *inverse_chen_records(count), np.arange(count))


def gev_trend(count: int) -> Work:
    def level(maxima: Any) -> Answers:
        data = rec.Sample(maxima, counts=~jnp.isnan(maxima), covariates={"year": year})
        fit = rec.Lifetime(data, rec.GEV(loc=rec.Formula("year"))).fit()
        return _limits(fit, fit.at(year=2020).return_level(100).interval())

    year, generator = np.arange(1961.0, 2021), np.random.default_rng(0)
    maxima = 30 + 0.03 * (year - 1961) + 2 * stats.genextreme(-0.05).rvs((count, len(year)), generator)
    return _batched(level, np.where(generator.random(maxima.shape) < 0.05, np.nan, maxima))


def typed_study(count: int) -> Work:
    def methods(model: Any, key: Any) -> Answers:
        R = model.fit().reliability
        return {"mle": R.estimate, "wald": R.interval("wald"), "default": R.interval()}

    def run() -> Answers:
        table = study.run(progress=False).to_frame()
        return {"value": table.value.to_numpy(), "failures": table.failures.to_numpy()}

    law: Any = rec.family(cdf=lambda x, b, a: 1 - (1 - x**a) ** b, support=(0, 1))
    truth = {"strength": law(b=2, a=2), "stress": law(b=6, a=2)}
    scenario = rec.Scenario(**truth, scheme=rec.UpperRecords, sizes=6, family=law(), shared="a")
    study = rec.Study([scenario], {"R": methods}, replications=count)
    return run


def regression(count: int) -> Work:
    def run() -> Answers:
        # One fit runs on the CPU unless a device is chosen.
        with jax.default_device(jax.devices()[0]):
            fit = rec.Lifetime(data, rec.Weibull(scale=rec.Formula("+".join(columns)))).fit()
        return {"parameters": np.array(list(fit.parameters.values())), "status": fit.status.code}

    generator = np.random.default_rng(0)
    columns = {f"c{index}": generator.normal(size=count) for index in range(9)}
    lives = np.exp(0.1 * sum(columns.values())) * generator.weibull(2, count)
    data = rec.Sample(np.minimum(lives, 1.2), lives > 1.2, covariates=columns)
    # A cache compiles each call at once, so that no later one is timed while NumPy still runs it.
    rec.enable_cache()
    return run


def draws(count: int) -> Work:
    def simulated(seed: Any) -> Answers:
        return {
            "records": rec.UpperRecords.simulate(seed, rec.Weibull(rate=1, shape=3), 5).values,
            "normal": rec.Sample.simulate(seed, rec.Normal(loc=10, scale=1), 5).values,
            "gamma": rec.Sample.simulate(seed, rec.Gamma(shape=2, scale=1), 5).values,
        }

    return _batched(simulated, np.arange(count))
