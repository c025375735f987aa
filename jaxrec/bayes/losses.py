"""Loss functions, each defined by the estimate that minimises its posterior expectation."""

from abc import abstractmethod

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import Array, as_floats, is_concrete, may_be_finite


class SquaredError(eqx.Module):
    """The loss (estimate - value)², minimised by the posterior mean.

    >>> life = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior()
    >>> print(f"{life.parameter('rate').estimate(rec.SquaredError()):.2f}")
    0.75
    """


class ExponentialLoss(eqx.Module):
    """A loss whose estimate is a function of log E exp(exponent(value))."""

    @abstractmethod
    def exponent(self, value: Array) -> Array:
        """The function of the quantity's value whose exponential is averaged over the posterior.

        Args:
            value: A value of the quantity.
        """

    @abstractmethod
    def estimate_from(self, log_mean: Array) -> Array:
        """The Bayes estimate.

        Args:
            log_mean: The log of the posterior mean of exp(`exponent`).
        """


def _nonzero(value: ArrayLike, what: str, limit: str) -> Array:
    value = as_floats(value, what)
    if is_concrete(value) and not (np.ndim(value) == 0 and may_be_finite(value) and value != 0):
        raise DataError(f"{what} must be one finite number other than 0; got {value}.", limit)
    return value


class Linex(ExponentialLoss):
    """The LINEX loss, exp(a d) - a d - 1 for an error d. Its Bayes estimate is -log E exp(-a R) / a.

    Args:
        a: The asymmetry. A positive value punishes overestimates more than underestimates.

    >>> life = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior()
    >>> print(f"{life.parameter('rate').estimate(rec.Linex(1)):.4f}")
    0.6694
    """

    a: Array

    def __init__(self, a: float) -> None:
        self.a = _nonzero(a, "Linex's a", "For its limit at 0, use SquaredError().")

    def exponent(self, value: Array) -> Array:
        return -self.a * value

    def estimate_from(self, log_mean: Array) -> Array:
        return -log_mean / self.a


class GeneralEntropy(ExponentialLoss):
    """The general entropy loss, q^c - c log q - 1 for q = estimate / value. Its Bayes estimate is (E R^-c)^(-1/c).

    Args:
        c: The asymmetry. A positive value punishes overestimates more than underestimates.

    >>> life = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior()
    >>> print(f"{life.parameter('rate').estimate(rec.GeneralEntropy(1)):.2f}")
    0.50
    """

    c: Array

    def __init__(self, c: float) -> None:
        self.c = _nonzero(c, "GeneralEntropy's c", "c = -1 gives the mean.")

    def exponent(self, value: Array) -> Array:
        return -self.c * jnp.log(value)

    def estimate_from(self, log_mean: Array) -> Array:
        return jnp.exp(-log_mean / self.c)
