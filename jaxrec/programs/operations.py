"""JAX's operations, as NumPy does them.

A rule takes the types of the operands and of the result, and the operation's settings by name. So a setting that it
does not know is a `TypeError`, and is never ignored. What it returns can be pickled.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from jaxrec.programs import indexing, threefry
from jaxrec.programs.indexing import Types

Function = Callable[..., Any]
Rule = Callable[..., Function]

# fmt: off
_HINTS = frozenset({
    "accuracy", "indices_are_sorted", "out_sharding", "precision", "sharding", "unique_indices", "unroll", "weak_type",
})
"""Settings that bear only on how a result is computed, whatever the operation is."""
_IGNORED = {name: _HINTS.union(own) for name, own in {
    "cond": ["branches_platforms"],
    "custom_jvp_call": ["jvp_jaxpr_fun", "num_consts", "symbolic_zeros"],
    "jit": [
        "compiler_options_kvs", "ctx_mesh", "donated_invars", "in_layouts", "in_shardings", "inline", "keep_unused",
        "name", "out_layouts", "out_shardings",
    ],
    # Releases of JAX count a scan's operands in different ways, so their roles are found from their shapes.
    "scan": ["ft_in", "ft_out", "num_carry", "num_consts"],
}.items()}
# fmt: on
_ONLY_UNSET = frozenset({"dimensions", "out_dtype"})
"""Settings that change nothing while they are None."""


def jaxpr_of(closed: Any) -> Any:
    """The operations of a closed jaxpr. Older releases of JAX hold them in an object apart from its constants."""
    return getattr(closed, "jaxpr", closed)


def settings_of(step: Any) -> dict[str, Any]:
    """The settings of a traced operation, less those that are known not to change its result."""
    ignored = _IGNORED.get(step.primitive.name, _HINTS)
    return {
        name: value
        for name, value in step.params.items()
        if name not in ignored and not (value is None and name in _ONLY_UNSET)
    }


def _always(function: Function) -> Rule:
    return lambda operands, result: function


def _logistic(x: Any) -> Any:
    return 1 / (1 + np.exp(-x))


def _reciprocal_root(x: Any) -> Any:
    return 1 / np.sqrt(x)


def _one_minus_square(x: Any) -> Any:
    return (1 + x) * (1 - x)


def _clamp(low: Any, x: Any, high: Any) -> Any:
    return np.minimum(np.maximum(x, low), high)


def _erfc(x: Any) -> Any:
    # Importing SciPy's would take longer than a whole interval.
    return np.fromiter(map(math.erfc, x.ravel().tolist()), x.dtype, x.size).reshape(x.shape)


def _special(name: str, *operands: Any) -> Any:
    from scipy import special

    return getattr(special, name)(*operands)


def _horner(x: Any, *coefficients: Any) -> Any:
    total = coefficients[-1] + np.zeros_like(x)
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _ranks_no_later(x: Any, y: Any) -> Any:
    return (x <= y) | (y != y)


def _ranks_earlier(x: Any, y: Any) -> Any:
    return ~_ranks_no_later(y, x)


def _either(choice: Any, if_false: Any, if_true: Any) -> Any:
    return np.where(choice, if_true, if_false)


def _chosen(choice: Any, *cases: Any) -> Any:
    return np.choose(choice, cases)


def _raised(power: int, x: Any) -> Any:
    return x**power


def _truncated(dtype: Any, x: Any) -> Any:
    """Floats as integers. XLA takes NaN to 0 and saturates, where NumPy's result is undefined."""
    limits = np.iinfo(dtype)
    return np.where(x >= limits.max, limits.max, np.maximum(np.where(x == x, x, 0), limits.min).astype(dtype))


def _converted(operands: Types, result: Any, new_dtype: Any) -> Function:
    if operands[0].dtype.kind == "f" and result.dtype.kind in "iu":
        return partial(_truncated, result.dtype)
    return operator.methodcaller("astype", result.dtype)


