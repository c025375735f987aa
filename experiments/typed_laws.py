"""The bootstrap, a posterior, `coverage()` and a study, for laws typed as their papers print them."""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpyro.distributions as dist
import pandas as pd

import jaxrec as rec
from experiments.literature import LAWS, Law
from experiments.report import markdown
from experiments.simulation import as_published

NAMES = (
    "power Lindley",
    "generalised exponential",
    "Frechet",
    "Kumaraswamy",
    "Topp-Leone",
    "flexible Weibull",
    "logistic-exponential",
)
SCALE, RECORDS = 300.0, 6


def row_of(law: Law, replications: int) -> dict[str, Any]:
    family, pair = law.family(), law.pair(SCALE)
    strength, stress = (family(**dict(zip(law.parameters, own, strict=True))) for own in pair)
    model = rec.StressStrength(**law.data(SCALE, 0), **as_published(family()))
    # Wide priors, since the default one is improper for a law that tends to a simpler one.
    prior = {name: dist.LogNormal(np.log(value), 2) for name, value in zip(law.parameters, pair[0], strict=True)}
    scenario = rec.Scenario(
        strength=strength, stress=stress, scheme=law.scheme, sizes=RECORDS, **as_published(family())
    )
    methods = {"default": lambda model, key: model.fit().reliability.interval()}
    study = rec.Study([scenario], methods, replications=replications).run().to_frame()
    covered = study.set_index("metric").loc["coverage"]
    reliability = model.fit().reliability
    own = reliability.coverage(replications=replications // 10)
    return {
        "law": law.name,
        "R": f"{reliability.estimate:.3f}",
        "posterior mean": f"{model.posterior(prior, draws=500).reliability.mean:.3f}",
        "failed refits": int(reliability.bootstrap(0, replications // 2).failures),
        "failures in coverage()": int(own.failures),
        "failures in the study": int(covered["failures"]),
        "coverage in the study": f"{covered['value']:.3f}",
    }


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.typed_laws", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[law.name for law in LAWS], default=NAMES, metavar="LAW")
    parser.add_argument("--replications", type=int, default=1000, help="of the study")
    options = parser.parse_args(arguments)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The interval may be too short")
        rows = [row_of(law, options.replications) for law in LAWS if law.name in options.only]
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
