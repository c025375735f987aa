"""A mixture's components against the data: ways to split the data between them, and how much each accounts for."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.families.base import Family
from jaxrec.families.defective import failing_part
from jaxrec.families.guards import in_support, log_density, log_tails
from jaxrec.families.mixture import LABELS
from jaxrec.families.traits import Traits
from jaxrec.likelihood.evaluate import log_between
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.special import LOG_ZERO

_FEW = 4
"""The number of failures per unknown below which a narrow component counts as a spike."""
_SPLITS = np.array(
    [(0, share) for share in (0.5, 0.02, 0.1, 0.3, 0.6, 0.8, 0.95)]
    + [(share, 2) for share in (0.05, 0.2, 0.4, 0.7, 0.9)]
    + [(0.25, 0.75), (0.7, 0.3)]
)
"""The ways to split the ordered failures between two components, each as a pair of shares of them.

The first component starts between the two shares, or outside them if they are in falling order.
"""


def pooled(data_sets: Sequence[Scheme]) -> tuple[Array, Array, Array]:
    """The values of all the data sets, the number of units at each value, and the number of those that failed."""
    columns = ((data.values, data.units, data.weights().failed) for data in data_sets)
    values, units, failed = map(jnp.concatenate, zip(*columns, strict=True))
    return values, units, failed


def splits(model: Model, fit: Callable[[Model], Family]) -> Family:
    """A batch of starts for one population: for each split of its data, each component fitted to its part."""
    (family,), (data_sets,) = model.families, model.data
    values, units, failed = pooled(data_sets)
    order = jnp.argsort(values)
    ranks = jnp.zeros_like(values).at[order].set(jnp.cumsum(failed[order]) - failed[order] / 2) / jnp.sum(failed)

    def start(shares: Array) -> Family:
        is_first = (ranks >= shares[0]) == (ranks < shares[1])
        is_first = jnp.where(shares[0] < shares[1], is_first, ~is_first)
        found = {"weight": jnp.clip(jnp.sum(units * is_first) / jnp.sum(units), 0.5 / jnp.sum(units), 0.97)}
        for label, (_, part), own in zip(LABELS, Traits(family).mixture_parts, (is_first, ~is_first), strict=True):
            found |= {f"{label}.{name}": one for name, one in _fitted_to(part, data_sets, own, fit).items()}
        return Traits(family).with_values({name: found[name] for name in Traits(family).unknown_names})

    return jax.vmap(start)(as_array(_SPLITS))


def from_failures(model: Model, fit: Callable[[Model], Family]) -> Family:
    """A start for one defective population: its family fitted to the failures alone, and about their share."""
    (family,), (data_sets,) = model.families, model.data
    _, units, failed = pooled(data_sets)
    odds = (jnp.sum(failed) + 1) / (jnp.sum(units - failed) + 1)
    found = {"share": odds / (1 + odds), **_fitted_to(failing_part(family), data_sets, failed > 0, fit)}
    return Traits(family).with_values({name: found[name] for name in Traits(family).unknown_names})


def _fitted_to(
    part: Family, data_sets: Sequence[Scheme], own: Array, fit: Callable[[Model], Family]
) -> dict[str, Array]:
    """A component's unknowns, as `Family.with_values` takes them, from its `own` rows of the pooled data."""
    values, units, failed = pooled(data_sets)
    possible = (units > 0) & in_support(part, values)
    own = jnp.where(jnp.any(own & possible), own & possible, possible)
    # Hints look at the extreme values, whatever their weights.
    sample = Sample(jnp.where(own, values, values[jnp.argmax(own)]))
    # A part with no failure is taken at its censoring times.
    sample = sample.with_fields(counts=units * own, censored=(failed == 0) & jnp.any(own & (failed > 0)))
    alone = Model((part,), ((sample,),))
    laws = (fit(alone),) if alone.unknowns else ()
    return {one.parameter: one.stored_in(laws) for one in alone.unknowns}


def failures_of(law: Family, data_sets: Sequence[Scheme]) -> Array:
    """How many of the failures each component accounts for."""
    total = jnp.zeros(2)
    for data in data_sets:
        weights = data.weights()
        kinds = [(weights.density, lambda part, at=data.values: log_density(part, at))]
        if weights.between is not None:
            kinds.append((weights.between, lambda part, at=weights: log_between(part, at.low, at.high)))
        for counts, log_chance in kinds:
            logs = jnp.stack([log_weight + log_chance(part) for log_weight, part in Traits(law).mixture_parts])
            total += jnp.sum(jnp.where(counts > 0, counts * jax.nn.softmax(logs, axis=0), 0.0), axis=1)
    return total


def has_collapsed(law: Family, model: Model, population: int) -> Array:
    """Whether a mixture's component has shrunk to a point, or is a spike on a few values that lie close.

    Only a component with more than one unknown can do so.
    """
    unknowns = np.array(
        [len(Traits(part).unknown_names) for _, part in Traits(model.families[population]).mixture_parts]
    )
    failures, (first, second) = (
        failures_of(law, model.data[population]),
        (part for _, part in Traits(law).mixture_parts),
    )
    is_spike = (failures < _FEW * unknowns) & jnp.array([_is_narrow(first, second), _is_narrow(second, first)])
    return jnp.any((unknowns > 1) & (is_spike | ~(failures > unknowns + 0.5)))


def _is_narrow(part: Family, other: Family) -> Array:
    """Whether one component is far narrower than the other, by a measure that holds on any scale of values.

    It is if its middle covers under a tenth as much of the other's log odds as of its own.
    """
    below, above = log_tails(other, Traits(part).at_log_odds(jnp.array([-1.0, 1.0])))
    return (jnp.diff(below - above)[0] < 0.2) & jnp.all(below + above > LOG_ZERO / 2)
