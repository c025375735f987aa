"""Minimum-variance unbiased estimators, where only the rates are unknown and rate × T is Gamma(n)."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln

from jaxrec.families.averaged import Unbiased
from jaxrec.families.base import Family
from jaxrec.families.traits import Traits
from jaxrec.frequentist.applicability import gamma_obstacle
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.comparisons import Reliability, System
from jaxrec.likelihood.curve import Density
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array

_LARGEST_COEFFICIENT = 3e4
"""Up to this, which allows any system of 12 components, an alternating sum of integrals keeps about six digits."""


def obstacle(model: Model, quantity: Quantity) -> str | None:
    """The reason that the quantity has no minimum-variance unbiased estimator here; None if it has one."""
    if model.others:
        return (
            f"with {model.others[0].name} unknown the totals are not complete sufficient statistics. "
            "Give its value, or use the estimate"
        )
    if reason := gamma_obstacle(model):
        return reason
    if isinstance(quantity, System):
        is_long = 0 in {rate.populations[0] for rate in model.rates} and not _powers(model, quantity)
        return "for so many components it is a sum whose terms cancel all their digits" if is_long else None
    if not quantity.is_linear and quantity.rate_powers(model) is None:
        return "one is known only for powers and ratios of rates, survival, the density, R and systems"
    return None


def _powers(model: Model, system: System) -> dict[int, int]:
    """The coefficient of p^j in the chance that enough components are in the strength's tail p = exp(-rate U).

    There are none if they would cancel.
    """
    k = system.components
    least = system.needed if Traits(model.families[0]).natural_tail else k - system.needed + 1
    found: dict[int, int] = {}
    for j in range(least, k + 1):
        found[j] = (-1) ** (j - least) * math.comb(j - 1, least - 1) * math.comb(k, j)
        if abs(found[j]) > _LARGEST_COEFFICIENT:
            return {}
    return found


def _of_system(model: Model, system: System, strength: Unbiased, stress: Family) -> Array:
    """p^j is the tail of a strength with j times the rate, and so has the unbiased estimate with T / j."""
    powers, upper = _powers(model, system), Traits(strength).natural_tail

    def mean_of(log_power: Array) -> Array:
        law = strength.with_fields(log_total=strength.log_total - log_power)
        return Reliability(False, complement=not upper).value((law, stress))

    chance = jax.vmap(mean_of)(jnp.log(np.array(list(powers), float))) @ np.array(list(powers.values()), float)
    return chance if upper else 1 - chance


def estimate(solution: Solution, quantity: Quantity) -> Array:
    """The minimum-variance unbiased estimate; NaN if there are too few events for one to exist.

    rate^q has Γ(n) / Γ(n - q) T^-q for q < n, and exp(-rate U) has (1 - U / T)^(n - 1) while U < T.
    """
    model = solution.model
    fitted: list[Any] = list(solution.distributions)
    events = {rate.populations[0]: model.all_events(rate.populations[0]) for rate in model.rates}
    log_totals = {index: jnp.log(count) - fitted[index].log_rate for index, count in events.items()}
    if (powers := quantity.rate_powers(model)) is not None:
        total = sum(power * fitted[index].log_rate for index, power in powers.items() if index not in events)
        for index in powers.keys() & events.keys():
            count, power = events[index], powers[index]
            total += jnp.where(
                power < count, gammaln(count) - gammaln(count - power) - power * log_totals[index], jnp.nan
            )
        return jnp.exp(total)
    for index, count in events.items():
        fitted[index] = Unbiased(fitted[index], count - 1, log_totals[index])
    if isinstance(quantity, System) and 0 in events:
        return _of_system(model, quantity, *fitted)
    value = quantity.of_averages(tuple(fitted))
    # From one event the estimate of S is a step, which has no density.
    return jnp.where(events[0] > 1, value, jnp.nan) if isinstance(quantity, Density) else value
