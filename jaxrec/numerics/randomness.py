"""Quicker random numbers. On a CPU, JAX hashes a key in a loop that XLA can neither fuse nor unroll."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.unstable import define_keys
from jaxrec.programs import threefry


def _joined(halves: Array) -> Array:
    return halves[0].astype(np.uint64) << 32 | halves[1].astype(np.uint64)


def uniforms(key: Array, count: int) -> Array:
    """The numbers of `jax.random.uniform(key, (count,))`, in about half the time."""
    if not threefry.is_used_by(key):
        return jax.random.uniform(key, (count,))
    words = threefry.hashed(_joined(jax.random.key_data(key)), jnp.arange(count))
    numbers = jax.lax.bitcast_convert_type(words >> 12 | np.float64(1).view(np.uint64), float) - 1
    # Fused with a logarithm or a reduction that reads it, the hash would lose its vector instructions.
    return jax.lax.optimization_barrier(numbers)


def _split_mix(halves: Array, steps: Array) -> Array:
    """The outputs of SplitMix64 (Steele, Lea and Flood, 2014), so many steps after a state."""
    word = _joined(halves) + (steps.astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> 27) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> 31


def _halves(words: Array) -> Array:
    return (words[..., None] >> np.array([32, 0], np.uint64)).astype(np.uint32)


def _bits(halves: Array, width: int, shape: tuple[int, ...]) -> Array:
    return _split_mix(halves, as_array(np.arange(math.prod(shape)).reshape(shape))).astype(f"uint{width}")


@functools.cache
def _split_mix_keys() -> Any:
    return define_keys(
        key_shape=(2,),
        seed=lambda seed: _halves(seed.astype(np.uint64)),
        split=lambda halves, shape: _halves(_bits(halves, 64, shape)),
        random_bits=_bits,
        fold_in=lambda halves, number: _halves(_split_mix(halves, number)),
        name="split_mix",
        tag="mix",
    )


def light_key(key: Array) -> Array:
    """A key of SplitMix64, seeded by this one, for a sampler that splits its key some thirty times for each draw."""
    kind = _split_mix_keys()
    return key if kind is None else jax.random.wrap_key_data(jax.random.bits(key, (2,), np.uint32), impl=kind)
