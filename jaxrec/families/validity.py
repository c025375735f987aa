"""Checks that a user's formulas describe one continuous law, with advice on what to write if they do not."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError, Problem
from jaxrec.families import density, guards, typed, typed_logs
from jaxrec.families.relation import at_centre
from jaxrec.families.support import Ends, from_line, log_stretch, middle_of, resolved_range
from jaxrec.families.table import Table
from jaxrec.numerics.arrays import Array, frozen, is_concrete
from jaxrec.numerics.compilation import compiled_lightly, is_untraced
from jaxrec.numerics.special import LARGEST_LOG, Tails

TOLERANCE = 1e-6
"""How far two formulas may be apart, as a share of their value, and how far a probability may pass 0 or 1."""

_JUMP = 2e-3
"""The least step in a cdf, or error in a total probability, that is taken as a sign of a discrete law."""
_DENSE = np.sinh(np.linspace(-1, 1, 101) * np.arcsinh(3.5)), 5e-4
"""The scores and the tolerance of a table that is dense enough to show a jump of 2%, from a probability of 1e-4 on."""
_INNER, _COMPARED = 19, np.array([35, 65, 50, 19, 81, 0, 100])
"""In that table, the place of a probability of about 0.05; and the places at which a user's formulas are compared."""
_OUTWARD = np.array([0.1, 0.5, 1, 2, 4, 8])
"""The points tried beyond the table, in steps as long as that from `_INNER` to its edge."""
_WIDE = np.sinh(np.linspace(-1, 1, 21) * np.arcsinh(5.5)), 0.05
"""A rough table that reaches probabilities of 1e-9."""
_QUARTILES = np.sinh(np.linspace(-1, 1, 9)), 0.05
_WHOLE_NUMBERS = np.arange(0.0, 2000.0)
_SUPPORT = "give the class its support, such as support = (0, jnp.inf), if that range is wrong"
_CONTINUOUS = "Use a continuous distribution: with ties, R would be neither P(X > Y) nor P(X ≥ Y)."
_TAILS = "write its cdf or sf instead, which needs no integral"
_RANGES = "give its parameters the ranges in which it holds, as in rec.parameter(low=-1, high=1)"


def _parts(law: Any) -> list[Any]:
    parts = (part for _, part in at_centre(law).mixture_parts)
    return [part for part in parts if typed.formulas_of(part) or typed.restated_in(part)]


def _has_two_densities(law: Any) -> bool:
    """Whether the user typed a density, and also a tail that implies another."""
    return "density" in typed.formulas_of(law) and typed.has_tail(law)


def needs_checking(law: Any) -> bool:
    """Whether a fit could succeed although the user's formulas describe no distribution."""
    return any(map(typed.formulas_of, _parts(law)))


def larger_log_tail(law: Any, x: Array) -> Array:
    """The larger log tail of a user's formula at each x, or 0. It passes 0 if either tail is no probability.

    It takes one evaluation of the formula, and so suits every fit.
    """
    found: Array = np.zeros(jnp.shape(x))
    for part in filter(typed.has_tail_or_baseline, _parts(law := frozen(law))):
        found = jnp.maximum(found, jnp.maximum(*guards.log_tails(part, frozen(x), rounded=True)))
    # A search that has run off is no fault of the formula's.
    return jnp.where(jnp.isfinite(sum(jax.tree.leaves(law))), found, 0.0)


def is_consistent(law: Any, extremes: Ends | None) -> Array:
    """Whether a user's density integrates to 1, or agrees with the tail beside it, as far as every fit can check.

    That is tried between the `extremes` of the data, or else near the quartiles.
    """
    checks: list[Array] = [np.True_]
    shares = np.array([0.25, 0.5, 0.75])
    for part in _parts(frozen(law)):
        if not (part.has_density_alone or _has_two_densities(part) or "slope" in typed.formulas_of(part)):
            continue
        if extremes and law.mixture_parts[0][1] is law:
            x = frozen(extremes[0] + shares * (extremes[1] - extremes[0]))
        else:
            x = Table.of(part, *_QUARTILES).at_log_odds(np.log(shares / (1 - shares)))
        if part.has_density_alone:
            found = density.survey(part, x)
            checks.append(~jnp.any(found.is_off | found.is_rough))
        else:
            # Far out, a tail that is found by subtraction has too few digits for its slope to be judged.
            is_clear = jnp.minimum(*guards.rounded_tails(part, x)) > np.log(TOLERANCE)
            misfit = jnp.abs(part.log_density(x) - _implied_log_density(part, x))
            checks.append(~jnp.any(is_clear & (misfit > TOLERANCE)))
    return jnp.all(jnp.array(checks))


