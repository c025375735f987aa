"""What is estimated: differentiable functions of the distributions, each with an unconstrained scale."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.base import Family, finite_or_none
from jaxrec.families.exponent import Exponent
from jaxrec.likelihood.model import Distributions, Model, Unknown, by_role
from jaxrec.likelihood.overlap import FINE, Rule, Tails, log_odds_of_survival
from jaxrec.numerics.arrays import Array, namespace
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import LARGEST_LOG, LOG_ZERO, NEGLIGIBLE, log_complement, logit, softplus


class Link(NamedTuple):
    """An increasing map from the range (low, high) onto the line."""

    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    low: float
    high: float


IDENTITY = Link(lambda value: value, lambda linked: linked, -math.inf, math.inf)
LOG = Link(jnp.log, jnp.exp, 0.0, math.inf)
LOGIT = Link(logit, lambda linked: jnp.exp(-softplus(-linked)), 0.0, 1.0)
LOG_LOG = Link(lambda value: -jnp.log(-jnp.log(value)), lambda linked: jnp.exp(-jnp.exp(-linked)), 0.0, 1.0)


def with_log_rate(distributions: Distributions, population: int, log_rate: Array) -> Distributions:
    return tuple(
        distribution.with_fields(log_rate=log_rate) if index == population else distribution
        for index, distribution in enumerate(distributions)
    )


class Quantity(eqx.Module):
    """One number computed from the distributions. Methods work with its `linked` value, on the whole line."""

    is_linear: ClassVar[bool] = False
    """Whether it is linear in each distribution, so that it commutes with averaging over a rate."""

    if TYPE_CHECKING:
        # Each subclass has one, as a constant, a field or a property.
        @property
        def link(self) -> Link: ...

    @abstractmethod
    def linked(self, distributions: Distributions) -> Array: ...

    def natural(self, linked: Array) -> Array:
        return self.link.inverse(linked)

    def to_linked(self, value: Array) -> Array:
        return self.link.forward(value)

    @property
    def ends(self) -> tuple[Array, Array]:
        """The range of its values."""
        return self.link.low, self.link.high

    def value(self, distributions: Distributions) -> Array:
        return self.natural(self.linked(distributions))

    def of_averages(self, distributions: Distributions) -> Array:
        """If it `is_linear`, its average, given the average of each distribution."""
        return self.value(distributions)

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        """The one population in whose rate it is monotone, or both if it is so in their ratio alone."""
        return ()

    def moves_with_support(self, model: Model) -> bool:
        """Whether it may depend on an unknown that moves an end of the support."""
        return model.has_moving_support

    def is_threshold(self, model: Model) -> bool:
        """Whether it is a parameter that is estimated at the extreme observation."""
        return False

    def integrates(self, model: Model) -> bool:
        """Whether each value takes a quadrature, and so costs far more than a small likelihood."""
        return False

    def by_rule(self, rule: Rule) -> "Quantity":
        """The same, with any integral taken by a cheaper rule."""
        return dataclasses.replace(self, rule=rule) if isinstance(self, Reliability | System) else self

    def rate_powers(self, model: Model) -> dict[int, Array] | None:
        """If it is a product of powers of rates, those powers by population."""
        return None

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        """The log rate of a population in `monotone_in` at which the quantity takes this value."""

        def at(log_rate: Array) -> Array:
            return self.linked(with_log_rate(distributions, population, log_rate))

        start = jax.lax.stop_gradient(log_rate_of(distributions, population))
        sign = jnp.sign(jax.lax.stop_gradient(at(start + 1) - at(start)))
        return find_root(lambda log_rate: sign * (at(log_rate) - linked), start, 4.0, limit=4 * LARGEST_LOG)


def log_rate_of(distributions: Distributions, population: int) -> Array:
    distribution: Any = distributions[population]
    return distribution.log_rate


class _OfRatio(Quantity):
    """A quantity whose linked value may be plus or minus the log of the ratio of the rates."""

    @abstractmethod
    def _sign(self, distributions: Distributions) -> int: ...

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        sign = self._sign(distributions) * (1 - 2 * population)
        return log_rate_of(distributions, 1 - population) + sign * linked


class Reliability(_OfRatio):
    """R = P(strength > stress), or 1 - R as its `complement`."""

    shared: bool = eqx.field(static=True)
    complement: bool = eqx.field(static=True, default=False)
    rule: Rule = eqx.field(static=True, default=FINE)
    link = LOGIT
    is_linear: ClassVar[bool] = True

    def _sign(self, distributions: Distributions) -> int:
        return 1 if distributions[0].natural_tail == self.complement else -1

    def linked(self, distributions: Distributions) -> Array:
        strength, stress = distributions
        if self._has_closed_form(strength, stress):
            odds = strength.log_odds_against(stress, self.shared)
        else:
            odds = log_odds_of_survival(strength, stress, rule=self.rule)
        return odds * (-1 if self.complement else 1)

    def _has_closed_form(self, strength: Family, stress: Family) -> bool:
        return type(strength) is type(stress) and strength.has_odds(self.shared)

    def moves_with_support(self, model: Model) -> bool:
        return model.has_moving_support and not model.has_common_baseline

    def integrates(self, model: Model) -> bool:
        return not self._has_closed_form(*model.families)

    def of_averages(self, distributions: Distributions) -> Array:
        # Distributions that are averaged over their rates no longer share a baseline.
        return Reliability(False, self.complement).value(distributions)

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return (0, 1) if model.has_common_baseline else ()


class RateRatio(_OfRatio):
    """The strength's rate over the stress's."""

    link = LOG

    def _sign(self, distributions: Distributions) -> int:
        return 1

    def linked(self, distributions: Distributions) -> Array:
        return log_rate_of(distributions, 0) - log_rate_of(distributions, 1)

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return 0, 1

    def moves_with_support(self, model: Model) -> bool:
        return False

    def rate_powers(self, model: Model) -> dict[int, Array] | None:
        return {0: 1.0, 1: -1.0}


class System(Quantity):
    """The probability that at least `needed` of `components` strengths exceed one common stress."""

    needed: int = eqx.field(static=True)
    components: int = eqx.field(static=True)
    common_baseline: bool = eqx.field(static=True)
    rule: Rule = eqx.field(static=True, default=FINE)
    link = LOGIT

    def linked(self, distributions: Distributions) -> Array:
        if not self.common_baseline:
            return log_odds_of_survival(distributions[0], distributions[1], self._tails, self.rule)
        # Order statistics of exponentials have independent gaps, which makes the probability that the
        # stress lies beyond the j-th of k strengths, on the baseline's scale, a product of j factors.
        upper = distributions[0].natural_tail
        passed = self.components - self.needed + 1 if upper else self.needed
        ratio = log_rate_of(distributions, 1) - log_rate_of(distributions, 0)
        log_beyond = -jnp.sum(softplus(ratio - np.log(self.components - np.arange(passed))))
        return (log_complement(log_beyond) - log_beyond) * (1 if upper else -1)

    def _tails(self, tails: Tails) -> Tails:
        survivors = np.arange(self.components + 1)
        ways = np.array([math.log(math.comb(self.components, count)) for count in survivors])
        survives, fails = (jnp.maximum(tail, LOG_ZERO)[:, None] for tail in tails)
        terms = ways + survivors * survives + survivors[::-1] * fails
        return jax.nn.logsumexp(terms[:, self.needed :], axis=1), jax.nn.logsumexp(terms[:, : self.needed], axis=1)

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return (0, 1) if self.common_baseline else ()

    def moves_with_support(self, model: Model) -> bool:
        return model.has_moving_support and not self.common_baseline

    def integrates(self, model: Model) -> bool:
        return not self.common_baseline


class _OnCurve(Quantity):
    """A point on the one population's survival curve, which a rate moves monotonically."""

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return () if model.has_moving_support else (0,)

    @staticmethod
    def _log_rate_through(distribution: Any, x: Array, log_hazard: Array) -> Array:
        """The log rate at which log(-log S(x)) takes this value."""
        low, high = distribution.support
        return distribution.exposure_for(log_hazard, True) - distribution.log_baseline(jnp.clip(x, low, high))


