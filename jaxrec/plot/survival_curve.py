"""The survival curve, in its band."""

from typing import Any

import numpy as np

from jaxrec.data.sample import Sample
from jaxrec.data.units import Units
from jaxrec.errors import DataError
from jaxrec.families.defective import failing_part
from jaxrec.plot import canvas
from jaxrec.plot.bands import at_words
from jaxrec.plot.canvas import Axes
from jaxrec.plot.positions import of_population
from jaxrec.results import options
from jaxrec.results.fit import LifetimeFit
from jaxrec.results.parts import model_of
from jaxrec.results.posterior import LifetimePosterior


def survival(
    result: LifetimeFit | LifetimePosterior, times: Any = None, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The survival curve, in a band of pointwise intervals: a fit's default ones, or a posterior's equal-tailed ones.

    A posterior's curve is its median. The fit of a sample also shows the Kaplan-Meier estimate, or with inspections or
    late entry the plotting positions.

    Args:
        result: A `Lifetime` fit or posterior.
        times: The ages to draw. By default they cover 99% of the distribution, but stop at a censored unit that
            outlasted every failure.
        level: The confidence, such as 0.95.
        ax: The matplotlib Axes to draw on. By default a new figure is made.

    >>> fit = rec.Lifetime(rec.UpperRecords([184, 241, 273, 1842]), rec.Exponential()).fit()
    >>> rec.plot.survival(fit).get_legend_handles_labels()[1]
    ['estimate', '95% pointwise band (exact)']
    """
    canvas.require(result, LifetimeFit | LifetimePosterior, "survival", "the fit or the posterior of a Lifetime model")
    if times is None:
        times, log = _default_times(result)
    else:
        times, log = np.unique(options.finite(times, "times")), False
        if len(times) < 2:
            raise DataError("A curve needs at least two times.", "Pass an array, such as np.linspace(1, 100).")
    curve: Any = result.survival(times)
    band = curve.interval(level=level)
    centre, label = (curve.estimate, "estimate") if isinstance(result, LifetimeFit) else (curve.median, "median")
    methods = ", ".join(np.unique(band.method)).replace("_", "-")
    ax = canvas.axes(ax)
    (line,) = ax.plot(times, centre, label=label)
    shading = ax.fill_between(times, band.low, band.high, color=line.get_color(), alpha=0.2, linewidth=0)
    shading.set_label(f"{canvas.percent(level)} pointwise band ({methods})")
    if isinstance(result, LifetimeFit):
        _empirical(ax, result, times)
    ax.set(xlabel="t", ylabel="P(X > t)", xlim=(times[0], times[-1]))
    ax.set_title(f"Survival{at_words(result)}", **canvas.LITERAL)
    canvas.scale_x(ax, times, log)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend()
    return ax


def _default_times(result: LifetimeFit | LifetimePosterior) -> tuple[np.ndarray, bool]:
    low: Any
    high: Any
    if isinstance(result, LifetimeFit) and model_of(result).columns and not model_of(result).failures(0):
        # The fit is at infinity, and the data are at other conditions, so only the bound can set the scale.
        low, high = result.quantile([canvas.PROBABILITIES[0], 0.5]).interval(side="lower").low
        middle = high / 2
    elif isinstance(result, LifetimeFit):
        low, middle, high = canvas.quantiles(failing_part(result.distribution))[[0, len(canvas.PROBABILITIES) // 2, -1]]
    else:
        low, middle, high = result.quantile([canvas.PROBABILITIES[0], 0.5, canvas.PROBABILITIES[-1]]).median
    samples = [data for data in result.data_sets[0] if isinstance(data, Units) and not data.covariates]
    if samples:
        values = np.concatenate([data.values[data.units > 0] for data in samples])
        failures = np.concatenate([data.values[data.weights().failed > 0] for data in samples])
        first, last = np.quantile(values, canvas.PROBABILITIES[[0, -1]], method="nearest")
        if values.max() > failures.max(initial=-np.inf):
            low, high = min(low, values.min() - abs(values.min()) / 2), values.max()
        else:
            low, high = min(low, first), max(high, last)
    high = min(high, 1e300)
    log = canvas.needs_log(low, middle, high)
    return canvas.spaced(low, high, 48, log), log


def _empirical(ax: Axes, fit: LifetimeFit, times: np.ndarray) -> None:
    data, *others = fit.data_sets[0]
    if others or not isinstance(data, Units) or not model_of(fit).failures(0):
        return
    if not isinstance(data, Sample) or data.entry is not None or data.covariates:
        (found,) = of_population(fit, 0)
        ax.plot(found.values, 1 - found.probabilities, "o", color="0.25", markersize=4, label=found.label)
        return
    failures = np.sort(data.values[data.weights().density > 0])
    shown = canvas.thinned(len(failures))
    surviving = 1 - canvas.empirical_steps(data, fit.distribution).empirical[shown]
    edges = [min(times[0], failures[0]), *failures[shown], data.values.max()]
    ax.step(
        edges, np.array([1, *surviving, surviving[-1]]), where="post", color="0.25", linewidth=1, label="Kaplan-Meier"
    )
