import jax
import numpy as np
import pandas as pd
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, stats

import jaxrec as rec
from jaxrec.data.traits import SchemeTraits
from jaxrec.numerics.compilation import compiled
from tests.support import assert_rate, ends

LOW, HIGH, COUNTS = [0, 6, 12, 24, 36, 48], [6, 12, 24, 36, 48, inf], np.array([5, 6, 21, 20, 20, 78])
LAW, TWIN = rec.Weibull(shape=1.5, scale=40), stats.weibull_min(1.5, 0, 40)


@pytest.mark.parametrize(
    ("family", "parameters", "twin"),
    [
        (rec.Weibull(), {"rate": 0.25, "shape": 2}, stats.weibull_min(2, 0, 2)),
        (rec.InverseWeibull(), {"rate": 4, "shape": 2}, stats.invweibull(2, 0, 2)),
        (rec.Normal(), {"loc": 2, "scale": 1}, stats.norm(2, 1)),
        (rec.GEV(), {"loc": 2, "scale": 1, "shape": 0.7}, stats.genextreme(-0.7, 2, 1)),
    ],
    ids=lambda item: type(item).__name__,
)
def test_the_likelihood_of_every_kind_of_unit(family, parameters, twin):
    low, high = np.array([-inf, 0.1, 1.5, 2, 3, 25, 1]), np.array([1, 0.9, 1.5, 4, inf, 26, 1 + 1e-13])
    counts, entry = np.arange(1, 8), np.array([-inf, 0.05, 1, 0.8, 2.5, 20, 0.2])
    chances = np.where(low < 1.5, twin.cdf(high) - twin.cdf(low), twin.sf(low) - twin.sf(high))
    chances[2], chances[-1] = twin.pdf(1.5), twin.pdf(1) * (high[-1] - 1)
    model = rec.Lifetime(rec.IntervalSample(low, high, counts=counts, entry=entry), family)
    assert model.log_likelihood(parameters) == approx(counts @ np.log(chances / twin.sf(entry)), rel=1e-10)


def test_narrow_intervals_give_the_answers_of_exact_values():
    values = np.array([21.0, 34, 40, 52, 67])
    exact, narrow = (
        rec.Lifetime(data, rec.Weibull()).fit().quantile(0.1)
        for data in (rec.Sample(values), rec.IntervalSample(values - 0.005, values + 0.005))
    )
    assert_allclose([narrow.estimate, *ends(narrow.interval())], [exact.estimate, *ends(exact.interval())], rtol=1e-5)


def test_exact_and_running_units_get_the_bounds_of_a_test_of_set_length():
    fit = rec.Lifetime(rec.IntervalSample([3, 5, 9, 9], [3, 5, 9, inf]), rec.Exponential()).fit()
    same = rec.Lifetime(rec.Sample([3, 5, 9, 9], censored=[0, 0, 0, 1]), rec.Exponential()).fit()
    assert_allclose(ends(fit.parameter("rate").interval()), ends(same.parameter("rate").interval()))


@pytest.mark.slow
def test_one_look_is_a_binomial_count():
    fit = rec.Lifetime(rec.IntervalSample([0, 10], [10, inf], counts=[6, 24]), rec.Exponential()).fit()

    def mid_p(chance, tail):
        return stats.binom.cdf(6, 30, chance) - stats.binom.pmf(6, 30, chance) / 2 - tail

    expected = [1 - optimize.brentq(mid_p, 0, 1, tail) for tail in (0.025, 0.975)]
    assert fit.survival(10).estimate == approx(0.8)
    assert_allclose(ends(fit.survival(10).interval("rstar")), expected, atol=0.004)
    assert_allclose(ends(fit.survival(10).interval()), stats.binomtest(24, 30).proportion_ci(), rtol=1e-5)
    with pytest.raises(rec.FitError, match="more inspection times than unknowns"):
        fit.goodness_of_fit(resamples=4)


def test_units_all_found_failed_give_a_bound():
    with pytest.warns(rec.JaxrecWarning, match="had failed by its first look"):
        fit = rec.Lifetime(rec.IntervalSample([0], [10], counts=[20]), rec.Exponential()).fit()
    assert fit.survival(10).interval(side="upper").high == approx(1 - 0.05 ** (1 / 20), rel=1e-4)


