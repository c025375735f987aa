"""The methods that fits and posteriors share: their quantities, and a report."""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

import equinox as eqx
import numpy as np

from jaxrec.covariates.table import Covariates
from jaxrec.data.records import Records
from jaxrec.data.scheme import Scheme
from jaxrec.errors import DataError, shown, warn
from jaxrec.families.competing import cause_name, without
from jaxrec.families.exponent import Exponent
from jaxrec.families.traits import Traits
from jaxrec.likelihood import comparisons, curve, quantities
from jaxrec.likelihood.at_end import AtEnd
from jaxrec.likelihood.causes import Incidence, Without
from jaxrec.likelihood.conditions import AccelerationFactor, AtConditions
from jaxrec.likelihood.future_record import FutureRecord
from jaxrec.likelihood.mean import Mean, RemainingLife
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Quantity
from jaxrec.likelihood.strength_factor import StrengthFactor
from jaxrec.likelihood.unknowns import respelled
from jaxrec.numerics.arrays import Array, as_array, as_count, is_concrete, namespace
from jaxrec.numerics.staleness import Readings
from jaxrec.report.page import Report
from jaxrec.results import asked, conditions, options
from jaxrec.results.estimand import Call
from jaxrec.results.intervals import Prediction
from jaxrec.results.parts import Parts
from jaxrec.results.status import Status

_LINKS = {"identity": quantities.IDENTITY, "log": quantities.LOG, "logit": quantities.LOGIT}


Result = TypeVar("Result")


