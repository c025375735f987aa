"""From a traced program to one that NumPy runs.

XLA takes about half a millisecond to compile an operation that NumPy does in a microsecond on a few numbers. So a
program that is run once, on small data, is done long before it could have been compiled.

Each value is computed once, in the outermost loop that can, and is broadcast only when an operation needs it whole.
"""

import math
import operator
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal

from jaxrec.programs import interpreter, threefry
from jaxrec.programs.interpreter import Block, Interpreted, UnsuitedError
from jaxrec.programs.operations import ELEMENTWISE, SHAPED

_NUMBERS_PER_MICROSECOND = 1000
_BUDGET, _BUDGET_PER_STEP = 3e4, 500
"""About the time that compiling would take, in microseconds."""
_MOST_NUMBERS = 10**7
"""All the values of a run are held to its end."""
_IDENTITIES = frozenset({"copy", "optimization_barrier", "stop_gradient"})
_CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr", "eval_jaxpr": "call_jaxpr"}
_HINTS = frozenset(
    {"accuracy", "indices_are_sorted", "out_sharding", "precision", "sharding", "unique_indices", "unroll", "weak_type"}
)
"""Settings that bear only on how a result is computed."""
_CONSTANT = -1


class _Value(NamedTuple):
    """Its place, the depth of the block that computes it, and a shape that broadcasts to its own."""

    place: int
    depth: int
    shape: tuple[int, ...]


class _Step(NamedTuple):
    block: Block
    result: _Value
    function: Callable[..., Any]
    operands: list[int]
    needs: list[int]
    """What its own blocks put out."""


def _spread(shape: tuple[int, ...], x: Any) -> Any:
    whole = np.empty(shape, x.dtype)
    whole[...] = x
    return whole


def _part(index: int, results: Any) -> Any:
    """JAX may list an operation's one result, where its rule gives that alone."""
    return (results if isinstance(results, tuple | list) else [results])[index]


def _picker(places: list[int]) -> Callable[[list[Any]], Sequence[Any]]:
    return operator.itemgetter(*places) if len(places) > 1 else operator.itemgetter(slice(places[0], places[0] + 1))


