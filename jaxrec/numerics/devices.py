"""Which device runs a program, how many data sets go into one vectorised call there, and how many such calls at once.

The figures for an accelerator follow from the sizes of an NVIDIA H100. They have not been timed on one.
"""

import contextlib
import math
import os
import threading
from collections.abc import Sequence
from typing import Any

import jax

from jaxrec.numerics.arrays import as_count
from jaxrec.numerics.unstable import jax_flags

# JAX would take three quarters of a card at its first array, in every process, and so in each of Dask's workers.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")

WIDEST = 256
"""On a CPU, a chunk of this many fits stays in the cache, and does not wait long for its slowest member."""
_NUMBERS = 6000
"""On a CPU, an operation on this many numbers outweighs the cost of starting it. A wider chunk only waits longer."""
_WIDEST_ACCELERATED = 2**18
"""This gives a member to each of the threads that a large card holds at once."""
_NUMBERS_ACCELERATED = 2**22
"""A large card takes longer to read and write this many numbers than a loop takes to ask the host for another turn."""
_CALLS = 3
"""The calls that a process has under way on an accelerator: one is copied in, one runs, and one is copied out."""
_TURNS = threading.BoundedSemaphore(_CALLS)
_SHARE = 1 / 32
"""The share of an accelerator's memory that one call may take, so that several processes can use one card."""
_ASSUMED_MEMORY = 2**32
"""The bytes of an accelerator whose allocator keeps no count."""
_ARRAYS_HELD = 128
"""A first guess at a program's memory, in arrays of its mean size. For an H100 most need under 90, and NUTS 740."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_on_cpu() -> bool:
    """Whether programs run on the CPU. The user's default device, if set, is a device or the name of a platform."""
    device = jax_flags().get("jax_default_device")
    return (getattr(device, "platform", device) or jax.default_backend()) == "cpu"


def present_device() -> Any:
    device = jax_flags().get("jax_default_device")
    return device if isinstance(device, jax.Device) else jax.local_devices(backend=device)[0]


def is_device_chosen() -> bool:
    """Whether the user has told JAX where to compute. Unlike `is_on_cpu`, this starts none of JAX's back ends."""
    return any(map(jax_flags().get, ("jax_default_device", "jax_platforms", "jax_platform_name")))


def on_cpu_unless_chosen() -> contextlib.AbstractContextManager[Any]:
    """A block for the work of one data set, which is too little to repay an accelerator's compiling and copies."""
    return contextlib.nullcontext() if is_device_chosen() else jax.default_device("cpu")


def where_bound(arrays: Any) -> contextlib.AbstractContextManager[Any]:
    """A block that computes on the device to which these arrays are committed, if there is just one."""
    bound = {one for leaf in jax.tree.leaves(arrays) if getattr(leaf, "committed", False) for one in leaf.devices()}
    return jax.default_device(*bound) if len(bound) == 1 else contextlib.nullcontext()


def is_on_accelerator(array: Any) -> bool:
    """Whether an array lies on the accelerator that runs programs."""
    return isinstance(array, jax.Array) and not is_on_cpu() and array.devices() == {present_device()}


def chunk_size(sizes: Sequence[int]) -> int:
    """The chunk that suits the device, for a member whose operations give arrays of these sizes."""
    mean = (sum(sizes) + 1) / (len(sizes) + 1)
    if is_on_cpu():
        return min(2 ** max(round(math.log2(_NUMBERS / mean)), 0), WIDEST)
    numbers = min(_NUMBERS_ACCELERATED, _room() / (8 * _ARRAYS_HELD))
    return min(2 ** max(math.floor(math.log2(numbers / mean)), 0), _WIDEST_ACCELERATED)


def _memory_stats() -> dict[str, int]:
    return present_device().memory_stats() or {}


def _room() -> float:
    """The bytes that one call may take on an accelerator. That is less if the user's own arrays nearly fill it."""
    stats = _memory_stats()
    limit = stats.get("bytes_limit") or _ASSUMED_MEMORY
    return max(min(_SHARE * limit, (limit - stats.get("bytes_in_use", 0)) / (_CALLS + 1)), 1.0)


def halvings_to_fit(executable: Any) -> int:
    """How many times a compiled program's chunk must be halved to fit the device, by the compiler's own count."""
    if is_on_cpu() or (used := executable.memory_analysis()) is None:
        return 0
    needed = used.temp_size_in_bytes + used.argument_size_in_bytes + used.output_size_in_bytes
    return math.ceil(math.log2(max(needed / _room(), 1)))


def turn() -> contextlib.AbstractContextManager[Any]:
    """A block for one call. On an accelerator it waits until few are under way, however many threads make them."""
    return contextlib.nullcontext() if is_on_cpu() else _TURNS


def thread_count(workers: int | None) -> int:
    """The user's `workers`; or else a thread for each core, or for each call that an accelerator has under way."""
    if workers is None:
        return available_cores() if is_on_cpu() else _CALLS
    return as_count(workers, "workers")
