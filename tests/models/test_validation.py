import pytest

import jaxrec as rec
from tests.models.cases import UP, pair


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pair(rec.Weibull(), stress=rec.Sample([-3, 1])), r"-3 in the stress data.*\(0, inf\)"),
        (lambda: pair(rec.PowerFunction(scale=3)), r"4 in the strength data.*\(0, 3\]"),
        (lambda: pair(rec.Weibull(), rec.UpperRecords([1]), rec.UpperRecords([2])).fit(), "2 cannot determine 3"),
        (lambda: pair((rec.Weibull(), rec.Weibull()), stress=rec.Sample([2])).fit(), "stress.rate, stress.shape"),
        (lambda: rec.StressStrength(strength=UP, stress=UP, family=rec.Weibull), r"Call it: Weibull\(\)"),
        (lambda: rec.StressStrength(strength=UP, stress=UP, family="weibull"), "must be a family"),
        (lambda: pair(rec.Weibull(rate=1)), "R is 1/2"),
        (lambda: pair(rec.Weibull(shape=[1, 2])), "batch"),
        (lambda: pair(rec.Weibull(), strength=[1, 2]), "how strength was observed"),
        (lambda: pair(rec.Weibull(), strength=rec.stack([UP, UP])), "rec.batch"),
        (lambda: pair(rec.Weibull()).fit("simplex"), "Unknown solver"),
        (lambda: pair(rec.Weibull()).log_likelihood({"rate": 1}), "strength.rate"),
        (lambda: rec.Lifetime(UP, rec.Exponential()).log_likelihood({"rate": -1}), "must lie in"),
        (lambda: rec.reliability(strength=rec.Weibull(), stress=rec.Exponential(rate=1)), "not yet a distribution"),
        (lambda: rec.Lifetime(rec.Sample([1, 2]), rec.Exponential()).fit().predict_record(), "Only records"),
    ],
)
def test_bad_models_are_refused(make, message):
    with pytest.raises(rec.DataError, match=message):
        make()


def test_strength_and_stress_go_by_name():
    with pytest.raises(TypeError):
        rec.StressStrength(UP, UP, rec.Weibull())
