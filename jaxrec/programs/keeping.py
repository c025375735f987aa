"""Plain calls whose programs are kept between processes, or are not compiled at all."""

import contextlib
import contextvars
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


class _Array:
    """An array's place in a program's arguments or results, with its type but none of its numbers."""

    def __init__(self, like: Any) -> None:
        is_placed = isinstance(like, jax.Array) and not isinstance(like, jax.core.Tracer) and like.committed
        placed = like.sharding if is_placed else None
        self.kind = like.shape, str(like.dtype), getattr(like, "weak_type", False), repr(placed)


def _hollow(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: _Array(leaf) if eqx.is_array(leaf) else leaf, tree)


def _filled(hollow: Any, arrays: Any) -> Any:
    remaining = iter(arrays)
    return jax.tree.map(lambda leaf: next(remaining) if isinstance(leaf, _Array) else leaf, hollow)


def _arrays_in(tree: Any) -> list[Any]:
    return list(filter(eqx.is_array, jax.tree.leaves(tree)))


class Call(NamedTuple):
    """A function with its arguments, and whether a compiler should optimise it."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    optimised: bool


class _Program:
    """One function at one structure of its arguments."""

    def __init__(self, call: Call, manner: "Manner", options: Callable[[bool], dict[str, Any]]) -> None:
        self._call, self._manner, self._options = _hollow(call), manner, options
        self._lock, self._key = threading.Lock(), ""
        self._results: Any = None
        self._run: Any = None

    def __call__(self, arrays: list[Any]) -> Any:
        with self._lock:
            if self._run is None and not self._load():
                return self._make(arrays, self._manner.interprets)
        try:
            return _filled(self._results, self._run(*arrays))
        except UnsuitedError:
            with self._lock:
                return self._make(arrays, interprets=False)

    def _flat(self, *arrays: Any) -> list[Any]:
        function, arguments, keywords, _ = _filled(self._call, arrays)
        results = function(*arguments, **keywords)
        self._results = _hollow(results)
        return _arrays_in(results)

    def _make(self, arrays: list[Any], interprets: bool) -> Any:
        NOTICE.compiling()
        traced = jax.jit(self._flat).trace(*arrays)
        if interprets:
            with contextlib.suppress(UnsuitedError):
                found = (run := translate(traced.jaxpr))(*arrays)
                self._keep(run)
                return _filled(self._results, found)
        # XLA cannot serialise a program with a sort once it has run.
        self._keep(traced.lower().compile(self._options(self._call.optimised)))
        return _filled(self._results, self._run(*arrays))

    def _load(self) -> bool:
        if (store := self._manner.store) is None:
            return False
        # Pickling and loading can fail in any way. The program is then made as if there were no cache.
        with contextlib.suppress(Exception):
            self._key = identity.key_of((self._call, self._manner.interprets))
            if (content := store.load(self._key)) is not None:
                self._results, run = pickle.loads(content)
                self._run = run if isinstance(run, Interpreted) else _loaded(*run)
        return self._run is not None

    def _keep(self, run: Any) -> None:
        can_load = isinstance(run, Interpreted) or jax.__version_info__ >= _LOADS_QUIETLY
        if self._key and self._manner.store and can_load and identity.is_source_unchanged():
            with contextlib.suppress(Exception):
                stored = run if isinstance(run, Interpreted) else _serialised(run)
                self._manner.store.save(self._key, pickle.dumps((self._results, stored)))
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


class Manner:
    """How plain calls get their programs: from a `store`, and whether NumPy runs those that suit it."""

    def __init__(self, store: Store | None, interprets: bool) -> None:
        self.store, self.interprets = store, interprets
        self._programs: dict[Any, _Program] = {}

    def run(self, call: Call, settings: Any, options: Callable[[bool], dict[str, Any]]) -> Any:
        leaves, structure = jax.tree.flatten(call)
        kinds = (_Array(leaf).kind if eqx.is_array(leaf) else (type(leaf), leaf) for leaf in leaves)
        if (which := (structure, settings, *kinds)) not in self._programs:
            self._programs.setdefault(which, _Program(call, self, options))
        return self._programs[which](_arrays_in(leaves))


_ASKED: list[Manner] = []
_CURRENT: contextvars.ContextVar[Manner | None] = contextvars.ContextVar("manner", default=None)


def manner() -> Manner | None:
    """None unless one was asked for: a plain call is then an ordinary `jit`."""
    return _CURRENT.get() or next(iter(_ASKED), None)


def _store(folder: str | os.PathLike[str] | None = None) -> Store | None:
    if os.environ.get("JAXREC_NO_CACHE", "") not in ("", "0"):
        return None
    try:
        return Store(usual_folder() if folder is None else folder)
    except (OSError, RuntimeError):
        # There is no home folder to be found.
        return None


def enable_cache(folder: str | os.PathLike[str] | None = None) -> None:
    """Keep the compiled programs of plain calls on disk, so that a later process need not trace or compile them.

    By default they go where the command keeps its own, in your cache folder. They hold none of your data, and no
    setting of JAX changes. Batches, studies and calls that use a family, scheme or function of your own are not kept.

    >>> rec.enable_cache()
    >>> print(f"{rec.Lifetime(rec.Sample([1, 2, 6]), rec.Exponential()).fit().mean_life.estimate:.1f}")
    3.0
    """
    if not isinstance(folder, str | os.PathLike | None):
        raise DataError(f"enable_cache takes the path of a folder; got {folder!r}.", "Leave it out for the usual one.")
    _ASKED[:] = [Manner(_store(folder), interprets=False)]


@contextlib.contextmanager
def one_off(keeps: bool) -> Iterator[None]:
    """For work that calls each program a few times, where compiling a small one would take longer than it saves."""
    token = _CURRENT.set(Manner(_store() if keeps else None, interprets=True))
    try:
        yield
    finally:
        _CURRENT.reset(token)
