"""A quantity of a fit: its estimate, intervals, tests and bootstrap."""

from typing import Any, ClassVar

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.frequentist import bootstrap, methods, unbiased, wald
from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Parameter, Quantity
from jaxrec.models import options
from jaxrec.models.quantities import Bound
from jaxrec.models.results import HypothesisTest, Interval, number
from jaxrec.numerics.arrays import Array, Key, as_count, is_concrete, namespace


def _value(solution: Solution, quantity: Quantity) -> Array:
    return quantity.value(solution.distributions)


def _tails(solution: Solution, quantity: Quantity, method: str, fall_back: bool, nulls: Array) -> Any:
    found = jax.vmap(lambda null: methods.tails(solution, quantity, method, fall_back, null))(nulls.ravel())
    return jax.tree.map(lambda leaf: leaf.reshape(nulls.shape), found)


def _replicate(solution: Solution, quantity: Quantity, design: Model | None, key: Key, count: int) -> Any:
    return bootstrap.replicate(solution, quantity, solution.model if design is None else design, key, count)


class Estimate(Bound):
    """One quantity of a fit, or an array of them.

    >>> fit = rec.Lifetime(rec.UpperRecords([184, 241, 273, 1842, 1867, 2978]), rec.Exponential()).fit()
    >>> fit.survival(100).interval(side="lower")
    Interval(low=0.7026, high=1, level=0.95, method='exact')
    """

    _solution: Solution
    _design: Model

    @property
    def _source(self) -> tuple[Any, Array]:
        return self._solution, self._solution.outcome

    @property
    def estimate(self) -> Array:
        """The maximum-likelihood estimate."""
        return self._require(
            self._run(_value, light=True), f"At the fitted distributions, {self._label} is NaN. Check its formula."
        )

    @property
    def stderr(self) -> Array:
        """The delta-method standard error, from the full observed information."""
        self._refuse_threshold()
        error = self._run(wald.estimate_and_error, light=True)[1]
        return self._require(error, f"The derivative of {self._label} is not finite at the fit. Use bootstrap(key).")

    def umvue(self) -> Array:
        """The minimum-variance unbiased estimate, where only the rates are unknown.

        For rate^q it is Γ(n) / Γ(n - q) T^-q, and for exp(-rate U(t)) it is (1 - U(t) / T)^(n - 1).

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 8]), rec.Exponential()).fit()
        >>> print(f"{fit.parameter('rate').umvue():.2f}")
        0.25
        """
        if reason := unbiased.obstacle(self._solution.model, self._quantity):
            raise DataError(f"There is no unbiased estimator of {self._label} here: {reason}.")
        return self._require(
            self._run(unbiased.estimate, light=True),
            f"No unbiased estimator of {self._label} exists from so few records or failures: rate^q needs "
            "more than q of them, and the density at least two. Use the estimate instead.",
        )

    def interval(self, method: str = "auto", level: float = 0.95, side: str = "two-sided") -> Interval:
        """A confidence interval. `side="lower"` gives a lower bound, and `"upper"` an upper one.

        "auto" takes the first valid one of "exact", "pivotal", "rstar" and "profile". "wald", clipped to
        the quantity's range, and "transformed_wald" are for comparison: with few records they cover badly.

        >>> rec.StressStrength(
        ...     strength=rec.LowerRecords([100, 90, 59]), stress=rec.LowerRecords([141, 98, 83]),
        ...     family=rec.InverseChen(),
        ... ).fit().reliability.interval()
        Interval(low=0.0571, high=0.7454, level=0.95, method='pivotal')
        """
        chosen, confidence = self._method(method), options.as_level(level)
        probabilities = options.tail_probabilities(confidence, side)
        limits, fell_back = self._run(methods.limits, chosen, method == "auto", probabilities, light=True)
        self._require(limits, self._failure(chosen, "interval"))
        return self._interval(limits, confidence, side, chosen, fell_back)

    def test(self, null: Any, alternative: str = "two-sided", method: str = "auto") -> HypothesisTest:
        """Test that the quantity equals `null`, against "two-sided", "greater" or "less".

        It rejects just when the interval by the same method leaves the null out. The statistic of an exact
        test is the chi-square 2 rate T, or the F ratio of two rates; for a pivot's own parameter it is the
        chi-square 2 W. Otherwise it is a normal score, positive when the data point above the null.

        >>> fit = rec.Lifetime(rec.UpperRecords([1, 2, 8]), rec.Exponential()).fit()
        >>> fit.parameter("rate").test(1.0, alternative="less")
        HypothesisTest(statistic=16, pvalue=0.0138, method='exact')
        """
        chosen, nulls = self._method(method), options.finite(null, "null")
        options.choice(alternative, options.ALTERNATIVES, "alternative")
        if is_concrete(self._quantity, nulls):
            low, high = self._quantity.ends
            if np.min(nulls) <= np.max(low) or np.max(nulls) >= np.min(high):
                raise DataError(
                    f"The null must lie strictly between {np.max(low):g} and {np.min(high):g}; got {nulls}."
                )
        statistic, greater, less, fell_back = self._run(_tails, chosen, method == "auto", nulls, light=nulls.ndim == 0)
        self._require(greater, self._failure(chosen, "test"))
        return HypothesisTest(statistic, options.pvalue(greater, less, alternative), chosen, _fell_back=fell_back)

    def bootstrap(self, key: Key, resamples: int = 2000) -> "Bootstrap":
        """The parametric bootstrap: simulate the same design from the fit `resamples` times, and refit.

        >>> fit = rec.Lifetime(rec.Sample([3, 5, 6, 9, 14, 20]), rec.Exponential()).fit()
        >>> result = fit.survival(5).bootstrap(0)
        >>> result.failures, bool(result.interval("t").contains(fit.survival(5).estimate))
        (np.int64(0), True)
        """
        count = as_count(resamples, "resamples", 2)
        design = None if np.ndim(self._solution.outcome) else simulation_design(self._design)
        replicates = self._run(_replicate, design, options.seed(key), count)
        result = Bootstrap(self._quantity, self._shape, self._label, replicates, self._solution.outcome)
        options.report_failures(result.failures, count)
        return result

    def _method(self, method: str) -> str:
        options.choice(method, ("auto", *methods.METHODS), "method")
        self._refuse_threshold()
        model = self._solution.model
        if not self._solution.coordinates.model.unknowns:
            raise DataError("No parameter with a score equation is estimated. Leave one as None to get an interval.")
        valid = [name for name in methods.METHODS if not methods.obstacle(name, model, self._quantity)]
        if method not in ("auto", *valid):
            reason = methods.obstacle(method, model, self._quantity)
            raise DataError(f"The {method} method is not valid here: {reason}. Valid methods: {', '.join(valid)}.")
        return valid[0] if method == "auto" else method

    def _refuse_threshold(self) -> None:
        if isinstance(self._quantity, Parameter) and self._quantity.target in self._solution.model.thresholds:
            raise DataError(
                f"{self._quantity.target.name} is estimated at the extreme observation, where likelihood methods "
                "give it no error. Use its bootstrap(key), or the model's posterior()."
            )

    def _failure(self, method: str, what: str) -> str:
        if method == "rstar":
            return (
                f"The r* {what} for {self._label} is not defined here: the likelihood has no regular peak at the "
                "estimate or at a limit. Use method='profile', or a model with fewer unknowns."
            )
        return (
            f"The {method} {what} for {self._label} could not be computed from these data. "
            "Try bootstrap(key) or the model's posterior(), or give a parameter its value."
        )

    def __repr__(self) -> str:
        return f"<Estimate of {self._label}: {number(self.estimate)}>"


