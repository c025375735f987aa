"""Quantities of two populations: R, the reliability of a system, and the ratio of the rates."""

import dataclasses
import math
from abc import abstractmethod
from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families.base import Family
from jaxrec.families.constant import Constant
from jaxrec.families.traits import Traits
from jaxrec.likelihood.curve import log_rate_through
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.nodes import Accuracy, Nodes
from jaxrec.likelihood.overlap import log_odds_of_survival
from jaxrec.likelihood.panels import FINE, LogChances, Rule
from jaxrec.likelihood.quantities import LOG, LOGIT, Quantity, log_rate_of
from jaxrec.likelihood.unknowns import Distributions, dependence_in
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import LOG_ZERO, log_complement, log_log1p, softplus


class _OfRatio(Quantity):
    """A quantity whose linked value may be plus or minus the log of the ratio of the rates."""

    @abstractmethod
    def _sign(self, distributions: Distributions) -> int: ...

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        sign = self._sign(distributions) * (1 - 2 * population)
        return log_rate_of(distributions, 1 - population) + sign * linked


class _OverLoads(Quantity):
    """The chance of surviving the stress, which in general is an integral: on the `nodes`, or else by the `rule`."""

    rule: Rule = eqx.field(static=True, default=FINE, kw_only=True)
    nodes: Nodes | None = eqx.field(default=None, kw_only=True)
    complement: bool = eqx.field(static=True, default=False, kw_only=True)
    """Whether it is the chance of failing instead."""
    link = LOGIT

    def by_rule(self, rule: Rule) -> Quantity:
        return dataclasses.replace(self, rule=rule)

    def near(self, distributions: Distributions, accuracy: Accuracy) -> Quantity:
        return dataclasses.replace(self, nodes=Nodes.of(distributions, self._log_chances, accuracy))

    def tracked(self, distributions: Distributions) -> tuple[Array, Quantity, Array]:
        if self.nodes is None:
            return super().tracked(distributions)
        odds, nodes, error = self.nodes.tracked(distributions, self._log_chances)
        return self._from_odds(odds), dataclasses.replace(self, nodes=nodes), error

    def _from_odds(self, odds: Array) -> Array:
        """The linked value, from the log odds of survival."""
        return odds * (-1 if self.complement else 1)

    def tails_needed(self, distributions: Distributions, near_one: bool) -> list[tuple[Family, bool]]:
        # A tiny 1 - R comes from the lower tail of the strength and the upper tail of the stress.
        seldom_fails = near_one != self.complement
        return [(distributions[0], not seldom_fails), (distributions[1], seldom_fails)]

    @property
    def is_on_nodes(self) -> bool:
        return self.nodes is not None

    def _log_chances(self, own: LogChances) -> LogChances:
        """The log probabilities that the whole survives a load and fails, from those of one component."""
        return own

    def _integral(self, laws: Distributions) -> Array:
        if self.nodes is not None:
            return self.nodes.log_odds(laws, self._log_chances)
        return log_odds_of_survival(laws, self._log_chances, self.rule, self.complement)


class Reliability(_OverLoads, _OfRatio):
    """R = P(strength > stress), or 1 - R as its `complement`."""

    shared: bool = eqx.field(static=True)
    is_linear: ClassVar[bool] = True

    @staticmethod
    def of(model: Model, complement: bool = False) -> "Reliability":
        return (Reliability if len(model.populations) == 2 else _AgainstKnown)(
            model.shared.alike, complement=complement
        )

    def _sign(self, distributions: Distributions) -> int:
        return 1 if Traits(distributions[0]).natural_tail == self.complement else -1

    def linked(self, distributions: Distributions) -> Array:
        if self._has_closed_form(distributions):
            return self._from_odds(Traits(distributions[0]).log_odds_against(distributions[1], self.shared))
        return self._from_odds(self._integral(distributions))

    def _has_closed_form(self, laws: Distributions) -> bool:
        is_alike = dependence_in(laws) is None and type(laws[0]) is type(laws[1])
        return is_alike and all(Traits(law).has_odds(self.shared) for law in laws)

    def moves_with_support(self, model: Model) -> bool:
        return bool(model.endpoints) and not model.has_common_baseline

    def integrates(self, model: Model) -> bool:
        return not (self._has_closed_form(model.families) or _has_constant(model.families))

    def of_averages(self, distributions: Distributions) -> Array:
        # Distributions that are averaged over their rates no longer share a baseline.
        return Reliability(False, complement=self.complement).value(distributions)

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return (0, 1) if model.has_common_baseline else ()


def _has_constant(laws: Distributions) -> bool:
    return any(isinstance(law, Constant) for law in laws)


class _AgainstKnown(Reliability):
    """R when the strength or the stress is known, so that R is monotone in the rate of the other."""

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        # Solving an integral for the rate at every node of a shape would be too slow.
        return () if model.endpoints or (model.others and self.integrates(model)) else model.populations

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        known = distributions[1 - population]
        if not isinstance(known, Constant):
            return Quantity.log_rate_at(self, distributions, population, linked)
        log_odds_below = linked * (1 if self.complement != bool(population) else -1)
        return log_rate_through(distributions[population], known.value, log_log1p(log_odds_below))


class RateRatio(_OfRatio):
    """The ratio of the strength's rate to the stress's rate."""

    link = LOG

    def _sign(self, distributions: Distributions) -> int:
        return 1

    def linked(self, distributions: Distributions) -> Array:
        return log_rate_of(distributions, 0) - log_rate_of(distributions, 1)

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return 0, 1

    def moves_with_support(self, model: Model) -> bool:
        return False

    def rate_powers(self, model: Model) -> dict[int, Array | float] | None:
        return {0: 1.0, 1: -1.0}


class System(_OverLoads):
    """The probability that at least `needed` of `components` strengths exceed one common stress.

    With a copula, each strength depends on the stress in that way, and they are independent given it.
    """

    needed: int = eqx.field(static=True)
    components: int = eqx.field(static=True)
    common_baseline: bool = eqx.field(static=True)

    def linked(self, distributions: Distributions) -> Array:
        if not self.common_baseline:
            return self._from_odds(self._integral(distributions))
        # Order statistics of exponentials have independent gaps, which makes the probability that the
        # stress lies beyond the j-th of k strengths, on the baseline's scale, a product of j factors.
        upper = Traits(distributions[0]).natural_tail
        passed = self.components - self.needed + 1 if upper else self.needed
        ratio = log_rate_of(distributions, 1) - log_rate_of(distributions, 0)
        log_beyond = -jnp.sum(softplus(ratio - np.log(self.components - np.arange(passed))))
        return self._from_odds((log_complement(log_beyond) - log_beyond) * (1 if upper else -1))

    def of_averages(self, distributions: Distributions) -> Array:
        """The average over the stress alone, in which a system is linear."""
        return dataclasses.replace(self, common_baseline=False).value(distributions)

    def _log_chances(self, own: LogChances) -> LogChances:
        survivors = np.arange(self.components + 1)
        ways = np.array([math.log(math.comb(self.components, count)) for count in survivors])
        survives, fails = (jnp.maximum(tail, LOG_ZERO)[..., None] for tail in own)
        terms = ways + survivors * survives + survivors[::-1] * fails
        return jax.nn.logsumexp(terms[..., self.needed :], -1), jax.nn.logsumexp(terms[..., : self.needed], -1)

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        return (0, 1) if self.common_baseline else ()

    def moves_with_support(self, model: Model) -> bool:
        return bool(model.endpoints) and not self.common_baseline

    def integrates(self, model: Model) -> bool:
        return not (self.common_baseline or _has_constant(model.families))
