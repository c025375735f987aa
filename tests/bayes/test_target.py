import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from tests.support import ends, model_of


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (model_of("pareto2_unknown"), "scale"),
        (rec.Lifetime(rec.UpperRecords([1, 1.9, 2.2, 2.3]), rec.Gompertz()), "shape"),
        (rec.Lifetime(rec.LowerRecords([0.9, 0.6, 0.5]), rec.ExponentiatedWeibull()), "shape"),
        (rec.Lifetime(rec.Sample([1, 2], censored=[1, 1]), rec.Exponential()), "rate"),
        (rec.Lifetime(rec.Sample([3, 4, 4.5, 5, 6, 8]), rec.Weibull(loc=None)), "shape"),
    ],
)
def test_an_improper_posterior_is_refused_by_name(model, name):
    with pytest.raises(rec.FitError, match=f"improper.*{name}"):
        model.posterior()


def test_an_improper_posterior_under_a_trace_has_a_status():
    def summary(values):
        posterior = rec.Lifetime(rec.UpperRecords(values), rec.ParetoII()).posterior()
        return posterior.status, posterior.survival(1).mean

    status, mean = jax.jit(summary)(np.array([1.0, 2, 4]))
    assert status == "improper" and np.isnan(mean)


def test_no_failures_need_only_a_proper_prior():
    posterior = rec.Lifetime(rec.Sample([1, 2], censored=[1, 1]), rec.Exponential()).posterior(
        {"rate": dist.Gamma(0.5, 1)}
    )
    assert ends(posterior.parameter("rate").interval()) == approx(stats.gamma.ppf([0.025, 0.975], 0.5) / 4)
