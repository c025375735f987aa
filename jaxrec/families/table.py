"""A rough table of a law's quantiles, which also shows where its tails jump or run out of digits.

It serves where a quantile takes a search: to place the nodes of an integral, and to check a user's formula.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxrec.families import guards
from jaxrec.families.support import from_line, to_line
from jaxrec.families.traits import Ends
from jaxrec.families.typed_logs import ROUNDING
from jaxrec.numerics.arrays import Array, as_array, batched_like, frozen, repeat, select
from jaxrec.numerics.special import LARGEST_LOG, Tails, softplus

SCORES = np.sinh(np.linspace(-1, 1, 33) * np.arcsinh(36))
"""The default scores at which quantiles are tabulated (see `odds_at`). They reach probabilities of 1e-297."""
_BEYOND = 40.0
"""The score that is given to a point that lies past all the tabulated scores."""
_MOST_ROUNDS = 30
_FAR_OUT = LARGEST_LOG - 10


def odds_at(score: Array) -> Array:
    """Log odds that grow with a score as the normal law's do, so that equal steps suit most tails."""
    return score * (1 + jnp.abs(score) / 2)


def score_at(odds: Array | float) -> Array:
    return jnp.sign(odds) * (jnp.sqrt(1 + 2 * jnp.abs(odds)) - 1)


def _interpolated(x: ArrayLike, knots: Array, values: Array) -> Array:
    """`jnp.interp` as a sum of ramps, which compiles in a fraction of the time of its search."""
    lengths = jnp.maximum(knots[1:] - knots[:-1], 1e-300)
    shares = jnp.clip((jnp.asarray(x)[..., None] - knots[:-1]) / lengths, 0.0, 1.0)
    return values[0] + jnp.sum(shares * (values[1:] - values[:-1]), axis=-1)


class _Point(NamedTuple):
    """A place on the scale of `to_line`, and the law's score there: infinite where that is not known."""

    place: Array
    score: Array


class LostDigits(NamedTuple):
    """For the lower and the upper tail, the last x at which it can be followed, and its error beyond that."""

    values: Array
    errors: Array


