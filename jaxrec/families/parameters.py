"""How a family's parameters are declared, narrowed and checked."""

import math
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np
from jax.typing import ArrayLike

from jaxrec.covariates.factors import as_number
from jaxrec.errors import Action, DataError
from jaxrec.numerics.arrays import Array, as_floats, is_concrete, namespace

Range = tuple[Array | float | None, Array | float | None]
"""A lower and an upper limit; None where there is none."""


class Declared(NamedTuple):
    """A parameter as its family declares it."""

    default: float | None
    low: float
    high: float

    @property
    def range(self) -> Range:
        return finite_or_none(self.low), finite_or_none(self.high)


def finite_or_none(edge: Array | float) -> Array | float | None:
    """A limit, or None if it is always infinite. Such a limit is a Python float, so that it is known while tracing."""
    return None if type(edge) is float and math.isinf(edge) else edge


def common_range(*ranges: Range) -> Range:
    """The intersection of the ranges."""
    low, high = ranges[0]
    for floor, ceiling in ranges[1:]:
        low = low if floor is None else floor if low is None else namespace(low, floor).maximum(low, floor)
        high = high if ceiling is None else ceiling if high is None else namespace(high, ceiling).minimum(high, ceiling)
    return low, high


def onto_range(value: Array, edges: Range) -> Array:
    """The value, put back on an edge of its range if rounding in a log and an exponential has carried it just off."""
    for edge in edges:
        if edge is not None:
            arrays = namespace(value, edge)
            value = arrays.where(arrays.isclose(value, edge, rtol=1e-13, atol=0), edge, value)[()]
    return value


def parameter(*, default: float | None = None, low: float = 0.0, high: float = math.inf) -> Any:
    """Declare a parameter in a family of your own.

    Args:
        default: The value that it has unless one is given. With None, it is estimated unless one is given.
        low: The parameter lies above this. By default it is positive; give `-math.inf` for any real number.
        high: The parameter lies below this.

    >>> class WearOut(rec.ProportionalHazard):
    ...     shape: float | None = rec.parameter()
    ...     def baseline(self, x):
    ...         return x * jnp.exp(self.shape * x)
    >>> WearOut(rate=2)
    WearOut(rate=2)
    """
    return eqx.field(default=None, metadata={"declared": Declared(default, float(low), float(high))})


class Between(eqx.Module):
    """A range within which a parameter is estimated. Give it in place of the parameter's value.

    The estimate maximises the likelihood over low <= value <= high, and may lie at either end.

    Args:
        low: The least value allowed, which may be -inf.
        high: The greatest value allowed, which may be inf.

    >>> family = rec.Weibull(shape=rec.Between(1, 4))
    >>> print(f"{rec.Lifetime(rec.Sample([21, 34, 40, 52]), family).fit().distribution.shape:.2f}")
    3.76
    """

    _limits: Range

    def __init__(self, low: Any, high: Any) -> None:
        low, high = (as_floats(edge, "an edge of Between") for edge in (low, high))
        if is_concrete(low, high) and not np.all(low < high):
            raise DataError(f"Between needs low < high; got {low} and {high}.", "For one value, give that value.")
        low, high = (None if is_concrete(edge) and np.all(np.isinf(edge)) else edge for edge in (low, high))
        self._limits = low, high

    @property
    def low(self) -> Array | float:
        return -math.inf if self._limits[0] is None else self._limits[0]

    @property
    def high(self) -> Array | float:
        return math.inf if self._limits[1] is None else self._limits[1]

    def __repr__(self) -> str:
        return f"Between({spelled(self.low)}, {spelled(self.high)})"


def spelled(value: ArrayLike) -> str:
    return f"{value:.6g}" if is_concrete(value) and not np.ndim(value) else repr(value)


def narrowed(family: str, name: str, between: Between, declared: Declared) -> Range:
    """The edges of a `Between` that lie inside the parameter's declared range; None for any other edge.

    An edge that is an end of the declared range narrows nothing, and cannot be reached.
    """
    edges: list[Array | None] = []
    for edge, end in zip((between.low, between.high), (declared.low, declared.high), strict=True):
        if finite_or_none(edge) is None or (is_concrete(edge) and np.all(edge == end)):
            edges.append(None)
            continue
        valid = (edge >= declared.low) & (edge <= declared.high) & (between.low < between.high)
        if is_concrete(valid) and not np.all(valid):
            cause = f"{family}'s {name} lies in ({declared.low:g}, {declared.high:g}), so it cannot be {between!r}."
            raise DataError(cause, "Give edges inside that range.")
        edges.append(namespace(valid, edge).where(valid, edge, np.nan)[()])
    return edges[0], edges[1]


def checked(family: str, name: str, value: Any, declared: Declared, advice: str = "") -> Array | None:
    if value is None:
        return None
    if isinstance(value, str) and as_number(value) is None:
        raise DataError(f"{family}'s {name} is the text {value!r}.", "give a number", f"write rec.Formula({value!r})")
    value = as_floats(value, f"{family}'s {name}")
    valid = (value > declared.low) & (value < declared.high)
    if is_concrete(value) and not np.all(valid):
        cause = f"{family}'s {name} must lie in ({declared.low:g}, {declared.high:g}); got {value}."
        raise DataError(
            cause, "give a value in that range", Action.FREE(), advice if np.any(value <= declared.low) else ""
        )
    # A traced value cannot raise, so it poisons whatever is computed from it.
    return namespace(value).where(valid, value, np.nan)[()]
