"""The log density and the log tails that a user's formulas give.

A formula is never run as it stands. It is rearranged (`jaxrec.formulas`), so that 1 - exp(-g) keeps its digits in
both tails. Where that cannot be shown for a tail, its far end is found from the density instead.
"""

import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families.support import from_line, log_stretch, to_line
from jaxrec.families.traits import Traits
from jaxrec.families.typed import as_typed, formulas_of
from jaxrec.formulas.expressions import Cdf, Choice, Expression, Given, Sum, complement, exp
from jaxrec.formulas.tracing import expressions
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.formulas import explaining_formulas
from jaxrec.numerics.special import LOG_ZERO, Tails

Chain = tuple[Array, Array | bool]
"""A chain rule's outer part: a function's log slope in an inner variable, and whether that variable falls with x."""


_FAR_TAIL = math.log(1e-7)
"""The log probability under which a tail that is found by subtraction from 1 has fewer than nine digits left."""
_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = np.polynomial.laguerre.laggauss(8)
_SMALL_STEP, _LEAST_DECAY = 1e-7, 0.05
ROUNDING = 1e-12
"""The most by which rounding is taken to move a probability."""


def _expression(law: Any, what: str, x: Array) -> Expression:
    """A user's formula as an `Expression` for the function itself, even if its log was typed."""
    name = formulas_of(law)[what]
    declared = {key: one for key, one in Traits(law).declared_parameters().items() if key in law.__dataclass_fields__}
    given = {key: value for key in declared if (value := getattr(law, key)) is not None}
    parameters = [Given(jnp.asarray(value, float), declared[key][1:], True) for key, value in given.items()]

    def at(values: tuple[Array, ...]) -> Any:
        return law.with_fields(**dict(zip(given, values, strict=True)))

    def formula(x: Array, *values: Array) -> list[Array]:
        return [jnp.asarray(as_typed(at(values), name, x), float)]

    with explaining_formulas():
        low, high = expressions(lambda *values: [1.0 * end for end in at(values).support], *parameters)
        point = Given(x, (low.bounds[0], high.bounds[1]), True)
        point.is_exact_near_one, point.ends = True, (low, high)
        (found,) = expressions(formula, point, *parameters)
    return exp(found) if name.startswith("log") else found


def _like(value: Array, x: Array) -> Array:
    """A formula's value, broadcast against x. A formula such as the uniform density need not mention x."""
    return jnp.broadcast_to(value, jnp.broadcast_shapes(jnp.shape(value), jnp.shape(x)))


@eqx.filter_jit
def log_of(law: Any, what: str, x: Array) -> Array:
    """The log of a density, a baseline or its slope, as it was typed."""
    return _like(_expression(law, what, jnp.asarray(x, float)).log, x)


def _tails(law: Any, x: Array) -> tuple[Expression, Expression]:
    lower, upper = (_expression(law, what, x) if what in formulas_of(law) else None for what in ("lower", "upper"))
    return lower or complement(upper), upper or complement(lower)  # type: ignore[arg-type]


def _is_rest(tail: Expression) -> bool:
    """Whether a tail is 1 less one term."""
    if isinstance(tail, Choice):
        return all(map(_is_rest, tail.branches))
    return isinstance(tail, Sum) and tail.constant == 1 and len(tail.terms) == 1


@eqx.filter_jit
def implied_log_density(law: Any, x: Array) -> Array:
    """The log of the density that the typed tails imply."""

    def chain(x: Array) -> tuple[Array, Chain]:
        lower, upper = _tails(law, x)
        if isinstance(lower, Cdf) and (isinstance(upper, Cdf) or "upper" not in formulas_of(law)):
            standard = lower.law()
            return standard.variable, (standard.log_density, lower.upper)
        # The log of 1 - p is found from that of p, so it can add nothing.
        is_rest = [_is_rest(one) for one in (lower, upper)]
        is_upper: Array | bool
        if any(is_rest) or not (lower.is_exact_near_zero and upper.is_exact_near_zero):
            is_upper = is_rest[0] if any(is_rest) else "lower" not in formulas_of(law)
            tail = (upper if is_upper else lower).log
        else:
            tail = jnp.where(is_upper := upper.log < lower.log, upper.log, lower.log)
        return tail, (tail, is_upper)

    return _by_chain_rule(chain, x)


