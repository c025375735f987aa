"""Pareto families from upper records; inverse Chen and inverse Weibull families from lower records."""

from functools import partial
from itertools import product
from typing import Any

import numpyro.distributions as dist
import pandas as pd

import jaxrec as rec
from experiments import juvairiyya2019_open
from experiments.figures import bias_and_mse, density_curves, trace_and_histogram
from experiments.report import Report
from experiments.simulation import Methods, Simulation, as_published, exact, mle, named

CITATION = "Juvairiyya (2019), PhD thesis, University of Calicut"
ABOUT = (
    "Chapter 2 has the Pareto type I distribution with scale 1, and chapter 3 the inverse Chen with shape 2. "
    "In the tables, `vague` is the prior 1 / parameter and `gamma` is Gamma(0.5, 0.5) on each unknown."
)
REPLICATIONS = 2000
TABLES = {
    "2.1": "Pareto type I: estimators.",
    "2.2": "Pareto type I: lengths of 95% intervals, and of 90% ones where the method ends in `_90`.",
    "3.1": "Inverse Chen with the shape known: estimators.",
    "3.2": "Inverse Chen with the shape known: 95% intervals.",
    "3.3": "Inverse Chen with the shape unknown: estimators.",
    "3.4": "Inverse Chen with the shape unknown: the 95% Wald interval that takes the fitted shape as known.",
}
GAMMA = dist.Gamma(0.5, 0.5)


def pareto_scenarios() -> list[rec.Scenario]:
    return [
        rec.Scenario(
            strength=rec.ParetoI(rate=beta1, scale=1),
            stress=rec.ParetoI(rate=beta2, scale=1),
            scheme=rec.UpperRecords,
            sizes=(n, m),
            family=rec.ParetoI(scale=1),
            name=named(n, m, beta1=beta1, beta2=beta2),
        )
        for (beta1, beta2), n, m in product(((4, 1), (2, 2), (1, 3), (1, 9)), (4, 7, 10), (4, 7, 10))
    ]


def chen_scenarios(family: rec.Family) -> list[rec.Scenario]:
    return [
        rec.Scenario(
            strength=rec.InverseChen(rate=gamma, shape=2),
            stress=rec.InverseChen(rate=delta, shape=2),
            scheme=rec.LowerRecords,
            sizes=(n, m),
            **as_published(family),
            name=named(n, m, gamma=gamma, delta=delta),
        )
        for (gamma, delta), n, m in product(((1, 4), (2, 2), (3, 1), (9, 1)), (3, 5, 7), (3, 5, 7))
    ]


def bayes(model: Any, key: Any, prior: Any) -> dict[str, Any]:
    reliability = model.posterior(prior).reliability
    return {
        "lindley_mle": model.posterior(prior, "lindley_mle").reliability.mean,
        "equal_tailed": reliability.interval(),
        "equal_tailed_90": reliability.interval(level=0.9),
    }


def wald_shape_fixed(model: Any, key: Any) -> rec.Interval:
    """The Wald interval as the thesis computes it, as if the fitted shape were known."""
    fit = model.fit()
    # Unlike the model's own, a fit's data sets may be padded, so that all sizes share one program.
    strength, stress = fit.data_sets
    held = rec.StressStrength(strength=strength, stress=stress, family=rec.InverseChen(shape=fit.strength.shape))
    return held.fit().reliability.interval("wald")


def simulations() -> list[Simulation]:
    known: Methods = {
        "mle": mle,
        "exact": exact,
        "exact_90": lambda model, key: model.fit().reliability.interval("exact", level=0.9),
        "vague": partial(bayes, prior=None),
        "gamma": partial(bayes, prior={"rate": GAMMA}),
    }
    unknown: Methods = {
        "mle": mle,
        "gamma.mean": lambda model, key: model.posterior({"rate": GAMMA, "shape": GAMMA}).reliability.mean,
        "wald_shape_fixed": wald_shape_fixed,
    }
    return [
        Simulation(("2.1", "2.2"), pareto_scenarios(), known),
        Simulation(("3.1", "3.2"), chen_scenarios(rec.InverseChen(shape=2)), known),
        Simulation(("3.3", "3.4"), chen_scenarios(rec.InverseChen()), unknown),
    ]


