"""Fitted models."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import Action, FitError, Problem, warn
from jaxrec.families.competing import without
from jaxrec.families.constant import as_given
from jaxrec.families.copula import Copula, copula_of
from jaxrec.families.parameters import onto_range
from jaxrec.families.relation import at_terms, relations_of
from jaxrec.frequentist import applicability, prediction
from jaxrec.frequentist.solution import Outcome, Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.pairs import whole_log_likelihood
from jaxrec.likelihood.quantities import Parameter, Quantity
from jaxrec.likelihood.ranges import range_given
from jaxrec.likelihood.redrawing import for_simulation
from jaxrec.likelihood.unknowns import COPULA, ROLES, Distributions
from jaxrec.numerics.arrays import Array, Key, as_count, is_concrete
from jaxrec.numerics.compilation import compiled, compiled_lightly
from jaxrec.numerics.linear import sweep
from jaxrec.numerics.special import LOG_ZERO
from jaxrec.report.page import Report
from jaxrec.report.tables import DataFrame
from jaxrec.results import asked, cautions, conditions, model_checks, options, reports
from jaxrec.results.analysis import Analysis, LifetimeAnalysis, StressStrengthAnalysis
from jaxrec.results.estimand import Call
from jaxrec.results.estimate import Estimate
from jaxrec.results.findings import Subject
from jaxrec.results.forecast import Forecast, future_failures
from jaxrec.results.intervals import HypothesisTest, Prediction
from jaxrec.results.status import Status


@compiled_lightly
def _natural_moments(solution: Solution) -> tuple[Array, Array, Array]:
    """The information, the covariance and the errors of the natural parameters that have a score."""
    if jnp.ndim(solution.outcome):
        return jax.vmap(_natural_moments)(solution)
    model = solution.coordinates.model

    def stored(theta: Array) -> Array:
        at = solution.coordinates.distributions(theta)
        return jnp.array([one.value_in(at) if one.term else one.stored_in(at) for one in model.unknowns])

    # The rates stay logs until the last step, since their squares may overflow.
    is_logged = np.array([one.is_logged and not one.term for one in model.unknowns])
    factors = jnp.exp(jnp.where(is_logged, stored(solution.theta), 0.0))
    jacobian, information = jax.jacfwd(stored)(solution.theta), solution.information()
    back = jnp.linalg.inv(jacobian)
    covariance = jacobian @ sweep(information)[0] @ jacobian.T
    information = back.T @ information @ back / factors / factors[:, None]
    on_edge = jnp.zeros(len(factors), bool).at[solution.coordinates.outer_places].set(solution.on_edge)
    poison, errors = jnp.where(on_edge.any(), jnp.nan, 0.0), jnp.sqrt(jnp.diag(covariance)) * factors
    return information + poison, covariance * factors * factors[:, None] + poison, jnp.where(on_edge, jnp.nan, errors)


@compiled_lightly
def _log_likelihood(solution: Solution) -> Array:
    if jnp.ndim(solution.outcome):
        return jax.vmap(_log_likelihood)(solution)
    found = whole_log_likelihood(solution.distributions, solution.model.data)
    return jnp.where(found < LOG_ZERO / 10, -jnp.inf, found)


class Fit(Analysis[Estimate]):
    """A model at its estimates. Print it for a report."""

    _solution: Solution

    def _result(self, quantity: Quantity, shape: tuple[int, ...], label: str, call: Call) -> Estimate:
        solution = self._solution
        return Estimate(
            quantity, shape, label, solution, solution.outcome, self._model, _readings=self._readings, _call=call
        )

    @property
    def _source(self) -> Solution:
        return self._solution

    @property
    def _current(self) -> Solution:
        """The solution, for a call that evaluates the model again."""
        options.require_unchanged(self._readings)
        return self._solution

    @property
    def distributions(self) -> Distributions:
        """The fitted distribution of each population, at the stated conditions if it follows a formula."""
        return tuple(map(self._distribution, range(len(self._model.margins))))

    def _distribution(self, population: int) -> Any:
        asked.note_question(None, self._model)
        law = without(self._current.distributions[population], self._removed)
        if not relations_of(law):
            return law
        stated = self._stated("the distribution")
        # In a batch of fits, the conditions' axes come after the batch's.
        law = conditions.spread(law, (), (1,) * len(conditions.shape_of(stated)) if np.ndim(self.status.code) else ())
        return at_terms(law, stated.terms)

    @property
    def parameters(self) -> dict[str, Array]:
        """The estimates, by name: "strength.rate", "stress.rate" and, when shared, plain "shape".

        A parameter with a formula has its coefficients instead, such as "mu.Intercept" and "mu.log(volts)".
        """
        model, laws = self._model, self._solution.distributions
        estimates = {one.name: onto_range(one.value_in(laws), range_given(model, one)) for one in model.unknowns}
        for rate in (one for one in self._model.unknowns if one.is_logged and not one.term):
            value, log_rate = estimates[rate.name], rate.stored_in(laws)
            if is_concrete(value) and np.any(((value == 0) | (value == np.inf)) & (abs(log_rate) < np.inf)):
                cause = f"In these units {rate.name} lies outside the range of floats. Other results are not affected."
                warn(cause, Action.IN_PYTHON("read the distribution's log_rate"), "rescale the data to see it")
        for one in model.unknowns:
            asked.note_question(quantity := Parameter.of(model, one), model)
            asked.note_answer(estimates[one.name], quantity)
        return estimates

    @property
    def log_likelihood(self) -> Array:
        """The log-likelihood at the estimates, which is its maximum unless another estimator was named."""
        asked.note_question(None, self._model)
        return self._solution.log_likelihood if self._solution.is_likelihood else _log_likelihood(self._current)

    @property
    def estimator(self) -> str:
        """The name of the estimator, such as "mle"."""
        return self._solution.estimator.name

    @property
    def aic(self) -> Array:
        """Akaike's criterion, 2 × (number of estimates - log-likelihood). Lower is better."""
        options.require_likelihood(self._solution, "The AIC")
        return 2 * (len(self._model.unknowns) - self.log_likelihood)

    @property
    def information(self) -> Array:
        """The observed information, in the order of `parameters`. A threshold has no row."""
        return self._moments("The information")[0]

    @property
    def covariance(self) -> Array:
        """The inverse of `information`."""
        return self._moments("The covariance")[1]

    def _moments(self, what: str) -> tuple[Array, ...]:
        options.require_likelihood(self._solution, what)
        options.require_failures(self._model, what)
        if names := cautions.on_edges(self._solution):
            cause = f"{what} is not defined: {names} is estimated on an edge of its range."
            raise FitError(cause, Action.DEFAULT_METHOD(), Action.GIVE_VALUE(names))
        asked.note_question(None, self._model)
        return _natural_moments(self._current)

    @property
    def status(self) -> Status:
        """How the fit ended: "converged", "boundary", or inside `jit` and `vmap` the reason for having no answer."""
        return Status(self._solution.outcome)

    @property
    def converged(self) -> Array:
        """Whether the likelihood, or the estimator's criterion, has a peak and it was found.

        It is false at a "boundary".
        """
        converged = self._solution.outcome == Outcome.CONVERGED.value
        return bool(converged) if isinstance(converged, np.bool_) else converged

    def to_frame(self) -> DataFrame:
        """The estimates and their standard errors, one row for each parameter.

        A threshold has no error, nor has an estimate on an edge, a fit with no failures, or one by another estimator
        than maximum likelihood.
        """
        import pandas as pd

        scored = [unknown.name for unknown in self._solution.coordinates.model.unknowns]
        scored = scored if self._solution.is_likelihood and not np.any(self._solution.lacks_failures) else []
        errors = pd.Series(_natural_moments(self._current)[2] if scored else [], scored, float)
        estimates = pd.Series(self.parameters, dtype=float).rename_axis("parameter")
        return estimates.to_frame("estimate").assign(stderr=errors)

    @property
    def notes(self) -> list[Problem]:
        """Facts that a reader of the results should know, though nothing is wrong."""
        return cautions.fit_notes(self._solution, self._model)

    def report(
        self,
        level: float = 0.95,
        *,
        quantities: Any = (),
        side: str = "two-sided",
        method: str = "auto",
        check: bool = False,
        by: str | None = None,
    ) -> Report:
        """A report of the data, the estimates, their intervals and any warning, as the command gives it.

        It screens the model for a misfit, a parameter that two sides should not share, a trend, and an answer far
        beyond the data. Each of its `doubts` has a `kind` and a `message`.

        Args:
            level: The confidence, such as 0.95.
            quantities: What to report, such as `[fit.quantile(0.1), fit.survival(500)]`. By default that is R, or the
                median of one population.
            side: "two-sided", "lower" for lower bounds, or "upper" for upper ones. Parameters always get both limits.
            method: The method of the intervals, as in `interval`; or one of the bootstrap, such as "bootstrap_t".
            check: Whether to run each test of the model that applies, and to simulate the first interval's coverage.
            by: A column of labels in the formula. The report then opens with each later group's life over the first's.

        >>> fit = rec.Lifetime(rec.Sample([10.1, 9.7, 10, 9.8, 10.3, 9.9]), rec.Exponential()).fit()
        >>> [doubt.kind for doubt in fit.report().doubts]
        ['misfit']
        """
        return reports.assemble(Subject.of(self, quantities, level, side, method, by), check)


