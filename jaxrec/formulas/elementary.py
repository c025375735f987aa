"""Functions of logs with derivatives of their own.

A default interval differentiates a typed tail three times. These rules keep the guards inside each function out of
those derivatives, which makes the program several times smaller.
"""

import jax
import jax.numpy as jnp

from jaxrec.numerics import special
from jaxrec.numerics.arrays import Array

log_complement = jax.custom_jvp(special.log_complement)
log_complement.defjvps(lambda move, found, log_p: -jnp.exp(log_p - found) * move)

log_add = jax.custom_jvp(special.log_add)
log_add.defjvps(
    lambda move, found, one, _: jnp.exp(one - found) * move,
    lambda move, found, _, other: jnp.exp(other - found) * move,
)

softplus = jax.custom_jvp(special.softplus)
softplus.defjvps(lambda move, found, t: jnp.exp(t - found) * move)

# JAX takes this slope as the value plus 1, which rounds to 0 for a very negative exponent.
expm1 = jax.custom_jvp(jnp.expm1)
expm1.defjvps(lambda move, _, exponent: jnp.exp(exponent) * move)

normal_tails = jax.custom_jvp(special.normal_tails)


@normal_tails.defjvp
def _move_normal_tails(primals: tuple[Array], tangents: tuple[Array]) -> tuple[special.Tails, special.Tails]:
    (z,), (move,) = primals, tangents
    lower, upper = normal_tails(z)
    height = -0.5 * z * z - special.LOG_ROOT_TWO_PI
    return (lower, upper), (jnp.exp(height - lower) * move, -jnp.exp(height - upper) * move)
