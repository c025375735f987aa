"""Ordinary samples, with right censoring, counts and late entry."""

from collections.abc import Callable, Collection
from typing import Any, Self, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import for_rows
from jaxrec.data.causes import Causes, with_common_causes
from jaxrec.data.grouped import redrawn_groups, spare_rows
from jaxrec.data.progressive import (
    Adaptive,
    Hybrid,
    check_removals,
    check_stop,
    redrawn_adaptive,
    redrawn_ages,
    redrawn_hybrid,
)
from jaxrec.data.scheme import (
    Data,
    Steps,
    Weights,
    abbreviated_values,
    as_companion,
    as_observations,
    for_each,
    require_finite_draws,
    require_same_index,
    simulated,
)
from jaxrec.data.stopping import Stopping, as_end
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import (
    MOST_REDRAWN_SINGLY,
    Units,
    check_entry,
    entries_for,
    kaplan_meier,
    product_limit,
    with_gaps_filled,
)
from jaxrec.errors import DataError, Problem
from jaxrec.families.base import Family
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import Array, Key, as_array, as_count, as_key, is_concrete, namespace
from jaxrec.numerics.compilation import compiled


def _first_word(flags: Any) -> str:
    """The first flag, if it is a word; otherwise an empty string."""
    first = next(iter(flags), "") if isinstance(flags, Collection) and getattr(flags, "ndim", 1) == 1 else ""
    return str(first) if isinstance(first, str) and first[:1].isalpha() else ""


