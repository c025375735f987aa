"""Paired data, against SciPy's fit and r*, and against the exact results for a bivariate normal."""

import json

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import jaxrec as rec
from experiments.benchmarks.paired import ByHand
from experiments.calibration import pairs
from experiments.copulas import COPULAS
from jaxrec.cli import main
from jaxrec.likelihood.redrawing import resampled, resimulated
from jaxrec.results.parts import model_of, solution_of


def weibulls(name, theta, size=25):
    u, v = COPULAS[name].draw(np.random.default_rng(0), (size,), theta)
    return stats.weibull_min.ppf(u, 5, 0, 100), stats.weibull_min.ppf(v, 3, 0, 70)


def model(x, y, copula, family=rec.Weibull(), **options):  # noqa: B008
    return rec.StressStrength(strength=x, stress=y, family=family, copula=copula, **options)


@pytest.mark.parametrize(
    ("name", "theta"), [("gaussian", -0.6), ("clayton", 18), ("gumbel", 2), ("frank", 38), ("fgm", 0.1)]
)
def test_the_fit_is_scipys(name, theta):
    # The FGM's whole range is two standard errors of a small sample's estimate, which would often lie at an end.
    x, y = weibulls(name, theta, 250 if name == "fgm" else 25)

    def negative(at):
        one, other = stats.weibull_min(at[0], 0, at[1]), stats.weibull_min(at[2], 0, at[3])
        return -np.sum(one.logpdf(x) + other.logpdf(y) + np.log(COPULAS[name].density(one.cdf(x), other.cdf(y), at[4])))

    fit = model(x, y, name).fit()
    found = [fit.strength.shape, fit.strength.scale, fit.stress.shape, fit.stress.scale, fit.copula.theta]
    assert fit.log_likelihood == pytest.approx(-negative(found), abs=1e-9)
    assert optimize.minimize(negative, found, method="Nelder-Mead").fun > negative(found) - 1e-8


def test_the_default_interval_is_r_star_by_hand_and_its_test_inverts_it():
    x, y = weibulls("clayton", 2)
    found = model(x, y, "clayton").fit().reliability
    wanted = ByHand("clayton", x, y, np.log([100, 5, 70, 3, 2])).limits()
    interval = found.interval()
    np.testing.assert_allclose([interval.low, interval.high], wanted, atol=1e-5)
    assert found.test(wanted[0], "greater").pvalue == pytest.approx(0.025, abs=1e-4)


def test_two_normals_have_nearly_the_exact_bound_and_no_order_of_rows():
    x, y = weibulls("gaussian", 0.7, 20)
    score = np.sqrt(20) * np.mean(x - y) / np.std(x - y, ddof=1)
    exact = special.ndtr(-optimize.brentq(lambda at: stats.nct.sf(score, 19, at) - 0.05, 0, score) / np.sqrt(20))
    for order in (slice(None), np.argsort(y)):
        fit = model(x[order], y[order], "gaussian", rec.Normal()).fit()
        assert fit.copula.theta == pytest.approx(np.corrcoef(x, y)[0, 1])
        assert fit.failure_probability.interval(side="upper").high == pytest.approx(exact, rel=0.02)


@pytest.mark.slow
def test_an_estimate_on_the_edge_is_that_of_independence_with_a_wider_interval():
    x, y = weibulls("gaussian", -0.7)
    with pytest.warns(rec.JaxrecWarning, match="is 0, the end of the clayton"):
        fit = model(x, y, "clayton").fit()
    alone = model(rec.Sample(x), rec.Sample(y), None).fit()
    assert (fit.copula.theta, fit.status) == (0, "boundary")
    assert fit.reliability.estimate == pytest.approx(alone.reliability.estimate)
    assert fit.reliability.interval().low < alone.reliability.interval().low
    found = fit.report().to_dict()
    assert [one["kind"] for one in found["doubts"]] == ["misfit"]
    assert found["copula"]["kendall_tau"]["low"] == 0 < found["copula"]["kendall_tau"]["high"]


def test_redrawing_keeps_pairs():
    x, y = weibulls("frank", 12, 400)
    fit, key = model(x, y, "frank").fit(), jax.random.key(0)
    (one,), (other,) = jax.jit(resimulated)(model_of(fit), key, solution_of(fit).distributions).data
    assert stats.kendalltau(one.values, other.values).statistic == pytest.approx(fit.copula.kendall_tau, abs=0.05)
    (one,), (other,) = jax.jit(resampled)(model_of(fit), key).data
    assert set(zip(*map(np.asarray, (one.values, other.values)), strict=True)) < set(zip(x, y, strict=True))
    np.testing.assert_array_equal(one.counts, other.counts)


