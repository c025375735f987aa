"""The manual's own example of a new scheme gets every method."""

import re
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import jaxrec as rec
from tests.support import assert_rate, compilations, ends

PAGE = (Path(__file__).parents[2] / "docs/guides/own-scheme.md").read_text()
names = {"__name__": __name__}
exec("".join(code for code in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL) if "class " in code), names)
RankedSet, Detected = names["RankedSet"], names["Detected"]
VALUES = np.array([31.0, 52, 88, 40, 47, 71, 18, 60, 95])
LAW = rec.Exponential(rate=1)
RANKS = np.arange(9) % 3


def log_likelihood(law):
    """From the density of an order statistic of three, less its constant."""
    orders = stats.beta(RANKS + 1, 3 - RANKS)
    return np.sum(orders.logpdf(law.cdf(VALUES)) + law.logpdf(VALUES) - np.log([3, 6, 3] * 3))


def test_the_fit_against_scipy():
    fit = rec.Lifetime(RankedSet(VALUES), rec.Weibull()).fit()
    best = optimize.minimize(
        lambda at: -log_likelihood(stats.weibull_min(at[0], 0, at[1])), [2, 60], method="Nelder-Mead", tol=1e-10
    )
    assert [fit.distribution.shape, fit.distribution.scale, fit.log_likelihood] == approx([*best.x, -best.fun])
    assert "9 values, observed as RankedSet" in str(fit)


def test_the_posterior_against_scipy():
    posterior = rec.Lifetime(RankedSet(VALUES), rec.Exponential()).posterior()
    rates = np.linspace(0.001, 0.06, 400)
    density = np.exp([log_likelihood(stats.expon(0, 1 / rate)) for rate in rates]) / rates
    expected = integrate.trapezoid(rates * density) / integrate.trapezoid(density)
    assert posterior.parameter("rate").mean == approx(expected, rel=1e-5)


def test_the_bootstrap_against_a_numpy_simulation():
    rate = rec.Lifetime(RankedSet(VALUES), rec.Exponential()).fit().parameter("rate")
    sets = np.sort(np.random.default_rng(0).exponential(1 / rate.estimate, (2000, 9, 3)))[:, np.arange(9), RANKS]
    refit = rec.batch(lambda values: rec.Lifetime(RankedSet(values), rec.Exponential()).fit().distribution.rate)
    resampled = rate.bootstrap(0)
    assert resampled.failures == 0 and stats.ks_2samp(resampled.estimates, refit(sets)).pvalue > 1e-3
    # With one rate unknown, the t interval is exact but for its Monte Carlo error.
    assert ends(rate.interval()) == approx(ends(resampled.interval("t")), rel=0.04)


@pytest.mark.slow
def test_the_default_interval_covers_in_a_study():
    law = rec.Weibull(shape=2, scale=60)
    scenario = rec.Scenario(distribution=law, scheme=RankedSet, sizes=6, family=rec.Weibull(), truth=law.ppf(0.1))
    methods = {"default": lambda model, key: model.fit().quantile(0.1).interval()}
    found = rec.Study([scenario], methods, replications=2000).run(chunk=50).to_frame().set_index("metric").value
    for tail in (found.miss_low, found.miss_high):
        assert_rate(np.arange(2000) < tail * 2000, 0.025)


class Weakest(rec.Scheme):
    links: jax.Array
    longest: int = eqx.field(static=True, default=5)

    def weights(self):
        return self.weighted(1, survival=self.links - 1)

    def resimulate(self, key, distribution):
        draws = jax.random.exponential(key, self.values.shape)
        return self.with_fields(values=distribution.tail_quantile(-draws / self.links, True))


class Inspected(rec.Scheme):
    """Each unit was looked at once."""

    failed: jax.Array

    def weights(self):
        return self.weighted(density=0, survival=~self.failed, cdf=self.failed)

    def resimulate(self, key, distribution):
        return self.with_fields(failed=distribution.sample(key, len(self)) < self.values)


