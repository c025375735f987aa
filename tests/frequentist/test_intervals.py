"""Intervals and tests, against SciPy's laws and against each other."""

import jax
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, special, stats

import jaxrec as rec
from tests.support import WearOut, ends, model_of

RECORDS = rec.UpperRecords([184, 241, 273, 1842, 1867, 2978])
OTHER = rec.UpperRecords([96, 415, 801, 1175])
TAILS = [0.025, 0.975]


def exponential():
    return rec.Lifetime(RECORDS, rec.Exponential()).fit()


def test_exact_chi_square_and_f():
    rate = exponential().parameter("rate")
    test = rate.test(0.004, "less")
    assert (test.statistic, test.pvalue) == approx((2 * 0.004 * 2978, stats.chi2.sf(2 * 0.004 * 2978, 12)))
    assert ends(rate.interval(side="upper")) == approx([0, stats.chi2.ppf(0.95, 12) / (2 * 2978)])
    ratio = rec.StressStrength(strength=RECORDS, stress=OTHER, family=rec.Exponential()).fit().rate_ratio
    statistic = 0.3 * (2978 / 6) / (1175 / 4)
    test = ratio.test(0.3, "greater")
    assert (test.statistic, test.pvalue) == approx((statistic, stats.f.cdf(statistic, 12, 8)))


def test_pooled_and_log_transformed_intervals():
    rate = rec.Lifetime([RECORDS, OTHER], rec.Exponential()).fit().parameter("rate")
    assert ends(rate.interval()) == approx(stats.chi2.ppf(TAILS, 20) / (2 * (2978 + 1175)))
    spread = stats.norm.ppf(TAILS) / np.sqrt(10)
    assert ends(rate.interval("transformed_wald")) == approx(rate.estimate * np.exp(spread))
    assert ends(rate.interval("wald")) == approx(rate.estimate * (1 + spread))


def test_k_records_and_stopped_samples_are_exact():
    stopped = rec.Sample([2, 5, 9, 9, 9], censored=[0, 0, 0, 1, 1])
    for data, total in ((rec.UpperRecords([2, 5, 9], k=4), 36), (stopped, 34)):
        interval = rec.Lifetime(data, rec.Exponential()).fit().parameter("rate").interval()
        assert interval.method == "exact"
        assert ends(interval) == approx(stats.gamma.ppf(TAILS, 3) / total)


def test_pivotal_intervals_against_simulation_of_the_pivot():
    """For Weibull records the pivot solves in closed form, so NumPy can draw from its law directly."""
    values, generator = RECORDS.values, np.random.default_rng(0)
    logs = np.log(values[-1] / values).sum()
    shape = generator.gamma(5, size=1_000_000) / logs
    rate = generator.gamma(6, size=1_000_000) / values[-1] ** shape
    fit = rec.Lifetime(RECORDS, rec.Weibull()).fit()
    assert ends(fit.parameter("shape").interval()) == approx(stats.gamma.ppf(TAILS, 5) / logs)
    assert fit.parameter("shape").test(1.0).pvalue == approx(2 * stats.gamma.sf(logs, 5))
    draws = [
        (fit.survival(500), np.exp(-rate * 500**shape)),
        (fit.quantile(0.1), (-np.log(0.9) / rate) ** (1 / shape)),
        (fit.parameter("rate"), rate),
        (fit.parameter("scale"), rate ** (-1 / shape)),
    ]
    for estimate, drawn in draws:
        assert np.mean(drawn[:, None] < ends(estimate.interval("pivotal")), axis=0) == approx(TAILS, abs=7e-4)


def test_large_samples_take_the_interpolated_pivot():
    x, y = np.random.default_rng(0).weibull(2, (2, 3000)) * [[2], [1]]
    reliability = (
        rec.StressStrength(strength=rec.Sample(x), stress=rec.Sample(y), family=rec.Weibull()).fit().reliability
    )
    assert ends(reliability.interval("pivotal")) == approx(
        ends(reliability.interval("transformed_wald")), abs=0.3 * reliability.stderr
    )


def test_profile_interval_against_scipy():
    model = model_of("power_hazard_unknown")
    x, y, fit = model.strength.values, model.stress.values, model.fit()

    def profile(value):
        def at(shape):
            odds = value / (1 - value)
            rate = 14 * shape / (x[-1] ** shape + odds * y[-1] ** shape)
            return 14 * np.log(rate) + 7 * np.log(odds) - 14 + (shape - 1) * np.log([x, y]).sum()

        return -optimize.minimize_scalar(lambda shape: -at(shape), (1, 4), tol=1e-12).fun

    falls = [fit.log_likelihood - profile(end) for end in ends(fit.reliability.interval("profile"))]
    assert falls == approx([stats.chi2.ppf(0.95, 1) / 2] * 2, abs=1e-6)


def test_rstar_against_its_closed_form_and_through_the_estimate():
    rate = exponential().parameter("rate")
    ratios = np.concatenate([np.exp(np.linspace(-2, 1.2, 30)), 1 + np.linspace(-0.01, 0.01, 40)])
    scores = rate.test(ratios * rate.estimate, method="rstar").statistic
    root = np.sign(1 - ratios) * np.sqrt(12 * (ratios - 1 - np.log(ratios)))
    assert_allclose(scores, root + np.log(np.sqrt(6) * (1 - ratios) / root) / root, atol=2e-5)


def test_rstar_is_finite_and_monotone_with_nuisance_parameters():
    data = {"strength": rec.LowerRecords([141, 98, 83]), "stress": rec.LowerRecords([100, 90, 59])}
    reliability = rec.StressStrength(**data, family=rec.Weibull()).fit().reliability
    steps = np.geomspace(1e-7, 4, 30)
    nulls = special.expit(special.logit(reliability.estimate) + np.concatenate([-steps[::-1], [0], steps]))
    test = reliability.test(nulls)
    assert test.method == "rstar" and np.all(np.diff(test.statistic) < 0)


