"""The one log-likelihood: a weighted sum of log f, log S and log F at the data, and of intervals' log probabilities."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp

from jaxrec.data.scheme import Scheme, Weights
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import covariates_of
from jaxrec.families.base import Family
from jaxrec.families.competing import log_density_from
from jaxrec.families.exponent import Exponent
from jaxrec.families.guards import at_any_point, log_tails, rounded_tails
from jaxrec.families.relation import at_terms, relations_of
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import Array, as_array, select
from jaxrec.numerics.special import (
    LOG_ZERO,
    log_cumulative_hazard,
    log_difference,
    log_one_minus_exp,
    log_sum,
    other_tail,
    safe_log,
    weighted_sum,
)

_BLOCK = 2**13


def at_rows(law: Any, data: Scheme, copies: int = 1) -> Any:
    """The law of each of a data set's rows, as one family of arrays. With no formula, that is the law itself.

    `copies` repeats the rows, to match several columns of points that are laid end to end.
    """
    if not relations_of(law):
        return law
    terms = {} if (covariates := covariates_of(data)) is None else covariates.terms
    # NumPy could not stand in for the compiler if this were `jnp.tile`.
    return at_terms(law, {name: jnp.concatenate([one] * copies) for name, one in terms.items()})


def log_between(law: Family, low: Array, high: Array) -> Array:
    """log P(low < X <= high), as a difference in whichever tail is the smaller."""
    (below, after), (before, above) = log_tails(law, low), log_tails(law, high)
    return log_difference(*select(before < after, (before, below), (after, above)))


def _sum_between(law: Family, counts: Array, low: Array, high: Array) -> Array:
    """The sum of count × `log_between` over interval-censored rows.

    Its derivatives need many arrays, so many rows go in blocks that stay in the cache.
    """

    def total(rows: Sequence[Array]) -> Array:
        return weighted_sum(rows[0], log_between(law, rows[1], rows[2]))

    if len(counts) <= 4 * _BLOCK or any(map(jnp.ndim, jax.tree.leaves(law))):
        return total((counts, low, high))
    spare = (0, -len(counts) % _BLOCK)
    columns = jnp.pad(counts, spare), jnp.pad(low, spare, "edge"), jnp.pad(high, spare, "edge")
    return jnp.sum(jax.lax.map(total, [column.reshape(-1, _BLOCK) for column in columns]))


def log_density(law: Family, x: Array) -> Array:
    """log f at values that lie inside the support, unless it has moved past them."""
    return _guarded(law, law.log_density, x, LOG_ZERO, LOG_ZERO)


def _guarded(
    law: Family, formula: Callable[[Array], Array], x: Array, below: Array | float, above: Array | float
) -> Array:
    """A formula at x, with the values `below` and `above` beyond the support if the support can move past x."""
    return (
        at_any_point(law, formula, x, below, above, Traits(law).closed_ends)
        if Traits(law).support_motion.needs_guard
        else formula(x)
    )


def _baseline_beyond(family: Exponent) -> tuple[float, float]:
    """The values that log U takes below the support and above it."""
    return (LOG_ZERO, -LOG_ZERO) if Traits(family).natural_tail else (-LOG_ZERO, LOG_ZERO)


def _log_baseline(family: Exponent, x: Array) -> Array:
    return _guarded(family, family.log_baseline, x, *_baseline_beyond(family))


def log_total(family: Exponent, data_sets: Sequence[Scheme], roughly: bool = False) -> Array:
    """log T, the weighted sum of the baseline that multiplies the rate. The rate need not be known.

    A failure in an interval has no part in T. It is counted `roughly`, at its typical value, to give T's size.
    With covariates the rate is that at their centre, and each row's term has the ratio of its own rate to that one.
    """
    logs = []
    for data in data_sets:
        (values, weights), own = SchemeTraits(data).exposed(Traits(family).natural_tail), data.weights()
        # Under `vmap`, an axis of length 1 would come last and keep XLA from using vector instructions.
        values, weights = (values[0], weights[0]) if len(values) == 1 else (values, weights)
        law = at_rows(family, data)
        baselines = _log_baseline(law, values)
        if roughly and own.between is not None:
            weights = weights + own.between
        elif own.entry is not None and Traits(family).natural_tail:
            entered = at_any_point(law, law.log_baseline, own.entry, *_baseline_beyond(family))
            baselines = log_difference(baselines, entered)
        if law is not family and law.log_rate is not None:
            baselines += law.log_rate - (0.0 if family.log_rate is None else family.log_rate)
        logs.append(jnp.where(weights > 0, baselines + safe_log(weights), LOG_ZERO))
    if len(logs) == 1 and logs[0].size == 1:
        return logs[0].reshape(())
    return log_sum(jnp.hstack(logs))


def log_likelihood(
    distribution: Family, data_sets: Sequence[Scheme], exposure: Array | None = None, rounded: bool = False
) -> Array:
    """The log-likelihood of one population. It is near `LOG_ZERO` where the support has left an event behind.

    For an exponent family the terms in rate × U are gathered into rate × T before they can cancel.
    `exposure` is log(rate × T), if the caller has it. If `rounded`, log S and log F are those of `rounded_tails`.
    """
    total = sum(data.weights().constant for data in data_sets)
    if isinstance(distribution, Exponent) and data_sets:
        total -= jnp.exp(distribution.log_rate + log_total(distribution, data_sets) if exposure is None else exposure)
    for data in data_sets:
        weights, law = data.weights(), at_rows(distribution, data)
        for weight, term in _terms(law, data.values, weights, rounded):
            total += weighted_sum(weight, term)
        if weights.earlier is not None:
            total += weighted_sum(weights.earlier, _log_cumulative_hazard(law, data.values, weights.cdf is None))
        if weights.between is not None:
            total += _sum_between(law, weights.between, weights.low, weights.high)
        if weights.entry is not None:
            is_gathered = isinstance(distribution, Exponent) and Traits(distribution).natural_tail
            late = weights.between if is_gathered else data.units
            total -= 0.0 if late is None else weighted_sum(late, log_tails(law, weights.entry)[1])
    return as_array(total)


def _log_cumulative_hazard(law: Family, x: Array, upper: bool) -> Array:
    """log(-log S) if `upper`, and otherwise log(-log F). In a conjugate pairing that is log(rate) + log U."""
    if isinstance(law, Exponent):
        exposure = law.log_rate + _log_baseline(law, x)
        found = exposure if upper == Traits(law).natural_tail else other_tail(exposure)
    else:
        found = log_cumulative_hazard(*log_tails(law, x)[:: 1 if upper else -1])
    # Beyond an end of the support, it must not cancel the zero of the density.
    return jnp.where(found > -LOG_ZERO / 2, 0.0, found)


def _rounded_tail(law: Family, upper: bool, x: Array) -> Array:
    """NaN where it has been rounded to nothing, which a record's negative weight would turn into the highest peak."""
    tail = rounded_tails(law, x)[upper]
    return jnp.where(tail > LOG_ZERO, tail, jnp.nan)


