"""From a user's NumPyro distributions to the priors of a model's unknowns."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jaxrec.bayes.target import Prior
from jaxrec.errors import DataError
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import Unknown
from jaxrec.numerics.arrays import as_floats, is_concrete, namespace


def read_priors(model: Model, prior: Mapping[str, Any] | None) -> dict[str, Prior]:
    """A bare name, such as "rate", covers that parameter in both populations unless one has its own."""
    if prior is None:
        return {}
    if not isinstance(prior, Mapping):
        raise DataError("The prior maps parameter names to distributions, as in {'rate': dist.Gamma(2, 1)}.")
    names = list(dict.fromkeys(name for one in model.unknowns for name in (one.parameter, one.name)))
    for name in prior:
        if name not in names:
            cause = f"There is a prior on {name!r}, but this model has no such unknown."
            raise DataError(cause, f"Its unknowns are: {', '.join(names)}.")
    given = {one: prior.get(one.name, prior.get(one.parameter)) for one in model.unknowns}
    return {one.name: _read(model, one, law) for one, law in given.items() if law is not None}


def _read(model: Model, unknown: Unknown, law: Any) -> Prior:
    import numpyro.distributions as dist

    if not isinstance(law, dist.Distribution) or law.batch_shape or law.event_shape or law.support.is_discrete:
        raise DataError(
            f"The prior on {unknown.name} must be one continuous NumPyro distribution of a single number, "
            f"such as numpyro.distributions.Gamma(2, 1); got {type(law).__name__}."
        )
    if unknown.is_logged_in(model.families) and isinstance(law, dist.Gamma | dist.Exponential):
        shape, rate = (as_floats(value, "the prior") for value in (getattr(law, "concentration", 1.0), law.rate))
        if is_concrete(shape, rate) and not (shape >= 0 and rate >= 0):
            raise DataError(f"The gamma prior on {unknown.name} has a negative parameter.", "Make both positive.")
        with np.errstate(divide="ignore"):
            return Prior(
                None, (shape, namespace(rate).log(rate)), (None, None), not is_concrete(rate) or bool(rate > 0)
            )
    declared = model.declared(unknown)
    low = as_floats(getattr(law.support, "lower_bound", -np.inf), "the prior")
    high = as_floats(getattr(law.support, "upper_bound", np.inf), "the prior")
    if (is_concrete(low) and low < declared.low) or (is_concrete(high) and high > declared.high):
        raise DataError(
            f"The prior on {unknown.name}, a {type(law).__name__}, has the wrong support: it reaches outside "
            f"({declared.low:g}, {declared.high:g}).",
            "Use one that stays inside, such as a Gamma, LogNormal or Uniform.",
        )
    floor = None if is_concrete(low) and low == declared.low else low
    ceiling = None if is_concrete(high) and high == declared.high else high
    # As arrays, new hyperparameters compile nothing.
    law = jax.tree.map(lambda leaf: np.float64(leaf) if isinstance(leaf, int | float) else leaf, law)
    return Prior(law, None, (floor, ceiling), not isinstance(law, dist.ImproperUniform))
