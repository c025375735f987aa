"""A quick rule for the integral of R: trapezoids on a few nodes that follow the integrand, and a check of their error.

The nodes are equally spaced in asinh((y - centre) / width), where y is the load on the scale of `to_line`. They need no
quantile, and carry no derivative. For a smooth integrand the error falls exponentially with their number (Trefethen and
Weideman, 2014, SIAM Review 56), so rules on fewer of them show whether there are enough. If there are not, the panels
of `panels.py` must take over.

The terms of R and of 1 - R are kept in separate arrays, since XLA does not vectorise a loop that joins two.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxrec.families import guards
from jaxrec.families.base import Family
from jaxrec.families.support import from_line, log_stretch
from jaxrec.families.traits import Ends
from jaxrec.likelihood.panels import LogChances
from jaxrec.likelihood.unknowns import Distributions, dependence_in
from jaxrec.numerics.arrays import Array, as_array, batched_like, frozen, repeat, select
from jaxrec.numerics.special import LARGEST_LOG, LOG_ZERO, Tails

System = Callable[[LogChances], LogChances]
"""The log chances that a system survives a load and fails under it, from those of one component."""

_BREADTH = 4.0
"""The width of the evenly spaced middle of the nodes, in standard deviations of the overlap of the two laws."""
_HEAVY = 1500.0
"""Tails are heavy if the nodes must span this many of those standard deviations."""
_SPENT = 7.0
"""The nodes follow the overlap until it is under its peak by the tolerance, and by this much more in its log."""
_LARGEST = 3.0
"""A node whose mass has a greater log than this is no part of a rule for a probability."""
_END_SHARE = 1 / 30
"""The share of the tolerance that an error at the ends may take. It counts in full, where the others shrink."""


class Accuracy(NamedTuple):
    """A number of nodes, and the relative error that a rule on half of them may have. Their own is far smaller."""

    size: int
    tolerance: float
    missing: float
    """The most of the stress's mass that the nodes may miss."""
    rounds: int
    """The most moves by which the nodes are first placed."""
    moves: int
    """How often they move again before each use, as they must where the laws do."""


FOR_VALUES = Accuracy(160, 1e-7, 1e-6, 8, 0)
"""For one pair of laws. It is good to about nine digits."""
FOR_SEARCHES = Accuracy(256, 3e-4, 1e-3, 8, 2)
"""For any laws that a search may try. It is good to five digits at worst, and usually to seven."""
FOR_TRACKING = Accuracy(64, 3e-4, 1e-3, 0, 0)
"""The same, for a search that moves the nodes itself, from wherever they start."""


class _Terms(NamedTuple):
    """The nodes' places and the gaps between them, and the log of each one's term in R and in 1 - R."""

    places: Array
    gaps: Array
    logs: LogChances
    chances: LogChances
    """The log chances of surviving each node's load, and of failing under it."""
    outside: Tails | None
    """With a copula, the logs of bounds on the chance that a pair lies wholly under each load, and wholly over it."""


class Nodes(eqx.Module):
    """Where the nodes lie: from `low` to `high`, and closest together at the `centre`."""

    centre: Array
    width: Array
    low: Array
    high: Array
    accuracy: Accuracy = eqx.field(static=True)

    @staticmethod
    def of(laws: Distributions, system: System, accuracy: Accuracy) -> "Nodes":
        """Nodes for these laws, drawn in from ones that span any units."""
        laws = frozen(laws)

        def turn(state: tuple[Nodes, Array, Array]) -> tuple[Nodes, Array, Array]:
            _, moved, error = Nodes.tracked(state[0], laws, system)
            return select(error < 1, state[0], moved), error < 1, state[2] + 1

        reach = 1e30 if _is_line(_common_support(laws)) else LARGEST_LOG / 2
        centre, width, low, high = as_array(np.array([0.0, 1.0, -reach, reach]))
        # With a copula, failures may come from both ends of the loads.
        size = accuracy.size if dependence_in(laws) is None else accuracy.size * 3 // 2
        nodes = Nodes(centre, width, low, high, accuracy._replace(size=size))
        if not accuracy.rounds:
            return nodes
        first = batched_like(laws, (nodes, False, 0))
        return repeat(lambda state: ~state[1] & (state[2] < accuracy.rounds), turn, first)[0]

    def log_odds(self, laws: Distributions, system: System) -> Array:
        """log R - log(1 - R), for laws near those that the nodes were placed for. NaN if they do not resolve these."""
        nodes, fixed = self, frozen(laws)
        for _ in range(self.accuracy.moves):
            nodes = _moved(nodes, _terms(nodes, fixed, system), _common_support(fixed))
        found, error = _log_odds(nodes, _terms(nodes, laws, system), laws)
        return found + jnp.where(error < 1, 0.0, jnp.nan)

    def tracked(self, laws: Distributions, system: System) -> tuple[Array, "Nodes", Array]:
        """The log odds however rough they are, nodes that suit these laws better, and the error in tolerances."""
        found, error = _log_odds(self, terms := _terms(self, laws, system), laws)
        return found, _moved(self, frozen(terms), _common_support(laws)), error


