"""The posterior density in the model's coordinates."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.interpolate import RegularGridInterpolator

from jaxrec.bayes.peaks import Frame
from jaxrec.covariates.terms import INTERCEPT
from jaxrec.families.parameters import Range
from jaxrec.families.relation import log_link_slope
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.unknowns import Distributions, Unknown, dependence_in
from jaxrec.numerics.arrays import Array


class Prior(eqx.Module):
    """One parameter's prior."""

    distribution: Any
    """The prior as a NumPyro distribution; None if `gamma` says it all."""
    gamma: tuple[Array, Array] | None
    """For a gamma prior on a rate, its shape and the log of its own rate."""
    range: Range
    """The limits that the prior sets on the parameter, beyond the parameter's own."""
    is_proper: bool = eqx.field(static=True)
    most_peaks: int = eqx.field(static=True, default=1)
    is_jeffreys: bool = eqx.field(static=True, default=False)
    """Whether this is Jeffreys' prior. It is then treated as the default prior, to which the target adds a `Tilt`."""


def spreads_for(knots: int) -> np.ndarray:
    """The knots of a `Tilt` along one axis: scores that are dense near 0, and reach 15 each way."""
    return np.sinh(np.linspace(-3.4, 3.4, knots))


class Tilt(NamedTuple):
    """A correction to the log prior, tabulated on a grid of a frame's scores and extrapolated linearly beyond it."""

    frame: Frame
    table: Array

    def __call__(self, theta: Array) -> Array:
        knots = (spreads_for(len(self.table)),) * self.table.ndim
        return RegularGridInterpolator(knots, self.table, fill_value=None)(self.frame.scores(theta)[None])[0]


class Target(eqx.Module):
    """A model with priors, by parameter name. A parameter left out has the default prior."""

    coordinates: Coordinates
    priors: dict[str, Prior]
    tilt: Tilt | None = None

    @staticmethod
    def of(model: Model, priors: dict[str, Prior]) -> "Target":
        coordinates = Coordinates.of(model)
        gammas: dict[str, tuple[Array, Array] | None] = {}
        for scale in model.rates_as_scales:
            # A prior on its coefficients is no gamma law of the rate, so the scale is an ordinary coordinate.
            coordinates = coordinates.narrowed(scale, (None, None))
        for unknown in model.unknowns:
            if (prior := priors.get(unknown.name)) is None:
                continue
            if unknown.term == INTERCEPT:
                # No entry is the intercept itself, so `_log_prior_of` keeps it in its range.
                gammas |= {unknown.name: None} if unknown.is_rate else {}
            elif any(limit is not None for limit in prior.range):
                coordinates = coordinates.narrowed(unknown, prior.range)
            elif unknown.is_rate:
                gammas[unknown.name] = prior.gamma
        return Target(dataclasses.replace(coordinates, gamma_priors=gammas), priors)

    @property
    def model(self) -> Model:
        return self.coordinates.model

    def log_prior(self, distributions: Distributions) -> Array | float:
        """The log prior density of the natural parameters, up to a constant."""
        return sum(self._log_prior_of(unknown, distributions) for unknown in self.model.unknowns)

    def _log_prior_of(self, unknown: Unknown, distributions: Distributions) -> Array | float:
        prior = self.priors.get(unknown.name)
        if unknown.term:
            return _log_prior_of_coefficient(prior, unknown, distributions)
        if prior is not None and prior.distribution is not None:
            return prior.distribution.log_prob(unknown.value_in(distributions))
        if (copula := dependence_in(distributions)) is not None and unknown in self.model.dependences:
            # Uniform in Kendall's tau. The likelihood does not fall toward independence, so 1 / theta would not do.
            return jnp.log(jax.jacfwd(copula.tau_at)(copula.theta))
        if unknown.is_logged:
            log_rate = unknown.stored_in(distributions)
            if prior is None or prior.gamma is None:
                return -log_rate
            return (prior.gamma[0] - 1) * log_rate - jnp.exp(log_rate + prior.gamma[1])
        low, high = unknown.declared.range
        return -jnp.log(unknown.value_in(distributions) - low) if low is not None and high is None else 0.0

    def log_density(self, theta: Array) -> Array:
        """The log posterior density of `theta`, up to a constant; -inf where it cannot be computed."""
        coordinates = self.coordinates
        total, distributions = coordinates.evaluate(theta)
        for unknown in self.model.unknowns:
            if unknown in coordinates.scaled_rates:
                # Added to the prior first: for the default the two cancel exactly, however large they are.
                total += unknown.stored_in(distributions) + self._log_prior_of(unknown, distributions)
            else:
                total += self._log_prior_of(unknown, distributions)
        total += coordinates.log_stretch(theta) + (0.0 if self.tilt is None else self.tilt(theta))
        return jnp.where(jnp.abs(total) < 1e50, total, -jnp.inf)

    def log_marginal(self, outer: Array) -> Array:
        """The log posterior density of the outer entries, with the gamma rates integrated out, up to a constant.

        The rates' entries are independent of the others, so fixed values of them give the marginal.
        """
        return self.log_density(self.coordinates.complete(outer))


def _log_prior_of_coefficient(prior: Prior | None, unknown: Unknown, distributions: Distributions) -> Array | float:
    """A coefficient's log prior, which is flat by default, as a density of the value that the family holds."""
    law, value = distributions[unknown.populations[0]], unknown.value_in(distributions)
    total = 0.0 if unknown.is_slope else log_link_slope(law, unknown.parameter)
    if prior is None or prior.distribution is None:
        return total
    low, high = (far if end is None else end for end, far in zip(prior.range, (-np.inf, np.inf), strict=True))
    return total + jnp.where((low <= value) & (value <= high), prior.distribution.log_prob(value), -jnp.inf)
