import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from tests.support import ends

RECORDS = rec.UpperRecords([1, 2, 4])


def test_conjugate_summaries_against_scipy():
    posterior = rec.Lifetime(RECORDS, rec.Exponential()).posterior({"rate": dist.Gamma(2, 1)})
    rate, law = posterior.parameter("rate"), stats.gamma(5, 0, 1 / 5)
    assert posterior.method == "conjugate"
    assert [rate.mean, rate.variance, rate.median, rate.mode] == approx([1, 0.2, law.median(), 0.8], rel=1e-6)
    points = np.array([-1, 0.3, 1, 4])
    assert rate.pdf(points) == approx(law.pdf(points)) and rate.cdf(points) == approx(law.cdf(points))
    assert rate.estimate(rec.GeneralEntropy(2)) == approx(law.expect(lambda x: x**-2) ** -0.5)
    assert ends(rate.interval(side="lower")) == approx([law.ppf(0.05), np.inf])
    assert posterior.survival([0, 2]).mean == approx([1, (1 + 2 / 5) ** -5])
    assert posterior.density(2).mean == approx((1 + 2 / 5) ** -6)
    assert ends(posterior.predict_record()) == approx(4 + stats.lomax.ppf([0.025, 0.975], 5, 0, 5))
    with pytest.raises(rec.FitError, match="infinite"):
        posterior.parameter("rate", power=-5).mean  # noqa: B018


def test_the_shortest_interval_may_start_at_zero():
    rate = rec.Lifetime(rec.UpperRecords([2]), rec.Exponential()).posterior().parameter("rate")
    assert ends(rate.interval("hpd")) == approx([0, -np.log(0.05) / 2], abs=1e-6)