class Analysis(eqx.Module, Generic[Result]):
    """The base class of fits and posteriors."""

    _model: Model
    _conditions: Covariates | None = eqx.field(default=None, kw_only=True)
    """The values of the covariates that were stated with `at`."""
    _index: tuple[Any, ...] | None = eqx.field(static=True, default=None, kw_only=True)
    """Their pandas index, if they had one."""
    _observed: tuple[tuple[Scheme, ...], ...] | None = eqx.field(default=None, kw_only=True)
    """In a plain call, the data as they were given: in their own order, and with all their columns."""
    _readings: Readings = eqx.field(static=True, default=Readings(), kw_only=True)
    """What the user's formulas computed when the model was fitted."""
    _removed: tuple[str, ...] = eqx.field(static=True, default=(), kw_only=True)
    """The causes that were named with `without`."""

    @abstractmethod
    def _result(self, quantity: Quantity, shape: tuple[int, ...], label: str, call: Call) -> Result: ...

    @property
    @abstractmethod
    def _source(self) -> Any: ...

    def __jaxrec_parts__(self) -> Parts:
        own = self._conditions, self._observed, self._readings, self._bind, self._removed
        return Parts(self._model, self._source, *own)

    @property
    def _asked_of(self) -> Model:
        """The model whose distributions the quantities are of, which lacks any causes that were removed."""
        model = self._model
        return Model(tuple(without(one, self._removed) for one in model.families), model.data, model.shared)

    def _cause(self, name: Any) -> str:
        if not (names := [one for family in self._model.families for one in Traits(family).causes]):
            raise DataError("This model has no named causes.", "Fit rec.Competing to a Sample with causes.")
        return options.choice(cause_name(name), dict.fromkeys(names), "cause")

    def without(self, *causes: Any) -> Self:
        """The same fit or posterior were some competing causes removed, with all of its quantities and distributions.

        It assumes that the causes are independent, which the data cannot show.

        Args:
            causes: Their names.

        >>> data = rec.Sample([1, 2, 3, 6], causes=["wear", "leak", "wear", "wear"])
        >>> fit = rec.Lifetime(data, rec.Competing({"wear": rec.Exponential(), "leak": rec.Exponential()})).fit()
        >>> fit.without("leak").distribution
        Exponential(rate=0.25)
        """
        listed = [one for own in causes for one in (own if isinstance(own, list | tuple | set) else [own])]
        removed = tuple(sorted({*self._removed, *map(self._cause, listed)}))
        if any(Traits(one).causes and set(Traits(one).causes) <= set(removed) for one in self._model.families):
            raise DataError("With every cause removed, no unit would ever fail.", "Leave at least one.")
        return dataclasses.replace(self, _removed=removed)

    def only(self, cause: Any) -> Self:
        """The same fit or posterior for one cause by itself, as if all the others were removed.

        Args:
            cause: Its name.
        """
        name = self._cause(cause)
        own = (Traits(one).causes for one in self._model.families)
        return self.without(*(other for names in own if name in names for other in names if other != name))

    def _bind(self, quantity: Quantity, shape: tuple[int, ...], label: str, name: str = "", at: Any = None) -> Result:
        """A quantity of this fit or posterior, at the stated conditions if it depends on them.

        `name` and `at` are the method that gives it and its one argument, by which a report can word it.
        """
        stated = None
        if quantity.needs_conditions(self._model):
            wider = conditions.common_shape(shape, stated := self._stated(label))
            quantity, shape = AtConditions(conditions.spread(quantity, shape, wider), _terms(stated, wider)), wider
        if self._removed and not isinstance(quantity, quantities.Parameter | quantities.OneOf):
            quantity = Without(quantity, self._removed)
        asked.note_question(quantity, self._model)
        return self._result(quantity, shape, label, Call(name, at, stated, self._removed))

    def _stated(self, label: str) -> Covariates:
        if self._conditions is None and (columns := self._model.columns):
            cause = f"In this model {label} depends on {' and '.join(columns)}."
            raise DataError(cause, conditions.stating(columns))
        return self._conditions or Covariates({})

    def at(self, table: Any = None, /, **values: Any) -> Self:
        """The same fit or posterior at stated values of the covariates, with all of its quantities and distributions.

        Give each column that the formulas use. Arrays of conditions give arrays.

        Args:
            table: The conditions, as a dict or a DataFrame. It may have columns that the model does not use.
            values: The conditions by name, such as `celsius=25`.

        >>> data = rec.Sample([410, 650, 95, 160, 22, 31], covariates={"volts": [10, 10, 20, 20, 40, 40]})
        >>> fit = rec.Lifetime(data, rec.Exponential(scale=rec.Formula("log(volts)"))).fit()
        >>> print(fit.at(volts=[5, 10]).mean_life.estimate.round())
        [2430.  543.]
        """
        stated = conditions.read_conditions(self._model, table, values)
        return dataclasses.replace(self, _conditions=stated, _index=conditions.index_of(table, values))

    @property
    @abstractmethod
    def status(self) -> Status: ...

    @abstractmethod
    def report(self, level: float = 0.95) -> Report: ...

    @property
    def data_sets(self) -> tuple[tuple[Scheme, ...], ...]:
        """For each population, the data sets that were used."""
        return self._model.data

    def summary(self, level: float = 0.95) -> str:
        """The text of `report`, which is what `print` shows.

        Args:
            level: The confidence, such as 0.95.
        """
        return self.report(level).text()

    def __repr__(self) -> str:
        is_plain = is_concrete(self) and np.ndim(self.status.code) == 0
        return self.summary() if is_plain else f"<{type(self).__name__}, inside jit or in a batch>"

    def _repr_html_(self) -> str | None:
        return None if np.ndim(self.status.code) else self.report().html()

    def parameter(self, name: str, power: float = 1) -> Result:
        """One parameter, as a quantity with an estimate and intervals.

        Args:
            name: A parameter, such as "shape" or "strength.rate", or a coefficient such as "mu.log(volts)".
            power: The power to which it is raised.

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
        >>> print(f"{fit.parameter('rate', power=-1).estimate:.1f}")
        2.0
        """
        exponent = options.finite(power, "power")
        if is_concrete(exponent) and np.any(exponent == 0):
            raise DataError("A parameter to the power 0 is 1, whatever the data.", "Use another power.")
        names, name = self._model.parameter_names, respelled(self._model.families, name)
        quantity = quantities.Parameter.of(self._model, names[options.choice(name, names, "parameter")], exponent)
        return self._bind(
            quantity, exponent.shape, name if isinstance(power, int) and power == 1 else f"a power of {name}"
        )

    def quantity(self, function: Callable[..., Array], *, link: str = "identity") -> Result:
        """A quantity of your own, with an estimate and intervals.

        Args:
            function: A differentiable `jax.numpy` function that returns one number. It receives the distributions of
                the strength and the stress, or the one distribution of a `Lifetime`. For paired data it also receives
                the `Copula`, if it has an argument named `copula`.
            link: "log" for a positive quantity, or "logit" for a probability. Intervals then stay inside that range.

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
        >>> print(f"{fit.quantity(lambda life: life.hazard(3.0), link='log').estimate:.1f}")
        0.5
        """
        if not callable(function):
            raise DataError(f"quantity needs a function of the distributions; got {function!r}.")
        scale = _LINKS[options.choice(link, _LINKS, "link")]
        return self._bind(quantities.Custom.of(self._asked_of, function, scale), (), "the quantity")


