"""The log-logistic family."""

import math
from typing import ClassVar

import jax.numpy as jnp

from jaxrec.families.base import Family
from jaxrec.families.location import moments
from jaxrec.families.parameters import Range, parameter
from jaxrec.families.traits import Ends, Motion
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import safe_log, softplus


class LogLogistic(Family):
    """The log-logistic distribution, S(x) = 1 / (1 + z^shape), with z = (x - loc) / scale.

    It is also called the Pareto distribution of type III, or Fisk's.

    Args:
        shape: The power of the tails.
        scale: The median of x - loc. Strength and stress differ in it.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.LogLogistic(shape=2, scale=10).sf(20.0):.2f}")
    0.20
    """

    shape: Array = parameter()
    scale: Array = parameter()
    loc: Array = parameter(default=0.0, low=-math.inf)
    _leading_name: ClassVar[str] = "scale"
    _regular_in: ClassVar[tuple[str, ...]] = ("shape", "scale")
    _support_motion: ClassVar[Motion] = Motion(("loc",))

    @property
    def support(self) -> Ends:
        return -math.inf if self.loc is None else self.loc, math.inf

    def _position_of(self, x: Array) -> Array:
        return self.shape * (safe_log(x - self.loc) - jnp.log(self.scale))

    def log_lower_tail(self, x: Array) -> Array:
        return -softplus(-self._position_of(x))

    def log_upper_tail(self, x: Array) -> Array:
        return -softplus(self._position_of(x))

    def log_density(self, x: Array) -> Array:
        return jnp.log(self.shape) - safe_log(x - self.loc) + self.log_lower_tail(x) + self.log_upper_tail(x)

    def _at_log_odds(self, log_odds: Array) -> Array:
        return self.loc + jnp.exp(jnp.log(self.scale) + log_odds / self.shape)

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        inside = values > self.loc
        mean, spread = moments(jnp.where(inside, safe_log(values - self.loc), 0.0), weights * inside)
        return {"shape": 1 / spread, "scale": jnp.exp(mean)}

    def _range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        return None, least

    @property
    def _edge_power(self) -> Array | None:
        return self.shape
