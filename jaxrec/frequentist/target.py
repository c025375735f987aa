"""How the target t of `penalty.py` moves along a profile until a goal is met, and when it stops.

While the profile is regular, t takes Newton's step along the tangent as soon as θ is near its maximum, as in a
predictor-corrector continuation (Allgower and Georg, 1990). At any sign that it is not, the search turns careful for
good: it finishes each climb, and moves t by a secant inside a bracket.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxrec.frequentist.penalty import Maximum, Point, Visit
from jaxrec.numerics.arrays import Array, as_array, select
from jaxrec.numerics.newton import Climber
from jaxrec.numerics.roots import Bracket

Excess = Callable[[Point], Array]
"""How far a point is past the goal. It is linear in the point, rises with the quantity, and is 0 at the goal."""

_REGULAR_MOVES = 8
"""A regular profile needs no more moves of t than this."""
_REGULAR_TURNS = 4
"""On a regular profile, θ comes near its maximum within this many Newton steps."""
_NEAR_MAXIMUM = 0.5
"""With a residual in θ under this, the tangent already points the right way, so t may move."""
_AT_MAXIMUM = 1e-6
"""With a residual in θ under this, the extrapolated point is as good as the maximum itself."""
_LAST_STEP = 2e-5
"""From an excess this small, one step along the tangent is right to about seven digits."""
_MET = 1e-8
"""An excess this small meets the goal with no tangent to help."""
_CLOSED_BRACKET, _SMALL_JUMP = 1e-9, 1e-2
"""A bracket this narrow holds a jump of the excess. One of under a hundredth of a standard error counts as a root."""
_FAR_ENTRY, _FAR_TARGET = 60.0, 1e6
"""A profile that has not fallen far enough with θ this far from the estimate, or t this large, never will."""
_MOST_TURNS, _MOST_MOVES, _MOST_FAILURES = 100, 50, 5
"""The search gives up a climb after so many Newton steps, and the goal after so many moves or failed climbs."""


class Progress(NamedTuple):
    """The state of the search for one goal."""

    bracket: Bracket
    """The present target, and those that are known to lie on each side of the goal."""
    secant: tuple[Array, Array]
    """The last target that gave an excess, and that excess."""
    last: Visit
    is_careful: Array
    failures: Array
    moves: Array
    """How many targets have been set. It is 0 until the first turn has set one."""
    result: Point
    """Its standardised value is NaN until the goal is met, and infinite if the profile levels off first."""
    done: Array

    @staticmethod
    def before_start(theta: Array, is_careful: Array) -> "Progress":
        unknown, zero, none = map(as_array, (np.float64(np.nan), np.float64(0), np.int64(0)))
        last, result = Visit(theta, unknown, unknown, unknown, zero), Point(unknown, unknown, unknown)
        return Progress(
            Bracket.around(zero, 1.0), (zero, zero), last, is_careful, none, none, result, as_array(np.False_)
        )

    def started(self, target: Array, theta: Array, excess: Excess, can_start: Array) -> "Progress":
        """The search with its first target. The estimate itself is the first end of the secant."""
        return self._replace(
            bracket=Bracket.around(target, 1.0),
            secant=(zero := as_array(0.0), excess(Point(zero, zero, zero))),
            last=self.last._replace(theta=theta),
            moves=as_array(1),
            done=~can_start,
        )


class _Reading(NamedTuple):
    """The excess at the present target, and its slope in the target. The excess is NaN if the climb failed."""

    excess: Array
    slope: Array
    is_exact: Array
    """Whether θ is at its maximum, so that the sign of the excess can be trusted."""
    uses_tangent: Array
    """Whether the slope is the tangent's."""


