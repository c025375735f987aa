"""The least and greatest values of a quantity over the parameters whose log-likelihood is within a fall of its peak.

That is the profile interval, found with no appeal to a regular peak. So it serves where the estimate lies on an edge
(a threshold, or no failures), or where the quantity is flat around it (survival below a threshold). Log barriers
keep the search inside the region and keep the density bounded; their weight then shrinks toward zero.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtr, ndtri

from jaxrec.frequentist import plateau
from jaxrec.frequentist.mle import Solution
from jaxrec.likelihood import ends
from jaxrec.likelihood.coordinates import Coordinates
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.panels import FOR_SEARCH
from jaxrec.likelihood.quantities import IDENTITY, LOG, Quantity, Tamed
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, frozen, repeat, when
from jaxrec.numerics.linear import apply
from jaxrec.numerics.newton import Ascent, climb
from jaxrec.numerics.roots import Bracket

_SHRINK = 10.0
_BARRIERS = 0.03 / _SHRINK ** np.arange(4)
_BOX = 16.0
"""How far the coordinates may move. A quantity that still gains there has no bound."""
_NEAR_END = 1e-4
"""A probability of a user's law that is still moving at the box is taken to its end only from this near."""
_FARTHEST, _LARGEST_LOG = 50.0, 690.0
_LARGEST_SQUARED = 340.0
"""The log of a value whose square, which its log's second derivative needs, is about to overflow."""
_WALK = np.sinh(np.linspace(-8, 8, 65)) / 40
_SMALLEST_FALL, _DECISIVE_SCORE, _LARGEST_SCORE = 0.005, 6.0, 37.0


class Cutoff(NamedTuple):
    """How far the log-likelihood falls at a limit that leaves out a given tail: z² / 2, times a `factor`.

    At a threshold the fall is exponential, which is chi-square on two degrees of freedom, so `two_degrees`
    makes it at least -log(2 tail). With no failures the likelihood is itself the tail.
    """

    factor: Array = 1.0
    two_degrees: Array = False
    no_failures: bool = False

    @staticmethod
    def widened(solution: Solution) -> "Cutoff":
        """With k unknowns and n events it is n / (n - k + 1/2), which nearly gives Student's t in a normal model."""
        model, outer = solution.model, solution.coordinates.outer
        events = sum(map(model.failures, model.populations))
        on_data = jnp.any(solution.on_edge & np.array([one in model.moving for one in outer], bool))
        factor = events / (jnp.maximum(events - len(model.unknowns), 0.0) + 0.5)
        return Cutoff(factor, bool(model.thresholds) or on_data)

    def fall(self, tail: Array) -> Array:
        if self.no_failures:
            return -jnp.log(tail)
        return jnp.maximum(self.factor * ndtri(tail) ** 2 / 2, -jnp.log(2 * tail) * self.two_degrees)

    def tail(self, fall: Array) -> Array:
        if self.no_failures:
            return jnp.exp(-fall)
        return jnp.maximum(ndtr(-jnp.sqrt(2 * fall / self.factor)), jnp.exp(-fall) / 2 * self.two_degrees)


def _is_at_end(quantity: Quantity, linked: Array, sign: Array) -> Array:
    """Whether the value cannot be told from that end of the quantity's range, as a probability that rounds to 1."""
    overflows = quantity.link is LOG and sign * linked > _LARGEST_LOG
    return overflows | (quantity.natural(linked) == quantity.natural(sign * jnp.inf))


