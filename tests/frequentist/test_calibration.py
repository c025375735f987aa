"""Coverage, size and bias in simulation. The data come from NumPy, and a failure counts as a miss."""

import jax
import numpy as np
import pytest
from scipy import integrate, stats

import jaxrec as rec
from tests.support import arrivals, assert_rate

RECORDS_FROM_ARRIVALS = {
    "Weibull": (rec.UpperRecords, lambda u: np.sqrt(u), (1, 3)),
    "BurrXII": (rec.UpperRecords, lambda u: np.sqrt(np.expm1(u)), (1, 3)),
    "InverseChen": (rec.LowerRecords, lambda u: np.log1p(u) ** -0.5, (3, 1)),
    "ExponentiatedWeibull": (rec.LowerRecords, lambda u: np.sqrt(-np.log1p(-np.exp(-u))), (3, 1)),
}


def coverage(scheme, family, x, y, truth, method):
    def interval(x, y):
        return rec.StressStrength(strength=scheme(x), stress=scheme(y), family=family).fit().reliability.interval()

    found = rec.batch(interval, chunk=32)(x, y)
    assert np.mean(found.method == method) > 0.99
    return found.contains(truth).mean()


@pytest.mark.parametrize("size", [3, 5])
@pytest.mark.parametrize("name", RECORDS_FROM_ARRIVALS)
def test_the_pivotal_interval_covers(name, size):
    scheme, inverse, rates = RECORDS_FROM_ARRIVALS[name]
    x, y = inverse(arrivals(0, 4000, size) / np.reshape(rates, (2, 1, 1)))
    assert 0.93 <= coverage(scheme, getattr(rec, name)(), x, y, 0.75, "pivotal") <= 0.97


def test_rstar_covers_for_weibull_lower_records():
    x, y = np.sqrt(-np.log1p(-np.exp(-arrivals(0, 3000, 3))) / np.reshape([1, 3], (2, 1, 1)))
    assert 0.93 <= coverage(rec.LowerRecords, rec.Weibull(), x, y, 0.75, "rstar") <= 0.97


def test_rstar_covers_for_two_weibulls_that_share_nothing():
    first, second = arrivals(0, 1500, 5)
    truth = integrate.quad(lambda y: np.exp(-(y**3)) * stats.weibull_min.pdf(y, 1.5, 0, 0.5), 0, np.inf)[0]
    x, y = first ** (1 / 3), 0.5 * second ** (1 / 1.5)
    assert 0.93 <= coverage(rec.UpperRecords, (rec.Weibull(), rec.Weibull()), x, y, truth, "rstar") <= 0.97


def test_rstar_covers_with_an_estimated_threshold():
    x, y = np.exp(arrivals(0, 4000, 3) / np.reshape([1, 3], (2, 1, 1)))
    assert 0.93 <= coverage(rec.UpperRecords, rec.ParetoI(), x, y, 0.75, "rstar") <= 0.97


def test_the_pivotal_interval_covers_for_stopped_samples():
    def interval(key):
        law = rec.Weibull(rate=1, shape=2)
        fit = rec.Lifetime(rec.Sample.simulate(key, law, 12, failures=5), rec.Weibull()).fit()
        return fit.quantile(0.1).interval("pivotal")

    found = rec.batch(interval, chunk=8)(np.arange(1500))
    assert found.method == "pivotal"
    assert_rate(found.contains(np.sqrt(-np.log(0.9))), 0.95)


def test_rstar_has_even_tails_when_a_test_ends_at_a_time():
    """Thirty units and six expected failures: taking their number as fixed puts over 5% in one tail."""
    lives, end = np.random.default_rng(0).exponential(size=(4000, 30)), -np.log(0.8)

    def interval(lives):
        data = rec.Sample(jax.numpy.minimum(lives, end), lives > end)
        return rec.Lifetime(data, rec.Exponential()).fit().parameter("rate").interval()

    found = rec.batch(interval, chunk=32)(lives)
    assert 0.93 <= found.contains(1.0).mean() <= 0.98
    assert max(np.mean(found.low > 1), np.mean(found.high < 1)) <= 0.04
    # Under a trace too, a data set with no failures gets its exact bound.
    none = np.all(lives > end, axis=1)
    assert none.any() and set(found.method[none]) == {"exact"} and set(found.method[~none]) == {"rstar"}
    assert found.high[none] == pytest.approx(-np.log(0.025) / (30 * end), rel=1e-5)


def test_tests_hold_their_size():
    def pvalues(x, y):
        x, y = rec.UpperRecords(x), rec.UpperRecords(y)
        both = rec.StressStrength(strength=x, stress=y, family=rec.Weibull()).fit()
        alone = rec.Lifetime(x, rec.Weibull(shape=2)).fit()
        tests = [both.reliability.test(0.75), both.rate_ratio.test(1 / 3, "less")]
        tests += [alone.parameter("rate").test(1, "greater"), alone.survival(1).test(np.exp(-1))]
        return [test.pvalue for test in tests]

    for found in rec.batch(pvalues, chunk=32)(*np.sqrt(arrivals(1, 3000, 4) / np.reshape([1, 3], (2, 1, 1)))):
        assert_rate(found <= 0.05, 0.05)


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


@pytest.mark.parametrize(
    ("scheme", "family", "inverse", "method"),
    [
        (rec.UpperRecords, rec.Weibull(shape=2), np.sqrt, "exact"),
        (rec.LowerRecords, rec.InverseWeibull(), lambda u: u**-0.5, "pivotal"),
        (rec.LowerRecords, rec.Weibull(), lambda u: np.sqrt(-np.log1p(-np.exp(-u))), "bootstrap"),
    ],
    ids=["exact", "pivotal", "bootstrap"],
)
def test_prediction_intervals_hold_their_level(scheme, family, inverse, method):
    records = inverse(arrivals(3, 1500, 6)[0])

    def predict(values, key):
        return rec.Lifetime(scheme(values), family).fit().predict_record(2, level=0.9, key=key, resamples=200)

    found = rec.batch(predict, chunk=4)(records[:, :4], jax.random.split(jax.random.key(0), len(records)))
    assert found.method == method
    assert_rate(records[:, 5] < found.low, 0.05)
    assert_rate(records[:, 5] > found.high, 0.05)
