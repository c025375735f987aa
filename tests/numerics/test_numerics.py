import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special as scipy_special
from scipy import stats

import jaxrec as rec
from jaxrec.numerics import special
from jaxrec.numerics.ascent import fixed_point, lbfgs
from jaxrec.numerics.laws import LogGamma, LogitBeta
from jaxrec.numerics.linear import sweep
from jaxrec.numerics.newton import climb
from jaxrec.numerics.roots import find_root

EXACT = {
    "log_one_minus_exp": lambda a: mpmath.log1p(-mpmath.exp(-a)),
    "log_expm1": lambda a: mpmath.log(mpmath.expm1(a)),
    "log_log1p": lambda a: mpmath.log(mpmath.log1p(a)),
    "other_tail": lambda a: mpmath.log(-mpmath.log1p(-mpmath.exp(-a))),
}


@pytest.mark.parametrize("name", EXACT)
def test_special_functions_and_their_reverse_gradients(name):
    points = np.array([-600, -40, -36, -5, -0.3, 0.0, 0.7, 3.5, 3.7, 6.0])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(getattr(special, name))))(points)
    with mpmath.workdps(400):

        def exact(t):
            return EXACT[name](mpmath.exp(t))

        assert_allclose(values, [float(exact(t)) for t in points], rtol=1e-12)
        assert_allclose(slopes, [float(mpmath.diff(exact, t)) for t in points], rtol=1e-11)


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


def test_roots_limits_failures_and_gradients():
    assert_allclose(find_root(lambda x: jnp.exp(x) - np.array([1e-30, 2, 1e30]), np.zeros(3)), np.log([1e-30, 2, 1e30]))
    assert find_root(lambda x: jnp.tanh(x) - 2, 0.0, limit=50.0) == 50
    assert np.isnan(find_root(lambda x: x * jnp.nan, 0.0))
    assert_allclose(jax.grad(lambda cube: find_root(lambda x: x**3 - cube, 1.0))(8.0), 1 / 12)


def test_sweep_inverts():
    factor = np.random.default_rng(0).normal(size=(4, 4))
    inverse, pivots = jax.jit(sweep)(factor @ factor.T)
    assert_allclose(inverse, np.linalg.inv(factor @ factor.T), rtol=1e-9)
    assert_allclose(np.prod(pivots), np.linalg.det(factor) ** 2, rtol=1e-9)


def peaked(x):
    return jnp.sum(6 * x - 0.5 * jnp.exp(x))


def test_newton_tells_a_peak_from_a_plateau_and_a_runaway():
    start = jnp.zeros(1)
    peak, plateau, runaway = (climb(f, start) for f in (peaked, lambda x: -jnp.exp(-x[0]), lambda x: x[0]))
    assert_allclose(peak.x, np.log(12))
    assert [(bool(end.settled), bool(end.flat[0]), bool(end.runaway)) for end in (peak, plateau)] == [
        (True, False, False),
        (True, True, False),
    ]
    assert runaway.runaway


def test_the_other_solvers_reach_the_peak_without_newton():
    assert_allclose(fixed_point(peaked, jnp.zeros(1), 6.0), np.log(12), rtol=1e-7)
    assert_allclose(lbfgs(peaked, jnp.array([0.0, 5.0])), np.log(12), rtol=1e-6)


@pytest.mark.parametrize("members", [1, 37, 1100])
def test_batch_equals_vmap(members):
    rows = np.random.default_rng(0).normal(size=(members, 3))

    def function(row, index):
        return {"sum": jnp.sum(row) + index, "outer": row[:, None] * row[:2]}

    found = rec.batch(function, chunk=8)(rows, np.arange(members))
    assert_allclose(found["sum"], rows.sum(axis=1) + np.arange(members))
    assert_allclose(found["outer"], rows[:, :, None] * rows[:, None, :2])
    with pytest.raises(rec.DataError, match="same number of members"):
        rec.batch(function)(rows, np.arange(members + 1))
