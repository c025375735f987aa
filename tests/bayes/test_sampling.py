import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import integrate

import jaxrec as rec
from tests.support import WearOut, assert_rate, example, model_of

RECORDS = rec.UpperRecords([1, 2, 4])


@pytest.mark.parametrize("method", ["nuts", "gibbs"])
def test_samplers_mix_on_the_steel_records(method):
    posterior = model_of("inverse_chen_unknown").posterior(method=method)
    row = posterior.diagnostics().loc["reliability"]
    assert row.ess > 0.1 * posterior.draws["reliability"].size and row.r_hat < 1.01
    assert posterior.reliability.mean == approx(
        example("inverse_chen_unknown")["posteriors"][1]["mean"], abs=4 * row.mc_se
    )
    assert all(
        word in str(posterior) for word in ("R-hat", "effective sample size", "divergences", "Monte Carlo error")
    )
    assert posterior.to_arviz().posterior["shape"].shape == (4, 2000)


@pytest.mark.filterwarnings("ignore:The sampler may not be reliable. . draws diverged")
@pytest.mark.parametrize("method", ["nuts", "gibbs"])
@pytest.mark.parametrize("name", ["pareto2_unknown", "power_function_unknown_scale"])
@pytest.mark.slow
def test_samplers_agree_with_the_reference(name, method):
    expected = example(name)["posteriors"][0]
    prior = {parameter: dist.Gamma(*values) for parameter, values in expected["prior"].items()}
    posterior = model_of(name).posterior(prior, method, draws=4000)
    row = posterior.diagnostics().loc["reliability"]
    assert posterior.reliability.mean == approx(expected["mean"], abs=4 * row.mc_se)
    below = np.mean(posterior.draws["reliability"][..., None] < expected["equal_tailed"], axis=(0, 1))
    assert below == approx([0.025, 0.975], abs=5 * np.sqrt(0.025 / row.ess))


def test_bad_sampling_is_warned_about():
    with pytest.warns(rec.JaxrecWarning, match="effective sample size is only"):
        model_of("inverse_chen_unknown").posterior(method="gibbs", draws=20, warmup=5)


PRIOR = {"rate": dist.Gamma(3, 2), "shape": dist.Gamma(4, 4)}


@pytest.mark.parametrize(("method", "runs"), [("quadrature", 2000), ("gibbs", 600), ("nuts", 400)])
@pytest.mark.slow
@pytest.mark.exhaustive
def test_simulation_based_calibration_on_a_user_family(method, runs):
    from scipy.special import lambertw

    generator = np.random.default_rng(0)
    rates, shapes = generator.gamma(3, 1 / 2, (2, runs, 1)), generator.gamma(4, 1 / 4, (runs, 1))
    x, y = lambertw(shapes * generator.exponential(size=(2, runs, 4)).cumsum(axis=-1) / rates).real / shapes

    def interval(x, y, seed):
        model = rec.StressStrength(
            strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=WearOut(), shared="shape"
        )
        return model.posterior(PRIOR, method, key=seed, draws=500, warmup=200, chains=1).reliability.interval(level=0.9)

    found = rec.batch(interval, chunk=16)(x, y, np.arange(runs))
    assert_rate(found.contains((rates[1] / rates.sum(axis=0))[:, 0]), 0.9)


def test_the_numpyro_model_has_the_posterior_density():
    from numpyro.infer.util import log_density

    model = rec.Lifetime(RECORDS, rec.Exponential()).numpyro_model({"rate": dist.Gamma(2, 1)})

    def at(z):
        height, trace = log_density(model, (), {}, {"coordinates": z})
        return height, trace["rate"]["value"]

    grid = np.linspace(-12, 6, 200)
    heights, rates = rec.batch(at)(grid[:, None])
    assert integrate.trapezoid(np.exp(heights) * rates) / integrate.trapezoid(np.exp(heights)) == approx(1)


@pytest.mark.filterwarnings("ignore:The sampler may not be reliable")
@pytest.mark.slow
def test_arviz_takes_a_term_with_a_slash():
    data = rec.Sample([9, 7, 8, 3, 4, 2], covariates={"volts": [1, 1, 1, 2, 2, 2]})
    model = rec.Lifetime(data, rec.Exponential(rate=rec.Formula("I(1/volts)")))
    priors = {name: dist.Normal(0, 5) for name in model.fit().parameters}
    found = model.posterior(priors, key=0, draws=50, warmup=50, chains=1).to_arviz()
    assert [name for name in found.posterior.data_vars if "÷" in name]
