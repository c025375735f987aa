"""The exponentiated Weibull distribution, from lower records. θ and β are the rates, and α is the shape."""

from functools import partial
from typing import Any

import numpy as np
import numpyro.distributions as dist
import pandas as pd

import jaxrec as rec
from experiments.figures import bias_and_mse, trace_and_histogram
from experiments.report import Report
from experiments.simulation import Methods, Simulation, as_published, exact, mle, named

CITATION = "Al-Gashgari and Shawky (2014)"
ABOUT = (
    "The exponentiated Weibull distribution, from lower records, with shape 2. In the tables, `vague` is the prior "
    "1 / parameter, and `gamma` is Gamma(2, 1) on the rates with Gamma(3, 2) on an unknown shape."
)
REPLICATIONS = 1000
TABLES = {
    "2": (
        "The shape is unknown. When every record is below 1 the likelihood has no peak: the estimate is then its "
        "limit, and the vague prior gives an improper posterior, which counts as a failure. The paper prints the MLE "
        "once for each prior."
    ),
    "3": "The shape is known. The paper prints the MLE and the exact interval once for each prior.",
}
SIZES = (6, 6), (7, 6), (8, 6), (7, 7), (8, 7), (8, 8), (9, 8), (9, 9)


def scenarios(theta: float, beta: float, family: rec.Family) -> list[rec.Scenario]:
    return [
        rec.Scenario(
            strength=rec.ExponentiatedWeibull(rate=theta, shape=2),
            stress=rec.ExponentiatedWeibull(rate=beta, shape=2),
            scheme=rec.LowerRecords,
            sizes=sizes,
            **as_published(family),
            name=named(*sizes, theta=theta, beta=beta),
        )
        for sizes in SIZES
    ]


def bayes_unknown(model: Any, key: Any, prior: Any) -> dict[str, Any]:
    reliability = model.posterior(prior).reliability
    return {"mean": reliability.mean, "equal_tailed": reliability.interval()}


def bayes_known(model: Any, key: Any, prior: Any) -> dict[str, Any]:
    return {
        "lindley_mode": model.posterior(prior, "lindley_mode").reliability.mean,
        "hpd": model.posterior(prior).reliability.interval("hpd"),
    }


def simulations() -> list[Simulation]:
    rates = {"rate": dist.Gamma(2.0, 1.0)}
    unknown: Methods = {
        "mle": mle,
        "vague": partial(bayes_unknown, prior=None),
        "gamma": partial(bayes_unknown, prior=rates | {"shape": dist.Gamma(3.0, 2.0)}),
    }
    known: Methods = {
        "mle": mle,
        "exact": exact,
        "vague": partial(bayes_known, prior=None),
        "gamma": partial(bayes_known, prior=rates),
    }
    return [
        Simulation(("2",), scenarios(1.5, 3, rec.ExponentiatedWeibull()), unknown),
        Simulation(("3",), scenarios(3, 2.5, rec.ExponentiatedWeibull(shape=2)), known),
    ]


def _bootstrap_rows(refits: Any, estimates: Any, percentile: Any, studentised: Any) -> dict[str, Any]:
    mean = np.nanmean(refits.estimates)
    return {
        "bootstrap estimate, Boot-p": (estimates[0], mean),
        "bootstrap estimate, Boot-t": (estimates[1], mean),
        "Monte Carlo error of that mean": (None, refits.stderr / np.sqrt(len(refits.estimates) - refits.failures)),
        "bootstrap interval, percentile": (percentile, refits.interval("percentile")),
        "bootstrap interval, t": (studentised, refits.interval("t")),
        "bootstrap interval, plain_t": (studentised, refits.interval("plain_t")),
    }


def examples(report: Report, seed: int) -> None:
    model_of = partial(
        rec.StressStrength,
        strength=rec.LowerRecords([1.0186, 0.6453, 0.5815, 0.5814, 0.4749, 0.4480]),
        stress=rec.LowerRecords([1.6081, 1.2491, 0.8616, 0.8109, 0.7017, 0.6161]),
    )
    note = (
        "The printed bootstrap intervals lie higher than Monte Carlo error explains, here and with the shape known. "
        "So do the bootstrap estimates, which the paper does not define: they are compared with the refits' mean. "
        "The bootstrap `t` works on the logit scale, and `plain_t` on R's own."
    )
    with report.example("Table 1: the shape is unknown", note) as rows:
        model = model_of(family=rec.ExponentiatedWeibull(), shared="shape")
        fit = model.fit(solver="fixed_point")
        refits = fit.reliability.bootstrap(seed, resamples=1000)
        sampled = model.posterior(method="gibbs", key=seed, draws=2500, warmup=1000).reliability
        shape_held = model_of(family=rec.ExponentiatedWeibull(shape=fit.strength.shape)).fit()
        rows["shape"] = 2.5021, fit.strength.shape
        rows["rates"] = (2.8907, 4.4213), (fit.strength.rate, fit.stress.rate)
        rows["R"] = 0.3953, fit.reliability.estimate
        rows["exact interval, the fitted shape taken as known"] = (0.1663, 0.6818), shape_held.reliability.interval()
        rows |= _bootstrap_rows(refits, (0.4829, 0.4896), (0.2250, 0.7499), (0.1624, 0.8635))
        rows["posterior mean, vague prior"] = 0.3868, sampled.mean
        rows["credible interval"] = (0.1529, 0.6602), sampled.interval()
        rows["jaxrec's default interval"] = None, fit.reliability.interval()
    with report.figure("profile", "Figure 1: the profile likelihood of the shape") as ax:
        rec.plot.profile(fit.parameter("shape"), ax=ax)
    with report.figure("gibbs", "Figures 3 and 4: Gibbs draws of R", columns=2) as axes:
        trace_and_histogram(axes, sampled)

    with report.example("Table 1: the shape is known to be 2") as rows:
        model = model_of(family=rec.ExponentiatedWeibull(shape=2))
        fit, belief = model.fit(), model.posterior().reliability
        refits = fit.reliability.bootstrap(seed, resamples=1000)
        rows["rates"] = (3.5195, 5.2060), (fit.strength.rate, fit.stress.rate)
        rows["R"] = 0.4034, fit.reliability.estimate
        rows["exact interval"] = (0.1710, 0.6890), fit.reliability.interval()
        rows |= _bootstrap_rows(refits, (0.4933, 0.4960), (0.2330, 0.7497), (0.1739, 0.8476))
        rows["posterior mean, vague prior"] = 0.4005, belief.mean
        rows["HPD interval"] = (0.1620, 0.6709), belief.interval("hpd")
    with report.figure("posterior", "Figure 2: the posterior density of R, with the shape known") as ax:
        rec.plot.posterior(belief, "hpd", ax=ax)


def curves(report: Report, unknown: pd.DataFrame, known: pd.DataFrame) -> None:
    methods = {"mle": "MLE", "vague.mean": "posterior mean, vague", "gamma.mean": "posterior mean, gamma priors"}
    with report.figure("bias_and_mse", "Table 2 as curves", columns=2) as axes:
        bias_and_mse(axes, unknown.query("n == m"), methods, "n", "records on each side", "shape unknown")
