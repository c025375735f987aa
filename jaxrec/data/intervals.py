"""Inspection data: each unit is known only to have failed between two ages."""

from typing import Any, Self, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import for_rows
from jaxrec.data import inspections
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Steps, Weights, as_companion, as_observations, redrawn_once, require_same_index
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.turnbull import self_consistent_steps
from jaxrec.data.units import MOST_REDRAWN_SINGLY, Units, check_entry, drawn_censoring_times, entries_for
from jaxrec.errors import DataError, Problem
from jaxrec.families.base import Family
from jaxrec.families.parameters import finite_or_none
from jaxrec.numerics.arrays import (
    Array,
    Key,
    as_array,
    as_count,
    as_key,
    has_nan,
    is_concrete,
    may_be_finite,
    namespace,
)
from jaxrec.numerics.compilation import compiled

_NARROW = 1e-6
"""The relative width under which an interval's probability is width × density, since S(a) - S(b) is noise."""


class IntervalSample(Units):
    """Inspected units, each of which is known only to have failed in an interval (low, high].

    The log-likelihood is Σ count × log(S(low) - S(high)). An entry with `low == high` is an exact time.

    Args:
        low: The age at which each unit was last seen working. Give -inf, or 0 for a life, if it had failed by its first
            inspection.
        high: The age at which it was found failed. Give inf if it is still running.
        counts: How many units each entry stands for.
        entry: The age at which each unit came under observation, as in a `Sample`.
        covariates: A DataFrame or a dict of columns, with a row for each entry, which a `Formula` may use.

    >>> rec.IntervalSample([0, 6, 12, 24], [6, 12, 24, math.inf], counts=[5, 6, 21, 118])
    <inspections of 150 units, 118 still running: (0, 6], (6, 12], (12, 24], 24+>
    """

    low: Array
    high: Array
    _grouped: bool = eqx.field(static=True)
    """Whether a count may exceed 1."""
    _tabulated: bool = eqx.field(static=True)
    """Whether the rows are a life table: for each inspection in turn, those found failed and those withdrawn."""

    def __init__(self, low: Any, high: Any, *, counts: Any = None, entry: Any = None, covariates: Any = None) -> None:
        require_same_index(low=low, high=high, counts=counts, entry=entry, covariates=covariates)
        self.low = as_observations(low, "the low ends", also=-np.inf)
        self.high = as_companion(self.low, high, "the high ends", also=np.inf)
        self._read_columns(self.low, counts, entry, covariates)
        self._grouped = self.counts is not None and not (is_concrete(self.counts) and np.all(self.counts <= 1))
        self._tabulated = False
        if is_concrete(self.low, self.high) and np.any(backwards := self.low > self.high):
            index = int(np.argmax(backwards))
            raise DataError(
                f"In entry {index + 1}, low ({self.low[index]:.12g}) is above high ({self.high[index]:.12g}).",
                "Give as low the age at which it was last seen working, and as high that when it was found failed.",
            )
        if self.entry is not None:
            check_entry(
                self.entry,
                namespace(self.low, self.high).where(self._is_left_censored, self.high, self.low),
                self._too_late,
            )
        self.values = _representative_ages(self.low, self.high, self.counts)
        if not may_be_finite(self.values):
            raise DataError("There are no data: every interval is (-inf, inf).", "Give a finite end.")

    @classmethod
    def simulate(
        cls,
        key: Key,
        distribution: Family,
        size: int,
        *,
        inspections: Any = None,
        entry: Any = None,
        covariates: Any = None,
    ) -> Self:
        """Simulate units that are all inspected at the same ages.

        Args:
            key: An integer seed or a JAX random key.
            distribution: The true distribution. Its parameters may have an entry for each unit.
            size: The number of units.
            inspections: The ages of the inspections. By default they are the ages by which 20, 40, 60 and 80% fail.
            entry: The age from which the units are seen, for all or for each.
            covariates: A DataFrame or a dict of columns, with a row for each entry, which a `Formula` may use.

        >>> len(rec.IntervalSample.simulate(0, rec.Weibull(scale=50, shape=2), 30, inspections=[12, 24, 48]))
        30
        """
        size = as_count(size, "size")
        if inspections is None and any(map(np.ndim, jax.tree.leaves(distribution))):
            raise DataError("Units with different distributions have no default inspections.", "Give inspections=.")
        ages = None if inspections is None else as_observations(inspections, "the inspections")
        entry = entries_for(as_array(np.ones(size)), entry)
        low, high = _inspected(as_key(key), distribution, size, ages, entry)
        return cls(low, high, entry=entry).with_fields(covariates=for_rows(covariates, size, "unit"))

    @property
    def _is_left_censored(self) -> Array:
        """Which units were found failed at their first inspection, and so are left-censored."""
        return ((self.low == -np.inf) | (self.low == 0)) & (self.high > self.low) & (self.high < np.inf)

    @property
    def _too_late(self) -> Array:
        is_uninformative, entry = (self.low == -np.inf) & (self.high == np.inf), cast(Array, self.entry)
        return namespace(self.low, self.high, entry).where(
            self._is_left_censored, entry >= self.high, (entry > self.low) & ~is_uninformative
        )

    @property
    def units(self) -> Array:
        return super().units * ((self.low > -np.inf) | (self.high < np.inf))

    @property
    def size(self) -> Array:
        return self.units.sum(axis=-1) if self.values.ndim == 1 else super().size

    def weights(self) -> Weights:
        arrays, units = namespace(self), self.units
        low = self.low if self.entry is None else arrays.maximum(self.low, self.entry)
        running, exact = self.high == np.inf, _is_exact(self.low, self.high)
        between = ~(running | exact)
        widths = arrays.where(exact & (self.high > self.low), self.high - self.low, 1.0)
        return Weights(
            units * exact,
            survival=units * running,
            constant=(units * arrays.log(widths)).sum(),
            between=units * between,
            low=arrays.where(between & (units > 0), low, -np.inf),
            high=arrays.where(between & (units > 0), self.high, np.inf),
            entry=self.entry,
        )

    @property
    def _may_level_off(self) -> bool:
        return True

    def is_valid(self) -> Array:
        entered = True if self.entry is None else ~jnp.any(self._too_late | jnp.isnan(self.entry))
        return self._has_valid_counts() & jnp.all((self.low <= self.high) & (self.low < jnp.inf)) & entered

    def _has_tail(self, upper: bool) -> bool:
        return True

    def _censors(self, upper: bool) -> bool:
        return upper

    def _with_ends(self, low: Array, high: Array, **fields: Any) -> Self:
        values = _representative_ages(low, high, fields.get("counts", self.counts))
        return self.with_fields(low=low, high=high, values=values, **fields)

    def _exposed_beyond(self, start: Array | float) -> Any:
        if is_concrete(self, start) and not np.any(
            (self.low != self.high) & (self.high < np.inf) | (abs(self.low) == np.inf)
        ):
            # Exact and right-censored times are an ordinary sample, which may have closed forms.
            sample = Sample(self.low, self.high == np.inf, self.counts, entry=self.entry, covariates=self.covariates)
            return SchemeTraits(sample).exposed_beyond(start)
        if finite_or_none(start) is None:
            return self
        arrays = namespace(self, start)
        # A unit running at a negative age below the support is a mistake, and stays to be refused.
        is_early = (self.low <= start) & (self.low < self.high)
        is_early &= (self.high < np.inf) | (self.low >= arrays.minimum(start, 0.0))
        entry = None if self.entry is None else arrays.where(self.entry <= start, -np.inf, self.entry)
        entry = None if entry is None or (is_concrete(entry) and np.all(np.isinf(entry))) else entry
        return self._with_ends(arrays.where(is_early, -np.inf, self.low), self.high, entry=entry)

    def _as_life_table(self) -> Self | None:
        """The same units as a life table, if they are on one schedule, or if their counts are traced.

        A table withdraws units at random and fills in no inspection. So a few units get one only if it loses nothing.
        """
        if self.counts is None or not self._grouped or self.entry is not None or self.covariates:
            return None
        if (is_plain := is_concrete(self.counts)) and not is_concrete(self):
            return None
        low, high, counts = inspections.life_table(self.low, self.high, self.units)
        if is_plain:
            is_many = self.counts.sum() > MOST_REDRAWN_SINGLY
            if has_nan(counts) or not (is_many or inspections.shows_whole_design(counts)):
                return None
        return self._with_ends(low, high, counts=counts, _tabulated=True)

    @property
    def _redrawn_size(self) -> Array | int:
        table = self._as_life_table()
        return self.size if table is None else len(table.values)

    def _expanded(self) -> Self:
        if self.counts is None or not self._grouped or self._tabulated:
            return self
        if (table := self._as_life_table()) is not None:
            return table
        return self._one_row_each().with_fields(_grouped=False) if is_concrete(self.counts) else self

    def resimulate(self, key: Array, distribution: Family) -> Self:
        if self._tabulated:
            counts = inspections.redrawn_counts(key, distribution, self.low, self.high, self.units)
            return self._with_ends(self.low, self.high, counts=counts)
        keys = jax.random.split(key, 4)
        low, high, units, is_left_censored = map(jnp.asarray, (self.low, self.high, self.units, self._is_left_censored))
        lives, running, exact = self._drawn_lifetimes(keys[0], distribution), high == jnp.inf, _is_exact(low, high)
        located = units * ~(running | is_left_censored)
        # If no failure was located between two inspections, each unit was inspected once.
        only = jnp.where(running, low, high)
        last = jnp.where(jnp.any(located), self._censoring_times(keys[1], distribution, only, running), only)
        first = -drawn_censoring_times(keys[2], -jnp.where(is_left_censored, high, low), is_left_censored, units)
        first = jnp.where(jnp.any(located), jnp.minimum(first, last), only)
        start, end = inspections.inspections_around(keys[3], lives, low, high, located, exact)
        start = jnp.where(lives > last, last, jnp.where(lives <= first, -jnp.inf, jnp.maximum(start, first)))
        end = jnp.where(lives > last, jnp.inf, jnp.where(lives <= first, first, jnp.minimum(end, last)))
        if self.entry is not None:
            start = jnp.where((start > -jnp.inf) & (start < self.entry), self.entry, start)
        # An entry that stands for several units cannot be redrawn as one: `expanded` splits it first.
        return self._with_ends(jnp.where(jnp.all(units <= 1), start, jnp.nan), end)

    @classmethod
    def _aligned(cls, data_sets: list[Any]) -> list[Any]:
        data_sets = super()._aligned(data_sets)
        if not all(isinstance(data, IntervalSample) for data in data_sets):
            return data_sets
        grouped = any(not is_concrete(data.counts) or np.any(data.counts > 1) for data in data_sets)
        return [data.with_fields(_grouped=grouped) for data in data_sets]

    def describe(self) -> str:
        real = np.flatnonzero(self.units)
        shown = [
            _spelled(self.low[row], self.high[row]) for row in (real if len(real) <= 6 else real[[0, 1, 2, 3, -1]])
        ]
        if len(real) > 6:
            shown.insert(4, "...")
        running = np.sum(cast(Array, self.weights().survival))
        counted = f"{self.size:,.0f} units" + (f", {running:,.0f} still running" if running else "")
        return f"inspections of {counted}{self._late_entry_phrase()}: {', '.join(shown)}"

    def notes(self, whose: str) -> list[Problem]:
        ignored = np.sum(super().units - self.units)
        note = (
            f"{ignored:,.0f} of the units in {whose} could have failed at any age. "
            "They tell nothing, and are not counted."
        )
        return [Problem(note)] if ignored else []

    def uniform_steps(self, distribution: Family) -> Steps:
        """F at each end against Turnbull's estimate. F is conditional on each unit's entry and covariates, if any."""
        low, high = (self._exposure_at(distribution, end) for end in (self.low, self.high))
        return self_consistent_steps(low, high, self.units)


