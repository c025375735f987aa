import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import jaxrec as rec
from tests.support import ends

X, Y = np.array([3.1, 3.4, 4.2, 5.0, 7.7]), np.array([1.2, 1.9, 2.1, 3.3])


BOLTS = np.array([117, 135, 135, 162, 162, 171, 189, 189, 198, 225.0])


SHIFTED = rec.Exponential(loc=None)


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


def test_the_three_parameter_default_inverts_to_its_test_and_keeps_its_numbers():
    def b10(values):
        return rec.Lifetime(rec.Sample(values), rec.Weibull(loc=None)).fit().quantile(0.1)

    found = [ends(b10(unit * order).interval()) / unit for unit in (1, 1e-9, 1e9) for order in (BOLTS, BOLTS[::-1])]
    np.testing.assert_allclose(found, [found[0]] * 6, rtol=1e-6)
    assert b10(BOLTS).test(found[0][1], "less").pvalue == approx(0.025, abs=1e-5)


@pytest.mark.slow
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


def test_the_profile_of_a_threshold_ends_at_its_estimate():
    # The log-likelihood falls by n log(1 + n × shift / total).
    shift = np.sum(X - X[0]) / 5 * np.expm1(stats.chi2.ppf(0.95, 1) / 2 / 5)
    interval = rec.Lifetime(rec.Sample(X), SHIFTED).fit().parameter("loc").interval("profile")
    assert (interval.low, interval.high) == (approx(X[0] - shift, rel=1e-6), X[0])


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_quantile_has_no_bounds_where_the_share_failed_may_not_grow_with_age():
    failed = [0.296, 0.404, 0.508, 0.523, 1.244, 1.261, 1.337, 1.446, 1.487]
    running = [0.231, 0.246, 0.512, 0.623, 0.640, 0.642, 0.705, 0.774, 0.921, 0.950, 0.988]
    fit = rec.Lifetime(rec.IntervalSample([0] * 9 + running, failed + [np.inf] * 11), rec.Weibull()).fit()
    # As the shape tends to 0 the share is level. Just under a half puts the median at infinity, and just over at 0.
    assert fit.log_likelihood - 20 * np.log(0.5) < 1.96**2 / 2
    interval = fit.quantile(0.5).interval()
    assert (interval.low, interval.high) == (0, np.inf)
