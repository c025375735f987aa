"""The cache of programs for calls outside `jit`, and the choice between running them in NumPy and compiling them."""

import contextlib
import contextvars
import math
import os
import pickle
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.programs import identity
from jaxrec.programs.interpreter import Interpreted, UnsuitedError
from jaxrec.programs.notice import NOTICE
from jaxrec.programs.store import Store, usual_folder
from jaxrec.programs.translation import translate

_LOADS_QUIETLY = (0, 10, 2)
"""JAX 0.10.0 prints a false alarm about the processor for each compiled program that it loads."""
_MOST_PROGRAMS = 1024
"""A process that keeps making new models holds no more programs than this. The oldest is made again if it is needed."""


class _Placeholder:
    """What stands for an array among a program's arguments or results, so that none of its numbers are kept."""


def _without_arrays(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: _Placeholder() if eqx.is_array(leaf) else leaf, tree)


def _with_arrays(template: Any, arrays: Any) -> Any:
    remaining = iter(arrays)
    return jax.tree.map(lambda leaf: next(remaining) if isinstance(leaf, _Placeholder) else leaf, template)


def _type_of(array: Any) -> tuple[Any, ...]:
    """All that a program depends on in a concrete array: its shape, its dtype and the devices that it is bound to."""
    sharding = array.sharding if getattr(array, "committed", False) else None
    return array.shape, str(array.dtype), getattr(array, "weak_type", False), repr(sharding)


def _arrays_in(tree: Any) -> list[Any]:
    return list(filter(eqx.is_array, jax.tree.leaves(tree)))


