import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, special, stats

import jaxrec as rec
from jaxrec.likelihood.mean import mean_of, remaining_life_of
from jaxrec.numerics.compilation import compiled_lightly
from tests.families.test_density import Student
from tests.support import ends

VALUES = np.array([2.0, 40, 900, 7, 15000])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "values", "expected"),
    [
        (lambda at: rec.ParetoI(rate=at, scale=1e60), [0.01, 0.9, 1, 1.001, 1.5], [np.inf] * 3 + [1.001e63, 3e60]),
        (lambda at: rec.GEV(loc=0, scale=1, shape=at), [-2, 0.95, 1], [-0.5, (special.gamma(0.05) - 1) / 0.95, np.inf]),
        (lambda at: rec.Weibull(scale=1, shape=at), [0.05, 0.3, 80], special.gamma(1 + 1 / np.array([0.05, 0.3, 80]))),
        (lambda at: rec.LogNormal(mu=0, sigma=at), [0.01, 3, 9], np.exp(np.array([0.01, 3, 9]) ** 2 / 2)),
        (lambda at: Student(loc=3, scale=1, freedom=at), [0.5, 1, 1.2, 30], [np.inf, np.inf, 3, 3]),
    ],
)
def test_means_of_heavy_and_light_tails(make, values, expected):
    assert_allclose([compiled_lightly(mean_of)(make(value))[0] for value in values], expected, rtol=1e-6)


@pytest.mark.parametrize("power", [0.12, 0.5])
@pytest.mark.slow
def test_an_interval_reaches_among_the_laws_with_no_mean(power):
    values = VALUES**power
    model = rec.Lifetime(rec.Sample(values), rec.ParetoI(scale=1))
    mean, rate = model.fit().mean_life, stats.gamma(5, 0, 1 / np.log(values).sum())
    expected = [value / (value - 1) if value > 1 else np.inf for value in rate.ppf([0.975, 0.025, 0.5])]
    assert_allclose(ends(mean.interval()), expected[:2], rtol=1e-6)
    assert_allclose(ends(mean.interval("rstar")), expected[:2], rtol=2e-3)
    assert (model.posterior().mean_life.median, model.posterior().mean_life.mean) == approx((expected[2], np.inf))


def test_an_infinite_estimate_has_a_finite_lower_limit():
    values = VALUES**0.25
    mean, rate = rec.Lifetime(rec.Sample(values), rec.ParetoI(scale=1)).fit().mean_life, stats.gamma.ppf(0.975, 5)
    rate /= np.log(values).sum()
    assert mean.estimate == np.inf
    assert_allclose(
        [ends(mean.interval(method)) for method in ("exact", "rstar")], [[rate / (rate - 1), np.inf]] * 2, 2e-3
    )


def test_the_hazard_and_conditional_survival_of_an_exponential_follow_its_rate():
    model = rec.Lifetime(rec.Sample(VALUES), rec.Exponential())
    fit, rates = model.fit(), stats.gamma.ppf([0.025, 0.975], 5) / VALUES.sum()
    assert_allclose(ends(fit.hazard(0.0).interval()), rates, rtol=1e-6)
    found = ends(fit.survival([1e7, 1e7 + 100], given=1e7).interval())
    assert_allclose(found, np.exp(-np.outer(rates[::-1], [0, 100])), rtol=1e-6)
    assert model.posterior().hazard(3.0).mean == approx(5 / VALUES.sum())
    assert fit.return_level(1e20).estimate == approx(np.log(1e20) * VALUES.mean())
    with pytest.warns(rec.JaxrecWarning, match="whole age"):
        assert fit.survival(10.0, given=30.0).estimate == 1
    with pytest.raises(rec.DataError, match="must be over 1"):
        fit.return_level(0.01)


@pytest.mark.parametrize(
    ("law", "parts"),
    [
        (rec.Weibull(shape=0.7, scale=3), [(1, stats.weibull_min(0.7, scale=3))]),
        (rec.Normal(loc=2, scale=1), [(1, stats.norm(2))]),
        (rec.ParetoII(rate=2.5, scale=1), [(1, stats.lomax(2.5))]),
        (
            rec.Mixture(rec.PowerFunction(rate=2, scale=3), rec.Exponential(scale=5), weight=0.8),
            [(0.8, stats.powerlaw(2, scale=3)), (0.2, stats.expon(scale=5))],
        ),
    ],
    ids=lambda one: type(one).__name__,
)
def test_remaining_life_is_the_area_under_the_survival_beyond(law, parts):
    def survival(x):
        return sum(weight * twin.sf(x) for weight, twin in parts)

    ages = np.array([-1.0, 0.5, 2.5, 6.0])
    areas = [
        integrate.quad(survival, age, 7, points=[0, 3], epsabs=0)[0] + integrate.quad(survival, 7, np.inf, epsabs=0)[0]
        for age in ages
    ]
    found = jax.jit(jax.vmap(lambda age: remaining_life_of(law, age)[0]))(ages)
    assert found == pytest.approx(areas / survival(ages), rel=1e-6)


def test_remaining_life_has_an_exact_interval_where_the_rate_alone_is_unknown():
    found = rec.Lifetime(rec.Sample([1, 2, 4]), rec.Exponential()).fit().remaining_life(30).interval()
    assert [found.low, found.high] == pytest.approx(7 / stats.gamma(3).ppf([0.975, 0.025]), rel=1e-5)


@pytest.mark.parametrize("family", [rec.Normal(), rec.Gamma(), rec.Weibull()], ids=repr)
def test_remaining_life_is_never_infinite_far_in_a_light_tail(family):
    law = rec.Lifetime(rec.Sample([9, 10, 10.5, 11, 12]), family).fit().distribution
    ages = np.array([20.0, 47.0, 48.5, 60.0, 105.0, 400.0])
    found = np.asarray(jax.jit(jax.vmap(lambda age: remaining_life_of(law, age)[0]))(ages))
    # So far out, the life that is left is nearly exponential.
    is_known = ~np.isnan(found)
    assert is_known[0] and found[is_known] == approx(1 / np.asarray(law.hazard(ages))[is_known], rel=0.05)
