"""One contract for every family with every scheme.

Each pairing compiles for many seconds, so PAIRINGS chooses them: "some" (the default) or "all".
"""

import functools
import itertools
import os
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxrec as rec
from jaxrec.families.traits import Traits
from jaxrec.numerics.compilation import compiled
from tests.families.twins import unfitted
from tests.pairings import LAWS, REFUSED, SCHEMES, can_simulate, priors, table

CHOICES = {
    "some": [
        pytest.param("GEV", "complete", marks=pytest.mark.exhaustive),
        pytest.param("Gamma", "upper records", marks=pytest.mark.exhaustive),
        ("LogLogistic", "progressive"),
        pytest.param("Weibull", "inspections", marks=pytest.mark.exhaustive),
        pytest.param("InverseWeibull", "late entry", marks=pytest.mark.exhaustive),
        ("Exponential", "upper, with times"),
        ("LogNormal", "censored"),
        ("ParetoI", "lower records"),
        ("Gumbel", "peaks"),
        ("Rayleigh", "ranked set"),
        ("Exponential", "record set, upper"),
        ("Exponential", "hybrid"),
        ("Rayleigh", "adaptive"),
    ],
    "all": [pair for pair in itertools.product(LAWS, SCHEMES) if can_simulate(*pair) and pair != REFUSED],
}
RUNS = 4


def analyses(law):
    """Each as a function of the model, its fit and a key."""

    def posterior(model, fit, key):
        return model.posterior(priors(law), key=key, draws=40, warmup=40, chains=1).quantile(0.5).median

    return {
        "fit": lambda model, fit, key: fit().quantile(0.5).estimate,
        "interval": lambda model, fit, key: ((found := fit().quantile(0.5).interval()).low, found.high),
        "bootstrap": lambda model, fit, key: fit().quantile(0.5).bootstrap(key, 12).interval().high,
        "test": lambda model, fit, key: fit().goodness_of_fit(key, resamples=12).pvalue,
        "posterior": posterior,
    }


@pytest.mark.parametrize(("family", "scheme"), CHOICES[os.environ.get("PAIRINGS", "some")])
@pytest.mark.slow
def test_each_analysis_answers_or_names_the_cause(family, scheme):
    law, (observe, size) = LAWS[family], SCHEMES[scheme]
    scenario = rec.Scenario(distribution=law, scheme=observe, sizes=size, family=unfitted(law))
    calls = analyses(law)
    study = rec.Study([scenario], {"fit": lambda model, key: calls["fit"](model, model.fit, key)}, replications=RUNS)
    replications = [study.replay(0, number) for number in range(RUNS)]

    def everything(data, key):
        model = rec.Lifetime(data, unfitted(law))
        fit = functools.cache(model.fit)
        return {name: call(model, fit, key) for name, call in calls.items()}

    batch = jax.tree.map(lambda *leaves: jax.numpy.stack(leaves), *((one.data, one.key) for one in replications))
    found = compiled(jax.vmap(everything))(*batch)
    estimates, (low, high), fitted = found["fit"], found["interval"], ~np.isnan(found["fit"])
    print(f"{family}, {scheme}:", {name: int(np.isnan(np.atleast_2d(one)).any(0).sum()) for name, one in found.items()})

    row = study.run().to_frame().query("metric == 'mean'").iloc[0]
    assert row.failures == RUNS - fitted.sum()
    assert not fitted.any() or row.value == pytest.approx(estimates[fitted].mean(), rel=1e-5)
    assert not np.any((low > estimates) | (high < estimates) | (low >= high))
    # Three misses in four would happen once in 2,000 times.
    assert np.sum((low > law.ppf(0.5)) | (high < law.ppf(0.5))) <= 2
    assert not np.any((found["test"] <= 0) | (found["test"] > 1))
    # Where an analysis is NaN, a plain call must answer or say why not.
    for name, results in found.items():
        if np.any(missing := np.isnan(np.atleast_2d(results)).any(axis=0)):
            again = replications[np.argmax(missing)]
            with warnings.catch_warnings(action="ignore"):
                try:
                    assert not np.any(np.isnan(calls[name](again.model, again.model.fit, again.key)))
                except (rec.DataError, rec.FitError) as error:
                    print(name, error)
                    assert error.problem.remedies
    # From eight records there is often no maximum if there are three unknowns, or an end that comes and goes.
    is_hard = size < 10 and (
        len(Traits(unfitted(law)).unknown_names) > 2 or Traits(unfitted(law)).support_motion.implicit
    )
    assert is_hard or not any(np.isnan(one).all() for one in jax.tree.leaves(found))
    jax.clear_caches()


@pytest.mark.parametrize("scheme", ["complete", "upper records", "ranked set"])
def test_a_design_with_no_end_cannot_simulate_a_unit_that_never_fails(scheme):
    observe, size = SCHEMES[scheme]
    with pytest.raises(rec.DataError, match="If some units never fail"):
        observe(0, rec.Defective(rec.Exponential(rate=1), share=0.01), size)


def test_the_manual_has_the_table():
    assert table() in (Path(__file__).parents[1] / "docs/reference/pairings.md").read_text(encoding="utf-8")
