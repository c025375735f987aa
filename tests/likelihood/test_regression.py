"""Models with formulas, against published values, closed forms and likelihoods written in SciPy."""

import os
from importlib.resources import files

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import jaxrec as rec
from jaxrec.families.traits import Traits
from tests.families.twins import FAMILIES, unfitted
from tests.support import compilations, ends

F = rec.Formula
NIST = pd.read_csv(files("jaxrec.datasets") / "nist_arrhenius.csv", skiprows=1)
VOLTS = np.resize([15.0, 20.0, 30.0], 18)
HOURS = 1000 * (VOLTS / 10) ** -2 * np.random.default_rng(0).weibull(2, 18)
POWER = rec.Weibull(scale=F("log(volts)"))


def power_fit(hours=HOURS, censored=None, volts=VOLTS):
    return rec.Lifetime(rec.Sample(hours, censored, covariates={"volts": volts}), POWER).fit()


def assert_is_maximum(fit, log_likelihood):
    """The fit has SciPy's height, and SciPy finds no higher point from near it."""
    found = np.array(list(fit.parameters.values()))
    assert fit.log_likelihood == approx(log_likelihood(*found), abs=1e-7)
    with np.errstate(all="ignore"):
        best = optimize.minimize(lambda at: -log_likelihood(*at), found * 1.001, method="Nelder-Mead")
    assert -best.fun < fit.log_likelihood + 1e-6


def test_the_arrhenius_example_of_nist():
    data = rec.Sample(NIST.hours, NIST.failed == 0, NIST["count"], covariates=NIST)
    model = rec.Lifetime(data, rec.LogNormal(mu=F("arrhenius(celsius)")))
    fit, energy = model.fit(), "mu.arrhenius(celsius)"
    # The handbook prints 0.863 and 0.77. The other digits are SciPy's.
    assert [fit.parameters[energy], fit.parameters["sigma"]] == approx([0.863, 0.77], abs=0.003)
    assert [fit.log_likelihood, model.log_likelihood(fit.parameters)] == approx([-476.70891] * 2)
    assert [fit.parameter(energy).stderr, fit.to_frame().stderr[energy]] == approx([0.07606] * 2, 1e-3)
    assert ends(fit.at(celsius=25).quantile(0.1).interval("profile")) == approx([109885, 1211409], 2e-3)
    factor = np.exp(fit.parameters[energy] * 11604.518 * (1 / 298.15 - 1 / np.array([358.15, 398.15])))
    assert fit.at(celsius=25).acceleration_factor(celsius=[85, 125]).estimate == approx(factor)


def test_the_default_is_near_the_exact_intervals_of_a_normal_regression():
    fit = rec.Lifetime(rec.Sample(HOURS, covariates={"volts": VOLTS}), rec.LogNormal(mu=F("log(volts)"))).fit()
    x, line = np.log(VOLTS), stats.linregress(np.log(VOLTS), np.log(HOURS))
    slopes = stats.t.interval(0.95, 16, line.slope, line.stderr)
    assert ends(fit.parameter("mu.log(volts)").interval()) == approx(slopes, abs=0.02 * line.stderr)
    leverage = np.sqrt(1 / 18 + (np.log(10) - x.mean()) ** 2 / (18 * x.var()))
    spread = line.stderr * np.sqrt(18 * x.var())
    logs = (
        line.intercept
        + line.slope * np.log(10)
        + spread * leverage * stats.nct.ppf([0.025, 0.975], 16, stats.norm.ppf(0.1) / leverage)
    )
    assert ends(fit.at(volts=10).quantile(0.1).interval()) == approx(np.exp(logs), 0.02)


def test_inspections_with_counts_and_late_entry_and_a_shape_that_varies():
    low, counts = np.floor(HOURS / 40) * 40, np.resize([1, 2, 3, 0], 18)
    high, entry = np.where(low > 400, np.inf, low + 40), np.where(low > 100, 50.0, 0.0)
    data = rec.IntervalSample(low, high, counts=counts, entry=entry, covariates={"volts": VOLTS})

    def log_likelihood(a, b, c, d):
        law = stats.weibull_min(np.exp(c + d * VOLTS), 0, np.exp(a) * VOLTS**b)
        return counts @ (np.log(law.sf(low) - law.sf(high)) - law.logsf(entry))

    assert_is_maximum(rec.Lifetime(data, rec.Weibull(scale=F("log(volts)"), shape=F("volts"))).fit(), log_likelihood)


