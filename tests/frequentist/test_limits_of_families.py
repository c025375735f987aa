"""A typed law whose likelihood has no peak is told what is the matter, with the parameter's name."""

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import gammainc
from pytest import approx
from scipy import optimize, special, stats

import jaxrec as rec
from experiments.literature import LAWS
from experiments.simulation import as_published
from tests.support import typed_family

GeneralisedGamma = typed_family("s k c", cdf=lambda x, s, k, c: gammainc(k, (x / s) ** c))
Gamma = typed_family("scale shape", cdf=lambda x, scale, shape: gammainc(shape, x / scale))
LIVES = np.exp(4.5 + stats.skewnorm.ppf((np.arange(25) + 0.5) / 25, 3))


def at_boundary(model, name):
    with pytest.warns(
        rec.JaxrecWarning, match=rf"no peak: the fit keeps improving as [\w .]*\b{name}\b.* to a boundary"
    ):
        fit = model.fit()
    assert fit.status == "boundary"
    return fit


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-4, 1.0])
def test_a_generalised_gamma_tends_to_the_lognormal(unit):
    fit, logs = at_boundary(rec.Lifetime(rec.Sample(LIVES * unit), GeneralisedGamma()), "k"), np.log(LIVES * unit)
    assert fit.quantile(0.1).estimate == approx(np.exp(stats.norm.ppf(0.1, logs.mean(), logs.std())), rel=0.01)


def test_a_generalised_gamma_tends_to_the_power_function():
    values = np.sqrt(np.random.default_rng(0).uniform(size=25))
    fit, power = (
        at_boundary(rec.Lifetime(rec.Sample(values), GeneralisedGamma()), "c"),
        -1 / np.log(values / values.max()).mean(),
    )
    assert fit.quantile(0.1).estimate == approx(values.max() * 0.1 ** (1 / power), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("family", [Gamma(), rec.Gamma()], ids=["typed", "built in"])
def test_after_late_entry_a_gamma_shape_tends_to_0(family):
    """The lives that were seen then have the density exp(-x / scale) / (x E1(entry / scale))."""
    lives = 10 * (1 + np.random.default_rng(0).pareto(1.5, 25))
    fit = at_boundary(rec.Lifetime(rec.Sample(lives, entry=10.0), family), "shape")
    best = optimize.minimize_scalar(
        lambda scale: np.sum(lives / scale + np.log(lives * special.exp1(10 / scale))), bounds=(10, 1000)
    )
    assert (fit.log_likelihood, fit.parameters["scale"]) == approx((-best.fun, best.x), rel=1e-5)


@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_a_plateau_is_not_taken_for_a_redundant_parameter(unit):
    """With a huge power and a tiny rate, the Nadarajah-Haghighi law is the Gompertz, to the last digit."""
    records = {
        "strength": rec.UpperRecords(unit * np.array([5, 6, 6.5])),
        "stress": rec.UpperRecords(unit * np.array([3, 3.5, 4])),
    }
    at_boundary(rec.StressStrength(**records, **as_published(LAWS[1].family()())), "a")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "cdf", "words"),
    [
        ("a b", lambda x, a, b: 1 - jnp.exp(-a * b * x), "only a combination of a and b."),
        ("a b", lambda x, a, b: 1 - jnp.exp(-(a + b) * x), "only a combination of a and b."),
        ("a s k", lambda x, a, s, k: 1 - jnp.exp(-a * (x / s) ** k), "only a combination of a and s."),
        ("a b", lambda x, a, b: 1 - jnp.exp(-a * x), "b has no effect."),
    ],
)
def test_a_redundant_parameter_is_named(names, cdf, words):
    with pytest.raises(rec.FitError, match=f"not identified.*{words}"):
        rec.Lifetime(rec.Sample(LIVES), typed_family(names, cdf=cdf)()).fit()
