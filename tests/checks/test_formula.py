"""The methods that simulate a model with a formula: its tests, the bootstrap, a posterior and a study."""

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.likelihood.redrawing import for_simulation, resimulated
from jaxrec.results.parts import model_of
from jaxrec.results.reports import fitted_laws
from tests.support import assert_rate, ends

X = np.resize([1.0, 2.0, 3.0, 4.0], 20)
Y = 2 * X + np.random.default_rng(0).normal(size=20)
LINE = rec.Normal(loc=rec.Formula("x"))


def line_fit(values=Y, censored=None, x=X):
    return rec.Lifetime(rec.Sample(values, censored, covariates={"x": x}), LINE).fit()


def test_each_level_is_redrawn_with_its_own_end():
    limits = 2 * X + 0.3
    fit = line_fit(np.minimum(Y, limits), limits < Y)
    design, keys = for_simulation(model_of(fit)), jax.random.split(jax.random.key(0), 400)
    (drawn,) = jax.vmap(lambda key: resimulated(design, key, fitted_laws(fit)).data[0])(keys)
    x, real = drawn.covariates.columns["x"], drawn.counts > 0
    assert drawn.values[drawn.censored & real] == approx((2 * x + 0.3)[drawn.censored & real])
    assert_rate(drawn.censored[real & (x == 4)], fit.at(x=4).survival(8.3).estimate)


def test_a_formula_cannot_be_tested_without_repeated_levels():
    with pytest.raises(rec.DataError, match="20 failures and 20 levels"):
        line_fit(x=np.arange(20)).test_formula()


@pytest.mark.slow
def test_the_statistic_is_the_likelihood_ratio_against_a_fit_at_each_level():
    fit = line_fit()
    apart = sum(stats.norm.logpdf(own := Y[level == X], own.mean(), own.std()).sum() for level in np.unique(X))
    assert fit.test_formula(resamples=50).statistic == approx(2 * (apart - fit.log_likelihood))


@pytest.mark.slow
def test_with_one_unit_at_a_level_it_is_the_f_test_of_lack_of_fit():
    x = np.append(X[:-1], 5)
    fit = line_fit(x=x)
    found, pure = fit.test_formula(), sum(np.var(Y[x == level]) * np.sum(x == level) for level in np.unique(x))
    ratio = 20 * fit.parameters["scale"] ** 2 / pure
    assert "scale common to all levels" in found.method and found.statistic == approx(20 * np.log(ratio))
    assert found.pvalue == approx(stats.f.sf((ratio - 1) * 15 / 3, 3, 15), abs=0.05)


@pytest.mark.slow
def test_the_test_of_fit_and_the_bootstrap_of_a_normal_regression():
    fit, line = line_fit(), stats.linregress(X, Y)
    residuals = (Y - line.intercept - line.slope * X) / fit.parameters["scale"]
    found = fit.goodness_of_fit(statistic="kolmogorov_smirnov", resamples=50)
    assert found.statistic == approx(stats.kstest(residuals, "norm").statistic)
    limits = stats.t.interval(0.95, 18, line.slope, line.stderr)
    assert ends(fit.parameter("loc.x").bootstrap(0, 4000).interval("t")) == approx(limits, abs=0.2 * line.stderr)


@pytest.mark.slow
def test_priors_are_on_the_coefficients_in_the_users_units():
    """With a known sigma and normal priors, the posterior of the coefficients is normal."""
    table = {"x": X + 100, "z": X + np.arange(20) / 10}
    matrix, means, spreads = np.column_stack([np.ones(20), *table.values()]), np.array([-150, 1.5, 0]), [20, 0.3, 1e3]
    precision = matrix.T @ matrix + np.diag(np.power(spreads, -2.0))
    centre = np.linalg.solve(precision, matrix.T @ Y + means / np.square(spreads))
    errors = np.sqrt(np.diag(np.linalg.inv(precision)))
    model = rec.Lifetime(rec.Sample(np.exp(Y), covariates=table), rec.LogNormal(mu=rec.Formula("x + z"), sigma=1))
    prior = {"mu.Intercept": dist.Normal(-150, 20), "mu.x": dist.Normal(1.5, 0.3), "mu.z": dist.Uniform(-50, 50)}
    posterior = model.posterior(prior)
    draws = np.array([one.ravel() for one in posterior.draws.values()])
    assert (draws.mean(axis=1) - centre) / errors == approx(0, abs=0.08) and draws.std(axis=1) == approx(errors, 0.06)
    assert np.log(posterior.at(x=102, z=3).quantile(0.5).median) == approx(centre @ [1, 102, 3], abs=0.03)


@pytest.mark.slow
def test_the_default_prior_is_flat_in_the_log_of_a_scale():
    """Each lot's rate is then Gamma(n) over its total life."""
    data = rec.Sample([1.0, 2, 6, 3, 9, 12], covariates={"lot": list("aaabbb")})
    posterior = rec.Lifetime(data, rec.Exponential(scale=rec.Formula("lot"))).posterior()
    assert posterior.at(lot=["a", "b"]).parameter("rate").mean == approx([3 / 9, 3 / 24], 0.04)


@pytest.mark.slow
def test_a_study_repeats_its_design_and_its_checkpoint_knows_the_covariates(tmp_path):
    def study(x):
        truth = rec.Normal(loc=2 * X, scale=1)
        scenario = rec.Scenario(distribution=truth, covariates={"x": x}, scheme=rec.Sample, family=LINE, truth=2)
        return rec.Study([scenario], {"slope": lambda model, key: model.fit().parameters["loc.x"]}, replications=2000)

    metrics = study(X).run(checkpoint=tmp_path).to_frame().set_index("metric")
    assert abs(metrics.value["mse"] - 1 / (20 * X.var())) < 4 * metrics.mc_se["mse"]
    with pytest.raises(rec.DataError, match="scenarios' values"):
        study(X + 1).run(checkpoint=tmp_path)
