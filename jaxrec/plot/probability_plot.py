"""The data's probabilities against the model's."""

import numpy as np

from jaxrec.data.records import Records
from jaxrec.errors import DataError
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes
from jaxrec.results.fit import Fit


def probability(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The data's cumulative probabilities against the model's. If the family suits, they follow the diagonal.

    A failure is drawn at the middle of its Kaplan-Meier step, so censored units count but have no marker.
    n records give the n - 1 ratios of cumulative hazards t_i / t_n, which the model makes ordered uniforms.

    >>> fit = rec.Lifetime(rec.Sample([2.1, 3.4, 4.0, 5.2]), rec.Weibull()).fit()
    >>> print(rec.plot.probability(fit).lines[0].get_ydata())
    [0.125 0.375 0.625 0.875]
    """
    canvas.require(fit, Fit, "probability", "a fit, from model.fit()")
    curves = {}
    roles = ROLES if len(fit.distributions) == 2 else ("data",)
    for role, data_sets, fitted in zip(roles, fit.data_sets, fit.distributions, strict=True):
        for position, data in enumerate(data_sets):
            steps = canvas.empirical_steps(data, fitted)
            middles = (steps.empirical + np.append(0.0, steps.empirical)[:-1]) / 2 if steps.jumps else steps.empirical
            if len(shown := canvas.thinned(len(middles))):
                label = role if len(data_sets) == 1 else f"{role} {position + 1}"
                curves[label] = steps.uniform[shown], middles[shown]
    if not curves:
        raise DataError("A probability plot needs a failure, or at least two records in a series.", "Add data.")
    ax = canvas.axes(ax)
    for position, (label, points) in enumerate(curves.items()):
        ax.plot(*points, "osD^v"[position % 5], markersize=5, alpha=0.75, label=label)
    # Heavy censoring leaves every failure in one corner of the unit square.
    reach = max(np.max(points) for points in curves.values())
    end = 1.0 if reach > 0.5 or isinstance(sum(fit.data_sets, ())[0], Records) else 1.2 * reach
    ax.plot([0, end], [0, end], zorder=1, label="perfect fit", **canvas.GUIDE)
    names = " and ".join(
        dict.fromkeys(
            type(family).__name__ for family, own in zip(fit.distributions, fit.data_sets, strict=True) if own
        )
    )
    ax.set(xlabel="probability under the fitted model", ylabel="probability from the data")
    ax.set_title(f"Probability plot: {names}", **canvas.LITERAL)
    ax.locator_params(nbins=6)
    ax.legend(loc="upper left")
    return ax
