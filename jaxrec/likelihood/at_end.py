"""A density or a hazard at an end of the support, where it is 0, finite or infinite according to its power there."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxrec.families import guards
from jaxrec.families.base import Family
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.support import from_line
from jaxrec.families.traits import Traits
from jaxrec.likelihood.curve import Density, Hazard
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import LOG, Quantity, with_log_rate
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, is_concrete


def _formula(law: Family, quantity: Quantity) -> Callable[[Array], Array]:
    return law.log_hazard if isinstance(quantity, Hazard) else law.log_density


def _some_law(family: Family, position: float) -> Family:
    """The family with arbitrary values for its unknowns. Each `position` gives others."""
    declared = Traits(family).accepted_parameters()
    names = enumerate(Traits(family).unknown_names, 1)
    return Traits(family).with_values(
        {name: from_line(jnp.array(position / at), declared[name][1:]) for at, name in names}
    )


class AtEnd(Quantity):
    """A density or a hazard at points of which some may be a fixed, open end of the support.

    There it goes as distance^(a - 1). Where the unknowns move a, as a Weibull's shape does at age 0, the value leaps
    from 0 to infinity at a = 1. The linked value is then 1 - a, so that the interval is that of the power.
    """

    quantity: Quantity
    x: Array
    leaps: Array
    has_end: bool = eqx.field(static=True)
    """Whether some point is known, without a trace, to be an end."""
    link = LOG

    @staticmethod
    def of(model: Model, quantity: Density | Hazard, x: Array) -> Quantity:
        """The quantity itself, if no point can be such an end."""
        family: Any = model.families[0]
        if all(finite_or_none(end) is None for end in Traits(family).widest_support):
            return quantity
        is_low, is_high = guards.at_open_end(family, x, Traits(family).widest_support)
        # The hazard at the upper end is infinite in any law.
        is_end = is_low | (is_high & isinstance(quantity, Density))
        if is_concrete(is_end) and not np.any(is_end):
            return quantity
        laws = [_some_law(family, position) for position in (-0.7, 0.9)]
        one, other = (guards.power_at_end(law, _formula(law, quantity), x)[0] for law in laws)
        leaps = is_end & (abs(one - other) > guards.SAME_POWER)
        return AtEnd(quantity, x, leaps, is_concrete(is_end))

    def linked(self, distributions: Distributions) -> Array:
        law, formula = distributions[0], _formula(distributions[0], self.quantity)
        level = guards.with_limits(law, formula, self.x, self.quantity.linked(distributions))
        return jnp.where(self.leaps, 1 - guards.power_at_end(law, formula, self.x)[0], level)

    def natural(self, linked: Array) -> Array:
        leapt = jnp.where(linked > 0, jnp.inf, jnp.where(linked < 0, 0.0, jnp.nan))
        return jnp.where(self.leaps, leapt, jnp.exp(linked))

    def to_linked(self, value: Array) -> Array:
        return jnp.where(self.leaps & (value > 0) & (value < jnp.inf), 0.0, jnp.log(value))

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        # The power does not move with the rate, unless the rate is the only unknown.
        is_kept = not self.has_end or not model.others
        return self.quantity.monotone_in(model) if is_kept else ()

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        at_unit_rate = self.linked(with_log_rate(distributions, population, jnp.zeros(())))
        return jnp.where(self.leaps, jnp.nan, linked - at_unit_rate)
