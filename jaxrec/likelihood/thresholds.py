"""Models in which each threshold is fixed at its estimate, the extreme observation."""

from typing import Any

import jax.numpy as jnp

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.traits import Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.ranges import range_of
from jaxrec.likelihood.unknowns import Unknown


def with_thresholds_held(model: Model) -> Model:
    """The model in which each threshold is known to equal its estimate."""
    values: dict[Unknown, Any] = {
        one: range_of(model, one)[0 if Traits(model.family_of(one)).closed_ends[1] else 1] for one in model.thresholds
    }
    return Model(model.given(values), model.data, model.shared)


def can_condition_on_thresholds(model: Model) -> bool:
    """Whether the model has thresholds, and `conditioned_on_thresholds` is valid for it."""
    bearing = {population for threshold in model.thresholds for population in threshold.populations}
    return bool(bearing) and model.has_fixed_event_counts and all(map(model.is_conjugate, bearing))


def conditioned_on_thresholds(model: Model) -> Model:
    """The model with each threshold held, and without the one observation that it was set to.

    In a conjugate pairing the other observations are, given that one, data from the same family with
    the threshold there. Counting it as well would credit its rate with an event that had no exposure.
    """
    data = [list(data_sets) for data_sets in model.data]
    for threshold in model.thresholds:
        extreme = model.extremes(threshold)[Traits(model.family_of(threshold)).closed_ends[1]]
        pending = jnp.array(True)
        for population in threshold.populations:
            for place, one in enumerate(data[population]):
                there = (one.values == extreme) & (one.weights().density > 0)
                data[population][place] = SchemeTraits(one).without(jnp.argmax(there), pending & jnp.any(there))
                pending &= ~jnp.any(there)
    return Model(with_thresholds_held(model).families, tuple(map(tuple, data)), model.shared)
