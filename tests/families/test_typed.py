"""Families from formulas as users type them."""

import math
import pickle
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from jax.numpy import exp, log
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import jaxrec as rec
from experiments.simulation import as_published
from jaxrec.numerics.shipping import pack
from tests.support import ends, typed_family

Exponential = typed_family("a", cdf=lambda x, a: 1 - exp(-a * x))
Transmuted = typed_family("a", cdf=lambda x, a: 1.5 * (1 - exp(-a * x)) - 0.5 * (1 - exp(-a * x)) ** 2)
"""Its survival is (e + e²) / 2 for e = exp(-a x), which no rearranging of this cdf shows."""


def test_a_plain_method_holds_outside_the_support_and_in_the_far_tails():
    law = Exponential(a=2)
    assert_allclose(law.cdf([-1, 1e-200, np.inf]), [0, 2e-200, 1], rtol=1e-12)
    assert law.logsf(1e5) == approx(-2e5)


def test_a_tiny_probability_keeps_its_digits():
    rates = 10.0 ** np.array([-200, -5, 0, 18, 200])
    found = rec.failure_probability(strength=Exponential(a=1), stress=Exponential(a=rates))
    assert_allclose(found, 1 / (1 + rates), rtol=1e-9)


def test_a_tail_that_cancels_is_found_from_the_density():
    x = np.array([1.0, 15, 17, 40, 300])
    assert_allclose(Transmuted(a=1).sf(x), (exp(-x) + exp(-2 * x)) / 2, rtol=1e-7)


def test_an_integral_that_needs_a_lost_tail_names_it():
    strength, stress = rec.Normal(loc=np.array([15.0, 45.0]), scale=1), Transmuted(a=1)
    assert 1 - rec.reliability(strength=strength, stress=stress) == approx(np.exp(0.5 - strength.loc) / 2, rel=1e-4)
    with pytest.raises(rec.FitError, match=r"1 - R needs .* upper tail of Own\(a=1\) fails from x = 3\d.*Write sf"):
        rec.failure_probability(strength=strength, stress=stress)


@pytest.mark.slow
def test_an_interval_beyond_a_tail_that_cancels_is_found_from_the_density():
    """The chance of failure is a closed form that falls with `a`, so its limits are those of `a`."""
    stress = rec.Sample([0.2, 0.5, 0.9, 1.4, 0.1, 0.7, 2.2, 0.4])
    fit = rec.StressStrength(strength=rec.Normal(loc=30, scale=1), stress=stress, family=Transmuted()).fit()
    found, of_a = fit.failure_probability.interval(), fit.quantity(lambda strength, stress: stress.a).interval()
    rates = np.outer([1, 2], [of_a.high, of_a.low])
    assert_allclose([found.low, found.high], np.exp(rates**2 / 2 - 30 * rates).mean(axis=0), rtol=1e-3)


def test_mass_that_floats_cannot_resolve_from_an_end():
    family = typed_family("b a", (0, 1), cdf=lambda x, b, a: 1 - (1 - x**a) ** b)
    assert rec.reliability(strength=family(b=0.2, a=0.3), stress=family(b=0.4, a=0.3)) == approx(2 / 3, abs=1e-7)
    with pytest.raises(rec.FitError, match="nearer to 1 than floating-point numbers can"):
        rec.reliability(strength=family(b=0.05, a=1), stress=family(b=0.1, a=1))


@pytest.mark.slow
def test_a_share_that_never_fails_counts_in_the_integral_and_its_gradient():
    family = typed_family("a p", sf=lambda x, a, p: p + (1 - p) * exp(-a * x))

    def reliability(p):
        return rec.reliability(strength=Exponential(a=1), stress=family(a=1, p=p))

    assert jax.jit(jax.value_and_grad(reliability))(0.2) == approx((0.4, -0.5))
    shares, rates = np.array([[0.01], [0.3], [0.7], [0.95]]), np.array([1e-6, 1, 1e3])
    found = rec.reliability(strength=Exponential(a=rates), stress=family(a=1, p=shares))
    assert_allclose(found, (1 - shares) / (1 + rates), rtol=1e-6)


