"""Replications of a fit's own design, for the bootstrap and for coverage. Each gets only the effort that it needs."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax

from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array, Key, as_key, bounded_map
from jaxrec.numerics.passes import Effort, attempt, carried


class Replicator(NamedTuple):
    """A function that gives one replication's results from its key, and its cost as `bounded_map` takes it."""

    function: Callable[[Array], Any]
    cost: int


def results(
    solution: Solution,
    quantity: Quantity,
    make: Callable[..., Replicator],
    given: tuple[Any, ...],
    key: Key,
    count: int,
    effort: Effort | None = None,
    chosen: Array | None = None,
) -> Any:
    """The results of all the replications; or an `attempt` with this effort on each of the `chosen` ones."""
    (function, cost), keys = make(solution, quantity, *given), jax.random.split(as_key(key), count)
    if effort is None:
        return carried(lambda one: functools.partial(bounded_map, one, cost=cost), function)(keys)
    return bounded_map(functools.partial(attempt, function, effort), keys[chosen], cost)
