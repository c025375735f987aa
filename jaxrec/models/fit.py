"""Fitted models."""

from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import warn
from jaxrec.frequentist import choice, prediction
from jaxrec.frequentist.mle import Outcome, Solution
from jaxrec.likelihood.quantities import Quantity, log_rate_of
from jaxrec.models import checks, messages, options
from jaxrec.models.estimate import Estimate, simulation_design
from jaxrec.models.future import future_interval, future_record
from jaxrec.models.quantities import LifetimeQuantities, Quantities, StressStrengthQuantities
from jaxrec.models.results import HypothesisTest, Interval, Status
from jaxrec.numerics.arrays import Array, Key, as_count, is_concrete
from jaxrec.numerics.compilation import compiled, compiled_lightly
from jaxrec.numerics.linear import sweep

if TYPE_CHECKING:
    import pandas as pd


@compiled_lightly
def _natural_moments(solution: Solution) -> tuple[Array, Array, Array]:
    """The information, the covariance and the errors of the natural parameters that have a score."""
    if jnp.ndim(solution.outcome):
        return jax.vmap(_natural_moments)(solution)
    model = solution.coordinates.model

    def stored(theta: Array) -> Array:
        at = solution.coordinates.distributions(theta)
        return jnp.array(
            [
                log_rate_of(at, one.populations[0])
                if model.is_rate(one)
                else getattr(at[one.populations[0]], one.parameter)
                for one in model.unknowns
            ]
        )

    # The rates stay logs until the last step, since their squares may overflow.
    factors = jnp.exp(jnp.where(np.array([model.is_rate(one) for one in model.unknowns]), stored(solution.theta), 0.0))
    jacobian, information = jax.jacfwd(stored)(solution.theta), solution.information()
    back = jnp.linalg.inv(jacobian)
    covariance = jacobian @ sweep(information)[0] @ jacobian.T
    return (
        back.T @ information @ back / factors / factors[:, None],
        covariance * factors * factors[:, None],
        jnp.sqrt(jnp.diag(covariance)) * factors,
    )


class Fit(Quantities[Estimate]):
    """A model at its maximum-likelihood estimates. Print it for a report."""

    _solution: Solution

    def _bind(self, quantity: Quantity, shape: tuple[int, ...], label: str) -> Estimate:
        return Estimate(quantity, shape, label, self._solution, self._model)

    @property
    def _estimates(self) -> dict[str, Array]:
        fitted = self._solution.distributions
        return {one.name: getattr(fitted[one.populations[0]], one.parameter) for one in self._model.unknowns}

    @property
    def parameters(self) -> dict[str, Array]:
        """The estimates, by name: "strength.rate", "stress.rate" and, when shared, plain "shape"."""
        estimates = self._estimates
        for rate in self._model.rates:
            value, log_rate = estimates[rate.name], log_rate_of(self._solution.distributions, rate.populations[0])
            if is_concrete(value) and np.any(((value == 0) | np.isinf(value)) & np.isfinite(log_rate)):
                warn(
                    f"In these units {rate.name} lies outside the range of floats. The distribution's log_rate "
                    "holds it, and other results are not affected. Rescale the data to see it."
                )
        return estimates

    @property
    def log_likelihood(self) -> Array:
        """The maximum of the log-likelihood."""
        return self._solution.log_likelihood

    @property
    def aic(self) -> Array:
        """Akaike's criterion, 2 × (number of estimates - log-likelihood). Lower is better."""
        return 2 * (len(self._model.unknowns) - self.log_likelihood)

    @property
    def information(self) -> Array:
        """The observed information, in the order of `parameters`. A threshold has no row."""
        messages.require_failures(self._solution, "The information")
        return _natural_moments(self._solution)[0]

    @property
    def covariance(self) -> Array:
        """The inverse of `information`."""
        messages.require_failures(self._solution, "The covariance")
        return _natural_moments(self._solution)[1]

    @property
    def status(self) -> Status:
        """How the fit ended: "converged", "boundary", or under a trace the reason for having no answer."""
        return Status(self._solution.outcome)

    @property
    def converged(self) -> Array:
        """Whether the likelihood has a peak and it was found. It is false at a "boundary"."""
        converged = self._solution.outcome == Outcome.CONVERGED.value
        return bool(converged) if isinstance(converged, np.bool_) else converged

    def to_frame(self) -> "pd.DataFrame":
        """The estimates and their standard errors, one row for each parameter.

        A threshold has no error, nor has a fit with no failures.
        """
        import pandas as pd

        scored = [unknown.name for unknown in self._solution.coordinates.model.unknowns]
        scored = [] if np.any(self._solution.lacks_failures) else scored
        errors = pd.Series(_natural_moments(self._solution)[2] if scored else [], scored, float)
        estimates = pd.Series(self.parameters, dtype=float).rename_axis("parameter")
        return estimates.to_frame("estimate").assign(stderr=errors)

    def summary(self, level: float = 0.95) -> str:
        """The report that `print` shows: data, estimates, the default interval and any warning."""
        from jaxrec.report.summary import of_fit

        return of_fit(self, level).text()

    def __repr__(self) -> str:
        if is_concrete(self) and np.ndim(self._solution.outcome) == 0:
            return self.summary()
        return f"<{type(self).__name__}, traced or batched>"

    def _repr_html_(self) -> str | None:
        from jaxrec.report.summary import of_fit

        return None if np.ndim(self._solution.outcome) else of_fit(self).html()


