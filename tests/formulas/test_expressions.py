"""Formulas as papers print them, against mpmath with 700 digits."""

import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax.scipy import special
from numpy.testing import assert_allclose

import jaxrec as rec
from experiments.literature import JAX
from jaxrec.formulas import tracing
from jaxrec.formulas.expressions import Given, complement
from jaxrec.formulas.tracing import expressions
from tests.families.by_hand import MPMATH

POSITIVE = 0.0, math.inf
WITH_JAX = SimpleNamespace(**vars(JAX), tanh=jnp.tanh, erfc=special.erfc, expm1=jnp.expm1, log1p=jnp.log1p)
EXACT = SimpleNamespace(**vars(MPMATH), tanh=mpmath.tanh, erfc=mpmath.erfc, expm1=mpmath.expm1, log1p=mpmath.log1p)


@pytest.mark.parametrize(
    ("cdf", "far"),
    [
        (lambda m, x, a: 1 - m.exp(-(x**a)), 50),
        (lambda m, x, a: (1 - m.exp(-x)) ** a, 600),
        (lambda m, x, a: (-m.expm1(-x)) ** a, 600),
        (lambda m, x, a: 1 - m.exp(1 - (1 + x) ** a), 50),
        (lambda m, x, a: 1 - (1 + x**a) ** -0.01, 1e300),
        (lambda m, x, a: 1 - 1 / (1 + (m.exp(x) - 1) ** a), 400),
        (lambda m, x, a: x**a / (1 + x**a), 1e150),
        (lambda m, x, a: 1 - m.exp(-a * m.log1p(x)), 1e150),
        (lambda m, x, a: m.Phi(m.log(x) / 5), 1e70),
        (lambda m, x, a: 0.5 * (1 + m.erf(m.log(x) / (5 * m.sqrt(2)))), 1e70),
        (lambda m, x, a: m.erf(x / a), 30),
        (lambda m, x, a: m.erfc(a / x**0.02), 1e300),
        (lambda m, x, a: m.tanh(x / a), 400),
        (lambda m, x, a: 2 / m.pi * m.arctan(x), 1e200),
        (lambda m, x, a: 0.5 + m.arctan(x - 1 / x) / m.pi, 1e200),
        (lambda m, x, a: 1 - m.exp(-x * m.gamma(200 * a) / m.gamma(200 * a + 1)), 1e5),
        (lambda m, x, a: m.gammainc(a, x), 600),
        (lambda m, x, a: m.betainc(a, 2.0, x / (1 + x)), 1e100),
    ],
)
def test_both_tails_keep_their_digits(cdf, far):
    x = np.array([1e-60, 1e-17, 1e-3, 0.7, 4.0, far])

    def logs(x, a):
        (found,) = expressions(lambda x, a: [cdf(WITH_JAX, x, a)], Given(x, POSITIVE, True), Given(a, POSITIVE, True))
        return found.log, complement(found).log

    with mpmath.workdps(700):
        exact = [cdf(EXACT, mpmath.mpf(one), mpmath.mpf(1.5)) for one in x]
        expected = [[float(mpmath.log(one)) for one in tail] for tail in (exact, [1 - one for one in exact])]
    assert_allclose(jax.jit(logs)(x, 1.5), expected, rtol=1e-9)


_LEAVES = st.sampled_from(["x", "a", "z", "1", "2", "0.5", "(-3)"])
_FORMULAS = st.recursive(
    _LEAVES,
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds(str.format, st.sampled_from(["(1 - {})", "(1 + {})", "(-{})", "{}**2", "(1.0 * {})**-1"]), inner),
        st.builds(
            "{}({})".format,
            st.sampled_from(["exp", "expm1", "log", "log1p", "sqrt", "tanh", "arctan", "erf", "Phi", "abs", "sin"]),
            inner,
        ),
        st.builds(
            "power(1.0 * {}, {})".format,
            inner,
            st.sampled_from(["a", "z", "two", "(two + 1)", "(1 - two)", "0.5", "-1.5"]),
        ),
        st.builds("where(z > 0, {}, {})".format, inner, inner),
    ),
    max_leaves=8,
)


@settings(max_examples=250, derandomize=True, deadline=None)
@given(_FORMULAS)
def test_any_formula_is_the_same_function_once_rearranged(text):
    def formula(x, a, z, two):
        names = vars(WITH_JAX) | {"power": jnp.power, "where": jnp.where, "x": x, "a": a, "z": z, "two": two}
        return [eval(text, names | {"Phi": lambda z: special.ndtr(1.0 * z)}) + 0 * x]

    x, a, z, two = (
        jnp.array(one) for one in ([0.31, 0.83, 1.7, 2.9], [1.3, 0.4, 2.2, 0.7], [-1.2, 0.6, -0.35, 1.9], [2.0] * 4)
    )
    try:
        (expected,), (nearby,) = formula(x, a, z, two), formula(x * (1 + 1e-12), a * (1 + 2e-12), z * (1 + 3e-12), two)
    except ZeroDivisionError:
        return
    (found,) = expressions(formula, Given(x, POSITIVE), Given(a, POSITIVE), Given(z), Given(two, POSITIVE))
    # A pole, or a difference that is all rounding, has no value to keep.
    is_stable = np.isclose(expected, nearby, rtol=1e-8, atol=0) & (np.abs(expected) < 1e10) & (np.abs(expected) > 1e-6)
    value = np.broadcast_to(found.value, 4)
    assert_allclose(value[is_stable], expected[is_stable], rtol=1e-7)
    assert np.all((found.bounds[0] - 1e-9 <= value) & (value <= found.bounds[1] + 1e-9) | ~is_stable)
    is_stable &= expected > 0
    assert_allclose(np.broadcast_to(found.log, 4)[is_stable], np.log(expected[is_stable]), atol=1e-7)


def test_a_formula_that_cannot_be_read_is_used_as_typed(monkeypatch):
    class Own(rec.Family):
        rate: float | None = rec.parameter()
        support = 0, math.inf

        def cdf(self, x):
            return 1 - jnp.exp(-self.rate * x)

    monkeypatch.setattr(tracing, "_read", None)
    with pytest.warns(rec.JaxrecWarning, match="as it was typed"):
        assert rec.reliability(strength=Own(rate=1), stress=Own(rate=3)) == pytest.approx(0.75)
