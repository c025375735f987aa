"""Compiling the calls that a user makes outside `jit`, once for each structure of the arguments."""

import contextlib
import functools
import gc
import os
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import equinox as eqx
import jax
import numpy as np

from jaxrec.errors import warn
from jaxrec.numerics.arrays import is_concrete, require_float64
from jaxrec.numerics.devices import is_on_cpu, on_cpu_unless_chosen
from jaxrec.numerics.formulas import explaining_formulas
from jaxrec.numerics.passes import Effort, attempt, passed_on, present
from jaxrec.numerics.threads import is_debugged, jax_settings
from jaxrec.numerics.unstable import is_untraced, jax_flags
from jaxrec.programs import keeping
from jaxrec.programs.notice import NOTICE

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SMALL = 2000
"""Up to this many numbers in, a light program runs in about a millisecond however it is compiled."""
_MOST_MAPS = "/proc/sys/vm/max_map_count"
_TRACED = threading.Event()
"""Whether a program has been made since the maps were last counted."""
_KEEPERS: list[weakref.ref[Any]] = []
"""The objects that hold programs of their own. A `WeakSet` would run a callback, in which Ctrl-C is lost."""


@functools.cache
def _is_known(option: str, value: Any) -> bool:
    try:
        jax.jit(lambda: None).lower().compile({option: value})
    except jax.errors.JaxRuntimeError:
        return False
    return True


def compiler_options(optimised: bool = True, is_threaded: bool = False) -> dict[str, Any]:
    """XLA's options for an outermost `jit`. On a CPU our programs are many small loops. A GPU keeps its defaults.

    Level 1 runs them as fast as level 3, and compiles them in two thirds of the time. Processors with wide vectors
    use them only if asked. A call to YNNPACK costs more than a short sum. The older loop emitter compiles in half the
    time, and is used until JAX 0.12, which has dropped it. A program that `is_threaded` by its caller would only lose
    by having XLA split its loops among the cores too.
    """
    if not is_on_cpu():
        return {}
    wanted: dict[str, Any] = {"xla_backend_optimization_level": int(optimised), "xla_cpu_prefer_vector_width": 512}
    wanted |= {"xla_cpu_experimental_ynn_fusion_type": "", "xla_cpu_use_fusion_emitters": False}
    wanted |= {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"} if is_threaded else {}
    return {option: value for option, value in wanted.items() if _is_known(option, value)}


def options_for_a_new_program(*settings: bool) -> dict[str, Any]:
    """The `compiler_options`, for a program whose memory maps are to be counted."""
    _TRACED.set()
    return compiler_options(*settings)


def is_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def _to_numpy(leaf: Any) -> Any:
    return np.asarray(leaf)[()] if isinstance(leaf, jax.Array | np.ndarray) and not is_key(leaf) else leaf


def _owned_jit(function: Callable[..., Any], **settings: Any) -> Callable[..., Any]:
    """A `filter_jit` whose programs are freed with it, for a function that returns only arrays. Equinox's are not."""

    @functools.partial(jax.jit, static_argnums=1, **settings)
    def run(arrays: list[Any], rest: tuple[Any, ...]) -> Any:
        leaves = (static if array is None else array for array, static in zip(arrays, rest[1:], strict=True))
        return function(*jax.tree.unflatten(rest[0], leaves))

    def call(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        arrays, others = eqx.partition(leaves, eqx.is_array)
        return run(arrays, (structure, *others))

    return call


@functools.cache
def _first_process() -> int:
    return os.getpid()


def _note_process() -> None:
    if _first_process() != os.getpid():
        _first_process.cache_clear()
        cause = "This process was forked after JAX had run. JAX's threads do not survive that, so it may hang."
        warn(cause, "Start processes with multiprocessing.get_context('spawn').")


def freed_with_programs(keeper: Any) -> None:
    """Have `free_programs` call this object's `forget`, for as long as it lives."""
    _KEEPERS[:] = [*(one for one in _KEEPERS if one() is not None), weakref.ref(keeper)]


def free_programs(share: float = 0.8) -> None:
    """Drop the compiled programs once `share` of Linux's memory maps is in use. They are made again if needed.

    A user's family takes some 2,000 of the usual 65,530, and XLA crashes the process when it finds none left.
    """
    with contextlib.suppress(OSError, ValueError):
        if Path("/proc/self/maps").read_bytes().count(b"\n") > share * int(Path(_MOST_MAPS).read_text()):
            drop_programs()
            gc.collect()


def drop_programs() -> None:
    """Forget every trace and every compiled program."""
    for keeper in filter(None, (*keeping.runners(), *(one() for one in _KEEPERS))):
        keeper.forget()
    eqx.clear_caches()
    jax.clear_caches()


def make_room() -> None:
    """Count the memory maps, and `free_programs` if need be, unless no program has been made since the last count."""
    if _TRACED.is_set():
        _TRACED.clear()
        free_programs()


def compiled(
    function: Callable[Arguments, Result], light: bool = False, passing: bool = False
) -> Callable[Arguments, Result]:
    """Compile a function. Outside every transformation it returns NumPy values; inside one it is an ordinary `jit`.

    A plain call runs on the CPU unless the user has chosen a device. It runs in passes (`passes.py`), each with the
    effort that the last one asked for.
    A `light` function does so little work on small data that optimising it would take longer than it saves.
    The programs of a `passing` one are freed with the result, where others are kept for the life of the process.
    """

    def traced(effort: Effort, /, *args: Any, **options: Any) -> Any:
        NOTICE.compiling()
        _TRACED.set()
        return attempt(function, effort, *args, **options)

    @functools.cache
    def version(*options: tuple[str, Any]) -> Callable[..., Any]:
        settings: dict[str, Any] = {"compiler_options": dict(options)} if options else {}
        return (_owned_jit if passing else eqx.filter_jit)(traced, **settings)

    def plain(args: tuple[Any, ...], options: dict[str, Any]) -> Result:
        make_room()
        small = light and sum(getattr(leaf, "size", 0) for leaf in jax.tree.leaves((args, options))) < _SMALL
        optimised = not (small or jax_flags().get("jax_disable_most_optimizations"))
        effort = Effort.QUICK
        while True:
            if passing or is_debugged():
                result, wanted = version(*compiler_options(optimised).items())(effort, *args, **options)
            else:
                asked = keeping.Call(attempt, (function, effort, *args), options, optimised)
                result, wanted = keeping.current_runner().run(asked, jax_settings(), options_for_a_new_program)
            if not wanted:
                return jax.tree.map(_to_numpy, result)
            effort = Effort(int(wanted))

    @functools.wraps(function)
    def call(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        require_float64()
        _note_process()
        with explaining_formulas(), NOTICE.call():
            if is_untraced():
                with on_cpu_unless_chosen():
                    return plain(args, options)
            result = passed_on(version()(present(), *args, **options))
            return jax.tree.map(_to_numpy, result) if is_concrete(result) else result

    return call


def compiled_lightly(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return compiled(function, light=True)
