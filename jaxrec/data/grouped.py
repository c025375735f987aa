"""Redrawing a large sample in which few units fail, at a cost that follows the failures and not the units."""

import math

import jax
import jax.numpy as jnp

from jaxrec.families.base import Family
from jaxrec.numerics.arrays import Array


def spare_rows(failures: Array | float) -> int:
    """The rows to reserve for a resample's failures: a Poisson count plus eight deviations. An overflow gives NaN."""
    return int(failures + 8 * math.sqrt(failures) + 30)


def redrawn_groups(
    key: Array, distribution: Family, limits: Array, units: Array, entry: Array | None
) -> tuple[Array, Array, Array, Array | None]:
    """New values, censoring flags, counts and entries, where each row's units are watched until its limit.

    A binomial number of them fail. Each failure takes one of the rows that have no survivors, and the law's quantile
    at a uniform share of the probability that its own group had.
    """
    entered = jnp.zeros_like(limits) if entry is None else distribution.logsf(entry)
    chances = jnp.clip(-jnp.expm1(distribution.logsf(limits) - entered), 0.0, 1.0)
    # The second of these is the key from which the limits were drawn.
    keys = jax.random.split(key, 3)[::2]
    failures = jnp.where(units > 0, jax.random.binomial(keys[0], units, chances), 0.0)
    is_free, total = failures == units, jnp.cumsum(failures)
    rank = jnp.cumsum(is_free) - 1
    is_failure, group = (
        is_free & (rank < total[-1]),
        jnp.minimum(jnp.searchsorted(total, rank, "right"), len(units) - 1),
    )
    shares = 1 - jax.random.uniform(keys[1], limits.shape)
    lives = distribution.tail_quantile(entered[group] + jnp.log1p(-shares * chances[group]), True)
    values, counts = jnp.where(is_free, lives, limits), jnp.where(is_free, is_failure, units - failures)
    values = jnp.where(counts > 0, values, values[jnp.argmax(counts > 0)])
    if entry is not None:
        entry = jnp.where(counts > 0, jnp.where(is_free, jnp.asarray(entry)[group], entry), -jnp.inf)
        values = jnp.maximum(values, entry)
    return jnp.where(total[-1] <= jnp.sum(is_free), values, jnp.nan), ~is_free, counts, entry
