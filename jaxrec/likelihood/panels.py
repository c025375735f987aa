"""The nodes of the integral for R: Gauss-Legendre panels that end at quantiles of both distributions."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families import guards, typed
from jaxrec.families.base import Family
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.support import from_line, log_stretch, resolved_range, to_line
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.special import LOG_ZERO, Tails, softplus

LogChances = tuple[Array, Array]
"""The log probabilities of surviving a given stress, and of failing under it."""
Loads = tuple[Array, Array, Array]
"""Quadrature nodes: the stresses, the log of the density at each, and the width that each stands for."""

Steep = Callable[[Array], Array] | None
"""The log of a factor of the integrand at any loads, if it may change abruptly between the quantiles."""


class Rule(NamedTuple):
    """A quadrature rule of Gauss-Legendre panels, which end at the quantiles of each distribution."""

    panels: int
    order: int
    margin: float
    """The integral leaves out regions with less than exp(-margin) of its value."""
    needs_odds: bool = False
    """Whether both R and 1 - R must keep their digits, as they must for a search along the log odds."""


FINE = Rule(14, 13, 30.0)
"""The default rule, and the most accurate."""
MEDIUM = Rule(7, 9, 20.0)
"""A rule that is good to about six digits."""
FOR_SEARCH = MEDIUM._replace(needs_odds=True)
ROUGH = Rule(4, 5, 10.0)
"""A rule that is good to about three digits."""
_HALVED = 4
"""How many panels are halved at a time."""

_EVEN = 8.0
"""How far from its median a law's loads are evenly spaced on the line, in steps of 1 in its log odds."""
_REAL_SHARE = 1e-7
"""The mass beyond the outermost nodes below which that mass needs no derivative."""


def log_chances_at(law: Family, x: Array, tails: Callable[[Array], Tails] | None = None) -> LogChances:
    """log S(x) and log F(x): the log probabilities that a strength survives the stress x, and that it fails."""
    return guards.as_reported(law, tails or Traits(law).both_tails, x, (-jnp.inf, 0.0), (0.0, -jnp.inf))[::-1]


def _following(ends: Array, strength: Family, bounds: Array, place: Callable[[Array], Array]) -> Array:
    """The panels' `ends`, unchanged, with the derivatives of the `place` of the nearest end of the strength's support.

    There the integrand has a kink or a cusp. If it moved past the nodes, second derivatives would be wrong.
    `bounds` are the least stress in the integral, one inside it, and the greatest.
    """
    supports = (part.support for _, part in Traits(strength).mixture_parts)
    edges = jnp.array([edge for support in supports for edge in support if finite_or_none(edge) is not None])
    if not edges.size:
        return ends
    inside = (edges > bounds[0]) & (edges < bounds[2])
    moving = jnp.where(inside, place(jnp.where(inside, edges, bounds[1])), 0.0)
    distances = jnp.where(inside, jnp.abs(ends[:, None] - frozen(moving)), jnp.inf)
    return ends + (moving - frozen(moving))[jnp.argmin(distances, axis=1)]


