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


@pytest.mark.parametrize(("s", "k"), [(1, 1), (2, 3), (1, 4), (5, 12)])
@pytest.mark.parametrize("family", [rec.Exponential(), rec.InverseWeibull(shape=1)])
def test_a_systems_estimate_is_the_rao_blackwell_one(family, s, k):
    # Given its total, a sample of baselines is that total times a flat Dirichlet.
    generator, is_upper = np.random.default_rng(0), isinstance(family, rec.ProportionalHazard)
    x, y = generator.exponential(size=12), generator.exponential(0.6, size=5)
    strengths, stresses = (one.sum() * generator.dirichlet(np.ones(len(one)), 400_000) for one in (x, y))
    survivors = np.sum((strengths[:, :k] > stresses[:, :1]) == is_upper, axis=1)
    data = [rec.Sample(one if is_upper else 1 / one) for one in (x, y)]
    found = rec.StressStrength(strength=data[0], stress=data[1], family=family).fit().multicomponent(s, k).umvue()
    assert found == pytest.approx(np.mean(survivors >= s), abs=0.003)


def test_a_system_against_a_known_side_and_one_too_large():
    fit = rec.StressStrength(strength=rec.Sample([1, 2, 3, 4]), stress=2.0, family=rec.Exponential()).fit()
    assert fit.multicomponent(2, 3).umvue() == pytest.approx(3 * 0.6**3 - 2 * 0.4**3)
    with pytest.raises(rec.DataError, match="so many components"):
        fit.multicomponent(10, 30).umvue()
    fit = rec.StressStrength(
        strength=rec.Exponential(rate=1), stress=rec.Sample([1, 2]), family=rec.Exponential()
    ).fit()
    assert fit.multicomponent(2, 2).umvue() == pytest.approx((1 - np.exp(-6)) / 6)


def test_a_known_systems_value_keeps_its_digits():
    laws = {"strength": rec.Exponential(rate=1), "stress": rec.Exponential(rate=1e6)}
    wanted = np.prod([j / (j + 1e6) for j in range(2, 5)])
    assert rec.failure_probability(**laws, s=2, k=4) == pytest.approx(wanted, rel=1e-8, abs=0)
    assert rec.reliability(**laws, s=4, k=4) == pytest.approx(1e6 / (1e6 + 4))