@pytest.mark.parametrize("method", ["pivotal", "rstar", "profile", "wald", "transformed_wald"])
def test_every_method_inverts_to_its_test_for_a_user_family_under_jit_and_vmap(method):
    def answer(x, y):
        model = rec.StressStrength(strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=WearOut())
        reliability = model.fit().reliability
        bound = reliability.interval(method, level=0.9, side="lower")
        return bound.high, reliability.test(bound.low, "greater", method).pvalue

    x, y = np.array([[1.1, 1.9, 2.2, 2.4], [0.9, 1.5, 1.6, 2.0]]), np.array([[0.8, 1.5, 1.7, 2.1]] * 2)
    highs, pvalues = rec.batch(answer)(x, y)
    assert highs.tolist() == [1, 1]
    assert pvalues == approx([0.1, 0.1], abs=1e-6)


def test_a_user_quantity_gets_the_same_interval_as_the_built_in_one():
    fit = model_of("power_hazard_known").fit()
    by_hand = fit.quantity(lambda stress, strength: stress.rate / (stress.rate + strength.rate))
    assert by_hand.stderr == approx(fit.reliability.stderr)
    assert by_hand.interval().method == "rstar"
    assert ends(by_hand.interval()) == approx(ends(fit.reliability.interval()), abs=2e-4)
    assert ends(fit.failure_probability.interval()) == approx(1 - ends(fit.reliability.interval())[::-1])
    assert ends(fit.multicomponent(1, 1).interval()) == approx(ends(fit.reliability.interval()))


def test_auto_names_the_widened_profile_where_rstar_is_undefined():
    data = {"strength": rec.LowerRecords([6, 5, 4]), "stress": rec.LowerRecords([3, 2.5, 2])}
    with pytest.warns(rec.JaxrecWarning, match="boundary"):
        reliability = rec.StressStrength(**data, family=rec.ParetoII()).fit().reliability
    with pytest.warns(rec.JaxrecWarning, match="too short"):
        interval = reliability.interval()
    assert interval.method == "widened_profile" and interval.contains(reliability.estimate)
    with pytest.raises(rec.FitError, match="profile"):
        reliability.interval("rstar")


def test_survival_at_the_ends_of_the_support():
    interval = exponential().survival([-1.0, 0.0, 100.0]).interval()
    assert ends(interval)[:, :2].tolist() == [[1, 1], [1, 1]]
    assert ends(interval)[:, 2] == approx(np.exp(-100 * stats.gamma.isf(TAILS, 6) / 2978))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.survival(1).interval("pivotal"), "Valid methods: exact, rstar"),
        (lambda fit: fit.density(1).interval("exact"), "not a monotone function"),
        (lambda fit: fit.survival(1).interval("magic"), "Unknown method 'magic'"),
        (lambda fit: fit.survival(1).interval(level=95), "level must lie.*got 95"),
        (lambda fit: fit.survival(1).interval(side="left"), "Unknown side"),
        (lambda fit: fit.survival(1).test(1.2), "between 0 and 1"),
        (lambda fit: fit.quantile(0), "p must lie"),
        (lambda fit: fit.parameter("shape"), "Unknown parameter 'shape'"),
        (lambda fit: fit.quantile(0.5).umvue(), "only for powers"),
        (lambda fit: model_of("power_hazard_unknown").fit().reliability.umvue(), "shape unknown"),
        (lambda fit: model_of("power_function_known_scale").fit().reliability.interval("exact"), "conjugate"),
    ],
)
def test_what_is_not_valid_is_refused(call, message):
    with pytest.raises(rec.DataError, match=message):
        call(exponential())


def test_no_unbiased_estimator_of_too_high_a_power():
    with pytest.raises(rec.FitError, match="more than q"):
        exponential().parameter("rate", power=6).umvue()


@pytest.mark.parametrize("counts", [(200, 200), (1, 4), (4, 1)])
def test_unbiased_reliability_against_mpmath(counts):
    n, m = counts
    x, y = np.linspace(0, 3, n + 1)[1:], np.linspace(0, 2, m + 1)[1:]
    fit = rec.StressStrength(strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=rec.Exponential()).fit()
    with mpmath.workdps(200):
        expected = mpmath.hyp2f1(1 - n, 1, m, mpmath.mpf(2) / 3)
    assert fit.reliability.umvue() == approx(float(expected), rel=1e-8)


def test_the_t_interval_is_exact_for_a_pivotal_quantity():
    rate = exponential().parameter("rate")
    resampled = jax.jit(lambda key: rate.bootstrap(key, 40_000))(jax.random.key(0))
    assert ends(resampled.interval("t")) == approx(ends(rate.interval()), rel=0.02)
    assert resampled.bias == approx(rate.estimate / 5, rel=0.06)
    assert resampled.stderr == approx(rate.estimate * 6 / 10, rel=0.04)


def test_failed_refits_are_counted_and_reported():
    data = rec.Sample([3.0, 10.0], censored=[0, 1], counts=[1, 9])
    with pytest.warns(rec.JaxrecWarning, match="of 1000 bootstrap refits"):
        resampled = rec.Lifetime(data, rec.Exponential()).fit().survival([1.0, 5.0]).bootstrap(0, 1000)
    # A resample with no failure has no estimate.
    assert resampled.failures / 1000 == approx([np.exp(-100 / 93)] * 2, abs=0.06)
    assert resampled.interval().low.shape == (2,)
