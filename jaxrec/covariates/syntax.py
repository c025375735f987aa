"""Reading a formula. formulaic expands it into products of factors, and each factor becomes a syntax tree.

No part of a formula is ever run as Python. `factors.py` walks the trees, so that they also work on traced columns.
"""

import ast
import collections
import functools
import itertools
import keyword
import math
import re
from typing import Any, NamedTuple

from jaxrec.errors import DataError

MOST_TERMS = 40
"""The most terms in a formula. The time to compile a fit grows with the square of their number."""
QUOTING = "In a shell, put such a formula in quotes: single ones, or double ones in Windows' cmd."
_LONGEST, _MOST_PRODUCTS = 2000, 5000
_NAME = re.compile(r"`([^`]*)`|\b(?:class|yield|lambda|pass|break|return|global)\b")
"""A name between backticks, or one of Python's keywords that is a likely name for a column."""
_ARITHMETIC = {
    "/": "I(a / b)",
    "-": "I(a - b)",
    "**": "I(a ** 2)",
    "^": "I(a ** 2)",
}
"""The operators that formulaic would read as operations on terms, with what their writer most likely meant."""


class Factor(NamedTuple):
    """One factor of a term, such as log(volts). In its tree, a `Name` holds a column's own name."""

    text: str
    tree: ast.expr

    @property
    def columns(self) -> tuple[str, ...]:
        """The names that the factor reads."""
        nodes = list(ast.walk(self.tree))
        functions = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        functions |= {id(node.value) for node in nodes if isinstance(node, ast.Attribute)}
        return tuple(node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in functions)


Product = tuple[Factor, ...]


@functools.lru_cache(256)
def parse(formula: str) -> tuple[Product, ...]:
    """A formula's terms, apart from its intercept, with the main effects first."""
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    if len(formula) > _LONGEST:
        raise DataError(f"A formula may have at most {_LONGEST:,} characters; got {len(formula):,}.")
    plain, names = _with_stand_ins(formula)
    try:
        parser = DefaultFormulaParser(include_intercept=False)
        _check_operators(formula, [token.token for token in parser.get_tokens(plain)])
        _count_products(formula, parser.get_ast(plain), is_in_sum=True)
        terms = [[(one.expr, one.eval_method.value) for one in term.factors] for term in formulaic.Formula(plain)]
        products = tuple(
            tuple(_factor(formula, *one, names) for one in term) for term in terms if term != [("1", "literal")]
        )
    except (formulaic.errors.FormulaicError, SyntaxError, RecursionError) as error:
        reason = str(error).partition("\n")[0].partition(" (<unknown>")[0].rstrip(".")
        raise DataError(
            f"The formula {formula!r} cannot be read: {reason}.",
            "Join terms with +, and put a column's name between backticks if it has spaces or signs, as in `Temp (C)`.",
            QUOTING,
        ) from None
    if len(products) == len(terms):
        raise DataError(
            f"The formula {formula!r} has no intercept, so its fit would depend on each column's origin.",
            "Leave out the 0 or the - 1.",
        )
    return products


def _with_stand_ins(formula: str) -> tuple[str, dict[str, str]]:
    """The formula with a stand-in for each name that Python could not parse, and the name behind each stand-in.

    formulaic's own stand-ins are the same for names that differ only in their signs.
    """
    fresh = (name for name in map("column{}x".format, itertools.count()) if name not in formula)
    stand_ins: dict[str, str] = collections.defaultdict(lambda: next(fresh))

    def replaced(match: re.Match[str]) -> str:
        name = match[0] if match[1] is None else match[1]
        return name if _is_plain(name) else stand_ins[name]

    plain = _NAME.sub(replaced, formula)
    return plain, {stand_in: name for name, stand_in in stand_ins.items()}


def _is_plain(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)) and not keyword.iskeyword(name)


def _check_operators(formula: str, tokens: list[str]) -> None:
    if not tokens:
        raise DataError("The formula is empty.", "Name a column, as in Formula('log(volts)').")
    if "~" in tokens[1:] or "|" in tokens:
        raise DataError(f"The formula {formula!r} has several parts.", "Give only its right side, as in 'a + log(b)'.")
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        token = "-" if re.fullmatch(r"[-+*:]*-[-+]*", token) else token
        is_meant = (token in ("**", "^") and before == ")") or (token == "-" and after == "1")
        if token == ".":
            raise DataError(f"The formula {formula!r} has a dot for all the other columns.", "Name each column.")
        if re.fullmatch(r"[\d.]+", token) and token not in ("0", "1") and before not in ("**", "^"):
            raise _bare_number(formula)
        if token in _ARITHMETIC and not is_meant:
            raise _on_terms(formula, token)


def _on_terms(formula: str, symbol: str) -> DataError:
    return DataError(
        f"In the formula {formula!r}, {symbol} would act on the list of terms, and not on the numbers.",
        f"Put arithmetic inside I(...), as in {_ARITHMETIC.get(symbol, 'I(a ** 2)')}.",
    )


def _count_products(formula: str, node: Any, is_in_sum: bool) -> int:
    """How many products formulaic will make of a node of its tree. Any that would lose a term or hang is refused.

    The node `is_in_sum` if it is the whole formula, or one of the things that the formula adds up.
    """
    if not hasattr(node, "operator"):
        if node.token in ("0", "1") and not is_in_sum:
            raise _bare_number(formula)
        return 1
    symbol, is_power = node.operator.symbol, node.operator.symbol in ("**", "^")
    operands = node.args[:1] if is_power else node.args
    counts = [_count_products(formula, one, is_in_sum and symbol in "+-~") for one in operands]
    # A term's product with itself is that term.
    repeats = symbol in "*:" and counts[-1] == 1 and str(node.args[-1]) in _multiplied(node.args[0])
    if repeats or (is_power and counts[0] == 1):
        raise _on_terms(formula, symbol)
    if is_power:
        count = counts[0] ** min(int(power), 64) if (power := str(node.args[1])).isdecimal() else 1
    else:
        count = sum(counts) * (symbol != ":") + math.prod(counts) * (symbol not in "+-~")
    if count > _MOST_PRODUCTS:
        cause = f"The formula {formula!r} has too many interactions, and at most {MOST_TERMS} slopes are allowed."
        raise DataError(cause, "Use fewer terms.")
    return count


def _multiplied(node: Any) -> set[str]:
    """The factors of a product, as text."""
    is_product = hasattr(node, "operator") and node.operator.symbol in "*:"
    return set().union(*map(_multiplied, node.args)) if is_product else {str(node)}


def _bare_number(formula: str) -> DataError:
    return DataError(f"The formula {formula!r} has a number as a factor.", "Put arithmetic inside I(...).")


def _factor(formula: str, text: str, kind: str, names: dict[str, str]) -> Factor:
    if kind == "literal":
        raise _bare_number(formula)
    if kind == "lookup":
        return Factor(name := names.get(text, text), ast.Name(name))
    tree = ast.parse(text.strip(), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
    return Factor(re.sub(r"\w+", lambda word: f"`{names[word[0]]}`" if word[0] in names else word[0], text), tree)
