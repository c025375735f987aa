"""The posterior density in the model's coordinates, its mode, and whether it is proper."""

import dataclasses
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families.parameters import Range
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.start import find_start
from jaxrec.likelihood.unknowns import Distributions, Unknown
from jaxrec.numerics.arrays import Array, frozen
from jaxrec.numerics.newton import as_maximum, climb

_WIDEST = 3.0
"""The most that a curvature at the mode may claim for a spread: on a shoulder it claims far too much."""
_PROBES = np.array([4.0, 8.0, 12.0, 16.0, 20.0])


class Prior(eqx.Module):
    """One parameter's prior."""

    distribution: Any
    """A NumPyro distribution; None if `gamma` says it all."""
    gamma: tuple[Array, Array] | None
    """For a gamma prior on a rate, its shape and the log of its own rate."""
    range: Range
    """The limits that it sets beyond the parameter's own."""
    is_proper: bool = eqx.field(static=True)


class Target(eqx.Module):
    """A model with priors, by parameter name. A parameter left out has the default prior."""

    coordinates: Coordinates
    priors: dict[str, Prior]

    @staticmethod
    def of(model: Model, priors: dict[str, Prior]) -> "Target":
        coordinates, gammas = Coordinates.of(model), {}
        for unknown in model.unknowns:
            if (prior := priors.get(unknown.name)) is None:
                continue
            if any(limit is not None for limit in prior.range):
                coordinates = coordinates.narrowed(unknown, prior.range)
            elif model.is_rate(unknown):
                gammas[unknown.name] = prior.gamma
        return Target(dataclasses.replace(coordinates, gamma_priors=gammas), priors)

    @property
    def model(self) -> Model:
        return self.coordinates.model

    def log_prior(self, distributions: Distributions) -> Array:
        """The log prior density of the natural parameters, up to a constant."""
        return sum(self._log_prior_of(unknown, distributions) for unknown in self.model.unknowns)

    def _log_prior_of(self, unknown: Unknown, distributions: Distributions) -> Array:
        prior = self.priors.get(unknown.name)
        if prior is not None and prior.gamma is None:
            return prior.distribution.log_prob(unknown.value_in(distributions))
        if unknown.is_logged_in(distributions):
            log_rate = unknown.stored_in(distributions)
            if prior is None or prior.gamma is None:
                return -log_rate
            return (prior.gamma[0] - 1) * log_rate - jnp.exp(log_rate + prior.gamma[1])
        low, high = self.model.declared(unknown).range
        return -jnp.log(unknown.value_in(distributions) - low) if low is not None and high is None else 0.0

    def log_density(self, theta: Array) -> Array:
        """The log posterior density of `theta`, up to a constant; -inf where it cannot be computed."""
        coordinates = self.coordinates
        total, distributions = coordinates.evaluate(theta)
        for unknown in self.model.unknowns:
            if unknown in coordinates.anchored:
                # Added to the prior first: for the default the two cancel exactly, however large they are.
                total += unknown.stored_in(distributions) + self._log_prior_of(unknown, distributions)
            else:
                total += self._log_prior_of(unknown, distributions)
        total += coordinates.log_stretch(theta)
        return jnp.where(jnp.abs(total) < 1e50, total, -jnp.inf)

    def log_marginal(self, outer: Array) -> Array:
        """The same with the gamma rates integrated out: their entries are independent of the others."""
        return self.log_density(self.coordinates.complete(outer))


class Frame(NamedTuple):
    """Where the outer entries' mass lies: centre + factor @ z, for z of order one."""

    centre: Array
    factor: Array


class Located(eqx.Module):
    """A posterior whose mode has been found."""

    target: Target
    frame: Frame
    found: Array
    improper: Array
    """For each unknown, whether the posterior fails to fall off along it."""

    def standardised(self, z: Array) -> Array:
        """`theta` from entries that are each roughly standard normal."""
        coordinates = self.target.coordinates
        places = coordinates.outer_places
        theta = coordinates.complete(self.frame.centre + jnp.sum(self.frame.factor * z[places], axis=-1))
        spreads = [
            jnp.minimum(coordinates.gamma_shape(unknown) ** -0.5, _WIDEST) if unknown in coordinates.profiled else 0.0
            for unknown in coordinates.model.unknowns
        ]
        return theta + jnp.array(spreads) * z


def cholesky(covariance: Array) -> Array:
    return jnp.sqrt(covariance) if len(covariance) <= 1 else jnp.linalg.cholesky(covariance)


def locate(model: Model, priors: dict[str, Prior]) -> Located:
    target = Target.of(model, priors)
    coordinates, start = find_start(
        target.coordinates, lambda at, outer: Target(at, frozen(priors)).log_marginal(outer)
    )
    target = dataclasses.replace(target, coordinates=coordinates)
    ascent = climb(frozen(target).log_marginal, start)
    mode, _ = as_maximum(Target.log_marginal, target, ascent.x, ascent.value)
    factor = cholesky(ascent.inverse)
    factor /= jnp.maximum(1.0, jnp.sqrt(jnp.sum(factor**2, axis=0)) / _WIDEST)

    vague = [unknown for unknown in model.unknowns if unknown.name not in priors or not priors[unknown.name].is_proper]
    improper: dict[Unknown, Array] = dict.fromkeys(model.unknowns, jnp.array(False))
    improper |= {
        rate: sum(map(model.failures, rate.populations)) <= 0
        for rate in coordinates.anchored
        if rate.name not in priors
    }
    # The data may all belong to the other component of a mixture, and then say nothing of this one.
    unheld = [one for one in vague if "." in one.parameter and not all(model.closed_edges(one))]
    improper |= dict.fromkeys(unheld, jnp.array(True))
    probed = [] if unheld else [unknown for unknown in coordinates.outer if unknown in vague]
    if probed:
        places = np.array([coordinates.outer.index(unknown) for unknown in probed])
        # From a mode out on a plateau, the probes would pass the range of floats.
        origin = jnp.where(ascent.flat | ascent.runaway, start, ascent.x)
        level = _levels_off(frozen(target), origin, places) | ascent.flat[places]
        improper |= {unknown: improper[unknown] | level[index] for index, unknown in enumerate(probed)}
    return Located(target, Frame(mode, factor), ascent.settled, jnp.array(list(improper.values())))


def _levels_off(target: Target, origin: Array, places: Array) -> Array:
    """For each of these outer entries, whether the density, maximised over the rest, fails to fall far out."""

    def falls(place: Array, side: Array) -> Array:
        def further(point: Array, distance: Array) -> tuple[Array, Array]:
            point = point.at[place].set(origin[place] + side * distance)
            if len(origin) == 1:
                return point, target.log_marginal(point)
            here = np.arange(len(origin)) == place
            ascent = climb(
                lambda other: target.log_marginal(jnp.where(here, point, other)) - jnp.sum(here * (other - point) ** 2),
                point,
            )
            return ascent.x, ascent.value

        heights = jax.lax.scan(further, origin, _PROBES)[1]
        return ~(heights[-1] > heights[-3] - 0.1) | (heights[-1] < target.log_marginal(origin) - 1e4)

    both_sides = jax.vmap(falls, (None, 0))
    return ~jnp.all(jax.vmap(both_sides, (0, None))(places, np.array([-1.0, 1.0])), axis=1)
