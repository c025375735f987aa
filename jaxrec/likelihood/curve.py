"""Quantities of one population that are read off its curves: survival, quantiles, the density and the hazard."""

import math
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxrec.families import guards
from jaxrec.families.exponent import exposure_for
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.traits import Ends, Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import IDENTITY, LOG, LOG_LOG, Link, Quantity, with_log_rate
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.special import LOG_ZERO, log_cumulative_hazard, log_difference, log_log1p


def log_rate_through(distribution: Any, x: Array, log_hazard: Array) -> Array:
    """The log rate at which log(-log S(x)) equals `log_hazard`."""
    low, high = distribution.support
    return exposure_for(distribution, log_hazard, True) - distribution.log_baseline(jnp.clip(x, low, high))


class _OnCurve(Quantity):
    """A point on the one population's survival curve, which a rate moves monotonically."""

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return () if model.endpoints else (0,)


class Survival(_OnCurve):
    """The survival probability S(time), linked by -log(-log S)."""

    time: Array
    link = LOG_LOG
    is_linear: ClassVar[bool] = True

    def linked(self, distributions: Distributions) -> Array:
        return -log_cumulative_hazard(distributions[0].logcdf(self.time), distributions[0].logsf(self.time))

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        return log_rate_through(distributions[0], self.time, -linked)


class Quantile(_OnCurve):
    """The quantile at which log F - log S is `log_odds`, linked by its log distance from any fixed `origin`."""

    log_odds: Array
    origin: Array | None
    population: int = eqx.field(static=True, default=0)

    @staticmethod
    def of(model: Model, log_odds: Array, population: int = 0) -> "Quantile":
        origin = finite_or_none(Traits(model.families[population]).widest_support[0])
        if origin is None:
            return Quantile(log_odds, None, population)
        spread_out = namespace(origin).reshape(origin, np.shape(origin) + (1,) * np.ndim(log_odds))
        return Quantile(log_odds, spread_out + 0 * log_odds, population)

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return (self.population,) if super().monotone_in(model) else ()

    @property
    def link(self) -> Link:
        return IDENTITY if self.origin is None else LOG

    @property
    def ends(self) -> Ends:
        return -math.inf if self.origin is None else self.origin, math.inf

    def natural(self, linked: Array) -> Array:
        return linked if self.origin is None else self.origin + jnp.exp(linked)

    def to_linked(self, value: Array) -> Array:
        return value if self.origin is None else jnp.log(value - self.origin)

    def linked(self, distributions: Distributions) -> Array:
        return self.to_linked(Traits(distributions[self.population]).at_log_odds(self.log_odds))

    def is_costly(self, model: Model) -> bool:
        return any(Traits(part).has_density_alone for part in model.parts)

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        return log_rate_through(distributions[population], self.natural(linked), log_log1p(self.log_odds))


class Density(Quantity):
    """The density f(x), linked by its log."""

    x: Array
    link = LOG
    is_linear: ClassVar[bool] = True

    def linked(self, distributions: Distributions) -> Array:
        return guards.log_pdf(distributions[0], self.x)


class _OfHazard(Quantity):
    """A quantity whose linked value is, in a hazard family, plus or minus the log rate plus a term free of the rate."""

    _sign: ClassVar[int]

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return (0,) if Traits(model.families[0]).natural_tail and not model.endpoints else ()

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        return self._sign * (linked - self.linked(with_log_rate(distributions, 0, jnp.zeros(()))))


class Hazard(_OfHazard):
    """The hazard f(time) / S(time), linked by its log."""

    time: Array
    link = LOG
    _sign: ClassVar[int] = 1

    def linked(self, distributions: Distributions) -> Array:
        return guards.log_hazard(distributions[0], self.time)


class ConditionalSurvival(_OfHazard):
    """The conditional survival S(time) / S(given), linked by minus the log of the cumulative hazard between the two."""

    time: Array
    given: Array
    link = LOG_LOG
    if_undefined: ClassVar[str] = "No unit reaches the age given: it lies beyond the end of the fitted support."
    _sign: ClassVar[int] = -1

    def linked(self, distributions: Distributions) -> Array:
        reached, passed = (-Survival(age).linked(distributions) for age in (self.time, self.given))
        gained = log_difference(reached, jnp.where(passed < LOG_ZERO, LOG_ZERO, passed))
        # Nothing can be said of survivors to an age that none reach.
        return jnp.where(passed < jnp.inf, jnp.where(gained == LOG_ZERO, jnp.inf, -gained), jnp.nan)
