"""How often the intervals hold the truth: every method on the papers' design, and the default on all the others."""

import hashlib
import json
import multiprocessing
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

import jax
import pandas as pd

from experiments.calibration import designs, envelopes, grid, methods, screens
from experiments.calibration.report import write_report
from jaxrec.numerics.devices import available_cores
from jaxrec.study.checkpoint import release

REPLICATIONS = 2000
"""At most, in a cell. Costly methods and models take a share of them."""
_GRIDS: dict[str, Any] = {
    "designs": (designs.measure, grid.CASES),
    "methods": (methods.measure, methods.CASES),
    "screens": (screens.measure, screens.CASES),
    "envelopes": (envelopes.measure, envelopes.CASES),
}
_MOST_WORKERS = 8


class Task(NamedTuple):
    """One model of one grid."""

    grid: str
    position: int


def _measure(task: Task, seed: int, replications: int, path: Path) -> None:
    measure, cases = _GRIDS[task.grid]
    partial = path.with_suffix(".partial")
    measure(cases[task.position], seed, replications).to_csv(partial, index=False)
    partial.replace(path)
    jax.clear_caches()


def folder_for(out: Path, seed: int, replications: int) -> Path:
    """Named for all that the results depend on, so that those of another run are never taken up."""
    paths = sorted(path for path in Path(__file__).parent.glob("*.py") if path.stem not in ("report", "doubts"))
    sources = [path.read_text(encoding="utf-8") for path in paths]
    identity = hashlib.sha256(json.dumps([seed, replications, release(), sources]).encode()).hexdigest()
    return out / "finished" / identity[:16]


def tasks_of(*grids: str) -> list[Task]:
    return [Task(name, place) for name in grids for place in range(len(_GRIDS[name][1]))]


def measured(tasks: Sequence[Task], out: Path, seed: int, replications: int) -> dict[str, pd.DataFrame]:
    """The cells of each grid. A model that an earlier run finished is not run again."""
    began = time.perf_counter()
    folder = folder_for(out, seed, replications)
    folder.mkdir(parents=True, exist_ok=True)
    paths = {task: folder / f"{task.grid}-{task.position}.csv" for task in tasks}
    waiting = [task for task in tasks if not paths[task].exists()]
    print(f"{len(tasks) - len(waiting)} of {len(tasks)} models are already done", flush=True)
    # Much of the time is tracing, which threads cannot share. Forking after JAX has run would hang.
    pool = ProcessPoolExecutor(min(available_cores(), _MOST_WORKERS), multiprocessing.get_context("spawn"))
    try:
        running = {pool.submit(_measure, task, seed, replications, paths[task]): task for task in waiting}
        for future in as_completed(running):
            future.result()
            task = running[future]
            case = _GRIDS[task.grid][1][task.position]
            print(f"{time.perf_counter() - began:5.0f} s  {case.design}: {case.name}", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    grids = dict.fromkeys(task.grid for task in tasks)
    return {name: pd.concat(pd.read_csv(paths[task]) for task in tasks if task.grid == name) for name in grids}


def run(out: Path, seed: int, replications: int | None, tasks: Sequence[Task] | None = None) -> None:
    """Write `calibration.md` with its figures and CSV files."""
    found = measured(tasks or tasks_of("designs", "methods"), out, seed, replications or REPLICATIONS)
    print(write_report(found["methods"], designs.judged(found["designs"]), out))
