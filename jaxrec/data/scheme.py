"""What the likelihood needs to know about a data set."""

import dataclasses
import itertools
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, cast

import equinox as eqx
import jax
import numpy as np

from jaxrec.data.causes import Causes
from jaxrec.data.traits import SchemeTraits
from jaxrec.errors import DataError, Problem
from jaxrec.families.base import Family
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import (
    Array,
    Key,
    as_array,
    as_count,
    as_floats,
    as_key,
    is_concrete,
    is_number,
    may_be_finite,
    namespace,
)
from jaxrec.numerics.compilation import compiled
from jaxrec.numerics.trees import Module
from jaxrec.numerics.unstable import ignores_argument


class Weights(NamedTuple):
    """The log-likelihood is the sum of density × log f + survival × log S + cdf × log F, plus a constant.

    Units that failed in (low, high] add between × log(S(low) - S(high)). Each that came under observation late
    subtracts log S(entry). None marks a term that the scheme never has, which is what makes a pairing conjugate.
    """

    density: Array
    survival: Array | None = None
    cdf: Array | None = None
    constant: Array | float = 0.0
    between: Array | None = None
    low: Any = None
    high: Any = None
    """The ends of the intervals, which are arrays if there is a `between`."""
    entry: Array | None = None
    earlier: Array | None = None
    """For a value that is a record, how many unseen ones came before it. Each adds the log of the cumulative hazard.

    That is log(-log S) if the scheme has `survival` weights, and otherwise log(-log F).
    """
    is_preset: Array | None = None
    """Whether each censored entry left at a time set beforehand, where some left at a failure instead."""
    causes: Causes | None = None
    """The cause of each failure, which only a family of competing causes reads."""

    @property
    def failed(self) -> Array:
        """How many units failed at, or around, each value."""
        return self.density if self.between is None else self.density + self.between

    def tail(self, upper: bool) -> Array | None:
        return self.survival if upper else self.cdf

    def censored(self, upper: bool) -> Array:
        """For each entry with no event, the number of units censored at a set value: above it if `upper`, or below."""
        units = cast(Array, self.tail(upper)) * (self.density == 0)
        return units if self.is_preset is None else units * self.is_preset


class Steps(NamedTuple):
    """An empirical cdf of values that are uniform under the model, in rising order.

    Each entry has the uniform value and its complement, the cdf just after it, and the events there.
    """

    uniform: Array
    complement: Array
    empirical: Array
    events: Array
    jumps: bool = True
    """Whether the cdf is known to be level between the entries. Inspections give it only at the entries."""


