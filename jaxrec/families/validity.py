"""Checks that a user's formulas describe one continuous law, with advice on what to write if they do not."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError, Problem, warn
from jaxrec.families import density, guards, typed, typed_logs
from jaxrec.families.relation import at_centre
from jaxrec.families.support import from_line, log_stretch, middle_of, resolved_range
from jaxrec.families.table import Table
from jaxrec.numerics.arrays import Array, frozen, is_concrete
from jaxrec.numerics.compilation import compiled_lightly, is_untraced

TOLERANCE = 2e-3
"""How far a total probability may be from 1, or a density from its tail's slope.

A density with a kink integrates to only four digits.
"""

_DENSE = np.sinh(np.linspace(-1, 1, 101) * np.arcsinh(3.5)), 5e-4
"""The scores and the tolerance of a table that is dense enough to show a jump of 2%, from a probability of 1e-4 on."""
_QUARTILES = np.sinh(np.linspace(-1, 1, 9)), 0.05
_WHOLE_NUMBERS = np.arange(0.0, 2000.0)
_SUPPORT = "give the class its support, such as support = (0, jnp.inf), if that range is wrong"
_CONTINUOUS = "Use a continuous distribution: with ties, R would be neither P(X > Y) nor P(X ≥ Y)."


def _parts(law: Any) -> list[Any]:
    return [part for _, part in at_centre(law).mixture_parts if typed.formulas_of(part)]


def _has_two_densities(law: Any) -> bool:
    """Whether the user typed a density, and also a tail that implies another."""
    return "density" in typed.formulas_of(law) and typed.has_tail(law)


def needs_checking(law: Any) -> bool:
    """Whether a fit could succeed although the user's formulas describe no distribution.

    A formula that is wrong in any other way makes the fit fail.
    """
    return any(part.has_density_alone or _has_two_densities(part) for part in _parts(law))


def is_sound(law: Any, x: Array | None) -> Array:
    """Whether a user's formulas pass the checks that are quick enough for every fit in a batch.

    They are made at `x`, or else near the median.
    """
    checks: list[Array] = [np.True_]
    is_in_bulk = x is not None and law.mixture_parts[0][1] is law
    for part in filter(needs_checking, _parts(frozen(law))):
        at = frozen(x) if is_in_bulk else Table.of(part, *_QUARTILES).at_log_odds(0.0)
        if part.has_density_alone:
            checks.append(jnp.abs(density.total_mass(part, at) - 1) < TOLERANCE)
        else:
            checks.append(~(jnp.abs(part.log_density(at) - typed_logs.implied_log_density(part, at)) > TOLERANCE))
    return jnp.all(jnp.array(checks))


class _Survey(NamedTuple):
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
    outside: Array
    """The cdf at two points below the least quantile, and at two above the greatest."""


@compiled_lightly
def _survey(law: Any) -> _Survey:
    table, ends = Table.of(law, *_DENSE), law.support
    x, places, (least, greatest) = table.values, table.places, resolved_range(ends)
    span = jnp.nanmax(x) - jnp.nanmin(x)
    outside = jnp.array([jnp.nanmin(x), jnp.nanmax(x)])[:, None] + span * np.array([[-0.1, -1.0], [0.1, 1.0]])
    cdf, sf = map(jnp.exp, guards.log_tails(law, jnp.append(x, outside), rounded=True))
    own = law.log_density(x)
    implied = typed_logs.implied_log_density(law, x) if _has_two_densities(law) else own
    is_at_end = (jnp.abs(places) > 690) | (x <= least) | (x >= greatest)
    height, slope, stretch = map(jnp.exp, (own, implied, log_stretch(places, ends)))
    return _Survey(x, cdf[: len(x)], sf[: len(x)], table.gaps, is_at_end, height, slope, stretch, cdf[len(x) :])


@compiled_lightly
def _totals(law: Any) -> tuple[Array, Array]:
    """The density's integral, and its values at 0, 1, 2 and so on.

    The integral is the farthest from 1 of three that start from different points.
    """
    totals = density.total_mass(law, Table.of(law, *_QUARTILES).at_log_odds(np.array([-1.0, 0.0, 1.0])))
    ends = law.support
    counts = (ends[0] <= _WHOLE_NUMBERS) & (ends[1] >= _WHOLE_NUMBERS)
    masses = jnp.exp(law.log_density(jnp.where(counts, _WHOLE_NUMBERS, from_line(jnp.zeros(()), ends))))
    return totals[jnp.argmax(jnp.abs(totals - 1))], jnp.where(counts, masses, 0.0)


def _with_small_values(law: Any) -> Any:
    declared = law.declared_parameters()
    return law.with_values({name: middle_of(declared[name])[()] for name in law.parameters})


def _range_of(law: Any) -> str:
    return f"({law.support[0]:g}, {law.support[1]:g})"


def _density_problems(law: Any) -> Iterator[Problem]:
    total, masses = _totals(law)
    # A wide discrete law, such as a Poisson of mean 20, also integrates to 1. A narrow one of its family does not.
    for own, (area, heights) in ((law, (total, masses)), (narrow := _with_small_values(law), _totals(narrow))):
        if abs(area - 1) > TOLERANCE and any(abs(np.nansum(heights[first:]) - 1) < 1e-9 for first in (0, 1)):
            cause = f"The density of {own!r} adds up to 1 over the whole numbers, but integrates to {area:.4g}"
            yield Problem.of(f"{cause}, so the distribution is discrete.", _CONTINUOUS)
    if abs(total - 1) < TOLERANCE:
        return
    cause = f"The density of {law!r} integrates to {total:.4g} over {_range_of(law)}, not to 1."
    yield Problem.of(
        cause,
        f"include its constant in {typed.formulas_of(law)['density']}",
        _SUPPORT,
        "write its cdf too if it has jumps, separate peaks or a steep pole, which defeat the quadrature",
    )


def _tail_problems(law: Any, found: _Survey) -> Iterator[Problem]:
    x, formulas = found.x, typed.formulas_of(law)
    name = next(formulas[what] for what in ("lower", "upper", "baseline") if what in formulas)
    subject = f"The {name} of {law!r}"
    if np.any(np.isnan(x)) or np.mean(found.is_at_end) > 0.9:
        cause = f"{subject} does not give a probability that rises from 0 to 1 over {_range_of(law)}."
        yield Problem.of(cause, "check the formula's signs and brackets", _SUPPORT)
    if abs(excess := (found.cdf + found.sf)[len(x) // 2] - 1) > TOLERANCE:
        cause = f"The two tails of {law!r} disagree: at x = {x[len(x) // 2]:.6g} they add up to {1 + excess:.4g}."
        yield Problem.of(
            f"{cause} So one of them is mistyped, or the distribution is discrete.", "Write only one of them."
        )
    # A law that is steep enough moves by a visible share from one float to the next.
    jumps = np.where(found.is_at_end, 0.0, found.gaps - 1e-6 * np.nan_to_num(found.slope * found.stretch, posinf=1e300))
    if jumps.max() > TOLERANCE:
        place = np.argmax(jumps)
        cause = f"{subject} jumps by {found.gaps[place]:.3g} at x = {x[place]:.6g}"
        yield Problem.of(f"{cause}, so the distribution is discrete there, or its formula breaks off.", _CONTINUOUS)
    # Mass that floats cannot resolve from a finite end is no jump: the density is then large next to that end.
    is_stuck = found.is_at_end & (np.abs(x) < 1e300) & (found.slope * found.stretch < 1e-9) & (found.gaps > TOLERANCE)
    if np.any(is_stuck):
        place = np.argmax(is_stuck)
        cause = f"{subject} gives P(X ≤ x) = {found.cdf[place]:.3g} at an end of its support {_range_of(law)}."
        cause += " A continuous distribution has 0 or 1 there, and a jump makes it discrete."
        yield Problem.of(cause, "check the formula for a slip", _SUPPORT)
    with np.errstate(all="ignore"):
        misfit = np.where(found.is_at_end, 0.0, np.nan_to_num(np.abs(np.log(found.density / found.slope))))
    if misfit.max() > TOLERANCE:
        place = np.argmin(np.where(misfit > TOLERANCE, np.abs(found.cdf - 0.5), 1.0))
        yield Problem.of(
            f"The density and the tail of {law!r} disagree: at x = {x[place]:.6g} its {formulas['density']} gives a "
            f"density of {found.density[place]:.4g}, and its {name} a slope of {found.slope[place]:.4g}. "
            "So one of them is mistyped, or the distribution is discrete.",
            "Write only one of them, since the other follows.",
            _CONTINUOUS,
        )


def _unused_methods(law: Any) -> list[str]:
    kind = type(law)
    return [name for name in ("cdf", "sf", "pdf") if typed.is_typed(kind, name) and not typed.is_taken_over(kind, name)]


def _unused_problems(law: Any, found: _Survey) -> Iterator[Problem]:
    """A problem for each typed `cdf`, `sf` or `pdf` that disagrees with the log hooks or the baseline beside it.

    Such a method is not used, so it must say the same as they do.
    """
    middle = len(found.x) // 2
    x, cdf, height = found.x[middle], found.cdf[middle], found.density[middle]
    for name in _unused_methods(law):
        implied = {"cdf": cdf, "sf": 1 - cdf, "pdf": height}[name]
        if not np.isclose(own := float(np.ravel(typed.as_typed(law, name, np.array([x])))[0]), implied, TOLERANCE, 0):
            yield Problem.of(
                f"The formulas of {law!r} disagree: at x = {x:.6g} its {name} gives {own:.4g}, where the others imply "
                f"{implied:.4g}. So one of them is mistyped, or the distribution is discrete.",
                "Write only one of them, since the others follow.",
            )


def _support_problem(law: Any, found: _Survey) -> Problem | None:
    """The problem to report if a formula stops being a distribution function inside its support; otherwise None.

    Beyond its quantiles, a formula whose support was left out is no probability, or turns back.
    """
    if np.any(np.isnan(found.x)) or np.mean(found.is_at_end) > 0.9:
        return None
    below, above = found.outside.reshape(2, 2)
    fits = (below <= found.cdf.min() + TOLERANCE), (found.cdf.max() - TOLERANCE <= above) & (above <= 1 + TOLERANCE)
    # Far out, a formula that is right may overflow.
    fit_below, fit_above = (
        own[0] and (own[1] or np.isnan(at[1])) for own, at in zip(fits, (below, above), strict=True)
    )
    if fit_below and fit_above:
        return None
    edge = found.x[-1] if fit_below else found.x[0]
    edge = round(edge, 2 - int(np.floor(np.log10(np.median(np.abs(found.x))))))
    cause = f"The formula of {law!r} stops being a distribution function near x = {edge + 0:g}"
    return Problem.of(f"{cause}, inside its support {_range_of(law)}.", _SUPPORT, "check its constants")


def _first_members(law: Any) -> Iterator[Any]:
    """Each user-defined component of a law, with the first value of any array parameter; none under a trace."""
    if is_untraced() and is_concrete(law) and not any(np.any(np.isnan(leaf)) for leaf in jax.tree.leaves(law)):
        for part in _parts(law):
            if all(np.size(leaf) for leaf in jax.tree.leaves(part)):
                yield jax.tree.map(lambda leaf: np.ravel(leaf)[0] if np.ndim(leaf) else leaf, part)


def require_continuous(law: Any) -> None:
    """In a plain call, refuse a user's formulas unless they describe one continuous law."""
    for part in () if typed.is_being_read() else _first_members(law):
        if part.has_density_alone:
            _refuse(_density_problems(part))
            if _unused_methods(part):
                _refuse(_unused_problems(part, _survey(part)))
        elif misplaced := _support_problem(part, found := _survey(part)):
            # A fit needs the formula only at the data, so one in the log hooks works without its support.
            if not typed.uses_logs(part):
                raise DataError(misplaced)
            warn(misplaced)
        else:
            _refuse(itertools.chain(_tail_problems(part, found), _unused_problems(part, found)))