@pytest.mark.parametrize(
    ("base", "baseline", "expected"),
    [
        (rec.ProportionalHazard, lambda x, a: -log(1 - x**a), 2 / 3),
        (rec.ProportionalReversedHazard, lambda x, a: x**-a - 1, 1 / 3),
    ],
)
def test_baselines_on_the_unit_interval(base, baseline, expected):
    family, rates, powers = typed_family("a", (0, 1), base, baseline=baseline), np.array([0.3, 2, 5]), [2, 0.1, 9]
    found = rec.reliability(strength=family(rate=rates, a=powers), stress=family(rate=2 * rates, a=powers))
    assert found == approx(expected, abs=1e-8)


@pytest.mark.filterwarnings("ignore:The likelihood has no peak")
@pytest.mark.slow
def test_a_plain_baseline_has_the_pivotal_interval_of_a_careful_one():
    """With y = -log x, the baseline x^-a - 1 is Gompertz's, and lower records of x are upper records of y."""
    family = typed_family("a", (0, 1), rec.ProportionalReversedHazard, baseline=lambda x, a: x**-a - 1)
    for y in np.log1p(np.random.default_rng(0).exponential(size=(10, 2, 5)).cumsum(-1) * [[1], [3]]):
        own = rec.StressStrength(
            strength=rec.LowerRecords(exp(-y[0])), stress=rec.LowerRecords(exp(-y[1])), **as_published(family())
        )
        twin = rec.StressStrength(
            strength=rec.UpperRecords(y[1]), stress=rec.UpperRecords(y[0]), family=rec.Gompertz(), shared="shape"
        )
        assert_allclose(*(ends(one.fit().reliability.interval("pivotal")) for one in (own, twin)), atol=1e-6)


def test_formulas_may_call_each_other_and_a_parent():
    class Squared(Exponential):
        def cdf(self, x):
            return super().cdf(x) ** 2

        def pdf(self, x):
            return 2 * jnp.sqrt(self.cdf(x)) * self.a * exp(-self.a * x)

    assert_allclose(Squared(a=1).sf([1.0, 100.0]), stats.exponweib.sf([1.0, 100.0], 2, 1), rtol=1e-10)


def test_plain_formulas_and_logs_may_be_mixed():
    class Own(rec.Family):
        a: float | None = rec.parameter()
        support = (0, jnp.inf)

        def log_density(self, x):
            return log(self.a) - self.a * x

        def cdf(self, x):
            return 1 - exp(-self.a * x)

    assert Own(a=1).logsf(300.0) == approx(-300)
    assert rec.Lifetime(rec.Sample([1, 2, 6]), Own()).fit().distribution.cdf(3) == approx(1 - math.exp(-1))


@pytest.mark.parametrize("support", [(0, jnp.inf), [0, None], np.array([0, np.inf]), lambda self: (0.0, np.inf)])
def test_the_support_may_be_written_in_any_usual_way(support):
    assert typed_family("a", support, sf=lambda x, a: exp(-a * x))(a=1).support == (0, math.inf)


def test_a_support_with_an_annotation_is_no_parameter():
    class Own(rec.Family):
        a: float | None = rec.parameter()
        support: tuple = (0, 1)

    assert jax.tree.leaves(Own(a=2)) == [2]


@pytest.mark.parametrize("support", [(1, 0), 5, "positive", (0, 1, 2)])
def test_a_support_that_is_no_range_is_refused(support):
    with pytest.raises(rec.DataError, match="two ends"):
        typed_family("a", support)


def test_a_family_can_be_sent_to_a_worker():
    laws = typed_family("a", sf=lambda x, a: exp(-a * x))(a=2), rec.from_numpyro(dist.Exponential)(rate=2)
    for sent, law in zip(pickle.loads(pack(laws)), laws, strict=True):
        assert type(sent) is not type(law)
        assert sent.logsf(3.0) == approx(-6)


