"""Linear algebra for a handful of unknowns, unrolled: under `vmap`, LAPACK costs a call per member."""

import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array, as_array, namespace

SMALLEST_PIVOT = 1e-13
"""The least size of pivot that `sweep` divides by, so that a singular matrix has a finite inverse."""


def sweep(matrix: Array) -> tuple[Array, Array]:
    """Invert a symmetric matrix by Gaussian elimination; also return the pivots.

    The pivots multiply to the determinant, and are all positive if the matrix is positive definite.
    Otherwise their absolute values are used, which gives the inverse of a positive definite neighbour.
    """
    if matrix.size == 1:
        return 1 / jnp.maximum(jnp.abs(matrix), SMALLEST_PIVOT), matrix.reshape(matrix.shape[1:])
    size, pivots = matrix.shape[0], []
    for index in range(size):
        pivots.append(matrix[index, index])
        pivot = jnp.maximum(jnp.abs(pivots[-1]), SMALLEST_PIVOT)
        here = np.arange(size) == index
        column = jnp.where(here, -1.0, matrix[index])
        matrix = jnp.where(here | here[:, None], 0.0, matrix) - column * column[:, None] / pivot
    return -matrix, jnp.array(pivots, float)


def cholesky(matrix: Array) -> Array:
    """The lower triangle L with L Lᵀ = matrix. It has a NaN unless the matrix is positive definite."""
    if len(matrix) <= 1:
        return jnp.sqrt(matrix)
    columns = []
    for index in range(len(matrix)):
        columns.append(jnp.where(np.arange(len(matrix)) >= index, matrix[index] / jnp.sqrt(matrix[index, index]), 0.0))
        matrix = matrix - columns[-1] * columns[-1][:, None]
    return jnp.stack(columns, axis=1)


def log_determinant(matrix: Array) -> tuple[Array, Array]:
    """The sign of any square matrix's determinant, and the log of its size, by elimination with row pivoting."""
    sign = as_array(1.0)
    total = as_array(0.0)
    while len(matrix) > 1:
        # The row with the largest lead changes place with the first.
        is_largest = (np.arange(len(matrix)) == jnp.argmax(jnp.abs(matrix[:, 0])))[:, None]
        row = jnp.sum(jnp.where(is_largest, matrix, 0.0), axis=0)
        others = jnp.where(is_largest[1:], matrix[0], matrix[1:])
        sign *= jnp.where(is_largest[0, 0], 1.0, -1.0) * jnp.sign(row[0])
        total += jnp.log(jnp.abs(row[0]))
        matrix = others[:, 1:] - others[:, :1] * (row[1:] / row[0])
    return sign * jnp.sign(matrix[0, 0]), total + jnp.log(jnp.abs(matrix[0, 0]))


def gram_schmidt(rows: Array, weights: Array) -> tuple[Array, Array]:
    """Make the rows orthogonal under these weights, each to those before it. Give the loadings, and each row's length.

    The loadings are a unit upper triangle: row k is the sum over j of loadings[j, k] × orthogonal row j.
    """
    arrays, size, loadings, squares = namespace(rows, weights), len(rows), [], []
    for index in range(size):
        products = arrays.sum(rows * (rows[0] * weights), axis=1)
        squares.append(products[0])
        loadings.append(arrays.concatenate([np.zeros(index), products / products[0]]))
        rows = rows[1:] - loadings[-1][index + 1 :, None] * rows[0]
    return arrays.stack(loadings), arrays.sqrt(arrays.stack(squares))


def apply(matrix: Array, vector: Array) -> Array:
    """matrix @ vector, in a form that XLA fuses with its neighbours. Two numbers are simply multiplied."""
    return jnp.sum(matrix * vector, axis=-1) if jnp.ndim(matrix) else matrix * vector
