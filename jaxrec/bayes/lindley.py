"""Lindley's (1980) approximation to a posterior expectation, with every derivative by autodiff."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxrec.bayes.located import Located
from jaxrec.bayes.target import Target
from jaxrec.likelihood.pairs import whole_log_likelihood
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.linear import apply, sweep
from jaxrec.numerics.newton import Ascent, as_maximum, climb, derivatives


def _expanded(at_mode: bool) -> Callable[[Target, Array], Array]:
    """The function that is expanded about its peak: the log posterior if `at_mode`, or else the log-likelihood."""

    def height(target: Target, theta: Array) -> Array:
        value, distributions = target.coordinates.evaluate(theta)
        return value + (target.log_prior(distributions) if at_mode else 0.0)

    return height


def _is_clear_of_limits(target: Target, ascent: Ascent) -> Array:
    """Whether the peak lies more than three standard deviations from every end of a prior's range.

    An expansion about the peak cannot see such an end.
    """
    clear = jnp.array(True)
    for place, unknown in enumerate(target.model.unknowns):
        limits = target.priors[unknown.name].range if unknown.name in target.priors else ()
        for limit in (limit for limit in limits if limit is not None):
            move = ascent.inverse[place] / jnp.sqrt(ascent.inverse[place, place])
            value, spread = jax.jvp(
                lambda theta, one=unknown: one.value_in(target.coordinates.distributions(theta)), (ascent.x,), (move,)
            )
            clear &= jnp.abs(value - limit) > 3 * jnp.abs(spread)
    return clear


class Lindley(eqx.Module):
    """Lindley's approximation: an expansion about the posterior mode of the natural parameters, or about their MLE.

    With L the log posterior or the log-likelihood, σ the inverse of -L'', and ρ the part of the log prior
    that L leaves out, E u ≈ u + Σ (u_ij / 2 + u_i ρ_j) σ_ij + Σ L_ijk σ_ij σ_kl u_l / 2.
    """

    located: Located
    theta: Array
    found: Array
    at_mode: bool = eqx.field(static=True)

    @staticmethod
    def of(located: Located, at_mode: bool) -> "Lindley":
        fixed, height = frozen(located), _expanded(at_mode)
        ascent = climb(lambda theta: height(fixed.target, theta), fixed.target.coordinates.complete(fixed.frame.centre))
        theta, _ = as_maximum(height, located.target, ascent.x, ascent.value)
        is_regular = ascent.settled & ~jnp.any(ascent.flat) & _is_clear_of_limits(fixed.target, ascent)
        return Lindley(located, theta, is_regular & (fixed.peaks is None or fixed.peaks.count == 1), at_mode)

    def _shifted(self, change: Array) -> Distributions:
        """The distributions after a change in the natural parameters.

        The units of the change cancel in the expansion, so they are chosen to keep it well scaled.
        """
        coordinates = self.located.target.coordinates
        model, centre, values = coordinates.model, coordinates.distributions(self.theta), {}
        for unknown, entry, step in zip(model.unknowns, self.theta, change, strict=True):
            if unknown.is_logged:
                values[unknown] = unknown.stored_in(centre) + jnp.log1p(step)
            else:
                unit = jax.jvp(lambda entry, at=unknown: coordinates.to_value(at, entry), (entry,), (1.0,))[1]
                values[unknown] = unknown.value_in(centre) + unit * step
        return model.given(values)

    def expectation(self, function: Callable[[Distributions], Array]) -> Array:
        """The approximate posterior mean of a function of the distributions."""
        target, origin = self.located.target, jnp.zeros_like(self.theta)

        def log_prior(change: Array) -> Array | float:
            return target.log_prior(self._shifted(change))

        def height(change: Array) -> Array:
            total = whole_log_likelihood(self._shifted(change), target.model.data)
            return as_array(total + (log_prior(change) if self.at_mode else 0.0))

        third, second = jax.jacfwd(lambda change: (derivatives(height, change)[2],) * 2, has_aux=True)(origin)
        covariance = sweep(-second)[0]
        tilt = jnp.sum(third * covariance[:, :, None], axis=(0, 1)) / 2
        tilt += 0.0 if self.at_mode else jax.jacfwd(log_prior)(origin)
        value, gradient, hessian = derivatives(lambda change: function(self._shifted(change)), origin)
        return value + jnp.sum(hessian * covariance) / 2 + jnp.sum(gradient * apply(covariance, tilt))

    def centre(self) -> Distributions:
        return self.located.target.coordinates.distributions(self.theta)
