import jax
import numpy as np
from numpy.testing import assert_allclose

from jaxrec.numerics.quantiles import quantiles, weighted_quantile


def test_weighted_quantiles_against_numpy_even_between_neighbouring_floats():
    generator = np.random.default_rng(0)
    neighbours = 1 + np.finfo(float).eps * generator.permutation(9)
    probabilities = np.linspace(0.013, 0.987, 40)
    find = jax.jit(jax.vmap(weighted_quantile, (None, None, 0)))
    for values in (generator.normal(size=9), neighbours, -neighbours):
        weights = generator.dirichlet(np.ones(9))
        expected = np.quantile(values, probabilities, weights=weights, method="inverted_cdf")
        assert find(values, weights, probabilities).tolist() == expected.tolist()


def test_quantiles_against_numpy_with_ties_and_gaps():
    generator, probabilities = np.random.default_rng(0), np.array([0, 0.025, 0.1, 0.5, 0.975, 1])
    values = generator.normal(size=(200, 41)) * 10.0 ** generator.integers(-200, 200, (200, 1))
    values[:100] = np.round(generator.normal(size=(100, 41)), 0)
    values[generator.random(values.shape) < generator.random((200, 1)) * 0.9] = np.nan
    values[:, 0] = 1.0
    found = jax.jit(jax.vmap(quantiles, (0, None)))(values, probabilities)
    assert_allclose(found, np.nanquantile(values, probabilities, axis=1).T, rtol=1e-12, atol=1e-14)
    assert np.isnan(quantiles(np.full(3, np.nan), probabilities)).all()
    unbounded = np.array([1, np.inf, 2, np.inf, -np.inf])
    assert quantiles(unbounded, np.array([0, 0.5, 0.9])).tolist() == [-np.inf, 2, np.inf]
    assert_allclose(jax.grad(lambda x: quantiles(x, np.array([0.75]))[0])(np.array([3.0, 1, 2])), [0.5, 0, 0.5])
