"""A sampler's draws, chain by chain."""

import numpy as np

from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes
from jaxrec.results.posterior_quantity import PosteriorQuantity


def trace(quantity: PosteriorQuantity, *, ax: Axes | None = None) -> Axes:
    """A sampler's draws of a quantity in order, a line for each chain. Chains that mix well form one even band.

    Args:
        quantity: A quantity of a sampled posterior.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> belief = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior(method="gibbs")
    >>> len(rec.plot.trace(belief.parameter("rate")).lines)
    4
    """
    canvas.require(quantity, PosteriorQuantity, "trace", "a quantity of a posterior, such as posterior.reliability")
    draws = quantity.draws
    ax = canvas.axes(ax)
    for position, chain in enumerate(draws):
        ax.plot(np.arange(1, len(chain) + 1), chain, linewidth=0.5, alpha=0.7, label=f"chain {position + 1}")
    ax.set(xlabel="draw", yscale="log" if canvas.needs_log(draws.min(), np.median(draws), draws.max()) else "linear")
    ax.set_title(f"Trace of {quantity.label}", **canvas.LITERAL)
    ax.set_ylabel(quantity.label.removeprefix("the "), **canvas.LITERAL)
    if len(draws) <= 8:
        canvas.make_headroom(ax)
        for handle in ax.legend(loc="upper center", ncols=4, fontsize="small").get_lines():
            handle.set_linewidth(2)
    return ax
