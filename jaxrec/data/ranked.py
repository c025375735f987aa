"""Ranked set samples, and record ranked set samples: each value has a known rank in a set or a series of its own."""

from abc import abstractmethod
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import (
    Steps,
    Weights,
    abbreviated_values,
    as_companion,
    as_observations,
    for_each,
    require_same_index,
    simulated,
)
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import Rows, kaplan_meier
from jaxrec.errors import DataError, plural
from jaxrec.families.base import Family
from jaxrec.families.guards import log_tails
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import Array, Key, as_array, as_count, is_concrete
from jaxrec.numerics.incomplete import beta_tails, gamma_tails
from jaxrec.numerics.special import Tails, log_cumulative_hazard


class Ranked(Rows):
    """Independent values, each with a law of its own that its rank sets."""

    ranks: Array

    @abstractmethod
    def _drawn(self, key: Array, distribution: Family) -> Array:
        """A new value for each rank."""

    @abstractmethod
    def own_tails(self, tails: Tails) -> Tails:
        """The log tails of each value's own law, from those of the population at it."""

    @property
    def _has_pivots(self) -> bool:
        return True

    def resimulate(self, key: Array, distribution: Family) -> Self:
        values = self._drawn(key, distribution)
        # Padding must not seem to be the least or the greatest.
        return self.with_fields(values=jnp.where(self.units > 0, values, values[jnp.argmax(self.units)]))

    def uniform_steps(self, distribution: Family) -> Steps:
        """The empirical cdf of the values' probabilities, each under its own law."""
        return kaplan_meier(own_hazards(self, distribution), self.units, self.units)


def own_hazards(data: Ranked, distribution: Family) -> Array:
    """-log S at each value under its own law, which is standard exponential if the distribution is right."""
    return -data.own_tails(log_tails(distribution, data.values))[1]


class RankedSet(Ranked):
    """A ranked set sample, in which each value is the one measured unit of a set that was ranked by eye.

    The ranking is taken to be perfect. For the rank r in a set of m, the log-likelihood is Σ log f + (r - 1) log F + (m
    - r) log S.

    Args:
        values: The measurements.
        ranks: The rank of each in its set, from 1 for the least; or one rank for all.
        set_size: The size of each set, or one size for all.

    >>> rec.RankedSet([24.3, 38.9, 58.2], ranks=[1, 2, 3], set_size=3)
    <3 values from ranked sets of 3: 24.3, 38.9, 58.2>
    """

    set_size: Array
    _has_tails: tuple[bool, bool] = eqx.field(static=True)
    """Whether any unit of a set lies under the measured one, and whether any lies over it."""

    def __init__(self, values: Any, *, ranks: Any, set_size: Any) -> None:
        require_same_index(values=values, ranks=ranks, set_size=set_size)
        self.values, self.counts = as_observations(values), None
        self.ranks = as_companion(self.values, for_each(self.values, ranks), "the ranks")
        self.set_size = as_companion(self.values, for_each(self.values, set_size), "the set sizes")
        self._has_tails = True, True
        if is_concrete(self.ranks, self.set_size):
            self._has_tails = bool(np.any(self.ranks > 1)), bool(np.any(self.ranks < self.set_size))
            if not np.all(possible := self._is_possible):
                at = int(np.argmin(possible))
                raise DataError(
                    f"Entry {at + 1} has the rank {self.ranks[at]:g} in a set of {self.set_size[at]:g}.",
                    "Give whole numbers, with ranks from 1 for the least of a set up to set_size for its greatest.",
                )

    @classmethod
    def simulate(cls, key: Key, distribution: Family, size: int, *, set_size: Any = 3, ranks: Any = None) -> Self:
        """Simulate a ranked set sample.

        Args:
            key: An integer seed or a JAX random key.
            distribution: The true distribution.
            size: The number of measured units.
            set_size: The size of each set, or one size for all.
            ranks: The rank to measure in each set. By default they run from 1 to `set_size`, and then start again.

        >>> print(rec.RankedSet.simulate(0, rec.Weibull(rate=1, shape=3), 4, set_size=2).ranks)
        [1. 2. 1. 2.]
        """
        size = as_count(size, "size")
        ranks = 1 + np.arange(size) % as_count(set_size, "set_size") if ranks is None else ranks
        return simulated(cls(np.ones(size), ranks=ranks, set_size=set_size), key, distribution)

    @property
    def _is_possible(self) -> Array:
        return (self.ranks >= 1) & (self.ranks <= self.set_size) & (self.ranks % 1 == 0) & (self.set_size % 1 == 0)

    def weights(self) -> Weights:
        under, over = self.units * (self.ranks - 1), self.units * (self.set_size - self.ranks)
        return Weights(self.units, over if self._has_tail(True) else None, under if self._has_tail(False) else None)

    def _has_tail(self, upper: bool) -> bool:
        return self._has_tails[upper]

    def is_valid(self) -> Array:
        return jnp.all(self._is_possible)

    @classmethod
    def _aligned(cls, data_sets: list[Any]) -> list[Any]:
        if not all(isinstance(data, RankedSet) for data in data_sets):
            return data_sets
        tails = tuple(any(SchemeTraits(data).has_tail(upper) for data in data_sets) for upper in (False, True))
        return [data.with_fields(_has_tails=tails) for data in data_sets]

    def _drawn(self, key: Array, distribution: Family) -> Array:
        # F at the r-th of m is Beta(r, m - r + 1), whose odds are a ratio of two gamma variables.
        under, over = jax.random.loggamma(key, jnp.stack([self.ranks, self.set_size - self.ranks + 1]))
        return Traits(distribution).at_log_odds(under - over)

    def own_tails(self, tails: Tails) -> Tails:
        return beta_tails(self.ranks, self.set_size - self.ranks + 1, tails[0] - tails[1])

    def describe(self) -> str:
        least, most = self.set_size.min(), self.set_size.max()
        sizes = f"{least:g}" + (f" to {most:g}" if most > least else "")
        values = abbreviated_values(self.values[self.units > 0])
        return f"{plural(len(self), 'value')} from ranked sets of {sizes}: {values}"


