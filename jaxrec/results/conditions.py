"""The conditions that a user states with `at`: reading them, and tying a quantity to them."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import jax
import numpy as np

from jaxrec.covariates.table import Covariates, as_number
from jaxrec.data.scheme import require_same_index
from jaxrec.errors import Action, DataError
from jaxrec.families.relation import codings_of
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import Array, is_concrete, namespace
from jaxrec.results import options


def read_conditions(model: Model, table: Any, named: Mapping[str, Any]) -> Covariates:
    """The conditions with each formula's terms, all in one shape.

    A `table` may have columns that the model does not use. One that is `named` may not, since it would seem to count.
    """
    needed = model.columns
    if unused := [name for name in named if name not in needed]:
        uses = f"It depends on {' and '.join(needed)}." if needed else "Give a parameter a Formula to make it do so."
        raise DataError(f"The model does not depend on {unused[0]!r}.", uses)
    named = columns_in(table, named)
    if missing := [name for name in needed if name not in named]:
        raise DataError(f"The conditions lack {' and '.join(missing)}, on which the model depends.", stating(needed))
    require_same_index(covariates={name: named[name] for name in needed})
    given = Covariates({name: _as_in_data(model, name, named[name]) for name in needed})
    given = given.with_fields(columns=dict(zip(given.columns, options.broadcast(**given.columns), strict=True)))
    return given.with_fields(
        terms={name: term for one in model.codings for name, term in one.terms(given, "the conditions").items()}
    )


def columns_in(table: Any, named: Mapping[str, Any]) -> dict[str, Any]:
    """The columns of conditions, from a table and by name."""
    if table is None:
        return dict(named)
    # A row of a DataFrame is one set of conditions.
    table = table.to_dict() if getattr(table, "ndim", 2) == 1 and hasattr(table, "to_dict") else table
    # This refuses what is no table.
    Covariates(table, "conditions")
    return {str(name): column for name, column in table.items()} | dict(named)


def _as_in_data(model: Model, name: str, column: Any) -> Any:
    """A column of conditions with each label as the data have it, though it came as a number, a flag or a float32."""
    own = [
        (one, at) for at in model.populations for one in codings_of(model.families[at]).values() if name in one.columns
    ]
    if not (is_concrete(column) and all(one.labels_for(name) for one, _ in own)) or np.ma.is_masked(column):
        return column
    labels = tuple(dict.fromkeys(label for one, _ in own for label in one.labels_for(name)))
    are_texts = any(data.covariates.labels_of(name) for _, at in own for data in model.data[at])  # type: ignore[attr-defined]

    def matched(cell: Any) -> Any:
        if not isinstance(cell, str | Real | np.bool_) or cell != cell:
            return cell
        text = str(cell).strip()
        number = as_number(text) if isinstance(cell, str) else float(cell)
        numbers = {one: found for one in labels if (found := as_number(one)) is not None and number is not None}
        near = [one for one, found in numbers.items() if found % 1 and np.float32(found) == np.float32(number)]
        equal = [one for one, found in numbers.items() if found == number and abs(found) < 2**53] or near
        if text in labels and not (isinstance(cell, float) and equal[1:]):
            equal = [text]
        if equal[1:]:
            raise DataError(f"{name} = {text} could mean {' or '.join(map(repr, equal))}.", "Give the label as text.")
        return (equal[0] if equal else text) if are_texts else float(equal[0]) if equal else cell

    return np.vectorize(matched, [object])(np.asarray(column, object))


def index_of(table: Any, named: Mapping[str, Any]) -> tuple[Any, ...] | None:
    """The pandas index of conditions, if they have one, against which a Series that goes with them is checked."""
    columns = columns_in(table, named).values()
    return next((tuple(one.index) for one in columns if hasattr(getattr(one, "index", None), "equals")), None)


def require_index(index: tuple[Any, ...] | None, **columns: Any) -> None:
    """Refuse Series that would be paired by position, with each other or with conditions, if their indexes differ."""
    if own := {name: one for name, one in columns.items() if index_of(None, {name: one}) and len(one) > 1}:
        import pandas as pd

        stated = {"the conditions": pd.Series(0, pd.Index(index))} if index and len(index) > 1 else {}
        require_same_index(**stated, **own)


def stating(columns: tuple[str, ...]) -> Any:
    """The remedy that asks for the values of these columns."""
    keywords = ", ".join(f"{name}=..." for name in columns)
    table = "{" + ", ".join(f"{name!r}: ..." for name in columns) + "}"
    flag = ",".join(f"{name}=VALUE" for name in columns)
    return Action.STATE_CONDITIONS(keywords if all(map(str.isidentifier, columns)) else table, flag)


def shape_of(conditions: Covariates) -> tuple[int, ...]:
    return next(map(np.shape, conditions.columns.values()), ())


def common_shape(shape: tuple[int, ...], *conditions: Covariates) -> tuple[int, ...]:
    """The shape of a quantity of this `shape` at these conditions, by NumPy's rule of broadcasting."""
    shapes = list(map(shape_of, conditions))
    try:
        return np.broadcast_shapes(shape, *shapes)
    except ValueError:
        raise DataError(
            f"The conditions have the shape {' and '.join(map(str, shapes))}, and the quantity's argument has {shape}, "
            "which do not match.",
            "Give arrays of one shape to pair them, or make one a column with [:, None] to get every combination.",
        ) from None


def spread(tree: Any, shape: tuple[int, ...], wider: tuple[int, ...]) -> Any:
    """Broadcast the arrays of a pytree from `shape` to a wider one. Axes before `shape` belong to a batch, and stay."""

    def widened(leaf: Array) -> Array:
        arrays, batch = namespace(leaf), np.shape(leaf)[: np.ndim(leaf) - len(shape)]
        return arrays.broadcast_to(
            arrays.reshape(leaf, batch + (1,) * (len(wider) - len(shape)) + shape), batch + wider
        )

    return tree if shape == wider else jax.tree.map(widened, tree)
