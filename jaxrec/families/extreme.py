"""The laws of extremes: of the greatest value in a block, and of the excess over a threshold."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import jax.numpy as jnp

from jaxrec.families.base import Family
from jaxrec.families.location import moments
from jaxrec.families.parameters import Range, parameter
from jaxrec.families.traits import Ends, Traits, Words
from jaxrec.families.words import MU_AND_SIGMA
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.special import (
    LARGEST_LOG,
    expm1_ratio,
    log1p_ratio,
    log_complement,
    log_one_minus_exp,
    other_tail,
    safe_log,
)


class _Reduced(Family):
    """A law of t = log(1 + shape z) / shape, with z = (x - loc) / scale. At shape 0, t is z."""

    _regular_in: ClassVar[tuple[str, ...]] = ("loc", "scale", "shape")
    _bounded_within: ClassVar[Mapping[str, Range]] = {"shape": (-1.0, None)}
    _cannot_fit: ClassVar[Mapping[str, str]] = {
        "shape": "With few values, or several next to an extreme, this family's shape runs off and has no estimate: "
        "give it a value, or keep it in a range such as Between(-0.5, 0.5)."
    }


def _reduce(law: Any, x: Array) -> Array:
    z = (x - law.loc) / law.scale
    # Next to the end, rounding may leave nothing of 1 + shape z.
    return z * log1p_ratio(jnp.where(law.shape * z > -1, law.shape * z, 2.0**-53 - 1))


def _restore(law: Any, t: Array) -> Array:
    return law.loc + law.scale * t * expm1_ratio(law.shape * t)


def _end(law: Any, side: int) -> Array | float:
    """The end of the support on one side: the x at which 1 + shape z is 0 if that is on this side, or else infinity."""
    if Traits(law).unknown_names:
        return side * math.inf
    arrays, is_here = namespace(law), side * law.shape < 0
    return arrays.where(is_here, law.loc - law.scale / arrays.where(is_here, law.shape, 1.0), side * math.inf)[()]


class GEV(_Reduced):
    """The generalised extreme-value distribution, which is the usual model of yearly maxima.

    F(x) = exp(-(1 + shape z)^(-1 / shape)), with z = (x - loc) / scale.

    Args:
        loc: The location.
        scale: The spread.
        shape: ξ, which is minus SciPy's c. At 0 the distribution is the Gumbel, and under 0 it has an upper end. An
            estimate stays above -1, below which the likelihood has no bound.

    >>> print(f"{rec.GEV(loc=30, scale=2, shape=0.1).isf(0.01):.2f}")
    41.68
    """

    loc: Array = parameter(low=-math.inf)
    scale: Array = parameter()
    shape: Array = parameter(low=-math.inf)
    _words: ClassVar[Words] = Words(synonyms={**MU_AND_SIGMA, "xi": "shape"})

    @property
    def support(self) -> Ends:
        return _end(self, -1), _end(self, 1)

    def _position_of(self, x: Array) -> Array:
        return _reduce(self, x)

    def log_lower_tail(self, x: Array) -> Array:
        return -jnp.exp(jnp.minimum(-_reduce(self, x), LARGEST_LOG))

    def log_upper_tail(self, x: Array) -> Array:
        return log_one_minus_exp(-_reduce(self, x))

    def log_density(self, x: Array) -> Array:
        return self.log_lower_tail(x) - (1 + self.shape) * _reduce(self, x) - jnp.log(self.scale)

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        exposure = jnp.log(-log_p)
        return _restore(self, -(other_tail(exposure) if upper else exposure))

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        mean, spread = moments(values, weights)
        return {"loc": mean - spread / 2, "scale": spread, "shape": jnp.zeros(())}


class GeneralizedPareto(_Reduced):
    """The generalised Pareto distribution, which is the usual model of the values over a threshold.

    S(x) = (1 + shape z)^(-1 / shape), for z = (x - loc) / scale >= 0.

    Args:
        scale: The spread.
        shape: ξ. At 0 the distribution is exponential, and under 0 it has an upper end. An estimate stays above -1.
        loc: The least possible value. It is 0 unless given, and None estimates it.

    >>> print(f"{rec.GeneralizedPareto(scale=10, shape=0.5).sf(20.0):.2f}")
    0.25
    """

    scale: Array = parameter()
    shape: Array = parameter(low=-math.inf)
    loc: Array = parameter(default=0.0, low=-math.inf)
    _natural_tail: ClassVar[bool] = True
    _closed_ends: ClassVar[tuple[bool, bool]] = (True, False)
    _words: ClassVar[Words] = Words(synonyms={**MU_AND_SIGMA, "xi": "shape", "threshold": "loc"}, is_of_excesses=True)

    @property
    def support(self) -> Ends:
        return -math.inf if self.loc is None else self.loc, _end(self, 1)

    def _position_of(self, x: Array) -> Array:
        return safe_log(_reduce(self, x))

    def log_upper_tail(self, x: Array) -> Array:
        return -_reduce(self, x)

    def log_density(self, x: Array) -> Array:
        return -(1 + self.shape) * _reduce(self, x) - jnp.log(self.scale)

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        return _restore(self, -(log_p if upper else log_complement(log_p)))

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        return {"scale": moments(jnp.abs(values - self.loc), weights)[0], "shape": jnp.zeros(())}

    @property
    def _threshold_name(self) -> str | None:
        return "loc" if self.loc is None else None

    def _range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        return None, least
