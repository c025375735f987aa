"""Compiling plain calls for the user, once for each structure of the arguments."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import equinox as eqx
import jax
import numpy as np
from jax.extend.core import get_opaque_trace_state

from jaxrec.numerics.arrays import is_concrete, require_float64
from jaxrec.numerics.formulas import explaining_formulas

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SMALL = 2000
"""Up to this many numbers in, a light program runs in about a millisecond however it is compiled."""

with jax.core.eval_context():
    _UNTRACED = get_opaque_trace_state()


@functools.cache
def compiler_options(optimised: bool = True) -> dict[str, Any]:
    """Options for an outermost `jit`, less any that this version of XLA does not know.

    These programs are many small loops. XLA's older loop emitter, which JAX 0.12 has dropped, compiles them in
    half the time. Other back ends ignore that option.
    """
    options: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False, "xla_backend_optimization_level": 3 * optimised}
    for name in list(options):
        try:
            jax.jit(lambda: None).lower().compile({name: options[name]})
        except jax.errors.JaxRuntimeError:
            del options[name]
    return options


def is_untraced() -> bool:
    """Whether this is a plain call, outside every transformation."""
    return get_opaque_trace_state() == _UNTRACED


def is_key(leaf: Any) -> bool:
    return isinstance(leaf, jax.Array) and jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def _to_numpy(leaf: Any) -> Any:
    return np.asarray(leaf)[()] if isinstance(leaf, jax.Array) and not is_key(leaf) else leaf


def compiled(function: Callable[Arguments, Result], light: bool = False) -> Callable[Arguments, Result]:
    """Compile a function. A plain call returns NumPy values; under a trace it is an ordinary `jit`.

    A `light` function does so little work on small data that optimising it would take longer than it saves.
    """

    @functools.cache
    def version(optimised: bool | None) -> Callable[Arguments, Result]:
        settings: dict[str, Any] = {} if optimised is None else {"compiler_options": compiler_options(optimised)}
        return eqx.filter_jit(function, **settings)

    @functools.wraps(function)
    def call(*args: Arguments.args, **options: Arguments.kwargs) -> Result:
        require_float64()
        optimised = None
        if is_untraced():
            small = light and sum(getattr(leaf, "size", 0) for leaf in jax.tree.leaves((args, options))) < _SMALL
            optimised = not (small or jax.config.values["jax_disable_most_optimizations"])
        with explaining_formulas():
            result = version(optimised)(*args, **options)
        return jax.tree.map(_to_numpy, result) if is_concrete(result) else result

    return call


def compiled_lightly(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return compiled(function, light=True)
