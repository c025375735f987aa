"""A user's covariates as arrays, which stay with their rows and can pass through `jit` and `vmap`."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, Self

import equinox as eqx
import numpy as np

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import Array, as_array, as_floats, has_nan, is_concrete, namespace
from jaxrec.numerics.trees import Module

Labels = tuple[str, ...]


class Covariates(Module):
    """Named columns of one shape. A gap is NaN, and is refused only if a formula uses its column."""

    columns: dict[str, Array]
    """Each column as floats. A label is its position among that column's `labels`."""
    labels: tuple[tuple[str, Labels], ...] = eqx.field(static=True)
    """The name of each column of labels, with its distinct labels in order."""
    orders: tuple[tuple[str, Labels], ...] = eqx.field(static=True)
    """The name of each pandas `Categorical`, with all its categories, which order the labels of several tables."""
    unusable: tuple[str, ...] = eqx.field(static=True)
    """The columns that hold neither numbers nor labels, such as dates."""
    terms: dict[str, Array]
    """The values of the terms of a model's formulas, such as log(volts), once the model has computed them."""

    def __init__(self, table: Any, what: str = "covariates") -> None:
        if not callable(getattr(table, "items", None)) or getattr(table, "ndim", 2) == 1:
            raise DataError(
                f"The {what} must be a DataFrame or a dict of named columns; got {type(table).__name__}.",
                "Name each column, as in {'celsius': [85, 85, 105]}.",
            )
        self.columns, labels, orders, unusable = {}, {}, {}, []
        for name, column in ((str(name), column) for name, column in table.items()):
            values, own = _read(column, name)
            if values is None or name in self.columns or name in unusable:
                self.columns.pop(name, None)
                unusable.append(name)
            else:
                self.columns[name], labels[name], orders[name] = values, own, _categories(column)
        self.labels = tuple(sorted((name, own) for name, own in labels.items() if own and name in self.columns))
        self.orders = tuple(sorted((name, own) for name, own in orders.items() if own))
        self.unusable, self.terms = tuple(unusable), {}

    @property
    def rows(self) -> int | None:
        """The number of rows; None if each column is a single value."""
        return next((len(column) for column in self.columns.values() if np.ndim(column)), None)

    def labels_of(self, name: str) -> Labels:
        """The distinct labels of a column; none if it holds numbers."""
        return dict(self.labels).get(name, ())

    def shown(self, name: str, row: Any) -> str:
        """One cell, as a message shows it."""
        value, labels = self.columns[name][row], self.labels_of(name)
        return repr(labels[int(value)]) if labels and not has_nan(value) else f"{value:.12g}"

    def only(self, names: Sequence[str]) -> Self:
        """The table with just these columns."""
        labels, orders = (tuple(pair for pair in own if pair[0] in names) for own in (self.labels, self.orders))
        columns = {name: self.columns[name] for name in names}
        return self.with_fields(columns=columns, labels=labels, orders=orders, unusable=())

    def without_unused_labels(self) -> "Covariates":
        return _recoded(
            self,
            {
                name: tuple(one for at, one in enumerate(own) if np.any(self.columns[name] == at))
                for name, own in self.labels
            },
        )

    def spread_to(self, shape: tuple[int, ...]) -> Self:
        """The table with each column broadcast to this shape."""
        return self.with_fields(columns={name: one + np.zeros(shape) for name, one in self.columns.items()})

    def levels(self) -> Array:
        """For each row, the number of its level, counted from 0. A level is a distinct row of covariates."""
        arrays = namespace(self)
        table = arrays.stack([self.columns[name] for name in sorted(self.columns)])
        order = arrays.lexsort(table[::-1])
        is_new = arrays.any(arrays.diff(table[:, order]) != 0, axis=0)
        return arrays.append(0, arrays.cumsum(is_new))[arrays.argsort(order)]


def for_rows(table: Any, rows: int, noun: str = "value") -> Covariates | None:
    """A data set's covariates, checked to have an entry for each of its rows. A single value holds for them all."""
    if table is None:
        return None
    covariates = table if isinstance(table, Covariates) else Covariates(table)
    for name, column in covariates.columns.items():
        if np.shape(column) not in ((), (rows,)):
            has = f"has {len(column):,} rows" if np.ndim(column) == 1 else f"has the shape {np.shape(column)}"
            raise DataError(
                f"There are {rows:,} {noun}s, but the covariate {name!r} {has}.", f"Give one for each {noun}."
            )
    return covariates.spread_to((rows,))


