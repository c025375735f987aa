"""The frame of the built-in exponent families: formulas in w = log((x - loc) / scale)."""

import functools
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

import equinox as eqx
import jax.numpy as jnp

from jaxrec.errors import DataError
from jaxrec.families.base import Declared, parameter
from jaxrec.families.exponent import Exponent
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.special import LOG_ZERO, safe_log


class Shifted(Exponent):
    """A family with a `loc`, which is 0 unless given and is estimated if given as None."""

    loc: Array = parameter(default=0.0, low=-math.inf)
    _moves_support: ClassVar[tuple[str, ...]] = ("loc",)
    _regular_in: ClassVar[tuple[str, ...]] = ("shape",)

    @abstractmethod
    def _baseline(self, w: Array) -> Array:
        """log U."""

    @abstractmethod
    def _slope(self, w: Array) -> Array:
        """log |dU/dz|."""

    @abstractmethod
    def _inverse(self, log_baseline: Array) -> Array:
        """w."""

    def _gentle_reach(self, lowest: Array, highest: Array) -> Array:
        """A start for `shape` stays under one over this, lest exp(shape w) saturate or explode in that range of w."""
        return 0.0

    @property
    def _log_unit(self) -> Array:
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
    def support(self) -> tuple[Array, Array]:
        return -math.inf if self.loc is None else self.loc, math.inf

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        if "shape" not in self._unknown:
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
    def _threshold(self) -> str | None:
        return "loc" if self.loc is None and self._closed[0] else None

    @classmethod
    @functools.cache
    def _declared(cls) -> dict[str, Declared]:
        declared = super()._declared()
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
        return {"scale": scale, **self._given({"scale": scale}).initial(values, weights)}


class Power(Shifted):
    """U = (x - loc)^power. Here `scale` is another spelling of the rate: rate = scale^-power."""

    _pending_scale: Array = eqx.field(default=None)
    """A scale that was given while the power is unknown; it becomes the rate once the power is known."""

    @property
    @abstractmethod
    def _power(self) -> Array: ...

    @property
    def scale(self) -> Array | None:
        """SciPy's scale, rate^(-1 / power)."""
        if self.log_rate is None or self._power is None:
            return self._pending_scale
        return namespace(self).exp(-self.log_rate / self._power)

    def _baseline(self, w: Array) -> Array:
        return self._power * w

    def _slope(self, w: Array) -> Array:
        return jnp.log(jnp.abs(self._power)) + (self._power - 1) * w

    def _inverse(self, log_baseline: Array) -> Array:
        return log_baseline / self._power

    @classmethod
    def _accepted(cls) -> dict[str, Declared]:
        return {**cls._declared(), "scale": Declared(None, 0.0, math.inf)}

    def _stored(self, values: dict[str, Array | None]) -> dict[str, Array | None]:
        scale = values.pop("scale")
        if scale is not None and values["rate"] is not None:
            raise DataError(f"{type(self).__name__}'s scale is another spelling of its rate. Give only one of them.")
        fields = {**super()._stored(values), "_pending_scale": scale}
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        return {**fields, **self._settled()}

    def _settled(self) -> dict[str, Array | None]:
        if self._pending_scale is None or self._power is None:
            return {}
        return {"log_rate": -self._power * namespace(self).log(self._pending_scale), "_pending_scale": None}

    def _given(self, fields: Mapping[str, Array]) -> Self:
        return super()._given({**fields, **super()._given(fields)._settled()})

    @property
    def _unknown(self) -> tuple[str, ...]:
        return tuple(name for name in super()._unknown if name != "rate" or self._pending_scale is None)
