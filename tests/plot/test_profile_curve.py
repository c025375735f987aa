import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from tests.plot.support import two_exponentials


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
