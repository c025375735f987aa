"""What the likelihood needs to know about a data set."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.numerics.arrays import Array, as_floats, is_concrete, namespace
from jaxrec.numerics.trees import Module, replaced


class Weights(NamedTuple):
    """The log-likelihood is the sum of density × log f + survival × log S + cdf × log F, plus a constant.

    None marks a term that the scheme never has, which is what makes a pairing conjugate.
    """

    density: Array
    survival: Array = None
    cdf: Array = None
    constant: Array = 0.0

    def tail(self, upper: bool) -> Array | None:
        return self.survival if upper else self.cdf


class Scheme(Module):
    """One data set, with the way in which it was observed."""

    _is_sequence: ClassVar[bool] = False
    """Whether each value was observed only because it passed the one before."""
    values: Array

    @property
    @abstractmethod
    def size(self) -> Array:
        """The number of records or units."""

    @property
    @abstractmethod
    def _units(self) -> Array:
        """How many records or units each entry stands for: 0 for padding."""

    @property
    @abstractmethod
    def _weights(self) -> Weights: ...

    @property
    @abstractmethod
    def _is_regular(self) -> bool:
        """Whether the design fixes the number of events, so that pivots apply."""

    @abstractmethod
    def _is_valid(self) -> Array:
        """The constructor's checks, as a flag, for data that were traced."""

    @abstractmethod
    def _has_tail(self, upper: bool) -> bool:
        """Whether log S (if `upper`) or log F enters the likelihood."""

    @abstractmethod
    def _log_arrivals(self, log_baseline: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The log of the total exposure at each event, in order, with the number of events there."""

    @abstractmethod
    def _resimulate(self, key: Array, distribution: Family) -> Self:
        """New data from the same design."""

    @abstractmethod
    def _padded(self, slots: int) -> Self:
        """The same data in arrays of this length; the last value is repeated with no weight."""

    @abstractmethod
    def _without(self, index: Array, remove: Array) -> Self:
        """The same data less the event at this index, if `remove`. Of records, only the first can go."""

    @abstractmethod
    def _describe(self) -> str: ...

    @property
    def _withdrawn(self) -> Array | None:
        """How many units each entry censors at a time that was set for them; None if the scheme has no such times."""
        return None

    def _avoids_end(self, upper: bool) -> bool:
        """Whether the likelihood may vanish when an observation sits at this end of the support."""
        return self._has_tail(upper)

    def _exposed_beyond(self, start: Array) -> Self:
        """The same data less any unit that was withdrawn by the start of the support, and so tells nothing."""
        return self

    def _canonical(self) -> Self:
        """The same data in an order that does not depend on how they were listed."""
        return self

    def _expanded(self) -> Self:
        """The same data with one entry for each unit, as simulation needs."""
        return self

    def _in_order(self, upper: bool) -> Self:
        """The same data in the order in which the baseline of this tail grows."""
        return self

    @classmethod
    def _aligned(cls, data_sets: list[Any]) -> list[Any]:
        """The data sets in one common form, where they differ only in what is optional."""
        return data_sets

    def _exposed(self, upper: bool) -> tuple[Array, Array]:
        """The points and weights in T = Σ weight × U, for a family whose exp(-rate U) is this tail."""
        weights = self._weights
        tail = weights.tail(upper)
        return self.values, weights.density if tail is None else weights.density + tail

    def _with(self, **fields: Any) -> Self:
        """A copy with some fields replaced, unchecked."""
        return replaced(self, fields)

    def __len__(self) -> int:
        return len(self.values) if np.ndim(self.values) > 1 or not is_concrete(self.size) else int(self.size)

    def __repr__(self) -> str:
        if not is_concrete(self) or np.ndim(self.values) > 1:
            return f"{type(self).__name__}(values of shape {self.values.shape})"
        return f"<{self._describe()}>"


def as_observations(values: Any, what: str = "the values") -> Array:
    """A user's data as a vector of finite floats."""
    values = as_floats(values, what)
    if values.ndim != 1:
        raise DataError(
            f"Expected {what} as one list of numbers, but got shape {values.shape}. "
            "Pass a single column; for many data sets, use rec.batch or jax.vmap."
        )
    if values.size == 0:
        raise DataError(f"There are no data: the list of {what.removeprefix('the ')} is empty. Pass at least one.")
    if is_concrete(values) and not np.all(np.isfinite(values)):
        index = int(np.argmin(np.isfinite(values)))
        raise DataError(
            f"Entry {index + 1} of {what} is {values[index]}, but each must be a finite number. "
            "Correct or remove it (in pandas, with .dropna())."
        )
    return values


def beside(values: Array, companion: Any, what: str) -> Array:
    """A vector that must have one entry for each value."""
    companion = as_observations(companion, what)
    if companion.shape != values.shape:
        raise DataError(f"There are {len(values)} values but {len(companion)} of {what}. Give one for each value.")
    return companion


def repeat_last(array: Array, slots: int) -> Array:
    return namespace(array).pad(array, (0, slots - len(array)), mode="edge")


def listed(values: Array, most: int = 8) -> str:
    shown = [f"{value:g}" for value in values[:most]]
    return ", ".join(shown if len(values) <= most else [*shown[:-2], "...", f"{values[-1]:g}"])


Data = TypeVar("Data", bound=Scheme)


def stack(data_sets: Sequence[Data]) -> Data:
    """Pad data sets of one scheme to a common length and join them into one batch for `vmap`.

    The padding has no weight in the likelihood, so each member gives the same answers as alone.

    >>> batch = rec.stack([rec.UpperRecords([1, 2]), rec.UpperRecords([1, 3, 4, 8])])
    >>> rate = lambda data: rec.Lifetime(data, rec.Exponential()).fit().parameter("rate").estimate
    >>> print(jax.vmap(rate)(batch).round(6))
    [1.  0.5]
    """
    data_sets = list(data_sets)
    if not data_sets or not all(isinstance(data, Scheme) for data in data_sets):
        raise DataError("stack needs a list of one or more UpperRecords, LowerRecords or Sample objects.")
    slots = max(len(data.values) for data in data_sets)
    padded = type(data_sets[0])._aligned([data._padded(slots) for data in data_sets])
    structure: Any = jax.tree.structure(padded[0])
    for position, data in enumerate(padded):
        if structure != jax.tree.structure(data):
            raise DataError(
                f"Data set {position + 1} was observed differently from the first (its scheme, k or times). "
                "Stack each kind apart."
            )
    arrays = namespace(padded)
    return jax.tree.map(lambda *leaves: arrays.stack(leaves), *padded)
