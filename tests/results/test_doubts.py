"""The doubts that a report raises unasked, from Python and from the command."""

import json
import re

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.cli import main
from jaxrec.results.doubts import Screens

PLACES = np.random.default_rng(0).permutation(np.arange(0.5, 60) / 60)
"""Evenly spread probabilities in no order, from which a law's quantiles make a sample that suits it."""
LIVES = stats.weibull_min(2, scale=100).ppf(PLACES)
TWO_MODES = np.where(PLACES < 0.4, LIVES / 20, LIVES + 500)
RISING = LIVES + 3 * np.arange(60)
WIDE, NARROW = 300 * (LIVES / 100) ** 0.8, 100 * (LIVES[::-1] / 100) ** 0.1


def kinds(result):
    return [one.kind for one in result.report().doubts]


@pytest.fixture
def command(tmp_path, capsys):
    def run(line, **columns):
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        verb, *options = line.split()
        assert main([verb, str(tmp_path / "data.csv"), *options]) == 0
        text = capsys.readouterr().out
        return json.loads(text) if "--json" in line else [" ".join(part.split()) for part in text.split("\n\n")]

    return run


def test_a_model_that_suits_the_data_raises_none():
    assert kinds(rec.Lifetime(rec.Sample(LIVES), rec.Weibull()).fit()) == []
    assert kinds(rec.Lifetime(rec.Sample(np.sort(LIVES)), rec.Weibull()).fit()) == []


def test_a_shared_shape_is_stated_and_doubted_under_the_first_sentence(command):
    line = "fit --strength x --stress y --family weibull"
    first, doubt, read, *_ = command(f"{line} --shared shape", x=WIDE, y=NARROW)
    apart = [stats.weibull_min.fit(one, floc=0)[0] for one in (WIDE, NARROW)]
    assert first.startswith("The probability") and "shared shape" in read
    assert doubt.startswith("Doubt:") and "--shared" in doubt
    assert f"shape is {apart[0]:.3g} for the strength and {apart[1]:.3g} for the stress" in doubt
    _, read, *_ = command(line, x=WIDE, y=NARROW)
    assert "shared nothing" in read


def test_a_misfit_gives_the_largest_gap_in_numbers():
    fit = rec.Lifetime(rec.Sample(TWO_MODES), rec.Weibull()).fit()
    (doubt,) = fit.report().doubts
    fitted, value, seen = map(
        float, re.search(r"puts (.*)% under (.*), where the data have (.*)%", doubt.message).groups()
    )
    assert doubt.kind == "misfit" and "Mixture(Weibull(), Weibull())" in doubt.message
    assert fitted == pytest.approx(100 * float(fit.distribution.cdf(value)), abs=0.6)
    assert seen == pytest.approx(100 * np.mean(value >= TWO_MODES), abs=2)
    assert doubt.message[:40] in str(fit) and doubt.message[:40] in fit.report().html()


def test_a_fleet_that_stops_failing_is_a_misfit_that_no_comparison_mends(command):
    fleet = {"hours": [*LIVES, 3000], "failed": [1] * 60 + [0], "units": [1] * 60 + [300]}
    data = "--lifetime hours --failed failed --counts units"
    (doubt,) = command(f"fit {data} --family weibull --quantile 0.1 --json", **fleet)["doubts"]
    assert doubt["kind"] == "misfit" and "--family weibull+weibull" in doubt["message"]
    _, doubt, *_ = command(f"compare {data} --family weibull,exponential --quantile 0.1", **fleet)
    assert "None of these families fits" in doubt and "jaxrec compare" not in doubt


@pytest.mark.parametrize("order", [slice(None), np.argsort(RISING)], ids=["by year", "by size"])
def test_a_trend_is_found_by_the_column_of_years(command, order):
    found = command("fit --lifetime x --family weibull --json", Year=np.arange(1961, 2021)[order], x=RISING[order])
    (doubt,) = found["doubts"]
    assert doubt["kind"] == "trend" and "rise with 'Year'" in doubt["message"] and "--depends Year" in doubt["message"]


def test_the_advice_on_a_trend_in_one_side_works_as_it_is_typed(command):
    columns = {"flood_year": np.arange(1961, 2021), "x": LIVES[::-1] + 200, "y": RISING}
    columns = {name: one[np.argsort(RISING)] for name, one in columns.items()}
    line = "fit --strength x --stress y --data sample --json"
    (doubt,) = (
        one["message"] for one in command(f"{line} --family normal", **columns)["doubts"] if one["kind"] == "trend"
    )
    assert f"rank correlation {stats.spearmanr(columns['flood_year'], columns['y']).statistic:.2f}" in doubt
    assert "give --depends stress=flood_year" in doubt
    mended = f"{line} --family strength=normal --family stress=normal --depends stress=flood_year --at flood_year=2020"
    assert command(mended, **columns)["doubts"] == []


def test_a_misfit_of_rounded_values_names_the_rounding():
    days = np.tile(np.ceil(-np.log(PLACES)), 4)
    (doubt,) = rec.Lifetime(rec.Sample(days), rec.Exponential()).fit().report().doubts
    assert "under 1, where" in doubt.message and "If the values were rounded" in doubt.message


