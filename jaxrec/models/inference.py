"""The methods that `Lifetime` and `StressStrength` share: the likelihood, the fit and the posterior."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.bayes.sampling import numpyro_model
from jaxrec.data.scheme import Scheme
from jaxrec.errors import Action, DataError, FitError, warn
from jaxrec.families.base import Family
from jaxrec.families.copula import Copula
from jaxrec.families.guards import in_support
from jaxrec.families.parameters import checked
from jaxrec.families.relation import at_centre
from jaxrec.families.traits import Traits
from jaxrec.families.typed import is_typed
from jaxrec.families.validity import probes_of, require_no_column, unsound_at_best
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import ESTIMATORS, Outcome
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.likelihood.levels import without_unfailed_labels
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.pairs import whole_log_likelihood
from jaxrec.likelihood.preparation import in_canonical_order, padded, without_idle_units
from jaxrec.likelihood.regression import centred, with_terms
from jaxrec.likelihood.soundness import has_formulas_to_check, has_sound_formulas, has_valid_data
from jaxrec.likelihood.unknowns import COPULA, Sharing
from jaxrec.models import posterior_methods, validation
from jaxrec.models.priors import read_priors
from jaxrec.numerics.arrays import Array, Key, as_count, is_concrete
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.staleness import Probe, Readings
from jaxrec.results import asked, cautions, options
from jaxrec.results.fit import Fit
from jaxrec.results.parts import Parts
from jaxrec.results.posterior import Posterior, main_quantities
from jaxrec.results.sensitivity import Sensitivity, sensitivity

Fitted = TypeVar("Fitted", bound=Fit)
Updated = TypeVar("Updated", bound=Posterior)


@compiled_lightly
def _log_likelihood(model: Model, values: list[Array]) -> Array:
    distributions = model.given(dict(zip(model.unknowns, values, strict=True)))
    total = whole_log_likelihood(distributions, model.data)
    possible = [
        # A unit may be censored below the support, but cannot fail there.
        jnp.all(
            in_support(fitted, data.values)
            | ((data.weights().density == 0) & (data.values < fitted.support[1]))
            | (data.units == 0)
        )
        for law, data_sets in zip(distributions[:COPULA], model.data, strict=True)
        for data, fitted in ((data, at_rows(law, data)) for data in data_sets)
        if data.weights().between is None or not Traits(fitted).support_motion.needs_guard
    ]
    impossible = ~functools.reduce(jnp.logical_and, possible, jnp.array(True)) | (total < -1e99)
    valid = has_valid_data(model) & ~jnp.isnan(sum(values))
    if has_formulas_to_check(model):
        valid &= has_sound_formulas(model, distributions)
    return jnp.where(valid, jnp.where(impossible, -jnp.inf, total), jnp.nan)


def _prepared(model: Model) -> Model:
    return centred(without_idle_units(with_terms(model)))


class Inference(eqx.Module, Generic[Fitted, Updated]):
    _fit: ClassVar[Any]
    _posterior: ClassVar[Any]
    _model: Model
    _observed: tuple[tuple[Scheme, ...], ...]
    """The data as they were given, including any units that carry no information."""

    def __init__(self, families: tuple[Family, ...], data: tuple[tuple[Scheme, ...], ...], shared: Sharing) -> None:
        validation.require_single(families, data)
        for family, data_sets in zip(families[:COPULA], data, strict=True):
            require_no_column(family)
            if families[COPULA:] and Traits(family).causes:
                raise DataError("A copula is not fitted to competing causes.", Action.UNPAIR())
            validation.require_law_of_maxima(family, data_sets)
        self._model, self._observed = _prepared(Model(families, data, shared)), data
        if is_concrete(self._model):
            validation.check_causes(self._model)
            validation.check_support(self._model)

    def __jaxrec_parts__(self) -> Parts:
        return Parts(self._model)

    def _single(self, model: Model | None = None) -> Model:
        """The model with its data sorted and padded to a standard length. A batch of data sets is refused."""
        validation.require_single(self._model.families, self._model.data)
        return padded(in_canonical_order(model or self._model))

    def _readings(self) -> Readings:
        """What a user's formulas and schemes compute now. Taking them drops any program that has become stale."""
        model = self._model
        own = (Probe.of(type(data).weights, data) for data in model.data_sets if is_typed(type(data), "weights"))
        return Readings.of([*(probe for family in model.margins for probe in probes_of(family)), *own])

    def log_likelihood(self, parameters: Mapping[str, Any]) -> Array:
        """The log-likelihood at given values of the unknown parameters.

        Args:
            parameters: A dict of the values, named as in `fit().parameters`.

        >>> print(rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).log_likelihood({"rate": 1}))
        -6.0
        """
        model, _ = self._single(), self._readings()
        names = [unknown.name for unknown in model.unknowns]
        is_named = isinstance(parameters, Mapping) and set(parameters) == set(names)
        if not is_named or any(value is None for value in parameters.values()):
            raise DataError(f"log_likelihood needs a value for each of {names}, and no others; got {parameters!r}.")
        values: list[Any] = [
            Copula(model.copula.name, parameters[one.name]).theta
            if model.copula is not None and one in model.dependences
            else checked("the model", one.name, parameters[one.name], one.declared_to_users)
            for one in model.unknowns
        ]
        if any(map(np.ndim, jax.tree.leaves(values))):
            raise DataError("log_likelihood takes one number for each parameter.", "Use jax.vmap for many.")
        stored = list(model.stored_from(dict(zip(model.unknowns, values, strict=True))).values())
        if model.has_typed_formulas:
            validation.check_laws(model, model.given(dict(zip(model.unknowns, stored, strict=True))))
        return _log_likelihood(model, stored)

    def fit(self, solver: str = "auto", *, estimator: str = "mle") -> Fitted:
        """Estimate the unknown parameters, by maximum likelihood unless another estimator is named.

        Args:
            solver: How to search. "newton" is Newton's method with safeguards, "fixed_point" is an iteration for any
                rates and one other parameter, and "lbfgs" is optax's L-BFGS. Newton's method finishes and judges the
                last two. "auto" is Newton's method, and outside `jit` L-BFGS if that fails.
            estimator: "mle" for maximum likelihood, or "mps" for the maximum product of spacings, which takes samples
                that may be censored. "ls" (least squares), "wls" (weighted least squares), "cvm" (Cramér-von Mises) and
                "ad" (Anderson-Darling) take complete samples. With any but "mle", intervals come from `bootstrap`.

        >>> fit = rec.Lifetime(rec.Sample([2.1, 3.4, 4.0, 5.2]), rec.Weibull()).fit()
        >>> print(f"{fit.distribution.shape:.2f}")
        3.76
        """
        whole, observed = self._model, self._observed
        if whole.has_covariates and is_concrete(whole) and (reduced := without_unfailed_labels(whole, observed)):
            whole, observed = _prepared(reduced), reduced.data
        model, readings = self._single(whole), self._readings()
        asked.note_fit()
        if isinstance(solver, str) and solver.lower() in ESTIMATORS:
            raise DataError(f"The first argument is the solver; got {solver!r}.", f"Write estimator={solver!r}.")
        options.choice(solver, ("auto", "newton", "fixed_point", "lbfgs"), "solver")
        chosen = validation.as_estimator(estimator, model)
        if solver == "fixed_point":
            validation.require_fixed_point(model)
        if is_concrete(model):
            validation.check_enough_data(model)
        solution = maximise(model, chosen, solver="newton" if solver == "auto" else solver, needs_failures=False)
        if is_concrete(solution):
            if solver == "auto" and solution.outcome == Outcome.NOT_CONVERGED.value:
                solution = maximise(model, solution.estimator, solver="lbfgs", needs_failures=False)
            if failure := cautions.failure(solution):
                validation.check_formulas(solution.coordinates, solution.start)
                if solution.outcome == Outcome.INVALID_INPUT.value and has_formulas_to_check(model):
                    raise DataError(unsound_at_best(model.families))
                raise FitError(failure)
            if np.any(solution.flat & ~solution.on_edge) and not solution.lacks_failures:
                # The limit along a plateau may be a law only for the ages that were seen.
                validation.check_formulas(solution.coordinates, solution.start)
            elif not solution.lacks_failures:
                for law in solution.distributions[:COPULA]:
                    Traits(at_centre(law)).require_complete()
            for warning in cautions.fit_warnings(solution, whole):
                warn(warning)
        # A forecast needs the running units that the fit left out.
        is_kept = is_concrete(solution) or whole.has_withdrawals
        return self._fit(whole, solution, _observed=observed if is_kept else None, _readings=readings)

    def posterior(
        self,
        prior: Mapping[str, Any] | str | None = None,
        method: str = "auto",
        *,
        key: Key = 0,
        draws: int = 2000,
        warmup: int = 500,
        chains: int = 4,
    ) -> Updated:
        """The Bayesian posterior distribution of the unknown parameters.

        Args:
            prior: A dict of NumPyro distributions by parameter name, in which "rate" means both rates. A positive
                parameter that is left out gets the density 1 / parameter, and a real one or a formula's coefficient a
                flat one. "jeffreys" is Jeffreys' prior for them all.
            method: "auto" takes the first valid one of "conjugate" (a closed form), "quadrature" (a grid) and "nuts" (a
                sampler), but always "nuts" for a model with a formula or a family such as the GEV. The others are
                "gibbs", "lindley_mode" and "lindley_mle".
            key: For a sampler, an integer seed or a JAX random key.
            draws: How many draws a sampler keeps from each chain.
            warmup: How many draws it makes before those, to tune itself.
            chains: How many chains it runs.

        >>> model = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential())
        >>> print(f"{model.posterior({'rate': dist.Gamma(2, 1)}).parameter('rate').mean:.2f}")
        1.00
        """
        model, readings = self._single(), self._readings()
        asked.note_fit()
        priors = read_priors(model, prior)
        method = posterior_methods.choose(model, priors, method)
        sizes = as_count(draws, "draws", 4), as_count(warmup, "warmup", 0), as_count(chains, "chains")
        located, outcome = posterior_methods.find_proper(model, priors)
        route, outcome = posterior_methods.run(located, outcome, method, options.seed(key), sizes)
        observed = self._observed if is_concrete(outcome) else None
        posterior = self._posterior(self._model, route, outcome, method, _observed=observed, _readings=readings)
        if is_concrete(posterior):
            for warning in posterior.warnings:
                warn(warning)
        return posterior

    def numpyro_model(self, prior: Mapping[str, Any] | str | None = None) -> Callable[[], tuple[Family, ...]]:
        """The posterior as a NumPyro model, to run with any kernel or to call inside a larger model.

        It samples one well-scaled site, "coordinates", records each unknown and "reliability" as deterministic sites,
        and returns the distributions.

        Args:
            prior: The priors, as in `posterior`.

        >>> import numpyro
        >>> model = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Weibull()).numpyro_model()
        >>> list(numpyro.handlers.trace(numpyro.handlers.seed(model, 0)).get_trace())
        ['coordinates', 'log_posterior', 'rate', 'shape']
        """
        validation.require_single(self._model.families, self._model.data)
        self._readings()
        located, _ = posterior_methods.find_proper(self._model, read_priors(self._model, prior))
        return numpyro_model(located, main_quantities(self._model))

    def sensitivity(
        self,
        prior: Callable[..., Mapping[str, Any]],
        grid: Mapping[str, Any],
        *,
        estimate: Callable[[Any], Array] | None = None,
        **settings: Any,
    ) -> Sensitivity:
        """Show how a Bayes estimate depends on the prior, by computing it over a grid of priors in one batch.

        Args:
            prior: A function from the hyperparameters, by name, to a prior.
            grid: A dict with the values to try for each hyperparameter.
            estimate: A function from a posterior to one number. By default it is the mean of R.
            settings: Further options for `posterior`.
        """
        if estimate is None and len(self._model.families) == 1:
            raise DataError("Say what to estimate, as in estimate=lambda posterior: posterior.survival(10).mean.")
        return sensitivity(self, prior, grid, estimate or _mean_reliability, settings)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} model: {self._model.families}, {self._model.data}>"


def _mean_reliability(posterior: Any) -> Array:
    return posterior.reliability.mean


def one_or_all(items: tuple[Any, ...]) -> Any:
    return items[0] if len(items) == 1 else items
