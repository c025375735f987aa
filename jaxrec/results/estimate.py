"""A quantity of a fit: its estimate, intervals, tests, coverage and bootstrap."""

import functools
import html
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np

from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import Units
from jaxrec.errors import Action, DataError, FitError, Problem, warn
from jaxrec.frequentist import (
    algorithms,
    applicability,
    bootstrap,
    choice,
    coverage,
    methods,
    replication,
    sums,
    threshold,
    unbiased,
    wald,
)
from jaxrec.frequentist.plan import Plan
from jaxrec.frequentist.replication import Replicator
from jaxrec.frequentist.sides import Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.preparation import in_canonical_order
from jaxrec.likelihood.quantities import Parameter, Quantity
from jaxrec.likelihood.redrawing import for_simulation
from jaxrec.likelihood.regularity import may_lack_failures
from jaxrec.numerics.arrays import Array, Key, as_array, as_count, has_nan, is_concrete, is_number, namespace
from jaxrec.numerics.passes import carried, each_in_passes
from jaxrec.numerics.unstable import is_untraced
from jaxrec.report.numbers import number, outward
from jaxrec.report.tables import DataFrame, Table
from jaxrec.results import cautions, options
from jaxrec.results.estimand import Estimand
from jaxrec.results.intervals import Coverage, HypothesisTest, Interval

MOST_REPLICATIONS, MOST_UNITS = 10**6, 10**5
"""The most replications and units that a check of coverage takes. It simulates the units anew in every replication."""
_ARGUMENTS = {
    "quantile": "p", "return_level": "period", "forecast": "period", "remaining_life": "age", "density": "x",
    "strength_factor": "R",
}  # fmt: skip
_MOST_SHOWN = 50
_EXTREME = 1e-3
"""How near to 0 or 1 a probability must be for its interval to be able to reach a tail that has no digits."""


def _value(solution: Solution, quantity: Quantity) -> Array:
    return solution.estimate(quantity)


def _p_values(solution: Solution, quantity: Quantity, plan: Plan, nulls: Array) -> Any:
    found = carried(jax.vmap, lambda null: methods.p_values(solution, quantity, plan, null))(nulls.ravel())
    return jax.tree.map(lambda leaf: leaf.reshape(nulls.shape), found)


