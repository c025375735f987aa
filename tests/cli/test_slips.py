"""Slips that would give a confident answer to another question than the one that was meant."""

from pathlib import Path

import pytest

from tests.cli.support import strict


def fitted(run, text, options):
    Path("data.csv").write_text(text)
    return strict(run(f"fit data.csv --data sample --family exponential --json {options}"))


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("x,End\n1,2\n2,4\n4,\n", "--until"),
        ("x,Upper bound (h)\n1,2\n2,2\n4,8\n", "--until"),
        ("x,Number in State\n1,2\n2,4\n4,1\n", "--counts"),
        ("x,failures\n1,2\n2,4\n4,1\n", "--counts"),
        ("x,No. of failures\n1,2\n2,4\n4,1\n", "--counts"),
    ],
)
def test_an_unused_column_that_matters_gets_a_warning(run, text, option):
    (warning,) = fitted(run, text, "--lifetime x")["warnings"]
    assert option in warning


def test_a_column_that_cannot_hold_the_ends_of_intervals_gets_none(run):
    assert fitted(run, "x,High\n5,2\n2,4\n4,1\n", "--lifetime x")["warnings"] == []


def test_minitabs_star_is_no_data(run):
    found = fitted(run, "x\n1\n*\n3\n", "--lifetime x")
    assert found["parameters"]["rate"] == pytest.approx(0.5) and found["data"]["lifetime"]["skipped"] == 1


def test_a_level_that_looks_like_a_significance_gets_a_warning(run):
    (warning,) = fitted(run, "x\n1\n3\n", "--lifetime x --level 0.05")["warnings"]
    assert "give the level as 0.95" in warning


READOUT = "n,Last Inspected,State F or S,State End Time\n7,0,F,168\n4,168,F,500\n5,500,F,1000\n278,1000,S,1000\n"


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--lifetime 'Last Inspected' --until 'State End Time'", "empty the second age"),
        ("--lifetime 'State End Time' --failed 'State F or S'", "--until"),
    ],
)
def test_readouts_with_flags_are_not_misread_in_silence(run, options, advice):
    assert any(advice in warning for warning in fitted(run, READOUT, f"{options} --counts n")["warnings"])


def test_readouts_with_flags_are_told_what_to_change(run):
    Path("data.csv").write_text(READOUT)
    line = "fit data.csv --family weibull --lifetime 'Last Inspected' --until 'State End Time' --failed 'State F or S'"
    assert "second age of each unit that had not failed, and then leave out --failed" in run(line, status=2)


def test_flags_that_only_repeat_an_open_end_get_no_warning(run):
    text = READOUT.replace("S,1000", "S,")
    assert not fitted(run, text, "--lifetime 'Last Inspected' --until 'State End Time' --counts n")["warnings"]


@pytest.mark.parametrize(
    ("header", "word", "warns"),
    [
        ("Status", "S", True),
        ("State", "s", True),
        ("result", "run-out", True),
        ("Status", "OK", True),
        ("lot", "A", False),
        ("visual", "pass", False),
    ],
)
def test_an_unused_column_of_survivors_alone(run, header, word, warns):
    found = fitted(run, f"x,{header}\n1,{word}\n4,{word}\n2,{word}\n", "--lifetime x")["warnings"]
    assert any("all count as failures" in warning for warning in found) == warns


@pytest.mark.parametrize(("survivors", "kinds"), [(2, []), (20, ["extrapolation"])])
def test_a_mean_is_doubted_if_the_data_end_before_the_median(run, survivors, kinds):
    text = "x,failed,n\n" + "".join(f"{age},1,1\n" for age in (1, 2, 4, 5, 7, 8, 9, 9.5, 3, 6)) + f"10,0,{survivors}\n"
    found = fitted(run, text, "--lifetime x --failed failed --counts n --mean")
    assert [one["kind"] for one in found["doubts"]] == kinds


def test_an_unknown_option_points_to_its_commands_help(run):
    assert "See jaxrec compare --help" in run("compare data.csv --lifetime x --plot x.png", status=2)


@pytest.mark.slow
def test_a_confined_shape_with_no_failures_gets_only_the_fits_warning(run):
    Path("data.csv").write_text("x,failed\n800,0\n1200,0\n900,0\n")
    line = "fit data.csv --lifetime x --failed failed --family weibull --known 'shape=between(1.5,2.2)' --side lower"
    (warning,) = strict(run(f"{line} --survival 600 --json"))["warnings"]
    assert "Quote a confidence bound" in warning
