"""The data and fitted quantiles against one covariate: life against stress, or a level against time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxrec.data.trials import Trials
from jaxrec.errors import DataError
from jaxrec.families.relation import at_terms
from jaxrec.families.traits import Traits
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.plot import bands, canvas
from jaxrec.plot.canvas import Axes
from jaxrec.plot.positions import log_odds
from jaxrec.report.answers import Question, conditions_in_words
from jaxrec.report.numbers import number
from jaxrec.results import options, relations
from jaxrec.results.conditions import read_conditions
from jaxrec.results.findings import MOST_ANSWERS
from jaxrec.results.fit import LifetimeFit
from jaxrec.results.parts import conditions_of, model_of
from jaxrec.results.reports import fitted_laws

_POINT: dict[str, Any] = {"color": "0.2", "markersize": 4, "markerfacecolor": "white", "linestyle": "", "zorder": 3}
_RUNNING: dict[str, Any] = _POINT | {"markerfacecolor": "0.2"}
_ROOM_FOR_COUNT = 0.07, 0.045
"""The width and the height of a count, as shares of the axes."""
Counts = list[tuple[np.ndarray, np.ndarray, np.ndarray, int]]
"""The places of some markers, the units at each, and 1 to write them on the right or -1 on the left."""
_MOST_TICKED = 6
"""Up to this many levels of the covariate each get a tick of their own."""


def life_stress(
    fit: LifetimeFit,
    column: str | None = None,
    *,
    quantiles: Any = (0.1, 0.5, 0.9),
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Life against a stress, with the data, a line for each quantile, and a confidence band around the first line.

    The axes are scaled so that a relation with one term, such as Arrhenius's, is a straight line. Any other covariate
    is held at the stated conditions, or else at its median, and the data are adjusted to that value.

    Args:
        fit: A `Lifetime` fit with a formula. Pass `fit.at(...)` to carry the lines on to the conditions of use.
        column: The stress. By default it is the formula's first column.
        quantiles: The share failed on each line.
        level: The confidence, such as 0.95.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> data = rec.Sample([410, 650, 95, 160, 22, 31], covariates={"volts": [10, 10, 20, 20, 40, 40]})
    >>> fit = rec.Lifetime(data, rec.Exponential(scale=rec.Formula("log(volts)"))).fit()
    >>> rec.plot.life_stress(fit.at(volts=5), quantiles=0.1).get_legend_handles_labels()[1]
    ['failures', 'B10', '95% pointwise band', '256 at volts = 5']
    """
    shares = np.ravel(options.probability(quantiles, "quantiles"))
    lines = [(Question("quantile", float(share)), share) for share in shares]
    return _draw(fit, "life_stress", column, lines, level, ax)


