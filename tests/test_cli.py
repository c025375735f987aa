"""The command, as a user runs it."""

import json
import re
import shlex
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.cli import arguments, inputs, main
from jaxrec.cli.names import FAMILIES, look_up
from jaxrec.cli.wording import for_command
from jaxrec.models import messages

FILES = {
    "records.csv": "a,b\n2,1\n6,2\n",
    "far.csv": "a,b\n2e9,1\n6e9,2\n",
    "wide.csv": "a,b,out,n,t\n2,1,no,1,1\n6,2,no,2,3\n9,4,yes,5,7\n",
    "long.csv": "side;x;out;n\na;2,0;0;1\nb;1;0;1\na;6;0;2\nb;2;0;1\nb;4;0;1\na;9;1;5\n",
    "sorted.csv": "a,b\n1,2\n2,1\n3,3\n4,1\n5,2\n6,4\n",
    "trend.csv": "x,t\n9,1\n8,2\n7,3\n6,4\n5,5\n4,6\n",
    "faulty.csv": 'a,b,zigzag,negative,text,tie\n"1,234",1,1,-1,1,1\n2,2,3,2,n/a,1\n3,3,2,3,3,2\n',
    "censored.csv": "x,out\n1,1\n2,1\n",
}
RECORDS = "--strength a --stress b --data upper-records"
SAMPLES = "wide.csv --strength a --stress b --data sample"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        out, error = capsys.readouterr()
        assert not (out if status else error)
        return error if status else out

    return run


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def designed(line):
    given = arguments.parser().parse_args(shlex.split(line))
    return inputs.read_family(given), {side: one.data for side, one in inputs.read_populations(given).items()}


