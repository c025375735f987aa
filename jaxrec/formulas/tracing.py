"""The translation of a Python function into an `Expression`, by following the operations that JAX records as it runs.

An operation that has no rule here, or that has a setting or a type of result that its rule does not know, is carried
out as it was written. So a rule only ever adds accuracy.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erf, gammaln, ndtr

from jaxrec.errors import warn
from jaxrec.formulas.expressions import (
    ONE,
    Choice,
    Exp,
    Expression,
    Given,
    Product,
    Sum,
    add,
    exp,
    is_constant,
    log,
    multiply,
    power,
)
from jaxrec.formulas.standard_laws import beta, cauchy, gamma, logistic, normal, odd
from jaxrec.numerics.arrays import Array, is_concrete
from jaxrec.programs.operations import jaxpr_of, settings_of

_MOST_OPERATIONS = 150
"""The longest called function that is rearranged. A longer one is a library's own algorithm, best left as it is."""


def _arctan(argument: Expression) -> Expression:
    return add((math.pi / 2, odd(lambda z: jnp.arctan(z) * (2 / math.pi), argument, cauchy(argument))))


def _logarithm(argument: Expression) -> Expression:
    """log(x / m) becomes log x - log m. A law of log x may need an x at which the quotient's derivatives overflow."""
    if isinstance(argument, Product) and all(type(one) is Given and one.is_positive for one, _ in argument.factors):
        return add(*((float(power), log(one)) for one, power in argument.factors))
    return log(argument)


def _ratio(top: Expression, bottom: Expression) -> Expression:
    """A quotient. a / (a + b) becomes the logistic function of log a - log b, which keeps its digits as it nears 1."""
    if isinstance(bottom, Sum) and (1.0, top) in bottom.terms and top.is_positive:
        rest = add((bottom.constant, ONE), *(term for term in bottom.terms if term != (1.0, top)))
        if rest.bounds[1] > 0 and rest.is_positive and bottom.terms.count((1.0, top)) == 1:
            found = logistic(add((1.0, log(top)), (-1.0, log(rest))))
            found.is_exact_near_zero = found.is_exact_near_one = top.is_exact_near_zero and rest.is_exact_near_zero
            return found
    return multiply((top, 1), (bottom, -1))


def _absolute(argument: Expression) -> Expression:
    if argument.is_positive:
        return argument
    return Given(jnp.abs(argument.value), (0.0, math.inf), argument.is_exact_near_zero)


_RULES: dict[str, Callable[..., Expression | None]] = {
    "add": lambda one, other: add((1.0, one), (1.0, other)),
    "sub": lambda one, other: add((1.0, one), (-1.0, other)),
    "neg": lambda one: add((-1.0, one)),
    "mul": lambda one, other: multiply((one, 1), (other, 1)),
    "div": _ratio,
    "square": lambda one: multiply((one, 2)),
    "sqrt": lambda one: power(one, Sum(0.5)),
    "pow": power,
    "exp": exp,
    "expm1": lambda one: add((1.0, exp(one)), (-1.0, ONE)),
    "log": _logarithm,
    "log1p": lambda one: log(add((1.0, ONE), (1.0, one))),
    "abs": _absolute,
    # With 0 at 0, the slope of sign(z) g(|z|) would vanish at that one point, which is often the median.
    "sign": lambda one: Given(jnp.where(one.value < 0, -1.0, 1.0), (-1.0, 1.0), True),
    "logistic": logistic,
    "tanh": lambda one: odd(jnp.tanh, one, logistic(one, 2.0)),
    "atan": _arctan,
    "erf": lambda one: odd(erf, one, normal(one, math.sqrt(2))),
    "erfc": lambda one: add((2.0, normal(one, -math.sqrt(2)))),
    "igamma": gamma,
    "igammac": lambda a, x: gamma(a, x).complement,
    "regularized_incomplete_beta": beta,
    "select_n": lambda which, *cases: Choice(which.value, *cases[::-1]) if len(cases) == 2 else None,
}
_FUNCTIONS: dict[str, Callable[[Expression], Expression | None]] = {
    "ndtr": normal,
    "log_ndtr": lambda one: log(normal(one)),
    "gamma_real": lambda one: Exp(Given(gammaln(one.value))) if one.is_positive else None,
    "gammasgn": lambda one: ONE if one.is_positive else None,
}
"""Rules for the special functions that some release of JAX records by name. One that gives None does not apply."""
_SETTINGS = {
    "broadcast_in_dim": {"broadcast_dimensions", "shape"},
    "convert_element_type": {"new_dtype"},
    "custom_jvp_call": {"call_jaxpr"},
    "eval_jaxpr": {"call_jaxpr"},
    "integer_pow": {"y"},
    "jit": {"jaxpr"},
}
"""The settings that the rules take into account, for each operation that has any."""


def expressions(function: Callable[..., Sequence[Array]], *arguments: Expression) -> list[Expression]:
    """What a function of arrays returns, as expressions in these arguments."""
    values = [one.value for one in arguments]
    program = jax.make_jaxpr(function)(*values)
    try:
        return _read(program, arguments)
    except Exception as error:
        # The form in which JAX records operations may change. The formula itself has just run without an error.
        cause = f"A formula is used as it was typed, since jaxrec cannot read how JAX {jax.__version__} records it"
        warn(f"{cause} ({error!r}). Its far tails may be refused.", "Upgrade jaxrec.")
        return [Given(one) for one in function(*values)]


