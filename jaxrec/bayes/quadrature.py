"""The posterior without sampling: gamma rates in closed form, and a grid over whatever remains.

With nothing remaining there is one node, and this is the conjugate posterior.
"""

import dataclasses
import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.interpolate import RegularGridInterpolator
from jax.scipy.special import ndtri

from jaxrec.bayes.located import Located
from jaxrec.bayes.peaks import Frame
from jaxrec.bayes.points import Points
from jaxrec.families.averaged import Predictive
from jaxrec.likelihood.gamma_mixture import GammaMixture, Nodes, gamma_populations
from jaxrec.likelihood.panels import MEDIUM
from jaxrec.likelihood.quantities import Parameter, Quantity, log_rate_of, with_log_rate
from jaxrec.numerics.arrays import Array, as_array, bounded_map, frozen, repeat
from jaxrec.numerics.laws import LogGamma
from jaxrec.numerics.linear import cholesky
from jaxrec.numerics.special import weighted_sum

MOST_DIMENSIONS = 2
TOLERANCE = 3e-3
"""The largest accepted disagreement between the two halves of the grid. The whole grid is far more accurate."""

_GENERATOR = np.array([1, 182667, 469891, 498753])
"""The generating vector of an embedded rank-1 lattice, from Cools, Kuo and Nuyens (2006)."""
_REACH = 3.1
_SMOOTHING = 0.15
"""The bandwidth of a density that is estimated from the lattice, in standard deviations."""
_SMOOTH_NODES = (1, 64, 4096)
_FINE_NODES = (1, 1024, 16384)
_COARSE_NODES = (1, 256, 32)


def _lattice(count: int, dimensions: int) -> np.ndarray:
    """`count` points of the rank-1 lattice in the unit cube."""
    return (np.arange(count)[:, None] * _GENERATOR[:dimensions] % count + 0.5) / count


def _spreads(unit: np.ndarray) -> np.ndarray:
    """The scores of points of the unit cube: dense near 0, and reaching 22 standard deviations each way."""
    return 2 * np.sinh(_REACH * (2 * unit - 1))


def _place(located: Located, frame: Frame, peak: Array | int, unit: np.ndarray) -> tuple[Array, Array]:
    """The outer entries for points of the unit cube, and their log weights in one peak.

    The cube spans 22 standard deviations each way.
    """
    target, outer = located.target, frame.entries(as_array(_spreads(unit)))
    log_weights = bounded_map(target.log_marginal, outer, target.model.slots)
    log_weights += np.log(np.cosh(_REACH * (2 * unit - 1))).sum(axis=1)
    if located.peaks is not None:
        log_weights += jax.vmap(located.peaks.log_shares)(outer)[:, peak] + frame.log_volume
    # Where there is no mass, the parameters may have left the range of floats.
    return jnp.where((log_weights > jnp.max(log_weights) - 700)[:, None], outer, frame.centre), log_weights


def _fitted(located: Located, first: Frame, peak: Array | int) -> tuple[Frame, Array]:
    """The frame that suits one peak's mass, and the disagreement between the two halves of its grid."""
    dimensions = len(first.centre)
    unit = _lattice(_smooth_nodes(located), dimensions)
    rim = np.any(np.abs(2 * unit - 1) > 0.95, axis=1)
    halves = (-1.0) ** np.arange(len(unit))

    def refit(state: tuple[Frame, Frame, Array, Array]) -> tuple[Frame, Frame, Array, Array]:
        frame = state[1]
        outer, log_weights = _place(located, frame, peak, unit)
        weights = jax.nn.softmax(log_weights)
        mean = jnp.sum(weights[:, None] * outer, axis=0)
        gaps = outer - mean
        covariance = jnp.sum(weights[:, None, None] * gaps[:, :, None] * gaps[:, None, :], axis=0)
        # A grid too coarse for the peak sees no spread at all: shrink by at most ten a turn.
        covariance += jnp.sum(frame.factor[:, None] * frame.factor, axis=-1) / 100
        drift = jnp.sum((halves * weights)[:, None] * gaps, axis=0) / jnp.sqrt(jnp.diag(covariance))
        error = jnp.abs(jnp.sum(halves * weights)) + jnp.max(jnp.abs(drift)) + 100 * jnp.sum(rim * weights)
        return frame, Frame(mean, cholesky(covariance)), error, state[3] + 1

    frame, _, error, _ = repeat(
        lambda state: (state[2] > TOLERANCE / 10) & (state[3] < 5), refit, (first, first, jnp.inf, 0)
    )
    return frame, error


def _smooth_nodes(located: Located) -> int:
    """The number of grid nodes for smooth integrands.

    Several peaks in one dimension need more, since a peak's share has a notch at any narrower one beside it.
    """
    dimensions = len(located.frame.centre)
    return _SMOOTH_NODES[dimensions] * (8 if located.peaks is not None and dimensions == 1 else 1)