def log_derivative(log_function: Callable[[Array], Array], x: Array, falls: bool) -> Array:
    """log |g'(x)|, from log g. It is NaN where g does not go the way that it should."""
    return _by_chain_rule(lambda x: (found := log_function(x), (found, falls)), x)


def _by_chain_rule(chain: Callable[[Array], tuple[Array, Chain]], x: Array) -> Array:
    x = jnp.asarray(x, float)
    # The slope in log |x| stays in range, with its derivatives, where that in x would not.
    size = frozen(jnp.where(x == 0, 1.0, jnp.abs(x)))
    _, slope, (outer, falls) = jax.jvp(chain, (x,), (size,), has_aux=True)
    is_zero = (outer == -jnp.inf) | (slope == 0)
    found = outer + jnp.log(jnp.where(is_zero, 1.0, jnp.where(falls, -slope, slope))) - jnp.log(size)
    return _like(jnp.where(is_zero, -jnp.inf, found), x)


@eqx.filter_jit
def rounded_tails(law: Any, x: Array) -> Tails:
    """log F and log S as the rearranged formulas give them. A tail that has been rounded to nothing is `LOG_ZERO`."""
    lower, upper = (_like(one.log, x) for one in _tails(law, jnp.asarray(x, float)))
    is_lost = [~(own > LOG_ZERO) & (jnp.abs(other) < ROUNDING) for own, other in ((lower, upper), (upper, lower))]
    return jnp.where(is_lost[0], LOG_ZERO, lower), jnp.where(is_lost[1], LOG_ZERO, upper)


def is_exact(law: Any, x: Array, upper: bool) -> bool:
    """Whether the formulas are sure to keep the digits of this tail. That depends on no value."""
    return _tails(law, x)[upper].is_exact_near_zero


@eqx.filter_jit
def log_tail(law: Any, x: Array, upper: bool) -> Array:
    """log S or log F, with its digits however small it is."""
    x = jnp.asarray(x, float)
    own, other = rounded_tails(law, x)[:: -1 if upper else 1]
    if is_exact(law, x, upper):
        return own
    # Where the density is 0 the integral has no slope, which must not reach a tail that does not use it.
    integral = _log_mass_beyond(law, jnp.where(own < _FAR_TAIL, x, frozen(x)), 1.0 if upper else -1.0)
    agrees = jnp.abs(jnp.exp(integral) + jnp.expm1(other)) < ROUNDING
    return jnp.where((own < _FAR_TAIL) & agrees, integral, own)


def tails(law: Any, x: Array) -> Tails:
    """log F and log S. Where one is tiny, the log of the other keeps its digits too."""
    lower, upper = log_tail(law, x, False), log_tail(law, x, True)
    smaller = jnp.minimum(lower, upper)
    rest = jnp.log1p(-jnp.exp(jnp.minimum(smaller, _FAR_TAIL)))
    return jnp.where(upper < _FAR_TAIL, rest, lower), jnp.where(lower < _FAR_TAIL, rest, upper)


def _log_mass_beyond(law: Any, x: Array, side: float) -> Array:
    """The log of a far tail, by Gauss-Laguerre quadrature of the density.

    On the scale of `to_line`, the density falls almost exponentially there.
    """

    def log_heights(law: Any, y: Array, steps: Array) -> Array:
        places = y + side * steps
        return law.log_density(from_line(places, law.support)) + log_stretch(places, law.support)

    y = to_line(x, law.support)
    shape = (-1,) + (1,) * y.ndim
    here, further = log_heights(*frozen((law, y)), as_array(np.array([0.0, _SMALL_STEP]).reshape(shape)))
    decay = jnp.where(here > further, jnp.maximum((here - further) / _SMALL_STEP, _LEAST_DECAY), 1.0)
    heights = log_heights(law, y, as_array(_LAGUERRE_NODES.reshape(shape) / decay)) - here
    weights = (_LAGUERRE_WEIGHTS * np.exp(_LAGUERRE_NODES)).reshape(shape)
    return here + jnp.log(jnp.sum(weights * jnp.exp(jnp.where(heights > LOG_ZERO, heights, LOG_ZERO)), axis=0) / decay)
