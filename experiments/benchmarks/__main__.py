"""Time jaxrec beside R, SciPy, NumPy, NumPyro and its peers, check that the answers agree, and print a table."""

import argparse
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd

from experiments.benchmarks.table import WORKLOADS, rows_of
from experiments.benchmarks.timing import machine
from experiments.report import markdown


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a process of its own, which finds no program compiled and leaves no GPU's memory taken."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(WORKLOADS), default=list(WORKLOADS))
    parser.add_argument("--scale", type=float, default=1.0, help="the share of each workload to run, from 0.01")
    options = parser.parse_args(arguments)
    if not options.scale >= 0.01:
        parser.error("--scale must be at least 0.01")
    print(_apart(machine))
    for name in options.only:
        if rows := _apart(rows_of, name, options.scale):
            print(f"\n{markdown(pd.DataFrame(rows))}", flush=True)


if __name__ == "__main__":
    main()
