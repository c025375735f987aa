"""Progressive censoring, in which survivors are withdrawn at failures: its plans, their checks, and redrawing.

The cumulative hazard between two failures is a standard exponential over the number of units at risk. That holds even
if the withdrawals depend on the earlier failures, so an adaptive test has the same exact methods as any other.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.units import check_counts
from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.numerics.arrays import Array, as_array, as_count, is_concrete, namespace


class Adaptive(NamedTuple):
    """The plan of an adaptive progressive test (Ng, Kundu and Chan, 2009), with an entry for each row.

    At a failure up to the age `end`, the `planned` number of units is withdrawn. At a later one only the `least` is,
    which is the rest of the failed unit's group. The last failure takes all that are left.
    """

    end: Array
    planned: Array
    least: Array

    def in_words(self) -> str:
        return f", adaptive after {self.end[0]:.12g}"

    def withdrawn(self, times: Array, is_failure: Array) -> Array:
        """The number of units that are withdrawn at each of these failures, which are in order and come first."""
        arrays = namespace(self, times, is_failure)
        own = is_failure * arrays.where(times > self.end, self.least, self.planned)
        is_last = np.arange(len(times)) == arrays.sum(is_failure) - 1
        return own + is_last * arrays.sum(is_failure * self.planned - own)


class Hybrid(NamedTuple):
    """The plan of a progressive test that stops at `end` if its last failure has not come.

    Planned failure i has row 2 i, and the units that leave with it have the next. Each row keeps its `place` in that
    order, and the number `planned` to leave. The first failure that comes too late has no count, and every unit that
    was left is withdrawn in its place, at the end.
    """

    end: Array
    planned: Array
    place: Array

    @staticmethod
    def of(values: Array, planned: Array, end: Array) -> tuple["Hybrid", Array, Array]:
        """The plan of a test that saw these failures, with the age and the count of each row."""
        if len(values) > len(planned):
            cause = f"There are {len(values)} failures, but the plan ends at failure {len(planned)}."
            raise DataError(cause, "Give a number removed for each planned failure.")
        if is_concrete(values, end) and np.any(values > end):
            cause = f"A failure at {values.max():.12g} comes after the test's end, at {end:.12g}."
            raise DataError(cause, "List only the failures that were seen.")
        arrays, place = namespace(values, planned, end), as_array(np.arange(2.0 * len(planned)))
        plan = Hybrid(end + 0 * place, arrays.repeat(planned, 2), place)
        ages, counts = plan.rows(
            arrays.append(values, np.full(len(planned) - len(values), np.inf)), 1 + 0 * planned, planned
        )
        return plan, arrays.where(arrays.all(values <= end), ages, np.nan), counts

    def in_words(self) -> str:
        return f", stopping at the first of {self.end[0]:.12g} and failure {self.place.max() // 2 + 1:g}"

    def in_order(self) -> tuple[Array, Array]:
        """For each planned failure in turn, 1 and the number that leave with it; and then zeros."""
        turns, zeros = self.place.astype(int) // 2, jnp.zeros(len(self.place))
        return zeros.at[turns].max(1.0), zeros.at[turns].max(self.planned)

    def rows(self, ages: Array, failures: Array, planned: Array) -> tuple[Array, Array]:
        """Each row's age and count, if the test as it was planned would have its failures at these ages."""
        arrays, end = namespace(self, ages, planned), self.end[0]
        is_seen = (ages <= end) & (failures > 0)
        is_first_late = np.arange(len(ages)) == arrays.sum(is_seen)
        leaving = is_seen * planned + is_first_late * arrays.sum(~is_seen * (failures + planned))
        turns, is_withdrawal = self.place.astype(int) // 2, self.place % 2 > 0
        # Padding repeats the last row.
        is_real = self.place != arrays.append(-1.0, self.place[:-1])
        counts = is_real * arrays.where(is_withdrawal, leaving[turns], is_seen[turns])
        return arrays.where(is_seen, ages, end)[turns], counts


def redrawn_hybrid(key: Array, distribution: Family, plan: Hybrid) -> tuple[Array, Array]:
    """The new age and count of each of a hybrid test's rows."""
    failures, planned = plan.in_order()
    ages = distribution.tail_quantile(_log_survivals(key, failures, failures + planned), True)
    return plan.rows(ages, failures, planned)


def _log_survivals(key: Array, failures: Array, leaving: Array) -> Array:
    """log S at each row's latest failure, where these numbers of units fail and leave at the rows in turn."""
    at_risk = jnp.cumsum(leaving[::-1])[::-1]
    gaps = failures * jax.random.exponential(key, failures.shape) / jnp.maximum(at_risk, 1)
    return -jnp.cumsum(gaps)


def redrawn_ages(key: Array, distribution: Family, failures: Array, units: Array) -> Array:
    """New ages for the rows of a progressive test, which are in order with each failure before its withdrawals."""
    # The sum is looked up, since rounding in a running sum could part a withdrawal from its failure.
    latest = jax.lax.cummax(jnp.where(failures > 0, jnp.arange(len(failures)), jnp.argmax(failures > 0)))
    values = distribution.tail_quantile(_log_survivals(key, failures, units), True)[latest]
    return jnp.where(jnp.all(failures <= 1), values, jnp.nan)


def redrawn_adaptive(key: Array, distribution: Family, plan: Adaptive, failures: Array) -> tuple[Array, Array]:
    """The ages of an adaptive test's new failures, and the number withdrawn at each. The failures' rows come first."""

    def ages(withdrawn: Array) -> Array:
        return distribution.tail_quantile(_log_survivals(key, failures, failures * (1 + withdrawn)), True)

    # Up to the first failure after the end, the test runs as planned. So the same draws show where the plan changes.
    withdrawn = plan.withdrawn(ages(plan.planned), failures)
    return ages(withdrawn), withdrawn


def check_stop(stop: Any, end: Any) -> None:
    if stop not in (None, "first"):
        cause = f"A progressive test takes only stop='first', which ends it at `end` at the latest; got {stop!r}."
        raise DataError(cause, "For an adaptive test, leave stop out.")
    if stop is not None and end is None:
        raise DataError("stop='first' is for a test that has a set time.", "Give end too, or leave stop out.")


def check_removals(removed: Array, size: Any, group: int) -> None:
    """Refuse numbers removed that do not account for all of `size`, which may count the units or their groups."""
    check_counts(removed, "number removed")
    if size is None or as_count(size, "size") == group * (len(removed) + removed.sum()):
        return
    what = "units" if group == 1 else "groups"
    # Those that could go at each failure: all on test, less the failures, past and to come, and earlier removals.
    spare = size - len(removed) - (np.cumsum(removed) - removed)
    if np.any(over := removed > spare):
        index = int(np.argmax(over))
        raise DataError(
            f"Entry {index + 1} removes {removed[index]:g} {what}, but only {max(spare[index], 0):g} of the {size} are "
            f"left, apart from the {len(removed)} that fail.",
            "Correct the numbers removed, or the size.",
        )
    if left := spare[-1] - removed[-1]:
        cause = f"{left:g} of the {size} {what} neither fail nor are removed."
        raise DataError(cause, f"Add those still running at the last failure to entry {len(removed)} of removed.")
