import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec

RECORDS = rec.UpperRecords([1, 2, 4])


def test_priors_of_any_kind_and_bounded_ones():
    model = rec.Lifetime(RECORDS, rec.Exponential())
    for prior, twin in ((dist.LogNormal(0, 0.5), stats.lognorm(0.5)), (dist.Uniform(0.2, 1), stats.uniform(0.2, 0.8))):
        moments = [twin.expect(lambda rate, power=power: rate**power * np.exp(-4 * rate)) for power in (3, 4)]
        posterior = model.posterior({"rate": prior})
        assert posterior.method == "quadrature"
        assert posterior.parameter("rate").mean == approx(moments[1] / moments[0], rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"scale": dist.Gamma(1, 1)}}, "no such unknown.*rate"),
        ({"prior": {"rate": dist.Normal(1, 1)}}, "wrong support"),
        ({"prior": {"rate": dist.Poisson(1)}}, "continuous"),
        ({"prior": {"rate": (2, 1)}}, "NumPyro distribution"),
        ({"prior": dist.Gamma(1, 1)}, "maps parameter names"),
        ({"method": "conjugate"}, "Valid methods: quadrature, nuts"),
    ],
)
def test_bad_priors_and_routes_are_refused(options, message):
    with pytest.raises(rec.DataError, match=message):
        rec.Lifetime(RECORDS, rec.Weibull()).posterior(**options)
