import numpy as np
import pytest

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
