"""What samples of independent units share: counts, late entry, and the times at which units were withdrawn."""

from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import Covariates, for_rows, with_common_labels
from jaxrec.data.scheme import Data, Scheme, Steps, as_companion, for_each, repeat_last
from jaxrec.errors import Action, DataError
from jaxrec.families.base import Family
from jaxrec.families.defective import is_defective
from jaxrec.numerics.arrays import Array, as_array, as_floats, has_nan, is_concrete, namespace

_LARGEST_SORTED = 2**16
"""The largest sample that is sorted. Order changes only rounding, which a search can magnify in a small sample."""
MOST_REDRAWN_SINGLY = 1000
"""The most units that are redrawn one by one. More are redrawn as counts, where the design allows it."""
MOST_EXPANDED = 2 * 10**7
_CERTAIN = 50.0
"""Stands in for an infinite step of a cumulative hazard. No exponential draw exceeds it."""


class Rows(Scheme):
    """Data in which every array has an entry for each row, so that the rows can be sorted and padded."""

    counts: Array | None

    @property
    def size(self) -> Array:
        return as_array(self.values.shape[-1]) if self.counts is None else self.counts.sum(axis=-1)

    @property
    def units(self) -> Array:
        return as_array(np.ones(len(self.values))) if self.counts is None else self.counts

    def _has_valid_counts(self) -> Array | bool:
        return True if self.counts is None else jnp.all((self.counts >= 0) & (self.counts % 1 == 0))

    def _rows(self, chosen: Array | np.ndarray) -> Self:
        return jax.tree.map(lambda column: namespace(column, chosen).asarray(column)[chosen], self)

    def _canonical(self) -> Self:
        if not is_concrete(self) or len(self.values) > _LARGEST_SORTED:
            return self
        return self._rows(np.lexsort(self._sort_keys()[::-1]))

    def _sort_keys(self) -> list[Array]:
        return jax.tree.leaves(self)

    def _padded(self, slots: int) -> Self:
        counts = np.ones(len(self.values)) if self.counts is None else self.counts
        longer = jax.tree.map(lambda column: repeat_last(column, slots), self)
        return longer.with_fields(counts=namespace(counts).pad(counts, (0, slots - len(counts))))

    def _without(self, index: Array, remove: Array) -> Self:
        return self.with_fields(counts=self.units - remove * (np.arange(len(self.values)) == index))


class Units(Rows):
    """Rows of independent units, each drawn from the whole population or from its survivors to some age."""

    entry: Array | None
    covariates: Covariates | None

    def _read_columns(self, rows: Array, counts: Any, entry: Any, covariates: Any) -> None:
        object.__setattr__(self, "covariates", for_rows(covariates, len(rows)))
        object.__setattr__(self, "counts", None if counts is None else as_companion(rows, counts, "the counts"))
        if counts is not None and is_concrete(self.counts):
            check_counts(self.units, "count")
            if not np.any(self.counts):
                raise DataError("There are no data: every count is 0. At least one unit is needed.")
        object.__setattr__(self, "entry", entries_for(rows, entry))

    def _one_row_each(self, kept: Array | bool = False) -> Self:
        """The data with a row for each unit, except in the rows that are `kept` whole."""
        repeats = np.where(kept, 1.0, self.units)
        if (total := repeats.sum()) > MOST_EXPANDED:
            cause = f"Resampling draws each of {total:,.0f} units here, and takes at most {MOST_EXPANDED:,}."
            raise DataError(cause, Action.DEFAULT_METHOD())
        rows = np.repeat(np.arange(len(self.values)), repeats.astype(int))
        return self._rows(rows).with_fields(counts=np.where(kept, self.units, 1.0)[rows] if np.any(kept) else None)

    @classmethod
    def _aligned(cls, data_sets: list[Any]) -> list[Any]:
        if not all(isinstance(data, cls) for data in data_sets):
            return data_sets
        data_sets = with_alike_covariates(data_sets)
        if all(data.entry is None for data in data_sets):
            return data_sets
        early = np.full(len(data_sets[0].values), -np.inf)
        return [data.with_fields(entry=early) if data.entry is None else data for data in data_sets]

    def _drawn_lifetimes(self, key: Array, distribution: Family) -> Array:
        """Draw a new lifetime for each row, beyond its entry age."""
        if self.entry is None:
            return distribution.sample(key, self.values.shape)
        log_survival = distribution.logsf(self.entry) - jax.random.exponential(key, self.values.shape)
        return jnp.maximum(distribution.tail_quantile(log_survival, True), self.entry)

    def _censoring_times(self, key: Array, distribution: Family, ages: Array, running: Array) -> Array:
        """Draw each unit's censoring time. With late entry, it is the time under observation that is drawn."""
        if self.entry is None:
            limits = self._drawn_by_level(key, ages, running)
        else:
            origin = jnp.where(jnp.isfinite(self.entry), self.entry, 0.0)
            limits = jnp.where(running, ages, origin + self._drawn_by_level(key, ages - origin, running))
        # Where the oldest unit failed, the data do not show when watching ends. If some never fail, it must end.
        return jnp.where(limits == jnp.inf, jnp.max(self.values), limits) if is_defective(distribution) else limits

    def _drawn_by_level(self, key: Array, ages: Array, is_limit: Array) -> Array:
        """Censoring times from a unit's own level of the covariates, since each level of a test may have its own end.

        A level with no censored unit draws from all of them.
        """
        pooled = drawn_censoring_times(key, ages, is_limit, self.units)
        if self.covariates is None:
            return pooled
        levels = self.covariates.levels()
        has_limits = jnp.zeros(len(levels)).at[levels].add(self.units * is_limit)[levels] > 0
        return jnp.where(has_limits, drawn_censoring_times(key, ages, is_limit, self.units, levels), pooled)

    def _exposure_at(self, distribution: Family, x: Array) -> Array:
        """The cumulative hazard from each row's entry to x. At a failure it is standard exponential."""
        return jnp.maximum((0.0 if self.entry is None else distribution.logsf(self.entry)) - distribution.logsf(x), 0.0)

    def _late_entry_phrase(self) -> str:
        return "" if self.entry is None else f", {np.sum(self.units * (self.entry > -np.inf)):,.0f} entered late"