class Call(NamedTuple):
    """A function with its arguments, and whether a compiler should optimise it."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    optimised: bool


class _Program:
    """The program of one function for one structure of its arguments, which is loaded or made at its first call."""

    def __init__(self, call: Call, runner: "Runner", options: Callable[[bool], dict[str, Any]]) -> None:
        self._call, self._runner, self._options = _without_arrays(call), runner, options
        self._types = list(map(_type_of, _arrays_in(call)))
        self._lock, self._key = threading.Lock(), ""
        self._results: Any = None
        self._run: Any = None
        self._traced: Any = None
        self._spent = 0.0
        """The time that NumPy has taken on this program so far, as a share of the time that compiling it would."""

    def __call__(self, arrays: list[Any]) -> Any:
        with self._lock:
            if self._run is None and not self._load():
                return self._make(arrays, self._runner.interprets)
        try:
            return _with_arrays(self._results, self._results_of(self._run, arrays))
        except UnsuitedError:
            with self._lock:
                # Another thread may have compiled it meanwhile.
                return self._make(arrays, False) if isinstance(self._run, Interpreted) else self._compiled(arrays)

    def _results_of(self, run: Any, arrays: list[Any]) -> Any:
        if not isinstance(run, Interpreted):
            return run(*arrays)
        if self._spent > self._runner.allowance:
            raise UnsuitedError("The program is called often enough to repay compiling.")
        found, cost = run.with_cost(arrays, self._runner.first_share if self._run is None else 1.0)
        self._spent += cost
        return found

    def _flat(self, *arrays: Any) -> list[Any]:
        function, arguments, keywords, _ = _with_arrays(self._call, arrays)
        results = function(*arguments, **keywords)
        self._results = _without_arrays(results)
        return _arrays_in(results)

    def _make(self, arrays: list[Any], interprets: bool) -> Any:
        NOTICE.compiling()
        traced = self._traced = self._traced or jax.jit(self._flat).trace(*arrays)
        if interprets:
            # A release of JAX may no longer show its `jaxpr`.
            with contextlib.suppress(UnsuitedError, AttributeError):
                found = self._results_of(run := translate(traced.jaxpr), arrays)
                self._keep(run)
                return _with_arrays(self._results, found)
        # XLA cannot serialise a program with a sort once it has run.
        self._keep(traced.lower().compile(self._options(self._call.optimised)))
        self._traced = None
        return self._compiled(arrays)

    def _compiled(self, arrays: list[Any]) -> Any:
        return _with_arrays(self._results, self._run(*arrays))

    def _load(self) -> bool:
        if (store := self._runner.store) is None:
            return False
        # Pickling and loading can fail in any way. The program is then made as if there were no cache.
        with contextlib.suppress(Exception):
            self._key = identity.key_of((self._call, self._types, self._runner.interprets))
            if (content := store.load(self._key)) is not None:
                self._results, run = pickle.loads(content)
                self._run = run if isinstance(run, Interpreted) else _loaded(*run)
        return self._run is not None

    def _keep(self, run: Any) -> None:
        if self._key and self._runner.store and identity.is_source_unchanged():
            with contextlib.suppress(Exception):
                if isinstance(run, Interpreted) or jax.__version_info__ >= _LOADS_QUIETLY:
                    stored = run if isinstance(run, Interpreted) else _serialised(run)
                    self._runner.store.save(self._key, pickle.dumps((self._results, stored)))
        self._run = run


def _serialised(executable: Any) -> tuple[Any, ...]:
    from jax.experimental.serialize_executable import serialize

    return serialize(executable)


def _loaded(content: bytes, taken: Any, given: Any) -> Any:
    from jax.experimental.serialize_executable import deserialize_and_load

    if b"lapack_" in content:
        # JAX finds LAPACK's routines only when it lowers a call to one. Without them the program would crash.
        jax.jit(jax.numpy.linalg.cholesky).lower(np.eye(2))
    device = jax.config.values["jax_default_device"]
    devices = [device] if isinstance(device, jax.Device) else jax.local_devices(backend=device)[:1]
    return deserialize_and_load(content, taken, given, backend=devices[0].client, execution_devices=devices)


class Runner:
    """Runs calls with programs from a `store`, if it has one. If it `interprets`, NumPy runs the small programs.

    A program is compiled after all if its first run takes over `first_share` of the time that compiling would, or once
    all its runs have taken the `allowance`.
    """

    def __init__(
        self, store: Store | None, interprets: bool, first_share: float = 1.0, allowance: float = math.inf
    ) -> None:
        self.store, self.interprets, self.first_share, self.allowance = store, interprets, first_share, allowance
        self._programs: dict[Any, _Program] = {}

    def run(self, call: Call, settings: Any, options: Callable[[bool], dict[str, Any]]) -> Any:
        leaves, structure = jax.tree.flatten(call)
        kinds = (_type_of(leaf) if eqx.is_array(leaf) else (type(leaf), leaf) for leaf in leaves)
        if (program := self._programs.get(which := (structure, settings, *kinds))) is None:
            program = self._programs.setdefault(which, _Program(call, self, options))
            for oldest in list(self._programs)[:-_MOST_PROGRAMS]:
                self._programs.pop(oldest, None)
        return program(_arrays_in(leaves))

    def forget(self) -> None:
        self._programs = {}


_USUAL = Runner(None, interprets=True, first_share=0.25, allowance=0.5)
"""The runner of plain calls from Python. A script that asks once compiles nothing, and a loop soon runs compiled."""
_ASKED: list[Runner] = []
_CURRENT: contextvars.ContextVar[Runner | None] = contextvars.ContextVar("runner", default=None)


def current_runner() -> Runner:
    """The runner that `one_off` or `enable_cache` has set, or else the usual one."""
    return _CURRENT.get() or next(iter(_ASKED), _USUAL)


def runners() -> set[Runner]:
    """Every runner that may hold programs for this thread."""
    return {current_runner(), _USUAL, *_ASKED}


def _store(folder: str | os.PathLike[str] | None = None) -> Store | None:
    if os.environ.get("JAXREC_NO_CACHE", "") not in ("", "0"):
        return None
    try:
        return Store(usual_folder() if folder is None else folder)
    except (OSError, RuntimeError):
        # There is no home folder to be found.
        return None


def enable_cache(folder: str | os.PathLike[str] | None = None) -> None:
    """Keep compiled programs on disk, so that a later process need not compile the same calls again.

    They hold none of your data, except a model's formulas and labels. No setting of JAX changes. Batches, studies and
    calls that use a family, scheme or function of your own are not kept. Each call is then compiled at once, where
    NumPy would otherwise run it at first.

    Args:
        folder: Where to keep them. By default they go where the command keeps its own, in your cache folder.

    >>> rec.enable_cache()
    >>> print(f"{rec.Lifetime(rec.Sample([1, 2, 6]), rec.Exponential()).fit().mean_life.estimate:.1f}")
    3.0
    """
    if not isinstance(folder, str | os.PathLike | None):
        raise DataError(f"enable_cache takes the path of a folder; got {folder!r}.", "Leave it out for the usual one.")
    _ASKED[:] = [Runner(_store(folder), interprets=False)]


@contextlib.contextmanager
def one_off(keeps: bool) -> Iterator[None]:
    """Run small programs in NumPy inside a block, for work that calls each too few times to repay compiling."""
    token = _CURRENT.set(Runner(_store() if keeps else None, interprets=True))
    try:
        yield
    finally:
        _CURRENT.reset(token)
