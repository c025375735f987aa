"""The irregular cases of a fit: a receding endpoint, an estimate on an edge, a degenerate law or slope, no failures."""

import functools
import operator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.traits import SchemeTraits
from jaxrec.likelihood import components, ends
from jaxrec.likelihood.coordinates import ON_EDGE, Coordinates
from jaxrec.likelihood.evaluate import log_likelihood
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.ranges import range_given
from jaxrec.likelihood.regularity import lone_unknown, may_simplify
from jaxrec.likelihood.unknowns import Distributions, Unknown, dependence_in
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.newton import Ascent, climb

_PAST_REMOTE = 3.0
"""How far past its remote entry an endpoint may go unhindered, so that a climb which gets there is seen to pass it."""
_LOCKED = 0.999
"""At this Kendall's tau a fit is on its way to making the strength a function of the stress."""
_SAME_HEIGHT, _SAME_DIGITS = 1e-7, 1e-11
"""Log-likelihoods that agree to this, absolutely and relatively, are one height to a climb that has settled."""
_TOWARD_DATA = 4.0
"""An endpoint that levels off this far inward of its start, which is 55 times nearer to the data, has reached them."""
_TOUCHING, _CLOSING_IN = 1e-9, 1e-3
"""An implicit endpoint this near to the data, in spreads of the law, is on them: if the climb settled, and if not."""
_UNPLACED = 100.0
"""A row whose position in its law has a standard error of this many times its own size is not held by the data."""
_CERTAIN = -1e-6
"""At this log-likelihood or more, a population's data are as good as certain."""


def climb_with_endpoints(coordinates: Coordinates, start: Array, travel: Array) -> Ascent:
    """A climb in which an endpoint may recede from the data without end. It is then flat, and the climb settled.

    The data lose their digits on the way, so a cubic penalty ends the climb before the plateau turns to noise.
    """
    remote = coordinates.remote_entries()[coordinates.outer_places]

    def penalised(outer: Array) -> Array:
        return coordinates.profile(outer) - jnp.sum(jnp.maximum(outer - remote - _PAST_REMOTE, 0.0) ** 3)

    ascent = climb(penalised, start, travel)
    return ascent._replace(flat=ascent.flat | (ascent.x > remote), settled=ascent.settled | jnp.any(ascent.x > remote))


class Edges(NamedTuple):
    """For each outer entry, whether it lies on an edge of its `Between`, and whether on an extreme observation."""

    on_range: Array
    on_data: Array

    @property
    def either(self) -> Array:
        return self.on_range | self.on_data


def onto_edges(coordinates: Coordinates, ascent: Ascent, start: Array) -> tuple[Ascent, Edges]:
    """Finish a climb that can only approach an edge, and say which entries lie on one. Those count as flat."""
    finished, on_range = _onto_ranges(coordinates, ascent)
    on_data = _is_on_data(coordinates, ascent._replace(x=finished.x), start)
    return finished._replace(flat=finished.flat | on_range | on_data), Edges(on_range, on_data)


def _onto_ranges(coordinates: Coordinates, ascent: Ascent) -> tuple[Ascent, Array]:
    """Move each entry onto an edge of its `Between` if the likelihood is as high there; and say which were moved."""
    x, flat, on_range = ascent.x, ascent.flat, jnp.zeros(ascent.x.shape, bool)
    for unknown, direction in coordinates.edges():
        place = coordinates.outer.index(unknown)
        there, is_bounded = x.at[place].set(direction * ON_EDGE), all(unknown.closed_edges)
        change = jnp.abs(coordinates.profile(there) - ascent.value)
        reached = change < _SAME_HEIGHT + _SAME_DIGITS * jnp.abs(ascent.value)
        reached &= ascent.settled & (direction * x[place] > 0 if is_bounded else ascent.flat[place])
        x, on_range = jnp.where(reached, there, x), on_range.at[place].max(reached)
        # Inside a narrow range the likelihood is nearly level, without that being a plateau. So it is next to a
        # copula's edge.
        flat = flat.at[place].set(False) if is_bounded or unknown in coordinates.model.dependences else flat
    return ascent._replace(x=x, flat=flat), on_range


