"""Paired data, in which row i of the strength's sample and of the stress's is one unit: their term, and new draws."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp

from jaxrec.data.scheme import Scheme
from jaxrec.families.guards import log_tails
from jaxrec.families.traits import Traits
from jaxrec.likelihood.evaluate import log_likelihood
from jaxrec.likelihood.unknowns import Distributions, dependence_in
from jaxrec.numerics.arrays import Array, as_array, frozen, map_alike
from jaxrec.numerics.special import Tails, weighted_sum

Data = Sequence[Sequence[Scheme]]


def probabilities(laws: Distributions, data: Data, rounded: bool = False) -> list[Tails]:
    """The u and the v of each pair."""
    return map_alike(lambda law, x: log_tails(law, x, rounded), laws[:2], [own[0].values for own in data])


def log_dependence(laws: Distributions, data: Data, rounded: bool = False) -> Array:
    """What the copula adds to the log-likelihood, Σ log c(u, v); 0 if there is none."""
    if (copula := dependence_in(laws)) is None:
        return as_array(0.0)
    return weighted_sum(data[0][0].units, copula.log_joint_density(*probabilities(laws, data, rounded)))


def whole_log_likelihood(laws: Distributions, data: Data) -> Array:
    """The log-likelihood of all the populations together."""
    return sum(map(log_likelihood, laws, data), log_dependence(laws, data))


def conditional_positions(laws: Distributions, data: Data) -> Array:
    """The log odds of each strength given its stress. Of the parameters, only the copula's has a derivative here."""
    copula: Any = dependence_in(laws)
    return jnp.subtract(*copula.conditional(*probabilities((*frozen(laws[:2]), copula), data, rounded=True)))


def redrawn_pairs(data: Data, key: Array, laws: Distributions) -> tuple[tuple[Scheme, ...], ...]:
    """New pairs in samples that have a row for each."""
    copula: Any = dependence_in(laws)
    units = data[0][0].units
    # A row of padding repeats a real one, and one that stands for several pairs cannot be redrawn as one.
    rows = jnp.where(units > 0, jnp.arange(len(units)), jnp.argmax(units > 0))
    poison = jnp.where(jnp.all(units <= 1), 0.0, jnp.nan)
    odds = [own[rows] for own in copula.drawn(key, len(units))]
    values = map_alike(lambda law, own: Traits(law).at_log_odds(own), laws[:2], odds)
    return tuple((own[0].with_fields(values=one + poison),) for own, one in zip(data, values, strict=True))
