import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.support import strict


def test_a_trend_is_warned_of_once(run):
    command = "fit trend.csv --lifetime x --times t --data lower-records --family exponential"
    assert (run(command).count("Doubt:"), run(command).count("Warning")) == (1, 0)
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


def test_checks_take_no_time_for_the_counts(run):
    flags = "--lifetime x --counts n --data sample --family exponential --check --json"
    Path("tied.csv").write_text("x,n\n410,3e9\n930,9e9\n")
    result = strict(run(f"fit tied.csv {flags}"))
    assert (result["checks"], result["coverage"]) == ([], None) and "share 2 rows" in result["warnings"][0]


def test_an_interrupt_does_not_wait_for_the_simulation(tmp_path):
    (path := tmp_path / "lives.csv").write_text("x\n1\n2\n5\n")
    script = (
        "import os, signal, sys, time; from jaxrec import cli; from jaxrec.results import battery\n"
        "battery._coverage = lambda *_: (os.kill(os.getpid(), signal.SIGINT), time.sleep(3600))\n"
        # A process started in the background inherits an order to ignore interrupts.
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.exit(cli.main())"
    )
    flags = "--lifetime x --data sample --family exponential --check"
    line = [sys.executable, "-c", script, "fit", str(path), *flags.split()]
    assert subprocess.run(line, capture_output=True, timeout=120).returncode == 130
