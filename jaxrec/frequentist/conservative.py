"""The standard conservative bounds for a test of set length, where one unknown sets how soon units fail.

Let H be the cumulative hazard at the greatest age seen. A bound on the worse side is a quantile of the likelihood as a
density in H. A bound on the better side is the same with one failure counted as a survivor. With r failures in an
exposure T, those are the quantiles of Gamma(r + 1) / T and Gamma(r) / T for the rate, which are the chi-square bounds
on 2r + 2 and 2r degrees of freedom. For pass-or-fail data they are the bounds of Clopper and Pearson (1934), in any
family. r* lies about half a failure nearer on each side, and so lets a poor product pass too often.
"""

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.units import Units
from jaxrec.families.guards import log_tails
from jaxrec.frequentist.sides import PValues
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.conditions import AtConditions
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Parameter, Quantity
from jaxrec.numerics.arrays import Array, bounded_map, frozen
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import LOG_ZERO, log_complement, log_cumulative_hazard, log_sum, logit
from jaxrec.numerics.tails import double_exponential

_DISTANCES, _WIDTHS = double_exponential(0.16, 5.0)
_FARTHEST = 200.0
"""How many standard errors away a null may be. Beyond that, the p-value is that of this distance."""


def obstacle(model: Model, quantity: Quantity) -> str | None:
    """The reason that these bounds do not apply; None if they do."""
    population = model.populations[0]
    is_plain = len(model.populations) == 1 and not (model.endpoints or model.restricted or model.defective)
    if not is_plain or model.unknowns != (model.first_parameter(population),):
        return "it needs a rate, a scale or a location to be the only unknown"
    if not (model.has_withdrawals and all(isinstance(data, Units) for data in model.data_sets)):
        return "it is for units that were censored at set times"
    quantity = quantity.quantity if isinstance(quantity, AtConditions) else quantity
    if not (isinstance(quantity, Parameter) or quantity.monotone_in(model)):
        return "this quantity is not known to be a monotone function of the unknown"
    return None


class _Bounds:
    """The two laws of z, the unknown's distance from its estimate in standard errors, toward more failures."""

    def __init__(self, solution: Solution, quantity: Quantity) -> None:
        self._coordinates, self._quantity = solution.coordinates, quantity
        self._origin, (self._population,) = solution.theta, solution.model.populations
        self._age = solution.model.extremes(self._population)[1]
        self._unit = frozen(solution.information()[0] ** -0.5)
        self._unit *= jnp.sign(frozen(jax.jacfwd(self._log_hazard)(0.0)))
        self.sign = jnp.sign(frozen(jax.jacfwd(self.linked)(0.0)))
        """1 if the quantity grows with z, and -1 if it falls."""

    def _theta(self, z: Array) -> Array:
        return self._origin + self._unit * z

    def linked(self, z: Array) -> Array:
        return self._quantity.linked(self._coordinates.distributions(self._theta(z)))

    def _log_hazard(self, z: Array) -> Array:
        law = self._coordinates.distributions(self._theta(z))[self._population]
        return log_cumulative_hazard(*log_tails(law, self._age))

    def _log_density(self, z: Array, is_worse: Array) -> Array:
        height, laws = self._coordinates.evaluate(self._theta(z))
        log_hazard, slope = jax.jvp(self._log_hazard, (z,), (jnp.ones_like(z),))
        # Of the failures, the one in the widest interval says the most when it is counted as a survivor.
        widest = jnp.full((), 1e-300)
        for data in self._coordinates.model.data_sets:
            if (weights := data.weights()).between is not None:
                law = at_rows(laws[self._population], data)
                before, after = (log_tails(law, age)[1] for age in (weights.low, weights.high))
                widest = jnp.maximum(widest, jnp.max(jnp.where(weights.between > 0, before - after, 0.0)))
        fewer = jnp.where(widest < 1e-8, -widest / 2, jnp.log(widest) - widest - log_complement(-widest))
        found = height + jnp.log(slope) + jnp.where(is_worse, log_hazard, fewer)
        # Far out, where there is no mass, a formula may overflow.
        return jnp.where(jnp.abs(found) < -LOG_ZERO / 2, found, LOG_ZERO)

    def _log_mass(self, z: Array | float, side: Array, is_worse: Array) -> Array:
        points = z + side * _DISTANCES
        heights = bounded_map(lambda at: self._log_density(at, is_worse), points, self._coordinates.model.slots)
        return log_sum(heights + np.log(_WIDTHS))

    def log_total(self, is_worse: Array) -> Array:
        return log_sum(jax.vmap(lambda side: self._log_mass(0.0, side, is_worse))(np.array([-1.0, 1.0])))

    def log_odds(self, z: Array, is_worse: Array, log_total: Array) -> Array:
        """The log odds that the law for the worse side, or for the better one, lies under z."""
        side = jnp.where(z > 0, 1.0, -1.0)
        outer = jnp.maximum(self._log_mass(z, side, is_worse) - log_total, -1e4)
        return side * (log_complement(outer) - outer)


def limits(solution: Solution, quantity: Quantity, probabilities: Array, upper: Array) -> Array:
    bounds = _Bounds(solution, quantity)

    def limit(probability: Array, upper: Array) -> Array:
        is_worse = upper == (bounds.sign > 0)
        total, wanted = bounds.log_total(is_worse), jnp.where(bounds.sign < 0, -1, 1) * logit(probability)
        z = find_root(lambda z: bounds.log_odds(z, is_worse, total) - wanted, wanted / 2, 2.0, tolerance=1e-7)
        return bounds.linked(z)

    return quantity.natural(jax.vmap(limit)(probabilities, upper))


def p_values(solution: Solution, quantity: Quantity, null: Array) -> PValues:
    """The test that inverts `limits`."""
    bounds, wanted = _Bounds(solution, quantity), quantity.to_linked(null)
    z = find_root(lambda z: bounds.sign * (bounds.linked(z) - wanted), 0.0, 2.0, _FARTHEST)
    odds = jax.vmap(lambda is_worse: bounds.log_odds(z, is_worse, bounds.log_total(is_worse)))(np.array([False, True]))
    worse, better = jax.nn.sigmoid(odds[0]), jax.nn.sigmoid(-odds[1])
    greater, less = jnp.where(bounds.sign > 0, worse, better), jnp.where(bounds.sign > 0, better, worse)
    # Both may be over a half, since each errs on the safe side.
    found = PValues.with_score(jnp.minimum(greater, 0.5), jnp.minimum(less, 0.5))
    return PValues(found.statistic, greater, less)