class StressStrengthFit(Fit, StressStrengthAnalysis[Estimate]):
    """A fit of two populations. `reliability` is R = P(strength > stress).

    >>> fit = rec.StressStrength(
    ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]), family=rec.Exponential()
    ... ).fit()
    >>> fit.reliability, fit.stress
    (<Estimate of R: 0.7500>, Exponential(rate=1))
    """

    @property
    def strength(self) -> Any:
        """The fitted distribution of strength, or the distribution or number that was given as known."""
        return as_given(self._distribution(0))

    @property
    def stress(self) -> Any:
        """The fitted distribution of stress, or the distribution or number that was given as known."""
        return as_given(self._distribution(1))

    @property
    def copula(self) -> Copula | None:
        """The fitted copula of paired data, which has its `kendall_tau`; None if the two sides are independent."""
        return None if self._model.copula is None else copula_of(self._distribution(COPULA))

    def goodness_of_fit(
        self, key: Key = 0, *, statistic: str = "anderson_darling", method: str = "bootstrap", resamples: int = 1000
    ) -> dict[str, HypothesisTest]:
        """Test whether the family suits each side that has data. The result is a dict, with "strength" and "stress".

        Args:
            key: An integer seed or a JAX random key.
            statistic: "anderson_darling" or "kolmogorov_smirnov".
            method: By default the p-value comes from refitting simulated data. "plug_in" takes the estimates as known,
                which rejects too seldom.
            resamples: How many data sets to simulate and refit.
        """
        tests = model_checks.goodness_of_fit(self._current, self._model, key, statistic, method, resamples)
        return {ROLES[at]: test for at, test in zip(self._model.populations, tests, strict=True)}

    def test_formula(self, key: Key = 0, *, resamples: int = 1000) -> dict[str, HypothesisTest]:
        """Test the formulas of each side that has any, from its own data. The result is a dict by side.

        Args:
            key: An integer seed or a JAX random key.
            resamples: How many data sets to simulate and refit.
        """
        return {ROLES[at]: test for at, test in model_checks.formulas(self._model, key, resamples).items()}

    def test_shared(self, key: Key = 0, *, resamples: int = 1000) -> HypothesisTest:
        """Test that the populations share their shape, or whatever else the model estimates for both.

        The statistic is twice the log-likelihood gained by fitting them apart, and its distribution is simulated. If
        the p-value is small, fit them apart, by leaving out `shared`.

        Args:
            key: An integer seed or a JAX random key.
            resamples: How many data sets to simulate and refit.

        >>> fit = rec.StressStrength(
        ...     strength=rec.Sample([9.8, 9.9, 10, 10.1, 10.3]), stress=rec.Sample([0.1, 1, 3, 7, 20]),
        ...     family=rec.Weibull(), shared="shape",
        ... ).fit()
        >>> bool(fit.test_shared().pvalue < 0.01)
        True
        """
        return model_checks.shared_parameters(self._current, self._model, key, resamples)


