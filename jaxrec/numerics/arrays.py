"""Helpers for code that runs on both concrete and traced values: conversions, checks, loops and batching."""

import operator
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, TypeAlias, TypeVar, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxrec.errors import DataError
from jaxrec.numerics.unstable import Tracer

jax.config.update("jax_enable_x64", True)

Array: TypeAlias = jax.Array
"""What numerical code computes with. In a plain call NumPy may hold it: see `as_array`."""
Key: TypeAlias = Array | int | np.integer
"""A JAX random key or an integer seed."""

Result = TypeVar("Result")


def require_float64() -> None:
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        cause = "jaxrec needs float64, which has been switched off."
        raise DataError(cause, "Call jax.config.update('jax_enable_x64', True) before using it.")


def is_concrete(*trees: Any) -> bool:
    """Whether Python can look at the values, that is, none is being traced."""
    return not any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(trees))


def namespace(*trees: Any) -> Any:
    """The array module for these values: `numpy` if all are concrete, and otherwise `jax.numpy`.

    On concrete values, each JAX operation would compile a program of its own.
    """
    return np if is_concrete(*trees) else jnp


def as_array(value: ArrayLike) -> Array:
    """A NumPy array or a number, unchanged, in the place of an `Array`.

    JAX takes it as one. Converting it would compile a program in a plain call, and lengthen a trace.
    """
    return cast(Array, value)


def has_nan(value: Any) -> bool:
    """Whether a value is known to hold a NaN. A traced one is not."""
    return is_concrete(value) and bool(np.isnan(value).any())


def may_be_finite(value: Any) -> bool:
    """Whether a value is finite throughout, or else traced."""
    return not is_concrete(value) or bool(np.isfinite(value).all())


def is_number(value: Any) -> bool:
    """Whether this is one real number, rather than a list of them or a flag."""
    is_scalar = value.ndim == 0 if isinstance(value, np.ndarray | jax.Array) else isinstance(value, Real)
    return is_scalar and not isinstance(value, bool)


def as_floats(values: Any, what: str) -> Array:
    """Convert a user's number, list, array or Series to float64."""
    require_float64()
    if not is_concrete(values):
        return jnp.asarray(values, float)
    if np.ma.is_masked(values):
        raise DataError(f"Some of {what} are masked.", "Remove them first, with .compressed().")
    try:
        # pandas would turn dates with a time zone into counts, where NumPy keeps them as objects that are no floats.
        if (values := np.asarray(values)).dtype.kind in "cmM":
            raise TypeError("got complex numbers, dates or durations")
        return as_array(np.array(values, dtype=float)[()])
    except (TypeError, ValueError) as error:
        raise DataError(f"Cannot read {what} as real numbers ({error}).", "Pass numbers only.") from None


def as_count(value: Any, what: str, least: int = 1) -> int:
    """Check a whole number that fixes the shape of a computation."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise DataError(f"{what} must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def as_key(key: Key) -> Array:
    """A typed JAX key, from a key of either style or an integer seed."""
    if isinstance(key, int | np.integer):
        return jax.random.key(key)
    dtype = getattr(key, "dtype", None)
    if dtype is not None and jax.dtypes.issubdtype(dtype, jax.dtypes.prng_key):
        return key
    if dtype is not None and jnp.issubdtype(dtype, jnp.integer):
        return jax.random.key(key) if key.ndim == 0 else jax.random.wrap_key_data(key)
    raise DataError(f"key must be an integer seed or a JAX key, such as jax.random.key(0); got {key!r}.")


def repeat(goes_on: Callable[[Result], Array], turn: Callable[[Result], Result], first: Any) -> Result:
    """Run `lax.while_loop`, with any weakly typed number in `first` given a firm type.

    A weak type, such as a Python number has, would make JAX trace `turn` twice.
    """
    return jax.lax.while_loop(goes_on, turn, jax.tree.map(_with_firm_type, first))


def batched_like(inputs: Any, state: Any) -> Any:
    """A loop's state, unchanged in value, but batched under `vmap` whenever the inputs are.

    JAX would otherwise trace the loop again and again to learn that it is batched.
    """
    either = sum(jnp.sum(leaf) for leaf in jax.tree.leaves(inputs)) > 0
    return select(either, state, state)


def _with_firm_type(leaf: Array) -> Array:
    return jnp.asarray(leaf, jnp.result_type(leaf)) if jax.typeof(leaf).weak_type else leaf


def when(needed: Array | bool, compute: Callable[[Any], Result], inputs: Any, otherwise: Result) -> Result:
    """Run a rare branch, compute(inputs), only if it is needed. It carries no gradient.

    A plain call does not even compile it. Under `vmap`, `lax.cond` would run it for every batch,
    while a loop of at most one turn runs it only for a batch in which some member needs it.
    """
    if is_concrete(needed):
        return compute(frozen(inputs)) if needed else otherwise

    def turn(state: tuple[Array, Result]) -> tuple[Any, Result]:
        # The barrier stops XLA from moving the whole branch out of the loop as invariant.
        return False, compute(jax.lax.optimization_barrier((state[0], frozen(inputs)))[1])

    return repeat(lambda state: state[0], turn, (needed, otherwise))[1]


def select(condition: ArrayLike, if_true: Result, if_false: Result) -> Result:
    """Choose between two pytrees of one structure, by `jnp.where` on each leaf."""
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), if_true, if_false)


def frozen(tree: Result) -> Result:
    """The pytree with `stop_gradient` applied to each of its arrays."""
    return jax.tree.map(lambda leaf: jax.lax.stop_gradient(leaf) if eqx.is_array(leaf) else leaf, tree)


def map_alike(function: Callable[..., Result], *columns: Sequence[Any]) -> list[Result]:
    """Map a function over columns of arguments, as `map` does.

    Arguments that differ only in their numbers go through one `vmap`, so the function is compiled once.
    """
    rows = [eqx.partition(row, eqx.is_array) for row in zip(*columns, strict=True)]
    outlines = [
        (jax.tree.structure(arrays), list(map(jnp.shape, jax.tree.leaves(arrays))), rest) for arrays, rest in rows
    ]
    if len(rows) < 2 or not eqx.tree_equal(*outlines):
        return list(map(function, *columns))
    stacked = jax.tree.map(lambda *leaves: jnp.stack(leaves), *(arrays for arrays, _ in rows))
    found = jax.vmap(lambda arrays: function(*eqx.combine(arrays, rows[0][1])))(stacked)
    return [jax.tree.map(operator.itemgetter(index), found) for index in range(len(rows))]


def bounded_map(function: Callable[[Any], Result], inputs: Any, cost: int) -> Result:
    """Map a function over inputs by `vmap`, in pieces if they would not fit in the CPU cache together.

    `cost` is how many numbers the function holds for one input.
    """
    total = len(jax.tree.leaves(inputs)[0])
    piece = max(1, 2**17 // cost)
    if piece >= total:
        return jax.vmap(function)(inputs)
    # A remainder would compile `function` a second time.
    piece = max(size for size in range(1, piece + 1) if total % size == 0)
    return jax.lax.map(function, inputs, batch_size=piece)
