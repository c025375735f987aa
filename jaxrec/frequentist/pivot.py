"""Exact and pivotal inference, from rate × T ~ Gamma(n) and a pivot for one other parameter.

With t_1 < ... < t_n the total exposure at each event, W = Σ log(t_n / t_i) over all data sets is
Gamma(Σ (n - 1)) at the true parameter, and independent of every T. Solving W(parameter) = q carries that
law to the parameter. With no such parameter there is one node, and the result is exact.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.traits import Traits
from jaxrec.frequentist.sides import PValues
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.gamma_mixture import GammaMixture, Nodes, gamma_populations
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import IDENTITY, Parameter, Quantity
from jaxrec.likelihood.regularity import is_regular
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array, bounded_map
from jaxrec.numerics.laws import LogGamma, LogitBeta
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import logit, weighted_sum

RATIO_NODES, OTHER_NODES = 96, 512
"""The number of nodes over the pivot's law, for a ratio of rates and for any other quantity.

A single rate moves much more with the shape than a ratio does, so its law needs closer nodes.
"""
_SCORE_REACH = 6.0
_LIMIT = 200.0
"""The distance on the log scale at which the parameter counts as at its limit. It goes there if W never reaches q."""
_LARGE = 2000
_COARSE_NODES = 24


class Pivot:
    """The pivot log W as a function of the one outer entry, with the `sign` that makes it rise."""

    def __init__(self, solution: Solution) -> None:
        self.coordinates = coordinates = solution.coordinates
        model = coordinates.model
        self._data = [
            (population, SchemeTraits(data).in_order(Traits(model.families[population]).natural_tail))
            for population in coordinates.outer[0].populations
            for data in model.data[population]
        ]
        events = [data.weights().density.sum() for _, data in self._data]
        self.law = LogGamma(as_array(sum(jnp.maximum(count - 1.0, 0.0) for count in events)))
        self.start = jax.lax.stop_gradient(solution.theta_off_plateau[coordinates.outer_places[0]])
        self.sign = jnp.sign(jax.lax.stop_gradient(jax.jacfwd(self.deviation)(self.start)))

    def distributions(self, entry: Array) -> Distributions:
        return self.coordinates.distributions(self.coordinates.complete(entry[None]))

    def deviation(self, entry: Array) -> Array:
        """log W, measured from the mode of its law."""
        distributions: Any = self.distributions(entry)
        total = as_array(0.0)
        for population, data in self._data:
            arrivals, events = SchemeTraits(data).log_arrivals(distributions[population].log_baseline)
            total += weighted_sum(events, arrivals[-1] - arrivals)
        return jnp.log(total) - self.law.mode

    def solve(self, deviations: Array) -> tuple[Array, Array]:
        """The entries at which log W has these deviations from its mode, and which lie at the parameter's limit."""

        def solve_one(deviation: Array) -> Array:
            return self.solve_for(lambda entry: self.sign * (self.deviation(entry) - deviation))

        entries = bounded_map(solve_one, deviations, self.coordinates.model.slots)
        return entries, jnp.abs(entries - self.start) > 0.99 * _LIMIT

    def solve_for(self, increasing: Callable[[Array], Array]) -> Array:
        return find_root(increasing, self.start, 2.0, _LIMIT, tolerance=1e-6)


def is_about_pivot(model: Model, quantity: Quantity) -> bool:
    """Whether the quantity is the pivot's own parameter."""
    return isinstance(quantity, Parameter) and (quantity.target,) == model.others


# So that the intervals of one fit trace it once.
@eqx.filter_jit
def nodes(solution: Solution, count: int) -> tuple[Nodes, Array | bool]:
    """Weighted nodes for the law that the pivot gives the outer parameter, and whether any lies at a limit."""
    coordinates = solution.coordinates
    if not coordinates.outer:
        only = jax.tree.map(lambda leaf: jnp.asarray(leaf)[None], solution.distributions)
        return Nodes.of(coordinates, only, as_array(np.ones(1))), False
    pivot, cost = Pivot(solution), coordinates.model.slots
    deviations, weights = pivot.law.rule(count, _SCORE_REACH)
    if cost <= _LARGE:
        entries, at_limit = pivot.solve(deviations)
        return Nodes.of(coordinates, bounded_map(pivot.distributions, entries, cost), weights), jnp.any(at_limit)
    # With many observations everything is nearly linear across the law, and each solution is costly.
    coarse = pivot.law.rule(_COARSE_NODES, _SCORE_REACH)[0]
    entries, at_limit = pivot.solve(coarse)
    solved = bounded_map(pivot.distributions, entries, cost)
    between = jax.tree.map(lambda leaf: jnp.interp(deviations, coarse, leaf), solved)
    return Nodes.of(coordinates, between, weights), jnp.any(at_limit)


