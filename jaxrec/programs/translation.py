"""The translation of a traced program into one that NumPy runs.

XLA takes about a millisecond to compile an operation that NumPy does in a microsecond on a few numbers. So a
program that is run once, on small data, is done long before it could have been compiled.

Each value is computed once, in the outermost loop that can, and is broadcast only when an operation needs it whole.

The traced form may change with any release of JAX. So an operation or a setting that no rule knows, or a result of
another shape or dtype than the trace has, raises `UnsuitedError`.
"""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrec.programs import interpreter, threefry
from jaxrec.programs.interpreter import Block, Interpreted, UnsuitedError, require_type
from jaxrec.programs.operations import ELEMENTWISE, SHAPED, Function, jaxpr_of, settings_of

_NUMBERS_PER_MICROSECOND = 1000
_BUDGET, _BUDGET_PER_STEP = 3e4, 1200
"""About the time that compiling would take, in microseconds: for any program, and for each of its steps."""
_MOST_NUMBERS, _MOST_HELD = 2**20, 2 * 10**7
"""The most numbers in one array, and in all the arrays that a program holds at once."""
_WORTH_RELEASING = 1024
_CONSTANT = -1


class _Value(NamedTuple):
    """A value of the program: its place, the depth of the block that computes it, and the type that it is held in.

    The `shape` broadcasts to the traced one. The `dtype` is None for the tuple of an operation with several results.
    """

    place: int
    depth: int
    shape: tuple[int, ...]
    dtype: np.dtype | None


class _Step(NamedTuple):
    block: Block
    result: _Value
    function: Callable[..., Any]
    operands: list[int]
    inner: Sequence[Block] = ()
    """A loop's or a branch's own blocks."""


def _spread(shape: tuple[int, ...], x: Any) -> Any:
    whole = np.empty(shape, x.dtype)
    whole[...] = x
    return whole


def _part(index: int, results: Any) -> Any:
    """One of an operation's results. JAX may list a single result, where the rule gives that alone."""
    return (results if isinstance(results, tuple | list) else [results])[index]


def _picker(places: list[int]) -> Callable[[list[Any]], Sequence[Any]]:
    if len(places) > 1:
        return operator.itemgetter(*places)
    return operator.itemgetter(slice(places[0], places[0] + 1) if places else slice(0))


