"""Noticing that a user's function now computes something else, as when a global that it reads has changed.

A program holds the values that the function read while it was traced. Only tracing it again can show all of those, so
that is done at each call. It takes a few milliseconds.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrec.numerics.compilation import drop_programs
from jaxrec.numerics.fingerprint import Fingerprint


class Probe(NamedTuple):
    """A function, with the structure of an argument and the shape and type of each of its arrays."""

    function: Callable[[Any], Any]
    structure: Any
    types: tuple[jax.ShapeDtypeStruct, ...]

    @staticmethod
    def of(function: Callable[[Any], Any], argument: Any, as_numbers: bool = False) -> "Probe":
        """With `as_numbers`, each array stands for one float."""
        leaves, structure = jax.tree.flatten(argument)
        kinds = (((), float) if as_numbers else (np.shape(one), jax.numpy.result_type(one)) for one in leaves)
        return Probe(function, structure, tuple(jax.ShapeDtypeStruct(*one) for one in kinds))

    def digest(self) -> str:
        """A hash of what the function computes now. It is empty if that cannot be traced by itself."""
        if (watched := _WATCHED.get()) is not None:
            watched.append(self)
        # A fault in the function is explained where it is run.
        with contextlib.suppress(Exception):
            trace = jax.make_jaxpr(lambda *leaves: self.function(jax.tree.unflatten(self.structure, leaves)))
            return Fingerprint(trace(*self.types)).digest
        return ""


_WATCHED: contextvars.ContextVar[list[Probe] | None] = contextvars.ContextVar("watched", default=None)
_LAST: dict[Probe, str] = {}


class Readings(NamedTuple):
    """What some functions computed at one time."""

    pairs: tuple[tuple[Probe, str], ...] = ()

    @staticmethod
    def of(probes: list[Probe]) -> "Readings":
        """The readings now. If one differs from the last, every program is dropped, since any may hold the old one."""
        pairs = tuple((one, one.digest()) for one in dict.fromkeys(probes))
        if any(_LAST.setdefault(one, digest) != digest for one, digest in pairs):
            drop_programs()
            _LAST.clear()
            _LAST.update(pairs)
        return Readings(pairs)

    def still_hold(self) -> bool:
        return Readings.of([one for one, _ in self.pairs]) == self


@contextlib.contextmanager
def watching(digests: dict[Probe, str]) -> Iterator[None]:
    """Add each function that is probed inside the block, with what it computes at the block's end."""
    probes: list[Probe] = []
    token = _WATCHED.set(probes)
    try:
        yield
    finally:
        _WATCHED.reset(token)
    digests.update({one: one.digest() for one in dict.fromkeys(probes)})