class Scheme(Module):
    """One data set with the way in which it was observed, and the base class for a scheme of your own.

    To add a scheme, write `weights` and `resimulate`. The other hooks are optional.

    Args:
        columns: The `values`, and then any fields that the subclass declares. They become arrays unless they are
            static.
        named: The same, by name.

    >>> class Weakest(rec.Scheme):  # each value is the least of four
    ...     def weights(self):
    ...         return self.weighted(density=1, survival=3)
    ...     def resimulate(self, key, distribution):
    ...         return self.with_fields(values=distribution.sample(key, (4, len(self))).min(axis=0))
    >>> rec.Lifetime(Weakest([1, 2, 3]), rec.Exponential()).fit().distribution
    Exponential(rate=0.125)
    """

    _is_sequence: ClassVar[bool] = False
    values: Array

    def __init__(self, /, *columns: Any, **named: Any) -> None:
        fields = {field.name: field for field in dataclasses.fields(self)}  # type: ignore[arg-type]
        given = dict(zip(fields, columns, strict=False)) | named
        defaults = {name: field.default for name, field in fields.items() if field.default is not dataclasses.MISSING}
        if len(given) < len(columns) + len(named) or (defaults | given).keys() != fields.keys():
            cause = f"{type(self).__name__} takes each of these once: {', '.join(fields)}."
            raise DataError(cause, "For a study, write its simulate method to supply them.")
        require_same_index(**given)
        for name, value in (defaults | given).items():
            if name == "values":
                value = as_observations(value)
            elif value is not None and not fields[name].metadata.get("static"):
                numbers, array = as_floats(value, repr(name)), namespace(value).asarray(value)
                value = array if array.dtype == bool else numbers
            object.__setattr__(self, name, value)
        if not isinstance(self.weights(), Weights):
            raise DataError(f"{type(self).__name__}.weights gives no weights.", "Return self.weighted(density=...).")

    def weighted(self, density: Any, survival: Any = None, cdf: Any = None, constant: Any = 0.0) -> Weights:
        """Build the result of `weights`. The log-likelihood is constant + Σ density log f + survival log S + cdf log F.

        Each weight is one number, or has an entry for each value. Leave out a term that never occurs.

        Args:
            density: The weight of log f.
            survival: The weight of log S.
            cdf: The weight of log F.
            constant: A term that does not depend on the parameters.
        """
        terms, name = [density, survival, cdf], type(self).__name__
        if density is None or any(np.shape(term) not in ((), self.values.shape) for term in terms):
            raise DataError(f"A weight of {name} has the wrong shape.", "Give one number, or an entry for each value.")
        terms = [None if term is None else as_floats(term, "a weight") + np.zeros(self.values.shape) for term in terms]
        weights = Weights(*terms)._replace(constant=as_floats(constant, "the constant").sum())
        if is_concrete(weights) and not _are_possible(weights):
            raise DataError(f"A weight of {name} is NaN or negative.", "A tail's weight may be no less than -density.")
        return weights

    @abstractmethod
    def weights(self) -> Weights:
        """The weights of log f, log S and log F at each value, in the log-likelihood: see `weighted`."""

    @abstractmethod
    def resimulate(self, key: Array, distribution: Family) -> Self:
        """New data from the same design, in arrays of the same shapes. The bootstrap and `coverage` use it.

        Args:
            key: A JAX random key.
            distribution: The true distribution.
        """

    @classmethod
    def simulate(cls, key: Key, distribution: Family, size: int) -> Self:
        """A data set of this size, as a study needs. Write it if the scheme has fields with no default.

        Args:
            key: An integer seed or a JAX random key.
            distribution: The true distribution.
            size: The number of values.
        """
        return simulated(cls(np.ones(as_count(size, "size"))), key, distribution)

    # What reports and checks read.

    @property
    def size(self) -> Array:
        """The number of records or units."""
        return as_array(self.values.shape[-1])

    @property
    def units(self) -> Array:
        """How many records or units each entry stands for: 0 for padding."""
        return as_array(np.ones(len(self.values)))

    def describe(self) -> str:
        """The data in a line of a report."""
        return f"{len(self)} values, observed as {type(self).__name__}: {abbreviated_values(self.values)}"

    def notes(self, whose: str) -> list[Problem]:
        """What the reader of a report should know about `whose` data, though nothing is wrong."""
        return []

    def is_valid(self) -> Array:
        """Whether the data pass the constructor's checks, which cannot raise inside `jit`."""
        return _are_possible(self.weights())

    def uniform_steps(self, distribution: Family) -> Steps:
        """The empirical cdf that the test of fit and the probability plot compare with the diagonal."""
        raise DataError(f"{type(self).__name__} has no test of fit or probability plot.", "Write its uniform_steps.")

    # Structure, which follows from the weights unless a scheme knows a quicker or a sharper answer.

    def _has_tail(self, upper: bool) -> bool:
        # Only shapes are needed, so this serves a batch and a trace too.
        arrays, rest = eqx.partition(self, lambda leaf: hasattr(leaf, "shape"))
        one = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape[self.values.ndim - 1 :], leaf.dtype), arrays)
        return eqx.filter_eval_shape(type(self).weights, eqx.combine(one, rest)).tail(upper) is not None

    def _avoids_end(self, upper: bool) -> bool:
        return self._has_tail(upper)

    @property
    def _has_pivots(self) -> bool:
        return False

    def _censors(self, upper: bool) -> bool:
        return not (self._has_pivots or self._is_sequence) and self._has_tail(upper)

    @property
    def _may_level_off(self) -> bool:
        return self._censors(False)

    @property
    def _most_trials(self) -> int | None:
        return None

    def _exposed(self, upper: bool) -> tuple[Array, Array]:
        weights = self.weights()
        tail = weights.tail(upper)
        return self.values, weights.density if tail is None else weights.density + tail

    def _log_arrivals(self, log_baseline: Callable[[Array], Array]) -> tuple[Array, Array]:
        raise NotImplementedError

    # The same data in other forms.

    def _in_order(self, upper: bool) -> Self:
        return self

    def _canonical(self) -> Self:
        return self

    def _expanded(self) -> Self:
        return self

    @property
    def _redrawn_size(self) -> Array | int:
        return self.size

    def _padded(self, slots: int) -> Self:
        return self

    @classmethod
    def _aligned(cls, data_sets: list[Any]) -> list[Any]:
        return data_sets

    def _exposed_beyond(self, start: Array | float) -> Self:
        return self

    def _without(self, index: Array, remove: Array) -> Self:
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.values) if np.ndim(self.values) > 1 or not is_concrete(self.size) else int(self.size)

    def __repr__(self) -> str:
        if not is_concrete(self) or np.ndim(self.values) > 1:
            return f"{type(self).__name__}(values of shape {self.values.shape})"
        return f"<{self.describe()}>"


