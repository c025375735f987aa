"""The range of a law's values: a map onto it from the line, and how its ends follow the parameters."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxrec.errors import DataError
from jaxrec.families.parameters import Declared, Range, common_range, finite_or_none
from jaxrec.families.traits import Closed, Ends, Motion, Traits
from jaxrec.formulas.expressions import ANY
from jaxrec.numerics.arrays import Array, is_concrete, namespace
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import LARGEST_LOG, softplus
from jaxrec.numerics.threads import outside_traces

_PROBES = 24
_RESOLUTION = 2e-15
_Formula = Callable[[Any, Any], Array]


def settle_support(kind: type) -> None:
    """Convert a class's `support`, as a user may write it, to a pair of floats or a property.

    A user may write any pair of numbers, with None for no end, or a method.
    """
    given = vars(kind).get("support")
    if inspect.isfunction(given):
        kind.support = property(given)  # type: ignore[attr-defined]
    elif given is not None and not hasattr(given, "__get__"):
        try:
            low, high = (far if end is None else float(end) for end, far in zip(given, ANY, strict=True))
        except (TypeError, ValueError):
            low = high = math.nan
        if not low < high:
            raise DataError(f"{kind.__name__}.support must be its two ends, such as (0, jnp.inf); got {given!r}.")
        kind.support = low, high  # type: ignore[attr-defined]
        # With an annotation it would become a field of each instance.
        kind.__annotations__.pop("support", None)


def contains(ends: Ends, x: Array, closed: Closed) -> Array:
    """Whether x lies between the ends, or on one that is closed."""
    low, high = ends
    return (x >= low if closed[0] else x > low) & (x <= high if closed[1] else x < high)


def _by_kind(ends: Ends, both: _Formula, lower: _Formula, upper: _Formula, neither: _Formula) -> Array:
    """Evaluate one of four formulas of (low, high), chosen by which ends are finite.

    The choice may depend on the parameters' values.
    """
    low, high = map(finite_or_none, ends)
    has_low, has_high = (False if end is None else namespace(end).isfinite(end) for end in (low, high))
    if is_concrete(has_low, has_high) and not (np.ndim(has_low) or np.ndim(has_high)):
        return ((neither, upper), (lower, both))[int(has_low)][int(has_high)](low, high)
    if low is not None:
        low = jnp.where(has_low, low, -1.0 if high is None else jnp.where(has_high, high, 0.0) - 1)
    if high is not None:
        high = jnp.where(has_high, high, (0.0 if low is None else low) + 1)
    unbounded = neither(low, high) if low is None else jnp.where(has_low, lower(low, high), neither(low, high))
    if high is None:
        return unbounded
    bounded = upper(low, high) if low is None else jnp.where(has_low, both(low, high), upper(low, high))
    return jnp.where(has_high, bounded, unbounded)


def from_line(y: Array, ends: Ends) -> Array:
    """Map the real line onto the range, increasingly."""
    return _by_kind(
        ends,
        lambda low, high: low + (high - low) * jax.nn.sigmoid(y),
        lambda low, _: low + jnp.exp(y),
        lambda _, high: high - jnp.exp(-y),
        lambda *_: jnp.sinh(y),
    )


def to_line(x: Array, ends: Ends) -> Array:
    """The inverse of `from_line`. A point on an end goes far out, but not to infinity."""

    def log(distance: Array) -> Array:
        return jnp.log(jnp.where(distance < 1e-304, 1e-304, distance))

    return _by_kind(
        ends,
        lambda low, high: log(x - low) - log(high - x),
        lambda low, _: log(x - low),
        lambda _, high: -log(high - x),
        lambda *_: jnp.arcsinh(x),
    )


def resolved_range(ends: Ends) -> Ends:
    """The part of the range in which floats tell a point from the ends."""
    low, high = (
        jnp.where(jnp.isfinite(end), end + inward * (_RESOLUTION * jnp.abs(end) + 1e-304), end)
        for end, inward in zip(ends, (1, -1), strict=True)
    )
    return low, high


def log_stretch(y: Array, ends: Ends) -> Array:
    """The log of the derivative of `from_line`."""
    return _by_kind(
        ends,
        lambda low, high: jnp.log(high - low) - softplus(y) - softplus(-y),
        lambda *_: y,
        lambda *_: -y,
        lambda *_: y + softplus(-2 * y) - math.log(2),
    )


Movers = tuple[dict[str, int], dict[str, int]]
"""For each end of the support, the parameters that move it, each with a direction.

