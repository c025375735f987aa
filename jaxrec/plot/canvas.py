"""What the plots share: the Axes, the points to draw, the choice of scale, and labels that stay text."""

import math
from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal

import jax
import numpy as np

from jaxrec.data.scheme import Scheme, Steps
from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.numerics.arrays import Array, is_concrete
from jaxrec.numerics.compilation import compiled
from jaxrec.report.numbers import outward
from jaxrec.results.analysis import Analysis
from jaxrec.results.conditions import shape_of
from jaxrec.results.intervals import Interval
from jaxrec.results.parts import conditions_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties under which a user's dollar signs and backslashes are only characters."""
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 1, "linestyle": "--"}
UNDER: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 2, "frameon": False}
"""The place for the legend of a plot that has no empty corner."""
_LONGEST_BESIDE = 30
"""Two columns of longer labels would be wider than half a page."""
MOST_POINTS = 2000
_DIGIT = 0.64
"""The width of a digit, as a share of the font's size."""
PROBABILITIES = np.linspace(0.005, 0.995, 199)

quantiles = compiled(lambda distribution: distribution.ppf(PROBABILITIES))
_steps = compiled(lambda data, distribution: data.uniform_steps(at_rows(distribution, data)))


def empirical_steps(data: Scheme, distribution: Family) -> Steps:
    """The steps of the empirical cdf that have an event."""
    steps = _steps(data, distribution)
    # Turnbull's search may leave a trace where there is no mass. At the end it is 1 whatever the law.
    kept = steps.events > 0 if steps.jumps else (steps.events > 1e-3) & (steps.complement > 0)
    return jax.tree.map(lambda column: column[kept] if np.ndim(column) else column, steps)


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: install it, or install jaxrec with the extra [plot].") from error
    return matplotlib.pyplot


def axes(ax: Axes | None) -> Axes:
    library = pyplot()
    if ax is None:
        return library.subplots(layout="constrained")[1]
    if not isinstance(ax, library.Axes):
        raise DataError(f"ax must be one matplotlib Axes; got a {type(ax).__name__}.", "Pass one, or leave it out.")
    return ax


def require(subject: Any, kinds: Any, plot: str, wanted: str, many_conditions: bool = False) -> None:
    """Refuse what this plot cannot draw, before a figure is opened."""
    if not isinstance(subject, kinds):
        raise DataError(f"plot.{plot} draws {wanted}; got a {type(subject).__name__}.")
    if isinstance(subject, Analysis) and subject.__jaxrec_parts__().removed:
        raise DataError(f"plot.{plot} draws the whole unit, beside its data.", "Leave out without() and only().")
    rank = subject.values.ndim - 1 if isinstance(subject, Scheme) else np.ndim(subject.status.code)
    if isinstance(subject, Analysis) and not many_conditions and (stated := conditions_of(subject)):
        rank += len(shape_of(stated))
    if rank or getattr(subject, "shape", None) or not is_concrete(subject):
        cause = f"plot.{plot} draws one result, not an array or a batch."
        raise DataError(cause, "Fit the one that you want by itself.")


def needs_log(low: Array | float, middle: Array | float, high: Array | float, squeeze: float = 12) -> bool:
    """Whether a long right tail would squeeze the bulk against the left edge of a linear axis."""
    # Over a narrow range, a log axis is all but linear.
    return bool(0 < 2 * low < high and high - low > squeeze * (middle - low))


def spaced(low: Array | float, high: Array | float, count: int, log: bool) -> np.ndarray:
    return np.geomspace(low, high, count) if log else np.linspace(low, high, count)


def padded(values: np.ndarray, log: bool) -> tuple[float, float]:
    """Limits for an axis, with a margin around the values."""
    low, high = (np.log if log else np.asarray)(np.array([values.min(), values.max()]))
    margin = 0.05 * (high - low or abs(high) or 1.0)
    low, high = (np.exp if log else np.asarray)(np.array([low - margin, high + margin]))
    return low, high


def kept_near(values: np.ndarray, shown: np.ndarray, log: bool, room: float) -> np.ndarray:
    """Values for an axis to reach, held within `room` times the span of what is `shown`, lest they squeeze that."""
    scaled = np.log(shown) if log else shown
    if not (span := np.ptp(scaled)):
        return values
    reach = np.array([scaled.min() - room * span, scaled.max() + room * span])
    return np.clip(values, *(np.exp(reach) if log else reach))


