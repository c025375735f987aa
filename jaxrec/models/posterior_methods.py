"""Choosing and running a method for the posterior, and refusing a posterior that has no answer."""

import math

import equinox as eqx
import jax.numpy as jnp

from jaxrec.bayes import jeffreys, quadrature
from jaxrec.bayes.lindley import Lindley
from jaxrec.bayes.located import Located, locate
from jaxrec.bayes.quadrature import Quadrature
from jaxrec.bayes.sampling import Draws
from jaxrec.bayes.summaries import Route
from jaxrec.bayes.target import Prior, Target
from jaxrec.errors import Action, DataError, FitError
from jaxrec.frequentist.solution import Outcome
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.redrawing import for_simulation
from jaxrec.likelihood.soundness import has_formulas_to_check, has_sound_formulas, has_valid_data
from jaxrec.models import validation
from jaxrec.numerics.arrays import Array, Key, frozen, is_concrete
from jaxrec.numerics.compilation import compiled, compiled_lightly
from jaxrec.results import options

METHODS = ("conjugate", "quadrature", "nuts", "gibbs", "lindley_mode", "lindley_mle")


def choose(model: Model, priors: dict[str, Prior], method: str) -> str:
    options.choice(method, ("auto", *METHODS), "method")
    if not model.unknowns:
        raise DataError("Every parameter is given, so there is no posterior.", "Leave one as None.")
    coordinates = eqx.filter_eval_shape(Target.of, model, priors).coordinates
    remaining = ", ".join(unknown.name for unknown in coordinates.outer)
    obstacles = {}
    if coordinates.outer:
        obstacles["conjugate"] = f"every unknown must be a rate with a gamma prior and posterior, unlike {remaining}"
    if len(coordinates.outer) > quadrature.MOST_DIMENSIONS:
        obstacles["quadrature"] = f"it integrates over at most {quadrature.MOST_DIMENSIONS} parameters, not {remaining}"
    if not coordinates.profiled:
        obstacles["gibbs"] = "it needs a rate with a gamma prior and posterior"
    if model.thresholds:
        reason = f"it needs a bell-shaped posterior, and that of {model.thresholds[0].name} ends at the extreme value"
        obstacles |= dict.fromkeys(("lindley_mode", "lindley_mle"), reason)
    if model.mixed or any(any(one.closed_edges) for one in model.unknowns):
        reason = "it needs a bell-shaped posterior, which a range or a mixture does not assure"
        obstacles |= dict.fromkeys(("lindley_mode", "lindley_mle"), reason)
    if _is_jeffreys(priors):
        obstacles |= dict.fromkeys(("lindley_mode", "lindley_mle"), "it needs a prior with derivatives")
    if model.has_covariates:
        obstacles = {name: "a model with a formula is sampled" for name in METHODS if name != "nuts"}
    valid = [name for name in METHODS if name not in obstacles]
    if method in obstacles:
        cause = f"The {method} method is not valid here: {obstacles[method]}."
        share = options.to_share(model) if method == "quadrature" and not model.has_covariates else ""
        raise DataError(cause, share, f"Valid methods: {', '.join(valid)}.")
    # A grid seldom resolves a posterior that is cut off by an implicit endpoint.
    return method if method != "auto" else "nuts" if model.implicit_endpoints else valid[0]


def _is_jeffreys(priors: dict[str, Prior]) -> bool:
    return any(prior.is_jeffreys for prior in priors.values())


@compiled
def _to_jeffreys(located: Located, outcome: Array, design: Model) -> tuple[Located, Array]:
    located, is_defined = jeffreys.tilted(located, design)
    return located, jnp.where((outcome == Outcome.CONVERGED.value) & ~is_defined, Outcome.NOT_CONVERGED.value, outcome)


@compiled_lightly
def _find_mode(model: Model, priors: dict[str, Prior]) -> tuple[Located, Array]:
    located = locate(model, priors)
    coordinates, valid = located.target.coordinates, has_valid_data(model)
    if has_formulas_to_check(model):
        laws = frozen(coordinates.distributions(coordinates.complete(located.frame.centre)))
        valid &= has_sound_formulas(model, laws)
    outcome = jnp.select(
        [~valid, jnp.any(located.improper), ~located.found],
        [Outcome.INVALID_INPUT.value, Outcome.IMPROPER.value, Outcome.NOT_CONVERGED.value],
        Outcome.CONVERGED.value,
    )
    return located, outcome


def find_proper(model: Model, priors: dict[str, Prior]) -> tuple[Located, Array]:
    """The posterior with its mode found, and the `Outcome` code. A plain call refuses an improper posterior."""
    located, outcome = _find_mode(model, priors)
    if is_concrete(located):
        validation.check_formulas(located.target.coordinates, located.frame.centre)
    if _is_jeffreys(priors):
        if not is_concrete(outcome) or outcome == Outcome.CONVERGED.value:
            located, outcome = _to_jeffreys(located, outcome, for_simulation(model))
        if is_concrete(outcome) and outcome != Outcome.CONVERGED.value:
            cause = "Jeffreys' prior cannot be computed where the likelihood levels off, as it does for these data."
            raise FitError(cause, "Give each parameter a proper prior.")
    if not is_concrete(outcome) or outcome == Outcome.CONVERGED.value:
        return located, outcome
    if unbounded := [one for one, improper in zip(model.unknowns, located.improper, strict=True) if improper]:
        names, is_real = [one.name for one in unbounded], unbounded[-1].declared_to_users.low == -math.inf
        which, law = "each of these" if model.mixed else names[-1], "Normal(0, 10)" if is_real else "Gamma(2, 1)"
        raise FitError(
            f"The posterior is improper: its density does not fall off as {' or '.join(names)} runs to a limit.",
            Action.GIVE_PRIOR(which, names[-1], law, law.lower()),
            "" if unbounded[-1].term else Action.GIVE_VALUE("it"),
        )
    raise FitError(
        "The posterior's mode was not found" + (", or it has too many." if located.peaks else "."),
        "Check that each prior allows values that the data allow, and give proper priors where the data say little.",
    )


def run(located: Located, outcome: Array, method: str, key: Key, sizes: tuple[int, int, int]) -> tuple[Route, Array]:
    """Compute the posterior by one method, and give it with its `Outcome` code.

    `sizes` are a sampler's draws, warm-up and chains.
    """
    if method in ("nuts", "gibbs"):
        return _sample(located, method, key, *sizes).with_reliability(), outcome
    route, outcome = _compute(located, outcome, method)
    if not is_concrete(outcome) or outcome == Outcome.CONVERGED.value:
        return route, outcome
    if method.startswith("lindley"):
        cause = "Lindley's approximation needs a bell-shaped posterior, well inside the priors' ranges."
        raise FitError(cause, "Use method='auto'.")
    raise FitError(
        "The posterior is too uneven for the quadrature grid.",
        Action.IN_PYTHON("use method='nuts'"),
        "give tighter priors",
    )


_sample = compiled(Draws.of)


@compiled_lightly
def _compute(located: Located, outcome: Array, method: str) -> tuple[Route, Array]:
    route: Route
    if method.startswith("lindley"):
        route = Lindley.of(located, at_mode=method == "lindley_mode")
        outcome = jnp.where((outcome == Outcome.CONVERGED.value) & ~route.found, Outcome.NO_MAXIMUM.value, outcome)
    else:
        route = Quadrature.of(located)
        unresolved = (outcome == Outcome.CONVERGED.value) & ~(route.error < quadrature.TOLERANCE)
        outcome = jnp.where(unresolved, Outcome.NOT_CONVERGED.value, outcome)
    return route, outcome
