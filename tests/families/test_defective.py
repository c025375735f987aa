"""Populations in which only a share can fail."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jaxrec as rec
from tests.data.experiment import LAW, TWIN, assert_same_law, simulated
from tests.support import ends

SOME_FAIL = rec.Defective(LAW, share=0.3)
AGES = stats.expon(scale=10).ppf(np.arange(0.5, 12) / 12)


def fleet(end):
    failures = AGES[end > AGES]
    return rec.Sample(
        [*failures, end], np.arange(len(failures) + 1) == len(failures), [1] * len(failures) + [100 - len(failures)]
    )


def test_the_law_is_a_share_of_its_family():
    x = np.array([1e-9, 0.5, 3, 40])
    assert SOME_FAIL.cdf(x) == pytest.approx(0.3 * TWIN.cdf(x), rel=1e-12)
    assert SOME_FAIL.pdf(x) == pytest.approx(0.3 * TWIN.pdf(x), rel=1e-12)
    assert SOME_FAIL.ppf(np.array([0.1, 0.299, 0.31])) == pytest.approx([*TWIN.ppf([1 / 3, 0.299 / 0.3]), np.inf])
    assert (SOME_FAIL.shape, SOME_FAIL.scale) == pytest.approx((1.5, 2))


def test_its_reliability_counts_those_that_never_fail():
    failing = integrate.quad(lambda y: TWIN.cdf(y) * stats.norm.pdf(y, 1, 0.2), 0, 4)[0]
    found = rec.failure_probability(strength=SOME_FAIL, stress=rec.Normal(loc=1, scale=0.2))
    assert found == pytest.approx(0.3 * failing)


def test_the_simulator_tosses_a_coin_for_each_unit():
    def experiment(generator):
        lives = [2 * generator.weibull(1.5) if generator.random() < 0.3 else np.inf for _ in range(20)]
        return np.sum(np.less(lives, 3)), np.minimum(lives, 3).sum()

    ours = simulated(lambda key: rec.Sample.simulate(key, SOME_FAIL, 20, end=3))
    assert_same_law([(np.sum(~one.censored), one.values.sum()) for one in ours], experiment)


def test_a_redrawn_unit_is_not_watched_for_ever():
    data = rec.Sample([1, 2, 2, 2, 3], [0, 1, 1, 1, 0])
    assert all(np.all(np.isfinite(one.values)) for one in simulated(lambda key: data.resimulate(key, SOME_FAIL)))


@pytest.mark.slow
def test_a_quantile_near_the_share_has_the_profile_limits():
    def height(share, scale):
        return np.sum(np.log(share / scale) - AGES / scale) + 88 * np.log1p(share * np.expm1(-60 / scale))

    def profile(value, p):
        def lowered(share):
            return -height(share, -value / np.log1p(-p / share))

        return -optimize.minimize_scalar(lowered, bounds=(p + 1e-12, 1), method="bounded", options={"xatol": 1e-12}).fun

    fit = rec.Lifetime(fleet(60), rec.Defective(rec.Exponential())).fit()
    floor = fit.log_likelihood - stats.norm.ppf(0.975) ** 2 / 2 * 12 / 10.5
    found = fit.quantile([0.03, 0.1, 0.15, 0.5])
    low, high = ends(found.interval())
    assert np.isinf([found.estimate, low, high]).tolist() == [[0, 0, 1, 1], [0, 0, 0, 1], [0, 1, 1, 1]]
    for value, p in ((low[0], 0.03), (high[0], 0.03), (low[1], 0.1), (low[2], 0.15)):
        assert profile(value, p) == pytest.approx(floor, abs=1e-3)


@pytest.mark.slow
def test_a_short_watch_lets_the_share_reach_one():
    interval = rec.Lifetime(fleet(15), rec.Defective(rec.Exponential())).fit().parameter("share").interval()
    assert interval.low < 0.12 and interval.high == 1


def test_what_has_no_answer_names_the_cause():
    fit = rec.Lifetime(fleet(60), rec.Defective(rec.Exponential(scale=10))).fit()
    assert fit.mean_life.estimate == np.inf
    for call, message in (
        (fit.remaining_life(5).interval, "infinite whatever the data"),
        (lambda: fit.survival(5).interval("rstar"), "a change of share"),
        (lambda: rec.reliability(strength=LAW, stress=SOME_FAIL), "The stress cannot be"),
        (lambda: rec.Defective(rec.PowerFunction()), "cannot estimate scale"),
        (lambda: rec.Defective(rec.Weibull(scale=rec.Formula("x"))), "follow a formula"),
        (lambda: rec.Defective(SOME_FAIL), "takes one family"),
    ):
        with pytest.raises(rec.DataError, match=message):
            call()
    with pytest.warns(rec.JaxrecWarning, match="far too short"):
        fit.quantile(0.5).interval("wald")
