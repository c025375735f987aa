import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import jaxrec as rec
from tests.support import model_of


def test_information_is_minus_the_hessian():
    model = model_of("power_hazard_unknown")
    fit = model.fit()
    names, point = list(fit.parameters), np.array(list(fit.parameters.values()))
    steps = 1e-4 * np.diag(point)

    def at(change):
        return model.log_likelihood(dict(zip(names, point + change, strict=True)))

    hessian = [
        [(at(a + b) - at(a - b) - at(b - a) + at(-a - b)) / (4 * a.sum() * b.sum()) for a in steps] for b in steps
    ]
    assert names == ["strength.rate", "stress.rate", "shape"]
    assert_allclose(fit.information, -np.array(hessian), rtol=1e-5, atol=1e-6)
    assert_allclose(fit.covariance @ fit.information, np.eye(3), atol=1e-9)
    assert_allclose(fit.to_frame().stderr, np.sqrt(np.diag(fit.covariance)))
    assert fit.aic == approx(6 - 2 * fit.log_likelihood)


def test_rates_beyond_the_range_of_floats():
    sample = 3e8 * stats.weibull_min(50).rvs(20, random_state=0)
    fit = rec.Lifetime(rec.Sample(sample), rec.Weibull()).fit()
    shape, _, scale = stats.weibull_min.fit(sample / 3e8, floc=0)
    assert (fit.distribution.shape, fit.distribution.scale) == approx((shape, 3e8 * scale), rel=1e-4)
    with pytest.warns(rec.JaxrecWarning, match="outside the range of floats"):
        assert fit.parameters["rate"] == 0
