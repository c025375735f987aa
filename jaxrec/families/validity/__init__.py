"""Checks that a user's formulas describe one continuous law, with advice on what to write if they do not."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxrec.errors import DataError, Problem
from jaxrec.families import density, guards, typed
from jaxrec.families.relation import at_centre
from jaxrec.families.table import Table
from jaxrec.families.traits import Ends, Traits, plain_parts
from jaxrec.families.validity.common import RANGES, TOLERANCE
from jaxrec.families.validity.densities import density_problems, roughness
from jaxrec.families.validity.restatements import restated_problems
from jaxrec.families.validity.tails import (
    has_two_densities,
    implied_log_density,
    no_probability,
    support_problem,
    survey,
    tail_problems,
)
from jaxrec.numerics.arrays import Array, as_array, frozen, is_concrete
from jaxrec.numerics.compilation import compiled_lightly, is_untraced
from jaxrec.numerics.staleness import Probe, Readings

_QUARTILES = np.sinh(np.linspace(-1, 1, 9)), 0.05


def _parts(law: Any) -> list[Any]:
    return [part for part in plain_parts(at_centre(law)) if typed.formulas_of(part) or typed.restated_in(part)]


def needs_checking(law: Any) -> bool:
    """Whether a fit could succeed although the user's formulas describe no distribution."""
    return any(map(typed.formulas_of, _parts(law)))


def larger_log_tail(law: Any, x: Array) -> Array:
    """The larger log tail of a user's formula at each x, or 0. It passes 0 if either tail is no probability.

    It takes one evaluation of the formula, and so suits every fit.
    """
    found: Array = as_array(np.zeros(jnp.shape(x)))
    for part in filter(typed.has_tail_or_baseline, _parts(law := frozen(law))):
        found = jnp.maximum(found, jnp.maximum(*guards.log_tails(part, frozen(x), rounded=True)))
    # A search that has run off is no fault of the formula's.
    return jnp.where(jnp.isfinite(sum(jax.tree.leaves(law))), found, 0.0)


def is_consistent(law: Any, extremes: Ends | None) -> Array:
    """Whether a user's density integrates to 1, or agrees with the tail beside it, as far as every fit can check.

    That is tried between the `extremes` of the data, or else near the quartiles.
    """
    checks: list[ArrayLike] = [np.True_]
    shares = np.array([0.25, 0.5, 0.75])
    for part in _parts(frozen(law)):
        if not (Traits(part).has_density_alone or has_two_densities(part) or "slope" in typed.formulas_of(part)):
            continue
        if extremes and plain_parts(law)[0] is law:
            x = frozen(as_array(extremes[0] + shares * (extremes[1] - extremes[0])))
        else:
            x = Table.of(part, *_QUARTILES).at_log_odds(as_array(np.log(shares / (1 - shares))))
        if Traits(part).has_density_alone:
            found = density.survey(part, x)
            checks.append(~jnp.any(found.is_off | found.is_rough))
        else:
            # Far out, a tail that is found by subtraction has too few digits for its slope to be judged.
            is_clear = jnp.minimum(*guards.rounded_tails(part, x)) > np.log(TOLERANCE)
            misfit = jnp.abs(part.log_density(x) - implied_log_density(part, x))
            checks.append(~jnp.any(is_clear & (misfit > TOLERANCE)))
    return jnp.all(jnp.array(checks))


def _first_members(law: Any) -> Iterator[Any]:
    """Each user-defined component of a law, with the first value of any array parameter; none under a trace."""
    if is_untraced() and is_concrete(law) and not any(np.any(np.isnan(leaf)) for leaf in jax.tree.leaves(law)):
        for part in _parts(law):
            if all(np.size(leaf) for leaf in jax.tree.leaves(part)):
                yield jax.tree.map(lambda leaf: np.ravel(leaf)[0] if np.ndim(leaf) else leaf, part)


def _formulas_at(law: Any) -> Any:
    return law.support, [typed.as_typed(law, name, jnp.ones(())) for name in typed.formulas_of(law).values()]


def probes_of(family: Any) -> list[Probe]:
    """What shows whether a user's formulas still compute what they did."""
    laws = (
        Traits(part).with_values(dict.fromkeys(Traits(part).unknown_names, 1.0))
        for part in map(at_centre, _parts(family))
    )
    return [Probe.of(_formulas_at, law, as_numbers=True) for law in laws]


def require_continuous(law: Any) -> None:
    """In a plain call, refuse a user's formulas unless they describe one continuous law."""
    if typed.is_being_read():
        return
    Readings.of(probes_of(law))
    for part in _first_members(law):
        if Traits(part).has_density_alone:
            _refuse(density_problems(part))
            if typed.restated_in(part):
                _refuse(restated_problems(part, survey(part)))
        elif misplaced := support_problem(part, found := survey(part)):
            raise DataError(misplaced)
        else:
            _refuse(itertools.chain(tail_problems(part, found), restated_problems(part, found)))


def require_probabilities(law: Any, x: Array, log_tail: Array) -> None:
    """In a plain call, refuse a user's formula if what it gave for a log tail at the points x is no probability."""
    if typed.is_being_read() or not (is_concrete(law, x, log_tail) and (parts := _parts(law))):
        return
    is_faulty = ~(np.asarray(log_tail) < TOLERANCE) & ~np.isnan(np.asarray(x)) & np.isfinite(sum(jax.tree.leaves(law)))
    if np.any(is_faulty):
        part, at = jax.tree.map(lambda leaf: np.broadcast_to(leaf, is_faulty.shape)[is_faulty][0], (parts[0], x))
        raise DataError((roughness if Traits(part).has_density_alone else no_probability)(part, at))


def unsound_at_best(families: Iterable[Any]) -> Problem:
    """The problem with a user's formulas that passed at the start of a search, and failed at its end."""
    names = " or ".join(dict.fromkeys(map(repr, filter(needs_checking, families))))
    return Problem.of(
        f"At the parameters that fit these data best, {names} is no distribution: its formula gives a probability "
        "under 0 or over 1 at an observation, or a density that fails its check.",
        RANGES,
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
    law = Traits(family).with_values({name: np.float64(1) for name in Traits(family).unknown_names})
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
