"""Each copula's density, simulator, tau and R, against the textbook's formulas in NumPy and in mpmath."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import jaxrec as rec
from experiments.copulas import COPULAS

# Next to independence, moderate, and at a Kendall's tau of 0.9 or at the ends of the range.
THETAS = {
    "gaussian": [1e-6, -0.5, 0.98769, -0.98769],
    "clayton": [1e-6, 1.5, 18],
    "gumbel": [1 + 1e-6, 1.7, 10],
    "frank": [1e-6, -4, 38.281, -38.281],
    "fgm": [1e-6, -1, 1],
}
CASES = [(name, theta) for name, own in THETAS.items() for theta in own]
INDEPENDENT = {"gaussian": 0, "clayton": 0, "gumbel": 1, "frank": 0, "fgm": 0}
STRESS = rec.LogNormal(mu=4, sigma=0.3)


@pytest.mark.parametrize(("name", "theta"), CASES)
def test_density(name, theta):
    u, v = np.meshgrid(*[[1e-4, 0.03, 0.3, 0.5, 0.55, 0.9, 0.999]] * 2)
    np.testing.assert_allclose(rec.Copula(name, theta).pdf(u, v), COPULAS[name].density(u, v, theta), 1e-8, 1e-290)


@pytest.mark.parametrize(("name", "theta"), CASES)
def test_simulator_and_tau(name, theta):
    copula, size = rec.Copula(name, theta), 20_000
    ours, theirs = copula.sample(0, size), COPULAS[name].draw(np.random.default_rng(0), (size,), theta)
    for statistic in (np.add, np.subtract, np.minimum, np.maximum):
        assert stats.ks_2samp(statistic(*ours), statistic(*theirs)).pvalue > 1e-4
    assert stats.kstest(COPULAS[name].conditional(*ours, theta), "uniform").pvalue > 1e-4
    assert stats.kendalltau(*theirs).statistic == pytest.approx(copula.kendall_tau, abs=0.02)


def test_franks_tau_is_the_debye_integral():
    thetas = np.array([-38.281, 0.01, 3, 300])
    wanted = [1 + 4 * (mp.quad(lambda t: t / mp.expm1(t), np.linspace(0, one, 9)) / one - 1) / one for one in thetas]
    np.testing.assert_allclose(rec.Copula("frank", thetas).kendall_tau, np.array(wanted, float), 1e-8)


@pytest.mark.parametrize(("name", "theta"), CASES)
def test_reliability(name, theta):
    v = special.expit(odds := np.linspace(-30, 30, 60_001))
    for shape, scale in ((5, 100), (30, 60), (1.2, 30)):
        u = np.minimum(stats.weibull_min.cdf(stats.lognorm.ppf(v, 0.3, 0, np.exp(4)), shape, 0, scale), 1 - 1e-16)
        with np.errstate(all="ignore"):
            wanted = COPULAS[name].conditional(u, v, theta) @ (v * (1 - v)) * (odds[1] - odds[0])
        laws = {"strength": rec.Weibull(shape=shape, scale=scale), "stress": STRESS, "copula": rec.Copula(name, theta)}
        assert rec.failure_probability(**laws) == pytest.approx(wanted, rel=1e-7)
        assert rec.reliability(**laws) == pytest.approx(1 - wanted, rel=1e-7)


@pytest.mark.parametrize("name", THETAS)
def test_independence_is_a_member(name):
    laws = {"strength": rec.Weibull(shape=9, scale=900), "stress": STRESS}
    found = rec.failure_probability(**laws, copula=rec.Copula(name, INDEPENDENT[name]))
    assert found == pytest.approx(rec.failure_probability(**laws), rel=1e-9, abs=0)


@pytest.mark.parametrize("theta", [-0.99, 0.3, 0.98769])
@pytest.mark.parametrize("score", [-20, 0.5, 9, 20])
def test_two_normals_keep_their_digits(theta, score):
    spread = np.sqrt(1 + 1.3**2 - 2 * 1.3 * theta)
    laws = {"strength": rec.Normal(loc=score * spread, scale=1.3), "stress": rec.Normal(loc=0, scale=1)}
    found = (one(**laws, copula=rec.Copula("gaussian", theta)) for one in (rec.reliability, rec.failure_probability))
    np.testing.assert_allclose(list(found), special.ndtr([score, -score]), 1e-8)


IN_MPMATH = {
    "clayton": lambda u, v, t: (1 + (v / u) ** t - v**t) ** (-1 - 1 / t),
    "gumbel": lambda u, v, t: (
        mp.exp(-(s := ((-mp.log(u)) ** t + (-mp.log(v)) ** t) ** (1 / t))) / v * (-mp.log(v) / s) ** (t - 1)
    ),
    "frank": lambda u, v, t: mp.exp(-t * v) * mp.expm1(-t * u) / (mp.expm1(-t) + mp.expm1(-t * u) * mp.expm1(-t * v)),
    "fgm": lambda u, v, t: u * (1 + t * (1 - u) * (1 - 2 * v)),
}


@pytest.mark.parametrize(("name", "theta"), [("clayton", 2), ("gumbel", 3), ("frank", 38), ("fgm", 1)])
def test_far_tails_keep_their_digits(name, theta):
    with mp.workdps(120):
        loads = [mp.mpf(step) / 16 for step in range(-256, 257)]
        terms = (IN_MPMATH[name](mp.ncdf((y - 12) / 1.5), mp.ncdf(y), mp.mpf(theta)) * mp.npdf(y) for y in loads)
        wanted = float(mp.fsum(terms) / 16)
    copula, one, other = rec.Copula(name, theta), rec.Normal(loc=12, scale=1.5), rec.Normal(loc=0, scale=1)
    assert wanted < 1e-13
    assert rec.failure_probability(strength=one, stress=other, copula=copula) == pytest.approx(wanted, rel=1e-7, abs=0)
    # These copulas are symmetric, so the roles can be exchanged.
    assert rec.reliability(strength=other, stress=one, copula=copula) == pytest.approx(wanted, rel=1e-7, abs=0)


def test_typed_bounded_and_mixed_laws():
    Kumaraswamy = rec.family(cdf=lambda x, a, b: 1 - (1 - x**a) ** b, support=(0, 1))
    mixed = rec.Mixture(rec.Weibull(shape=3, scale=0.3), rec.Weibull(shape=8, scale=0.7), weight=0.6)
    u, v = COPULAS["clayton"].draw(np.random.default_rng(0), (400_000,), 6)
    for laws in ((Kumaraswamy(a=3, b=2), mixed), (rec.Weibull(shape=2, scale=0.3, loc=0.3), Kumaraswamy(a=2, b=2))):
        found = rec.reliability(strength=laws[0], stress=laws[1], copula=rec.Copula("clayton", 6))
        grid = np.linspace(1e-6, 1 - 1e-9, 20_001)
        assert found == pytest.approx(np.mean(u > np.interp(v, laws[1].cdf(grid), laws[0].cdf(grid))), abs=0.003)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rec.Copula("t"), "Choose from: gaussian"),
        (lambda: rec.Copula("gaussian", 1), r"\(-1, 1\)"),
        (lambda: rec.Copula("gumbel", 0.5), r"\[1, inf\)"),
        (lambda: rec.Copula("frank", np.nan), "must lie"),
        (lambda: rec.Copula("fgm", 1).pdf(0, 0.5), "strictly between"),
        (lambda: rec.reliability(strength=STRESS, stress=STRESS, copula="frank"), "needs its parameter"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(rec.DataError, match=message):
        call()
