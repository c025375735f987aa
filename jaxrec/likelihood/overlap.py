"""P(strength > stress) for any two distributions, accurate in relative terms at both ends."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families import guards, typed
from jaxrec.families.base import Family
from jaxrec.families.constant import Constant
from jaxrec.families.defective import is_single
from jaxrec.families.dependence import tails_at
from jaxrec.families.table import LostDigits, Table, odds_at, score_at
from jaxrec.families.traits import Traits
from jaxrec.likelihood.panels import FINE, LogChances, Rule, is_resolved, log_chances_at, over_odds, over_values
from jaxrec.likelihood.unknowns import Distributions, dependence_in
from jaxrec.numerics.arrays import Array, as_array, frozen, select
from jaxrec.numerics.special import LARGEST_LOG, Tails, log_complement, softplus

_MASS_TOLERANCE = 1e-2
"""How far the nodes' total mass may be from 1. Beyond that they have missed part of the stress."""
_TOLERANCE = 1e-4
"""The largest relative error from rounding in a user's formula. A probability that may have more is NaN."""


def log_odds_of_survival(
    laws: Distributions,
    system: Callable[[LogChances], LogChances] = lambda chances: chances,
    rule: Rule = FINE,
    complement: bool = False,
) -> Array:
    """log R - log(1 - R), with R = E S(Y) for one component, or the like for a `system` of them.

    It is NaN where a formula has too few digits for R, or for 1 - R if that `complement` is what is wanted.
    """
    strength, stress = laws[:2]
    if isinstance(strength, Constant):
        # Components of one strength all fail together.
        return jnp.subtract(*log_chances_at(stress, strength.value)[::-1])
    if isinstance(stress, Constant):
        return jnp.subtract(*system(log_chances_at(strength, stress.value)))
    parts = [(weight, *_integral(laws, part, system, rule)) for weight, part in Traits(stress).mixture_parts]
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


def _quantiles_of(law: Family) -> Traits | Table:
    """A source of a distribution's quantiles that is accurate enough to place panels, and has no derivatives."""
    return Table.of(law) if typed.formulas_of(law) and Traits(law).has_costly_tails else Traits(frozen(law))


def _chances(laws: Distributions, x: Array, tails: Callable[[Array], Tails] | None) -> LogChances:
    """The log chances of surviving each load and of failing under it, from the strength's own `tails` if given."""
    own = log_chances_at(laws[0], x, tails)
    if (copula := dependence_in(laws)) is None:
        return own
    other = guards.log_tails(laws[1], x, rounded=True)
    # Where a user's formula has overflowed, the stress has no mass.
    found = copula.conditional(own[::-1], select(jnp.isnan(other[0] + other[1]), own[::-1], other))[::-1]
    return select(jnp.isinf(own[0] + own[1]), own, found)


def _integral(
    laws: Distributions, stress: Family, system: Callable[[LogChances], LogChances], rule: Rule
) -> tuple[Array, list[Array]]:
    """The log odds of R where the loads are from this component of the stress, and the errors in R.

    The smaller of R and 1 - R is integrated, in logs, over the stress. The panels end at quantiles of both
    distributions, so neither can change abruptly inside one, nor end there.
    """
    strength, fixed, is_paired = laws[0], frozen(laws), dependence_in(laws) is not None
    of_stress, of_strength = _quantiles_of(stress), [_quantiles_of(part) for _, part in Traits(strength).mixture_parts]
    # Each stress level bounds both probabilities from below, which shows the smaller one and its size. With a copula
    # the chance of failing need not grow with the load, so a level speaks only for the loads next to it.
    probes = odds_at(as_array(np.sinh(np.linspace(-1, 1, 23) * np.arcsinh(36))))
    rough = of_strength[0].both_tails if is_single(strength) else None
    survives, fails = system(_chances(fixed, of_stress.at_log_odds(probes), rough))
    below, above = (-softplus(probes) - softplus(-probes),) * 2 if is_paired else tails_at(probes)
    least_survival, least_failure = jnp.max(survives + below), jnp.max(fails + above)
    side = jnp.where(least_failure < least_survival, 1.0, -1.0)
    depth = jnp.minimum(rule.margin - jnp.minimum(least_failure, least_survival), LARGEST_LOG)
    first, panels = (depth, 2 * rule.panels) if is_paired else (rule.margin, rule.panels)
    grid = side * odds_at(jnp.linspace(-score_at(first), score_at(depth), panels + 1))
    marks = jnp.concatenate([one.at_log_odds(-grid) for one in of_strength])

    def within_marks(law: Family, x: Array) -> Tails:
        # Beyond them the strength's tails no longer count, and a user's formula may overflow.
        least, greatest = jnp.min(marks), jnp.max(marks)
        return guards.rounded_tails(law, jnp.where(x < least, least, jnp.where(x > greatest, greatest, x)))

    def chances(laws: Distributions, x: Array) -> LogChances:
        return _chances(laws, x, partial(within_marks, laws[0]) if isinstance(of_strength[0], Table) else None)

    def smaller_of(own: LogChances) -> Array:
        return jnp.where(side > 0, *system(own)[::-1])

    # A copula can make the chance change abruptly where neither law does.
    steep = (lambda x: smaller_of(chances(fixed, x))) if is_paired else None
    if Traits(stress).has_costly_tails:
        cuts = [one.across_valley(rule.panels // 2 + 1) for one in (of_stress, *of_strength) if isinstance(one, Table)]
        quantiles = of_stress.at_log_odds(jnp.append(jnp.array([0.0, 1.0]), grid))
        nodes = over_values(strength, stress, quantiles, jnp.concatenate([marks, *cuts]), rule, steep)
    else:
        nodes = over_odds(strength, stress, grid, marks, rule, steep)
    loads, log_weights, widths = nodes
    terms = smaller_of(own := chances(laws, loads)) + log_weights
    smaller = jax.nn.logsumexp(jnp.where(terms < -1e200, -jnp.inf, terms), b=widths)

    # A tail's error counts only as far as the other law has mass where that tail is lost.
    errors = [
        jnp.sum(_lost(one.lost_digits, loads) * jnp.exp(log_weights) * widths)
        for one in of_strength
        if isinstance(one, Table)
    ]
    if isinstance(of_stress, Table):
        is_whole = jnp.abs(jnp.sum(jnp.exp(log_weights) * widths) - 1) < _MASS_TOLERANCE
        errors.append(jnp.where(is_whole, 0.0, 1.0))
        errors.append(jnp.max(_lost(of_stress.lost_digits, loads) * jnp.exp(jnp.array(own[::-1]))))
    if is_paired:
        errors.append(jnp.where(is_resolved(terms, widths, rule), 0.0, 1.0))
    return side * (log_complement(smaller) - smaller), frozen(errors)


def _lost(lost_digits: LostDigits, x: Array) -> Array:
    """The error of the lower tail, and of the upper, at each x."""
    return lost_digits.errors[:, None] * jnp.array([x <= lost_digits.values[0], x >= lost_digits.values[1]])
