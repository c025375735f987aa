"""P(strength > stress) for any two distributions, accurate in relative terms at both ends."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families import guards, typed
from jaxrec.families.base import Family
from jaxrec.families.constant import Constant
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.support import from_line, log_stretch, resolved_range, to_line
from jaxrec.families.table import Loss, Table, odds_at, score_at
from jaxrec.numerics.arrays import Array, frozen
from jaxrec.numerics.special import LARGEST_LOG, Tails, log_complement, softplus

Fates = tuple[Array, Array]
"""The log probabilities of surviving a given stress, and of failing under it."""


class Rule(NamedTuple):
    """Gauss-Legendre panels, at the quantiles of each distribution."""

    panels: int
    order: int
    margin: float
    """The integral leaves out regions with less than exp(-margin) of its value."""
    needs_odds: bool = False
    """Whether both R and 1 - R must keep their digits, as they must for a search along the log odds."""


FINE = Rule(14, 13, 30.0)
MEDIUM = Rule(7, 9, 20.0)
"""Good to about six digits."""
FOR_SEARCH = MEDIUM._replace(needs_odds=True)
ROUGH = Rule(4, 5, 10.0)
"""Good to about three digits."""
_REAL_SHARE = 1e-7
"""A mass beyond the outermost nodes that is smaller than this needs no derivative."""
_MASS_TOLERANCE = 1e-2
"""Nodes whose masses are farther than this from a total of 1 have missed part of the stress."""
_TOLERANCE = 1e-4
"""A probability is NaN if the rounding in a user's formula may move it by more than this share."""


def _following(ends: Array, strength: Family, bounds: Array, place: Callable[[Array], Array]) -> Array:
    """The same ends of panels, with the derivatives of the `place` of the nearest end of the strength's support.

    There the integrand has a kink or a cusp. If it moved past the nodes, second derivatives would be wrong.
    `bounds` are the least stress in the integral, one inside it, and the greatest.
    """
    supports = (part.support for _, part in strength.mixture_parts)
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


Nodes = tuple[Array, Array, Array]
"""Stresses, the log of the density at each, and the width that each stands for."""


def _over_odds(strength: Family, stress: Family, grid: Array, marks: Array, rule: Rule) -> Nodes:
    """The nodes of a rule on the scale of the stress's log odds."""
    crossings = jnp.clip(-jnp.subtract(*_fates_at(frozen(stress), marks)), jnp.min(grid), jnp.max(grid))
    ends = jnp.sort(jnp.concatenate([grid, crossings]))
    bounds = frozen(stress).at_log_odds(jnp.array([ends[0], 0.0, ends[-1]]))
    odds, widths = _spread(_following(ends, strength, bounds, lambda x: jnp.subtract(*stress.both_tails(x))), rule)
    return stress.at_log_odds(odds), -softplus(odds) - softplus(-odds), widths


def _over_values(strength: Family, stress: Family, found: Array, marks: Array, rule: Rule) -> Nodes:
    """The same on a scale that is logarithmic in either tail, where no quantile has to be differentiated.

    `found` are the stress's quantiles: at log odds of 0 and 1, and then at the ends of its panels.
    """
    support = stress.support
    is_free = all(finite_or_none(end) is None for end in support)
    centre, unit = (found[0], found[1] - found[0]) if is_free else (0.0, 1.0)

    def place(x: Array) -> Array:
        return to_line((x - centre) / unit, support)

    found = jnp.clip(found, *resolved_range(frozen(support)))
    bounds = jnp.array([jnp.min(found), found[0], jnp.max(found)])
    ends = frozen(place(jnp.sort(jnp.concatenate([found[2:], jnp.clip(marks, bounds[0], bounds[2])]))))
    y, widths = _spread(_following(ends, strength, bounds, place), rule)
    loads = centre + unit * from_line(y, support)
    has_rounded_end = any(type(end) is not float or 0 < abs(end) < math.inf for end in support)
    if not (has_rounded_end or typed.has_tail_or_baseline(stress)):
        return loads, guards.log_density(stress, loads) + log_stretch(y, support), unit * widths
    # Next to an end other than 0, a load is rounded by much of its distance from that end.
    log_weights = guards.log_density(stress, loads) + log_stretch(place(loads), support)
    nodes, outermost = (loads, log_weights, unit * widths), centre + unit * from_line(ends[np.array([0, -1])], support)
    return _with_remainder(stress, nodes, outermost)


def _with_remainder(stress: Family, nodes: Nodes, outermost: Array) -> Nodes:
    """With a node at each of the `outermost` loads, for the mass beyond it.

    That may be a real share: units that never fail, or those nearer to an end than floats resolve. It then moves
    against the mass at the other nodes, which saves differentiating the stress's tails.
    """
    below, above = guards.log_tails(*frozen((stress, outermost)), rounded=True)
    beyond, within = jnp.array([below[0], above[1]]), jnp.sum(jnp.exp(nodes[1]) * nodes[2])
    total = jnp.sum(jnp.exp(beyond))
    growth = jnp.where(total > _REAL_SHARE, (frozen(within) - within) / jnp.maximum(total, _REAL_SHARE), 0.0)
    return tuple(map(jnp.append, nodes, (outermost, beyond + jnp.log1p(growth), np.ones(2))))  # type: ignore[return-value]


