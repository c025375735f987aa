"""Plans, against the binomial and the chi-square laws, and against the bound of the test that they ask for."""

import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.plan import demonstration

LONGER = {"reliability": 0.99, "level": 0.9, "life": 1000, "family": rec.Weibull(shape=2)}


def test_the_units_are_those_of_the_tables():
    assert [demonstration(reliability=0.9, failures=count).units for count in range(4)] == [29, 46, 61, 76]
    assert demonstration(reliability=0.5, level=0.75).units == 2


@pytest.mark.parametrize(
    ("family", "law"),
    [
        (rec.Weibull(shape=2), stats.weibull_min(2, scale=1e5 / np.sqrt(-np.log(0.99)))),
        (rec.LogNormal(sigma=0.5), stats.lognorm(0.5, scale=1e5 * np.exp(0.5 * stats.norm.ppf(0.99)))),
        (rec.Normal(scale=300), stats.norm(1e5 + 300 * stats.norm.ppf(0.99), 300)),
    ],
)
def test_a_product_that_just_meets_the_claim_passes_as_seldom_as_allowed(family, law):
    plan = demonstration(reliability=0.99, failures=2, life=1e5, units=12, family=family)
    assert stats.binom.cdf(2, 12, law.cdf(plan.test_time)) == pytest.approx(0.05)
    assert plan.chance_to_pass(0.99) == pytest.approx(0.05)
    assert (
        demonstration(reliability=0.99, failures=2, life=1e5, test_time=plan.test_time + 1, family=family).units == 12
    )


@pytest.mark.parametrize("failures", [0, 3])
def test_a_test_that_just_passes_gets_the_bound_and_one_unit_fewer_does_not(failures):
    plan = demonstration(**LONGER, failures=failures, test_time=2500)
    for units in (plan.units, plan.units - 1):
        data = rec.IntervalSample([0, 2500], [2500, np.inf], counts=[failures, units - failures])
        with pytest.warns(rec.JaxrecWarning) if not failures else np.errstate():
            bound = rec.Lifetime(data, plan.family).fit().survival(1000).interval(level=0.9, side="lower").low
        assert (bound >= 0.99) == (units == plan.units)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reliability": 1}, "strictly between"),
        ({"units": 3, "failures": 3}, "any product would pass"),
        ({"units": 3, "test_time": 5}, "only one"),
        ({"test_time": 1e-9}, "over 1,000,000,000,000"),
        ({"test_time": 5, "family": None}, "assumed distribution"),
        ({"test_time": 5, "life": None}, "the age at which"),
        ({"family": rec.Weibull()}, "assume the shape"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(rec.DataError, match=words):
        demonstration(**LONGER | changes)


SCENARIO = rec.Scenario(
    distribution=rec.Exponential(scale=2), scheme=rec.UpperRecords, sizes=5, family=rec.Exponential()
)


@pytest.mark.slow
def test_the_size_is_that_of_the_chi_square_power():
    found = rec.plan.size(SCENARIO, lambda model, _: model.fit().mean_life.interval(side="lower").low > 1)
    curve = found.curve
    power = stats.gamma.sf(stats.gamma.ppf(0.95, np.arange(40)) / 2, np.arange(40))
    assert np.all(np.abs(curve.chance - power[curve["size"]]) < 4 * curve.mc_se)
    assert abs(found.size - np.argmax(power >= 0.8)) <= 1


def test_a_goal_that_no_size_reaches_is_refused():
    with pytest.raises(rec.DataError, match="No size up to 32"):
        rec.plan.size(SCENARIO, lambda model, _: model.fit().mean_life.estimate > 4, most=32)
