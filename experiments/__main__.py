"""Reproduce the source papers' results, or measure the calibration of intervals, doubts and posteriors."""

import argparse
import gc
import importlib
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

PAPERS = ("tarvirdizade2017", "power2018", "algashgari2014", "chaturvedi2019", "juvairiyya2019")
_CALIBRATIONS = {
    "calibration": "experiments.calibration",
    "doubts": "experiments.calibration.doubts",
    "ranks": "experiments.calibration.ranks",
    "pairs": "experiments.calibration.pairs",
    "jobs": "experiments.calibration.jobs",
    "asgharzadeh2017": "experiments.asgharzadeh2017",
}


def reproduce(papers: Sequence[str], out: Path, seed: int, replications: int | None) -> None:
    """Write a folder for each paper, `cells.csv` and `summary.md`."""
    import pandas as pd

    from experiments.report import Report, markdown
    from experiments.simulation import TOLERANCE, compared, summary
    from jaxrec.programs.keeping import one_off

    modules = {paper: importlib.import_module(f"experiments.{paper}") for paper in papers}
    counts = {paper: replications or module.REPLICATIONS for paper, module in modules.items()}
    simulations = {paper: list(module.simulations()) for paper, module in modules.items()}
    reports = {paper: Report(out / paper, module.CITATION, module.ABOUT) for paper, module in modules.items()}
    began, cells, frames = time.perf_counter(), [], {}
    waiting = deque((paper, place) for paper in papers for place in range(len(simulations[paper])))

    def simulate(take: Callable[[], tuple[str, int]]) -> None:
        while True:
            try:
                paper, place = take()
            except IndexError:
                return
            frames[paper, place] = simulations[paper][place].run(seed, counts[paper])

    # The worked examples are nearly all tracing, on one core. The simulations start beside them, and then use both.
    with ThreadPoolExecutor(1) as background:
        beside = background.submit(simulate, waiting.popleft)
        try:
            for paper, module in modules.items():
                with one_off(keeps=False):
                    module.examples(reports[paper], seed)
                print(f"{time.perf_counter() - began:4.0f} s  {paper}: worked examples", flush=True)
            simulate(waiting.pop)
        finally:
            waiting.clear()
        beside.result()
    for paper, module in modules.items():
        results = [(one.tables, frames[paper, place]) for place, one in enumerate(simulations[paper])]
        module.curves(reports[paper], *(frame for _, frame in results))
        own = pd.concat(compared(paper, tables, frame) for tables, frame in results if tables).sort_values("cell")
        reports[paper].tables(own, module.TABLES, f"{counts[paper]:,} replications, seed {seed}.")
        reports[paper].write()
        cells.append(own)
        print(f"{time.perf_counter() - began:4.0f} s  {paper}: {out / paper / 'report.md'}", flush=True)
    every = pd.concat(cells, ignore_index=True).sort_values("cell")
    every[["cell", "value", "mc_se"]].to_csv(out / "cells.csv", index=False)
    page = (
        f"Seed {seed}. To match is to lie within {TOLERANCE} combined standard errors.\n"
        f"A target is a cell that separate code recomputed by the same definition.\n\n{markdown(summary(every))}\n"
    )
    (out / "summary.md").write_text(page, encoding="utf-8")
    print(f"\n{page}", end="")


def _at_least(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"expected a whole number of at least {least}, got {text!r}")
        return int(text)

    return read


def parser() -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    made.add_argument("name", choices=("all", *PAPERS, *_CALIBRATIONS), help="'all' is the five papers")
    made.add_argument("--seed", type=_at_least(0), default=0, metavar="N", help="default: 0")
    made.add_argument("--replications", type=_at_least(2), metavar="N", help="default: each paper's own number")
    made.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    return made


def main(arguments: Sequence[str] | None = None) -> None:
    options = parser().parse_args(arguments)
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser().error(f"cannot make the folder {options.out}: {error.strerror}")
    if options.name in _CALIBRATIONS:
        calibration: Any = importlib.import_module(_CALIBRATIONS[options.name])
        calibration.run(options.out, options.seed, options.replications)
    else:
        reproduce(PAPERS if options.name == "all" else [options.name], options.out, options.seed, options.replications)


if __name__ == "__main__":
    # Tracing makes many objects and little garbage.
    gc.set_threshold(100_000)
    main()