def redrawing(draw):
    class Faulty(RankedSet):
        def resimulate(self, key, distribution):
            return draw(self, key)

    return Faulty.simulate(0, LAW, 3)


@pytest.mark.slow
def test_a_detection_limit_is_the_mirror_image_of_an_end_time():
    values = np.array([0.0] * 17 + [0.2, 0.5, 1.1])
    pair = Detected(values, values == 0, 0), rec.Sample(-values, values == 0)
    left, right = (ends(rec.Lifetime(data, rec.Normal()).fit().parameter("loc").interval()) for data in pair)
    assert left == approx(-right[::-1], rel=1e-6)


def test_data_that_are_impossible_or_all_under_the_limit_have_no_fit():
    with pytest.raises(rec.FitError, match="not valid"):
        rec.Lifetime(Detected([0, 1, 2], [True, False, False], 0), rec.Exponential()).fit()
    with pytest.raises(rec.FitError, match=r"is censored\. Use posterior"):
        rec.Lifetime(Detected([1, 1], [True, True], 1), rec.Exponential()).fit()


def test_a_scheme_with_no_exact_values_against_scipy():
    times, failed = np.arange(1.0, 7), np.arange(6) % 2 == 1
    model, rates = rec.Lifetime(Inspected(times, failed), rec.Exponential()), np.linspace(1e-6, 4, 40_001)
    laws = stats.expon(0, 1 / rates[:, None])
    heights = np.where(failed, laws.cdf(times), laws.sf(times)).prod(axis=1)
    assert model.fit().distribution.rate == approx(rates[heights.argmax()], abs=1e-4)
    for prior, density in (({"rate": dist.Gamma(2.0, 1.0)}, rates * np.exp(-rates)), (None, 1 / rates)):
        expected = np.average(rates, weights=heights * density)
        assert model.posterior(prior).parameter("rate").mean == approx(expected, rel=1e-4)


def test_simulating_again_compiles_nothing():
    first = RankedSet.simulate(0, LAW, 6)
    with compilations() as compiled:
        assert RankedSet.simulate(1, rec.Exponential(rate=2), 6).values.tolist() != first.values.tolist()
    assert not compiled


def test_fields_become_arrays_and_equal_sizes_stack():
    chains = rec.stack([Weakest([1, 2], [2, 3]), Weakest([3, 1], links=[1, 5])])
    fits = jax.vmap(lambda data: rec.Lifetime(data, rec.Exponential()).fit())(chains)
    assert fits.parameter("rate").estimate == approx([2 / 8, 2 / 8])
    assert fits.parameter("rate").interval("wald").high == approx([(1 + 1.959964 / 2**0.5) / 4] * 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Weakest([1, 2]), "values, links, longest"),
        (lambda: Weakest([1, 2], [1, 1], size=3), "values, links, longest"),
        (lambda: Weakest([1, np.nan], [1, 1]), "Entry 2"),
        (lambda: Weakest([1, 2], [3, 3, 3]), "an entry for each value"),
        (lambda: Weakest([1, 2], [-1, 3]), "NaN or negative"),
        (lambda: Weakest.simulate(0, LAW, 3), "write its simulate"),
        (lambda: redrawing(lambda self, key: self.with_fields(value=LAW.sample(key, 3))), "no field 'value'"),
        (lambda: redrawing(lambda self, key: self.with_fields(values=np.random.random(3))), "from its key"),
        (lambda: redrawing(lambda self, key: self.with_fields(values=LAW.sample(key, 4))), "number of values"),
        (lambda: redrawing(lambda self, key: LAW.sample(key, 3)), "keep the scheme"),
        (lambda: rec.stack([RankedSet([1, 2]), RankedSet([1, 2, 3])]), "does not pad"),
        (lambda: rec.Lifetime(RankedSet(VALUES), rec.Exponential()).fit().goodness_of_fit(), "uniform_steps"),
    ],
)
def test_what_such_a_scheme_lacks_is_named(call, message):
    with pytest.raises(rec.DataError, match=message):
        call()
