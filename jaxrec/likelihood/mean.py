"""The mean of a population, and its mean remaining life at an age. Either may be infinite."""

import math
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxrec.families.base import Family
from jaxrec.families.defective import is_defective
from jaxrec.families.guards import log_tails
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.traits import Ends, Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import IDENTITY, LOG, Link, Quantity
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array, frozen, namespace
from jaxrec.numerics.special import LOG_ZERO, log_sum, safe_log, softplus

_EDGES = np.array([0, 1.5, 3.5, 7, 14, 28, 56, 112, 224, 400])
"""The edges of the Gauss-Legendre panels on either side of the median, in log odds."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_HALVES = np.diff(_EDGES)[:, None] / 2
_DEPTHS = as_array(_EDGES[:-1, None] + _HALVES * (1 + _NODES))
_SIDES = np.array([-1.0, 1.0])
_FARTHEST = 1e30
"""The distance from the median, in spreads, beyond which a tail is extrapolated as a power.

A formula may overflow there.
"""
_DEEPEST = 600.0
"""Beyond an age with this log survival, that of the later ages is about to underflow."""
_LEAST_DECAY = 1e-9
"""The rate of decay of a tail's integrand at or below which the mean counts as infinite."""


class _Survivors(NamedTuple):
    """The law of the life that is left to the units which reach an age, as far as `_integrated` needs it."""

    law: Family
    age: Array
    log_survival: Array

    @property
    def has_finite_mean(self) -> bool:
        return Traits(self.law).has_finite_mean

    def at_log_odds(self, log_odds: Array) -> Array:
        return self.law.tail_quantile(self.log_survival - softplus(log_odds), True) - self.age


def _integrated(law: Traits | _Survivors) -> tuple[Array, Array]:
    """A distribution's mean by quadrature, and the deficit of its upper tail.

    The deficit is 0 unless the upper tail makes the mean infinite, and there it continues -1 / mean past 0. The
    quantiles are integrated over the log odds, in which a power tail is exponential and so has a closed form.
    """
    probes = frozen(law).at_log_odds(as_array(np.append(0.0, _SIDES[:, None] * _DEPTHS[:, -1])))
    median = probes[0]
    rough = _SIDES[:, None] * (probes[1:].reshape(2, -1) - median)
    # A side ends where its quantiles may overflow, or have come to the end of the support.
    is_moving = jnp.diff(rough, prepend=0.0) > 1e-15 * rough
    usable = jnp.cumprod(is_moving & (rough < (1e290 if law.has_finite_mean else _FARTHEST * rough[:, :1])), axis=1)
    usable = (usable > 0).at[:, 0].set(True)[..., None]
    last, signs = jnp.sum(usable, axis=(1, 2)) - 1, _SIDES[:, None, None]
    distances = (law.at_log_odds(jnp.where(usable, _DEPTHS, 1.0) * signs) - median) * signs
    body = jnp.sum(usable * _HALVES * _WEIGHTS * distances * jnp.exp(-softplus(_DEPTHS) - softplus(-_DEPTHS)), (1, 2))
    nearer, farther = safe_log(distances[np.arange(2), last][:, -4::3]).T
    depths = softplus(jnp.asarray(_DEPTHS)[last][:, -4::3]).T
    # Quantiles that overflow at once leave no doubt.
    overflows = (farther == jnp.inf) | (_SIDES * median == jnp.inf)
    decay = jnp.where(overflows, -1e6, 1 - (farther - nearer) / (depths[1] - depths[0]))
    log_size = jnp.where(overflows, 0.0, farther - (1 - decay) * depths[1])
    diverges = decay <= _LEAST_DECAY
    rate = jnp.where(diverges, 1.0, decay)
    lower, upper = body + jnp.exp(log_size - rate * softplus(jnp.asarray(_EDGES)[last + 1])) / rate
    deficit = jnp.where(diverges, (_LEAST_DECAY - decay) * jnp.exp(-jnp.where(diverges, log_size, 0.0)), 0.0)
    return jnp.where(diverges[1], jnp.inf, jnp.where(diverges[0], -jnp.inf, median + upper - lower)), deficit[1]


def mean_of(law: Family) -> tuple[Array, Array]:
    """A distribution's mean, and its upper tail's deficit as in `_integrated`.

    A mean that does not exist is +inf, unless the lower tail alone diverges.
    """
    means = (
        _integrated(Traits(part)) if (mean := Traits(part).closed_mean()) is None else (mean, as_array(0.0))
        for _, part in Traits(law).mixture_parts
    )
    return _mixed(law, [log_weight for log_weight, _ in Traits(law).mixture_parts], means)


