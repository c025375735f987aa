"""Choosing and running a route to the posterior, and what a plain call says about the result."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.bayes import quadrature
from jaxrec.bayes.lindley import Lindley
from jaxrec.bayes.quadrature import Quadrature
from jaxrec.bayes.sampling import Draws
from jaxrec.bayes.summaries import Route
from jaxrec.bayes.target import Located, Prior, Target, locate
from jaxrec.errors import DataError, FitError
from jaxrec.frequentist.mle import Outcome, maximise
from jaxrec.likelihood.model import Model
from jaxrec.models import options
from jaxrec.numerics.arrays import Array, Key, is_concrete
from jaxrec.numerics.compilation import compiled, compiled_lightly

METHODS = ("conjugate", "quadrature", "nuts", "gibbs", "lindley_mode", "lindley_mle")


def choose(model: Model, priors: dict[str, Prior], method: str) -> str:
    options.choice(method, ("auto", *METHODS), "method")
    if not model.unknowns:
        raise DataError("Every parameter is given, so there is no posterior. Leave one as None.")
    coordinates = eqx.filter_eval_shape(Target.of, model, priors).coordinates
    remaining = ", ".join(unknown.name for unknown in coordinates.outer)
    obstacles = {}
    if coordinates.outer:
        obstacles["conjugate"] = f"every unknown must be a conjugate rate with a gamma prior, unlike {remaining}"
    if len(coordinates.outer) > quadrature.MOST_DIMENSIONS:
        obstacles["quadrature"] = f"it integrates over at most {quadrature.MOST_DIMENSIONS} parameters, not {remaining}"
    if not coordinates.profiled:
        obstacles["gibbs"] = "it needs a conjugate rate with a gamma prior"
    if model.thresholds:
        reason = f"it needs a regular peak, and {model.thresholds[0].name} has its own at the extreme observation"
        obstacles |= dict.fromkeys(("lindley_mode", "lindley_mle"), reason)
    valid = [name for name in METHODS if name not in obstacles]
    if method in obstacles:
        raise DataError(
            f"The {method} method is not valid here: {obstacles[method]}. Valid methods: {', '.join(valid)}."
        )
    return valid[0] if method == "auto" else method


@compiled_lightly
def find_mode(model: Model, priors: dict[str, Prior]) -> tuple[Located, Array]:
    located = locate(model, priors)
    outcome = jnp.select(
        [~model.has_valid_data(), jnp.any(located.improper), ~located.found],
        [Outcome.INVALID_INPUT.value, Outcome.IMPROPER.value, Outcome.NOT_CONVERGED.value],
        Outcome.CONVERGED.value,
    )
    return located, outcome


def require_proper(located: Located, outcome: Array) -> None:
    if not is_concrete(outcome) or outcome == Outcome.CONVERGED.value:
        return
    unknowns = located.target.model.unknowns
    if names := [unknown.name for unknown, improper in zip(unknowns, located.improper, strict=True) if improper]:
        raise FitError(
            f"The posterior is improper: its density does not fall off as {' or '.join(names)} runs to a limit. "
            f"Give {names[-1]} a proper prior, such as {{{names[-1]!r}: dist.Gamma(2, 1)}} in suitable units, "
            "or a value."
        )
    raise FitError(
        "The posterior's mode was not found. Check that each prior allows values that the data allow, "
        "and give proper priors where the data say little."
    )


def run(located: Located, outcome: Array, method: str, key: Key, sizes: tuple[int, int, int]) -> tuple[Route, Array]:
    """The route's result and outcome. `sizes` are a sampler's draws, warm-up and chains."""
    if method in ("nuts", "gibbs"):
        return _sample(located, method, key, *sizes), outcome
    return _compute(located, outcome, method)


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


def require_answer(method: str, outcome: Array) -> None:
    if not is_concrete(outcome) or outcome == Outcome.CONVERGED.value:
        return
    if method.startswith("lindley"):
        raise FitError(
            "Lindley's approximation needs a regular peak to expand about, and there is none. Use method='auto'."
        )
    raise FitError("The posterior is too irregular for the quadrature grid. Use method='nuts', or tighter priors.")


@compiled_lightly
def _shortfall(located: Located) -> Array:
    coordinates = located.target.coordinates
    centre = coordinates.log_likelihood(coordinates.complete(located.frame.centre))
    return maximise(coordinates.model).log_likelihood - centre


def prior_warnings(located: Located) -> list[str]:
    """A prior that holds the posterior far from all that the data support."""
    priors, unknowns = located.target.priors, located.target.model.unknowns
    # Twice the shortfall is then near the 99.9% point of its chi-square law.
    if not priors or not (shortfall := _shortfall(located)) > 5 + len(unknowns):
        return []
    return [
        f"The prior on {', '.join(priors)} swamps the data: at the posterior's centre the log-likelihood is "
        f"{shortfall:.3g} below its maximum. Compare the prior with fit().parameters, whose size depends on the "
        "data's units, or leave it out to get the default."
    ]


def diagnose(draws: dict[str, Array]) -> dict[str, dict[str, float]]:
    """Split R-hat and effective sample size, both from ranks, and the Monte Carlo error of the mean."""
    from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
    from scipy.special import ndtri

    table = {}
    for name, values in jax.tree.map(np.asarray, draws).items():
        # A rate can span many orders of magnitude, where one draw would decide a plain R-hat.
        ranks = np.searchsorted(np.sort(values, axis=None), values) + 1
        scores = ndtri(ranks / (values.size + 1))
        with np.errstate(all="ignore"):
            table[name] = {
                "r_hat": float(split_gelman_rubin(scores)),
                "ess": float(effective_sample_size(scores)),
                "mc_se": float(np.std(values) / np.sqrt(effective_sample_size(values))),
            }
    return {name: table[name] for name in draws}


def sampler_warnings(table: dict[str, dict[str, float]], divergences: int) -> list[str]:
    faults = [f"{divergences} draws diverged"] if divergences else []
    r_hat = np.max([row["r_hat"] for row in table.values()])
    size = np.min([row["ess"] for row in table.values()])
    faults += [] if r_hat < 1.01 else [f"R-hat is {r_hat:.3f}, not under 1.01"]
    faults += [] if size >= 400 else [f"an effective sample size is only {size:.0f}"]
    if not faults:
        return []
    return [f"The sampler may not be reliable: {'; '.join(faults)}. Raise draws and warmup, or use tighter priors."]
