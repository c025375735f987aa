import numpy as np
from scipy import stats

import jaxrec as rec


def censored_fit(values, censored, counts):
    return rec.Lifetime(rec.Sample(values, censored=censored, counts=counts), rec.Exponential()).fit()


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
