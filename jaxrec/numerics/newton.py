"""Safeguarded Newton ascent, which also tells a peak from a plateau and from an endless climb."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxrec.numerics.arrays import Array, select
from jaxrec.numerics.linear import apply, sweep

LONGEST_STEP = 2.0
MOST_STEPS = 200
SMALL_GAIN = 1e-9
"""Far above rounding error, so that a plateau is seen before its derivatives turn to noise."""
FLAT = 1e-5
"""A curvature below this means a standard error of over 300 on a log scale."""


class Ascent(NamedTuple):
    """Where a climb ended. `flat` marks the coordinates along which the function levels off there."""

    x: Array
    value: Array
    flat: Array
    settled: Array
    runaway: Array
    inverse: Array
    """The inverse of minus the Hessian, with its `pivots`."""
    pivots: Array


class _State(NamedTuple):
    at: Ascent
    step: Array
    gain: Array
    stopped: Array
    count: Array


def derivatives(function: Callable[[Array], Array], x: Array) -> tuple[Array, Array, Array]:
    """Value, gradient and Hessian in one pass. Forward mode is the cheaper for so few variables."""
    if x.shape == (1,):
        one = jnp.ones(1)
        (value, slope), (_, bend) = jax.jvp(lambda x: jax.jvp(function, (x,), (one,)), (x,), (one,))
        return value, slope[None], bend[None, None]

    def first(x: Array) -> tuple[Array, tuple[Array, Array]]:
        gradient, value = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(x)
        return gradient, (value, gradient)

    hessian, (value, gradient) = jax.jacfwd(first, has_aux=True)(x)
    return value, gradient, hessian


def climb(
    function: Callable[[Array], Array],
    start: Array,
    travel: Array = 25.0,
    thorough: bool = False,
    most_steps: int = MOST_STEPS,
) -> Ascent:
    """Maximise a function whose coordinates are of order one, such as logs of parameters.

    It is a runaway if the function still rises steeply `travel` away from the start, which may differ by coordinate.
    A `thorough` climb takes one more turn, so that the Hessian is as accurate as the point.
    """
    if start.size == 0:
        value = function(start)
        return Ascent(start, value, jnp.zeros(0, bool), jnp.isfinite(value), jnp.array(False), jnp.eye(0), start)

    # One evaluation a turn, accepted or not, keeps a single copy of the Hessian in the compiled program.
    def turn(state: _State) -> _State:
        x = state.at.x + state.step
        value, gradient, hessian = derivatives(function, x)
        inverse, pivots = sweep(-hessian)
        step = apply(inverse, gradient)
        gain = jnp.sum(step * gradient)
        length = jnp.max(jnp.abs(step))
        noise = 1e-11 * (1 + jnp.abs(value))
        accepted = jnp.isfinite(value + gain) & (value >= state.at.value - noise)
        # On a plateau that curves upward, the way to the peak is back down it, however small the slope.
        settled = (gain < SMALL_GAIN) & (jnp.all(pivots > 0) | (gain < 1e-12))
        if thorough:
            settled &= state.gain < SMALL_GAIN
        runaway = jnp.any(jnp.abs(x - start) > travel) & (jnp.max(jnp.abs(gradient)) > 1e-2)
        here, count = Ascent(x, value, pivots < FLAT, settled, runaway, inverse, pivots), state.count + 1
        forward = _State(here, step * jnp.minimum(1.0, LONGEST_STEP / length), gain, settled | runaway, count)
        stalled = ~(jnp.max(jnp.abs(state.step)) > 1e-9)
        before = state.at._replace(settled=stalled & (state.gain < 1e-6))
        backward = _State(before, state.step / 4, state.gain, stalled, count)
        return select(accepted, forward, backward)

    no, infinity = jnp.array(False), jnp.array(jnp.inf, float)
    origin = Ascent(start, -infinity, jnp.zeros(start.shape, bool), no, no, jnp.eye(len(start)), jnp.zeros_like(start))
    first = _State(origin, jnp.zeros_like(start), infinity, no, jnp.array(0))
    end = jax.lax.while_loop(lambda state: ~state.stopped & (state.count < most_steps), turn, first)
    # At a peak the step in hand doubles the correct digits at no cost.
    polish = end.at.settled & ~jnp.any(end.at.flat)
    return end.at._replace(
        x=end.at.x + jnp.where(polish, end.step, 0.0), value=end.at.value + jnp.where(polish, end.gain / 2, 0.0)
    )


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def as_maximum(function: Callable[[Any, Array], Array], inputs: Any, x: Array, value: Array) -> tuple[Array, Array]:
    """Give a maximiser of function(inputs, x), and the maximum, their derivatives in `inputs`."""
    return x, value


@as_maximum.defjvp
def _move_maximum(function: Callable[[Any, Array], Array], primals: Any, tangents: Any) -> Any:
    inputs = primals[0]
    x, value = as_maximum(function, *primals)
    rise = jax.jvp(lambda inputs: function(inputs, x), (inputs,), (tangents[0],))[1]
    if x.size == 0:
        return (x, value), (jnp.zeros_like(x), rise)
    inverse, _ = sweep(-derivatives(partial(function, inputs), x)[2])
    tilt = jax.jvp(lambda inputs: jax.jacfwd(function, 1)(inputs, x), (inputs,), (tangents[0],))[1]
    return (x, value), (apply(inverse, tilt), rise)
