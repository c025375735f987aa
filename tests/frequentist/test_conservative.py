"""The bounds for a test of set length, against the chi-square, Clopper and Pearson's, and the chance of passing."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from experiments.calibration import demonstrations
from tests.support import ends


@pytest.mark.parametrize("failures", [1, 2, 7, 400])
@pytest.mark.parametrize("level", [0.6, 0.95, 0.999999])
def test_exact_ages_get_the_chi_square_bounds(failures, level):
    data = rec.Sample([300, 1000], censored=[0, 1], counts=[failures, 50])
    rate = rec.Lifetime(data, rec.Weibull(shape=2)).fit().parameter("rate")
    total, tail = failures * 300**2 + 50e6, (1 - level) / 2
    expected = np.array([stats.gamma.ppf(tail, failures), stats.gamma.isf(tail, failures + 1)]) / total
    assert rate.interval(level=level).method == "conservative"
    assert ends(rate.interval(level=level)) == approx(expected, rel=2e-5, abs=0)
    assert rate.test(expected).pvalue == approx(2 * tail, rel=2e-4)


@pytest.mark.parametrize("family", [rec.Exponential(), rec.LogNormal(sigma=0.4), rec.InverseWeibull(shape=3)], ids=repr)
def test_pass_or_fail_gets_clopper_and_pearsons_in_any_family(family):
    for failed, passed in ((1, 45), (3, 2), (20, 300)):
        data = rec.IntervalSample([0, 1000], [1000, np.inf], counts=[failed, passed])
        expected = stats.binomtest(passed, failed + passed).proportion_ci()
        assert ends(rec.Lifetime(data, family).fit().survival(1000).interval()) == approx(expected, rel=1e-5)


def test_a_failure_at_the_end_is_no_stop_unless_that_is_stated():
    def bound(**design):
        data = rec.Sample([1000, 1000], censored=[0, 1], counts=[1, 28], **design)
        return rec.Lifetime(data, rec.Exponential()).fit().survival(1000).interval(side="lower").low

    assert [bound(), bound(failures=1)] == approx(np.exp(-stats.gamma.ppf(0.95, [2, 1]) / 29))


def test_a_bound_has_a_derivative():
    def bound(age):
        data = rec.Sample(jnp.array([age, 10.0]), censored=[0, 1], counts=[2, 5])
        return rec.Lifetime(data, rec.Exponential()).fit().mean_life.interval(side="lower").low

    assert jax.grad(bound)(4.0) == approx(2 / stats.gamma.ppf(0.95, 3), rel=1e-4)


@pytest.mark.slow
def test_a_product_that_is_just_bad_enough_passes_no_more_often_than_the_confidence_allows():
    cells = demonstrations.measure(rec.Weibull(shape=2), units=(5, 46), failures=(0, 1, 3), runs=1500)
    assert len(cells) == 6 and np.all(cells.passes <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / 1500))
    assert cells.passes.max() > 0.03
