"""Prediction limits for the number of failures to come, which allow for the uncertainty in the parameters.

The count's distribution at the fit is too narrow, however many units there are. So it is averaged over the confidence
distribution of the expected count, whose quantiles are the limits of that quantity's own interval.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri

from jaxrec.frequentist import methods
from jaxrec.frequentist.plan import Plan
from jaxrec.frequentist.sides import Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.future_failures import FutureFailures
from jaxrec.numerics.arrays import Array, as_array, batched_like, bounded_map, repeat, select
from jaxrec.numerics.incomplete import beta_tails
from jaxrec.numerics.roots import find_root

_SCORES = np.array([-3.0, -1.9, -1.0, -0.25, 0.25, 1.0, 1.9, 3.0])
"""The normal scores at which the confidence distribution is computed, for limits that leave out 2.5% or more."""
_GRID = np.linspace(-4.2, 4.2, 113)
_INTERPOLATION = np.array(
    [np.interp(_GRID, _SCORES, one) for one in np.eye(len(_SCORES))]
    + np.outer(np.eye(len(_SCORES))[0] - np.eye(len(_SCORES))[1], np.maximum(_SCORES[0] - _GRID, 0) / 1.1)
    + np.outer(np.eye(len(_SCORES))[-1] - np.eye(len(_SCORES))[-2], np.maximum(_GRID - _SCORES[-1], 0) / 1.1)
)
"""It joins values at the scores by straight lines, which run on past the ends."""
_LOG_HAZARDS = -60.0, 4.0
"""Outside this range, a unit is as good as sure to survive, or to fail."""
_SMALLEST_SHAPE = 1e-3


def shifted_binomial(units: Array, log_hazards: Array) -> tuple[Array, Array, Array]:
    """The shift, size and log odds of the binomial that has the first three moments of a sum of binomials.

    It is exact for units of one age, and as the chances grow small (Peköz, Röllin, Čekanavičius and Shwartz, 2009).
    """
    hazards = jnp.exp(jnp.clip(log_hazards, *_LOG_HAZARDS))
    fails, survives = -jnp.expm1(-hazards), jnp.exp(-hazards)
    variances = units * fails * survives
    variance = jnp.sum(variances)
    p, q = jnp.sum(variances * fails) / variance, jnp.sum(variances * survives) / variance
    return jnp.sum(units * fails) - variance / q, variance / p / q, jnp.log(p) - jnp.log(q)


def count_cdf(count: Array, shift: Array, size: Array, log_odds: Array) -> Array:
    """The chance of at most this many failures, under a `shifted_binomial`."""
    a, b = count - shift + 1, size - count + shift
    inside = jnp.exp(beta_tails(jnp.maximum(a, _SMALLEST_SHAPE), jnp.maximum(b, _SMALLEST_SHAPE), log_odds)[1])
    return jnp.where(b < _SMALLEST_SHAPE, 1.0, jnp.where(a < _SMALLEST_SHAPE, 0.0, inside))


def limits(solution: Solution, quantity: FutureFailures, plan: Plan, probabilities: Array) -> tuple[Array, Array]:
    """The least count at which the predictive cdf reaches each probability; and which stand-in ran."""
    stretch = jnp.maximum(1.0, jnp.max(jnp.abs(ndtri(probabilities))) / 2)
    expected, stand_in = methods.limits(solution, quantity, plan, Sides(ndtr(stretch * _SCORES), as_array(_SCORES > 0)))
    # To reach each expected count, all the units' hazards are scaled alike. A fit with no failures has none to scale.
    laws = solution.coordinates.distributions(jnp.where(jnp.isinf(solution.theta), 0.0, solution.theta))
    hazards = quantity.log_hazards(laws)
    wanted = jnp.clip(quantity.to_linked(expected), -40.0, 3.5)
    factors = jax.vmap(lambda goal: find_root(lambda by: quantity.linked_at(hazards + by) - goal, 0.0, 4.0, 100.0))(
        wanted
    )
    running = quantity.running
    binomials = bounded_map(lambda by: shifted_binomial(running, hazards + by), factors @ _INTERPOLATION, len(running))
    weights = jax.nn.softmax(-((stretch * _GRID) ** 2) / 2)

    def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = jnp.floor((ends[0] + ends[1]) / 2)
        is_reached = jax.vmap(lambda count: weights @ count_cdf(count, *binomials))(middle) >= probabilities
        moved = jnp.where(is_reached, ends[0], middle), jnp.where(is_reached, middle, ends[1])
        return select(ends[1] - ends[0] > 1, moved, ends)

    ones = jnp.ones_like(probabilities)
    found = repeat(
        lambda ends: jnp.any(ends[1] - ends[0] > 1), halve, batched_like(factors, (-ones, quantity.units * ones))
    )
    return found[1] + 0 * jnp.sum(factors), stand_in
