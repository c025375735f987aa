"""Ordinary samples, with right censoring and counts."""

from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import Data, Scheme, Steps, Weights, as_observations, beside, listed, repeat_last
from jaxrec.errors import DataError, Problem
from jaxrec.families.base import Family, finite_or_none
from jaxrec.numerics.arrays import Array, Key, as_count, as_key, is_concrete, namespace
from jaxrec.numerics.compilation import compiled
from jaxrec.numerics.special import LOG_ZERO

_LARGEST_SORTED = 2**16
"""Order changes only rounding, which a search can magnify in a small sample. Sorting a large one would slow its fit."""


class Sample(Scheme):
    """Independent units. `censored` is true for a unit that had not yet failed at its value.

    `counts` says how many units share each entry. The log-likelihood is Σ count × log f over failures,
    plus Σ count × log S over censored units. If every censored unit sits at the last failure, the test
    is taken to have stopped at that failure, and exact methods still apply.

    >>> rec.Sample([31, 47, 60], censored=[False, False, True], counts=[1, 1, 98])
    <a sample of 100, 98 censored: 31, 47, 60>
    """

    censored: Array | None
    counts: Array | None
    _stopped: bool = eqx.field(static=True)
    _unexposed: int = eqx.field(static=True)
    """How many more units there were, censored by the start of the support. Only reports use it."""

    def __init__(self, values: Any, censored: Any = None, counts: Any = None) -> None:
        self.values = as_observations(values)
        self.counts = None if counts is None else beside(self.values, counts, "the counts")
        if counts is not None and is_concrete(self.counts):
            _check_counts(self.counts)
        flags = None if censored is None else beside(self.values, censored, "the censoring flags")
        if flags is not None and is_concrete(flags):
            if not np.all(np.isin(flags, (0, 1))):
                cause = f"A censoring flag is {flags[~np.isin(flags, (0, 1))][0]:g}."
                raise DataError(cause, "Use True or 1 for a unit that had not failed, and False or 0 for a failure.")
            flags = flags if np.any(flags) else None
        self.censored = None if flags is None else flags != 0
        self._stopped, self._unexposed = False, 0
        if flags is not None and is_concrete(self.values, flags, self.counts):
            failures = self.values[self.weights().density > 0]
            self._stopped = bool(failures.size and np.all(self.values[self.weights().survival > 0] == failures.max()))

    @classmethod
    def simulate(cls, key: Key, distribution: Family, size: int, *, failures: int | None = None) -> Self:
        """`size` independent units. With `failures`, the test stops at that failure and censors the rest.

        >>> len(rec.Sample.simulate(0, rec.Weibull(rate=1, shape=3), 20))
        20
        """
        sample = cls(_draw(as_key(key), distribution, as_count(size, "size")))
        if failures is None or as_count(failures, "failures") == size:
            return sample
        if failures > size:
            raise DataError(f"{size} units cannot give {failures} failures.", f"Ask for at most {size}.")
        return _stopped_at(sample, failures)

    @property
    def size(self) -> Array:
        return self.values.shape[-1] if self.counts is None else self.counts.sum(axis=-1)

    @property
    def units(self) -> Array:
        return np.ones(len(self.values)) if self.counts is None else self.counts

    def weights(self) -> Weights:
        if self.censored is None:
            return Weights(self.units)
        return Weights(self.units * ~self.censored, survival=self.units * self.censored)

    @property
    def has_pivots(self) -> bool:
        return self.censored is None or self._stopped

    def is_valid(self) -> Array:
        return True if self.counts is None else jnp.all((self.counts >= 0) & (self.counts % 1 == 0))

    def has_tail(self, upper: bool) -> bool:
        return upper and self.censored is not None

    def log_arrivals(self, log_baseline: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The total time on test. The values must come from `in_order`."""
        logs, units = log_baseline(self.values), self.units
        # Exposure ends with the last real unit, even if an entry with no count lies beyond it.
        logs = jnp.minimum(logs, jnp.max(jnp.where(units > 0, logs, -jnp.inf)))
        # Each total is its own U times a factor from 1 to the size, so where U underflows the factor hardly counts.
        shares = jnp.exp(logs - logs[-1])
        passed = jnp.cumsum(units * shares) / jnp.maximum(shares, 1e-100)
        return logs + jnp.log(jnp.maximum(passed + self.size - jnp.cumsum(units), 1.0)), self.weights().density

    def in_order(self, upper: bool) -> Self:
        order = jnp.argsort(self.values, descending=not upper)
        return jax.tree.map(lambda column: jnp.asarray(column)[order], self)

    def canonical(self) -> Self:
        if not is_concrete(self) or len(self.values) > _LARGEST_SORTED:
            return self
        order = np.lexsort(jax.tree.leaves(self)[::-1])
        return jax.tree.map(lambda column: column[order], self)

    def exposed_beyond(self, start: Array) -> Self:
        if self.censored is None or finite_or_none(start) is None:
            return self
        # A negative time below the support is a mistake, and stays to be refused.
        arrays = namespace(self, start)
        idle = self.censored & (self.values <= start) & (self.values >= arrays.minimum(start, 0.0))
        if not is_concrete(idle):
            if self.counts is not None and is_concrete(self.counts) and np.any(self.counts > 1):
                # Counts that became traced could no longer be expanded for a bootstrap.
                return self
            values = jnp.where(idle, jnp.max(self.values), self.values)
            return self.with_fields(values=values, counts=jnp.where(idle, 0.0, self.units))
        if not np.any(idle):
            return self
        if not np.any(self.units[~idle]):
            raise DataError(
                f"There are no data: every unit is censored at or before {start:g}, where the family's support starts.",
                "Add units that ran for longer.",
            )
        rest = type(self)(self.values[~idle], self.censored[~idle], None if self.counts is None else self.counts[~idle])
        return rest.with_fields(_unexposed=int(self.units[idle].sum()))

    def resimulate(self, key: Array, distribution: Family) -> Self:
        fresh = self.with_fields(values=distribution.sample(key, self.values.shape))
        if self._stopped:
            fresh = _stopped_at(fresh, jnp.sum(self.weights().density))
        elif self.censored is not None:
            limits = self._censoring_limits(jax.random.fold_in(key, 1))
            fresh = fresh.with_fields(values=jnp.minimum(fresh.values, limits), censored=fresh.values > limits)
        if self.counts is None:
            return fresh
        real = self.counts > 0
        # An entry that stands for several units cannot be redrawn as one: `expanded` splits it first.
        values = jnp.where(real, fresh.values, fresh.values[jnp.argmax(real)])
        return fresh.with_fields(values=jnp.where(jnp.all(self.counts <= 1), values, jnp.nan))

    def _censoring_limits(self, key: Array) -> Array:
        """When each unit would have been withdrawn.

        That is known for a censored unit. For a failure it is drawn from the Kaplan-Meier estimate of the
        censoring law, beyond the failure: the conditional bootstrap of Davison and Hinkley (1997, 3.5).
        """
        censored, units, values = jnp.asarray(self.censored), jnp.asarray(self.units), jnp.asarray(self.values)
        order = jnp.lexsort((censored, values))
        at_risk = jnp.cumsum(units[order][::-1])[::-1]
        leaving = (units * censored)[order]
        hazard = jnp.cumsum(-jnp.maximum(jnp.log1p(-leaving / jnp.maximum(at_risk, 1)), LOG_ZERO))
        place = jnp.searchsorted(hazard, hazard + jax.random.exponential(key, values.shape))
        drawn = jnp.append(values[order], jnp.inf)[place]
        return jnp.where(censored, values, jnp.zeros_like(values).at[order].set(drawn))

    def expanded(self) -> Self:
        if self.counts is None or not is_concrete(self.counts) or np.all(self.counts <= 1):
            return self
        entries = np.repeat(np.arange(len(self.values)), np.asarray(self.counts, int))
        return jax.tree.map(lambda column: column[entries], self.with_fields(counts=None))

    def padded(self, slots: int) -> Self:
        return self.with_fields(
            values=repeat_last(self.values, slots),
            censored=None if self.censored is None else repeat_last(self.censored, slots),
            counts=namespace(self.counts).pad(self.units, (0, slots - len(self.values))),
            _unexposed=0,
        )

    @classmethod
    def aligned(cls, data_sets: list[Any]) -> list[Any]:
        if not all(isinstance(data, Sample) for data in data_sets) or all(data.censored is None for data in data_sets):
            return data_sets
        stopped = all(data.has_pivots for data in data_sets)
        nobody = np.zeros(len(data_sets[0].values), bool)
        return [
            data.with_fields(censored=nobody if data.censored is None else data.censored, _stopped=stopped)
            for data in data_sets
        ]

    def without(self, index: Array, remove: Array) -> Self:
        return self.with_fields(counts=self.units - remove * (np.arange(len(self.values)) == index))

    def describe(self) -> str:
        censored = "" if self.censored is None else f", {np.sum(self.weights().survival):,.0f} censored"
        stopped = " at the last failure" * self._stopped
        return f"a sample of {self.size:,.0f}{censored}{stopped}: {listed(self.values[self.units > 0])}"

    def notes(self, whose: str) -> list[Problem]:
        note = (
            f"{self._unexposed:,} of the units in {whose} had not yet been at risk when censored. "
            "They tell nothing about the lifetimes, and are not counted."
        )
        return [Problem(note)] if self._unexposed else []

    def uniform_steps(self, distribution: Family) -> Steps:
        """F(x) against the Kaplan-Meier estimate."""
        data = self.in_order(upper=True)
        events = data.weights().density
        # Units censored at a failure's value were still at risk at it.
        later = jnp.cumsum(data.units[::-1])[::-1]
        tied_from = jnp.searchsorted(data.values, data.values)
        earlier_events = jnp.cumsum(events) - events
        at_risk = later[tied_from] - (earlier_events - earlier_events[tied_from])
        empirical = 1 - jnp.cumprod(1 - events / jnp.maximum(at_risk, 1))
        return Steps(distribution.cdf(data.values), distribution.sf(data.values), empirical, events)


def _stopped_at(sample: Data, failures: Array) -> Data:
    arrays = namespace(sample, failures)
    ordered = arrays.sort(arrays.where(sample.units > 0, sample.values, np.inf))
    last = ordered[arrays.asarray(failures, int) - 1]
    return sample.with_fields(values=arrays.minimum(sample.values, last), censored=sample.values > last, _stopped=True)


def _check_counts(counts: Array) -> None:
    wrong = (counts < 0) | (counts % 1 != 0)
    if np.any(wrong):
        raise DataError(f"A count is {counts[wrong][0]:g}.", "Counts are whole numbers of units, 0 or more.")
    if not np.any(counts):
        raise DataError("There are no data: every count is 0. At least one unit is needed.")


@compiled
def _draw(key: Array, distribution: Family, size: int) -> Array:
    return distribution.sample(key, size)
