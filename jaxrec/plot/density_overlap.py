"""The densities of strength and of stress."""

import numpy as np

from jaxrec.likelihood.model import ROLES, Model
from jaxrec.numerics.compilation import compiled
from jaxrec.plot import canvas
from jaxrec.plot.canvas import Axes
from jaxrec.report.numbers import number
from jaxrec.results import options
from jaxrec.results.fit import StressStrengthFit

_density = compiled(lambda distribution, x: distribution.pdf(x))


def densities(fit: StressStrengthFit, *, ax: Axes | None = None) -> Axes:
    """The fitted densities of strength and of stress, with their overlap shaded and R in the title.

    The overlap shows where failures arise; its area is not 1 - R. A long tail gets a logarithmic axis.

    >>> fit = rec.StressStrength(
    ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]), family=rec.Exponential()
    ... ).fit()
    >>> rec.plot.densities(fit).get_title()
    'R = P(strength > stress) = 0.7500'
    """
    canvas.require(fit, StressStrengthFit, "densities", "the fit of a StressStrength model")
    options.require_failures(Model(fit.distributions, fit.data_sets), "A plot of the densities")
    fitted = fit.strength, fit.stress
    quantiles = np.array([canvas.quantiles(distribution) for distribution in fitted])
    quantiles = np.clip(quantiles, -1e300, 1e300)
    low, high = quantiles.min(), quantiles.max()
    is_skewed = low > 0 and any(canvas.needs_log(own[0], np.median(own), own[-1]) for own in quantiles)
    log = is_skewed or canvas.needs_log(low, np.median(quantiles, axis=1).min(), high, squeeze=40)
    # The quantiles resolve a narrow peak that an even grid over both distributions would step across.
    x = np.sort(np.append(quantiles, canvas.spaced(low, high, 400, log)))
    ax = canvas.axes(ax)
    heights = [canvas.density_on_axis(ax, x, _density(distribution, x), log) for distribution in fitted]
    for role, height, style in zip(ROLES, heights, ("-", "--"), strict=True):
        ax.plot(x, height, style, label=role)
    ax.fill_between(x, np.minimum(*heights), color="0.5", alpha=0.3, linewidth=0, label="overlap")
    ax.set_ylim(bottom=0, auto=None)
    ax.set(xlabel="value", title=f"R = P(strength > stress) = {number(fit.reliability.estimate)}")
    ax.legend()
    return ax
