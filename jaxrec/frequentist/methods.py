"""Carrying out a plan from `choice.py`: the limits of an interval, and the p-values of the test that inverts it."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxrec.frequentist.continued import continued
from jaxrec.frequentist.plan import Plan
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
    found, stand_in = with_stand_ins(own_limits, solution, quantity, plan, sides)
    may_pass_edge = solution.model.restricted or solution.model.dependences or plan.algorithm.search == "region"
    if isinstance(quantity, Parameter) and may_pass_edge:
        found = quantity.onto_edges(found, solution.estimate(quantity))
    if plan.holds_estimate == "afterwards":
        held = sides.outermost(found, solution.estimate(quantity))
        found = jnp.where(sides.must_hold_estimate, held, found)
    return found, stand_in


def p_values(solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array]:
    """The test that inverts `limits`, and which of `STAND_INS` ran."""
    (statistic, greater, less), stand_in = with_stand_ins(own_p_values, solution, quantity, plan, null)
    if plan.holds_estimate:
        estimate = solution.estimate(quantity)
        greater = jnp.maximum(greater, HELD_TAIL * (null >= estimate))
        less = jnp.maximum(less, HELD_TAIL * (null <= estimate))
    return PValues(statistic, greater, less), stand_in


def own_limits(solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array | bool]:
    return plan.algorithm.limits(solution, quantity, plan, sides)


def own_p_values(solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array | bool]:
    return plan.algorithm.p_values(solution, quantity, plan, null)


def with_stand_ins(
    compute: Callable[..., tuple[Any, Array | bool]], solution: Solution, quantity: Quantity, plan: Plan, given: Any
) -> tuple[Any, Array]:
    """What `compute` gives by the plan, or by whatever takes over for these data; and which of `STAND_INS` that is."""
    is_direct = plan.algorithm.search == "path" and present() is Effort.QUICK
    if plan.algorithm.search and suits_nodes(quantity, solution.model):
        quantity = quantity.near(solution.distributions, FOR_TRACKING if is_direct else FOR_SEARCHES)
    own = continued(solution) if plan.continues_copula else solution
    found, is_uncorrected = compute(own, quantity, plan, given)
    stand_in = jnp.asarray(is_uncorrected, int) * STAND_INS.index("profile")

    def replaced(needed: Array, other: Plan) -> tuple[Any, Array]:
        if present() is Effort.QUICK:
            ask_for(Effort.CAREFUL, needed)
            return found, stand_in
        result = when(needed, lambda at: compute(at[0], at[1], other, at[2])[0], (solution, quantity, given), found)
        return result, jnp.where(needed, STAND_INS.index(other.method), stand_in)

    if plan.if_undefined:
        found, is_undefined = _where_undefined(found, own, quantity)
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
