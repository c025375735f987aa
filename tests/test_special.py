import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxrec as rec
from jaxrec import special

TAILS = np.array([1e-100, 1e-8, 0.01, 0.3, 0.5])[:, None]


def test_the_gamma_function_against_scipy():
    a = np.array([0.01, 0.3, 1, 2, 2.5, 7, 20.1, 150, 1e4])
    x = np.maximum(np.concatenate([stats.gamma.ppf(TAILS, a), stats.gamma.isf(TAILS, a), [0 * a + 2.001]]), 1e-200)
    for ours, theirs in ((special.log_gammainc, stats.gamma.logcdf), (special.log_gammaincc, stats.gamma.logsf)):
        known = theirs(x, a) > -600
        assert_allclose(ours(a, x)[known], theirs(x, a)[known], rtol=1e-9, atol=1e-200)


def test_the_beta_function_against_scipy():
    a, b = (grid.ravel() for grid in np.meshgrid(*[[0.05, 1, 3, 5, 30, 1e4]] * 2))
    x = np.clip(np.concatenate([stats.beta.ppf(TAILS[1:], a, b), stats.beta.isf(TAILS[1:], a, b)]), 1e-200, 1 - 1e-15)
    assert_allclose(special.log_betainc(a, b, x), stats.beta.logcdf(x, a, b), rtol=1e-8, atol=1e-15)
    assert_allclose(special.log_betaincc(a, b, x), stats.beta.logsf(x, a, b), rtol=1e-8, atol=1e-15)


@pytest.mark.slow
def test_third_derivatives_against_mpmath():
    def gamma(a, x):
        return mpmath.log(mpmath.gammainc(a, x, mpmath.inf, regularized=True))

    def beta(a, b, x):
        return mpmath.log(mpmath.betainc(a, b, 0, x, regularized=True))

    of_gamma = jax.jit(jax.grad(jax.jacfwd(jax.jacfwd(special.log_gammaincc, 1))))
    of_beta = jax.jit(jax.grad(jax.jacfwd(jax.jacfwd(special.log_betainc, 2), 1)))
    with mpmath.workdps(30):
        for point in [(0.5, 0.3), (3.0, 3.0), (30.0, 50.0)]:
            assert of_gamma(*point) == pytest.approx(float(mpmath.diff(gamma, point, (2, 1))), rel=1e-8)
        for point in [(0.5, 2.0, 0.3), (3.0, 20.0, 0.2), (3.0, 4.0, 0.5), (9.0, 2.0, 0.9)]:
            assert of_beta(*point) == pytest.approx(float(mpmath.diff(beta, point, (1, 1, 1))), rel=1e-8)


def test_the_ends_and_beyond():
    assert_allclose(special.log_gammainc([2, 2, 2, -1], [0, np.inf, -1, 1]), [-np.inf, 0, np.nan, np.nan])
    assert_allclose(special.log_betaincc(2, 3, [0, 1, 1.5, np.nan]), [0, -np.inf, np.nan, np.nan])


def own_family(log_lower_tail):
    class Own(rec.Family):
        shape: float | None = rec.parameter()
        support = 0.0, np.inf

    return type("Own", (Own,), {"log_lower_tail": lambda self, x: log_lower_tail(self.shape, x)})()


@pytest.mark.parametrize("formula", [special.log_gammainc, lambda a, x: jnp.log(jax.scipy.special.gammainc(a, x))])
def test_a_gamma_family_of_ones_own(formula):
    values = [1.0, 2.5, 3.1, 4.7, 6.0]
    fit = rec.Lifetime(rec.Sample(values), own_family(formula)).fit()
    assert fit.parameters["shape"] == pytest.approx(stats.gamma.fit(values, floc=0, fscale=1)[0])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (
            lambda shape, x: jnp.log(jax.lax.fori_loop(0, 1, lambda *_: jax.scipy.special.gammainc(shape, x), x)),
            "jaxrec.special.log_gammainc",
        ),
        (lambda shape, x: stats.gamma.logcdf(x, shape), r"test_special.py.*jax.numpy"),
        (lambda shape, x: -1 / x if shape > 1 else -2 / x, "jnp.where"),
    ],
)
def test_a_formula_that_jax_cannot_follow_is_explained(formula, message):
    with pytest.raises(rec.DataError, match=message):
        rec.Lifetime(rec.Sample([1.0, 2.5, 3.1, 4.7]), own_family(formula)).fit()
