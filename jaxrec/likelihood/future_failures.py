"""The failures to come among the units that are still running."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import Units
from jaxrec.families.competing import without
from jaxrec.families.traits import Ends
from jaxrec.likelihood.curve import ConditionalSurvival
from jaxrec.likelihood.evaluate import at_rows
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.quantities import LOG, Quantity
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array, namespace
from jaxrec.numerics.special import LOG_ZERO, log_cumulative_hazard, log_one_minus_exp, log_sum, safe_log

_MOST_LOG_HAZARD = 200.0
"""A search must see a slope far beyond where every unit is sure to fail."""


def has_running_units(data: Scheme) -> bool:
    return isinstance(data, Units) and not SchemeTraits(data).is_sequence and data.weights().survival is not None


class FutureFailures(Quantity):
    """The expected number of running units that fail in a further period, linked by log(-log(1 - their share)).

    A unit of age a fails with the chance 1 - S(a + period) / S(a).
    """

    period: Array
    units: Array
    """How many are running in all."""
    data_sets: tuple[Scheme, ...]
    removed: tuple[str, ...] = eqx.field(static=True)
    """The competing causes that are left out."""
    link = LOG
    # It stays at the size of the oldest group while all of those are sure to fail, and the others are not at risk.
    may_level_off = True
    if_undefined = "A running unit is older than the fitted distribution allows."

    @staticmethod
    def of(data_sets: tuple[Scheme, ...], periods: Array, removed: tuple[str, ...]) -> "FutureFailures":
        own: Any = tuple(filter(has_running_units, data_sets))
        units = as_array(sum(data.weights().survival.sum() for data in own))
        spread = jax.tree.map(lambda one: namespace(one).broadcast_to(one, periods.shape + np.shape(one)), (units, own))
        return FutureFailures(periods, spread[0], spread[1], removed)

    @property
    def running(self) -> Array:
        """How many units are running in each row."""
        return jnp.concatenate([data.weights().survival for data in self.data_sets])  # type: ignore[misc]

    def log_hazards(self, distributions: Distributions) -> Array:
        """For each row, the log of the cumulative hazard over the period."""
        law = without(distributions[0], self.removed)
        found = jnp.concatenate([
            -ConditionalSurvival(data.values + self.period, data.values).linked((at_rows(law, data),))
            for data in self.data_sets
        ])  # fmt: skip
        return jnp.where(self.running > 0, jnp.clip(found, LOG_ZERO, _MOST_LOG_HAZARD), LOG_ZERO)

    def linked_at(self, log_hazards: Array) -> Array:
        logs = jnp.where(self.running > 0, safe_log(self.running / self.units), LOG_ZERO)
        fails, survives = log_sum(logs + log_one_minus_exp(log_hazards)), log_sum(logs - jnp.exp(log_hazards))
        return log_cumulative_hazard(fails, survives)

    def linked(self, distributions: Distributions) -> Array:
        found = self.linked_at(self.log_hazards(distributions))
        return jnp.where(found < LOG_ZERO / 2, -jnp.inf, found)

    def natural(self, linked: Array) -> Array:
        return -self.units * jnp.expm1(-jnp.exp(linked))

    def to_linked(self, value: Array) -> Array:
        return jnp.log(-jnp.log1p(-value / self.units))

    @property
    def ends(self) -> Ends:
        return 0.0, self.units

    def needs_conditions(self, model: Model) -> bool:
        return False
