"""The least that r* for R can cost in JAX: one distribution by hand, one start, fixed nodes, and no safeguard.

It suits only the power Lindley distribution, with a shared power and upper records of about unit size.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from experiments.benchmarks.wald_loop import Z
from jaxrec.numerics.linear import apply, sweep
from jaxrec.numerics.newton import derivatives, limited

_STEPS = np.linspace(-3.2, 2.2, 48)


def _laws(theta: Any) -> tuple[Any, Any]:
    return jnp.exp(theta[:2])[:, None], jnp.exp(theta[2])


def _log_sf(x: Any, b: Any, a: Any) -> Any:
    return jnp.log1p(b * x**a / (b + 1)) - b * x**a


def _log_hazard(x: Any, b: Any, a: Any) -> Any:
    return jnp.log(-jax.jvp(lambda x: _log_sf(x, b, a), (x,), (jnp.ones_like(x),))[1])


def _log_likelihood(theta: Any, x: Any) -> Any:
    return _log_hazard(x, *_laws(theta)).sum() + _log_sf(x[:, -1:], *_laws(theta)).sum()


def _inverted(matrix: Any) -> tuple[Any, Any]:
    """The inverse of a symmetric matrix, and the log of its determinant."""
    inverse, pivots = sweep(matrix)
    return inverse, jnp.sum(jnp.log(jnp.abs(pivots)))


def _gram(matrix: Any) -> Any:
    return jnp.sum(matrix[:, :, None] * matrix[:, None], axis=0)


def _peak(log_likelihood: Callable[[Any], Any]) -> Any:
    def climb(state: tuple[Any, ...]) -> tuple[Any, ...]:
        _, slope, bend = derivatives(log_likelihood, state[0])
        step = apply(_inverted(-bend)[0], slope)
        return state[0] + limited(step, 1.0), jnp.abs(step).max(), state[2] + 1

    return jax.lax.while_loop(lambda state: (state[1] > 1e-7) & (state[2] < 40), climb, (jnp.zeros(3), 1.0, 0))[0]


def limits(strength: Any, stress: Any) -> Any:
    """The 95% limits for one pair of series."""
    x = jnp.stack([strength, stress])
    peak = _peak(lambda theta: _log_likelihood(theta, x))
    top, _, bend = derivatives(lambda theta: _log_likelihood(theta, x), peak)
    nodes = x[1, 1] * jnp.exp(np.sinh(_STEPS) * 1.2 / jnp.exp(peak[2]))
    moves = jax.jacfwd(lambda theta: _log_sf(x, *_laws(theta)))(peak) / jnp.exp(_log_hazard(x, *_laws(peak)))[..., None]

    def logit_r(theta: Any) -> Any:
        b, a = _laws(theta)
        mass = jnp.exp(_log_hazard(nodes, b[1], a) + _log_sf(nodes, b[1], a)) * nodes * np.cosh(_STEPS)
        survives = _log_sf(nodes, b[0], a)
        return jnp.log(jnp.sum(mass * jnp.exp(survives)) / jnp.sum(mass * -jnp.expm1(survives)))

    def phi(theta: Any) -> Any:
        return jnp.sum(jax.grad(_log_likelihood, 1)(theta, x)[..., None] * moves, axis=(0, 1))

    covariance, size = _inverted(-bend)
    size, fitted = size - _inverted(_gram(jax.jacfwd(phi)(peak)))[1], phi(peak)
    toward = apply(covariance, gradient := jax.jacfwd(logit_r)(peak))
    error = jnp.sqrt(apply(toward, gradient))

    def limit(z: Any) -> Any:
        def turn(state: tuple[Any, ...]) -> tuple[Any, ...]:
            theta, _, count, multiplier, goal, _ = state
            both = derivatives(lambda theta: (_log_likelihood(theta, x), logit_r(theta)), theta)
            (value, found), (slope, along), (bend, curl) = both
            (inverse, curvature), turned = _inverted(multiplier * curl - bend), jax.jacfwd(phi)(theta)
            u, v, (back, stretch) = apply(inverse, slope), apply(inverse, along), _inverted(_gram(turned))
            root = jnp.sign(z) * jnp.sqrt(2 * (top - value))
            q = apply(along, apply(back, apply(turned.T, fitted - phi(theta))))
            q *= jnp.exp((size + stretch - curvature) / 2) / jnp.sqrt(apply(along, v))
            wanted = z - jnp.log(q / root) / root
            goal = jnp.where(jnp.isfinite(wanted) & (count > 1), goal + jnp.clip(wanted - goal, -0.5, 0.5), goal)
            multiplier = (apply(slope, u) + value - top + goal**2 / 2) / apply(slope, v)
            step = u - multiplier * v
            return theta + limited(step, 0.7), jnp.abs(step).max() + (count < 3), count + 1, multiplier, goal, found

        first = peak - z / 2 * toward / error, 1.0, 0, z / 2 / error, z, 0.0
        end = jax.lax.while_loop(lambda state: (state[1] > 1e-5) & (state[2] < 25), turn, first)
        return jnp.where(end[1] <= 1e-5, jax.nn.sigmoid(end[5]), jnp.nan)

    return jax.lax.map(limit, np.array([Z, -Z]))
