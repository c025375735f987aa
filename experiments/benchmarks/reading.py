"""Large CSV files, read by jaxrec and by pandas. Each read has a process of its own, to measure its memory."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jaxrec as rec
from experiments.benchmarks.timing import Comparison, Timed, fastest, timed

MEGABYTES = 50


class Layout(NamedTuple):
    """A kind of file: its columns, what pandas needs to write and to read it, and what jaxrec is told."""

    columns: Callable[[np.random.Generator, int], dict[str, Any]]
    written: dict[str, Any]
    options: dict[str, Any]


def _hours(generator: np.random.Generator, rows: int) -> np.ndarray:
    return (1000 * generator.weibull(2, rows)).round(2) + 1


def _fleet(generator: np.random.Generator, rows: int) -> dict[str, Any]:
    return {
        "unit": np.char.add("SN", np.arange(rows).astype(str)),
        "hours": np.where(generator.random(rows) < 0.01, np.nan, _hours(generator, rows)),
        "state": generator.choice(["F", "S"], rows),
    }


LAYOUTS = {
    "two columns of numbers": Layout(
        lambda generator, rows: dict.fromkeys(("hours", "load"), _hours(generator, rows)), {}, {}
    ),
    "whole numbers with a status": Layout(
        lambda generator, rows: {
            "hours": _hours(generator, rows).astype(int),
            "status": generator.integers(0, 2, rows),
        },
        {},
        {"failed": "status"},
    ),
    "serial numbers, gaps and flags": Layout(_fleet, {}, {"failed": "state"}),
    "a long table with decimal commas": Layout(
        lambda generator, rows: {"lot": generator.choice(["hours", "other"], rows), "value": _hours(generator, rows)},
        {"sep": ";", "decimal": ","},
        {"group": "lot"},
    ),
}


def _read_once(reader: str, name: str, path: str) -> None:
    layout = LAYOUTS[name]
    if reader == "pandas":
        frame, *figures = timed(lambda: pd.read_csv(path, **layout.written), repeats=0)
        values = frame.hours.dropna() if "hours" in frame else frame.value[frame.lot == "hours"]
    else:
        values, *figures = timed(lambda: rec.read_columns(path, ["hours"], **layout.options)["hours"].values, repeats=0)
    print(json.dumps([[len(values), float(values.sum())], *figures]))


def large_files(scale: float) -> Iterator[Comparison]:
    """The best of three reads, after the imports. The target is at most three times as long as pandas."""
    for name, layout in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "large.csv")
            rows = 10_000
            # Serial numbers grow longer, so the size is approached in steps.
            for share in (0.2, 1, None):
                frame = pd.DataFrame(layout.columns(np.random.default_rng(0), rows))
                frame.to_csv(path, index=False, na_rep="NA", **layout.written)
                rows = round(rows * (share or 1) * scale * MEGABYTES * 1e6 / path.stat().st_size)
            found = []
            for reader in ("jaxrec", "pandas"):
                command = [sys.executable, "-W", "ignore", "-m", __name__, reader, name, str(path)]
                runs = (subprocess.run(command, capture_output=True, check=True).stdout for _ in range(3))
                found.append(fastest([Timed(*json.loads(run)) for run in runs]))
            np.testing.assert_allclose(found[0].result, found[1].result, rtol=1e-12)
            work = f"a {path.stat().st_size / 1e6:.0f} MB CSV: {name}"
            yield Comparison(work, "file", found[0], "pandas.read_csv", found[1], 1 / 3)


if __name__ == "__main__":
    _read_once(*sys.argv[1:])
