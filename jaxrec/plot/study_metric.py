"""One metric of a Monte Carlo study."""

import textwrap
from typing import Any

import numpy as np

from jaxrec.errors import DataError
from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes
from jaxrec.results import options

_COLUMNS = {"scenario", "method", "metric", "value", "mc_se", "failures"}


def study(result: Any, metric: str, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """One metric of a study, with a row for each scenario and a marker for each method.

    Bars reach two Monte Carlo errors each way. A line marks no bias, or the coverage that was aimed at.

    Args:
        result: A study's result, or rows of its `to_frame()`.
        metric: The metric, such as "bias", "mse" or "coverage".
        level: The coverage that was aimed at.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> import pandas as pd
    >>> rows = pd.DataFrame(
    ...     {"scenario": ["n = 3", "n = 5"], "method": "wald", "metric": "coverage",
    ...      "value": [0.62, 0.78], "mc_se": 0.007, "failures": 0}
    ... )
    >>> [label.get_text() for label in rec.plot.study(rows, "coverage").get_yticklabels()]
    ['n = 3', 'n = 5']
    """
    frame = result.to_frame() if hasattr(result, "to_frame") else result
    if not _COLUMNS.issubset(getattr(frame, "columns", ())):
        raise DataError(f"plot.study draws what study.run() returns, or its to_frame(); got a {type(result).__name__}.")
    rows = frame[frame["metric"] == options.choice(metric, list(frame["metric"].unique()), "metric")]
    target = {"bias": 0.0, "coverage": float(options.as_level(level))}.get(metric)
    places = {scenario: place for place, scenario in enumerate(rows["scenario"].unique())}
    methods = rows.groupby("method", sort=False, observed=True)
    is_new, ax = ax is None, canvas.axes(ax)
    if is_new:
        height = 1.5 + len(places) * max(0.45, 0.15 * len(methods))
        ax.figure.set_size_inches(8, np.clip(height, 3, 60))  # type: ignore[union-attr]
    handles: list[Any] = []
    labels = []
    for position, (method, own) in enumerate(methods):
        offset = 0.6 * (position - (len(methods) - 1) / 2) / len(methods)
        heights = [places[scenario] + offset for scenario in own["scenario"]]
        marker = "osD^v"[position % 5]
        handles.append(ax.errorbar(own["value"], heights, xerr=2 * own["mc_se"], fmt=marker, markersize=5))
        failures = own["failures"].sum()
        labels.append(f"{method} ({failures:,.0f} failed)" if failures else method)
    if target is not None:
        handles.append(ax.axvline(target, zorder=1, **canvas.GUIDE))
        labels.append("no bias" if metric == "bias" else f"nominal {canvas.percent(level)}")
    names = [textwrap.fill(str(scenario), 45) for scenario in places]
    ax.set_yticks(range(len(places)), names, **canvas.LITERAL)
    ax.set_yticks(np.arange(len(places) - 1) + 0.5, minor=True)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(axis="y", which="minor", color="0.9")
    ax.set_ylim(len(places) - 0.5, -0.5)
    ax.set_xlabel(f"{'MSE' if metric == 'mse' else metric} ± 2 Monte Carlo errors", **canvas.LITERAL)
    canvas.legend(ax, handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax
