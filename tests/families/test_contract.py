"""One contract for every family, the user's own included."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxrec as rec
from jaxrec.families.exponent import Exponent
from jaxrec.likelihood.overlap import log_odds_of_survival
from jaxrec.numerics.compilation import compiled_lightly
from tests.support import Logistic, WearOut, compilations, ends

FAMILIES = [
    (rec.Exponential(rate=2, loc=1), stats.expon(1, 0.5)),
    (rec.Rayleigh(scale=3), stats.rayleigh(0, 3 / math.sqrt(2))),
    (rec.Weibull(shape=3, scale=250), stats.weibull_min(3, 0, 250)),
    (rec.PowerHazard(rate=2, shape=3), stats.weibull_min(3, 0, 1.5 ** (1 / 3))),
    (rec.ParetoI(rate=2.5, scale=4), stats.pareto(2.5, 0, 4)),
    (rec.ParetoII(rate=1.5, scale=2, loc=10), stats.lomax(1.5, 10, 2)),
    (rec.ParetoIV(rate=1.5, shape=2, scale=4), stats.burr12(2, 1.5, 0, 4)),
    (rec.BurrXII(rate=1.5, shape=2), stats.burr12(2, 1.5)),
    (rec.Chen(rate=1, shape=0.7, scale=2), stats.exponpow(0.7, 0, 2)),
    (rec.Gompertz(rate=0.5, shape=2), stats.gompertz(0.25, 0, 0.5)),
    (rec.PowerFunction(rate=1.5, scale=10), stats.powerlaw(1.5, 0, 10)),
    (rec.ExponentiatedWeibull(rate=3, shape=2), stats.exponweib(3, 2)),
    (rec.InverseWeibull(shape=2, scale=3), stats.invweibull(2, 0, 3)),
    (rec.InverseChen(rate=2, shape=1.5), None),
    (rec.ExponentiatedInverseChen(rate=0.5, shape=1.5, multiplier=4), None),
    (rec.Normal(loc=5, scale=2), stats.norm(5, 2)),
    (rec.LogNormal(mu=1, sigma=0.5), stats.lognorm(0.5, 0, math.e)),
    (rec.Gumbel(loc=30, scale=2), stats.gumbel_r(30, 2)),
    (WearOut(rate=0.5, shape=0.8), None),
    (Logistic(loc=3, scale=2), stats.logistic(3, 2)),
]
PROBABILITIES = np.array([1e-6, 0.01, 0.2, 0.5, 0.8, 0.99, 1 - 1e-6])
FORMULAS = ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf")


@pytest.fixture(params=FAMILIES, ids=lambda entry: type(entry[0]).__name__, scope="module")
def entry(request):
    return request.param


@pytest.fixture(scope="module")
def values(entry):
    """Everything in one program, which compiles far faster than its operations one at a time."""

    def evaluate(law):
        x = law.ppf(PROBABILITIES)
        low, high = law.support
        # Next to a finite end other than 0, floats cannot resolve a far tail.
        far_low = jnp.where((low == 0) | jnp.isinf(low), 1e-100, 1e-6)
        far_high = jnp.where(jnp.isinf(high), 1e-100, 1e-6)
        outside = jnp.array([low - 1, high + 1])
        found = {name: getattr(law, name)(x) for name in (*FORMULAS, "hazard")} | {
            "x": x,
            "isf": law.isf(PROBABILITIES),
            "slope": jax.jvp(law.cdf, (x,), (jnp.ones_like(x),))[1],
            "far": jnp.array([law.cdf(law.ppf(far_low)) / far_low, law.sf(law.isf(far_high)) / far_high]),
            "outside": jnp.array([law.pdf(outside), law.cdf(outside), law.sf(outside)]),
            "ends": (law.ppf(np.array([0.0, 1.0])), jnp.array([low, high])),
            "uniform": law.cdf(law.sample(0, 2000)),
        }
        if isinstance(law, Exponent):
            found["derived"] = Exponent.log_slope(law, x), Exponent.inverse_baseline(law, law.log_baseline(x))
            found["written"] = law.log_slope(x), x
        return found

    return compiled_lightly(evaluate)(entry[0])


def test_the_table_holds_every_family():
    bases = {rec.Family, rec.ProportionalHazard, rec.ProportionalReversedHazard}
    exported = {item for item in vars(rec).values() if isinstance(item, type) and issubclass(item, rec.Family)}
    assert exported - bases <= {type(law) for law, _ in FAMILIES}


def test_against_scipy_or_the_formula(entry, values):
    law, twin = entry
    x = values["x"]
    if twin is None:
        cdf = 1 - np.exp(-0.5 * x * np.exp(0.8 * x)) if isinstance(law, WearOut) else np.exp(-2 * np.expm1(x**-1.5))
        assert_allclose(values["cdf"], cdf, rtol=1e-8)
        return
    assert_allclose(x, twin.ppf(PROBABILITIES), rtol=1e-8)
    assert_allclose(values["isf"], twin.isf(PROBABILITIES), rtol=1e-8)
    for name in FORMULAS:
        assert_allclose(values[name], getattr(twin, name)(x), rtol=1e-8, atol=1e-14, err_msg=name)


def test_density_is_the_slope_of_the_cdf(values):
    assert_allclose(values["pdf"], values["slope"], rtol=1e-8)
    assert_allclose(values["hazard"], values["pdf"] / values["sf"], rtol=1e-10)


def test_quantiles_round_trip_into_the_far_tails(values):
    assert_allclose(values["cdf"], PROBABILITIES, rtol=1e-8)
    assert_allclose(values["far"], 1, rtol=1e-7)


def test_beyond_the_support(values):
    assert values["outside"].tolist() == [[0, 0], [0, 1], [1, 0]]
    assert_allclose(*values["ends"])


def test_draws_follow_the_law(values):
    assert stats.kstest(values["uniform"], "uniform").pvalue > 1e-4


def test_written_formulas_match_the_derived_ones(entry, values):
    law = entry[0]
    if isinstance(law, Exponent):
        assert_allclose(values["written"], values["derived"], rtol=1e-8, atol=1e-8)
    other = first_parameter_moved(law)

    def both(strength, stress):
        closed = strength.log_odds_against(stress, True) if strength.has_odds(True) else None
        return closed, log_odds_of_survival(strength, stress)

    closed, integrated = compiled_lightly(both)(law, other)
    # The difference of two standard logistic variables has the cdf e^d (e^d - d - 1) / (e^d - 1)².
    d = -1.5
    cdf = math.exp(d) * (math.exp(d) - d - 1) / math.expm1(d) ** 2
    assert_allclose(integrated, math.log(cdf / (1 - cdf)) if closed is None else closed, rtol=1e-8)


def first_parameter_moved(law):
    name, value = next(iter(law.parameters.items()))
    return type(law)(**law.parameters | {name: 2 * value})


def unfitted(law):
    """The family with its default unknowns."""
    defaults = type(law)(**{name: 1 for name in law.parameters if name == "multiplier"}).parameters
    return type(law)(**{name: law.parameters[name] for name, value in defaults.items() if value is not None})


def test_fits(entry):
    """The fit beats SciPy's optimiser, `vmap` equals a loop, and new data or known values compile nothing."""
    law, twin = entry
    family = unfitted(law)
    uniform = (np.arange(30) + np.random.default_rng(1).uniform(0.1, 0.9, (3, 30))) / 30
    samples = np.asarray(jax.jit(lambda law: law.ppf(uniform))(law) if twin is None else twin.ppf(uniform))

    def fit(sample, family=family):
        return rec.Lifetime(rec.Sample(sample), family).fit()

    first = fit(samples[0])
    with compilations() as compiled:
        loop = [first, fit(samples[1]), fit(samples[2])]
        fit(samples[1][::2] * 1.01, jax.tree.map(lambda known: known * 1.01, family))
    assert not compiled
    batch = rec.batch(lambda sample: fit(sample).parameters)(samples)
    for name, found in batch.items():
        assert_allclose(found, [one.parameters[name] for one in loop], rtol=1e-7)

    model, best = rec.Lifetime(rec.Sample(samples[0]), family), np.array(list(first.parameters.values()))
    assert_allclose(model.log_likelihood(first.parameters), first.log_likelihood, rtol=1e-9)
    if twin is not None:
        assert_allclose(
            model.log_likelihood({name: law.parameters[name] for name in batch}), twin.logpdf(samples[0]).sum()
        )
    search = optimize.minimize(
        lambda logs: -max(model.log_likelihood(dict(zip(first.parameters, best * np.exp(logs), strict=True))), -1e9),
        np.full(len(best), -0.01),
        method="Nelder-Mead",
        options={"initial_simplex": np.vstack([np.zeros(len(best)), 0.05 * np.eye(len(best))]), "maxfev": 60},
    )
    assert -search.fun <= first.log_likelihood + 1e-8