class Quadrature(eqx.Module):
    """A posterior with a grid fitted to its mass. `error` estimates how well the grid resolves it."""

    located: Located
    error: Array
    frames: Frame | None = None
    """The grid's frame for each of the posterior's `peaks`; None if only one peak was searched for."""

    @staticmethod
    def of(located: Located) -> "Quadrature":
        fixed = frozen(located)
        if len(located.frame.centre) == 0:
            return Quadrature(located, jnp.zeros(()))
        if (peaks := fixed.peaks) is None:
            frame, error = _fitted(fixed, fixed.frame, 0)
            return Quadrature(dataclasses.replace(located, frame=frame), error)
        frames, errors = jax.vmap(functools.partial(_fitted, fixed))(peaks.frames, jnp.arange(len(peaks.log_masses)))
        masses = jax.nn.softmax(peaks.log_masses)
        return Quadrature(located, weighted_sum(masses, errors), frames)

    def _nodes_at(self, unit: np.ndarray) -> tuple[Array, Array]:
        """Outer entries and their weights: for each peak in turn, one for each point of the unit cube."""
        if self.frames is None:
            outer, log_weights = _place(self.located, self.located.frame, 0, unit)
        else:
            places = jnp.arange(len(self.frames.centre))
            every = jax.vmap(lambda frame, peak: _place(self.located, frame, peak, unit))(self.frames, places)
            outer, log_weights = map(jnp.concatenate, every)
        return outer, jax.nn.softmax(log_weights)

    def _nodes(self, unit: np.ndarray) -> Nodes:
        target = self.located.target
        coordinates = target.coordinates
        outer, weights = self._nodes_at(unit)
        at = bounded_map(
            lambda entries: coordinates.distributions(coordinates.complete(entries)), outer, target.model.slots
        )
        return Nodes.of(coordinates, at, weights)

    def nodes(self, fine: bool) -> Nodes:
        """A grid for smooth integrands, or a `fine` one for those that change quickly along it."""
        dimensions = len(self.located.frame.centre)
        return self._nodes(_lattice(_FINE_NODES[dimensions] if fine else _smooth_nodes(self.located), dimensions))

    def law(self, quantity: Quantity, moments_only: bool = False) -> GammaMixture | Points:
        """The posterior distribution of a quantity's linked value: a gamma mixture if possible, or else points."""
        coordinates = self.located.target.coordinates
        if populations := gamma_populations(coordinates, quantity):
            return GammaMixture.of(quantity, self.nodes(fine=not moments_only and len(populations) == 1), populations)
        dimensions, smoothing = len(coordinates.outer), _SMOOTHING * self.located.narrowness
        if isinstance(quantity, Parameter) and quantity.target in coordinates.outer:
            distributions, weights, _ = self._nodes(_lattice(2**12 if dimensions == 1 else 2**16, dimensions))
            return Points(jax.vmap(quantity.linked)(distributions), weights, smoothing)
        unit = _lattice(2**14 if len(coordinates.model.unknowns) < 3 else 2**16, len(coordinates.model.unknowns))
        if self.frames is None and not coordinates.profiled and quantity.is_costly(coordinates.model):
            return self._interpolated(quantity, unit)
        if dimensions:
            distributions, weights, _ = self._nodes(unit[:, :dimensions])
        else:
            only = self.nodes(fine=False).distributions
            distributions, weights = jax.tree.map(lambda leaf: jnp.repeat(leaf, len(unit)), only), jnp.ones(len(unit))
        for column, rate in enumerate(coordinates.profiled, dimensions):
            # Scores from a wider normal make the integrand vanish at the cube's faces, as a lattice needs.
            scores = ndtri(np.resize(unit[:, column], len(weights)))
            draws, stretch = LogGamma(coordinates.gamma_shape(rate)).at_scores(1.5 * scores)
            weights *= stretch * jnp.exp((1 - 1.5**2) * scores**2 / 2)
            for population in rate.populations:
                distributions = with_log_rate(distributions, population, log_rate_of(distributions, population) + draws)
        return Points(bounded_map(quantity.linked, distributions, 300), weights / jnp.sum(weights), smoothing)

    def _interpolated(self, quantity: Quantity, unit: np.ndarray) -> Points:
        """The law of a smooth quantity, from its values on a coarse grid."""
        coordinates, frame = self.located.target.coordinates, self.located.frame
        axes = (_spreads(np.linspace(0, 1, _COARSE_NODES[unit.shape[1]])),) * unit.shape[1]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        values = bounded_map(
            lambda outer: quantity.by_rule(MEDIUM).linked(coordinates.distributions(outer)),
            frame.entries(as_array(grid.reshape(-1, len(axes)))),
            2**14,
        )
        linked = RegularGridInterpolator(axes, jnp.clip(values, -1e300, 1e300).reshape(grid.shape[:-1]))(_spreads(unit))
        weights = self._nodes_at(unit)[1]
        is_lost = jnp.isnan(linked) & (weights < 1e-12)
        return Points(jnp.where(is_lost, linked[jnp.argmax(weights)], linked), weights, _SMOOTHING)

    def closed_mean(self, quantity: Quantity) -> Array | None:
        """The posterior mean of a linear quantity that has no `GammaMixture`, from the predictive distributions.

        It is None for any other quantity, and where the rates do not allow it.
        """
        coordinates = self.located.target.coordinates
        if not quantity.is_linear or not coordinates.profiled or gamma_populations(coordinates, quantity):
            return None
        if any(len(rate.populations) > 1 for rate in coordinates.profiled):
            return None
        nodes = self.nodes(fine=bool(coordinates.model.endpoints))

        def mean_at(distributions: Any) -> Array:
            averaged = list(distributions)
            for population, shape in nodes.shapes.items():
                log_total = jnp.log(shape) - averaged[population].log_rate
                averaged[population] = Predictive(averaged[population], shape, log_total)
            return quantity.of_averages(tuple(averaged))

        return jnp.sum(nodes.weights * bounded_map(mean_at, nodes.distributions, 300))