class _Translator:
    def __init__(self) -> None:
        self._constants: list[Any] = [None]
        self._steps: list[_Step] = []
        self._open: list[Block] = []
        self._known: dict[Hashable, _Value] = {}
        self._numbers = 0

    def whole(self, program: Any) -> Interpreted:
        if not all(isinstance(one.aval.dtype, np.dtype) for one in (*program.jaxpr.invars, *program.jaxpr.outvars)):
            raise UnsuitedError("A random key goes in or comes out.")
        main = self._block(program, [])
        needed, kept = set(main.outputs), []
        for step in reversed(self._steps):
            if step.result.place in needed:
                needed.update(step.operands, step.needs)
                kept.append(step)
        for block, result, function, operands, _ in reversed(kept):
            block.steps.append((result.place, function, _picker(operands)))
            block.cost += 1 + math.prod(result.shape) / _NUMBERS_PER_MICROSECOND
        constants = [value if place in needed else None for place, value in enumerate(self._constants)]
        return Interpreted(constants, main, _BUDGET + _BUDGET_PER_STEP * len(kept))

    def _new(self, depth: int, shape: tuple[int, ...], constant: Any = None) -> _Value:
        self._require_room(shape)
        self._numbers += math.prod(shape)
        self._constants.append(constant)
        return _Value(len(self._constants) - 1, depth, shape)

    def _require_room(self, shape: tuple[int, ...]) -> None:
        if self._numbers + math.prod(shape) > _MOST_NUMBERS:
            raise UnsuitedError("Its arrays are large.")

    def _constant(self, given: Any, dtype: Any) -> _Value:
        array = np.asarray(given, dtype)
        key = array.dtype, array.shape, array.tobytes()
        if key not in self._known:
            self._known[key] = self._new(_CONSTANT, array.shape, array[()])
        return self._known[key]

    def _apply(self, name: Hashable, function: Callable[..., Any], operands: Sequence[_Value], shape: Any) -> _Value:
        places = [one.place for one in operands]
        if (key := (name, *places)) not in self._known:
            depth = max((one.depth for one in operands), default=_CONSTANT)
            self._known[key] = result = self._new(depth, shape)
            if depth == _CONSTANT:
                self._constants[result.place] = function(*(self._constants[place] for place in places))
            else:
                self._steps.append(_Step(self._open[depth], result, function, places, []))
        return self._known[key]

    def _filled(self, values: Sequence[_Value], variables: Sequence[Any]) -> list[_Value]:
        pairs = zip(values, (one.aval.shape for one in variables), strict=True)
        return [one if one.shape == to else self._apply(to, partial(_spread, to), [one], to) for one, to in pairs]

    def _parts(self, several: _Value, variables: Sequence[Any]) -> list[_Value]:
        return [self._apply(at, partial(_part, at), [several], one.aval.shape) for at, one in enumerate(variables)]

    def _block(self, program: Any, fixed: Sequence[_Value]) -> Block:
        """A program whose first arguments are `fixed`, as a block that takes the rest."""
        self._open.append(block := Block())
        inputs = [self._new(len(self._open) - 1, _type_of(one).shape) for one in program.jaxpr.invars[len(fixed) :]]
        outputs = self._filled(self._inline(program, [*fixed, *inputs]), program.jaxpr.outvars)
        block.inputs, block.outputs = [one.place for one in inputs], [one.place for one in outputs]
        return self._open.pop()

    def _inline(self, closed: Any, arguments: Sequence[_Value]) -> list[_Value]:
        program = closed.jaxpr
        values = dict(zip(program.invars, arguments, strict=True))
        for variable, given in zip(program.constvars, closed.consts, strict=True):
            values[variable] = self._constant(given, _type_of(variable).dtype)

        def read(one: Any) -> _Value:
            return self._constant(one.val, _type_of(one).dtype) if isinstance(one, Literal) else values[one]

        for step in program.eqns:
            values.update(zip(step.outvars, self._operation(step, list(map(read, step.invars))), strict=True))
        return list(map(read, program.outvars))

    def _operation(self, step: Any, operands: list[_Value]) -> list[_Value]:
        name, settings = step.primitive.name, step.params
        if name in _IDENTITIES:
            return operands
        if name in _CALLS:
            return self._inline(settings[_CALLS[name]], operands)
        if name in ("while", "scan", "cond"):
            return self._control(step, operands)
        if name == "broadcast_in_dim":
            sizes = dict(zip(settings["broadcast_dimensions"], operands[0].shape, strict=False))
            shape = tuple(sizes.get(axis, 1) for axis in range(len(settings["shape"]))) if sizes else ()
            reshape = operator.methodcaller("reshape", shape)
            return operands if shape == operands[0].shape else [self._apply((name, shape), reshape, operands, shape)]
        if name == "platform_index":
            # Every branch gives the same result, and the one marked None serves any platform.
            return [self._constant(settings["platforms"].index(None), _type_of(step.outvars[0]).dtype)]
        if name not in ELEMENTWISE and name not in SHAPED:
            return self._inline(_expanded(step), operands)
        if not step.outvars:
            return []
        settings = {key: value for key, value in settings.items() if value is not None and key not in _HINTS}
        result = _type_of(step.outvars[0])
        # A rule may itself make an array of this size.
        self._require_room(result.shape)
        function = (ELEMENTWISE.get(name) or SHAPED[name])([one.aval for one in step.invars], result, **settings)
        if name in ELEMENTWISE:
            shapes = {one.shape for one in operands} - {()}
            shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())
        else:
            operands, shape = self._filled(operands, step.invars), result.shape
        found = self._apply((name, *settings.items()), function, operands, shape)
        return self._parts(found, step.outvars) if step.primitive.multiple_results else [found]

    def _control(self, step: Any, operands: list[_Value]) -> list[_Value]:
        settings, function = step.params, None
        if step.primitive.name == "while":
            tested, fixed = settings["cond_nconsts"], settings["cond_nconsts"] + settings["body_nconsts"]
            blocks = [
                self._block(settings["cond_jaxpr"], operands[:tested]),
                self._block(settings["body_jaxpr"], operands[tested:fixed]),
            ]
            function = partial(interpreter.repeat, blocks[0], blocks[1])
        elif step.primitive.name == "scan":
            body, turns = settings["jaxpr"], range(settings["length"])[:: -1 if settings["reverse"] else 1]
            if not turns:
                raise UnsuitedError("It scans over nothing.")
            # What is scanned, or stacked, has one more axis outside the loop than inside.
            carries = _alike(step.outvars, body.jaxpr.outvars)
            fixed = _alike(step.invars, body.jaxpr.invars) - carries
            blocks = [self._block(body, operands[:fixed])]
            function = partial(interpreter.scan, blocks[0], turns, carries)
        elif operands[0].depth == _CONSTANT:
            return self._inline(settings["branches"][int(self._constants[operands[0].place])], operands[1:])
        else:
            fixed, blocks = 0, [self._block(branch, []) for branch in settings["branches"]]
            function = partial(interpreter.switch, blocks)
        places = [interpreter.STATE, *(one.place for one in self._filled(operands[fixed:], step.invars[fixed:]))]
        result, needs = self._new(len(self._open) - 1, ()), [place for block in blocks for place in block.outputs]
        self._steps.append(_Step(self._open[-1], result, function, places, needs))
        return self._parts(result, step.outvars)


def _type_of(variable: Any) -> Any:
    if not isinstance(variable.aval.dtype, np.dtype) and str(variable.aval.dtype) != threefry.KEY:
        raise UnsuitedError(f"NumPy has no type for {variable.aval}.")
    return variable.aval


def _alike(outer: Sequence[Any], inner: Sequence[Any]) -> int:
    return sum(one.aval.ndim == other.aval.ndim for one, other in zip(outer, inner, strict=True))


def _expanded(step: Any) -> Any:
    """An operation that newer releases of JAX define by simpler ones, as those."""
    if step.primitive.name != "call_hi_primitive":
        raise UnsuitedError(f"There is no rule for {step.primitive.name}.")
    types = [jax.ShapeDtypeStruct(one.aval.shape, one.aval.dtype, weak_type=one.aval.weak_type) for one in step.invars]
    traced: Any = jax.jit(partial(step.primitive.bind, **step.params)).trace(*types)
    return traced.lojax.jaxpr


def translate(program: Any) -> Interpreted:
    """From a closed jaxpr. It raises `UnsuitedError` for one that NumPy cannot run, or should not."""
    try:
        with np.errstate(all="ignore"):
            return _Translator().whole(program)
    except Exception as error:
        # A release of JAX may trace a program in a form that is not known here, and XLA can always run it.
        raise UnsuitedError(str(error)) from error
