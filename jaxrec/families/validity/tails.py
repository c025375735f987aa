"""Checks of a typed cdf, survival function or baseline, on a dense table of its quantiles."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxrec.errors import Problem
from jaxrec.families import guards, typed, typed_logs
from jaxrec.families.support import from_line, log_stretch, resolved_range
from jaxrec.families.table import Table
from jaxrec.families.traits import Ends, Traits
from jaxrec.families.validity.common import CONTINUOUS, JUMP, RANGES, SUPPORT, TOLERANCE, range_of, tail_name
from jaxrec.numerics.arrays import Array, has_nan
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.special import LARGEST_LOG, Tails

_DENSE = np.sinh(np.linspace(-1, 1, 101) * np.arcsinh(3.5)), 5e-4
"""The scores and the tolerance of a table that is dense enough to show a jump of 2%, from a probability of 1e-4 on."""
_INNER = 19
"""In that table, the place of a probability of about 0.05."""
_OUTWARD = np.array([0.1, 0.5, 1, 2, 4, 8])
"""The points tried beyond the table, in steps as long as that from `_INNER` to its edge."""


def has_two_densities(law: Any) -> bool:
    """Whether the user typed a density, and also a tail that implies another."""
    return "density" in typed.formulas_of(law) and typed.has_tail(law)


def implied_log_density(law: Any, x: Array) -> Array:
    """The log of the slope of the cdf, whatever was written for the density."""
    if typed.has_tail(law):
        return typed_logs.implied_log_density(law, x)
    if Traits(law).has_density_alone:
        return law.log_density(x)
    if not hasattr(law, "log_baseline"):
        return typed_logs.log_derivative(law.log_lower_tail, x, False)
    slope = typed_logs.log_derivative(law.log_baseline, x, not Traits(law).natural_tail)
    return law.log_rate + slope + Traits(law).both_tails(x)[Traits(law).natural_tail]


class Survey(NamedTuple):
    """The values of a law's functions at each point of a dense table of its quantiles."""

    x: Array
    cdf: Array
    sf: Array
    gaps: Array
    is_at_end: Array
    density: Array
    slope: Array
    """The slope of the cdf, which is the density that a typed tail implies."""
    stretch: Array
    outside: Tails
    """The tails at points below the least quantile, and in a second row above the greatest. See `_outside`."""


def _outside(x: Array, places: Array, ends: Ends) -> Array:
    """For each side of a table, points beyond it: three near ones, five farther, and two next to the end itself."""
    edges, sides = np.array([[0], [-1]]), np.array([[-1.0], [1.0]])
    by_span = x[edges] + sides * (x[-1] - x[0]) * np.array([0.1, 1.0])
    steps = jnp.clip((places[edges] - places[np.array([[_INNER], [-1 - _INNER]])]) * _OUTWARD, -30, 30)
    by_place = from_line(jnp.clip(places[edges] + steps, -LARGEST_LOG, LARGEST_LOG), ends)
    end, nearest = (jnp.array(pair)[:, None] for pair in (ends, resolved_range(ends)))
    by_end = jnp.where(jnp.isfinite(end), end + (nearest - end) * np.array([1e3, 1.0]), end)
    return jnp.hstack([by_span[:, :1], by_place, by_span[:, 1:], by_end])


@compiled_lightly
def survey(law: Any) -> Survey:
    table, ends = Table.of(law, *_DENSE), law.support
    x, places, (least, greatest) = table.values, table.places, resolved_range(ends)
    tails = guards.log_tails(law, jnp.append(x, _outside(x, places, ends)), rounded=True)
    (cdf, sf), (below, above) = (jnp.exp(one[: len(x)]) for one in tails), (one[len(x) :] for one in tails)
    slope = jnp.exp(implied_log_density(law, x))
    height = jnp.exp(law.log_density(x)) if has_two_densities(law) else slope
    is_at_end = (jnp.abs(places) > 690) | (x <= least) | (x >= greatest)
    stretch, outside = jnp.exp(log_stretch(places, ends)), (below.reshape(2, -1), above.reshape(2, -1))
    return Survey(x, cdf, sf, table.gaps, is_at_end, height, slope, stretch, outside)


def no_probability(law: Any, x: float) -> Problem:
    cause = f"The {tail_name(law)} of {law!r} gives no probability between 0 and 1 at x = {x:.6g}"
    return Problem.of(
        f"{cause}, inside its support {range_of(law)}.",
        "check the formula for a slip or an overflow",
        SUPPORT,
        RANGES,
    )


