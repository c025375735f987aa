import jax
import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_allclose

from jaxrec.numerics.roots import find_root


def test_roots_limits_failures_and_gradients():
    assert_allclose(find_root(lambda x: jnp.exp(x) - np.array([1e-30, 2, 1e30]), np.zeros(3)), np.log([1e-30, 2, 1e30]))
    assert find_root(lambda x: jnp.tanh(x) - 2, 0.0, limit=50.0) == 50
    assert np.isnan(find_root(lambda x: x * jnp.nan, 0.0))
    assert_allclose(jax.grad(lambda cube: find_root(lambda x: x**3 - cube, 1.0))(8.0), 1 / 12)
