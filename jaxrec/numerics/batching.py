"""`vmap` for large batches: chunks that suit the device, run on several threads."""

import functools
import math
import uuid
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import as_count, is_concrete, require_float64
from jaxrec.numerics.compilation import is_key
from jaxrec.numerics.devices import is_on_accelerator, is_on_cpu, present_device, thread_count, where_bound
from jaxrec.numerics.passes import carried
from jaxrec.numerics.threads import Threads
from jaxrec.numerics.unstable import is_untraced
from jaxrec.numerics.vectorised import Layout, Vectorised


def batch(function: Callable[..., Any], *, chunk: int | None = None, workers: int | None = None) -> Callable[..., Any]:
    """Compile a function of one data set into a function of many, stacked along the first axis.

    It gives what `jax.jit(jax.vmap(function))` does, as NumPy arrays, but faster and in bounded memory. A vectorised
    loop waits for its slowest member and uses one core, so the members run in chunks on several threads. The few
    that need more safeguards than the rest are run again, apart. Keep the result and call it again to reuse the
    compilation; it can also be sent to Dask's workers. Inside `jit`, `vmap` or `grad` it is `jax.vmap`.

    If JAX has a GPU, the batch runs there. Data that are already on it stay there, and then so do the results.

    Args:
        function: A function of arrays or data sets, which computes with jaxrec and `jax.numpy`.
        chunk: How many members are vectorised together. By default that is chosen from the function and the device.
        workers: How many threads run chunks. By default there is one for each core on a CPU, and three on a GPU.

    >>> rate = lambda values: rec.Lifetime(rec.UpperRecords(values), rec.Exponential()).fit().distribution.rate
    >>> print(rec.batch(rate)(np.array([[1.0, 2.0], [3.0, 8.0]])).round(6))
    [1.   0.25]
    """
    options = {"chunk": chunk, "workers": workers}
    return _Batch(function, *(None if value is None else as_count(value, name) for name, value in options.items()))


class _Batch:
    def __init__(self, function: Callable[..., Any], chunk: int | None, workers: int | None) -> None:
        functools.update_wrapper(self, function, updated=())
        self._function, self._chunk, self._workers, self._token = function, chunk, workers, uuid.uuid4()
        self._vectorised = Vectorised(lambda _, arguments: function(*arguments))

    def __reduce__(self) -> tuple[Any, ...]:
        from jaxrec.numerics.shipping import pack_call, unpacked

        return unpacked, (pack_call(self._token, _Batch, self._function, self._chunk, self._workers),)

    def __call__(self, *arguments: Any) -> Any:
        require_float64()
        # Inside a transformation even concrete arguments give traced results, which threads and NumPy cannot take.
        if not (is_untraced() and is_concrete(arguments)):
            return carried(jax.vmap, self._function)(*arguments)
        total = _member_count(arguments)
        self._vectorised.refresh(self._function)
        with where_bound(arguments), Threads(thread_count(self._workers)) as pool:
            arguments = jax.tree.map(_placed, arguments)
            return self._vectorised.run((), arguments, self._layout(arguments, total), pool.map)

    def _layout(self, arguments: tuple[Any, ...], total: int) -> Layout:
        width = self._chunk or self._vectorised.chunk((), arguments)
        # A batch that would fit in one chunk is still split among the threads.
        share = total if self._chunk else math.ceil(total / thread_count(None))
        if not (self._chunk or is_on_cpu()):
            # Spare members cost an accelerator little, and compiling costs it much, so three widths serve all sizes.
            return Layout(min((one for one in (width // 16, width // 4) if one >= share), default=width))
        width = min(width, 2 ** (share - 1).bit_length())
        # Enough chunks in a task to hide the cost of dispatch, and enough tasks to keep every core busy.
        return Layout(width, 16 if total >= 128 * width and is_on_cpu() else 1, bool(self._chunk))


def _placed(leaf: Any) -> Any:
    """An argument as a NumPy array, or else as a plain array of the present device, where it may be already."""
    return jax.device_put(leaf, present_device()) if is_on_accelerator(leaf) or is_key(leaf) else np.asarray(leaf)


def _member_count(arguments: tuple[Any, ...]) -> int:
    leaves = jax.tree.leaves(arguments)
    if any(map(np.ma.is_masked, leaves)):
        # The numbers under a mask, such as a file's -999, would be taken for data.
        remedy = "Give them as NaN, with .filled(np.nan), and leave those out with Sample(x, counts=~jnp.isnan(x))."
        raise DataError("Some entries of an argument are masked.", remedy)
    sizes = {np.shape(leaf)[:1] for leaf in leaves}
    if len(sizes) != 1 or sizes & {(), (0,)}:
        raise DataError(
            "Every argument must be an array, or a rec.stack, with the same number of members, at least one."
        )
    return sizes.pop()[0]