class Survival(_OnCurve):
    """S(time), linked by -log(-log S)."""

    time: Array
    link = LOG_LOG
    is_linear: ClassVar[bool] = True

    def linked(self, distributions: Distributions) -> Array:
        # Where F is tiny it equals -log S, and its log does not underflow.
        log_cdf = distributions[0].logcdf(self.time)
        is_tiny = log_cdf < NEGLIGIBLE
        return -jnp.where(is_tiny, log_cdf, jnp.log(-jnp.where(is_tiny, -1.0, distributions[0].logsf(self.time))))

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        return self._log_rate_through(distributions[0], self.time, -linked)


class Quantile(_OnCurve):
    """The x with F(x) = probability, linked by its log distance from a fixed `origin`, if there is one."""

    probability: Array
    origin: Array | None

    @staticmethod
    def of(model: Model, probability: Array) -> "Quantile":
        origin = finite_or_none(model.families[0].support[0])
        if origin is None:
            return Quantile(probability, None)
        spread_out = namespace(origin).reshape(origin, np.shape(origin) + (1,) * np.ndim(probability))
        return Quantile(probability, spread_out + 0 * probability)

    @property
    def link(self) -> Link:
        return IDENTITY if self.origin is None else LOG

    @property
    def ends(self) -> tuple[Array, Array]:
        return -math.inf if self.origin is None else self.origin, math.inf

    def natural(self, linked: Array) -> Array:
        return linked if self.origin is None else self.origin + jnp.exp(linked)

    def to_linked(self, value: Array) -> Array:
        return value if self.origin is None else jnp.log(value - self.origin)

    def linked(self, distributions: Distributions) -> Array:
        return self.to_linked(distributions[0].at_log_odds(logit(self.probability)))

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        return self._log_rate_through(distributions[0], self.natural(linked), jnp.log(-jnp.log1p(-self.probability)))