def _terms(stated: Covariates, shape: tuple[int, ...]) -> dict[str, Array]:
    found: dict[str, Array] = conditions.spread(stated.terms, conditions.shape_of(stated), shape)
    return found


class StressStrengthAnalysis(Analysis[Result]):
    """The quantities that a fit or a posterior of two populations offers."""

    @property
    def reliability(self) -> Result:
        """R = P(strength > stress)."""
        return self._bind(comparisons.Reliability.of(self._model), (), "R", "reliability")

    @property
    def failure_probability(self) -> Result:
        """1 - R, computed directly, so that it keeps its digits when it is tiny."""
        return self._bind(comparisons.Reliability.of(self._model, True), (), "1 - R", "failure_probability")

    @property
    def rate_ratio(self) -> Result:
        """The ratio of the strength's rate to the stress's rate."""
        if not all(isinstance(family, Exponent) for family in self._model.margins):
            raise DataError("rate_ratio needs families that have a rate.", "Compare others with quantity(function).")
        return self._bind(comparisons.RateRatio(), (), "the ratio of rates")

    def strength_factor(self, reliability: Any) -> Result:
        """The factor c by which every strength must be multiplied to reach a wanted R = P(c × strength > stress).

        Its upper bound is the factor that reaches that R with the given confidence.

        Args:
            reliability: The wanted R, such as 0.9999; or an array of them.

        >>> fit = rec.StressStrength(strength=rec.Sample([2, 4, 6]), stress=1.0, family=rec.Exponential()).fit()
        >>> print(f"{fit.strength_factor(0.9).estimate:.3f}")
        2.373
        """
        wanted = options.probability(reliability, "The wanted reliability")
        return self._bind(
            StrengthFactor(_log_odds(wanted)), wanted.shape, "the strength factor", "strength_factor", wanted
        )

    def multicomponent(self, s: int, k: int) -> Result:
        """The probability that at least s of k independent components survive one common stress.

        That is E P(Binomial(k, S(Y)) >= s), with S the strength's survival and Y the stress. With a copula, S is
        the survival given Y.

        Args:
            s: How many components must survive.
            k: How many components the system has.

        >>> fit = rec.StressStrength(
        ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]), family=rec.Exponential()
        ... ).fit()
        >>> print(f"{fit.multicomponent(1, 2).estimate:.2f}")
        0.90
        """
        quantity = comparisons.System(*options.system(s, k), self._model.has_common_baseline)
        return self._bind(quantity, (), f"the {s}-out-of-{k} reliability")


def _log_odds(probabilities: Array) -> Array:
    arrays = namespace(probabilities)
    return arrays.log(probabilities) - arrays.log1p(-probabilities)


