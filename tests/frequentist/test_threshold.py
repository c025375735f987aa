import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from tests.support import ends

TAILS = [0.025, 0.975]


X, Y = np.array([3.1, 3.4, 4.2, 5.0, 7.7]), np.array([1.2, 1.9, 2.1, 3.3])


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


def test_censoring_at_a_set_time_adds_half_its_share_to_the_pivot():
    data = rec.Sample([*X, 9.0], censored=[0, 0, 0, 0, 0, 1], counts=[1, 1, 1, 1, 1, 4])
    total = np.sum(X - X[0]) + 4 * (9 - X[0])
    interval = rec.Lifetime(data, SHIFTED).fit().parameter("rate").interval()
    assert ends(interval) == approx(stats.gamma.ppf(TAILS, 4 + 2 * (9 - X[0]) / total) / total, rel=3e-3)
