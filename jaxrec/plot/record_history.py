"""Records over time."""

from typing import Any

import numpy as np

from jaxrec.data.records import Records
from jaxrec.data.scheme import as_observations
from jaxrec.data.series import running_kth_largest
from jaxrec.errors import DataError, plural
from jaxrec.numerics.arrays import Array
from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes


def records(data: Records, series: Any = None, *, ax: Axes | None = None) -> Axes:
    """Each record against the trial that set it, or against its number if the trials are not known.

    Args:
        data: Upper or lower records.
        series: The whole series, to draw behind them. A pandas Series lends its name, and its index if that holds
            rising years or dates.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> series = rec.datasets.lawless_lifetimes()
    >>> rec.plot.records(rec.UpperRecords.from_series(series), series).get_title()
    '6 upper records in 20 trials'
    """
    canvas.require(data, Records, "records", "UpperRecords or LowerRecords")
    values = np.asarray(data.values[: len(data)])
    noun = "record" if data.k == 1 else f"{data.k}-record"
    title = plural(len(data), f"{'upper' if data.upper else 'lower'} {noun}")
    trials: int | None
    if series is not None:
        observed = as_observations(series, "the series")
        axis_times, unit = _time_axis(series, len(observed))
        times, end, trials = axis_times[_positions(data, values, observed)], axis_times[-1], len(observed)
    elif data.times is not None:
        times, end, trials, unit = np.asarray(data.times[: len(data)]), data.length, data.length, "trial"
    else:
        times, end, trials, unit = np.arange(1, len(data) + 1), len(data), None, "record number"
    ax = canvas.axes(ax)
    (line,) = ax.step(np.append(times, end), np.append(values, values[-1]), where="post", markevery=slice(len(data)))
    line.set(marker="o", label="records")
    if series is not None:
        ax.plot(
            axis_times,
            observed,
            ".",
            color="0.6",
            zorder=1,
            label="series",
            rasterized=len(axis_times) > canvas.MOST_POINTS,
        )
        canvas.make_headroom(ax)
        ax.legend(loc="upper left", ncols=2)
    if np.asarray(times).dtype.kind in "if" and np.all(times % 1 == 0):
        ax.locator_params(axis="x", integer=True)
    name = getattr(series, "name", None)
    ax.set_title(title if trials is None else f"{title} in {trials:,.0f} trials")
    ax.set_xlabel(unit, **canvas.LITERAL)
    ax.set_ylabel("value" if name is None else str(name), **canvas.LITERAL)
    return ax


def _time_axis(series: Any, length: int) -> tuple[np.ndarray, str]:
    index: Any = getattr(series, "index", None)
    if getattr(index, "is_monotonic_increasing", False) and index.is_unique:
        labels = np.asarray(index)
        # An unnamed index of numbers is pandas's own count of the rows, which starts from 0.
        if labels.dtype.kind == "M" or (labels.dtype.kind in "if" and index.name is not None):
            return labels, "time" if index.name is None else str(index.name)
    return np.arange(1, length + 1), "trial"


def _positions(data: Records, values: np.ndarray, series: Array) -> np.ndarray:
    """Where in the series each record was set."""
    sign = 1 if data.upper else -1
    if len(series) >= data.k:
        found, first = np.unique(running_kth_largest(sign * series, data.k), return_index=True)
        if np.array_equal(sign * found, values):
            return first + data.k - 1
    cause = "These are not the records of this series."
    raise DataError(cause, "Pass the series that they came from, or leave it out.")
