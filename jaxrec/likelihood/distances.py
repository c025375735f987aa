"""The objectives that compare the fitted cdf at the ordered failures with their ranks: spacings, and four distances."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import jax.numpy as jnp
from jax.scipy.special import digamma

from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.base import Family
from jaxrec.families.guards import log_density, log_tails
from jaxrec.likelihood.components import pooled
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.objective import may_lose_digits
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, frozen, select
from jaxrec.numerics.special import LOG_ZERO, Tails, log_difference, weighted_sum

_CLOSE = 1e-5
"""A spacing under this share of its tail would lose its digits as a difference, and is taken from the density."""


@dataclasses.dataclass(frozen=True)
class OfRanks(ABC):
    """An `Objective` that adds a term for each population, from its one sample in order."""

    takes_censoring: ClassVar[bool] = False
    is_rounded: bool = dataclasses.field(default=False, kw_only=True)
    """Whether a user's tails are taken as their formulas round them."""

    @abstractmethod
    def term(self, law: Family, sample: Scheme) -> Array: ...

    def obstacle(self, model: Model) -> str | None:
        """The reason that this model's data do not suit it; None if they do."""
        if model.copula is not None or model.has_covariates:
            return "it is for independent units that are alike, with no copula and no formula"
        if model.competing:
            return "it looks only at the ages, and so cannot tell competing causes apart"
        for data in model.data_sets:
            if not isinstance(data, Sample) or data.entry is not None:
                kind = "a sample with late entries" if isinstance(data, Sample) else type(data).__name__
                return f"it needs a{'' if self.takes_censoring else ' complete'} Sample, and not {kind}"
            if data.censored is not None and not self.takes_censoring:
                return "it needs a complete sample, and some of these units are censored"
        return None

    def prepared(self, model: Model) -> Model:
        return Model(model.families, tuple((_in_order(own),) if own else () for own in model.data), model.shared)

    def terms(self, model: Model, distributions: Distributions, exposures: Mapping[int, Array]) -> list[Array]:
        return model.for_each_population(lambda law, own: self.term(law, own[0]), distributions, model.data)

    def is_conjugate(self, model: Model, population: int) -> bool:
        return False

    def roughly(self, model: Model) -> "OfRanks":
        return dataclasses.replace(self, is_rounded=any(map(may_lose_digits, model.margins)))


def _in_order(data_sets: Sequence[Scheme]) -> Sample:
    """One sample of all the units, with its failures first and in rising order."""
    values, units, failed = pooled(data_sets)
    order = jnp.lexsort(frozen((values, failed == 0)))
    is_censored = any(SchemeTraits(data).has_tail(True) for data in data_sets)
    return Sample(values[order]).with_fields(counts=units[order], censored=failed[order] == 0 if is_censored else None)


class Spacings(OfRanks):
    """Σ log(F_i - F_{i-1}) over the failures, with F_0 = 0 and F_{n+1} = 1 (Cheng and Amin, 1983, JRSS B 45).

    A tie takes the density for its spacing, and a censored unit adds log S.
    """

    takes_censoring: ClassVar[bool] = True

    def term(self, law: Family, sample: Scheme) -> Array:
        x, failed = sample.values, sample.weights().density
        is_failure, (lower, upper) = failed > 0, log_tails(law, x, self.is_rounded)
        earlier_lower, earlier_upper = jnp.append(LOG_ZERO, lower[:-1]), jnp.append(0.0, upper[:-1])
        larger, smaller = select(lower < upper, (lower, earlier_lower), (earlier_upper, upper))
        gaps = x - jnp.append(x[0], x[:-1])
        is_close = (larger - smaller < _CLOSE) & (larger > LOG_ZERO)
        # The trapezoid rule is then as accurate as the difference, to ten digits.
        density = log_density(law, x)
        nearby = (density + jnp.append(density[0], density[:-1])) / 2 + jnp.log(jnp.where(gaps > 0, gaps, 1.0))
        spacings = jnp.where(is_close, nearby, log_difference(larger, jnp.where(is_close, larger - 1, smaller)))
        is_last = is_failure & ~jnp.append(is_failure[1:], False)
        beyond = weighted_sum(sample.units - failed + is_last, upper)
        return weighted_sum(1.0 * is_failure, spacings) + weighted_sum(failed - is_failure, density) + beyond


@dataclasses.dataclass(frozen=True)
class Distance(OfRanks):
    """Minus a distance between the fitted cdf and the data's, up to a constant."""

    loss: Callable[[Tails, Array, Array, Array], Array]
    """The distance, from both tails at each row, its units, the units before it, and n. A row has a run of ranks i."""

    def term(self, law: Family, sample: Scheme) -> Array:
        units = sample.units
        return -self.loss(
            log_tails(law, sample.values, self.is_rounded), units, jnp.cumsum(units) - units, jnp.sum(units)
        )


def least_squares(tails: Tails, units: Array, before: Array, n: Array) -> Array:
    """Σ (F_i - i / (n + 1))²."""
    return weighted_sum(units, (jnp.exp(tails[0]) - (before + (units + 1) / 2) / (n + 1)) ** 2)


def weighted_least_squares(tails: Tails, units: Array, before: Array, n: Array) -> Array:
    """Σ w_i (F_i - i / (n + 1))², where w_i = (n + 1)² (n + 2) / (i (n + 1 - i)) is one over the variance of F_i."""
    # The sums of 1 / i and of 1 / (n + 1 - i) over a row's ranks.
    rising, falling = (digamma(one + units + 1) - digamma(one + 1) for one in (before, n - before - units))
    target = falling / jnp.where(units > 0, rising + falling, 1.0)
    return (n + 1) * (n + 2) * weighted_sum(rising + falling, (jnp.exp(tails[0]) - target) ** 2)


def cramer_von_mises(tails: Tails, units: Array, before: Array, n: Array) -> Array:
    """Σ (F_i - (2i - 1) / (2n))²."""
    return weighted_sum(units, (jnp.exp(tails[0]) - (before + units / 2) / n) ** 2)


def anderson_darling(tails: Tails, units: Array, before: Array, n: Array) -> Array:
    """-Σ (2i - 1) (log F_i + log S_{n+1-i}) / n."""
    share = (2 * before + units) / n
    return -weighted_sum(units, share * tails[0] + (2 - share) * tails[1])
