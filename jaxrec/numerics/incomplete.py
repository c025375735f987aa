"""The incomplete gamma and beta functions, in logs. Near 0 each is a series, and elsewhere a quadrature.

Neither iterates to a tolerance, so both differentiate to any order, and cost the same for shapes in the millions.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from jaxrec.numerics.arrays import Array, frozen, select
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import LARGEST_LOG, LOG_ZERO, Tails, safe_log, softplus, with_other_tail
from jaxrec.numerics.tails import double_exponential

_DISTANCES, _WIDTHS = double_exponential(0.125, 3.9)
_NEAR, _SHIFTS = 2.0, np.arange(16.0)
"""`_NEAR` is the x (b x for the beta function) under which the series is used in place of the quadrature."""
_GAMMA_TERMS, _BETA_TERMS = np.arange(1.0, 25), 52
_GAMMA_FACTORS = (-1) ** _GAMMA_TERMS / np.cumprod(_GAMMA_TERMS)
_ZETAS = -np.euler_gamma, math.pi**2 / 12, -1.2020569031595942 / 3, math.pi**4 / 360, -1.03692775514337 / 5
"""The coefficients of log Γ(1 + a) / a. After the first they are ±ζ(k) / k."""


def _log_peak(a: Array) -> Array:
    """The log density of log X at its mode, for X ~ Gamma(a): a log a - a - log Γ(a).

    Those terms would cancel for a large a. It is Stirling's series, after a small a has been shifted up. XLA would take
    seconds to compile the derivatives of its own log Γ.
    """
    a = jnp.asarray(a, float)
    is_large = a > len(_SHIFTS)
    small = jnp.where(is_large, 1.0, a)
    big = jnp.where(is_large, a, a + len(_SHIFTS))
    square = 1 / (big * big)
    stirling = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188)))) / big
    shifted = small + len(_SHIFTS)
    steps = jnp.sum(jnp.log((small[..., None] + _SHIFTS) / shifted[..., None]), axis=-1)
    return (
        jnp.log(big / (2 * math.pi)) / 2
        - stirling
        + jnp.where(is_large, 0.0, steps + len(_SHIFTS) + small * jnp.log(small / shifted))
    )


def log_gamma_kernel(a: Array, log_x: Array) -> Array:
    """log(x^a exp(-x) / Γ(a)): the log density of log X, for X ~ Gamma(a)."""
    z = jnp.minimum(log_x - jnp.log(a), 650.0)
    return _log_peak(a) - a * (jnp.expm1(z) - z)


def _log_factorial(a: Array) -> Array:
    """log Γ(1 + a). For a small a it is a power series, since 1 + a would round away the digits of a."""
    is_small = a < 1e-3
    small = jnp.where(is_small, a, 0.0)
    return jnp.where(is_small, small * sum(one * small**power for power, one in enumerate(_ZETAS)), gammaln(a + 1))


@jax.jit
def gamma_tails(a: Array, log_x: Array) -> Tails:
    """log P(a, x) and log Q(a, x), from log x."""
    log_x = jnp.clip(log_x, LOG_ZERO, LARGEST_LOG)
    log_x = jnp.broadcast_to(log_x, jnp.broadcast_shapes(jnp.shape(a), log_x.shape))
    is_near = log_x < math.log(_NEAR)
    near, far = jnp.where(is_near, log_x, 0.0), jnp.where(is_near, 1.0, log_x)
    terms = _GAMMA_FACTORS * jnp.exp(_GAMMA_TERMS * near[..., None]) / (a[..., None] + _GAMMA_TERMS)
    # Every term is of order a, so that Q keeps its digits where a is tiny.
    series = a * near - _log_factorial(a) + jnp.log1p(a * jnp.sum(terms, axis=-1))
    x = jnp.exp(far)
    is_upper = x > a
    unit = frozen(1 / (jnp.abs(x - a) + jnp.sqrt(x) + 2 * is_upper))
    steps = jnp.where(is_upper, unit, -unit)[..., None] * _DISTANCES
    total = jnp.sum(_WIDTHS * jnp.exp(a[..., None] * steps - x[..., None] * jnp.expm1(steps)), axis=-1)
    integral = log_gamma_kernel(a, far) + jnp.log(unit * total)
    return with_other_tail(jnp.where(is_near, series, integral), is_upper & ~is_near)


def log_beta_kernel(a: Array, b: Array, log_x: Array, log_rest: Array) -> Array:
    """log(x^a (1 - x)^b / B(a, b)), from log x and log(1 - x): the log density of the log odds of X ~ Beta(a, b)."""
    first, second, both = _log_peak(jnp.stack(jnp.broadcast_arrays(a, b, a + b)))
    return first + second - both + (a * (log_x + jnp.log1p(b / a)) + b * (log_rest + jnp.log1p(a / b)))


@jax.jit
def beta_tails(a: Array, b: Array, log_odds: Array) -> Tails:
    """log I_x(a, b) and the log of its complement, from log x - log(1 - x)."""
    log_odds = jnp.clip(log_odds, LOG_ZERO, -LOG_ZERO)
    log_x, log_rest = -softplus(-log_odds), -softplus(log_odds)
    kernel, total = log_beta_kernel(a, b, log_x, log_rest), a + b
    # By symmetry x is at most a half.
    mirrored = jnp.broadcast_to(log_odds > 0, kernel.shape)
    a, b, log_x, log_rest = select(mirrored, (b, a, log_rest, log_x), (a, b, log_x, log_rest))
    x = jnp.exp(log_x)
    is_near = b * x < _NEAR
    near, far = jnp.where(is_near, x, 0.0), jnp.where(is_near, 0.5, x)

    def horner(done: Array, inner: Array) -> Array:
        k = _BETA_TERMS - done
        return near * (k - b) / k * (1 / (a + k) + inner)

    series = jnp.log1p(a * jax.lax.fori_loop(0, _BETA_TERMS, horner, jnp.zeros_like(x))) - b * log_rest - jnp.log(a)
    slope = a - total * far
    unit = frozen(1 / (jnp.abs(slope) + jnp.sqrt(total * far * (1 - far)) + is_near))
    steps = jnp.where(slope < 0, unit, -unit)[..., None] * _DISTANCES
    falls = jnp.asarray(total)[..., None] * jnp.log1p(far[..., None] * jnp.expm1(steps)) - a[..., None] * steps
    integral = jnp.log(unit * jnp.sum(_WIDTHS * jnp.exp(-falls), axis=-1))
    return with_other_tail(kernel + jnp.where(is_near, series, integral), ((slope < 0) & ~is_near) != mirrored)


def gamma_log_quantile(shape: Array, log_odds: Array) -> Array:
    """The log of the standard gamma quantile with these log odds."""
    # The start joins the power law of the lower tail to bounds of Laurent and Massart (2000).
    depth = softplus(jnp.abs(log_odds)) - math.log(2)
    power, margin = (gammaln(shape + 1) - softplus(-log_odds)) / shape, jnp.sqrt(2 * shape * jnp.abs(depth))
    below, above = jnp.maximum(power, safe_log(shape - margin)), jnp.log(shape + margin + depth)
    start = jnp.where((log_odds < 0) | (power < -2), below, above)
    reach = 1 / jnp.minimum(shape, jnp.sqrt(shape))
    return find_root(lambda log_z: jnp.subtract(*gamma_tails(shape, log_z)) - log_odds, start, reach, tolerance=1e-8)
