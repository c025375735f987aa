"""What is compared with what, whether the answers agree, and the results as a table."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.benchmarks.timing import agree_on_average, duration, ratio
from experiments.devices import checks, jobs, kernel
from experiments.devices.processes import Run
from experiments.report import markdown


class Comparison(NamedTuple):
    """A job on the device, against the same on the CPU or against a `rival` on the device."""

    title: str
    job: Callable[[int], jobs.Work]
    size: int
    target: float | None = None
    """The speed-up that a GPU should reach."""
    tolerance: float | None = 1e-6
    """None stands for answers that can agree only on average, since a chain magnifies rounding."""
    rival: Callable[[int], jobs.Work] | None = None

    def runs(self, scale: float) -> tuple[Run, Run]:
        size = max(round(self.size * scale), 32)
        baseline = Run(self.rival, "device", size) if self.rival else Run(self.job, "cpu", size)
        return Run(self.job, "device", size), baseline


COMPARISONS = [
    Comparison("fits", jobs.fits, 2_000_000, 10),
    Comparison("fits, with the data on the device", jobs.fits_in_place, 2_000_000),
    Comparison("fits", jobs.fits, 2_000_000, 1 / 3, rival=kernel.kernel),
    Comparison("fits, with the data on the device", jobs.fits_in_place, 2_000_000, rival=kernel.kernel_in_place),
    Comparison("r* intervals, censored samples of 30", jobs.rstar, 200_000, 10),
    Comparison("replications of a typed law's study", jobs.typed_study, 32_768, 10),
    Comparison("bootstraps of 500", jobs.bootstrap, 16_384),
    Comparison("posteriors by quadrature", jobs.quadrature, 100_000),
    Comparison("posteriors by NUTS", jobs.nuts, 4096, tolerance=None),
    Comparison("100-year levels, GEV with a trend", jobs.gev_trend, 16_384),
    Comparison("rows in one regression on 9 columns", jobs.regression, 1_000_000),
    Comparison("seeds of simulated data", jobs.draws, 100_000, tolerance=1e-12),
]
CHECKS = [Run(checks.small_fit, "device"), Run(checks.checkpoint, "device")]


def agreement(ours: jobs.Answers, theirs: jobs.Answers, tolerance: float | None) -> str:
    """How far the answers are apart. The text starts with FAILED unless they agree, and lack the same values."""
    largest, missing = 0.0, 0
    for name in sorted(ours.keys() & theirs.keys()):
        own, other = ours[name], theirs[name]
        is_exact = own.dtype.kind != "f"
        if differing := np.sum(own != other if is_exact else np.isnan(own) != np.isnan(other)):
            return f"FAILED: {name} {'differs' if is_exact else 'is NaN on one side'} in {differing:,} of {own.size:,}"
        if is_exact:
            continue
        missing, apart = missing + np.isnan(own).sum(), (own != other) & ~np.isnan(own)
        # Infinite limits that differ must count, so their NaN is taken for an infinite gap.
        with np.errstate(invalid="ignore"):
            gaps = np.abs(own[apart] - other[apart]) / np.maximum(np.abs(other[apart]), 1)
        largest = max(largest, np.max(np.where(np.isnan(gaps), np.inf, gaps), initial=0.0))
        if tolerance is None:
            try:
                agree_on_average(own[~np.isnan(own)], other[~np.isnan(own)])
            except AssertionError as error:
                return f"FAILED: {error}"
        elif largest > tolerance:
            return f"FAILED: {name} differs by up to {largest:.1e}"
    closeness = "agree on average" if tolerance is None else f"agree to {largest:.0e}" if largest else "identical"
    return f"{closeness}, with {missing:,} NaN on both" if missing else closeness


def _row(comparison: Comparison, ours: dict[str, Any], theirs: dict[str, Any], verdict: str) -> dict[str, str]:
    speed = theirs.get("warm", math.nan) / ours.get("warm", math.nan)
    has_target = comparison.target and "× cpu" not in ours.get("machine", "") and not math.isnan(speed)
    return {
        "job": f"{ours['size']:,} {comparison.title}",
        "device": duration(ours.get("warm", math.nan)),
        "first call": duration(ours.get("first", math.nan)),
        "MB": f"{ours['bytes'] / 1e6:,.0f}" if ours.get("bytes") else "",
        "baseline": "CUDA by hand" if comparison.rival else "CPU",
        "its time": duration(theirs.get("warm", math.nan)),
        "speed-up": "" if math.isnan(speed) else ratio(speed),
        "target": f"{ratio(target)}, {'met' if speed >= target else 'missed'}"
        if has_target and (target := comparison.target)
        else "",
        "answers": verdict,
    }


def report(comparisons: dict[Comparison, tuple[Run, Run]], found: dict[Run, Any], verdicts: dict[Any, str]) -> str:
    """All that is known so far."""
    machines = {run.where: facts["machine"] for run, facts in found.items() if "machine" in facts}
    lines = [f"- {where}: {name}" for where, name in sorted(machines.items(), reverse=True)]
    rows = [_row(one, found[own], found[other], verdicts.get(one, "")) for one, (own, other) in comparisons.items()]
    lines += ["", markdown(pd.DataFrame(rows)), ""] if rows else [""]
    lines += [f"- {run.job.__doc__} Result: {facts['verdict']}." for run, facts in found.items() if "verdict" in facts]
    failed = ((run, facts["error"]) for run, facts in found.items() if "error" in facts)
    return "\n".join([*lines, *(f"- FAILED: {run.job.__name__} on the {run.where}. {why}" for run, why in failed)])
