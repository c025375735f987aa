"""How many data sets go into one vectorised call, and how many threads make such calls, on the device that JAX uses."""

import math
import os
from collections.abc import Sequence

import jax

from jaxrec.numerics.arrays import as_count
from jaxrec.numerics.unstable import jax_flags

WIDEST = 256
"""On a CPU, a chunk of this many fits stays in the cache, and does not wait long for its slowest member."""
_NUMBERS = 6000
"""On a CPU, an operation on this many numbers outweighs the cost of starting it. A wider chunk only waits longer."""
_ACCELERATOR_CHUNK = 8192
"""An accelerator needs thousands of members to fill its cores. This many bootstraps still fit in a few gigabytes."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_on_cpu() -> bool:
    """Whether programs run on the CPU. The user's default device, if set, is a device or the name of a platform."""
    device = jax_flags().get("jax_default_device")
    return (getattr(device, "platform", device) or jax.default_backend()) == "cpu"


def chunk_size(sizes: Sequence[int]) -> int:
    """The chunk that suits the device, for a member whose operations give arrays of these sizes."""
    if not is_on_cpu():
        return _ACCELERATOR_CHUNK
    return min(2 ** max(round(math.log2(_NUMBERS * (len(sizes) + 1) / (sum(sizes) + 1))), 0), WIDEST)


def thread_count(workers: int | None) -> int:
    """The user's `workers`, or else a thread for each core. An accelerator runs one call at a time, so it gets one."""
    if workers is None:
        return available_cores() if is_on_cpu() else 1
    return as_count(workers, "workers")
