import numpy as np
import pytest
from scipy import stats

import jaxrec as rec


def test_sorted_and_trending_series_are_warned_about():
    noise = np.random.default_rng(0).normal(size=60)
    with pytest.warns(rec.JaxrecWarning, match="sorted"):
        rec.UpperRecords.from_series(np.sort(noise))
    with pytest.warns(rec.JaxrecWarning, match="trends down"):
        rec.LowerRecords.from_series(noise - np.arange(60) / 15)
    assert "better used whole" in str(
        rec.Lifetime(rec.UpperRecords.from_series(np.exp(noise)), rec.Exponential()).fit()
    )


def test_a_trend_among_ties_has_spearmans_correlation():
    series = np.array([1, 1, 2, 1, 1, 1, 3, 1, 2, 2, 4, 2, 2, 3, 5, 2.0])
    expected = stats.spearmanr(series, np.arange(16)).statistic
    with pytest.warns(rec.JaxrecWarning, match=f"trends up .rank correlation with time {expected:.2f}"):
        rec.UpperRecords.from_series(series)
