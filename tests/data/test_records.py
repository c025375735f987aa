import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import jaxrec as rec

ignore_order = pytest.mark.filterwarnings("ignore:The series")


def slow_records(series, k):
    kept = [(sorted(series[:end])[-k], end) for end in range(k, len(series) + 1)]
    return [entry for index, entry in enumerate(kept) if index == 0 or entry[0] > kept[index - 1][0]]


@pytest.mark.slow
@ignore_order
@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(-5, 5), min_size=3, max_size=15), st.integers(1, 3))
def test_extraction_with_ties(series, k):
    values, times = zip(*slow_records(series, k), strict=True)
    assert rec.UpperRecords.from_series(series, k).values.tolist() == list(values)
    assert rec.LowerRecords.from_series(-np.array(series), k).values.tolist() == [-value for value in values]
    if k == 1:
        records = rec.UpperRecords.from_series(series, keep_times=True)
        assert (records.times.tolist(), records.length) == (list(times), len(series))


@pytest.mark.parametrize("options", [{"k": 2}, {"keep_times": True}])
def test_extraction_under_a_trace(options):
    series = np.array([3.0, 1, 4, 1, 5, 9, 2, 6])

    def rate(series):
        return rec.Lifetime(rec.UpperRecords.from_series(series, **options), rec.Exponential()).fit().distribution.rate

    assert_allclose(jax.jit(rate)(series), rate(series), rtol=1e-8)


@pytest.mark.parametrize("scheme", [rec.UpperRecords, rec.LowerRecords])
def test_k_records_with_times_against_whole_series(scheme):
    law, sign = rec.Exponential(rate=1), 1 if scheme.upper else -1
    series = np.random.default_rng(0).exponential(size=(60_000, 6))
    running = sign * np.stack([np.sort(sign * series[:, :end])[:, -3] for end in range(3, 7)], axis=1)
    chosen = np.all((np.diff(running) != 0) == [False, True, False], axis=1)
    seen = running[chosen][:, [0, 2]]
    data = scheme.from_series(series[chosen][0], 3, keep_times=True)
    assert (list(data.values), list(data.times), data.length) == (list(seen[0]), [3, 5], 6)

    # The likelihood integrates to the chance of these times.
    shares = (np.arange(150) + 0.5) / 150
    inner, outer = (one.ravel() for one in np.meshgrid(shares, shares))
    values = (law.ppf if scheme.upper else law.isf)(np.column_stack([inner * outer, outer]))

    def height(own):
        return rec.Lifetime(data.with_fields(values=own), rec.Exponential()).log_likelihood({"rate": 1}) + own.sum()

    assert np.mean(np.exp(jax.vmap(height)(values)) * outer) == pytest.approx(chosen.mean(), rel=0.04)
    drawn = jax.vmap(lambda key: data.resimulate(key, law))(jax.random.split(jax.random.key(0), 5000))
    assert all(stats.ks_2samp(drawn.values[:, at], seen[:, at]).pvalue > 0.001 for at in (0, 1))
    steps = jax.vmap(lambda own: data.with_fields(values=own).uniform_steps(law).uniform[0])(seen)
    assert stats.kstest(steps, "uniform").pvalue > 0.001