def _spread(ends: Array, rule: Rule) -> tuple[Array, Array]:
    """The rule's nodes in every panel, and their widths."""
    halves, (nodes, weights) = jnp.diff(ends)[:, None] / 2, np.polynomial.legendre.leggauss(rule.order)
    return (ends[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _roughness(logs: Array, widths: Array, rule: Rule) -> Array:
    """For each panel, the size of the integrand's last two Legendre coefficients, as a share of the whole integral."""
    count = len(logs) // rule.order
    logs = jnp.where(jnp.isnan(logs) | (widths == 0), -jnp.inf, logs)
    terms = (jnp.exp(logs - jnp.maximum(jnp.max(logs), LOG_ZERO)) * widths)[: count * rule.order]
    highest = np.polynomial.legendre.legvander(np.polynomial.legendre.leggauss(rule.order)[0], rule.order - 1)[:, -2:]
    return jnp.abs(terms.reshape(count, rule.order) @ highest).sum(axis=1) / jnp.maximum(jnp.sum(terms), 1e-300)


def is_resolved(logs: Array, widths: Array, rule: Rule) -> Array:
    """Whether the panels follow this integrand. The rule's error is about the square of their `_roughness`."""
    return jnp.sum(_roughness(logs, widths, rule)) < math.exp(-rule.margin / 4)


def _halved(ends: Array, nodes_at: Callable[[Array], Loads], steep: Steep, rule: Rule) -> Array:
    """The ends of more panels, got by halving the roughest ones again and again."""
    if steep is None:
        return ends

    def turn(_: int, ends: Array) -> Array:
        loads, log_weights, widths = nodes_at(ends)
        worst = jnp.argsort(-_roughness(steep(loads) + log_weights, widths, rule))[:_HALVED]
        return jnp.sort(jnp.concatenate([ends[:-_HALVED], (ends[worst] + ends[worst + 1]) / 2]))

    # The spare ends start as empty panels.
    return jax.lax.fori_loop(0, rule.panels, turn, jnp.append(ends, jnp.full(rule.panels * _HALVED, ends[-1])))


def over_odds(strength: Family, stress: Family, grid: Array, marks: Array, rule: Rule, steep: Steep) -> Loads:
    """The nodes of a rule on the scale of the stress's log odds."""

    def nodes_at(stress: Family, ends: Array) -> Loads:
        odds, widths = _spread(ends, rule)
        return Traits(stress).at_log_odds(odds), -softplus(odds) - softplus(-odds), widths

    crossings = jnp.clip(-jnp.subtract(*log_chances_at(frozen(stress), marks)), jnp.min(grid), jnp.max(grid))
    ends = _halved(jnp.sort(jnp.concatenate([grid, crossings])), partial(nodes_at, frozen(stress)), steep, rule)
    bounds = Traits(frozen(stress)).at_log_odds(jnp.array([ends[0], 0.0, ends[-1]]))
    return nodes_at(stress, _following(ends, strength, bounds, lambda x: jnp.subtract(*Traits(stress).both_tails(x))))


def over_values(strength: Family, stress: Family, found: Array, marks: Array, rule: Rule, steep: Steep) -> Loads:
    """The nodes of a rule on a scale of stress that is logarithmic in either tail.

    On that scale no quantile has to be differentiated. `found` are the stress's quantiles: at log odds of 0 and 1, and
    then at the ends of its panels.
    """
    support = stress.support
    is_free = all(finite_or_none(end) is None for end in support)

    def line(x: Array) -> Array:
        return x if is_free else to_line(x, support)

    # The asinh shortens the far panels of a law whose tails are heavy even on the line, as the log-Cauchy's are.
    centre, unit = frozen((line(found[0]), (line(found[1]) - line(found[0])) * (1 if is_free else _EVEN)))
    unit = jnp.where(unit > 0, unit, 1.0)

    def place(x: Array) -> Array:
        return jnp.arcsinh((line(x) - centre) / unit)

    def load(place: Array) -> Array:
        y = centre + unit * jnp.sinh(place)
        return y if is_free else from_line(y, support)

    def nodes_at(stress: Family, ends: Array) -> Loads:
        places, widths = _spread(ends, rule)
        loads = load(places)
        # Next to an end other than 0, a load is rounded by much of its distance from that end.
        log_weights = guards.log_density(stress, loads) + (0.0 if is_free else log_stretch(line(loads), support))
        return loads, log_weights, widths * unit * jnp.cosh(places)

    found = jnp.clip(found, *resolved_range(frozen(support)))
    bounds = jnp.array([jnp.min(found), found[0], jnp.max(found)])
    ends = frozen(place(jnp.sort(jnp.concatenate([found[2:], jnp.clip(marks, bounds[0], bounds[2])]))))
    ends = frozen(_halved(ends, partial(nodes_at, frozen(stress)), steep, rule))
    nodes = nodes_at(stress, _following(ends, strength, bounds, place))
    has_rounded_end = any(type(end) is not float or 0 < abs(end) < math.inf for end in support)
    if not (has_rounded_end or typed.has_tail_or_baseline(stress)):
        return nodes
    return _with_remainder(stress, nodes, load(ends[np.array([0, -1])]))


def _with_remainder(stress: Family, nodes: Loads, outermost: Array) -> Loads:
    """The nodes, with one more at each of the two `outermost` stresses for the mass beyond it.

    That may be a real share: units that never fail, or those nearer to an end than floats resolve. It then moves
    against the mass at the other nodes, which saves differentiating the stress's tails.
    """
    below, above = guards.log_tails(*frozen((stress, outermost)), rounded=True)
    beyond, within = jnp.array([below[0], above[1]]), jnp.sum(jnp.exp(nodes[1]) * nodes[2])
    total = jnp.sum(jnp.exp(beyond))
    growth = jnp.where(total > _REAL_SHARE, (frozen(within) - within) / jnp.maximum(total, _REAL_SHARE), 0.0)
    return tuple(map(jnp.append, nodes, (outermost, beyond + jnp.log1p(growth), as_array(np.ones(2)))))  # type: ignore[return-value]
