"""Goodness of fit: distances between a fitted distribution and the data, for samples and for records."""

import jax.numpy as jnp

from jaxrec.data.scheme import Steps
from jaxrec.frequentist import bootstrap
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import Array, Key
from jaxrec.numerics.special import weighted_sum

STATISTICS = ("anderson_darling", "kolmogorov_smirnov")


def _kolmogorov_smirnov(steps: Steps) -> Array:
    before = jnp.append(0.0, steps.empirical[:-1]) if steps.jumps else steps.empirical
    return jnp.max(jnp.maximum(jnp.abs(steps.empirical - steps.uniform), jnp.abs(before - steps.uniform)))


def _informative(steps: Steps) -> Array:
    return (jnp.diff(steps.uniform, prepend=0.0) > 0) & (steps.complement > 1e-14)


def _anderson_darling(steps: Steps) -> Array:
    """The Anderson-Darling statistic n ∫ (empirical - u)² / (u (1 - u)) du, as far as the empirical cdf is known."""
    if not steps.jumps:
        inside = _informative(steps)
        squares = (steps.empirical - steps.uniform) ** 2 / jnp.where(inside, steps.uniform * steps.complement, 1.0)
        return jnp.sum(steps.events) * jnp.sum(inside * squares * jnp.diff(steps.uniform, prepend=0.0))

    def log_of(tail: Array) -> Array:
        # An event on an estimated threshold would make the integral infinite: it counts as halfway there.
        return jnp.log(
            jnp.where(
                (tail == 0) & jnp.any((tail == 0) & (steps.events > 0)),
                jnp.min(jnp.where(tail > 0, tail, 1.0)) / 2,
                tail,
            )
        )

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
    model, found = solution.model, []
    for population in model.populations:
        law = solution.distributions[population]
        every = [data.uniform_steps(at_rows(law, data)) for data in model.data[population]]
        # With as many unknowns as inspections, the fit passes through them all and nothing is left to test.
        points = sum(jnp.inf if steps.jumps else jnp.sum(_informative(steps)) for steps in every)
        is_testable = points > sum(unknown.populations == (population,) for unknown in model.unknowns)
        found.append(jnp.where(is_testable, combine(jnp.array(list(map(measure, every)))), jnp.nan))
    return jnp.where(jnp.isnan(solution.log_likelihood), jnp.nan, jnp.array(found))


def calibrate(
    solution: Solution, statistics: tuple[str, ...], design: Model, key: Key, count: int
) -> list[tuple[Array, Array, Array]]:
    """For each statistic in each population: its value, its bootstrap p-value, and the number of failed refits."""

    def measured(fit: Solution) -> Array:
        return jnp.concatenate([distances(fit, statistic) for statistic in statistics])

    observed, simulated = measured(solution), bootstrap.resample(solution, design, key, count, measured)
    return [(one, *bootstrap.pvalue(one, others)) for one, others in zip(observed, simulated.T, strict=True)]