def remaining_life_of(law: Family, age: Array) -> tuple[Array, Array]:
    """E(X - age | X > age), and the upper tail's deficit. It is NaN at an age that no unit reaches."""
    log_weights, means = [], []
    for log_weight, part in Traits(law).mixture_parts:
        log_survival = log_tails(part, age)[1]
        log_weights.append(log_weight + log_survival)
        means.append(_integrated(_Survivors(part, age, jnp.where(log_survival > LOG_ZERO, log_survival, 0.0))))
    total = log_sum(jnp.array(log_weights))
    mean, deficit = _mixed(law, [one - total for one in log_weights], means)
    # A quantile that is found from the probability itself overflows there, however light the tail is.
    is_reached = (total > LOG_ZERO / 2) & ~((total < -_DEEPEST) & (mean == jnp.inf))
    return jnp.where(is_reached | is_defective(law), mean, jnp.nan), deficit


def _mixed(law: Family, log_weights: list[Array], means: Iterable[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The mean and the deficit of a law, from those of its components."""
    total, deficit, is_infinite = jnp.zeros(()), jnp.zeros(()), jnp.array(is_defective(law))
    for log_weight, (mean, own) in zip(log_weights, means, strict=True):
        weight = jnp.exp(log_weight)
        total, deficit = total + weight * mean, deficit + own / jnp.maximum(weight, 1e-100)
        is_infinite |= mean == jnp.inf
    return jnp.where(is_infinite, jnp.inf, total), deficit


class Mean(Quantity):
    """The mean E X, linked by its log distance from a fixed `origin`, if there is one.

    Where it may be infinite, its link bends beyond `size` to -size / mean. That rises to 0 as the tail grows too heavy,
    and carries on past it, so that an interval can begin or end among the laws that have no mean.
    """

    origin: Array | None
    centre: Array
    size: Array | None

    @staticmethod
    def of(model: Model) -> "Mean":
        family, arrays = model.families[0], namespace(model)
        values = arrays.concatenate([data.values for data in model.data_sets], axis=-1)
        origin, least = finite_or_none(Traits(family).widest_support[0]), values.min(axis=-1)
        size = values.max(axis=-1) - (least if origin is None else origin)
        origin = None if origin is None else origin + 0 * least
        return Mean(origin, least, None if Traits(family).has_finite_mean else size + (size == 0))

    @property
    def link(self) -> Link:
        return IDENTITY if self.origin is None and self.size is None else LOG

    @property
    def ends(self) -> Ends:
        return -math.inf if self.origin is None else self.origin, math.inf

    def to_linked(self, value: Array) -> Array:
        if self.size is None:
            return value if self.origin is None else jnp.log(value - self.origin)
        if self.origin is None:
            return -jnp.arcsinh(jnp.exp(-jnp.arcsinh((value - self.centre) / self.size)))
        return -jnp.arcsinh(self.size / (value - self.origin))

    def natural(self, linked: Array) -> Array:
        if self.size is None:
            return linked if self.origin is None else self.origin + jnp.exp(linked)
        ratio = 1 / jnp.abs(jnp.sinh(jnp.minimum(linked, 0.0)))
        return (
            self.centre + self.size * (ratio - 1 / ratio) / 2
            if self.origin is None
            else self.origin + self.size * ratio
        )

    def _of(self, law: Family) -> tuple[Array, Array]:
        return mean_of(law)

    def linked(self, distributions: Distributions) -> Array:
        mean, deficit = self._of(distributions[0])
        if self.size is None:
            return self.to_linked(mean)
        is_infinite = mean == jnp.inf
        finite = self.to_linked(jnp.where(is_infinite, self.centre + self.size, mean))
        return jnp.where(is_infinite, jnp.arcsinh(deficit * self.size / (2 if self.origin is None else 1)), finite)

    def is_infinite(self, model: Model) -> bool:
        return is_defective(model.families[0])

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        # Solving an integral for the rate at every node of a shape would be too slow.
        return () if set(model.others) - set(model.rates_as_scales) else (0,)

    def integrates(self, model: Model) -> bool:
        return any(Traits(type(part)).closed_mean is Traits(Family).closed_mean for part in model.parts)


class RemainingLife(Mean):
    """The mean remaining life E(X - age | X > age), which is linked as a mean with the origin 0 is."""

    age: Array
    if_undefined: ClassVar[str] = (
        "No unit reaches that age: it lies beyond the end of the fitted support, or too far in its tail."
    )

    @staticmethod
    def at(model: Model, age: Array) -> "RemainingLife":
        size = Mean.of(model).size
        # Each field has the axes of a batch of fits, and then those of the ages.
        zeros = np.zeros(np.shape(age) if size is None else np.shape(size) + np.shape(age))
        size = None if size is None else namespace(size).reshape(size, np.shape(size) + (1,) * np.ndim(age)) + zeros
        return RemainingLife(as_array(zeros), as_array(zeros), size, age)

    def _of(self, law: Family) -> tuple[Array, Array]:
        return remaining_life_of(law, self.age)

    def integrates(self, model: Model) -> bool:
        return True
