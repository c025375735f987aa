"""Strength against stress: the model for data on each, and R for two distributions that are fully known."""

from collections.abc import Sequence
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import Scheme
from jaxrec.errors import DataError, FitError, Problem
from jaxrec.families.base import Family
from jaxrec.families.constant import as_given
from jaxrec.families.copula import Copula, as_dependence, copula_of, known_dependence
from jaxrec.families.relation import relations_of
from jaxrec.likelihood.comparisons import Reliability, System
from jaxrec.likelihood.quantities import Quantity
from jaxrec.likelihood.unknowns import Distributions, Sharing
from jaxrec.models import validation
from jaxrec.models.inference import Inference, one_or_all
from jaxrec.models.pairing import as_pairs
from jaxrec.models.sharing import read_sharing
from jaxrec.numerics.arrays import Array, has_nan
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.results import cautions, options
from jaxrec.results.fit import StressStrengthFit
from jaxrec.results.posterior import StressStrengthPosterior

Side = Scheme | Sequence[Scheme] | Family | float


class StressStrength(Inference[StressStrengthFit, StressStrengthPosterior]):
    """A model for R = P(strength > stress).

    One side may be known: a distribution with every parameter given, or a number. `family` is then the other's.

    Args:
        strength: The data on the strength: a data set, or a list of independent ones.
        stress: The data on the stress, in the same form.
        family: One family for both sides, or a pair: the strength's, then the stress's. Each side has its own value of
            every unknown parameter, and a known value in one family holds for both.
        shared: The name of a parameter that has one unknown value for both sides, such as "shape", or a list of them.
            That narrows the interval, but makes it wrong if the values differ.
        copula: For paired data, in which the i-th strength and the i-th stress belong to one unit: how they depend on
            each other. It is "gaussian", "clayton", "gumbel", "frank" or "fgm", whose parameter "copula.theta" is then
            estimated; or a `Copula`. Each side is one complete `Sample`, or just its values.

    >>> model = rec.StressStrength(
    ...     strength=rec.LowerRecords([141, 98, 83]), stress=rec.LowerRecords([100, 90, 59]),
    ...     family=rec.InverseWeibull(), shared="shape",
    ... )
    >>> print(f"{model.fit().reliability.estimate:.3f}")
    0.776
    """

    _fit: ClassVar[Any] = StressStrengthFit
    _posterior: ClassVar[Any] = StressStrengthPosterior
    _is_pair: bool = eqx.field(static=True)

    def __init__(
        self,
        *,
        strength: Side,
        stress: Side,
        family: Family | Sequence[Family],
        shared: str | Sequence[str] | None = None,
        copula: Copula | str | None = None,
    ) -> None:
        dependence = () if copula is None else (as_dependence(copula),)
        strength, stress = as_pairs(strength, stress) if dependence else (strength, stress)
        sides = validation.as_side(strength, "strength"), validation.as_side(stress, "stress")
        known, data = [law for law, _ in sides], tuple(own for _, own in sides)
        if all(data):
            families, sharing = read_sharing(family, shared)
        elif not any(data):
            raise DataError(
                "Both sides are known, so there is nothing to fit.", "Use rec.reliability(strength=, stress=)."
            )
        elif shared or isinstance(family, tuple | list):
            raise DataError(
                "With one side known, only the other is fitted.", "Give it one family, and leave out shared."
            )
        else:
            families, sharing = tuple(validation.as_family(family) if law is None else law for law in known), Sharing()
        validation.require_finite_stress(families[1])
        if dependence and any(map(relations_of, families)):
            raise DataError("Paired data take no Formula.", "leave it out", "fit each level of the covariate apart")
        super().__init__((*families, *dependence), data, sharing)
        self._is_pair = isinstance(family, tuple | list)

    @property
    def family(self) -> Any:
        """The family that is fitted, or the pair of families."""
        return self._model.margins if self._is_pair else self._model.families[self._model.populations[0]]

    @property
    def strength(self) -> Any:
        """The strength's data set, or a tuple of several; or its distribution or value, if that is known."""
        return self._side(0)

    @property
    def stress(self) -> Any:
        """The stress's data set, or a tuple of several; or its distribution or value, if that is known."""
        return self._side(1)

    @property
    def copula(self) -> Copula | None:
        """The copula that is fitted; None if strength and stress are independent."""
        return None if self._model.copula is None else copula_of(self._model.copula)

    def _side(self, population: int) -> Any:
        own = self._observed[population]
        return one_or_all(own) if own else as_given(self._model.families[population])


@compiled_lightly
def _integrate(quantity: Quantity, distributions: Distributions) -> Array:
    leaves, structure = jax.tree.flatten(distributions)
    return jnp.vectorize(lambda *leaves: quantity.value(jax.tree.unflatten(structure, leaves)))(*leaves)


def _probability(strength: Any, stress: Any, copula: Any, system: tuple[Any, Any], complement: bool) -> Array:
    if not (isinstance(strength, Family) or isinstance(stress, Family)):
        validation.as_distribution(strength)
    laws: Distributions = validation.as_known(strength), validation.as_known(stress)
    validation.require_finite_stress(laws[1])
    laws += () if copula is None else (known_dependence(copula),)
    quantity: Quantity = Reliability(False, complement=complement)
    if any(one is not None for one in system):
        quantity = System(*options.system(*system), False, complement=complement)
    result = _integrate(quantity, laws)
    if has_nan(result):
        members = np.argmax(np.isnan(np.asarray(result)))
        laws = jax.tree.map(lambda leaf: np.broadcast_to(leaf, np.shape(result)).flat[members], laws)
        weaker = "" if copula is None else "A copula whose Kendall's tau is next to 1 or -1 may be too steep for it."
        general = Problem.of(
            "The integral for R is NaN.", "Check that each formula is finite over its support.", weaker
        )
        raise FitError(cautions.lost_digits(quantity, laws, "1 - R" if complement else "R") or general)
    return result


def reliability(
    *,
    strength: Family | float,
    stress: Family | float,
    copula: Copula | None = None,
    s: int | None = None,
    k: int | None = None,
) -> Array:
    """R = P(strength > stress), for two distributions with every parameter given. It is the mean of S(stress).

    Args:
        strength: The distribution of the strength, or a number.
        stress: The distribution of the stress, or a number.
        copula: How the strength depends on the stress, as a `Copula` with its theta. By default they are independent.
        s: For a system, how many of its components must survive one common stress.
        k: How many components the system has.

    >>> strength, stress = rec.Exponential(rate=1), rec.Exponential(rate=3)
    >>> print(f"{rec.reliability(strength=strength, stress=stress):.4f}")
    0.7500
    >>> print(f"{rec.reliability(strength=strength, stress=stress, s=1, k=2):.4f}")
    0.9000
    """
    return _probability(strength, stress, copula, (s, k), False)


def failure_probability(
    *,
    strength: Family | float,
    stress: Family | float,
    copula: Copula | None = None,
    s: int | None = None,
    k: int | None = None,
) -> Array:
    """1 - R = P(strength <= stress), computed directly, so that it keeps its digits where R rounds to 1.

    Args:
        strength: The distribution of the strength, or a number.
        stress: The distribution of the stress, or a number.
        copula: How the strength depends on the stress, as a `Copula` with its theta. By default they are independent.
        s: For a system, how many of its components must survive one common stress.
        k: How many components the system has.

    >>> strength, stress = rec.Normal(loc=500, scale=15), rec.Normal(loc=100, scale=25)
    >>> print(f"{rec.failure_probability(strength=strength, stress=stress):.5e}")
    3.85929e-43
    """
    return _probability(strength, stress, copula, (s, k), True)