def _implied_log_density(law: Any, x: Array) -> Array:
    """The log of the slope of the cdf, whatever was written for the density."""
    if typed.has_tail(law):
        return typed_logs.implied_log_density(law, x)
    if law.has_density_alone:
        return law.log_density(x)
    if not hasattr(law, "log_baseline"):
        return typed_logs.log_derivative(law.log_lower_tail, x, False)
    slope = typed_logs.log_derivative(law.log_baseline, x, not law.natural_tail)
    return law.log_rate + slope + law.both_tails(x)[law.natural_tail]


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
def _survey(law: Any) -> _Survey:
    table, ends = Table.of(law, *_DENSE), law.support
    x, places, (least, greatest) = table.values, table.places, resolved_range(ends)
    tails = guards.log_tails(law, jnp.append(x, _outside(x, places, ends)), rounded=True)
    (cdf, sf), (below, above) = (jnp.exp(one[: len(x)]) for one in tails), (one[len(x) :] for one in tails)
    slope = jnp.exp(_implied_log_density(law, x))
    height = jnp.exp(law.log_density(x)) if _has_two_densities(law) else slope
    is_at_end = (jnp.abs(places) > 690) | (x <= least) | (x >= greatest)
    stretch, outside = jnp.exp(log_stretch(places, ends)), (below.reshape(2, -1), above.reshape(2, -1))
    return _Survey(x, cdf, sf, table.gaps, is_at_end, height, slope, stretch, outside)


@compiled_lightly
def _integrals(law: Any) -> tuple[Array, density.Survey, Array]:
    """Rough quantiles, the density's integrals from them, and its values at 0, 1, 2 and so on."""
    table, ends = Table.of(law, *_WIDE), law.support
    # On the whole line, a table cannot close in on a law of a tiny scale. Such a law lies around 0.
    x = jnp.where(table.is_reached, table.values, from_line(jnp.zeros(()), ends))
    counts = (ends[0] <= _WHOLE_NUMBERS) & (ends[1] >= _WHOLE_NUMBERS)
    masses = jnp.exp(law.log_density(jnp.where(counts, _WHOLE_NUMBERS, from_line(jnp.zeros(()), ends))))
    return x, density.survey(law, x), jnp.where(counts, masses, 0.0)


def _with_small_values(law: Any) -> Any:
    declared = law.declared_parameters()
    return law.with_values({name: middle_of(declared[name])[()] for name in law.parameters})


def _range_of(law: Any) -> str:
    return f"({law.support[0]:g}, {law.support[1]:g})"


def _density_problems(law: Any) -> Iterator[Problem]:
    x, found, masses = _integrals(law)
    middle = len(x) // 2
    # A wide discrete law, such as a Poisson of mean 20, also integrates to 1. A narrow one of its family does not.
    for own, (areas, heights) in ((law, (found, masses)), (narrow := _with_small_values(law), _integrals(narrow)[1:])):
        area = areas.total[middle]
        is_whole = np.any((heights > 0) & (heights < 1)) and any(
            abs(np.nansum(heights[first:]) - 1) < 1e-9 for first in (0, 1)
        )
        if is_whole and abs(area - 1) > _JUMP:
            cause = f"The density of {own!r} adds up to 1 over the whole numbers, but integrates to {area:.4g}"
            yield Problem.of(f"{cause}, so the distribution is discrete.", _CONTINUOUS)
    is_central = np.abs(_WIDE[0]) < 1.5
    if np.any(is_off := found.is_off & is_central):
        total = found.total[np.argmin(np.where(is_off, np.abs(_WIDE[0]), np.inf))]
        yield Problem.of(
            f"The density of {law!r} integrates to {total:.7g} over {_range_of(law)}, not to 1.",
            f"include its constant, with all its digits, in {typed.formulas_of(law)['density']}",
            _SUPPORT,
            f"{_TAILS}, if it has jumps or separate peaks, which defeat the integral",
        )
    if np.any(found.is_rough):
        yield _roughness(law, x[np.argmin(np.where(found.is_rough, np.abs(_WIDE[0]), np.inf))])


def _roughness(law: Any, x: float) -> Problem:
    return Problem.of(
        f"The density of {law!r} cannot be integrated to six digits from x = {x:.6g}. That happens at a jump, a "
        "corner, a cliff, a deep valley between peaks, or a pole that floating-point numbers cannot follow.",
        _TAILS,
        "use rec.Mixture for two peaks",
        _SUPPORT,
    )


def _no_probability(law: Any, x: float) -> Problem:
    cause = f"The {_tail_name(law)} of {law!r} gives no probability between 0 and 1 at x = {x:.6g}"
    return Problem.of(
        f"{cause}, inside its support {_range_of(law)}.",
        "check the formula for a slip or an overflow",
        _SUPPORT,
        _RANGES,
    )


