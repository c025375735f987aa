"""The incomplete gamma and beta functions, in logs. Near 0 each is a series, and elsewhere a quadrature.

Neither iterates to a tolerance, so both differentiate to any order, and cost the same for shapes in the millions.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from jaxrec.numerics.arrays import Array, frozen, select
from jaxrec.numerics.special import LARGEST_LOG, LOG_ZERO, Tails, softplus, with_other_tail
from jaxrec.numerics.tails import double_exponential

_DISTANCES, _WIDTHS = double_exponential(0.125, 3.9)
_NEAR = 2.0
_GAMMA_TERMS, _BETA_TERMS = np.arange(1.0, 25), 52
_GAMMA_FACTORS = (-1) ** _GAMMA_TERMS / np.cumprod(_GAMMA_TERMS)


def _log_peak(a: Array) -> Array:
    """a log a - a - log Γ(a), whose terms would cancel for a large a."""
    large = a > 20
    big, small = jnp.where(large, a, 20.0), jnp.where(large, 1.0, a)
    stirling = jnp.polyval(jnp.array([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12]), big**-2) / big
    return jnp.where(
        large, jnp.log(big / (2 * math.pi)) / 2 - stirling, small * jnp.log(small) - small - gammaln(small)
    )


def log_gamma_kernel(a: Array, log_x: Array) -> Array:
    """log(x^a exp(-x) / Γ(a)): the log density of log X, for X ~ Gamma(a)."""
    z = jnp.minimum(log_x - jnp.log(a), 650.0)
    return _log_peak(a) - a * (jnp.expm1(z) - z)


@jax.jit
def gamma_tails(a: Array, log_x: Array) -> Tails:
    """log P(a, x) and log Q(a, x), from log x."""
    a, log_x = jnp.broadcast_arrays(a, jnp.clip(log_x, LOG_ZERO, LARGEST_LOG))
    is_near = log_x < math.log(_NEAR)
    near, far = jnp.where(is_near, log_x, 0.0), jnp.where(is_near, 1.0, log_x)
    terms = _GAMMA_FACTORS * jnp.exp(_GAMMA_TERMS * near[..., None]) / (a[..., None] + _GAMMA_TERMS)
    # Every term is of order a, so that Q keeps its digits where a is tiny.
    series = a * near - gammaln(a + 1) + jnp.log1p(a * jnp.sum(terms, axis=-1))
    x = jnp.exp(far)
    is_upper = x > a
    unit = frozen(1 / (jnp.abs(x - a) + jnp.sqrt(x) + 2 * is_upper))
    steps = jnp.where(is_upper, unit, -unit)[..., None] * _DISTANCES
    total = jnp.sum(_WIDTHS * jnp.exp(a[..., None] * steps - x[..., None] * jnp.expm1(steps)), axis=-1)
    integral = log_gamma_kernel(a, far) + jnp.log(unit * total)
    return with_other_tail(jnp.where(is_near, series, integral), is_upper & ~is_near)


def log_beta_kernel(a: Array, b: Array, log_x: Array, log_rest: Array) -> Array:
    """log(x^a (1 - x)^b / B(a, b)), from log x and log(1 - x): the log density of the log odds of X ~ Beta(a, b)."""
    peaks = _log_peak(a) + _log_peak(b) - _log_peak(a + b)
    return peaks + (a * (log_x + jnp.log1p(b / a)) + b * (log_rest + jnp.log1p(a / b)))


@jax.jit
def beta_tails(a: Array, b: Array, log_odds: Array) -> Tails:
    """log I_x(a, b) and the log of its complement, from log x - log(1 - x)."""
    a, b, log_odds = jnp.broadcast_arrays(a, b, jnp.clip(log_odds, LOG_ZERO, -LOG_ZERO))
    # By symmetry x is at most a half.
    mirrored = log_odds > 0
    a, b, log_odds = select(mirrored, (b, a, -log_odds), (a, b, log_odds))
    log_x, log_rest, total = -softplus(-log_odds), -softplus(log_odds), a + b
    x = jnp.exp(log_x)
    kernel = log_beta_kernel(a, b, log_x, log_rest)
    is_near = b * x < _NEAR
    near, far = jnp.where(is_near, x, 0.0), jnp.where(is_near, 0.5, x)

    def horner(done: Array, inner: Array) -> Array:
        k = _BETA_TERMS - done
        return near * (k - b) / k * (1 / (a + k) + inner)

    series = jnp.log1p(a * jax.lax.fori_loop(0, _BETA_TERMS, horner, jnp.zeros_like(x))) - b * log_rest - jnp.log(a)
    slope = a - total * far
    unit = frozen(1 / (jnp.abs(slope) + jnp.sqrt(total * far * (1 - far)) + is_near))
    steps = jnp.where(slope < 0, unit, -unit)[..., None] * _DISTANCES
    falls = total[..., None] * jnp.log1p(far[..., None] * jnp.expm1(steps)) - a[..., None] * steps
    integral = jnp.log(unit * jnp.sum(_WIDTHS * jnp.exp(-falls), axis=-1))
    return with_other_tail(kernel + jnp.where(is_near, series, integral), ((slope < 0) & ~is_near) != mirrored)
