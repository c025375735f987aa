"""Strength against stress: the model for data on each, and R for two distributions that are fully known."""

from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from jaxrec.data.scheme import Scheme
from jaxrec.errors import Action, DataError
from jaxrec.families.base import Family
from jaxrec.likelihood.quantities import Reliability
from jaxrec.models import validation
from jaxrec.models.inference import Inference, one_or_all
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.results.fit import StressStrengthFit
from jaxrec.results.options import require_answer
from jaxrec.results.posterior import StressStrengthPosterior


class StressStrength(Inference[StressStrengthFit, StressStrengthPosterior]):
    """A model for R = P(strength > stress), from data on each.

    With one family, the populations differ in its first parameter (the rate, or else the location) and
    share the rest. With a pair, (the strength's, the stress's), they share nothing.

    >>> model = rec.StressStrength(
    ...     strength=rec.LowerRecords([141, 98, 83]), stress=rec.LowerRecords([100, 90, 59]),
    ...     family=rec.InverseWeibull(),
    ... )
    >>> print(f"{model.fit().reliability.estimate:.3f}")
    0.776
    """

    _fit: ClassVar[Any] = StressStrengthFit
    _posterior: ClassVar[Any] = StressStrengthPosterior

    def __init__(
        self,
        *,
        strength: Scheme | Sequence[Scheme],
        stress: Scheme | Sequence[Scheme],
        family: Family | Sequence[Family],
    ) -> None:
        shared = not isinstance(family, tuple | list)
        families = tuple(map(validation.as_family, family if isinstance(family, tuple | list) else (family, family)))
        if len(families) != 2:
            raise DataError(f"family is one family, or a pair (the strength's, the stress's); got {len(families)}.")
        if shared and (first := next(iter(families[0].declared_parameters()))) not in families[0].unknown_names:
            cause = f"With one family the two populations differ in {first}, but {families[0]!r} fixes it."
            raise DataError(cause, "leave it unknown", Action.TWO_FAMILIES())
        data = validation.as_data(strength, "strength"), validation.as_data(stress, "stress")
        super().__init__(families, data, shared)

    @property
    def strength(self) -> Any:
        """The strength's data set, or a tuple of several."""
        return one_or_all(self._observed[0])

    @property
    def stress(self) -> Any:
        """The stress's data set, or a tuple of several."""
        return one_or_all(self._observed[1])


@compiled_lightly
def _integrate(distributions: tuple[Family, Family], complement: bool) -> Array:
    leaves, structure = jax.tree.flatten(distributions)
    return jnp.vectorize(lambda *leaves: Reliability(False, complement).value(jax.tree.unflatten(structure, leaves)))(
        *leaves
    )


def _probability(strength: Family, stress: Family, complement: bool) -> Array:
    result = _integrate((validation.as_distribution(strength), validation.as_distribution(stress)), complement)
    require_answer(result, "The integral for R is NaN.", "Check that each family's formula is finite over its support.")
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
