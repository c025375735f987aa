"""Paired strengths and stresses, with the line of equality and the fit's contours."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.guards import log_density, log_tails
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled
from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes
from jaxrec.report.numbers import number
from jaxrec.results.fit import StressStrengthFit
from jaxrec.results.reports import fitted_laws

_SHARES = (0.5, 0.9, 0.99)
_GRID = 400
_TAIL = 5e-4

_ends = compiled(lambda law: law.ppf(jnp.array([_TAIL, 0.5, 1 - _TAIL])))


@compiled
def _log_joint(laws: Any, strengths: Any, stresses: Any) -> Array:
    strength, stress, copula = laws
    x, y = strengths[:, None], stresses[None, :]
    margins = log_density(strength, x) + log_density(stress, y)
    return margins + copula.log_joint_density(log_tails(strength, x), log_tails(stress, y))


def pairs(fit: StressStrengthFit, *, ax: Axes | None = None) -> Axes:
    """Each unit's strength against its stress, with the contours that hold 50, 90 and 99% of the fitted pairs.

    A unit under the line of equality fails, and 1 - R is the fitted share that lies there. A long tail gets
    logarithmic axes.

    Args:
        fit: A fit of a `StressStrength` model with a copula.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> strength, stress = [41, 46, 48, 50, 52, 55, 59], [33, 37, 35, 42, 39, 45, 44]
    >>> fit = rec.StressStrength(strength=strength, stress=stress, family=rec.Normal(), copula="gaussian").fit()
    >>> rec.plot.pairs(fit).get_xlabel()
    'stress'
    """
    canvas.require(fit, StressStrengthFit, "pairs", "the fit of a StressStrength model")
    if (copula := fit.copula) is None:
        raise DataError("plot.pairs draws paired data.", "Fit them with a copula, such as copula='gaussian'.")
    laws, samples = fitted_laws(fit), [own[0] for own in fit.data_sets]
    values = [np.asarray(one.values[one.units > 0]) for one in samples]
    ends = [_ends(law) for law in laws[:2]]
    spans = [np.append(own, seen) for own, seen in zip(ends, values, strict=True)]
    log = min(map(np.min, spans)) > 0 and any(canvas.needs_log(*own) for own in ends)
    limits = [canvas.padded(span, log) for span in spans]
    strengths, stresses = (canvas.spaced(*own, _GRID, log) for own in limits)
    # The mass of each cell, so that the contours are those of the density on the axes as they are drawn.
    masses = np.exp(_log_joint(laws, strengths, stresses)) * np.outer(np.gradient(strengths), np.gradient(stresses))
    falling = np.sort(masses.ravel())[::-1]
    heights = falling[np.searchsorted(np.cumsum(falling) / falling.sum(), _SHARES)]
    ax = canvas.axes(ax)
    for share, height, style in zip(_SHARES, heights, ("-", "--", ":"), strict=True):
        ax.contour(stresses, strengths, masses, [height], colors="C1", linestyles=style, linewidths=1.2)
        ax.plot([], [], style, color="C1", linewidth=1.2, label=f"{canvas.percent(share)} of the fit")
    shown = canvas.thinned(len(values[0]))
    ax.plot(values[1][shown], values[0][shown], "o", color="C0", markersize=4, alpha=0.8, label="pairs")
    # The line stays in view, however far the pairs are from failing.
    low, high = min(limits[0][0], limits[1][1]), max(limits[0][1], limits[1][0])
    across = canvas.spaced(min(limits[1][0], high), max(limits[1][1], low), 2, log)
    bottom, top = canvas.padded(np.array([low, high]), log)
    ax.fill_between(across, bottom, across, color="0.5", alpha=0.2, linewidth=0)
    ax.plot(across, across, color="0.3", linewidth=1, label="strength = stress")
    canvas.scale_x(ax, across, log)
    ax.set(yscale="log" if log else "linear", xlim=across, ylim=(bottom, top), xlabel="stress", ylabel="strength")
    ax.set_title(f"R = {number(fit.reliability.estimate)}, {copula.name} copula, tau = {copula.kendall_tau:.2f}")
    ax.legend(**canvas.UNDER | {"ncols": 3})
    return ax
