"""Converting a user's NumPyro distributions to the priors of a model's unknowns."""

import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.bayes import jeffreys, prior_laws
from jaxrec.bayes.target import Prior
from jaxrec.errors import DataError
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import Unknown, respelled
from jaxrec.numerics.arrays import as_floats, is_concrete, namespace


def read_priors(model: Model, prior: Mapping[str, Any] | str | None) -> dict[str, Prior]:
    """The `Prior` for each unknown that the user's `prior` argument covers, by name.

    A bare name, such as "rate", covers that parameter in both populations unless one has its own.
    """
    if prior is None:
        return {}
    if isinstance(prior, str) and prior.lower() == "jeffreys":
        return _jeffreys(model)
    if not isinstance(prior, Mapping):
        cause = "The prior maps parameter names to distributions, as in {'rate': dist.Gamma(2, 1)}, or is 'jeffreys'."
        raise DataError(cause)
    names = list(dict.fromkeys(name for one in model.unknowns for name in (one.bare_name, one.name)))
    if len(respelt := {respelled(model.families, name): law for name, law in prior.items()}) < len(prior):
        raise DataError("One parameter has two priors, under two of its names.", "Give only one of them.")
    prior = respelt
    for name in prior:
        if name not in names:
            cause = f"There is a prior on {name!r}, but this model has no such unknown."
            raise DataError(cause, f"Its unknowns are: {', '.join(names)}.")
    given = {one: prior.get(one.name, prior.get(one.bare_name)) for one in model.unknowns}
    return {one.name: _read(model, one, law) for one, law in given.items() if law is not None}


def _jeffreys(model: Model) -> dict[str, Prior]:
    if model.has_gamma_rates and not (model.others or model.restricted):
        # The information about a log rate is then its fixed number of events, so this is the default prior.
        return {}
    if model.dependences:
        raise DataError("Jeffreys' prior is not computed for a copula.", "Leave the prior out, or give your own.")
    if model.endpoints or model.implicit_endpoints or model.mixed:
        cause = "Jeffreys' prior needs a family whose range of values is fixed, and which is no mixture."
        raise DataError(cause, "Give each parameter a prior.")
    if len(model.unknowns) > jeffreys.MOST_UNKNOWNS:
        cause = f"Jeffreys' prior is computed for at most {jeffreys.MOST_UNKNOWNS} unknowns."
        raise DataError(cause, "Give each parameter a prior.")
    return {one.name: Prior(None, None, (None, None), False, is_jeffreys=True) for one in model.unknowns}


def _is_discrete(law: Any) -> bool:
    """Whether a NumPyro distribution is discrete, or is built on a discrete one.

    A transform of a discrete law claims its codomain as its support, which is continuous.
    """
    return law.support.is_discrete or (hasattr(law, "base_dist") and _is_discrete(law.base_dist))


def _read(model: Model, unknown: Unknown, law: Any) -> Prior:
    import numpyro.distributions as dist

    if not isinstance(law, dist.Distribution) or law.batch_shape or law.event_shape or _is_discrete(law):
        raise DataError(
            f"The prior on {unknown.name} must be one continuous NumPyro distribution of a single number, "
            f"such as numpyro.distributions.Gamma(2, 1); got {type(law).__name__}."
        )
    if unknown.is_logged and not unknown.term and isinstance(law, dist.Gamma | dist.Exponential):
        shape, rate = (as_floats(value, "the prior") for value in (getattr(law, "concentration", 1.0), law.rate))
        if is_concrete(shape, rate) and not (shape >= 0 and rate >= 0):
            raise DataError(f"The gamma prior on {unknown.name} has a negative parameter.", "Make both positive.")
        with np.errstate(divide="ignore"):
            return Prior(
                None, (shape, namespace(rate).log(rate)), (None, None), not is_concrete(rate) or bool(rate > 0)
            )
    declared = unknown.declared_to_users
    low, high = (as_floats(end, "the prior").reshape(())[()] for end in prior_laws.support_of(law))
    if (is_concrete(low) and low < declared.low) or (is_concrete(high) and high > declared.high):
        raise DataError(
            f"The prior on {unknown.name}, a {type(law).__name__}, has the wrong support: it reaches outside "
            f"({declared.low:g}, {declared.high:g}).",
            "Use one that stays inside, such as a Gamma, LogNormal or Uniform.",
        )
    if not is_concrete(low, high):
        # Under a trace that fault, like any other, leaves no answer.
        poison = jnp.where((low < declared.low) | (high > declared.high), np.nan, 0.0)
        low, high = (end if is_concrete(end) else end + poison for end in (low, high))
    floor = None if is_concrete(low) and low == declared.low else low
    ceiling = None if is_concrete(high) and high == declared.high else high
    is_bounded = not any(is_concrete(end) and math.isinf(end) for end in (low, high))
    is_proper = not prior_laws.is_flat_somewhere(law) or (isinstance(law, dist.ImproperUniform) and is_bounded)
    # As arrays, new hyperparameters compile nothing.
    arrays = jax.tree.map(lambda leaf: np.float64(leaf) if type(leaf) in (int, float) else leaf, law)
    return Prior(arrays, None, (floor, ceiling), is_proper, prior_laws.most_peaks(law))
