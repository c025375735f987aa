"""A law's formulas at points that may lie outside its support."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families import typed, typed_logs
from jaxrec.families.support import contains, from_line
from jaxrec.families.traits import Closed, Traits
from jaxrec.numerics.arrays import Array, is_concrete
from jaxrec.numerics.formulas import explaining_formulas
from jaxrec.numerics.special import LOG_ZERO, Tails

LARGEST_POWER = 100.0
"""The cap on a density's power at an end. A density with this power is as good as zero there."""
SAME_POWER = 1e-6
"""Two powers that differ by less than this are equal, to the accuracy of `power_at_end`."""


def in_support(law: Any, x: Array, closed: Closed | None = None) -> Array:
    """Whether x is a possible value. `closed` takes the place of `closed_ends`."""
    return contains(
        Traits(law).widest_support if Traits(law).unknown_names else law.support, x, closed or Traits(law).closed_ends
    )


def at_any_point(
    law: Any, formula: Callable[[Array], Any], x: Array, below: Any, above: Any, closed: Closed = (False, False)
) -> Any:
    """Evaluate a formula inside the support, and give `below` and `above` beyond it. The derivatives stay finite."""
    low, _ = ends = law.support
    inside = contains(ends, x, closed)
    found = formula(jnp.where(inside, x, from_line(jnp.zeros(()), ends)))
    return jax.tree.map(
        lambda value, under, over: jnp.where(inside, value, jnp.where(x <= low, under, over)), found, below, above
    )


def rounded_tails(law: Any, x: Array) -> Tails:
    """log F and log S as `both_tails` gives them, but with a user's tail left as its formula rounds it.

    That is far cheaper to compile.
    """
    return typed_logs.rounded_tails(law, x) if typed.has_tail(law) else Traits(law).both_tails(x)


def log_tails(law: Any, x: Array, rounded: bool = False) -> Tails:
    """log F and log S, with `LOG_ZERO` for a probability of 0, so that sums and derivatives stay finite."""
    formula = functools.partial(rounded_tails, law) if rounded else Traits(law).both_tails
    return at_any_point(law, formula, x, (LOG_ZERO, 0.0), (0.0, LOG_ZERO))


def log_density(law: Any, x: Array) -> Array:
    """log f at any x, with `LOG_ZERO` outside the support, so that sums and derivatives stay finite."""
    return at_any_point(law, law.log_density, x, LOG_ZERO, LOG_ZERO, Traits(law).closed_ends)


@explaining_formulas()
def as_reported(
    law: Any, formula: Callable[[Array], Any], x: Array, below: Any, above: Any, closed: Closed = (False, False)
) -> Any:
    """A log formula's values as users see them: -inf for a probability of 0, and NaN from a law that is undefined."""
    # A fit with no answer has NaN parameters, and so a support that holds nothing.
    undefined = jnp.isnan(x + sum(jax.tree.leaves(law))) & ~in_support(law, x, closed)
    return jax.tree.map(
        lambda value: jnp.where(undefined, jnp.nan, jnp.where(value == LOG_ZERO, -jnp.inf, value)),
        at_any_point(law, formula, x, below, above, closed),
    )


def log_pdf(law: Any, x: Array) -> Array:
    """The log density as users see it, but -inf at an open end."""
    return as_reported(law, law.log_density, x, -jnp.inf, -jnp.inf, Traits(law).closed_ends)


def log_hazard(law: Any, x: Array) -> Array:
    """The log hazard log f - log S, as users see it: infinite past the end of the support."""
    return as_reported(law, law.log_hazard, x, -jnp.inf, jnp.inf, (Traits(law).closed_ends[0], False))


def power_between(logs: Any, distances: Any) -> Array:
    """The a with which a function goes as distance^(a - 1), from its logs at two distances from an end."""
    vanishes = ~(jnp.minimum(*logs) > LOG_ZERO / 2)
    rise = jnp.where(vanishes, 0.0, logs[0]) - jnp.where(vanishes, 0.0, logs[1])
    return jnp.where(
        vanishes, LARGEST_POWER, jnp.minimum(1 + rise / jnp.log(distances[0] / distances[1]), LARGEST_POWER)
    )


def at_open_end(law: Any, x: Array, ends: Any) -> tuple[Array, Array]:
    """Whether x is the lower end, and whether it is the upper, where the formulas do not reach that end."""
    low, high = (
        (x == end) & (abs(x) < np.inf) & (not closed) for end, closed in zip(ends, Traits(law).closed_ends, strict=True)
    )
    return low, high


def power_at_end(law: Any, formula: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """Where x is an open end of the support: the power of a log formula there, and its value next to the end."""
    is_low, is_high = at_open_end(law, x, law.support)
    end = jax.lax.stop_gradient(jnp.where(is_low | is_high, x, from_line(jnp.zeros(()), law.support)))
    # Next to 0, floats come far closer than they do to any other end.
    steps = jnp.where(end == 0, 1e-30, 1e-10 * jnp.abs(end)), jnp.where(end == 0, 1e-60, 1e-13 * jnp.abs(end))
    points = [end + jnp.where(is_high, -step, step) for step in steps]
    logs = [formula(point) for point in points]
    return power_between(logs, [point - end for point in points]), logs[1]


def with_limits(law: Any, formula: Callable[[Array], Array], x: Array, found: Array) -> Array:
    """A log density's or log hazard's values `found` at x, with its limit at an open end of the support."""
    is_end = jnp.logical_or(*at_open_end(law, x, law.support))
    if is_concrete(is_end) and not np.any(is_end):
        return found
    power, nearby = power_at_end(law, formula, x)
    limit = jnp.where(jnp.abs(power - 1) < SAME_POWER, nearby, jnp.where(power < 1, jnp.inf, -jnp.inf))
    return jnp.where(is_end & (found == -jnp.inf), limit, found)