def _tail_name(law: Any) -> str:
    formulas = typed.formulas_of(law)
    return next((formulas[what] for what in ("lower", "upper", "baseline") if what in formulas), "cdf")


def _tail_problems(law: Any, found: _Survey) -> Iterator[Problem]:
    x, formulas, name = found.x, typed.formulas_of(law), _tail_name(law)
    subject = f"The {name} of {law!r}"
    if np.any(np.isnan(x)) or np.mean(found.is_at_end) > 0.9:
        cause = f"{subject} does not give a probability that rises from 0 to 1 over {_range_of(law)}."
        yield Problem.of(cause, "check the formula's signs and brackets", _SUPPORT)
    if np.any(is_apart := np.abs((total := found.cdf + found.sf) - 1) > TOLERANCE):
        place = _most_central(is_apart, found)
        cause = f"The two tails of {law!r} disagree: at x = {x[place]:.6g} they add up to {total[place]:.7g}."
        yield Problem.of(
            f"{cause} So one of them is mistyped, or the distribution is discrete.", "Write only one of them."
        )
    # A law that is steep enough moves by a visible share from one float to the next.
    jumps = np.where(found.is_at_end, 0.0, found.gaps - 1e-6 * np.nan_to_num(found.slope * found.stretch, posinf=1e300))
    if jumps.max() > _JUMP:
        place = int(np.argmax(jumps))
        cause = f"{subject} jumps by {found.gaps[place]:.3g} at x = {x[place]:.6g}"
        yield Problem.of(f"{cause}, so the distribution is discrete there, or its formula breaks off.", _CONTINUOUS)
    # Mass that floats cannot resolve from a finite end is no jump: the tail is then still falling next to that end.
    for side, own in enumerate(np.exp([found.outside[0][0], found.outside[1][1]])):
        if not (own[-1] > TOLERANCE and own[-2] < own[-1] * (1 + 1e-4) and own[-1] < 2 * np.min(own[own > 0])):
            continue
        cause = f"{subject} gives P(X ≤ x) = {abs(side - own[-1]):.7g} at an end of its support {_range_of(law)}."
        cause += " A continuous distribution has 0 or 1 there, and a jump makes it discrete."
        yield Problem.of(cause, "check the formula for a slip", _SUPPORT)
    with np.errstate(all="ignore"):
        misfit = np.where(found.is_at_end, 0.0, np.nan_to_num(np.abs(np.log(found.density / found.slope))))
    if np.any(is_apart := misfit > _tolerances(found)):
        place = _most_central(is_apart, found)
        yield Problem.of(
            f"The density and the tail of {law!r} disagree: at x = {x[place]:.6g} its {formulas['density']} gives a "
            f"density of {found.density[place]:.7g}, and its {name} a slope of {found.slope[place]:.7g}. "
            "So one of them is mistyped, or the distribution is discrete.",
            "Write only one of them, since the other follows.",
            _CONTINUOUS,
        )


def _most_central(is_faulty: Array, found: _Survey) -> int:
    return int(np.argmin(np.where(is_faulty, np.abs(found.cdf - 0.5), 1.0)))


def _tolerances(found: _Survey) -> Array:
    """The share by which formulas may differ at each x. In a steep law, the rounding of x itself moves them."""
    with np.errstate(all="ignore"):
        return TOLERANCE + 1e-14 * np.abs(found.x) * found.slope / np.minimum(found.cdf, found.sf)


def _restatements(law: Any, found: _Survey) -> Iterator[tuple[str, Array, Array, Array, tuple[bool, ...]]]:
    """What each of a class's further methods should give, by its first formula.

    Each has its name, its argument, its value, the size of a change of 100% in the law, and any other argument.
    """
    x, cdf, sf, height = (one[_COMPARED] for one in (found.x, found.cdf, found.sf, found.slope))
    lower, upper, ones, width = np.log(cdf), np.log(sf), np.ones(len(x)), np.minimum(cdf, sf) / height
    logs = {
        ("cdf", "logcdf", "log_lower_tail"): lower,
        ("sf", "logsf", "log_upper_tail"): upper,
        ("pdf", "logpdf", "log_density"): np.log(height),
        ("hazard", "log_hazard"): np.log(height) - upper,
    }
    inverses: list[tuple[str, Array, tuple[bool, ...]]]
    inverses = [("ppf", cdf, ()), ("isf", sf, ()), ("at_log_odds", lower - upper, ())]
    inverses += [("tail_quantile", lower, (False,)), ("tail_quantile", upper, (True,))]
    if hasattr(law, "log_baseline"):
        own = upper if law.natural_tail else lower
        logs["baseline", "log_baseline"] = baseline = np.log(-own) - law.log_rate
        logs["log_slope",] = np.log(height) - own - law.log_rate
        inverses.append(("inverse_baseline", baseline, ()))
    for names, log in logs.items():
        yield from (
            (name, x, log, ones, ()) if "log" in name else (name, x, np.exp(log), np.exp(log), ()) for name in names
        )
    yield from ((name, argument, x, width, more) for name, argument, more in inverses)


