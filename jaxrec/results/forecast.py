"""A forecast of the failures to come among a fit's running units."""

import numpy as np

from jaxrec.errors import DataError
from jaxrec.frequentist import forecast
from jaxrec.likelihood.future_failures import FutureFailures, has_running_units
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.preparation import in_canonical_order, padded
from jaxrec.likelihood.regression import with_terms
from jaxrec.numerics.arrays import Array, is_concrete
from jaxrec.report.numbers import number
from jaxrec.results import options
from jaxrec.results.estimate import OfFit
from jaxrec.results.intervals import Interval


class Forecast(OfFit):
    """How many of the running units will fail in a further period. Its `estimate` is the expected number.

    >>> data = rec.Sample([120, 340, 610, 800], censored=[0, 0, 0, 1], counts=[1, 1, 1, 200])
    >>> forecast = rec.Lifetime(data, rec.Exponential()).fit().forecast(800)
    >>> forecast, forecast.interval()
    (<Forecast: 2.958 of 200 running units>, Interval(low=0, high=10, level=0.95, method='predictive'))
    """

    _quantity: FutureFailures

    def interval(self, method: str = "auto", level: float = 0.95, side: str = "two-sided") -> Interval:
        """A prediction interval for the number that will fail. It allows for chance, and for the parameters' errors.

        The number is a sum of binomials. Its distribution is averaged over the confidence distribution of its mean.

        Args:
            method: The method of that confidence distribution, as in a quantity's `interval`.
            level: The confidence, such as 0.95.
            side: "two-sided", "lower" for a lower bound, or "upper" for an upper one.
        """
        plan, confidence = self._plan(method, self._lacks_failures), options.as_level(level)
        limits, _ = self._carry_out(forecast.limits, plan, options.tail_probabilities(confidence, side))
        self._require(limits, *self._failure(plan.last_method, "interval"))
        return self._interval(limits, confidence, side, "predictive")

    def __repr__(self) -> str:
        units = np.ravel(self._quantity.units)[0]
        return (
            f"<Forecast: {number(self.estimate)} of {f'{units:,.0f}' if is_concrete(units) else 'the'} running units>"
        )


def future_failures(model: Model, periods: Array, removed: tuple[str, ...]) -> FutureFailures:
    """The quantity for a model of the data as they were given, in which units of age 0 count too."""
    if is_concrete(periods) and np.any(periods <= 0):
        raise DataError(f"The period of a forecast must be over 0; got {periods}.", "Give the further time to run.")
    if any(data.values.ndim > 1 for data in model.data_sets):
        raise DataError("A forecast is for one fit.", "Ask for it inside the function that you batch.")
    if unfailed := next((one.unfailed for one in model.codings if one.unfailed), None):
        cause = f"Nothing failed at {unfailed[0]}, so the fit has no forecast for those units."
        raise DataError(cause, "Fit them alone with the shape known, and add the two forecasts.")
    found = FutureFailures.of(padded(in_canonical_order(with_terms(model))).data[0], periods, removed)
    if not any(map(has_running_units, model.data[0])) or (is_concrete(found.units) and not np.all(found.units)):
        cause = "A forecast is for units that are still running, and these data have none."
        raise DataError(cause, "List them in the sample as censored, each at its present age.")
    return found
