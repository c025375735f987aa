"""The coverage of an interval, simulated by taking the fit as the truth and repeating its own design."""

import enum

import jax.numpy as jnp

from jaxrec.frequentist import methods
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.plan import Plan
from jaxrec.frequentist.replication import Replicator
from jaxrec.frequentist.sides import Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity
from jaxrec.likelihood.redrawing import for_simulation, resimulated
from jaxrec.numerics.arrays import Array

_COST = 2**10
"""The cost for each data slot that is declared to `bounded_map`, set high to keep batches small.

Searches in one batch wait for the slowest, so batches are kept far smaller than the cache would allow.
"""
_MOST_AT_ONCE = 2**16
"""With up to so many slots in all, an even algorithm runs as one batch, which NumPy finishes before XLA can compile."""


class Verdict(enum.IntEnum):
    """Where one replication's interval lies against the truth, or why there is none."""

    COVERS = 0
    BELOW = 1
    ABOVE = 2
    NO_FIT = 3
    UNDEFINED = 4


def verdicts(
    solution: Solution,
    quantity: Quantity,
    design: Model | None,
    sides: Sides,
    plan: Plan,
    count: int,
) -> Replicator:
    """The function that gives the `Verdict` on a replication from its key, and its cost."""
    model = for_simulation(solution.model) if design is None else design
    truth = solution.estimate(quantity)

    def verdict(key: Array) -> Array:
        refit = maximise(resimulated(model, key, solution.distributions), solution.estimator, needs_failures=False)
        limits = methods.limits(refit, quantity, plan, sides)[0]
        cases = {
            Verdict.NO_FIT: solution.lacks_failures | jnp.any(jnp.isnan(refit.theta)),
            Verdict.UNDEFINED: jnp.any(jnp.isnan(limits)),
            Verdict.BELOW: jnp.any(sides.upper & (limits < truth)),
            Verdict.ABOVE: jnp.any(~sides.upper & (limits > truth)),
        }
        return jnp.select(list(cases.values()), [case.value for case in cases], Verdict.COVERS.value)

    is_even = plan.algorithm.is_even and not quantity.integrates(model) and count * model.slots <= _MOST_AT_ONCE
    return Replicator(verdict, 1 if is_even else _COST * model.slots)


def tally(found: Array) -> tuple[Array, Array, Array]:
    """How many intervals lie wholly below the truth, wholly above it, and have no answer."""
    below, above = found == Verdict.BELOW.value, found == Verdict.ABOVE.value
    return below.sum(axis=-1), above.sum(axis=-1), (found > Verdict.ABOVE.value).sum(axis=-1)
