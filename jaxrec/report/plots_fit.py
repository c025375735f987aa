"""Plots of fitted distributions: strength against stress, and survival."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxrec.data.sample import Sample
from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.likelihood.model import ROLES
from jaxrec.models import messages, options
from jaxrec.models.fit import LifetimeFit, StressStrengthFit
from jaxrec.models.posterior import LifetimePosterior
from jaxrec.models.results import number
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled
from jaxrec.report import plots
from jaxrec.report.plots_data import empirical_steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PROBABILITIES = np.linspace(0.005, 0.995, 199)


@compiled
def _quantiles(distribution: Family, probabilities: Array) -> Array:
    return distribution.ppf(probabilities)


@compiled
def _density(distribution: Family, x: Array) -> Array:
    return distribution.pdf(x)


def densities(fit: StressStrengthFit, *, ax: "Axes | None" = None) -> "Axes":
    """The fitted densities of strength and of stress, with their overlap shaded and R in the title.

    The overlap shows where failures arise; its area is not 1 - R. A long tail gets a logarithmic axis.

    >>> fit = rec.StressStrength(
    ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]), family=rec.Exponential()
    ... ).fit()
    >>> rec.plot.densities(fit).get_title()
    'R = P(strength > stress) = 0.7500'
    """
    plots.require(fit, StressStrengthFit, "densities", "the fit of a StressStrength model")
    messages.require_failures(fit._solution, "A plot of the densities")
    fitted = fit.strength, fit.stress
    quantiles = np.array([_quantiles(distribution, _PROBABILITIES) for distribution in fitted])
    quantiles = np.clip(quantiles, -1e300, 1e300)
    low, high = quantiles.min(), quantiles.max()
    is_skewed = low > 0 and any(plots.needs_log(own[0], np.median(own), own[-1]) for own in quantiles)
    log = is_skewed or plots.needs_log(low, np.median(quantiles, axis=1).min(), high, squeeze=40)
    # The quantiles resolve a narrow peak that an even grid over both distributions would step across.
    x = np.sort(np.append(quantiles, plots.spaced(low, high, 400, log)))
    ax = plots.axes(ax)
    heights = [plots.density_on_axis(ax, x, _density(distribution, x), log) for distribution in fitted]
    for role, height, style in zip(ROLES, heights, ("-", "--"), strict=True):
        ax.plot(x, height, style, label=role)
    ax.fill_between(x, np.minimum(*heights), color="0.5", alpha=0.3, linewidth=0, label="overlap")
    ax.set_ylim(bottom=0, auto=None)
    ax.set(xlabel="value", title=f"R = P(strength > stress) = {number(fit.reliability.estimate)}")
    ax.legend()
    return ax


def survival(
    result: LifetimeFit | LifetimePosterior, times: Any = None, *, level: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """The survival curve, in a band of pointwise intervals: a fit's default ones, or a posterior's equal-tailed ones.

    A posterior's curve is its median. The fit of a sample also shows the Kaplan-Meier estimate. By default
    `times` cover 99% of the distribution, but stop at a censored unit that outlasted every failure.

    >>> fit = rec.Lifetime(rec.UpperRecords([184, 241, 273, 1842]), rec.Exponential()).fit()
    >>> rec.plot.survival(fit).get_legend_handles_labels()[1]
    ['estimate', '95% pointwise band (exact)']
    """
    plots.require(result, LifetimeFit | LifetimePosterior, "survival", "the fit or the posterior of a Lifetime model")
    if times is None:
        times, log = _default_times(result)
    else:
        times, log = np.unique(options.finite(times, "times")), False
        if len(times) < 2:
            raise DataError("A curve needs at least two times. Pass an array, such as np.linspace(1, 100).")
    curve: Any = result.survival(times)
    band = curve.interval(level=level)
    centre, label = (curve.estimate, "estimate") if isinstance(result, LifetimeFit) else (curve.median, "median")
    methods = ", ".join(np.unique(band.method)).replace("_", "-")
    ax = plots.axes(ax)
    (line,) = ax.plot(times, centre, label=label)
    shading = ax.fill_between(times, band.low, band.high, color=line.get_color(), alpha=0.2, linewidth=0)
    shading.set_label(f"{plots.percent(level)} pointwise band ({methods})")
    if isinstance(result, LifetimeFit):
        _kaplan_meier(ax, result, times)
    ax.set(xlabel="t", ylabel="P(X > t)", title="Survival", xlim=(times[0], times[-1]))
    plots.scale_x(ax, times, log)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend()
    return ax


def _default_times(result: LifetimeFit | LifetimePosterior) -> tuple[np.ndarray, bool]:
    if isinstance(result, LifetimeFit):
        low, middle, high = _quantiles(result.distribution, _PROBABILITIES)[[0, len(_PROBABILITIES) // 2, -1]]
    else:
        low, middle, high = result.quantile([_PROBABILITIES[0], 0.5, _PROBABILITIES[-1]]).median
    samples = [data for data in result._model.data[0] if isinstance(data, Sample)]
    if samples:
        values = np.concatenate([data.values[data.units > 0] for data in samples])
        failures = np.concatenate([data.values[data.weights().density > 0] for data in samples])
        first, last = np.quantile(values, _PROBABILITIES[[0, -1]], method="nearest")
        if values.max() > failures.max(initial=-np.inf):
            low, high = min(low, values.min() - abs(values.min()) / 2), values.max()
        else:
            low, high = min(low, first), max(high, last)
    high = min(high, 1e300)
    log = plots.needs_log(low, middle, high)
    return plots.spaced(low, high, 48, log), log


def _kaplan_meier(ax: "Axes", fit: LifetimeFit, times: np.ndarray) -> None:
    data, *others = fit._solution.model.data[0]
    if others or not isinstance(data, Sample):
        return
    failures = np.sort(data.values[data.weights().density > 0])
    if not len(failures):
        return
    shown = plots.thinned(len(failures))
    surviving = 1 - empirical_steps(data, fit.distribution).empirical[shown]
    edges = [min(times[0], failures[0]), *failures[shown], data.values.max()]
    ax.step(edges, [1, *surviving, surviving[-1]], where="post", color="0.25", linewidth=1, label="Kaplan-Meier")
