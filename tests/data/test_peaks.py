"""Peaks over a threshold."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxrec as rec
from jaxrec.data.traits import SchemeTraits
from tests.data.experiment import LAW, TWIN, assert_same_law, simulated
from tests.support import ends

EXCESSES = stats.genpareto(0.15, scale=8).ppf(np.arange(0.5, 30) / 30)
PEAKS = rec.Peaks(30 + EXCESSES, threshold=30, periods=12)


def test_the_simulator_gives_the_peaks_of_a_daily_series():
    def experiment(generator, days=2000):
        # The greatest of a period's days then has the law itself.
        daily = generator.random(5 * days) ** days
        values = TWIN.ppf(daily[daily > TWIN.cdf(0.8)])
        return len(values), values.max(initial=0), values.sum()

    ours = simulated(lambda key: rec.Peaks.simulate(key, LAW, 5, threshold=0.8))
    kept = (one.values[: one.size] for one in ours)
    assert_same_law([(len(values), values.max(initial=0), values.sum()) for values in kept], experiment)


def test_a_models_own_peaks_are_redrawn_in_a_poisson_number_beside_their_threshold():
    design = SchemeTraits(rec.Lifetime(PEAKS, rec.Gumbel()).fit().data_sets[0][0]).expanded()
    ours = simulated(lambda key: design.resimulate(key, rec.Gumbel(loc=38, scale=9)))
    assert all(one.values[-1] == 30 and one.values.min() >= 30 for one in ours)
    assert_same_law([[one.size] for one in ours], lambda generator: [generator.poisson(12 * np.exp(8 / 9))])


def test_the_gev_is_a_poisson_count_with_generalised_pareto_excesses():
    shape, _, scale = stats.genpareto.fit(EXCESSES, floc=0)
    fit = rec.Lifetime(PEAKS, rec.GEV()).fit()
    expected = 30 + stats.genpareto(shape, scale=scale).isf(-np.log1p(-0.01) / (30 / 12))
    assert [fit.parameters["shape"], fit.return_level(100).estimate] == pytest.approx([shape, expected], rel=1e-3)


def test_the_interval_has_the_uncertainty_of_the_rate():
    # The chance of a period with no peak depends on the count alone, whose mid-p interval r* nearly is.
    def mid_p(mean, tail):
        return stats.poisson.cdf(29, mean) + stats.poisson.pmf(30, mean) / 2 - tail

    means = np.array([optimize.brentq(mid_p, 10, 60, (tail,)) for tail in (0.975, 0.025)])
    found = rec.Lifetime(PEAKS, rec.Gumbel()).fit().survival(30).interval()
    assert -12 * np.log1p(-ends(found)) == pytest.approx(means, rel=2e-3)


@pytest.mark.filterwarnings("ignore:.*of the series is over the threshold")
@pytest.mark.parametrize("gap", [1, 2, 5])
def test_declustering_keeps_the_largest_of_each_run(gap):
    series, expected, quiet = np.random.default_rng(gap).integers(0, 10, 200) * 1.0, [], np.inf
    for value in series:
        if value > 7:
            expected += [value] if quiet >= gap else [max(value, expected.pop())]
        quiet = 0 if value > 7 else quiet + 1

    def extract(series):
        return rec.Peaks.from_series(series, threshold=7, periods=2, gap=gap)

    traced = jax.jit(extract)(series)
    assert extract(series).values.tolist() == expected == traced.values[: traced.size].tolist()


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"threshold": 30, "periods": 2}, "Entry 2 of the peaks is 29, under the threshold of 30"),
        ({"threshold": 20, "periods": None}, "need the number of periods"),
        ({"threshold": 20, "periods": 0}, "one positive number"),
        ({"threshold": None, "periods": 2}, "need their threshold"),
        ({"threshold": np.nan, "periods": 2}, "one finite number"),
    ],
)
def test_impossible_peaks_are_refused(design, message):
    with pytest.raises(rec.DataError, match=message):
        rec.Peaks([31, 29, 40], **design)


@pytest.mark.parametrize("family", [rec.GeneralizedPareto(), rec.GeneralizedPareto(loc=30), rec.Exponential(loc=30)])
def test_the_law_of_the_excesses_is_no_family_for_peaks(family):
    with pytest.raises(rec.DataError, match="Use the GEV"):
        rec.Lifetime(PEAKS, family)


def test_the_picture_refits_at_each_threshold():
    ax = rec.plot.threshold(
        rec.Lifetime(PEAKS, rec.Gumbel()).fit(), lambda fit: fit.parameter("scale"), thresholds=[30, 35, 900]
    )
    # A Gumbel's excesses are exponential, so its scale is their mean.
    assert ax.lines[0].get_ydata() == pytest.approx([EXCESSES.mean(), EXCESSES[EXCESSES > 5].mean() - 5])
    assert "no answer" in ax.get_legend_handles_labels()[1]
    ax.figure.clear()


def test_a_list_of_peaks_is_no_series():
    with pytest.warns(rec.JaxrecWarning, match="were merged, which left 1 of 30"):
        rec.Peaks.from_series(PEAKS.values, threshold=30, periods=12)


def test_an_answer_under_the_threshold_is_doubted():
    rare = rec.Peaks(PEAKS.values, threshold=30, periods=100)
    (doubt,) = rec.Lifetime(rare, rec.Gumbel()).fit().report().doubts
    assert "under the threshold of 30" in doubt.message
