import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, special, stats

import jaxrec as rec
from experiments.simulation import as_published
from tests.frequentist.cases import exponential
from tests.support import arrivals, ends


def test_rstar_against_its_closed_form_and_through_the_estimate():
    rate = exponential().parameter("rate")
    ratios = np.concatenate([np.exp(np.linspace(-2, 1.2, 30)), 1 + np.linspace(-0.01, 0.01, 40)])
    scores = rate.test(ratios * rate.estimate, method="rstar").statistic
    root = np.sign(1 - ratios) * np.sqrt(12 * (ratios - 1 - np.log(ratios)))
    assert_allclose(scores, root + np.log(np.sqrt(6) * (1 - ratios) / root) / root, atol=2e-5)


@pytest.mark.slow
def test_rstar_is_finite_and_monotone_with_nuisance_parameters():
    data = {"strength": rec.LowerRecords([141, 98, 83]), "stress": rec.LowerRecords([100, 90, 59])}
    reliability = rec.StressStrength(**data, family=rec.Weibull(), shared="shape").fit().reliability
    steps = np.geomspace(1e-7, 4, 30)
    nulls = special.expit(special.logit(reliability.estimate) + np.concatenate([-steps[::-1], [0], steps]))
    test = reliability.test(nulls)
    assert test.method == "rstar" and np.all(np.diff(test.statistic) < 0)


def coverage(scheme, family, x, y, truth, method):
    def interval(x, y):
        return (
            rec.StressStrength(strength=scheme(x), stress=scheme(y), **as_published(family))
            .fit()
            .reliability.interval()
        )

    found = rec.batch(interval, chunk=32)(x, y)
    assert np.mean(found.method == method) > 0.99
    return found.contains(truth).mean()


@pytest.mark.slow
def test_rstar_covers_for_weibull_lower_records():
    x, y = np.sqrt(-np.log1p(-np.exp(-arrivals(0, 3000, 3))) / np.reshape([1, 3], (2, 1, 1)))
    assert 0.93 <= coverage(rec.LowerRecords, rec.Weibull(), x, y, 0.75, "rstar") <= 0.97


@pytest.mark.slow
def test_rstar_covers_for_two_weibulls_that_share_nothing():
    first, second = arrivals(0, 1500, 5)
    truth = integrate.quad(lambda y: np.exp(-(y**3)) * stats.weibull_min.pdf(y, 1.5, 0, 0.5), 0, np.inf)[0]
    x, y = first ** (1 / 3), 0.5 * second ** (1 / 1.5)
    assert 0.93 <= coverage(rec.UpperRecords, (rec.Weibull(), rec.Weibull()), x, y, truth, "rstar") <= 0.97


@pytest.mark.slow
def test_rstar_covers_with_an_estimated_threshold():
    x, y = np.exp(arrivals(0, 4000, 3) / np.reshape([1, 3], (2, 1, 1)))
    assert 0.93 <= coverage(rec.UpperRecords, rec.ParetoI(), x, y, 0.75, "rstar") <= 0.97


@pytest.mark.slow
def test_rstar_has_even_tails_when_a_test_ends_at_a_time():
    """Thirty units and six expected failures: taking their number as fixed puts over 5% in one tail."""
    lives, end = np.random.default_rng(0).exponential(size=(4000, 30)), -np.log(0.8)

    def interval(lives):
        data = rec.Sample(jax.numpy.minimum(lives, end), lives > end)
        rate = rec.Lifetime(data, rec.Exponential()).fit().parameter("rate")
        return rate.interval("rstar"), rate.interval()

    found, default = rec.batch(interval)(lives)
    assert 0.93 <= found.contains(1.0).mean() <= 0.98
    assert max(np.mean(found.low > 1), np.mean(found.high < 1)) <= 0.04
    # Under a trace too, a data set with no failures gets its exact bound.
    none = np.all(lives > end, axis=1)
    assert none.any() and set(default.method[none]) == {"exact"} and set(default.method[~none]) == {"conservative"}
    assert default.high[none] == pytest.approx(-np.log(0.025) / (30 * end), rel=1e-5)


@pytest.mark.slow
def test_three_failures_among_two_thousand():
    data = rec.Sample([310, 540, 820, 1000], censored=[0, 0, 0, 1], counts=[1, 1, 1, 1997])
    survival = rec.Lifetime(data, rec.Weibull()).fit().survival([0, 500, 1000, 20_000])
    default, interval = survival.interval(), survival.interval("profile")
    assert default.method == "rstar" and np.all(default.contains(survival.estimate))
    # At the end of the test the default is the binomial r*, whose q is Wald's statistic on the logit.
    failed = 1 - ends(default)[:, 2]
    root = np.array([-1, 1]) * np.sqrt(2 * (stats.binom.logpmf(3, 2000, 0.0015) - stats.binom.logpmf(3, 2000, failed)))
    wald = (special.logit(0.0015) - special.logit(failed)) * np.sqrt(3 * 0.9985)
    assert root + np.log(wald / root) / root == approx(stats.norm.ppf([0.025, 0.975]), abs=0.01)
    assert (survival.estimate[0], interval.low[0], interval.high[0]) == (1, 1, 1)
    assert np.all((interval.low >= 0) & interval.contains(survival.estimate) & (interval.high <= 1))
    # At the end of the test the model hardly matters: this is the binomial likelihood-ratio interval.
    assert ends(interval)[:, 2] == approx([1 - 7.770 / 2000, 1 - 0.7462 / 2000], abs=2e-6)