class Table(NamedTuple):
    """A table of a law's quantiles: for each of the `scores`, the nearest points found below and above it."""

    scores: Array
    below: _Point
    above: _Point
    support: Ends
    tolerance: float

    @staticmethod
    def of(law: Any, scores: np.ndarray = SCORES, tolerance: float = 0.04) -> "Table":
        """Tabulate a law's quantiles by a search that takes no derivative.

        Each round tries one point for each score, and every point narrows the brackets of all the scores.
        """
        law = frozen(law)

        def narrow(state: tuple[Table, Array, Array]) -> tuple[Table, Array, Array]:
            table, places, rounds = state
            tails = guards.log_tails(law, from_line(places, law.support), rounded=True)
            table = table.narrowed(places, jnp.clip(score_at(jnp.subtract(*tails)), -_BEYOND, _BEYOND))
            return table, table.next_places, rounds + 1

        far = np.full(len(scores), np.inf)
        ends = (_Point(as_array(np.full(len(scores), side * LARGEST_LOG)), as_array(side * far)) for side in (-1, 1))
        first = Table(scores, *ends, law.support, tolerance)  # type: ignore[call-arg, arg-type]
        # Farther out x² overflows, and a formula may then give any probability.
        places = np.sinh(np.linspace(-1, 1, len(scores)) * np.arcsinh(LARGEST_LOG / 2))

        def goes_on(state: tuple[Table, Array, Array]) -> Array:
            return ~jnp.all(state[0].is_reached | state[0].is_cut_off) & (state[2] < _MOST_ROUNDS)

        found = repeat(goes_on, narrow, batched_like(law, (first, places, 0)))[0]
        return found._replace(scores=as_array(scores), support=law.support, tolerance=tolerance)

    def narrowed(self, places: Array, scores: Array) -> "Table":
        """The table with its brackets narrowed, given the law's scores at these places."""

        def nearest(side: int, own: _Point, other: _Point, is_on_side: Array) -> _Point:
            is_between = (side * places < side * own.place[:, None]) & (side * places > side * other.place[:, None])
            distances = jnp.where(is_between & is_on_side, side * places, jnp.inf)
            # Two plain reductions are quicker than argmin.
            least = jnp.min(distances, axis=1)
            score = jnp.max(jnp.where(distances == least[:, None], scores, -jnp.inf), axis=1)
            return select(least < jnp.inf, _Point(side * least, score), own)

        # A formula that is NaN on one side of all the points where it is not has left the range of floats there.
        is_defined = ~jnp.isnan(scores)
        known = jnp.concatenate([places, self.below.place, self.above.place])
        is_known = jnp.concatenate([is_defined, jnp.isfinite(self.below.score), jnp.isfinite(self.above.score)])
        least, greatest = jnp.min(jnp.where(is_known, known, jnp.inf)), jnp.max(jnp.where(is_known, known, -jnp.inf))
        scores = jnp.where(is_defined, scores, jnp.inf * ((places > greatest) * 1.0 - (places < least)))
        above = nearest(1, self.above, self.below, scores >= self.scores[:, None])
        return self._replace(below=nearest(-1, self.below, above, scores < self.scores[:, None]), above=above)

    @property
    def next_places(self) -> Array:
        """The places to try next: interpolated, but at least a tenth of the way in from the points on either side."""
        low, wanted, high = (
            jnp.arcsinh(jnp.clip(one, -_BEYOND, _BEYOND)) for one in (self.below.score, self.scores, self.above.score)
        )
        share = 0.1 + 0.8 * (wanted - low) / (high - low)
        return self.below.place + share * (self.above.place - self.below.place)

    @property
    def is_reached(self) -> Array:
        """Whether the law takes each score, to within the tolerance, which grows in the tails."""
        miss = jnp.minimum(self.scores - self.below.score, self.above.score - self.scores)
        return miss < self.tolerance * (1 + jnp.abs(self.scores))

    @property
    def is_cut_off(self) -> Array:
        """Whether the tail drops to nothing before each score, at a place that is known closely enough."""
        outer = jnp.where(self.scores > 0, self.above.score, -self.below.score)
        distance = jnp.abs(self.below.place - self.below.place[len(self.scores) // 2])
        return (outer >= _BEYOND) & (self.above.place - self.below.place < self.tolerance**2 * distance)

    @property
    def places(self) -> Array:
        is_nearer = self.scores - self.below.score < self.above.score - self.scores
        is_past_end = jnp.isinf(self.below.score) | jnp.isinf(self.above.score)
        is_below = jnp.where(self.is_reached | is_past_end, is_nearer, self.scores > 0)
        found = select(is_below, self.below, self.above)
        return jnp.where(jnp.isfinite(found.score), found.place, jnp.nan)

    @property
    def values(self) -> Array:
        """The quantile x for each score. For a score that is not reached, it is the last x before the gap."""
        return from_line(self.places, self.support)

    def at_log_odds(self, log_odds: Array) -> Array:
        # Where a share never fails, the scores past it go out by ever longer steps, so that panels cover the rest.
        last = jnp.argmax(jnp.where(self.places < _FAR_OUT, self.scores, -jnp.inf))
        steps = jnp.sinh(2 * (self.scores - jnp.asarray(self.scores)[last])) / 2
        places = jnp.where(
            self.is_reached | (steps <= 0), self.places, jnp.minimum(self.places, self.places[last] + steps)
        )
        return from_line(_interpolated(score_at(log_odds), self.scores, places), self.support)

    def across_valley(self, count: int) -> Array:
        """Evenly spaced values across the bulk of the law. Quantiles leave none in a valley between two peaks."""
        first, last = _interpolated(np.array([-1.0, 1.0]), self.scores, self.places)
        return from_line(first + (last - first) * (np.arange(count) + 0.5) / count, self.support)

    def both_tails(self, x: Array) -> Tails:
        odds = odds_at(_interpolated(to_line(x, self.support), self.places, self.scores))
        return -softplus(-odds), -softplus(odds)

    @property
    def gaps(self) -> Array:
        """The probability that the law passes over at each score that it does not reach."""
        side = jnp.where(self.scores > 0, -1.0, 1.0)
        low, high = (jax.nn.sigmoid(side * odds_at(point.score)) for point in (self.below, self.above))
        return jnp.where(self.is_reached, 0.0, jnp.abs(high - low))

    @property
    def lost_digits(self) -> LostDigits:
        sides = np.array([[-1.0], [1.0]])
        is_endless = jnp.isinf(jnp.where(self.places > 0, *self.support[::-1])) & (jnp.abs(self.places) > _FAR_OUT)
        # A tail that levels off by more than rounding can explain leaves a share that never fails.
        gaps = jnp.where((sides * self.scores >= 0) & ~(is_endless & (self.gaps > ROUNDING)), self.gaps, 0.0)
        first = jnp.min(jnp.where(gaps > 0, sides * self.scores, jnp.inf), axis=1, keepdims=True)
        last = jnp.max(jnp.where(sides * self.scores < first, sides * self.places, -jnp.inf), axis=1)
        return LostDigits(from_line(last * sides[:, 0], self.support), jnp.max(gaps, axis=1))