@pytest.mark.parametrize(
    ("low", "high", "counts", "message"),
    [
        ([6, 12], [12, inf], [5, 9], "all failures fall in one interval"),
        ([6], [12], [5], "one interval"),
        ([0, 10], [10, inf], [4, 9], "inspected at one age"),
        ([0, 10, 0, 20], [10, inf, 20, inf], [6, 4, 3, 7], "does not grow with age"),
        ([0, 0], [10, 20], [4, 9], "found failed at the first look"),
    ],
)
def test_inspections_that_leave_the_shape_open_are_refused(low, high, counts, message):
    with pytest.raises(rec.FitError, match=message):
        rec.Lifetime(rec.IntervalSample(low, high, counts=counts), rec.Weibull()).fit()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rec.IntervalSample([1, 5], [2, 4]), r"entry 2, low \(5\) is above high \(4\)"),
        (lambda: rec.IntervalSample([1, inf], [2, inf]), "Entry 2 of the low ends is inf"),
        (lambda: rec.IntervalSample([1, 2], [np.nan, 3]), "Entry 1 of the high ends is nan.*write inf"),
        (lambda: rec.IntervalSample([1, 2], [2]), "2 values but 1 of the high ends"),
        (lambda: rec.IntervalSample([1, 2], [2, 3], counts=[1, -1]), "entry 2"),
        (lambda: rec.IntervalSample([1, 2], [2, inf], entry=[0, 2.5]), "entry 2 .*entry is after its exit"),
        (lambda: rec.IntervalSample([0, 2], [2, 3], entry=[2, 0]), "entry 1 .*entry is after its exit"),
        (lambda: rec.IntervalSample([-inf], [inf]), "no data"),
        (lambda: rec.IntervalSample(pd.Series([1, 2]), pd.Series([2, 3], [0, 2])), "low and high.*entry 2"),
        (lambda: rec.Lifetime(rec.IntervalSample([-3, 1], [-1, 2]), rec.Weibull()), "-1 .*outside the support"),
    ],
)
def test_impossible_data_are_refused_with_the_position(make, message):
    with pytest.raises(rec.DataError, match=message):
        make()


@compiled
def redraws(data, law):
    return jax.vmap(lambda key: data.resimulate(key, law))(jax.random.split(jax.random.key(0), 300))


@pytest.mark.parametrize("times", [1, 1000], ids=["unit by unit", "as counts"])
def test_a_common_schedule_is_redrawn_with_its_withdrawals(times):
    # Nothing failed in (12, 24], and 30 of the 139 survivors were withdrawn at 24.
    low, high = [0, 6, 24, 24, 36, 48], [6, 12, inf, 36, 48, inf]
    data = SchemeTraits(rec.IntervalSample(low, high, counts=times * np.array([5, 6, 30, 20, 20, 69]))).exposed_beyond(
        0.0
    )
    again = redraws(SchemeTraits(data).expanded(), LAW)
    assert len(again.values[0]) == (150 if times == 1 else 10)
    counts = np.ones(again.low.shape) if again.counts is None else again.counts
    stays = 1 - 30 / 139
    expected = {(a, b): (TWIN.sf(a) - TWIN.sf(b)) * (stays if a >= 24 else 1) for a, b in zip(LOW, HIGH, strict=True)}
    expected[24, inf] = TWIN.sf(24) * (1 - stays)
    found = {cell: counts[(np.maximum(again.low, 0) == cell[0]) & (again.high == cell[1])].sum() for cell in expected}
    assert sum(found.values()) == 300 * 150 * times
    assert stats.chisquare(list(found.values()), 300 * 150 * times * np.array(list(expected.values()))).pvalue > 1e-4


def test_units_looked_at_once_keep_their_looks():
    looks = np.array([10.0, 25, 40, 70])
    again = redraws(rec.IntervalSample([0, 25, 0, 70], [10, inf, 40, inf]), LAW)
    assert np.all(np.where(again.high == inf, again.low, again.high) == looks)
    assert_rate(again.high[:, 1] < inf, TWIN.cdf(25))


