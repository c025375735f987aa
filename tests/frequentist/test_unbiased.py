import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import jaxrec as rec
from tests.frequentist.cases import exponential
from tests.support import arrivals


def test_no_unbiased_estimator_of_too_high_a_power():
    with pytest.raises(rec.FitError, match="more than q"):
        exponential().parameter("rate", power=6).umvue()


@pytest.mark.parametrize("counts", [(200, 200), (1, 4), (4, 1)])
def test_unbiased_reliability_against_mpmath(counts):
    n, m = counts
    x, y = np.linspace(0, 3, n + 1)[1:], np.linspace(0, 2, m + 1)[1:]
    fit = rec.StressStrength(strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=rec.Exponential()).fit()
    with mpmath.workdps(200):
        expected = mpmath.hyp2f1(1 - n, 1, m, mpmath.mpf(2) / 3)
    assert fit.reliability.umvue() == approx(float(expected), rel=1e-8)


def test_unbiased_estimators_are_unbiased():
    def estimates(x, y):
        x, y = rec.UpperRecords(x), rec.UpperRecords(y)
        alone = rec.Lifetime(x, rec.Rayleigh()).fit()
        pair = rec.StressStrength(strength=x, stress=y, family=(rec.Rayleigh(), rec.Exponential())).fit()
        quantities = [
            alone.parameter("rate", -2),
            alone.survival(1),
            alone.density(1),
            pair.rate_ratio,
            pair.reliability,
        ]
        return [quantity.umvue() for quantity in quantities]

    first, second = arrivals(2, 20_000, 5)
    reliability = integrate.quad(lambda y: np.exp(-2 * y**2) * 3 * np.exp(-3 * y), 0, np.inf)[0]
    truths = [0.25, np.exp(-2), 4 * np.exp(-2), 2 / 3, reliability]
    for found, truth in zip(rec.batch(estimates, chunk=64)(np.sqrt(first / 2), second / 3), truths, strict=True):
        assert abs(found.mean() - truth) < 4 * stats.sem(found)