class RecordRankedSet(Ranked):
    """A record ranked set sample, in which the i-th value is the i-th record of a series of its own.

    The log-likelihood is Σ log f(x_i) + (i - 1) log(-log S(x_i)), with F for S if the records are minima. For several
    cycles, give the model a list of these.

    Args:
        values: The first record of one series, the second of another, and so on. They need not rise.
        lower: Whether the records are minima.

    >>> data = rec.RecordRankedSet([2.0, 1.5, 8.5])
    >>> rec.Lifetime(data, rec.Exponential()).fit().distribution
    Exponential(rate=0.5)
    """

    lower: bool = eqx.field(static=True)

    def __init__(self, values: Any, lower: bool = False) -> None:
        if not isinstance(lower, bool | np.bool_):
            raise DataError(f"lower is True for records that are minima, and False for maxima; got {lower!r}.")
        self.values, self.counts, self.lower = as_observations(values, "the records"), None, bool(lower)
        self.ranks = as_array(np.arange(1.0, len(self.values) + 1))

    @classmethod
    def simulate(cls, key: Key, distribution: Family, size: int, *, lower: bool = False) -> Self:
        """Simulate the first record of one series, the second of another, and so on.

        Args:
            key: An integer seed or a JAX random key.
            distribution: The true distribution.
            size: The number of series.
            lower: Whether the records are minima.

        >>> len(rec.RecordRankedSet.simulate(0, rec.Weibull(rate=1, shape=3), 5))
        5
        """
        return simulated(cls(np.ones(as_count(size, "size")), lower), key, distribution)

    def weights(self) -> Weights:
        weights, none = Weights(self.units, earlier=self.units * (self.ranks - 1)), 0 * self.units
        return weights._replace(cdf=none) if self.lower else weights._replace(survival=none)

    def _has_tail(self, upper: bool) -> bool:
        return upper != self.lower

    def _avoids_end(self, upper: bool) -> bool:
        return True

    def _canonical(self) -> Self:
        return self

    def _drawn(self, key: Array, distribution: Family) -> Array:
        return distribution.tail_quantile(-jax.random.gamma(key, self.ranks), not self.lower)

    def own_tails(self, tails: Tails) -> Tails:
        way = -1 if self.lower else 1
        passed, ahead = gamma_tails(self.ranks, log_cumulative_hazard(*tails[::way]))[::way]
        return passed, ahead

    def describe(self) -> str:
        kind = "a lower" if self.lower else "an upper"
        return f"{kind} record ranked set of {len(self)}: {abbreviated_values(self.values[self.units > 0])}"