def _mixture(solution: Solution, quantity: Quantity) -> tuple[GammaMixture, Array | bool]:
    populations = gamma_populations(solution.coordinates, quantity)
    found, at_limit = nodes(solution, RATIO_NODES if len(populations) == 2 else OTHER_NODES)
    mixture = GammaMixture.of(quantity, found, populations)
    if len(populations) == 1 and not is_regular(solution.model) and quantity.link is not IDENTITY:
        # The mixture's search starts at its heaviest node, and cannot come back from one at a limit.
        usual = quantity.linked(solution.coordinates.distributions(solution.theta_off_plateau))
        is_misled = at_limit & (jnp.abs(mixture.typical() - usual) > 1e6)
        mixture = dataclasses.replace(mixture, centres=jnp.where(is_misled, jnp.nan, mixture.centres))
    return mixture, at_limit


def _pivot_direction(pivot: Pivot, quantity: Quantity) -> Array:
    slope = jax.jacfwd(lambda entry: quantity.linked(pivot.distributions(entry)))(pivot.start)
    return jnp.sign(jax.lax.stop_gradient(slope))


def limits(solution: Solution, quantity: Quantity, probabilities: Array) -> Array:
    if is_about_pivot(solution.model, quantity):
        pivot = Pivot(solution)
        odds = pivot.sign * _pivot_direction(pivot, quantity) * logit(probabilities)
        entries, is_at_limit = pivot.solve(pivot.law.quantile(odds))
        entries = jnp.where(is_at_limit, jnp.sign(entries - pivot.start) * jnp.inf, entries)
        return jax.vmap(lambda entry: quantity.value(pivot.distributions(entry)))(entries)
    mixture, at_limit = _mixture(solution, quantity)
    linked = mixture.quantile_function()(probabilities)
    if isinstance(quantity, Parameter):
        # A rate that follows the parameter to its limit has no finite bound on that side.
        distance = linked - quantity.linked(solution.coordinates.distributions(solution.theta_off_plateau))
        linked = jnp.where(at_limit & (jnp.abs(distance) > _LIMIT / 2), jnp.sign(distance) * jnp.inf, linked)
    return quantity.natural(linked)


def p_values(solution: Solution, quantity: Quantity, null: Array) -> PValues:
    """The statistic and the one-sided p-values of the test that inverts `limits`."""
    odds, statistic = _log_odds(solution, quantity, null)
    found = PValues.with_score(jax.nn.sigmoid(odds), jax.nn.sigmoid(-odds))
    return found if statistic is None else found._replace(statistic=statistic)


def _log_odds(solution: Solution, quantity: Quantity, null: Array) -> tuple[Array, Array | None]:
    """The log odds that the quantity is below `null`, and the classical statistic if there is one.

    That is 2 rate T, chi-square on 2n degrees of freedom; the F ratio of two of them; or 2 W.
    """
    linked = quantity.to_linked(null)
    if is_about_pivot(solution.model, quantity):
        pivot = Pivot(solution)
        direction = _pivot_direction(pivot, quantity)
        entry = pivot.solve_for(lambda entry: direction * (quantity.linked(pivot.distributions(entry)) - linked))
        deviation = pivot.deviation(entry)
        return pivot.sign * direction * pivot.law.log_odds(deviation), 2 * jnp.exp(deviation + pivot.law.mode)
    mixture, _ = _mixture(solution, quantity)
    if solution.coordinates.outer:
        return mixture.log_odds(linked), None
    ratio = jnp.exp(mixture.deviations(linked)[0])
    return mixture.log_odds(linked), ratio if isinstance(mixture.law, LogitBeta) else 2 * ratio * jnp.exp(
        mixture.law.mode
    )
