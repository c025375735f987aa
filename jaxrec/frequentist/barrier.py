"""A likelihood region, and maximisation inside it by log barriers (Fiacco and McCormick, 1968).

The region is the set of θ whose log-likelihood is within a given fall of its peak. Thresholds vary in it like any other
unknown. It may be unbounded, so it is cut to a wide box.
"""

import dataclasses
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families.traits import Traits
from jaxrec.frequentist import plateau
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood import ends
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.regularity import is_regular, may_lack_failures
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, repeat, when
from jaxrec.numerics.newton import Ascent, climb

Objective = Callable[[Array, Distributions], Array]
"""A function to maximise, of θ and of the distributions there."""

_BOX = 16.0
"""How far an entry of θ may move: a factor of ten million for most. A quantity that still gains there has no bound."""
_AT_BOX = 0.02
"""Only an objective that is still rising brings an entry this near to the box, against its barrier."""
_MOST_STEPS = 800
"""A climb along a barrier takes short steps, and may have the whole box to cross."""
_WALK = np.sinh(np.linspace(-8, 8, 65)) / 40
"""Ever longer strides toward an edge, from 37 units before the start to 37 past it."""
_DECLARED_POWER_ERROR, _MEASURED_POWER_ERROR = 1e-9, 5e-3
"""The error of a density's power at an end, as the family states it and as a finite difference gives it."""


class Region:
    """The θ at which the log-likelihood is within `fall` of its peak, with an `inner_point` that is well inside."""

    def __init__(self, solution: Solution, fall: Array) -> None:
        model = solution.model
        self.coordinates = dataclasses.replace(Coordinates.of(model), units=solution.coordinates.units)
        self.outward = np.array(
            [self.coordinates.outward(one) if one in model.endpoints else 0.0 for one in model.unknowns]
        )
        """For each entry of θ that is an endpoint, the direction away from the data; for the others, 0."""
        self._floor, self._fall = solution.log_likelihood - fall, fall
        self._least_powers = self._least_density_powers(solution)
        self.inner_point = self._inner_point(solution)
        self._low, self._high = self._box()

    def maximise(self, objective: Objective, start: Array, weights: Array) -> tuple[Ascent, Array]:
        """Maximise the objective plus the barriers at each weight in turn. Give the last climb, and each one's end."""

        def stage(theta: Array, weight: Array) -> tuple[Array, Ascent]:
            def with_barriers(theta: Array) -> Array:
                log_likelihood, distributions = self.coordinates.evaluate(theta)
                barrier = jnp.log(log_likelihood - self._floor)
                barrier += jnp.sum(jnp.log((theta - self._low) * (self._high - theta)))
                for least, (power, _) in zip(self._least_powers, self._density_powers(distributions), strict=True):
                    barrier += jnp.log1p(-least / power)
                return objective(theta, distributions) + weight * barrier

            ascent = climb(with_barriers, theta, travel=jnp.inf, most_steps=_MOST_STEPS)
            return ascent.x, ascent

        climbs = jax.lax.scan(stage, start, weights)[1]
        return jax.tree.map(lambda leaf: leaf[-1], climbs), climbs.x

    # The box.

    def _box(self) -> tuple[Array, Array]:
        """The least and the greatest θ. An endpoint may recede until the family is at its limit, and no farther."""
        model, start, remote = self.coordinates.model, self.inner_point, self.coordinates.remote_entries()
        low = jnp.minimum(start, remote - _BOX / 2) - _BOX
        high = jnp.where(jnp.isfinite(remote), jnp.maximum(remote, start + 1), start + _BOX)
        if self.coordinates.edges() or model.restricted:
            # From next to one edge of a `Between`, the search must be able to cross the range.
            is_confined = np.array([any(one.closed_edges) for one in model.unknowns])
            low = jnp.where(is_confined, jnp.minimum(low, -_BOX), low)
            high = jnp.where(is_confined & ~jnp.isfinite(remote), jnp.maximum(high, _BOX), high)
        return low, high

    def is_stopped_by_box(self, theta: Array) -> Array:
        """Whether θ is at a side of the box that stands for infinity, rather than for a finite edge."""
        model, edges = self.coordinates.model, self.coordinates.edges()
        is_threshold = np.array([one in model.thresholds for one in model.unknowns])
        stopped = []
        for way, gap in ((-1.0, theta - self._low), (1.0, self._high - theta)):
            is_range_edge = np.array([(one, way) in edges for one in model.unknowns])
            is_endpoint_edge = (self.outward == -way) & ~is_threshold
            stopped.append((gap < _AT_BOX) & ~(is_range_edge | is_endpoint_edge))
        return jnp.any(jnp.array(stopped))

    # An end of the support that moves. If the density had no bound there, the likelihood would have none.

    def _density_powers(self, distributions: Distributions) -> list[tuple[Array, float]]:
        """At each end that moves, the a with which the density goes as distance^(a - 1), and the error of that a."""
        model, found = self.coordinates.model, []
        for population in model.populations:
            family = model.families[population]
            moving = [one for one in (*model.endpoints, *model.implicit_endpoints) if population in one.populations]
            if (power := Traits(distributions[population]).edge_power) is not None:
                if any(one.parameter == "loc" or not Traits(family).closed_ends[1] for one in moving):
                    found.append((power, _DECLARED_POWER_ERROR))
            elif moving and Traits(family).support_motion.needs_guard and not Traits(family).bounded_within:
                found += [(power, _MEASURED_POWER_ERROR) for power in ends.powers(model, distributions, population)]
        return found

    def _least_density_powers(self, solution: Solution) -> list[Array]:
        """The barrier for each power: 1, or half the estimate if that is under 1, as only lower k-records allow."""
        powers = self._density_powers(solution.distributions)
        return [jnp.where(power > 1 - error, 1 - 2 * error, power / 2) for power, error in powers]

    # An estimate that is not well inside.

    def _inner_point(self, solution: Solution) -> Array:
        """The estimate, brought in from a plateau or an edge if it lies on one."""
        model, theta = solution.model, solution.theta
        if not is_regular(model):
            theta = when(jnp.any(solution.flat) & ~solution.lacks_failures, plateau.onset, solution, theta)
        return self._short_of_edge(solution, theta) if model.thresholds or may_lack_failures(model) else theta

    def _short_of_edge(self, solution: Solution, theta: Array) -> Array:
        """For an estimate at a threshold or at infinity, the first point on the way there with under half the fall."""
        coordinates, model = self.coordinates, solution.model
        begun = dict(zip(solution.coordinates.outer, solution.start, strict=True))
        fitted = dict(zip(solution.coordinates.model.unknowns, theta, strict=True))

        def point(step: Array) -> Array:
            entries = []
            for unknown, outward in zip(model.unknowns, self.outward, strict=True):
                if unknown in fitted:
                    walked = begun.get(unknown, 0.0) + jnp.sign(fitted[unknown]) * step
                    entries.append(jnp.where(jnp.isinf(fitted[unknown]), walked, fitted[unknown]))
                else:
                    # The fit held this threshold. Its entry is the log of its gap from the data, or else a logit.
                    is_gap = any(limit is None for limit in coordinates.ranges[unknown.name])
                    entries.append((jnp.log(model.spread(unknown)) if is_gap else 0.0) - outward * step)
            return jnp.array(entries)

        def is_inside(step: Array) -> Array:
            return coordinates.log_likelihood(point(step)) > self._floor + self._fall / 2

        steps = jnp.asarray(_WALK)
        first = repeat(lambda index: (index < len(_WALK) - 1) & ~is_inside(steps[index]), lambda index: index + 1, 0)
        return point(steps[first])
