"""Tests in which nothing failed, and units that were never at risk."""

import jax
import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import jaxrec as rec
from tests.support import Logistic, ends

NONE = rec.Sample([1000], censored=[True], counts=[20])


def fitted(model):
    with pytest.warns(rec.JaxrecWarning, match="No unit in the.* data failed"):
        return model.fit()


@pytest.mark.parametrize(
    "family", [rec.Weibull(shape=2), rec.InverseWeibull(shape=2), rec.Gumbel(scale=100), Logistic(scale=50)], ids=repr
)
def test_the_bound_at_the_end_of_the_test_is_the_binomial_one_in_any_family(family):
    fit = fitted(rec.Lifetime(NONE, family))
    survival = fit.survival(1000.0)
    assert fit.status == "boundary" and (survival.estimate, fit.log_likelihood) == approx((1, 0), abs=1e-6)
    for level in (0.3, 0.5, 0.9):
        bound = survival.interval(level=level, side="lower")
        assert (bound.low, bound.high, bound.method) == (approx((1 - level) ** (1 / 20)), 1, "exact")
    assert survival.interval(side="upper").high == 1


def test_other_quantities_tests_and_refusals():
    fit = fitted(rec.Lifetime(rec.Sample([400, 1000], censored=[1, 1], counts=[5, 20]), rec.Exponential()))
    most = -np.log(0.025) / 22_000
    assert ends(fit.parameter("rate").interval()) == approx([0, most])
    assert ends(fit.quantile(0.1).interval()) == approx([-np.log(0.9) / most, np.inf])
    assert fit.parameter("rate").test(1e-4, "less").pvalue == approx(np.exp(-2.2), rel=1e-4)
    assert "Quote a confidence bound" in str(fit) and fit.to_frame().stderr.isna().all()
    survival = fit.survival(500.0)
    for call in (lambda: survival.stderr, lambda: survival.bootstrap(0), survival.coverage, fit.goodness_of_fit):
        with pytest.raises(rec.FitError, match="at least one failure"):
            call()
    with pytest.raises(rec.DataError, match="Valid methods: exact"):
        survival.interval("wald")


def test_a_proof_test_of_strength_bounds_reliability():
    stress = np.array([400, 520, 610, 480, 555.0])
    reliability = fitted(
        rec.StressStrength(strength=NONE, stress=rec.Sample(stress), family=rec.Exponential())
    ).reliability

    def fall(odds):
        """Of the log-likelihood, maximised over the stress's rate, when the strength's is `odds` times that."""
        return 5 * np.log1p(odds * 20_000 / stress.sum()) + np.log(0.05)

    bound = reliability.interval(side="lower")
    assert (reliability.estimate, bound.method) == (1, "widened_profile")
    assert bound.low == approx(1 / (1 + optimize.brentq(fall, 0, 9)), rel=1e-5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (rec.Lifetime(NONE, rec.LogNormal()), "Give sigma a value"),
        (rec.StressStrength(strength=NONE, stress=NONE, family=rec.Exponential()), "both sides"),
    ],
)
def test_without_a_bound_the_refusal_says_what_is_missing(model, message):
    with pytest.raises(rec.FitError, match=message):
        model.fit()


def test_units_censored_before_any_risk_change_nothing():
    lives = [134.2, 70.61, 74.26, 17.24]
    model = rec.Lifetime(rec.Sample([0, *lives], censored=[1, 0, 0, 0, 0], counts=[3, 1, 1, 1, 1]), rec.Exponential())
    interval = model.fit().parameter("rate").interval()
    assert interval.method == "exact" and ends(interval) == approx(stats.gamma.ppf([0.025, 0.975], 4) / sum(lives))
    assert len(model.data) == 7 and "3 of the units" in str(model.fit())
    below = rec.Lifetime(rec.Sample([5, *lives], censored=[1, 0, 0, 0, 0]), rec.ParetoI(scale=10))
    assert below.fit().distribution.rate == approx(4 / np.log(np.array(lives) / 10).sum())

    def mu(values, censored):
        return rec.Lifetime(rec.Sample(values, censored), rec.LogNormal()).fit().distribution.mu

    assert jax.jit(mu)(np.array([0, *lives]), np.arange(5) == 0) == approx(np.log(lives).mean())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rec.Sample([-1, 2, 3], censored=[1, 0, 0]), "outside the support"),
        (rec.Sample([0, 2, 3], censored=[0, 1, 0]), "outside the support"),
        (rec.Sample([0, 0], censored=[1, 1]), "no data"),
    ],
)
def test_negative_times_and_failures_at_zero_are_still_refused(data, message):
    with pytest.raises(rec.DataError, match=message):
        rec.Lifetime(data, rec.Weibull())
