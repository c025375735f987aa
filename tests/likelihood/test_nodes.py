"""The quick rule for R is right wherever it gives a number, and gives none where it would be wrong."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

import jaxrec as rec
from experiments.simulation import as_published
from jaxrec.likelihood.nodes import FOR_SEARCHES, FOR_VALUES, Nodes
from jaxrec.numerics.compilation import compiled
from tests.support import ends, typed_family

Frechet = typed_family("b k", cdf=lambda x, b, k: jnp.exp(-b * x**-k))
Kumaraswamy = typed_family("b a", (0, 1), cdf=lambda x, b, a: 1 - (1 - x**a) ** b)
LogCauchy = typed_family("m s", cdf=lambda x, m, s: 0.5 + jnp.arctan(jnp.log(x / m) / s) / jnp.pi)
Bent = typed_family("a", sf=lambda x, a: jnp.exp(-a * jnp.where(x < 1, x, 1 + 4 * (x - 1))))
"""Its hazard jumps at 1."""


@compiled
def log_odds(strengths, stresses, accuracy):
    return jax.vmap(lambda *laws: Nodes.of(laws, tuple, accuracy).log_odds(laws, tuple))(strengths, stresses)


def pairs(name):
    """Random pairs of laws, in many units, with the log odds of R from a closed form."""
    one, other, third = np.exp(np.random.default_rng(0).normal(size=(3, 60)) * [[1.5], [0.7], [6]])
    if name == "normal":
        z = np.log(one) * 3 / np.hypot(1, other)
        laws = (
            rec.Normal(loc=(20 + 3 * np.log(one)) * third, scale=third),
            rec.Normal(loc=20 * third, scale=other * third),
        )
        return *laws, special.log_ndtr(z) - special.log_ndtr(-z)
    if name == "Frechet":
        return Frechet(b=one * third, k=3 * other), Frechet(b=third, k=3 * other), np.log(one)
    if name == "Kumaraswamy":
        return Kumaraswamy(b=2 + 0 * one, a=other), Kumaraswamy(b=2 + one, a=other), np.log1p(one / 2)
    if name == "exponential against normal":
        mean, zero = np.log(one), 0 * one
        survives = special.ndtr(-mean) + np.exp(other**2 / 2 - other * mean) * special.ndtr(mean - other)
        return rec.Exponential(rate=other), rec.Normal(loc=mean, scale=1 + zero), special.logit(survives)
    return Bent(a=one), Bent(a=other), np.log(other / one)


@pytest.mark.parametrize(("accuracy", "error"), [(FOR_VALUES, 1e-8), (FOR_SEARCHES, 1e-5)], ids=["values", "searches"])
@pytest.mark.parametrize("name", ["normal", "Frechet", "Kumaraswamy", "exponential against normal"])
def test_most_smooth_laws_are_resolved(name, accuracy, error):
    """An error of 1e-5 in the log odds moves a limit by under 3e-6."""
    *laws, expected = pairs(name)
    found = log_odds(*(jax.tree.map(lambda leaf: leaf + np.zeros(60), law) for law in laws), accuracy)
    assert np.isfinite(found).mean() > 2 / 3 and np.nanmax(np.abs(found - expected)) < error


def test_a_load_outside_the_strengths_support_is_no_error_of_the_rule():
    shapes = np.array([0.005, 0.02, 0.2])
    laws = rec.Weibull(shape=shapes, scale=np.ones(3)), rec.Normal(loc=np.zeros(3), scale=np.ones(3))
    fails = [stats.halfnorm.expect(stats.weibull_min(shape).cdf) / 2 for shape in shapes]
    laws = jax.tree.map(lambda leaf: leaf + np.zeros(3), laws)
    assert log_odds(*laws, FOR_VALUES) == pytest.approx(-special.logit(fails), abs=1e-7)


def test_a_jump_is_left_to_the_panels():
    *laws, expected = pairs("bent")
    found = log_odds(*laws, FOR_VALUES)
    assert np.isnan(found).mean() > 0.8 and not np.any(np.abs(special.expit(found) - special.expit(expected)) > 1e-8)


@pytest.mark.slow
def test_mass_beyond_the_largest_float_does_not_stop_an_interval():
    """R is unchanged by taking logs. These limits are those of a Cauchy fit to them, whose R is a closed form."""

    def found(x, y):
        fit = rec.StressStrength(strength=rec.Sample(x), stress=rec.Sample(y), **as_published(LogCauchy())).fit()
        closed = fit.quantity(
            lambda strength, stress: 0.5 + jnp.arctan(jnp.log(strength.m / stress.m) / (2 * strength.s)) / jnp.pi
        )
        return [(one.estimate, one.interval()) for one in (fit.reliability, closed)]

    data = np.exp(stats.cauchy.rvs([[2], [0]], size=(2, 12), random_state=0))
    (estimate, interval), (expected, exact) = found(*data)
    assert estimate == pytest.approx(expected, abs=1e-6)
    assert ends(interval) == pytest.approx(ends(exact), abs=1e-4)