class LifetimeFit(Fit, LifetimeAnalysis[Estimate]):
    """A fit of one population.

    >>> rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit().distribution
    Exponential(rate=0.5)
    """

    @property
    def distribution(self) -> Any:
        """The fitted distribution."""
        return self.distributions[0]

    def goodness_of_fit(
        self, key: Key = 0, *, statistic: str = "anderson_darling", method: str = "bootstrap", resamples: int = 1000
    ) -> HypothesisTest:
        """Test whether the family suits the data. A small p-value rejects it.

        A sample is compared with its Kaplan-Meier estimate, and inspections with Turnbull's. For records, the
        cumulative hazards t_i / t_n are compared with ordered uniforms. With a formula, the test is of the residuals,
        which are each unit's cumulative hazard under its own distribution.

        Args:
            key: An integer seed or a JAX random key.
            statistic: "anderson_darling" or "kolmogorov_smirnov".
            method: By default the p-value comes from refitting simulated data. "plug_in" takes the estimates as known,
                which rejects too seldom.
            resamples: How many data sets to simulate and refit.

        >>> fit = rec.Lifetime(rec.Sample([9.7, 9.8, 9.9, 10, 10.1, 10.3]), rec.Exponential()).fit()
        >>> bool(fit.goodness_of_fit().pvalue < 0.01)
        True
        """
        return model_checks.goodness_of_fit(self._current, self._model, key, statistic, method, resamples)[0]

    def test_formula(self, key: Key = 0, *, resamples: int = 1000) -> HypothesisTest:
        """Test the formulas against a separate fit at each distinct row of covariates. A small p-value rejects them.

        The statistic is twice the log-likelihood gained, and its distribution is simulated. Where a level has too few
        failures for a fit of its own, only the parameters with a formula are freed, and the result's `method` says so.

        Args:
            key: An integer seed or a JAX random key.
            resamples: How many data sets to simulate and refit.

        >>> data = rec.Sample([90, 110, 100, 11, 9, 10, 9, 10, 11], covariates={"x": [1, 1, 1, 2, 2, 2, 3, 3, 3]})
        >>> fit = rec.Lifetime(data, rec.LogNormal(mu=rec.Formula("x"))).fit()
        >>> bool(fit.test_formula(resamples=200).pvalue < 0.01)
        True
        """
        return model_checks.formulas(self._model, key, resamples)[0]

    def forecast(self, period: Any) -> Forecast:
        """How many of the running units will fail in a further period. Each censored unit is taken to be running.

        One of age a fails with the chance 1 - S(a + period) / S(a), at its own covariates. Units that fail are not
        replaced.

        Args:
            period: The further time for which each unit runs, in the units of the data; or an array of them.

        >>> data = rec.Sample([120, 340, 610, 800], censored=[0, 0, 0, 1], counts=[1, 1, 1, 200])
        >>> print(rec.Lifetime(data, rec.Exponential()).fit().forecast([400, 800]).estimate.round(1))
        [1.5 3. ]
        """
        model, periods, solution = self._model, options.finite(period, "period"), self._solution
        quantity = future_failures(Model(model.families, self._observed or model.data), periods, self._removed)
        # What will happen to these very units has no true value in a study.
        asked.note_question(None, model)
        own: Any = quantity, periods.shape, "the forecast", solution, solution.outcome, model
        return Forecast(*own, _readings=self._readings, _call=Call("forecast", periods, None, self._removed))

    def predict_record(
        self,
        steps: int = 1,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        data_set: int | None = None,
        key: Key = 0,
        resamples: int = 2000,
    ) -> Prediction:
        """A prediction interval for a future record, whose `estimate` is the median of the predictive distribution.

        It is exact or pivotal where those methods apply, from (n / s) (U(x_{n+s}) / U(x_n) - 1) ~ F(2s, 2n). In any
        other model it is calibrated by a bootstrap, which uses `key` and `resamples`.

        Args:
            steps: Which record, where 1 is the next.
            level: The confidence, such as 0.95.
            side: "two-sided", "lower" for a lower bound, or "upper" for an upper one.
            data_set: The position of the series to continue, if the model has several.
            key: An integer seed or a JAX random key.
            resamples: How many data sets to simulate and refit.

        >>> rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit().predict_record()
        Prediction(estimate=7.56, low=6.05, high=20.52, level=0.95, method='exact')
        """
        future, confidence = self._future_record(steps, data_set), options.as_level(level)
        probabilities = options.predicted_probabilities(confidence, side)
        if applicability.pivot_obstacle(self._model):
            count, method = as_count(resamples, "resamples", 2), "bootstrap"
            limits, failures = _bootstrap_prediction(
                self._current, future, for_simulation(self._model), options.seed(key), count, probabilities
            )
            options.report_failures(failures, count)
        else:
            limits = _pivotal_prediction(self._current, future, probabilities)
            method = "pivotal" if self._model.others else "exact"
        return self._predicted(future, limits, confidence, side, method)


_bootstrap_prediction = compiled(prediction.bootstrap_limits)
_pivotal_prediction = compiled(prediction.pivotal_limits)
