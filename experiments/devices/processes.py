"""A process for each job on each device. They compile side by side, and are then timed one at a time."""

import contextlib
import multiprocessing
import os
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import wait
from typing import Any, NamedTuple

import jax
import numpy as np

import jaxrec as rec
from experiments.benchmarks.timing import machine
from experiments.devices.checks import claimed_bytes
from jaxrec.numerics.devices import available_cores

_COMPILING = 0.7
"""The share of the time after which a job that has not yet answered is stopped, so that the others can be timed."""
_NO_TIME = "The time limit was too near: raise --minutes, or lower --scale."
_REPEATS, _ENOUGH = 5, 2.0
"""A job is timed so many times, or until that has taken so many seconds."""


class Run(NamedTuple):
    """A job of this size, or a check if it has none, on the "device" that JAX prefers or on the "cpu"."""

    job: Callable[..., Any]
    where: str
    size: int | None = None


def _serve(run: Run, cache: str, pipe: Any) -> None:
    os.environ["JAXREC_CACHE_DIR"] = cache
    warnings.simplefilter("ignore", rec.JaxrecWarning)
    if run.where == "cpu":
        jax.config.update("jax_platforms", "cpu")
        jax.config.update("jax_num_cpu_devices", 1)
    elif os.environ.get("JAX_PLATFORMS") != "cpu":
        # The checks are of the defaults, and need the CPU too.
        jax.config.update("jax_platforms", "")
    # The command has ended if its pipe is closed.
    with contextlib.suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        try:
            for facts in _stages(run, pipe.recv):
                pipe.send(facts)
        except (EOFError, BrokenPipeError):
            raise
        except Exception as error:
            pipe.send({"error": f"{type(error).__name__}: {error}"})


def _stages(run: Run, await_turn: Callable[[], Any]) -> Iterator[dict[str, Any]]:
    if run.size is None:
        yield {"verdict": run.job(), "machine": machine()}
        return
    work = run.job(run.size)
    found, first = _timed(work)
    # CuPy copies an array to the host only when it is asked to.
    answers = {name: np.asarray(one.get() if hasattr(one, "get") else one) for name, one in found.items()}
    yield {"first": first, "bytes": claimed_bytes(), "machine": machine(), "answers": answers}
    await_turn()
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _ENOUGH:
        times.append(_timed(work)[1])
    yield {"warm": min(times)}


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    found = jax.block_until_ready(work())
    return found, time.perf_counter() - began


def results_of(runs: Sequence[Run], seconds: float) -> Iterator[tuple[Run, dict[str, Any]]]:
    """What each run finds, as it comes, within this time. One that is stopped or that crashes gives an "error"."""
    began, context = time.monotonic(), multiprocessing.get_context("spawn")
    waiting, processes, busy, ready = list(runs), dict[Any, Any](), dict[Any, Run](), dict[Any, Run]()

    def left(share: float = 1.0) -> float:
        return max(began + share * seconds - time.monotonic(), 0.0)

    def received(pipe: Any) -> dict[str, Any]:
        try:
            facts = pipe.recv() if pipe.poll() else {"error": f"It was stopped. {_NO_TIME}"}
        except (EOFError, OSError):
            processes[pipe].join()
            facts = {"error": f"Its process ended with the status {processes[pipe].exitcode}."}
        if "first" not in facts:
            processes[pipe].kill()
            processes[pipe].join()
        return facts

    with tempfile.TemporaryDirectory() as cache, contextlib.ExitStack() as stack:
        while waiting or busy:
            while waiting and len(busy) < available_cores() and left(_COMPILING):
                pipe, theirs = context.Pipe()
                processes[pipe] = context.Process(target=_serve, args=(waiting[0], cache, theirs))
                processes[pipe].start()
                stack.callback(processes[pipe].kill)
                theirs.close()
                busy[pipe] = waiting.pop(0)
            if not busy:
                break
            for due in wait(busy, left(_COMPILING)) or list(busy):
                run, facts = busy.pop(due), received(due)
                if "first" in facts:
                    ready[due] = run
                yield run, facts
        yield from ((run, {"error": f"It was not started. {_NO_TIME}"}) for run in waiting)
        for pipe, run in ready.items():
            with contextlib.suppress(OSError):
                pipe.send("Your turn.")
            wait([pipe], left())
            yield run, received(pipe)
