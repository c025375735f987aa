"""Barndorff-Nielsen's r* = r + log(q / r) / r, with the q of Fraser, Reid and Wu (1999), by autodiff.

Its φ(θ) is the derivative of ℓ(θ) as the data follow a change of the true parameters. Observed values drift.
A censoring time that was set beforehand stays, but a share dH of the units censored there would have failed
just before it, each adding its log hazard to ℓ. Without that term the count of failures is taken as fixed,
and with few failures the interval overstates reliability. A detection limit is the mirror image.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxrec.data.scheme import Scheme
from jaxrec.families.base import Family
from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood.evaluate import log_likelihood
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.linear import apply, sweep
from jaxrec.numerics.newton import Ascent


def _log_hazard(distribution: Family, x: Array, upper: bool) -> Array:
    return distribution.log_hazard(x) if upper else distribution.log_density(x) - distribution.log_lower_tail(x)


class _Drift(NamedTuple):
    """For each entry, the derivatives in θ of its value, and of how many units it loses from either censored tail."""

    values: Array
    failures: dict[bool, Array]

    @staticmethod
    def of(distribution: Family, data: Scheme, positions: Array) -> "_Drift":
        position, slope = jax.jvp(distribution.position_of, (data.values,), (jnp.ones_like(data.values),))
        # V = dx/dθ with each observation's probability held fixed. One that sits on a threshold stays there.
        values = free = jnp.where((jnp.abs(position) > 1e99)[:, None], 0.0, -positions / slope[:, None])
        failures = {}
        for upper in filter(data.censors, (True, False)):
            units = data.weights().censored(upper)[:, None]
            flow = free * (units * jnp.exp(_log_hazard(distribution, data.values, upper))[:, None])
            failures[upper] = jnp.where((units > 0) & (free != 0), -flow if upper else flow, 0.0)
            values = jnp.where(units > 0, 0.0, values)
        return _Drift(values, failures)


def _drifted_log_likelihood(law: Family, data_sets: tuple[Scheme, ...], drifts: list[_Drift], step: Array) -> Array:
    pairs = list(zip(data_sets, drifts, strict=True))
    total = log_likelihood(law, [data.with_fields(values=data.values + apply(one.values, step)) for data, one in pairs])
    for data, drift in pairs:
        for upper, failures in drift.failures.items():
            log_hazards = jnp.where(jnp.any(failures != 0, axis=1), _log_hazard(law, data.values, upper), 0.0)
            total += jnp.sum(apply(failures, step) * log_hazards)
    return total


class Correction:
    """What r* needs from the fit, and its value at any point of a profile."""

    def __init__(self, solution: Solution) -> None:
        self._coordinates = coordinates = solution.coordinates
        positions = iter(jax.jacfwd(coordinates.positions)(solution.theta))
        self._drifts = [
            [_Drift.of(distribution, data, next(positions)) for data in data_sets]
            for distribution, data_sets in zip(solution.distributions, coordinates.model.data, strict=True)
        ]
        jacobian, self._fitted = self._canonical(solution.theta)
        self._fitted_sign, log_determinant = jnp.linalg.slogdet(jacobian)
        log_information = jnp.sum(jnp.log(sweep(solution.information())[1]))
        self._log_factor = jnp.where(jnp.any(solution.flat), jnp.nan, log_information / 2 - log_determinant)

    def _canonical(self, theta: Array) -> tuple[Array, Array]:
        """The Jacobian of φ(θ), and φ."""
        data = self._coordinates.model.data

        def canonical(theta: Array) -> tuple[Array, Array]:
            distributions = self._coordinates.distributions(theta)

            def moved(step: Array) -> Array:
                populations = zip(distributions, data, self._drifts, strict=True)
                return sum(_drifted_log_likelihood(*population, step) for population in populations)

            return (jax.jacfwd(moved)(jnp.zeros_like(theta)),) * 2

        return jax.jacfwd(canonical, has_aux=True)(theta)

    def __call__(self, ascent: Ascent, normal: Array, root: Array) -> Array:
        """log(q / r) / r at a constrained maximum, where the quantity has the gradient `normal`.

        Along the constraint, the penalised Hessian A in `ascent` is the nuisance information, so the
        determinant of that is det A × normal' A⁻¹ normal. The result is NaN where q is not defined.
        """
        jacobian, canonical = self._canonical(ascent.x)
        sign, log_determinant = jnp.linalg.slogdet(jacobian)
        departure = jnp.sum(normal * jnp.linalg.solve(jacobian, self._fitted - canonical))
        log_nuisance = jnp.sum(jnp.log(ascent.pivots)) + jnp.log(jnp.sum(normal * apply(ascent.inverse, normal)))
        log_ratio = jnp.log(sign * self._fitted_sign * departure / root) + log_determinant - log_nuisance / 2
        return jnp.where(jnp.any(ascent.flat), jnp.nan, (log_ratio + self._log_factor) / root)
