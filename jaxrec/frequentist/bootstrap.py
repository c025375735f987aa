"""The bootstrap: simulate the same design from the fit, or draw its units again, and refit."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from jaxrec.frequentist import sums
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.replication import Replicator
from jaxrec.frequentist.solution import Solution
from jaxrec.frequentist.wald import within_range
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity
from jaxrec.likelihood.redrawing import for_simulation, resampled, resimulated
from jaxrec.numerics.arrays import Array, Key, as_key, bounded_map
from jaxrec.numerics.quantiles import quantiles

METHODS = ("percentile", "basic", "normal", "t", "plain_t")

Statistic = TypeVar("Statistic")


def _refits(solution: Solution, design: Model, parametric: bool, statistic: Callable[[Solution], Any]) -> Replicator:
    """A statistic of a refit, by the same estimator, to data from the fit or to units drawn with replacement."""

    def refit(key: Array) -> Any:
        data = resimulated(design, key, solution.distributions) if parametric else resampled(design, key)
        return statistic(maximise(data, solution.estimator))

    return Replicator(refit, 16 * design.slots)


def resample(
    solution: Solution, design: Model, key: Key, count: int, statistic: Callable[[Solution], Statistic]
) -> Statistic:
    """A statistic of each of `count` refits to data from the fit, all with full effort."""
    refit, cost = _refits(solution, design, True, statistic)
    return bounded_map(refit, jax.random.split(as_key(key), count), cost)


class Replicates(NamedTuple):
    """A quantity's linked value and its delta-method error, in the fit and in each refit (NaN if it failed)."""

    estimate: Array
    error: Array
    estimates: Array
    errors: Array


def with_error(solution: Solution, quantity: Quantity) -> tuple[Array, Array]:
    return solution.linearise(quantity)[:2]


def refits(solution: Solution, quantity: Quantity, design: Model | None, parametric: bool) -> Replicator:
    """The linked value and its error in a refit."""
    design = design or (for_simulation(solution.model) if parametric else solution.model)
    return _refits(solution, design, parametric, lambda fit: with_error(fit, quantity))


def replicate_sums(solution: Solution, quantity: Quantity, key: Key, count: int) -> Replicates:
    """Parametric bootstrap replicates drawn from a few sums, for a model in which `sums.suffice` holds."""
    return Replicates(*with_error(solution, quantity), *sums.refits(solution, quantity, as_key(key), count))


def limits(replicates: Replicates, quantity: Quantity, method: str, probabilities: Array) -> Array:
    """Confidence limits from the refits that succeeded, clipped to the quantity's range."""
    estimate, values = quantity.natural(replicates.estimate), quantity.natural(replicates.estimates)
    if method == "percentile":
        return quantiles(values, probabilities)
    if method == "basic":
        return within_range(quantity, 2 * estimate - quantiles(values, 1 - probabilities))
    if method == "normal":
        return within_range(quantity, estimate + ndtri(probabilities) * jnp.nanstd(values, ddof=1))
    if method == "plain_t":
        error, errors = (jax.jvp(quantity.natural, (at,), (by,))[1] for at, by in (replicates[:2], replicates[2:]))
        return within_range(quantity, estimate - quantiles((values - estimate) / errors, 1 - probabilities) * error)
    # Studentised on the linked scale: on R's own, the interval is almost [0, 1] every time.
    scores = (replicates.estimates - replicates.estimate) / replicates.errors
    linked = replicates.estimate - quantiles(scores, 1 - probabilities) * replicates.error
    return jnp.where(jnp.isinf(replicates.estimate), estimate, quantity.natural(linked))


def pvalue(observed: Array, simulated: Array) -> tuple[Array, Array]:
    """The bootstrap p-value, and the number of failed refits.

    The p-value is the share of simulated statistics that are at least as large, counting the observed one.
    """
    failures = jnp.sum(jnp.isnan(simulated))
    share = (1 + jnp.sum(simulated >= observed)) / (1 + len(simulated) - failures)
    return jnp.where(jnp.isnan(observed) | (failures == len(simulated)), jnp.nan, share), failures
