import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from tests.plot.support import outline, two_exponentials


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