def test_a_gev_whose_location_and_scale_drift():
    generator, year = np.random.default_rng(1), np.arange(1897.0, 1990)
    index = generator.normal(size=len(year))
    levels = stats.genextreme.rvs(0.15, 0.002 * year + 0.05 * index, 0.12, random_state=generator)
    data = rec.Sample(levels, covariates={"year": year, "index": index})
    fit = rec.Lifetime(data, rec.GEV(loc=F("year + index"), scale=F("year"))).fit()
    assert_is_maximum(
        fit,
        lambda a, b, c, d, e, shape: stats.genextreme.logpdf(
            levels, -shape, a + b * year + c * index, np.exp(d + e * year)
        ).sum(),
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_records_that_drift_are_a_censored_regression(sign):
    time = np.arange(1, 31)
    series = 0.3 * time + np.random.default_rng(2).normal(size=30)
    standing = np.maximum.accumulate(series)
    is_set, scheme = series == standing, rec.UpperRecords if sign > 0 else rec.LowerRecords
    fit = rec.Lifetime(scheme(sign * series[is_set], times=time[is_set], length=30), rec.Normal(loc=F("time"))).fit()

    def log_likelihood(a, b, scale):
        law = stats.norm(sign * (a + b * time), scale)
        return np.where(is_set, law.logpdf(standing), law.logcdf(standing)).sum()

    assert_is_maximum(fit, log_likelihood)


def test_labels_and_several_data_sets_give_each_lot_its_own_mean():
    lots = {"b": [2.0, 5, 8], "a": [1.0, 3], "c": [9.0, 11, 13]}
    data = [rec.Sample(values, covariates={"lot": lot}) for lot, values in lots.items()]
    fit = rec.Lifetime(data, rec.Exponential(rate=F("lot"))).fit()
    assert list(fit.parameters) == ["rate.Intercept", "rate.lot[T.b]", "rate.lot[T.c]"]
    assert fit.at(lot=list(lots)).mean_life.estimate == approx([5, 2, 11])
    with pytest.raises(rec.DataError, match="lot is 'd', a label that the data do not have"):
        fit.at(lot="d")


def test_reliability_at_a_condition_on_both_sides():
    heat, noise = np.resize([20.0, 60, 100], 9), np.random.default_rng(3).normal(size=(2, 9))
    x, y = 90 - 0.2 * heat + noise[0], 55 + 0.05 * heat + noise[1]
    sides = {"strength": rec.Sample(x, covariates={"heat": heat}), "stress": rec.Sample(y, covariates={"heat": heat})}
    fit, at = rec.StressStrength(**sides, family=rec.Normal(loc=F("heat")), shared="scale").fit(), np.array([130, 140])
    lines = np.polyfit(heat, np.column_stack([x, y]), 1).T
    variance = np.mean([(one - np.polyval(line, heat)) ** 2 for one, line in zip((x, y), lines, strict=True)])
    assert fit.parameters["stress.loc.heat"] == approx(lines[1, 0]) and fit.parameters["scale"] == approx(variance**0.5)
    assert fit.at(heat=at).reliability.estimate == approx(
        stats.norm.cdf(np.polyval(lines[0] - lines[1], at) / np.sqrt(2 * variance))
    )


def test_answers_do_not_depend_on_the_rows_order_or_on_origin_and_units():
    generator, year = np.random.default_rng(4), np.arange(1897.0, 1927)
    levels = generator.gumbel(1.5 + 2e-4 * (year - 1900) ** 2, 0.1)

    def answers(rows, origin, unit):
        data = rec.Sample(levels[rows], covariates={"t": (year[rows] - origin) / unit})
        fit = rec.Lifetime(data, rec.Gumbel(loc=F("t + I(t ** 2)"))).fit()
        return [fit.log_likelihood, *ends(fit.at(t=(1930 - origin) / unit).return_level(100).interval())]

    first = answers(np.arange(30), 0, 1)
    with compilations() as compiled:
        assert answers(generator.permutation(30), 0, 1) == first
        for origin, unit in ((1910, 1), (1970, 1 / 3e7), (0, -1e9)):
            assert answers(np.arange(30), origin, unit) == approx(first, 1e-6)
    assert not compiled


@pytest.mark.parametrize("family", [POWER, rec.LogNormal(mu=F("log(volts)"))], ids=repr)
def test_a_slope_with_no_finite_estimate_is_refused(family):
    def fitted(failing):
        data = rec.Sample(np.where(failing == VOLTS, HOURS, 100), failing != VOLTS, covariates={"volts": VOLTS})
        return rec.Lifetime(data, family).fit()

    with pytest.raises(rec.FitError, match=r"no finite estimate.*All the failures are at volts = 30"):
        fitted(30)
    # Survivors on both sides of the failures do bound the slope.
    assert fitted(20).converged


def test_quantities_need_conditions_and_broadcast_with_them():
    fit = power_fit()
    for ask in (lambda: fit.quantile(0.1), lambda: fit.distribution, lambda: fit.parameter("rate")):
        with pytest.raises(rec.DataError, match=r"depends on volts.*at\(volts=\.\.\.\)"):
            ask()
    with pytest.raises(rec.DataError, match="does not depend on 'celsius'"):
        fit.at(volts=10, celsius=25)
    a, b, shape = fit.parameters.values()
    law = stats.weibull_min(shape, 0, np.exp(a) * np.array([[5.0], [10]]) ** b)
    assert fit.at(volts=[[5], [10]]).survival([100, 200, 300]).estimate == approx(law.sf([100, 200, 300]))
    assert fit.at(pd.DataFrame({"volts": [5, 10], "other": "x"})).distribution.scale == approx(law.args[2].ravel())


def test_covariates_that_no_formula_uses_change_nothing():
    plain = rec.Lifetime(rec.Sample(HOURS), rec.Weibull()).fit()
    with compilations() as compiled:
        fit = rec.Lifetime(rec.Sample(HOURS, covariates={"volts": VOLTS, "gap": np.nan}), rec.Weibull()).fit()
    assert fit.parameters == plain.parameters and not compiled


@pytest.mark.slow
def test_traced_covariates_give_the_same_fit_with_gradients_and_statuses():
    def life(volts):
        fit = power_fit(volts=volts)
        return fit.at(volts=10).quantile(0.1).estimate, fit.status

    lives, status = jax.jit(jax.vmap(life))(jnp.array([VOLTS, 0 * VOLTS + 5, VOLTS - 16]))
    assert lives[0] == approx(life(VOLTS)[0]) and np.isnan(lives[1:]).all()
    assert status.name.tolist() == ["converged", "invalid_input", "invalid_input"]
    step = 1e-5 * (np.arange(18) == 0)
    slope = (life(VOLTS + step)[0] - life(VOLTS - step)[0]) / 2e-5
    assert jax.grad(lambda volts: life(volts)[0])(VOLTS)[0] == approx(slope, 1e-5)


@pytest.mark.slow
def test_a_stack_keeps_each_members_labels_and_trials():
    def batched(data_sets, family, **conditions):
        fits = jax.vmap(lambda data: rec.Lifetime(data, family).fit())(rec.stack(data_sets))
        alone = [rec.Lifetime(data, family).fit().at(**conditions).quantile(0.5).estimate for data in data_sets]
        assert fits.at(**conditions).quantile(0.5).estimate == approx(np.array(alone))

    lots = pd.Categorical(list("abab"), list("ba")), list("aabbb")
    batched(
        [rec.Sample(HOURS[: len(lot)], covariates={"lot": lot}) for lot in lots],
        rec.Exponential(rate=F("lot")),
        lot=["a", "b"],
    )
    series = [
        rec.LowerRecords([9, 8, 6.5, 6, 4][:size], times=[1, 2, 5, 6, 9][:size], length=2 * size + 1) for size in (4, 5)
    ]
    batched(series, rec.Normal(loc=F("time")), time=3)


def _parameters_that_may_vary():
    for law, twin in FAMILIES:
        family = unfitted(law)
        if not isinstance(law, rec.Mixture):
            names = (
                name for name in Traits(family).unknown_names if name not in Traits(family).support_motion.endpoints
            )
            yield from (pytest.param(law, twin, name, id=f"{type(law).__name__}-{name}") for name in names)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "twin", "name"), list(_parameters_that_may_vary())[:: 1 if os.environ.get("PAIRINGS") == "all" else 12]
)
def test_any_parameter_of_any_family_may_follow_a_formula(law, twin, name):
    """Two groups are drawn by SciPy, and the fit is held to SciPy's likelihood of them."""
    given = {key: value for key, value in unfitted(law).parameters.items() if value is not None}
    is_real = Traits(law).declared_parameters()[name].low < 0
    moved = law.parameters | {name: law.parameters[name] + 0.1 if is_real else law.parameters[name] * 1.2}
    shares = np.random.default_rng(0).random((2, 100))
    lives = np.array([twin(**one).ppf(own) for one, own in zip((law.parameters, moved), shares, strict=True)])
    values, censored = np.minimum(lives, limit := np.quantile(lives, 0.9)), lives > limit
    data = rec.Sample(values.ravel(), censored.ravel(), covariates={"year": np.repeat([1990, 2020], 100)})
    fit = rec.Lifetime(data, type(law)(**given | {name: F("year")})).fit()

    def height(laws):
        groups = zip((twin(**one) for one in laws), values, censored, strict=True)
        return sum(np.where(running, own.logsf(x), own.logpdf(x)).sum() for own, x, running in groups)

    assert fit.log_likelihood == approx(
        height([fit.at(year=at).distribution.parameters for at in (1990, 2020)]), abs=1e-6
    )
    # A Weibull whose shape varies keeps its scale, and so need not contain a truth that keeps its rate.
    assert fit.log_likelihood > height([law.parameters, moved]) or "scale" in set(
        Traits(law).accepted_parameters()
    ) - set(law.parameters)
    median = fit.at(year=2020).quantile(0.5)
    assert median.interval(level=0.9999).contains(twin(**moved).median()) and np.isfinite(ends(median.interval())).all()