_hook_at = compiled_lightly(typed.as_typed)


def _restated_problems(law: Any, found: _Survey) -> Iterator[Problem]:
    """A problem for each further method, such as a `ppf` beside a `cdf`, that disagrees with the first formula."""
    if not (names := typed.restated_in(law)):
        return
    with np.errstate(all="ignore"):
        restatements = [one for one in _restatements(law, found) if one[0] in names]
    for name, arguments, implied, size, more in restatements:
        if name in typed.PUBLIC:
            # jaxrec itself never runs these in a program, so they may be written with SciPy, or for one number.
            own = np.ravel([typed.as_typed(law, name, np.asarray(one)) for one in arguments])
        else:
            own = np.broadcast_to(_hook_at(law, name, arguments, *more), arguments.shape)
        is_known = np.isfinite(implied) & (size > 0) & ~found.is_at_end[_COMPARED]
        with np.errstate(all="ignore"):
            is_apart = is_known & ~(np.abs(own - implied) <= size * _tolerances(found)[_COMPARED])
        for place in np.flatnonzero(is_apart):
            call = ", ".join([f"{arguments[place]:.6g}", *map(str, more)])
            yield Problem.of(
                f"The formulas of {law!r} disagree: its {name}({call}) gives {own[place]:.7g}, where the others imply "
                f"{implied[place]:.7g}. So one of them is mistyped, or the distribution is discrete.",
                f"Correct it, or leave {name} out, since it follows from the others."
                if typed.is_typed(type(law), name)
                else f"Write {name} too, or subclass rec.Family, since the built-in one knows nothing of your formula.",
            )


def _support_problem(law: Any, found: _Survey) -> Problem | None:
    """The problem to report if a formula stops being a distribution function inside its support; otherwise None.

    Beyond its quantiles, a formula whose support was left out is no probability, or turns back.
    """
    if np.any(np.isnan(found.x)) or np.mean(found.is_at_end) > 0.9:
        return None
    lower, upper = (one[:, :-2] for one in found.outside)
    turns_back = np.array([lower[0], upper[1]]) > np.log(np.array([[found.cdf[0]], [found.sf[-1]]]) + TOLERANCE)
    # Far out, a formula that is right may overflow.
    is_undefined = np.isnan(lower + upper) & (np.arange(lower.shape[1]) < 3)
    fit_below, fit_above = ~np.any(turns_back | is_undefined | (np.fmax(lower, upper) > TOLERANCE), axis=1)
    if fit_below and fit_above:
        return None
    edge = found.x[-1] if fit_below else found.x[0]
    edge = round(edge, 2 - int(np.floor(np.log10(np.median(np.abs(found.x)) or 1.0))))
    cause = f"The {_tail_name(law)} of {law!r} stops being a distribution function near x = {edge + 0:g}"
    cause += (
        f", inside its support {_range_of(law)}. Beyond that, the probability is not between 0 and 1, or turns back."
    )
    return Problem.of(cause, _SUPPORT, "check its constants", _RANGES)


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
            if typed.restated_in(part):
                _refuse(_restated_problems(part, _survey(part)))
        elif misplaced := _support_problem(part, found := _survey(part)):
            raise DataError(misplaced)
        else:
            _refuse(itertools.chain(_tail_problems(part, found), _restated_problems(part, found)))


def require_probabilities(law: Any, x: Array, log_tail: Array) -> None:
    """In a plain call, refuse a user's formula if what it gave for a log tail at the points x is no probability."""
    if typed.is_being_read() or not (is_concrete(law, x, log_tail) and (parts := _parts(law))):
        return
    is_faulty = ~(np.asarray(log_tail) < TOLERANCE) & ~np.isnan(x) & np.isfinite(sum(jax.tree.leaves(law)))
    if np.any(is_faulty):
        part, at = jax.tree.map(lambda leaf: np.broadcast_to(leaf, is_faulty.shape)[is_faulty][0], (parts[0], x))
        raise DataError((_roughness if part.has_density_alone else _no_probability)(part, at))


def unsound_at_best(families: Iterable[Any]) -> Problem:
    """The problem with a user's formulas that passed at the start of a search, and failed at its end."""
    names = " or ".join(dict.fromkeys(map(repr, filter(needs_checking, families))))
    return Problem.of(
        f"At the parameters that fit these data best, {names} is no distribution: its formula gives a probability "
        "under 0 or over 1 at an observation, or a density that fails its check.",
        _RANGES,
        "check the formula",
    )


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