def examples(report: Report, seed: int) -> None:
    families: dict[str, Any] = {
        "Pareto I": (partial(rec.ParetoI, scale=1), 1),
        "Pareto II": (partial(rec.ParetoII, scale=1), 0),
        "Pareto IV, shape 2": (partial(rec.ParetoIV, scale=1, shape=2), 0),
        "inverse Chen, shape 2": (partial(rec.InverseChen, shape=2), 0),
        "inverse Chen, shape 0.5": (partial(rec.InverseChen, shape=0.5), 0),
        "inverse Weibull, shape 2": (partial(rec.InverseWeibull, shape=2), 0),
    }
    with report.figure("densities", "Figures 2.1, 2.4, 2.5, 3.1 and 4.1: densities", columns=3, rows=2) as axes:
        for ax, (title, (family, start)) in zip(axes.flat, families.items(), strict=True):
            density_curves(ax, title, {f"rate {rate}": family(rate=rate) for rate in (1, 2, 3)}, start, 4)
    pareto_examples(report)
    steel_example(report, seed)
    simulated_examples(report)
    juvairiyya2019_open.examples(report, seed)


def _plug_in_test(fit: Any) -> Any:
    return fit.goodness_of_fit(statistic="kolmogorov_smirnov", method="plug_in")


def _upper(strength: Any, stress: Any, family: rec.Family) -> Any:
    return rec.StressStrength(
        strength=rec.UpperRecords(strength), stress=rec.UpperRecords(stress), **as_published(family)
    )


def _lower(strength: Any, stress: Any, family: rec.Family) -> Any:
    return rec.StressStrength(
        strength=rec.LowerRecords(strength), stress=rec.LowerRecords(stress), **as_published(family)
    )


def pareto_examples(report: Report) -> None:
    steel, family = rec.datasets.steel(), rec.ParetoI(scale=51)
    with report.example("Table 2.3: Pareto type I on the whole steel samples") as rows:
        for level, printed in {"38.5": (2.0173, 0.2233, 0.6247), "38": (1.3592, 0.3577, 0.119)}.items():
            fit = rec.Lifetime(rec.Sample(steel[f"stress_level_{level}"][:10]), family).fit()
            test = _plug_in_test(fit)
            rows[f"level {level}: rate"] = printed[0], fit.distribution.rate
            rows[f"level {level}: K-S distance, p-value"] = printed[1:], (test.statistic, test.pvalue)

    with report.example(
        "Section 2.5: Pareto type I", "The printed rates count four records, and there are three."
    ) as rows:
        model = _upper([60, 83, 140], [100, 128, 177], family)
        fit, informed, vague = model.fit(), bayes(model, None, {"rate": GAMMA}), bayes(model, None, None)
        rows["rates"] = (3.9611, 3.2146), (fit.strength.rate, fit.stress.rate)
        rows["R"] = 0.4479, fit.reliability.estimate
        rows["exact interval"] = (0.1224, 0.8253), fit.reliability.interval()
        rows["Lindley's mean, Gamma(0.5, 0.5) prior"] = 0.4775, informed["lindley_mle"]
        rows["credible interval, Gamma(0.5, 0.5) prior"] = (0.1295, 0.8121), informed["equal_tailed"]
        rows["Lindley's mean, vague prior"] = 0.4544, vague["lindley_mle"]
        rows["credible interval, vague prior"] = (0.1224, 0.8253), vague["equal_tailed"]

    with report.example(
        "Sections 2.6 and 2.7: Pareto types II and IV", "The printed scale is not the maximum."
    ) as rows:
        model_of = partial(_upper, [10.16, 12.27, 14.54, 15.25], [10.15, 10.42, 11.01, 14.5])
        known, fit = model_of(rec.ParetoII(loc=10, scale=2)).fit(), model_of(rec.ParetoII(loc=10)).fit()
        at_printed = model_of(rec.ParetoII(loc=10, scale=2.7797)).fit()
        rows["type II, scale 2: R"] = 0.5221, known.reliability.estimate
        rows["type II, scale unknown: scale"] = 2.7797, fit.strength.scale
        rows["type II, scale unknown: R"] = 0.5242, fit.reliability.estimate
        rows["log-likelihood at the printed scale"] = None, at_printed.log_likelihood
        rows["log-likelihood at the computed scale"] = None, fit.log_likelihood
        model = _upper([10.16, 15.15, 30.58, 37.53], [10.3, 10.85, 18.24], rec.ParetoIV(loc=10, scale=4, shape=0.5))
        rows["type IV: R"] = 0.5203, model.fit().reliability.estimate


