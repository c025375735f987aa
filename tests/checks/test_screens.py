"""The statistics behind a report's doubts, against SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.checks import sharing, trend
from jaxrec.checks.residuals import residuals
from jaxrec.checks.screening import Screened
from jaxrec.results.doubts import Screens
from jaxrec.results.parts import solution_of


@pytest.mark.parametrize("degrees", [1, 2, 3, 4])
@pytest.mark.parametrize("statistic", [0, 0.3, 7, 90])
def test_the_p_value_is_chi_squares(statistic, degrees):
    assert Screened.of(statistic, degrees).pvalue == approx(stats.chi2.sf(statistic, degrees), rel=1e-9)


def test_the_test_of_a_trend_is_spearmans_where_the_fit_ranks_the_values():
    times = np.arange(60.0)
    ranks = stats.rankdata(np.random.default_rng(0).normal(size=60) + times / 50)
    values = stats.expon.ppf(ranks / 61)
    correlation, test = trend.correlation_test(residuals(rec.Exponential(rate=1), rec.Sample(values)), times)
    expected = stats.spearmanr(times, values)
    assert correlation == approx(expected.statistic)
    assert stats.norm.isf(test.pvalue / 2) == approx(stats.norm.isf(expected.pvalue / 2), rel=0.1)


def test_the_test_of_a_shared_spread_is_near_bartletts():
    x, y = np.random.default_rng(0).normal(size=(2, 12)) * [[1], [3]]
    fit = rec.StressStrength(
        strength=rec.Sample(x + 5), stress=rec.Sample(y), family=rec.Normal(), shared="scale"
    ).fit()
    assert sharing.screen(solution_of(fit))[1].statistic == approx(stats.bartlett(x, y).statistic, rel=0.01)


def _stopped(lives):
    return rec.Sample(np.minimum(lives, 0.8), lives > 0.8)


@pytest.mark.parametrize(("observe", "size"), [(rec.Sample, 8), (rec.Sample, 200), (_stopped, 200)])
def test_a_right_model_is_seldom_doubted(observe, size):
    lives = np.random.default_rng(size).weibull(2, (300, size))
    doubted = [bool(Screens(rec.Lifetime(observe(row), rec.Weibull()).fit()).doubts({})) for row in lives]
    assert stats.binomtest(sum(doubted), len(doubted), 0.03, "greater").pvalue > 0.05


def test_a_last_record_on_an_estimated_threshold_is_no_misfit():
    records = rec.LowerRecords(stats.pareto(2).ppf(np.exp(-np.arange(1, 9))))
    assert Screens(rec.Lifetime(records, rec.ParetoI()).fit()).doubts({}) == []
