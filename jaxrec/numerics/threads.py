"""Threads that see the settings of the one that started them."""

import contextlib
import contextvars
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import jax

from jaxrec.errors import Problem, collecting, warn

Result = TypeVar("Result")
# fmt: off
_SETTINGS = (
    "check_tracer_leaks", "debug_infs", "debug_key_reuse", "debug_nans", "default_device", "default_matmul_precision",
    "default_prng_impl", "disable_jit", "enable_checks", "enable_x64", "explain_cache_misses", "legacy_prng_key",
    "log_compiles", "numpy_dtype_promotion", "numpy_rank_promotion", "threefry_partitionable",
    "transfer_guard_device_to_device", "transfer_guard_device_to_host", "transfer_guard_host_to_device",
)
# fmt: on


def jax_settings() -> tuple[tuple[str, Any], ...]:
    """Those that a `with` block sets, which hold for its own thread alone."""
    values = jax.config.values
    return tuple((name, values[f"jax_{name}"]) for name in _SETTINGS if hasattr(jax, name) and f"jax_{name}" in values)


def is_debugged() -> bool:
    """Whether a setting needs an ordinary `jit`, which alone can run again, step by step, to show where a NaN arose."""
    return any(jax.config.values[f"jax_{name}"] for name in ("debug_nans", "debug_infs", "disable_jit"))


class Threads(ThreadPoolExecutor):
    """A pool whose tasks run under the settings that held where it was made."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._settings, self._context = jax_settings(), contextvars.copy_context()

    def submit(self, function: Callable[..., Result], /, *arguments: Any, **options: Any) -> Future[Result]:
        def task() -> Result:
            with contextlib.ExitStack() as stack:
                for name, value in set(self._settings) - set(jax_settings()):
                    stack.enter_context(getattr(jax, name)(value))
                return function(*arguments, **options)

        return super().submit(self._context.copy().run, task)


def aside(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start work in a thread, inside a block that is `collecting`. The result waits for it, and gives its warnings."""
    held: list[Problem] = []

    def task() -> Result:
        with collecting(held):
            return work()

    def result() -> Result:
        found = future.result()
        for problem in held:
            warn(problem)
        return found

    pool = Threads(1)
    future = pool.submit(task)
    pool.shutdown(wait=False)
    return result