def _read(closed: Any, arguments: Sequence[Expression]) -> list[Expression]:
    program = jaxpr_of(closed)
    known = dict(zip(program.invars, arguments, strict=True))
    known |= dict(zip(program.constvars, map(_number, closed.consts), strict=True))

    def look_up(variable: Any) -> Expression:
        return _number(variable.val) if hasattr(variable, "val") else known[variable]

    seen: dict[Any, list[Expression]] = {}
    steps, pattern = list(program.eqns), _normal_steps()
    while steps:
        step, length = steps[0], len(pattern)
        operands = list(map(look_up, step.invars))
        if length > 1 and list(map(_outline, steps[:length])) == pattern:
            known[steps[length - 1].outvars[0]] = normal(operands[0])
        else:
            length = 1
            # What a formula repeats, as x**a / (1 + x**a) does, is one expression.
            key = *(one.value if is_constant(one) else one for one in operands), *_kind_of(step)
            results = seen.get(key) or _by_rule(step, operands) or _as_typed(step, operands)
            seen |= {key: results} if step.primitive.name in (*_RULES, "integer_pow") else {}
            known |= dict(zip(step.outvars, results, strict=True))
        del steps[:length]
    return list(map(look_up, program.outvars))


@functools.cache
def _normal_steps() -> list[Any]:
    """The operations of `ndtr`, which JAX 0.10 records one by one, with three error functions, and not by name."""
    return list(map(_outline, jaxpr_of(jax.make_jaxpr(ndtr)(np.zeros(()))).eqns))


def _kind_of(step: Any) -> Any:
    """A key that tells operations on the same operands apart. One with unknown settings is like no other."""
    return step.primitive, step.params.get("y") if _is_known(step) else object(), *(one.aval for one in step.outvars)


def _outline(step: Any) -> Any:
    literals = [np.asarray(one.val).tolist() for one in step.invars if hasattr(one, "val")]
    return step.primitive.name, literals, list(settings_of(step))


def _number(value: Any) -> Expression:
    is_scalar = is_concrete(value) and np.ndim(value) == 0
    return Sum(float(value)) if is_scalar and np.isfinite(float(value)) else Given(value)


def _is_known(step: Any) -> bool:
    """Whether an operation has no setting but those that the rules take into account."""
    return settings_of(step).keys() <= _SETTINGS.get(step.primitive.name, set())


def _by_rule(step: Any, operands: list[Expression]) -> list[Expression] | None:
    """The results of an operation as expressions in its operands; None if no rule applies."""
    if not _is_known(step):
        return None
    name, is_real = step.primitive.name, [one.aval.dtype for one in step.outvars] == [np.float64]
    if is_real and _is_copy(step, operands):
        return operands
    if is_real and (rule := _rule_for(step)) and _is_elementwise(step) and (found := rule(*operands)) is not None:
        return [found]
    if name == "jit" and _length(step.params["jaxpr"]) <= _MOST_OPERATIONS:
        return _read(step.params["jaxpr"], operands)
    return None


def _is_elementwise(step: Any) -> bool:
    """Whether the result has the shape that the operands broadcast to, as every rule's has."""
    return bool(step.outvars[0].aval.shape == np.broadcast_shapes(*(one.aval.shape for one in step.invars)))


def _as_typed(step: Any, operands: list[Expression]) -> list[Expression]:
    """The results of an operation that JAX carries out itself."""
    types = [one.aval for one in step.invars]
    values = [
        jnp.broadcast_to(jnp.asarray(one.value, kind.dtype), kind.shape)
        for one, kind in zip(operands, types, strict=True)
    ]
    results = step.primitive.bind(*values, **step.primitive.get_bind_params(step.params))
    # A library's function, such as softplus, is taken to keep the digits of its arguments.
    is_exact = _called(step) is not None and all(one.is_exact_near_zero for one in operands)
    return [Given(one, is_exact=is_exact) for one in (results if step.primitive.multiple_results else [results])]


def _called(step: Any) -> Any:
    """The program that a call runs; None for any other operation."""
    return step.params.get("jaxpr", step.params.get("call_jaxpr"))


def _length(closed: Any) -> int:
    return sum(1 if (inner := _called(step)) is None else _length(inner) for step in jaxpr_of(closed).eqns)


def _rule_for(step: Any) -> Callable[..., Expression | None] | None:
    if step.primitive.name == "integer_pow":
        return lambda base: multiply((base, step.params["y"]))
    if (inner := _called(step)) is None:
        return _RULES.get(step.primitive.name)
    name, _, place = str(jaxpr_of(inner).debug_info.func_src_info).partition(" at ")
    return _FUNCTIONS.get(name) if "/jax/_src/" in place.replace("\\", "/") else None


def _is_copy(step: Any, operands: list[Expression]) -> bool:
    """Whether the operation only changes a type or a shape in a way that NumPy's broadcasting does too."""
    if step.primitive.name == "convert_element_type":
        return bool(step.invars[0].aval.dtype == np.float64) or is_constant(operands[0])
    if step.primitive.name == "broadcast_in_dim":
        rank, given = step.outvars[0].aval.ndim, step.invars[0].aval.ndim
        return len(operands) == 1 and tuple(step.params["broadcast_dimensions"]) == tuple(range(rank - given, rank))
    return False
