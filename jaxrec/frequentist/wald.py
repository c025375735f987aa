"""Wald intervals and tests: the estimate is taken as normal, with its delta-method error."""

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtri

from jaxrec.frequentist.sides import PValues
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array


def estimate_and_error(solution: Solution, quantity: Quantity) -> tuple[Array, Array]:
    """The estimate and its standard error, on the quantity's own scale."""
    linked, error, _ = solution.linearise(quantity)
    estimate, slope = jax.jvp(quantity.natural, (linked,), (error,))
    return estimate, jnp.where(error == 0, 0.0, slope)


def within_range(quantity: Quantity, values: Array) -> Array:
    return jnp.clip(values, *quantity.ends)


def limits(solution: Solution, quantity: Quantity, probabilities: Array) -> Array:
    estimate, error = estimate_and_error(solution, quantity)
    return within_range(quantity, estimate + ndtri(probabilities) * error)


def p_values(solution: Solution, quantity: Quantity, null: Array) -> PValues:
    estimate, error = estimate_and_error(solution, quantity)
    return PValues.of_score((estimate - null) / error)


def transformed_limits(solution: Solution, quantity: Quantity, probabilities: Array) -> Array:
    linked, error, _ = solution.linearise(quantity)
    return quantity.natural(linked + ndtri(probabilities) * error)


def transformed_p_values(solution: Solution, quantity: Quantity, null: Array) -> PValues:
    linked, error, _ = solution.linearise(quantity)
    return PValues.of_score((linked - quantity.to_linked(null)) / error)
