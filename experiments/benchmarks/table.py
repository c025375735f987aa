"""The workloads by name, and their results as rows."""

import math
import tempfile

import jaxrec as rec
from experiments.benchmarks import (
    accelerated,
    censored,
    commands,
    estimators,
    integrals,
    jobs,
    paired,
    peers,
    reading,
    studies,
    typed_laws,
    workloads,
)
from experiments.benchmarks.timing import Comparison, duration, ratio

WORKLOADS = {
    work.__name__: work
    for work in (
        commands.first_answer,
        commands.harder_first_answer,
        typed_laws.typed_laws,
        typed_laws.harder_typed_laws,
        integrals.power_lindley,
        integrals.two_weibulls,
        integrals.typed_records,
        integrals.typed_samples,
        estimators.six_estimators,
        paired.paired_study,
        jobs.first_jobs,
        jobs.forecasts,
        workloads.fits,
        studies.study_fits,
        workloads.bootstrap,
        censored.censored_intervals,
        workloads.pivotal,
        workloads.posteriors,
        workloads.nuts,
        peers.peers,
        accelerated.accelerated_tests,
        accelerated.large_regression,
        workloads.harder_intervals,
        workloads.large_samples,
        reading.large_files,
    )
}


def _megabytes(memory: float) -> str:
    return "" if math.isnan(memory) else f"{memory / 1e6:z.0f}"


def _row(found: Comparison) -> dict[str, str]:
    ours, theirs, speed = found.ours, found.theirs, found.theirs.each / found.ours.each
    return {
        "work": found.work,
        "per": found.unit,
        "jaxrec": duration(ours.each),
        "cores": f"{ours.cores:.1f}",
        "MB": _megabytes(ours.memory),
        "compile": f"{ours.compiling:.1f} s" if ours.compiling else "",
        "baseline": found.baseline,
        "its time": duration(theirs.each),
        "its cores": f"{theirs.cores:.1f}",
        "its MB": _megabytes(theirs.memory),
        "speed-up": "" if math.isnan(speed) else ratio(speed),
        "target": f"{ratio(found.target)}, {'met' if speed >= found.target else 'missed'}" if found.target else "",
    }


def rows_of(name: str, scale: float) -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        # With a cache, a plain call is compiled at once, so its second run is as warm as one deep in a loop.
        rec.enable_cache(folder)
        return list(map(_row, WORKLOADS[name](scale)))
