"""A strength or a stress that is one known number."""

import math

import jax.numpy as jnp

from jaxrec.families.base import Family
from jaxrec.families.parameters import parameter, spelled
from jaxrec.families.traits import Motion
from jaxrec.numerics.arrays import Array


class Constant(Family):
    """A point mass at `value`. It has no density, and serves only as the known side of a model."""

    value: Array = parameter(low=-math.inf)
    _support_motion = Motion()

    def log_lower_tail(self, x: Array) -> Array:
        return jnp.where(x >= self.value, 0.0, -jnp.inf)

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        return self.value + jnp.zeros_like(log_p)

    def __repr__(self) -> str:
        return spelled(self.value)


def as_given(distribution: Family) -> Family | Array:
    """The number that a `Constant` stands for, or any other distribution unchanged."""
    return distribution.value if isinstance(distribution, Constant) else distribution
