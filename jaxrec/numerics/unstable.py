"""What jaxrec asks of JAX outside its stable interface, each with a substitute for a release that has dropped it."""

import contextlib
import inspect
import traceback
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxrec.programs.operations import jaxpr_of


def _tracer_class() -> type:
    """The base class of traced values. Failing its name, it is the one that the tracers of `jit` and `vmap` share."""
    with contextlib.suppress(AttributeError):
        return jax.core.Tracer
    kinds: list[type] = []
    for transformed in (jax.make_jaxpr, jax.vmap):
        transformed(lambda x: kinds.append(type(x)))(np.zeros(1))
    return next(base for base in kinds[0].__mro__ if issubclass(kinds[1], base))


Tracer = _tracer_class()


def _is_called_by_jax() -> bool:
    """Whether JAX is among the callers, as it is in every transformation. A map over a pytree does not count."""
    modules = (str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(inspect.currentframe()))
    return any(name.startswith("jax.") and "tree" not in name for name in modules)


def _test_for_traces() -> Callable[[], bool]:
    """A function that tells whether a transformation is running.

    JAX's own state is exact. The substitute errs only the safe way, as by taking a callback for a trace.
    """
    with contextlib.suppress(ImportError, TypeError):
        from jax.extend.core import get_opaque_trace_state

        if not _is_called_by_jax():
            untraced = get_opaque_trace_state()
            return lambda: get_opaque_trace_state() != untraced
    return _is_called_by_jax


_is_traced = _test_for_traces()


def is_untraced() -> bool:
    """Whether the caller runs outside every transformation, such as `jit`, `vmap` or `grad`."""
    return not _is_traced()


def jax_flags() -> dict[str, Any]:
    """JAX's configuration, by name. Any flag may be missing."""
    return getattr(jax.config, "values", {})


def ignores_argument(function: Any, argument: Any) -> bool:
    """Whether the trace of a jitted function shows that it never reads its one argument."""
    traced = function.trace(argument)
    try:
        program = jaxpr_of(traced.jaxpr)
        return not any(program.invars[-1] is given for step in program.eqns for given in step.invars)
    except AttributeError:
        return False


def define_keys(**functions: Any) -> Any:
    """A new kind of random key, by JAX's `define_prng_impl`; None if there is no such function."""
    try:
        from jax.extend.random import define_prng_impl

        return define_prng_impl(**functions)
    except (ImportError, TypeError):
        return None
