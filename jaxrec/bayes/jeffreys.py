"""Jeffreys' prior: the root of the determinant of the expected information, by autodiff.

The expectation is a mean over redrawings of the design, from the same fixed keys at every point. So it is exactly
proportional to the true one in a family of locations and scales. Since that is costly, its ratio to the default prior,
which varies slowly, is tabulated around the posterior and interpolated.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.bayes.located import Located
from jaxrec.bayes.target import Tilt, spreads_for
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.pairs import whole_log_likelihood
from jaxrec.likelihood.redrawing import resimulated
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array, bounded_map, frozen
from jaxrec.numerics.linear import sweep
from jaxrec.numerics.newton import derivatives

_KNOTS = {1: 129, 2: 33, 3: 15, 4: 9}
"""The number of grid points along each axis of the prior's table, by the number of unknowns."""
MOST_UNKNOWNS = max(_KNOTS)
_DRAWS = 4096
"""Roughly how many observations are simulated to estimate the expected information at one point."""


def log_prior(design: Model, distributions: Distributions) -> Array:
    """The log density of Jeffreys' prior for the natural parameters, up to a constant."""
    stored = jnp.array([one.stored_in(distributions) for one in design.unknowns])

    def information(key: Array) -> Array:
        data = resimulated(design, key, distributions).data

        def height(values: Array) -> Array | float:
            return whole_log_likelihood(design.given(dict(zip(design.unknowns, values, strict=True))), data)

        return -derivatives(height, stored)[2]

    keys = jax.random.split(jax.random.key(0), max(_DRAWS // design.slots, 2))
    expected = jnp.mean(jax.vmap(information)(keys), axis=0)
    sizes = jnp.sqrt(jnp.diag(expected))
    log_root = jnp.sum(jnp.log(sizes) + jnp.log(sweep(expected / sizes / sizes[:, None])[1]) / 2)
    return log_root - jnp.sum(stored * np.array([one.is_logged for one in design.unknowns]))


def tilted(located: Located, design: Model) -> tuple[Located, Array]:
    """Change a posterior from the default prior to Jeffreys' prior.

    Also returns whether Jeffreys' prior is defined wherever the posterior has mass.
    """
    (target, frame), dimensions = frozen((located.target, located.frame)), len(design.unknowns)
    grid = np.stack(np.meshgrid(*[spreads_for(_KNOTS[dimensions])] * dimensions, indexing="ij"), axis=-1)

    def at(theta: Array) -> tuple[Array, Array]:
        distributions = target.coordinates.distributions(theta)
        return log_prior(frozen(design), distributions) - target.log_prior(distributions), target.log_density(theta)

    ratios, heights = bounded_map(at, frame.entries(as_array(grid.reshape(-1, dimensions))), 16 * _DRAWS)
    usual, is_known = ratios[jnp.argmax(heights)], jnp.isfinite(ratios)
    table = jnp.where(is_known, ratios - usual, 0.0).reshape(grid.shape[:-1])
    target = dataclasses.replace(located.target, tilt=Tilt(frame, table))
    return dataclasses.replace(located, target=target), jnp.sum(jax.nn.softmax(heights) * ~is_known) < 1e-3
