"""Pytree classes with constructors of their own."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import equinox as eqx

if TYPE_CHECKING:
    # For each subclass, type checkers would invent a constructor from the fields and hide the inherited one.
    Module = object
else:
    Module = eqx.Module

Tree = TypeVar("Tree")


def replaced(module: Tree, fields: Mapping[str, Any]) -> Tree:
    """A copy with some fields replaced, which skips the constructor and its checks."""
    copy = object.__new__(type(module))
    for field in dataclasses.fields(module):  # type: ignore[arg-type]
        object.__setattr__(copy, field.name, fields.get(field.name, getattr(module, field.name)))
    return copy
