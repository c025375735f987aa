"""Pickling for Dask workers, which cannot import what was defined in a script or a notebook."""

import dataclasses
import functools
import io
import pickle
import threading
import types
import uuid
from collections.abc import Callable
from typing import Any

import cloudpickle
import equinox as eqx
import jax

_UNPACKING = threading.RLock()


def _empty_class(name: str, bases: tuple[type, ...], is_static: dict[str, bool]) -> type:
    fields = {field: eqx.field(default=None, static=static) for field, static in is_static.items()}
    # With no docstring, a dataclass writes one from the signature, and a family would then keep that empty one.
    body = fields | {"__annotations__": dict.fromkeys(fields, Any), "__doc__": name}
    return types.new_class(name, bases, exec_body=lambda namespace: namespace.update(body))


class _Pickler(cloudpickle.Pickler):
    """A pickler that keeps the fields of an Equinox module's class, such as a user's family.

    cloudpickle makes an empty class and fills it later, but a pytree's leaves are fixed when its class is made. A
    user's family would arrive without its parameters, so here the empty class already has its fields.
    """

    def reducer_override(self, value: Any) -> Any:
        if value is jax.Array:
            # It is in a family's annotations. cloudpickle would copy it, and on loading would write over JAX's own.
            return getattr, (jax, "Array")
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or not (isinstance(value, type) and issubclass(value, eqx.Module)):
            return reduced
        is_static = {field.name: field.metadata.get("static", False) for field in dataclasses.fields(value)}
        return _empty_class, (value.__name__, value.__bases__, is_static), *reduced[2:]


def pack(value: Any) -> bytes:
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()


def pack_call(token: uuid.UUID, make: Callable[..., Any], *arguments: Any) -> bytes:
    """A call for `unpacked`. A new token keeps a worker from reusing a result whose imported code has since changed."""
    return pack((token, make, *arguments))


def unpacked(call: bytes) -> Any:
    """The result of a packed call. A worker makes it once for all its tasks, and so compiles its programs once."""
    with _UNPACKING:
        return _made(call)


@functools.lru_cache(maxsize=8)
def _made(call: bytes) -> Any:
    _, make, *arguments = pickle.loads(call)
    return make(*arguments)
