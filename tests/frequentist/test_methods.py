import numpy as np
import pytest
from pytest import approx

import jaxrec as rec
from tests.support import WearOut


@pytest.mark.parametrize("method", ["pivotal", "rstar", "profile", "wald", "transformed_wald"])
@pytest.mark.slow
def test_every_method_inverts_to_its_test_for_a_user_family_under_jit_and_vmap(method):
    def answer(x, y):
        model = rec.StressStrength(
            strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=WearOut(), shared="shape"
        )
        reliability = model.fit().reliability
        bound = reliability.interval(method, level=0.9, side="lower")
        return bound.high, reliability.test(bound.low, "greater", method).pvalue

    x, y = np.array([[1.1, 1.9, 2.2, 2.4], [0.9, 1.5, 1.6, 2.0]]), np.array([[0.8, 1.5, 1.7, 2.1]] * 2)
    highs, pvalues = rec.batch(answer)(x, y)
    assert highs.tolist() == [1, 1]
    assert pvalues == approx([0.1, 0.1], abs=1e-6)


@pytest.mark.slow
def test_auto_names_the_widened_profile_where_rstar_is_undefined():
    with pytest.warns(rec.JaxrecWarning, match="boundary"):
        survival = rec.Lifetime(rec.Sample([6, 5, 4, 3, 2.5, 2]), rec.ParetoII()).fit().survival(3.0)
    interval = survival.interval()
    assert interval.method == "widened_profile" and interval.contains(survival.estimate)
    with pytest.raises(rec.FitError, match="profile"):
        survival.interval("rstar")