class OfFit(Estimand):
    """What a fit's quantities and its forecasts share."""

    _source: Solution
    _design: Model

    @property
    def estimate(self) -> Array:
        """The estimate, which is the quantity's value at the fitted distributions."""
        found = self._run(_value, light=True)
        self._require_digits(found, self.label)
        return self._require(found, f"At the fitted distributions, {self.label} is NaN.", self._quantity.if_undefined)

    @abstractmethod
    def interval(self, method: str = "auto", level: float = 0.95, side: str = "two-sided") -> Interval: ...

    def to_frame(self, method: str = "auto", level: float = 0.95, side: str = "two-sided") -> DataFrame:
        """A table with a row for each element: its argument and conditions, `estimate`, `low`, `high` and `method`.

        Args:
            method: The method of the interval, as in `interval`.
            level: The confidence, such as 0.95.
            side: "two-sided", "lower" for a lower bound, or "upper" for an upper one.

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
        >>> fit.survival([1, 2]).to_frame().round(3)
             t  estimate   low   high method
        0  1.0     0.607  0.30  0.902  exact
        1  2.0     0.368  0.09  0.814  exact
        """
        import pandas as pd

        found = self.interval(method, level, side)
        columns = self._arguments() | {"estimate": self.estimate, "low": found.low, "high": found.high}
        shape = np.shape(found.low)
        return pd.DataFrame(
            {name: np.broadcast_to(one, shape).ravel() for name, one in (columns | {"method": found.method}).items()}
        )

    def _arguments(self) -> dict[str, Any]:
        """The conditions and the argument that the quantity was asked for at, by name."""
        call, found = self._call, dict[str, Any]()
        for name, column in call.conditions.columns.items() if call.conditions else ():
            labels = call.conditions.labels_of(name)  # type: ignore[union-attr]
            found[name] = np.array(labels, object)[np.asarray(column, int)] if labels else column
        return found if call.at is None else found | {_ARGUMENTS.get(call.name, "t"): call.at}

    def _repr_html_(self) -> str | None:
        if np.ndim(self._outcome) or not is_concrete(self) or np.prod(self.shape) > _MOST_SHOWN:
            return None
        try:
            table = self.to_frame()
        except (DataError, FitError):
            return None
        limits = [outward(*pair) for pair in zip(table.pop("low"), table.pop("high"), strict=True)]
        table.insert(table.shape[1] - 1, "95% interval", [f"({low}, {high})" for low, high in limits])
        rows = table.assign(estimate=table["estimate"].map(number)).values.tolist()
        return f"<div><p>{html.escape(self.label)}</p>{Table(list(table), rows, 0).html()}</div>"

    @property
    def _lacks_failures(self) -> bool | None:
        """Whether a population had no failures; None if that is traced, or differs within a batch."""
        model = self._source.model
        if not may_lack_failures(model):
            return False
        lacking = self._source.lacks_failures
        return bool(lacking) if is_concrete(lacking) and np.ndim(lacking) == 0 else None

    def _plan(self, method: str, lacks_failures: bool | None) -> Plan:
        if is_number(method):
            raise DataError(f"The first argument is the method; got {method}.", f"Write level={method}.")
        if str(method).startswith("bootstrap"):
            raise DataError(f"Unknown method {method!r}.", "For the bootstrap, use bootstrap(key=0).interval('t').")
        options.choice(method, ("auto", *applicability.METHODS), "method")
        options.require_likelihood(self._source, "An interval or a test by this method", Action.USE_BOOTSTRAP())
        model = self._source.model
        if not model.unknowns:
            raise DataError("No parameter is estimated.", Action.FREE_ONE())
        if self._quantity.is_infinite(model):
            cause = f"If some units never fail, {self.label} is infinite whatever the data, and so has no interval."
            raise DataError(cause, "Ask for a survival, or for a quantile under the share.")
        given = model, self._quantity, lacks_failures
        if method != "auto" and (reason := applicability.obstacle(method, *given)):
            valid = ", ".join(name for name in applicability.METHODS if not applicability.obstacle(name, *given))
            share = options.to_share(model) if method == "pivotal" and not applicability.gamma_obstacle(model) else ""
            raise DataError(f"The {method} method is not valid here: {reason}.", share, f"Valid methods: {valid}.")
        return choice.plan(method, *given)

    def _carry_out(self, function: Callable[..., Any], plan: Plan, given: Any, light: bool = True) -> tuple[Any, Array]:
        """Run `methods.limits` or `_p_values` by the plan, optimising the program only if that repays the wait."""
        model = self._source.model
        # A search over a user's formulas takes ten seconds more to optimise, and then runs only twice as fast.
        is_heavy = (self._quantity.integrates(model) and not model.has_typed_formulas) or model.endpoints
        return self._run(function, plan, given, light=light and not (is_heavy or model.mixed))

    def _require_digits(self, found: Array, what: str) -> None:
        """Refuse a NaN that comes of a tail which a user's formula has rounded away, and name that tail."""
        if np.ndim(self._outcome) == 0 and self._source.model.has_typed_formulas and has_nan(found):
            estimate, laws = np.max(self._run(_value, light=True)), self._source.distributions
            is_extreme = not _EXTREME < estimate < 1 - _EXTREME
            if is_extreme and (problem := cautions.lost_digits(self._quantity, laws, what, bool(estimate > 0.5))):
                raise FitError(problem)

    def _failure(self, method: str, what: str) -> tuple[Any, ...]:
        if method == "rstar":
            reason = "the likelihood is flat, or has no smooth maximum, at the estimate or at a limit"
            cause = f"The r* {what} for {self.label} is not defined here: {reason}."
            return cause, Action.USE_METHOD("profile"), "a model with fewer unknowns"
        cause = f"The {method} {what} for {self.label} could not be computed from these data."
        return cause, Action.RESAMPLE(), Action.GIVE_VALUE("a parameter")


