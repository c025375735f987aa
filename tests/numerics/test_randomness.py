import jax
import numpy as np
import pytest
from scipy import stats

from jaxrec.numerics import randomness


@pytest.mark.parametrize("is_partitionable", [True, False])
@pytest.mark.parametrize("kind", ["threefry2x32", "rbg"])
def test_uniforms_are_those_of_jax(kind, is_partitionable):
    with jax.threefry_partitionable(is_partitionable):
        key = jax.random.fold_in(jax.random.key(-7, impl=kind), 3)
        found = jax.jit(lambda key: randomness.uniforms(key, 101))(key)
        np.testing.assert_array_equal(found, jax.random.uniform(key, (101,)))


def test_a_light_key_gives_the_published_outputs_of_split_mix():
    """The first three after the seed 1234567, as Rosetta Code's task on SplitMix64 lists them."""
    key = jax.random.key(1234567, impl=jax.random.key_impl(randomness.light_key(jax.random.key(0))))
    found = jax.random.bits(key, (3,), np.uint64).tolist()
    assert found == [6457827717110365317, 3203168211198807973, 9817491932198370423]


def test_a_chain_of_light_keys_gives_independent_uniforms():
    def turn(key, _):
        key, *others = jax.random.split(key, 3)
        return key, [jax.random.uniform(one) for one in others]

    first, second = map(np.asarray, jax.lax.scan(turn, randomness.light_key(jax.random.key(0)), length=100_000)[1])
    for pair in ((first, second), (first[1:], first[:-1]), (first[1:], second[:-1])):
        assert stats.chisquare(np.histogram2d(*pair, 30, [[0, 1]] * 2)[0].ravel()).pvalue > 1e-3


def test_a_jax_that_defines_no_keys_keeps_its_own(monkeypatch):
    monkeypatch.setattr(randomness, "_split_mix_keys", lambda: None)
    assert randomness.light_key(key := jax.random.key(0)) is key