Data = TypeVar("Data", bound=Scheme)


def _are_possible(weights: Weights) -> Array:
    sums = [weights.density + tail for tail in (0.0, weights.survival, weights.cdf) if tail is not None]
    return (namespace(weights).stack(sums) >= 0).all()


def redrawn(data: Data, key: Array, distribution: Family) -> Data:
    """Call `resimulate` and check its result. A broken one would give intervals with no width, or for another n."""
    draw = jax.jit(lambda key: data.resimulate(key, distribution))
    uses_key, fresh = not ignores_argument(draw, key), draw(key)
    if not (uses_key and type(fresh) is type(data) and fresh.values.shape == data.values.shape):
        cause = (
            f"{type(data).__name__}.resimulate must draw from its key, and keep the scheme and the number of values."
        )
        raise DataError(cause, "Return self.with_fields(values=...), with draws such as distribution.sample(key, n).")
    return fresh


redrawn_once = compiled(redrawn)


def simulated(design: Data, key: Key, distribution: Family) -> Data:
    """New data from a design, for a user's call of `simulate`."""
    Traits(distribution).require_complete()
    data = redrawn_once(design, as_key(key), distribution)
    require_finite_draws(data.values, distribution)
    return data


def has_arrivals(data: Scheme) -> bool:
    """Whether the scheme gives the exposure at each event, from which the pivot for a shape is made."""
    return SchemeTraits(type(data)).log_arrivals is not SchemeTraits(Scheme).log_arrivals


def require_finite_draws(values: Array, distribution: Family) -> None:
    """Refuse simulated data that hold a unit which never fails, or a value that has overflowed."""
    if not may_be_finite(values):
        cause = f"A value drawn from {distribution!r} is {values[~np.isfinite(np.asarray(values))][0]}."
        raise DataError(cause, "If some units never fail, simulate a Sample that stops at a set age, with end=.")