def tail_problems(law: Any, found: Survey) -> Iterator[Problem]:
    x, formulas, name = found.x, typed.formulas_of(law), tail_name(law)
    subject = f"The {name} of {law!r}"
    if has_nan(x) or np.mean(found.is_at_end) > 0.9:
        cause = f"{subject} does not give a probability that rises from 0 to 1 over {range_of(law)}."
        yield Problem.of(cause, "check the formula's signs and brackets", SUPPORT)
    if np.any(is_apart := np.abs((total := found.cdf + found.sf) - 1) > TOLERANCE):
        place = _most_central(is_apart, found)
        cause = f"The two tails of {law!r} disagree: at x = {x[place]:.6g} they add up to {total[place]:.7g}."
        yield Problem.of(
            f"{cause} So one of them is mistyped, or the distribution is discrete.", "Write only one of them."
        )
    # A law that is steep enough moves by a visible share from one float to the next.
    jumps = np.where(found.is_at_end, 0.0, found.gaps - 1e-6 * np.nan_to_num(found.slope * found.stretch, posinf=1e300))
    if jumps.max() > JUMP:
        place = int(np.argmax(jumps))
        cause = f"{subject} jumps by {found.gaps[place]:.3g} at x = {x[place]:.6g}"
        yield Problem.of(f"{cause}, so the distribution is discrete there, or its formula breaks off.", CONTINUOUS)
    # Mass that floats cannot resolve from a finite end is no jump: the tail is then still falling next to that end.
    for side, own in enumerate(np.exp([found.outside[0][0], found.outside[1][1]])):
        if not (own[-1] > TOLERANCE and own[-2] < own[-1] * (1 + 1e-4) and own[-1] < 2 * np.min(own[own > 0])):
            continue
        cause = f"{subject} gives P(X ≤ x) = {abs(side - own[-1]):.7g} at an end of its support {range_of(law)}."
        cause += " A continuous distribution has 0 or 1 there, and a jump makes it discrete."
        yield Problem.of(cause, "check the formula for a slip", SUPPORT)
    with np.errstate(all="ignore"):
        misfit = np.where(found.is_at_end, 0.0, np.nan_to_num(np.abs(np.log(found.density / found.slope))))
    if np.any(is_apart := misfit > tolerances(found)):
        place = _most_central(is_apart, found)
        yield Problem.of(
            f"The density and the tail of {law!r} disagree: at x = {x[place]:.6g} its {formulas['density']} gives a "
            f"density of {found.density[place]:.7g}, and its {name} a slope of {found.slope[place]:.7g}. "
            "So one of them is mistyped, or the distribution is discrete.",
            "Write only one of them, since the other follows.",
            CONTINUOUS,
        )


def _most_central(is_faulty: np.ndarray, found: Survey) -> int:
    return int(np.argmin(np.where(is_faulty, np.abs(found.cdf - 0.5), 1.0)))


def tolerances(found: Survey) -> np.ndarray:
    """The share by which formulas may differ at each x. In a steep law, the rounding of x itself moves them."""
    with np.errstate(all="ignore"):
        return TOLERANCE + 1e-14 * np.abs(found.x) * found.slope / np.minimum(found.cdf, found.sf)


def support_problem(law: Any, found: Survey) -> Problem | None:
    """The problem to report if a formula stops being a distribution function inside its support; otherwise None.

    Beyond its quantiles, a formula whose support was left out is no probability, or turns back.
    """
    if has_nan(found.x) or np.mean(found.is_at_end) > 0.9:
        return None
    lower, upper = (one[:, :-2] for one in found.outside)
    turns_back = np.array([lower[0], upper[1]]) > np.log(np.array([[found.cdf[0]], [found.sf[-1]]]) + TOLERANCE)
    # Far out, a formula that is right may overflow.
    is_undefined = np.isnan(np.asarray(lower + upper)) & (np.arange(lower.shape[1]) < 3)
    fit_below, fit_above = ~np.any(turns_back | is_undefined | (np.fmax(lower, upper) > TOLERANCE), axis=1)
    if fit_below and fit_above:
        return None
    edge = found.x[-1] if fit_below else found.x[0]
    edge = round(edge, 2 - int(np.floor(np.log10(np.median(np.abs(found.x)) or 1.0))))
    cause = f"The {tail_name(law)} of {law!r} stops being a distribution function near x = {edge + 0:g}"
    cause += (
        f", inside its support {range_of(law)}. Beyond that, the probability is not between 0 and 1, or turns back."
    )
    return Problem.of(cause, SUPPORT, "check its constants", RANGES)
