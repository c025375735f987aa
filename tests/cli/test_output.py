import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from tests.cli.support import RECORDS, strict


def test_the_steel_example_from_a_cold_start_imports_nothing_heavy():
    steel = Path(rec.datasets.__file__).with_name("steel.csv")
    options = "--strength stress_level_38 --stress stress_level_37 --family inverse-chen --data lower-records --extract"
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "jaxrec",
        "fit",
        str(steel),
        *options.split(),
        "--shared",
        "shape",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search(r"R = +0\.2237\b", done.stdout)
    assert re.search(r"\(0\.0571, 0\.7455\).*pivotal", done.stdout)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "jax" in imported
    assert not imported & {"pandas", "matplotlib", "numpyro", "scipy.stats", "optax"}


def test_json_holds_the_exact_answer(run):
    result = strict(run(f"fit records.csv {RECORDS} --family exponential --level 0.9 --json"))
    low, high = (3 * ratio / (1 + 3 * ratio) for ratio in stats.f.interval(0.9, 4, 4))
    answer = {"estimate": 0.75, "low": low, "high": high, "level": 0.9, "method": "exact", "side": "two-sided"}
    assert result["reliability"] == pytest.approx(answer)
    assert result["parameters"] == pytest.approx({"strength.rate": 1 / 3, "stress.rate": 1})
    assert result["data"]["stress"] == {
        "column": "b",
        "scheme": "upper-records",
        "size": 2,
        "failures": 2,
        "skipped": 0,
    }
    assert (result["version"], result["status"], result["warnings"]) == (1, "converged", [])


def test_a_tiny_failure_probability_keeps_its_digits(run):
    result = strict(run(f"fit far.csv {RECORDS} --family exponential --json"))
    assert result["failure_probability"]["estimate"] == pytest.approx(1 / (1 + 3e9), rel=1e-12, abs=0)


def test_one_population_gets_its_median(run):
    result = strict(run("fit wide.csv --lifetime a --data upper-records --family exponential --json"))
    assert result["median"]["estimate"] == pytest.approx(3 * np.log(2))


def test_a_sorted_series_is_warned_of_once_by_name(run):
    command = f"fit sorted.csv {RECORDS} --extract --family exponential"
    assert run(command).count("Warning: Column 'a': The series is sorted") == 1
    (warning,) = strict(run(f"{command} --json"))["warnings"]
    assert warning.startswith("Column 'a': The series is sorted")


def test_an_error_carries_the_warning_that_explains_it(run):
    error = run("fit sorted.csv --lifetime a --data lower-records --extract --family weibull", status=2)
    assert re.fullmatch(r"jaxrec: error: Too few observations.* Warning: .*sorted.*\n", error)


def test_compare_ranks_by_aic(run):
    rows = strict(run(f"compare records.csv {RECORDS} --family exponential,rayleigh --json"))["families"]
    assert [row["family"] for row in rows] == ["Rayleigh", "Exponential"]
    assert [row["reliability"]["estimate"] for row in rows] == pytest.approx([0.9, 0.75])
    assert rows[1]["delta_aic"] == pytest.approx(2 * np.log(8 / 3))


def test_compare_goes_on_past_a_failure(run):
    Path("zero.csv").write_text("a,b\n0,1\n6,2\n")
    command = f"compare zero.csv {RECORDS} --family weibull --family exponential"
    report = run(command)
    assert re.search(r"Exponential +16\.39 +0\.00 +0\.7500 +\(0\.2380, 0\.9665\) +exact +converged", report)
    assert report.count("Warning: Weibull: The value 0") == 1
    failed = strict(run(f"{command} --json"))["families"][1]
    assert (failed["status"], failed["aic"], failed["reliability"]["low"]) == ("failed", None, None)
    assert "outside the support" in failed["warnings"][0]


def test_data_with_no_answer_exit_with_1(run):
    assert "censored" in run("fit censored.csv --lifetime x --censored out --data sample --family weibull", status=1)
    error = run("compare faulty.csv --lifetime negative --data sample --family weibull,chen", status=1)
    assert "No family could be fitted" in error
