import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, optimize, stats

import jaxrec as rec
from tests.support import ends

X, Y = np.array([3.1, 4.2, 4.9, 5.3, 6.8]), np.array([0.6, 1.9, 2.4, 4.4, 7.7])


def model(family, shared, strength=X, stress=Y):
    return rec.StressStrength(strength=rec.Sample(strength), stress=rec.Sample(stress), family=family, shared=shared)


def test_one_family_is_a_pair_of_it():
    assert model(rec.Weibull(), None).fit().parameters == approx(model([rec.Weibull()] * 2, None).fit().parameters)
    usual = model(rec.Weibull(), "shape").fit().reliability.interval("pivotal")
    for family in (rec.Weibull(), (rec.Weibull(), rec.Weibull())):
        assert_allclose(ends(model(family, ["shape"]).fit().reliability.interval("pivotal")), ends(usual))


def test_a_shared_scale():
    def loss(logs):
        scale, first, second = np.exp(logs)
        return -stats.weibull_min.logpdf(X, first, 0, scale).sum() - stats.weibull_min.logpdf(Y, second, 0, scale).sum()

    best = np.exp(optimize.minimize(loss, [1.5, 1, 0], method="Nelder-Mead", tol=1e-10).x)
    found = model(rec.Weibull(), ["scale"]).fit().parameters
    assert found == approx(dict(zip(["scale", "strength.shape", "stress.shape"], best, strict=True)), rel=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_shared_location_takes_the_higher_of_two_peaks(sign):
    tight, loose = sign * np.array([9.99, 10, 10.01]), sign * np.array([-1.0, -0.5, 0, 0.5, 1])
    grid = np.linspace(-11, 11, 220001)[:, None]
    heights = -sum(len(one) * np.log(np.mean((one - grid) ** 2, axis=1)) for one in (tight, loose))
    assert model(rec.Normal(), "loc", tight, loose).fit().parameters["loc"] == approx(grid[heights.argmax()], abs=1e-4)


def test_a_shared_rate_has_a_posterior():
    shapes = np.exp(np.linspace(-5, 3, 401))
    first, second = np.meshgrid(shapes, shapes, indexing="ij")
    total = (X ** shapes[:, None]).sum(axis=1)[:, None] + (Y ** shapes[:, None]).sum(axis=1)
    weights = np.exp(5 * np.log(first * second) + first * np.log(X).sum() + second * np.log(Y).sum()) / total**10
    posterior = model(rec.Weibull(), ["rate"]).posterior()
    assert posterior.method == "quadrature"
    assert posterior.parameter("rate").mean == approx(np.average(10 / total, weights=weights), rel=2e-3)


def test_two_thresholds_with_one_rate_keep_their_pivot():
    fit = model(rec.Exponential(loc=None), ["rate"]).fit()
    interval, total = fit.parameter("rate").interval("pivotal"), (X - X.min()).sum() + (Y - Y.min()).sum()
    assert_allclose(ends(interval), stats.gamma.ppf([0.025, 0.975], 8) / total, rtol=3e-3)


@pytest.mark.parametrize(
    ("family", "shared", "message"),
    [
        (rec.Weibull(), ["shap"], "cannot share 'shap'.*rate, shape"),
        (rec.Weibull(), ["rate", "shape"], "one distribution"),
        (rec.Weibull(), True, "or a list of them"),
        ((rec.Weibull(), rec.Normal()), ["shape"], r"Normal\(\) does not estimate it"),
        ((rec.Weibull(), rec.GEV()), ["shape"], "different range"),
        ((rec.ParetoI(), rec.PowerFunction()), ["scale"], "moves the end"),
    ],
)
def test_what_cannot_be_shared_is_refused(family, shared, message):
    with pytest.raises(rec.DataError, match=message):
        model(family, shared)


@pytest.mark.slow
def test_a_known_law_keeps_the_exact_interval():
    load = rec.LogNormal(mu=0, sigma=0.5)
    fit = rec.StressStrength(strength=rec.Sample(X), stress=load, family=rec.Exponential()).fit()
    rates = stats.gamma.ppf([0.975, 0.025], 5) / X.sum()
    expected = [
        integrate.quad(lambda y, r=rate: np.exp(-r * y) * stats.lognorm.pdf(y, 0.5), 0, 50)[0] for rate in rates
    ]
    assert fit.reliability.interval().method == "exact"
    assert_allclose(ends(fit.reliability.interval()), expected, rtol=1e-6)
    assert fit.parameter("rate").estimate == fit.parameters["strength.rate"]
    assert "known: LogNormal(mu=0, sigma=0.5)" in fit.summary()
    assert list(fit.goodness_of_fit(resamples=20)) == ["strength"]


def test_a_known_number_on_either_side_is_a_survival():
    records = rec.UpperRecords(X)
    alone = rec.Lifetime(records, rec.Weibull())
    loaded = rec.StressStrength(strength=records, stress=2, family=rec.Weibull())
    bearing = rec.StressStrength(strength=2.0, stress=records, family=rec.Weibull())
    expected = ends(alone.fit().survival(2.0).interval())
    assert_allclose(ends(loaded.fit().reliability.interval()), expected, rtol=1e-5)
    assert_allclose(ends(bearing.fit().failure_probability.interval()), expected, rtol=1e-5)
    assert loaded.posterior().reliability.mean == approx(alone.posterior().survival(2.0).mean)
    one = loaded.fit().reliability.estimate
    assert loaded.fit().multicomponent(2, 3).estimate == approx(stats.binom.sf(1, 3, one))
    assert (loaded.stress, bearing.fit().strength) == (2, 2)
    assert rec.reliability(strength=rec.Exponential(rate=1), stress=2) == approx(np.exp(-2))


@pytest.mark.parametrize(
    ("sides", "message"),
    [
        ({"strength": 3, "stress": 2}, "nothing to fit"),
        ({"stress": rec.Normal(loc=1)}, "lacks scale"),
        ({"stress": np.nan}, "must lie in"),
        ({"stress": [1, 2]}, "Say how stress was observed"),
        ({"stress": 2, "shared": ["shape"]}, "only the other is fitted"),
    ],
)
def test_a_known_side_is_checked(sides, message):
    with pytest.raises(rec.DataError, match=message):
        rec.StressStrength(**{"strength": rec.Sample(X), "family": rec.Weibull()} | sides)


def test_a_study_may_know_a_side():
    scenario = rec.Scenario(
        strength=rec.Exponential(rate=0.1), stress=2, scheme=rec.UpperRecords, sizes=4, family=rec.Exponential()
    )
    study = rec.Study([scenario], {"exact": lambda model, key: model.fit().reliability.interval()}, replications=2000)
    row = study.run().to_frame().query("metric == 'coverage'").iloc[0]
    assert row.value == approx(0.95, abs=0.02)


def test_nothing_is_shared_unless_it_is_named():
    x, y = np.array([90.22, 97.38, 125.0, 109.9, 75.38]), np.array([65.74, 56.96, 66.21, 66.18, 72.88, 66.58])
    sides = {"strength": rec.Sample(x), "stress": rec.Sample(y)}
    apart, pooled = np.hypot(x.std(), y.std()), np.sqrt(2 * (5 * x.var() + 6 * y.var()) / 11)
    for shared, spread in ((None, apart), ("scale", pooled)):
        row = rec.compare([rec.Normal()], **sides, shared=shared).iloc[0]
        assert_allclose(row.reliability, stats.norm.cdf((x.mean() - y.mean()) / spread))
    with pytest.raises(rec.DataError, match="None of these families has a parameter 'shape'"):
        rec.compare([rec.Normal()], **sides, shared="shape")


def test_what_needs_a_shared_shape_says_what_to_write():
    records = {"strength": rec.UpperRecords([2, 3, 7]), "stress": rec.UpperRecords([1, 2, 4])}
    fit = rec.StressStrength(**records, family=rec.Weibull()).fit()
    assert "shared='shape'" in str(fit.notes[0])
    for call in (lambda: fit.reliability.interval("pivotal"), fit.test_shared):
        with pytest.raises(rec.DataError, match="shared='shape'"):
            call()
