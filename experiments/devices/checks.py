"""Promises about devices that no comparison of answers shows. Each raises if it is broken, and says what it saw."""

import tempfile
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxrec as rec
from experiments.benchmarks.workloads import inverse_chen, inverse_chen_records


def claimed_bytes() -> int | None:
    """The most memory that this process has taken from a device; None if the device keeps no count, as a CPU does."""
    counts = [device.memory_stats() or {} for device in jax.local_devices()]
    peaks = [one[name] for one in counts for name in ("peak_bytes_in_use", "peak_pool_bytes") if name in one]
    return max(peaks, default=None)


def small_fit() -> str:
    """A small fit, with its interval and a compiled bootstrap, takes none of the device's memory."""
    reliability = inverse_chen(*inverse_chen_records(1)[:, 0]).fit().reliability
    reliability.interval()
    reliability.bootstrap(0, 200).interval("percentile")
    if claimed := claimed_bytes():
        raise AssertionError(f"It took {claimed:,} bytes.")
    return "not shown, since this device keeps no count" if claimed is None else "holds"


def checkpoint() -> str:
    """A study that was begun on the device resumes on the CPU, and the other way round."""

    def run(device: Any, folder: Path) -> np.ndarray:
        with jax.default_device(device):
            return study.run(checkpoint=folder, chunk=250, progress=False).to_frame().value.to_numpy()

    family: Any = rec.Weibull()
    scenario = rec.Scenario(distribution=rec.Weibull(rate=1, shape=3), scheme=rec.Sample, sizes=10, family=family)
    study = rec.Study([scenario], {"B10": lambda model, key: model.fit().quantile(0.1).estimate}, replications=1000)
    for first, second in ((None, cpu := jax.devices("cpu")[0]), (cpu, None)):
        with tempfile.TemporaryDirectory() as name:
            whole = run(first, folder := Path(name))
            kept, *later = sorted(folder.iterdir())
            written = kept.stat().st_mtime_ns
            for path in later:
                path.unlink()
            np.testing.assert_allclose(run(second, folder), whole, rtol=1e-6)
            if sorted(folder.iterdir()) != [kept, *later] or kept.stat().st_mtime_ns != written:
                raise AssertionError("The study was computed afresh.")
    return "holds"
