"""Exact limits from a normal sample, against SciPy's noncentral t, Student's t and chi-square."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from tests.support import ends

TAILS = np.array([0.025, 0.975])


@pytest.mark.parametrize("size", [2, 3, 12, 500])
@pytest.mark.parametrize("family", [rec.Normal(), rec.LogNormal()], ids=repr)
def test_limits_are_those_of_the_tables(size, family):
    x = np.random.default_rng(size).normal(5, 0.1, size)
    onto = np.exp if isinstance(family, rec.LogNormal) else np.array
    fit, mean, sd, root = rec.Lifetime(rec.Sample(onto(x)), family).fit(), x.mean(), x.std(ddof=1), size**0.5
    centre, spread = (fit.parameter(name) for name in fit.parameters)
    assert ends(centre.interval()) == approx(mean + sd * stats.t.ppf(TAILS, size - 1) / root)
    assert ends(spread.interval()) == approx(sd * np.sqrt((size - 1) / stats.chi2.isf(TAILS, size - 1)))
    for share in (0.01, 0.9):
        limits = onto(mean + sd * stats.nct.ppf(TAILS, size - 1, stats.norm.ppf(share) * root) / root)
        assert ends(found := fit.quantile(share).interval()) == approx(limits) and found.method == "exact"
        # A limit on a quantile and one on the survival there are the same statement.
        assert fit.survival(limits[0]).interval().low == approx(1 - share)
        assert fit.quantile(share).test(limits).pvalue == approx(0.05, rel=1e-5)


def test_the_mean_and_a_fixed_load_are_exact_too():
    x = np.array([511.5, 488.2, 490.4, 502.0])
    fit = rec.Lifetime(rec.Sample(x), rec.Normal()).fit()
    assert fit.mean_life.test(480, "greater").pvalue == approx(stats.ttest_1samp(x, 480, alternative="greater").pvalue)
    expected = ends(fit.survival(470).interval())
    loaded = rec.StressStrength(strength=rec.Sample(x), stress=470, family=rec.Normal()).fit()
    bearing = rec.StressStrength(strength=470, stress=rec.Sample(x), family=rec.Normal()).fit()
    assert ends(loaded.reliability.interval("exact")) == approx(expected)
    assert ends(bearing.failure_probability.interval("exact")) == approx(expected)


def test_a_censored_sample_has_no_such_limits():
    fit = rec.Lifetime(rec.Sample([1, 2, 3, 3], censored=[0, 0, 0, 1], failures=3), rec.Normal()).fit()
    assert fit.quantile(0.1).interval().method == "rstar"