def test_without_years_a_trend_is_found_in_the_order_of_the_rows():
    (doubt,) = rec.Lifetime(rec.Sample(RISING[::-1]), rec.Weibull()).fit().report().doubts
    assert doubt.kind == "trend" and "fall from the first row to the last" in doubt.message


def test_an_answer_far_beyond_the_data_is_doubted_and_a_near_one_is_not(command):
    fleet = {"hours": [*LIVES[:12], 200], "failed": [1] * 12 + [0], "units": [1] * 12 + [20_000]}
    line = "fit --lifetime hours --failed failed --counts units --family weibull --json --quantile"
    (doubt,) = command(f"{line} 0.1", **fleet)["doubts"]
    assert doubt["kind"] == "extrapolation" and "at 200" in doubt["message"]
    assert command(f"{line} 0.0005", **fleet)["doubts"] == []


def test_a_posterior_is_screened_too():
    assert kinds(rec.Lifetime(rec.Sample(LIVES + 100), rec.Exponential()).posterior()) == ["misfit"]


def test_a_posterior_that_cannot_be_screened_says_so():
    priors = {"shape": dist.Gamma(4, 2), "rate": dist.Gamma(1, 1)}
    assert "was not screened" in str(rec.Lifetime(rec.Sample([2.0]), rec.Weibull()).posterior(priors))


def test_a_fleet_whose_failures_die_away_is_told_of_defective(command):
    rows = {"hours": [*LIVES[:30], 400], "failed": [1] * 30 + [0], "n": [1] * 30 + [300]}
    line = "fit --lifetime hours --failed failed --counts n --quantile 0.02 --json --family weibull"
    (doubt,) = command(line, **rows)["doubts"]
    assert "--family defective-weibull" in doubt["message"]
    assert "Defective" not in rec.Lifetime(rec.Sample(TWO_MODES), rec.Weibull()).fit().report().doubts[0].message


@pytest.mark.parametrize("scheme", [rec.Peaks, rec.RankedSet, rec.RecordRankedSet])
def test_peaks_and_ranked_sets_are_screened(scheme):
    data = scheme.simulate(0, rec.Weibull(shape=6, scale=1), 30)
    right, wrong = (Screens(rec.Lifetime(data, rec.Weibull(shape=shape)).fit()).doubts({}) for shape in (6, 1))
    assert not right and [one.kind for one in wrong] == ["misfit"]


@pytest.mark.parametrize("column", [np.repeat(list("ABC"), 20), np.repeat([40, 60, 80], 20), np.arange(60) ** 1.5])
def test_a_column_that_matters_is_listed_and_doubted(command, column):
    order = np.argsort(PLACES[::-1])
    lives, other = (LIVES * np.repeat([1, 2, 4], 20))[order], np.resize(list("PQ"), 60)
    found = command("fit --lifetime x --family lognormal --json", x=lives, oven=column[order], hand=other)
    (doubt,) = (one["message"] for one in found["doubts"] if one["kind"] == "pooled")
    assert found["unused_columns"] == ["oven", "hand"] and "--depends oven" in doubt


def test_columns_that_restate_the_values_raise_no_doubt(command):
    columns = {"x": np.sort(LIVES), "serial": 100 + 3 * np.arange(60), "days": np.sort(LIVES) / 24}
    _, read, *_ = command("fit --lifetime x --data sample --family weibull", **columns)
    assert "not used 'serial', 'days'" in read


def test_a_remark_on_a_row_of_many_units_is_no_dependence_but_a_table_by_lot_may_show_one(command):
    line, ages = "fit --lifetime low --until high --counts n --family weibull --json", [0, 40, 70, 100, 130, np.inf]

    def counts(scale):
        return np.round(400 * np.diff(stats.weibull_min(2, scale=scale).cdf(ages)))

    one = {"low": ages[:-1], "high": ages[1:], "n": counts(100)}
    assert command(line, **one, inspector=list("AABBA"), humidity=[41, 67, 52, 38, 60])["doubts"] == []
    two = {"low": 2 * ages[:-1], "high": 2 * ages[1:], "lot": np.repeat(["a", "b"], 5)}
    for scale, doubts in ((100, []), (130, ["pooled"])):
        assert [one["kind"] for one in command(line, **two, n=[*counts(100), *counts(scale)])["doubts"]] == doubts


def test_survivors_among_causes_and_two_gauges_in_a_series_are_doubted(command):
    causes = command("fit --lifetime x --family weibull", x=LIVES, mode=np.resize(["wear", "Censored", "crack"], 60))
    assert "Doubt: Column 'mode' marks some rows as 'Censored'" in causes[1]
    columns = {"date": pd.date_range("2020", periods=30).repeat(2), "gauge": np.resize(list("ab"), 60), "x": LIVES}
    series = command("fit --lifetime x --data upper-records --extract --family weibull", **columns)
    assert "a series for each label of 'gauge'" in series[1]


def test_rows_that_are_pairs_are_doubted_unless_both_are_sorted():
    def doubts(x, y):
        return kinds(rec.StressStrength(strength=rec.Sample(x), stress=rec.Sample(y), family=rec.Normal()).fit())

    x, noise = stats.norm.ppf([PLACES, np.roll(PLACES, 7)])
    assert "dependence" in doubts(x + 2, x + noise)
    assert "dependence" not in doubts(x + 2, noise) + doubts(np.sort(x), np.sort(noise))
