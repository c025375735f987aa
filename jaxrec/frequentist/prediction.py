"""Prediction limits for a future record."""

import jax
import jax.numpy as jnp

from jaxrec.families.base import Family
from jaxrec.frequentist import bootstrap, pivot
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.future_record import FutureRecord
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import Array, Key, as_key


def pivotal_limits(solution: Solution, future: FutureRecord, probabilities: Array) -> Array:
    """Exact or pivotal prediction limits for a future record.

    (n / s) (U(x_{n+s}) - U(x_n)) k / T is F(2s, 2n). That law is mixed over the pivot if a shape is unknown.
    """
    return future.limits(pivot.nodes(solution, pivot.OTHER_NODES)[0], probabilities)


def bootstrap_limits(
    solution: Solution, future: FutureRecord, design: Model, key: Key, count: int, probabilities: Array
) -> tuple[Array, Array]:
    """Bootstrap prediction limits for a future record in any model, and the number of failed refits.

    The fitted -log tail probability gained between the last record and the future one would be gamma if
    the fit were the truth. Its actual law is found by simulation.
    """
    truth, upper, log_tail = solution.distributions[0], future.upper, future.log_tail
    resampling, extending = jax.random.split(as_key(key))

    def refitted(fit: Solution) -> tuple[Family, Array]:
        return fit.distributions[0], future.records(fit.model).values[-1]

    fitted, lasts = bootstrap.resample(solution, design, resampling, count, refitted)
    gains = jax.random.gamma(extending, future.steps, (count,)) / future.k
    futures = truth.tail_quantile(log_tail(truth, lasts) - gains, upper)
    apparent = jax.vmap(lambda fit, last, later: log_tail(fit, last) - log_tail(fit, later))(fitted, lasts, futures)
    apparent = jnp.where(jnp.isnan(sum(jax.tree.leaves(fitted))), jnp.nan, apparent)
    gain = jnp.nanquantile(apparent, probabilities if upper else 1 - probabilities, method="nearest")
    return future.after(truth, future.k * gain), jnp.sum(jnp.isnan(apparent))