def trend(
    fit: LifetimeFit, periods: Any = (), column: str | None = None, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """A level against time, with the data, a line for each return period, and the median.

    The first line has a confidence band. Any other covariate is treated as in `life_stress`.

    Args:
        fit: A `Lifetime` fit with a formula. Pass `fit.at(...)` to carry the lines on to that time.
        periods: The return periods.
        column: The time. By default it is the formula's first column.
        level: The confidence, such as 0.95.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> data = rec.Sample([3, 4, 2, 6, 5, 8], covariates={"year": range(2001, 2007)})
    >>> fit = rec.Lifetime(data, rec.Gumbel(loc=rec.Formula("year"), scale=1)).fit()
    >>> rec.plot.trend(fit, 100).get_legend_handles_labels()[1]
    ['values', 'return level 100', '95% pointwise band', 'median']
    """
    spans = np.ravel(options.finite(periods, "periods"))
    if np.any(spans <= 1):
        raise DataError(f"A return period must be over 1, such as 100 for the 100-year level; got {periods}.")
    lines = [(Question("return_level", float(span)), 1 - 1 / span) for span in spans]
    return _draw(fit, "trend", column, [*lines, (Question("quantile", 0.5), 0.5)], level, ax)


def numeric_columns(fit: LifetimeFit) -> list[str]:
    """The covariates that a plot can have on an axis."""
    model = model_of(fit)
    return [name for name in model.columns if not relations.is_categorical(model, name)]


def _draw(
    fit: LifetimeFit,
    plot: str,
    column: str | None,
    lines: Sequence[tuple[Question, float]],
    level: float,
    ax: Axes | None,
) -> Axes:
    canvas.require(fit, LifetimeFit, plot, "the fit of a Lifetime model", many_conditions=True)
    options.as_level(level)
    if not (numeric := numeric_columns(fit)) or not lines:
        cause = f"plot.{plot} needs a quantile, and a model that depends on a numeric covariate."
        raise DataError(cause, "For a column of labels, plot.probability draws a line for each.")
    model, column = model_of(fit), numeric[0] if column is None else options.choice(column, numeric, "column")
    table, stated = (
        relations.observed(model, 0),
        [dict(one) for one in relations.listed(conditions_of(fit), MOST_ANSWERS)],
    )
    others = {name: one for name, one in (stated or [relations.typical(table)])[0].items() if name != column}
    marked = np.unique([one[column] for one in stated if others.items() <= one.items()])
    spanned = np.append(table.columns[column], marked)
    x = bands.grid_with(marked, spanned.min(), spanned.max())
    along = fit.at(others | {column: x})
    curves = [bands.values_at(along.distribution, log_odds(share)) for _, share in lines]
    band = bands.quantile_band(along, 0, np.asarray(log_odds(lines[0][1])), level)

    ax = canvas.axes(ax)
    counts: Counts = []
    drawn = [_draw_data(ax, fit, data, column, others, plot, counts) for data in model.data[0]]
    shown = np.concatenate([*curves, *drawn])
    shown = shown[np.isfinite(shown)]
    log = plot == "life_stress" and shown.min() > 0 and float(Traits(model.families[0]).widest_support[0]) >= 0
    # A limit that runs off would flatten the data, so the band gets at most half as much room again on each side.
    reach = canvas.kept_near(np.ravel(band or []), shown, log, 0.5)
    asked = np.ravel([ends[np.searchsorted(x, marked)] for ends in band or ()])
    low, high = canvas.padded(np.concatenate([shown, reach, canvas.kept_near(asked, shown, log, bands.ROOM)]), log)
    below, above = (bands.clipped(one, low, high, log) for one in band or (curves[0],) * 2)
    for index, ((question, _), curve) in enumerate(zip(lines, curves, strict=True)):
        ax.plot(x, curve, ("-", "--", ":", "-.")[index % 4], color=f"C{index}", label=question.label)
        if band and index == 0:
            label = bands.band_label(level)
            ax.fill_between(x, below, above, color="C0", alpha=0.18, linewidth=0, label=label)
    for value, at in zip(marked, np.searchsorted(x, marked), strict=True):
        label = f"{number(curves[0][at])} at {conditions_in_words(((column, value),))}"
        label += bands.beyond_axis(band, at, low, high)
        ax.plot([value] * 3, [below[at], curves[0][at], above[at]], label=label, **bands.MARK)

    _scale_by_term(ax, x, conditions_of(along).terms, np.unique(spanned))  # type: ignore[union-attr]
    ax.set(yscale="log" if log else "linear", ylim=(low, high), ylabel="life" if plot == "life_stress" else "level")
    ax.set_xlabel(column, **canvas.LITERAL)
    for own in counts:
        _count(ax, *own)
    held = f"\ndata adjusted to {conditions_in_words(tuple(others.items()))}" if others else ""
    kind = "Life against stress" if plot == "life_stress" else "Trend"
    ax.set_title(f"{kind}: {type(model.families[0]).__name__}{held}", **canvas.LITERAL)
    canvas.draw_grid(ax, "major")
    handles = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    canvas.legend(ax, list(handles.values()), list(handles), **canvas.UNDER)
    return ax


@compiled_lightly
def _adjusted(law: Any, data: Any, terms: dict[str, Any], x: Any) -> Any:
    """The values that have the same probabilities at other terms as x has in each row."""
    own = at_rows(law, data)
    return Traits(at_terms(law, terms)).at_log_odds(own.logcdf(x) - own.logsf(x))


def _draw_data(
    ax: Axes, fit: LifetimeFit, data: Any, column: str, others: dict[str, Any], plot: str, counts: Counts
) -> np.ndarray:
    """Draw one data set, adjusted to the other covariates' values. Return its heights, and add to the `counts`."""
    x, weights, model = data.covariates.columns[column], data.weights(), model_of(fit)
    terms = read_conditions(model, others | {column: x}, {}).terms

    def moved(values: np.ndarray) -> np.ndarray:
        return _adjusted(fitted_laws(fit)[0], data, terms, values) if others else values

    def rows(weight: np.ndarray | None) -> np.ndarray:
        chosen = np.flatnonzero(0 if weight is None else weight > 0)
        return chosen[canvas.thinned(len(chosen))] if len(chosen) else chosen

    y, exact = moved(data.values), rows(weights.density)
    if isinstance(data, Trials):
        ax.plot(x[exact], y[exact], marker="o", label="records", **_POINT)
        order = np.argsort(x, kind="stable")
        ax.step(x[order], y[order], where="post", color="0.45", linewidth=0.8, label="standing record")
        return y[exact]
    if len(exact):
        ax.plot(x[exact], y[exact], marker="o", label="failures" if plot == "life_stress" else "values", **_POINT)
    if len(running := rows(weights.survival)):
        ax.plot(x[running], y[running], marker="^", label="still running", **_RUNNING)
        counts.append((x[running], y[running], weights.survival[running], 1))
    if not len(between := rows(weights.between)):
        return np.append(y[exact], y[running])
    low, high = moved(weights.low)[between], moved(weights.high)[between]
    ax.plot(x[between], high, marker="_", label="found failed", **_POINT)
    is_bounded = np.isfinite(weights.low[between])
    ax.vlines(x[between][is_bounded], low[is_bounded], high[is_bounded], color="0.2", linewidth=1)
    counts.append((x[between], high, weights.between[between], -1))
    return np.concatenate([y[exact], y[running], high, low[is_bounded]])


def _count(ax: Axes, x: np.ndarray, y: np.ndarray, units: np.ndarray, side: int) -> None:
    """Write beside each marker how many units it stands for, if markers are few and some stand for several.

    Markers that are too close for a number each get one for them all.
    """
    points, rows = np.unique(np.column_stack([x, y]), axis=0, return_inverse=True)
    if len(points) > 24 or (totals := np.bincount(rows.ravel(), units)).max() <= 1:
        return
    places, firsts = (ax.transScale + ax.transLimits).transform(points), list[int]()
    for index, place in enumerate(places):
        if near := [one for one in firsts if np.all(np.abs(places[one] - place) < _ROOM_FOR_COUNT)]:
            totals[near[0]] += totals[index]
        else:
            firsts.append(index)
    style: dict[str, Any] = {"va": "center", "ha": "left" if side > 0 else "right", "size": "small", "color": "0.2"}
    for one in firsts:
        ax.annotate(f"{totals[one]:,.0f}", points[one], (5 * side, 0), textcoords="offset points", **style)


def _scale_by_term(ax: Axes, x: np.ndarray, terms: dict[str, Array], levels: np.ndarray) -> None:
    """Space the covariate's axis by its term, if it has just one and that is monotone."""
    x, first = np.unique(x, return_index=True)
    moving = [np.asarray(one)[first] for one in terms.values() if np.ptp(one) > 0]
    steps = np.diff(moving[0]) if len(moving) == 1 else np.zeros(1)
    heights = moving[0] if np.all(steps > 0) else -moving[0] if np.all(steps < 0) else x
    forward, inverse = _extended(x, heights), _extended(heights, x)
    ax.set_xscale("function", functions=(forward, inverse))
    ax.set_xlim(*inverse(np.array(canvas.padded(heights, False))))
    if len(levels) <= _MOST_TICKED and np.diff(forward(levels)).min() > np.ptp(heights) / 12:
        ax.set_xticks(levels, [f"{one:.6g}" for one in levels])
    else:
        ax.ticklabel_format(axis="x", useOffset=False)


def _extended(x: np.ndarray, y: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The function through these points, carried on in a straight line beyond them."""
    x, y = (
        np.concatenate([[one[0] - 1e3 * (one[1] - one[0])], one, [one[-1] + 1e3 * (one[-1] - one[-2])]])
        for one in (x, y)
    )
    return lambda at: np.interp(at, x, y)
