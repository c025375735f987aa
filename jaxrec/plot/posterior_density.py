"""The posterior density of a quantity."""

import numpy as np

from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes
from jaxrec.report.numbers import number
from jaxrec.results.posterior_quantity import PosteriorQuantity


def posterior(
    quantity: PosteriorQuantity, method: str = "equal_tailed", *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The posterior density of a quantity, with its median and its credible interval.

    Args:
        quantity: A quantity of a posterior, such as `posterior.reliability`.
        method: "equal_tailed" or "hpd".
        level: The posterior probability that the interval holds.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> belief = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior()
    >>> rec.plot.posterior(belief.parameter("rate")).get_title()
    'Posterior of rate'
    """
    canvas.require(quantity, PosteriorQuantity, "posterior", "a quantity of a posterior, such as posterior.reliability")
    interval, median = quantity.interval(method, level), quantity.median
    whole = quantity.interval(level=canvas.wider(level))
    log = canvas.needs_log(whole.low, median, whole.high)
    marks = np.clip([interval.low, median, interval.high], whole.low, whole.high)
    x = np.sort(np.append(canvas.spaced(whole.low, whole.high, 200, log), marks))
    density = quantity.pdf(x)
    ax = canvas.axes(ax)
    heights = canvas.density_on_axis(ax, x, density, log)
    (line,) = ax.plot(x, heights)
    colour = line.get_color()
    ax.vlines(median, 0, np.interp(median, x, heights), color=colour, linestyle=":", label=f"median {number(median)}")
    inside = interval.contains(x)
    ax.fill_between(x[inside], heights[inside], color=colour, alpha=0.2, linewidth=0, label=canvas.described(interval))
    canvas.make_headroom(ax)
    ax.set_ylim(bottom=0, auto=None)
    canvas.name_axis(ax, "Posterior", quantity.label)
    ax.legend(loc="upper right")
    return ax
