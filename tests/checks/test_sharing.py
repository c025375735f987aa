import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from tests.support import arrivals, assert_rate, model_of


@pytest.mark.slow
def test_the_shared_shape_test_holds_its_size_where_chi_square_does_not():
    def test(x, y, seed):
        fit = rec.StressStrength(
            strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=rec.Weibull(), shared="shape"
        ).fit()
        return fit.test_shared(seed, resamples=99)

    run, (x, y) = rec.batch(test, chunk=4), arrivals(0, 2000, 3)
    null = run(x, y / 3, np.arange(2000))
    assert_rate(null.pvalue <= 0.05, 0.05)
    assert np.mean(null.statistic > stats.chi2.ppf(0.95, 1)) > 0.1
    assert np.mean(run(x, y**20, np.arange(2000)).pvalue <= 0.05) > 0.5
    with pytest.raises(rec.DataError, match="nothing to test"):
        model_of("power_hazard_known").fit().test_shared()