The direction is 1 if the end is finite and rises with the parameter, -1 if it falls, and otherwise 0.
"""


def _spread_over(declared: Declared, scores: np.ndarray) -> np.ndarray:
    """Map real scores onto a parameter's declared range, much as `from_line` does, but in NumPy.

    Under a trace the values must stay concrete, and nothing should be compiled.
    """
    _, low, high = declared
    if math.isinf(low):
        return scores if math.isinf(high) else high - np.exp(-scores)
    return low + (np.exp(scores) if math.isinf(high) else (high - low) / (1 + np.exp(-scores)))


def middle_of(declared: Declared) -> np.ndarray:
    """An ordinary value of a parameter: 1 if it is positive, 0 if it is real, and else the middle of its range."""
    return np.asarray(_spread_over(declared, np.zeros(())))


def _movers_of(family: Any) -> Movers:
    return _movers(jax.tree.structure(family), *map(np.shape, jax.tree.leaves(family)))


@functools.lru_cache(256)
def _movers(structure: Any, *shapes: tuple[int, ...]) -> Movers:
    """The parameters that move each end of the support, found by changing one at a time all over their ranges."""
    family = jax.tree.unflatten(structure, map(np.ones, shapes))
    declared = Traits(family).declared_parameters()
    scores = dict(zip(declared, np.random.default_rng(0).uniform(-2, 2, (len(declared), _PROBES)), strict=True))

    def ends(moved: str | None) -> np.ndarray:
        values = {name: _spread_over(declared[name], own + (name == moved) / 8) for name, own in scores.items()}
        try:
            with np.errstate(all="ignore"):
                low, high = outside_traces(lambda: Traits(family).with_values(values).support)
            return np.array([np.broadcast_to(np.asarray(end, float), _PROBES) for end in (low, high)])
        except (TypeError, ValueError) as error:
            cause = f"{type(family).__name__}.support does not give two ends when its parameters are arrays ({error})."
            raise DataError(cause, "Return (low, high), and write any choice with jnp.where.") from None

    found: Movers = {}, {}
    here = ends(None)
    for name in declared:
        for own, before, after in zip(found, here, ends(name), strict=True):
            if not np.array_equal(before, after, equal_nan=True):
                own[name] = int(np.all(after > before)) - int(np.all(after < before))
    return found


def _endpoint_names(family: Any) -> list[str | None]:
    """For each end, the unknown whose range can keep it clear of the data, if there is one."""
    movers, unknown, found = _movers_of(family), Traits(family).unknown_names, []
    for own, other in (movers, movers[::-1]):
        names = [name for name in own if name in unknown]
        # With several, its range depends on the others' values, so no other range may depend on it.
        free = (name for name in names if own[name] and name != "rate" and (len(names) == 1 or name not in other))
        found.append(next(free, None))
    return found


def upper_end_movers(family: Any) -> list[str]:
    """The unknowns that move the upper end of the support."""
    return [name for name in _movers_of(family)[1] if name in Traits(family).unknown_names]


def motion_of(family: Any) -> Motion:
    """How the unknowns move a family's support, found by probing its `support`."""
    movers = _movers_of(family)
    if not any(movers):
        return Motion()
    ends = list(
        zip(
            _endpoint_names(family),
            ([one for one in own if one in Traits(family).unknown_names] for own in movers),
            strict=True,
        )
    )
    return Motion(
        tuple(dict.fromkeys(name for name, _ in ends if name)),
        tuple(name for name, names in ends if name and len(names) > 1),
        tuple(dict.fromkeys(one for name, names in ends if not name for one in names)),
        True,
    )


def _filled(family: Any, /, **values: ArrayLike) -> Any:
    """The family with these values set, and an arbitrary value for each other unknown."""
    declared = Traits(family).declared_parameters()
    middles = {name: middle_of(declared[name]) for name in Traits(family).unknown_names}
    return Traits(family).with_values(middles | values)


def widest(family: Any) -> Ends:
    """The ends of a range that contains the support, whatever values the unknowns take.

    An end that they move, or that may be infinite, is infinite.
    """
    ends = zip(_filled(family).support, _movers_of(family), (-math.inf, math.inf), strict=True)
    low, high = (
        far if set(own) & set(Traits(family).unknown_names) or not all(own.values()) else end for end, own, far in ends
    )
    return low, high


def _root_in(increasing: Callable[[Array], Array], span: Ends) -> Array:
    return find_root(lambda y: jnp.arcsinh(increasing(from_line(y, span))), jnp.zeros(()), limit=LARGEST_LOG)


def range_keeping(family: Any, name: str, extremes: Ends) -> Range:
    """The values of one unknown at which the ends that it sets lie beyond the extreme observations."""
    span = Traits(family).declared_parameters()[name][1:]
    ranges: list[Range] = [(None, None)]
    for side, (endpoint, own) in enumerate(zip(_endpoint_names(family), _movers_of(family), strict=True)):
        if endpoint != name:
            continue

        def excess(value: Array, side: int = side, sign: int = own[name]) -> Array:
            return sign * (_filled(family, **{name: value}).support[side] - extremes[side])

        root = _root_in(excess, span)
        rough = from_line(root, span)
        # One more step, on the parameter's own scale, is exact where the end is linear in it.
        miss, slope = jax.jvp(excess, (rough,), (jnp.ones(()),))
        edge = jnp.where(jnp.abs(root) < LARGEST_LOG, rough - miss / slope, rough)
        ranges.append((None, edge) if (own[name] > 0) == (side == 0) else (edge, None))
    return common_range(*ranges)
