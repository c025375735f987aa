"""The value of one factor of a formula at each row, with the refusals that name the column and the row at fault."""

import ast
import difflib
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxrec.covariates.syntax import QUOTING, Factor
from jaxrec.covariates.table import Covariates, as_number
from jaxrec.errors import DataError, Problem
from jaxrec.numerics.arrays import Array, is_concrete, namespace

KELVIN_PER_ELECTRONVOLT, ABSOLUTE_ZERO = 11604.518, -273.15
FUNCTIONS = ("log", "log10", "log2", "exp", "sqrt", "abs", "sin", "cos", "arrhenius", "I")
_MODULES = ("np", "numpy", "jnp", "math")
_OPERATORS: dict[type, Callable[..., Array]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge, ast.Eq: operator.eq, ast.NotEq: operator.ne,
}  # fmt: skip


class RowError(DataError):
    """The error for a term with no value in one row. The command reports its `fault` under the file's own row."""

    row: int
    column: str
    fault: Problem


def arrhenius(celsius: Array) -> Array:
    """1 / (k T) in 1 / eV, at a temperature in degrees Celsius. It is NaN at absolute zero and under it."""
    arrays = namespace(celsius)
    return KELVIN_PER_ELECTRONVOLT / arrays.where(celsius > ABSOLUTE_ZERO, celsius - ABSOLUTE_ZERO, np.nan)


def function_name(node: ast.expr) -> str:
    """The name of the function that a node calls, less any "np." before it; empty if the node is no call."""
    match node:
        case ast.Call(ast.Name(name), [_], []):
            return name
        case ast.Call(ast.Attribute(ast.Name(module), name), [_], []) if module in _MODULES:
            return name
    return ""


def require_known_operations(factor: Factor) -> None:
    """Refuse a factor that holds anything but columns, numbers, arithmetic and the `FUNCTIONS`."""
    is_labelled = function_name(factor.tree) == "C"
    _evaluate(factor.tree.args[0] if is_labelled else factor.tree, lambda name: np.float64(np.nan), factor)  # type: ignore[attr-defined]


def _evaluate(node: ast.expr, column: Callable[[str], Array | float], factor: Factor) -> Any:
    def of(*nodes: ast.expr) -> list[Array]:
        return [_evaluate(one, column, factor) for one in nodes]

    with np.errstate(all="ignore"):
        match node:
            case ast.Name(name):
                return column(name)
            case ast.Constant(int() | float() as number) if abs(number) < 1e308:
                return np.float64(number)
            case ast.Attribute(ast.Name(module), "pi") if module in _MODULES:
                return np.float64(np.pi)
            case ast.UnaryOp(kind, operand) if type(kind) in _OPERATORS:
                return _OPERATORS[type(kind)](*of(operand))
            case ast.BinOp(left, kind, right) if type(kind) in _OPERATORS:
                return _OPERATORS[type(kind)](*of(left, right))
            case ast.Compare(left, [kind], [right]) if type(kind) in _OPERATORS:
                one, other = of(left, right)
                # The zero keeps a gap from becoming a false comparison.
                return _OPERATORS[type(kind)](one, other) + 0 * (one + other)
            case ast.Call(args=[argument]) if (name := function_name(node)) in FUNCTIONS:
                (value,) = of(argument)
                return (
                    value
                    if name == "I"
                    else arrhenius(value)
                    if name == "arrhenius"
                    else getattr(namespace(value), name)(value)
                )
    raise DataError(
        f"A formula cannot hold {factor.text!r}: it may have only columns, numbers, + - * / **, one comparison, "
        f"C(column) and the functions {', '.join(FUNCTIONS)}.",
        "Compute anything else as a column of its own. Columns need no centring, and a square is I(a ** 2).",
        "A column's name needs backticks if it has spaces or signs, as in `Temp (C)`.",
        QUOTING,
    )


def where_in(covariates: Covariates, is_at_fault: ArrayLike, names: tuple[str, ...], place: str) -> tuple[str, str]:
    """The first row at fault, in words that follow `place`'s own; and what these columns hold there."""
    row: Any = np.unravel_index(np.argmax(is_at_fault), np.shape(is_at_fault))
    cells = " and ".join(f"{name} is {covariates.shown(name, row)}" for name in dict.fromkeys(names))
    return (f"row {row[0] + 1} of {place}" if len(row) == 1 else place), cells


def require_column(covariates: Covariates, name: str, place: str) -> Array:
    """A column that a formula needs, which must be there and have no gap."""
    if name in covariates.unusable:
        raise DataError(
            f"The column {name!r} of {place} holds dates or other objects, or there are two of that name.",
            "Give one column of numbers or of labels, such as the year in place of a date.",
        )
    if name not in covariates.columns:
        close = difflib.get_close_matches(name.lower(), covariates.columns, 1)
        has = ", ".join(map(repr, list(covariates.columns)[:20])) or "none"
        advice = "Write the number as np.pi." if name == "pi" else f"Did you mean {close[0]!r}?" if close else ""
        raise DataError(f"The formula needs a column {name!r}, and those of {place} are: {has}.", advice)
    column = covariates.columns[name]
    if is_concrete(column) and np.any(is_gap := ~np.isfinite(np.asarray(column))):
        row, _ = where_in(covariates, is_gap, (), place)
        raise DataError(f"The covariate {name!r} is missing or infinite in {row}.", "Fill it in, or remove that row.")
    return column


def value_of(factor: Factor, covariates: Covariates, place: str) -> Array:
    """A numeric factor at each row. `place` is what a message calls the covariates."""

    def numbers(name: str) -> Array:
        column = require_column(covariates, name, place)
        if labels := covariates.labels_of(name):
            is_text = (
                np.isin(column, [at for at, one in enumerate(labels) if as_number(one) is None])
                if is_concrete(column)
                else False
            )
            fault = (
                "text: in {}, {}".format(*where_in(covariates, is_text, (name,), place))
                if np.any(is_text)
                else "text or categories"
            )
            raise DataError(
                f"{factor.text} needs numbers, but the column {name!r} holds {fault}.", "Give it as numbers."
            )
        return column

    argument = factor.tree.args[0] if function_name(factor.tree) == "C" else factor.tree  # type: ignore[attr-defined]
    values = _evaluate(argument, numbers, factor)
    if not factor.columns:
        raise DataError(f"The term {factor.text} has no column in it.", "Leave it out: a formula has an intercept.")
    if is_concrete(values) and np.any(is_undefined := ~np.isfinite(values)):
        row, cells = where_in(covariates, is_undefined, factor.columns, place)
        advice = {
            "arrhenius": "It takes a temperature in degrees Celsius, above absolute zero, which is -273.15.",
            "log": "A log needs a positive number.",
        }.get(function_name(factor.tree).rstrip("012"), "")
        error = RowError(f"{factor.text} has no value in {row}, where {cells}.", advice, "Correct it or the formula.")
        error.row, error.column = int(np.argmax(is_undefined)), factor.columns[0]
        error.fault = error.problem._replace(cause=f"{factor.text} has no value where {cells}.")
        raise error
    return values