def test_schedules_of_their_own_are_redrawn_without_regard_to_the_new_lives():
    data = rec.IntervalSample([3, 10, 14, 31], [13, 30, 14, 36], entry=[0, 2, 9, 30])
    again = redraws(data, LAW)
    assert_allclose(np.median(again.high - again.low, axis=0), [10, 20, 0, 5])
    # Given its interval, a life is then at random within it.
    place = np.random.default_rng(0).random(again.low.shape)
    surviving = TWIN.sf(np.maximum(again.low, data.entry)) * place + TWIN.sf(again.high) * (1 - place)
    assert stats.kstest((surviving / TWIN.sf(data.entry)).ravel(), "uniform").pvalue > 1e-4


@pytest.mark.slow
def test_traced_counts_get_a_bootstrap_like_the_delta_method():
    def errors(counts):
        survival = rec.Lifetime(rec.IntervalSample(LOW, HIGH, counts=counts), rec.Exponential()).fit().survival(20.0)
        return survival.bootstrap(0, 800).stderr, survival.stderr

    assert_allclose(*rec.batch(errors)(np.array([COUNTS, 10**6 * COUNTS])), rtol=0.1)


def test_the_empirical_cdf_is_turnbulls():
    data = rec.IntervalSample([0, 10, 0, 20, 0, 30], [10, inf, 20, inf, 30, inf], counts=[3, 7, 7, 3, 5, 5])
    steps = compiled(rec.IntervalSample.uniform_steps)(data, LAW)
    # For units looked at once, it is the isotonic regression of the shares found failed.
    assert_allclose(np.interp(TWIN.cdf([10, 20, 30]), steps.uniform, steps.empirical), [0.3, 0.6, 0.6], atol=1e-5)


def test_turnbulls_estimate_is_finished():
    generator = np.random.default_rng(0)
    looks = np.sort(generator.uniform(1, 90, 120))
    failed = TWIN.rvs(120, random_state=generator) < looks
    data = rec.IntervalSample(np.where(failed, 0, looks), np.where(failed, looks, inf))
    steps = compiled(rec.IntervalSample.uniform_steps)(data, LAW)
    found = np.interp(TWIN.cdf(looks), steps.uniform, steps.empirical)
    assert_allclose(found, optimize.isotonic_regression(failed).x, atol=1e-4)


def test_the_test_of_fit_rejects_a_wrong_family():
    def pvalue(counts):
        data = rec.IntervalSample(LOW, HIGH, counts=np.round(counts))
        return rec.Lifetime(data, rec.Exponential()).fit().goodness_of_fit(resamples=200).pvalue

    assert pvalue(-200 * np.diff(stats.expon(0, 40).sf([*LOW, inf]))) > 0.5
    assert pvalue(-200 * np.diff(stats.weibull_min(2, 0, 40).sf([*LOW, inf]))) < 0.01


@pytest.mark.parametrize("survivors", [1e5, 1e9])
@pytest.mark.parametrize("family", [rec.LogNormal(), rec.Gamma(), rec.LogLogistic()], ids=repr)
def test_a_law_that_lies_far_beyond_a_few_early_failures(family, survivors):
    looks, failed = np.array([0, 48, 168, 500, 1000, inf]), np.array([9, 6, 7, 6])
    counts = np.append(failed, survivors)
    fit = rec.Lifetime(rec.IntervalSample(looks[:-1], looks[1:], counts=counts), family).fit()
    # So far down, each of these laws is nearly a power, as is the Weibull.
    power = optimize.minimize_scalar(
        lambda power: -failed @ np.log(np.diff((looks[:-1] / 1000) ** power)), bounds=(0.01, 2)
    )
    assert fit.log_likelihood == approx(-power.fun + 28 * np.log(28 / survivors) - 28, abs=0.05)


def test_many_rows_summed_in_blocks_give_the_answer_of_their_counts():
    rows = np.repeat(np.arange(6), 251 * COUNTS)

    def shape(*ends, **counts):
        return rec.Lifetime(rec.IntervalSample(*ends, **counts), rec.Weibull()).fit().distribution.shape

    assert jax.jit(shape)(np.take(LOW, rows), np.take(HIGH, rows)) == approx(shape(LOW, HIGH, counts=COUNTS), rel=1e-8)
