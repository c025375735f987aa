"""The tails of a law that has only a density, and its integral."""

import functools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families import guards
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.special import LARGEST_LOG, Tails, with_other_tail
from jaxrec.numerics.tails import Mass, mass_beyond

TOLERANCE = 5e-7
"""The largest relative error of an integral whose leading six digits are right."""


def _mass_beyond(law: Any, x: Array, side: Array | None = None, **options: Any) -> Mass:
    x = jnp.broadcast_to(x, jnp.broadcast_shapes(jnp.shape(x), *map(jnp.shape, jax.tree.leaves(law))))
    return mass_beyond(functools.partial(guards.log_density, law), x, law.support, side, **options)


def _is_rough(mass: Mass) -> Array:
    # Where a tail has underflowed, only the digits of its log can be asked for.
    return mass.error > TOLERANCE * jnp.maximum(1.0, -mass.log / LARGEST_LOG)


@eqx.filter_jit
def tails(law: Any, x: Array) -> Tails:
    """log F(x) and log S(x), from the density. The smaller tail is integrated from x outwards."""
    mass = _mass_beyond(law, x)
    return with_other_tail(mass.log, mass.side > 0)


@compiled_lightly
def checked_tails(law: Any, x: Array) -> Tails:
    """The `tails` for three times the work, and NaN where the integral is not sure of six digits."""
    mass = _mass_beyond(law, x, rules=3)
    return with_other_tail(jnp.where(_is_rough(mass), jnp.nan, mass.log), mass.side > 0)


class Survey(NamedTuple):
    """What the integrals from each of some points to both ends show of a density."""

    total: Array
    is_off: Array
    """Whether the total misses 1 by more than its own error explains."""
    is_rough: Array
    """Whether the tail that `tails` integrates has fewer than six digits."""


def survey(law: Any, x: Array) -> Survey:
    """Integrate the density both ways from each x."""
    found = _mass_beyond(
        law, jnp.stack([x, x]), as_array(np.array([-1.0, 1.0]).reshape(2, *[1] * x.ndim)), rules=3, is_wary=True
    )
    masses = jnp.exp(found.log)
    total, error = jnp.sum(masses, axis=0), jnp.sum(masses * found.error, axis=0)
    # From far out in a tail, the bulk is a spike that no rule can measure.
    is_far = (jnp.min(masses, axis=0) < 0.05) & (error > 0.1 * total)
    is_off = ~(is_far | (jnp.abs(total - 1) < TOLERANCE + jnp.minimum(2 * error, 0.5)))
    # So near an end, x itself has too few digits.
    is_clear = jnp.minimum(*(jnp.abs(x - end) for end in law.support)) > 1e-6 * jnp.abs(x)
    # Where the two peaks are alike, a point nearby may be integrated the other way.
    is_used = found.peak < found.peak[::-1] + 0.5
    return Survey(total, is_off, is_clear & jnp.any(is_used & _is_rough(found), axis=0))
