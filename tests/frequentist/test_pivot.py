import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from experiments.simulation import as_published
from tests.frequentist.cases import OTHER, RECORDS, TAILS, exponential
from tests.support import arrivals, assert_rate, ends


def test_exact_chi_square_and_f():
    rate = exponential().parameter("rate")
    test = rate.test(0.004, "less")
    assert (test.statistic, test.pvalue) == approx((2 * 0.004 * 2978, stats.chi2.sf(2 * 0.004 * 2978, 12)))
    assert ends(rate.interval(side="upper")) == approx([0, stats.chi2.ppf(0.95, 12) / (2 * 2978)])
    ratio = rec.StressStrength(strength=RECORDS, stress=OTHER, family=rec.Exponential()).fit().rate_ratio
    statistic = 0.3 * (2978 / 6) / (1175 / 4)
    test = ratio.test(0.3, "greater")
    assert (test.statistic, test.pvalue) == approx((statistic, stats.f.cdf(statistic, 12, 8)))


def test_k_records_and_stopped_samples_are_exact():
    stopped = rec.Sample([2, 5, 9, 9, 9], censored=[0, 0, 0, 1, 1], failures=3)
    for data, total in ((rec.UpperRecords([2, 5, 9], k=4), 36), (stopped, 34)):
        interval = rec.Lifetime(data, rec.Exponential()).fit().parameter("rate").interval()
        assert interval.method == "exact"
        assert ends(interval) == approx(stats.gamma.ppf(TAILS, 3) / total)


def test_pivotal_intervals_against_simulation_of_the_pivot():
    """For Weibull records the pivot solves in closed form, so NumPy can draw from its law directly."""
    values, generator = RECORDS.values, np.random.default_rng(0)
    logs = np.log(values[-1] / values).sum()
    shape = generator.gamma(5, size=1_000_000) / logs
    rate = generator.gamma(6, size=1_000_000) / values[-1] ** shape
    fit = rec.Lifetime(RECORDS, rec.Weibull()).fit()
    assert ends(fit.parameter("shape").interval()) == approx(stats.gamma.ppf(TAILS, 5) / logs)
    assert fit.parameter("shape").test(1.0).pvalue == approx(2 * stats.gamma.sf(logs, 5))
    draws = [
        (fit.survival(500), np.exp(-rate * 500**shape)),
        (fit.quantile(0.1), (-np.log(0.9) / rate) ** (1 / shape)),
        (fit.parameter("rate"), rate),
        (fit.parameter("scale"), rate ** (-1 / shape)),
    ]
    for estimate, drawn in draws:
        assert np.mean(drawn[:, None] < ends(estimate.interval("pivotal")), axis=0) == approx(TAILS, abs=7e-4)


def test_large_samples_take_the_interpolated_pivot():
    x, y = np.random.default_rng(0).weibull(2, (2, 3000)) * [[2], [1]]
    reliability = (
        rec.StressStrength(strength=rec.Sample(x), stress=rec.Sample(y), family=rec.Weibull(), shared="shape")
        .fit()
        .reliability
    )
    assert ends(reliability.interval("pivotal")) == approx(
        ends(reliability.interval("transformed_wald")), abs=0.3 * reliability.stderr
    )


def test_survival_at_the_ends_of_the_support():
    interval = exponential().survival([-1.0, 0.0, 100.0]).interval()
    assert ends(interval)[:, :2].tolist() == [[1, 1], [1, 1]]
    assert ends(interval)[:, 2] == approx(np.exp(-100 * stats.gamma.isf(TAILS, 6) / 2978))


RECORDS_FROM_ARRIVALS = {
    "Weibull": (rec.UpperRecords, lambda u: np.sqrt(u), (1, 3)),
    "BurrXII": (rec.UpperRecords, lambda u: np.sqrt(np.expm1(u)), (1, 3)),
    "InverseChen": (rec.LowerRecords, lambda u: np.log1p(u) ** -0.5, (3, 1)),
    "ExponentiatedWeibull": (rec.LowerRecords, lambda u: np.sqrt(-np.log1p(-np.exp(-u))), (3, 1)),
}


@pytest.mark.parametrize("name", RECORDS_FROM_ARRIVALS)
@pytest.mark.slow
def test_the_pivotal_interval_covers_from_three_and_from_five_records(name):
    scheme, inverse, rates = RECORDS_FROM_ARRIVALS[name]
    drawn = [inverse(arrivals(0, 4000, size) / np.reshape(rates, (2, 1, 1))) for size in (3, 5)]
    x, y = (rec.stack([scheme(row) for one in side for row in one]) for side in zip(*drawn, strict=True))

    def interval(x, y):
        return (
            rec.StressStrength(strength=x, stress=y, **as_published(getattr(rec, name)())).fit().reliability.interval()
        )

    found = rec.batch(interval, chunk=32)(x, y)
    assert found.method == "pivotal"
    assert found.contains(0.75).reshape(2, -1).mean(axis=1) == approx([0.95, 0.95], abs=0.02)


@pytest.mark.slow
def test_the_pivotal_interval_covers_for_stopped_samples():
    def interval(key):
        law = rec.Weibull(rate=1, shape=2)
        fit = rec.Lifetime(rec.Sample.simulate(key, law, 12, failures=5), rec.Weibull()).fit()
        return fit.quantile(0.1).interval("pivotal")

    found = rec.batch(interval, chunk=8)(np.arange(1500))
    assert found.method == "pivotal"
    assert_rate(found.contains(np.sqrt(-np.log(0.9))), 0.95)


@pytest.mark.slow
def test_tests_hold_their_size():
    def pvalues(x, y):
        x, y = rec.UpperRecords(x), rec.UpperRecords(y)
        both = rec.StressStrength(strength=x, stress=y, family=rec.Weibull(), shared="shape").fit()
        alone = rec.Lifetime(x, rec.Weibull(shape=2)).fit()
        tests = [both.reliability.test(0.75), both.rate_ratio.test(1 / 3, "less")]
        tests += [alone.parameter("rate").test(1, "greater"), alone.survival(1).test(np.exp(-1))]
        return [test.pvalue for test in tests]

    for found in rec.batch(pvalues, chunk=32)(*np.sqrt(arrivals(1, 3000, 4) / np.reshape([1, 3], (2, 1, 1)))):
        assert_rate(found <= 0.05, 0.05)


def test_a_rate_that_follows_the_scale_to_its_limit_has_no_upper_bound():
    values = np.array([1.0, 2.5, 6, 20])
    # W is greatest at the exponential limit, and over 2.5% of its law lies beyond that.
    assert stats.gamma.sf(np.log(values[-1] / values).sum(), 3) > 0.03
    interval = rec.Lifetime(rec.UpperRecords(values), rec.ParetoII()).fit().parameter("rate").interval("pivotal")
    assert 0 < interval.low < 10 and interval.high == np.inf
