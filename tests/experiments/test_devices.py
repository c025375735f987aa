"""The command for a GPU keeps what it has found, and lets no difference pass. No time is asserted."""

import json
import math
import os
import time

import numpy as np
import pytest

from experiments.devices.__main__ import main
from experiments.devices.processes import Run, results_of
from experiments.devices.table import agreement


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        ({}, "identical, with 1 NaN on both"),
        ({"low": [2 + 2e-7, np.inf, np.nan]}, "agree to 1e-07"),
        ({"low": [2 + 2e-5, np.inf, np.nan]}, "FAILED: low differs by up to 1.0e-05"),
        ({"low": [2, 1e300, np.nan]}, "FAILED: low differs by up to inf"),
        ({"low": [np.inf, np.inf, np.nan]}, "FAILED: low differs by up to inf"),
        ({"low": [2, np.inf, 3]}, "FAILED: low is NaN on one side in 1 of 3"),
        ({"status": [0, 0, 4]}, "FAILED: status differs in 1 of 3"),
    ],
)
def test_agreement(other, verdict):
    ours = {"low": np.array([2, np.inf, np.nan]), "status": np.array([0, 0, 2])}
    assert agreement(ours, ours | {name: np.array(own) for name, own in other.items()}, 1e-6).startswith(verdict)


def test_chains_need_agree_only_on_average():
    one, other = np.random.default_rng(0).normal(0.7, 0.01, (2, 500))
    assert agreement({"mean": one}, {"mean": other}, None) == "agree on average"
    assert agreement({"mean": one}, {"mean": other + 0.01}, None).startswith("FAILED")


def test_a_job_that_hangs_is_stopped():
    ((_, facts),) = results_of([Run(time.sleep, "cpu", 600)], 0.5)
    assert "time limit" in facts["error"]


@pytest.mark.slow
def test_a_job_that_fails_or_crashes_is_reported():
    found = dict(results_of([failing := Run(math.log, "cpu", 0), crashing := Run(os._exit, "cpu", 7)], 600))
    assert found[failing]["error"].startswith("ValueError") and "status 7" in found[crashing]["error"]


@pytest.mark.slow
def test_the_command_on_simulated_devices(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_NUM_CPU_DEVICES", "3")
    assert main(["--only", "draws", "checkpoint", "--scale", "0.001", "--out", str(tmp_path)]) == 0
    table = (tmp_path / "devices.md").read_text(encoding="utf-8")
    assert all(words in table for words in ("3 × cpu", "1 × cpu", "100 seeds", "identical", "holds"))
    lines = list(map(json.loads, (tmp_path / "devices.jsonl").read_text().splitlines()))
    assert sorted(line["on"] for line in lines if "warm" in line) == ["cpu", "device"]
