"""Profile-likelihood intervals and tests, with or without the r* correction, for any quantity.

Maximising ℓ(θ) - stiffness / 2 × (u(θ) - t)², where u is the standardised quantity, gives an exact
maximum of ℓ under the constraint u = u(θ). So t traces the profile, and nothing has to be solved for.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from jaxrec.frequentist.mle import Solution
from jaxrec.frequentist.rstar import Correction
from jaxrec.likelihood.quantities import IDENTITY, Quantity, Tamed
from jaxrec.numerics.arrays import Array, select
from jaxrec.numerics.newton import LONGEST_STEP, climb
from jaxrec.numerics.roots import Bracket

_STIFFNESS = 25.0
_WINDOW = 0.01
"""Closer than this to the estimate, in standard errors, r* is 0 / 0 and is interpolated."""
_MOST_STEPS, _MOST_FAILURES = 50, 5
_FAR = 60.0
"""A profile that has not fallen far enough this far from the estimate, on a log scale, never will."""


class Point(NamedTuple):
    """A point of the profile: where it is, the standardised quantity, the signed root r, and r* - r."""

    theta: Array
    standardised: Array
    root: Array
    adjustment: Array


class Path:
    """The profile of one quantity."""

    def __init__(self, solution: Solution, quantity: Quantity, correctable: bool) -> None:
        self.solution, self.quantity = solution, quantity
        self.estimate, error, direction = solution.linearise(quantity)
        self._correction = Correction(solution) if correctable else None
        # At a limit the error may be astronomical.
        self._at_limit = jnp.any(solution.flat)
        size = jnp.maximum(1.0, jnp.abs(self.estimate)) if quantity.link is IDENTITY else 1.0
        self.error = jnp.where(self._at_limit, jnp.minimum(error, 3 * size), error)
        self._home = solution.home
        self._direction = jnp.where(self._at_limit, 0.0, direction)

    def standardise(self, linked: Array) -> Array:
        # asinh keeps the steps moderate for a quantity with a very long tail.
        return jnp.arcsinh((linked - self.estimate) / self.error)

    def linked(self, standardised: Array) -> Array:
        return self.estimate + self.error * jnp.sinh(standardised)

    def _point(self, target: Array, near: Array) -> Point:
        coordinates = self.solution.coordinates

        def parts(theta: Array) -> tuple[Array, Array]:
            log_likelihood, distributions = coordinates.evaluate(theta)
            return log_likelihood, self.standardise(self.quantity.linked(distributions))

        def penalised(theta: Array) -> Array:
            log_likelihood, standardised = parts(theta)
            return log_likelihood - _STIFFNESS / 2 * (standardised - target) ** 2

        ascent = climb(penalised, near, travel=jnp.inf, thorough=True, most_steps=100)
        normal, (log_likelihood, standardised) = jax.jacfwd(
            lambda theta: (parts(theta)[1], parts(theta)), has_aux=True
        )(ascent.x)
        fall = jnp.maximum(self.solution.log_likelihood - log_likelihood, 0.0)
        root = jnp.where(ascent.settled, -jnp.sign(standardised) * jnp.sqrt(2 * fall), jnp.nan)
        adjustment = jnp.nan if self._correction is None else self._correction(ascent, normal, root)
        theta = jnp.where(ascent.flat, self._home, ascent.x)
        return Point(theta, jnp.where(ascent.settled, standardised, jnp.nan), root, jnp.asarray(adjustment, float))

    def search(self, guess: Array, excess: Callable[[Point], Array], at_estimate: Array) -> Point:
        """The point at which `excess`, which rises with the quantity, is zero: a secant search in t.

        Its standardised value is infinite if the profile levels off first, and NaN if the search fails.
        """

        def step(state: _Search) -> _Search:
            target = state.bracket.x
            outside = jnp.where(target < 0, -1, 1) * jnp.maximum(jnp.abs(target), _WINDOW / 2)
            point = self._point(outside, state.near)
            share = target / outside
            point = point._replace(standardised=point.standardised * share, root=point.root * share)
            value = excess(point)
            worked = jnp.isfinite(value)
            slope = (value - state.last[1]) / (target - state.last[0])
            bracket = state.bracket.advance(value, slope, 0.0)
            travelled = jnp.max(jnp.abs(point.theta - self._home))
            endless = (value * target < 0) & ((travelled > _FAR) | (jnp.abs(target) > 1e6))
            found = (jnp.abs(value) < 1e-8) | ((bracket.above - bracket.below < 1e-9) & (jnp.abs(value) < 1e-2))
            answer = jnp.where(found, point.standardised, jnp.where(endless, target * jnp.inf, jnp.nan))
            failures = state.failures + ~worked
            last, near = select(worked, ((target, value), point.theta), (state.last, state.near))
            result = select(found | endless, point._replace(standardised=answer), state.result)
            done = found | endless | (failures >= _MOST_FAILURES)
            return _Search(bracket, last, near, result, done, failures, state.steps + 1)

        move = self._direction * guess
        near = self._home + move / jnp.maximum(1.0, jnp.max(jnp.abs(move)) / LONGEST_STEP)
        zero, missing = jnp.zeros(()), jnp.full((), jnp.nan)
        nowhere = Point(self._home, missing, missing, missing)
        hopeless = ~(self.error > 0) | jnp.isnan(at_estimate)
        first = _Search(Bracket.around(guess, 1.0), (zero, at_estimate + zero), near, nowhere, hopeless, 0, 0)
        return jax.lax.while_loop(lambda state: ~state.done & (state.steps < _MOST_STEPS), step, first).result

    def at(self, standardised: Array) -> Point:
        """The point at which the standardised quantity takes this value."""
        guess = standardised * (1 + 1 / _STIFFNESS)
        return self.search(guess, lambda point: point.standardised - standardised, -standardised)


class _Search(NamedTuple):
    bracket: Bracket
    last: tuple[Array, Array]
    near: Array
    result: Point
    done: Array
    failures: Array
    steps: Array


def limits(
    solution: Solution, quantity: Quantity, probabilities: Array, corrected: bool, fall_back: bool
) -> tuple[Array, Array]:
    """Limits from r, or from r* if `corrected`; and whether r* failed and, as allowed, r was used."""
    quantity = Tamed.of(quantity)
    path = Path(solution, quantity, corrected)

    def find(use_correction: Array) -> Array:
        def limit(goal: Array) -> Array:
            def excess(point: Point) -> Array:
                return -point.root - jnp.where(use_correction, point.adjustment, 0.0) - goal

            guess = jnp.arcsinh(goal) + jnp.where(goal == 0, _WINDOW, 0.0)
            return path.search(guess, excess, -goal).standardised

        return jax.vmap(limit)(ndtri(probabilities))

    attempts: Array
    if corrected and fall_back:
        # A loop over the two attempts compiles the search once, and runs the second only when needed.
        standardised, attempts = jax.lax.while_loop(
            lambda state: jnp.any(jnp.isnan(state[0])) & (state[1] < 2),
            lambda state: (find(state[1] == 0), state[1] + 1),
            (jnp.full(probabilities.shape, jnp.nan), jnp.any(solution.flat).astype(int)),
        )
    else:
        standardised, attempts = find(corrected), 1
    constant = path.error == 0
    return quantity.natural(jnp.where(constant, path.estimate, path.linked(standardised))), (attempts == 2) & ~constant


def score(solution: Solution, quantity: Quantity, null: Array, corrected: bool, fall_back: bool) -> tuple[Array, Array]:
    """r, or r* if `corrected`, at the null; and whether r* failed and, as allowed, r was used."""
    quantity = Tamed.of(quantity)
    path = Path(solution, quantity, corrected)
    wanted = path.standardise(quantity.to_linked(null))
    inside = jnp.abs(wanted) < _WINDOW
    targets = jnp.array([jnp.where(inside, -_WINDOW, wanted), jnp.where(inside, _WINDOW, wanted)])
    points = jax.vmap(path.at)(targets)
    share = jnp.where(inside, (wanted + _WINDOW) / (2 * _WINDOW), 0.0)
    root, adjustment = (ends[0] + share * (ends[1] - ends[0]) for ends in (points.root, points.adjustment))
    if not corrected:
        return root, False
    fell_back = jnp.isnan(adjustment) & fall_back
    return jnp.where(fell_back, root, root + adjustment), fell_back