class Density(Quantity):
    """f(x)."""

    x: Array
    link = LOG
    is_linear: ClassVar[bool] = True

    def linked(self, distributions: Distributions) -> Array:
        return distributions[0].logpdf(self.x)


class Parameter(Quantity):
    """A power of one parameter."""

    target: Unknown = eqx.field(static=True)
    link: Link = eqx.field(static=True)
    power: Array

    @staticmethod
    def of(model: Model, target: Unknown, power: Array) -> "Parameter":
        declared = model.family_of(target).accepted_parameters()[target.parameter]
        return Parameter(target, LOG if declared.low >= 0 else IDENTITY, power)

    def linked(self, distributions: Distributions) -> Array:
        distribution = distributions[self.target.populations[0]]
        if self.target.parameter == "rate" and isinstance(distribution, Exponent):
            return self.power * distribution.log_rate
        value = getattr(distribution, self.target.parameter)
        return self.power * jnp.log(value) if self.link is LOG else value**self.power

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        is_spelling = self.target.parameter not in model.family_of(self.target).declared_parameters()
        return self.target.populations if is_spelling or model.is_rate(self.target) else ()

    def moves_with_support(self, model: Model) -> bool:
        return self.target in model.moving

    def is_threshold(self, model: Model) -> bool:
        return self.target in model.thresholds

    def rate_powers(self, model: Model) -> dict[int, Array] | None:
        return {self.target.populations[0]: self.power} if model.is_rate(self.target) else None

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        # The linked value is linear in the log rate, for the rate and for any other spelling of it.
        here = log_rate_of(distributions, population)
        slope = self.linked(with_log_rate(distributions, population, here + 1)) - self.linked(distributions)
        return here + (linked - self.linked(distributions)) / slope


class Tamed(Quantity):
    """A probability on a scale that grows only as the log of its link, far out.

    In a doubly exponential tail the link is itself exponential in the parameters, and a search along it would stall.
    """

    quantity: Quantity
    _bend: ClassVar[float] = 5.0

    @staticmethod
    def of(quantity: Quantity) -> Quantity:
        return Tamed(quantity) if quantity.link in (LOGIT, LOG_LOG) else quantity

    @property
    def link(self) -> Link:
        return self.quantity.link

    def linked(self, distributions: Distributions) -> Array:
        return self._bend * jnp.arcsinh(self.quantity.linked(distributions) / self._bend)

    def natural(self, linked: Array) -> Array:
        return self.quantity.natural(self._bend * jnp.sinh(linked / self._bend))

    def to_linked(self, value: Array) -> Array:
        return self._bend * jnp.arcsinh(self.quantity.to_linked(value) / self._bend)


class Custom(Quantity):
    """A user's function of the distributions."""

    function: Callable[..., Array] = eqx.field(static=True)
    link: Link = eqx.field(static=True)

    def linked(self, distributions: Distributions) -> Array:
        value = jnp.asarray(by_role(self.function, distributions), float)
        if value.ndim:
            cause = f"The function must return one number, not shape {value.shape}."
            raise DataError(cause, "Make one quantity for each.")
        return self.to_linked(value)
