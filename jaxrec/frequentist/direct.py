"""A quick search for points of a profile, by Newton's method on both of their conditions at once.

One condition is that ℓ is greatest for that value of the quantity. The other is the goal, such as r* = 1.96 (Venzon and
Moolgavkar, 1988, Applied Statistics 37). So each step has a part `across` the profile's ridge and a part `along` it.

The search has no bracket and no line search. It vouches only for a strict maximum at which it has converged, where the
integral is accurate and r* runs one way. Any other data need the careful search of `path.py`.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.frequentist.branches import PAST_THE_FORK, Found, first_move, holding
from jaxrec.frequentist.continued import along_tangent
from jaxrec.frequentist.path import Aim
from jaxrec.frequentist.penalty import STIFFNESS, Derivatives, Point, Scale
from jaxrec.frequentist.rstar import Canonical, Correction
from jaxrec.frequentist.solution import Solution
from jaxrec.frequentist.target import Excess
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array, as_array, batched_like, repeat, select
from jaxrec.numerics.linear import apply, sweep
from jaxrec.numerics.newton import FLAT, Ascent, derivatives, limited

_MOST_TURNS = 32
"""Most searches take under 10 turns, and a batch waits for the longest."""
_LONGEST_STEP = 1.0
_NEAR_RIDGE, _ON_RIDGE = 2.0, 3e-5
"""With a residual in θ under the first, the adjustment is some guide. Under the second, it has about six digits."""
_LAST_STEP = 1e-4
"""From this near to the goal, in standard errors, one step along the tangent is right to about six digits."""
_LEAST_STEEPNESS = 0.05
"""A profile whose r changes by less than this for each standard error is levelling off."""


class _AtFit(NamedTuple):
    """What the first turn learns."""

    scale: Scale
    correction: Correction | None
    covariance: Array


class _Reading(NamedTuple):
    """The point of the profile that lies nearest to a θ, and the derivative of that point in its standardised value."""

    point: Point
    tangent: Point
    residual: Array
    """How far θ is from the ridge, by the effect on the adjustment."""


class _Search(NamedTuple):
    """The loop's state for one goal: the last θ that was sound, and the step to try from there."""

    theta: Array
    step: Array
    quantity: Quantity
    fit: _AtFit
    reading: _Reading
    is_met: Array
    done: Array
    is_sure: Array
    steps: Array


def search(solution: Solution, quantity: Quantity, is_corrected: bool, aim: Aim, goals: Array, movers: Array) -> Found:
    """The point that meets each goal, from a first move of its `movers`. Its adjustment is NaN unless it is sure."""
    exact = solution.coordinates
    solution = dataclasses.replace(solution, coordinates=exact.rounded())
    canonical = Canonical(solution) if is_corrected else None

    def turn(state: _Search, goal: Array, movers: Array) -> _Search:
        theta, is_first = state.theta + state.step, jnp.isnan(state.fit.scale.stderr)
        hold = holding(movers | is_first, state.steps)

        def both(theta: Array) -> Any:
            log_likelihood, distributions = solution.coordinates.evaluate(theta)
            return log_likelihood, *along_tangent(state.quantity.tracked, distributions)

        found = derivatives(both, theta)
        phi: Any = canonical and canonical(theta)
        likelihood, linked = (Derivatives(*(part[at] for part in found)) for at in (0, 1))
        moved, error = found[0][2:]
        # The first turn, at the fit, shares the elimination too, so that the program holds it only once.
        standard = state.fit.scale.with_derivatives(linked)
        normal = jnp.where(is_first, linked.gradient, standard.gradient)
        bend = jnp.where(is_first, 0.0, _constraint_bend(likelihood, standard, state.fit.covariance))
        inverse, pivots = sweep(bend - likelihood.hessian + hold)
        variance = jnp.sum((along := apply(inverse, normal)) * normal)

        scale = Scale(linked.value, jnp.sqrt(variance))
        fit = _AtFit(scale, phi and Correction.of(phi, jnp.sum(jnp.log(pivots))), inverse)
        move = first_move(along / scale.stderr, normal, movers) * aim(scale, goal)[0]
        # It is taken again until the nodes have found the laws.
        first = select((error < 1) & (variance > 0), state._replace(step=limited(move, _LONGEST_STEP), fit=fit), state)

        rise = jnp.sum((along := along / variance) * likelihood.gradient)
        across = apply(inverse, likelihood.gradient - rise * normal)
        gain, fall = jnp.abs(jnp.sum(across * likelihood.gradient)), solution.log_likelihood - likelihood.value
        root = -jnp.sign(standard.value) * jnp.sqrt(jnp.maximum(2 * fall - gain, fall / 2))
        ascent = Ascent(theta, likelihood.value, pivots < FLAT, as_array(True), as_array(False), inverse, pivots)
        correction = state.fit.correction
        adjustment = correction.adjustment(phi, ascent, normal, root, solution.model) if correction else 0.0
        residual = jnp.maximum(jnp.sqrt(gain), jnp.max(jnp.abs(across))) / jnp.minimum(1.0, root**2)
        residual, beyond = jnp.where(jnp.any(hold), jnp.inf, residual), jnp.where(jnp.any(hold), PAST_THE_FORK, 1.0)
        reading = _read(Point(standard.value, root, as_array(adjustment)), -rise / root, residual, state.reading)

        def excess(point: Point) -> Array:
            return aim(state.fit.scale, goal)[1](Point(*(part / beyond for part in point)))

        later = _stepped(state._replace(theta=theta, steps=state.steps + 1), reading, excess, across, along, error < 1)
        later = later._replace(is_sure=later.is_sure & jnp.all(pivots > FLAT))
        # A step that lands far under the ridge, or on the wrong side of the estimate, is tried again, shorter.
        is_lost = ~jnp.all(jnp.isfinite(later.step)) | (fall > 12 + 3 * state.reading.point.root**2)
        is_lost |= standard.value * aim(state.fit.scale, goal)[0] < 0
        shorter = state._replace(step=state.step / 3)
        following = select(is_lost & ~is_first, shorter, select(is_first, first, later)._replace(quantity=moved))
        return select(state.done, state, following)

    theta, nan, zero, no = solution.theta, as_array(np.float64(np.nan)), as_array(np.float64(0)), as_array(np.False_)
    fit = _AtFit(
        Scale(nan, nan), Correction(theta, nan, nan) if canonical else None, as_array(np.zeros(theta.shape * 2))
    )
    reading = _Reading(Point(zero, zero, zero), Point(zero, zero, zero), as_array(np.float64(np.inf)))
    has_no_peak = ~jnp.all(jnp.isfinite(theta)) | jnp.any(solution.flat)
    one = _Search(
        theta, as_array(np.zeros(theta.shape)), quantity, fit, reading, no, has_no_peak, no, as_array(np.int64(0))
    )
    fresh = jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, (len(goals), *np.shape(leaf))), one)
    end, _ = repeat(
        lambda loop: ~jnp.all(loop[0].done) & (loop[1] < _MOST_TURNS),
        lambda loop: (jax.vmap(turn)(loop[0], goals, movers), loop[1] + 1),
        batched_like((theta, goals, quantity), (fresh, 0)),
    )
    if solution.coordinates.objective != exact.objective:
        agrees = jax.vmap(lambda theta: exact.agrees_with(theta, solution.coordinates.log_likelihood(theta)))
        end = end._replace(is_sure=end.is_sure & agrees(end.theta))
    (standardised, root, adjustment), steepness = end.reading.point, end.reading.tangent.root
    # A search that never came near the ridge may have missed the likelier branch, so it must seem to be that.
    root, steepness = select(end.reading.residual < _NEAR_RIDGE / 4, (root, steepness), (as_array(0.0),) * 2)
    points = Point(standardised, root, jnp.where(end.is_sure, adjustment, jnp.nan))
    return Found(Scale(*(own[0] for own in end.fit.scale)), points, steepness, no)


