"""Preparing a model's data for computation: trimming, sorting and padding."""

import jax
import numpy as np

from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.traits import Traits
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import is_concrete


def without_idle_units(model: Model) -> Model:
    """The same model less the units that were withdrawn before they could have failed."""
    return model.map_data(
        lambda data, population: SchemeTraits(data).exposed_beyond(Traits(model.families[population]).widest_support[0])
    )


def in_canonical_order(model: Model) -> Model:
    """The same model with its rows sorted, so that no result depends on their order."""
    if model.copula is None:
        return model.map_data(lambda data, _: SchemeTraits(data).canonical())
    if not is_concrete(model.data):
        return model
    order = np.lexsort(jax.tree.leaves(model.data)[::-1])
    return model.map_data(lambda data, _: jax.tree.map(lambda column: column[order], data))


def padded(model: Model) -> Model:
    """The same model in arrays of a few standard lengths, so that new data seldom compile anything."""
    if not is_concrete(model.data):
        # XLA computes the logs and powers of a user's formula several times faster for whole vectors.
        return model.map_data(lambda data, _: _in_vectors(data)) if model.has_typed_formulas else model
    small = max((_standard_length(len(data.values)) for data in model.data_sets if len(data.values) <= 32), default=0)
    return model.map_data(lambda data, _: SchemeTraits(data).padded(max(small, _standard_length(len(data.values)))))


def _in_vectors(data: Scheme) -> Scheme:
    return SchemeTraits(data).padded(len(data.values) + spare) if (spare := -len(data.values) % 8) else data


def _standard_length(length: int) -> int:
    """The length to pad to: 8, 32, then powers of two, and from 1024 on eighths of them, where waste would be felt."""
    if length <= 32:
        return 8 if length <= 8 else 32
    unit = 2 ** (length - 1).bit_length()
    unit //= 16 if length > 1024 else 1
    return -(-length // unit) * unit