def log_odds_of_survival(
    strength: Family,
    stress: Family,
    system: Callable[[Fates], Fates] = tuple,
    rule: Rule = FINE,
    complement: bool = False,
) -> Array:
    """log R - log(1 - R), with R = E S(Y) for one component, or the like for a `system` of them.

    It is NaN where a formula has too few digits for R, or for 1 - R if that `complement` is what is wanted.
    """
    if isinstance(strength, Constant):
        # Components of one strength all fail together.
        return jnp.subtract(*_fates_at(stress, strength.value)[::-1])
    if isinstance(stress, Constant):
        return jnp.subtract(*system(_fates_at(strength, stress.value)))
    parts = [(weight, *_integral(strength, part, system, rule)) for weight, part in stress.mixture_parts]
    odds = parts[0][1]
    if len(parts) > 1:
        survives, fails = (
            jax.nn.logsumexp(jnp.array([log_weight - softplus(sign * odds) for log_weight, odds, _ in parts]))
            for sign in (-1, 1)
        )
        odds = survives - fails
    if not (errors := [error for _, _, own in parts for error in own]):
        return odds
    wanted = -jnp.abs(odds) if rule.needs_odds else -odds if complement else odds
    return odds + jnp.where(sum(errors) > _TOLERANCE * jax.nn.sigmoid(wanted), jnp.nan, 0.0)


def _fates_at(law: Family, x: Array, tails: Callable[[Array], Tails] | None = None) -> Fates:
    return guards.as_reported(law, tails or law.both_tails, x, (-jnp.inf, 0.0), (0.0, -jnp.inf))[::-1]


def _quantiles_of(law: Family) -> Family | Table:
    """What gives its quantiles, nearly enough to place panels, and with no derivatives."""
    return Table.of(law) if typed.formulas_of(law) and law.has_costly_tails else frozen(law)


def _integral(
    strength: Family, stress: Family, system: Callable[[Fates], Fates], rule: Rule
) -> tuple[Array, list[Array]]:
    """The log odds of R, and the errors in R that come from users' formulas.

    The smaller of R and 1 - R is integrated, in logs, over the stress. The panels end at quantiles of both
    distributions, so neither can change abruptly inside one, nor end there.
    """
    of_stress, of_strength = _quantiles_of(stress), [_quantiles_of(part) for _, part in strength.mixture_parts]
    # Each stress level bounds both probabilities from below, which shows the smaller one and its size.
    probes = odds_at(np.sinh(np.linspace(-1, 1, 23) * np.arcsinh(36)))
    fixed = frozen(strength)
    rough = of_strength[0].both_tails if len(of_strength) == 1 else None
    survives, fails = system(_fates_at(fixed, of_stress.at_log_odds(probes), rough))
    least_survival, least_failure = jnp.max(survives - softplus(-probes)), jnp.max(fails - softplus(probes))
    side = jnp.where(least_failure < least_survival, 1.0, -1.0)
    depth = jnp.minimum(rule.margin - jnp.minimum(least_failure, least_survival), LARGEST_LOG)

    grid = side * odds_at(jnp.linspace(-score_at(rule.margin), score_at(depth), rule.panels + 1))
    marks = jnp.concatenate([one.at_log_odds(-grid) for one in of_strength])
    if stress.has_costly_tails:
        cuts = [one.across_valley(rule.panels // 2 + 1) for one in (of_stress, *of_strength) if isinstance(one, Table)]
        quantiles = of_stress.at_log_odds(jnp.append(jnp.array([0.0, 1.0]), grid))
        loads, log_weights, widths = _over_values(strength, stress, quantiles, jnp.concatenate([marks, *cuts]), rule)
    else:
        loads, log_weights, widths = _over_odds(strength, stress, grid, marks, rule)

    def within_marks(x: Array) -> Tails:
        # Beyond them the strength's tails no longer count, and a user's formula may overflow.
        least, greatest = jnp.min(marks), jnp.max(marks)
        return guards.rounded_tails(strength, jnp.where(x < least, least, jnp.where(x > greatest, greatest, x)))

    own = _fates_at(strength, loads, within_marks if isinstance(of_strength[0], Table) else None)
    terms = jnp.where(side > 0, *system(own)[::-1]) + log_weights
    smaller = jax.nn.logsumexp(jnp.where(terms < -1e200, -jnp.inf, terms), b=widths)

    # A tail's error counts only as far as the other law has mass where that tail is lost.
    errors = [
        jnp.sum(_lost(one.loss, loads) * jnp.exp(log_weights) * widths) for one in of_strength if isinstance(one, Table)
    ]
    if isinstance(of_stress, Table):
        is_whole = jnp.abs(jnp.sum(jnp.exp(log_weights) * widths) - 1) < _MASS_TOLERANCE
        errors.append(jnp.where(is_whole, 0.0, 1.0))
        errors.append(jnp.max(_lost(of_stress.loss, loads) * jnp.exp(jnp.array(own[::-1]))))
    return side * (log_complement(smaller) - smaller), frozen(errors)


def _lost(loss: Loss, x: Array) -> Array:
    """The error of the lower tail, and of the upper, at each x."""
    return loss.errors[:, None] * jnp.array([x <= loss.values[0], x >= loss.values[1]])
