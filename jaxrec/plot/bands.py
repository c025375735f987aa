"""A fitted population's quantiles, with their pointwise intervals."""

from typing import Any, NamedTuple

import numpy as np

from jaxrec.errors import DataError, FitError, warn
from jaxrec.families.traits import Traits
from jaxrec.likelihood.curve import Quantile
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.plot.canvas import percent
from jaxrec.report.answers import conditions_in_words
from jaxrec.report.numbers import number, outward
from jaxrec.results.analysis import Analysis
from jaxrec.results.findings import reported_parameters
from jaxrec.results.fit import Fit
from jaxrec.results.parts import bound_to, conditions_of, model_of
from jaxrec.results.relations import listed

POINTS = 24
ROOM = 4
"""How many times the span of the data an axis grows to hold a limit that was asked for."""
MARK: dict[str, Any] = {
    "color": "0.15",
    "linewidth": 1.2,
    "marker": "D",
    "markersize": 4.5,
    "markevery": [1],
    "zorder": 4,
}
"""The style of a line from a lower limit, through the estimate, to an upper limit."""
values_at = compiled_lightly(lambda law, log_odds: Traits(law).at_log_odds(log_odds))


class Band(NamedTuple):
    """A confidence band: the limits of the quantile at each of some log odds."""

    low: np.ndarray
    high: np.ndarray


def quantile_band(fit: Fit, population: int, log_odds: np.ndarray, level: float) -> Band | None:
    """The default intervals of the quantiles at these log odds; None, with a warning, if they cannot be made."""
    quantile = bound_to(fit, Quantile.of(model_of(fit), as_array(log_odds), population), log_odds.shape, "the quantile")
    try:
        interval = quantile.interval(level=level)
    except (DataError, FitError) as error:
        warn(f"The plot has no confidence band. {error.problem.cause}", *error.problem.remedies)
        return None
    return Band(np.asarray(interval.low), np.asarray(interval.high))


def band_label(level: float) -> str:
    return f"{percent(level)} pointwise band"


def beyond_axis(band: Band | None, index: int, low: float, high: float) -> str:
    """The limits at a mark, for its label, if the axis does not hold them both."""
    if band is None or (low <= band.low[index] and band.high[index] <= high):
        return ""
    return " ({} to {})".format(*outward(band.low[index], band.high[index]))


def fit_label(fit: Fit) -> str:
    """The legend's label for a fit. For one population it has the estimates, with a scale rather than its rate."""
    if len(model_of(fit).margins) == 1 and model_of(fit).competing:
        return "the whole unit"
    if model_of(fit).has_covariates:
        return f"fit{at_words(fit)}"
    targets = {name: one.target for name, one in reported_parameters(model_of(fit)).items()}
    if len(targets) > len(model_of(fit).unknowns):
        targets = {name: one for name, one in targets.items() if not one.is_rate}
    if len(model_of(fit).populations) > 1 or not 0 < len(targets) <= 3:
        return "fit"
    shown = [f"{name.rpartition('.')[2]} {number(one.value_in(fit.distributions))}" for name, one in targets.items()]
    # Three on one line would make the legend as wide as the plot.
    return "fit: " + ",\n".join([", ".join(shown[:2]), *shown[2:]])


def at_words(result: Analysis[Any]) -> str:
    """The stated conditions as the end of a phrase, such as " at celsius = 25"; empty if there are none."""
    return "".join(f" at {conditions_in_words(one)}" for one in listed(conditions_of(result)) if one)


def grid_with(marks: np.ndarray, low: float, high: float) -> np.ndarray:
    """A rising grid of log odds that includes the marks. Its size is fixed, so that another plot compiles nothing."""
    return np.sort(np.append(marks, np.linspace(low, high, max(POINTS - len(marks), POINTS // 2))))


def clipped(limits: Array | np.ndarray, low: float, high: float, log: bool) -> np.ndarray:
    """Confidence limits clipped to well beyond the axis, since an infinite one cannot be drawn."""
    if log:
        return np.clip(limits, low * (low / high) ** 3, high * (high / low) ** 3)
    return np.clip(limits, low - 3 * (high - low), high + 3 * (high - low))
