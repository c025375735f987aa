import jax
import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_allclose

from jaxrec.numerics.roots import find_root, weighted_quantile


def test_roots_limits_failures_and_gradients():
    assert_allclose(find_root(lambda x: jnp.exp(x) - np.array([1e-30, 2, 1e30]), np.zeros(3)), np.log([1e-30, 2, 1e30]))
    assert find_root(lambda x: jnp.tanh(x) - 2, 0.0, limit=50.0) == 50
    assert np.isnan(find_root(lambda x: x * jnp.nan, 0.0))
    assert_allclose(jax.grad(lambda cube: find_root(lambda x: x**3 - cube, 1.0))(8.0), 1 / 12)


def test_weighted_quantiles_against_numpy_even_between_neighbouring_floats():
    generator = np.random.default_rng(0)
    neighbours = 1 + np.finfo(float).eps * generator.permutation(9)
    probabilities = np.linspace(0.013, 0.987, 40)
    find = jax.jit(jax.vmap(weighted_quantile, (None, None, 0)))
    for values in (generator.normal(size=9), neighbours, -neighbours):
        weights = generator.dirichlet(np.ones(9))
        expected = np.quantile(values, probabilities, weights=weights, method="inverted_cdf")
        assert find(values, weights, probabilities).tolist() == expected.tolist()
