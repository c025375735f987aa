"""A parametric bootstrap that draws only the sums on which a refit depends, and needs no search.

In a conjugate pairing, each rate × T is Gamma(n). Where the baseline is a power of some g(x), and the data are one
series of records a side, the pivot W is that power times a sum that is free of it. So N records in m series
have the estimate power × N / W, where W is Gamma(N - m) and independent of every T.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.exponent import exponent_name
from jaxrec.families.traits import Traits
from jaxrec.frequentist import applicability
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity, with_log_rate
from jaxrec.numerics.arrays import Array, as_array, bounded_map
from jaxrec.numerics.randomness import uniforms

_MOST_FACTORS = 64
"""The largest gamma shape that is drawn as a product of uniforms.

Up to there the product is quicker than JAX's gamma sampler, and far from underflow.
"""


def suffice(model: Model) -> bool:
    """Whether a model's refits depend on the data only through the sums that this module draws."""
    if applicability.pivot_obstacle(model):
        return False
    return all(
        exponent_name(model.families[at]) == power.parameter
        and len(model.data[at]) == 1
        and SchemeTraits(model.data[at][0]).is_sequence
        for power in model.others
        for at in power.populations
    )


def _gammas(key: Array, shape: Array, most: float, count: int) -> Array:
    """`count` gamma variables with a whole-number `shape`, which is no larger than `most`."""
    if most > _MOST_FACTORS:
        return jax.random.gamma(key, shape, (count,))
    factors = 1 - uniforms(key, int(most) * count).reshape(-1, count)
    return -jnp.log(jnp.prod(jnp.where(np.arange(most)[:, None] < shape, factors, 1.0), axis=0))


def _most_events(model: Model, population: int) -> float:
    """An upper bound on a population's number of events, from its arrays' lengths.

    It is infinite for a sample, in which an entry may stand for any number of units.
    """
    return sum(len(data.values) if SchemeTraits(data).is_sequence else np.inf for data in model.data[population])


def refits(solution: Solution, quantity: Quantity, key: Array, count: int) -> tuple[Array, Array]:
    """The linked estimate and its delta-method error, in each of `count` refits."""
    model, fitted = solution.model, solution.distributions
    rated, keys = [rate.populations[0] for rate in model.rates], jax.random.split(key, 3)
    events = [model.all_events(at) for at in rated]
    arrivals = [_gammas(keys[at], model.all_events(at), _most_events(model, at), count) for at in rated]
    # In the logs of each rate × T and of the power, the information at a refit's peak is diagonal, and is the events.
    entries = [jnp.full(count, jnp.log(one)) for one in events]
    for power in model.others:
        events.append(total := as_array(sum(map(model.events, power.populations))))
        most = sum(_most_events(model, at) - 1 for at in power.populations)
        pivots = _gammas(keys[2], total - len(power.populations), most, count)
        entries.append(jnp.log(power.value_in(fitted) * total / pivots))

    def linked(entries: list[Array], arrivals: list[Array]) -> Array:
        laws: Any = model.given({power: jnp.exp(entries[-1]) for power in model.others})
        for at, entry, arrival in zip(rated, entries, arrivals, strict=False):
            law: Any = fitted[at]
            log_total = jnp.log(arrival) - law.log_rate
            for power in (one for one in model.others if at in one.populations):
                # The new last record's log baseline lies as far from the observed one's, in proportion to the power.
                last, weight = (
                    column[-1] for column in SchemeTraits(model.data[at][0]).exposed(Traits(law).natural_tail)
                )
                beyond = (log_total - jnp.log(weight) - law.log_baseline(last)) / power.value_in(fitted)
                log_total = jnp.log(weight) + laws[at].log_baseline(last) + beyond * power.value_in(laws)
            laws = with_log_rate(laws, at, entry - log_total)
        return quantity.linked(laws)

    def refit(entries: list[Array], arrivals: list[Array]) -> tuple[Array, Array]:
        slopes, value = jax.jacfwd(lambda entries: (linked(entries, arrivals),) * 2, has_aux=True)(entries)
        variance = sum(slope**2 / information for slope, information in zip(slopes, events, strict=True))
        return value, jnp.where(jnp.isinf(value), 0.0, jnp.sqrt(variance))

    return bounded_map(lambda draws: refit(*draws), (entries, arrivals), 300 if quantity.integrates(model) else 16)
