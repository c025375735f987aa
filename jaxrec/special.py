"""Incomplete gamma and beta functions, in logs, that differentiate to any order in every argument.

Use them in a family of your own. JAX's `gammainc` has one derivative in its shape and `betainc` has none,
while a fit needs two. The arguments broadcast, and one outside its range gives NaN.
"""

from typing import Any

import jax.numpy as jnp

from jaxrec.numerics import incomplete
from jaxrec.numerics.arrays import Array, as_floats
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.special import Tails

__all__ = ["log_betainc", "log_betaincc", "log_gammainc", "log_gammaincc"]


def _with_ends(tails: Tails, upper: bool, x: Array, end: float, valid: Array) -> Array:
    at_ends = jnp.where((x == end) == upper, -jnp.inf, 0.0)
    return jnp.where(valid & (x >= 0) & (x <= end), jnp.where((x > 0) & (x < end), tails[upper], at_ends), jnp.nan)


@compiled_lightly
def _gamma(a: Array, x: Array, upper: bool) -> Array:
    inner = jnp.where((x > 0) & (x < jnp.inf), x, 1.0)
    return _with_ends(incomplete.gamma_tails(a, jnp.log(inner)), upper, x, jnp.inf, a > 0)


@compiled_lightly
def _beta(a: Array, b: Array, x: Array, upper: bool) -> Array:
    inner = jnp.where((x > 0) & (x < 1), x, 0.5)
    tails = incomplete.beta_tails(a, b, jnp.log(inner) - jnp.log1p(-inner))
    return _with_ends(tails, upper, x, 1.0, (a > 0) & (b > 0))


def log_gammainc(a: Any, x: Any) -> Array:
    """log P(a, x), where P(a, x) = ∫ t^(a-1) exp(-t) dt / Γ(a) from 0 to x: the log cdf of the gamma distribution.

    Args:
        a: The shape, which is positive.
        x: The point, from 0.

    >>> print(f"{rec.special.log_gammainc(100, 1e-3):.3f}")
    -1054.516
    """
    return _gamma(as_floats(a, "a"), as_floats(x, "x"), False)


def log_gammaincc(a: Any, x: Any) -> Array:
    """log(1 - P(a, x)), computed directly: the log survival of the gamma distribution.

    Args:
        a: The shape, which is positive.
        x: The point, from 0.

    >>> print(f"{rec.special.log_gammaincc(1, 2000):.3f}")
    -2000.000
    """
    return _gamma(as_floats(a, "a"), as_floats(x, "x"), True)


def log_betainc(a: Any, b: Any, x: Any) -> Array:
    """log I_x(a, b), where I_x(a, b) = ∫ t^(a-1) (1 - t)^(b-1) dt / B(a, b) from 0 to x.

    That is the log cdf of the beta distribution.

    Args:
        a: The first shape, which is positive.
        b: The second shape, which is positive.
        x: The point, from 0 to 1.

    >>> print(f"{jax.grad(rec.special.log_betainc)(2.0, 1.0, 0.5):.4f}")
    -0.6931
    """
    return _beta(as_floats(a, "a"), as_floats(b, "b"), as_floats(x, "x"), False)


def log_betaincc(a: Any, b: Any, x: Any) -> Array:
    """log(1 - I_x(a, b)), computed directly: the log survival of the beta distribution.

    Args:
        a: The first shape, which is positive.
        b: The second shape, which is positive.
        x: The point, from 0 to 1.

    >>> print(f"{rec.special.log_betaincc(1, 2000, 0.5):.3f}")
    -1386.294
    """
    return _beta(as_floats(a, "a"), as_floats(b, "b"), as_floats(x, "x"), True)