def steel_example(report: Report, seed: int) -> None:
    steel = rec.datasets.steel()
    with report.example("Table 3.5: inverse Chen on the whole steel samples") as rows:
        whole = rec.StressStrength(
            strength=rec.Sample(steel["stress_level_38"]),
            stress=rec.Sample(steel["stress_level_37"]),
            family=rec.InverseChen(),
            shared="shape",
        ).fit()
        rows["shape"] = 3.5936, whole.strength.shape
        rows["rates"] = (10697998, 32610674), (whole.strength.rate, whole.stress.rate)
        for (role, test), printed in zip(
            _plug_in_test(whole).items(), [(0.1604, 0.6253), (0.0721, 0.9997)], strict=True
        ):
            rows[f"{role}: K-S distance, p-value"] = printed, (test.statistic, test.pvalue)
    with report.figure("steel", "The densities fitted to the whole steel samples") as ax:
        rec.plot.densities(whole, ax=ax)

    model_of = partial(_lower, [100, 90, 59], [141, 98, 83])
    with report.example("Section 3.5: inverse Chen, the shape known") as rows:
        model = model_of(rec.InverseChen(shape=3.5936))
        fit = model.fit()
        rows["rates"] = (6931942, 23633076), (fit.strength.rate, fit.stress.rate)
        rows["R"] = 0.2268, fit.reliability.estimate
        rows["exact interval"] = (0.0479, 0.6306), fit.reliability.interval()
        rows["Lindley's mean, vague prior"] = 0.2587, model.posterior(method="lindley_mle").reliability.mean

    note = (
        "The printed posterior is close to that of the vague prior. Its stated prior, Gamma(0.5, 1), swamps rates "
        "near 1e7. Bootstrap and Gibbs figures carry Monte Carlo error."
    )
    with report.example("Section 3.5: inverse Chen, the shape unknown", note) as rows:
        model = model_of(rec.InverseChen())
        fit = model.fit()
        refits = fit.reliability.bootstrap(seed, resamples=1000)
        stated = model.posterior({"rate": dist.Gamma(0.5, 1), "shape": dist.Gamma(0.5, 1)}).reliability
        sampled = model.posterior(method="gibbs", key=seed).reliability
        rows["shape"] = 3.6453, fit.strength.shape
        rows["R"] = 0.2237, fit.reliability.estimate
        rows["Wald interval, the fitted shape taken as known"] = (0, 0.5016), wald_shape_fixed(model, None)
        rows["bootstrap interval, normal"] = (0, 0.5316), refits.interval("normal")
        rows["bootstrap interval, basic"] = (0, 0.4327), refits.interval("basic")
        rows["bootstrap interval, percentile"] = (0.0146, 0.6618), refits.interval("percentile")
        rows["posterior mean, stated prior"] = 0.2506, stated.mean
        rows["posterior mean, vague prior"] = None, sampled.mean
        rows["HPD interval, stated prior"] = (0.0139, 0.5720), stated.interval("hpd")
        rows["HPD interval, vague prior"] = None, sampled.interval("hpd")
        rows["jaxrec's default interval"] = None, fit.reliability.interval()
    with report.figure("gibbs", "Figure 3.4: Gibbs draws of R, under the vague prior", columns=2) as axes:
        trace_and_histogram(axes, sampled)


