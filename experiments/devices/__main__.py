"""Run large jobs on JAX's device and on the CPU, check that the answers agree, and time both."""

import argparse
import importlib.util
import json
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments.devices.processes import Run, results_of
from experiments.devices.table import CHECKS, COMPARISONS, agreement, report
from jaxrec.numerics.devices import available_cores

_NAMES = [*dict.fromkeys(one.job.__name__ for one in COMPARISONS), *(run.job.__name__ for run in CHECKS)]


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m experiments.devices", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_NAMES, default=_NAMES, metavar="JOB", help=", ".join(_NAMES))
    parser.add_argument("--out", type=Path, default="results", help="the folder for devices.md and devices.jsonl")
    parser.add_argument("--minutes", type=float, default=9.5, help="the time limit; by default %(default)s")
    parser.add_argument(
        "--scale",
        type=float,
        default=min(available_cores() / 16, 1),
        help="the factor on each job's size; by default 1, or in proportion on a machine with under 16 cores",
    )
    options = parser.parse_args(arguments)
    if not (0 < options.scale <= 100 and 0 < options.minutes <= 1000):
        parser.error("--scale must be above 0 and at most 100, and --minutes above 0 and at most 1000")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        (options.out / "devices.jsonl").touch()
    except OSError as error:
        parser.error(f"cannot write to {options.out} ({error.strerror})")
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    def record(job: str, **facts: Any) -> None:
        with open(options.out / "devices.jsonl", "a", encoding="utf-8") as log:
            print(line := json.dumps({"job": job} | facts), file=log)
        print(line, flush=True)

    def write_table() -> str:
        text = f"- began: {began}\n{report(pairs, found, verdicts)}\n"
        (options.out / "devices.md").write_text(text, encoding="utf-8")
        return text

    options = _options(arguments)
    chosen = [one for one in COMPARISONS if one.job.__name__ in options.only]
    if any(one.rival for one in chosen) and not (importlib.util.find_spec("cupy") and shutil.which("nvidia-smi")):
        print("The kernel by hand is left out, since it needs CuPy and an NVIDIA card.", flush=True)
        chosen = [one for one in chosen if not one.rival]
    pairs = {one: one.runs(options.scale) for one in chosen}
    runs = [*(run for pair in pairs.values() for run in pair), *(c for c in CHECKS if c.job.__name__ in options.only)]
    found: dict[Run, dict[str, Any]] = {run: {"size": run.size} for run in runs}
    answers, verdicts, began = dict[Run, Any](), dict[Any, str](), time.strftime("%Y-%m-%d %H:%M:%S")
    record("start", at=began, scale=options.scale)
    text = write_table()
    for run, facts in results_of(list(found), 60 * options.minutes):
        if "answers" in facts:
            answers[run] = facts.pop("answers")
        found[run] |= facts
        record(run.job.__name__, on=run.where, size=run.size, **facts)
        for one, (ours, theirs) in pairs.items():
            if one not in verdicts and ours in answers and theirs in answers:
                verdicts[one] = agreement(answers[ours], answers[theirs], one.tolerance)
                record(one.job.__name__, against=f"{theirs.job.__name__} on the {theirs.where}", answers=verdicts[one])
        text = write_table()
    print(f"\n{text}")
    return int("FAILED" in text)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("The run was interrupted. What it had found is in its folder.")
