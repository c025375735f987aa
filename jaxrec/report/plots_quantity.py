"""Plots of one quantity: its profile likelihood, its posterior, and a sampler's trace."""

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from jaxrec.models import messages
from jaxrec.models.belief import PosteriorQuantity
from jaxrec.models.estimate import Estimate
from jaxrec.models.results import Interval, number
from jaxrec.report import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _described(interval: Interval) -> str:
    method = {"hpd": "shortest"}.get(interval.method, interval.method.replace("_", "-"))
    return f"{plots.percent(interval.level)} {method} interval ({number(interval.low)}, {number(interval.high)})"


def _wider(level: float) -> float:
    """The level of an interval that leaves a margin around one of this level."""
    return 1 - min((1 - level) / 10, 0.005)


def _name_axis(ax: "Axes", kind: str, label: str) -> None:
    ax.set_title(f"{kind} of {label}", **plots.LITERAL)
    ax.set_xlabel(label.removeprefix("the "), **plots.LITERAL)


def profile(estimate: Estimate, *, level: float = 0.95, ax: "Axes | None" = None) -> "Axes":
    """The profile log-likelihood of a quantity, less its maximum, with the cut that gives the profile interval.

    A flat side means that the data do not bound the quantity there. With few records this interval
    is too short: quote the default one, `estimate.interval()`.

    >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
    >>> rec.plot.profile(fit.parameter("rate")).get_title()
    'Profile likelihood of rate'
    """
    plots.require(estimate, Estimate, "profile", "a quantity of a fit, such as fit.reliability")
    messages.require_failures(estimate._solution, "A plot of the profile")
    interval, peak = estimate.interval("profile", level), estimate.estimate
    low, high = _profile_range(estimate, _wider(level))
    log = plots.needs_log(low, peak, high)
    quantity = estimate._quantity
    # Even steps on the unconstrained scale follow the curve where it turns sharply at an end of the range.
    first, last = quantity.to_linked(np.array([low, high]))
    crowded = np.asarray(quantity.natural(np.linspace(first, last, 34)))[1:-1]
    x = np.sort(np.append(crowded, plots.spaced(low, high, 48, log)))
    roots = estimate.test(x, method="profile").statistic
    # Next to the estimate the root is only interpolated, so the peak itself stands in for those points.
    near = np.abs(roots) < 0.1
    x, drop = np.where(near, peak, x), np.where(near, 0.0, -(roots**2) / 2)
    ax = plots.axes(ax)
    (line,) = ax.plot(x, drop)
    ax.plot(peak, 0.0, "o", color=line.get_color(), label=f"estimate {number(peak)}")
    ax.axhline(-(NormalDist().inv_cdf((1 + level) / 2) ** 2) / 2, label=_described(interval), **plots.GUIDE)
    plots.scale_x(ax, x, log)
    ax.set_ylabel("log-likelihood less its maximum")
    _name_axis(ax, "Profile likelihood", estimate._label)
    plots.make_headroom(ax)
    ax.legend(loc="upper right")
    return ax


def _profile_range(estimate: Estimate, level: float) -> np.ndarray:
    """The profile interval, cut short on a side where it runs to the end of the quantity's range."""
    interval, quantity = estimate.interval("profile", level), estimate._quantity
    ends = np.array(quantity.to_linked(np.array([interval.low, interval.high])))
    centre = float(quantity.to_linked(estimate.estimate))
    widths = np.abs(ends - centre)
    reach = 4 * widths.min() if np.isfinite(widths.min()) else 5.0
    return np.asarray(quantity.natural(np.where(np.isfinite(ends), ends, centre + np.array([-reach, reach]))))


def posterior(
    quantity: PosteriorQuantity, method: str = "equal_tailed", *, level: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """The posterior density of a quantity, with its median and its "equal_tailed" or "hpd" interval.

    >>> belief = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior()
    >>> rec.plot.posterior(belief.parameter("rate")).get_title()
    'Posterior of rate'
    """
    plots.require(quantity, PosteriorQuantity, "posterior", "a quantity of a posterior, such as posterior.reliability")
    interval, whole, median = (
        quantity.interval(method, level),
        quantity.interval(level=_wider(level)),
        quantity.median,
    )
    log = plots.needs_log(whole.low, median, whole.high)
    marks = np.clip([interval.low, median, interval.high], whole.low, whole.high)
    x = np.sort(np.append(plots.spaced(whole.low, whole.high, 200, log), marks))
    density = quantity.pdf(x)
    ax = plots.axes(ax)
    heights = plots.density_on_axis(ax, x, density, log)
    (line,) = ax.plot(x, heights)
    colour = line.get_color()
    ax.vlines(median, 0, np.interp(median, x, heights), color=colour, linestyle=":", label=f"median {number(median)}")
    inside = interval.contains(x)
    ax.fill_between(x[inside], heights[inside], color=colour, alpha=0.2, linewidth=0, label=_described(interval))
    plots.make_headroom(ax)
    ax.set_ylim(bottom=0, auto=None)
    _name_axis(ax, "Posterior", quantity._label)
    ax.legend(loc="upper right")
    return ax


def trace(quantity: PosteriorQuantity, *, ax: "Axes | None" = None) -> "Axes":
    """A sampler's draws of a quantity in order, a line for each chain. Chains that mix well form one even band.

    >>> belief = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior(method="gibbs")
    >>> len(rec.plot.trace(belief.parameter("rate")).lines)
    4
    """
    plots.require(quantity, PosteriorQuantity, "trace", "a quantity of a posterior, such as posterior.reliability")
    draws = quantity.draws
    ax = plots.axes(ax)
    for position, chain in enumerate(draws):
        ax.plot(np.arange(1, len(chain) + 1), chain, linewidth=0.5, alpha=0.7, label=f"chain {position + 1}")
    ax.set(xlabel="draw", yscale="log" if plots.needs_log(draws.min(), np.median(draws), draws.max()) else "linear")
    ax.set_title(f"Trace of {quantity._label}", **plots.LITERAL)
    ax.set_ylabel(quantity._label.removeprefix("the "), **plots.LITERAL)
    if len(draws) <= 8:
        plots.make_headroom(ax)
        for handle in ax.legend(loc="upper center", ncols=4, fontsize="small").get_lines():
            handle.set_linewidth(2)
    return ax
