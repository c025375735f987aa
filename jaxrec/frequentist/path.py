"""The search along a quantity's profile likelihood, from the peak to a goal such as r* = 1.96.

Each turn of one loop differentiates the log-likelihood ℓ and the quantity at a trial θ. The first turn is at the fit:
it finds the standard error and sets a first target t for the quantity. Every later turn
1. takes a Newton step toward the θ that maximises ℓ less a penalty for missing t (`penalty.py`),
2. reads r and the r* adjustment there (`rstar.py`),
3. and moves t toward the goal, if θ is near enough to its maximum (`target.py`).

With one loop for θ and t, the compiled program holds the derivatives only once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.frequentist.branches import PAST_THE_FORK, Found, first_move, has_own_spreads, holding
from jaxrec.frequentist.continued import along_tangent
from jaxrec.frequentist.penalty import (
    STIFFNESS,
    Derivatives,
    Maximum,
    Point,
    Scale,
    outside_window,
    penalised,
    penalised_value,
)
from jaxrec.frequentist.rstar import Canonical, Correction
from jaxrec.frequentist.solution import Solution
from jaxrec.frequentist.target import Excess, Progress, advance
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import IDENTITY, Quantity
from jaxrec.likelihood.regularity import is_regular
from jaxrec.numerics.arrays import Array, as_array, batched_like, namespace, repeat, select
from jaxrec.numerics.linear import apply, sweep
from jaxrec.numerics.newton import Climber, derivatives, limited
from jaxrec.numerics.passes import Effort, ask_for

Aim = Callable[[Scale, Array], tuple[Array, Excess]]
"""For a goal, it gives a first target and the function that says how far a point is past the goal."""

_FEW_EVENTS = 10
"""With fewer events than this in a population, its own spread can explain a far value of the quantity."""
_LARGEST_ERROR = 3.0
"""On a plateau the standard error is capped at this many units of the linked scale."""


class _Evaluation(NamedTuple):
    """All that a turn computes from the model at one θ."""

    theta: Array
    likelihood: Derivatives
    quantity: Derivatives
    canonical: Any
    """The canonical parameter of r* with its Jacobian, or None for the plain profile."""


class _Start(NamedTuple):
    """What the first turn learns at the fit."""

    scale: Scale
    direction: Array
    """The move in θ that raises the quantity by one standard error."""
    log_information: Array
    """The log of the determinant of the observed information."""


class _Search(NamedTuple):
    """The loop's state for one goal. The `scale` and the `correction` are found in the first turn, at the fit."""

    scale: Scale
    correction: Correction | None
    climber: Climber
    progress: Progress
    has_gap: Array
    """Whether the search has met a θ that has a likelihood, but at which the quantity is NaN."""


