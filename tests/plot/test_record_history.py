import numpy as np
import pandas as pd
import pytest

import jaxrec as rec
from tests.plot.support import NOT_MATH


@pytest.mark.parametrize(
    ("data", "series", "x", "unit"),
    [
        (rec.UpperRecords([3, 5, 8]), None, [1, 2, 3, 3], "record number"),
        (rec.UpperRecords([3, 5, 8], times=[1, 4, 6], length=9), None, [1, 4, 6, 9], "trial"),
        (rec.UpperRecords([3, 5, 8]), [3, 3, 5, 5, 8, 2], [1, 3, 5, 6], "trial"),
        (rec.LowerRecords([3, 2]), pd.Series([3, 3, 5, 2, 8]), [1, 4, 5], "trial"),
        (rec.UpperRecords([1, 3, 5], k=2), [3, 1, 5, 2, 8], [2, 3, 5, 5], "trial"),
    ],
)
def test_records_stand_at_the_trials_that_set_them(data, series, x, unit):
    ax = rec.plot.records(data, series)
    np.testing.assert_array_equal(ax.lines[0].get_data(), [x, [*data.values, data.values[-1]]])
    assert ax.get_xlabel() == unit


def test_records_take_the_names_and_index_of_a_series_as_plain_text():
    series = pd.Series([3, 1, 5], pd.Index([1990, 1991, 1995], name=NOT_MATH), name=NOT_MATH)
    ax = rec.plot.records(rec.UpperRecords([3, 5]), series)
    ax.figure.canvas.draw()
    assert list(ax.lines[0].get_xdata()) == [1990, 1995, 1995]
    assert ax.get_xlabel() == ax.get_ylabel() == NOT_MATH


def test_records_can_be_dated():
    series = pd.Series([3, 1, 5], pd.date_range("2020-01-01", periods=3))
    ax = rec.plot.records(rec.UpperRecords([3, 5]), series)
    ax.figure.canvas.draw()
    assert ax.lines[0].get_xdata()[1] == np.datetime64("2020-01-03")
