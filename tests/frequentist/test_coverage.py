import jax
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from tests.support import assert_rate

VALUES = [1.3, 2.1, 2.6, 3.9, 5.2]


def test_coverage_against_the_exact_law_of_the_wald_interval():
    rate = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit().parameter("rate")
    found = rate.coverage(replications=4000, method="wald", level=0.8)
    # The estimate is 3 / Gamma(3) times the truth, and the limits are 1 ± z / √3 times the estimate.
    low, high = 3 * (1 + stats.norm.ppf([0.1, 0.9]) / np.sqrt(3))
    for share, expected in ((found.miss_low, stats.gamma.sf(high, 3)), (found.miss_high, stats.gamma.cdf(low, 3))):
        assert_rate(np.arange(4000) < share * 4000, expected)
    assert (found.coverage, found.failures) == (approx(1 - found.miss_low - found.miss_high), 0)
    assert found.mc_se == approx(np.sqrt(found.coverage * (1 - found.coverage) / 4000))
    traced = jax.jit(lambda key: rate.coverage(key, replications=4000, method="wald", level=0.8))(0)
    assert traced.coverage == approx(found.coverage)
    bound = rate.coverage(1, replications=4000, side="lower")
    assert bound.miss_low == 0 and abs(bound.miss_high - 0.05) < 4 * bound.mc_se


def test_coverage_counts_failures_takes_arrays_and_ignores_the_order_of_rows():
    def coverage(order):
        data = rec.Sample(np.array([3.0, 7, 10])[order], np.array([0, 0, 1])[order], np.array([1, 1, 6])[order])
        fit = rec.Lifetime(data, rec.Weibull()).fit()
        return fit, fit.survival([2.0, 9.0]).coverage(method="transformed_wald")

    (fit, found), (_, other) = coverage([0, 1, 2]), coverage([2, 0, 1])
    assert_rate(np.arange(1000) < found.failures[0], float(fit.distribution.sf(10.0)) ** 8)
    assert found.coverage + found.miss_low + found.miss_high + found.failures / 1000 == approx([1, 1])
    assert found.coverage.tolist() == other.coverage.tolist()


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [(10**9, {}, "at most 100,000"), (1, {"replications": 0}, "at least 1"), (1, {"method": "exact"}, "not valid")],
)
def test_coverage_refuses_what_it_cannot_do(counts, options, message):
    fit = rec.Lifetime(rec.Sample(VALUES, counts=[counts] * 5), rec.Weibull()).fit()
    with pytest.raises(rec.DataError, match=message):
        fit.quantile(0.5).coverage(**options)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.filterwarnings("ignore::jaxrec.JaxrecWarning")
@pytest.mark.parametrize(
    ("data", "family"),
    [
        (rec.Sample([3.0, 9, 9, 9, 9], [0, 1, 1, 1, 1]), rec.Exponential()),
        (rec.Sample([0.1, 0.3, 0.7, 1.0, 1.9, 9.0]), rec.ParetoII()),
    ],
    ids=["no failures", "a plateau"],
)
def test_stand_ins_in_a_later_pass_give_what_one_program_gives(data, family):
    fit = rec.Lifetime(data, family).fit()

    def counts(fit):
        found = fit.survival(np.array([0.5, 2.0])).coverage(replications=60, level=0.7)
        return found.miss_low, found.miss_high, found.failures

    plain = counts(fit)
    assert np.all(plain[0] + plain[1] > 0) and not np.any(plain[2])
    np.testing.assert_allclose(plain, jax.jit(counts)(fit))
