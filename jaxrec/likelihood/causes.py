"""Competing causes against the data, and the quantities that tell them apart."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import Scheme
from jaxrec.families import guards
from jaxrec.families.base import Family
from jaxrec.families.competing import without
from jaxrec.families.traits import Traits
from jaxrec.likelihood.conditions import OfOtherLaws
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.panels import MEDIUM, over_odds
from jaxrec.likelihood.quantities import LOGIT, Quantity
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.special import log_complement, log_sum, safe_log

_ODDS = np.array([-30.0, -18, -10, -5, -2, 0, 2, 5, 10, 18, 36])
_BEFORE = np.array([2.0, 6, 12, 20, 30])
_LEAST_ODDS = -600.0


def for_cause(data: Scheme, name: str) -> Scheme:
    """A sample in which the failures that are not known to be from this cause count as censored."""
    weights: Any = data.weights()
    return data.with_fields(censored=~weights.causes.are(name) | (weights.density == 0), _causes=None, _stopped=False)


def failures_by_cause(model: Model, population: int) -> dict[str, Array]:
    """How many failures are known to be from each cause."""
    named: Any = [one for data in model.data[population] if (one := data.weights()).causes is not None]
    return {
        name: as_array(sum((one.density * one.causes.are(name)).sum() for one in named))
        for name in Traits(model.families[population]).causes
    }


def unseen_causes(model: Model) -> dict[str, Array]:
    """For each cause that has something to estimate, whether no failure is known to be from it."""
    return {
        name: count == 0
        for at in model.competing
        for name, count in failures_by_cause(model, at).items()
        if Traits(Traits(model.families[at]).causes[name]).unknown_names
    }


def from_own_failures(model: Model, fit: Callable[[Model], Family]) -> Family:
    """A start for one population: each cause fitted to its own failures. If all causes are known, it is the peak."""
    (family,), (data_sets,), found = model.families, model.data, dict[str, Array]()
    for name, part in Traits(family).causes.items():
        own = tuple(for_cause(data, name) for data in data_sets if data.weights().causes is not None)
        alone = Model((part,), (own or data_sets,))
        laws = (fit(alone),) if alone.unknowns else ()
        found |= {f"{name}.{one.parameter}": one.stored_in(laws) for one in alone.unknowns}
    return Traits(family).with_values(found)


class Without(OfOtherLaws):
    """Any quantity, were some causes removed."""

    names: tuple[str, ...] = eqx.field(static=True)

    def laws(self, distributions: Distributions) -> Distributions:
        return tuple(without(law, self.names) for law in distributions)


class Incidence(Quantity):
    """The chance of failing from one cause by an age, which is the integral of its density times the others' survival.

    It is taken over the cause's log odds, in panels that end at the quantiles of every cause.
    """

    age: Array
    name: str = eqx.field(static=True)
    link = LOGIT

    def linked(self, distributions: Distributions) -> Array:
        causes = Traits(distributions[0]).causes
        own, others = causes[self.name], without(distributions[0], [self.name])
        reached = jnp.subtract(*guards.log_tails(own, self.age))
        last = jnp.clip(reached, _LEAST_ODDS, _ODDS[-1])
        marks = jnp.stack(
            [Traits(frozen(causes[name])).at_log_odds(as_array(_ODDS)) for name in causes if name != self.name]
        )
        # Most of the integral lies just before the age, or before the others have taken half of the units.
        half_gone = jnp.subtract(*guards.log_tails(frozen(own), jnp.min(marks[:, _ODDS == 0])))
        bulk = jnp.clip(half_gone, _LEAST_ODDS, frozen(last))
        grid = jnp.append(jnp.minimum(_ODDS, last), bulk - _BEFORE)
        ages, log_weights, widths = over_odds(others, own, grid, marks.ravel(), MEDIUM, None)
        found = log_sum(guards.log_tails(others, ages)[1] + log_weights + safe_log(widths))
        found = jnp.minimum(found, -np.finfo(float).epsneg)
        return jnp.where(reached < _LEAST_ODDS, -jnp.inf, found - log_complement(found))

    def integrates(self, model: Model) -> bool:
        return True
