"""The two models: stress against strength, and one lifetime."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.bayes.sampling import numpyro_model
from jaxrec.data.scheme import Scheme
from jaxrec.errors import DataError, FitError, warn
from jaxrec.families.base import Family, checked
from jaxrec.frequentist.mle import Outcome, maximise
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.evaluate import log_likelihood
from jaxrec.likelihood.model import Model
from jaxrec.models import messages, options, routes
from jaxrec.models.fit import Fit, LifetimeFit, StressStrengthFit
from jaxrec.models.posterior import LifetimePosterior, Posterior, StressStrengthPosterior, main_quantities
from jaxrec.models.priors import read_priors
from jaxrec.models.sensitivity import Sensitivity, sensitivity
from jaxrec.numerics.arrays import Array, Key, as_count, is_concrete
from jaxrec.numerics.compilation import compiled_lightly

Fitted = TypeVar("Fitted", bound=Fit)
Updated = TypeVar("Updated", bound=Posterior)


@compiled_lightly
def _log_likelihood(model: Model, values: list[Array]) -> Array:
    pairs = zip(model.unknowns, values, strict=True)
    distributions = model.given({one: jnp.log(value) if model.is_rate(one) else value for one, value in pairs})
    total = sum(map(log_likelihood, distributions, model.data))
    possible = [
        # A unit may be censored below the support, but cannot fail there.
        jnp.all(fitted.in_support(data.values) | ((data.weights().density == 0) & (data.values < fitted.support[1])))
        for fitted, data_sets in zip(distributions, model.data, strict=True)
        for data in data_sets
    ]
    impossible = ~functools.reduce(jnp.logical_and, possible) | (total < -1e99)
    valid = model.has_valid_data() & ~jnp.isnan(sum(values))
    return jnp.where(valid, jnp.where(impossible, -jnp.inf, total), jnp.nan)


class _Model(eqx.Module, Generic[Fitted, Updated]):
    """What both models do."""

    _fit: ClassVar[Any]
    _posterior: ClassVar[Any]
    _model: Model
    _observed: tuple[tuple[Scheme, ...], ...]
    """The data as they were given, with any units that tell nothing."""

    def __check_init__(self) -> None:
        if is_concrete(self._model):
            messages.check_support(self._model)

    @property
    def family(self) -> Any:
        """The family, or the pair of them."""
        return self._model.families[0] if self._model.shared else _one_or_all(self._model.families)

    def _single(self) -> Model:
        """The model, in arrays of a standard length."""
        _require_single(self._model.families, self._model.data)
        return self._model.canonical().padded()

    def log_likelihood(self, parameters: Mapping[str, Any]) -> Array:
        """The log-likelihood at these values of the unknowns, named as in `fit().parameters`.

        >>> print(rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).log_likelihood({"rate": 1}))
        -6.0
        """
        model = self._single()
        names = [unknown.name for unknown in model.unknowns]
        if (
            not isinstance(parameters, Mapping)
            or set(parameters) != set(names)
            or any(v is None for v in parameters.values())
        ):
            raise DataError(f"log_likelihood needs a value for each of {names}, and no others; got {parameters!r}.")
        values = [
            checked(
                "the model",
                one.name,
                parameters[one.name],
                model.family_of(one).declared_parameters()[one.parameter],
            )
            for one in model.unknowns
        ]
        if any(map(np.ndim, jax.tree.leaves(values))):
            raise DataError("log_likelihood takes one number for each parameter. Use jax.vmap for many.")
        return _log_likelihood(model, values)

    def fit(self, solver: str = "auto") -> Fitted:
        """Maximise the likelihood. Conjugate rates are n / T; `solver` finds the other parameters.

        "newton" is safeguarded Newton. "fixed_point" is the papers' iteration, for one parameter beside
        conjugate rates. "lbfgs" is optax's L-BFGS. Newton steps finish and judge both. "auto" is Newton,
        and in a plain call L-BFGS if that fails.

        >>> fit = rec.Lifetime(rec.Sample([2.1, 3.4, 4.0, 5.2]), rec.Weibull()).fit()
        >>> print(f"{fit.distribution.shape:.2f}")
        3.76
        """
        model = self._single()
        options.choice(solver, ("auto", "newton", "fixed_point", "lbfgs"), "solver")
        if solver == "fixed_point":
            _require_fixed_point(model)
        if is_concrete(model):
            messages.check_enough_data(model)
        solution = maximise(model, "newton" if solver == "auto" else solver, needs_failures=False)
        if is_concrete(solution):
            if solver == "auto" and solution.outcome == Outcome.NOT_CONVERGED.value:
                solution = maximise(model, "lbfgs", needs_failures=False)
            if failure := messages.FAILURES.get(Outcome(int(solution.outcome))):
                raise FitError(failure)
            for warning in messages.fit_warnings(solution, self._model):
                warn(warning)
        return self._fit(self._model, solution)

    def posterior(
        self,
        prior: Mapping[str, Any] | None = None,
        method: str = "auto",
        *,
        key: Key = 0,
        draws: int = 2000,
        warmup: int = 500,
        chains: int = 4,
    ) -> Updated:
        """The posterior under priors given as NumPyro distributions, by parameter name.

        "rate" means both rates. A positive parameter left out gets 1 / parameter, and a real one a flat
        prior. "auto" takes the first valid one of "conjugate", "quadrature" and "nuts"; the others are
        "gibbs", "lindley_mode" and "lindley_mle". Only the samplers use `key`, and run `chains` chains
        of `draws` draws after `warmup`.

        >>> model = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential())
        >>> print(f"{model.posterior({'rate': dist.Gamma(2, 1)}).parameter('rate').mean:.2f}")
        1.00
        """
        model = self._single()
        priors = read_priors(model, prior)
        method = routes.choose(model, priors, method)
        sizes = as_count(draws, "draws", 4), as_count(warmup, "warmup", 0), as_count(chains, "chains")
        located, outcome = routes.find_mode(model, priors)
        routes.require_proper(located, outcome)
        route, outcome = routes.run(located, outcome, method, options.seed(key), sizes)
        routes.require_answer(method, outcome)
        posterior = self._posterior(self._model, route, outcome, method)
        if is_concrete(posterior):
            for warning in posterior._warnings():
                warn(warning)
        return posterior

    def numpyro_model(self, prior: Mapping[str, Any] | None = None) -> Callable[[], tuple[Family, ...]]:
        """The posterior as a NumPyro model, to run with any kernel or to call inside a larger model.

        It samples one well-scaled site, "coordinates", records each unknown and "reliability" as
        deterministic sites, and returns the distributions.

        >>> import numpyro
        >>> model = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Weibull()).numpyro_model()
        >>> list(numpyro.handlers.trace(numpyro.handlers.seed(model, 0)).get_trace())
        ['coordinates', 'log_posterior', 'rate', 'shape']
        """
        _require_single(self._model.families, self._model.data)
        located, outcome = routes.find_mode(self._model, read_priors(self._model, prior))
        routes.require_proper(located, outcome)
        return numpyro_model(located, main_quantities(self._model))

    def sensitivity(
        self,
        prior: Callable[..., Mapping[str, Any]],
        grid: Mapping[str, Any],
        *,
        estimate: Callable[[Any], Array] | None = None,
        **settings: Any,
    ) -> Sensitivity:
        """A Bayes estimate under `prior(**point)` at each point of a grid of hyperparameters, in one batch.

        `estimate` maps a posterior to one number: by default, the mean of R. `settings` go to `posterior`.
        """
        if estimate is None and len(self._model.families) == 1:
            raise DataError("Say what to estimate, as in estimate=lambda posterior: posterior.survival(10).mean.")
        return sensitivity(self, prior, grid, estimate or _mean_reliability, settings)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} model: {self._model.families}, {self._model.data}>"


def _mean_reliability(posterior: StressStrengthPosterior) -> Array:
    return posterior.reliability.mean


class StressStrength(_Model[StressStrengthFit, StressStrengthPosterior]):
    """A model for R = P(strength > stress), from data on each.

    With one family, the populations differ in its first parameter (the rate, or else the location) and
    share the rest. With a pair, (the strength's, the stress's), they share nothing.

    >>> model = rec.StressStrength(
    ...     strength=rec.LowerRecords([141, 98, 83]), stress=rec.LowerRecords([100, 90, 59]),
    ...     family=rec.InverseWeibull(),
    ... )
    >>> print(f"{model.fit().reliability.estimate:.3f}")
    0.776
    """

    _fit: ClassVar[Any] = StressStrengthFit
    _posterior: ClassVar[Any] = StressStrengthPosterior

    def __init__(
        self,
        *,
        strength: Scheme | Sequence[Scheme],
        stress: Scheme | Sequence[Scheme],
        family: Family | Sequence[Family],
    ) -> None:
        shared = not isinstance(family, tuple | list)
        families = tuple(map(_as_family, family if isinstance(family, tuple | list) else (family, family)))
        if len(families) != 2:
            raise DataError(f"family is one family, or a pair (the strength's, the stress's); got {len(families)}.")
        if shared and (first := next(iter(families[0].declared_parameters()))) not in families[0].unknown_names:
            raise DataError(
                f"With one family the two populations differ in {first}, but {families[0]!r} fixes it. "
                "Leave it unknown, or pass a pair: family=(the strength's, the stress's)."
            )
        data = _as_data(strength, "strength"), _as_data(stress, "stress")
        _require_single(families, data)
        self._model, self._observed = Model(families, data, shared).informative(), data

    @property
    def strength(self) -> Any:
        """The strength's data set, or a tuple of several."""
        return _one_or_all(self._observed[0])

    @property
    def stress(self) -> Any:
        """The stress's data set, or a tuple of several."""
        return _one_or_all(self._observed[1])


