import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.results.findings import reported_parameters
from jaxrec.results.parts import model_of

NORMALS = rec.Mixture(rec.Normal(), rec.Normal())


def evenly(law, count):
    return law.ppf((np.arange(count) + 0.5) / count)


def by_em(values, weight, means, spreads):
    for _ in range(3000):
        shares = np.array([weight, 1 - weight]) * stats.norm.pdf(values[:, None], means, spreads)
        shares /= shares.sum(axis=1, keepdims=True)
        weight, means = shares[:, 0].mean(), values @ shares / shares.sum(axis=0)
        spreads = np.sqrt(np.sum(shares * (values[:, None] - means) ** 2, axis=0) / shares.sum(axis=0))
    return [weight, means[0], spreads[0], means[1], spreads[1]]


@pytest.mark.parametrize(
    ("sizes", "means", "spreads"),
    [((45, 5), (0, 9), (1, 2)), ((10, 40), (-3e5, 0), (1e4, 1e5)), ((30, 30), (0, 1), (5, 1))],
)
@pytest.mark.slow
def test_the_fit_is_the_peak_that_em_finds_with_the_smaller_median_first(sizes, means, spreads):
    values = np.concatenate([evenly(stats.norm(*at), size) for size, *at in zip(sizes, means, spreads, strict=True)])
    expected = by_em(values, sizes[0] / sum(sizes), np.array(means), np.array(spreads))
    found = rec.Lifetime(rec.Sample(values[::-1]), NORMALS).fit().parameters
    assert list(found.values()) == approx(expected, rel=1e-5, abs=1e-6 * max(spreads))


@pytest.mark.parametrize("extra", [[40.0], [7.0] * 6, [2.9, 2.9001, 2.9002]], ids=["outlier", "ties", "near ties"])
def test_a_collapsed_component_is_no_answer(extra):
    model = rec.Lifetime(rec.Sample([*evenly(stats.norm(), 40), *extra]), NORMALS)
    with pytest.raises(rec.FitError, match="collapses"):
        model.fit()


def test_a_spike_gives_way_to_the_interior_peak():
    values = [*evenly(stats.norm(), 25), *evenly(stats.norm(6), 25), -3, -3 + 1e-9, -3 + 2e-9]
    assert rec.Lifetime(rec.Sample(values), NORMALS).fit().parameters["weight"] == approx(28 / 53, abs=0.01)


def test_two_families_keep_the_labels_that_they_were_given():
    values = np.concatenate([evenly(stats.norm(500, 20), 30), evenly(stats.expon(0, 10), 10)])
    fit = rec.Lifetime(rec.Sample(values), rec.Mixture(rec.Normal(), rec.Exponential())).fit()
    assert fit.parameters["weight"] == approx(0.75)
    assert fit.parameter("second.scale").estimate == approx(values[30:].mean())
    assert fit.mean_life.estimate == approx(values.mean())


@pytest.mark.slow
def test_a_posterior_needs_proper_priors_and_honours_them():
    values = np.concatenate([evenly(stats.expon(0, 1), 12), evenly(stats.norm(500, 20), 8)])
    model = rec.Lifetime(rec.Sample(values), rec.Mixture(rec.Exponential(), rec.Normal(loc=500, scale=20)))
    with pytest.raises(rec.FitError, match=r"improper.*first\.rate"):
        model.posterior()
    posterior = model.posterior({"first.rate": dist.Gamma(2, 3)})
    assert posterior.parameter("first.rate").mean == approx(14 / (3 + values[:12].sum()), rel=1e-3)
    assert posterior.parameter("weight").mean == approx(13 / 22, rel=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rec.Mixture(rec.Weibull, rec.Weibull()), "first component must be one family"),
        (lambda: rec.Mixture(rec.Weibull(), NORMALS), "second component must be one family"),
        (lambda: rec.Mixture(rec.Weibull(loc=None), rec.Weibull()), r"cannot estimate first\.loc"),
        (lambda: rec.Mixture(rec.Weibull(), rec.Weibull(), weight=1.5), r"weight must lie in \(0, 1\)"),
    ],
)
def test_what_cannot_be_mixed_is_refused(make, message):
    with pytest.raises(rec.DataError, match=message):
        make()


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_few_early_failures_are_found_under_heavy_censoring():
    looks = np.array([0, 10, 25, 50, 100, 200, 400, 600, 800, 900, np.inf])
    chances = -np.diff(0.03 * stats.weibull_min.sf(looks, 1.2, 0, 50) + 0.97 * stats.weibull_min.sf(looks, 5, 0, 1000))
    tables = np.random.default_rng(0).multinomial(3000, chances, 20)

    def fitted(counts):
        data = rec.IntervalSample(looks[:-1], looks[1:], counts=counts)
        return rec.Lifetime(data, rec.Mixture(rec.Weibull(), rec.Weibull())).fit().log_likelihood

    assert np.all([fitted(counts) for counts in tables] > tables @ np.log(chances))


@pytest.mark.slow
def test_components_far_apart_get_the_intervals_of_separate_samples():
    early, late = evenly(stats.weibull_min(3.5, scale=40), 25), evenly(stats.weibull_min(8, scale=900), 35)
    fit = rec.Lifetime(rec.Sample([*early, *late]), rec.Mixture(rec.Weibull(), rec.Weibull())).fit()
    found, alone = fit.parameter("second.shape").interval(), rec.Lifetime(rec.Sample(late), rec.Weibull()).fit()
    expected = alone.parameter("shape").interval("profile")
    assert [found.low, found.high] == approx([expected.low, expected.high], rel=0.02)
    assert list(reported_parameters(model_of(fit)))[:4] == ["weight", "first.shape", "first.scale", "first.rate"]
