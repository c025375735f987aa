"""Each `Algorithm` that a plan may hold. The work is in the module that it calls."""

from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp

from jaxrec.frequentist import conservative, pivot, profile, region, student, threshold, wald
from jaxrec.frequentist.cutoff import Cutoff
from jaxrec.frequentist.plan import Algorithm, Plan
from jaxrec.frequentist.sides import PValues, Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array


@dataclass(frozen=True)
class Distributional(Algorithm):
    """A method that gives the quantity a distribution, whose quantiles are the limits and whose tails are p-values."""

    quantiles: Callable[[Solution, Quantity, Array], Array]
    tails: Callable[[Solution, Quantity, Array], PValues]

    def limits(self, solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array | bool]:
        return self.quantiles(solution, quantity, sides.probabilities), False

    def p_values(self, solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array | bool]:
        return self.tails(solution, quantity, null), False


PIVOT = Distributional(quantiles=pivot.limits, tails=pivot.p_values, is_even=True)
THRESHOLD_PIVOT = Distributional(quantiles=threshold.limits, tails=threshold.p_values)
STUDENT = Distributional(quantiles=student.limits, tails=student.p_values)
WALD = Distributional(quantiles=wald.limits, tails=wald.p_values, is_even=True)
TRANSFORMED_WALD = Distributional(quantiles=wald.transformed_limits, tails=wald.transformed_p_values, is_even=True)


class Conservative(Algorithm):
    def limits(self, solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array | bool]:
        return conservative.limits(solution, quantity, sides.probabilities, sides.upper), False

    def p_values(self, solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array | bool]:
        return conservative.p_values(solution, quantity, null), False


class Path(Algorithm):
    search = "path"
    limits, p_values = staticmethod(profile.limits), staticmethod(profile.p_values)


PATH = Path(is_even=True)


@dataclass(frozen=True)
class Region(Algorithm):
    cutoff: str = "plain"
    """How far the log-likelihood falls at its edge: see `Cutoff.named`."""
    search = "region"

    def limits(self, solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array | bool]:
        return region.limits(solution, quantity, Cutoff.named(self.cutoff, solution), sides), False

    def p_values(self, solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array | bool]:
        return region.p_values(solution, quantity, Cutoff.named(self.cutoff, solution), null), False


class PathAndRegion(Algorithm):
    """r*, joined with the profile, since r* does not see the uncertainty in an endpoint."""

    def limits(self, solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array | bool]:
        found, is_uncorrected = profile.limits(solution, quantity, plan, sides)
        return sides.outermost(found, region.limits(solution, quantity, Cutoff(), sides)), is_uncorrected

    def p_values(self, solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array | bool]:
        found, is_uncorrected = profile.p_values(solution, quantity, plan, null)
        others = jnp.array(region.p_values(solution, quantity, Cutoff(), null)[1:])
        # Where the estimate is at an end of its range, r* has no score and rejects every null.
        is_at_end = jnp.isinf(quantity.linked(solution.distributions))
        larger = jnp.where(is_at_end, others, jnp.maximum(others, jnp.array(found[1:])))
        return PValues.with_score(*larger), is_uncorrected
