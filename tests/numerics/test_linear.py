import jax
import numpy as np
from numpy.testing import assert_allclose

from jaxrec.numerics.linear import sweep


def test_sweep_inverts():
    factor = np.random.default_rng(0).normal(size=(4, 4))
    inverse, pivots = jax.jit(sweep)(factor @ factor.T)
    assert_allclose(inverse, np.linalg.inv(factor @ factor.T), rtol=1e-9)
    assert_allclose(np.prod(pivots), np.linalg.det(factor) ** 2, rtol=1e-9)
