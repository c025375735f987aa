"""The order of a series, and years as times."""

import shlex
from pathlib import Path

import pytest

from jaxrec.cli import arguments, inputs
from jaxrec.errors import DataError, collecting

SERIES = [5, 3, 8, 2, 9, 4]


def read(content, flags="--extract --keep-times"):
    Path("series.csv").write_text(content)
    given = arguments.parse(shlex.split(f"fit series.csv --lifetime x --data upper-records --family weibull {flags}"))
    with collecting(warnings := []):
        data = inputs.read_populations(given, [])["lifetime"].data
    return data, " ".join(map(str, warnings))


@pytest.mark.parametrize(
    ("header", "dates"),
    [
        ("year", range(1980, 1986)),
        ("Jahr", range(1980, 1986)),
        ("when", [f"{year}/{year % 100 + 1}" for year in range(1980, 1986)]),
        ("when", ["1913-00-00", "1914-04-09", "1915-02-07", "1916-02-01", "1917-04-07", "1918-02-14"]),
        ("when", ["30/12/2020", "31/12/2020", "01/01/2021", "02/01/2021", "13/01/2021", "01/02/2021"]),
        ("when", ["12/30/99", "12/31/99", "1/1/00", "1/2/00", "1/13/00", "2/1/00"]),
        ("when", ["28 Feb 2021", "1 March 2021", "2-Apr-21", "May 3 2021", "4 Aug 2021", "5 Dec 2021"]),
        ("when", [f"2021年{month}月3日" for month in range(7, 13)]),
        ("when", [f"2021-03-01 {hour}" for hour in ("9:00", "9:30", "11:00 AM", "12:10 PM", "1:00 PM", "14:00")]),
        ("when", [f"12-Apr-{year}" for year in range(27, 33)]),
        ("water year", ["WY1980", "WY1981", "1982*", "c. 1983", "1984", "1985"]),
        ("date,time", [f"2020-03-01,{hour}:00" for hour in range(8, 14)]),
        ("year,month", [f"{year},{month}" for year in (2020, 2021) for month in ("Jan", "Feb", "Mar")]),
        ("date", range(44300, 44306)),
    ],
)
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [5, 4, 3, 2, 1, 0], [4, 2, 0, 5, 1, 3]], ids=str)
def test_a_series_is_taken_oldest_first(run, header, dates, order):
    data, warnings = read(f"x,{header}\n" + "".join(f"{SERIES[row]},{dates[row]}\n" for row in order))
    assert (data.values.tolist(), data.times.tolist()) == ([5, 8, 9], [1, 3, 5])
    assert ("order" in warnings) == (order[0] != 0)


def test_an_order_that_the_dates_leave_open_is_refused(run):
    with pytest.raises(DataError, match="does not settle"):
        read("date,x\n02/01/2020,5\n01/03/2020,3\n03/02/2020,8\n01/01/2020,2\n")


def test_a_drift_in_time_is_refused_across_a_gap(run):
    Path("gap.csv").write_text("n,x\n1,5\n2,3\n3,NA\n4,8\n5,2\n6,9\n7,4\n8,11\n")
    command = "fit gap.csv --lifetime x --data upper-records --extract --family normal --depends loc=time --at time=9"
    assert "have gaps" in run(command, 2)


@pytest.mark.parametrize("cell", ["", "NA", "unknown"])
def test_the_dates_that_can_be_read_tell_the_order(run, cell):
    data, warnings = read(f"year,x\n2004,80\n2003,95\n{cell},60\n2001,70\n2000,50\n")
    assert data.values.tolist() == [50, 70, 95] and "newest first" in warnings


@pytest.mark.parametrize(("rows", "flags"), [("19800102,5\n19840203,8\n", ""), ("1980,5\n1989,8\n", "--length 1985")])
def test_impossible_years_are_refused(run, rows, flags):
    with pytest.raises(DataError, match=r"giving dates|before the last record"):
        read(f"year,x\n{rows}", f"--times year {flags}")


def test_another_falling_column_is_no_clock(run):
    data, warnings = read("left,x\n30,5\n20,3\n10,8\n")
    assert (data.values.tolist(), warnings) == ([5, 8], "")


@pytest.mark.parametrize("rows", ["1980,5\n1982,8\n1985,9\n", "1985,9\n1982,8\n1980,5\n"])
@pytest.mark.parametrize("length", [10, 1989])
def test_years_count_from_the_first_record(run, rows, length):
    data, _ = read(f"year,x\n{rows}", f"--times year --length {length}")
    assert (data.values.tolist(), data.times.tolist(), data.length) == ([5, 8, 9], [1, 3, 6], 10)


def test_trials_that_are_not_yearly_are_warned_of(run):
    assert "multiple of 4" in read("year,x\n1900,1\n1904,2\n1932,3\n1936,4\n", "--times year")[1]
