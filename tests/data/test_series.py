import numpy as np
import pandas as pd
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


DAYS = pd.to_datetime(["2001-01-01", "2001-01-02", "2001-01-03", "2005-06-04", "2005-06-05", "2009-03-01"])


@pytest.mark.parametrize(
    "index", [DAYS, DAYS.tz_localize("CET"), DAYS.to_period("D"), DAYS.date, DAYS.strftime("%Y-%m-%d")], ids=type
)
@pytest.mark.parametrize("order", [[5, 4, 3, 2, 1, 0], [2, 0, 5, 3, 1, 4]])
def test_a_series_is_taken_in_the_order_of_its_dates(index, order):
    series = pd.Series([40, 1, 50, 60, 1, 45], index).iloc[order]
    assert rec.UpperRecords.from_series(series).values.tolist() == [40, 50, 60]
    assert rec.Peaks.from_series(series, threshold=30, periods=9, gap=2).values.tolist() == [50, 60, 45]


@pytest.mark.parametrize(
    "index",
    [DAYS.strftime("%d/%m/%Y"), DAYS.strftime("%d %b %y"), range(2006, 2000, -1), [["gauge"] * 6, DAYS[::-1]]],
    ids=["slashes", "months", "years", "levels"],
)
def test_an_index_that_may_be_time_is_not_ignored(index):
    with pytest.raises(rec.DataError, match="may hold dates or years"):
        rec.UpperRecords.from_series(pd.Series([40, 1, 50, 60, 1, 45], index))


@pytest.mark.parametrize("index", [[3, 1, 0, 2], list("dbac"), range(2001, 2005)])
def test_any_other_index_leaves_the_rows_in_their_order(index):
    assert rec.UpperRecords.from_series(pd.Series([40, 1, 50, 45], index)).values.tolist() == [40, 50]


def test_missing_values_are_skipped_but_take_time():
    series = pd.Series([40, None, 50, 1, 45], pd.Index(range(2001, 2006), name="year"), "Float64")[::-1]
    with pytest.warns(rec.JaxrecWarning, match="no value in 1 of its 5"):
        records = rec.UpperRecords.from_series(series, covariates={"year": series.index})
        peaks = rec.Peaks.from_series(series, threshold=30, periods=5)
    assert records.times.tolist() == [1, 2] and records.covariates.columns["year"].tolist() == [2001, 2003, 2004, 2005]
    assert peaks.values.tolist() == [40, 50, 45]


def test_time_is_refused_across_a_gap_but_not_after_the_last_value():
    family = rec.Normal(loc=rec.Formula("time"))
    with pytest.warns(rec.JaxrecWarning, match="no value"):
        inside, after = (rec.UpperRecords.from_series(one, covariates={}) for one in ([1, None, 3, 4], [1, 3, 4, None]))
    rec.Lifetime(after, family)
    with pytest.raises(rec.DataError, match="have gaps"):
        rec.Lifetime(inside, family)
