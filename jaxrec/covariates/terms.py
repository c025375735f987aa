"""From a formula and covariates to the columns of the model matrix, which are called terms here.

A column of labels is coded against its first label, and the terms are named as formulaic names them.
"""

import ast
import functools
import itertools
import math
import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jaxrec.covariates.factors import ABSOLUTE_ZERO, function_name, require_column, value_of, where_in
from jaxrec.covariates.syntax import MOST_TERMS, Factor, Product, parse
from jaxrec.covariates.table import Covariates, Labels, as_number, with_common_labels
from jaxrec.errors import Action, DataError, warn
from jaxrec.numerics.arrays import Array, is_concrete, namespace

INTERCEPT = "Intercept"
_OTHER_DEGREES = re.compile(r"kelvin|fahrenheit|[^a-z][kf]\W*$", re.IGNORECASE)
_CELSIUS = re.compile(r"(?i:celsius|centigrade|degc|(?:^|[^a-z])c\W*$)|C$")


class Coding(NamedTuple):
    """A formula, with the labels that the data gave each of its categorical factors."""

    formula: str
    labels: tuple[tuple[str, Labels], ...] = ()
    unfailed: tuple[str, ...] = ()
    """In words, the labels that a fit has set aside because nothing failed there."""

    @staticmethod
    def of(formula: str, tables: Mapping[str, Covariates], unfailed: tuple[str, ...] = ()) -> "Coding":
        """The coding of a formula for some data sets' covariates, each under the name that a message gives it."""
        factors = {factor.text: factor for product in parse(formula) for factor in product}
        for factor in factors.values():
            _warn_of_degrees(factor, tables.values())
        labels = {text: own for text, factor in factors.items() if (own := _labels_of(factor, tables))}
        if not unfailed and (text := next((text for text, own in labels.items() if len(own) == 1), None)):
            raise DataError(f"{text} is {labels[text][0]!r} in every row, so its effect is unknown.", "Leave it out.")
        coding = Coding(formula, tuple(labels.items()), unfailed)
        if (count := sum(math.prod(map(len, one)) for _, one in coding._blocks())) > MOST_TERMS:
            most = max(labels, key=lambda text: len(labels[text]), default=None)
            reason = f": {most} has {len(labels[most]):,} different labels" if most else ""
            cause = f"The formula {formula!r} needs {count:,} slopes, and at most {MOST_TERMS} are allowed{reason}."
            raise DataError(cause, "use fewer terms", "merge some labels" if most else "")
        if INTERCEPT in factors:
            raise DataError(f"A formula has its own {INTERCEPT}.", "Leave that term out, or rename the column.")
        return coding

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns that the formula reads."""
        return tuple(dict.fromkeys(name for product in parse(self.formula) for one in product for name in one.columns))

    @property
    def categorical_columns(self) -> tuple[str, ...]:
        """The `columns` that are read as labels, and so have no values between those of the data."""
        factors = (one for product in parse(self.formula) for one in product if one.text in dict(self.labels))
        return tuple(dict.fromkeys(name for one in factors for name in _label_columns(one)))

    @property
    def main_effects(self) -> tuple[str, ...]:
        """The `categorical_columns` that are terms by themselves, so that each label has a coefficient of its own."""
        alone = (one for one, *others in parse(self.formula) if not others and one.text in dict(self.labels))
        return tuple(name for one in alone for name in _label_columns(one))

    def labels_for(self, name: str) -> Labels:
        """The labels of a column that the formula reads only as labels; otherwise none."""
        factors = [one for product in parse(self.formula) for one in product if name in one.columns]
        found = [dict(self.labels).get(one.text, ()) if _label_columns(one) else () for one in factors]
        return found[0] if found and all(found) else ()

    def terms(self, covariates: Covariates, place: str) -> dict[str, Array]:
        """Each term's name and its value at each row."""
        labels, found = dict(self.labels), {}
        factors = {factor.text: factor for product in parse(self.formula) for factor in product}
        values = {
            text: _indicators(one, labels[text], covariates, place, self.unfailed)
            if text in labels
            else [value_of(one, covariates, place)]
            for text, one in factors.items()
        }
        for product, choices in self._blocks():
            # The first factor's label varies fastest.
            for choice in (one[::-1] for one in itertools.product(*choices[::-1])):
                columns = (values[factor.text][at] for factor, (_, at) in zip(product, choice, strict=True))
                found[":".join(name for name, _ in choice)] = functools.reduce(operator.mul, columns)
        return found

    def _blocks(self) -> Iterator[tuple[Product, list[list[tuple[str, int]]]]]:
        """Products of factors that span the formula, none in part another's. Each has its factors' columns in use.

        A product spans a part for each subset of its categorical factors, each without its first label. Those that no
        earlier product spans are joined where they can be: a part with a factor and the same part without it make
        that factor with all its labels.
        """
        labels, spanned = dict(self.labels), {frozenset[str]()}
        for product in parse(self.formula):
            coded, numeric = ([one.text for one in product if (one.text in labels) == kind] for kind in (True, False))
            parts: list[dict[str, bool]] = []
            for size in range(len(coded) + 1):
                for subset in itertools.combinations(coded, size):
                    if (key := frozenset([*subset, *numeric])) not in spanned:
                        spanned.add(key)
                        _join(parts, dict.fromkeys(subset, True))
            for part in parts:
                own = tuple(one for one in product if one.text in part or one.text in numeric)
                yield own, [_columns(one.text, labels.get(one.text, ()), part.get(one.text, False)) for one in own]