def _whole_quotient(x: Any, y: Any) -> Any:
    """Integer division as in XLA, which rounds toward zero, and gives all ones for a division by zero."""
    return np.where(y == 0, ~np.zeros_like(x), (x - np.fmod(x, y)) // y)


def _remainder(x: Any, y: Any) -> Any:
    return np.fmod(x, y) if x.dtype.kind == "f" else np.where(y == 0, x, np.fmod(x, y))


def _shifted(kind: str, x: Any, bits: Any) -> Any:
    """A shift of bits to the right. An unsigned `kind` of integer fills with zeros, and a signed one with its sign."""
    through = f"{kind}{x.itemsize}"
    return (x.view(through) >> bits.view(through)).view(x.dtype)


def _reread(operands: Types, result: Any, new_dtype: Any) -> Function:
    if result.dtype.itemsize != operands[0].dtype.itemsize:
        raise TypeError("The cast changes the width.")
    return operator.methodcaller("view", result.dtype)


# fmt: off
_PLAIN: dict[str, Function] = {
    "abs": operator.abs, "add": operator.add, "add_any": operator.add, "and": operator.and_, "asinh": np.arcsinh,
    "ceil": np.ceil, "clamp": _clamp, "cosh": np.cosh, "digamma": partial(_special, "digamma"), "eq": operator.eq,
    "erfc": _erfc, "exp": np.exp, "expm1": np.expm1, "floor": np.floor, "ge": operator.ge, "gt": operator.gt,
    "is_finite": np.isfinite, "le": operator.le, "le_to": _ranks_no_later, "lgamma": partial(_special, "gammaln"),
    "log": np.log, "log1p": np.log1p, "logistic": _logistic, "lt": operator.lt, "lt_to": _ranks_earlier,
    "max": np.maximum, "min": np.minimum, "mul": operator.mul, "ne": operator.ne, "neg": operator.neg,
    "not": operator.invert, "one_minus_square": _one_minus_square, "or": operator.or_,
    "polygamma": partial(_special, "polygamma"), "polynomial": _horner, "pow": np.power, "rem": _remainder,
    "rsqrt": _reciprocal_root, "shift_left": operator.lshift, "shift_right_arithmetic": partial(_shifted, "i"),
    "shift_right_logical": partial(_shifted, "u"), "sign": np.sign, "sinh": np.sinh, "sqrt": np.sqrt,
    "square": np.square, "sub": operator.sub, "tanh": np.tanh, "xor": operator.xor,
    # Only users' formulas need these.
    "acos": np.arccos, "acosh": np.arccosh, "asin": np.arcsin, "atan": np.arctan, "atan2": np.arctan2,
    "atanh": np.arctanh, "cbrt": np.cbrt, "cos": np.cos, "erf": partial(_special, "erf"),
    "erf_inv": partial(_special, "erfinv"), "exp2": np.exp2, "sin": np.sin, "tan": np.tan,
}
# fmt: on
ELEMENTWISE: dict[str, Rule] = {name: _always(function) for name, function in _PLAIN.items()} | {
    "bitcast_convert_type": _reread,
    "convert_element_type": _converted,
    "div": lambda operands, result: operator.truediv if result.dtype.kind == "f" else _whole_quotient,
    "integer_pow": lambda operands, result, y: partial(_raised, y),
    "round": lambda operands, result, rounding_method: {"TO_NEAREST_EVEN": np.rint}[rounding_method.name],
    "select_n": lambda operands, result: _either if operands[0].dtype == bool and len(operands) == 3 else _chosen,
}
"""The rules of the operations that broadcast their operands."""


def _reduction(combine: np.ufunc) -> Rule:
    def rule(operands: Types, result: Any, axes: Sequence[int]) -> Function:
        start = {"maximum": -np.inf, "minimum": np.inf}.get(combine.__name__)
        if start is not None and result.dtype.kind == "f":
            return partial(combine.reduce, axis=tuple(axes), initial=start)
        if start is not None and not operands[0].size:
            raise TypeError("NumPy has no extreme of no integers.")
        return partial(combine.reduce, axis=tuple(axes), dtype=result.dtype)

    return rule


def _accumulated(combine: np.ufunc, axis: int, reverse: bool, x: Any) -> Any:
    if reverse:
        return np.flip(combine.accumulate(np.flip(x, axis), axis, x.dtype), axis)
    return combine.accumulate(x, axis, x.dtype)


def _accumulation(combine: np.ufunc) -> Rule:
    return lambda operands, result, axis, reverse: partial(_accumulated, combine, axis, reverse)


def _place_of(name: str, axis: int, dtype: Any, x: Any) -> Any:
    return getattr(x, name)(axis).astype(dtype)


def _search(name: str) -> Rule:
    return lambda operands, result, axes, index_dtype: partial(_place_of, name, axes[0], result.dtype)


def _joined(axis: int, *parts: Any) -> Any:
    return np.concatenate(parts, axis)


def _stacked(axis: int, *parts: Any) -> Any:
    return np.stack(parts, axis) if axis else np.array(parts)


def _unstacked(axis: int, x: Any) -> Any:
    return tuple(np.moveaxis(x, axis, 0) if axis else x)


def _counted(shape: tuple[int, ...], axis: int, dtype: Any) -> Any:
    return np.indices(shape, dtype)[axis]


def _sorted(axis: int, keys: int, *columns: Any) -> Any:
    order = np.lexsort(columns[:keys][::-1], axis)
    return tuple(np.take_along_axis(column, order, axis) for column in columns)


def _product(operands: Types, result: Any, dimension_numbers: Any, preferred_element_type: Any = None) -> Function:
    if any(one.dtype != result.dtype for one in operands):
        raise TypeError("The product changes its type.")
    (summed, other_summed), (batch, other_batch) = dimension_numbers
    left, right = list("abcdefghijklm"[: operands[0].ndim]), list("nopqrstuvwxyz"[: operands[1].ndim])
    for axis, other in zip((*summed, *batch), (*other_summed, *other_batch), strict=True):
        right[other] = left[axis]
    kept = [left[axis] for axis in batch] + [name for name in left + right if (name in left) != (name in right)]
    return partial(np.einsum, f"{''.join(left)},{''.join(right)}->{''.join(kept)}")


SHAPED: dict[str, Rule] = threefry.RULES | {
    "argmax": _search("argmax"),
    "argmin": _search("argmin"),
    "concatenate": lambda operands, result, dimension: partial(_joined, dimension),
    "cummax": _accumulation(np.maximum),
    "cummin": _accumulation(np.minimum),
    "cumprod": _accumulation(np.multiply),
    "cumsum": _accumulation(np.add),
    "dot_general": _product,
    "dynamic_slice": indexing.dynamic_slice,
    "dynamic_update_slice": indexing.dynamic_update_slice,
    "empty": lambda operands, result, shape, dtype: partial(np.zeros, shape, dtype),
    "gather": indexing.gather,
    "iota": lambda operands, result, dtype, shape, dimension: partial(_counted, shape, dimension, dtype),
    "pad": indexing.pad,
    "reduce_and": _reduction(np.logical_and),
    "reduce_max": _reduction(np.maximum),
    "reduce_min": _reduction(np.minimum),
    "reduce_or": _reduction(np.logical_or),
    "reduce_prod": _reduction(np.multiply),
    "reduce_sum": _reduction(np.add),
    "reshape": lambda operands, result, new_sizes: operator.methodcaller("reshape", result.shape),
    "rev": lambda operands, result, dimensions: partial(np.flip, axis=dimensions),
    "scatter": partial(indexing.scatter, None),
    "scatter-add": partial(indexing.scatter, np.add),
    "scatter-max": partial(indexing.scatter, np.maximum),
    "slice": indexing.static_slice,
    "sort": lambda operands, result, dimension, is_stable, num_keys: partial(_sorted, dimension, num_keys),
    "split": lambda operands, result, sizes, axis: partial(
        np.split, indices_or_sections=np.cumsum(sizes[:-1], dtype=int), axis=axis
    ),
    "squeeze": lambda operands, result, dimensions: operator.methodcaller("reshape", result.shape),
    "stack": lambda operands, result, axis: partial(_stacked, axis),
    "transpose": lambda operands, result, permutation: operator.methodcaller("transpose", permutation),
    "unstack": lambda operands, result, axis: partial(_unstacked, axis),
}
"""The rules of the operations that need each operand in its whole shape."""
