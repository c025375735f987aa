"""Exact limits from a complete sample whose values, on some fixed scale, are normal.

With s the estimate of the spread σ, n s² / σ² is chi-square on n - 1 degrees of freedom, and the mean is normal given
σ. So the confidence that the quantile with the normal score z lies under x is a tail of the noncentral t: the average,
over σ, of Φ(√n (u s / σ - z)), where u is the score of x under the fit. Tables of basis values hold those limits.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.base import Family
from jaxrec.families.constant import Constant
from jaxrec.families.location import Normal, normal_parameters
from jaxrec.families.traits import Traits
from jaxrec.frequentist.sides import PValues
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.comparisons import Reliability
from jaxrec.likelihood.curve import Quantile, Survival
from jaxrec.likelihood.mean import Mean
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import Parameter, Quantity
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.laws import LogGamma
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import log_normal_cdf, log_sum, logit

_NODES, _REACH = 768, 8.0
"""The rule over σ. It resolves normal scores up to about 30, and tails down to 1e-14."""


def applies(model: Model, quantity: Quantity) -> bool:
    """Whether the model is one complete normal sample, and the quantity is its spread or a point on its curve."""
    if len(model.populations) > 1 or model.has_covariates or model.restricted:
        return False
    family = model.families[model.populations[0]]
    names = normal_parameters(family)
    is_complete = all(
        SchemeTraits(one).has_pivots and not (SchemeTraits(one).has_tail(True) or SchemeTraits(one).has_tail(False))
        for one in model.data_sets
    )
    if not (names and Traits(family).unknown_names == names and is_complete):
        return False
    if isinstance(quantity, Reliability):
        return any(isinstance(one, Constant) for one in model.families)
    if isinstance(quantity, Parameter):
        return quantity.target in model.unknowns
    # On a scale that is its own, the mean is the median.
    return isinstance(quantity, Survival | Quantile) or (type(quantity) is Mean and quantity.origin is None)


def _path(solution: Solution, quantity: Quantity) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """Two functions of a move of the one parameter that is shifted: the linked quantity, and a log odds.

    That is of the confidence that the true quantity lies on the side of this value toward which the move is less.
    """
    model, laws = solution.model, solution.distributions
    (population,), count = model.populations, sum(data.size for data in model.data_sets)
    law, chi_square = laws[population], LogGamma(as_array(count - 1) / 2)
    centre, spread = normal_parameters(law)
    is_spread = isinstance(quantity, Parameter) and quantity.target.parameter == spread

    def linked(move: Array) -> Array:
        mean, deviation = getattr(law, centre), getattr(law, spread)
        moved = Traits(law).with_values(
            {spread: deviation * jnp.exp(move)} if is_spread else {centre: mean + deviation * move}
        )
        return quantity.linked(tuple(moved if at == population else one for at, one in enumerate(laws)))

    def log_odds(move: Array) -> Array:
        if is_spread:
            return -chi_square.log_odds(jnp.log(count / 2) - 2 * move - chi_square.mode)
        fitted, true = _scores(quantity, law, laws[1 - population] if laws[1:] else law, move)
        places, weights = chi_square.rule(_NODES, _REACH)
        scores = jnp.sqrt(count) * (fitted * jnp.sqrt(jnp.exp(places) * (count - 1) / count) - true)
        under, over = (log_sum(log_normal_cdf(side * scores) + jnp.log(weights)) for side in (1, -1))
        return under - over

    return linked, log_odds


def _scores(quantity: Quantity, law: Family, other: Family, move: Array) -> tuple[Array, Array | float]:
    """The point on the curve that the quantity's value states: its normal score under the fit, and its true one."""
    if isinstance(quantity, Survival | Reliability):
        fitted = Traits(law).position_of(quantity.time if isinstance(quantity, Survival) else other.value)  # type: ignore[attr-defined]
        return fitted, fitted - move
    standard = Normal().with_fields(loc=0.0, scale=1.0)
    true = Traits(standard).at_log_odds(quantity.log_odds) if isinstance(quantity, Quantile) else 0.0
    return true + move, true


def _direction(linked: Callable[[Array], Array]) -> Array:
    return jnp.where(frozen(jax.jacfwd(linked)(0.0)) < 0, -1.0, 1.0)


def limits(solution: Solution, quantity: Quantity, probabilities: Array) -> Array:
    linked, log_odds = _path(solution, quantity)
    # Outside the support a survival is 1 whatever the parameters are.
    is_fixed = jnp.isinf(estimate := linked(as_array(0.0)))

    def limit(wanted: Array) -> Array:
        return linked(find_root(lambda move: jnp.arcsinh(log_odds(move)) - jnp.arcsinh(wanted), 0.0, tolerance=1e-9))

    return quantity.natural(jnp.where(is_fixed, estimate, jax.vmap(limit)(_direction(linked) * logit(probabilities))))


def p_values(solution: Solution, quantity: Quantity, null: Array) -> PValues:
    """The test that inverts `limits`."""
    linked, log_odds = _path(solution, quantity)
    sign, wanted = _direction(linked), quantity.to_linked(null)
    odds = sign * log_odds(find_root(lambda move: sign * (linked(move) - wanted), 0.0, limit=1e6))
    return PValues.with_score(jax.nn.sigmoid(odds), jax.nn.sigmoid(-odds))
