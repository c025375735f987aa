"""One point of a profile likelihood, found by a quadratic penalty in place of a constraint.

Let u(θ) be the standardised quantity, and t a target for it. The θ that maximises ℓ(θ) - STIFFNESS / 2 × (u(θ) - t)²
also maximises ℓ under the constraint u = u(θ). So it is an exact point of the profile, a little short of the target,
and no constraint has to be solved.
"""

from typing import NamedTuple

import jax.numpy as jnp

from jaxrec.numerics.arrays import Array, as_array, select
from jaxrec.numerics.linear import apply
from jaxrec.numerics.newton import Climber

STIFFNESS = 25.0
"""The profile of ℓ has a curvature of about 1 in u, so a point falls short of its target by about 4%."""
WINDOW = 0.01
"""Closer than this to the estimate, in standard errors, r* is 0 / 0 and is interpolated."""
_LEAST_SECANT = 1e-7
"""Between points that are closer than this, beyond their own residuals, a secant of the adjustment would be noise."""


class Derivatives(NamedTuple):
    """A function's value, gradient and Hessian in θ."""

    value: Array
    gradient: Array
    hessian: Array


class Point(NamedTuple):
    """A point of the profile: the standardised quantity u, the signed root r, and the adjustment r* - r.

    r is positive below the estimate, and so has the opposite sign to u.
    """

    standardised: Array
    root: Array
    adjustment: Array

    def moved(self, tangent: "Point", distance: Array | float) -> "Point":
        return Point(*(here + distance * slope for here, slope in zip(self, tangent, strict=True)))


class Scale(NamedTuple):
    """What standardises a linked quantity: u = asinh((linked - estimate) / stderr).

    The asinh keeps the steps moderate for a quantity with a very long tail.
    """

    estimate: Array
    stderr: Array

    def standardise(self, linked: Array) -> Array:
        return jnp.arcsinh((linked - self.estimate) / self.stderr)

    def linked(self, standardised: Array) -> Array:
        return self.estimate + self.stderr * jnp.sinh(standardised)

    def with_derivatives(self, linked: Derivatives) -> Derivatives:
        """The standardised quantity with its derivatives, by the chain rule."""
        score = (linked.value - self.estimate) / self.stderr
        stretch = jnp.hypot(1.0, score)
        gradient = linked.gradient / (self.stderr * stretch)
        hessian = linked.hessian / (self.stderr * stretch) - score / stretch * gradient * gradient[:, None]
        return Derivatives(jnp.arcsinh(score), gradient, hessian)


def outside_window(target: Array) -> Array:
    """The nearest target at which r* can be computed."""
    return jnp.where(target < 0, -1, 1) * jnp.maximum(jnp.abs(target), WINDOW / 2)


def penalised_value(likelihood: Derivatives, quantity: Derivatives, target: Array) -> Array:
    """ℓ less the penalty on the standardised quantity's distance from the target."""
    return likelihood.value - STIFFNESS / 2 * (quantity.value - target) ** 2


def penalised(likelihood: Derivatives, quantity: Derivatives, target: Array) -> Derivatives:
    """The `penalised_value` with its derivatives."""
    pull, normal = STIFFNESS * (quantity.value - target), quantity.gradient
    hessian = likelihood.hessian - pull * quantity.hessian - STIFFNESS * normal * normal[:, None]
    return Derivatives(penalised_value(likelihood, quantity, target), likelihood.gradient - pull * normal, hessian)


class Visit(NamedTuple):
    """What later steps need of a θ at which a climb stood: where to restart, and one end of a secant."""

    theta: Array
    standardised: Array
    adjustment: Array
    residual: Array
    """How far θ was from the penalised maximum, by the effect on the adjustment. It is 0 if the climb had settled."""
    adjustment_slope: Array
    """The slope of the adjustment in the standardised quantity."""


class Maximum(NamedTuple):
    """The penalised maximum for one target, extrapolated from where the climb stands."""

    point: Point
    tangent: Point
    """The derivative of the point in the target."""
    step: Array
    """The move in θ that is still to be made."""
    response: Array
    """The derivative of the maximising θ in the target."""
    visit: Visit

    @staticmethod
    def near(
        theta: Array, here: Point, normal: Array, climber: Climber, target: Array, last: Visit, restart: Array
    ) -> "Maximum":
        """From the point `here` at `theta`, where the standardised quantity has the gradient `normal`.

        An entry of θ that has run onto a plateau is to begin again from its value in `restart`.
        """
        ascent, is_flat = climber.at, jnp.any(climber.at.flat)
        # The adjustment is log(q / r) / r, which magnifies an error in θ where r is small.
        residual = jnp.maximum(jnp.sqrt(climber.gain), jnp.max(jnp.abs(climber.step))) / jnp.minimum(1.0, here.root**2)
        residual = jnp.where(ascent.settled, 0.0, jnp.where(jnp.all(ascent.x == theta) & ~is_flat, residual, jnp.inf))
        step, response = jnp.where(is_flat, 0.0, climber.step), STIFFNESS * apply(ascent.inverse, normal)
        slope = _adjustment_slope(here, last)
        point, tangent = _extrapolated(here, target, slope, jnp.sum(normal * step), jnp.sum(normal * response))
        visit = Visit(
            jnp.where(ascent.flat, restart, theta + step), here.standardised, here.adjustment, residual, slope
        )
        return Maximum(point, tangent, step, response, visit)


def _adjustment_slope(here: Point, last: Visit) -> Array:
    """The adjustment's slope by a secant, since its derivative would need third derivatives of ℓ."""
    apart = here.standardised - last.standardised
    secant = (here.adjustment - last.adjustment) / apart
    return jnp.where(
        (jnp.abs(apart) > _LEAST_SECANT + last.residual) & jnp.isfinite(secant), secant, last.adjustment_slope
    )


def _extrapolated(here: Point, target: Array, slope: Array, shift: Array, speed: Array) -> tuple[Point, Point]:
    """The profile's point for a target, and its derivative in the target.

    From `here` the standardised quantity has `shift` still to go, and it moves with the target at this `speed`.
    """
    outside = outside_window(target)
    # At the maximum, the slope of ℓ along the profile equals the penalty's pull, which gives the slope of r.
    steepness = STIFFNESS * (outside - here.standardised - shift) / here.root
    along = Point(as_array(1.0), jnp.where(jnp.isfinite(steepness), steepness, 0.0), slope)
    point, share = here.moved(along, shift), target / outside
    # Inside the window, u and r are proportional to the target and the adjustment is constant.
    within = Point(point.standardised / outside, point.root / outside, as_array(0.0))
    tangent = select(target == outside, Point(*(speed * one for one in along)), within)
    return Point(point.standardised * share, point.root * share, point.adjustment), tangent
