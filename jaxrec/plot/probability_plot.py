"""The data and the fit on probability paper."""

from typing import Any

import numpy as np

from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import covariates_of
from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.families.defective import failing_part, is_defective
from jaxrec.families.traits import Traits
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.plot import bands, canvas, paper
from jaxrec.plot.canvas import Axes
from jaxrec.plot.levels import Group, by_cause, by_level
from jaxrec.plot.positions import log_odds, of_population
from jaxrec.report.answers import Question
from jaxrec.report.numbers import number
from jaxrec.results import options, relations
from jaxrec.results.findings import MOST_ANSWERS
from jaxrec.results.fit import Fit, LifetimeFit
from jaxrec.results.parts import conditions_of, model_of

_cdf = compiled_lightly(lambda law, x: law.cdf(x))
_NO_FAILURE = "A probability plot needs a failure, or a record, in each population."
_MARGIN = 0.5
"""Beyond the outermost points, in log odds."""
_ROOM_FOR_LINES = 0.2


def probability(fit: Fit, *, level: float = 0.95, quantiles: Any = (), ax: Axes | None = None) -> Axes:
    """The data on probability paper, on which the fitted distribution is a straight line, with its confidence band.

    A failure stands at the middle of its Kaplan-Meier step, so censored units count but have no marker. Inspections
    stand at Turnbull's estimate, and records where the model expects them. The band is made of the default intervals of
    the quantiles.

    With covariates at up to eight levels, each level has its points and its line, and `fit.at(...)` adds a line and a
    band for each set of conditions. With more levels, the data are adjusted to the first set, or to the medians.
    Competing causes each have their points and their line, beside the line of the whole unit.

    Args:
        fit: Any fit.
        level: The confidence, such as 0.95.
        quantiles: The shares whose quantiles are marked, such as 0.1 for the B10 life.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> fit = rec.Lifetime(rec.Sample([2.1, 3.4, 4.0, 5.2]), rec.Exponential()).fit()
    >>> print(rec.plot.probability(fit).lines[0].get_ydata())
    [0.125 0.375 0.625 0.875]
    """
    canvas.require(fit, Fit, "probability", "a fit, from model.fit()", many_conditions=isinstance(fit, LifetimeFit))
    model, marked = (
        model_of(fit),
        np.ravel(options.probability(quantiles, "quantiles")) if np.size(quantiles) else np.zeros(0),
    )
    options.as_level(level)
    if not all(map(model.failures, model.populations)):
        raise DataError(_NO_FAILURE)
    levels = by_level(fit) or by_cause(fit)
    groups = _with_stated(fit, levels)
    if not (points := [one for group in groups for one in group.points if len(one.values)]):
        raise DataError(_NO_FAILURE)
    reached = [_cdf(group.law, group.oldest) for group in groups if group.oldest is not None]
    odds = np.clip(log_odds(np.concatenate([*(one.probabilities for one in points), marked])), -30, 30)
    top = max(odds.max(), min(np.max(log_odds(np.array(reached)), initial=-np.inf), 3.0))
    grid = bands.grid_with(log_odds(marked), odds.min() - _MARGIN, top + _MARGIN)
    lines = [bands.values_at(group.law, grid) for group in groups]
    found = [
        None if one.population is None else bands.quantile_band(one.fit, one.population, grid, level) for one in groups
    ]
    log = np.concatenate(lines).min() > 0 and all(one.values.min() > 0 for one in points)
    log = log and all(np.all(Traits(model.families[at]).widest_support[0] >= 0) for at in model.populations)
    asked = np.searchsorted(grid, log_odds(marked))
    wanted = [ends[asked] for line, band in zip(lines, found, strict=True) for ends in (line, *(band or ()))]
    # Far from the data, the line and the band at the conditions of use are what the reader has come for.
    stated = [(line, *(band or ())) for line, band in zip(lines, found, strict=True)][len(levels) :]
    wanted += [one for own in stated for one in own] if model.columns and (levels or stated[1:]) else []
    ages = [np.ravel(group.oldest) for group in groups if group.oldest is not None]
    low, high = _limits([*(one.values for one in points), *ages], lines, wanted, log)
    ax, heights = canvas.axes(ax), 1 / (1 + np.exp(-grid))
    for group, line, band in zip(groups, lines, found, strict=True):
        colour, is_first = f"C{group.style}", group.population == model.populations[0]
        is_level = any(group.name == one.name for one in levels)
        for index, one in enumerate(group.points):
            adjusted = ", adjusted" if bool(group.name) and one.label.endswith("adjusted") else ""
            label = (group.name or one.label) + adjusted + (f" {index + 1}" if len(group.points) > 1 else "")
            marker = "osD^v"[(group.style + 2 * index) % 5]
            ax.plot(*one[:2], marker, color=colour, markersize=4.5, markerfacecolor="white", zorder=3, label=label)
        ax.plot(
            *(_levelling(group.law, low, high, log) if is_defective(group.law) else (line, heights)),
            "--" if group.population and not is_first else "-",
            color=colour,
            label=("" if group.points else group.name) if is_level else bands.fit_label(group.fit) * is_first,
        )
        left, right = (bands.clipped(one, low, high, log) for one in band or (line,) * 2)
        if band:
            label = bands.band_label(level) if band is next(filter(None, found)) else ""
            ax.fill_betweenx(heights, left, right, color=colour, alpha=0.18, linewidth=0, label=label)
        for share in () if group.population is None else marked:
            index = int(np.searchsorted(grid, log_odds(share)))
            label = f"{group.name} {Question('quantile', share).label} = {number(line[index])}".strip()
            label += bands.beyond_axis(band, index, low, high)
            style: dict[str, Any] = bands.MARK | (
                {"color": colour} if sum(one.population == 0 for one in groups) > 1 else {}
            )
            ax.plot([left[index], line[index], right[index]], [share] * 3, label=label, **style)
    canvas.scale_x(ax, np.array([low, high]), log)
    paper.rule(ax, groups[-1 if levels and model.columns else 0].law, log, heights[0], heights[-1])
    names = " and ".join(
        dict.fromkeys(
            ("defective " if is_defective(group.law) else "") + type(failing_part(group.law)).__name__
            for group in groups
            if not (levels and Traits(group.law).causes)
        )
    )
    ax.set(xlabel="value", ylabel="cumulative probability (%)", xlim=(low, high))
    ax.set_title(f"Probability plot: {names}", **canvas.LITERAL)
    canvas.draw_grid(ax, "major" if levels and log and high > 1e4 * low else "both")
    canvas.legend(ax, *ax.get_legend_handles_labels(), **canvas.UNDER if levels else {"loc": "best"})
    return ax


