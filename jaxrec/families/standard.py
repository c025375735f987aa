"""The base classes of the built-in exponent families, whose formulas are in w = log((x - loc) / scale)."""

import functools
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self, cast

import equinox as eqx
import jax.numpy as jnp

from jaxrec.errors import DataError
from jaxrec.families.exponent import Exponent
from jaxrec.families.parameters import Declared, Range, parameter
from jaxrec.families.relation import Relation, relations_of
from jaxrec.families.traits import Ends, Motion
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.special import LOG_ZERO, safe_log


class Shifted(Exponent):
    """A family with a `loc`, which is 0 unless given and is estimated if given as None."""

    loc: Array = parameter(default=0.0, low=-math.inf)
    _support_motion: ClassVar[Motion] = Motion(("loc",))
    _regular_in: ClassVar[tuple[str, ...]] = ("shape",)

    @abstractmethod
    def _baseline(self, w: Array) -> Array:
        """The log baseline, log U, as a function of w."""

    @abstractmethod
    def _slope(self, w: Array) -> Array:
        """The log slope of the baseline, log |dU/dz|, as a function of w = log z."""

    @abstractmethod
    def _inverse(self, log_baseline: Array) -> Array:
        """The w at which log U equals `log_baseline`."""

    def _gentle_reach(self, lowest: Array, highest: Array) -> Array | float:
        """A lower bound on 1 / `shape` for its starting value, given the data's lowest and highest w.

        It keeps exp(shape w) from saturating or exploding in that range.
        """
        return 0.0

    @property
    def _log_unit(self) -> Array | float:
        return 0.0

    def _standardise(self, x: Array) -> Array:
        return safe_log(x - self.loc) - self._log_unit

    def log_baseline(self, x: Array) -> Array:
        return self._baseline(self._standardise(x))

    def log_slope(self, x: Array) -> Array:
        return self._slope(self._standardise(x)) - self._log_unit

    def inverse_baseline(self, log_baseline: Array) -> Array:
        return self.loc + jnp.exp(self._inverse(log_baseline) + self._log_unit)

    @property
    def support(self) -> Ends:
        return -math.inf if self.loc is None else self.loc, math.inf

    @property
    def _widest_support(self) -> Ends:
        return self.support

    def _range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        return None, least

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        if "shape" not in self._unknown_names:
            return {}
        w = self._standardise(values)
        # A censored unit may lie below an estimated loc.
        inside = w > LOG_ZERO / 2
        lowest, highest = jnp.min(jnp.where(inside, w, jnp.inf)), jnp.max(w)
        # For conjugate records with U a power of z, one over this mean is the estimate itself.
        distances = jnp.where(inside, highest - w if self._natural_tail else w - lowest, 0.0)
        reach = jnp.maximum(jnp.sum(weights * distances) / jnp.sum(weights), self._gentle_reach(lowest, highest))
        return {"shape": jnp.where(reach > 0, 1 / reach, 1.0)}

    @property
    def _threshold_name(self) -> str | None:
        return "loc" if self.loc is None and self._closed_ends[0] else None

    @classmethod
    @functools.cache
    def _declared_parameters(cls) -> dict[str, Declared]:
        declared = super()._declared_parameters()
        order = sorted(declared, key=lambda name: {"scale": 1, "loc": 2}.get(name, 0))
        return {name: declared[name] for name in order}


class Scaled(Shifted):
    """A family that also has a `scale`, which is 1 unless given and is estimated if given as None."""

    scale: Array = parameter(default=1.0)

    @property
    def _log_unit(self) -> Array:
        return jnp.log(self.scale)

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        if self.scale is not None:
            return super().initial(values, weights)
        distances = values - self.loc
        counted = (distances > 0) & (weights > 0)
        scale = jnp.exp(jnp.mean(safe_log(distances), where=counted))
        return {"scale": scale, **self.with_fields(scale=scale).initial(values, weights)}