def advance(
    progress: Progress, maximum: Maximum, climber: Climber, excess: Excess, origin: Array, may_have_pole: bool
) -> tuple[Array, Progress]:
    """Whether it is time for the target to move, and the search if it does. `origin` is θ at the start."""
    target, reading = progress.bracket.x, _read(progress, maximum, climber, excess)
    bracket = progress.bracket.advance(reading.excess, reading.slope, 0.0)
    # A point that is short of its maximum may be on the wrong side of the goal, so it must not narrow the bracket.
    bracket = select(reading.uses_tangent & ~reading.is_exact, progress.bracket._replace(x=bracket.x), bracket)

    is_met, point = _goal_met(reading, maximum, bracket)
    levels_off = _levels_off(reading, target, maximum.visit.theta - origin)
    point = point._replace(standardised=jnp.where(is_met, point.standardised, target * jnp.inf))
    worked = jnp.isfinite(reading.excess)
    failures = progress.failures + ~worked
    if may_have_pole:
        failures = jnp.where(_is_at_pole(reading, excess, point, target), _MOST_FAILURES, failures)

    last, secant = select(worked, (maximum.visit, (target, reading.excess)), (progress.last, progress.secant))
    result = select(is_met | levels_off, point, progress.result)
    done = is_met | levels_off | (failures >= _MOST_FAILURES) | (progress.moves >= _MOST_MOVES)
    moved = Progress(bracket, secant, last, ~reading.uses_tangent, failures, progress.moves + 1, result, done)
    is_due = reading.uses_tangent | reading.is_exact | climber.stopped | (climber.turns >= _MOST_TURNS)
    return is_due, moved


def _read(progress: Progress, maximum: Maximum, climber: Climber, excess: Excess) -> _Reading:
    """The reading by the tangent while the profile looks regular, and otherwise by a secant once the climb settles."""
    point, tangent, residual = maximum.point, maximum.tangent, maximum.visit.residual
    value = excess(point)
    slope, plain_slope = (
        excess(point.moved(one, 1.0)) - value for one in (tangent, tangent._replace(adjustment=as_array(0)))
    )
    # Newton's step must be under 1, and the adjustment must neither double the slope nor halve it.
    uses_tangent = (jnp.abs(value) < slope) & (slope < 2 * plain_slope) & (plain_slope < 2 * slope)
    uses_tangent &= ~progress.is_careful & (progress.moves <= _REGULAR_MOVES) & (climber.turns <= _REGULAR_TURNS)
    uses_tangent &= (residual < _NEAR_MAXIMUM) & ~jnp.any(climber.at.flat)
    by_tangent = _Reading(value, slope, residual < _AT_MAXIMUM, as_array(True))

    settled = jnp.where(residual == 0, value, jnp.nan)
    secant = (settled - progress.secant[1]) / (progress.bracket.x - progress.secant[0])
    return select(uses_tangent, by_tangent, _Reading(settled, secant, residual == 0, as_array(False)))


def _goal_met(reading: _Reading, maximum: Maximum, bracket: Bracket) -> tuple[Array, Point]:
    """Whether the goal has been met, and the point that meets it."""
    size = jnp.abs(reading.excess)
    takes_last_step = reading.uses_tangent & (size < _LAST_STEP * jnp.minimum(reading.slope, 1.0))
    is_root = (size < _MET) | ((bracket.above - bracket.below < _CLOSED_BRACKET) & (size < _SMALL_JUMP))
    stepped = maximum.point.moved(maximum.tangent, -reading.excess / reading.slope)
    return reading.is_exact & (takes_last_step | is_root), select(takes_last_step, stepped, maximum.point)


def _levels_off(reading: _Reading, target: Array, travelled: Array) -> Array:
    """Whether the profile is still short of the goal so far out that the limit is infinite."""
    is_far = (jnp.max(jnp.abs(travelled)) > _FAR_ENTRY) | (jnp.abs(target) > _FAR_TARGET)
    return reading.is_exact & (reading.excess * target < 0) & is_far


def _is_at_pole(reading: _Reading, excess: Excess, point: Point, target: Array) -> Array:
    """Whether r* is undefined at a point inside the plain limit. It then has a pole, and a false root beside it."""
    is_inside = excess(point._replace(adjustment=as_array(0.0))) * target < 0
    return reading.is_exact & ~jnp.isfinite(reading.excess) & is_inside