class _Translator:
    """The state of one translation. Its rules take an operation's settings by name, as those of `operations` do."""

    def __init__(self) -> None:
        self._constants: list[Any] = [None]
        self._steps: list[_Step] = []
        self._open: list[Block] = []
        self._known: dict[Hashable, _Value] = {}
        self._rules: dict[str, Callable[..., list[_Value]]] = {
            "broadcast_in_dim": self._broadcast,
            "cond": self._cond,
            "custom_jvp_call": lambda step, operands, call_jaxpr: self._inline(call_jaxpr, operands),
            "eval_jaxpr": lambda step, operands, call_jaxpr: self._inline(call_jaxpr, operands),
            "jit": lambda step, operands, jaxpr: self._inline(jaxpr, operands),
            # Every branch gives the same result, and the one marked None serves any platform.
            "platform_index": lambda step, operands, platforms: [self._constant(platforms.index(None), *step.outvars)],
            "scan": self._scan,
            "while": self._while,
        }
        self._rules |= dict.fromkeys(("copy", "optimization_barrier", "stop_gradient"), lambda step, operands: operands)
        self._rules |= dict.fromkeys((*ELEMENTWISE, *SHAPED), self._numpy_call)

    def whole(self, closed: Any) -> Interpreted:
        program = jaxpr_of(closed)
        if not all(isinstance(one.aval.dtype, np.dtype) for one in (*program.invars, *program.outvars)):
            raise UnsuitedError("A random key goes in or comes out.")
        main = self._block(closed, [])
        needed, kept = set(main.outputs), []
        for step in reversed(self._steps):
            if step.result.place in needed:
                needed.update(step.operands, *(block.outputs for block in step.inner))
                kept.append(step)
        _fill_blocks(kept[::-1], main)
        constants = [value if place in needed else None for place, value in enumerate(self._constants)]
        return Interpreted(constants, main, _BUDGET + _BUDGET_PER_STEP * len(kept))

    def _new(self, depth: int, shape: tuple[int, ...], dtype: Any, constant: Any = None) -> _Value:
        _require_room(shape)
        self._constants.append(constant)
        return _Value(len(self._constants) - 1, depth, shape, dtype)

    def _constant(self, given: Any, variable: Any) -> _Value:
        array = np.asarray(given, variable.aval.dtype)
        key = array.dtype, array.shape, array.tobytes()
        if key not in self._known:
            self._known[key] = self._new(_CONSTANT, array.shape, array.dtype, array[()])
        return self._known[key]

    def _apply(self, name: Hashable, function: Function, operands: Sequence[_Value], shape: Any, dtype: Any) -> _Value:
        places = [one.place for one in operands]
        if (key := (name, *places)) not in self._known:
            depth = max((one.depth for one in operands), default=_CONSTANT)
            self._known[key] = result = self._new(depth, shape, dtype)
            if depth == _CONSTANT:
                self._constants[result.place] = found = function(*(self._constants[place] for place in places))
                if dtype is not None:
                    require_type(found, shape, dtype)
            else:
                self._steps.append(_Step(self._open[depth], result, function, places))
        return self._known[key]

    def _in_full(self, values: Sequence[_Value], variables: Sequence[Any]) -> list[_Value]:
        """The values, broadcast to the shapes that the trace has for them."""
        pairs = zip(values, (one.aval.shape for one in variables), strict=True)
        return [
            one if one.shape == to else self._apply(to, partial(_spread, to), [one], to, one.dtype) for one, to in pairs
        ]

    def _parts(self, several: _Value, variables: Sequence[Any]) -> list[_Value]:
        return [self._apply(at, partial(_part, at), [several], *_type_of(one)) for at, one in enumerate(variables)]

    def _block(self, closed: Any, fixed: Sequence[_Value]) -> Block:
        """A program whose first arguments are `fixed`, as a block that takes the rest."""
        program = jaxpr_of(closed)
        self._open.append(block := Block())
        inputs = [self._new(len(self._open) - 1, *_type_of(one)) for one in program.invars[len(fixed) :]]
        outputs = self._in_full(self._inline(closed, [*fixed, *inputs]), program.outvars)
        block.inputs, block.outputs = [one.place for one in inputs], [one.place for one in outputs]
        block.unchecked = {one.place: (one.shape, one.dtype) for one in inputs}
        return self._open.pop()

    def _inline(self, closed: Any, arguments: Sequence[_Value]) -> list[_Value]:
        program, values = jaxpr_of(closed), {}

        def assign(variables: Sequence[Any], found: Sequence[_Value]) -> None:
            for variable, value in zip(variables, found, strict=True):
                shape, dtype = _type_of(variable)
                if value.dtype != dtype or not (value.shape == shape or _broadcasts(value.shape, shape)):
                    raise UnsuitedError(f"A rule gives {value.dtype}{value.shape} where the trace has {variable.aval}.")
                values[variable] = value

        def read(one: Any) -> _Value:
            return self._constant(one.val, one) if hasattr(one, "val") else values[one]

        assign(program.invars, arguments)
        assign(program.constvars, list(map(self._constant, closed.consts, program.constvars)))
        for step in program.eqns:
            operands, rule = list(map(read, step.invars)), self._rules.get(step.primitive.name)
            found = rule(step, operands, **settings_of(step)) if rule else self._inline(_expanded(step), operands)
            assign(step.outvars, found)
        return list(map(read, program.outvars))

    def _numpy_call(self, step: Any, operands: list[_Value], /, **settings: Any) -> list[_Value]:
        if not step.outvars:
            return []
        name, (shape, dtype) = step.primitive.name, _type_of(step.outvars[0])
        # A rule may itself make an array of this size.
        _require_room(shape)
        rule = ELEMENTWISE.get(name) or SHAPED[name]
        function = rule([one.aval for one in step.invars], step.outvars[0].aval, **settings)
        if name in ELEMENTWISE:
            shapes = {one.shape for one in operands} - {()}
            shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())
        else:
            operands = self._in_full(operands, step.invars)
        if step.primitive.multiple_results:
            return self._parts(self._apply((name, *settings.items()), function, operands, shape, None), step.outvars)
        return [self._apply((name, *settings.items()), function, operands, shape, dtype)]

    def _broadcast(self, step: Any, operands: list[_Value], shape: Any, broadcast_dimensions: Any) -> list[_Value]:
        (operand,) = operands
        sizes = dict(zip(broadcast_dimensions, operand.shape, strict=False))
        held = tuple(sizes.get(axis, 1) for axis in range(len(shape))) if sizes else ()
        if list(sizes) != sorted(sizes):
            order, turned = tuple(np.argsort(list(sizes)).tolist()), tuple(sizes[axis] for axis in sorted(sizes))
            operand = self._apply(
                ("turn", order), operator.methodcaller("transpose", order), operands, turned, operand.dtype
            )
        if held != operand.shape:
            operand = self._apply(
                ("broadcast", held), operator.methodcaller("reshape", held), [operand], held, operand.dtype
            )
        return [operand]

    def _while(
        self, step: Any, operands: list[_Value], cond_jaxpr: Any, cond_nconsts: int, body_jaxpr: Any, body_nconsts: int
    ) -> list[_Value]:
        fixed = cond_nconsts + body_nconsts
        condition = self._block(cond_jaxpr, operands[:cond_nconsts])
        body = self._block(body_jaxpr, operands[cond_nconsts:fixed])
        return self._control(step, operands, fixed, partial(interpreter.repeat, condition, body), [condition, body])

    def _scan(self, step: Any, operands: list[_Value], jaxpr: Any, length: int, reverse: bool) -> list[_Value]:
        if not length:
            raise UnsuitedError("A scan has no turns.")
        # What is scanned, or stacked, has one more axis outside the loop than inside.
        carries = _count_same_rank(step.outvars, jaxpr_of(jaxpr).outvars)
        fixed = _count_same_rank(step.invars, jaxpr_of(jaxpr).invars) - carries
        body, turns = self._block(jaxpr, operands[:fixed]), range(length)[:: -1 if reverse else 1]
        return self._control(step, operands, fixed, partial(interpreter.scan, body, turns, carries), [body])

    def _cond(self, step: Any, operands: list[_Value], branches: Sequence[Any]) -> list[_Value]:
        if operands[0].depth == _CONSTANT:
            return self._inline(branches[int(self._constants[operands[0].place])], operands[1:])
        blocks = [self._block(branch, []) for branch in branches]
        return self._control(step, operands, 0, partial(interpreter.switch, blocks), blocks)

    def _control(
        self, step: Any, operands: list[_Value], fixed: int, run: Function, blocks: list[Block]
    ) -> list[_Value]:
        """The results of a loop or a branch. Its `blocks` read the first `fixed` operands where they already are."""
        places = [interpreter.STATE, *(one.place for one in self._in_full(operands[fixed:], step.invars[fixed:]))]
        result = self._new(len(self._open) - 1, (), None)
        self._steps.append(_Step(self._open[-1], result, run, places, blocks))
        return self._parts(result, step.outvars)


