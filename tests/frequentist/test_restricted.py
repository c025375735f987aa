import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, stats

import jaxrec as rec
from tests.support import compilations, ends

RECORDS = rec.UpperRecords([0.807, 1.353, 11.89, 13.23, 13.93])
VALUES = np.array([2100.0, 3400, 4000, 5200])
pytestmark = pytest.mark.filterwarnings("ignore:The estimate of .* lies on an edge")


def rate_within(low, high):
    return rec.Lifetime(RECORDS, rec.Exponential(rate=rec.Between(low, high)))


def test_a_range_that_does_not_bind_leaves_the_exact_interval():
    rate = rate_within(1e-9, 1e9).fit().parameter("rate")
    assert rate.estimate == approx(5 / 13.93)
    assert_allclose(ends(rate.interval()), stats.gamma.ppf([0.025, 0.975], 5) / 13.93, rtol=1e-4)
    with compilations() as compiled:
        cut = rate_within(0.2, 0.5).fit().parameter("rate").interval()
    assert (cut.low, cut.high, cut.method, compiled) == (0.2, 0.5, "restricted_profile", [])


def test_on_an_edge_the_interval_is_never_empty_and_inverts_the_test():
    with pytest.warns(rec.JaxrecWarning, match="rate lies on an edge"):
        fit = rate_within(2, 9).fit()
    rate, exact = fit.parameter("rate"), stats.gamma.ppf(0.975, 5) / 13.93

    def height(value):
        return 5 * np.log(value) - 13.93 * value

    expected = optimize.brentq(lambda value: height(2) - height(value) - height(5 / 13.93) + height(exact), 2, 9)
    assert (rate.estimate, fit.status, rate.interval().low) == (2, "boundary", 2)
    assert {rate_within(low, 90).fit().parameters["rate"] / low for low in np.linspace(1, 50, 30)} == {1}
    assert rate.interval().high == approx(expected, rel=1e-4)
    assert rate.test(expected).pvalue == approx(0.05, rel=1e-2)
    with pytest.warns(rec.JaxrecWarning, match="far too short"):
        assert rate.stderr < 1e-9
    with pytest.raises(rec.FitError, match="on an edge"):
        _ = fit.covariance
    with pytest.raises(rec.DataError, match="confined to a range"):
        rate.interval("exact")


def test_the_estimate_follows_its_edge_under_transformations():
    slopes = rec.batch(jax.grad(lambda low: rate_within(low, 9.0).fit().parameters["rate"]))(np.array([0.1, 0.6]))
    assert_allclose(slopes, [0, 1], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "edges", "held"),
    [
        ("shape", (1, 2), 2),
        ("shape", (5, np.inf), 5),
        ("scale", (500, 3000), 3000),
        ("rate", (1e-9, 1e-3), 1e-9),
        ("rate", (0, 1e-20), 1e-20),
    ],
)
def test_an_estimate_on_an_edge_is_the_fit_with_that_value_known(name, edges, held):
    fit = rec.Lifetime(rec.Sample(VALUES), rec.Weibull(**{name: rec.Between(*edges)})).fit()
    law = fit.distribution

    def loss(log_other):
        other = np.exp(log_other)
        shape, scale = {"shape": (held, 1e3 * other), "scale": (other, held), "rate": (other, held ** (-1 / other))}[
            name
        ]
        return -stats.weibull_min.logpdf(VALUES, shape, 0, scale).sum()

    best = optimize.minimize_scalar(loss, bounds=(0, 2.5), options={"xatol": 1e-9})
    assert (getattr(law, name), fit.log_likelihood) == approx((held, -best.fun), rel=1e-9)


def test_a_posterior_stays_in_the_range():
    law = stats.gamma(5, 0, 1 / 13.93)
    median = law.ppf((law.cdf(0.4) + law.cdf(2)) / 2)
    assert rate_within(0.4, 2).posterior().parameter("rate").median == approx(median, rel=1e-3)


def test_no_failures_give_a_bound_over_a_range_of_shapes():
    with pytest.warns(rec.JaxrecWarning, match="No unit"):
        fit = rec.Lifetime(rec.Sample([1000], [True], [20]), rec.Weibull(shape=rec.Between(1.5, 4))).fit()
    assert fit.survival(500.0).interval(side="lower").low == approx(0.05 ** (0.5**1.5 / 20), rel=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rec.Between(2, 1), "low < high"),
        (lambda: rec.Between(np.nan, 1), "low < high"),
        (lambda: rec.Weibull(shape=rec.Between(-1, 2)), r"lies in \(0, inf\)"),
        (lambda: rec.Weibull(rate=1, scale=rec.Between(1, 2)), "only one"),
        (lambda: rec.Weibull(rate=1, shape=rec.Between(1, 2)).sf(1.0), r"shape=Between\(1, 2\).* lacks shape"),
        (lambda: rec.Lifetime(RECORDS, rec.ParetoI(scale=rec.Between(1, 2))), "No value of scale"),
    ],
)
def test_an_impossible_range_is_refused(make, message):
    with pytest.raises(rec.DataError, match=message):
        make()


def test_a_threshold_in_a_range():
    def fit(*edges):
        return rec.Lifetime(rec.Sample(VALUES), rec.Exponential(loc=rec.Between(*edges))).fit()

    expected = 2100 - (VALUES.sum() - 4 * 2100) / 4 * (0.025 ** (-1 / 3) - 1)
    assert_allclose(ends(fit(-1e5, 1e5).parameter("loc").interval()), [expected, 2100], rtol=0.03)
    with pytest.warns(rec.JaxrecWarning, match="loc lies on an edge"):
        held = fit(0, 500)
    assert (held.parameters["loc"], held.status, held.notes) == (500, "boundary", [])


def test_a_vast_range_costs_no_digits():
    fit = rec.Lifetime(rec.Sample(VALUES / 1000), rec.Normal(loc=rec.Between(-1e12, 1e12))).fit()
    assert fit.parameters["loc"] == approx(3.675, rel=1e-8)