def _is_on_data(coordinates: Coordinates, ascent: Ascent, start: Array) -> Array:
    """For each outer entry, whether it is an endpoint that has run up to the extreme observation."""
    model, x, on_data = coordinates.model, ascent.x, jnp.zeros(start.shape, bool)
    for unknown in model.endpoints:
        place = coordinates.outer.index(unknown)
        is_inward = coordinates.outward(unknown) * (x[place] - start[place]) < -_TOWARD_DATA
        is_given = is_on_range(model, unknown, coordinates.distributions(coordinates.complete(x)))
        on_data = on_data.at[place].set(ascent.flat[place] & is_inward & jnp.logical_not(is_given))
    return on_data


def is_on_range(model: Model, unknown: Unknown, distributions: Distributions) -> Array | bool:
    """Whether an endpoint lies on an edge of its `Between`, rather than at the data."""
    edges = (edge for edge in range_given(model, unknown) if edge is not None)
    return functools.reduce(operator.or_, (unknown.value_in(distributions) == edge for edge in edges), False)


def holds_on_edge(model: Model, distributions: Distributions) -> Array | bool:
    """Whether some threshold is held on an edge of its `Between`, short of the extreme observation."""
    return functools.reduce(operator.or_, (is_on_range(model, one, distributions) for one in model.thresholds), False)


def is_degenerate(model: Model, distributions: Distributions, ascent: Ascent, on_edge: Array) -> Array:
    """Whether the climb ended on the way to something that is no law of the family's kind, or of a simpler one."""
    found = [components.has_collapsed(distributions[population], model, population) for population in model.mixed]
    if model.dependences and (copula := dependence_in(distributions)) is not None:
        found.append(jnp.abs(copula.tau_at(copula.theta)) > _LOCKED)
    if model.implicit_endpoints:
        found.append(ends.clearance(model, distributions) < jnp.where(ascent.settled, _TOUCHING, _CLOSING_IN))
    # With late entry alone, the lives that were seen have a law in the limit, though the earlier ones have none.
    is_inspected = any(
        SchemeTraits(data).censors(False) or data.weights().between is not None for data in model.data_sets
    )
    if (model.implicit_endpoints or is_inspected) and not (may_simplify(model) or model.mixed):
        found.append(jnp.any(ascent.flat & ~on_edge))
    return jnp.any(jnp.array(found, bool))


def endless_slopes(coordinates: Coordinates, ascent: Ascent) -> Array:
    """For each outer entry, whether it is a slope of a model in which the covariates separate the data.

    If all failures are at the highest stress, say, the likelihood levels off as the other levels' lives grow without
    end. That differs from a family's own plateau in that the rows' positions in their laws keep moving.
    """
    is_slope = np.array([one.is_slope for one in coordinates.outer], bool)
    if not is_slope.any():
        return as_array(is_slope)

    def positions(outer: Array) -> tuple[Array, Array]:
        return (jnp.concatenate(coordinates.positions(coordinates.complete(outer))),) * 2

    slopes, found = jax.jacfwd(positions, has_aux=True)(ascent.x)
    variances = jnp.sum(slopes * (slopes @ ascent.inverse), axis=1)
    is_unplaced = jnp.any(variances > (_UNPLACED * (1 + jnp.abs(found))) ** 2)
    return as_array(is_slope) & ascent.settled & (is_unplaced | jnp.any(is_slope & ascent.flat))


def without_failures(coordinates: Coordinates, start: Array, theta: Array, is_eventless: Array) -> tuple[Array, Array]:
    """`theta` with the lone unknown of each population that had no failures at its limit; and whether there is none."""
    model, reached, has_no_answer = coordinates.model, theta, is_eventless.all() & (len(is_eventless) > 1)
    for population, has_none in zip(model.populations, is_eventless, strict=True):
        if (unknown := lone_unknown(model, population)) is None:
            has_no_answer |= has_none
        elif unknown not in coordinates.profiled:
            # The limit lies the way that the likelihood rises, and there the data must become certain.
            place = model.unknowns.index(unknown)
            points = jnp.stack([start.at[place].add(-1.0), start.at[place].add(1.0), reached])
            laws = jax.vmap(frozen(coordinates).distributions)(frozen(points))[population]
            before, after, there = jax.vmap(log_likelihood, (0, None))(laws, frozen(model.data[population]))
            theta = theta.at[place].set(jnp.where(has_none, jnp.where(after > before, jnp.inf, -jnp.inf), theta[place]))
            has_limit = ((there > _CERTAIN) | (unknown in model.restricted)) & (jnp.abs(after - before) > 0)
            has_no_answer |= has_none & ~has_limit
    return theta, has_no_answer
