"""One contract for every family, the user's own included."""

from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import jaxrec as rec
from experiments.simulation import as_published
from jaxrec.families.traits import Traits
from jaxrec.likelihood.comparisons import Reliability
from jaxrec.likelihood.mean import mean_of
from jaxrec.likelihood.overlap import log_odds_of_survival
from jaxrec.numerics.compilation import compiled_lightly
from tests.families.twins import FAMILIES, unfitted
from tests.support import WearOut, compilations, ends

PROBABILITIES = np.array([1e-6, 0.01, 0.2, 0.5, 0.8, 0.99, 1 - 1e-6])
FORMULAS = ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf")


@pytest.fixture(params=FAMILIES, ids=lambda entry: type(entry[0]).__name__, scope="module")
def entry(request):
    return request.param


@pytest.fixture(scope="module")
def twin(entry):
    return entry[1](**entry[0].parameters)


@pytest.fixture(scope="module")
def values(entry):
    """Everything in one program, which compiles far faster than its operations one at a time."""

    def evaluate(law, other):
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
            "mean": mean_of(law)[0],
            "draws": law.sample(0, 2000),
            "odds": [Reliability(True).linked((law, other)), log_odds_of_survival((law, other))],
        }
        return found

    return compiled_lightly(evaluate)(entry[0], first_parameter_moved(entry[0]))


def test_the_table_holds_every_family():
    bases = {rec.Family, rec.ProportionalHazard, rec.ProportionalReversedHazard}
    exported = {item for item in vars(rec).values() if isinstance(item, type) and issubclass(item, rec.Family)}
    # A defective law has no finite mean and no upper quantiles, so `test_defective.py` has its contract.
    # Competing causes cannot be fitted without theirs, and `test_competing.py` has that one.
    assert exported - bases - {rec.Defective, rec.Competing} <= {type(law) for law, _ in FAMILIES}


def test_against_scipy(twin, values):
    x = values["x"]
    assert_allclose(x, twin.ppf(PROBABILITIES), rtol=1e-8)
    assert_allclose(values["isf"], twin.isf(PROBABILITIES), rtol=1e-8)
    for name in FORMULAS:
        assert_allclose(values[name], getattr(twin, name)(x), rtol=1e-8, atol=1e-14, err_msg=name)
    assert_allclose(values["hazard"], twin.pdf(x) / twin.sf(x), rtol=1e-8)


def test_the_cdf_differentiates_to_the_density(twin, values):
    assert_allclose(values["slope"], twin.pdf(values["x"]), rtol=1e-8)


def test_quantiles_round_trip_into_the_far_tails(values):
    assert_allclose(values["far"], 1, rtol=1e-7)


def test_the_support_and_beyond(twin, values):
    assert values["outside"].tolist() == [[0, 0], [0, 1], [1, 0]]
    assert_allclose(values["ends"], [twin.support()] * 2)


def test_draws_follow_the_law(twin, values):
    assert stats.kstest(values["draws"], twin.cdf).pvalue > 1e-4


def test_reliability_in_closed_form_and_as_an_integral(entry, twin, values):
    stress = entry[1](**first_parameter_moved(entry[0]).parameters)
    # In panels of the stress's log odds, so that a tiny R keeps its digits.
    ends, (nodes, weights) = stress.ppf(special.expit(np.linspace(-60, 34, 601))), special.roots_legendre(30)
    halves = np.diff(ends)[:, None] / 2
    x = ends[:-1, None] + halves * (1 + nodes)
    expected = np.sum(halves * weights * twin.sf(x) * np.where(halves > 0, stress.pdf(x), 0))
    assert_allclose(values["odds"], special.logit(expected), rtol=1e-8)


def first_parameter_moved(law):
    if isinstance(law, rec.Mixture):
        return rec.Mixture(first_parameter_moved(law.first), law.second, weight=law.weight)
    return type(law)(**law.parameters | {Traits(law).leading_name: 2 * law.parameters[Traits(law).leading_name]})


def test_the_mean(twin, values):
    low, high = twin.support()
    ends = [low, *twin.ppf([0.01, 0.2, 0.5, 0.8, 0.99]), high]
    parts = (integrate.quad(lambda x: x * twin.pdf(x), *pair, epsabs=0, epsrel=1e-9)[0] for pair in pairwise(ends))
    with np.errstate(all="ignore"):
        assert_allclose(values["mean"], sum(parts), rtol=1e-7)


@pytest.mark.slow
def test_fits(entry, twin):
    """The fit is the peak of SciPy's likelihood, `vmap` equals a loop, and new data or known values compile nothing."""
    law, twin_of = entry
    family = unfitted(law)
    uniform = (np.arange(30) + np.random.default_rng(1).uniform(0.1, 0.9, (3, 30))) / 30
    samples = twin.ppf(uniform)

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

    def height(parameters):
        return twin_of(**law.parameters | parameters).logpdf(samples[0]).sum()

    best, truth = first.parameters, {name: law.parameters[name] for name in batch}
    assert_allclose(first.log_likelihood, height(best), rtol=1e-9)
    assert_allclose(rec.Lifetime(rec.Sample(samples[0]), family).log_likelihood(truth), height(truth))
    moved = [height(best | {name: best[name] * factor}) for name in best for factor in (1 - 1e-5, 1 + 1e-5)]
    assert max(moved) < height(best)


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
    rec.GumbelMin(),
    rec.Gamma(),
    rec.LogLogistic(),
    rec.GEV(shape=0.2),
    WearOut(),
]


@pytest.mark.filterwarnings("ignore:The likelihood has no peak")
@pytest.mark.parametrize("family", CLOSED_UNDER_SCALING, ids=lambda family: type(family).__name__)
@pytest.mark.slow
def test_units_do_not_matter(family):
    strength, stress = np.array([1.2, 2.9, 3.4, 5.8, 9.5]), np.array([0.7, 1.1, 2.6, 3.1])
    reverse = isinstance(family, rec.ProportionalReversedHazard)

    def answer(factor):
        scheme, order = (rec.LowerRecords, -1) if reverse else (rec.UpperRecords, 1)
        data = {"strength": scheme(factor * strength[::order]), "stress": scheme(factor * stress[::order])}
        reliability = rec.StressStrength(**data, **as_published(family)).fit().reliability
        return [reliability.estimate, *ends(reliability.interval())]

    assert_allclose([answer(1e-12), answer(1e70)], [answer(1.0)] * 2, atol=1e-6)
