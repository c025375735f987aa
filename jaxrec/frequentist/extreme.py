"""The greatest or least value of a quantity over a likelihood region of `barrier.py`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.frequentist.barrier import Region
from jaxrec.frequentist.penalty import Scale
from jaxrec.likelihood.quantities import IDENTITY, LOG, Quantity
from jaxrec.likelihood.regularity import irregular_unknowns
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.linear import apply
from jaxrec.numerics.newton import Ascent

_SHRINK = 10.0
_WEIGHTS = 0.03 / _SHRINK ** np.arange(4)
"""The barriers' weights. A climb ends about one weight short of the extreme, in standard errors."""
_BEYOND_ALL = 50.0
"""Stands in for an infinite standardised value, which no finite one reaches."""
_AGREEMENT = 1e-3
"""How much farther than the best, in standard errors, an unfinished search may get without casting doubt on it."""
_NEAR_END = 1e-4
"""A probability of a user's law that is still moving at the box is taken to its end only from this near."""
_LARGEST_LOG = 690.0
"""The log of a value that is about to overflow."""
_LARGEST_SQUARED = 340.0
"""The log of a value whose square, which its log's second derivative needs, is about to overflow."""


class _Starts(NamedTuple):
    """The points from which searches begin, the linked quantity at each, and a scale for that quantity."""

    thetas: Array
    values: Array
    scale: Scale
    is_inside: Array
    """Whether the region had an interior to start from."""


def extreme(region: Region, quantity: Quantity, sign: Array) -> Array:
    """The greatest linked value if `sign` is 1, the least if it is -1. It is NaN if the search fails."""
    starts = _starts(region, quantity)

    def gain(linked: Array) -> Array:
        return sign * starts.scale.standardise(linked)

    def objective(_: Array, distributions: Distributions) -> Array:
        return _steppable(gain(quantity.linked(distributions)), region)

    def search(start: Array) -> tuple[Array, Array]:
        last, ends = region.maximise(objective, start, as_array(_WEIGHTS))
        found = jax.vmap(lambda theta: quantity.linked(region.coordinates.distributions(theta)))(ends[-2:])
        before, after = gain(found)
        # The distance left is in proportion to the barriers' weight, so the last two climbs extrapolate to none.
        reached = after + (after - before) / (_SHRINK - 1)
        is_unbounded, is_unknown = _has_no_bound(region, quantity, sign, last, found[-1], starts.scale.estimate)
        reached = jnp.where(is_unbounded, jnp.inf, jnp.where(is_unknown, jnp.nan, reached))
        return reached, last.settled | is_unbounded

    reached, is_finished = jax.vmap(search)(starts.thetas)
    best = _best(reached, is_finished, sign * starts.values)
    if quantity.is_on_nodes:
        # A search that the nodes could not follow might have got farthest.
        best = jnp.where(jnp.all(is_finished), best, jnp.nan)
    found = jnp.where(jnp.isinf(best), sign * best, starts.scale.linked(sign * best))
    return jnp.where(starts.is_inside, found, jnp.nan)


def _starts(region: Region, quantity: Quantity) -> _Starts:
    """The centre of a regular region; or else its far points along each irregular direction.

    Such a region may reach out toward both ends of an endpoint or a plateau, and the quantity may move at just one.
    """
    model, inner = region.coordinates.model, region.inner_point
    axes = [np.array([one == other for one in model.unknowns], float) for other in irregular_unknowns(model)]
    axes += [region.outward] if model.endpoints else []
    pulls = np.array([0 * region.outward, *axes, *(-axis for axis in axes)])

    def pulled(pull: Array) -> Ascent:
        # With no pull, a weak spring keeps the centre from drifting along a plateau.
        spring = jnp.where(jnp.any(pull != 0), 0.0, _WEIGHTS[1])
        return region.maximise(
            lambda at, _: jnp.sum(pull * at - spring * (at - inner) ** 2), inner, as_array(_WEIGHTS[:2])
        )[0]

    def linked(theta: Array) -> tuple[Array, Array]:
        return (quantity.linked(region.coordinates.distributions(theta)),) * 2

    climbs = jax.vmap(pulled)(as_array(pulls))
    slopes, values = jax.vmap(jax.jacfwd(linked, has_aux=True))(climbs.x)
    # At the centre, the barrier's Hessian is its weight times that of an ellipsoid which fits the region.
    error = jnp.sqrt(_WEIGHTS[1] * jnp.sum(slopes[0] * apply(climbs.inverse[0], slopes[0])))
    used = slice(1 if axes else 0, None)
    return _Starts(climbs.x[used], values[used], _scale(quantity, values, error), jnp.isfinite(climbs.value[0]))


def _scale(quantity: Quantity, values: Array, error: Array) -> Scale:
    """A scale for the quantity: its error at the centre, or its spread over the starts if it is flat there."""
    finite = jnp.isfinite(values)
    origin = values[jnp.argmax(finite)]
    unit = jnp.where(error > 0, error, jnp.max(jnp.where(finite, jnp.abs(values - origin), 0.0)))
    unit = jnp.where(unit > 0, unit, 1.0)
    return Scale(origin, unit if quantity.link is IDENTITY else jnp.minimum(unit, 1.0))


def _steppable(gain: Array, region: Region) -> Array:
    """A finite gain where the quantity has reached the end of its range, so that a climb can step there.

    An implicit endpoint can make a probability 0 or 1, and a share can make a quantile infinite.
    """
    model = region.coordinates.model
    return jnp.where(gain == jnp.inf, _BEYOND_ALL, gain) if model.implicit_endpoints or model.defective else gain


def is_at_end(quantity: Quantity, linked: Array, sign: Array) -> Array:
    """Whether a value cannot be told from that end of the quantity's range, as a probability that rounds to 1."""
    overflows = quantity.link is LOG and sign * linked > _LARGEST_LOG
    return overflows | (quantity.natural(linked) == quantity.natural(sign * jnp.inf))


def _has_no_bound(
    region: Region, quantity: Quantity, sign: Array, last: Ascent, linked: Array, origin: Array
) -> tuple[Array, Array]:
    """Whether a search shows that the limit is the end of the quantity's range; and whether it leaves that open."""
    is_unbounded, is_unknown = region.is_stopped_by_box(last.x), as_array(False)
    if quantity.is_probability and region.coordinates.model.has_typed_formulas:
        # Nothing is known of how far a user's parameters may have to go, so the box proves no limit.
        is_near = jnp.abs(quantity.natural(linked) - (sign > 0)) < _NEAR_END
        is_unbounded, is_unknown = is_unbounded & is_near, is_unbounded & ~is_near
    is_unbounded |= is_at_end(quantity, linked, sign)
    if quantity.link is LOG:
        is_unbounded |= ~last.settled & (sign * linked > _LARGEST_SQUARED) & (sign * origin < _LARGEST_SQUARED / 2)
    return is_unbounded, is_unknown


def _best(reached: Array, is_finished: Array, at_start: Array) -> Array:
    """The greatest gain of the finished searches. A start at which the quantity is infinite counts as it stands."""
    finite = jnp.isfinite(at_start)
    reached = jnp.where(finite, reached, jnp.where(jnp.isinf(at_start), at_start, -jnp.inf))
    best = jnp.max(jnp.where(is_finished | ~finite, reached, -jnp.inf))
    # A search that got farther than the best, without ending, leaves the limit unknown.
    is_unknown = jnp.any(~(reached <= best + _AGREEMENT)) | jnp.all(jnp.isnan(at_start))
    return jnp.where(is_unknown, jnp.nan, best)
