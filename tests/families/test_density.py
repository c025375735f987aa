"""Families that give a density alone, or whose support follows their parameters."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.families.traits import Traits
from jaxrec.numerics.compilation import compiled_lightly
from tests.support import ends, typed_family

VALUES = np.array([2.3, 3.1, 4.4, 5.0, 7.9, 8.2])


class Student(rec.Family):
    loc: float | None = rec.parameter(low=-math.inf)
    scale: float | None = rec.parameter()
    freedom: float | None = rec.parameter()
    support = -math.inf, math.inf

    def log_density(self, x):
        return jax.scipy.stats.t.logpdf(x, self.freedom, self.loc, self.scale)


class OwnGamma(rec.Family):
    shape: float | None = rec.parameter()
    scale: float | None = rec.parameter()

    def log_density(self, x):
        return jax.scipy.stats.gamma.logpdf(x, self.shape, 0, self.scale)


class Uniform(rec.Family):
    loc: float | None = rec.parameter(low=-math.inf)
    width: float | None = rec.parameter()

    @property
    def support(self):
        return self.loc, self.loc + self.width

    def log_density(self, x):
        return -jnp.log(self.width)


class Late(rec.ProportionalHazard):
    start: float | None = rec.parameter()

    @property
    def support(self):
        return self.start, math.inf

    def baseline(self, x):
        return jnp.log(x / self.start)


class OwnPareto(rec.Family):
    scale: float | None = rec.parameter()
    shape: float | None = rec.parameter(low=-1)

    @property
    def support(self):
        return 0.0, jnp.where(self.shape < 0, -self.scale / self.shape, jnp.inf)

    def log_density(self, x):
        return -jnp.log(self.scale) - (1 + 1 / self.shape) * jnp.log1p(self.shape * x / self.scale)


@pytest.mark.parametrize(
    ("make", "twin", "settings"),
    [
        (OwnGamma, lambda shape, scale: stats.gamma(shape, 0, scale), [(0.05, 1), (1, 1e-9), (3, 1e12), (1e4, 1)]),
        (Student, lambda *at: stats.t(at[2], *at[:2]), [(0, 1, 1), (1e4, 0.1, 3), (-2e-9, 1e-9, 200), (0, 1e9, 0.7)]),
        (OwnPareto, lambda scale, shape: stats.genpareto(shape, 0, scale), [(1, -0.5), (1e5, -0.1), (1, 0.01), (1, 3)]),
    ],
)
def test_tails_by_quadrature_in_any_units(make, twin, settings):
    columns = np.array(settings).T[..., None]
    law, expected = make(**dict(zip(Traits(make).declared_parameters(), columns, strict=True))), twin(*columns)
    chances = np.array([1e-9, 1e-3, 0.2, 0.5])
    x = np.hstack([expected.ppf(chances), expected.isf(chances)])
    found = compiled_lightly(lambda law: (law.logcdf(x), law.logsf(x)))(law)
    assert_allclose(found, [expected.logcdf(x), expected.logsf(x)], rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-40, 1.0, 1e40])
@pytest.mark.parametrize(
    ("support", "pdf", "twin"),
    [
        ((-4, math.inf), lambda z: (z + 4) ** 2 * jnp.exp(-z - 4) / 2, stats.gamma(3, -4)),
        ((-math.inf, 2), lambda z: jnp.exp(z - 2), stats.weibull_max(1, 2)),
        ((-math.inf, math.inf), lambda z: jax.scipy.stats.norm.pdf(z, 1), stats.norm(1)),
    ],
)
def test_tails_at_and_near_zero_in_any_units(support, pdf, twin, unit):
    law = typed_family("s", unit * np.array(support), pdf=lambda x, s: pdf(x / s) / s)(s=unit)
    z = np.array([-1e-30, -1e-250, 0, 1e-250, 1e-9])
    assert_allclose(law.cdf(unit * z), twin.cdf(z), rtol=1e-9)


def test_a_tail_from_a_zero_of_the_density():
    law = typed_family("k", (-1, 1), pdf=lambda x, k: (k + 1) / 2 * x**k)(k=2)
    assert_allclose(law.cdf(x := np.array([-0.31, -1e-200, 0, 0.5])), (1 + x**3) / 2, rtol=1e-9)


def test_a_quantile_on_the_whole_line_at_a_tiny_scale():
    law = typed_family("s", None, cdf=lambda x, s: 1 / (1 + jnp.exp(3 - x / s)))(s=1e-20)
    assert_allclose(law.ppf([0.01, 0.7]), stats.logistic.ppf([0.01, 0.7], 3e-20, 1e-20), rtol=1e-9)


@pytest.mark.slow
def test_a_pole_at_an_end_other_than_zero():
    law = typed_family("a b", (2, 3), pdf=lambda x, a, b: jax.scipy.stats.beta.pdf(x, a, b, 2))(a=0.3, b=0.1)
    x = 2 + np.array([1e-12, 1e-4, 0.3, 0.9, 1 - 1e-12])
    assert_allclose([law.cdf(x), law.sf(x)], [stats.beta.cdf(x, 0.3, 0.1, 2), stats.beta.sf(x, 0.3, 0.1, 2)], rtol=1e-7)


@pytest.mark.parametrize(
    ("support", "pdf"),
    [
        ((0, 2), lambda x, s: jnp.where(x < s, 0.75, 0.25)),
        ((0, 3), lambda x, s: jnp.where(x < s, 2 * x / 3, 1 - x / 3)),
        ((-math.inf, math.inf), lambda x, s: (jax.scipy.stats.norm.pdf(x) + jax.scipy.stats.norm.pdf(x, 8, s)) / 2),
    ],
    ids=["jump", "corner", "valley"],
)
def test_a_density_that_defeats_the_integral_is_refused(support, pdf):
    with pytest.raises(rec.DataError, match=r"six digits .* a jump, a corner.* valley.* Write its cdf"):
        typed_family("s", support, pdf=pdf)(s=1).cdf(0.5)


def test_a_corner_far_out_is_refused_where_it_counts_and_is_nan_under_jit():
    law = typed_family("s", pdf=lambda x, s: jnp.exp(-x - jnp.maximum(x - s, 0)))(s=60)
    assert law.sf(2.0) == approx(math.exp(-2), rel=1e-9)
    with pytest.raises(rec.DataError, match="six digits from x = 59"):
        law.sf(59.0)
    assert np.isnan(jax.jit(law.sf)(59.0))


def test_a_rounded_constant_is_refused():
    with pytest.raises(rec.DataError, match=r"integrates to 0\.999894"):
        typed_family("s", (None, None), pdf=lambda x, s: 0.3989 / s * jnp.exp(-((x / s) ** 2) / 2))(s=1).cdf(1.0)


@pytest.mark.slow
def test_a_density_alone_gives_the_built_in_familys_answers():
    data = rec.UpperRecords(VALUES)
    own, built_in = (rec.Lifetime(data, family(shape=2)).fit().survival(3.0) for family in (OwnGamma, rec.Gamma))
    assert_allclose([own.estimate, *ends(own.interval())], [built_in.estimate, *ends(built_in.interval())], rtol=1e-6)


@pytest.mark.slow
def test_a_density_that_does_not_integrate_to_one_is_refused():
    class Half(rec.Family):
        scale: float | None = rec.parameter()

        def log_density(self, x):
            return jax.scipy.stats.norm.logpdf(x, 0, self.scale)

    model = rec.Lifetime(rec.Sample(VALUES), Half())
    for call in (
        model.fit,
        model.posterior,
        lambda: Half(scale=2).cdf(1.0),
        lambda: model.log_likelihood({"scale": 1}),
    ):
        with pytest.raises(rec.DataError, match=r"integrates to 0.5 over \(0, inf\)"):
            call()
    assert jax.jit(lambda values: rec.Lifetime(rec.Sample(values), Half()).fit().status)(VALUES) == "invalid_input"

    def under_a_known_stress(values):
        return rec.StressStrength(strength=rec.Sample(values), stress=Half(scale=2), family=rec.Weibull()).fit().status

    assert jax.jit(under_a_known_stress)(VALUES) == "invalid_input"


def test_an_end_of_ones_own_is_estimated_at_the_extreme_and_covers():
    fit = rec.Lifetime(rec.Sample(VALUES), Uniform(loc=0)).fit()
    assert (fit.parameters["width"], fit.status) == (approx(8.2), "converged")
    assert "extreme observation" in str(fit.notes)
    assert_allclose(ends(fit.parameter("width").interval()), [8.2, 8.2 / 0.05 ** (1 / 6)], rtol=1e-4)


def test_an_end_that_two_unknowns_move():
    model = rec.Lifetime(rec.Sample(VALUES), Uniform())
    assert model.fit().parameters == approx({"loc": 2.3, "width": 5.9})
    # Under the default prior, the range over the width is Beta(n - 1, 2).
    assert model.posterior().parameter("width").median == approx(5.9 / stats.beta.median(5, 2), rel=2e-3)


def test_a_moving_start_passes_censored_units_and_late_entries():
    data = rec.Sample([1.0, *VALUES], [True, *[False] * 6], entry=[0, 0, 0, 1, 3, 0, 0])
    total = np.log(VALUES / 2.3).sum() - np.log(3 / 2.3)
    assert rec.Lifetime(data, Late()).fit().parameters == approx({"rate": 6 / total, "start": 2.3})


def test_an_end_that_comes_and_goes():
    data = rec.Sample(stats.genpareto.ppf((np.arange(30) + 0.5) / 30, -0.3))
    own, built_in = (rec.Lifetime(data, family).fit().parameters for family in (OwnPareto(), rec.GeneralizedPareto()))
    assert own == approx(built_in, rel=1e-6)


def test_a_support_that_branches_in_python_is_explained():
    class Branching(OwnPareto):
        @property
        def support(self):
            return 0.0, -self.scale / self.shape if self.shape < 0 else math.inf

    with pytest.raises(rec.DataError, match=r"jnp\.where"):
        rec.Lifetime(rec.Sample(VALUES), Branching())


@pytest.mark.parametrize("family", [OwnPareto(scale=1, shape=-0.5), rec.Exponential(loc=rec.Between(0, 9))], ids=repr)
def test_concrete_data_inside_jit_need_no_concrete_support(family):
    def log_likelihood():
        values = dict.fromkeys(Traits(family).unknown_names, 0.25)
        return rec.Lifetime(rec.Sample([0.5, 1.0]), family).log_likelihood(values)

    assert jax.jit(log_likelihood)() == approx(log_likelihood())
