"""Barndorff-Nielsen's r* = r + log(q / r) / r, with the q of Fraser, Reid and Wu (1999), by autodiff.

Its φ(θ) is the derivative of ℓ(θ) as the data follow a change of the true parameters. Observed values drift.
A time that was set beforehand, an inspection or the end of a test, stays. But a share of the units censored at it
would have crossed it, each trading the log of its probability for the log density there. Without that term the count
of failures is taken as fixed, and with few failures the interval overstates reliability. For narrow intervals it tends
to the drift of exact values, and for counts on one schedule its mean is the φ of Davison, Fraser and Reid (2006).
The cause of a failure is such a count too: a share of the failures would have had another.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.base import Family
from jaxrec.families.competing import log_shares
from jaxrec.families.guards import at_any_point
from jaxrec.families.traits import Traits
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.coordinates import points_of, positions_in
from jaxrec.likelihood.evaluate import at_rows, log_between, log_likelihood
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.objective import LOG_LIKELIHOOD
from jaxrec.likelihood.pairs import conditional_positions, log_dependence
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.linear import apply, log_determinant
from jaxrec.numerics.newton import Ascent
from jaxrec.numerics.special import LOG_ZERO

_MOST_FOR_PAIRS = 3.0
"""For n pairs, the adjustment widens an interval by at most this over the root of n, and narrows it by half as much.

A copula's density is steep in its corners, and one pair there can take q through 0. The adjustment would then have a
pole; instead it stays at the bound that widens. A bivariate normal's is inside the bounds.
"""


def _crossings(law: Family, data: Scheme) -> list[tuple[int, Array, Array]]:
    """The terms for censored units that would cross a time set beforehand, with a triple for each kind of such time.

    A triple holds which block of the data's points it is; the units above the time, less those below; and the log of
    the density there over the probability of those units' interval.
    """

    def at(formula: Callable[[Array], Array], x: Array) -> Array:
        is_plain = x is data.values and not Traits(law).support_motion.needs_guard
        return formula(x) if is_plain else at_any_point(law, formula, x, LOG_ZERO, LOG_ZERO)

    weights, found, law = data.weights(), [], at_rows(law, data)
    if SchemeTraits(data).censors(True):
        found.append((0, weights.censored(True), at(law.log_hazard, data.values)))
    if SchemeTraits(data).censors(False):
        reversed_hazard = at(lambda x: law.log_density(x) - law.log_lower_tail(x), data.values)
        found.append((0, -weights.censored(False), reversed_hazard))
    if weights.between is not None:
        chance = log_between(law, weights.low, weights.high)
        found.append((1, weights.between, at(law.log_density, weights.low) - chance))
        found.append((2, -weights.between, at(law.log_density, weights.high) - chance))
    return found


class _Drift(NamedTuple):
    """How the data move with θ: for each row, the derivatives of its value and of the units at each of `_crossings`."""

    values: Array
    flows: list[Array]
    causes: Array | None = None
    """For each cause and row, the derivatives of the failures that are known to be from that cause."""

    @staticmethod
    def of(law: Family, data: Scheme, positions: Array) -> "_Drift":
        points, rows = points_of(data), len(data.values)
        position, slope = jax.jvp(lambda x: positions_in(law, data, x), (points,), (jnp.ones_like(points),))
        # V = dx/dθ with each observation's probability held fixed. One that sits on a threshold stays there,
        # and is known by its position, which is as large as `LOG_ZERO`.
        stays = (jnp.abs(position) > -LOG_ZERO / 10)[:, None]
        free = jnp.where(stays, 0.0, -positions / slope[:, None]).reshape(-1, rows, positions.shape[-1])
        if data.weights().entry is not None:
            # What is held fixed is then the cumulative hazard since the entry.
            own = at_rows(law, data, len(points) // rows)
            hazards = at_any_point(own, own.log_hazard, points, LOG_ZERO, LOG_ZERO).reshape(-1, rows, 1)
            free = jnp.where(stays.reshape(-1, rows, 1), 0.0, free - free[-1] * jnp.exp(hazards[-1] - hazards))
        values, flows = free[0], []
        for block, units, log_ratio in _crossings(law, data):
            is_moving = (units != 0)[:, None] & (free[block] != 0)
            flows.append(jnp.where(is_moving, -free[block] * (units * jnp.exp(log_ratio))[:, None], 0.0))
            values = jnp.where((units != 0)[:, None], 0.0, values)
        return _Drift(values, flows)


def _drifts(law: Family, data_sets: tuple[Scheme, ...], positions: list[Array]) -> list[_Drift]:
    return [_Drift.of(law, data, own) for data, own in zip(data_sets, positions, strict=True)]


def _with_copula(drift: _Drift, solution: Solution, positions: Array) -> _Drift:
    """The strengths' drift, where what is held fixed is each one's probability given its stress."""
    laws, ((strength,), stress) = solution.distributions, solution.model.data

    def conditional(x: Array) -> Array:
        return conditional_positions(laws, ((strength.with_fields(values=x),), stress))

    slope = jax.jvp(conditional, (strength.values,), (jnp.ones_like(strength.values),))[1]
    return drift._replace(values=drift.values - jnp.where(_is_normal(solution), 0.0, positions / slope[:, None]))


def _with_causes(drift: _Drift, solution: Solution, population: int, data: Scheme) -> _Drift:
    """The drift with its `causes`. A failure's chance of each cause moves, and a unit that crosses gets a cause."""
    if (weights := data.weights()).causes is None:
        return drift

    def shares(step: Array) -> tuple[Array, Array]:
        law = solution.coordinates.distributions(solution.theta + step)[population]
        return (jnp.exp(log_shares(law, data.values + apply(drift.values, step))),) * 2

    slopes, fitted = jax.jacfwd(shares, has_aux=True)(jnp.zeros_like(solution.theta))
    found = (weights.density * ~weights.causes.is_unknown)[:, None] * slopes
    for crossing in drift.flows:
        found += (1 - weights.causes.unknown_share(weights.density)) * fitted[..., None] * crossing
    return drift._replace(causes=found)


