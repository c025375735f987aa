"""Profile-likelihood intervals and tests, with or without the r* correction, by following the path from the peak.

A limit is where r, or r*, equals a normal quantile. A test reads r or r* where the quantity equals the null.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri

from jaxrec.frequentist import direct
from jaxrec.frequentist.branches import Found, likelier, movers_of
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.path import Aim, Path
from jaxrec.frequentist.penalty import STIFFNESS, WINDOW, Scale
from jaxrec.frequentist.plan import Plan
from jaxrec.frequentist.sides import PValues, Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.frequentist.target import Excess
from jaxrec.likelihood.panels import FOR_SEARCH
from jaxrec.likelihood.quantities import Compressed, Quantity
from jaxrec.likelihood.thresholds import conditioned_on_thresholds
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.passes import Effort, ask_for, present

_HELD_MARGIN = 1e-4
"""How far past the search's own estimate a held limit lies, in standard errors. That estimate may come from a cheaper
integral than the reported one, and this exceeds the difference."""


def limits(solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array]:
    """The limits from r or from r*; and whether r* failed and, as the plan allows, r was used."""

    def aim(_: Scale, score: Array) -> tuple[Array, Excess]:
        guess = jnp.arcsinh(score) + jnp.where(score == 0, WINDOW, 0.0)
        return guess, lambda point: -point.root - point.adjustment - score

    scale, points, _, is_uncorrected = _search(
        solution, quantity, plan, aim, ndtri(sides.probabilities) * _widening(solution, plan), plan.may_drop_correction
    )
    found, is_constant = points.standardised, scale.stderr == 0
    if plan.holds_estimate == "in_search":
        outward = sides.must_hold_estimate * (2.0 * sides.upper - 1)
        found = jnp.where(outward * found < 0, outward * _HELD_MARGIN, found)
    if quantity.is_probability and solution.model.has_typed_formulas:
        # A path that gave up has not shown that the limit is 0 or 1: a user's parameters may have farther to go.
        found = jnp.where(jnp.isinf(found), jnp.nan, found)
    linked = jnp.where(is_constant, scale.estimate, scale.linked(found))
    return Compressed.of(quantity).natural(linked), is_uncorrected & ~is_constant


def p_values(solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array]:
    """The test by r or r* at the null; and whether r* failed and, as the plan allows, r was used."""
    linked = Compressed.of(quantity).to_linked(null)

    # For a null inside the window around the estimate, the two searches go to its edges. Otherwise they are the same.
    def aim(scale: Scale, side: Array) -> tuple[Array, Excess]:
        wanted = scale.standardise(linked)
        wanted = jnp.where(jnp.abs(wanted) < WINDOW, side * WINDOW, wanted)
        return wanted * (1 + 1 / STIFFNESS), lambda point: point.standardised - wanted

    scale, points, *_ = _search(solution, quantity, plan, aim, as_array(np.array([-1.0, 1.0])), False)
    wanted = scale.standardise(linked)
    share = jnp.where(jnp.abs(wanted) < WINDOW, (wanted + WINDOW) / (2 * WINDOW), 0.0)
    root, adjustment = (ends[0] + share * (ends[1] - ends[0]) for ends in (points.root, points.adjustment))
    is_uncorrected = jnp.isnan(adjustment) & plan.may_drop_correction
    score = jnp.where(is_uncorrected, root, root + adjustment)
    return PValues.of_score(score / _widening(solution, plan)), is_uncorrected


def _widening(solution: Solution, plan: Plan) -> Array | float:
    """The spread of r*. It is over 1 where r* counts in full the observations that were spent on thresholds."""
    model = solution.model
    if plan.method != "rstar" or not model.thresholds or plan.conditions_on_thresholds:
        return 1.0
    events = sum(map(model.failures, model.populations))
    return jnp.sqrt(events / jnp.maximum(events - len(model.thresholds), 0.5))


def _search(
    solution: Solution, quantity: Quantity, plan: Plan, aim: Aim, goals: Array, may_drop_correction: bool
) -> Found:
    """The point of the profile that meets each goal. An integral is costly enough for the direct search to go first."""
    model = solution.coordinates.model
    movers = movers_of(model, quantity.integrates(model))
    searches = jnp.concatenate([goals] * len(movers)), as_array(np.repeat(movers, len(goals), axis=0))
    # A user's formulas are costly, and a limit needs only six digits.
    quantity = Compressed.of(quantity.by_rule(FOR_SEARCH) if model.has_typed_formulas else quantity)
    if not (quantity.is_on_nodes and present() is Effort.QUICK):
        return likelier(_path(solution, quantity, plan).search(aim, *searches, may_drop_correction), len(goals))
    found = likelier(direct.search(solution, quantity, plan.method == "rstar", aim, *searches), len(goals))
    is_unsure = jnp.isnan(found.points.adjustment)
    ask_for(Effort.CAREFUL, is_unsure & ~jnp.isnan(solution.log_likelihood))
    return found._replace(points=jax.tree.map(lambda leaf: jnp.where(is_unsure, jnp.nan, leaf), found.points))


def _path(solution: Solution, quantity: Quantity, plan: Plan) -> Path:
    """The path of r or of r*. r* cannot start from a plateau, so there it starts from NaN, unless r may take over."""
    if plan.method == "profile":
        return Path(solution, quantity, is_corrected=False)
    start = solution
    if plan.conditions_on_thresholds:
        start = maximise(conditioned_on_thresholds(solution.model), solution.estimator)
    cannot_start = jnp.any(start.flat) & (not plan.may_drop_correction)
    # If the whole fit has failed, its NaN must reach the result too.
    theta = jnp.where(cannot_start, jnp.nan, start.theta + 0 * solution.theta)
    return Path(dataclasses.replace(start, theta=theta), quantity, is_corrected=True)
