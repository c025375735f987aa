"""Adaptive progressive censoring, and first failures of groups."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.data.traits import SchemeTraits
from jaxrec.likelihood.preparation import in_canonical_order, padded
from jaxrec.results.parts import model_of
from tests.data.experiment import LAW, assert_same_law, simulated
from tests.support import ends

REMOVED = [3, 0, 2, 1]


def summary(data):
    weights = data.weights()
    return *np.sort(data.values[weights.density > 0]), weights.survival @ data.values, data.size


def run_test(generator, group=1, end=np.inf):
    groups, ages, exposure = list(2 * generator.weibull(1.5, (10, group))), [], 0.0
    for number, planned in enumerate(REMOVED, 1):
        ages.append(groups.pop(np.argmin([one.min() for one in groups])).min())
        leaving = len(groups) if number == len(REMOVED) else planned if ages[-1] <= end else 0
        for _ in range(leaving):
            groups.pop(generator.integers(len(groups)))
        exposure += ages[-1] * (group * leaving + group - 1)
    return *ages, exposure, 10 * group


@pytest.mark.parametrize("design", [{"end": 0.6}, {"group": 3}, {"group": 2, "end": 0.4}], ids=str)
def test_the_simulator_runs_the_test(design):
    ours = simulated(lambda key: rec.Sample.simulate(key, LAW, 10, removed=REMOVED, **design))
    assert_same_law(list(map(summary, ours)), lambda generator: run_test(generator, **design))


def test_a_stated_plan_is_repeated_though_these_data_departed_from_it_at_once():
    data = rec.Sample.progressive([0.7, 0.8, 0.8, 2], REMOVED, end=0.6)
    assert data.weights().survival[1::2].tolist() == [0, 0, 0, 6]
    design = SchemeTraits(SchemeTraits(data).canonical()).padded(13)
    ours = simulated(lambda key: design.resimulate(key, LAW))
    assert_same_law(list(map(summary, ours)), lambda generator: run_test(generator, end=0.6))


def test_an_adaptive_test_of_groups_has_the_exact_interval():
    data = rec.Sample.progressive([1, 2, 4, 5], REMOVED, group=2, end=1.5, size=10)
    interval = rec.Lifetime(data, rec.Exponential()).fit().parameter("rate").interval()
    total = 2 * (4 * 1 + 2 + 4 + 4 * 5)
    assert interval.method == "exact" and ends(interval) == pytest.approx(stats.gamma(4).ppf([0.025, 0.975]) / total)


def test_the_size_counts_the_groups_or_their_units():
    assert [len(rec.Sample.progressive([1, 2], [0, 3], group=4, size=size)) for size in (5, 20)] == [20, 20]
    with pytest.raises(rec.DataError, match="Entry 2 removes 3 groups"):
        rec.Sample.progressive([1, 2], [0, 3], group=4, size=4)


def run_hybrid(generator, removed, end):
    """A progressive hybrid test of standard exponentials, unit by unit: its failures and its total time on test."""
    lives, failures, total = list(generator.exponential(size=len(removed) + sum(removed))), [], 0.0
    for count in removed:
        if (age := min(lives)) > end:
            break
        lives.remove(age)
        failures.append(age)
        lives, total = lives[count:], total + age * (1 + count)
    return failures, total + end * len(lives)


def test_a_progressive_hybrid_test_is_fitted_and_drawn_as_it_is_run():
    removed, end, generator = [2, 0, 1, 3], 0.45, np.random.default_rng(0)
    runs = [run_hybrid(generator, removed, end) for _ in range(4000)]
    assert {len(failures) for failures, _ in runs[:40]} >= {1, 2, 3, 4}
    for failures, total in (one for one in runs[:40] if one[0]):
        data = rec.Sample.progressive(failures, removed, end=end, stop="first")
        fit = rec.Lifetime(data, rec.Exponential()).fit()
        assert (len(data), fit.mean_life.estimate) == (10, pytest.approx(total / len(failures)))

    def summary(key):
        # The fit's own rows are sorted and padded, as the bootstrap has them.
        design = padded(in_canonical_order(model_of(fit))).data[0][0]
        new = rec.Sample.simulate(key, rec.Exponential(rate=1), 10, removed=removed, end=end, stop="first")
        both = design.resimulate(key, rec.Exponential(rate=1)), new
        return [(one.weights().density.sum(), one.values @ one.units, one.size) for one in both]

    for counts, totals, sizes in jax.jit(jax.vmap(summary))(jax.random.split(jax.random.key(0), 4000)):
        assert np.all(sizes == 10)
        assert stats.ks_2samp(np.round(totals, 9), np.round([total for _, total in runs], 9)).pvalue > 0.001
        assert stats.ks_2samp(counts, [len(failures) for failures, _ in runs]).pvalue > 0.001


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1], {"end": 2, "stop": "last"}, "only stop='first'"),
        ([1], {"stop": "first"}, "Give end"),
        ([1, 3], {"end": 2, "stop": "first"}, "after the test's end"),
        ([1, 2, 3], {"end": 5, "stop": "first"}, "plan ends at failure 2"),
    ],
)
def test_a_hybrid_test_that_could_not_have_been_is_refused(values, options, message):
    with pytest.raises(rec.DataError, match=message):
        rec.Sample.progressive(values, [1, 2], **options)
