"""Each quantity, side and method, against the exponential's closed forms."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.cli.support import strict

# Three records up to 9, so that the rate is distributed as Gamma(3) / 9.
ONE = "wide.csv --lifetime a --data upper-records --family exponential"
RATE = stats.gamma(3, scale=1 / 9)


def test_quantities_come_in_the_order_asked(run):
    flags = "--survival 2 --quantile 0.1 --mean --return-period 100 --quantile 0.5 --side lower --level 0.9"
    result, fast = strict(run(f"fit {ONE} {flags} --json")), RATE.ppf(0.9)
    found = result["quantities"]
    assert [(one["name"], one["at"]) for one in found] == [
        ("survival", 2), ("quantile", 0.1), ("mean_life", None), ("return_level", 100), ("quantile", 0.5)
    ]  # fmt: skip
    lows = [np.exp(-2 * fast), *np.array([-np.log(0.9), 1, np.log(100), np.log(2)]) / fast]
    assert [one["low"] for one in found] == approx(lows, rel=1e-6)
    assert [one["high"] for one in found] == [1, None, None, None, None]
    assert {(one["level"], one["side"], one["method"]) for one in found} == {(0.9, "lower", "exact")}
    assert result["median"]["low"] == found[-1]["low"]
    rate = result["parameter_intervals"]["rate"]
    assert [rate["low"], rate["high"]] == approx(RATE.interval(0.9))


def test_the_report_opens_with_the_answer_and_tells_what_was_read(run):
    Path("field.csv").write_text("hours,state,units\n10,F,1\n20,F,2\nNA,F,1\n30,S,1500\n")
    flags = "--lifetime hours --failed state --counts units --data sample --family exponential"
    report = " ".join(run(f"fit field.csv {flags} --quantile 0.1 --side lower").split())
    assert report.startswith(
        f"The 10% quantile (B10), by which 10% fail, is estimated at {-np.log(0.9) * 45050 / 3:.0f}. With 95%"
    )
    assert "1,503 units, 3 failed, 1,500 still running; 1 row skipped" in report
    assert "Method (conservative): " in report and "(row 4)" in report


@pytest.mark.parametrize(("side", "other"), [("lower", "upper"), ("two-sided", "two-sided")])
def test_a_known_load_and_the_failure_probability(run, side, other):
    line = f"fit wide.csv --strength a --data upper-records --family exponential --side {side} --json --known-stress"
    fast = RATE.ppf(0.95 if side == "lower" else 0.975)
    for law, low in {"2": np.exp(-2 * fast), "'Exponential(rate = 2)'": 2 / (2 + fast)}.items():
        result = strict(run(f"{line} {law}"))
        assert result["reliability"]["low"] == approx(low, rel=1e-6)
        assert (result["failure_probability"]["high"], result["failure_probability"]["side"]) == (
            approx(1 - low),
            other,
        )
        assert list(result["data"]) == ["strength"]


def test_parameters_that_share_a_program_keep_their_own_intervals(run):
    found = strict(run("fit wide.csv --lifetime a --data sample --family weibull --json"))["parameter_intervals"]
    assert list(found) == ["shape", "scale", "rate"] and all(
        one["low"] < one["estimate"] < one["high"] for one in found.values()
    )
    shape, _, scale = stats.weibull_min.fit([2, 6, 9], floc=0)
    assert [one["estimate"] for one in found.values()] == approx([shape, scale, scale**-shape], rel=1e-3)


def test_a_named_method(run):
    wald = strict(run(f"fit {ONE} --survival 3 --method wald --json"))["quantities"][0]
    assert wald["high"] == approx(np.exp(-1) * (1 + stats.norm.ppf(0.975) / 3**0.5))
    assert "Valid methods: exact" in run(f"fit {ONE} --method pivotal", status=2)
    assert re.search(r"Method \(bootstrap_t\)", run(f"fit {ONE} --method bootstrap-t"))


def test_a_posterior(run):
    line = f"fit {ONE} --prior 'rate=gamma(2, 1)' --survival 2"
    result, rate = strict(run(f"{line} --json")), stats.gamma(5, scale=1 / 10)
    found = result["quantities"][0]
    assert [found["low"], found["estimate"], found["high"]] == approx(
        np.exp(-2 * rate.ppf([0.975, 0.5, 0.025])), rel=1e-5
    )
    assert (result["posterior"], result["aic"], result["parameters"]) == (
        "conjugate",
        None,
        approx({"rate": rate.median()}),
    )
    assert "With 95% posterior probability" in " ".join(run(line).split())


def test_compare_answers_the_same_questions(run):
    (row,) = strict(run(f"compare {ONE} --mean --side lower --json"))["families"]
    assert row["quantities"][0]["low"] == approx(1 / RATE.ppf(0.95), rel=1e-6)
    assert "Exponential is the one family that was fitted. The mean is estimated at 3." in run(f"compare {ONE} --mean")