def _terms(nodes: Nodes, laws: Distributions, system: System) -> _Terms:
    first, last = (jnp.arcsinh((end - nodes.centre) / nodes.width) for end in (nodes.low, nodes.high))
    step = (last - first) / (nodes.accuracy.size - 1)
    growth = jnp.exp(first + step * np.arange(nodes.accuracy.size))
    up, down = nodes.width / 2 * growth, nodes.width / 2 / growth
    places, gaps, ends = nodes.centre + (up - down), step * (up + down), _common_support(laws)
    loads, stretch = (places, 0.0) if _is_line(ends) else (from_line(places, ends), log_stretch(places, ends))
    mass = laws[1].log_density(loads) + (stretch + jnp.log(gaps))
    own, outside = guards.rounded_tails(laws[0], loads), None
    if (copula := dependence_in(laws)) is not None:
        other = guards.rounded_tails(laws[1], loads)
        outside = frozen((jnp.fmin(own[0], other[0]), jnp.fmin(own[1], other[1])))
        own = copula.conditional(own, other)
    chances = system(own[::-1])
    # Far out a formula may overflow, or cancel to any number. If leaving that out loses any mass, the total shows it.
    survives, fails = (jnp.where((one + mass > LOG_ZERO) & (mass < _LARGEST), one + mass, LOG_ZERO) for one in chances)
    return _Terms(places, gaps, (survives, fails), chances, outside)


def _log_odds(nodes: Nodes, terms: _Terms, laws: Distributions) -> tuple[Array, Array]:
    """The log odds of R, and their error in tolerances.

    A load under the nodes counts as survived, and one over them as not. That is wrong only if the strength lies out
    there too, so a law may even have a little mass beyond the range of floats.
    """
    (count, tolerance, missing, *_), ends, stress = nodes.accuracy, _common_support(laws), laws[1]
    edges = jnp.array([nodes.low, nodes.high])
    tails: Tails = guards.log_tails(stress, edges if _is_line(ends) else from_line(edges, ends), rounded=True)
    # Where a tail has underflowed, its derivatives may be NaN.
    under, over = (
        jnp.where((one > -LARGEST_LOG) & (one <= 0), jnp.exp(one), 0.0) for one in (tails[0][0], tails[1][1])
    )
    sums = [jnp.exp(logs) @ _probes(count) for logs in frozen(terms.logs)]
    survives, fails = sums[0][0] + under, sums[1][0] + over
    # Only the smaller of the two is differentiated, and must be accurate. The other shows that no mass was missed.
    is_safe = fails < survives
    logs, outside, own = select(is_safe, (terms.logs[1], over, sums[1]), (terms.logs[0], under, sums[0]))
    smaller = jnp.where(logs > -LARGEST_LOG, jnp.exp(logs), 0.0) @ _probes(count)[:, 0] + outside
    # A formula that has overflowed at an end leaves the strength's chance there unknown.
    masses = under - _beyond(stress, ends, 0), over - _beyond(stress, ends, 1)
    chances = terms.chances[1][0], terms.chances[0][-1]
    unknown = sum(jnp.where(one <= 0, jnp.exp(one), 1.0) * mass for one, mass in zip(chances, masses, strict=True))
    if terms.outside is not None:
        # A strength that follows its stress may fail more often at a still lower load.
        bounds = terms.outside[0][0], terms.outside[1][-1]
        unknown = sum(jnp.fmin(jnp.exp(one), mass) for one, mass in zip(bounds, masses, strict=True))
    error = jnp.maximum(jnp.max(jnp.abs(own[1:])), unknown / _END_SHARE) / (smaller * tolerance)
    # The larger may be off by a part of its own ripple, from a steep place that the smaller does not depend on.
    ripple = jnp.abs(sums[0][1:4] + sums[1][1:4]).max()
    error = jnp.maximum(error, jnp.abs(survives + fails - 1) / (missing + ripple / 3))
    return jnp.where(is_safe, 1.0, -1.0) * jnp.log((1 - smaller) / smaller), frozen(error)


