"""The restricted profile, for a model with a parameter that is confined by `Between`.

It is a profile interval over the allowed parameters. On each side, the log-likelihood falls as far as it does at the
default limit of the same model with no range. So a range that does not bind changes nothing, and one that the data
contradict still gives an interval of some width.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr, ndtri

from jaxrec.frequentist import region
from jaxrec.frequentist.cutoff import Cutoff
from jaxrec.frequentist.methods import own_limits, own_p_values, with_stand_ins
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.plan import Algorithm, Plan
from jaxrec.frequentist.sides import PValues, Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array, frozen, select

_LARGEST_ROOT = 8.0
"""Beyond this signed root, a confidence would round to 0 or 1."""


@dataclass(frozen=True)
class Restricted(Algorithm):
    default: Plan
    """The default plan for the model with no range, which leaves NaN where it is undefined."""
    plain: Plan
    """The plain profile for that model."""

    def limits(self, solution: Solution, quantity: Quantity, plan: Plan, sides: Sides) -> tuple[Array, Array | bool]:
        """Where the model with no range has no default limit, the fall is that of the widened profile."""
        free = _without_ranges(solution)
        found = with_stand_ins(own_limits, free, quantity, self.default, sides)[0]
        roots = jax.vmap(lambda limit: with_stand_ins(own_p_values, free, quantity, self.plain, limit)[0].statistic)(
            found
        )
        widened = -ndtri(sides.probabilities) * jnp.sqrt(Cutoff.widened(solution).factor)
        roots = jnp.clip(jnp.where(jnp.isfinite(roots), roots, widened), -_LARGEST_ROOT, _LARGEST_ROOT)
        return region.limits(solution, quantity, Cutoff(), sides._replace(probabilities=ndtr(-roots))), False

    def p_values(self, solution: Solution, quantity: Quantity, plan: Plan, null: Array) -> tuple[PValues, Array | bool]:
        """The default test with no range, at the value that has the same signed root."""
        root, free = region.p_values(solution, quantity, Cutoff(), null).statistic, _without_ranges(solution)
        (value,), _ = with_stand_ins(own_limits, free, quantity, self.plain, Sides(ndtr(-root)[None], (root < 0)[None]))
        found = with_stand_ins(own_p_values, free, quantity, self.default, value)[0]
        widened = PValues.of_score(root / jnp.sqrt(Cutoff.widened(solution).factor))
        is_defined = jnp.isfinite(value + found.greater)
        return select(is_defined, PValues.with_score(found.greater, found.less), widened), False


def _without_ranges(solution: Solution) -> Solution:
    return maximise(frozen(solution.model).without_ranges(), solution.estimator)
