"""A billion units of which a few fail are redrawn as counts."""

import jax
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.data.traits import SchemeTraits

RUNS = 2000


def redrawn(sample, law):
    design = SchemeTraits(sample).expanded()
    assert len(design.values) == SchemeTraits(sample).redrawn_size < 100
    return jax.jit(jax.vmap(lambda key: design.resimulate(key, law)))(jax.random.split(jax.random.key(0), RUNS))


@pytest.mark.parametrize("entry", [None, [0, 0, 1, 1]])
@pytest.mark.slow
def test_failures_are_a_poisson_process_among_those_at_risk(entry):
    sample = rec.Sample([1, 1.5, 2, 3], [0, 0, 1, 1], [2, 1, 10**9, 10**9], entry=entry)
    fresh = redrawn(sample, rec.Exponential(rate=1e-9))
    failed, start = (fresh.counts > 0) & ~fresh.censored, 0 if entry is None else 1
    assert np.all(fresh.size == sample.size) and np.all(jax.vmap(rec.Sample.is_valid)(fresh))
    mean, counts = 5 - 2 * start, failed.sum(axis=1)
    assert (counts.mean(), counts.var()) == (approx(mean, abs=4 * (mean / RUNS) ** 0.5), approx(mean, rel=0.15))
    # Both groups are at risk until 2, and one of them until 3.
    exposure = np.interp(fresh.values[failed], [start, 2, 3], [0, mean - 1, mean])
    assert stats.kstest(exposure / mean, "uniform").pvalue > 0.001


def test_a_test_stopped_at_a_failure_keeps_its_number_of_failures():
    fresh = redrawn(rec.Sample([1, 2, 2], [0, 0, 1], [2, 1, 10**9], failures=3), rec.Exponential(rate=1e-9))
    assert np.all((fresh.counts * ~fresh.censored).sum(axis=1) == 3)
    assert stats.kstest(fresh.values.max(axis=1), stats.gamma(3).cdf).pvalue > 0.001


@pytest.mark.slow
def test_the_bootstrap_of_a_huge_fleet_has_the_poisson_error():
    fit = rec.Lifetime(rec.Sample([1, 2, 3], [0, 0, 1], [20, 5, 10**9]), rec.Exponential()).fit()
    rate = fit.parameter("rate")
    assert rate.bootstrap(0).stderr == approx(rate.estimate / 5, rel=0.07)


@pytest.mark.parametrize(
    ("low", "high", "is_tabulated"),
    [
        ([-np.inf, 6, 12, 24], [6, 12, 24, np.inf], True),
        ([-np.inf, 6, 12, 24], [6, 12, np.inf, np.inf], False),
        ([-np.inf, 6, 18, 24], [6, 12, 24, np.inf], False),
        ([-np.inf, 6, 12, 24], [6, 12, 24, 48], False),
    ],
    ids=["whole", "withdrawals", "a gap", "none left"],
)
def test_a_few_inspected_units_are_redrawn_as_counts_only_where_that_is_the_same_design(low, high, is_tabulated):
    assert SchemeTraits(rec.IntervalSample(low, high, counts=[5, 6, 21, 118])).redrawn_size == (
        6 if is_tabulated else 150
    )


def test_the_counts_of_a_life_table_are_multinomial():
    data = rec.IntervalSample([-np.inf, 6, 12, 24], [6, 12, 24, np.inf], counts=[5, 6, 21, 118])
    counts = np.asarray(redrawn(data, rec.Weibull(shape=1.5, scale=60)).counts)[:, [0, 2, 4, 5]]
    expected = 150 * np.diff(stats.weibull_min(1.5, scale=60).cdf([0, 6, 12, 24, np.inf]))
    assert np.all(counts.sum(axis=1) == 150)
    assert stats.kstest(stats.chisquare(counts, expected, axis=1).statistic, stats.chi2(3).cdf).statistic < 0.05


def test_a_redrawing_uses_no_key_twice(monkeypatch):
    keys = []

    def noting(draw):
        return lambda key, *rest, **more: keys.append(key) or draw(key, *rest, **more)

    for name in ("uniform", "exponential", "binomial"):
        monkeypatch.setattr(jax.random, name, noting(getattr(jax.random, name)))
    sample = rec.Sample([1, 1.5, 2, 3], [0, 0, 1, 1], [2, 1, 10**9, 10**9])
    SchemeTraits(sample).expanded().resimulate(jax.random.key(0), rec.Exponential(rate=1e-9))
    assert len({tuple(jax.random.key_data(key).tolist()) for key in keys}) == len(keys) == 3