class LifetimeAnalysis(Analysis[Result]):
    """The quantities that a fit or a posterior of one population offers. Each argument may be an array."""

    def _paired(self, values: Any, name: str) -> Array:
        """An argument whose entries go with those of the conditions."""
        conditions.require_index(self._index, **{name: values})
        return options.finite(values, name)

    def survival(self, t: Any, *, given: Any = None) -> Result:
        """The probability of outlasting an age, R(t) = P(X > t), which is also called the reliability at t.

        Args:
            t: The age, or an array of them.
            given: An age that the unit has already reached. The result is then S(t) / S(given).

        >>> fit = rec.Lifetime(rec.Sample([2, 4, 6]), rec.Exponential()).fit()
        >>> print(f"{fit.survival(14, given=10).estimate:.4f}")
        0.3679
        """
        times = self._paired(t, "t")
        if given is None:
            return self._bind(curve.Survival(times), times.shape, "the survival", "survival", times)
        conditions.require_index(self._index, t=t, given=given)
        times, reached = options.broadcast(t=times, given=options.finite(given, "given"))
        if is_concrete(times, reached) and np.any(times < reached):
            cause = "t is less than given, so the survival there is 1."
            warn(cause, "Give t as the whole age, and not as the time still to run.")
        return self._bind(curve.ConditionalSurvival(times, reached), times.shape, "the conditional survival")

    def hazard(self, t: Any) -> Result:
        """f(t) / S(t): the rate of failure among the units that have reached the age t.

        At age 0 it is the limit, which for a Weibull is infinite if the shape is under 1, and 0 if it is over.

        Args:
            t: An age, or an array of them.

        >>> print(f"{rec.Lifetime(rec.Sample([2, 4, 6]), rec.Exponential()).fit().hazard(1.0).estimate:.2f}")
        0.25
        """
        times = self._paired(t, "t")
        return self._bind(
            AtEnd.of(self._asked_of, curve.Hazard(times), times), times.shape, "the hazard", "hazard", times
        )

    @property
    def mean_life(self) -> Result:
        """The mean, E X, which for a life is the mean time to failure (MTTF).

        It is infinite where the tail is too heavy for a mean.

        >>> print(f"{rec.Lifetime(rec.Sample([2, 4, 6]), rec.Exponential()).fit().mean_life.estimate:.2f}")
        4.00
        """
        return self._bind(Mean.of(self._asked_of), (), "the mean", "mean_life")

    def remaining_life(self, age: Any) -> Result:
        """E(X - age | X > age): the mean life that is left to a unit which has reached this age.

        Args:
            age: An age, or an array of them.

        >>> print(f"{rec.Lifetime(rec.Sample([2, 4, 6]), rec.Rayleigh()).fit().remaining_life(3).estimate:.2f}")
        2.02
        """
        ages = self._paired(age, "age")
        return self._bind(
            RemainingLife.at(self._asked_of, ages), ages.shape, "the remaining life", "remaining_life", ages
        )

    def return_level(self, period: Any) -> Result:
        """The level that a period's maximum exceeds with probability 1 / period: the quantile at 1 - 1 / period.

        Args:
            period: The return period, such as 100 for the 100-year level of yearly maxima; or an array of them.

        >>> print(f"{rec.Lifetime(rec.Sample([2, 4, 6]), rec.Exponential()).fit().return_level(100).estimate:.2f}")
        18.42
        """
        periods = self._paired(period, "period")
        if is_concrete(periods) and np.any(periods <= 1):
            raise DataError(f"A return period must be over 1, such as 100 for the 100-year level; got {periods}.")
        log_odds = namespace(periods).log(periods - 1)
        return self._bind(
            curve.Quantile.of(self._asked_of, log_odds), periods.shape, "the return level", "return_level", periods
        )

    def density(self, x: Any) -> Result:
        """The density f(x).

        Args:
            x: A value, or an array of them.
        """
        points = self._paired(x, "x")
        return self._bind(
            AtEnd.of(self._asked_of, curve.Density(points), points), points.shape, "the density", "density", points
        )

    def quantile(self, p: Any) -> Result:
        """The value below which a share of the population lies. `quantile(0.1)` is the B10 life.

        Its lower 95% bound is the B-basis value, which is a one-sided tolerance limit.

        Args:
            p: The share, or an array of them.
        """
        conditions.require_index(self._index, p=p)
        shares = options.probability(p, "p")
        quantity = curve.Quantile.of(self._asked_of, _log_odds(shares))
        return self._bind(quantity, shares.shape, "the quantile", "quantile", shares)

    def incidence(self, cause: Any, age: Any = None) -> Result:
        """The chance of failing from one competing cause by an age, which is ∫ h_cause S up to that age.

        Args:
            cause: Its name.
            age: An age, or an array of them. With none, the result is the cause's share of all failures in the end.

        >>> data = rec.Sample([1, 2, 3, 6], causes=["wear", "leak", "wear", "wear"])
        >>> fit = rec.Lifetime(data, rec.Competing({"wear": rec.Exponential(), "leak": rec.Exponential()})).fit()
        >>> print(f"{fit.incidence('wear').estimate:.2f}")
        0.75
        """
        name, left = self._cause(cause), Traits(self._asked_of.families[0]).causes
        if name not in left or len(left) < 2:
            raise DataError(f"The cause {shown(name)} has none to compete with, or was removed.", "Use survival(t).")
        ages = as_array(np.float64(np.inf)) if age is None else self._paired(age, "age")
        by = f" by {ages:.12g}" if age is not None and is_concrete(ages) and not ages.ndim else ""
        label = f"the chance of failing from {shown(name)}{by}"
        return self._bind(Incidence(ages, name), ages.shape, label, at=ages if ages.ndim else None)

    def acceleration_factor(self, table: Any = None, /, *, quantile: Any = 0.5, **values: Any) -> Result:
        """The life at the conditions of `at`, divided by the life at these other conditions.

        Args:
            table: The other conditions, as a dict or a DataFrame.
            quantile: Which life to compare. That matters only if the distribution's shape varies too.
            values: The other conditions by name, such as `celsius=125`.

        >>> data = rec.Sample([410, 650, 95, 160, 22, 31], covariates={"volts": [10, 10, 20, 20, 40, 40]})
        >>> fit = rec.Lifetime(data, rec.Exponential(scale=rec.Formula("log(volts)"))).fit()
        >>> print(f"{fit.at(volts=5).acceleration_factor(volts=40).estimate:.0f}")
        89
        """
        if not self._model.columns:
            raise DataError("An acceleration factor compares two conditions.", "Give a parameter a Formula.")
        label, log_odds = "the acceleration factor", _log_odds(options.probability(quantile, "quantile"))
        use, test = self._stated(label), conditions.read_conditions(self._model, table, values)
        conditions.require_index(self._index, quantile=quantile, **conditions.columns_in(table, values))
        shape = conditions.common_shape(log_odds.shape, use, test)
        ratio = AccelerationFactor(
            conditions.spread(log_odds, log_odds.shape, shape), _terms(use, shape), _terms(test, shape)
        )
        return self._bind(ratio, shape, label)

    def _future_record(self, steps: int, data_set: int | None) -> FutureRecord:
        if self._model.has_covariates:
            cause = "The next record is predicted only for an unchanging distribution, and this model has a formula."
            raise DataError(cause, "For the chance of passing the record in one trial, use at(time=...).survival(x).")
        (data_sets,) = self._model.data
        series = [index for index, data in enumerate(data_sets) if isinstance(data, Records)]
        if not series:
            raise DataError("Only records have a next record.", "For a sample, use quantile(p) or survival(t).")
        if data_set is None and len(series) == 1:
            data_set = series[0]
        if data_set is None or not isinstance(records := data_sets[data_set] if data_set in series else None, Records):
            raise DataError(f"Say whose record to predict: data_set must be one of {series}; got {data_set}.")
        return FutureRecord(
            records.values[-1], as_array(np.float64(as_count(steps, "steps"))), records.k, records.upper, data_set
        )

    def _predicted(self, future: FutureRecord, limits: Array, level: Array, side: str, method: str) -> Prediction:
        """The prediction of a future record, from its quantiles at the `options.predicted_probabilities`.

        A one-sided interval runs to the last record on one side, and without end on the other.
        """
        options.require_answer(
            limits, "The prediction could not be computed.", "Give a parameter its value, and try again."
        )
        floor, ceiling = (future.last, np.inf) if future.upper else (-np.inf, future.last)
        low, high = floor if side == "upper" else limits[1], ceiling if side == "lower" else limits[-1]
        return Prediction(limits[0], low, high, level, method)
