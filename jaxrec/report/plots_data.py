"""Plots that show the observations: records over time, and the probability plot."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxrec.data.records import Records
from jaxrec.data.scheme import Scheme, Steps, as_observations
from jaxrec.data.series import running_kth_largest
from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.likelihood.model import ROLES
from jaxrec.models.fit import Fit
from jaxrec.numerics.compilation import compiled
from jaxrec.report import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_steps = compiled(lambda data, distribution: data.uniform_steps(distribution))


def records(data: Records, series: Any = None, *, ax: "Axes | None" = None) -> "Axes":
    """Each record against the trial that set it, or against its number if the trials are not known.

    `series` is the whole series from which the records came, and is drawn behind them. A pandas Series
    lends its name, and its index if that holds rising years or dates.

    >>> series = rec.datasets.lawless_lifetimes()
    >>> rec.plot.records(rec.UpperRecords.from_series(series), series).get_title()
    '6 upper records in 20 trials'
    """
    plots.require(data, Records, "records", "UpperRecords or LowerRecords")
    values = np.asarray(data.values[: len(data)])
    title = f"{len(data)} {'upper' if data.upper else 'lower'} {f'{data.k}-' * (data.k > 1)}record"
    title += "s" * (len(data) > 1)
    trials: int | None
    if series is not None:
        observed = as_observations(series, "the series")
        clock, unit = _clock(series, len(observed))
        times, end, trials = clock[_positions(data, values, observed)], clock[-1], len(observed)
    elif data.times is not None:
        times, end, trials, unit = data.times[: len(data)], data.length, data.length, "trial"
    else:
        times, end, trials, unit = np.arange(1, len(data) + 1), len(data), None, "record number"
    ax = plots.axes(ax)
    (line,) = ax.step(np.append(times, end), np.append(values, values[-1]), where="post", markevery=slice(len(data)))
    line.set(marker="o", label="records")
    if series is not None:
        ax.plot(clock, observed, ".", color="0.6", zorder=1, label="series", rasterized=len(clock) > plots.MOST_POINTS)
        plots.make_headroom(ax)
        ax.legend(loc="upper left", ncols=2)
    if np.asarray(times).dtype.kind in "if" and np.all(times % 1 == 0):
        ax.locator_params(axis="x", integer=True)
    name = getattr(series, "name", None)
    ax.set_title(title if trials is None else f"{title} in {trials:,.0f} trials")
    ax.set_xlabel(unit, **plots.LITERAL)
    ax.set_ylabel("value" if name is None else str(name), **plots.LITERAL)
    return ax


def _clock(series: Any, length: int) -> tuple[np.ndarray, str]:
    index: Any = getattr(series, "index", None)
    if getattr(index, "is_monotonic_increasing", False) and index.is_unique:
        labels = np.asarray(index)
        # An unnamed index of numbers is pandas's own count of the rows, which starts from 0.
        if labels.dtype.kind == "M" or (labels.dtype.kind in "if" and index.name is not None):
            return labels, "time" if index.name is None else str(index.name)
    return np.arange(1, length + 1), "trial"


def _positions(data: Records, values: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Where in the series each record was set."""
    sign = 1 if data.upper else -1
    if len(series) >= data.k:
        found, first = np.unique(running_kth_largest(sign * series, data.k), return_index=True)
        if np.array_equal(sign * found, values):
            return first + data.k - 1
    raise DataError("These are not the records of this series. Pass the series that they came from, or leave it out.")


def empirical_steps(data: Scheme, distribution: Family) -> Steps:
    """The steps of the empirical cdf that have an event."""
    steps = _steps(data, distribution)
    return Steps(*(column[steps.events > 0] for column in steps))


def probability(fit: Fit, *, ax: "Axes | None" = None) -> "Axes":
    """The data's cumulative probabilities against the model's. If the family suits, they follow the diagonal.

    A failure is drawn at the middle of its Kaplan-Meier step, so censored units count but have no marker.
    n records give the n - 1 ratios of cumulative hazards t_i / t_n, which the model makes ordered uniforms.

    >>> fit = rec.Lifetime(rec.Sample([2.1, 3.4, 4.0, 5.2]), rec.Weibull()).fit()
    >>> print(rec.plot.probability(fit).lines[0].get_ydata())
    [0.125 0.375 0.625 0.875]
    """
    plots.require(fit, Fit, "probability", "a fit, from model.fit()")
    model, curves = fit._solution.model, {}
    roles = ROLES if len(model.families) == 2 else ("data",)
    for role, data_sets, fitted in zip(roles, model.data, fit._solution.distributions, strict=True):
        for position, data in enumerate(data_sets):
            steps = empirical_steps(data, fitted)
            middles = (steps.empirical + np.append(0.0, steps.empirical)[:-1]) / 2
            if len(shown := plots.thinned(len(middles))):
                label = role if len(data_sets) == 1 else f"{role} {position + 1}"
                curves[label] = steps.uniform[shown], middles[shown]
    if not curves:
        raise DataError("A probability plot needs a failure, or at least two records in a series. Add data.")
    ax = plots.axes(ax)
    for position, (label, points) in enumerate(curves.items()):
        ax.plot(*points, "osD^v"[position % 5], markersize=5, alpha=0.75, label=label)
    # Heavy censoring leaves every failure in one corner of the unit square.
    reach = max(np.max(points) for points in curves.values())
    end = 1.0 if reach > 0.5 or isinstance(model.data[0][0], Records) else 1.2 * reach
    ax.plot([0, end], [0, end], zorder=1, label="perfect fit", **plots.GUIDE)
    names = " and ".join(dict.fromkeys(type(family).__name__ for family in model.families))
    ax.set(xlabel="probability under the fitted model", ylabel="probability from the data")
    ax.set_title(f"Probability plot: {names}", **plots.LITERAL)
    ax.locator_params(nbins=6)
    ax.legend(loc="upper left")
    return ax
