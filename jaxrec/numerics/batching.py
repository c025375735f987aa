"""`vmap` for large batches: chunks that suit the device, spread over the cores of a CPU."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import is_concrete, require_float64
from jaxrec.numerics.compilation import compiler_options, is_key
from jaxrec.numerics.devices import CPU_CHUNK, chunk_size, thread_count
from jaxrec.numerics.threads import Threads
from jaxrec.numerics.unstable import is_untraced
from jaxrec.programs.notice import NOTICE


def _on_host(leaf: Any) -> Any:
    """An array as a NumPy array, unless it is a random key, for which NumPy has no type."""
    return leaf if is_key(leaf) else np.asarray(leaf)


def batch(
    function: Callable[..., Any], *, chunk: int | None = CPU_CHUNK, workers: int | None = None
) -> Callable[..., Any]:
    """Compile a function of one data set into a function of many, stacked along the first axis.

    It gives what `jax.jit(jax.vmap(function))` does, as NumPy arrays, but faster and in bounded memory. A vectorised
    loop waits for its slowest member and uses one core, so the members run in chunks on several threads. Keep the
    result and call it again to reuse the compilation. Inside `jit`, `vmap` or `grad` it is `jax.vmap`.

    Args:
        function: A function of arrays or data sets, which computes with jaxrec and `jax.numpy`.
        chunk: How many members are vectorised together. By default it is 256 on a CPU, and 8,192 on a GPU or TPU.
        workers: How many threads run chunks. By default there is one for each core on a CPU, and one on a GPU or TPU.

    >>> rate = lambda values: rec.Lifetime(rec.UpperRecords(values), rec.Exponential()).fit().distribution.rate
    >>> print(rec.batch(rate)(np.array([[1.0, 2.0], [3.0, 8.0]])).round(6))
    [1.   0.25]
    """
    # A bad option is refused now. The device is looked up again at each call, since the user may change it.
    chunk_size(chunk), thread_count(workers)
    # With the batch on the last axis, the innermost loops run over members and use vector instructions.
    one_chunk = jax.vmap(lambda arguments: function(*arguments), in_axes=-1)

    @functools.partial(jax.jit, compiler_options=compiler_options())
    def run(arguments: Any) -> Any:
        NOTICE.compiling()
        return jax.lax.map(
            lambda part: one_chunk(jax.tree.map(lambda leaf: jax.numpy.moveaxis(leaf, 0, -1), part)), arguments
        )

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        require_float64()
        # Inside a transformation even concrete arguments give traced results, which threads and NumPy cannot take.
        if not (is_untraced() and is_concrete(arguments)):
            return jax.vmap(function)(*arguments)
        sizes = {np.shape(leaf)[:1] for leaf in jax.tree.leaves(arguments)}
        if len(sizes) != 1 or sizes & {(), (0,)}:
            raise DataError(
                "Every argument must be an array, or a rec.stack, with the same number of members, at least one."
            )
        ((total,),) = sizes
        width = min(chunk_size(chunk), 2 ** (total - 1).bit_length())
        # Enough chunks in a task to hide the cost of dispatch, and enough tasks to keep every thread busy.
        depth = 16 if total >= 128 * width else 1
        arguments = jax.tree.map(_on_host, arguments)

        def task(start: int) -> Any:
            stop = start + depth * width
            members = slice(start, stop) if stop <= total else np.minimum(np.arange(start, stop), total - 1)
            results = run(jax.tree.map(lambda leaf: leaf[members].reshape(depth, width, *leaf.shape[1:]), arguments))
            return jax.tree.map(lambda leaf: _on_host(leaf).reshape(depth * width, *leaf.shape[2:]), results)

        starts = range(0, total, depth * width)
        # The first task runs alone, so that the function is compiled once.
        with NOTICE.call():
            parts = [task(starts[0])]
        with Threads(thread_count(workers)) as pool:
            parts += pool.map(task, starts[1:])
        return jax.tree.map(
            lambda *leaves: (jax.numpy if is_key(leaves[0]) else np).concatenate(leaves)[:total], *parts
        )

    return call
