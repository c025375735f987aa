"""Profile-likelihood intervals and tests, as the range of a quantity over a likelihood region.

This needs no regular peak. So it serves where the estimate lies on an edge (a threshold, or no failures), on a plateau,
or where the quantity is flat around it (survival below a threshold). `cutoff.py` says how deep the region is,
`barrier.py` builds it, and `extreme.py` finds the quantity's least and greatest values in it.
"""

import jax
import jax.numpy as jnp

from jaxrec.frequentist.barrier import Region
from jaxrec.frequentist.cutoff import Cutoff
from jaxrec.frequentist.extreme import extreme, is_at_end
from jaxrec.frequentist.sides import PValues, Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.panels import FOR_SEARCH
from jaxrec.likelihood.quantities import Compressed, Quantity
from jaxrec.numerics.arrays import Array, frozen, repeat
from jaxrec.numerics.roots import Bracket

_SMALLEST_FALL = 0.005
"""A search in a smaller region would be lost in noise, so this one is searched and shrunk as an ellipsoid would be."""
_FIRST_ROOT = 2.0
"""A test's search starts at about the usual critical value."""
_DECISIVE_ROOT = 6.0
"""Beyond this signed root the p-value is under 1e-9, and a bound on it is as good as its value."""
_LARGEST_ROOT = 37.0
"""Beyond this signed root the p-value underflows."""
_ROOT_TOLERANCE, _MOST_STEPS = 1e-6, 60
"""A limit has about six digits, so the root can have no more. Bisection reaches them in half of these steps."""

_State = tuple[Bracket, tuple[Array, Array], Array, Array]


def limits(solution: Solution, quantity: Quantity, cutoff: Cutoff, sides: Sides) -> Array:
    """The limits: on each side, the quantity's extreme over the region whose depth the cutoff gives."""
    solution, quantity = _as_searched(solution, quantity)
    above = sides.upper if cutoff.no_failures else sides.probabilities > 0.5
    falls = cutoff.fall(jnp.where(above, 1 - sides.probabilities, sides.probabilities))
    found = jax.vmap(lambda fall, sign: _limit(solution, quantity, fall, sign))(falls, jnp.where(above, 1.0, -1.0))
    return quantity.natural(found)


def p_values(solution: Solution, quantity: Quantity, cutoff: Cutoff, null: Array) -> PValues:
    """The test that inverts `limits`. Its statistic is the signed root of the least fall that reaches the null."""
    solution, quantity = _as_searched(solution, quantity)
    wanted, estimate = quantity.to_linked(null), quantity.linked(solution.distributions)
    sign = jnp.where(wanted > estimate, 1.0, -1.0)

    def step(state: _State) -> _State:
        bracket, (last, last_excess), _, count = state
        excess = sign * (_limit(solution, quantity, bracket.x**2 / 2, sign) - wanted)
        moved = bracket.advance(excess, (excess - last_excess) / (bracket.x - last), 0.0)
        # A region that deep may defeat the search. The last fall that did not reach the null then bounds the p-value.
        given_up = jnp.where(bracket.below > _DECISIVE_ROOT, bracket.below, jnp.nan)
        moved = moved._replace(x=jnp.where(jnp.isnan(excess), given_up, jnp.clip(moved.x, 0.0, _LARGEST_ROOT)))
        done = jnp.isnan(excess) | (jnp.abs(moved.x - bracket.x) < _ROOT_TOLERANCE)
        return moved, (bracket.x, excess), done, count + 1

    zero = jnp.zeros(())
    first = Bracket.around(_FIRST_ROOT, _FIRST_ROOT)._replace(below=zero), (zero, sign * (estimate - wanted)), False, 0
    bracket, _, done, _ = repeat(lambda state: ~state[2] & (state[3] < _MOST_STEPS), step, first)
    root = jnp.where(done, bracket.x, jnp.nan)
    near = cutoff.tail(root**2 / 2)
    # With no failures nothing in the data speaks against the estimate's side.
    far = 1 + 0 * near if cutoff.no_failures else 1 - near
    return PValues(-sign * root, jnp.where(sign > 0, far, near), jnp.where(sign > 0, near, far))


def _as_searched(solution: Solution, quantity: Quantity) -> tuple[Solution, Quantity]:
    """The fit and the quantity as the search takes them: with no derivatives, and any integral to six digits."""
    return frozen((solution, Compressed.of(quantity.by_rule(FOR_SEARCH))))


def _limit(solution: Solution, quantity: Quantity, fall: Array, sign: Array) -> Array:
    """The upper limit if `sign` is 1, and the lower if it is -1, on the linked scale."""
    estimate, searched = quantity.linked(solution.distributions), jnp.maximum(fall, _SMALLEST_FALL)
    region = Region(solution, searched)
    found = extreme(region, quantity, sign)
    if quantity.is_threshold(solution.model):
        # One limit is the estimate itself, next to which a search would run out of digits.
        inside = quantity.linked(region.coordinates.distributions(region.inner_point))
        found = jnp.where(sign * (estimate - inside) >= 0, estimate, found)
    shrunk = estimate + (found - estimate) * jnp.sqrt(fall / searched)
    found = jnp.where((fall < searched) & jnp.isfinite(estimate), shrunk, found)
    # The estimate may lie on an edge that the search only approaches.
    return jnp.where((sign * estimate > sign * found) | is_at_end(quantity, estimate, sign), estimate, found)
