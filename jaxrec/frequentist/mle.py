"""The fit: find a start, climb by Newton's method, and judge where the climb ended.

Thresholds are held at the extreme observation, and conjugate rates are at their best values in closed form. The climb
is over the remaining, outer, unknowns. `boundary.py` has what is needed when it does not end at a regular peak.
"""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.traits import Traits
from jaxrec.frequentist import boundary
from jaxrec.frequentist.solution import MAXIMUM_LIKELIHOOD, Estimator, Outcome, Solution
from jaxrec.likelihood.causes import unseen_causes
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.regularity import may_lack_failures
from jaxrec.likelihood.soundness import has_enough_data, has_formulas_to_check, has_sound_formulas, has_valid_data
from jaxrec.likelihood.start import plain_starts, start_with_height
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array, frozen, namespace, select, when
from jaxrec.numerics.ascent import fixed_point, lbfgs
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.linear import sweep
from jaxrec.numerics.newton import TRAVEL, Ascent, Climber, as_maximum, climb, far_climb
from jaxrec.numerics.passes import Effort, ask_for, present

_INFINITE = 1e50
"""A log-likelihood beyond this, either way, has a term of `LOG_ZERO`, which stands for the log of 0."""
_TRAVEL_PER_RARITY = 20.0
"""How much farther a location may have to go for each factor of e by which units outnumber failures."""
_NO_EFFECT, _COLLINEAR = 1e-12, 1e-14
"""An unknown's effect on the data's positions, or a pivot of the effects' correlations, under these is rounding."""
_INVOLVED = 1e-6
"""An unknown with this share of the greatest variance, or more, moves along the same ridge of equal laws."""


def maximise(model: Model, estimator: Estimator, *, solver: str = "newton", needs_failures: bool = True) -> Solution:
    """Fit the model. Where there is no answer, the outcome says why and the estimates are NaN.

    Unless it `needs_failures`, a population with none has its `lone_unknown` at the limit in which nothing fails.
    """
    has_bound = may_lack_failures(model) and estimator == MAXIMUM_LIKELIHOOD
    solution = _fit(model, estimator, solver, needs_failures or not has_bound)
    outcome = _unless_unidentified(solution)
    poison = namespace(outcome).where(outcome <= Outcome.BOUNDARY.value, 0.0, jnp.nan)
    theta, distributions, value = jax.tree.map(
        lambda leaf: leaf + poison, (solution.theta, solution.distributions, solution.log_likelihood)
    )
    return dataclasses.replace(
        solution, theta=theta, distributions=distributions, log_likelihood=value, outcome=outcome
    )


def supremum(model: Model) -> Array:
    """The greatest log-likelihood, even if it is only approached as a slope grows without end; NaN if there is none."""
    solution = _fit(model, MAXIMUM_LIKELIHOOD, "newton", True)
    return jnp.where(
        (solution.outcome <= Outcome.BOUNDARY.value) | solution.has_endless_slope, solution.log_likelihood, jnp.nan
    )