class Region:
    """The parameters, thresholds included, at which the log-likelihood is within `fall` of its peak."""

    def __init__(self, solution: Solution, fall: Array) -> None:
        model = solution.model
        self._coordinates = dataclasses.replace(Coordinates.of(model), units=solution.coordinates.units)
        self._floor, self._fall = solution.log_likelihood - fall, fall
        self._outward = np.array(
            [self._coordinates.outward(one) if one in model.moving else 0.0 for one in model.unknowns]
        )
        # For each direction, the entries that reach a finite edge that way.
        edges = self._coordinates.edges()
        self._ends_at_edge = [
            np.array([(one, way) in edges for one in model.unknowns])
            | ((self._outward == -way) & ~self._is_held(model))
            for way in (-1.0, 1.0)
        ]
        # Only lower k-records can have a peak at which the density has no bound.
        self._least_powers = [
            jnp.where(power > 1 - slack, 1 - 2 * slack, power / 2)
            for power, slack in self._powers(solution.distributions)
        ]
        self._start = self._inner_point(solution)
        horizon = self._coordinates.horizon()
        self._low = jnp.minimum(self._start, horizon - _BOX / 2) - _BOX
        self._high = jnp.where(jnp.isfinite(horizon), jnp.maximum(horizon, self._start + 1), self._start + _BOX)
        if model.restricted:
            # From next to one edge, the search must be able to cross the range.
            is_narrowed = np.array([one in model.restricted for one in model.unknowns])
            self._low = jnp.where(is_narrowed, jnp.minimum(self._low, -_BOX), self._low)
            self._high = jnp.where(is_narrowed & ~jnp.isfinite(horizon), jnp.maximum(self._high, _BOX), self._high)

    @staticmethod
    def _is_held(model: Model) -> Array:
        return np.array([one in model.thresholds for one in model.unknowns])

    @property
    def inside(self) -> Distributions:
        return self._coordinates.distributions(self._start)

    def _powers(self, distributions: Distributions) -> list[tuple[Array, float]]:
        """The power of the density at each end that moves, with its error."""
        model, found = self._coordinates.model, []
        for population in model.populations:
            family = model.families[population]
            moving = [one for one in (*model.moving, *model.walls) if population in one.populations]
            if (power := distributions[population].edge_power) is not None:
                found += [(power, 1e-9)] * any(one.parameter == "loc" or not family.closed_ends[1] for one in moving)
            elif moving and family.support_motion.needs_guard and not family.bounded_within:
                found += [(power, 5e-3) for power in ends.powers(model, distributions, population)]
        return found

    def _inner_point(self, solution: Solution) -> Array:
        """A point well inside. An entry whose estimate lies on an edge walks toward it until the point is."""
        coordinates, model = self._coordinates, solution.model
        theta = solution.theta
        if plateau.is_possible(model):
            theta = when(jnp.any(solution.flat) & ~solution.lacks_failures, plateau.shore, solution, theta)
        if not model.thresholds and not model.may_lack_failures:
            return theta
        begun = dict(zip(solution.coordinates.outer, solution.start, strict=True))
        fitted = dict(zip(solution.coordinates.model.unknowns, theta, strict=True))

        def point(step: Array) -> Array:
            entries = []
            for unknown, outward in zip(model.unknowns, self._outward, strict=True):
                if unknown in fitted:
                    walked = begun.get(unknown, 0.0) + jnp.sign(fitted[unknown]) * step
                    entries.append(jnp.where(jnp.isinf(fitted[unknown]), walked, fitted[unknown]))
                else:
                    is_gap = any(limit is None for limit in coordinates.ranges[unknown.name])
                    entries.append((jnp.log(model.spread(unknown)) if is_gap else 0.0) - outward * step)
            return jnp.array(entries)

        def is_inside(step: Array) -> Array:
            return coordinates.log_likelihood(point(step)) > self._floor + self._fall / 2

        steps = jnp.asarray(_WALK)
        first = repeat(lambda index: (index < len(_WALK) - 1) & ~is_inside(steps[index]), lambda index: index + 1, 0)
        return point(steps[first])

    def _follow(
        self, goal: Callable[[Array, Distributions], Array], start: Array, barriers: Array
    ) -> tuple[Ascent, Array]:
        """Maximise `goal` under ever lighter barriers: the last climb, and where each ended."""

        def stage(theta: Array, weight: Array) -> tuple[Array, Ascent]:
            def objective(theta: Array) -> Array:
                log_likelihood, distributions = self._coordinates.evaluate(theta)
                barrier = jnp.log(log_likelihood - self._floor) + jnp.sum(
                    jnp.log((theta - self._low) * (self._high - theta))
                )
                for least, (power, _) in zip(self._least_powers, self._powers(distributions), strict=True):
                    barrier += jnp.log1p(-least / power)
                return goal(theta, distributions) + weight * barrier

            ascent = climb(objective, theta, travel=jnp.inf, most_steps=800)
            return ascent.x, ascent

        climbs = jax.lax.scan(stage, start, barriers)[1]
        return jax.tree.map(lambda leaf: leaf[-1], climbs), climbs.x

    def extreme(self, quantity: Quantity, sign: Array) -> Array:
        """The greatest linked value if `sign` is 1, the least if it is -1. NaN if the search fails."""

        def linked(theta: Array) -> Array:
            return quantity.linked(self._coordinates.distributions(theta))

        # The region may have a lobe toward each end of a threshold or a plateau, and the quantity may move in just one.
        model = self._coordinates.model
        axes = [np.array([one == lead for one in model.unknowns], float) for lead in plateau.leads(model)]
        axes += [self._outward] if model.has_moving_support else []
        pulls = np.array([0 * self._outward, *axes, *(-axis for axis in axes)])

        def probe(pull: Array) -> Ascent:
            tether = jnp.where(jnp.any(pull != 0), 0.0, _BARRIERS[1])
            return self._follow(
                lambda theta, _: jnp.sum(pull * theta - tether * (theta - self._start) ** 2), self._start, _BARRIERS[:2]
            )[0]

        probes = jax.vmap(probe)(pulls)
        slopes, values = jax.vmap(jax.jacfwd(lambda theta: (linked(theta),) * 2, has_aux=True))(probes.x)
        finite = jnp.isfinite(values)
        origin = values[jnp.argmax(finite)]
        error = jnp.sqrt(_BARRIERS[1] * jnp.sum(slopes[0] * apply(probes.inverse[0], slopes[0])))
        unit = jnp.where(error > 0, error, jnp.max(jnp.where(finite, jnp.abs(values - origin), 0.0)))
        unit = jnp.where(unit > 0, unit, 1.0)
        unit = unit if quantity.link is IDENTITY else jnp.minimum(unit, 1.0)

        def standardised(value: Array) -> Array:
            return sign * jnp.arcsinh((value - origin) / unit)

        def goal(_: Array, distributions: Distributions) -> Array:
            value = standardised(quantity.linked(distributions))
            # Where a wall passes the point of interest, a probability is 0 or 1. A climb must be able to step there.
            return jnp.where(value == jnp.inf, _FARTHEST, value) if model.walls else value

        def search(start: Array) -> tuple[Array, Array]:
            last, path = self._follow(goal, start, _BARRIERS)
            found = jax.vmap(linked)(path[-2:])
            before, after = standardised(found)
            # The distance left is in proportion to the barriers' weight.
            reached = after + (after - before) / (_SHRINK - 1)
            gaps = zip((last.x - self._low, self._high - last.x), self._ends_at_edge, strict=True)
            pressing = jnp.any(jnp.array([(gap < 0.02) & ~has_edge for gap, has_edge in gaps]))
            if quantity.is_probability and model.has_typed_formulas:
                # Nothing is known of how far a user's parameters may have to go, so the box proves no limit.
                is_near = jnp.abs(quantity.natural(found[-1]) - (sign > 0)) < _NEAR_END
                reached, pressing = jnp.where(pressing & ~is_near, jnp.nan, reached), pressing & is_near
            pressing |= _is_at_end(quantity, found[-1], sign)
            if quantity.link is LOG:
                pressing |= (
                    ~last.settled & (sign * found[-1] > _LARGEST_SQUARED) & (sign * origin < _LARGEST_SQUARED / 2)
                )
            return jnp.where(pressing, jnp.inf, reached), last.settled | pressing

        starts = slice(1 if axes else 0, None)
        reached, settled = jax.vmap(search)(probes.x[starts])
        finite, values = finite[starts], values[starts]
        reached = jnp.where(finite, reached, jnp.where(jnp.isinf(values), sign * values, -jnp.inf))
        best = jnp.max(jnp.where(settled | ~finite, reached, -jnp.inf))
        found = jnp.where(jnp.isinf(best), sign * best, origin + unit * jnp.sinh(sign * best))
        # A search that got farther than the best, without ending, leaves the limit unknown.
        unknown = jnp.any(~(reached <= best + 1e-3)) | jnp.all(jnp.isnan(values)) | ~jnp.isfinite(probes.value[0])
        return jnp.where(unknown, jnp.nan, found)