def _with_stated(fit: Fit, levels: list[Group]) -> list[Group]:
    """The levels, and then a group with a band for each population and set of conditions that is not among them."""
    model, groups = model_of(fit), list(levels)
    stated = relations.listed(conditions_of(fit), MOST_ANSWERS)
    if not (stated or (levels and model.columns)):
        stated = [tuple(relations.typical_conditions(model).items())]
    known = [dict(relations.listed(conditions_of(one.fit))[0]) for one in levels if one.fit]
    for index, conditions in enumerate(map(dict, stated)):
        if conditions in known:
            groups[known.index(conditions)] = levels[known.index(conditions)]._replace(population=0)
            continue
        has_points = index == 0 and not any(one.points for one in levels)
        own = [_population(fit.at(conditions), at, has_points) for at in model.populations]
        groups += [one._replace(style=len(groups) + 1) for one in own] if len(groups) > len(levels) else own
    return groups


def _levelling(law: Family, low: float, high: float, log: bool) -> tuple[np.ndarray, np.ndarray]:
    """A defective law's curve across the whole axis. Its quantiles alone would stop short of where it levels off."""
    x = canvas.spaced(low, high, 200, log)
    return x, _cdf(law, x)


def _limits(data: list[Any], lines: list[Any], wanted: list[Any], log: bool) -> tuple[float, float]:
    """The axis holds the data and what was asked for. A line may run a little beyond them."""

    def drawable(values: list[np.ndarray]) -> np.ndarray:
        joined = np.concatenate([np.zeros(0), *values])
        return joined[np.isfinite(joined) & ((joined > 0) | (not log))]

    shown = drawable(data)
    near = [canvas.kept_near(drawable(lines), shown, log, _ROOM_FOR_LINES), drawable(wanted)]
    return canvas.padded(np.concatenate([shown, *near]), log)


def _population(fit: Fit, at: int, has_points: bool) -> Group:
    model = model_of(fit)
    ends = [
        float(data.values.max())
        for data in model.data[at]
        if SchemeTraits(data).censors(True) and not covariates_of(data)
    ]
    name, points = ROLES[at] if len(model.margins) == 2 else "", of_population(fit, at) if has_points else []
    return Group(name, fit.distributions[at], points, max(ends, default=None), at, at, fit)
