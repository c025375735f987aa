"""Time jaxrec beside R, SciPy, NumPy, NumPyro and its peers, check that the answers agree, and print a table."""

import argparse
import multiprocessing
import platform
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

import jax
import pandas as pd

from experiments.benchmarks.table import WORKLOADS, rows_of
from experiments.report import markdown
from jaxrec.numerics.batching import available_cores


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(WORKLOADS), default=list(WORKLOADS))
    parser.add_argument("--scale", type=float, default=1.0, help="the share of each workload to run, from 0.01")
    options = parser.parse_args(arguments)
    if not options.scale >= 0.01:
        parser.error("--scale must be at least 0.01")
    print(f"{available_cores()} cores, {platform.machine()}, JAX {jax.__version__} on {jax.default_backend()}")
    for name in options.only:
        # In a process of its own, a workload finds no program compiled and no memory to reuse.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            if rows := process.submit(rows_of, name, options.scale).result():
                print(f"\n{markdown(pd.DataFrame(rows))}", flush=True)


if __name__ == "__main__":
    main()
