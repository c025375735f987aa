"""What a file says of a population beyond its data, which a report describes and screens."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxrec.checks.pooling import Unused
from jaxrec.data.peaks import Peaks
from jaxrec.data.records import Records
from jaxrec.data.scheme import Scheme
from jaxrec.errors import plural, quoted_list, shown
from jaxrec.likelihood.unknowns import ROLES


class Timeline(NamedTuple):
    """When each row of a sample was observed, in any units that grow with time."""

    column: str | None
    """None if the times are only the order of the rows."""
    times: np.ndarray
    is_numeric: bool = True
    """Whether the column holds these numbers, so that a formula can use it."""


class Rows(NamedTuple):
    """A population's rows in a file: its sample, or the series that its records or peaks came from."""

    sample: Scheme
    unused: Sequence[Unused]
    repeated_times: np.ndarray | None = None
    """For a series in which some times recur, the time of each row."""


class Origin(NamedTuple):
    """A data set, and the column or the group that held it."""

    data: Scheme
    column: str = ""
    series: np.ndarray | None = None
    """The whole series, if records or peaks were extracted from one."""
    skipped: int = 0
    timeline: Timeline | None = None
    """When each row of the sample, or of the series, was observed, if a column of the file says so."""
    unused: Sequence[str] = ()
    """The headers of the columns that the model does not use."""
    rows: Rows | None = None
    """What to test against those columns."""

    def describe(self) -> str:
        data, skipped = self.data, f"{plural(self.skipped, 'row')} skipped"
        if isinstance(data, Records | Peaks):
            series = "" if self.series is None else f", from a series of {len(self.series):,}"
            return f"{shown(self.column)}: {data.describe()}{series}; {skipped}"
        weights, running = data.weights(), len(data) - failures_in(data)
        how = " between inspections" if weights.between is not None and not weights.density.any() else ""
        outcomes = f"{failures_in(data):,} failed{how}, {running:,} still running"
        late = "" if weights.entry is None else f", {np.sum(data.units * (weights.entry > 0)):,.0f} entered late"
        whole = "1 value, not censored" if len(data) == 1 else f"{len(data):,} values, none censored"
        counted = f"{len(data):,} units, {outcomes}" if running or how else whole
        return f"{shown(self.column)}: {counted}{late}; {skipped}"


Origins = Mapping[int, Origin]
"""By population. Data that were not read from a file have none."""


def failures_in(data: Scheme) -> int:
    """The number of failures, or of records."""
    return round(float(data.weights().failed.sum()))


def unused_in(origins: Origins) -> list[str]:
    return list(dict.fromkeys(header for one in origins.values() for header in one.unused))


def unused_row(origins: Origins) -> list[tuple[str, ...]]:
    """A report's row for the columns that were not used, if there are any."""
    return [("not used", quoted_list(headers, 10))] if (headers := unused_in(origins)) else []


def data_record(data: Sequence[Sequence[Scheme]]) -> list[tuple[str, ...]]:
    """A saved report's rows that summarise each data set, and identify all the numbers that were analysed."""
    rows: list[tuple[str, ...]] = []
    for label, data_sets in zip(ROLES if len(data) == 2 else ("data",), data, strict=True):
        for one in data_sets:
            values, units = (np.asarray(column)[one.units > 0] for column in (one.values, one.units))
            points = np.quantile(values, [0, 0.5, 1], weights=units, method="inverted_cdf")
            spread = "least {:.12g}, median {:.12g}, greatest {:.12g}".format(*points)
            rows.append(
                (label, f"{plural(len(one), 'value')}, {failures_in(one):,} of them failures or events; {spread}")
            )
    numbers = b"".join(np.asarray(leaf, "<f8").tobytes() for leaf in jax.tree.leaves(data))
    return [*rows, ("numbers, SHA-256", hashlib.sha256(numbers).hexdigest())]
