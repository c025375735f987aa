import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import integrate, stats

import jaxrec as rec
from tests.support import WearOut, assert_rate, ends, example, model_of

RECORDS = rec.UpperRecords([1, 2, 4])


def test_conjugate_summaries_against_scipy():
    posterior = rec.Lifetime(RECORDS, rec.Exponential()).posterior({"rate": dist.Gamma(2, 1)})
    rate, law = posterior.parameter("rate"), stats.gamma(5, 0, 1 / 5)
    assert posterior.method == "conjugate"
    assert [rate.mean, rate.variance, rate.median, rate.mode] == approx([1, 0.2, law.median(), 0.8], rel=1e-6)
    points = np.array([-1, 0.3, 1, 4])
    assert rate.pdf(points) == approx(law.pdf(points)) and rate.cdf(points) == approx(law.cdf(points))
    assert rate.estimate(rec.GeneralEntropy(2)) == approx(law.expect(lambda x: x**-2) ** -0.5)
    assert ends(rate.interval(side="lower")) == approx([law.ppf(0.05), np.inf])
    assert posterior.survival([0, 2]).mean == approx([1, (1 + 2 / 5) ** -5])
    assert posterior.density(2).mean == approx((1 + 2 / 5) ** -6)
    assert ends(posterior.predict_record()) == approx(4 + stats.lomax.ppf([0.025, 0.975], 5, 0, 5))
    with pytest.raises(rec.FitError, match="infinite"):
        posterior.parameter("rate", power=-5).mean  # noqa: B018


def test_the_shortest_interval_may_start_at_zero():
    rate = rec.Lifetime(rec.UpperRecords([2]), rec.Exponential()).posterior().parameter("rate")
    assert ends(rate.interval("hpd")) == approx([0, -np.log(0.05) / 2], abs=1e-6)


def test_quantities_without_a_mixture_use_the_lattice():
    model = model_of("power_hazard_unknown")
    posterior = model.posterior({"rate": dist.Gamma(2, 1), "shape": dist.Gamma(2, 1)})
    by_hand = posterior.quantity(lambda strength, stress: stress.rate / (strength.rate + stress.rate), link="logit")
    expected = example("power_hazard_unknown")["posteriors"][0]
    assert by_hand.mean == approx(expected["mean"], abs=1e-4)
    assert ends(by_hand.interval()) == approx(expected["equal_tailed"], abs=1e-3)
    assert by_hand.mode == approx(posterior.reliability.mode, abs=5e-3)


@pytest.mark.parametrize("size", [3, 3000])
def test_quadrature_finds_wide_and_sharp_posteriors(size):
    """Under the default prior the shape of Weibull records has a gamma posterior."""
    values = 1e9 * np.random.default_rng(0).exponential(size=size).cumsum() ** (1 / 40)
    shape = rec.Lifetime(rec.UpperRecords(values), rec.Weibull()).posterior().parameter("shape")
    law = stats.gamma(size, 0, 1 / np.log(values[-1] / values).sum())
    assert [shape.mean, *ends(shape.interval())] == approx([law.mean(), *law.ppf([0.025, 0.975])], rel=1e-4)


def test_priors_of_any_kind_and_bounded_ones():
    model = rec.Lifetime(RECORDS, rec.Exponential())
    for prior, twin in ((dist.LogNormal(0, 0.5), stats.lognorm(0.5)), (dist.Uniform(0.2, 1), stats.uniform(0.2, 0.8))):
        moments = [twin.expect(lambda rate, power=power: rate**power * np.exp(-4 * rate)) for power in (3, 4)]
        posterior = model.posterior({"rate": prior})
        assert posterior.method == "quadrature"
        assert posterior.parameter("rate").mean == approx(moments[1] / moments[0], rel=1e-5)


def test_a_normal_sample_has_students_posterior():
    sample = np.array([9.1, 10.4, 9.8, 11.2, 10.1, 9.5, 10.9, 10.0])
    loc = rec.Lifetime(rec.Sample(sample), rec.Normal()).posterior().parameter("loc")
    assert ends(loc.interval()) == approx(stats.t.interval(0.95, 7, sample.mean(), stats.sem(sample)), abs=1e-3)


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
def test_simulation_based_calibration_on_a_user_family(method, runs):
    from scipy.special import lambertw

    generator = np.random.default_rng(0)
    rates, shapes = generator.gamma(3, 1 / 2, (2, runs, 1)), generator.gamma(4, 1 / 4, (runs, 1))
    x, y = lambertw(shapes * generator.exponential(size=(2, runs, 4)).cumsum(axis=-1) / rates).real / shapes

    def interval(x, y, seed):
        model = rec.StressStrength(strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=WearOut())
        return model.posterior(PRIOR, method, key=seed, draws=500, warmup=200, chains=1).reliability.interval(level=0.9)

    found = rec.batch(interval, chunk=16)(x, y, np.arange(runs))
    assert_rate(found.contains((rates[1] / rates.sum(axis=0))[:, 0]), 0.9)


