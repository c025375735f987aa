"""r* for a copula whose range has an edge, as Clayton's has at independence.

With weak dependence, the estimate of theta or its best value at a limit lies on that edge, where r* is not defined.
The plain profile is no remedy: at independence it overstates a high R some 4% of the time even in large samples, since
theta can err on one side only. So for the interval, the model is continued smoothly past the edge, where it is regular.

At a distance d beyond the edge, a pair adds d s - (d s)² / 2 to its log density, with s its score at the edge, and a
quantity goes on along its tangent. If the estimate is on the edge, that quadratic serves on both sides of it, with the
scores' mean taken from the linear term. The estimate is then the peak, and theta keeps the variance that it would have
inside. In large samples no tail of a 95% interval then exceeds 2.9%.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families.dependence import Continuation
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.pairs import log_dependence
from jaxrec.likelihood.unknowns import Distributions, Unknown, dependence_in
from jaxrec.numerics.arrays import Array


def edged_unknown(model: Model) -> Unknown | None:
    """The copula's parameter, if it is estimated and may lie on an edge."""
    return next((one for one in model.dependences if any(one.closed_edges)), None)


def continued(solution: Solution) -> Solution:
    """The same fit, in coordinates that let the copula's parameter take any value."""
    coordinates, unknown = solution.coordinates, edged_unknown(solution.model)
    assert unknown is not None
    model, laws = coordinates.model, solution.distributions
    fitted: Any = dependence_in(laws)
    place, theta = model.unknowns.index(unknown), fitted.theta
    is_own = np.array([one == unknown for one in coordinates.outer])
    on_edge = jnp.any(solution.on_edge & is_own)
    score = jax.jacfwd(lambda at: log_dependence((*laws[:2], fitted.with_fields(theta=at)), model.data, True))(theta)
    low, high = (jnp.where(on_edge, theta, edge) for edge in unknown.declared[1:])
    onward = Continuation(low, high, jnp.where(on_edge, score / model.events(0), 0.0))
    unit = 1 + jnp.abs(theta)
    coordinates = dataclasses.replace(
        coordinates,
        model=Model((*model.margins, model.families[2].with_fields(continuation=onward)), model.data, model.shared),
        ranges=coordinates.ranges | {unknown.name: (None, None)},
        units=coordinates.units | {unknown.name: unit},
    )
    return dataclasses.replace(
        solution,
        coordinates=coordinates,
        theta=solution.theta.at[place].set(theta / unit),
        flat=solution.flat & ~(solution.on_edge & is_own),
    )


def along_tangent(function: Callable[[Distributions], Any], laws: Distributions) -> Any:
    """A function of laws whose copula may be past its edge. In a tuple, the first result alone is continued."""
    copula = dependence_in(laws)
    if copula is None or copula.continuation is None:
        return function(laws)

    def at(theta: Array) -> Any:
        return function((*laws[:2], copula.with_fields(theta=theta, continuation=None)))

    found, slope, beyond = copula.at_nearest(at, *copula.edges)
    return (found[0] + beyond * slope[0], *found[1:]) if isinstance(found, tuple) else found + beyond * slope