@pytest.mark.slow
def test_a_scenario_draws_pairs_and_knows_their_truth():
    truth = {"strength": rec.Normal(loc=2, scale=1), "stress": rec.Normal(loc=0, scale=1), "family": rec.Normal()}
    scenarios = [rec.Scenario(**truth, copula=rec.Copula("gaussian", 0.5), sizes=size) for size in (20, 30)]
    scenarios.append(rec.Scenario(**truth, copula=rec.Copula("gaussian", -0.5), sizes=20, fitted_copula=None))
    study = rec.Study(scenarios, {"count": lambda model, key: np.mean(model.strength.values > model.stress.values)})
    means = study.run().to_frame().query("metric == 'mean'")
    np.testing.assert_allclose(means.truth, special.ndtr(2 / np.sqrt([1, 1, 3])))
    assert np.all(abs(means.value - means.truth) < 4 * means.mc_se)
    assert [study.replay(at, 0).model.copula is None for at in (0, 2)] == [False, True]


@pytest.mark.slow
def test_the_command_skips_half_a_pair_and_offers_pairs(tmp_path, capsys):
    x, y = weibulls("gaussian", 0.9, 20)
    table = pd.DataFrame({"a": x, "b": y})
    table.loc[3, "a"], table.loc[7, "b"] = np.nan, np.nan
    table.to_csv(path := tmp_path / "pairs.csv", index=False)
    line = ["fit", str(path), *["--strength", "a", "--stress", "b", "--family", "normal", "--json"]]
    assert main([*line, "--paired", "--plot", str(tmp_path / "pairs.png")]) == 0
    found, whole = json.loads(capsys.readouterr().out), table.dropna()
    margin = whole.a - whole.b
    assert found["reliability"]["estimate"] == pytest.approx(special.ndtr(margin.mean() / margin.std(ddof=0)))
    alone = special.ndtr(margin.mean() / np.sqrt(whole.var(ddof=0).sum()))
    assert found["copula"]["reliability_if_independent"] == pytest.approx(alone)
    assert found["data"]["stress"]["skipped"] == 2
    whole.to_csv(path, index=False)
    assert main(line) == 0
    assert "--paired" in json.loads(capsys.readouterr().out)["doubts"][0]["message"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model([1, 2, 3], [1, 2], "frank"), "3 strengths and 2 stresses"),
        (lambda: model(rec.Sample([1, 2], [0, 1]), [1, 2], "frank"), "censored"),
        (lambda: model(rec.UpperRecords([1, 2]), [1, 2], "frank"), "ordinary samples"),
        (lambda: model([1, 2], 3.0, "frank"), "stress is known"),
        (lambda: model(pd.Series([1, 2]), pd.Series([1, 2], [1, 0]), "frank"), "different indexes"),
        (lambda: model(rec.Sample([1, 2], counts=[1, 2]), rec.Sample([1, 2], counts=[2, 1]), "fgm"), "same counts"),
        (lambda: model([1, 2], [1, 2], "fgm", rec.Weibull(scale=rec.Formula("x"))), "no Formula"),
        (lambda: model([1, 2], [1, 2], True), "copula is a name"),
        (lambda: model([1, 2, 4], [1, 3, 2], "fgm").fit(estimator="mps"), "no copula"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rec.DataError, match=message):
        call()


def test_a_strength_that_is_a_function_of_the_stress_has_no_fit():
    x, _ = weibulls("clayton", 1)
    with pytest.raises(rec.FitError, match="function of the stress"):
        model(x, x / 2, "clayton").fit()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The sampler may not be reliable. [1-3] draws diverged")
def test_nuts_gives_the_posterior_of_theta_by_quadrature():
    x, y = weibulls("clayton", 1, 12)
    laws = stats.weibull_min(5, 0, 100), stats.weibull_min(3, 0, 70)
    thetas = 2 * (taus := np.linspace(0.0005, 0.9, 900)) / (1 - taus)
    weights = COPULAS["clayton"].density(laws[0].cdf(x), laws[1].cdf(y), thetas[:, None]).prod(axis=1)
    known = rec.Weibull(shape=5, scale=100), rec.Weibull(shape=3, scale=70)
    posterior = model(x, y, "clayton", known).posterior(method="nuts", draws=1000)
    assert posterior.parameter("copula.theta").mean == pytest.approx(weights @ thetas / weights.sum(), rel=0.08)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_default_covers_with_the_truth_on_an_edge():
    (cell,) = pairs.measure("fgm", 0, 300, [(1.0, 24, 0.95)]).to_dict("records")
    assert cell["coverage"] > 93 and cell["on an edge"] > 40 and cell["no interval"] == 0