def require_same_index(**columns: Any) -> None:
    """Refuse pandas Series whose indexes differ, since their entries would be paired by position."""
    if isinstance(table := columns.get("covariates"), Mapping):
        columns |= {str(name): column for name, column in table.items()}
    indexes = {name: one.index for name, one in columns.items() if hasattr(getattr(one, "index", None), "equals")}
    for (first, one), (second, other) in itertools.pairwise(indexes.items()):
        if not one.equals(other):
            pairs = enumerate(itertools.zip_longest(one, other, fillvalue="missing"))
            index, labels = next(((at, pair) for at, pair in pairs if pair[0] != pair[1]), (0, (one[0], other[0])))
            raise DataError(
                f"The pandas Series given as {first} and {second} have different indexes: entry {index + 1} is "
                f"{labels[0]} in one and {labels[1]} in the other.",
                "take both from one DataFrame",
                "align them with .reindex()",
                "pass .to_numpy() to pair them by position",
            )


def as_observations(values: Any, what: str = "the values", also: float | None = None) -> Array:
    """A user's data as a vector of finite floats, or with one infinity `also` allowed."""
    values = as_floats(values, what)
    if values.ndim != 1:
        cause = f"Expected {what} as one list of numbers, but got shape {values.shape}."
        raise DataError(cause, "Pass a single column; for many data sets, use rec.batch or jax.vmap.")
    if values.size == 0:
        raise DataError(f"There are no data: the list of {what.removeprefix('the ')} is empty.", "Pass at least one.")
    if is_concrete(values) and not np.all(valid := np.isfinite(values) | (also is not None and values == also)):
        index = int(np.argmin(valid))
        cause = f"Entry {index + 1} of {what} is {values[index]}, but each must be a finite number"
        if also is None:
            raise DataError(f"{cause}.", "Correct or remove it (in pandas, with .dropna()).")
        raise DataError(f"{cause} or {also}.", f"Correct it, or write {also} for an open end.")
    return values


def for_each(values: Array, given: Any) -> Any:
    """`given` repeated for each value if it is one number, and otherwise as it is."""
    return given + np.zeros(len(values)) if is_number(given) else given


def as_companion(values: Array, companion: Any, what: str, also: float | None = None) -> Array:
    """A companion column, such as counts, checked to have one number for each value."""
    companion = as_observations(companion, what, also)
    if companion.shape != values.shape:
        raise DataError(f"There are {len(values)} values but {len(companion)} of {what}.", "Give one for each value.")
    return companion


def repeat_last(array: Array, slots: int) -> Array:
    return namespace(array).pad(array, (0, slots - len(array)), mode="edge")


def abbreviated_values(values: Array, most: int = 8) -> str:
    shown = [f"{value:g}" for value in values[:most]]
    return ", ".join(shown if len(values) <= most else [*shown[:-2], "...", f"{values[-1]:g}"])


def stack(data_sets: Sequence[Data]) -> Data:
    """Pad data sets of one scheme to a common length, and join them into one batch for `batch` or `vmap`.

    The padding has no weight in the likelihood, so each member gives the same answers as alone.

    Args:
        data_sets: A list of data sets.

    >>> batch = rec.stack([rec.UpperRecords([1, 2]), rec.UpperRecords([1, 3, 4, 8])])
    >>> rate = lambda data: rec.Lifetime(data, rec.Exponential()).fit().parameter("rate").estimate
    >>> print(jax.vmap(rate)(batch).round(6))
    [1.  0.5]
    """
    data_sets = list(data_sets)
    if not data_sets or not all(isinstance(data, Scheme) for data in data_sets):
        raise DataError("stack needs a list of one or more data sets, such as UpperRecords or Sample objects.")
    slots = max(len(data.values) for data in data_sets)
    padded = SchemeTraits(type(data_sets[0])).aligned([SchemeTraits(data).padded(slots) for data in data_sets])
    structure: Any = jax.tree.structure(padded[0])
    for position, data in enumerate(padded):
        if structure != jax.tree.structure(data) or len(data.values) != len(padded[0].values):
            raise DataError(
                f"Data set {position + 1} was observed differently from the first (its scheme, k, times or covariates, "
                "or its size in a scheme that does not pad).",
                "Stack each kind apart.",
            )
    arrays = namespace(padded)
    return jax.tree.map(lambda *leaves: arrays.stack(leaves), *padded)
