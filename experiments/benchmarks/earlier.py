"""Work whose only baseline is jaxrec itself, at another commit."""

import contextlib
import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.benchmarks import baselines, censored
from experiments.benchmarks.timing import Comparison, Timed, agree, timed, timed_process

COMMIT = "45fbcb1"
"""The targets are set against this one, which has today's methods and none of the fast paths."""
_ROOT = Path(__file__).parents[2]


@contextlib.contextmanager
def _checkout() -> Iterator[Path | None]:
    try:
        archive = subprocess.run(["git", "archive", COMMIT], cwd=_ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(f"This checkout's history lacks the commit {COMMIT}, so that baseline is skipped.")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


def censored_intervals(scale: float) -> Iterator[Comparison]:
    def run(root: Path) -> Timed:
        whole = timed_process([sys.executable, "-P", censored.__file__, count], PYTHONPATH=str(root))
        limits, each, compiling = json.loads(whole.result)
        return whole._replace(result=np.array(limits), each=each, compiling=compiling)

    count = round(20_000 * scale)
    work, data = f"{count:,} default intervals, censored samples of 30", censored.samples(count)
    ours, theirs = timed(censored.log_limits, *data), timed(baselines.scipy_rstar, *(one[:100] for one in data))
    agree(ours.result, theirs.result, 1e-5)
    yield Comparison(work, "interval", ours, "SciPy loop", theirs)
    with _checkout() as other:
        if other:
            ours, theirs = run(_ROOT), run(other)
            agree(ours.result, theirs.result, 1e-5)
            yield Comparison(work, "interval", ours, f"jaxrec at {COMMIT}", theirs, 2)


def tables(scale: float) -> Iterator[Comparison]:
    """With the papers' worked examples and figures, from a cold start."""

    def run(root: Path) -> Timed:
        fewer = ["--replications", max(round(1000 * scale), 50)] * (scale < 1)
        with tempfile.TemporaryDirectory() as out:
            whole = timed_process([sys.executable, "-m", "experiments", "all", "--out", out, *fewer], root)
            return whole._replace(result=pd.read_csv(Path(out, "cells.csv")))

    with _checkout() as other:
        if other:
            ours, theirs = run(_ROOT), run(other)
            # Only the bootstrap's cells differ at all.
            errors = np.hypot(ours.result.mc_se, theirs.result.mc_se)
            if not np.all(np.abs(ours.result.value - theirs.result.value) <= 4 * errors):
                raise AssertionError("The tables differ.")
            yield Comparison("all the papers' tables", "run", ours, f"jaxrec at {COMMIT}", theirs, 3)
