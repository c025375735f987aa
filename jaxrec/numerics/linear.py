"""Linear algebra for a handful of unknowns, unrolled: under `vmap`, LAPACK costs a call per member."""

import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array

SMALLEST_PIVOT = 1e-13


def sweep(matrix: Array) -> tuple[Array, Array]:
    """Invert a symmetric matrix by Gaussian elimination; also return the pivots.

    The pivots multiply to the determinant, and are all positive if the matrix is positive definite.
    Otherwise their absolute values are used, which gives the inverse of a positive definite neighbour.
    """
    size = matrix.shape[0]
    if size == 1:
        return 1 / jnp.maximum(jnp.abs(matrix), SMALLEST_PIVOT), matrix[0]
    pivots = []
    for index in range(size):
        pivots.append(matrix[index, index])
        pivot = jnp.maximum(jnp.abs(pivots[-1]), SMALLEST_PIVOT)
        here = np.arange(size) == index
        column = jnp.where(here, -1.0, matrix[index])
        matrix = jnp.where(here | here[:, None], 0.0, matrix) - column * column[:, None] / pivot
    return -matrix, jnp.array(pivots, float)


def apply(matrix: Array, vector: Array) -> Array:
    """matrix @ vector, in a form that XLA fuses with its neighbours."""
    return jnp.sum(matrix * vector, axis=-1)