def test_a_formula_may_give_x_another_name():
    class Own(rec.Family):
        support = 0, 1

        def cdf(self, t):
            return t**2

    assert Own().cdf(t=0.5) == approx(0.25)


@pytest.mark.parametrize(
    ("support", "cdf"),
    [
        ((-1, 1), lambda x, k: 0.5 + 0.5 * x**k),
        ((-4, 0), lambda x, k: (1 + (1 + x / 2) ** k) / 2),
        ((-math.inf, math.inf), lambda x, k: 1 / (1 + exp(-((x + 0.5) ** k)))),
        ((-math.inf, 0), lambda x, k: exp(-(x ** (k + 1)))),
        ((-math.inf, math.log(2)), lambda x, k: (1 + (exp(x) - 1) ** k) / 2),
    ],
)
def test_a_negative_base_has_its_whole_powers(support, cdf):
    law, x = typed_family("k", support, cdf=cdf)(k=3), np.array([-0.9, -0.5, -0.31, 0, 0.4])
    x = x[x < support[1]]
    slopes = jax.jit(jax.vmap(jax.grad(lambda x: cdf(x, 3))))(x)
    found = jax.jit(lambda x: (law.cdf(x), law.pdf(x), jax.vmap(jax.grad(law.cdf))(x)))(x)
    assert_allclose(found, [cdf(x, 3), slopes, slopes], atol=1e-14)


def test_a_negative_base_has_no_other_power():
    law = typed_family("k", (-1, 1), cdf=lambda x, k: 0.5 + 0.5 * x**k)(k=2.5)
    assert np.isnan(jax.jit(lambda x: law.cdf(x))(-0.3))
    with pytest.raises(rec.DataError, match="near x = 0"):
        law.cdf(0.3)


def test_a_base_that_only_the_support_keeps_positive_keeps_its_digits():
    def bounded(support, cdf):
        return typed_family("a k", support, cdf=cdf)(a=2, k=2.5)

    falling = bounded(lambda self: (0, self.a), lambda x, a, k: 1 - (1 - x / a) ** k)
    assert_allclose(falling.cdf([1e-200, 1.0]), stats.beta.cdf([1e-200, 1.0], 1, 2.5, 0, 2), rtol=1e-12)
    shifted = bounded(lambda self: (self.a, math.inf), lambda x, a, k: (x - a) ** k / (1 + (x - a) ** k))
    assert_allclose(shifted.sf([3.0, 1e100]), [0.5, 1e-250], rtol=1e-12)


@pytest.mark.parametrize(
    "cdf",
    [
        lambda x, a: 1 - math.exp(-a * x),
        lambda x, a: 1 - np.exp(-a * x),
        lambda x, a: 1 - exp(-a * float(x)),
        lambda x, a: 1 - exp(-a * x) if x > 0 else 0.0,
    ],
)
def test_a_formula_that_needs_a_value_is_explained_on_every_route(cdf):
    family = typed_family("a", cdf=cdf)
    law, model = family(a=1), rec.Lifetime(rec.Sample([1, 2, 6]), family())
    routes = law.cdf, law.ppf, law.log_density, jax.jit(law.hazard), jax.grad(law.sf), lambda _: model.fit()
    for route in routes:
        with pytest.raises(rec.DataError, match=r"line \d+ of test_typed.py.* Write it with jax.numpy"):
            route(0.5)


def test_built_in_families_are_known_however_the_import_path_is_spelled():
    root = Path(rec.__file__).parents[1]
    script = f"""
import sys
sys.path.insert(0, {f"{root}/./../{root.name}//."!r})
import jaxrec as rec
from jaxrec.families.typed import formulas_of
assert "/./" in rec.__file__ and not formulas_of(rec.Weibull) and not formulas_of(rec.Normal)
print(rec.Weibull(shape=1, scale=1).sf(1.0))
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert float(printed) == approx(math.exp(-1))
