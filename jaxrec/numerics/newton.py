"""Safeguarded Newton ascent, which also tells a peak from a plateau and from an endless climb."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array, as_array, batched_like, repeat, select
from jaxrec.numerics.linear import apply, sweep

LONGEST_STEP = 2.0
"""No coordinate moves more than this in a step, since a quadratic is a poor guide over a factor of seven or more."""
TRAVEL = 25.0
"""A function that still rises steeply this far from the start, a factor of 1e11 on a log scale, has no maximum."""
MOST_STEPS = 200
SMALL_GAIN = 1e-9
"""A climb settles at this gain. It is far above rounding error, so a plateau is seen before it turns to noise."""
FLAT = 1e-5
"""A curvature below this means a standard error of over 300 on a log scale."""
_ROUNDING = 1e-11
"""A step that lowers the value by less than this share of it may only have met rounding error, and is accepted."""
_NO_GAIN = 1e-12
"""With a gain under this, a climb has settled even where the function curves upward."""
_STEEP = 1e-2
"""A slope above this, far from the start, is an endless climb and not a plateau."""
_LEAST_STEP, _STALLED_GAIN = 1e-9, 1e-6
"""A climb whose rejected steps have shrunk to this has stalled. It has settled if no more than this gain was left."""
_FAR_TRAVEL = 650.0
"""The distance allowed to a climb toward a parameter that is many powers of ten from 1."""
_CREEPING_GAIN, _CARRIED = 1e-2, 3.0
"""A climb creeps if its last step promised under this gain, once a coordinate has moved by a factor of twenty."""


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


def derivatives(function: Callable[[Array], Any], x: Array) -> tuple[Any, Any, Any]:
    """Value, gradient and Hessian in one pass, of a number or a tuple. Forward mode suits so few variables."""
    if x.size == 1:
        one = np.ones(x.shape)
        (value, slope), (_, bend) = jax.jvp(lambda x: jax.jvp(function, (x,), (one,)), (x,), (one,))
        slope = jax.tree.map(lambda leaf: leaf.reshape(x.shape), slope)
        return value, slope, jax.tree.map(lambda leaf: leaf.reshape(x.shape * 2), bend)

    def first(x: Array) -> tuple[Array, tuple[Array, Array]]:
        gradient, value = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(x)
        return gradient, (value, gradient)

    hessian, (value, gradient) = jax.jacfwd(first, has_aux=True)(x)
    return value, gradient, hessian


def limited(step: Array, longest: float = LONGEST_STEP) -> Array:
    """The step, shortened if need be so that no coordinate moves by more than `longest`."""
    return step * jnp.minimum(1.0, longest / jnp.max(jnp.abs(step)))


class Climber(NamedTuple):
    """A climb under way: its highest point, the step to try from there, and twice the rise that Newton expects."""

    at: Ascent
    step: Array
    gain: Array
    stopped: Array
    turns: Array

    @staticmethod
    def of(start: Array, height: Array | float = -np.inf, step: Array | float = 0.0) -> "Climber":
        no, zeros = as_array(np.False_), as_array(np.zeros(start.shape))
        origin = Ascent(
            start, as_array(height), zeros > 0, no, no, as_array(np.eye(start.size).reshape(start.shape * 2)), zeros
        )
        return Climber(origin, zeros + step, as_array(np.float64(np.inf)), no, as_array(np.int64(0)))

    @property
    def trial(self) -> Array:
        return self.at.x + self.step

    def after(self, value: Array, gradient: Array, hessian: Array, is_far: Array | bool, thorough: bool) -> "Climber":
        """The climb after one Newton step, given the function at the `trial`.

        A `thorough` climb takes one more turn before it settles, for an accurate Hessian.
        """
        inverse, pivots = sweep(-hessian)
        step = apply(inverse, gradient)
        gain = jnp.sum(step * gradient)
        noise = _ROUNDING * (1 + jnp.abs(value))
        accepted = jnp.isfinite(value + gain) & (value >= self.at.value - noise)
        # On a plateau that curves upward, the way to the peak is back down it, however small the slope.
        settled = (gain < SMALL_GAIN) & (jnp.all(pivots > 0) | (gain < _NO_GAIN))
        if thorough:
            settled &= self.gain < SMALL_GAIN
        runaway = is_far & (jnp.max(jnp.abs(gradient)) > _STEEP)
        here, count = Ascent(self.trial, value, pivots < FLAT, settled, runaway, inverse, pivots), self.turns + 1
        forward = Climber(here, limited(step), gain, settled | runaway, count)
        stalled = ~(jnp.max(jnp.abs(self.step)) > _LEAST_STEP)
        before = self.at._replace(settled=stalled & (self.gain < _STALLED_GAIN))
        return select(accepted, forward, Climber(before, self.step / 4, self.gain, stalled, count))


def far_climb(
    function: Callable[[Array], Array], start: Array, travel: Array | float = TRAVEL, most_steps: int = 1200
) -> Ascent:
    """A `climb` for badly scaled coordinates, in which the way to a peak or a plateau may be a long, bent ridge.

    It is judged only at its end. One that is still creeping along such a ridge has settled on a plateau, and is flat in
    the coordinates that it has carried far. Any other that has not settled is a runaway if it has passed `travel`.
    """
    end = _climber(function, start, _FAR_TRAVEL, most_steps)
    ascent, distances = _polished(end), jnp.abs(end.at.x - start)
    is_creeping = ~ascent.settled & (end.gain < _CREEPING_GAIN) & jnp.any(distances > _CARRIED)
    settled, flat = ascent.settled | is_creeping, jnp.where(is_creeping, distances > _CARRIED, ascent.flat)
    return ascent._replace(settled=settled, flat=flat, runaway=~settled & jnp.any(distances > travel))


def climb(
    function: Callable[[Array], Array], start: Array, travel: Array | float = TRAVEL, most_steps: int = MOST_STEPS
) -> Ascent:
    """Maximise a function whose coordinates are of order one, such as logs of parameters.

    It is a runaway if the function still rises steeply `travel` away from the start, which may differ by coordinate.
    """
    if start.size == 0:
        value = function(start)
        return Ascent(start, value, jnp.zeros(0, bool), jnp.isfinite(value), jnp.array(False), jnp.eye(0), start)
    if start.shape == (1,):
        # Under `vmap`, an axis of length 1 would come last and keep XLA from using vector instructions.
        found = climb(lambda x: function(x[None]), start[0], jnp.reshape(travel, ()), most_steps)
        vectors = {name: getattr(found, name)[None] for name in ("x", "flat", "pivots")}
        return found._replace(inverse=found.inverse[None, None], **vectors)
    return _polished(_climber(function, start, travel, most_steps))


def _climber(function: Callable[[Array], Array], start: Array, travel: Array | float, most_steps: int) -> Climber:
    # One evaluation a turn, accepted or not, keeps a single copy of the Hessian in the compiled program.
    def turn(climber: Climber) -> Climber:
        x = climber.trial
        return climber.after(*derivatives(function, x), jnp.any(jnp.abs(x - start) > travel), thorough=False)

    return repeat(
        lambda climber: ~climber.stopped & (climber.turns < most_steps), turn, batched_like(start, Climber.of(start))
    )


def _polished(end: Climber) -> Ascent:
    """Where a climb ended. At a peak the step in hand doubles the correct digits at no cost."""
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