class Lifetime(_Model[LifetimeFit, LifetimePosterior]):
    """A model for one population, from a data set or a list of independent ones.

    >>> life = rec.Lifetime(rec.UpperRecords([184, 241, 273, 1842]), rec.Exponential()).fit()
    >>> life.survival(100.0).interval()
    Interval(low=0.6213, high=0.9425, level=0.95, method='exact')
    """

    _fit: ClassVar[Any] = LifetimeFit
    _posterior: ClassVar[Any] = LifetimePosterior

    def __init__(self, data: Scheme | Sequence[Scheme], family: Family) -> None:
        families, data_sets = (_as_family(family),), (_as_data(data, "data"),)
        _require_single(families, data_sets)
        self._model, self._observed = Model(families, data_sets).informative(), data_sets

    @property
    def data(self) -> Any:
        """The data set, or a tuple of several."""
        return _one_or_all(self._observed[0])


def _one_or_all(items: tuple[Any, ...]) -> Any:
    return items[0] if len(items) == 1 else items


def _as_family(family: Any) -> Family:
    if isinstance(family, type) and issubclass(family, Family):
        raise DataError(f"family is the class {family.__name__}. Call it: {family.__name__}().")
    if not isinstance(family, Family):
        raise DataError(f"family must be a family such as rec.Weibull(); got {family!r}.")
    return family


def _as_data(data: Any, name: str) -> tuple[Scheme, ...]:
    data_sets = tuple(data) if isinstance(data, tuple | list) else (data,)
    if not data_sets or not all(isinstance(one, Scheme) for one in data_sets):
        raise DataError(
            f"Say how {name} was observed: wrap its values in rec.UpperRecords, rec.LowerRecords or rec.Sample."
        )
    return data_sets


def _require_single(families: tuple[Family, ...], data: tuple[tuple[Scheme, ...], ...]) -> None:
    batched = any(np.ndim(one.values) > 1 for data_sets in data for one in data_sets)
    if batched or any(map(np.ndim, jax.tree.leaves(families))):
        raise DataError(
            "A model takes one data set and one value of each known parameter, but got a batch. "
            "Build and fit it inside a function, and apply that with rec.batch or jax.vmap."
        )


def _require_fixed_point(model: Model) -> None:
    outer = eqx.filter_eval_shape(lambda model: Coordinates.of(model.with_thresholds_held()), model).outer
    if len(outer) > 1 or any(map(model.is_rate, outer)):
        raise DataError(
            "The fixed-point iteration needs conjugate rates and at most one other unknown. "
            "Use solver='newton' or 'lbfgs'."
        )
