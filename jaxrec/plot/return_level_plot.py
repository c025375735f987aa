"""Return levels against their periods."""

from typing import Any

import numpy as np

from jaxrec.errors import DataError
from jaxrec.plot import bands, canvas
from jaxrec.plot.canvas import Axes
from jaxrec.plot.positions import of_population
from jaxrec.report.numbers import number
from jaxrec.results import options
from jaxrec.results.fit import LifetimeFit
from jaxrec.results.parts import model_of

_SHORTEST, _LONGEST = 1.05, 200.0


def return_level(fit: LifetimeFit, periods: Any = (), *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The level that is exceeded once in each period, in a band of default intervals, with the data.

    A value whose plotting position is p stands at the period 1 / (1 - p).

    Args:
        fit: A `Lifetime` fit.
        periods: The return periods whose levels are marked.
        level: The confidence, such as 0.95.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> fit = rec.Lifetime(rec.Sample([2, 4, 6]), rec.Exponential()).fit()
    >>> rec.plot.return_level(fit, 100).get_legend_handles_labels()[1]
    ['values', 'fit: scale 4', '95% pointwise band', 'once in 100: 18.42']
    """
    canvas.require(fit, LifetimeFit, "return_level", "the fit of a Lifetime model")
    options.require_failures(model_of(fit), "A plot of return levels")
    if model_of(fit).defective:
        raise DataError("A defective family's return levels are mostly infinite.", "Plot its survival instead.")
    options.as_level(level)
    marked = np.ravel(options.finite(periods, "periods"))
    levels = [fit.return_level(period).estimate for period in marked]
    points = of_population(fit, 0)
    spans = [1 / (1 - one.probabilities) for one in points]
    longest = max(_LONGEST, 2 * np.max([1.0, *marked]), 1.5 * np.max(np.concatenate(spans), initial=1.0))
    grid = bands.grid_with(np.log(marked - 1), np.log(_SHORTEST - 1), np.log(longest - 1))
    x, line, band = 1 + np.exp(grid), bands.values_at(fit.distribution, grid), bands.quantile_band(fit, 0, grid, level)
    shown = np.concatenate([line, *(one.values for one in points)])
    # A limit that runs off would flatten the data, so the band gets at most as much room again.
    reach = [] if band is None else np.clip(band, shown.min(), shown.max() + np.ptp(shown)).ravel()
    marked_odds = np.log(marked - 1)
    places = np.searchsorted(grid, marked_odds)
    asked = np.ravel([ends[places] for ends in band or ()])
    low, high = canvas.padded(np.concatenate([shown, reach, canvas.kept_near(asked, shown, False, bands.ROOM)]), False)
    ax = canvas.axes(ax)
    for one, span in zip(points, spans, strict=True):
        ax.plot(span, one.values, "o", color="C0", markersize=4.5, markerfacecolor="white", zorder=3, label=one.label)
    ax.plot(x, line, color="C0", label=bands.fit_label(fit))
    below, above = (bands.clipped(one, low, high, False) for one in band or (line, line))
    if band:
        label = bands.band_label(level)
        ax.fill_between(x, below, above, color="C0", alpha=0.18, linewidth=0, label=label)
    for period, value, index in zip(marked, levels, np.searchsorted(grid, np.log(marked - 1)), strict=True):
        label = f"once in {period:.12g}: {number(value)}" + bands.beyond_axis(band, index, low, high)
        ax.plot([period] * 3, [below[index], value, above[index]], label=label, **bands.MARK)
    canvas.scale_x(ax, np.array([1.0, longest]), True)
    ax.set(xlabel="return period", ylabel="return level", xlim=(0.92, longest), ylim=(low, high))
    ax.set_title(f"Return levels: {type(fit.distribution).__name__}", **canvas.LITERAL)
    canvas.draw_grid(ax)
    canvas.legend(ax, *ax.get_legend_handles_labels(), loc="upper left")
    return ax
