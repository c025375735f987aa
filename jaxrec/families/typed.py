"""The formulas that a user has typed into a family, and the logs that the rest of the package gets from them.

A formula is never run as it stands. It is rearranged (`jaxrec.formulas`), so that 1 - exp(-g) keeps its digits in
both tails. Where that cannot be shown for a tail, its far end is found from the density instead.
"""

import contextvars
import inspect
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families.support import from_line, log_stretch, to_line
from jaxrec.formulas.expressions import Expression, Given, Sum, complement, exp
from jaxrec.formulas.tracing import expressions
from jaxrec.numerics.arrays import Array, frozen
from jaxrec.numerics.special import LOG_ZERO, Tails

LOG_HOOKS = {"lower": ("log_lower_tail",), "upper": ("log_upper_tail",), "density": ("log_density",)}
PLAIN = {"lower": ("logcdf", "cdf"), "upper": ("logsf", "sf"), "density": ("logpdf", "pdf")}
BASELINES = {"baseline": ("log_baseline", "baseline"), "slope": ("log_slope",)}
"""For each thing that a formula can give, the methods that may hold it. The first that is written is used."""

_PACKAGE = str(Path(__file__).parents[1])
_BEING_READ: contextvars.ContextVar[Any] = contextvars.ContextVar("being_read", default=None)
"""The law whose formula is running. Its other formulas are then called as they were typed, and read with it."""

_FAR_TAIL = math.log(1e-7)
"""Under this, a tail that is taken from 1 has fewer than nine digits left."""
_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = np.polynomial.laguerre.laggauss(8)
_SMALL_STEP, _LEAST_DECAY = 1e-7, 0.05
_ROUNDING = 1e-12
"""The most by which rounding is taken to move a probability."""


def is_typed(kind: type, name: str) -> bool:
    """Whether a user wrote this method of the class."""
    method = inspect.getattr_static(kind, name, None)
    code = getattr(getattr(method, "typed", method), "__code__", None)
    return method is not None and not (code and code.co_filename.startswith(_PACKAGE))


def typed_among(kind: type, choices: dict[str, tuple[str, ...]]) -> dict[str, str]:
    """For each thing that the class has a user's formula for, the name of the method that holds it."""
    found = {what: [name for name in names if is_typed(kind, name)] for what, names in choices.items()}
    return {what: names[0] for what, names in found.items() if names}


def take_over(kind: type, name: str, derived: Callable[[Any, Array], Array]) -> None:
    """Keep a user's method as a formula, and have calls to it go to what is `derived` from the formulas."""
    typed = inspect.getattr_static(kind, name)
    if hasattr(typed, "typed"):
        return

    def method(self: Any, x: Array) -> Array:
        return typed.__get__(self, kind)(x) if _BEING_READ.get() is self else derived(self, x)

    method.__name__, method.__doc__, method.typed = name, typed.__doc__, typed  # type: ignore[attr-defined]
    setattr(kind, name, method)


def formulas_of(law: Any) -> dict[str, str]:
    """Which of "lower", "upper", "density", "baseline" and "slope" the user has typed, and in which method."""
    found: dict[str, str] = law._formulas  # noqa: SLF001
    return found


def has_tail(law: Any) -> bool:
    """Whether the user has typed a tail."""
    return "lower" in formulas_of(law) or "upper" in formulas_of(law)


def has_tail_or_baseline(law: Any) -> bool:
    return has_tail(law) or "baseline" in formulas_of(law)


def _expression(law: Any, what: str, x: Array) -> Expression:
    """The thing itself, and not its log, however it was typed."""
    name = formulas_of(law)[what]
    declared = {key: one for key, one in law.declared_parameters().items() if key in law.__dataclass_fields__}
    given = {key: value for key in declared if (value := getattr(law, key)) is not None}
    parameters = [Given(jnp.asarray(value, float), declared[key][1:], True) for key, value in given.items()]

    def at(values: tuple[Array, ...]) -> Any:
        return law.with_fields(**dict(zip(given, values, strict=True)))

    def formula(x: Array, *values: Array) -> list[Array]:
        token = _BEING_READ.set(own := at(values))
        try:
            return [jnp.asarray(getattr(own, name)(x), float)]
        finally:
            _BEING_READ.reset(token)

    low, high = expressions(lambda *values: [1.0 * end for end in at(values).support], *parameters)
    point = Given(x, (low.bounds[0], high.bounds[1]), True)
    point.is_exact_near_one = True
    (found,) = expressions(formula, point, *parameters)
    return exp(found) if name.startswith("log") else found


def _like(value: Array, x: Array) -> Array:
    """A formula such as the uniform density need not mention x."""
    return jnp.broadcast_to(value, jnp.broadcast_shapes(jnp.shape(value), jnp.shape(x)))