def _join(parts: list[dict[str, bool]], new: dict[str, bool]) -> None:
    """Add a part, which says of each of its factors whether the first label is left out."""
    for old in parts:
        extra = [text for text in new if text not in old]
        if len(extra) == 1 and new[extra[0]] and old.items() < new.items():
            parts.remove(old)
            return _join(parts, new | {extra[0]: False})
    return parts.append(new)


def _columns(text: str, labels: Labels, is_reduced: bool) -> list[tuple[str, int]]:
    """The name and the position of each of a factor's columns."""
    named = [(f"{text}[T.{one}]" if is_reduced else f"{text}[{one}]", at) for at, one in enumerate(labels)]
    return named[is_reduced:] if named else [(text, 0)]


def _warn_of_degrees(factor: Factor, tables: Iterable[Covariates]) -> None:
    match factor.tree:
        case ast.Call(ast.Name("arrhenius"), [ast.Name(name)]):
            columns = [table.columns.get(name, 0.0) for table in tables]
            is_hot = is_concrete(columns) and all(np.all(one > -ABSOLUTE_ZERO) for one in columns)
            if _OTHER_DEGREES.search(name) or (is_hot and not _CELSIUS.search(name)):
                cause = f"arrhenius takes degrees Celsius, but the column {name!r} seems to be on another scale."
                kelvin, fahrenheit = (
                    "write arrhenius(k - 273.15) for kelvin",
                    "arrhenius((f - 32) / 1.8) for Fahrenheit",
                )
                warn(cause, kelvin, fahrenheit, "If it is in Celsius, say so in its name.")


def _label_columns(factor: Factor) -> tuple[str, ...]:
    """The column, if any, that is the whole of a factor, or of the argument of its C(...)."""
    match factor.tree:
        case ast.Name(name) | ast.Call(ast.Name("C"), [ast.Name(name)]):
            return (name,)
    return ()


def _labels_of(factor: Factor, tables: Mapping[str, Covariates]) -> Labels:
    """The labels that a factor takes in the data; none if it is numeric."""
    is_forced = function_name(factor.tree) == "C"
    labels: Labels = ()
    for name in _label_columns(factor):
        for place, table in tables.items():
            require_column(table, name, place)
        if all(table.labels_of(name) for table in tables.values()):
            labels = with_common_labels([table.only([name]) for table in tables.values()])[0].labels_of(name)
            numbers = sum(as_number(one) is not None for one in labels)
            if not is_forced and len(labels) / 2 < numbers < len(labels):
                stray = next(one for one in labels if as_number(one) is None)
                cause = f"The column {name!r} holds numbers, and also the text {stray!r}."
                raise DataError(cause, "correct that cell", f"write C({name}) if they are all labels")
    if is_forced and not labels:
        if not is_concrete(values := [value_of(factor, table, place) for place, table in tables.items()]):
            cause = f"{factor.text} needs the values of its column, which are not known inside jit or vmap."
            raise DataError(cause, "Give that column as text, or keep it out of the arguments of jit and vmap.")
        labels = tuple(np.format_float_positional(one, trim="-") for one in np.unique(np.concatenate(values)))
    return labels


def _indicators(
    factor: Factor, labels: Labels, covariates: Covariates, place: str, unfailed: tuple[str, ...]
) -> list[Array]:
    """For each label, 1 in the rows that have it and 0 in the others. A traced row with another label is NaN."""
    names = [name for name in _label_columns(factor) if covariates.labels_of(name)]
    if names:
        own, values = covariates.labels_of(names[0]), require_column(covariates, names[0], place)
        matches = [values == (own.index(label) if label in own else -1) for label in labels]
    else:
        values = value_of(factor, covariates, place)
        matches = [values == (np.nan if (number := as_number(label)) is None else number) for label in labels]
    is_seen = functools.reduce(operator.or_, matches)
    if is_concrete(is_seen) and not np.all(is_seen):
        row, cells = where_in(covariates, ~is_seen, factor.columns, place)
        if cells.replace(" is ", " = ", 1) in unfailed:
            cause = f"In {row}, {cells}, at which nothing failed. So the fit has no estimate there."
            raise DataError(cause, "For a bound, fit those units alone with the shape known.", Action.USE_PRIORS())
        raise DataError(f"In {row}, {cells}, a label that the data do not have.", f"Choose from: {', '.join(labels)}.")
    return [namespace(is_seen).where(is_seen, match, np.nan) for match in matches]
