"""Passes of rising effort, so that a data set pays only for the safeguards that it needs.

Code with a quick way and a careful one looks at the `present` effort. On the quick way it vouches for its own answer:
it says by `ask_for` which data need more. Whoever began the `attempt` then runs those data again, in a program that is
made only if there are any.

An attempt reaches only the code that its own trace runs, or that is `carried` through a transformation. Anywhere else,
as under a user's own `jit`, nobody could act on a request, and so the effort is full.
"""

import contextvars
import enum
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.unstable import trace_state


class Effort(enum.IntEnum):
    """Which safeguards a program holds."""

    QUICK = 0
    """A few starts for a fit, the quick rule for an integral, and no stand-in for a method."""
    CAREFUL = 1
    """All the starts, and the stand-ins."""
    FULL = 2
    """Also the rule for an integral that suits any laws. Nothing is left to ask for."""


class _Attempt(NamedTuple):
    effort: Effort
    trace: Any
    requests: list[Array]


_ATTEMPT: contextvars.ContextVar[_Attempt | None] = contextvars.ContextVar("attempt", default=None)


def present() -> Effort:
    """The effort with which the calling code is to work."""
    found = _ATTEMPT.get()
    return found.effort if found and found.trace == trace_state() else Effort.FULL


def ask_for(effort: Effort, needed: Array) -> None:
    """Say that the result is void, and must be found again with this effort, if any of `needed` is true."""
    if present() < effort:
        _request(effort.value * jnp.any(needed))


def _request(effort: Array) -> None:
    found = _ATTEMPT.get()
    assert found is not None
    found.requests.append(effort)


def attempt(
    function: Callable[..., Any], effort: Effort, /, *arguments: Any, **options: Any
) -> tuple[Any, Array | None]:
    """A function's result at this effort, and the greatest effort that it asked for; None if it never can ask."""
    requests: list[Array] = []
    token = _ATTEMPT.set(_Attempt(effort, trace_state(), requests))
    try:
        result = function(*arguments, **options)
    finally:
        _ATTEMPT.reset(token)
    return result, functools.reduce(jnp.maximum, requests) if requests else None


def passed_on(outcome: tuple[Any, Array]) -> Any:
    """The result of an attempt at the present effort. What it asked for is asked of the attempt around it."""
    result, wanted = outcome
    if wanted is not None:
        _request(jnp.max(wanted))
    return result


def carried(transform: Callable[..., Any], function: Callable[..., Any], *settings: Any) -> Callable[..., Any]:
    """`transform(function, *settings)`, such as a `vmap`, with the present attempt carried into the function."""
    return lambda *given: passed_on(transform(functools.partial(attempt, function, present()), *settings)(*given))


def in_passes(run: Callable[[Effort, np.ndarray], tuple[Any, Array | None]], count: int) -> Any:
    """The results for `count` members, each from the first pass that vouches for it.

    `run(effort, members)` makes an attempt on the members with these numbers, along the first axis of its results.
    """
    found, asked = run(Effort.QUICK, np.arange(count))
    wanted = np.zeros(count, int) if asked is None else np.array(asked)
    for effort in (Effort.CAREFUL, Effort.FULL):
        if len(members := np.flatnonzero(wanted == effort)):
            if isinstance(asked, jax.Array):
                # On a device, picking and replacing members is compiled for each number of them.
                members = _in_few_lengths(members)
            again, more = run(effort, members)
            found = jax.tree.map(functools.partial(_replaced, members), found, again)
            wanted[members] = 0 if more is None else more
    return found


def each_in_passes(run: Callable[[Effort, Array], Any], count: int) -> Any:
    """`in_passes` for a `run` that makes a program for each number of members, and has them along its last axis."""

    def one_pass(effort: Effort, chosen: np.ndarray) -> tuple[Any, Array | None]:
        found = run(effort, as_array(chosen if effort is Effort.QUICK else _in_few_lengths(chosen)))
        own, wanted = jax.tree.map(lambda leaf: np.moveaxis(leaf, -1, 0)[: len(chosen)], found)
        return own, None if wanted is None else wanted.reshape(len(chosen), -1).max(axis=1)

    return jax.tree.map(lambda leaf: np.moveaxis(leaf, 0, -1), in_passes(one_pass, count))


def _in_few_lengths(members: np.ndarray) -> np.ndarray:
    """The members, repeated up to a power of two, so that a few programs serve every number of them."""
    return np.resize(members, 2 ** (len(members) - 1).bit_length())


def _replaced(members: np.ndarray, whole: Array, part: Array) -> Array:
    if isinstance(whole, jax.Array):
        # This is a random key, for which NumPy has no type, or is to stay on its accelerator.
        return whole.at[members].set(part)
    whole = np.array(whole)
    whole[members] = part
    return whole
