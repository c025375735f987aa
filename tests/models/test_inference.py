import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest

import jaxrec as rec
from tests.models.cases import UP, pair
from tests.support import compilations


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
