"""r* for a copula whose range has an edge, as Clayton's has at independence.

With weak dependence, the estimate of theta or its best value at a limit lies on that edge, where r* is not defined.
The plain profile is no remedy: at independence it overstates a high R some 4% of the time even in large samples, since
theta can err on one side only. So for the interval, the model is continued smoothly past the edge, where it is regular.

At a distance d beyond the edge, a quantity goes on along its tangent, and a pair adds d s - (d s)² / 2 to its log
density, with s its score at the edge. That is never over 1/2, so the likelihood stays bounded. If the estimate itself
is on the edge, it is taken as normal instead, apart from the other parameters and with the information Σ s². The fit is
then still the peak, and theta keeps the variance that it would have inside. In large samples no tail exceeds 3%.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxrec.families.dependence import Continuation
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.pairs import probabilities
from jaxrec.likelihood.unknowns import Distributions, Unknown, dependence_in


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
    pairs, shares = probabilities(laws, model.data, rounded=True), model.data[0][0].units / model.events(0)
    onward = Continuation(
        on_edge, theta, shares @ fitted.with_secant(lambda law: law.log_joint_density(*pairs), theta)[1] ** 2
    )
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

    found, slope = copula.with_secant(lambda law: function((*laws[:2], law)), nearest := copula.nearest)
    gain = (copula.theta - nearest) * slope
    return (found[0] + gain, *found[1:]) if isinstance(found, tuple) else found + gain
