"""One contract for every family with every scheme.

Each pairing compiles for many seconds, so PAIRINGS chooses them: "few" (the default), "more" or "all".
"""

import itertools
import os
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxrec as rec
from tests.families.twins import unfitted
from tests.pairings import LAWS, SCHEMES, priors, table

CHOICES = {
    "few": [("LogLogistic", "progressive"), ("Exponential", "inspections")],
    "more": [
        ("Gamma", "censored"),
        ("GEV", "complete"),
        ("GeneralizedPareto", "upper records"),
        ("ExponentiatedPareto", "lower records"),
        ("Weibull", "inspections"),
        ("InverseWeibull", "late entry"),
        ("Lindley", "upper, with times"),
        ("Ramp", "progressive"),
        ("Mixture", "censored"),
    ],
    "all": list(itertools.product(LAWS, SCHEMES)),
}
RUNS = 6


def analyses(law):
    def posterior(model, key):
        median = model.posterior(priors(law), key=key, draws=40, warmup=40, chains=1).quantile(0.5)
        return median.median

    def interval(model, key):
        found = model.fit().quantile(0.5).interval()
        return found.low, found.high

    return {
        "fit": lambda model, key: model.fit().quantile(0.5).estimate,
        "interval": interval,
        "bootstrap": lambda model, key: model.fit().quantile(0.5).bootstrap(key, 12).interval().high,
        "posterior": posterior,
        "test": lambda model, key: model.fit().goodness_of_fit(key, resamples=12).pvalue,
    }


@pytest.mark.parametrize(("family", "scheme"), CHOICES[os.environ.get("PAIRINGS", "few")])
def test_each_analysis_answers_or_names_the_cause(family, scheme):
    law, (observe, size) = LAWS[family], SCHEMES[scheme]
    scenario = rec.Scenario(distribution=law, scheme=observe, sizes=size, family=unfitted(law))
    calls = analyses(law)
    study = rec.Study([scenario], {"fit": calls["fit"]}, replications=RUNS)
    replications = [study.replay(0, number) for number in range(RUNS)]

    def everything(data, key):
        return {name: call(rec.Lifetime(data, unfitted(law)), key) for name, call in calls.items()}

    batch = jax.tree.map(lambda *leaves: jax.numpy.stack(leaves), *((one.data, one.key) for one in replications))
    found = jax.tree.map(np.asarray, jax.jit(jax.vmap(everything))(*batch))
    estimates, (low, high), fitted = found["fit"], found["interval"], ~np.isnan(found["fit"])
    print(f"{family}, {scheme}:", {name: int(np.isnan(np.atleast_2d(one)).any(0).sum()) for name, one in found.items()})

    row = study.run().to_frame().query("metric == 'mean'").iloc[0]
    assert row.failures == RUNS - fitted.sum()
    assert not fitted.any() or row.value == pytest.approx(estimates[fitted].mean(), rel=1e-5)
    assert not np.any((low > estimates) | (high < estimates) | (low >= high))
    # Three misses in six would happen once in 450 times.
    assert np.sum((low > law.ppf(0.5)) | (high < law.ppf(0.5))) <= 2
    assert not np.any((found["test"] <= 0) | (found["test"] > 1))
    # The first analysis with a NaN is made again as a plain call, which must answer or say why not.
    for name, results in found.items():
        if np.any(missing := np.isnan(np.atleast_2d(results)).any(axis=0)):
            again = replications[np.argmax(missing)]
            with warnings.catch_warnings(action="ignore"):
                try:
                    assert not np.any(np.isnan(calls[name](again.model, again.key)))
                except (rec.DataError, rec.FitError) as error:
                    print(name, error)
                    assert error.problem.remedies
    # A mixture is rarely to be seen in eight records.
    assert (family == "Mixture" and size < 10) or not any(np.isnan(one).all() for one in jax.tree.leaves(found))
    jax.clear_caches()


def test_the_manual_has_the_table():
    assert table() in (Path(__file__).parents[1] / "docs" / "pairings.md").read_text(encoding="utf-8")