def _beyond(stress: Family, ends: Ends, side: int) -> Array | float:
    """The stress's mass under or over the strength's support, where the outcome of a load is certain."""
    if _are_fixed(both := (ends[side], stress.support[side])) and both[0] == both[1]:
        return 0.0
    return jnp.exp(guards.log_tails(frozen(stress), frozen(as_array(ends[side])), rounded=True)[side])


def _moved(nodes: Nodes, terms: _Terms, ends: Ends) -> Nodes:
    """Nodes that suit these terms better."""
    (places, gaps, logs, _, outside), (count, tolerance, *_) = terms, nodes.accuracy
    # The smaller integrand peaks where the narrower law lies, or where the two tails meet.
    overlap = (lesser := jnp.minimum(*logs)) - jnp.max(lesser)
    is_alive = overlap > math.log(tolerance) - _SPENT
    for own in logs:
        is_alive |= own > jnp.max(own) + math.log(tolerance) - 1
    if outside is not None:
        is_alive |= jnp.minimum(*outside) > jnp.max(lesser) + math.log(tolerance * _END_SHARE)
    # The nodes with an end's correction must be spent. An end that is not moves far, since drawing it in is cheap.
    spare = gaps * np.where(np.arange(count) % (count - 1), count / 20, count / 8)
    farthest = jnp.inf if _is_line(ends) else LARGEST_LOG
    low = jnp.maximum(jnp.min(jnp.where(is_alive, places - spare, jnp.inf)), -farthest)
    high = jnp.minimum(jnp.max(jnp.where(is_alive, places + spare, -jnp.inf)), farthest)
    # The square of the overlap leans to the steep side of its peak, which needs the nodes.
    weights = jnp.exp(2 * overlap) / gaps
    weights /= weights @ np.ones(count)
    centre = weights @ places
    spread = jnp.sqrt(weights @ ((places - centre) ** 2 + gaps**2 / 12))
    # Where heavy tails take most of the nodes, the middle must be narrower to keep enough.
    return Nodes(
        centre, _BREADTH * spread / (1 + jnp.log1p((high - low) / (_HEAVY * spread))), low, high, nodes.accuracy
    )


@functools.cache
def _probes(count: int) -> np.ndarray:
    """Columns of weights. Summed with the terms, the first gives the integral, and the others bounds on its error.

    The weights have Gregory's correction at the ends. One bound is the error of the rule on every second node. That may
    vanish by chance, so two more give it at a slightly longer step, in any phase. The last two are the next correction.
    """
    angles, weights, correction = math.pi * np.arange(count), np.ones(count), np.zeros(count)
    weights[[0, 1, -2, -1]], correction[:3] = np.array([5, 13, 13, 5]) / 12, np.array([1, -2, 1]) / 24 / _END_SHARE
    waves = np.array([np.cos(angles), np.cos(angles * 5 / 6) / 5, np.sin(angles * 5 / 6) / 5])
    # A wave that is cut off at an end would show as an error.
    waves[:, [0, 1, -2, -1]] *= 0.25, 0.75, 0.75, 0.25
    return np.column_stack([weights, *waves, correction, correction[::-1]])


def _common_support(laws: Distributions) -> Ends:
    """The loads that both laws can take. At its ends the integrand may have a kink, so the rule stays inside."""
    lows, highs = zip(laws[0].support, laws[1].support, strict=True)
    low = max(lows) if _are_fixed(lows) else jnp.maximum(*lows)
    return low, min(highs) if _are_fixed(highs) else jnp.minimum(*highs)


def _are_fixed(ends: Ends) -> bool:
    return all(type(end) is float for end in ends)


def _is_line(ends: Ends) -> bool:
    return _are_fixed(ends) and all(map(math.isinf, ends))
