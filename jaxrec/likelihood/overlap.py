"""P(strength > stress) for any two distributions, accurate in relative terms at both ends."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families import density
from jaxrec.families.base import Family
from jaxrec.families.constant import Constant
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.support import from_line, to_line
from jaxrec.numerics.arrays import Array, frozen
from jaxrec.numerics.special import LARGEST_LOG, LOG_ZERO, log_complement, softplus

Tails = tuple[Array, Array]
"""The log probabilities of surviving a given stress, and of failing under it."""


class Rule(NamedTuple):
    """Gauss-Legendre panels, at the quantiles of each distribution."""

    panels: int
    order: int
    margin: float
    """The integral leaves out regions with less than exp(-margin) of its value."""


FINE = Rule(14, 13, 30.0)
MEDIUM = Rule(7, 9, 20.0)
"""Good to about six digits, and smooth enough to search along."""
ROUGH = Rule(4, 5, 10.0)
"""Good to about three digits."""


def _odds_at(score: Array) -> Array:
    """Log odds that grow with a score as the normal law's do, so that equal steps suit most tails."""
    return score * (1 + jnp.abs(score) / 2)


def _score_at(odds: Array) -> Array:
    return jnp.sqrt(1 + 2 * odds) - 1


def _following(ends: Array, strength: Family, stress: Family) -> Array:
    """The same ends of panels, with the derivatives of the nearest end of the strength's support.

    There the integrand has a kink or a cusp. If it moved past the nodes, second derivatives would be wrong.
    """
    edges = jnp.array(
        [edge for _, part in strength.mixture_parts for edge in part.support if finite_or_none(edge) is not None]
    )
    if not edges.size:
        return ends
    least, middle, greatest = frozen(stress).at_log_odds(jnp.array([ends[0], 0.0, ends[-1]]))
    inside = (edges > least) & (edges < greatest)
    edges = jnp.where(inside, edges, middle)
    moving = jnp.where(inside, jnp.subtract(*stress.both_tails(edges)), 0.0)
    distances = jnp.where(inside, jnp.abs(ends[:, None] - frozen(moving)), jnp.inf)
    return ends + (moving - frozen(moving))[jnp.argmin(distances, axis=1)]


def log_odds_of_survival(
    strength: Family, stress: Family, system: Callable[[Tails], Tails] = tuple, rule: Rule = FINE
) -> Array:
    """log R - log(1 - R), with R = E S(Y) for one component, or the like for a `system` of them."""
    if isinstance(strength, Constant):
        # Components of one strength all fail together.
        return jnp.subtract(*_tails_at(stress, strength.value)[::-1])
    if isinstance(stress, Constant):
        return jnp.subtract(*system(_tails_at(strength, stress.value)))
    parts = [(log_weight, _integral(strength, part, system, rule)) for log_weight, part in stress.mixture_parts]
    if len(parts) == 1:
        return parts[0][1]
    survives, fails = (
        jax.nn.logsumexp(jnp.array([log_weight - softplus(sign * odds) for log_weight, odds in parts]))
        for sign in (-1, 1)
    )
    return survives - fails


def _tails_at(law: Family, x: Array) -> Tails:
    below, above = law.at_any_point(law.both_tails, x, (-jnp.inf, 0.0), (0.0, -jnp.inf))
    undefined = jnp.isnan(sum(jax.tree.leaves(law), x))
    return jax.tree.map(
        lambda tail: jnp.where(undefined, jnp.nan, jnp.where(tail == LOG_ZERO, -jnp.inf, tail)), (above, below)
    )


def _integral(strength: Family, stress: Family, system: Callable[[Tails], Tails], rule: Rule) -> Array:
    """The smaller of R and 1 - R is integrated, in logs, over the stress's log odds.

    The panels end at quantiles of both distributions, so neither can change abruptly inside one, nor a support end
    there. Where the stress's quantiles are costly, the nodes of a panel are spread over its values instead.
    """
    fixed_strength, fixed_stress = frozen((strength, stress))
    # Each stress level bounds both probabilities from below, which shows the smaller one and its size.
    probes = _odds_at(np.sinh(np.linspace(-1, 1, 23) * np.arcsinh(36)))
    survives, fails = system(_tails_at(fixed_strength, fixed_stress.at_log_odds(probes)))
    least_survival, least_failure = jnp.max(survives - softplus(-probes)), jnp.max(fails - softplus(probes))
    side = jnp.where(least_failure < least_survival, 1.0, -1.0)
    depth = jnp.minimum(rule.margin - jnp.minimum(least_failure, least_survival), LARGEST_LOG)

    grid = side * _odds_at(jnp.linspace(-_score_at(rule.margin), _score_at(depth), rule.panels + 1))
    marks = jnp.concatenate([part.at_log_odds(-grid) for _, part in fixed_strength.mixture_parts])
    crossings = jnp.clip(-jnp.subtract(*_tails_at(fixed_stress, marks)), jnp.min(grid), jnp.max(grid))
    ends = _following(jnp.sort(jnp.concatenate([grid, crossings])), strength, stress)
    if stress.has_costly_tails:
        ends = to_line(stress.at_log_odds(ends), stress.support)
    halves = jnp.diff(ends)[:, None] / 2
    nodes, weights = np.polynomial.legendre.leggauss(rule.order)
    points = (ends[:-1, None] + halves * (1 + nodes)).ravel()
    if stress.has_costly_tails:
        loads, log_weights = from_line(points, stress.support), density.on_line(stress, points)
    else:
        loads, log_weights = stress.at_log_odds(points), -softplus(points) - softplus(-points)

    survives, fails = system(_tails_at(strength, loads))
    terms = jnp.where(side > 0, fails, survives) + log_weights
    smaller = jax.nn.logsumexp(jnp.where(terms < -1e200, -jnp.inf, terms), b=(halves * weights).ravel())
    return side * (log_complement(smaller) - smaller)