def with_common_labels(tables: Sequence[Covariates]) -> list[Covariates]:
    """Tables of the same columns, with each label at the same position in all of them."""
    merged = {}
    for name in sorted({name for table in tables for name, _ in table.labels}):
        own = [table.labels_of(name) for table in tables]
        if all(own):
            orders = {dict(table.orders).get(name, ()) for table in tables}
            order = orders.pop() if len(orders) == 1 else ()
            merged[name] = own[0] if len(set(own)) == 1 else _in_order(set().union(*own), order)
    return [_recoded(table, merged).with_fields(orders=()) for table in tables]


def _recoded(table: Covariates, labels: dict[str, Labels]) -> Covariates:
    """The table with these lists of labels for some of its columns."""

    def column(name: str) -> Array:
        arrays, codes = namespace(table), table.columns[name]
        places = {label: place for place, label in enumerate(labels[name])}
        moved = arrays.asarray([places.get(label, -1) for label in table.labels_of(name)], float)
        return moved[arrays.nan_to_num(codes).astype(int)] + 0 * codes

    return table.with_fields(
        columns=table.columns | {name: column(name) for name in labels},
        labels=tuple((name, labels.get(name, own)) for name, own in table.labels),
    )


def as_number(label: str) -> float | None:
    """The number that a label spells, if it spells one."""
    try:
        return float(label)
    except ValueError:
        return None


def _in_order(labels: set[str], categories: Labels) -> Labels:
    """Labels in the order of their categories; or else by size if all are numbers, as those numbers would be."""
    if categories:
        return tuple(one for one in categories if one in labels)
    are_numbers = all(as_number(one) is not None for one in labels)
    return tuple(sorted(sorted(labels), key=float) if are_numbers else sorted(labels))


def _categories(column: Any) -> Labels:
    categories = getattr(getattr(column, "dtype", None), "categories", ())
    return tuple(dict.fromkeys(str(one).strip() for one in np.asarray(categories, object)))


def _fit_floats(numbers: np.ndarray) -> bool:
    """Whether floats tell these numbers apart. Long serial numbers are labels, since floats would merge them."""
    if np.max(np.abs(floats := numbers.astype(float)), initial=0.0) < 2**53:
        return True
    return len(np.unique(floats)) == len(np.unique(numbers))


def _read(column: Any, name: str) -> tuple[Array | None, Labels]:
    """A column as floats, with its labels if it has any. The floats are None if it is neither numbers nor labels."""
    if not is_concrete(column):
        return as_floats(column, f"the covariate {name!r}"), ()
    try:
        cells = np.asarray(list(column) if isinstance(column, range) else column)
    except ValueError:
        return None, ()
    categories = _categories(column)
    if not categories and cells.dtype.kind in "biuf" and (cells.dtype.kind in "bf" or _fit_floats(cells)):
        return as_array(np.ma.filled(np.ma.array(cells, float, mask=np.ma.getmask(column)), np.nan)), ()
    if cells.dtype.kind in "cmMV":
        return None, ()
    import pandas as pd

    try:
        # Converting a list again keeps a NaN among its labels from becoming the text "nan".
        codes, distinct = pd.factorize(np.where(np.ma.getmask(column), np.nan, np.asarray(column, object)).ravel())
    except TypeError:  # Cells such as lists cannot be labels.
        return None, ()
    if not categories and all(isinstance(one, Real | np.bool_) for one in distinct) and _fit_floats(distinct):
        return np.append(distinct.astype(float), np.nan)[codes].reshape(cells.shape), ()
    if not categories and not all(isinstance(one, str | Real) for one in distinct):
        return None, ()
    texts = [str(one).strip() for one in distinct]
    places = {label: place for place, label in enumerate(_in_order(set(texts) - {""}, categories))}
    return np.array([*(places.get(text, np.nan) for text in texts), np.nan])[codes].reshape(cells.shape), tuple(places)