def require_no_column(family: Any) -> None:
    """Refuse a user's formula that reads an array of its own. The data are sorted, so its rows would not match."""
    for part in _parts(family):
        if name := _reads_column(jax.tree.structure(part)):
            raise DataError(
                f"The {name} of {type(part).__name__} gives several values for one x, as if it read a column of data.",
                "Give that column to the data as covariates=, and let a parameter follow it with rec.Formula.",
            )


@functools.lru_cache(256)
def _reads_column(structure: Any) -> str | None:
    family = jax.tree.unflatten(structure, [np.float64(1)] * structure.num_leaves)
    law = family.with_values({name: np.float64(1) for name in family.unknown_names})
    for name in typed.formulas_of(law).values():
        # Any other fault in a formula is explained where it is first run.
        with contextlib.suppress(Exception):
            if jax.eval_shape(functools.partial(typed.as_typed, law, name), np.ones(1)).size > 1:
                return name
    return None


def _refuse(problems: Iterable[Problem]) -> None:
    """Raise the first of the problems, if there is one."""
    for problem in problems:
        raise DataError(problem)


@compiled_lightly
def _lost_digits(law: Any) -> Any:
    return Table.of(law).lost_digits


def lost_tail(law: Any, upper: bool) -> Problem | None:
    """The problem to report if a user's formula runs out of digits in this tail, or None. It needs a plain call."""
    for part in _first_members(law):
        x, error = (pair[int(upper)] for pair in _lost_digits(part))
        if error > 0:
            tail, method = ("upper", "sf") if upper else ("lower", "cdf")
            method = f"log_{tail}_tail" if typed.uses_logs(part) else method
            method = typed.formulas_of(part).get("baseline", method)
            cause = f"The {tail} tail of {part!r} fails from x = {x:.6g} {'up' if upper else 'down'}"
            if np.isclose(x, end := float(part.support[upper]), 1e-9, 1e-290):
                cause += f": {error:.0e} of its mass lies nearer to {end:g} than floating-point numbers can."
                return Problem.of(cause, f"Write the distribution of the log of the distance from {end:g} instead.")
            return Problem.of(
                f"{cause}: its formula rounds there, and is right only to about {error:.0e}.",
                f"Write {method} in a form that gives this tail directly, and not as a difference of larger numbers.",
            )
    return None
