"""`vmap` for large batches: chunks that suit the device, spread over the cores of a CPU."""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import as_count, is_concrete, require_float64
from jaxrec.numerics.devices import thread_count
from jaxrec.numerics.passes import carried
from jaxrec.numerics.threads import Threads
from jaxrec.numerics.unstable import is_untraced
from jaxrec.numerics.vectorised import Vectorised, on_host


def batch(function: Callable[..., Any], *, chunk: int | None = None, workers: int | None = None) -> Callable[..., Any]:
    """Compile a function of one data set into a function of many, stacked along the first axis.

    It gives what `jax.jit(jax.vmap(function))` does, as NumPy arrays, but faster and in bounded memory. A vectorised
    loop waits for its slowest member and uses one core, so the members run in chunks on several threads. The few
    that need more safeguards than the rest are run again, apart. Keep the result and call it again to reuse the
    compilation. Inside `jit`, `vmap` or `grad` it is `jax.vmap`.

    Args:
        function: A function of arrays or data sets, which computes with jaxrec and `jax.numpy`.
        chunk: How many members are vectorised together. By default that is chosen from the function and the device.
        workers: How many threads run chunks. By default there is one for each core on a CPU, and one on a GPU or TPU.

    >>> rate = lambda values: rec.Lifetime(rec.UpperRecords(values), rec.Exponential()).fit().distribution.rate
    >>> print(rec.batch(rate)(np.array([[1.0, 2.0], [3.0, 8.0]])).round(6))
    [1.   0.25]
    """
    # A bad option is refused now. The device is looked up again at each call, since the user may change it.
    given, _ = chunk is not None and as_count(chunk, "chunk"), thread_count(workers)
    vectorised = Vectorised(lambda _, arguments: function(*arguments))

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        require_float64()
        # Inside a transformation even concrete arguments give traced results, which threads and NumPy cannot take.
        if not (is_untraced() and is_concrete(arguments)):
            return carried(jax.vmap, function)(*arguments)
        sizes = {np.shape(leaf)[:1] for leaf in jax.tree.leaves(arguments)}
        if len(sizes) != 1 or sizes & {(), (0,)}:
            raise DataError(
                "Every argument must be an array, or a rec.stack, with the same number of members, at least one."
            )
        ((total,),) = sizes
        vectorised.refresh()
        arguments = jax.tree.map(on_host, arguments)
        # A batch that would fit in one chunk is still split among the cores.
        most = total if given else math.ceil(total / thread_count(None))
        width = min(given or vectorised.chunk((), arguments), 2 ** (most - 1).bit_length())
        # Enough chunks in a task to hide the cost of dispatch, and enough tasks to keep every thread busy.
        depth = 16 if total >= 128 * width else 1
        with Threads(thread_count(workers)) as pool:
            return vectorised.run((), arguments, width, depth, pool.map)

    return call
