"""The profile likelihood of a quantity."""

from statistics import NormalDist

import numpy as np

from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes
from jaxrec.report.numbers import number
from jaxrec.results.estimate import Estimate


def profile(estimate: Estimate, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The profile log-likelihood of a quantity, less its maximum, with the cut that gives the profile interval.

    A flat side means that the data do not bound the quantity there. With few records this interval is too short: quote
    the default one, `estimate.interval()`.

    Args:
        estimate: A quantity of a fit, such as `fit.reliability`.
        level: The confidence, such as 0.95.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
    >>> rec.plot.profile(fit.parameter("rate")).get_title()
    'Profile likelihood of rate'
    """
    canvas.require(estimate, Estimate, "profile", "a quantity of a fit, such as fit.reliability")
    knots = estimate.profile_points(canvas.wider(level))
    interval, peak = estimate.interval("profile", level), estimate.estimate
    low, high = knots[[0, -1]]
    log = canvas.needs_log(low, peak, high)
    x = np.sort(np.append(knots[1:-1], canvas.spaced(low, high, 48, log)))
    roots = estimate.test(x, method="profile").statistic
    # Next to the estimate the root is only interpolated, so the peak itself stands in for those points.
    near = np.abs(roots) < 0.1
    x, drop = np.where(near, peak, x), np.where(near, 0.0, -(roots**2) / 2)
    ax = canvas.axes(ax)
    (line,) = ax.plot(x, drop)
    ax.plot(peak, 0.0, "o", color=line.get_color(), label=f"estimate {number(peak)}")
    ax.axhline(-(NormalDist().inv_cdf((1 + level) / 2) ** 2) / 2, label=canvas.described(interval), **canvas.GUIDE)
    canvas.scale_x(ax, x, log)
    ax.set_ylabel("log-likelihood less its maximum")
    canvas.name_axis(ax, "Profile likelihood", estimate.label)
    canvas.make_headroom(ax)
    ax.legend(loc="upper right")
    return ax