def simulated_examples(report: Report) -> None:
    note = (
        "The printed values are those of 1 - R. The thesis does not state the gamma prior of its Bayes estimate, so "
        "two priors are shown. It prints none with the shape unknown."
    )
    with report.example("Section 3.6.4: exponentiated inverse Chen", note) as rows:
        model_of = partial(_lower, [1.60, 1.37, 1.22, 1.13], [1.24, 1.22, 1.08, 0.86])
        known = model_of(rec.ExponentiatedInverseChen(multiplier=4, shape=2))
        unknown = model_of(rec.ExponentiatedInverseChen(multiplier=4))
        rows["shape 2: 1 - R"] = 0.2931, known.fit().failure_probability.estimate
        for name, prior in {"vague": None, "Gamma(0.5, 0.5)": {"rate": GAMMA}}.items():
            lindley = known.posterior(prior, "lindley_mle").failure_probability
            rows[f"shape 2: Lindley's mean, {name} prior"] = 0.3154, lindley.mean
            rows[f"shape 2: posterior mean, {name} prior"] = None, known.posterior(prior).failure_probability.mean
        fit, belief = unknown.fit(), unknown.posterior({"rate": GAMMA}).failure_probability
        rows["shape unknown: shape"] = 3.3034, fit.strength.shape
        rows["shape unknown: 1 - R"] = 0.1849, fit.failure_probability.estimate
        rows["shape unknown: posterior mean, Gamma(0.5, 0.5) on the rates"] = None, belief.mean

    note = (
        "The records are those of the thesis's table 4.1, whose y is the strength. Its text lists others. It states "
        "no hyperparameters, so Gamma(0.5, 0.5) is shown beside the vague prior; its figures under a conjugate prior "
        "are within 1e-5 of the vague prior's. A gamma prior on a rate is its inverse-gamma prior on 1 / rate."
    )
    with report.example("Section 4.4: inverse Weibull", note) as rows:
        model_of = partial(_lower, [0.8353, 0.5369, 0.5143], [1.0760, 0.7941, 0.6939])
        known, unknown = model_of(rec.InverseWeibull(shape=2)), model_of(rec.InverseWeibull())
        vague, informed = known.posterior().reliability, known.posterior({"rate": GAMMA}).reliability
        rows["shape 2: R"] = 0.3545, known.fit().reliability.estimate
        rows["shape 2: exact interval"] = (0.08625, 0.761735), known.fit().reliability.interval()
        rows["shape 2: posterior mean, vague prior"] = 0.37413, vague.mean
        rows["shape 2: credible interval, vague prior"] = (0.08625, 0.761735), vague.interval()
        rows["shape 2: posterior mean, Gamma(0.5, 0.5) prior"] = 0.37414, informed.mean
        rows["shape 2: credible interval, Gamma(0.5, 0.5) prior"] = (0.086255, 0.761733), informed.interval()
        rows["shape unknown: R"] = 0.1636, unknown.fit().reliability.estimate
        for name, prior in {"vague": None, "Gamma(0.5, 0.5)": {"rate": GAMMA, "shape": GAMMA}}.items():
            belief = unknown.posterior(prior).reliability
            rows[f"shape unknown: posterior mean, {name} prior"] = 0.2604, belief.mean
            rows[f"shape unknown: HPD interval, {name} prior"] = (0.0045, 0.6298), belief.interval("hpd")


def curves(report: Report, pareto: pd.DataFrame, chen: pd.DataFrame, unknown: pd.DataFrame) -> None:
    methods = {"mle": "MLE", "vague.lindley_mle": "Lindley, vague", "gamma.lindley_mle": "Lindley, Gamma(0.5, 0.5)"}
    for name, caption, results, n in (
        ("pareto", "Figures 2.2 and 2.3: Pareto type I", pareto, 7),
        ("inverse_chen", "Figures 3.2 and 3.3: inverse Chen with the shape known", chen, 5),
    ):
        with report.figure(name, caption, columns=2) as axes:
            rows = results[(results.n == n) & (results.m == n)]
            bias_and_mse(axes, rows, methods, "truth", "R", f"{n} records on each side")
