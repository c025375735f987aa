import jax
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special as scipy_special
from scipy import stats

from jaxrec.numerics import special
from jaxrec.numerics.laws import LogGamma, LogitBeta


@jax.jit
def log_odds(law, probabilities):
    z = law.quantile(special.logit(probabilities))
    return z + law.mode, law.tabulated_log_odds()(z)


PROBABILITIES = np.array([1e-9, 0.025, 0.5, 0.9, 1 - 1e-6])


SHAPES = st.floats(-0.7, 14).map(np.exp)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(SHAPES, SHAPES)
def test_laws_against_scipy(first, second):
    gamma, tabulated = log_odds(LogGamma(first), PROBABILITIES)
    assert_allclose(gamma, np.log(stats.gamma.ppf(PROBABILITIES, first)), atol=1e-7)
    assert_allclose(tabulated, scipy_special.logit(PROBABILITIES), atol=1e-4)
    ratio, tabulated = log_odds(LogitBeta(first, second), PROBABILITIES)
    expected = np.log(stats.beta.ppf(PROBABILITIES, first, second) / stats.beta.isf(PROBABILITIES, second, first))
    assert_allclose(ratio, expected, atol=1e-7)
    assert_allclose(tabulated, scipy_special.logit(PROBABILITIES), atol=1e-4)
