"""The rules for JAX's default random numbers: Threefry-2x32 with 20 rounds (Salmon et al., 2011).

A key is held as one 64-bit integer, so that an array of keys is an ordinary array of the same shape.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np

KEY = "key<fry>"
_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)
_PARITY = np.uint32(0x1BD11BDA)


def _is_partitionable() -> bool:
    return bool(jax.config.values.get("jax_threefry_partitionable", True))


def is_used_by(key: Any) -> bool:
    """Whether the nth number that JAX draws from this key is `hashed` from the key and n."""
    return str(key.dtype) == KEY and _is_partitionable()


def _halves(word: Any) -> tuple[Any, Any]:
    return (word >> 32).astype(np.uint32), word.astype(np.uint32)


def hashed(key: Any, counter: Any) -> Any:
    words = [*_halves(key)]
    words.append(words[0] ^ words[1] ^ _PARITY)
    high, low = (half + word for half, word in zip(_halves(counter.astype(np.uint64)), words, strict=False))
    for group in range(1, 6):
        for bits in _ROTATIONS[(group - 1) % 2]:
            high = high + low
            low = high ^ (low << bits | low >> (32 - bits))
        high, low = high + words[group % 3], low + words[(group + 1) % 3] + np.uint32(group)
    return high.astype(np.uint64) << 32 | low


def _stream(shape: tuple[int, ...], width: int, keys: Any) -> Any:
    counters = np.arange(math.prod(shape)).reshape(shape)
    words = hashed(keys.reshape(keys.shape + (1,) * len(shape)), counters)
    return words if width == 64 else np.bitwise_xor(*_halves(words)).astype(f"uint{width}")


def _split(operands: Sequence[Any], result: Any, shape: Any, bit_width: int = 64, num_streams: int = 1) -> Any:
    if num_streams != 1 or not _is_partitionable():
        raise TypeError("The numbers come in another order.")
    return partial(_stream, shape, bit_width)


def _seeded(seed: Any) -> Any:
    return seed.astype(f"u{seed.itemsize}").astype(np.uint64)


RULES: dict[str, Callable[..., Any]] = {
    "random_bits": _split,
    "random_fold_in": lambda operands, result: hashed,
    "random_seed": lambda operands, result, impl: _seeded,
    "random_split": _split,
}