def draw_grid(ax: Axes, which: Literal["both", "major"] = "both") -> None:
    """Draw a faint grid, from which values can be read off a printed page."""
    ax.grid(True, which=which, color="0.88", linewidth=0.6)
    ax.set_axisbelow(True)


def _have_room(ax: Axes, ticks: Any, x: np.ndarray) -> bool:
    """Whether the labels of these ticks stay apart on an axis that spans x."""
    ticks = np.array([one for one in ticks if x[0] <= one <= x[-1]])
    size = ax.xaxis.get_major_ticks()[0].label1.get_fontsize()
    widths = np.array([len(f"{one:.10g}") + 1 for one in ticks]) * _DIGIT * size
    places, ends = (np.log(one) if ax.get_xscale() == "log" else one for one in (ticks, x))
    gaps = np.diff(places) / (ends[-1] - ends[0]) * 72 * ax.bbox.width / ax.figure.dpi
    return bool(np.all(gaps > (widths[1:] + widths[:-1]) / 2))


def scale_x(ax: Axes, x: np.ndarray, log: bool) -> None:
    """Set the horizontal scale, with the densest ticks whose labels stay apart and can be read as they stand."""
    from matplotlib import ticker

    ax.set_xscale("log" if log else "linear")
    if log and x[-1] >= 1000 * x[0]:
        return
    counts = (6, 4, 3, 2) if not log or x[-1] < 7 * x[0] else ()
    locators: list[ticker.Locator] = [ticker.MaxNLocator(count, steps=(1, 2, 5, 10)) for count in counts]
    if counts:
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    else:
        if x[-1] < 15 * x[0]:
            locators.append(ticker.LogLocator(subs=(1, 2, 3, 5, 7)))
        locators += [ticker.LogLocator(subs=steps) for steps in ((1, 2, 5), (1, 3), (1,))]
    # A locator keeps at least two ticks, and so may find no wider step. Every other tick then serves.
    locators.append(ticker.FixedLocator(list(locators[-1].tick_values(x[0], x[-1]))[1::2]))
    chosen = next((one for one in locators if _have_room(ax, one.tick_values(x[0], x[-1]), x)), locators[-1])
    ax.xaxis.set(major_locator=chosen, minor_formatter=ticker.NullFormatter())
    if log:
        ax.xaxis.set_major_formatter("{x:g}")
    else:
        # With matplotlib's offset, values of R next to 1 would seem to run from 0 to 1.
        ax.ticklabel_format(axis="x", useOffset=False)


def density_on_axis(ax: Axes, x: np.ndarray, density: Array, log: bool) -> np.ndarray:
    """Set the axes for a density, and return heights under which areas are probabilities."""
    scale_x(ax, x, log)
    ax.set_ylabel("density per decade" if log else "density")
    heights = np.asarray(density)
    if log:
        heights = heights * (x * math.log(10))
    return np.where(np.isfinite(heights), heights, np.nan)


def thinned(count: int) -> np.ndarray:
    """Evenly spread indices of the values to draw, so that a million values do not make a million markers."""
    return np.linspace(0, count - 1, min(count, MOST_POINTS)).round().astype(int)


def make_headroom(ax: Axes) -> None:
    """Leave space for a legend above the data. A later plot on the same Axes still rescales it."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ax.set_ylim(top=scale.inverted().transform(np.array([high + 0.2 * (high - low)]))[0], auto=None)


def legend(ax: Axes, handles: Sequence[Any], labels: Sequence[object], **placement: Any) -> None:
    """Draw a legend of users' names. The names are set last, since matplotlib hides one that starts with "_"."""
    if placement == UNDER and max(len(str(label)) for label in labels) > _LONGEST_BESIDE:
        placement["ncols"] = 1
    drawn = ax.legend(handles, [" "] * len(handles), **placement)
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set(text=str(label), **LITERAL)


def percent(level: Array | float) -> str:
    return f"{100 * level:g}%"


def described(interval: Interval) -> str:
    method = {"hpd": "shortest"}.get(interval.method, interval.method.replace("_", "-"))
    return f"{percent(interval.level)} {method} interval ({', '.join(outward(interval.low, interval.high))})"


def wider(level: float) -> float:
    """The level of an interval that leaves a margin around one of this level."""
    return 1 - min((1 - level) / 10, 0.005)


def name_axis(ax: Axes, kind: str, label: str) -> None:
    ax.set_title(f"{kind} of {label}", **LITERAL)
    ax.set_xlabel(label.removeprefix("the "), **LITERAL)
