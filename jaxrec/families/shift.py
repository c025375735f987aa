"""An optional `loc` parameter, for families whose closed forms hold only without one."""

import functools
import math
from typing import Any, ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxrec.families.base import Family
from jaxrec.families.parameters import Declared, Range
from jaxrec.families.traits import Ends, Motion
from jaxrec.numerics.arrays import Array, as_array, is_concrete
from jaxrec.numerics.special import safe_log


class WithOptionalLoc(Family):
    """A law of x - loc on (0, inf). `loc` is 0 unless given, and is estimated if given as None.

    A `loc` of 0 is not stored as a number. So it is known while tracing that two such laws start together.
    """

    _loc: Array = eqx.field(default=None)
    _has_loc: bool = eqx.field(static=True, default=False)
    _support_motion: ClassVar[Motion] = Motion(("loc",))

    @property
    def loc(self) -> Array | None:
        """The start of the support."""
        return self._loc if self._has_loc else as_array(0.0)

    def _log_distance(self, x: Array) -> Array:
        # A censored unit may lie below an estimated loc.
        return safe_log(x - self._loc) if self._has_loc else jnp.log(x)

    def _at_distance(self, distance: Array) -> Array:
        return self._loc + distance if self._has_loc else distance

    def _distances(self, values: Array, weights: Array) -> tuple[Array, Array]:
        """The distances of the values above `loc`, and their weights. A value that is not above it gets no weight."""
        if not self._has_loc:
            return values, weights
        inside = values > self._loc
        return jnp.where(inside, values - self._loc, 1.0), weights * inside

    @classmethod
    @functools.cache
    def _declared_parameters(cls) -> dict[str, Declared]:
        declared = super()._declared_parameters()
        return declared | {"loc": declared.get("loc", Declared(0.0, -math.inf, math.inf))}

    @property
    def parameters(self) -> dict[str, Array | None]:
        """Every parameter by name, with `loc` only if it is not 0. Checkpoints identify a law by these parameters."""
        found = super().parameters
        return {name: found[name] for name in found if name != "loc" or self._has_loc or self._is_own_loc}

    @property
    def _is_own_loc(self) -> bool:
        """Whether a subclass declares a `loc`, which its own formulas then apply."""
        return "loc" in self.__dataclass_fields__  # type: ignore[attr-defined]

    def _stored(self, values: dict[str, Array | None]) -> dict[str, Any]:
        if self._is_own_loc:
            return values
        loc = values.pop("loc")
        is_zero = loc is not None and is_concrete(loc) and np.ndim(loc) == 0 and loc == 0
        return values | {"_loc": None if is_zero else loc, "_has_loc": not is_zero}

    def with_fields(self, /, **fields: Any) -> Self:
        if "loc" in fields and not self._is_own_loc:
            fields |= {"_loc": fields.pop("loc"), "_has_loc": True}
        return super().with_fields(**fields)

    @property
    def support(self) -> Ends:
        return (-math.inf if self._loc is None else self._loc) if self._has_loc else 0.0, math.inf

    @property
    def _widest_support(self) -> Ends:
        return self.support

    def _range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        return None, least

    def _has_odds(self, shared: bool) -> bool:
        return shared or not self._has_loc