class Estimate(OfFit):
    """One quantity of a fit, or an array of them. It has a `label`, and the `shape` of that array.

    >>> fit = rec.Lifetime(rec.UpperRecords([184, 241, 273, 1842, 1867, 2978]), rec.Exponential()).fit()
    >>> fit.survival(100).interval(side="lower")
    Interval(low=0.7025, high=1, level=0.95, method='exact')
    """

    @property
    def stderr(self) -> Array:
        """The delta-method standard error, from the full observed information."""
        options.require_likelihood(self._source, "This standard error", Action.IN_PYTHON("use bootstrap(key=0).stderr"))
        if self._quantity.is_threshold(self._source.model):
            cause = f"{self.label} is estimated at the extreme observation, where it has no standard error."
            raise DataError(cause, "Use its interval().")
        if caution := cautions.edge_taken_as_known(self._source, "An interval from this standard error"):
            warn(caution)
        options.require_failures(self._design, "A standard error")
        error = self._run(wald.estimate_and_error, light=True)[1]
        caution = cautions.no_uncertainty_found(
            self._source.model, self._quantity, "An interval from this standard error"
        )
        if caution and is_concrete(error) and np.any(error == 0):
            warn(caution)
        return self._require(error, f"The derivative of {self.label} is not finite at the fit.", "Use bootstrap(key).")

    def umvue(self) -> Array:
        """The minimum-variance unbiased estimate, where only the rates are unknown and they have exact intervals.

        For rate^q it is Γ(n) / Γ(n - q) T^-q, and for exp(-rate U(t)) it is (1 - U(t) / T)^(n - 1).

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 8]), rec.Exponential()).fit()
        >>> print(f"{fit.parameter('rate').umvue():.2f}")
        0.25
        """
        options.require_likelihood(self._source, "The unbiased estimate")
        if reason := unbiased.obstacle(self._source.model, self._quantity):
            raise DataError(f"No minimum-variance unbiased estimator of {self.label} is known here: {reason}.")
        return self._require(
            self._run(unbiased.estimate, light=True),
            f"No unbiased estimator of {self.label} exists from so few records or failures: rate^q needs more than q "
            "of them, and the density at least two.",
            "Use the estimate instead.",
        )

    def interval(self, method: str = "auto", level: float = 0.95, side: str = "two-sided") -> Interval:
        """A confidence interval, or a one-sided confidence bound. It warns where the interval may be too short.

        Args:
            method: "auto" chooses among "exact", "conservative", "pivotal", "rstar", "widened_profile" and
                "restricted_profile", to suit the model. "profile", "wald" and "transformed_wald" are for comparison:
                with few failures or records, they miss the true value too often.
            level: The confidence, such as 0.95.
            side: "two-sided", "lower" for a lower bound, or "upper" for an upper one.

        >>> rec.StressStrength(
        ...     strength=rec.LowerRecords([100, 90, 59]), stress=rec.LowerRecords([141, 98, 83]),
        ...     family=rec.InverseChen(), shared="shape",
        ... ).fit().reliability.interval()
        Interval(low=0.0571, high=0.7455, level=0.95, method='pivotal')
        """
        plan, confidence = self._plan(method, self._lacks_failures), options.as_level(level)
        limits, stand_in = self._carry_out(methods.limits, plan, self._sides(plan, confidence, side))
        self._require_digits(limits, f"The interval for {self.label}")
        self._require(limits, *self._failure(plan.last_method, "interval"))
        if caution := cautions.too_short(self._source, self._quantity, plan.method, limits):
            warn(caution)
        return self._interval(limits, confidence, side, plan.method, stand_in)

    def coverage(
        self,
        key: Key = 0,
        *,
        replications: int = 1000,
        method: str = "auto",
        level: float = 0.95,
        side: str = "two-sided",
    ) -> Coverage:
        """Estimate by simulation how often an interval contains the true value, on your own design.

        The fit is taken as the truth. Each replication simulates the same scheme and sizes from it, refits, and makes
        the interval. So this checks the method on a design, and not whether the family suits the data.

        Args:
            key: An integer seed or a JAX random key.
            replications: How many data sets to simulate.
            method: The method of the interval, as in `interval`.
            level: The confidence, such as 0.95.
            side: "two-sided", "lower" for a lower bound, or "upper" for an upper one.

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit()
        >>> found = fit.survival(1.0).coverage(replications=4000)
        >>> bool(abs(found.coverage - 0.95) < 3 * found.mc_se)
        True
        """
        model = self._source.model
        plan = self._plan(method, None if may_lack_failures(model) else False)
        count, confidence = as_count(replications, "replications"), options.as_level(level)
        if count > MOST_REPLICATIONS:
            raise DataError(f"replications must be at most {MOST_REPLICATIONS:,}; got {count:,}.")
        options.require_failures(self._design, "A check of coverage")
        design = None
        if not np.ndim(self._outcome):
            units = sum(SchemeTraits(data).redrawn_size for data in self._design.data_sets)
            if is_concrete(units) and units > MOST_UNITS:
                limit = f"so it takes at most {MOST_UNITS:,}; these data need {units:,.0f}"
                raise DataError(f"A check of coverage simulates units one by one, {limit}.")
            design = for_simulation(in_canonical_order(self._design))
        given = design, self._sides(plan, confidence, side), plan, count
        found = self._replicated(coverage.verdicts, given, options.seed(key), count)
        below, above, failures = coverage.tally(found)
        return Coverage(below / count, above / count, failures, confidence, count)

    def test(self, null: Any, alternative: str = "two-sided", method: str = "auto") -> HypothesisTest:
        """Test whether the quantity has a given value.

        The test rejects just when the interval by the same method leaves that value out. The statistic of an exact test
        of rates is the chi-square 2 rate T, or the F ratio of two; for the shape in a pivotal test it is the chi-square
        2 W. Otherwise it is a normal score, which is positive when the data point above the null value.

        Args:
            null: The value under the null hypothesis.
            alternative: "two-sided", "greater" or "less".
            method: The method, as in `interval`.

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 8]), rec.Exponential()).fit()
        >>> fit.parameter("rate").test(1.0, alternative="less")
        HypothesisTest(statistic=16, pvalue=0.0138, method='exact')
        """
        plan, nulls = self._plan(method, self._lacks_failures), options.finite(null, "null")
        options.choice(alternative, options.ALTERNATIVES, "alternative")
        if is_concrete(self._quantity, nulls):
            low, high = np.max(self._quantity.ends[0]), np.min(self._quantity.ends[1])
            # A test of independence may be one of the edge of a copula's range.
            target = self._quantity.target if isinstance(self._quantity, Parameter) else None
            is_closed = plan.continues_copula and target in self._source.model.dependences
            if np.any((nulls < low) | (nulls > high) if is_closed else (nulls <= low) | (nulls >= high)):
                raise DataError(f"The null must lie strictly between {low:g} and {high:g}; got {nulls}.")
        (statistic, greater, less), stand_in = self._carry_out(_p_values, plan, nulls, light=nulls.ndim == 0)
        self._require_digits(greater, f"The test of {self.label}")
        self._require(greater, *self._failure(plan.last_method, "test"))
        return HypothesisTest(statistic, options.pvalue(greater, less, alternative), plan.method, _stand_in=stand_in)

    def profile_points(self, level: float = 0.95) -> np.ndarray:
        """Values of one quantity at which to draw its profile, whose signed root is `test(points, method="profile")`.

        They span the profile interval in even steps on the unconstrained scale, and so follow a curve that turns
        sharply at an end of the range. A side with no limit is cut short.

        Args:
            level: The confidence, such as 0.95.
        """
        options.require_failures(self._design, "A plot of the profile")
        interval, quantity = self.interval("profile", level), self._quantity
        ends = np.array(quantity.to_linked(as_array(np.array([interval.low, interval.high]))))
        centre = float(quantity.to_linked(self.estimate))
        nearer = np.abs(ends - centre).min()
        first, last = np.where(
            np.isfinite(ends), ends, centre + np.array([-1, 1]) * (4 * nearer if nearer < np.inf else 5)
        )
        return np.asarray(quantity.natural(as_array(np.linspace(first, last, 34))))

    def bootstrap(self, key: Key, resamples: int = 2000, *, parametric: bool = True) -> "Bootstrap":
        """Simulate the same design from the fit many times, and refit each data set.

        Args:
            key: An integer seed or a JAX random key.
            resamples: How many data sets to simulate and refit.
            parametric: If false, each sample's own units are drawn with replacement instead, each with its censoring
                and entry.

        >>> fit = rec.Lifetime(rec.Sample([3, 5, 6, 9, 14, 20]), rec.Exponential()).fit()
        >>> result = fit.survival(5).bootstrap(0)
        >>> result.failures, bool(result.interval("t").contains(fit.survival(5).estimate))
        (np.int64(0), True)
        """
        count = as_count(resamples, "resamples", 2)
        options.require_failures(self._design, "The bootstrap")
        if not parametric and not all(
            isinstance(data, Units) and not SchemeTraits(data).is_sequence for data in self._design.data_sets
        ):
            cause = "The nonparametric bootstrap is for samples: it would break the design of records, ranks or peaks."
            raise DataError(cause, "Leave out parametric=False.")
        if parametric and self._source.is_likelihood and sums.suffice(self._source.model):
            replicates = self._run(bootstrap.replicate_sums, options.seed(key), count)
        else:
            design = for_simulation(self._design) if parametric and not np.ndim(self._outcome) else None
            refits = self._replicated(bootstrap.refits, (design, bool(parametric)), options.seed(key), count)
            replicates = bootstrap.Replicates(*self._run(bootstrap.with_error, light=True), *refits)
        caution = cautions.no_uncertainty_found(self._source.model, self._quantity, "This interval")
        result = Bootstrap(self._quantity, self.shape, self.label, replicates, self._outcome, caution)
        options.report_failures(result.failures, count)
        if caution := cautions.edge_taken_as_known(self._source, "A bootstrap interval"):
            warn(caution)
        return result

    def _sides(self, plan: Plan, level: Array, side: str) -> Sides:
        sides, is_on_nodes = options.sides(level, side), plan.algorithm is algorithms.THRESHOLD_PIVOT
        if is_on_nodes and is_concrete(level) and not np.all(threshold.resolves(sides.probabilities)):
            cause = f"With an estimated threshold, this method resolves tails only down to {threshold.SMALLEST_TAIL:g}."
            raise DataError(cause, "use a lower level", Action.USE_METHOD("widened_profile"))
        return sides

    def _replicated(self, make: Callable[..., Replicator], given: tuple[Any, ...], key: Key, count: int) -> Any:
        """The results of `count` replications, along the last axis. A plain call repeats only those that ask for it."""
        run = functools.partial(self._run, replication.results, make, given, key, count)
        return each_in_passes(run, count) if is_untraced() and is_concrete(self, given, key) else run()

    def __repr__(self) -> str:
        return f"<Estimate of {self.label}: {number(self.estimate)}>"


