"""Each plot draws the right numbers."""

import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxrec as rec

matplotlib.use("Agg")
from matplotlib import pyplot

NOT_MATH = r"_cost $\unknown{$"


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    pyplot.close("all")


def two_exponentials(strength, stress):
    data = {"strength": rec.UpperRecords(strength), "stress": rec.UpperRecords(stress)}
    return rec.StressStrength(**data, family=rec.Exponential()).fit()


@pytest.fixture(scope="module")
def life():
    """The rate's estimate is 3 / 6, and its posterior is Gamma(3, 6)."""
    return rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential())


def censored_fit(values, censored, counts):
    return rec.Lifetime(rec.Sample(values, censored=censored, counts=counts), rec.Exponential()).fit()


def outline(shading):
    """The x of a filled region, with its lower and its upper edge."""
    edges = pd.DataFrame(shading.get_paths()[0].vertices).groupby(0)[1]
    return edges.min().index.to_numpy(), edges.min().to_numpy(), edges.max().to_numpy()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_densities_are_the_fitted_ones_and_the_overlap_is_the_lesser():
    ax = rec.plot.densities(two_exponentials([2, 6], [1, 2]))
    (x, strength), (_, stress) = (line.get_data() for line in ax.lines)
    assert ax.get_xscale() == "linear"
    np.testing.assert_allclose(strength, stats.expon.pdf(x, scale=3))
    np.testing.assert_allclose(stress, stats.expon.pdf(x))
    x, _, top = outline(ax.collections[0])
    np.testing.assert_allclose(top, np.minimum(stats.expon.pdf(x, scale=3), stats.expon.pdf(x)))


def test_densities_far_apart_get_a_log_axis_on_which_areas_are_still_probabilities():
    ax = rec.plot.densities(two_exponentials([2e4, 6e4], [1, 2]))
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "density per decade")
    for line in ax.lines:
        x, height = line.get_data()
        assert np.trapezoid(height, np.log10(x)) == pytest.approx(0.995, abs=1e-3)


@pytest.mark.parametrize(
    ("data", "series", "x", "unit"),
    [
        (rec.UpperRecords([3, 5, 8]), None, [1, 2, 3, 3], "record number"),
        (rec.UpperRecords([3, 5, 8], times=[1, 4, 6], length=9), None, [1, 4, 6, 9], "trial"),
        (rec.UpperRecords([3, 5, 8]), [3, 3, 5, 5, 8, 2], [1, 3, 5, 6], "trial"),
        (rec.LowerRecords([3, 2]), pd.Series([3, 3, 5, 2, 8]), [1, 4, 5], "trial"),
        (rec.UpperRecords([1, 3, 5], k=2), [3, 1, 5, 2, 8], [2, 3, 5, 5], "trial"),
    ],
)
def test_records_stand_at_the_trials_that_set_them(data, series, x, unit):
    ax = rec.plot.records(data, series)
    np.testing.assert_array_equal(ax.lines[0].get_data(), [x, [*data.values, data.values[-1]]])
    assert ax.get_xlabel() == unit


def test_records_take_the_names_and_index_of_a_series_as_plain_text():
    series = pd.Series([3, 1, 5], pd.Index([1990, 1991, 1995], name=NOT_MATH), name=NOT_MATH)
    ax = rec.plot.records(rec.UpperRecords([3, 5]), series)
    ax.figure.canvas.draw()
    assert list(ax.lines[0].get_xdata()) == [1990, 1995, 1995]
    assert ax.get_xlabel() == ax.get_ylabel() == NOT_MATH


def test_records_can_be_dated():
    series = pd.Series([3, 1, 5], pd.date_range("2020-01-01", periods=3))
    ax = rec.plot.records(rec.UpperRecords([3, 5]), series)
    ax.figure.canvas.draw()
    assert ax.lines[0].get_xdata()[1] == np.datetime64("2020-01-03")


def test_probability_plot_of_records_shows_ratios_of_cumulative_hazards(life):
    np.testing.assert_allclose(rec.plot.probability(life.fit()).lines[0].get_data(), [[1 / 6, 2 / 6], [0.25, 0.75]])


def test_probability_plot_of_a_censored_sample_follows_kaplan_meier():
    # Kaplan-Meier's cdf rises to 1/5 at 1, and to 1 - (4/5)(1/3) at 3. The rate is 3 / 14.
    fit = censored_fit([3, 1, 2, 5], [0, 0, 1, 1], [2, 1, 1, 1])
    expected = [stats.expon.cdf([1, 3], scale=14 / 3), [1 / 10, (1 / 5 + 11 / 15) / 2]]
    np.testing.assert_allclose(rec.plot.probability(fit).lines[0].get_data(), expected)


def test_heavy_censoring_zooms_in_on_the_failures():
    fit = censored_fit([31, 47, 55, 60], [0, 0, 0, 1], [1, 1, 1, 1997])
    assert rec.plot.probability(fit).get_xlim()[1] < 0.002
    ax = rec.plot.survival(fit)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), np.array([2000, 1999, 1998, 1997, 1997]) / 2000)
    assert ax.get_xlim()[0] < 31 and ax.get_xlim()[1] == 60 and ax.get_ylim()[0] > 0.99


