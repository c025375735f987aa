import numpy as np
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.numerics.compilation import compiled_lightly
from tests.support import ends


def median(data):
    return rec.Lifetime(data, rec.Weibull()).fit().quantile(0.5).interval()


def test_counts_equal_repeats():
    counted, repeated = rec.Sample([1, 2, 5, 7, 900], counts=[2, 1, 0, 3, 0]), rec.Sample([7, 1, 2, 7, 1, 7])
    assert_allclose(ends(median(counted)), ends(median(repeated)), rtol=1e-8)


def test_censored_samples_are_compared_with_kaplan_meier():
    values, censored = np.array([3.0, 3, 1, 3, 5, 7, 8]), np.array([1, 0, 0, 0, 1, 0, 1], bool)
    steps = compiled_lightly(rec.Sample.uniform_steps)(rec.Sample(values, censored), rec.Exponential(rate=1))
    expected = stats.ecdf(stats.CensoredData.right_censored(values, censored)).cdf.probabilities
    assert steps.empirical[[0, 3, 4, 5, 6]] == approx(expected)
