"""The densities of strength and of stress."""

import numpy as np

from jaxrec.families.constant import Constant
from jaxrec.families.defective import failing_part
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import ROLES
from jaxrec.numerics.compilation import compiled
from jaxrec.plot import canvas
from jaxrec.plot.bands import at_words
from jaxrec.plot.canvas import Axes
from jaxrec.report.numbers import number
from jaxrec.results import options
from jaxrec.results.fit import StressStrengthFit

_density = compiled(lambda distribution, x: distribution.pdf(x))


def densities(fit: StressStrengthFit, *, ax: Axes | None = None) -> Axes:
    """The fitted densities of strength and of stress, with their overlap shaded and R in the title.

    The overlap shows where failures arise; its area is not 1 - R. A long tail gets a logarithmic axis.

    Args:
        fit: A fit of a `StressStrength` model.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> fit = rec.StressStrength(
    ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]), family=rec.Exponential()
    ... ).fit()
    >>> rec.plot.densities(fit).get_title()
    'R = P(strength > stress) = 0.7500'
    """
    canvas.require(fit, StressStrengthFit, "densities", "the fit of a StressStrength model")
    options.require_failures(Model(fit.distributions, fit.data_sets), "A plot of the densities")
    fitted = fit.distributions
    quantiles = np.array([canvas.quantiles(failing_part(distribution)) for distribution in fitted])
    quantiles = np.clip(quantiles, -1e300, 1e300)
    low, high = quantiles.min(), quantiles.max()
    is_skewed = low > 0 and any(canvas.needs_log(own[0], np.median(own), own[-1]) for own in quantiles)
    log = is_skewed or canvas.needs_log(low, np.median(quantiles, axis=1).min(), high, squeeze=40)
    # The quantiles resolve a narrow peak that an even grid over both distributions would step across.
    x = np.sort(np.append(quantiles, canvas.spaced(low, high, 400, log)))
    ax = canvas.axes(ax)
    heights, failing, shaded = [], np.ones(len(x), bool), "overlap"
    for index, (role, law, style) in enumerate(zip(ROLES, fitted, ("-", "--"), strict=True)):
        if isinstance(law, Constant):
            ax.axvline(float(law.value), linestyle=style, color=f"C{index}", label=role)
            failing, shaded = x <= law.value if index else x >= law.value, "failures"
        else:
            heights.append(canvas.density_on_axis(ax, x, _density(law, x), log))
            ax.plot(x, heights[-1], style, color=f"C{index}", label=role)
    ax.fill_between(x, np.min(heights, axis=0), where=failing, color="0.5", alpha=0.3, linewidth=0, label=shaded)
    ax.set_ylim(bottom=0, auto=None)
    ax.set_xlabel("value")
    ax.set_title(f"R = P(strength > stress) = {number(fit.reliability.estimate)}{at_words(fit)}", **canvas.LITERAL)
    ax.legend()
    return ax
