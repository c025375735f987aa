"""Timing Python functions, whole processes and the R loops, with their cores and their memory."""

import json
import math
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# A process inherits its parent's peak memory, so a small one starts it.
_STARTER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
printed = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True, check=True).stdout
seconds, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([printed, seconds, 0, (used.ru_utime + used.ru_stime) / seconds, peak]))
"""


class Timed(NamedTuple):
    """A result, the warm seconds for each data set, the extra seconds of the first call, and the cores used."""

    result: Any
    each: float
    compiling: float = 0.0
    cores: float = 1.0
    memory: float = np.nan
    """In bytes: the peak of a whole process, or how far a function raised that of its own."""


class Comparison(NamedTuple):
    """jaxrec against one baseline. `unit` is what the seconds of each are counted for; `target` is a speed-up."""

    work: str
    unit: str
    ours: Timed
    baseline: str
    theirs: Timed
    target: float | None = None


def _peak(restart: bool = False) -> float:
    """The most memory that this process has held since the last `restart`. Only Linux tells."""
    try:
        if restart:
            Path("/proc/self/clear_refs").write_text("5")
        return 1024 * float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    except OSError:
        return np.nan


def timed(function: Callable[..., Any], *arrays: Any, repeats: int = 3) -> Timed:
    """The fastest of a few warm calls, for each row of the first array. Every contender gets the same treatment."""
    runs, before = [], _peak(restart=True)
    for _ in range(repeats + 1):
        wall, processor = time.perf_counter(), time.process_time()
        result = function(*arrays)
        runs.append((time.perf_counter() - wall, time.process_time() - processor))
    seconds, busy = min(runs[1:] or runs)
    count = len(arrays[0]) if arrays else 1
    return Timed(result, seconds / count, max(runs[0][0] - seconds, 0.0), busy / seconds, _peak() - before)


def for_a_core(run: Timed) -> Timed:
    """The same run, in the processor's seconds."""
    return run._replace(each=run.each * run.cores)


def timed_process(command: Sequence[object], folder: Path | None = None, **environment: str) -> Timed:
    """One run of a command, from its start to its end. The result is what it printed."""
    line = [sys.executable, "-S", "-c", _STARTER, *map(str, command)]
    done = subprocess.run(line, stdout=subprocess.PIPE, check=True, cwd=folder, env=os.environ | environment)
    return Timed(*json.loads(done.stdout))


def fastest(runs: Sequence[Timed]) -> Timed:
    return min(runs, key=lambda run: run.each)


def timed_in_r(task: str, x: np.ndarray, y: np.ndarray) -> Timed | None:
    """A task of baselines.R, without R's start-up; None if R is not installed."""
    if shutil.which("Rscript") is None:
        print(f"R is not installed, so its {task} baseline is skipped. On Debian: apt-get install r-cran-survival")
        return None
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder) / "given.txt", Path(folder) / "found.txt"
        np.savetxt(given, np.hstack([x, y]))
        runs = [
            timed_process(["Rscript", Path(__file__).with_name("baselines.R"), task, given, found]) for _ in range(3)
        ]
        seconds = min(float(run.result) for run in runs)
        return runs[0]._replace(result=np.loadtxt(found), each=max(seconds, 1e-3) / len(x))


def agree(ours: Any, theirs: Any, tolerance: float) -> None:
    """The baseline may have run on only the first data sets."""
    if np.any(np.isnan(ours)):
        raise AssertionError(f"jaxrec gave {np.isnan(ours).sum()} NaNs.")
    np.testing.assert_allclose(ours[: len(theirs)], theirs, rtol=0, atol=tolerance)


def agree_on_average(ours: np.ndarray, theirs: np.ndarray) -> None:
    """For Monte Carlo answers: no bias between the two, and no large gap in any typical data set."""
    gaps = ours[: len(theirs)] - theirs
    if not (
        np.all(np.abs(gaps.mean(axis=0)) < 5 * gaps.std(axis=0, ddof=1) / len(gaps) ** 0.5 + 1e-3)
        and np.median(np.abs(gaps)) < 0.03
    ):
        raise AssertionError(f"The answers differ by {gaps.mean(axis=0)} on average.")


def machine() -> str:
    import jax

    from jaxrec.numerics.devices import available_cores

    devices = f"{jax.local_device_count()} × {jax.devices()[0].device_kind}"
    return f"{available_cores()} cores, {platform.machine()}, JAX {jax.__version__} on {devices}"


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return ""
    factor, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * factor:.3g} {unit}"


def ratio(speed: float) -> str:
    return f"{speed:,.0f}" if speed >= 100 else f"{speed:.3g}" if speed >= 1 else f"1 / {1 / speed:.3g}"