def _terms(law: Family, x: Array, weights: Weights, rounded: bool) -> list[tuple[Array, Array]]:
    """The weights and the logs of f, S and F, less any part that is in rate × T."""
    if isinstance(law, Exponent):
        terms = [(weights.density, law.log_rate + _guarded(law, law.log_slope, x, LOG_ZERO, LOG_ZERO))]
        if (other := weights.tail(not Traits(law).natural_tail)) is not None:
            terms.append((other, log_one_minus_exp(law.log_rate + _log_baseline(law, x))))
        return terms
    if weights.causes is not None and (names := Traits(law).causes):
        terms = [(weights.density, log_density_from(law, x, weights.causes.possible(names)))]
    else:
        terms = [(weights.density, log_density(law, x))]
    for weight, upper, formula, beyond in (
        (weights.survival, True, law.log_upper_tail, (0.0, LOG_ZERO)),
        (weights.cdf, False, law.log_lower_tail, (LOG_ZERO, 0.0)),
    ):
        if weight is not None:
            formula = functools.partial(_rounded_tail, law, upper) if rounded else formula
            # Beyond an end of the support, a record's negative weight would cancel the zero of its density.
            terms.append((weight, _guarded(law, formula, x, *(jnp.where(weight < 0, 0.0, end) for end in beyond))))
    return terms
