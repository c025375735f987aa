import numpy as np
from pytest import approx
from scipy import stats

import jaxrec as rec
from tests.frequentist.cases import OTHER, RECORDS, TAILS
from tests.support import ends


def test_pooled_and_log_transformed_intervals():
    rate = rec.Lifetime([RECORDS, OTHER], rec.Exponential()).fit().parameter("rate")
    assert ends(rate.interval()) == approx(stats.chi2.ppf(TAILS, 20) / (2 * (2978 + 1175)))
    spread = stats.norm.ppf(TAILS) / np.sqrt(10)
    assert ends(rate.interval("transformed_wald")) == approx(rate.estimate * np.exp(spread))
    assert ends(rate.interval("wald")) == approx(rate.estimate * (1 + spread))