def _require_room(shape: tuple[int, ...], most: int = _MOST_NUMBERS) -> None:
    if math.prod(shape) > most:
        raise UnsuitedError("The program's arrays are large.")


def _fill_blocks(steps: list[_Step], main: Block) -> None:
    """Put the steps into their blocks, and free each large value once the last step that reads it has run."""
    spent, held = _last_reads(steps, main), 0
    for block, result, function, operands, _ in steps:
        block.steps.append((result.place, function, _picker(operands)))
        block.cost += 1 + math.prod(result.shape) / _NUMBERS_PER_MICROSECOND
        if result.dtype is not None:
            block.unchecked[result.place] = result.shape, result.dtype
        _require_room((held := held + math.prod(result.shape),), _MOST_HELD)
        for value in spent[result.place]:
            block.steps.append((value.place, interpreter.release, _picker([])))
            held -= math.prod(value.shape)


def _last_reads(steps: list[_Step], main: Block) -> dict[int, list[_Value]]:
    """For the place of each step, the large values of its block that nothing after it reads."""
    owners = {block: step for step in steps for block in step.inner}
    large = {step.result.place: step for step in steps if math.prod(step.result.shape) >= _WORTH_RELEASING}
    outputs = {place for block in (main, *owners) for place in block.outputs}
    last: dict[int, int] = {}
    for step in steps:
        for place in (place for place in step.operands if place in large and place not in outputs):
            reader = step
            # A value that is read inside a loop must last until that loop ends. Places rise in the order of the steps.
            while reader.block is not large[place].block:
                reader = owners[reader.block]
            last[place] = max(last.get(place, 0), reader.result.place)
    spent = defaultdict(list)
    for place, reader_place in last.items():
        spent[reader_place].append(large[place].result)
    return spent


def _type_of(variable: Any) -> tuple[tuple[int, ...], np.dtype]:
    """The shape of a traced variable, and the dtype in which NumPy holds it."""
    shape, dtype = variable.aval.shape, variable.aval.dtype
    if isinstance(dtype, np.dtype):
        return shape, dtype
    if str(dtype) != threefry.KEY:
        raise UnsuitedError(f"NumPy has no type for {variable.aval}.")
    return shape, np.dtype(np.uint64)


def _broadcasts(held: tuple[int, ...], whole: tuple[int, ...]) -> bool:
    return not held or (len(held) == len(whole) and all(size in (1, to) for size, to in zip(held, whole, strict=True)))


def _count_same_rank(outer: Sequence[Any], inner: Sequence[Any]) -> int:
    return sum(one.aval.ndim == other.aval.ndim for one, other in zip(outer, inner, strict=True))


def _expanded(step: Any) -> Any:
    """The jaxpr of the simpler operations by which newer releases of JAX define this one."""
    if step.primitive.name != "call_hi_primitive":
        raise UnsuitedError(f"There is no rule for {step.primitive.name}.")
    types = [jax.ShapeDtypeStruct(one.aval.shape, one.aval.dtype, weak_type=one.aval.weak_type) for one in step.invars]
    traced: Any = jax.jit(partial(step.primitive.bind, **step.params)).trace(*types)
    return traced.lojax.jaxpr


def translate(program: Any) -> Interpreted:
    """A closed jaxpr as a NumPy program. Raises `UnsuitedError` if NumPy cannot run it, or should not."""
    try:
        with np.errstate(all="ignore"):
            return _Translator().whole(program)
    except Exception as error:
        # A release of JAX may trace a program in a form that is not known here, and XLA can always run it.
        raise UnsuitedError(str(error)) from error
