"""How a distribution behaves next to an end of its support that depends on the unknowns."""

import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxrec.data.scheme import Scheme
from jaxrec.families.base import Family
from jaxrec.families.defective import failing_part
from jaxrec.families.guards import LARGEST_POWER, at_any_point, power_between
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.relation import at_centre, relations_of
from jaxrec.families.traits import Traits
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array

_STEP = 1e-6
"""A density's power is measured this far inside an end, and twice as far, in spreads of the data."""
_FAR_END = 100.0
"""An end this many spreads from the data cannot make the likelihood unbounded, whatever its power."""


def _spread(law: Family) -> Array:
    return jnp.diff(Traits(failing_part(at_centre(law))).at_log_odds(jnp.array([-1.0, 1.0])))[0]


def _moving_ends(model: Model, law: Family, population: int) -> list[tuple[Array, int]]:
    """Each end of a population's support that the unknowns move, with the direction from it into the support."""
    ends = zip(law.support, Traits(model.families[population]).widest_support, (1, -1), strict=True)
    return [
        (as_array(end), inward)
        for end, fixed, inward in ends
        if finite_or_none(end) is not None and finite_or_none(fixed) is None
    ]


def powers(model: Model, distributions: Distributions, population: int) -> list[Array]:
    """For each end of the support that the unknowns move, the a with which the density goes as distance^(a - 1).

    Where a is under 1, the density has no bound.
    """
    law, found = at_centre(distributions[population]), []
    spread = model.spread(population)
    for end, inward in _moving_ends(model, law, population):
        distances = _STEP * spread * jnp.array([1.0, 2.0])
        points = jnp.where(jnp.isfinite(end), end, 0.0) + inward * distances
        power = power_between(at_any_point(law, law.log_density, points, jnp.nan, jnp.nan), distances)
        is_near = jnp.abs(end - model.extremes(population)[inward < 0]) < _FAR_END * spread
        found.append(jnp.where(is_near, power, LARGEST_POWER))
    return found


def clearance(model: Model, distributions: Distributions) -> Array:
    """The least distance between an implicit endpoint and the data, in spreads of the law."""
    gaps: list[ArrayLike] = [jnp.inf]
    for population in sorted({population for one in model.implicit_endpoints for population in one.populations}):
        law, (least, greatest) = distributions[population], model.extremes(population)
        pairs = [(law, (least, greatest))]
        if relations_of(law):
            # Each row has an end of its own. A survivor may lie under the lower one.
            pairs = [(at_rows(law, data), _rows_at_risk(data)) for data in model.data[population]]
        for own, extremes in pairs:
            for end, inward in _moving_ends(model, own, population):
                gap = inward * (extremes[inward < 0] - end) / _spread(law)
                gaps.append(jnp.min(jnp.where(gap >= 0, gap, jnp.inf)))
    return jnp.min(jnp.array(gaps))


def _rows_at_risk(data: Scheme) -> tuple[Array, Array]:
    """The values that the lower end must stay under, and those that the upper must stay over; NaN in other rows."""
    return jnp.where(data.weights().failed > 0, data.values, jnp.nan), jnp.where(data.units > 0, data.values, jnp.nan)
