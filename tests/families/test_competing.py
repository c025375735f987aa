"""Competing causes, against SciPy, closed forms and the published fit of the shock absorbers."""

import json
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jaxrec as rec
from jaxrec.cli import main

SHOCKS = Path(rec.datasets.__file__).with_name("shock_absorbers.csv")
WEIBULLS = rec.Competing({"mode1": rec.Weibull(), "mode2": rec.Weibull()})
EXPONENTIALS = rec.Competing({"a": rec.Exponential(), "b": rec.Exponential()})
LAW = rec.Competing({"wear": rec.Weibull(shape=12, scale=900), "crack": rec.LogNormal(mu=7, sigma=1.5)})
WEAR, CRACK = stats.weibull_min(12, scale=900), stats.lognorm(1.5, scale=np.exp(7))


def shocks():
    return rec.read_columns(SHOCKS, ["km"], cause="mode")["km"].to_data()


def test_the_distribution_is_that_of_the_least_life():
    x = np.array([1e-3, 50, 900, 1300])
    np.testing.assert_allclose(LAW.logsf(x), WEAR.logsf(x) + CRACK.logsf(x), rtol=1e-10)
    np.testing.assert_allclose(LAW.pdf(x), WEAR.pdf(x) * CRACK.sf(x) + CRACK.pdf(x) * WEAR.sf(x), rtol=1e-10)
    np.testing.assert_allclose(LAW.ppf(LAW.cdf(x[:3])), x[:3], rtol=1e-9)


def test_the_shock_absorbers_have_the_published_fit_and_each_mode_its_own_interval():
    fit = rec.Lifetime(data := shocks(), WEIBULLS).fit()
    found = [getattr(law, name) for law in fit.distribution.causes.values() for name in ("shape", "scale")]
    np.testing.assert_allclose(found, [3.383, 31206, 2.822, 40866], rtol=3e-4)
    alone = rec.Lifetime(rec.Sample(data.values, ~data.weights().causes.are("mode1")), rec.Weibull()).fit()
    own, wanted = fit.only("mode1").quantile(0.1).interval(), alone.quantile(0.1).interval()
    np.testing.assert_allclose([own.low, own.high], [wanted.low, wanted.high], rtol=0.02)


def test_unknown_causes_counts_and_late_entry_give_scipys_peak_and_incidence():
    drawn = rec.Sample.simulate(0, LAW, 30, entry=100.0)
    x, counts = np.minimum(drawn.values, 950), np.arange(30) % 3 + 1
    causes = np.where((x == 950) | (np.arange(30) % 4 == 0), None, np.where(drawn.weights().causes.are("wear"), 1, 2))
    family = rec.Competing({1: rec.Weibull(), 2: rec.LogNormal()})
    fit = rec.Lifetime(rec.Sample(x, x == 950, counts, entry=100.0, causes=causes), family).fit()

    def laws(at):
        return stats.weibull_min(at[0], scale=at[1]), stats.lognorm(at[2], scale=np.exp(at[3]))

    def negative(at):
        one, other = (law.pdf(x) / law.sf(x) for law in laws(at))
        hazards = np.where(x == 950, 1, one * (causes != 2) + other * (causes != 1))
        return -counts @ (np.log(hazards) + sum(law.logsf(x) - law.logsf(100) for law in laws(at)))

    wear, crack = fit.distribution.causes.values()
    found = [wear.shape, wear.scale, crack.sigma, crack.mu]
    assert fit.log_likelihood == pytest.approx(-negative(found))
    assert optimize.minimize(negative, found, method="Nelder-Mead").fun > negative(found) - 1e-7
    one, other = laws(found)
    wanted = [integrate.quad(lambda t: one.pdf(t) * other.sf(t), 0, age, epsabs=0)[0] for age in (90, 900, 1500)]
    np.testing.assert_allclose(fit.incidence(1, [90, 900, 1500]).estimate, wanted, rtol=1e-6)


def test_simulated_causes_have_their_shares_and_a_resample_keeps_the_unknown_share():
    data = rec.Sample.simulate(1, LAW, 4000, end=900.0)
    share = np.mean(data.weights().causes.are("wear") & ~data.censored)
    assert share == pytest.approx(integrate.quad(lambda t: WEAR.pdf(t) * CRACK.sf(t), 0, 900)[0], abs=0.023)
    masked = rec.Sample(data.values, causes=np.where(np.arange(4000) % 4, "wear", None))
    assert np.mean(masked.resimulate(jax.random.key(0), LAW).weights().causes.is_unknown) == pytest.approx(
        0.25, abs=0.02
    )


