import jax
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import jaxrec as rec
from jaxrec.likelihood.overlap import log_odds_of_survival

integrated = jax.jit(jax.vmap(lambda *laws: log_odds_of_survival(laws)))


def test_normal_pairs_far_into_both_tails_and_for_any_ratio_of_spreads():
    margin, spread = (grid.ravel() for grid in np.meshgrid([-30, -13.7, -3, 0.2, 6, 13.7, 30], [1e-4, 0.1, 1, 30, 1e4]))
    ones = np.ones_like(margin)
    odds = integrated(rec.Normal(loc=margin * np.hypot(1, spread), scale=spread), rec.Normal(loc=0 * ones, scale=ones))
    assert odds == approx(special.log_ndtr(margin) - special.log_ndtr(-margin), abs=1e-6)


def test_tiny_probabilities_in_one_family():
    rates = np.array([1e-200, 1e-30, 1e-8, 1, 1e12])
    strength, stress = rec.Weibull(rate=rates, shape=2), rec.Weibull(rate=1, shape=2)
    assert rec.failure_probability(strength=strength, stress=stress) == approx(rates / (1 + rates), rel=1e-7, abs=0)
    assert rec.reliability(strength=strength, stress=stress) == approx(1 / (1 + rates), rel=1e-7, abs=0)


def test_supports_that_barely_overlap_or_do_not():
    lowest = np.array([0.5, 9.0, 9.999, 11.0])
    failure = rec.failure_probability(
        strength=rec.ParetoI(rate=3, scale=lowest), stress=rec.PowerFunction(rate=2, scale=10)
    )
    expected = [integrate.quad(lambda y, a=a: (1 - (a / y) ** 3) * y / 50, min(a, 10), 10, epsabs=0)[0] for a in lowest]
    assert failure == approx(expected, rel=1e-7, abs=0)


def test_a_strength_that_begins_deep_in_the_stress_tail():
    start = np.array([5.0, 60.0, 200.0])
    # Two exponentials have a closed form. Spelled as a Weibull, the strength is integrated.
    for strength in (rec.Exponential(rate=0.5, loc=start), rec.Weibull(rate=0.5, shape=1, loc=start)):
        failure = rec.failure_probability(strength=strength, stress=rec.Exponential(rate=1))
        assert failure == approx(np.exp(-start) / 3, rel=1e-6, abs=0)


def test_gradient():
    def failure(scale):
        return rec.failure_probability(strength=rec.Weibull(shape=4, scale=scale), stress=rec.Gumbel(loc=30, scale=5))

    assert jax.grad(failure)(90.0) == approx((failure(90.01) - failure(89.99)) / 0.02, rel=1e-5)


@pytest.mark.parametrize(
    ("strength", "cdf"),
    [
        (rec.Weibull(rate=1, shape=0.5), stats.weibull_min(0.5).cdf),
        (rec.Exponential(rate=1), stats.expon.cdf),
        (rec.PowerFunction(rate=0.7, scale=0.8), stats.powerlaw(0.7, 0, 0.8).cdf),
    ],
    ids=["cusp", "kink", "two ends"],
)
@pytest.mark.slow
def test_second_derivatives_where_the_support_of_strength_ends_among_the_stresses(strength, cdf):
    """For a normal stress, the second derivative of E F(Y) in its mean is E F(Y) (z² - 1) / scale²."""

    def failure(loc):
        return rec.failure_probability(strength=strength, stress=rec.Normal(loc=loc, scale=0.4))

    expected = integrate.quad(lambda z: cdf(0.3 + 0.4 * z) * (z**2 - 1) * stats.norm.pdf(z), -0.75, 9, points=[1.25])[0]
    assert jax.jit(jax.jacfwd(jax.grad(failure)))(0.3) == approx(expected / 0.4**2, rel=1e-5)