CLOSED_UNDER_SCALING = [
    rec.Exponential(),
    rec.Rayleigh(),
    rec.Weibull(),
    rec.PowerHazard(),
    rec.ParetoI(),
    rec.ParetoII(),
    rec.ParetoIV(shape=1.5),
    rec.Gompertz(),
    rec.PowerFunction(),
    rec.InverseWeibull(),
    rec.InverseChen(shape=2, scale=None),
    rec.Normal(),
    rec.LogNormal(),
    rec.Gumbel(),
    WearOut(),
]


@pytest.mark.filterwarnings("ignore:The likelihood has no peak", "ignore:The interval may be too short")
@pytest.mark.parametrize("family", CLOSED_UNDER_SCALING, ids=lambda family: type(family).__name__)
def test_units_do_not_matter(family):
    strength, stress = np.array([1.2, 2.9, 3.4, 5.8, 9.5]), np.array([0.7, 1.1, 2.6, 3.1])
    reverse = isinstance(family, rec.ProportionalReversedHazard)

    def answer(factor):
        scheme, order = (rec.LowerRecords, -1) if reverse else (rec.UpperRecords, 1)
        data = {"strength": scheme(factor * strength[::order]), "stress": scheme(factor * stress[::order])}
        reliability = rec.StressStrength(**data, family=family).fit().reliability
        return [reliability.estimate, *ends(reliability.interval())]

    assert_allclose([answer(1e-12), answer(1e70)], [answer(1.0)] * 2, atol=1e-6)
