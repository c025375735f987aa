import numpy as np
from scipy import stats

import jaxrec as rec
from tests.plot.support import legend, outline


def test_survival_of_a_fit_has_the_exact_band(life):
    ax = rec.plot.survival(life.fit(), level=0.9)
    t, low, high = outline(ax.collections[0])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.exp(-t / 2))
    np.testing.assert_allclose([high, low], np.exp(-np.outer(stats.gamma.ppf([0.05, 0.95], 3) / 6, t)), rtol=1e-7)
    assert legend(ax) == ["estimate", "90% pointwise band (exact)"]


def test_survival_of_a_posterior_is_its_median(life):
    t, median = rec.plot.survival(life.posterior()).lines[0].get_data()
    np.testing.assert_allclose(median, np.exp(-t * stats.gamma.median(3) / 6), rtol=1e-6)