def simulation_design(model: Model) -> Model:
    """The model as a bootstrap simulates it."""
    return model.expanded().padded() if is_concrete(model) else model.expanded()


def _natural(replicates: bootstrap.Replicates, quantity: Quantity) -> tuple[Array, Array]:
    return quantity.natural(replicates.estimate), quantity.natural(replicates.estimates)


class Bootstrap(Bound):
    """One set of bootstrap refits. Those with no answer are counted in `failures` and left out.

    With few records these intervals cover far less than they claim: prefer `Estimate.interval`.

    >>> fit = rec.Lifetime(rec.Sample([3, 5, 6, 9, 14, 20]), rec.Exponential()).fit()
    >>> fit.parameter("rate").bootstrap(0, resamples=500).estimates.shape
    (500,)
    """

    _source_per_element: ClassVar[bool] = True
    _replicates: bootstrap.Replicates
    _outcome: Array

    @property
    def _source(self) -> tuple[Any, Array]:
        return self._replicates, self._outcome

    @property
    def estimates(self) -> Array:
        """The estimate from each resample, along the last axis; NaN where the refit failed."""
        return self._run(_natural)[1]

    @property
    def failures(self) -> Array:
        """How many refits had no answer."""
        return namespace(self._replicates).isnan(self._replicates.estimates).sum(axis=-1)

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
        """The "percentile", "basic", "normal" or "t" interval, clipped to the quantity's range.

        "normal" is the estimate ± z × stderr. "t" is studentised on the quantity's unconstrained scale.
        """
        options.choice(method, bootstrap.METHODS, "bootstrap interval")
        confidence = options.as_level(level)
        limits = self._run(bootstrap.limits, method, options.tail_probabilities(confidence, side))
        return self._interval(self._checked(limits), confidence, side, f"bootstrap_{method}")

    def _checked(self, result: Array) -> Array:
        return self._require(result, f"Too few bootstrap refits gave a usable value of {self._label} or of its error.")

    def __repr__(self) -> str:
        found = f"stderr {number(self.stderr)}, bias {number(self.bias)}, {self.failures} failures"
        return f"<Bootstrap of {self._label}: {found}>"
