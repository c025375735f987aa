"""Posteriors of models."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.bayes.points import Points
from jaxrec.bayes.quadrature import Quadrature
from jaxrec.bayes.sampling import Draws, has_one_reliability
from jaxrec.bayes.summaries import Route
from jaxrec.errors import DataError, FitError, Problem
from jaxrec.families.traits import Traits
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import MAXIMUM_LIKELIHOOD, Outcome
from jaxrec.likelihood.comparisons import Reliability
from jaxrec.likelihood.future_record import FutureRecord
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.preparation import in_canonical_order, padded
from jaxrec.likelihood.quantities import Parameter, Quantity
from jaxrec.numerics.arrays import Array, Key, as_key
from jaxrec.numerics.compilation import compiled
from jaxrec.report.page import Report
from jaxrec.report.tables import DataFrame
from jaxrec.results import asked, cautions, diagnostics, options, reports
from jaxrec.results.analysis import Analysis, LifetimeAnalysis, StressStrengthAnalysis
from jaxrec.results.estimand import Call
from jaxrec.results.findings import Subject
from jaxrec.results.fit import Fit, LifetimeFit, StressStrengthFit
from jaxrec.results.intervals import Prediction
from jaxrec.results.posterior_quantity import PosteriorQuantity
from jaxrec.results.status import Status


def main_quantities(model: Model) -> dict[str, Quantity]:
    """The quantities that samplers record: each unknown and, for two populations with no formula, R."""
    found: dict[str, Quantity] = {one.name: Parameter.of(model, one) for one in model.unknowns}
    return found | ({"reliability": Reliability.of(model)} if has_one_reliability(model) else {})


@compiled
def _draws(route: Draws, outcome: Array, quantities: list[Quantity]) -> list[Array]:
    if jnp.ndim(outcome):
        return jax.vmap(_draws, (0, 0, None))(route, outcome, quantities)
    poison = jnp.where(outcome == Outcome.CONVERGED.value, 0.0, jnp.nan)
    return [quantity.natural(route.linked(quantity)) + poison for quantity in quantities]


class Posterior(Analysis[PosteriorQuantity]):
    """A model's posterior. Print it for a report; `method` names the method that computed it."""

    _route: Route
    _outcome: Array
    method: str = eqx.field(static=True)

    def _result(self, quantity: Quantity, shape: tuple[int, ...], label: str, call: Call) -> PosteriorQuantity:
        source = self._route, self._outcome
        return PosteriorQuantity(quantity, shape, label, source, self._outcome, _readings=self._readings, _call=call)

    @property
    def _source(self) -> Route:
        return self._route

    def __jaxrec_fit__(self) -> Fit:
        """The same model at its maximum likelihood, where a report tests it."""
        solution = maximise(padded(in_canonical_order(self._model)), MAXIMUM_LIKELIHOOD, needs_failures=False)
        if failure := cautions.failure(solution):
            raise FitError(failure)
        kind = StressStrengthFit if len(self._model.margins) == 2 else LifetimeFit
        return kind(self._model, solution, _observed=self._observed, _readings=self._readings)

    @property
    def _sampled(self) -> Draws:
        if not isinstance(self._route, Draws):
            raise DataError(f"The {self.method} posterior has no draws.", "Use posterior(method='nuts') or 'gibbs'.")
        return self._route

    @property
    def status(self) -> Status:
        """How the computation ended: "converged", or inside `jit` and `vmap` a reason such as "improper"."""
        return Status(self._outcome)

    @property
    def draws(self) -> dict[str, Array]:
        """A sampler's draws of each unknown and of "reliability", each of shape (chains, draws)."""
        asked.note_question(None, self._model)
        quantities = main_quantities(self._model)
        return dict(zip(quantities, _draws(self._sampled, self._outcome, list(quantities.values())), strict=True))

    @property
    def divergences(self) -> Array:
        """How many of a sampler's draws ended a divergent trajectory."""
        return self._sampled.diverging.sum(axis=(-2, -1))

    def diagnostics(self) -> DataFrame:
        """A sampler's R-hat, bulk effective sample size and Monte Carlo error of the mean, as ArviZ defines them."""
        import pandas as pd

        return pd.DataFrame.from_dict(diagnostics.diagnose(self.draws), orient="index").rename_axis("quantity")

    def to_arviz(self) -> Any:
        """A sampler's draws and divergences as ArviZ data. Needs the extra `arviz`.

        ArviZ allows no / in a name, so ÷ takes its place.
        """
        draws = {name.replace("/", "÷"): own for name, own in self.draws.items()}
        groups: Any = {"posterior": draws, "sample_stats": {"diverging": np.asarray(self._sampled.diverging)}}
        try:
            import arviz
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: install jaxrec with the extra [arviz].") from error
        return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)

    @property
    def warnings(self) -> list[Problem]:
        """The warnings about the data, the prior and the sampler, which a call outside `jit` also issues."""
        found = cautions.data_warnings(self._model) + diagnostics.prior_warnings(self._route.located)
        if isinstance(self._route, Draws):
            found += diagnostics.sampler_warnings(diagnostics.diagnose(self.draws), int(self.divergences))
        return found

    def report(
        self,
        level: float = 0.95,
        *,
        quantities: Any = (),
        side: str = "two-sided",
        method: str = "auto",
        check: bool = False,
    ) -> Report:
        """A report of the priors, estimates, intervals, diagnostics, and any warning or doubt.

        Args:
            level: The probability that each interval holds.
            quantities: What to report, such as `[posterior.quantile(0.1)]`. By default that is R, or the median.
            side: "two-sided", "lower" for lower bounds, or "upper" for upper ones.
            method: "equal_tailed", which is the default, or "hpd".
            check: Whether to run each test of the model that applies, at its maximum likelihood.
        """
        return reports.assemble(Subject.of(self, quantities, level, side, method), check)


