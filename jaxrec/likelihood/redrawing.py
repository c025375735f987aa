"""New data for a model's design, for the bootstrap and for checks by simulation."""

import jax

from jaxrec.data import units
from jaxrec.data.scheme import redrawn
from jaxrec.data.traits import SchemeTraits
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.pairs import redrawn_pairs
from jaxrec.likelihood.preparation import padded
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, is_concrete


def for_simulation(model: Model) -> Model:
    """The same model with one entry for each unit, as `resimulated` needs."""
    expanded = model.map_data(lambda data, _: SchemeTraits(data).expanded())
    return padded(expanded) if is_concrete(model) else expanded


def resimulated(model: Model, key: Array, distributions: Distributions) -> Model:
    """The same design and covariates, with new data from these distributions."""
    if model.copula is not None:
        return Model(model.families, redrawn_pairs(model.data, key, distributions), model.shared)
    keys = iter(jax.random.split(key, len(model.data_sets)))
    return model.map_data(lambda data, at: redrawn(data, next(keys), at_rows(distributions[at], data)))


def resampled(model: Model, key: Array) -> Model:
    """The same model, with each sample's units drawn from themselves with replacement. Pairs stay whole."""
    keys = iter(jax.random.split(key, len(model.data_sets)) if model.copula is None else [key, key])
    return model.map_data(lambda data, _: units.resampled(data, next(keys)))