def test_the_other_routes_batch_on_a_user_family():
    def means(x):
        model = rec.Lifetime(rec.UpperRecords(x), WearOut(shape=1))
        return [
            model.posterior(None, method).survival(0.1).mean for method in ("conjugate", "lindley_mode", "lindley_mle")
        ]

    x = np.linspace(0.05, [1.5, 2.0], 12).T
    exact = (1 + 0.1 * np.exp(0.1) / (x[:, -1] * np.exp(x[:, -1]))) ** -12
    conjugate, *lindley = rec.batch(means)(x)
    assert conjugate == approx(exact) and np.array(lindley) == approx(np.array([exact] * 2), abs=2e-3)


def test_lindley_with_an_unknown_shape_is_close_to_quadrature():
    model = model_of("inverse_chen_complete_samples")
    assert model.posterior(method="lindley_mle").reliability.mean == approx(
        model.posterior().reliability.mean, abs=1e-3
    )
    with pytest.raises(rec.DataError, match="only expectations"):
        model.posterior(method="lindley_mle").reliability.interval()


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (model_of("pareto2_unknown"), "scale"),
        (rec.Lifetime(rec.UpperRecords([1, 1.9, 2.2, 2.3]), rec.Gompertz()), "shape"),
        (rec.Lifetime(rec.LowerRecords([0.9, 0.6, 0.5]), rec.ExponentiatedWeibull()), "shape"),
        (rec.Lifetime(rec.Sample([1, 2], censored=[1, 1]), rec.Exponential()), "rate"),
        (rec.Lifetime(rec.Sample([3, 4, 4.5, 5, 6, 8]), rec.Weibull(loc=None)), "shape"),
    ],
)
def test_an_improper_posterior_is_refused_by_name(model, name):
    with pytest.raises(rec.FitError, match=f"improper.*{name}"):
        model.posterior()


def test_an_improper_posterior_under_a_trace_has_a_status():
    def summary(values):
        posterior = rec.Lifetime(rec.UpperRecords(values), rec.ParetoII()).posterior()
        return posterior.status, posterior.survival(1).mean

    status, mean = jax.jit(summary)(np.array([1.0, 2, 4]))
    assert status == "improper" and np.isnan(mean)


def test_no_failures_need_only_a_proper_prior():
    posterior = rec.Lifetime(rec.Sample([1, 2], censored=[1, 1]), rec.Exponential()).posterior(
        {"rate": dist.Gamma(0.5, 1)}
    )
    assert ends(posterior.parameter("rate").interval()) == approx(stats.gamma.ppf([0.025, 0.975], 0.5) / 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"scale": dist.Gamma(1, 1)}}, "no such unknown.*rate"),
        ({"prior": {"rate": dist.Normal(1, 1)}}, "wrong support"),
        ({"prior": {"rate": dist.Poisson(1)}}, "continuous"),
        ({"prior": {"rate": (2, 1)}}, "NumPyro distribution"),
        ({"prior": dist.Gamma(1, 1)}, "maps parameter names"),
        ({"method": "conjugate"}, "Valid methods: quadrature, nuts"),
    ],
)
def test_bad_priors_and_routes_are_refused(options, message):
    with pytest.raises(rec.DataError, match=message):
        rec.Lifetime(RECORDS, rec.Weibull()).posterior(**options)


def test_the_numpyro_model_has_the_posterior_density():
    from numpyro.infer.util import log_density

    model = rec.Lifetime(RECORDS, rec.Exponential()).numpyro_model({"rate": dist.Gamma(2, 1)})

    def at(z):
        height, trace = log_density(model, (), {}, {"coordinates": z})
        return height, trace["rate"]["value"]

    grid = np.linspace(-12, 6, 200)
    heights, rates = rec.batch(at)(grid[:, None])
    assert integrate.trapezoid(np.exp(heights) * rates) / integrate.trapezoid(np.exp(heights)) == approx(1)


def test_sensitivity_equals_a_loop():
    model = model_of("power_function_known_scale")

    def prior(a, b):
        return {"strength.rate": dist.Gamma(a, b), "stress.rate": dist.Gamma(2, 1)}

    result = model.sensitivity(prior, {"b": [1, 2, 3], "a": [1, 2]})
    loop = np.array([[model.posterior(prior(a, b)).reliability.mean for a in (1, 2)] for b in (1, 2, 3)])
    assert result.estimates == approx(loop)
    assert result.index("b") == approx(loop.min(axis=0) / loop.max(axis=0))
    assert result.to_frame().iloc[1].tolist() == approx([1, 2, loop[0, 1]])
