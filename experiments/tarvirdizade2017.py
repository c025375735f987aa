"""The power hazard distribution, from upper records. The paper's a is the rate, and its k is the shape less 1."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import numpyro.distributions as dist
import pandas as pd

import jaxrec as rec
from experiments.figures import bias_and_mse, trace_and_histogram
from experiments.report import Report
from experiments.simulation import Methods, Simulation, as_published, compared, exact, mle, named

CITATION = "Tarvirdizade and Nematollahi (2017)"
ABOUT = (
    "The power hazard distribution, from upper records, with k = 2. In the tables, `vague` is the prior 1 / parameter "
    "and `gamma` is Gamma(2, 3) on each unknown. Their posteriors come from quadrature, where the paper samples."
)
REPLICATIONS = 1000
TABLES = {
    "1": "Estimators, with the shape known.",
    "2": "95% intervals, with the shape known.",
    "3": "Estimators, with the shape unknown.",
    "4": "95% intervals, with the shape unknown. Each bootstrap has 1,000 resamples, where the paper has 500.",
}
GAMMA = dist.Gamma(2.0, 3.0)


def scenarios(family: rec.Family) -> list[rec.Scenario]:
    return [
        rec.Scenario(
            strength=rec.PowerHazard(rate=a1, shape=3),
            stress=rec.PowerHazard(rate=1, shape=3),
            scheme=rec.UpperRecords,
            sizes=(n, m),
            **as_published(family),
            name=named(n, m, a1=a1, a2=1),
        )
        for a1, n, m in product((3, 1), (4, 5, 6), (4, 5, 6))
    ]


def bayes_known(model: Any, key: Any, prior: Any) -> dict[str, Any]:
    return {
        "lindley_mode": model.posterior(prior, "lindley_mode").reliability.mean,
        "equal_tailed": model.posterior(prior).reliability.interval(),
    }


def bayes_unknown(model: Any, key: Any, prior: Any) -> dict[str, Any]:
    reliability = model.posterior(prior).reliability
    return {"mean": reliability.mean, "equal_tailed": reliability.interval()}


def bootstrap(model: Any, key: Any) -> dict[str, rec.Interval]:
    refits = model.fit().reliability.bootstrap(key, resamples=1000)
    return {kind: refits.interval(kind) for kind in ("normal", "percentile", "basic", "plain_t")}


def _share_of_stress(strength: Any, stress: Any) -> Any:
    return stress.rate / (strength.rate + stress.rate)


def rescaled_t(fit: Any, key: Any) -> tuple[float, float]:
    """Formula (3.18) with delta-method errors in its pivots: it multiplies their quantiles by the bootstrap's error."""
    # R as a quantity without a range, because the limits must be rescaled before they are clipped.
    unbounded = fit.quantity(_share_of_stress)
    refits = unbounded.bootstrap(key, resamples=1000)
    studentised = refits.interval("plain_t")
    pivots = (np.array([studentised.low, studentised.high]) - unbounded.estimate) / unbounded.stderr
    low, high = np.clip(unbounded.estimate + pivots * refits.stderr, 0, 1)
    return low, high


def simulations() -> list[Simulation]:
    known: Methods = {
        "mle": mle,
        "exact": exact,
        "vague": partial(bayes_known, prior=None),
        "gamma": partial(bayes_known, prior={"rate": GAMMA}),
    }
    unknown: Methods = {
        "mle": mle,
        "bootstrap": bootstrap,
        "vague": partial(bayes_unknown, prior=None),
        "gamma": partial(bayes_unknown, prior={"rate": GAMMA, "shape": GAMMA}),
    }
    return [
        Simulation(("1", "2"), scenarios(rec.PowerHazard(shape=3)), known),
        Simulation(("3", "4"), scenarios(rec.PowerHazard()), unknown),
    ]