def _is_exact(low: Array, high: Array) -> Array:
    arrays = namespace(low, high)
    highest, lowest = arrays.max(low), arrays.min(high)
    size = arrays.minimum(arrays.minimum(arrays.abs(low), arrays.abs(high)), arrays.maximum(highest - lowest, 0.0))
    return (high - low <= _NARROW * size) & (high < np.inf) & (low > -np.inf)


def _representative_ages(low: Array, high: Array, counts: Array | None) -> Array:
    """A finite age for each row, which lies in the support of any distribution that could have given the data."""
    arrays, real = namespace(low, high, counts), True if counts is None else counts > 0
    passed, found = arrays.max(arrays.where(real, low, -np.inf)), arrays.min(arrays.where(real, high, np.inf))
    reached = arrays.where(found < np.inf, arrays.maximum(passed, found), passed)
    exact = _is_exact(low, high)
    middle = arrays.where(exact, low, 0.0) / 2 + arrays.where(exact, high, 0.0) / 2
    own = arrays.where(exact, middle, arrays.where(high == np.inf, low, arrays.minimum(high, reached)))
    return arrays.where(real & (own != -np.inf), own, reached)


def _spelled(low: Array, high: Array) -> str:
    if low == high:
        return f"{low:g}"
    return f"{low:g}+" if high == np.inf else f"by {high:g}" if low == -np.inf else f"({low:g}, {high:g}]"


@compiled
def _inspected(
    key: Array, distribution: Family, size: int, ages: Array | None, entry: Array | None
) -> tuple[Array, Array]:
    ages = distribution.ppf(np.arange(1, 5) / 5) if ages is None else jnp.sort(ages)
    lives = redrawn_once(Sample(np.ones(size)).with_fields(entry=entry), key, distribution).values
    ends, place = jnp.concatenate([jnp.array([-jnp.inf]), ages, jnp.array([jnp.inf])]), jnp.searchsorted(ages, lives)
    return ends[place] if entry is None else jnp.maximum(ends[place], entry), ends[place + 1]
