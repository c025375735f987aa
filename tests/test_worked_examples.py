"""The papers' worked examples, against answers computed with SciPy alone."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx

import jaxrec as rec
from jaxrec.numerics.compilation import compiled_lightly
from tests.support import EXAMPLES, data_of, ends, family_of, model_of


def named(cases):
    return pytest.mark.parametrize("case", cases, ids=[case.get("name") or case["why"] for case in cases])


@named(EXAMPLES["stress_strength"])
def test_frequentist_values(case):
    fit = model_of(case).fit()
    assert fit.converged
    for name, expected in case["expected"].items():
        if name in ("exact", "pivotal"):
            # On samples the default is r*, and the pivotal interval is there for the asking.
            is_default = name == "exact" or case["strength"]["scheme"] != "Sample"
            interval = fit.reliability.interval("auto" if is_default else name)
            assert interval.method == name
            assert ends(interval) == approx(expected, abs=1e-5)
        elif name in ("estimate", "stderr"):
            assert getattr(fit.reliability, name) == approx(expected, abs=1e-6)
        elif name == "umvue":
            assert fit.reliability.umvue() == approx(expected, abs=1e-6)
        else:
            assert fit.parameters[name] == approx(expected, rel=1e-5)


@compiled_lightly
def summaries(model, prior, names):
    """In one program, which compiles what they share only once."""
    belief = model.posterior(prior).reliability

    def one(name):
        if name in ("equal_tailed", "hpd"):
            return jnp.array([(interval := belief.interval(name)).low, interval.high])
        if name.startswith("lindley"):
            return model.posterior(prior, name).reliability.mean
        return belief.estimate(rec.Linex(1)) if name == "linex(1)" else getattr(belief, name)

    return {name: one(name) for name in names}


def prior_of(entry):
    return {name: dist.Gamma(*np.array(values, float)) for name, values in entry["prior"].items() if values != [0, 0]}


@named([case for case in EXAMPLES["stress_strength"] if case["posteriors"]])
@pytest.mark.slow
def test_posterior_values(case):
    for entry in case["posteriors"]:
        for name, found in summaries(model_of(case), prior_of(entry), sorted(entry.keys() - {"prior"})).items():
            assert found == approx(entry[name], abs=1e-5, rel=1e-6), name


def test_the_stated_prior_swamps_the_steel_data():
    model, prior = model_of("inverse_chen_known"), {"rate": dist.Gamma(0.5, 1.0)}
    with pytest.warns(rec.JaxrecWarning, match="swamps the data"):
        model.posterior(prior)
    with pytest.warns(rec.JaxrecWarning) as caught:
        assert abs(model.posterior(prior, "lindley_mle").reliability.mean) > 1
    assert "outside its range" in str(caught[-1].message)


@named(EXAMPLES["lifetime"])
def test_lifetime_values(case):
    model = rec.Lifetime(data_of(case["data"]), family_of(case["family"]))
    fit, posterior = model.fit(), model.posterior({"rate": dist.Gamma(1, 1)})
    for name, pick in {"rate": lambda at: at.parameter("rate"), "survival(2)": lambda at: at.survival(2)}.items():
        expected = case[name]
        assert pick(fit).estimate == approx(expected["estimate"], rel=1e-6)
        assert pick(fit).umvue() == approx(expected["umvue"], rel=1e-6)
        assert ends(pick(fit).interval("exact")) == approx(expected["exact"], rel=1e-6)
        assert pick(posterior).mean == approx(expected["posterior_mean_gamma(1,1)"], rel=1e-6)


@named(EXAMPLES["known_distributions"])
def test_known_distributions(case):
    pair = {role: family_of(case[role]) for role in ("strength", "stress")}
    assert rec.failure_probability(**pair) == approx(case["failure_probability"], rel=1e-6, abs=0)
    assert rec.reliability(**pair) == approx(1 - case["failure_probability"], rel=1e-6)


@pytest.mark.parametrize("name", ["inverse_chen_unknown", "pareto2_unknown", "exponentiated_weibull_unknown"])
def test_the_three_solvers_agree(name):
    model = model_of(name)
    for solver in ("fixed_point", "lbfgs"):
        assert model.fit(solver).parameters == approx(model.fit("newton").parameters, rel=1e-7)


def test_the_solvers_agree_where_the_rates_are_not_conjugate():
    model = model_of("power_function_unknown_scale")
    for solver in ("fixed_point", "lbfgs"):
        assert model.fit(solver).parameters == approx(model.fit().parameters, rel=1e-7)
    with pytest.raises(rec.DataError, match="at most one unknown besides"):
        rec.Lifetime(rec.Sample([1, 2, 4]), rec.Normal()).fit("fixed_point")


def test_bootstrap_intervals_agree_with_the_printed_ones():
    """The print has 1,000 resamples: its error is measured by splitting a long run into blocks of that size."""
    reliability = model_of("power_hazard_unknown").fit().reliability
    resampled = reliability.bootstrap(0, 20_000)
    assert resampled.failures == 0
    blocks = resampled.estimates.reshape(20, 1000)
    error = max(np.quantile(blocks, 0.025, axis=1).std(ddof=1), 1.96 * blocks.std(axis=1).std(ddof=1))
    printed = {"normal": [0.5458, 0.9909], "percentile": [0.5345, 0.9681], "basic": [0.5686, 1]}
    for method, expected in printed.items():
        assert ends(resampled.interval(method)) == approx(expected, abs=4 * error), method
