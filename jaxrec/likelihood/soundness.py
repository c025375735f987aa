"""The input checks of a plain call, as boolean arrays that also work while the input is being traced."""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families import validity
from jaxrec.families.base import Family
from jaxrec.families.exponent import Exponent
from jaxrec.families.guards import in_support
from jaxrec.families.relation import relations_of
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import COPULA, Distributions, Unknown
from jaxrec.numerics.arrays import Array, as_array


def has_valid_data(model: Model) -> Array:
    """Whether no known parameter is NaN, and every data set is valid and lies in its family's support."""
    checks = [~jnp.isnan(known) for known in jax.tree.leaves(model.families)]
    for family, data_sets in zip(model.margins, model.data, strict=True):
        for data in data_sets:
            checks += [data.is_valid(), jnp.all(in_support(family, data.values) | (data.units == 0))]
    if model.copula is not None:
        checks.append(jnp.all(model.data[0][0].units == model.data[1][0].units))
    return functools.reduce(jnp.logical_and, checks)


def has_formulas_to_check(model: Model) -> bool:
    """Whether a fit could succeed although a user's formulas describe no distribution."""
    return any(map(validity.needs_checking, model.families))


def has_sound_formulas(model: Model, distributions: Distributions) -> Array:
    """Whether users' formulas pass the quick part of their check, at these values of the parameters."""
    checks: list[Array] = [as_array(np.True_)]
    for population, law in enumerate(distributions[:COPULA]):
        is_among_data = model.data[population] and not relations_of(law)
        checks.append(validity.is_consistent(law, model.extremes(population) if is_among_data else None))
    checks += [jnp.all(tail < validity.TOLERANCE) for _, _, tail in tails_at_data(model, distributions)]
    return functools.reduce(jnp.logical_and, checks)


def tails_at_data(model: Model, distributions: Distributions) -> list[tuple[Family, Array, Array]]:
    """For each data set of a user's family: the law, the points that the likelihood reads, and `larger_log_tail`."""
    found = []
    for law, data_sets in zip(distributions[:COPULA], model.data, strict=True):
        if isinstance(law, Exponent):
            # A baseline that is negative at an observation leaves no estimate of the rate, and any rate shows that.
            law = law.with_fields(log_rate=jnp.where(jnp.isnan(law.log_rate), 0.0, law.log_rate))
        for data in data_sets if validity.needs_checking(law) else ():
            weights = data.weights()
            columns = [one for one in (data.values, weights.low, weights.high, weights.entry) if one is not None]
            rows, x = at_rows(law, data, len(columns)), jnp.concatenate(columns)
            is_real = jnp.concatenate([data.units > 0] * len(columns))
            found.append((rows, x, jnp.where(is_real, validity.larger_log_tail(rows, x), 0.0)))
    return found


def observations_needed(model: Model) -> list[tuple[Unknown, int]]:
    """For each group of populations, one of its unknowns and how many unknowns its data alone must determine."""
    free = [unknown for unknown in model.unknowns if not all(unknown.closed_edges) and unknown not in model.dependences]
    groups = {unknown.populations: unknown for unknown in free}
    return [
        (unknown, sum(set(other.populations) <= set(populations) for other in free))
        for populations, unknown in groups.items()
    ]


def has_enough_data(model: Model) -> Array:
    """Whether each group of populations has the `observations_needed`."""
    enough = [sum(data.size for data in model.data_of(one)) >= needed for one, needed in observations_needed(model)]
    return jnp.all(jnp.array(enough, bool))
