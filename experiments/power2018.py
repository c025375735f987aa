"""The power function distribution: upper records of strength against a sample of stress. α is the rate."""

from itertools import chain, product
from typing import Any

import numpyro.distributions as dist
import pandas as pd

import jaxrec as rec
from experiments.figures import bias_and_mse
from experiments.report import Report
from experiments.simulation import Simulation, as_published, mle, named

MOST_RECORDS = 12
CITATION = "J. Stat. Appl. Pro. 7(1), 39-48 (2018)"
ABOUT = (
    "The power function distribution with known scale: upper records of strength, and a sample of stress. "
    f"Where the paper has 26 or 51 records, {MOST_RECORDS} are simulated: later ones tell no more about the rate, "
    "and after about 35 they tie in floating point. The paper states no prior or LINEX constant for tables 3 and 4, so "
    "Gamma(1, 1) and 1 are assumed. It prints biases without their signs, and is compared accordingly."
)
REPLICATIONS = 1000
TABLES = {
    "1": "The posterior mean of R under Gamma(p, tau) and Gamma(q, phi) priors, averaged over the replications.",
    "2": "The maximum-likelihood estimator.",
    "3": "The Bayes estimator under squared error.",
    "4": "The Bayes estimator under LINEX loss.",
}
FAMILY = rec.PowerFunction(scale=10)
GRID = {"p": [1, 2], "q": [1, 2], "tau": [1, 2, 3, 4], "phi": [1, 2, 3, 4]}
INDICES = {
    "phi": [
        (0.8851, 0.9404, 0.9466, 0.8908),
        (0.8780, 0.8804, 0.8775, 0.8836),
        (0.8828, 0.8878, 0.8848, 0.8814),
        (0.8816, 0.8868, 0.8835, 0.8805),
    ],
    "tau": [
        (0.8472, 0.8447, 0.8433, 0.8418),
        (0.8390, 0.8057, 0.8145, 0.8337),
        (0.8204, 0.8206, 0.8209, 0.8218),
        (0.8203, 0.8203, 0.8206, 0.8214),
    ],
}
"""Table 1's indices, by the hyperparameter that varies: a line for each (p, q), along the one that is held."""


def scenario(alpha1: float, alpha2: float, n: int, m: int) -> rec.Scenario:
    return rec.Scenario(
        strength=rec.PowerFunction(rate=alpha1, scale=10),
        stress=rec.PowerFunction(rate=alpha2, scale=10),
        scheme=(rec.UpperRecords, rec.Sample),
        sizes=(min(n, MOST_RECORDS), m),
        **as_published(FAMILY),
        name=named(n, m, alpha1=alpha1, alpha2=alpha2),
    )


def prior(p: Any, q: Any, tau: Any, phi: Any) -> dict[str, Any]:
    return {"strength.rate": dist.Gamma(p, tau), "stress.rate": dist.Gamma(q, phi)}


def over_priors(model: Any, key: Any) -> dict[str, Any]:
    estimates = model.sensitivity(prior, GRID).estimates.ravel()
    names = ("p={} q={} tau={} phi={}".format(*point) for point in product(*GRID.values()))
    return dict(zip(names, estimates, strict=True))


def bayes(model: Any, key: Any) -> dict[str, Any]:
    reliability = model.posterior(prior(1.0, 1.0, 1.0, 1.0)).reliability
    return {"mean": reliability.mean, "linex": reliability.estimate(rec.Linex(1))}


def simulations() -> list[Simulation]:
    settings = product((0.2, 1, 5), (0.2, 1, 3, 5), (11, 26, 51), (10, 25, 50))
    return [
        Simulation(("1",), [scenario(0.5, 1.5, 26, 25)], {"mean": over_priors}),
        Simulation(("2", "3", "4"), [scenario(*setting) for setting in settings], {"mle": mle, "gamma": bayes}),
    ]


def examples(report: Report, seed: int) -> None:
    model = rec.Study([scenario(0.5, 1.5, 26, 25)], {"mle": mle}, seed=seed).replay(0, 0).model
    note = "The data are simulated from table 1's setting. The paper prints no such fit."
    with report.example("Section 2: the fixed-point iteration (12), beside Newton's method", note) as rows:
        for solver in ("fixed_point", "newton"):
            fit = model.fit(solver=solver)
            rows[f"{solver}: rates"] = None, (fit.strength.rate, fit.stress.rate)
            rows[f"{solver}: R"] = None, fit.reliability.estimate

    note = "The paper does not list its data. These are simulated from its setting, so the values can differ widely."
    with report.example("Table 1's indices, min / max of the estimate, on one data set", note) as rows:
        sensitivity = model.sensitivity(prior, GRID)
        for varied, held in (("phi", "tau"), ("tau", "phi")):
            points = product(GRID["p"], GRID["q"], GRID[held])
            computed = sensitivity.index(varied).ravel()
            for (p, q, value), printed, index in zip(points, chain(*INDICES[varied]), computed, strict=True):
                rows[f"over {varied}, at p = {p}, q = {q}, {held} = {value}"] = printed, index


def curves(report: Report, priors: pd.DataFrame, estimators: pd.DataFrame) -> None:
    methods = {"mle": "MLE", "gamma.mean": "squared error", "gamma.linex": "LINEX"}
    rows = estimators[estimators.setting.str.startswith("alpha1=1 ")].query("n == 11 and m == 25")
    with report.figure("bias_and_mse", "Tables 2 to 4 as curves, at alpha1 = 1", columns=2) as axes:
        bias_and_mse(axes, rows, methods, "truth", "R", "11 records, a sample of 25")