class Sample(Units):
    """Independent units, of which some may not have failed yet.

    The log-likelihood is Σ count × log f over the failures, plus Σ count × log S over the censored units. A test that
    was planned to stop at a failure says so with `failures`, and then has exact intervals. Otherwise the censoring is
    taken to be at set times. The bootstrap and `coverage()` repeat the rule that `end`, `failures` and `stop` state.

    Args:
        values: The age or the value of each unit, at its failure or when it was last seen working.
        censored: True for each unit that had not failed (a suspension). By default all failed.
        counts: How many units each entry stands for. An entry with a count of 0 is left out, and its value may be NaN.
        entry: The age at which each unit came under observation, or one age for all, if a unit that had failed before
            would have gone unseen (left truncation). It subtracts log S(entry).
        covariates: A DataFrame or a dict of columns, with a row for each entry, which a `Formula` may use.
        end: The age at which the test was to stop (type I censoring).
        failures: The number of the failure at which the test was to stop (type II censoring).
        stop: With both `end` and `failures`, whether the test stopped at the "first" or the "last" of them (hybrid
            censoring).
        causes: The name of each failure's cause, for a `Competing` family. None, NaN or an empty text on a failure is
            an unknown cause.

    >>> rec.Sample([31, 47, 60], censored=[False, False, True], counts=[1, 1, 98])
    <a sample of 100, 98 censored: 31, 47, 60>
    """

    censored: Array | None
    _stopped: bool = eqx.field(static=True)
    """Whether units were withdrawn only at failures, so that the design fixes the number of failures."""
    _progressive: bool = eqx.field(static=True)
    """Whether the censoring is progressive: units were withdrawn at failures before the last."""
    _grouped: bool = eqx.field(static=True)
    """Whether censored units are redrawn as counts, with spare rows for those that fail."""
    _unexposed: int = eqx.field(static=True)
    """The number of units left out as censored by the start of the support. Only reports use it."""

    _stopping: Stopping | None
    """The rule by which the test was to end, if it was stated and has a set time."""
    _plan: Adaptive | Hybrid | None
    """The plan of a progressive test that has a set time."""
    _causes: Causes | None

    def __init__(
        self,
        values: Any,
        censored: Any = None,
        counts: Any = None,
        *,
        entry: Any = None,
        covariates: Any = None,
        end: Any = None,
        failures: int | None = None,
        stop: str = "first",
        causes: Any = None,
    ) -> None:
        columns = {"censored": censored, "counts": counts, "entry": entry, "covariates": covariates, "causes": causes}
        require_same_index(values=values, **columns)
        self.values = as_observations(values if counts is None else with_gaps_filled(values, counts))
        self._read_columns(self.values, counts, entry, covariates)
        rule = Stopping.of(len(self.values), end, failures, stop)
        if rule is not None and entry is not None:
            raise DataError("end and failures describe a test of new units.", "leave them out", "leave out entry")
        if rule is not None and censored is None:
            cause = "A test with end or failures lists every unit, including any that outlasted it."
            raise DataError(cause, "Give censored=, with a 1 for each of those and a 0 for each failure.")
        if censored is not None and is_concrete(censored) and (word := _first_word(censored)):
            remedy = "Compare them with the word for a unit that had not failed, as in censored=(status == 'S')."
            raise DataError(f"The censoring flags are words, such as {word!r}.", remedy)
        flags = None if censored is None else as_companion(self.values, censored, "the censoring flags")
        if flags is not None and is_concrete(flags):
            if not np.all(np.isin(flags, (0, 1))):
                cause = f"A censoring flag is {flags[~np.isin(flags, (0, 1))][0]:g}."
                raise DataError(cause, "Use True or 1 for a unit that had not failed, and False or 0 for a failure.")
            flags = flags if np.any(flags) or rule is not None else None
        self.censored = None if flags is None else flags != 0
        self._stopped, self._progressive, self._grouped, self._unexposed = False, False, False, 0
        self._stopping, self._plan, self._causes = None, None, None
        if causes is not None:
            self._causes = Causes.of(causes, failed := self.weights().density, self.units - failed)
        if self.entry is not None:
            check_entry(self.entry, self.values, self.entry > self.values)
        elif rule is not None:
            self._stopped, self._stopping = rule.end is None, None if rule.end is None else rule
            self.values = rule.checked(self.values, *self.weights()[:2])

    @classmethod
    def progressive(
        cls,
        values: Any,
        removed: Any,
        *,
        size: int | None = None,
        group: int = 1,
        end: Any = None,
        stop: str | None = None,
    ) -> Self:
        """A progressive type II test, in which survivors were withdrawn at each failure.

        The log-likelihood is Σ log f(x_i) + removed_i log S(x_i), and exact and pivotal methods apply.

        Args:
            values: The ages at failure, in order.
            removed: How many survivors were withdrawn at each failure.
            size: The number of units put on test. If it is given, the removals are checked against it.
            group: The size of a group, if each value is the first failure in a group. `removed` and `size` then count
                groups, so group × (removed + 1) - 1 units leave at each failure.
            end: The age after which an adaptive test withdraws nothing, until its last failure takes all that are left.
                `removed` is then the plan.
            stop: With "first", the test stops at `end` instead, unless its last failure comes before (progressive
                hybrid censoring). `removed` is the whole plan, and `values` has the failures that came in time.

        >>> rec.Sample.progressive([0.19, 0.78, 1.31], [0, 3, 5])
        <a sample of 11, 8 withdrawn at failures: 0.19, 0.78, 1.31>
        """
        check_stop(stop, end)
        group = as_count(group, "group")
        if stop is None:
            require_same_index(values=values, removed=removed)
            values = as_observations(values)
            removed = as_companion(values, for_each(values, removed), "the numbers removed")
        else:
            values = as_observations(values) if np.size(values) else np.empty(0)
            removed = as_observations(removed, "the numbers to be removed at each planned failure")
        if is_concrete(values) and np.any(falls := np.diff(values) < 0):
            index = int(np.argmax(falls))
            cause = f"Failures must be in order of time, but {values[index + 1]:.12g} (entry {index + 2}) follows "
            raise DataError(f"{cause}{values[index]:.12g}.", "Sort them, each with its number removed.")
        if is_concrete(removed):
            check_removals(removed, size, group)
        ones, leaving, plan = np.ones(len(values)), group * (removed + 1) - 1, None
        ordered = True if is_concrete(values) else jnp.all(jnp.diff(values) >= 0)
        if stop is not None:
            hybrid, ages, counts = Hybrid.of(values, leaving, as_end(end))
            sample = cls(ages + namespace(ordered).where(ordered, 0.0, np.nan), hybrid.place % 2, counts)
            return sample.with_fields(_progressive=True, _plan=hybrid)
        # Each failure has a row, and so do the units that leave at it, unless there can be none.
        kept = np.ones((len(values), 2), bool)
        if end is not None:
            plan = Adaptive(as_end(end) * ones, leaving, as_array(group - 1) * ones)
            leaving = plan.withdrawn(values, as_array(ones))
        elif is_concrete(leaving):
            kept[:, 1] = leaving > 0
        rows, censored = np.nonzero(kept)
        if not np.any(censored):
            return cls(values)
        counts = namespace(leaving).where(censored, leaving[rows], 1.0)
        sample = cls(values[rows] + namespace(ordered).where(ordered, 0.0, np.nan), censored, counts)
        return sample.with_fields(_stopped=True, _progressive=True, _plan=jax.tree.map(lambda one: one[rows], plan))

    @classmethod
    def simulate(
        cls,
        key: Key,
        distribution: Family,
        size: int,
        *,
        failures: int | None = None,
        removed: Any = None,
        entry: Any = None,
        covariates: Any = None,
        end: Any = None,
        stop: str | None = None,
        group: int = 1,
    ) -> Self:
        """Simulate a sample, or a life test that stops early.

        Args:
            key: An integer seed or a JAX random key.
            distribution: The true distribution. Its parameters may have an entry for each unit.
            size: The number of units, or with `group` the number of groups.
            failures: The number of the failure at which the test stops.
            removed: For a progressive test, how many survivors are withdrawn at each failure.
            entry: The age from which the units are seen, for all or for each.
            covariates: A DataFrame or a dict of columns, with a row for each entry, which a `Formula` may use.
            end: The age at which the test stops. With `removed`, it makes the test adaptive instead, unless `stop`
                is "first".
            stop: With both `end` and `failures`, whether to stop at the "first" of them, as by default, or the "last".
            group: The size of a group, if only the first failure of each group is seen.

        >>> len(rec.Sample.simulate(0, rec.Weibull(rate=1, shape=3), 20, end=1.0, failures=15))
        20
        """
        size, key = as_count(size, "size"), as_key(key)
        if sum(option is not None for option in (failures, removed, entry)) > 1:
            raise DataError("Sample.simulate takes only one of failures, removed and entry.")
        if failures is not None and as_count(failures, "failures") > size:
            raise DataError(f"{size} units cannot give {failures} failures.", f"Ask for at most {size}.")
        if removed is not None:
            check_stop(stop, end)
        rule = Stopping.of(size, end, failures, "first" if stop is None else stop)
        is_grouped = as_count(group, "group") > 1
        if entry is not None and (end is not None or is_grouped):
            raise DataError("Units that enter late are simulated with no end and no groups.", "Leave one out.")
        if is_grouped and removed is None:
            if end is not None:
                raise DataError("A test of groups ends at a failure.", "Leave out end, or give removed too.")
            removed = np.append(np.zeros((failures or size) - 1), size - (failures or size))
        if removed is not None:
            if covariates is not None or any(map(np.ndim, jax.tree.leaves(distribution))):
                raise DataError("A progressive test is simulated only for units that are alike, with no covariates.")
            ages = np.ones(len(as_observations(removed, "the numbers removed"))).cumsum()
            design = cls.progressive(ages if stop is None else [], removed, size=size, group=group, end=end, stop=stop)
            return simulated(design, key, distribution)
        units = cls(np.ones(size)).with_fields(covariates=for_rows(covariates, size, "unit"))
        if entry is not None:
            return simulated(units.with_fields(entry=entries_for(as_array(np.ones(size)), entry)), key, distribution)
        if end is not None:
            return simulated(units.with_fields(censored=np.zeros(size, bool), _stopping=rule), key, distribution)
        sample = units.with_fields(values=_draw(key, distribution, size))
        sample = sample if failures is None or failures == size else _stopped_at(sample, failures)
        require_finite_draws(sample.values, distribution)
        return _with_drawn_causes(sample, key, distribution, 0.0)

    def weights(self) -> Weights:
        if self.censored is None:
            return Weights(self.units, entry=self.entry, causes=self._causes)
        rule = self._plan if isinstance(self._plan, Hybrid) else self._stopping
        is_hybrid = isinstance(rule, Hybrid) or (rule is not None and rule.failures is not None)
        preset: Any = self.values == rule.end if rule and is_hybrid else None
        failed, running = self.units * ~self.censored, self.units * self.censored
        return Weights(failed, running, entry=self.entry, is_preset=preset, causes=self._causes)

    @property
    def _has_pivots(self) -> bool:
        is_alike = self.entry is None and not (self.covariates and self.covariates.terms)
        return is_alike and (self.censored is None or self._stopped)

    @property
    def _may_level_off(self) -> bool:
        return self.entry is not None

    def is_valid(self) -> Array:
        return as_array(self._has_valid_counts()) & (True if self.entry is None else jnp.all(self.entry <= self.values))

    def _has_tail(self, upper: bool) -> bool:
        return upper and (self.censored is not None or self.entry is not None)

    def _avoids_end(self, upper: bool) -> bool:
        return self.entry is not None or self._has_tail(upper)

    def _censors(self, upper: bool) -> bool:
        return upper and self.censored is not None and not self._stopped

    def _log_arrivals(self, log_baseline: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The log of the total time on test at each value, and the failures there. The data must be `in_order`."""
        logs, units = log_baseline(self.values), self.units
        # Exposure ends with the last real unit, even if an entry with no count lies beyond it.
        logs = jnp.minimum(logs, jnp.max(jnp.where(units > 0, logs, -jnp.inf)))
        # Each total is its own U times a factor from 1 to the size, so where U underflows the factor hardly counts.
        shares = jnp.exp(logs - logs[-1])
        passed = jnp.cumsum(units * shares) / jnp.maximum(shares, 1e-100)
        return logs + jnp.log(jnp.maximum(passed + self.size - jnp.cumsum(units), 1.0)), self.weights().density

    def _in_order(self, upper: bool) -> Self:
        return self._rows(jnp.argsort(self.values, descending=not upper))

    def _sort_keys(self) -> list[Array]:
        return jax.tree.leaves((self.values, self.censored, self.counts, self.entry, self.covariates, self._causes))

    def _exposed_beyond(self, start: Array | float) -> Self:
        if finite_or_none(start) is None:
            return self
        if self.entry is not None and is_concrete(self, start):
            entry = np.where(self.entry <= start, -np.inf, self.entry)
            if np.all(np.isinf(entry)):
                return SchemeTraits(self._rebuilt(None)).exposed_beyond(start)
            self = self.with_fields(entry=entry)
        if self.censored is None or self._progressive or self._stopping is not None:
            return self
        # A negative time below the support is a mistake, and stays to be refused.
        arrays = namespace(self, start)
        unexposed = self.censored & (self.values <= start) & (self.values >= arrays.minimum(start, 0.0))
        if not is_concrete(unexposed):
            if self.counts is not None and is_concrete(self.counts) and np.any(self.counts > 1):
                # Counts that became traced could no longer be expanded for a bootstrap.
                return self
            values = jnp.where(unexposed, jnp.max(self.values), self.values)
            return self.with_fields(values=values, counts=jnp.where(unexposed, 0.0, self.units))
        if not np.any(unexposed):
            return self
        if not np.any(self.units[~unexposed]):
            raise DataError(
                f"There are no data: every unit is censored at or before {start:g}, where the family's support starts.",
                "Add units that ran for longer.",
            )
        rest: Self = self._rows(~unexposed)
        return rest._rebuilt(rest.entry).with_fields(_unexposed=int(self.units[unexposed].sum()))

    def _rebuilt(self, entry: Array | None) -> Self:
        """The same rows with these entry ages."""
        rebuilt = type(self)(self.values, self.censored, self.counts, entry=entry)
        return rebuilt.with_fields(covariates=self.covariates, _stopped=self._stopped, _causes=self._causes)

    def resimulate(self, key: Array, distribution: Family) -> Self:
        share = 0.0 if self._causes is None else self._causes.unknown_share(self.weights().density)
        return _with_drawn_causes(self._redrawn_ages(key, distribution), key, distribution, share)

    def _redrawn_ages(self, key: Array, distribution: Family) -> Self:
        if isinstance(self._plan, Hybrid):
            values, counts = redrawn_hybrid(key, distribution, self._plan)
            return self.with_fields(values=values, counts=counts)
        if self._progressive:
            return (self._redrawn_progressive if self._plan is None else self._redrawn_adaptive)(key, distribution)
        if self._grouped:
            limits = self._limits(key, distribution, self.values) + np.zeros(len(self.values))
            values, censored, counts, entry = redrawn_groups(key, distribution, limits, self.units, self.entry)
            return self.with_fields(values=values, censored=censored, counts=counts, entry=entry)
        fresh = self.with_fields(values=self._drawn_lifetimes(key, distribution))
        if self._stopped:
            fresh = _stopped_at(fresh, jnp.sum(self.weights().density))
        elif self.censored is not None:
            limits = self._limits(key, distribution, fresh.values)
            fresh = fresh.with_fields(values=jnp.minimum(fresh.values, limits), censored=fresh.values > limits)
        if self.counts is None:
            return fresh
        real = self.counts > 0
        values = jnp.where(real, fresh.values, fresh.values[jnp.argmax(real)])
        if self.entry is not None:
            fresh = fresh.with_fields(entry=jnp.where(real, self.entry, -jnp.inf))
        # An entry that stands for several units cannot be redrawn as one: `expanded` splits it first.
        return fresh.with_fields(values=jnp.where(jnp.all(self.counts <= 1), values, jnp.nan))

    def _limits(self, key: Array, distribution: Family, lives: Array) -> Array:
        """The ages at which units with these new lives are withdrawn: by the stated rule, or else as the data show."""
        if self._stopping is not None:
            return self._stopping.time_for(lives, self.units)
        return self._censoring_times(jax.random.fold_in(key, 1), distribution, self.values, cast(Array, self.censored))

    def _redrawn_progressive(self, key: Array, distribution: Family) -> Self:
        data = self._rows(jnp.lexsort((self.units == 0, self.weights().density == 0, self.values)))
        return data.with_fields(values=redrawn_ages(key, distribution, data.weights().density, data.units))

    def _redrawn_adaptive(self, key: Array, distribution: Family) -> Self:
        """Redraw an adaptive test. It has a row for the units that leave at each failure, even where none do."""
        data: Self = self._rows(jnp.lexsort((self.values, self.weights().density == 0)))
        failures = data.weights().density
        assert isinstance(data._plan, Adaptive)
        ages, leaving = redrawn_adaptive(key, distribution, data._plan, failures)
        pairs, censored = np.divmod(np.arange(len(failures)), 2)
        rows = jnp.minimum(pairs, failures.sum().astype(int) - 1)
        counts = jnp.where(censored, leaving[pairs], failures[pairs])
        return data._rows(rows).with_fields(values=ages[rows], censored=censored > 0, counts=counts)

    @property
    def _redrawn_size(self) -> Array | int:
        if self._progressive or self.censored is None or self.covariates or not is_concrete(self):
            return len(self.values) if self._progressive else self.size
        if self.weights().is_preset is not None:
            # A hybrid test may end at a failure, which counts alone do not place.
            return self.size
        failures = self.weights().density.sum()
        rows: Any = np.count_nonzero(self.censored) + failures + spare_rows(failures) * (not self._stopped)
        return rows if self.size > max(4 * rows, MOST_REDRAWN_SINGLY) else self.size

    def _expanded(self) -> Self:
        if self.counts is None or not is_concrete(self.counts) or np.all(self.counts <= 1):
            return self
        if self._progressive or self._grouped:
            return self
        if (rows := int(self._redrawn_size)) == self.size:
            return self._one_row_each()
        split = self._one_row_each(kept=cast(Array, self.censored))
        # To stop at a failure is to withdraw all the rest at it.
        return (
            split.with_fields(_progressive=True)
            if self._stopped
            else SchemeTraits(split).padded(rows).with_fields(_grouped=True)
        )

    def _padded(self, slots: int) -> Self:
        return super()._padded(slots).with_fields(_unexposed=0)

    def _is_progressive(self) -> bool:
        return self._progressive

    @classmethod
    def _aligned(cls, data_sets: list[Any]) -> list[Any]:
        data_sets = super()._aligned(data_sets)
        if all(isinstance(data, Sample) for data in data_sets) and any(
            each := [one.weights().causes for one in data_sets]
        ):
            pairs = zip(data_sets, with_common_causes(each, len(data_sets[0].values)), strict=True)
            data_sets = [data.with_fields(_causes=causes) for data, causes in pairs]
        if not all(isinstance(data, Sample) for data in data_sets) or all(data.censored is None for data in data_sets):
            return data_sets
        stopped = all(SchemeTraits(data).has_pivots for data in data_sets)
        is_progressive = (any if stopped else all)(map(cls._is_progressive, data_sets))
        nobody = np.zeros(len(data_sets[0].values), bool)
        return [
            data.with_fields(
                censored=nobody if data.censored is None else data.censored,
                _stopped=stopped,
                _progressive=is_progressive,
            )
            for data in data_sets
        ]

    def describe(self) -> str:
        how = (
            "withdrawn" + " at failures" * self._stopped
            if self._progressive
            else "censored" + (" at the last failure" if self._stopped else "")
        )
        censored = "" if self.censored is None else f", {np.sum(self.units * self.censored):,.0f} {how}"
        shown = self.weights().density if self._progressive else self.units
        values = abbreviated_values(self.values[shown > 0])
        plan = "" if self._stopping is None else f", stopping {self._stopping.in_words()}"
        plan += "" if self._plan is None else self._plan.in_words()
        return f"a sample of {self.size:,.0f}{censored}{self._late_entry_phrase()}{plan}: {values}"

    def notes(self, whose: str) -> list[Problem]:
        note = (
            f"{self._unexposed:,} of the units in {whose} had not yet been at risk when censored. "
            "They tell nothing about the lifetimes, and are not counted."
        )
        return [Problem(note)] if self._unexposed else []

    def uniform_steps(self, distribution: Family) -> Steps:
        """F(x) against the Kaplan-Meier estimate. F is conditional on each unit's entry and covariates, if any."""
        if self.entry is not None or any(map(np.ndim, jax.tree.leaves(distribution))):
            return kaplan_meier(self._exposure_at(distribution, self.values), self.units, self.weights().density)
        data = self._in_order(upper=True)
        events = data.weights().density
        empirical = product_limit(data.values, data.units, events)
        return Steps(distribution.cdf(data.values), distribution.sf(data.values), empirical, events)


def _with_drawn_causes(sample: Data, key: Array, distribution: Family, unknown_share: Array | float) -> Data:
    if not Traits(distribution).causes:
        return sample
    # The ages were drawn from this key, or from the first few that are split from it.
    drawn = Causes.drawn(jax.random.fold_in(key, 99), distribution, sample.values, unknown_share)
    return sample.with_fields(_causes=drawn)


def _stopped_at(sample: Data, failures: Array | int) -> Data:
    arrays = namespace(sample, failures)
    ordered = arrays.sort(arrays.where(sample.units > 0, sample.values, np.inf))
    last = ordered[arrays.asarray(failures, int) - 1]
    return sample.with_fields(values=arrays.minimum(sample.values, last), censored=sample.values > last, _stopped=True)


@compiled
def _draw(key: Array, distribution: Family, size: int) -> Array:
    return distribution.sample(key, size)
