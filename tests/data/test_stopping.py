"""Type I and hybrid censoring."""

import jax
import numpy as np
import pytest

import jaxrec as rec
from jaxrec.data.traits import SchemeTraits
from tests.data.experiment import LAW, assert_same_law, simulated
from tests.support import ends


def summary(data):
    failed = data.weights().density
    return failed.sum(), data.values[data.units > 0].max(), data.units @ data.values, failed @ data.values


def run_test(generator, units, end, failures=None, stop="first"):
    """Wait for each failure in turn, and stop as soon as the rule says so."""
    seen, clock = [], 0.0
    for life in np.sort(2 * generator.weibull(1.5, units)):
        has_enough = failures is not None and len(seen) >= failures
        if stop == "first" and has_enough:
            break
        if life > end and (stop == "first" or has_enough):
            clock = max(clock, end)
            break
        seen.append(clock := life)
    return len(seen), clock, sum(seen) + (units - len(seen)) * clock, sum(seen)


@pytest.mark.parametrize("rule", [{}, {"failures": 4}, {"failures": 4, "stop": "last"}], ids=str)
def test_the_simulator_runs_the_test(rule):
    ours = simulated(lambda key: rec.Sample.simulate(key, LAW, 8, end=1.6, **rule))
    assert_same_law(list(map(summary, ours)), lambda generator: run_test(generator, 8, 1.6, **rule))


def test_a_stated_design_is_repeated_though_these_data_stopped_at_the_failure():
    data = rec.Sample([0.3, 0.9, 1.1, 1.2, 1.2], [0, 0, 0, 0, 1], [1, 1, 1, 1, 4], end=1.6, failures=4)
    design = SchemeTraits(SchemeTraits(data).expanded()).padded(16)
    ours = simulated(lambda key: design.resimulate(key, LAW))
    assert_same_law(list(map(summary, ours)), lambda generator: run_test(generator, 8, 1.6, 4))


def test_a_large_type_one_test_is_redrawn_as_counts():
    design = SchemeTraits(rec.Sample([0.02, 0.04, 0.05], [0, 0, 1], [1, 1, 1200], end=0.05)).expanded()
    assert len(design.values) < 100
    ours = simulated(lambda key: design.resimulate(key, LAW))
    assert_same_law(list(map(summary, ours)), lambda generator: run_test(generator, 1202, 0.05))


def test_a_hybrid_test_gets_the_rstar_of_the_limit_that_ended_it():
    def interval(values, **rule):
        data = rec.Sample(values, [0, 0, 0, 1, 1], **rule)
        return ends(rec.Lifetime(data, rec.Exponential()).fit().parameter("rate").interval("rstar"))

    for values, failures, alone in (([1, 2, 3, 3, 3], 3, {"failures": 3}), ([1, 2, 3, 5, 5], 4, {})):
        assert interval(values, end=5, failures=failures) == pytest.approx(interval(values, **alone), rel=1e-6)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"end": 2.5}, "Entry 3 failed at 3, but a test that stops at 2.5"),
        ({"end": 6}, "Entry 4 was censored at 5"),
        ({"end": 5, "failures": 2}, "ended at 2"),
        ({"end": 5, "failures": 4, "stop": "last"}, "has not ended, with 3 failures"),
        ({"end": 5, "failures": 9}, "5 units cannot give 9"),
        ({"end": 5, "stop": "last"}, "Give both"),
        ({"end": 5, "stop": "min"}, "Unknown stop"),
        ({"end": [5, 6]}, "one finite age"),
        ({"end": 5, "entry": 0.5}, "leave out entry"),
    ],
)
def test_data_that_the_design_could_not_give_are_refused(rule, message):
    with pytest.raises(rec.DataError, match=message):
        rec.Sample([1, 2, 3, 5, 5], [0, 0, 0, 1, 1], **rule)


def test_under_a_trace_such_data_are_not_a_number():
    values = jax.jit(lambda end: rec.Sample([1, 2, 5], [0, 0, 1], end=end).values)
    assert np.all(np.isfinite(values(5.0))) and np.all(np.isnan(values(6.0)))
