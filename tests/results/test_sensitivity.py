import numpy as np
import numpyro.distributions as dist
from pytest import approx
from scipy import stats

import jaxrec as rec


def test_sensitivity_against_the_integral_of_two_gamma_rates():
    data = {"strength": rec.UpperRecords([2, 6]), "stress": rec.UpperRecords([1, 2, 3])}

    def prior(a, b):
        return {"strength.rate": dist.Gamma(a, b), "stress.rate": dist.Gamma(2, 1)}

    def mean(a, b):
        odds = stats.betaprime(2 + 3, a + 2, scale=(b + 6) / (1 + 3))
        return odds.expect(lambda ratio: ratio / (1 + ratio))

    result = rec.StressStrength(**data, family=rec.Exponential()).sensitivity(prior, {"b": [1, 2, 3], "a": [1, 2]})
    expected = np.array([[mean(a, b) for a in (1, 2)] for b in (1, 2, 3)])
    assert result.estimates == approx(expected)
    assert result.index("b") == approx(expected[0] / expected[2])
    assert result.to_frame().iloc[1].tolist() == approx([1, 2, expected[0, 1]])
