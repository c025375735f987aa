"""Carrying out a plan from `choice.py`: the limits of an interval, and the p-values of the test that inverts it."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxrec.frequentist import conservative, pivot, profile, region, restricted, student, threshold, wald
from jaxrec.frequentist.choice import Plan
from jaxrec.frequentist.cutoff import Cutoff
from jaxrec.frequentist.sides import HELD_TAIL, PValues, Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.nodes import FOR_SEARCHES, FOR_TRACKING
from jaxrec.likelihood.quantities import Parameter, Quantity, suits_nodes
from jaxrec.numerics.arrays import Array, when
from jaxrec.numerics.passes import Effort, ask_for, present

STAND_INS = (None, "profile", "exact", "widened_profile")
"""The methods that may take the planned one's place once the data are seen. Results carry a position in this list."""


def limits(solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array]:
    """The limits of an interval, and which of `STAND_INS` ran."""
    found, stand_in = _with_stand_ins(_limits, solution, quantity, plan, sides)
    if isinstance(quantity, Parameter) and (solution.model.restricted or plan.algorithm == "region"):
        found = quantity.onto_edges(found, solution.estimate(quantity))
    if plan.holds_estimate == "afterwards":
        held = sides.outermost(found, solution.estimate(quantity))
        found = jnp.where(sides.must_hold_estimate, held, found)
    return found, stand_in


def p_values(solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array]:
    """The test that inverts `limits`, and which of `STAND_INS` ran."""
    (statistic, greater, less), stand_in = _with_stand_ins(_p_values, solution, quantity, plan, null)
    if plan.holds_estimate:
        estimate = solution.estimate(quantity)
        greater = jnp.maximum(greater, HELD_TAIL * (null >= estimate))
        less = jnp.maximum(less, HELD_TAIL * (null <= estimate))
    return PValues(statistic, greater, less), stand_in


def _limits(solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array]:
    """The limits by the plan's own algorithm, and whether r took the place of r*."""
    match plan.algorithm:
        case "path":
            return profile.limits(solution, quantity, plan, sides)
        case "path_and_region":
            found, is_uncorrected = profile.limits(solution, quantity, plan, sides)
            return sides.outermost(found, region.limits(solution, quantity, Cutoff(), sides)), is_uncorrected
        case "region":
            found = region.limits(solution, quantity, Cutoff.named(plan.cutoff, solution), sides)
        case "restricted":
            found = restricted.limits(solution, quantity, sides, _UNRESTRICTED)
        case "pivot":
            found = pivot.limits(solution, quantity, sides.probabilities)
        case "threshold_pivot":
            found = threshold.limits(solution, quantity, sides.probabilities)
        case "student":
            found = student.limits(solution, quantity, sides.probabilities)
        case "conservative":
            found = conservative.limits(solution, quantity, sides.probabilities, sides.upper)
        case "wald":
            found = wald.limits(solution, quantity, sides.probabilities)
        case "transformed_wald":
            found = wald.transformed_limits(solution, quantity, sides.probabilities)
    return found, False


def _p_values(solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array]:
    """The test by the plan's own algorithm, and whether r took the place of r*."""
    match plan.algorithm:
        case "path":
            return profile.p_values(solution, quantity, plan, null)
        case "path_and_region":
            found, is_uncorrected = profile.p_values(solution, quantity, plan, null)
            others = jnp.array(region.p_values(solution, quantity, Cutoff(), null)[1:])
            # Where the estimate is at an end of its range, r* has no score and rejects every null.
            is_at_end = jnp.isinf(quantity.linked(solution.distributions))
            larger = jnp.where(is_at_end, others, jnp.maximum(others, jnp.array(found[1:])))
            return PValues.with_score(*larger), is_uncorrected
        case "region":
            found = region.p_values(solution, quantity, Cutoff.named(plan.cutoff, solution), null)
        case "restricted":
            found = restricted.p_values(solution, quantity, null, _UNRESTRICTED)
        case "pivot":
            found = pivot.p_values(solution, quantity, null)
        case "threshold_pivot":
            found = threshold.p_values(solution, quantity, null)
        case "student":
            found = student.p_values(solution, quantity, null)
        case "conservative":
            found = conservative.p_values(solution, quantity, null)
        case "wald":
            found = PValues.of_score(wald.score(solution, quantity, null))
        case "transformed_wald":
            found = PValues.of_score(wald.transformed_score(solution, quantity, null))
    return found, False


def _with_stand_ins(
    compute: Callable[..., tuple[Any, Array]], solution: Solution, quantity: Quantity, plan: Plan, given: Any
) -> tuple[Any, Array]:
    """What `compute` gives by the plan, or by whatever takes over for these data; and which of `STAND_INS` that is."""
    is_direct = plan.algorithm == "path" and present() is Effort.QUICK
    if plan.algorithm in ("path", "region") and suits_nodes(quantity, solution.model):
        quantity = quantity.near(solution.distributions, FOR_TRACKING if is_direct else FOR_SEARCHES)
    found, is_uncorrected = compute(solution, quantity, plan, given)
    stand_in = jnp.asarray(is_uncorrected, int) * STAND_INS.index("profile")

    def replaced(needed: Array, other: Plan) -> tuple[Any, Array]:
        if present() is Effort.QUICK:
            ask_for(Effort.CAREFUL, needed)
            return found, stand_in
        result = when(needed, lambda at: compute(at[0], at[1], other, at[2])[0], (solution, quantity, given), found)
        return result, jnp.where(needed, STAND_INS.index(other.method), stand_in)

    if plan.if_undefined:
        found, is_undefined = _where_undefined(found, solution, quantity)
        if not plan.defers:
            found, stand_in = replaced(is_undefined, plan.if_undefined)
    if plan.if_no_failures:
        found, stand_in = replaced(solution.lacks_failures, plan.if_no_failures)
    if quantity.is_on_nodes and not is_direct:
        ask_for(Effort.FULL, jnp.isnan(jnp.array(found)) & ~jnp.any(jnp.isnan(solution.theta)))
    return found, stand_in


def _where_undefined(found: Any, solution: Solution, quantity: Quantity) -> tuple[Any, Array]:
    """The result of a method that needs a peak, made NaN if there is none; and whether a fit then lacks a result."""
    # Beyond an implicit endpoint the quantity is level around the estimate, though not at every plausible value.
    is_level = bool(solution.model.implicit_endpoints) and jnp.isinf(quantity.linked(solution.distributions))
    found = jax.tree.map(lambda leaf: jnp.where(jnp.any(solution.flat) | is_level, jnp.nan, leaf), found)
    return found, jnp.any(jnp.isnan(jnp.array(found))) & jnp.all(jnp.isfinite(solution.theta))


_UNRESTRICTED = restricted.Unrestricted(
    limits=lambda *arguments: _with_stand_ins(_limits, *arguments)[0],
    p_values=lambda *arguments: _with_stand_ins(_p_values, *arguments)[0],
)