def as_one_estimate(quantity: Any, fit: Any) -> Estimate:
    """The result of a user's function of a fit, which must be one quantity of it."""
    found = quantity(fit) if callable(quantity) else quantity
    if not callable(quantity) or not isinstance(found, Estimate) or found.shape:
        cause = f"quantity must give one quantity of the fit, as lambda fit: fit.quantile(0.01) does; got {found!r}."
        raise DataError(cause, "Leave out any .estimate or .interval(), and ask once for each element of an array.")
    return found


def _natural(replicates: bootstrap.Replicates, quantity: Quantity) -> tuple[Array, Array]:
    return quantity.natural(replicates.estimate), quantity.natural(replicates.estimates)


class Bootstrap(Estimand):
    """One set of bootstrap refits. Those with no answer are counted in `failures` and left out.

    With few records these intervals cover far less than they claim: prefer `Estimate.interval`.

    >>> fit = rec.Lifetime(rec.Sample([3, 5, 6, 9, 14, 20]), rec.Exponential()).fit()
    >>> fit.parameter("rate").bootstrap(0, resamples=500).estimates.shape
    (500,)
    """

    _source_per_element: ClassVar[bool] = True
    _source: bootstrap.Replicates
    _caution: Problem | None = eqx.field(static=True)

    @property
    def estimates(self) -> Array:
        """The estimate from each resample, along the last axis; NaN where the refit failed."""
        return self._run(_natural)[1]

    @property
    def failures(self) -> Array:
        """How many refits had no answer."""
        return namespace(self._source).isnan(self._source.estimates).sum(axis=-1)

    @property
    def stderr(self) -> Array:
        """The standard deviation of the resampled estimates."""
        return self._checked(namespace(self).nanstd(self.estimates, axis=-1, ddof=1))

    @property
    def bias(self) -> Array:
        """The mean of the resampled estimates, less the estimate."""
        estimate, estimates = self._run(_natural)
        return self._checked(namespace(self).nanmean(estimates, axis=-1) - estimate)

    def interval(self, method: str = "percentile", level: float = 0.95, side: str = "two-sided") -> Interval:
        """A bootstrap interval, clipped to the quantity's range.

        Args:
            method: "percentile", "basic", "normal", "t" or "plain_t". "normal" is the estimate ± z × stderr. "t" is
                studentised on the quantity's unconstrained scale, and "plain_t" on its own, where for a probability it
                is often nearly (0, 1).
            level: The confidence, such as 0.95.
            side: "two-sided", "lower" for a lower bound, or "upper" for an upper one.
        """
        options.choice(method, bootstrap.METHODS, "bootstrap interval")
        confidence = options.as_level(level)
        limits = self._run(bootstrap.limits, method, options.tail_probabilities(confidence, side))
        if self._caution and is_concrete(limits) and np.any(np.isinf(np.asarray(self._source.estimate))):
            warn(self._caution)
        return self._interval(self._checked(limits), confidence, side, f"bootstrap_{method}")

    def _checked(self, result: Array) -> Array:
        return self._require(result, f"Too few bootstrap refits gave a usable value of {self.label} or of its error.")

    def __repr__(self) -> str:
        found = f"stderr {number(self.stderr)}, bias {number(self.bias)}, {self.failures} failures"
        return f"<Bootstrap of {self.label}: {found}>"