def covariates_of(data: Scheme) -> Covariates | None:
    """A data set's covariates; None if it has none, or is of a scheme that takes none."""
    found = getattr(data, "covariates", None)
    return found if isinstance(found, Covariates) else None


def with_alike_covariates(data_sets: list[Data]) -> list[Data]:
    """Data sets for `stack`, with their labels coded alike. Any that differ in their columns are left to be refused."""
    tables: list[Any] = list(map(covariates_of, data_sets))
    if any(table is None or table.columns.keys() != tables[0].columns.keys() for table in tables):
        return data_sets
    return [data.with_fields(covariates=one) for data, one in zip(data_sets, with_common_labels(tables), strict=True)]


def product_limit(values: Array, units: Array, events: Array) -> Array:
    """The Kaplan-Meier cdf just after each of these rising values."""
    # Units censored at a failure's value were still at risk at it.
    later = jnp.cumsum(units[::-1])[::-1]
    tied_from = jnp.searchsorted(values, values)
    earlier_events = jnp.cumsum(events) - events
    at_risk = later[tied_from] - (earlier_events - earlier_events[tied_from])
    return 1 - jnp.cumprod(1 - events / jnp.maximum(at_risk, 1))


def kaplan_meier(exposures: Array, units: Array, events: Array) -> Steps:
    """The steps of residuals that are standard exponential under the model, some of them censored."""
    order = jnp.argsort(exposures)
    exposures, units, events = (jnp.asarray(column)[order] for column in (exposures, units, events))
    return Steps(-jnp.expm1(-exposures), jnp.exp(-exposures), product_limit(exposures, units, events), events)


def resampled(data: Any, key: Array) -> Any:
    """A bootstrap sample of the data's units, drawn with replacement. Only the counts change."""
    return with_counts(data, jax.random.multinomial(key, data.size, data.units / data.size))


def with_counts(data: Any, counts: Array) -> Any:
    """The same rows with other counts."""
    # A row with no units must not seem to be the least or the greatest.
    rows = jnp.where(counts > 0, jnp.arange(len(counts)), jnp.argmax(counts))
    return jax.tree.map(lambda column: jnp.asarray(column)[rows], data).with_fields(counts=counts)


def with_gaps_filled(values: Any, counts: Any) -> Array:
    """A user's values, with a real one in place of each NaN whose count is 0. Such a row then has no effect."""
    values, counts = as_floats(values, "the values"), as_floats(counts, "the counts")
    if values.shape != counts.shape or (is_concrete(values) and not has_nan(values)):
        return values
    arrays = namespace(values, counts)
    greatest = arrays.nan_to_num(arrays.max(arrays.where(counts > 0, values, -np.inf), initial=-np.inf))
    return arrays.where(arrays.isnan(values) & (counts == 0), greatest, values)


def drawn_censoring_times(
    key: Array, values: Array, is_limit: Array, units: Array, levels: Array | None = None
) -> Array:
    """A censoring time for each row: its own if it is censored, and otherwise a draw at or beyond its value.

    Draws are from the censoring times' Kaplan-Meier estimate: Davison and Hinkley's conditional bootstrap (1997, 3.5).
    With `levels`, each level has an estimate of its own.
    """
    values, is_limit, units = map(jnp.asarray, (values, is_limit, units))
    order = jnp.lexsort((is_limit, values) if levels is None else (is_limit, values, levels))
    at_risk = jnp.cumsum(units[order][::-1])[::-1]
    if levels is not None:
        ends = jnp.searchsorted(in_order := jnp.asarray(levels)[order], in_order, "right")
        at_risk -= jnp.append(at_risk, 0.0)[ends]
    leaving = (units * is_limit)[order]
    hazard = jnp.cumsum(-jnp.maximum(jnp.log1p(-leaving / jnp.maximum(at_risk, 1)), -_CERTAIN))
    place = jnp.searchsorted(hazard, hazard + jax.random.exponential(key, values.shape))
    drawn = jnp.append(values[order], jnp.inf)[place if levels is None else jnp.where(place < ends, place, len(values))]
    return jnp.where(is_limit, values, jnp.zeros_like(values).at[order].set(drawn))


def entries_for(rows: Array, entry: Any) -> Array | None:
    """The entry ages, from one number or one for each row."""
    return None if entry is None else as_companion(rows, for_each(rows, entry), "the entry ages", also=-np.inf)


def check_counts(counts: Array, what: str) -> None:
    if np.any(wrong := (counts < 0) | (counts % 1 != 0)):
        index = int(np.argmax(wrong))
        raise DataError(
            f"A {what} is {counts[index]:g}, in entry {index + 1}.", "Give whole numbers of units, 0 or more."
        )


def check_entry(entry: Array | None, exits: Array, late: Array) -> None:
    if entry is not None and is_concrete(late) and np.any(late):
        index = int(np.argmax(late))
        raise DataError(
            f"The unit in entry {index + 1} came under observation at {entry[index]:.12g}, but was last seen at "
            f"{exits[index]:.12g}: its entry is after its exit.",
            "Give both as ages since the unit was new, not as time under observation.",
        )
