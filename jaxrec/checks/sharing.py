"""A likelihood-ratio test that the parameters which two populations share in the model are really equal."""

import math

import jax.numpy as jnp

from jaxrec.checks.screening import Screened
from jaxrec.frequentist import bootstrap
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.numerics.arrays import Array, Key


def _apart(solution: Solution) -> Solution:
    return maximise(Model(solution.model.families, solution.model.data), solution.estimator)


def _statistic(solution: Solution) -> Array:
    return jnp.maximum(2 * (_apart(solution).log_likelihood - solution.log_likelihood), 0.0)


def screen(solution: Solution) -> tuple[Solution, Screened] | None:
    """The fit with nothing shared, and the test against it without simulation; None if there is nothing to test.

    The statistic is shrunk by (m - p - 1/2) / m, for the side with m failures and p unknowns of its own that shrinks it
    most. That is close to Bartlett's correction for two normal variances, and to the exact one for Weibull records.
    """
    model = solution.model
    if not (shared := model.shared_unknowns):
        return None
    own = [sum(one.populations == (at,) for one in model.unknowns) + len(shared) - 1 for at in model.populations]
    factor = min(1 - (count + 0.5) / model.events(at) for at, count in enumerate(own))
    if factor <= 0 or not math.isfinite((apart := _apart(solution)).log_likelihood):
        return None
    # Twice the gain from an end of the support is exponential, which is chi-square with two degrees of freedom.
    degrees = sum(1 + (one in model.endpoints) for one in shared)
    return apart, Screened.of(2 * factor * (apart.log_likelihood - solution.log_likelihood), degrees)


def calibrate(solution: Solution, design: Model, key: Key, count: int) -> tuple[Array, Array, Array]:
    """The likelihood-ratio statistic, its bootstrap p-value and the number of failed refits.

    With a few records the chi-square law is far too short, so the law is simulated under the shared fit.
    """
    observed = _statistic(solution)
    return observed, *bootstrap.pvalue(observed, bootstrap.resample(solution, design, key, count, _statistic))
