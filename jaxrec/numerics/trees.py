"""Pytree classes with constructors of their own."""

import dataclasses
import operator
from typing import TYPE_CHECKING, Any, Self

import equinox as eqx
import jax

from jaxrec.errors import DataError

if TYPE_CHECKING:
    # For each subclass, type checkers would invent a constructor from the fields and hide the inherited one.
    _Base = object
else:
    _Base = eqx.Module


class QuickLookup:
    """A mixin that gives an internal Equinox module Python's own quick lookup of methods. List it first.

    Equinox makes a pytree of each method that is looked up, which takes far longer than most methods do.
    """

    __getattribute__ = object.__getattribute__


class Module(_Base):
    def with_fields(self, /, **fields: Any) -> Self:
        """A copy with some fields replaced, which skips the constructor and its checks."""
        if unknown := [name for name in fields if name not in self.__dataclass_fields__]:  # type: ignore[attr-defined]
            raise DataError(f"{type(self).__name__} has no field {unknown[0]!r}.", "Check its spelling.")
        copy = object.__new__(type(self))
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            object.__setattr__(copy, field.name, fields.get(field.name, getattr(self, field.name)))
        return copy


class Record:
    """A list of what the package may read of an object, which keeps each item under its name with an underscore.

    So users see none of it. An item is looked up only when asked for, since some are costly. A record is a pytree.
    """

    __slots__ = ("_owner",)

    def __init__(self, owner: Any) -> None:
        self._owner = owner

    def __init_subclass__(cls) -> None:
        for name in cls.__annotations__:
            setattr(cls, name, property(operator.attrgetter(f"_owner._{name}")))
        jax.tree_util.register_pytree_node(cls, cls._flattened, lambda _, owner: cls(*owner))

    def _flattened(self) -> tuple[tuple[Any], None]:
        return (self._owner,), None