def _extreme(solution: Solution, quantity: Quantity, fall: Array, sign: Array) -> Array:
    """The limit, on the linked scale. The estimate may lie on the edge that the search only approaches."""
    estimate = quantity.linked(solution.distributions)
    # A search in a tiny region would be lost in noise, so a larger one is shrunk as an ellipsoid would be.
    least = jnp.maximum(fall, _SMALLEST_FALL)
    region = Region(solution, least)
    found = region.extreme(quantity, sign)
    if quantity.is_threshold(solution.model):
        # One end is the estimate itself, next to which a search would run out of digits.
        found = jnp.where(sign * (estimate - quantity.linked(region.inside)) >= 0, estimate, found)
    found = jnp.where(
        (fall < least) & jnp.isfinite(estimate), estimate + (found - estimate) * jnp.sqrt(fall / least), found
    )
    return jnp.where((sign * estimate > sign * found) | _is_at_end(quantity, estimate, sign), estimate, found)


def limits(solution: Solution, quantity: Quantity, cutoff: Cutoff, probabilities: Array, upper: Array) -> Array:
    """The values below which the quantity lies with these confidences. `upper` marks the upper ends."""
    solution, quantity = frozen((solution, Tamed.of(quantity.by_rule(FOR_SEARCH))))
    above = upper if cutoff.no_failures else probabilities > 0.5
    falls = cutoff.fall(jnp.where(above, 1 - probabilities, probabilities))
    found = jax.vmap(lambda fall, sign: _extreme(solution, quantity, fall, sign))(falls, jnp.where(above, 1.0, -1.0))
    return quantity.natural(found)