class StressStrengthFit(Fit, StressStrengthQuantities[Estimate]):
    """A fit of two populations. `reliability` is R = P(strength > stress).

    >>> fit = rec.StressStrength(
    ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]), family=rec.Exponential()
    ... ).fit()
    >>> fit.reliability, fit.stress
    (<Estimate of R: 0.7500>, Exponential(rate=1))
    """

    @property
    def strength(self) -> Any:
        """The fitted distribution of strength."""
        return self._solution.distributions[0]

    @property
    def stress(self) -> Any:
        """The fitted distribution of stress."""
        return self._solution.distributions[1]

    def goodness_of_fit(
        self, key: Key = 0, *, statistic: str = "anderson_darling", method: str = "bootstrap", resamples: int = 1000
    ) -> dict[str, HypothesisTest]:
        """A test for "strength" and one for "stress": see `LifetimeFit.goodness_of_fit`."""
        tests = checks.goodness_of_fit(self._solution, self._model, key, statistic, method, resamples)
        return dict(zip(("strength", "stress"), tests, strict=True))

    def test_shared(self, key: Key = 0, *, resamples: int = 1000) -> HypothesisTest:
        """Test that the populations share their shape, or whatever else the model estimates for both.

        The statistic is twice the log-likelihood gained by fitting them apart, and its law is simulated.
        If the p-value is small, fit a pair of families: `family=(rec.Weibull(), rec.Weibull())`.

        >>> fit = rec.StressStrength(
        ...     strength=rec.Sample([9.8, 9.9, 10, 10.1, 10.3]), stress=rec.Sample([0.1, 1, 3, 7, 20]),
        ...     family=rec.Weibull(),
        ... ).fit()
        >>> bool(fit.test_shared().pvalue < 0.01)
        True
        """
        return checks.shared_parameters(self._solution, self._model, key, resamples)


class LifetimeFit(Fit, LifetimeQuantities[Estimate]):
    """A fit of one population.

    >>> rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit().distribution
    Exponential(rate=0.5)
    """

    @property
    def distribution(self) -> Any:
        """The fitted distribution."""
        return self._solution.distributions[0]

    def goodness_of_fit(
        self, key: Key = 0, *, statistic: str = "anderson_darling", method: str = "bootstrap", resamples: int = 1000
    ) -> HypothesisTest:
        """Test the family by "anderson_darling" or "kolmogorov_smirnov". A small p-value rejects it.

        A sample is compared with its Kaplan-Meier estimate. For records, the cumulative hazards t_i / t_n
        are compared with ordered uniforms. The p-value comes from the parametric bootstrap; `"plug_in"`
        treats the estimates as known, as many papers do, and is too kind.

        >>> fit = rec.Lifetime(rec.Sample([9.7, 9.8, 9.9, 10, 10.1, 10.3]), rec.Exponential()).fit()
        >>> bool(fit.goodness_of_fit().pvalue < 0.01)
        True
        """
        return checks.goodness_of_fit(self._solution, self._model, key, statistic, method, resamples)[0]

    def predict_record(
        self,
        steps: int = 1,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        data_set: int | None = None,
        key: Key = 0,
        resamples: int = 2000,
    ) -> Interval:
        """A prediction interval for the record `steps` after the last. `data_set` picks one of several.

        For conjugate records (n / s) (U(x_{n+s}) / U(x_n) - 1) is F(2s, 2n), mixed over the pivot if a
        shape is unknown. Any other model is calibrated by a bootstrap, which uses `key` and `resamples`.

        >>> rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit().predict_record()
        Interval(low=6.051, high=20.52, level=0.95, method='exact')
        """
        future, confidence = future_record(self._model, steps, data_set), options.as_level(level)
        probabilities = options.tail_probabilities(confidence, side)
        if choice.pivot_obstacle(self._model):
            count, method = as_count(resamples, "resamples", 2), "bootstrap"
            limits, failures = _bootstrap_prediction(
                self._solution, future, simulation_design(self._model), options.seed(key), count, probabilities
            )
            options.report_failures(failures, count)
        else:
            limits = _pivotal_prediction(self._solution, future, probabilities)
            method = "pivotal" if self._model.others else "exact"
        return future_interval(future, limits, confidence, side, method)


_bootstrap_prediction = compiled(prediction.bootstrap_limits)
_pivotal_prediction = compiled(prediction.pivotal_limits)