class Power(Shifted):
    """A family with the baseline U = (x - loc)^power. Its `scale` is another form of the rate: rate = scale^-power."""

    _regular_in: ClassVar[tuple[str, ...]] = ("shape", "scale")
    _pending_scale: Array = eqx.field(default=None)
    """A scale that was given while the power is unknown; it becomes the rate once the power is known."""
    _by_scale: bool = eqx.field(default=False, static=True)
    """Whether the scale is estimated in the rate's place, as it must be if two populations share it."""

    def _power_for(self, shape: Array | None) -> Array | None:
        return shape

    @property
    def _power(self) -> Array:
        return cast(Array, self._power_for(getattr(self, "shape", None)))

    @property
    def scale(self) -> Array | None:
        """SciPy's scale, rate^(-1 / power)."""
        if self.log_rate is None or self._power is None:
            return self._pending_scale
        return namespace(self).exp(-self.log_rate / self._power)

    def _log_of(self, name: str) -> Array:
        return -self.log_rate / self._power if name == "scale" else super()._log_of(name)

    def _baseline(self, w: Array) -> Array:
        return self._power * w

    def _slope(self, w: Array) -> Array:
        return jnp.log(jnp.abs(self._power)) + (self._power - 1) * w

    def _inverse(self, log_baseline: Array) -> Array:
        return log_baseline / self._power

    @classmethod
    def _accepted_parameters(cls) -> dict[str, Declared]:
        return {**cls._declared_parameters(), "scale": Declared(None, 0.0, math.inf)}

    def _stored(self, values: dict[str, Array | None]) -> dict[str, Any]:
        scale = values.pop("scale")
        named = {*(self._ranges or {}), *relations_of(self)}
        has_rate = values["rate"] is not None or "rate" in named
        if (scale is not None or "scale" in named) and has_rate:
            raise DataError(f"{type(self).__name__}'s scale is another spelling of its rate.", "Give only one of them.")
        fields: dict[str, Any] = {**super()._stored(values), "_pending_scale": scale}
        if relations_of(self) and not has_rate:
            # While a shape moves it is the scale that stays, since a fixed rate would depend on the data's units.
            fields |= {"_by_scale": True, "_relations": {"scale": Relation(None)} | relations_of(self)}
        return self._settled(fields)

    def _settled(self, fields: dict[str, Any]) -> dict[str, Any]:
        scale, shape = (fields.get(name, getattr(self, name, None)) for name in ("_pending_scale", "shape"))
        if scale is None or (power := self._power_for(shape)) is None:
            return fields
        return fields | {"log_rate": -power * namespace(scale, power).log(scale), "_pending_scale": None}

    def with_fields(self, /, **fields: Any) -> Self:
        return super().with_fields(**self._settled(fields))

    def _fields_for(self, values: Mapping[str, Array]) -> dict[str, Any]:
        fields = super()._fields_for(values)
        if "scale" in fields:
            fields |= {"_pending_scale": fields.pop("scale"), "_by_scale": False}
        return fields

    def _spelled_with(self, name: str) -> Self:
        is_by_rate = "rate" in (*(self._ranges or {}), *relations_of(self))
        return self.with_fields(_by_scale=True) if name == "scale" and not is_by_rate else self

    @property
    def _leading_name(self) -> str:
        return "scale" if self._by_scale or "scale" in (self._ranges or {}) else "rate"

    @property
    def _unknown_names(self) -> tuple[str, ...]:
        names = (name for name in super()._unknown_names if name != "rate" or self._pending_scale is None)
        return tuple(self._leading_name if name == "rate" else name for name in names)

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        # From this side the likelihood rises gently, whatever the power.
        farthest = jnp.max(values) if self._natural_tail else jnp.min(jnp.where(values > self.loc, values, jnp.inf))
        return super().initial(values, weights) | (
            {"scale": farthest - self.loc} if self._leading_name == "scale" else {}
        )
