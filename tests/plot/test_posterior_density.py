import numpy as np
from scipy import stats

import jaxrec as rec
from tests.plot.support import outline


def test_posterior_density_is_shaded_over_its_interval(life):
    ax = rec.plot.posterior(life.posterior().parameter("rate"), level=0.9)
    law = stats.gamma(3, scale=1 / 6)
    x, density = ax.lines[0].get_data()
    np.testing.assert_allclose(density, law.pdf(x), rtol=1e-6)
    np.testing.assert_allclose(outline(ax.collections[1])[0][[0, -1]], law.interval(0.9), rtol=1e-6)
