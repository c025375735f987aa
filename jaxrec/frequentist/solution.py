"""A fitted model, as every method takes it, and the information that the delta method needs."""

import enum
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.likelihood import distances
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.objective import LOG_LIKELIHOOD, Objective
from jaxrec.likelihood.quantities import Quantity, for_laws
from jaxrec.likelihood.unknowns import Distributions, Unknown
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.linear import apply, sweep
from jaxrec.numerics.newton import derivatives


class Outcome(enum.IntEnum):
    """How a fit or a posterior ended. The first two have an answer."""

    CONVERGED = 0
    BOUNDARY = 1
    NO_MAXIMUM = 2
    NOT_IDENTIFIED = 3
    NOT_CONVERGED = 4
    INVALID_INPUT = 5
    IMPROPER = 6


class Estimator(NamedTuple):
    """A way to fit a model. `mle.maximise` carries out any."""

    name: str
    objective: Objective
    title: str


MAXIMUM_LIKELIHOOD = Estimator("mle", LOG_LIKELIHOOD, "maximum likelihood")
SPACINGS = Estimator("mps", distances.Spacings(), "the maximum product of spacings")
ESTIMATORS = {
    one.name: one
    for one in (
        MAXIMUM_LIKELIHOOD,
        SPACINGS,
        Estimator("ls", distances.Distance(distances.least_squares), "least squares"),
        Estimator("wls", distances.Distance(distances.weighted_least_squares), "weighted least squares"),
        Estimator("cvm", distances.Distance(distances.cramer_von_mises), "the least Cramér-von Mises distance"),
        Estimator("ad", distances.Distance(distances.anderson_darling), "the least Anderson-Darling distance"),
    )
}


class Solution(eqx.Module):
    """A model at its maximum. In `coordinates`, the thresholds are held as known."""

    model: Model
    coordinates: Coordinates
    theta: Array
    distributions: Distributions
    log_likelihood: Array
    """The height of the estimator's objective."""
    outcome: Array
    start: Array
    """The outer entries at which the search began. The likelihood is not flat there, even if it is at `theta`."""
    flat: Array
    """For each outer entry, whether the likelihood levels off along it."""
    on_edge: Array
    """For each outer entry, whether it is flat because it has reached an edge of a `Between` or the data."""
    estimator: Estimator = eqx.field(static=True)
    """What was maximised, and so what every refit must maximise."""

    @property
    def is_likelihood(self) -> bool:
        """Whether this is the peak of the likelihood, which every method but the bootstrap needs."""
        return self.estimator == MAXIMUM_LIKELIHOOD

    @property
    def thresholds(self) -> tuple[Unknown, ...]:
        """The unknowns that were held at the extreme observation."""
        return self.model.thresholds if self.is_likelihood else ()

    @property
    def lacks_failures(self) -> Array:
        """Whether a population had no failures, so that an entry of `theta` is infinite."""
        return namespace(self.theta).isinf(self.theta).any(axis=-1)

    @property
    def has_endless_slope(self) -> Array:
        """Whether the likelihood levels off as a slope of a formula grows without end, so that there is no fit."""
        return (self.flat & np.array([one.is_slope for one in self.coordinates.outer], bool)).any(axis=-1)

    @property
    def theta_off_plateau(self) -> Array:
        """`theta`, brought back from any plateau to where a search sees a slope. NaN if there is no answer."""
        places = self.coordinates.outer_places
        outer = self.theta[places]
        return self.theta.at[places].set(jnp.where(self.flat & ~jnp.isnan(outer), self.start, outer))

    def information(self) -> Array:
        """Minus the Hessian of the full log-likelihood in `theta`."""
        return -derivatives(self.coordinates.log_likelihood, self.theta)[2]

    def linked(self, quantity: Quantity) -> Array:
        """A quantity's estimate, on its linked scale."""
        return for_laws(quantity, self.model, self.distributions).linked(self.distributions)

    def estimate(self, quantity: Quantity) -> Array:
        """A quantity's estimate, as users see it."""
        return quantity.natural(self.linked(quantity))

    def linearise(self, quantity: Quantity) -> tuple[Array, Array, Array]:
        """The linked estimate, its delta-method error, and the move in `theta` that raises it by one error."""
        quantity = for_laws(quantity, self.model, self.distributions)

        def linked(theta: Array) -> tuple[Array, Array]:
            return (quantity.linked(self.coordinates.distributions(theta)),) * 2

        gradient, estimate = jax.jacfwd(linked, has_aux=True)(self.theta)
        gradient = jnp.where(jnp.isinf(estimate), 0.0, gradient)
        direction = apply(sweep(self.information())[0], gradient)
        error = jnp.where(self.lacks_failures, jnp.nan, jnp.sqrt(jnp.sum(direction * gradient)))
        return estimate, error, direction / error
