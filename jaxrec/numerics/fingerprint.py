"""A hash of a traced computation: its operations, every byte of its constants, and the code of its callbacks.

The printed trace will not do. It abbreviates large arrays, and shows a callback only as an address.
"""

import dataclasses
import functools
import hashlib
import re
import types
from typing import Any

import jax
import numpy as np

from jaxrec.errors import package_of
from jaxrec.numerics.compilation import is_key
from jaxrec.programs.identity import definition_of, names_used
from jaxrec.programs.operations import jaxpr_of

_ADDRESS = re.compile(r"0x[0-9a-f]{6,}|id=\d+")
_PLAIN = (int, float, complex, str, bytes, type(None), np.generic)


def _hashed(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _of_array(array: Any) -> str:
    values = np.asarray(jax.random.key_data(array) if is_key(array) else array)
    return _hashed(str(array.dtype), values.shape, hashlib.sha256(values.tobytes()).hexdigest())


class Fingerprint:
    """The `digest` of a closed jaxpr, by which a change in what it computes is noticed."""

    def __init__(self, traced: Any) -> None:
        self.has_callbacks = False
        """Whether the results may depend on more than the digest covers, as those of a callback to Python may."""
        self._programs: dict[int, tuple[Any, str]] = {}
        try:
            self.digest = self._of_program(traced)
        except AttributeError:
            # A jaxpr of a form that is not known here is as opaque as a callback, and is checked in the same way.
            self.digest, self.has_callbacks = "", True

    def _of_parameter(self, value: Any) -> Any:
        if hasattr(value, "eqns"):
            if id(value) not in self._programs:
                self._programs[id(value)] = value, self._of_program(value)
            return self._programs[id(value)][1]
        if isinstance(value, tuple | list):
            return list(map(self._of_parameter, value))
        if isinstance(value, set | frozenset):
            return sorted(map(repr, map(self._of_parameter, value)))
        if hasattr(value, "__array__") and hasattr(value, "shape") and not isinstance(value, type):
            return _of_array(value)
        # What a derivative's rule computes is already among the operations, if it was used.
        is_rule = hasattr(value, "call_wrapped") or isinstance(value, types.FunctionType | functools.partial)
        return "" if is_rule else _ADDRESS.sub("", repr(value))

    def _of_program(self, closed: Any) -> str:
        program = jaxpr_of(closed)
        numbers: dict[int, int] = {}

        def defined(variable: Any) -> Any:
            return numbers.setdefault(id(variable), len(numbers)), str(variable.aval)

        def read(variable: Any) -> Any:
            return numbers[id(variable)] if id(variable) in numbers else self._of_parameter(variable.val)

        constants = self._of_parameter(closed.consts) if program.constvars else []
        parts = [list(map(defined, [*program.constvars, *program.invars])), constants]
        for step in program.eqns:
            settings = dict(sorted(step.params.items()))
            if "callback" in settings:
                callback = settings.pop("callback")
                # One that gives nothing back, such as a print, changes no number.
                self.has_callbacks |= bool(step.outvars)
                parts.append(_code_behind(callback, {}) if step.outvars else [])
            operands = [*map(read, step.invars)], [*map(defined, step.outvars)]
            parts.append([step.primitive.name, operands, self._of_parameter(list(settings.items()))])
        return _hashed(parts, list(map(read, program.outvars)))


def digest_of_code(*functions: Any) -> str:
    """A hash of some functions, and of the numbers, arrays and functions that they read by name. Nothing is traced."""
    return _hashed(_code_behind(functions, {}))


def _code_behind(value: Any, seen: dict[int, Any]) -> Any:
    """A description of the code that a callable reaches, with the numbers and arrays that it reads.

    Lists, dicts and the variables that the code assigns are left out, since a cache or a counter changes as it runs.
    """
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, np.ndarray | jax.Array) and value.dtype != object:
        return _of_array(value)
    if isinstance(value, tuple):
        return [_code_behind(part, seen) for part in value]
    if isinstance(value, frozenset):
        # The order of a set differs from process to process, so no member may depend on those before it.
        return sorted(repr(_code_behind(part, dict(seen))) for part in value)
    if id(value) in seen:
        return None
    seen[id(value)] = value
    return _code_behind(_parts_of(value), seen)


def _parts_of(value: Any) -> tuple[Any, ...]:
    if isinstance(value, types.MethodType):
        return value.__func__, value.__self__
    if isinstance(value, functools.partial):
        return value.func, value.args, *value.keywords.items()
    if isinstance(value, types.FunctionType):
        definition = definition_of(value)
        is_installed = re.search(r"(?:site|dist)-packages", value.__code__.co_filename)
        if is_installed or package_of(value.__globals__) == "jaxrec":
            # A library's function may wrap the user's.
            return value.__module__, value.__qualname__, *filter(callable, definition.closure)
        read = names_used(value.__code__, "LOAD_GLOBAL") - names_used(value.__code__, "STORE_GLOBAL")
        return definition, *map(value.__globals__.get, sorted(read))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return type(value).__name__, *(getattr(value, field.name, None) for field in dataclasses.fields(value))
    call = getattr(type(value), "__call__", None) if callable(value) else None  # noqa: B004
    return getattr(value, "__name__", type(value).__name__), call if isinstance(call, types.FunctionType) else None