def test_survival_of_a_fit_has_the_exact_band(life):
    ax = rec.plot.survival(life.fit(), level=0.9)
    t, low, high = outline(ax.collections[0])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.exp(-t / 2))
    np.testing.assert_allclose([high, low], np.exp(-np.outer(stats.gamma.ppf([0.05, 0.95], 3) / 6, t)), rtol=1e-7)
    assert legend(ax) == ["estimate", "90% pointwise band (exact)"]


def test_survival_of_a_posterior_is_its_median(life):
    t, median = rec.plot.survival(life.posterior()).lines[0].get_data()
    np.testing.assert_allclose(median, np.exp(-t * stats.gamma.median(3) / 6), rtol=1e-6)


def test_profile_is_the_log_likelihood_less_its_maximum(life):
    curve, _, cut = rec.plot.profile(life.fit().parameter("rate")).lines
    rate, drop = curve.get_data()
    np.testing.assert_allclose(drop, 3 * np.log(rate / 0.5) - 6 * (rate - 0.5), atol=1e-8)
    assert cut.get_ydata()[0] == pytest.approx(-stats.chi2.ppf(0.95, 1) / 2)
    assert max(drop[0], drop[-1]) < cut.get_ydata()[0]


def test_a_reliability_next_to_one_has_ticks_that_need_no_offset():
    ax = rec.plot.profile(two_exponentials([2e6, 6e6], [1, 2]).reliability)
    ax.figure.canvas.draw()
    assert [float(label.get_text()) for label in ax.get_xticklabels()] == pytest.approx(ax.get_xticks(), rel=1e-12)


def test_posterior_density_is_shaded_over_its_interval(life):
    ax = rec.plot.posterior(life.posterior().parameter("rate"), level=0.9)
    law = stats.gamma(3, scale=1 / 6)
    x, density = ax.lines[0].get_data()
    np.testing.assert_allclose(density, law.pdf(x), rtol=1e-6)
    np.testing.assert_allclose(outline(ax.collections[1])[0][[0, -1]], law.interval(0.9), rtol=1e-6)


def test_trace_has_a_line_for_each_chain(life):
    rate = life.posterior(method="gibbs").parameter("rate")
    np.testing.assert_array_equal([line.get_ydata() for line in rec.plot.trace(rate).lines], rate.draws)


def test_study_shows_each_method_with_two_errors_and_keeps_names_as_text():
    def scenario(size):
        known = rec.Exponential(rate=1)
        return rec.Scenario(distribution=known, scheme=rec.Sample, sizes=size, family=rec.Exponential(), truth=1)

    methods = {NOT_MATH: lambda model, key: 1.5, "estimate": lambda model, key: model.fit().parameter("rate").estimate}
    result = rec.Study([scenario(5)], methods, replications=50).run()
    ax = rec.plot.study(result, "bias")
    ax.figure.canvas.draw()
    assert legend(ax) == [NOT_MATH, "estimate", "no bias"]
    assert ax.containers[0].lines[0].get_xdata()[0] == 0.5
    row = result.to_frame().set_index(["method", "metric"]).loc["estimate", "bias"]
    bar = ax.containers[1].lines[2][0].get_segments()[0][:, 0]
    np.testing.assert_allclose(bar, [row["value"] - 2 * row["mc_se"], row["value"] + 2 * row["mc_se"]])
    with pytest.raises(rec.DataError, match=r"Unknown metric 'coverage'.*bias, mse"):
        rec.plot.study(result, "coverage")


def test_study_counts_failures_and_marks_the_nominal_coverage():
    rows = {"scenario": [NOT_MATH, "b"], "method": "wald", "metric": "coverage", "value": [0.6, 0.7], "mc_se": 0.01}
    ax = rec.plot.study(pd.DataFrame(rows).assign(failures=[2, 3]), "coverage", level=0.9)
    ax.figure.canvas.draw()
    assert legend(ax) == ["wald (5 failed)", "nominal 90%"]
    assert [label.get_text() for label in ax.get_yticklabels()] == [NOT_MATH, "b"]
    assert ax.lines[-1].get_xdata()[0] == 0.9


def test_a_plot_draws_on_the_axes_given():
    _, ax = pyplot.subplots()
    assert rec.plot.records(rec.UpperRecords([1, 2]), ax=ax) is ax
    assert len(pyplot.get_fignums()) == 1


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda life: rec.plot.densities(life.fit()), "fit of a StressStrength"),
        (lambda life: rec.plot.probability(life), r"model\.fit\(\)"),
        (lambda life: rec.plot.records(rec.Sample([1, 2])), "UpperRecords or LowerRecords"),
        (lambda life: rec.plot.records(rec.stack([rec.UpperRecords([1, 2])] * 2)), "not an array or a batch"),
        (lambda life: rec.plot.records(rec.UpperRecords([1, 2]), [1, 3]), "not the records of this series"),
        (lambda life: rec.plot.records(rec.UpperRecords([1, 2]), ax=[]), "one matplotlib Axes"),
        (lambda life: rec.plot.profile(life.fit().survival([1, 2])), "not an array or a batch"),
        (lambda life: rec.plot.survival(life.fit(), 3.0), "at least two times"),
        (lambda life: rec.plot.trace(life.posterior().parameter("rate")), "no draws"),
        (lambda life: rec.plot.study(life.fit(), "bias"), r"study\.run\(\)"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_leaves_no_figure(life, draw, message):
    with pytest.raises(rec.DataError, match=message):
        draw(life)
    assert not pyplot.get_fignums()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"extra \[plot\]"):
        rec.plot.records(rec.UpperRecords([1, 2]))