def test_a_stack_matches_causes_by_name_and_marks_a_member_that_lacks_one():
    batch = rec.stack([rec.Sample([1, 2, 3], causes=list("abb")), rec.Sample([1, 2], causes=list("bb"))])
    rates = jax.vmap(lambda data: rec.Lifetime(data, EXPONENTIALS).fit().parameters["b.rate"])(batch)
    np.testing.assert_allclose(rates, [1 / 3, np.nan])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rec.Lifetime(rec.Sample([1, 2], causes=["a", "c"]), EXPONENTIALS), "cause 'c'"),
        (lambda: rec.Lifetime(rec.Sample([1, 2], causes=["a", ""]), EXPONENTIALS).fit(), "from the cause 'b'"),
        (lambda: rec.Lifetime(rec.Sample([1, 2]), EXPONENTIALS).fit(), "causes="),
        (lambda: rec.Sample([1, 2], [0, 1], causes=["a", "a"]), "Entry 2 is censored"),
        (lambda: rec.Sample([1, 2], causes=["a"]), "each of the 2"),
        (lambda: rec.Sample(np.arange(1000), causes=np.arange(1000)), "1,000 different"),
        (lambda: rec.Lifetime(shocks(), WEIBULLS).fit(estimator="mps"), "tell competing causes apart"),
        (lambda: rec.StressStrength(strength=[1, 2], stress=[3, 4], family=WEIBULLS, copula="fgm"), "competing"),
        (lambda: rec.Mixture(EXPONENTIALS, rec.Weibull()), "one family"),
        (lambda: rec.Lifetime(shocks(), WEIBULLS).fit().without("mode1", "mode2"), "every cause"),
    ],
)
def test_refusals_name_their_cause(call, words):
    with pytest.raises((rec.DataError, rec.FitError), match=words):
        call()


@pytest.mark.parametrize(
    ("cells", "options", "wanted"),
    [
        ("Wear,wear ,,leak,unknown,S", "", (3, 2)),
        ("wear,wear,running,leak,?,Censored", "--family leak=exponential", (3, 2)),
        ("wear,wear,,leak,,", "--failed failed", (3, 2)),
        ("wear,wear,wear,leak,,", "--failed failed", "its flag says"),
        ("A,A,C,B,B,C", "", "'C' may name a cause"),
    ],
)
def test_the_command_reads_causes_as_they_are_typed(cells, options, wanted, tmp_path, capsys):
    rows = map(",".join, zip("123456", cells.split(","), "110110", strict=True))
    (path := tmp_path / "a.csv").write_text("\n".join(["age,mode,failed", *rows]))
    line = f"--lifetime age --cause mode --family exponential --without leak --mean --method wald --json {options}"
    status, printed = main(["fit", str(path), *line.split()]), capsys.readouterr()
    if isinstance(wanted, str):
        assert status == 2 and wanted in printed.err
    else:
        # Of four failures in 21 hours, two of the three with a cause are from wear.
        assert json.loads(printed.out)["quantities"][0]["estimate"] == pytest.approx(21 / 4 * wanted[0] / wanted[1])


@pytest.mark.slow
def test_a_posterior_and_a_study_have_the_closed_forms():
    model = rec.Lifetime(rec.Sample([1, 2, 3, 6, 8], causes=list("aabab")), EXPONENTIALS)
    assert model.posterior().without("b").mean_life.median == pytest.approx(20 / stats.gamma(3).median(), rel=1e-3)
    truth = rec.Competing({"a": rec.Exponential(rate=1), "b": rec.Exponential(rate=3)})
    scenario = rec.Scenario(distribution=truth, scheme=rec.Sample, sizes=60, family=EXPONENTIALS)
    table = rec.Study([scenario], {"a": lambda model, _: model.fit().incidence("a").estimate}).run().to_frame()
    assert table.truth[0] == pytest.approx(0.25) and abs(table.value[0] - 0.25) < 3 * table.mc_se[0]
