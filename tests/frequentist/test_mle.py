import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import jaxrec as rec
from experiments.simulation import as_published
from tests.support import ends


@pytest.mark.parametrize(
    ("family", "twin", "fixed", "names"),
    [
        (rec.Weibull(), stats.weibull_min, {"floc": 0}, ("shape", "loc", "scale")),
        (rec.InverseWeibull(), stats.invweibull, {"floc": 0}, ("shape", "loc", "scale")),
        (rec.Normal(), stats.norm, {}, ("loc", "scale")),
        (rec.Gumbel(), stats.gumbel_r, {}, ("loc", "scale")),
    ],
    ids=["Weibull", "InverseWeibull", "Normal", "Gumbel"],
)
def test_censored_fits_agree_with_scipy(family, twin, fixed, names):
    lives, limits = stats.weibull_min(2, 0, 10).rvs((2, 30), random_state=0) * [[1], [1.3]]
    values, censored = np.minimum(lives, limits), lives > limits
    fitted = rec.Lifetime(rec.Sample(values, censored), family).fit().distribution
    expected = twin.fit(stats.CensoredData.right_censored(values, censored), **fixed)
    assert [getattr(fitted, name) for name in names] == approx(expected, rel=1e-4)


def test_a_threshold_sits_at_the_extreme_and_has_no_score():
    fit = rec.Lifetime(rec.Sample([60, 51, 83, 140, 109]), rec.ParetoI()).fit()
    assert fit.parameters == approx({"rate": 5 / np.log(np.array([60, 83, 140, 109]) / 51).sum(), "scale": 51})
    assert_allclose(fit.information, [[5 / fit.distribution.rate**2]])
    assert "extreme observation" in str(fit)
    with pytest.raises(rec.DataError, match="extreme observation"):
        _ = fit.parameter("scale").stderr
    # Given the least value, rate × T is Gamma(n - 1).
    total = 5 / fit.distribution.rate
    assert ends(fit.parameter("rate").interval()) == approx(stats.gamma.ppf([0.025, 0.975], 4) / total, rel=3e-3)
    assert np.all(fit.parameter("scale").bootstrap(0, 50).estimates > 51)


def test_a_free_loc_with_a_score_equation():
    sample = stats.rayleigh(5, 2).rvs(25, random_state=0)
    fit = rec.Lifetime(rec.Sample(sample), rec.Rayleigh(loc=None)).fit()
    assert fit.distribution.loc == approx(stats.rayleigh.fit(sample)[0], rel=1e-6)


@pytest.mark.parametrize(
    ("family", "limit", "scheme", "strength", "stress"),
    [
        (rec.ParetoII(), rec.Exponential(), rec.UpperRecords, [4, 5, 6], [2, 2.5, 3]),
        (rec.Gompertz(), rec.Exponential(), rec.UpperRecords, [0.1, 0.5, 9], [0.1, 0.2, 4]),
        (rec.ExponentiatedWeibull(), rec.PowerFunction(scale=1), rec.LowerRecords, [0.9, 0.6, 0.5], [0.8, 0.4, 0.1]),
    ],
    ids=["ParetoII", "Gompertz", "ExponentiatedWeibull"],
)
def test_a_climb_toward_a_limit_gives_the_limit(family, limit, scheme, strength, stress):
    data = {"strength": scheme(strength), "stress": scheme(stress)}
    with pytest.warns(rec.JaxrecWarning, match="boundary"):
        fit = rec.StressStrength(**data, **as_published(family)).fit()
    simpler = rec.StressStrength(**data, **as_published(limit)).fit()
    assert fit.status == "boundary" and not fit.converged
    assert fit.reliability.estimate == approx(simpler.reliability.estimate, abs=1e-7)
    assert fit.log_likelihood == approx(simpler.log_likelihood, abs=1e-7)
    assert fit.reliability.interval().contains(fit.reliability.estimate)


class Redundant(rec.ProportionalHazard):
    factor: float | None = rec.parameter()

    def baseline(self, x):
        return self.factor * x


@pytest.mark.parametrize(
    ("data", "family", "message"),
    [
        (rec.Sample([2, 2, 2]), rec.Weibull(), "no maximum"),
        (rec.Sample([1, 2, 3], censored=[1, 1, 0]), rec.Weibull(), "no maximum"),
        (rec.Sample([1, 2, 3], censored=[1, 1, 1]), rec.Weibull(), "no maximum"),
        (rec.Sample([1, 1.01, 1.5, 9, 80]), rec.Weibull(loc=None), "no maximum"),
        (rec.Sample([1, 2, 4]), Redundant(), "not identified"),
    ],
)
def test_no_answer_is_refused(data, family, message):
    with pytest.raises(rec.FitError, match=message):
        rec.Lifetime(data, family).fit()


def test_under_a_trace_nothing_raises():
    strength = np.array([[1, 2, 4], [1, 4, 2], [-1, 2, 4], [1, 2, np.nan], [1, 2, 2], [1, 2, 4]], float)
    locs = np.array([0, 0, 0, 0, 0, np.inf])

    def fit(values, loc):
        data = {"strength": rec.UpperRecords(values), "stress": rec.UpperRecords([1, 3])}
        return rec.StressStrength(**data, **as_published(rec.Weibull(loc=loc))).fit()

    fits = jax.jit(jax.vmap(fit))(strength, locs)
    assert fits.status.name.tolist() == ["converged"] + ["invalid_input"] * 5
    assert np.isnan(fits.reliability.estimate).tolist() == [False] + [True] * 5
    assert np.isnan(fits.reliability.interval().low).tolist() == [False] + [True] * 5
    equal = jax.jit(lambda values: rec.Lifetime(rec.Sample(values), rec.Weibull()).fit())(np.ones(3))
    assert equal.status == "no_maximum" and np.isnan(equal.distribution.shape)


@pytest.mark.parametrize(
    ("family", "scheme"),
    [(rec.InverseChen(), rec.LowerRecords), (rec.Weibull(), rec.LowerRecords), (rec.ParetoI(), rec.Sample)],
    ids=["conjugate", "general", "threshold"],
)
@pytest.mark.slow
def test_the_gradient_in_the_data_matches_finite_differences(family, scheme):
    def estimate(values):
        model = rec.StressStrength(strength=scheme(values[:3]), stress=scheme(values[3:]), **as_published(family))
        return model.fit().reliability.estimate

    values = np.array([100.0, 90, 59, 141, 98, 83])
    differences = [(estimate(values + step) - estimate(values - step)) / 2e-3 for step in 1e-3 * np.eye(6)]
    assert_allclose(jax.jit(jax.grad(estimate))(values), differences, rtol=1e-4, atol=1e-8)
