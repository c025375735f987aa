"""Functions of logarithms that keep their precision, and their derivatives, in both tails."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc

from jaxrec.numerics.arrays import Array, select

LOG_ZERO = -1e100
"""A finite stand-in for log 0 inside formulas: unlike -inf, it gives 0 when multiplied by 0."""

NEGLIGIBLE = -37.0
"""The t below which exp(t) is lost to rounding when it is added to 1."""

LARGEST_LOG = 700.0
"""The cap on an argument of exp, a little short of where float64 overflows."""
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2

Tails = tuple[Array, Array]
"""The log of the mass below a point, and of that above it."""


def safe_log(x: Array) -> Array:
    """log x, and `LOG_ZERO` with a zero derivative where x <= 0."""
    empty = x <= 0
    return jnp.where(empty, LOG_ZERO, jnp.log(jnp.where(empty, 1.0, x)))


def log_complement(log_p: Array) -> Array:
    """log(1 - p) from log p."""
    near_one = log_p > -math.log(2)
    large, small = jnp.where(near_one, log_p, -1.0), jnp.where(near_one, -1.0, log_p)
    return jnp.where(near_one, jnp.log(-jnp.expm1(large)), jnp.log1p(-jnp.exp(small)))


def log_difference(larger: Array, smaller: Array) -> Array:
    """log(a - b) from log a and log b; `LOG_ZERO` where nothing is left."""
    empty = (smaller >= larger) | (larger <= LOG_ZERO)
    return jnp.where(empty, LOG_ZERO, larger + log_complement(jnp.where(empty, -1.0, smaller - larger)))


def with_other_tail(log_tail: Array, is_upper: Array) -> Tails:
    """The logs of the lower and the upper tail, from the log of one of them, which rounding may have carried to 1."""
    log_tail = jnp.where(log_tail >= 0, -1e-300, log_tail)
    other = log_complement(log_tail)
    return jnp.where(is_upper, other, log_tail), jnp.where(is_upper, log_tail, other)


def log_one_minus_exp(t: Array) -> Array:
    """log(1 - exp(-a)) from t = log a."""
    return jnp.where(t < NEGLIGIBLE, t, log_complement(-jnp.exp(jnp.clip(t, NEGLIGIBLE - 1, LARGEST_LOG))))


def log_expm1(t: Array) -> Array:
    """log(exp(a) - 1) from t = log a. The inverse of `log_log1p`."""
    small = t < NEGLIGIBLE
    a = jnp.exp(jnp.where(small, 0.0, t))
    return jnp.where(small, t, a + jnp.log(-jnp.expm1(-a)))


def softplus(t: Array) -> Array:
    """log(1 + a) from t = log a."""
    positive = t > 0
    return jnp.where(positive, t, 0.0) + jnp.log1p(jnp.exp(jnp.where(positive, -t, t)))


def log_add(one: Array, other: Array) -> Array:
    """The log of the sum of two terms, from their logs. One that has underflowed leaves no NaN in the derivatives."""
    one, other = (jnp.where(term < LOG_ZERO, LOG_ZERO, term) for term in (one, other))
    larger, smaller = select(one > other, (one, other), (other, one))
    return larger + softplus(smaller - larger)


def log_log1p(t: Array) -> Array:
    """log(log(1 + a)) from t = log a."""
    small = t < NEGLIGIBLE
    return jnp.where(small, t, jnp.log(softplus(jnp.where(small, 0.0, t))))


def log_cumulative_hazard(within: Array, beyond: Array) -> Array:
    """log(-log p) for one tail p, from the logs of the other tail and of p itself."""
    # Where the other tail is tiny it equals -log p, and its log does not underflow.
    is_tiny = within < NEGLIGIBLE
    return jnp.where(is_tiny, within, jnp.log(-jnp.where(is_tiny, -1.0, beyond)))


def other_tail(t: Array) -> Array:
    """log(-log(1 - p)) from t = log(-log p). It is its own inverse."""
    large = t > math.log(-NEGLIGIBLE)
    return jnp.where(large, -jnp.exp(t), jnp.log(-log_one_minus_exp(jnp.where(large, 0.0, t))))


def _over_argument(function: Callable[[Array], Array], series: np.ndarray, u: Array) -> Array:
    """function(u) / u, from its power series where u is near 0."""
    small = jnp.abs(u) < 0.03
    far = jnp.where(small, 1.0, u)
    return jnp.where(small, jnp.polyval(jnp.asarray(series[::-1]), jnp.where(small, u, 0.0)), function(far) / far)


def log1p_ratio(u: Array) -> Array:
    """log(1 + u) / u, smoothly through 0."""
    return _over_argument(jnp.log1p, (-1) ** np.arange(11) / np.arange(1, 12), u)


def expm1_ratio(u: Array) -> Array:
    """(exp(u) - 1) / u, smoothly through 0."""
    return _over_argument(jnp.expm1, 1 / np.cumprod(np.arange(1, 10)), u)


def _log_beyond_normal(distance: Array) -> Array:
    """log Φ(-distance), by erfc, or far out by its asymptotic series."""
    # JAX's log_ndtr is 3% off at z = 7.9, and the log odds need it in relative terms.
    # Farther out, the second derivative of the log would overflow.
    far = distance > 20
    near, beyond = jnp.where(far, 1.0, distance), jnp.where(far, distance, 20.0)
    series = jnp.polyval(jnp.array([10395.0, -945, 105, -15, 3, -1, 1]), beyond**-2)
    return jnp.where(
        far, -(beyond**2) / 2 - LOG_ROOT_TWO_PI + jnp.log(series / beyond), jnp.log(erfc(near / math.sqrt(2)) / 2)
    )


def symmetric_tails(log_beyond: Callable[[Array], Array], z: Array) -> Tails:
    """Both tails of a law that is symmetric about 0, from the log of its mass beyond a distance."""
    outer = log_beyond(jnp.where(z > 0, z, -z))
    inner = jnp.log1p(-jnp.exp(outer))
    return jnp.where(z > 0, inner, outer), jnp.where(z > 0, outer, inner)


def normal_tails(z: Array) -> Tails:
    """log Φ(z) and log Φ(-z)."""
    return symmetric_tails(_log_beyond_normal, z)


def log_normal_cdf(z: Array) -> Array:
    """log Φ(z)."""
    return normal_tails(z)[0]


def logit(p: Array) -> Array:
    return jnp.log(p) - jnp.log1p(-p)


def expit(t: Array) -> Array:
    """The inverse of `logit`. The derivative of JAX's `sigmoid` is 0 wherever its value has rounded to 1."""
    positive = t > 0
    odds = jnp.exp(jnp.where(positive, -t, t))
    return jnp.where(positive, 1.0, odds) / (1 + odds)


def log_sum(logs: Array) -> Array:
    """log Σ exp(logs), with the largest term taken out of the derivatives too.

    JAX's `logsumexp` leaves it in them, where they would cancel.
    """
    # Two plain reductions are quicker than argmax. XLA may compute the logs anew for each, with a fused multiply-add
    # in only one of them, so the largest need not equal itself.
    top = jnp.max(jax.lax.stop_gradient(logs))
    is_largest = logs >= top - (1e-6 + 1e-15 * jnp.abs(top))
    largest = logs[jnp.min(jnp.where(is_largest, np.arange(len(logs)), len(logs) - 1))]
    return largest + jnp.log(jnp.sum(jnp.exp(logs - largest)))


def weighted_sum(weights: Array, terms: Array) -> Array:
    """The sum of weights * terms, in which a zero weight silences even an infinite term."""
    return jnp.sum(weights * jnp.where(weights == 0, 0.0, terms))
