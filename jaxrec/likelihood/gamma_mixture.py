"""The distribution of any quantity that is monotone in a gamma-distributed rate, or in the ratio of two.

Exact and pivotal intervals, the conjugate posterior and the posterior by quadrature are all this law,
mixed over nodes of the other parameters. They differ only in the gamma shapes, the totals and the weights.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.quantities import Quantity, log_rate_of, with_log_rate
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, frozen
from jaxrec.numerics.laws import Law, LogGamma, LogitBeta
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import logit


class Nodes(NamedTuple):
    """Weighted values of the outer parameters, over which a `GammaMixture` is mixed.

    At each node, the rates in `shapes` are gamma variables, and `distributions` holds their means.
    """

    distributions: Distributions
    weights: Array
    shapes: Mapping[int, Array]

    @staticmethod
    def of(coordinates: Coordinates, distributions: Distributions, weights: Array) -> "Nodes":
        shapes = {rate.populations[0]: coordinates.gamma_shape(rate) for rate in coordinates.profiled}
        return Nodes(distributions, weights, shapes)


def gamma_populations(coordinates: Coordinates, quantity: Quantity) -> tuple[int, ...]:
    """The populations whose gamma rates make up the quantity's `GammaMixture`; none if it has no such law."""
    profiled = [rate.populations[0] for rate in coordinates.profiled if len(rate.populations) == 1]
    return tuple(population for population in quantity.monotone_in(coordinates.model) if population in profiled)


class GammaMixture(eqx.Module):
    """The law of a quantity's linked value. At each node one log rate is `centres` plus a draw from `law`."""

    quantity: Quantity
    distributions: Distributions
    weights: Array
    centres: Array
    law: Law
    population: int = eqx.field(static=True)

    @staticmethod
    def of(quantity: Quantity, nodes: Nodes, populations: tuple[int, ...]) -> "GammaMixture":
        first, distributions = populations[0], nodes.distributions
        centres = log_rate_of(distributions, first)
        if len(populations) == 1:
            return GammaMixture(quantity, distributions, nodes.weights, centres, LogGamma(nodes.shapes[first]), first)
        centres -= log_rate_of(distributions, 1)
        distributions = with_log_rate(distributions, 1, jnp.zeros_like(centres))
        distributions = with_log_rate(distributions, 0, jnp.zeros_like(centres))
        return GammaMixture(
            quantity, distributions, nodes.weights, centres, LogitBeta(nodes.shapes[0], nodes.shapes[1]), 0
        )

    def _linked(self, distributions: Distributions, log_rate: Array) -> Array:
        return self.quantity.linked(with_log_rate(distributions, self.population, log_rate))

    def typical(self, deviation: Array | float = 0.0) -> Array:
        """The linked value at the heaviest node, with the rate this many spreads from its centre."""
        heaviest = jnp.argmax(self.weights)
        distributions = jax.tree.map(lambda leaf: leaf[heaviest], self.distributions)
        return self._linked(distributions, self.centres[heaviest] + deviation * self.law.spread)

    def _rise(self) -> Array:
        """How far, and in which direction, the linked value moves over two spreads of the rate."""
        return jnp.diff(jax.vmap(frozen(self).typical)(jnp.array([-1.0, 1.0])))[0]

    def deviations(self, linked: Array) -> Array:
        """At each node, the draw from `law` that gives this linked value."""
        log_rates = jax.vmap(lambda node: self.quantity.log_rate_at(node, self.population, linked))(self.distributions)
        return log_rates - self.centres

    def _mixed(self, odds: Array) -> Array:
        """The log odds of the weighted mean of the nodes' probabilities, from the log odds at each node."""
        if len(self.weights) == 1:
            return odds[0]
        small = jnp.exp(jnp.where(odds > 0, -odds, odds))
        shares = self.weights / (1 + small)
        below, above = shares * jnp.where(odds > 0, 1.0, small), shares * jnp.where(odds > 0, small, 1.0)
        return jnp.log(jnp.sum(below) / jnp.sum(above))

    def log_odds(self, linked: Array) -> Array:
        """The log odds of a value below `linked`."""
        odds = self._mixed(jnp.sign(self._rise()) * self.law.log_odds(self.deviations(linked)))
        return jnp.where(jnp.isinf(self.typical()), jnp.where(linked >= self.typical(), jnp.inf, -jnp.inf), odds)

    def density(self, linked: Array) -> Array:
        deviations, slopes = jax.jvp(self.deviations, (linked,), (jnp.ones_like(linked),))
        return jnp.sum(self.weights * jnp.exp(self.law.log_density(deviations)) * jnp.abs(slopes))

    def quantile_function(self) -> Callable[[Array], Array]:
        """A function from a vector of probabilities to linked quantiles. Its tables are made once, outside any loop."""
        typical, rise = frozen(self).typical(), self._rise()
        log_odds = self.law.log_odds if len(self.weights) == 1 else self.law.tabulated_log_odds()

        def quantiles(probabilities: Array) -> Array:
            inner = (probabilities > 0) & (probabilities < 1)
            goals = logit(jnp.where(inner, probabilities, 0.5))

            def excess(linked: Array, goal: Array) -> Array:
                return self._mixed(jnp.sign(rise) * log_odds(self.deviations(linked))) - goal

            start = typical + jnp.abs(rise) * jnp.arcsinh(goals) / 2
            roots = find_root(lambda linked: jax.vmap(excess)(linked, goals), start, jnp.abs(rise), tolerance=1e-6)
            roots = jnp.where(inner, roots, logit(probabilities))
            # A quantity such as S(0) is the same at every rate.
            return jnp.where(jnp.isinf(typical), typical, roots)

        return quantiles

    def atoms(self) -> tuple[Array, Array]:
        """Linked values and weights that integrate smooth functions. The columns run from tail to tail."""
        draws, weights = self.law.rule(56, 11.0)
        at_node = jax.vmap(self._linked, (None, 0))
        linked = jax.vmap(lambda node, centre: at_node(node, centre + draws))(self.distributions, self.centres)
        return linked, self.weights[:, None] * weights
