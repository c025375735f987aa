"""R for two distributions that are fully known."""

import jax
import jax.numpy as jnp

from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.likelihood.quantities import Reliability
from jaxrec.models.options import require_answer
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled_lightly


@compiled_lightly
def _integrate(distributions: tuple[Family, Family], complement: bool) -> Array:
    leaves, structure = jax.tree.flatten(distributions)
    return jnp.vectorize(lambda *leaves: Reliability(False, complement).value(jax.tree.unflatten(structure, leaves)))(
        *leaves
    )


def _probability(strength: Family, stress: Family, complement: bool) -> Array:
    for distribution in (strength, stress):
        if not isinstance(distribution, Family):
            raise DataError(f"Expected a distribution such as rec.Weibull(shape=2, scale=10); got {distribution!r}.")
        distribution.require_complete()
    result = _integrate((strength, stress), complement)
    require_answer(result, "The integral for R is NaN. Check that each family's formula is finite over its support.")
    return result


def reliability(*, strength: Family, stress: Family) -> Array:
    """R = P(strength > stress) = E S(Y), for two distributions with every parameter given.

    >>> print(f"{rec.reliability(strength=rec.Exponential(rate=1), stress=rec.Exponential(rate=3)):.4f}")
    0.7500
    """
    return _probability(strength, stress, False)


def failure_probability(*, strength: Family, stress: Family) -> Array:
    """1 - R = E F(Y), computed directly: it keeps its digits where R rounds to 1.

    >>> strength, stress = rec.Normal(loc=500, scale=15), rec.Normal(loc=100, scale=25)
    >>> print(f"{rec.failure_probability(strength=strength, stress=stress):.5e}")
    3.85929e-43
    """
    return _probability(strength, stress, True)
