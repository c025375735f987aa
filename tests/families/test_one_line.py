"""`rec.family`, against the built-in families and SciPy."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxrec as rec

X = np.array([0.739, 0.38, 0.791, 0.375, 0.296, 0.568, 0.888, 0.564, 0.763])


@pytest.mark.parametrize(
    "formula",
    [
        {"cdf": lambda x, k, s: 1 - jnp.exp(-((x / s) ** k))},
        {"sf": lambda t, k, s: jnp.exp(-((t / s) ** k))},
        {"pdf": lambda x, *, k, s: k / s * (x / s) ** (k - 1) * jnp.exp(-((x / s) ** k))},
    ],
)
def test_any_one_formula_gives_the_fit(formula):
    shape, _, scale = stats.weibull_min.fit(X, floc=0)
    assert rec.Lifetime(rec.Sample(X), rec.family(**formula)()).fit().parameters == pytest.approx(
        {"k": shape, "s": scale}, rel=1e-4
    )


def test_ranges_defaults_a_name_and_a_support_that_moves():
    ranges = {"mu": (-np.inf, None)}
    law = rec.family(
        cdf=lambda x, mu, s=2: 1 / (1 + jnp.exp((mu - x) / s)), support=(None, None), ranges=ranges, name="L"
    )
    assert (repr(law(mu=-3)), law(mu=-3).cdf(-1)) == ("L(mu=-3)", pytest.approx(stats.logistic.cdf(1)))
    power = rec.family(cdf=lambda x, a, b: (x / b) ** a, support=lambda b: (0, b))
    found = rec.Lifetime(rec.Sample(X), power()).fit().parameters
    assert found == pytest.approx({"a": 1 / np.log(X.max() / X).mean(), "b": X.max()})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rec.family(stats.gamma), "SciPy.*rec.family"),
        (lambda: rec.family(cdf=stats.gamma(2).cdf), "SciPy.*rec.family"),
        (lambda: rec.Lifetime(rec.Sample(X), stats.weibull_min), "SciPy.*rec.family"),
        (lambda: rec.reliability(strength=stats.norm(5), stress=3), "SciPy.*rec.family"),
        (lambda: rec.family(lambda x, a: x**a), "cdf=, sf= or pdf="),
        (lambda: rec.family(cdf=lambda a, x: x**a), "the value comes first"),
        (lambda: rec.family(cdf=lambda x, *more: x), "each parameter"),
        (lambda: rec.family(cdf=lambda x, hazard: x), "Rename"),
        (lambda: rec.family(cdf=lambda x, a: x, pdf=lambda x, b: x), "different parameters"),
        (lambda: rec.family(cdf=lambda x, a: x, ranges={"b": (0, 1)}), "some of the parameters"),
        (lambda: rec.family(cdf=lambda x, a=0: x), "Widen"),
        (lambda: rec.family(cdf=lambda x, a: x, support=(1, 0)), "two rising numbers"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rec.DataError, match=message):
        call()
