"""The one log-likelihood: a weighted sum of log f, log S and log F at the data."""

from collections.abc import Sequence

import jax.numpy as jnp

from jaxrec.data.scheme import Scheme
from jaxrec.families.base import Family
from jaxrec.families.exponent import Exponent
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import LOG_ZERO, log_one_minus_exp, log_sum, safe_log, weighted_sum


def log_total(family: Exponent, data_sets: Sequence[Scheme]) -> Array:
    """log T, the weighted sum of the baseline that multiplies the rate. The rate need not be known."""
    logs = []
    for data in data_sets:
        values, weights = data.exposed(family.natural_tail)
        logs.append(jnp.where(weights > 0, family.log_baseline(values) + safe_log(weights), LOG_ZERO))
    joined = jnp.concatenate(logs)
    return joined[0] if len(joined) == 1 else log_sum(joined)


def log_likelihood(distribution: Family, data_sets: Sequence[Scheme], exposure: Array | None = None) -> Array:
    """The log-likelihood of one population, whose data lie inside the support.

    For an exponent family the terms in rate × U are gathered into rate × T before they can cancel.
    `exposure` is log(rate × T), if the caller has it.
    """
    total = sum(data.weights().constant for data in data_sets)
    if not isinstance(distribution, Exponent):
        formulas = (distribution.log_density, distribution.log_upper_tail, distribution.log_lower_tail)
        return total + sum(
            weighted_sum(weights, formula(data.values))
            for data in data_sets
            for weights, formula in zip(data.weights()[:3], formulas, strict=True)
            if weights is not None
        )
    log_rate = distribution.log_rate
    total -= jnp.exp(log_rate + log_total(distribution, data_sets) if exposure is None else exposure)
    for data in data_sets:
        weights = data.weights()
        total += weighted_sum(weights.density, log_rate + distribution.log_slope(data.values))
        if (other := weights.tail(not distribution.natural_tail)) is not None:
            total += weighted_sum(other, log_one_minus_exp(log_rate + distribution.log_baseline(data.values)))
    return total
