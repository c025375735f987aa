"""Barndorff-Nielsen's r* = r + log(q / r) / r, with the q of Fraser, Reid and Wu (1999), by autodiff."""

import jax
import jax.numpy as jnp

from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood.evaluate import log_likelihood
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.linear import apply, sweep
from jaxrec.numerics.newton import Ascent


class Correction:
    """What r* needs from the fit, and its value at any point of a profile."""

    def __init__(self, solution: Solution) -> None:
        self._coordinates = coordinates = solution.coordinates
        # V = dx/dθ with each observation's probability held fixed. One that sits on a threshold stays there.
        drifts = iter(jax.jacfwd(coordinates.positions)(solution.theta))
        self._directions = []
        for distribution, data_sets in zip(solution.distributions, coordinates.model.data, strict=True):
            directions = []
            for data in data_sets:
                position, slope = jax.jvp(distribution._position, (data.values,), (jnp.ones_like(data.values),))
                directions.append(jnp.where((jnp.abs(position) > 1e99)[:, None], 0.0, -next(drifts) / slope[:, None]))
            self._directions.append(directions)
        jacobian, self._fitted = self._canonical(solution.theta)
        self._fitted_sign, log_determinant = jnp.linalg.slogdet(jacobian)
        log_information = jnp.sum(jnp.log(sweep(solution.information())[1]))
        self._log_factor = jnp.where(jnp.any(solution.flat), jnp.nan, log_information / 2 - log_determinant)

    def _canonical(self, theta: Array) -> tuple[Array, Array]:
        """The Jacobian of φ(θ) = (∂ℓ/∂x) V, and φ."""
        data = self._coordinates.model.data

        def canonical(theta: Array) -> tuple[Array, Array]:
            distributions = self._coordinates.distributions(theta)

            def moved(step: Array) -> Array:
                return sum(
                    log_likelihood(
                        distribution,
                        [
                            one._with(values=one.values + apply(move, step))
                            for one, move in zip(sets, moves, strict=True)
                        ],
                    )
                    for distribution, sets, moves in zip(distributions, data, self._directions, strict=True)
                )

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