@eqx.filter_jit
def log_of(law: Any, what: str, x: Array) -> Array:
    """The log of a density, a baseline or its slope, as it was typed."""
    return _like(_expression(law, what, jnp.asarray(x, float)).log, x)


def _tails(law: Any, x: Array) -> tuple[Expression, Expression]:
    lower, upper = (_expression(law, what, x) if what in formulas_of(law) else None for what in ("lower", "upper"))
    return lower or complement(upper), upper or complement(lower)  # type: ignore[arg-type]


@eqx.filter_jit
def log_slope(law: Any, x: Array) -> Array:
    """The log of the density that the typed tails imply."""

    def smaller_tail(x: Array) -> tuple[Array, Array]:
        lower, upper = _tails(law, x)
        # The log of 1 - p is found from that of p, so it can add nothing.
        if isinstance(lower, Sum) and lower.constant == 1 and len(lower.terms) == 1:
            return upper.log, np.True_
        if (isinstance(upper, Sum) and upper.constant == 1) or not upper.is_exact_near_zero:
            is_upper = "lower" not in formulas_of(law)
            return (upper if is_upper else lower).log, np.bool_(is_upper)
        is_upper = upper.log < lower.log
        return jnp.where(is_upper, upper.log, lower.log), is_upper

    return log_derivative(smaller_tail, x)


def log_derivative(logs: Callable[[Array], tuple[Array, Array]], x: Array) -> Array:
    """log |g'(x)|, from a function that gives log g and whether g should fall. It is NaN where g goes the other way."""
    x = jnp.asarray(x, float)
    # The slope in log |x| stays in range, with its derivatives, where that in x would not.
    size = frozen(jnp.where(x == 0, 1.0, jnp.abs(x)))
    height, slope, falls = jax.jvp(logs, (x,), (size,), has_aux=True)
    found = height + jnp.log(jnp.where(falls, -slope, slope)) - jnp.log(size)
    return _like(jnp.where(height == -jnp.inf, height, found), x)


@eqx.filter_jit
def rounded_tails(law: Any, x: Array) -> Tails:
    """log F and log S as the rearranged formulas give them. A tail that has been rounded to nothing is `LOG_ZERO`."""
    lower, upper = (_like(one.log, x) for one in _tails(law, jnp.asarray(x, float)))
    is_lost = [~(own > LOG_ZERO) & (jnp.abs(other) < _ROUNDING) for own, other in ((lower, upper), (upper, lower))]
    return jnp.where(is_lost[0], LOG_ZERO, lower), jnp.where(is_lost[1], LOG_ZERO, upper)


@eqx.filter_jit
def log_tail(law: Any, x: Array, upper: bool) -> Array:
    """log S or log F, with its digits however small it is."""
    x = jnp.asarray(x, float)
    own, other = rounded_tails(law, x)[:: -1 if upper else 1]
    if _tails(law, x)[upper].is_exact_near_zero:
        return own
    integral = _log_mass_beyond(law, _like(x, own), 1.0 if upper else -1.0)
    agrees = jnp.abs(jnp.exp(integral) + jnp.expm1(other)) < _ROUNDING
    return jnp.where((own < _FAR_TAIL) & agrees, integral, own)


def tails(law: Any, x: Array) -> Tails:
    """log F and log S. Where one is tiny, the log of the other keeps its digits too."""
    lower, upper = log_tail(law, x, False), log_tail(law, x, True)
    smaller = jnp.minimum(lower, upper)
    rest = jnp.log1p(-jnp.exp(jnp.minimum(smaller, _FAR_TAIL)))
    return jnp.where(upper < _FAR_TAIL, rest, lower), jnp.where(lower < _FAR_TAIL, rest, upper)


def _log_mass_beyond(law: Any, x: Array, side: float) -> Array:
    """The log of a far tail, from the density. On the scale of `to_line` that falls almost exponentially there."""

    def log_heights(law: Any, y: Array, steps: Array) -> Array:
        places = y + side * steps
        return law.log_density(from_line(places, law.support)) + log_stretch(places, law.support)

    y = to_line(x, law.support)
    shape = (-1,) + (1,) * y.ndim
    here, further = log_heights(*frozen((law, y)), np.array([0.0, _SMALL_STEP]).reshape(shape))
    decay = jnp.where(here > further, jnp.maximum((here - further) / _SMALL_STEP, _LEAST_DECAY), 1.0)
    heights = log_heights(law, y, _LAGUERRE_NODES.reshape(shape) / decay) - here
    weights = (_LAGUERRE_WEIGHTS * np.exp(_LAGUERRE_NODES)).reshape(shape)
    return here + jnp.log(jnp.sum(weights * jnp.exp(jnp.where(heights > LOG_ZERO, heights, LOG_ZERO)), axis=0) / decay)
