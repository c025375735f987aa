"""Simulation-based calibration: draw the truth from the prior, simulate data, and rank the truth in the posterior.

If a route is right, the ranks are uniform. NumPy draws the truths and the data.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
from scipy import stats

import jaxrec as rec
from experiments.report import markdown
from experiments.simulation import as_published

REPLICATIONS, RECORDS, BINS = 1000, 4, 10


class Prior(NamedTuple):
    law: Any
    draw: Callable[[np.random.Generator, int], np.ndarray]


_PEAKS, _SHARES = np.log([0.7, 2.0]), np.array([0.3, 0.7])
PRIORS = {
    "plain": Prior(dist.Gamma(4.0, 3.0), lambda generator, count: generator.gamma(4, 1 / 3, count)),
    "bounded": Prior(dist.Uniform(0.8, 2.5), lambda generator, count: generator.uniform(0.8, 2.5, count)),
    "transformed": Prior(
        dist.TransformedDistribution(dist.Exponential(2.0), dist.transforms.ExpTransform()),
        lambda generator, count: np.exp(generator.exponential(0.5, count)),
    ),
    "two modes": Prior(
        dist.MixtureSameFamily(dist.Categorical(_SHARES), dist.LogNormal(_PEAKS, np.array([0.03, 0.1]))),
        lambda generator, count: np.exp(
            np.where(generator.random(count) < _SHARES[0], *generator.normal(_PEAKS, [0.03, 0.1], (count, 2)).T)
        ),
    ),
}
CASES = [
    ("conjugate", "plain", "rate"),
    *((route, prior, "shape") for route in ("quadrature", "gibbs", "nuts") for prior in PRIORS),
    *((route, prior, "rate") for route in ("quadrature", "nuts") for prior in list(PRIORS)[1:]),
]
"""A route, a prior, and the parameter that has it. The conjugate route takes only gamma priors."""


def ranks(route: str, prior: str, parameter: str, seed: int, count: int) -> pd.DataFrame:
    """Those of the parameter and of R, for two Weibulls. With the prior on the rates, the shape is known."""
    generator, on_shape = np.random.default_rng(seed), parameter == "shape"
    rates = PRIORS["plain" if on_shape else prior].draw(generator, 2 * count).reshape(2, count)
    shapes = PRIORS[prior].draw(generator, count) if on_shape else np.full(count, 1.5)
    x, y = (generator.exponential(size=(2, count, RECORDS)).cumsum(axis=-1) / rates[..., None]) ** (1 / shapes[:, None])
    priors = {"rate": PRIORS["plain"].law, parameter: PRIORS[prior].law}

    def ranked(x: Any, y: Any, truth: Any, reliability: Any, key: Any) -> dict[str, Any]:
        family = rec.Weibull(shape=None if on_shape else 1.5)
        model = rec.StressStrength(strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), **as_published(family))
        posterior = model.posterior(
            priors, route, key=key, draws=1000 if route == "gibbs" else 300, warmup=200, chains=1
        )
        own = posterior.parameter("shape" if on_shape else "strength.rate")
        return {parameter: own.cdf(truth), "R": posterior.reliability.cdf(reliability)}

    truths = shapes if on_shape else rates[0], rates[1] / rates.sum(axis=0)
    return pd.DataFrame(rec.batch(ranked)(x, y, *truths, np.arange(count)))


def pvalue(found: pd.Series) -> float:
    """Of a chi-square test that the ranks are uniform. One with no answer counts against that."""
    counts = np.histogram(found.fillna(0.0), BINS, (0, 1))[0]
    return float(stats.chisquare(counts).pvalue)


def run(out: Path, seed: int, replications: int | None) -> None:
    """Write `ranks.md`."""
    rows = []
    for place, (route, prior, parameter) in enumerate(CASES):
        found = ranks(route, prior, parameter, seed * len(CASES) + place, replications or REPLICATIONS)
        tests = {"p, parameter": f"{pvalue(found[parameter]):.3f}", "p, R": f"{pvalue(found.R):.3f}"}
        rows.append(
            {"route": route, "prior": prior, "on": parameter, **tests, "no answer": found.isna().any(axis=1).sum()}
        )
        print(*rows[-1].values(), sep="  ", flush=True)
        jax.clear_caches()
    (out / "ranks.md").write_text(
        f"# Simulation-based calibration\n\n{markdown(pd.DataFrame(rows))}\n", encoding="utf-8"
    )
