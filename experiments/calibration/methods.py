"""The first grid: coverage, each tail and length of every interval for R, from records without times."""

from typing import Any, NamedTuple

import pandas as pd

import jaxrec as rec
from experiments.calibration.truths import one_family, with_reliability
from experiments.simulation import as_published

RESAMPLES = 200
SIZES = (3, 5, 10)
RELIABILITIES = (0.5, 0.9, 0.99)


class Case(NamedTuple):
    """One family, with its true shared parameters, under one direction of records."""

    family: Any
    values: dict[str, float]
    scheme: Any

    @property
    def name(self) -> str:
        return self.family.__name__

    @property
    def design(self) -> str:
        return "upper records" if self.scheme is rec.UpperRecords else "lower records"


_DISTINCT = {
    rec.Exponential: {},
    rec.Weibull: {"shape": 2.0},
    rec.Chen: {"shape": 1.0},
    rec.ExponentiatedWeibull: {"shape": 2.0},
    rec.BurrXII: {"shape": 2.0},
}
"""With the normal, which is its own mirror image, these give every other regular family by a change of variable."""
CASES = [
    *(
        Case(family, values, scheme)
        for family, values in _DISTINCT.items()
        for scheme in (rec.UpperRecords, rec.LowerRecords)
    ),
    Case(rec.Normal, {"scale": 1.0}, rec.UpperRecords),
]


def _cheap(model: Any, key: Any) -> dict[str, Any]:
    reliability = model.fit().reliability
    return {"default": reliability.interval()} | {
        method: reliability.interval(method) for method in ("wald", "transformed_wald")
    }


def _costly(model: Any, key: Any) -> dict[str, Any]:
    reliability = model.fit().reliability
    resampled = reliability.bootstrap(key, RESAMPLES)
    found = {"profile": reliability.interval("profile")}
    found |= {f"bootstrap_{kind}": resampled.interval(kind) for kind in ("percentile", "basic", "normal", "t")}
    if reliability.interval().method != "rstar":
        # Elsewhere r* is the default, and the posterior would need a sampler or a grid in two dimensions.
        belief = model.posterior().reliability
        found |= {"rstar": reliability.interval("rstar")}
        found |= {f"bayes_{kind}": belief.interval(kind) for kind in ("equal_tailed", "hpd")}
    return found


def measure(case: Case, seed: int, replications: int) -> pd.DataFrame:
    """One row for each cell, method and metric. The costly methods get a tenth of the replications."""
    laws = {value: with_reliability(one_family(case.family, **case.values), value) for value in RELIABILITIES}
    settings = [(size, value) for size in SIZES for value in laws]
    scenarios = [
        rec.Scenario(**laws[value], scheme=case.scheme, sizes=size, **as_published(case.family()))
        for size, value in settings
    ]
    frames = []
    for method, count in ((_cheap, replications), (_costly, max(replications // 10, 2))):
        study = rec.Study(scenarios, {"all": method}, replications=count, seed=seed)
        frame = study.run(workers=1, progress=False).to_frame()
        cells = dict(zip(frame.scenario.unique(), settings, strict=True))
        frames.append(
            frame.assign(
                family=case.name,
                data=case.design,
                records=[cells[name][0] for name in frame.scenario],
                R=[cells[name][1] for name in frame.scenario],
                method=frame.method.str.removeprefix("all."),
                replications=count,
            )
        )
    return pd.concat(frames)[
        ["family", "data", "records", "R", "method", "metric", "value", "mc_se", "failures", "replications"]
    ]