def tails(solution: Solution, quantity: Quantity, cutoff: Cutoff, null: Array) -> tuple[Array, Array, Array]:
    """The signed root of the least fall that reaches `null`, and the p-values against "greater" and "less"."""
    solution, quantity = frozen((solution, Tamed.of(quantity.by_rule(FOR_SEARCH))))
    wanted, estimate = quantity.to_linked(null), quantity.linked(solution.distributions)
    sign = jnp.where(wanted > estimate, 1.0, -1.0)

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        bracket, (last, last_excess), _, count = state
        excess = sign * (_extreme(solution, quantity, bracket.x**2 / 2, sign) - wanted)
        moved = bracket.advance(excess, (excess - last_excess) / (bracket.x - last), 0.0)
        # A region that deep may defeat the search. The last fall that did not reach the null then bounds the p-value.
        given_up = jnp.where(bracket.below > _DECISIVE_SCORE, bracket.below, jnp.nan)
        moved = moved._replace(x=jnp.where(jnp.isnan(excess), given_up, jnp.clip(moved.x, 0.0, _LARGEST_SCORE)))
        return moved, (bracket.x, excess), jnp.isnan(excess) | (jnp.abs(moved.x - bracket.x) < 1e-6), count + 1

    zero = jnp.zeros(())
    first = Bracket.around(2.0, 2.0)._replace(below=zero), (zero, sign * (estimate - wanted)), False, 0
    bracket, _, done, _ = repeat(lambda state: ~state[2] & (state[3] < 60), step, first)
    root = jnp.where(done, bracket.x, jnp.nan)
    near = cutoff.tail(root**2 / 2)
    # With no failures nothing in the data speaks against the estimate's side.
    far = 1 + 0 * near if cutoff.no_failures else 1 - near
    return -sign * root, jnp.where(sign > 0, far, near), jnp.where(sign > 0, near, far)
