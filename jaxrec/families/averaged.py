"""Distributions that stand in for an exponent family whose rate is known only through n and T.

A quantity that is linear in each distribution, such as R or S(t), gives its unbiased estimate when
evaluated on `Unbiased` distributions, and its posterior mean on `Predictive` ones.
"""

import math
from abc import abstractmethod

import equinox as eqx
import jax.numpy as jnp

from jaxrec.families.exponent import Exponent
from jaxrec.families.traits import Ends, Motion, Traits
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import log_expm1, log_log1p, log_one_minus_exp, other_tail, safe_log, softplus


class Averaged(Exponent):
    """An exponent family whose baseline is a function of U / T, for the baseline U of `base`."""

    base: Exponent = eqx.field(default=None)
    log_total: Array = eqx.field(default=None)

    def __init__(self, base: Exponent, exponent: Array, log_total: Array) -> None:
        self.base, self.log_rate, self.log_total = base, safe_log(exponent), log_total

    @abstractmethod
    def _log_share_for(self, log_baseline: Array) -> Array:
        """The value of log(U / T) at which this family's log baseline equals `log_baseline`."""

    def _log_share(self, x: Array) -> Array:
        return self.base.log_baseline(x) - self.log_total

    def inverse_baseline(self, log_baseline: Array) -> Array:
        return self.base.inverse_baseline(self._log_share_for(log_baseline) + self.log_total)

    @property
    def support(self) -> Ends:
        return self.base.support

    @property
    def _support_motion(self) -> Motion:
        return Traits(self.base).support_motion

    @property
    def _natural_tail(self) -> bool:
        return Traits(self.base).natural_tail

    @property
    def _closed_ends(self) -> tuple[bool, bool]:
        return Traits(self.base).closed_ends


class Predictive(Averaged):
    """The predictive distribution, with the tail (1 + U / T)^-exponent: exp(-rate U) over rate ~ Gamma(exponent, T)."""

    def log_baseline(self, x: Array) -> Array:
        return log_log1p(self._log_share(x))

    def log_slope(self, x: Array) -> Array:
        return self.base.log_slope(x) - self.log_total - softplus(self._log_share(x))

    def _log_share_for(self, log_baseline: Array) -> Array:
        return log_expm1(log_baseline)


class Unbiased(Averaged):
    """The unbiased estimate of a distribution, with the tail (1 - U / T)^(n - 1) while U < T, and 0 beyond."""

    def log_baseline(self, x: Array) -> Array:
        share = self._log_share(x)
        return jnp.where(share < 0, other_tail(safe_log(-share)), math.inf)

    def log_slope(self, x: Array) -> Array:
        return self.base.log_slope(x) - self.log_total + jnp.exp(self.log_baseline(x))

    def _log_share_for(self, log_baseline: Array) -> Array:
        return log_one_minus_exp(log_baseline)
