"""The benchmark's command runs, with its checks of agreement. No time is asserted."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_command_names_the_device_and_prints_a_row():
    line = [sys.executable, "-m", "experiments.benchmarks", "--only", "pivotal", "--scale", "0.01"]
    done = subprocess.run(line, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    assert "× cpu" in done.stdout
    assert "100 pivotal intervals" in done.stdout
