"""Intervals where an end of the support is estimated: against closed forms, draws of the pivots, and brute force."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import jaxrec as rec
from tests.support import ends

TAILS = [0.025, 0.975]
X, Y = np.array([3.1, 3.4, 4.2, 5.0, 7.7]), np.array([1.2, 1.9, 2.1, 3.3])
BOLTS = np.array([117, 135, 135, 162, 162, 171, 189, 189, 198, 225.0])
SHIFTED = rec.Exponential(loc=None)


def draws(values, units, total, seed):
    """The rate and loc of an exponential, solved from draws of their two pivots."""
    generator = np.random.default_rng(seed)
    rate = generator.gamma(len(values) - 1, size=400_000) / total
    return rate, values[0] - generator.exponential(size=len(rate)) / (units * rate)


def test_a_threshold_has_its_f_interval_and_the_default_holds_its_estimate():
    loc = rec.Lifetime(rec.Sample(X), SHIFTED).fit().parameter("loc")
    expected = X[0] - stats.f.isf(TAILS, 2, 8) * np.sum(X - X[0]) / (5 * 4)
    assert X[0] - ends(loc.interval("pivotal")) == approx(X[0] - expected, rel=0.01)
    assert ends(loc.interval()) == approx([loc.interval("pivotal").low, X[0]])
    assert loc.test(expected[0], "greater").pvalue == approx(0.025, abs=3e-4)
    assert loc.test((expected[1] + X[0]) / 2).pvalue > 0.05
    with pytest.raises(rec.DataError, match="resolves tails"):
        loc.interval(level=1 - 1e-8)


def test_a_threshold_alone_has_an_interval():
    scale = rec.Lifetime(rec.Sample(X), rec.PowerFunction(rate=1)).fit().parameter("scale")
    assert ends(scale.interval()) == approx([7.7, 7.7 / 0.025**0.2], rel=1e-3)


@pytest.mark.parametrize(
    ("data", "units", "total"),
    [(rec.Sample(X), 5, np.sum(X - X[0])), (rec.UpperRecords(X, k=2), 2, 2 * np.ptp(X))],
    ids=["sample", "2-records"],
)
def test_survival_below_the_threshold_against_draws_of_the_pivots(data, units, total):
    rate, loc = draws(X, units, total, 0)
    interval = rec.Lifetime(data, SHIFTED).fit().survival(2.8).interval()
    assert interval.method == "pivotal" and interval.high == 1
    assert np.mean(np.exp(-rate * (2.8 - loc)) < interval.low) == approx(0.025, abs=1e-3)


@pytest.mark.parametrize(
    ("family", "scale"), [(SHIFTED, np.asarray), (rec.ParetoI(), np.exp)], ids=["closed", "integral"]
)
def test_two_thresholds_against_draws_of_the_pivots(family, scale):
    (strong, start), (loaded, origin) = draws(X, 1, np.ptp(X), 0), draws(Y, 1, np.ptp(Y), 1)
    gap, share = start - origin, loaded / (strong + loaded)
    drawn = np.where(gap > 0, 1 - (1 - share) * np.exp(-loaded * abs(gap)), share * np.exp(-strong * abs(gap)))
    data = {"strength": rec.UpperRecords(scale(X)), "stress": rec.UpperRecords(scale(Y))}
    interval = rec.StressStrength(**data, family=(family, family)).fit().reliability.interval()
    assert np.mean(drawn[:, None] < ends(interval), axis=0) == approx(TAILS, abs=2e-3)


def three_parameter_region(values, top):
    """Every loc, shape of at least 1 and log rate on the rim of the 95% likelihood region, on a fine grid."""
    gaps = np.ptp(values) * np.exp(np.linspace(-14, 11, 500))[:, None]
    shapes = np.maximum(1, np.exp(np.linspace(-2.5, 2.5, 700)) * (1 + 1.5 * gaps / values.std()))
    logs, size = np.log(values - values.min() + gaps)[:, None, :], len(values)
    log_total = special.logsumexp(shapes[..., None] * logs, axis=-1)
    profile = size * (np.log(size * shapes) - log_total - 1) + (shapes - 1) * logs.sum(axis=-1)
    room = (profile - top + stats.chi2.ppf(0.95, 1) / 2) / size
    inside = room > 0
    ratios = np.array([-special.lambertw(-np.exp(-1 - room[inside]), branch).real for branch in (0, -1)])
    return (values.min() - gaps + 0 * shapes)[inside], shapes[inside], np.log(size * ratios) - log_total[inside]


@pytest.mark.filterwarnings("ignore:The likelihood has no peak")
@pytest.mark.parametrize(
    "values",
    [
        BOLTS,
        [107.0, 108, 118, 121, 127, 133, 137, 145, 150, 162, 163, 166, 170, 190, 192],
        [110.0, 148, 160, 171, 178, 183, 186, 190, 193, 199],
    ],
    ids=["peak", "reaches shape 1", "at the Gumbel limit"],
)
def test_the_profile_over_a_free_loc_against_brute_force(values):
    fit = rec.Lifetime(rec.Sample(values), rec.Weibull(loc=None)).fit()
    loc, shape, log_rate = three_parameter_region(np.array(values), fit.log_likelihood)
    quantiles = loc + np.exp((np.log(-np.log(0.9)) - log_rate) / shape)
    assert ends(fit.quantile(0.1).interval("profile")) == approx([quantiles.min(), quantiles.max()], rel=1e-3)
    survivals = np.exp(-np.exp(log_rate + shape * np.log(np.maximum(100 - loc, 1e-300))))
    assert ends(fit.survival(100.0).interval("profile")) == approx([survivals.min(), survivals.max()], abs=1e-3)


def test_the_three_parameter_default_warns_inverts_to_its_test_and_keeps_its_numbers():
    def b10(values):
        return rec.Lifetime(rec.Sample(values), rec.Weibull(loc=None)).fit().quantile(0.1)

    with pytest.warns(rec.JaxrecWarning, match=r"too short.*coverage\(\).*give loc a value"):
        found = [ends(b10(unit * order).interval()) / unit for unit in (1, 1e-9, 1e9) for order in (BOLTS, BOLTS[::-1])]
    np.testing.assert_allclose(found, [found[0]] * 6, rtol=1e-6)
    assert b10(BOLTS).test(found[0][1], "less").pvalue == approx(0.025, abs=1e-5)


def test_methods_that_cannot_see_a_threshold_are_joined_with_the_profile_or_warn():
    survival = rec.Lifetime(rec.Sample(X), SHIFTED).fit().survival(2.9)
    total = np.sum(X - X[0])

    def fall(lost):
        # With S(2.9) = exp(-lost), the exposure is 5 lost + rate × (total + 5 × 0.2).
        return 5 * lost + 5 * np.log((total + 1) / total) - stats.chi2.ppf(0.95, 1) / 2

    assert ends(survival.interval("rstar")) == approx([np.exp(-optimize.brentq(fall, 0, 5)), 1], rel=1e-5)
    for call in (lambda: survival.interval("wald"), lambda: survival.stderr, survival.bootstrap(0, 20).interval):
        with pytest.warns(rec.JaxrecWarning, match="too short"):
            call()