class Path:
    """The profile of one quantity, with the r* adjustment if it `is_corrected`."""

    def __init__(self, solution: Solution, quantity: Quantity, is_corrected: bool) -> None:
        self._solution, self._quantity, self._origin = solution, quantity, solution.theta_off_plateau
        self._canonical = Canonical(solution) if is_corrected else None
        self._is_on_plateau = jnp.any(solution.flat)

    # The regular case.

    def _turn(self, state: _Search, aim: Aim, goal: Array, movers: Array, is_uncorrected: Array) -> _Search:
        """One turn of the loop for one goal."""
        at = self._evaluate(state.climber.trial)
        first = self._begin(state, at, aim, goal, movers)
        later = self._step(state, at, aim(state.scale, goal)[1], movers, is_uncorrected)
        has_gap = state.has_gap | (jnp.isnan(at.quantity.value) & jnp.isfinite(at.likelihood.value))
        return select(state.progress.moves == 0, first, later)._replace(has_gap=has_gap)

    def _evaluate(self, theta: Array) -> _Evaluation:
        def both(theta: Array) -> tuple[Array, Array]:
            log_likelihood, distributions = self._solution.coordinates.evaluate(theta)
            return log_likelihood, along_tangent(self._quantity.linked, distributions)

        likelihood, quantity = (Derivatives(*parts) for parts in zip(*derivatives(both, theta), strict=True))
        return _Evaluation(theta, likelihood, quantity, self._canonical and self._canonical(theta))

    def _begin(self, state: _Search, fit: _Evaluation, aim: Aim, goal: Array, movers: Array) -> _Search:
        """The first turn: standardise the quantity by the delta method, and move θ to about the Wald limit."""
        inverse, pivots = sweep(-fit.likelihood.hessian)
        direction = apply(inverse, fit.quantity.gradient)
        stderr = jnp.sqrt(jnp.sum(fit.quantity.gradient * direction))
        direction = first_move(direction / stderr, fit.quantity.gradient, movers)
        regular = _Start(Scale(fit.quantity.value, stderr), direction, jnp.sum(jnp.log(pivots)))
        scale, direction, log_information = self._unless_irregular(regular)

        target, excess = aim(scale, goal)
        target *= jnp.where(jnp.all(movers), 1.0, PAST_THE_FORK)
        theta = self._origin + limited(direction * target)
        progress = state.progress.started(target, theta, excess, (scale.stderr > 0) & ~jnp.isnan(target))
        correction = fit.canonical and Correction.of(fit.canonical, log_information)
        return _Search(scale, correction, Climber.of(theta), progress, state.has_gap)

    def _step(self, state: _Search, at: _Evaluation, excess: Excess, movers: Array, is_uncorrected: Array) -> _Search:
        """A later turn: the three steps of the module's docstring, and then the next trial θ."""
        progress, quantity = state.progress, state.scale.with_derivatives(at.quantity)
        target = outside_window(progress.bracket.x)
        value, gradient, hessian = penalised(at.likelihood, quantity, target)
        hold = holding(movers | (progress.moves > 1), state.climber.turns)
        climber = state.climber.after(value, gradient, hessian - hold, is_far=False, thorough=True)

        fall = jnp.maximum(self._solution.log_likelihood - at.likelihood.value, 0.0)
        root, correction = -jnp.sign(quantity.value) * jnp.sqrt(2 * fall), state.correction
        model = self._solution.model
        adjustment = (
            correction.adjustment(at.canonical, climber.at, quantity.gradient, root, model) if correction else 0.0
        )
        here = Point(quantity.value, root, jnp.where(is_uncorrected, 0.0, adjustment))
        maximum = Maximum.near(
            at.theta, here, quantity.gradient, climber, progress.bracket.x, progress.last, self._origin
        )

        may_have_pole = not is_regular(model.unpaired())
        is_due, moved = advance(progress, maximum, climber, excess, self._origin, may_have_pole)

        # θ follows a new target along the tangent. A careful search begins again from its last maximum instead.
        following = outside_window(moved.bracket.x)
        step = limited(maximum.step + (following - target) * maximum.response)
        along = Climber.of(at.theta, penalised_value(at.likelihood, quantity, following), step)
        restarted = select(moved.is_careful, Climber.of(moved.last.theta), along)
        climber, progress = select(is_due & ~jnp.any(hold), (restarted, moved), (climber, progress))
        return state._replace(climber=climber, progress=progress)

    # The loop, and the irregular cases.

    def search(self, aim: Aim, goals: Array, movers: Array, may_drop_correction: bool) -> Found:
        """The point that meets each goal, from a first move of that goal's `movers`."""
        theta, unknown = self._solution.theta, as_array(np.float64(np.nan))
        is_careful = self._is_on_plateau | _may_have_two_branches(self._solution.model)
        correction = Correction(theta, unknown, unknown) if self._canonical else None
        progress = Progress.before_start(self._origin, is_careful)
        one = _Search(Scale(unknown, unknown), correction, Climber.of(theta), progress, as_array(np.False_))
        fresh = jax.tree.map(lambda leaf: namespace(leaf).broadcast_to(leaf, (len(goals), *np.shape(leaf))), one)

        def turn(both: tuple[_Search, Array]) -> tuple[_Search, Array]:
            states, is_uncorrected = both

            def unless_done(state: _Search, goal: Array, movers: Array) -> _Search:
                return select(state.progress.done, state, self._turn(state, aim, goal, movers, is_uncorrected))

            # With `vmap` around the loop, or another loop, its body would be traced several times.
            both = jax.vmap(unless_done)(states, goals, movers), is_uncorrected
            return _again_if_failed(*both, fresh, goals) if may_drop_correction else both

        is_uncorrected = self._is_on_plateau if may_drop_correction else False
        start = batched_like((theta, goals, self._quantity), (fresh, is_uncorrected))
        end, is_uncorrected = repeat(lambda both: ~jnp.all(both[0].progress.done), turn, start)
        points = end.progress.result
        if self._quantity.is_on_nodes:
            ask_for(Effort.FULL, end.has_gap & (is_uncorrected | ~jnp.isfinite(points.standardised)))
        # At a penalised maximum, the slope of ℓ along the profile equals the penalty's pull.
        steepness = STIFFNESS * (end.progress.bracket.x - points.standardised) / points.root
        return Found(Scale(end.scale.estimate[0], end.scale.stderr[0]), points, steepness, is_uncorrected)

    def _unless_irregular(self, start: _Start) -> _Start:
        """The start as the first turn found it, or what serves where the fit is no regular peak."""
        (estimate, stderr), direction, log_information = start
        # A quantity at an end of its range does not vary there, and with no failures there is no peak to start from.
        stderr = jnp.where(self._solution.lacks_failures, jnp.nan, jnp.where(jnp.isinf(estimate), 0.0, stderr))
        # On a plateau the error may be astronomical, r* is not defined, and θ has no direction to go in.
        size = jnp.maximum(1.0, jnp.abs(estimate)) if self._quantity.link is IDENTITY else 1.0
        on_plateau = _Start(
            Scale(estimate, jnp.minimum(stderr, _LARGEST_ERROR * size)), as_array(0.0), as_array(jnp.nan)
        )
        return select(self._is_on_plateau, on_plateau, _Start(Scale(estimate, stderr), direction, log_information))


def _again_if_failed(states: _Search, is_uncorrected: Array, fresh: _Search, goals: Array) -> tuple[_Search, Array]:
    """If r* has failed for any goal, every search begins again with r, so that both limits are by one method."""
    progress = states.progress
    has_failed = progress.done & jnp.isnan(progress.result.standardised) & (states.scale.stderr != 0)
    # A goal that is sought on two branches has failed only if both searches have.
    begins_again = jnp.any(jnp.all(has_failed | (goals != goals[:, None]), axis=1)) & ~is_uncorrected
    return select(begins_again, fresh._replace(has_gap=states.has_gap), states), is_uncorrected | begins_again


def _may_have_two_branches(model: Model) -> Array | bool:
    """Whether two different θ may each be a local maximum under the constraint. A tangent would see only one.

    That happens in an irregular model, and where two populations each have their own spread and one has few events.
    """
    if not is_regular(model):
        return True
    return has_own_spreads(model) and jnp.minimum(*map(model.events, model.populations)) < _FEW_EVENTS
