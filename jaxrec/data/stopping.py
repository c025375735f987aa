"""The rules by which a life test ends: at a set time (type I), at a set failure (type II), or by both (hybrid)."""

from typing import Any, Self

import equinox as eqx
import numpy as np

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import Array, as_count, as_floats, is_concrete, namespace

STOPS = ("first", "last")


class Stopping(eqx.Module):
    """When a test ends. Each array repeats one number for every row, so that it is sorted and padded with the rows."""

    end: Array | None
    failures: Array | np.ndarray | None
    waits: bool = eqx.field(static=True)
    """Whether a hybrid test goes on until the later of its two limits."""

    @classmethod
    def of(cls, rows: int, end: Any, failures: Any, stop: Any) -> Self | None:
        """The rule that a user's options state; None if they state none."""
        if not isinstance(stop, str) or stop not in STOPS:
            raise DataError(f"Unknown stop {stop!r}.", "Choose 'first' or 'last', of the end and the failure.")
        if stop == "last" and (end is None or failures is None):
            raise DataError("stop='last' is for a hybrid test, which has two limits.", "Give both end and failures.")
        if end is None and failures is None:
            return None
        count = None if failures is None else np.full(rows, float(as_count(failures, "failures")))
        return cls(None if end is None else as_end(end) + np.zeros(rows), count, stop == "last")

    def time_for(self, values: Array, failed: Array) -> Array:
        """The age at which the test ends, if this many units would fail at each value."""
        limits = [] if self.end is None else [self.end[0]]
        limits += [] if self.failures is None else [nth_failure(values, failed, self.failures[0])]
        ages = namespace(limits).array(limits)
        return ages.max() if self.waits else ages.min()

    def checked(self, values: Array, failed: Array, running: Any) -> Array:
        """The values, if this rule could have given them. Otherwise they are refused, or under a trace made NaN."""
        time = self.time_for(values, failed)
        # A change of units can leave a survivor's age a rounding error off the end.
        arrays = namespace(values, running, time)
        values = arrays.where((running > 0) & arrays.isclose(values, time, rtol=1e-12, atol=0), time, values)
        wrong = ((failed > 0) & (values > time)) | ((running > 0) & (values != time))
        if not is_concrete(wrong):
            return namespace(wrong).where(wrong.any(), np.nan, values)
        if self.failures is not None and (units := np.sum(failed + running)) < self.failures[0]:
            cause = f"{units:g} units cannot give {self.failures[0]:g} failures."
            raise DataError(cause, "List every unit, with those still running as censored.")
        if not np.any(wrong):
            return values
        index = int(np.argmax(wrong))
        fate = f"Entry {index + 1} {'failed' if failed[index] else 'was censored'} at {values[index]:.12g}"
        but = f"ended at {time:.12g}" if time < np.inf else f"has not ended, with {failed.sum():g} failures so far"
        raise DataError(
            f"{fate}, but a test that stops {self.in_words()} {but}.",
            "correct the entry or the design",
            "leave the design out if units were withdrawn at other times",
        )

    def in_words(self) -> str:
        time = [] if self.end is None else [f"{self.end[0]:.12g}"]
        limits = time + ([] if self.failures is None else [f"failure {self.failures[0]:g}"])
        return f"at {limits[0]}" if len(limits) == 1 else f"at the {STOPS[self.waits]} of {' and '.join(limits)}"


def as_end(end: Any) -> Array:
    end = as_floats(end, "end")
    if np.ndim(end) or (is_concrete(end) and not np.isfinite(end)):
        raise DataError(f"end must be one finite age; got {end}.")
    return end


def nth_failure(values: Array, failed: Array, n: Array) -> Array:
    """The age of the n-th failure, where `failed` counts those at each value. It is infinite if there are fewer."""
    arrays = namespace(values, failed, n)
    order = arrays.argsort(values)
    reached = arrays.cumsum(arrays.asarray(failed)[order]) >= n
    return arrays.min(arrays.where(reached, arrays.asarray(values)[order], np.inf))
