"""The quick pass gives what the careful search does, by every route, and both take the likelier of two branches."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import jaxrec as rec
from experiments.literature import LAWS
from experiments.simulation import as_published
from jaxrec.numerics.compilation import compiled
from jaxrec.numerics.passes import Effort, attempt
from tests.support import arrivals, ends

pytestmark = pytest.mark.filterwarnings("ignore:The likelihood has no peak")


def two_weibulls(x, y):
    sides = {"strength": rec.UpperRecords(x), "stress": rec.UpperRecords(y)}
    return rec.StressStrength(**sides, family=(rec.Weibull(), rec.Weibull())).fit()


def with_full_effort(function):
    return compiled(lambda *arguments: attempt(function, Effort.FULL, *arguments)[0])


def limits(fit, *options):
    found = fit.reliability.interval(*options)
    return jnp.array([found.low, found.high])


def test_plain_calls_agree_with_the_careful_search():
    careful = with_full_effort(lambda x, y: limits(two_weibulls(x, y)))
    for x, y in zip(*(arrivals(0, 12, 4) ** np.array([[[0.25]], [[0.7]]])), strict=True):
        assert limits(two_weibulls(2 * x, y)) == approx(careful(2 * x, y), abs=1e-5)


def test_a_test_rejects_just_at_the_limits():
    reliability = two_weibulls([1.9, 2.4, 2.6, 3.1], [0.4, 1.2, 1.5, 2.7]).reliability
    assert reliability.test(ends(reliability.interval())).pvalue == approx(0.05, abs=1e-6)
    # Here r* is 0 / 0, which the quick pass leaves to the careful one.
    assert 0.5 < reliability.test(reliability.estimate).pvalue <= 1


def branches(x, y, fit, reliability):
    """The signed root on the branch where the strength is widened, and on that where the stress is, by SciPy."""
    t = np.linspace(-30, 4, 700)
    weights = np.exp(t - np.exp(t)) * (t[1] - t[0])

    def log_likelihood(values, log_scale, shape):
        z = shape * (np.log(values) - log_scale)
        return np.sum(np.log(shape / values) + z) - np.exp(z[-1])

    def loss(at):
        shapes = np.exp(at[:2])

        def excess(log_scale):
            return (
                weights @ np.exp(-np.exp(np.minimum(shapes[0] * (at[2] + t / shapes[1] - log_scale), 50))) - reliability
            )

        return -log_likelihood(x, optimize.brentq(excess, -80, 80), shapes[0]) - log_likelihood(y, at[2], shapes[1])

    peak = np.log([fit.strength.shape, fit.stress.shape, fit.stress.scale])
    found = [optimize.minimize(loss, peak + move, method="Nelder-Mead") for move in ([-1.5, 0, 0], [0, -1.5, 0])]
    return np.sqrt(2 * (fit.log_likelihood + np.array([one.fun for one in found])))


def test_the_likelier_branch_is_taken():
    x, y = np.array([2.3586, 2.4295, 2.6333]), np.array([0.4856, 0.4985, 0.9738])
    fit = two_weibulls(x, y)
    for low, _ in (
        limits(fit, "profile", 0.99),
        with_full_effort(lambda x, y: limits(two_weibulls(x, y), "profile", 0.99))(x, y),
    ):
        roots = branches(x, y, fit, low)
        assert roots.min() == approx(2.5758, abs=1e-3) and roots.max() > 2.7


def test_a_population_that_adds_nothing_to_the_standard_error_can_have_the_likelier_branch():
    """The limit is from r* on the higher of two maxima, by SciPy. On the other it is 0.86."""
    strength, stress = [21.08656979, 23.13934398, 23.17870254], [13.3065128, 14.21071076, 15.46547226]
    families = rec.LogNormal(), rec.Gumbel()
    model = rec.StressStrength(strength=rec.UpperRecords(strength), stress=rec.UpperRecords(stress), family=families)
    assert model.fit().reliability.interval().low == approx(0.6274, abs=1e-4)


def test_the_careful_search_does_not_turn_to_the_nearer_branch():
    """By SciPy, the likelihood falls by 3.46 and 4.54 on the two branches at this limit. The lower one gives 0.51."""

    def found(x, y):
        sides = {"strength": rec.UpperRecords(x), "stress": rec.UpperRecords(y)}
        return limits(rec.StressStrength(**sides, family=(rec.Weibull(), rec.Normal())).fit())[1]

    x, y = np.array([0.08296953, 0.29353807, 1.62990903]), np.array([1.79324355, 2.78227002, 2.85343969])
    assert with_full_effort(found)(x, y) == approx(0.8174, abs=1e-4)


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["power Lindley", "Nadarajah-Haghighi"])
def test_a_batch_agrees_with_a_bare_jit(name):
    """Among these data sets are some that need the careful pass, and some whose fit lies on a plateau."""
    law = next(law for law in LAWS if law.name == name)
    family, (x, y) = law.family(), (own[:, :4] for own in law.draws(rec.UpperRecords, 300.0, 0, (24,)))

    def one(x, y):
        fit = rec.StressStrength(
            strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), **as_published(family())
        ).fit()
        return jnp.append(limits(fit), fit.reliability.estimate)

    bare = jax.jit(one)
    assert rec.batch(one)(x, y) == approx(np.array(list(map(bare, x, y))), abs=1e-4)
