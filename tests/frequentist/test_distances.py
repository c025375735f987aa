"""The product of spacings and the four distances, against their formulas minimised by SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

import jaxrec as rec
from experiments.benchmarks.estimators import NAMES, loss

X = np.array([49.1, 109.3, 79.5, 117.6, 29.7, 111.7, 95.1, 84.5, 67.5, 43.6, 106.7, 84.7])
Y = np.array([10.1, 72.0, 85.8, 41.3, 40.9, 23.1, 51.0, 52.8, 51.8])


def least(function, start):
    options = {"xatol": 1e-9, "fatol": 1e-13}
    return np.exp(
        optimize.minimize(lambda at: function(*np.exp(at)), np.log(start), method="Nelder-Mead", options=options).x
    )


def cdf(x, shape, scale):
    return -np.expm1(-((np.sort(x) / scale) ** shape))


def weibull(data, estimator):
    law = rec.Lifetime(data, rec.Weibull()).fit(estimator=estimator).distribution
    return law.shape, law.scale


@pytest.mark.parametrize("name", NAMES[1:])
def test_two_populations_add_their_losses(name):
    wanted = least(lambda k, a, b: loss(name, cdf(X, k, a)) + loss(name, cdf(Y, k, b)), [2, 90, 50])
    model = rec.StressStrength(strength=rec.Sample(X), stress=rec.Sample(Y), family=rec.Weibull(), shared="shape")
    fit = model.fit(estimator=name)
    np.testing.assert_allclose([fit.strength.shape, fit.strength.scale, fit.stress.scale], wanted, 1e-6)
    assert fit.reliability.estimate == pytest.approx(1 / (1 + (wanted[2] / wanted[1]) ** wanted[0]))
    assert fit.log_likelihood == pytest.approx(model.log_likelihood(fit.parameters))
    assert fit.estimator == name


@pytest.mark.parametrize("name", NAMES[2:])
def test_a_count_is_a_run_of_ranks(name):
    counts = np.arange(12) % 4
    wanted = least(lambda k, a: loss(name, cdf(np.repeat(X, counts), k, a)), [2, 90])
    np.testing.assert_allclose(weibull(rec.Sample(X, counts=counts), name), wanted, 1e-6)


def test_spacings_with_ties_near_ties_and_censoring():
    def negative(k, a):
        law = stats.weibull_min(k, scale=a)
        return loss("mps", cdf(X, k, a)) - 3 * law.logpdf(X[2]) - law.logsf([20, 90, 90]).sum()

    wanted, running = least(negative, [2, 90]), rec.Sample([20, 90], [1, 1], [1, 2])
    for extra in ([X[2]] * 3, X[2] * (1 + 3e-16 * np.arange(1, 4)), X[2] + 1e-8 * np.arange(1, 4)):
        np.testing.assert_allclose(weibull([rec.Sample([*X, *extra]), running], "mps"), wanted, 1e-6)


def test_spacings_of_a_progressive_sample():
    values, removed = np.array([1.0, 2, 4, 7]), np.array([2, 0, 1, 3])
    wanted = least(lambda k, a: loss("mps", cdf(values, k, a)) + removed @ (values / a) ** k, [1, 9])
    np.testing.assert_allclose(weibull(rec.Sample.progressive(values, removed), "mps"), wanted, 1e-6)


def test_spacings_have_a_maximum_where_the_likelihood_has_none():
    x = 5 + 10 * np.random.default_rng(0).weibull(0.7, 15)
    model = rec.Lifetime(rec.Sample(x), rec.Weibull(loc=None))
    with pytest.raises(rec.FitError, match="estimator='mps'"):
        model.fit()
    law = model.fit(estimator="mps").distribution
    wanted = least(lambda k, a, gap: loss("mps", cdf(x - x.min() + gap, k, a)), [1, 9, 0.1])
    np.testing.assert_allclose([law.shape, law.scale, x.min() - law.loc], wanted, 1e-5)


def test_a_threshold_is_not_held_at_the_least_value():
    law = rec.Lifetime(rec.Sample(X), rec.Exponential(loc=None)).fit(estimator="mps").distribution
    wanted = least(lambda a, gap: loss("mps", cdf(X - X.min() + gap, 1, a)), [50, 3])
    np.testing.assert_allclose([law.scale, X.min() - law.loc], wanted, 1e-6)


def test_a_typed_law_in_any_units_and_under_jit():
    law = rec.family(cdf=lambda x, a, k: 1 - jnp.exp(-((x / a) ** k)))
    found = rec.Lifetime(rec.Sample(X * 1e7), law()).fit(estimator="ad").parameters
    np.testing.assert_allclose([found["k"], found["a"] / 1e7], wanted := weibull(rec.Sample(X), "ad"), 1e-7)
    np.testing.assert_allclose(jax.jit(lambda x: weibull(rec.Sample(x), "ad"))(X), wanted, 1e-7)


def test_the_bootstrap_refits_in_the_same_way():
    # The estimate over the true mean has one law at every mean, and from four values it is far from the likelihood's.
    x = np.random.default_rng(0).exponential(size=(1500, 4))
    ratios = [optimize.minimize_scalar(lambda a, row=row: loss("mps", cdf(row, 1, np.exp(a))), (-1, 1)).x for row in x]
    fit = rec.Lifetime(rec.Sample(X[:4]), rec.Exponential()).fit(estimator="mps")
    found = np.log(fit.mean_life.bootstrap(0, 1500).estimates / fit.mean_life.estimate)
    assert stats.ks_2samp(found, ratios).pvalue > 0.001 > stats.ks_2samp(found, np.log(x.mean(axis=1))).pvalue


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda fit: fit.quantile(0.1).interval(), "bootstrap"),
        (lambda fit: fit.quantile(0.1).test(30), "bootstrap"),
        (lambda fit: fit.quantile(0.1).coverage(), "bootstrap"),
        (lambda fit: fit.quantile(0.1).stderr, "bootstrap"),
        (lambda fit: fit.survival(10).umvue(), "leaving out estimator"),
        (lambda fit: fit.aic, "leaving out estimator"),
        (lambda fit: fit.covariance, "leaving out estimator"),
    ],
)
def test_what_needs_the_likelihoods_peak_is_refused(call, remedy):
    with pytest.raises(rec.DataError, match=f"peak of the likelihood.*{remedy}"):
        call(rec.Lifetime(rec.Sample(X), rec.Weibull()).fit(estimator="ls"))


def test_the_report_has_estimates_and_says_how_to_get_intervals():
    report = rec.Lifetime(rec.Sample(X), rec.Weibull()).fit(estimator="cvm").report()
    found = report.to_dict()
    assert (found["estimator"], found["aic"], found["median"]["low"]) == ("cvm", None, None)
    assert "bootstrap_t" in report.text() and not report.warnings


@pytest.mark.parametrize(
    ("data", "name", "message"),
    [
        (rec.UpperRecords([1, 2, 3]), "mps", "not UpperRecords"),
        (rec.Sample([1, 2, 3], entry=0.5), "mps", "late entries"),
        (rec.Sample([1, 2, 3], [0, 0, 1]), "ls", "Valid estimators: mle, mps"),
        (rec.Sample([1, 2, 3]), "moments", "Unknown estimator"),
    ],
)
def test_data_that_do_not_suit_are_refused(data, name, message):
    with pytest.raises(rec.DataError, match=message):
        weibull(data, name)
