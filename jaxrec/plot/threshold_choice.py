"""An estimate from peaks, against the threshold that they were taken over."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxrec.data.peaks import Peaks
from jaxrec.data.traits import SchemeTraits
from jaxrec.errors import DataError, FitError, collecting
from jaxrec.models.lifetime import Lifetime
from jaxrec.numerics.arrays import Array
from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes
from jaxrec.report.numbers import number
from jaxrec.results import options
from jaxrec.results.estimate import Estimate, as_one_estimate
from jaxrec.results.fit import LifetimeFit
from jaxrec.results.parts import model_of, observed_data

_POINTS, _FEWEST_PEAKS, _ROOM = 12, 15, 3


def threshold(
    fit: LifetimeFit,
    quantity: Callable[[Any], Estimate] | None = None,
    *,
    thresholds: Any = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """A quantity and its default interval, refitted to the peaks over each of several higher thresholds.

    Where the model holds, the estimate stays level within its intervals. Choose the lowest threshold from which it
    does.

    Args:
        fit: A `Lifetime` fit to `Peaks`.
        quantity: A function of a fit. By default it gives the 100-period level.
        thresholds: By default they run from the fit's own to the one that leaves 15 peaks.
        level: The confidence, such as 0.95.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> peaks = rec.Peaks([31, 32, 34, 37, 41, 48, 55], threshold=30, periods=5)
    >>> rec.plot.threshold(rec.Lifetime(peaks, rec.Gumbel()).fit(), thresholds=[30, 35]).get_ylabel()
    '100-period level'
    """
    canvas.require(fit, LifetimeFit, "threshold", "the fit of a Lifetime model to Peaks")
    peaks, *others = observed_data(fit)[0]
    if others or not isinstance(peaks, Peaks):
        raise DataError("plot.threshold draws a fit to one set of Peaks.", "Fit rec.Peaks over a low threshold first.")
    options.as_level(level)
    ask, values = quantity or (lambda fit: fit.return_level(100)), np.sort(peaks.values[: len(peaks)])
    label = as_one_estimate(ask, fit).label.removeprefix("the ") if quantity else "100-period level"
    grid = _grid(values, float(peaks.threshold), thresholds)
    found = np.array([_refit(fit, peaks, one, ask, level) for one in grid])
    if np.all(missing := np.isnan(found[:, 0])):
        raise FitError("There is no fit at any of these thresholds.", "Give lower ones.")
    (estimates, lows, highs), shown = found[~missing].T, grid[~missing]
    # A limit that runs off would flatten the rest, so the first interval sets the room.
    first = np.array([one for one in (*estimates, lows[0], highs[0]) if np.isfinite(one)])
    low, high = canvas.padded(canvas.kept_near(np.append(lows, highs), first, False, 1 / _ROOM), False)
    ax = canvas.axes(ax)
    bars = np.clip([lows, highs], 2 * low - high, 2 * high - low)
    ax.vlines(shown, *bars, color="C0", alpha=0.45, linewidth=2, label=f"{canvas.percent(level)} interval")
    ax.plot(shown, estimates, "o-", color="C0", markersize=4.5, label="estimate")
    ax.axhline(estimates[0], label=f"estimate at {number(shown[0])}", **canvas.GUIDE)
    if np.any(missing):
        on_axis: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(grid[missing], np.zeros(missing.sum()), "x", color="0.3", label="no answer", **on_axis)
    top, marked = ax.secondary_xaxis("top"), grid[:: -(-len(grid) // 6)]
    top.set_xticks(marked, [f"{len(_over(peaks, one)):,}" for one in marked])
    top.set_xlabel("number of peaks")
    ax.set(xlabel="threshold", ylim=(low, high))
    ax.set_ylabel(label, **canvas.LITERAL)
    canvas.draw_grid(ax)
    ax.legend(**canvas.UNDER)
    return ax


def _grid(values: np.ndarray, lowest: float, thresholds: Any) -> np.ndarray:
    if thresholds is None:
        if len(values) <= _FEWEST_PEAKS:
            cause = f"{len(values)} peaks are too few to try higher thresholds on."
            raise DataError(cause, "Fit the peaks over a lower threshold first.")
        return np.unique(np.linspace(lowest, values[-_FEWEST_PEAKS - 1], _POINTS))
    grid = np.unique(options.finite(thresholds, "thresholds"))
    if not grid.size or grid[0] < lowest:
        cause = f"The thresholds must be at least {lowest:.12g}, since no peak under that was kept; got {grid}."
        raise DataError(cause, "Fit the peaks over the lowest threshold of interest.")
    return grid


def _over(peaks: Peaks, threshold: float) -> np.ndarray:
    values = np.asarray(peaks.values[: len(peaks)])
    return values if threshold == peaks.threshold else values[values > threshold]


def _refit(
    fit: LifetimeFit, peaks: Peaks, threshold: float, ask: Callable[[Any], Estimate], level: float
) -> tuple[Array | float, ...]:
    """The estimate and its limits from the peaks over this threshold; NaN if there are none."""
    try:
        # Few peaks always draw the warning that the interval may be short, which says nothing of the choice.
        with collecting([]):
            # With the fit's own length, no refit compiles anything.
            higher = Peaks(_over(peaks, threshold), threshold=threshold, periods=peaks.periods)
            found = ask(Lifetime(SchemeTraits(higher).padded(len(peaks.values)), model_of(fit).families[0]).fit())
            interval = found.interval(level=level)
    except (DataError, FitError):
        return (np.nan,) * 3
    return found.estimate, interval.low, interval.high
