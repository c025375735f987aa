"""How far the log-likelihood falls from its peak at a confidence limit, for the methods that search a region."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.traits import Traits
from jaxrec.frequentist.solution import Solution
from jaxrec.numerics.arrays import Array

_DEPTHS = np.array([np.log(2), 2.0, 3.0, 4.0, 5.0, 6.5, 750.0])
"""Minus the logs of some tails."""
_MOST_RECORDS, _DRAWS = 12, 40_000


@functools.cache
def _falls() -> np.ndarray:
    """For 2 records, 3 and so on: the fall that a true threshold exceeds with each chance of `_DEPTHS`.

    Each record's distance from the threshold is a uniform share of the one before. So the fall is the sum, over the
    earlier records, of -log(1 - the last one's distance over that one's). It is simulated once, from a fixed seed.
    """
    arrivals = np.random.default_rng(0).exponential(size=(_MOST_RECORDS - 1, _DRAWS)).cumsum(axis=0)
    found = np.quantile(-np.log(-np.expm1(-arrivals)).cumsum(axis=0), -np.expm1(-_DEPTHS[1:-1]), axis=1).T
    # A limit that leaves out half is the estimate. The last piece is continued to the least tail that a float has.
    slopes = (found[:, -1] - found[:, -3]) / (_DEPTHS[-2] - _DEPTHS[-4])
    return np.column_stack([0 * slopes, found, found[:, -1] + slopes * (_DEPTHS[-1] - _DEPTHS[-2])])


class Cutoff(NamedTuple):
    """The fall at a limit that leaves out a given tail: z² / 2, times a `factor`.

    At a threshold the fall is exponential, which is chi-square on two degrees of freedom, so `two_degrees`
    makes it at least -log(2 tail). Any other estimated end of the support errs toward the data too, and needs as much.
    With no failures the likelihood is itself the tail.
    """

    factor: Array | float = 1.0
    two_degrees: Array | bool = False
    no_failures: bool = False
    closing_in: Array | None = None
    """If records close in on a threshold, its fall at each of the `_DEPTHS`. That is heavier than exponential."""

    @staticmethod
    def named(name: str, solution: Solution) -> "Cutoff":
        """The cutoff that a plan asks for: "plain", "widened" or "no_failures"."""
        return Cutoff.widened(solution) if name == "widened" else Cutoff(no_failures=name == "no_failures")

    @staticmethod
    def widened(solution: Solution) -> "Cutoff":
        """The widened profile's cutoff.

        With k unknowns and n events its factor is n / (n - k + 1/2), which nearly gives Student's t in a normal model.
        """
        model = solution.model
        events = sum(map(model.failures, model.populations))
        factor = events / (jnp.maximum(events - len(model.unknowns), 0.0) + 0.5)
        counts = [
            data.size
            for one in model.thresholds
            for data in model.data_of(one)
            if SchemeTraits(data).is_sequence
            and SchemeTraits(data).has_tail(Traits(model.family_of(one)).closed_ends[1])
        ]
        closing_in = None
        if counts:
            row = jnp.clip(jnp.array(counts).max(), 2, _MOST_RECORDS).astype(int) - 2
            # The other unknowns add little. This power of the factor holds the tail from three records on.
            closing_in = jnp.asarray(_falls())[row] * factor**0.25
        return Cutoff(factor, bool(model.endpoints), closing_in=closing_in)

    def fall(self, tail: Array) -> Array:
        """The fall at the limit that leaves out this tail."""
        if self.no_failures:
            return -jnp.log(tail)
        fall = jnp.maximum(self.factor * ndtri(tail) ** 2 / 2, -jnp.log(2 * tail) * self.two_degrees)
        if self.closing_in is None:
            return fall
        return jnp.maximum(fall, jnp.interp(-jnp.log(tail), _DEPTHS, self.closing_in))

    def tail(self, fall: Array) -> Array:
        """The tail that is left out at this fall, which is the inverse of `fall`."""
        if self.no_failures:
            return jnp.exp(-fall)
        tail = jnp.maximum(ndtr(-jnp.sqrt(2 * fall / self.factor)), jnp.exp(-fall) / 2 * self.two_degrees)
        if self.closing_in is None:
            return tail
        return jnp.maximum(tail, jnp.exp(-jnp.interp(fall, self.closing_in, _DEPTHS)))
