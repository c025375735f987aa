"""Goodness of fit: distances between a fitted distribution and the data, for samples and for records."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxrec.data.records import Records
from jaxrec.data.scheme import Scheme
from jaxrec.families.base import Family
from jaxrec.frequentist import bootstrap
from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import Array, Key
from jaxrec.numerics.special import weighted_sum

STATISTICS = ("anderson_darling", "kolmogorov_smirnov")


class Steps(NamedTuple):
    """An empirical cdf of values that are uniform under the model, in rising order.

    At each entry: the uniform value and its complement, the cdf just after it, and the events there.
    """

    uniform: Array
    complement: Array
    empirical: Array
    events: Array


def steps(data: Scheme, distribution: Family) -> Steps:
    """For a sample, F(x) against the Kaplan-Meier estimate. For records, t_i / t_n for i < n."""
    if not isinstance(data, Records):
        data = data._in_order(upper=True)
        events = data._weights.density
        # Units censored at a failure's value were still at risk at it.
        later = jnp.cumsum(data._units[::-1])[::-1]
        tied_from = jnp.searchsorted(data.values, data.values)
        earlier_events = jnp.cumsum(events) - events
        at_risk = later[tied_from] - (earlier_events - earlier_events[tied_from])
        empirical = 1 - jnp.cumprod(1 - events / jnp.maximum(at_risk, 1))
        return Steps(distribution.cdf(data.values), distribution.sf(data.values), empirical, events)
    beyond, within = (distribution.logsf, distribution.logcdf)[:: 1 if data._upper else -1]
    if data.times is None:
        arrivals = -beyond(data.values)
    else:
        # Given the times, these gaps are independent standard exponentials.
        inside = within(data.values)
        following = jnp.where(jnp.arange(len(inside)) < data.size - 1, jnp.roll(inside, -1), 0.0)
        arrivals = jnp.cumsum(data._units * data._trials * (following - inside))
    # A last record that sits on an estimated threshold has no finite arrival time.
    count = data.size - jnp.isinf(arrivals[-1])
    events = 1.0 * (jnp.arange(len(arrivals)) < count - 1)
    uniform = jnp.where(events > 0, arrivals / arrivals[count - 1], 1.0)
    return Steps(uniform, 1 - uniform, jnp.cumsum(events) / (count - 1), events)


def _kolmogorov_smirnov(steps: Steps) -> Array:
    before = jnp.append(0.0, steps.empirical[:-1])
    return jnp.max(jnp.maximum(jnp.abs(steps.empirical - steps.uniform), jnp.abs(before - steps.uniform)))


def _anderson_darling(steps: Steps) -> Array:
    """n ∫ (empirical - u)² / (u (1 - u)) du, as far as the empirical cdf is known."""

    def log_of(tail: Array) -> Array:
        # An event on an estimated threshold would make the integral infinite: it counts as halfway there.
        return jnp.log(jnp.where((tail == 0) & (steps.events > 0), jnp.min(jnp.where(tail > 0, tail, 1.0)) / 2, tail))

    complete = steps.empirical[-1] > 1 - 1e-9
    log_uniform, log_complement = log_of(steps.uniform), log_of(steps.complement)
    heights = jnp.append(0.0, jnp.where(steps.empirical > 1 - 1e-9, 1.0, steps.empirical))
    rises = jnp.diff(log_uniform, prepend=-jnp.inf, append=jnp.where(complete, 0.0, log_uniform[-1]))
    falls = -jnp.diff(log_complement, prepend=0.0, append=log_complement[-1])
    end = jnp.where(complete, 1.0, steps.uniform[-1])
    return jnp.sum(steps.events) * (weighted_sum(heights**2, rises) + weighted_sum((1 - heights) ** 2, falls) - end)


def distances(solution: Solution, statistic: str) -> Array:
    """The statistic for each population: over its data sets, the largest distance or the sum of squares."""
    largest = statistic == "kolmogorov_smirnov"
    measure, combine = (_kolmogorov_smirnov, jnp.max) if largest else (_anderson_darling, jnp.sum)
    pairs = zip(solution.distributions, solution.model.data, strict=True)
    found = [combine(jnp.array([measure(steps(data, fitted)) for data in sets])) for fitted, sets in pairs]
    return jnp.where(jnp.isnan(solution.log_likelihood), jnp.nan, jnp.array(found))


def calibrate(
    solution: Solution, statistic: str, design: Model, key: Key, count: int
) -> list[tuple[Array, Array, Array]]:
    """For each population: the statistic, its bootstrap p-value, and the number of failed refits."""
    observed = distances(solution, statistic)
    simulated = bootstrap.resample(design, solution.distributions, key, count, lambda fit: distances(fit, statistic))
    return [(observed[index], *bootstrap.pvalue(observed[index], simulated[:, index])) for index in design.populations]