@compiled_lightly
def _fit(model: Model, estimator: Estimator, solver: str, needs_failures: bool) -> Solution:
    """The solution at the end of the climb, with its numbers as they are even if it has no answer."""
    coordinates = Coordinates.of(estimator.objective.prepared(model), estimator.objective)
    if estimator == MAXIMUM_LIKELIHOOD:
        coordinates, start, ascent = _search(coordinates, solver)
    else:
        coordinates, start, ascent = _from_likelihood(coordinates, model, solver)
    ascent, edges = boundary.onto_edges(frozen(coordinates), ascent, start)
    outer, value = as_maximum(Coordinates.profile, coordinates, ascent.x, ascent.value)
    theta = coordinates.complete(outer)

    is_eventless = jnp.array([model.failures(population) for population in model.populations]) == 0
    lacks_failures = has_no_answer = is_eventless.any()
    if not needs_failures:
        theta, has_no_answer = boundary.without_failures(coordinates, coordinates.complete(start), theta, is_eventless)
    laws = coordinates.distributions(theta)
    has_no_answer = functools.reduce(jnp.logical_or, unseen_causes(model).values(), has_no_answer)

    is_degenerate = ~lacks_failures & boundary.is_degenerate(*frozen((coordinates.model, laws, ascent)), edges.either)
    flat = ascent.flat
    if model.has_covariates:
        is_endless = boundary.endless_slopes(frozen(coordinates), ascent)
        flat, is_degenerate = flat | is_endless, is_degenerate | is_endless.any()
    is_held_on_edge = estimator == MAXIMUM_LIKELIHOOD and boundary.holds_on_edge(model, laws)
    outcome = _first_that_holds({
        Outcome.INVALID_INPUT: ~_has_valid_input(model, coordinates, start, ascent, laws, lacks_failures),
        # A rate with no exposure has no maximum, and makes the value infinite.
        Outcome.NO_MAXIMUM: ascent.runaway | (value > _INFINITE) | has_no_answer | is_degenerate,
        Outcome.NOT_CONVERGED: ~ascent.settled | (value < -_INFINITE),
        Outcome.BOUNDARY: jnp.any(ascent.flat & ~edges.on_data) | lacks_failures | is_held_on_edge,
    })  # fmt: skip
    return Solution(model, coordinates, theta, laws, value, outcome, start, flat, edges.either, estimator)


@compiled_lightly
def _start(coordinates: Coordinates) -> tuple[Coordinates, Array, Array | None]:
    """It is a program of its own, so that several estimators in one study find it only once."""
    return start_with_height(coordinates, Coordinates.profile)


def _from_likelihood(coordinates: Coordinates, model: Model, solver: str) -> tuple[Coordinates, Array, Ascent]:
    """The same as `_search`, but from the likelihood's start, since far from the data a distance shows no slope."""
    own, is_quick = Coordinates.of(model), present() is Effort.QUICK
    own, start, _ = _start(own.rounded() if is_quick else own)
    coordinates, start = dataclasses.replace(coordinates, units=own.units), own.complete(start)
    searched = frozen(coordinates.rounded() if is_quick else coordinates)
    ascent = _climb(searched, start, solver)
    if searched.objective != coordinates.objective:
        is_right = ascent.settled & frozen(coordinates).agrees_with(ascent.x, ascent.value)
        ask_for(Effort.CAREFUL, ~is_right & has_valid_data(model))
    return coordinates, start, ascent


def _search(coordinates: Coordinates, solver: str) -> tuple[Coordinates, Array, Ascent]:
    """The coordinates with their units, a start, and the climb from there."""
    model = coordinates.model
    is_plain = not (model.endpoints or model.implicit_endpoints or model.has_covariates) and solver == "newton"
    is_quick = present() is Effort.QUICK and is_plain
    searched, start, height = _start(coordinates.rounded() if is_quick else coordinates)
    coordinates = dataclasses.replace(searched, objective=coordinates.objective)
    if not is_quick or height is None:
        return coordinates, start, _climb(frozen(coordinates), start, solver)
    # A peak needs no second climb to judge it, which saves a tenth of the wait for the compiler.
    is_peak = ~jnp.isnan(height)
    if searched.objective != coordinates.objective:
        is_peak = coordinates.agrees_with(coordinates.complete(start), height)
    ask_for(Effort.CAREFUL, ~is_peak & has_valid_data(model))
    return coordinates, start, Climber.of(start, height).at._replace(settled=is_peak)


def _climb(coordinates: Coordinates, start: Array, solver: str) -> Ascent:
    """Climb by Newton's method. Another solver goes first, if asked for, and Newton's finishes and judges it."""
    model, near = coordinates.model, start
    if start.size and solver == "fixed_point":
        own = (one.populations if one.is_rate else model.populations for one in coordinates.outer)
        near = fixed_point(coordinates.profile, start, jnp.array([sum(map(model.events, each)) for each in own]))
    elif start.size and solver == "lbfgs":
        near = lbfgs(coordinates.profile, start)
    travel = _travel(coordinates) - jnp.max(jnp.abs(near - start), initial=0.0)
    if model.endpoints:
        return boundary.climb_with_endpoints(coordinates, near, travel)
    return (far_climb if start.size and model.has_typed_formulas else climb)(coordinates.profile, near, travel)