def _is_normal(solution: Solution) -> Array | np.ndarray:
    """For each entry of θ, whether its estimate is taken as normal. It then moves no data, and is its own φ."""
    model = solution.coordinates.model
    onward = model.copula and model.copula.continuation
    return np.array([one in model.dependences for one in model.unknowns]) & (onward.on_edge if onward else False)


def _moved(data_sets: tuple[Scheme, ...], drifts: list[_Drift], step: Array) -> list[Scheme]:
    pairs = zip(data_sets, drifts, strict=True)
    return [data.with_fields(values=data.values + apply(one.values, step)) for data, one in pairs]


def _drifted_log_likelihood(
    law: Family, data_sets: tuple[Scheme, ...], drifts: list[_Drift], step: Array, rounded: bool
) -> Array:
    total = log_likelihood(law, _moved(data_sets, drifts, step), rounded=rounded)
    for data, drift in zip(data_sets, drifts, strict=True):
        for flow, (*_, log_ratio) in zip(drift.flows, _crossings(law, data), strict=True):
            total += jnp.sum(apply(flow, step) * jnp.where(jnp.any(flow != 0, axis=1), log_ratio, 0.0))
        if drift.causes is not None:
            is_moving = jnp.any(drift.causes != 0, axis=-1)
            total += jnp.sum((drift.causes @ step) * jnp.where(is_moving, log_shares(law, data.values), 0.0))
    return total


class Canonical:
    """The local canonical parameter φ(θ) of Fraser, Reid and Wu, for one fit."""

    def __init__(self, solution: Solution) -> None:
        self._coordinates = coordinates = solution.coordinates
        model, flat = coordinates.model, iter(jax.jacfwd(coordinates.positions)(solution.theta))
        positions = [[next(flat) for _ in data_sets] for data_sets in model.data]
        drifts = model.for_each_population(_drifts, solution.distributions, model.data, positions)
        if model.dependences:
            drifts[0] = [_with_copula(drifts[0][0], solution, next(flat))]
        self._is_normal = _is_normal(solution)
        self._drifts = dict(zip(model.populations, drifts, strict=True))
        for at in model.competing:
            pairs = zip(self._drifts[at], model.data[at], strict=True)
            self._drifts[at] = [_with_causes(drift, solution, at, data) for drift, data in pairs]

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        """The Jacobian of φ, and φ."""
        model, rounded = self._coordinates.model, self._coordinates.objective != LOG_LIKELIHOOD

        def canonical(theta: Array) -> tuple[Array, Array]:
            distributions = self._coordinates.distributions(theta)

            def moved(step: Array) -> Array:
                at_step = partial(_drifted_log_likelihood, step=step, rounded=rounded)
                terms = model.for_each_population(at_step, distributions, model.data, self._drifts)
                if model.copula is not None:
                    pairs = [_moved(model.data[at], own, step) for at, own in self._drifts.items()]
                    terms += [log_dependence(distributions, pairs, rounded), jnp.sum(self._is_normal * step * theta)]
                return as_array(sum(terms))

            return (jax.jacfwd(moved)(jnp.zeros_like(theta)),) * 2

        return jax.jacfwd(canonical, has_aux=True)(theta)


class Correction(NamedTuple):
    """The parts of r* that come from the fit: φ there, and the sign and log of |information|^½ / det φ'."""

    fitted: Array
    sign: Array
    log_factor: Array

    @staticmethod
    def of(canonical: tuple[Array, Array], log_information: Array) -> "Correction":
        """The correction, from φ and its Jacobian at the fit, and the log determinant of the information."""
        sign, log_size = log_determinant(canonical[0])
        return Correction(canonical[1], sign, log_information / 2 - log_size)

    def adjustment(
        self, canonical: tuple[Array, Array], ascent: Ascent, normal: Array, root: Array, model: Model
    ) -> Array:
        """The adjustment log(q / r) / r at a constrained maximum, where the quantity has the gradient `normal`.

        Along the constraint, the penalised Hessian A in `ascent` is the nuisance information, so the
        determinant of that is det A × normal' A⁻¹ normal. The result is NaN where q is not defined.
        """
        # With J for φ', its determinant is det J × normal' J⁻¹ (fitted φ - φ).
        bordered = jnp.vstack([jnp.column_stack([canonical[0], canonical[1] - self.fitted]), jnp.append(normal, 0.0)])
        sign, log_departure = log_determinant(bordered)
        log_nuisance = jnp.sum(jnp.log(ascent.pivots)) + jnp.log(jnp.sum(normal * apply(ascent.inverse, normal)))
        log_ratio = log_departure - jnp.log(sign * self.sign * root) - log_nuisance / 2
        found = (log_ratio + self.log_factor) / root
        if model.copula is not None:
            most, outward = _MOST_FOR_PAIRS / jnp.sqrt(model.events(0)), -jnp.sign(root)
            found = outward * jnp.where(sign * self.sign * root <= 0, most, jnp.clip(outward * found, -most / 2, most))
        return jnp.where(jnp.any(ascent.flat), jnp.nan, found)