def _constraint_bend(likelihood: Derivatives, quantity: Derivatives, covariance: Array) -> Array:
    """What the constraint adds to the information, so that along it this is the information of the other parameters.

    The Lagrange multiplier is fitted by least squares. The stiffness across the constraint changes no step, and makes
    the sum positive definite at a maximum.
    """
    toward = apply(covariance, quantity.gradient)
    multiplier = jnp.sum(toward * likelihood.gradient) / jnp.sum(toward * quantity.gradient)
    return multiplier * quantity.hessian + STIFFNESS * quantity.gradient * quantity.gradient[:, None]


def _read(here: Point, steepness: Array, residual: Array, last: _Reading) -> _Reading:
    """The reading at a θ. The adjustment's slope is a secant, since its derivative would need third ones of ℓ."""
    is_usable = jnp.isfinite(here.adjustment) & (residual < _NEAR_RIDGE)
    adjustment, residual = select(is_usable, (here.adjustment, residual), (last.point.adjustment, as_array(jnp.inf)))
    apart = here.standardised - last.point.standardised
    secant = (adjustment - last.point.adjustment) / apart
    slope = jnp.where(jnp.abs(apart) > 3 * (residual + last.residual) + 1e-7, secant, last.tangent.adjustment)
    return _Reading(here._replace(adjustment=adjustment), Point(as_array(1.0), steepness, slope), residual)


def _stepped(
    state: _Search, reading: _Reading, excess: Excess, across: Array, along: Array, is_accurate: Array
) -> _Search:
    """The search after Newton's step, given the moves in θ onto the ridge and by one standard error along it."""
    point, (_, steepness, slope) = reading.point, reading.tangent
    # The adjustment may neither double the slope of r nor halve it.
    falling = jnp.minimum(steepness, -_LEAST_STEEPNESS)
    tangent = Point(as_array(1.0), falling, jnp.clip(slope, falling, -falling / 2))
    distance = excess(point) / (excess(point) - excess(point.moved(tangent, 1.0)))
    is_met = (jnp.abs(distance) < _LAST_STEP) & (reading.residual < _ON_RIDGE)
    # No step goes over halfway back to the estimate, where r* is 0 / 0.
    side = jnp.sign(point.standardised)
    distance = side * jnp.clip(side * distance, -jnp.abs(point.standardised) / 2, 1.0)
    return state._replace(
        step=limited(across + distance * along, _LONGEST_STEP),
        reading=reading._replace(point=point.moved(tangent, distance * is_met)),
        is_met=is_met,
        # The nodes are those of the last θ, so they get one more turn to suit this one.
        done=is_met & (is_accurate | state.is_met),
        is_sure=is_met & is_accurate & (steepness == falling) & (jnp.abs(slope) < -steepness),
    )
