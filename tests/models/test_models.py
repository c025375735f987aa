import pickle
import subprocess
import sys

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest

import jaxrec as rec
from tests.support import compilations, model_of

UP = rec.UpperRecords([1, 2, 4])


def pair(family, strength=UP, stress=UP):
    return rec.StressStrength(strength=strength, stress=stress, family=family)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pair(rec.Weibull(), stress=rec.Sample([-3, 1])), r"-3 in the stress data.*\(0, inf\)"),
        (lambda: pair(rec.PowerFunction(scale=3)), r"4 in the strength data.*\(0, 3\]"),
        (lambda: pair(rec.Weibull(), rec.UpperRecords([1]), rec.UpperRecords([2])).fit(), "2 cannot determine 3"),
        (lambda: pair((rec.Weibull(), rec.Weibull()), stress=rec.Sample([2])).fit(), "stress.rate, stress.shape"),
        (lambda: pair(rec.Weibull), r"Call it: Weibull\(\)"),
        (lambda: pair("weibull"), "must be a family"),
        (lambda: pair(rec.Weibull(rate=1)), "pass a pair"),
        (lambda: pair(rec.Weibull(shape=[1, 2])), "batch"),
        (lambda: pair(rec.Weibull(), strength=[1, 2]), "how strength was observed"),
        (lambda: pair(rec.Weibull(), strength=rec.stack([UP, UP])), "rec.batch"),
        (lambda: pair(rec.Weibull()).fit("simplex"), "Unknown solver"),
        (lambda: pair(rec.Weibull()).log_likelihood({"rate": 1}), "strength.rate"),
        (lambda: rec.Lifetime(UP, rec.Exponential()).log_likelihood({"rate": -1}), "must lie in"),
        (lambda: rec.reliability(strength=rec.Weibull(), stress=rec.Exponential(rate=1)), "not yet a distribution"),
        (lambda: rec.Lifetime(rec.Sample([1, 2]), rec.Exponential()).fit().predict_record(), "Only records"),
    ],
)
def test_bad_models_are_refused(make, message):
    with pytest.raises(rec.DataError, match=message):
        make()


def test_strength_and_stress_go_by_name():
    with pytest.raises(TypeError):
        rec.StressStrength(UP, UP, rec.Weibull())


def test_the_report():
    fit = model_of("inverse_chen_unknown").fit()
    for report in (str(fit), fit._repr_html_(), str(pickle.loads(pickle.dumps(fit)))):
        for part in ("3 lower records: 100, 90, 59", "3.6453", "R = 0.2237", "(0.0571, 0.7454)", "pivotal"):
            assert part in report


def test_a_reliability_next_to_one_is_reported_with_its_complement():
    report = str(pair(rec.Exponential(), strength=rec.UpperRecords([1e7, 2e7, 4e7])).fit())
    assert "R = 0.9999999" in report and "1 - R = 1e-07" in report


def test_impossible_parameters_have_no_likelihood():
    assert rec.Lifetime(UP, rec.ParetoI()).log_likelihood({"rate": 1, "scale": 1.5}) == -np.inf


def test_a_second_call_compiles_nothing():
    def analyse(values, shape, level, prior, seed):
        model = pair(rec.Weibull(shape=shape), strength=rec.UpperRecords(values))
        reliability = model.fit().reliability
        reliability.interval(level=level), reliability.test(level), reliability.bootstrap(seed, 50).interval()
        return str(model.fit()), model.posterior({"rate": prior}).reliability.mean

    first = analyse([1, 2, 3], 2, 0.95, dist.Gamma(2, 1), 0)
    prior = dist.Gamma(1.5, 2.0)
    with compilations() as compiled:
        assert analyse(pd.Series([1.5, 2.5, 2.75], index=[7, 8, 9]), 1.5, 0.9, prior, 1) != first
    assert not compiled


PROGRAMS = {
    "pivotal": lambda model: model.fit().reliability.interval(),
    "rstar": lambda model: model.fit().reliability.interval("rstar"),
    "bootstrap": lambda model: model.fit().reliability.bootstrap(0, 100).interval("t"),
    "quadrature": lambda model: model.posterior().reliability.interval("hpd"),
    "gibbs": lambda model: model.posterior(method="gibbs").reliability.mean,
    "nuts": lambda model: model.posterior(method="nuts").reliability.mean,
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_programs_lower_for_cuda(name):
    def program(x, y):
        return jax.tree.leaves(PROGRAMS[name](pair(rec.InverseChen(), rec.LowerRecords(x), rec.LowerRecords(y))))

    batch = jax.ShapeDtypeStruct((16, 5), np.float64)
    exported = jax.export.export(jax.jit(jax.vmap(program)), platforms=["cuda"])(batch, batch)
    assert exported.platforms == ("cuda",)
    assert not any(word in exported.mlir_module() for word in ("lapack", "callback"))


def test_importing_loads_nothing_heavy():
    code = "import sys, jaxrec; print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "jaxrec" in loaded
    assert not loaded & {"pandas", "matplotlib", "numpyro", "optax", "arviz", "distributed", "scipy.stats"}
