"""Peaks, defective families and the remaining life, from the command."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.cli.arguments import parser
from jaxrec.cli.families import read_family
from tests.cli.support import strict

SERIES = [3, 41, 35, 2, 33, 0, 0, 52, 1, 1, 38, 4, 4, 31]
PEAKS = "fit daily.csv --lifetime mm --family gumbel --data peaks"


@pytest.fixture(autouse=True)
def _daily(run):
    Path("daily.csv").write_text("mm\n" + "\n".join(map(str, SERIES)))


def test_peaks_are_taken_from_a_series(run):
    found = strict(run(f"{PEAKS} --extract --threshold 30 --periods 2 --gap 2 --return-period 50 --json"))
    # The peaks are 41, 52, 38 and 31, and a Gumbel's excesses are exponential.
    assert found["quantities"][0]["estimate"] == pytest.approx(30 + 10.5 * np.log(2 / -np.log(0.98)))
    assert (found["data"]["lifetime"]["scheme"], found["data"]["lifetime"]["size"]) == ("peaks", 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--threshold 30 --periods 2", "Entry 1 of the peaks is 3, under the threshold of 30"),
        ("--threshold 30 --extract", "needs --periods"),
        ("--threshold 30 --periods 2 --gap 2", "--gap goes with --extract"),
        ("--threshold 30 --periods 2 --extract --gap 0", "--gap must be a whole number"),
        ("--threshold 99 --periods 2 --extract", "the greatest is 52"),
        ("--threshold 30 --periods 2 --k 2", "--k is for records"),
    ],
)
def test_impossible_peaks_are_refused(run, options, message):
    assert message in run(f"{PEAKS} {options}", 2)


def test_a_threshold_is_for_peaks_alone(run):
    assert "--threshold is for peaks" in run("fit daily.csv --lifetime mm --family gumbel --threshold 30", 2)


def test_a_defective_family_takes_its_own_and_its_familys_settings():
    line = "fit f --lifetime x --family Defective_Weibull --known share=0.2 --known beta=2"
    assert repr(read_family(parser().parse_args(line.split()))) == repr(rec.Defective(rec.Weibull(shape=2), share=0.2))


def test_remaining_life_and_the_table_of_fit(run):
    line = "compare wide.csv --lifetime a --data sample --family exponential --remaining-life 4 --check"
    (row,) = strict(run(f"{line} --json"))["families"]
    assert row["quantities"][0]["estimate"] == pytest.approx(17 / 3)
    assert row["bic"] == pytest.approx(np.log(3) + 6 * (1 + np.log(17 / 3))) and 0 < row["ad_pvalue"] <= 1
    assert "family log-likelihood AIC BIC KS p-value AD p-value" in " ".join(run(line).split())


@pytest.mark.parametrize("months", [range(1, 13), [1, 2, 3, 9]], ids=["whole", "with months missing"])
def test_missing_dates_get_a_warning(run, months):
    days = pd.date_range("2001-01-01", "2004-12-31")
    days = days[days.month.isin(months)]
    pd.DataFrame({"date": days, "mm": np.arange(len(days)) * 7 % 37}).to_csv("daily.csv", index=False)
    found = strict(run(f"{PEAKS} --extract --threshold 33 --periods 4 --json"))
    assert any("has gaps" in one for one in found["warnings"]) == (len(months) < 12)


def test_a_gap_counts_days_and_not_rows(run):
    days = ["2005-06-05", "2001-01-01", "2001-01-02", "2001-01-03", "2005-06-04", "2009-03-01", "2009-03-02"]
    Path("daily.csv").write_text("day,mm\n" + "\n".join(map("{},{}".format, days, [1, 40, 1, 50, 60, 45, 2])))
    found = strict(run(f"{PEAKS} --extract --threshold 30 --periods 9 --gap 2 --json"))
    assert found["parameters"]["scale"] == pytest.approx(np.mean([50, 60, 45]) - 30)


def test_only_a_test_that_says_so_stopped_at_its_failure(run):
    Path("test.csv").write_text("hours,failed,units\n1000,1,1\n1000,0,28\n")
    command = "fit test.csv --lifetime hours --failed failed --counts units --family exponential --survival 1000"
    for flag, degrees in [("", 4), ("--stopped-at-failure", 2)]:
        (found,) = strict(run(f"{command} --side lower --json {flag}"))["quantities"]
        assert found["low"] == pytest.approx(np.exp(-stats.chi2(degrees).ppf(0.95) / 58), rel=5e-3)


def test_labels_are_read_as_python_reads_them(run):
    rows = pd.DataFrame({"build": ["2.10", "2.1", "10"] * 3, "hours": [5, 9, 30, 7, 14, 21, 3, 10, 39]})
    rows.to_csv("builds.csv", index=False)
    found = strict(run("fit builds.csv --lifetime hours --family exponential --depends scale=C(build) --json"))
    family = rec.Exponential(scale=rec.Formula("C(build)"))
    fit = rec.Lifetime(rec.Sample(rows.hours, covariates=rows), family).fit()
    assert len(fit.parameters) == 3 and found["parameters"] == pytest.approx(fit.parameters)