def test_the_steel_example_from_a_cold_start_imports_nothing_heavy():
    steel = Path(rec.datasets.__file__).with_name("steel.csv")
    options = "--strength stress_level_38 --stress stress_level_37 --family inverse-chen --data lower-records --extract"
    command = [sys.executable, "-X", "importtime", "-m", "jaxrec", "fit", str(steel), *options.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search(r"R = +0\.2237\b", done.stdout)
    assert re.search(r"\(0\.0571, 0\.7454\).*pivotal", done.stdout)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "jax" in imported
    assert not imported & {"pandas", "matplotlib", "numpyro", "scipy.stats", "openpyxl", "optax"}


def test_json_holds_the_exact_answer(run):
    result = strict(run(f"fit records.csv {RECORDS} --family exponential --level 0.9 --json"))
    low, high = (3 * ratio / (1 + 3 * ratio) for ratio in stats.f.interval(0.9, 4, 4))
    answer = {"estimate": 0.75, "low": low, "high": high, "level": 0.9, "method": "exact"}
    assert result["reliability"] == pytest.approx(answer)
    assert result["parameters"] == pytest.approx({"strength.rate": 1 / 3, "stress.rate": 1})
    assert result["data"]["stress"] == {"column": "b", "scheme": "upper-records", "size": 2}
    assert (result["version"], result["status"], result["warnings"]) == (1, "converged", [])


def test_a_tiny_failure_probability_keeps_its_digits(run):
    result = strict(run(f"fit far.csv {RECORDS} --family exponential --json"))
    assert result["failure_probability"]["estimate"] == pytest.approx(1 / (1 + 3e9), rel=1e-12, abs=0)


def test_one_population_gets_its_median(run):
    result = strict(run("fit wide.csv --lifetime a --data upper-records --family exponential --json"))
    assert result["median"]["estimate"] == pytest.approx(3 * np.log(2))


@pytest.mark.parametrize("name", ["InverseChen", "inverse-chen", "INVERSE_CHEN"])
def test_family_names_ignore_case_hyphens_and_underscores(name):
    assert look_up(name, FAMILIES, "--family") is rec.InverseChen


@pytest.mark.parametrize(
    "layout",
    [
        "wide.csv --data sample --censored strength=out --counts strength=n",
        "long.csv --group side --data sample --censored out --counts n",
        "long.csv --group side --value x --data strength=sample --data stress=upper-records "
        "--censored strength=out --counts strength=n",
    ],
)
def test_censoring_and_counts_reach_their_side(run, layout):
    _, data = designed(f"fit {layout} --strength a --stress b --family weibull")
    strength, stress = data["strength"], data["stress"]
    np.testing.assert_array_equal(
        [strength.values, strength.censored, strength.counts], [[2, 6, 9], [0, 0, 1], [1, 2, 5]]
    )
    assert stress.values.tolist() == [1, 2, 4] and len(stress) == 3 and getattr(stress, "censored", None) is None


def test_each_side_may_have_its_own_scheme_family_and_parameters(run):
    families, data = designed(
        f"fit {SAMPLES} --data stress=upper-records --times stress=t --length stress=9 "
        "--family weibull --family stress=chen --known shape=2 --known stress.shape=3 --free stress.scale"
    )
    assert repr(families) == "(Weibull(shape=2), Chen(shape=3, scale=None))"
    assert isinstance(data["strength"], rec.Sample)
    assert (data["stress"].times.tolist(), data["stress"].length) == ([1, 3, 7], 9)


def test_a_sorted_series_is_warned_of_once_by_name(run):
    command = f"fit sorted.csv {RECORDS} --extract --family exponential"
    assert run(command).count("Warning: Column 'a': The series is sorted") == 1
    (warning,) = strict(run(f"{command} --json"))["warnings"]
    assert warning.startswith("Column 'a': The series is sorted")


def test_an_error_carries_the_warning_that_explains_it(run):
    error = run("fit sorted.csv --lifetime a --data lower-records --extract --family weibull", status=2)
    assert re.fullmatch(r"jaxrec: error: Too few observations.* Warning: .*sorted.*\n", error)


def test_a_trend_is_warned_of_once(run):
    command = "fit trend.csv --lifetime x --times t --data lower-records --family exponential"
    assert run(command).count("Warning") == 1
    result = strict(run(f"{command} --check --json"))
    assert result["checks"][-1]["check"] == "record_count"
    assert result["checks"][-1]["pvalue"] == pytest.approx(1 / 720)
    assert sum("trend" in warning for warning in result["warnings"]) == 1


def test_check_rejects_a_family_that_does_not_suit(run):
    Path("narrow.csv").write_text("x\n9.7\n9.9\n10.3\n9.8\n10\n10.1\n")
    report = run("fit narrow.csv --lifetime x --data sample --family exponential --check")
    assert float(re.search(r"the family suits the data +(\S+) +rejected", report)[1]) < 0.01
    assert "Warning: The family does not suit the data" in report
    # The interval is exact if the family is right, which is all that its coverage can tell.
    assert float(re.search(r"held the truth +(\S+)%", report)[1]) == pytest.approx(95, abs=2.8)
    found = strict(run("fit narrow.csv --lifetime x --data sample --family exponential --check --json --level 0.8"))
    assert found["coverage"]["coverage"] == pytest.approx(0.8, abs=4 * found["coverage"]["mc_se"])


def test_a_test_with_no_failures_gets_its_bound_and_its_plot(run):
    Path("none.csv").write_text("hours,running,units\n1000,1,20\n")
    options = "--lifetime hours --censored running --counts units --data sample --family exponential"
    result = strict(run(f"fit none.csv {options} --check --plot none.png --json"))
    assert result["median"]["low"] == pytest.approx(20_000 * np.log(2) / -np.log(0.025))
    assert (result["median"]["high"], result["coverage"]) == (None, None) and Path("none.png").exists()


def test_plot_is_saved_with_headers_as_text(run):
    Path("named.csv").write_text("$\\oops{$,b\n2,1\n6,2\n")
    run("fit named.csv --strength '$\\oops{$' --stress b --data upper-records --family exponential --plot fit.svg")
    drawn = Path("fit.svg").read_text()
    assert "$\\oops{$" in drawn and "P(strength &gt; stress) = 0.7500" in drawn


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


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: command"),
        (f"fit {SAMPLES}", "required: --family"),
        (f"fit {SAMPLES} --fam weibull", "required: --family"),
        (f"fit {SAMPLES} --family wiebull", "Did you mean weibull?"),
        (f"fit {SAMPLES} --family weibull,normal", "use jaxrec compare"),
        (f"fit {SAMPLES} --family weibull --family normal", "given twice"),
        (f"fit {SAMPLES} --family stress=weibull", "Add --family strength=NAME"),
        (f"fit {SAMPLES} --family weibull --level 95", "between 0 and 1"),
        (f"fit {SAMPLES} --family weibull --level nan", "between 0 and 1"),
        (f"fit {SAMPLES} --family weibull --known shape", "NAME=VALUE"),
        (f"fit {SAMPLES} --family weibull --known shape=two", "must be a number"),
        (f"fit {SAMPLES} --family weibull --known shape=-1", "estimate it with --free"),
        (f"fit {SAMPLES} --family weibull --known mu=1", "Weibull has no parameter 'mu'"),
        (f"fit {SAMPLES} --family weibull --known self=1", "no parameter 'self'"),
        (f"fit {SAMPLES} --family weibull --known shape=1 --free shape", "set twice"),
        (f"fit {SAMPLES} --family weibull --known rate=1", "--family strength=NAME --family stress=NAME"),
        (f"fit {SAMPLES} --family weibull --known stress.shape=1", "Leave out 'stress.'"),
        (f"fit {SAMPLES} --family weibull --censored out", "--censored strength=COLUMN"),
        (f"fit {SAMPLES} --family weibull --data stress=upper-records --counts n", "suits only the strength"),
        (f"fit {SAMPLES} --family weibull --times stress=t", "--times is for records"),
        (f"fit {SAMPLES} --family weibull --length 9", "Give --times"),
        (f"fit {SAMPLES} --family weibull --extract", "--extract finds records"),
        (f"fit {SAMPLES} --family weibull --lifetime a", "--lifetime alone"),
        (f"fit {SAMPLES} --family weibull --stress A", "Give each its own data"),
        (f"fit {SAMPLES} --family weibull --plot wide.csv", ".png, .pdf or .svg"),
        (f"fit {SAMPLES} --family weibull --plot absent/fit.png", "does not exist"),
        (f"fit {SAMPLES} --family weibull --sheet one", "Leave out --sheet."),
        (f"fit {SAMPLES} --family weibull --encoding none", "such as --encoding cp1252."),
        (f"fit {SAMPLES} --family weibull 'stray\nword'", "stray word"),
        (f"compare {SAMPLES} --family normal --known shape=2", "None of these families"),
        (f"compare {SAMPLES} --family stress=normal", "Leave out the side"),
        ("fit absent.csv --lifetime a --data sample --family weibull", "absent.csv does not exist"),
        ("fit wide.csv --lifetime a --data stress=sample --family weibull", "no stress with --lifetime"),
        ("fit wide.csv --lifetime a --data records --family weibull", "lower-records, sample, upper-records"),
        ("fit wide.csv --lifetime a --data lower-records --family weibull", "use --data upper-records"),
        ("fit wide.csv --lifetime z --data sample --family weibull", "name its column with --group."),
        ("fit faulty.csv --lifetime a --data sample --family weibull", "Give --decimal . to read it as 1234"),
        ("fit faulty.csv --lifetime text --data sample --family weibull", "row 3, column 'text'"),
        ("fit faulty.csv --lifetime negative --data sample --family weibull", "outside the support"),
        ("fit faulty.csv --lifetime zigzag --data upper-records --family weibull", "with --data sample"),
        ("fit faulty.csv --lifetime tie --data upper-records --family weibull", "with --extract"),
    ],
)
def test_bad_input_gives_one_line_that_names_flags(run, line, message):
    error = run(line, status=2)
    assert error.startswith("jaxrec: error: ") and error.count("\n") == 1
    assert message in error
    assert not re.search(r"rec\.|from_series|erRecords|\bSample\b|\w= \(", error)


def test_data_with_no_answer_exit_with_1(run):
    assert "censored" in run("fit censored.csv --lifetime x --censored out --data sample --family weibull", status=1)
    error = run("compare faulty.csv --lifetime negative --data sample --family weibull,chen", status=1)
    assert "No family could be fitted" in error


def test_the_remedies_for_a_failed_fit_name_flags():
    for failure in messages.FAILURES.values():
        assert for_command(failure).count("a value with --known") == failure.count("a value")


def test_plot_without_matplotlib_names_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    assert "extra [plot]" in run(f"fit {SAMPLES} --family weibull --plot fit.png", status=2)


def test_version_and_the_examples_in_the_help(run):
    assert run("--version") == f"jaxrec {metadata.version('jaxrec')}\n"
    assert "inverse-chen" in run("fit --help")
    examples = re.findall(r"^    jaxrec ((?:fit|compare) .*)", run("--help").replace("\\\n", ""), re.MULTILINE)
    assert len(examples) == 4
    for example in examples:
        assert "does not exist" in run(example, status=2)