class StressStrengthPosterior(Posterior, StressStrengthAnalysis[PosteriorQuantity]):
    """A posterior for two populations.

    >>> posterior = rec.StressStrength(
    ...     strength=rec.UpperRecords([2, 6]), stress=rec.UpperRecords([1, 2]), family=rec.Exponential()
    ... ).posterior()
    >>> print(posterior.method, f"{posterior.reliability.median:.2f}")
    conjugate 0.75
    """


@compiled
def _predict(route: Quadrature | Draws, outcome: Array, future: FutureRecord, key: Key, probabilities: Array) -> Array:
    if isinstance(route, Quadrature):
        limits = future.limits(route.nodes(fine=True), probabilities)
    else:
        distributions = jax.tree.map(jnp.ravel, route.map(lambda distributions: distributions[0]))
        count = route.diverging.size
        gains = jax.random.gamma(as_key(key), future.steps, (count,))
        records = jax.vmap(future.after)(distributions, gains)
        limits = Points(records, jnp.full(count, 1 / count), 1.0).quantile_function()(probabilities)
    return jnp.where(outcome == Outcome.CONVERGED.value, limits, jnp.nan)


class LifetimePosterior(Posterior, LifetimeAnalysis[PosteriorQuantity]):
    """A posterior for one population.

    >>> posterior = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior()
    >>> print(f"{posterior.survival(4).mean:.3f}")
    0.125
    """

    def predict_record(
        self, steps: int = 1, *, level: float = 0.95, side: str = "two-sided", data_set: int | None = None, key: Key = 0
    ) -> Prediction:
        """An equal-tailed predictive interval for a future record, whose `estimate` is the predictive median.

        Args:
            steps: Which record, where 1 is the next.
            level: The probability that the interval holds.
            side: "two-sided", "lower" for a lower bound, or "upper" for an upper one.
            data_set: The position of the series to continue, if the model has several.
            key: For a sampled posterior, an integer seed or a JAX random key.
        """
        future, credibility = self._future_record(steps, data_set), options.as_level(level)
        route = self._route
        is_conjugate = isinstance(route, Quadrature) and route.located.target.coordinates.profiled
        in_closed_form = is_conjugate and future.upper == Traits(self._model.families[0]).natural_tail
        if not (in_closed_form or isinstance(route, Draws)):
            raise DataError("For this model, predicting a record needs draws.", "Use posterior(method='nuts').")
        probabilities = options.predicted_probabilities(credibility, side)
        limits = _predict(route, self._outcome, future, options.seed(key), probabilities)  # type: ignore[arg-type]
        return self._predicted(future, limits, credibility, side, "equal_tailed")
