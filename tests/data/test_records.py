import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jaxrec as rec

ignore_order = pytest.mark.filterwarnings("ignore:The series")


def slow_records(series, k):
    kept = [(sorted(series[:end])[-k], end) for end in range(k, len(series) + 1)]
    return [entry for index, entry in enumerate(kept) if index == 0 or entry[0] > kept[index - 1][0]]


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
