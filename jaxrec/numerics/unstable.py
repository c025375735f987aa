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


def _state_reader() -> Callable[[], Any] | None:
    """JAX's function that tells one trace from another; None if there is none, or if this is not the outermost."""
    with contextlib.suppress(ImportError, TypeError):
        from jax.extend.core import get_opaque_trace_state

        if not _is_called_by_jax():
            get_opaque_trace_state()
            return get_opaque_trace_state
    return None


_read_state = _state_reader()


def trace_state() -> Any:
    """A value that is equal only within one trace. The substitute equals nothing, as if every call had its own."""
    return _read_state() if _read_state else object()


_UNTRACED = trace_state()


def is_untraced() -> bool:
    """Whether the caller runs outside every transformation, such as `jit`, `vmap` or `grad`.

    JAX's own state is exact. The substitute errs only the safe way, as by taking a callback for a trace.
    """
    return bool(trace_state() == _UNTRACED) if _read_state else not _is_called_by_jax()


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


def operation_sizes(program: Any) -> list[int]:
    """How many numbers each operation of a traced program gives, in its loops and calls too; none if that is hidden."""
    sizes = []
    with contextlib.suppress(AttributeError):
        for step in jaxpr_of(program).eqns:
            inner = [one for one in jax.tree.leaves(list(step.params.values())) if hasattr(jaxpr_of(one), "eqns")]
            sizes += [size for one in inner for size in operation_sizes(one)] or [
                sum(one.aval.size for one in step.outvars)
            ]
    return sizes


def define_keys(**functions: Any) -> Any:
    """A new kind of random key, by JAX's `define_prng_impl`; None if there is no such function."""
    try:
        from jax.extend.random import define_prng_impl

        return define_prng_impl(**functions)
    except (ImportError, TypeError):
        return None