def _travel(coordinates: Coordinates) -> Array | float:
    """How far each entry may go before a climb counts as endless.

    If few units failed, the bulk of the law lies far beyond the data, and so may whatever locates it.
    """
    model = coordinates.model
    if not model.has_withdrawals:
        return TRAVEL
    rarity = jnp.log(sum(data.size for data in model.data_sets) / (1 + sum(map(model.failures, model.populations))))
    locates = []
    for one in coordinates.outer:
        part, name = one.owner_in(model.families)
        is_leading = name == Traits(part).leading_name or one == model.first_parameter(one.populations[0])
        locates.append(is_leading or one.name in coordinates.units)
    return TRAVEL + _TRAVEL_PER_RARITY * jnp.maximum(rarity, 0.0) * jnp.array(locates, bool)


def _first_that_holds(verdicts: dict[Outcome, Array]) -> Array:
    """The first outcome whose condition holds, or else `CONVERGED`."""
    outcome = jnp.array(Outcome.CONVERGED.value, int)
    for verdict, holds in reversed(verdicts.items()):
        outcome = jnp.where(holds, verdict.value, outcome)
    return outcome


def _has_valid_input(
    model: Model, coordinates: Coordinates, start: Array, ascent: Ascent, laws: Distributions, lacks_failures: Array
) -> Array:
    """Whether a plain call would accept the data and a user's formulas."""
    valid = has_valid_data(model) & has_enough_data(model)
    if any(SchemeTraits(data).censors(False) for data in model.data_sets):
        # No unit can be left-censored at the start of the support.
        valid &= ~(ascent.settled & (ascent.value < -_INFINITE))
    if has_formulas_to_check(model):
        at_start = coordinates.distributions(coordinates.complete(start))
        valid &= has_sound_formulas(model, select(ascent.settled & ~lacks_failures, laws, at_start))
    return valid


def _unless_unidentified(solution: Solution) -> Array:
    """The outcome, or `NOT_IDENTIFIED` if the climb found no peak because different parameters give the same law."""
    outcome, arrays = solution.outcome, namespace(solution.outcome)
    if not solution.start.size:
        return outcome
    is_flat = outcome == Outcome.BOUNDARY.value
    if solution.model.restricted or solution.model.dependences:
        # A range can settle what the data leave open.
        is_flat &= arrays.any(solution.flat & ~solution.on_edge)
    is_doubtful = (is_flat | (outcome == Outcome.NOT_CONVERGED.value)) & ~solution.lacks_failures
    if present() is Effort.QUICK and (solution.model.has_typed_formulas or solution.model.copula is not None):
        ask_for(Effort.CAREFUL, is_doubtful)
        return outcome
    none = np.zeros(solution.theta.shape, bool)
    is_redundant = when(is_doubtful, unidentified, (solution.coordinates, solution.start), as_array(none))
    return arrays.where(is_redundant.any(), Outcome.NOT_IDENTIFIED.value, outcome)[()]


@compiled_lightly
def unidentified(where: tuple[Coordinates, Array]) -> Array:
    """For each unknown, whether it is part of a move of θ that changes no probability, wherever it is made."""
    coordinates, start = where
    marks = jax.vmap(functools.partial(_unidentified_at, coordinates))(jnp.stack([start, *plain_starts(coordinates)]))
    return marks[-1] & marks.any(axis=1).all()


def _unidentified_at(coordinates: Coordinates, start: Array) -> Array:
    sensitivity = coordinates.sensitivity(coordinates.complete(start))
    is_idle = (sizes := jnp.sqrt(jnp.diag(sensitivity))) < _NO_EFFECT
    inverse, pivots = sweep(
        jnp.where(is_idle | is_idle[:, None], np.eye(len(sizes)), sensitivity / sizes / sizes[:, None])
    )
    variances = jnp.diag(inverse)
    return is_idle | (jnp.any(pivots < _COLLINEAR) & (variances > _INVOLVED * jnp.max(variances)))