def examples(report: Report, seed: int) -> None:
    model_of = partial(
        rec.StressStrength,
        strength=rec.UpperRecords([1.0806, 1.5817, 1.6027, 2.5134, 2.5271, 2.5335, 2.5354]),
        stress=rec.UpperRecords([0.7028, 0.7924, 0.9578, 1.4263, 1.4430, 1.6930, 1.7296]),
    )
    with report.example(
        "Section 5: the shape is known to be 2", "The printed 0.8449 appears to be a misprint."
    ) as rows:
        model = model_of(family=rec.PowerHazard(shape=2))
        fit, bayes = model.fit(), bayes_known(model, seed, {"rate": dist.Gamma(2, 4)})
        rows["rates"] = (2.1778, 4.6799), (fit.strength.rate, fit.stress.rate)
        rows["R"] = 0.6824, fit.reliability.estimate
        rows["exact interval"] = (0.4190, 0.8449), fit.reliability.interval("exact")
        rows["Lindley's mean, Gamma(2, 4) prior"] = 0.5632, bayes["lindley_mode"]
        rows["credible interval"] = (0.3359, 0.7731), bayes["equal_tailed"]

    note = (
        "Bootstrap and Gibbs figures carry Monte Carlo error, in both columns. "
        "The paper's HPD interval is equal-tailed. Its bootstrap-t (3.18) leaves each refit's error undefined. With "
        "the bootstrap's error for all of them it is the basic interval, which is what the print equals. `plain_t` "
        "has the delta-method error throughout."
    )
    with report.example("Section 5: the shape is unknown", note) as rows:
        model = model_of(family=rec.PowerHazard(), shared="shape")
        fit, refits = model.fit(), bootstrap(model, seed)
        prior = {"rate": dist.Gamma(2, 1), "shape": dist.Gamma(2, 1)}
        sampled = model.posterior(prior, "gibbs", key=seed, draws=4000, warmup=1000).reliability
        rows["k"] = 2.1364, fit.strength.shape - 1
        rows["rates"] = (1.1865, 3.9376), (fit.strength.rate, fit.stress.rate)
        rows["R"] = 0.7684, fit.reliability.estimate
        rows["bootstrap interval, normal"] = (0.5458, 0.9909), refits["normal"]
        rows["bootstrap interval, percentile"] = (0.5345, 0.9681), refits["percentile"]
        rows["bootstrap-t, as the basic interval"] = (0.5686, 1), refits["basic"]
        rows["bootstrap-t, as (3.18) with delta-method errors"] = (0.5686, 1), rescaled_t(fit, seed)
        rows["bootstrap-t, as plain_t"] = (0.5686, 1), refits["plain_t"]
        rows["posterior mean, Gamma(2, 1) priors"] = 0.6874, sampled.mean
        rows["credible interval"] = (0.4616, 0.8648), sampled.interval()
        rows["jaxrec's default interval"] = None, fit.reliability.interval()
    with report.figure("gibbs", "Figure 1: Gibbs draws of R", columns=2) as axes:
        trace_and_histogram(axes, sampled)


def boot_t_cells(unknown: pd.DataFrame) -> pd.DataFrame:
    """Table 4's Boot-t cells, once against the basic interval and once against the studentised one."""
    readings = []
    for method in ("bootstrap.basic", "bootstrap.plain_t"):
        results = unknown[unknown.method == method].assign(method="bootstrap.basic")
        readings.append(compared("tarvirdizade2017", ["4"], results, partial=True).assign(method=method))
    # The recomputation is of the basic interval, and the table itself is judged against it.
    return pd.concat(readings).assign(target=False).sort_values("cell", kind="stable")


def curves(report: Report, known: pd.DataFrame, unknown: pd.DataFrame) -> None:
    cells = boot_t_cells(unknown)
    counts = cells.groupby(["method", "metric"]).reproduces.agg(["sum", "size"])
    tally = "; ".join(f"`{method}` {metric}, {hits} of {size}" for (method, metric), hits, size in counts.itertuples())
    report.cells("Table 4's Boot-t column, read in two ways", cells, f"Cells that match the print: {tally}.")
    methods = {"mle": "MLE", "vague.mean": "posterior mean, vague", "gamma.mean": "posterior mean, Gamma(2, 3)"}
    with report.figure("bias_and_mse", "Table 3 as curves, at R = 0.25", columns=2) as axes:
        rows = unknown.query("n == m and setting == 'a1=3 a2=1'")
        bias_and_mse(axes, rows, methods, "n", "records on each side", "shape unknown")
