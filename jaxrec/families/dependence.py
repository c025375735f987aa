"""The copulas' formulas. Each takes u and v, the strength's and the stress's probabilities, as the logs of both tails.

A copula's parameter is estimated like any other, so a model holds the copula as a third `Family`, after the two
populations'. Only the declaration of parameters is inherited: it is no law of one number.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import ndtri

from jaxrec.families.base import Family
from jaxrec.families.parameters import parameter
from jaxrec.families.traits import Motion
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import (
    LARGEST_LOG,
    LOG_ROOT_TWO_PI,
    Tails,
    log_log1p,
    log_one_minus_exp,
    normal_tails,
    softplus,
)

_TINY = 1e-100
"""A positive number whose square does not underflow, as it would in the derivatives of a log."""

_STEP = 1e-4
"""The step in theta of a secant at an edge. A derivative would serve no better, and takes twice as long to compile."""


class Continuation(NamedTuple):
    """How the log density goes on past an edge of theta's range: see `frequentist/continued.py`."""

    on_edge: Array
    edge: Array
    information: Array


class Dependence(Family):
    """A family of copulas. Its range of theta includes each end that is one of the `closed_edges`."""

    name: ClassVar[str]
    closed_edges: ClassVar[tuple[bool, bool]] = False, False
    _support_motion: ClassVar[Motion] = Motion()
    _regular_in: ClassVar[tuple[str, ...]] = ("theta",)

    theta: Any = parameter()
    continuation: Continuation | None = eqx.field(default=None)

    @staticmethod
    @abstractmethod
    def _conditional(theta: Array, u: Tails, v: Tails) -> Tails: ...

    @staticmethod
    @abstractmethod
    def _log_density(theta: Array, u: Tails, v: Tails) -> Array: ...

    @staticmethod
    @abstractmethod
    def tau_at(theta: Array) -> Array:
        """Kendall's tau, which rises with theta."""

    @property
    def edges(self) -> tuple[float, float]:
        return self._declared_parameters()["theta"][1:]

    def conditional(self, u: Tails, v: Tails) -> Tails:
        """The logs of P(U <= u | V = v), which is the derivative of C(u, v) in v, and of its complement."""
        return self._conditional(self.theta, _inside(u), _inside(v))

    def log_joint_density(self, u: Tails, v: Tails) -> Array:
        """log c(u, v)."""
        if self.continuation is None:
            return self._log_density(self.theta, _inside(u), _inside(v))
        on_edge, edge, information = self.continuation
        nearest = jnp.where(on_edge, edge, self.nearest)
        value, score = self.with_secant(lambda law: law.log_joint_density(u, v), nearest)
        beyond = self.theta - nearest
        return value + jnp.where(on_edge, -information * beyond**2 / 2, beyond * score * (1 - beyond * score / 2))

    @property
    def nearest(self) -> Array:
        """The value inside the range that is nearest to theta."""
        low, high = self.edges
        return jnp.where(self.theta < low, low, jnp.where(self.theta > high, high, self.theta))

    def with_secant(self, function: Callable[["Dependence"], Any], theta: Array) -> tuple[Any, Array]:
        """A function of the plain copula at this theta; and the slope in theta of the first array in its result."""
        step = jnp.where(theta + _STEP > self.edges[1], -_STEP, _STEP)
        both = jax.vmap(lambda at: function(self.with_fields(theta=at, continuation=None)))(theta + step * np.arange(2))
        first = jax.tree.leaves(both)[0]
        return jax.tree.map(lambda leaf: leaf[0], both), (first[1] - first[0]) / step

    def drawn(self, key: Array, size: int) -> tuple[Array, Array]:
        """The log odds of u and of v in independent pairs. v is uniform, and u inverts the `conditional`."""
        # Drawn pair by pair, so that a longer draw begins with a shorter one.
        v, level = jax.random.logistic(key, (size, 2)).T

        def excess(u: Array) -> Array:
            return jnp.arcsinh(jnp.subtract(*self.conditional(tails_at(u), tails_at(v)))) - jnp.arcsinh(level)

        return find_root(excess, level + 0 * self.theta, 2.0), v


def tails_at(log_odds: Array) -> Tails:
    return -softplus(-log_odds), -softplus(log_odds)


def _inside(tails: Tails) -> Tails:
    """The tails, with a probability of 0 or 1 moved to the nearest that floats can tell from it."""
    lower, upper = (jnp.where(one < -LARGEST_LOG, -LARGEST_LOG, one) for one in tails)
    return lower, upper


def _log_depth(u: Tails) -> Array:
    """log(-log u), which is log(1 - u) next to 1."""
    is_near = u[0] > -1e-16
    return jnp.where(is_near, u[1], jnp.log(-jnp.where(is_near, -1.0, u[0])))


def _from_log_depth(log_depth: Array) -> Tails:
    return -jnp.exp(log_depth), log_one_minus_exp(log_depth)


def _log_sinhc(t: Array) -> Array:
    """log(sinh(t / 2) / (t / 2)). So log((exp(t) - 1) / t) is t / 2 more than this, and is smooth through 0."""
    is_small = jnp.abs(t) < 0.05
    square, size = jnp.where(is_small, t, 0.0) ** 2, jnp.where(is_small, 1.0, jnp.abs(t))
    series = square * (1 / 24 - square * (1 / 2880 - square / 181440))
    return jnp.where(is_small, series, size / 2 + jnp.log(-jnp.expm1(-size) / size))


@jax.custom_jvp
def _lower_score(log_p: Array) -> Array:
    return ndtri(jnp.exp(log_p))


@_lower_score.defjvp
def _score_slope(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # The derivatives of ndtri's polynomials would make every program several times as long.
    score = _lower_score(primals[0])
    return score, jnp.exp(primals[0] + score**2 / 2 + LOG_ROOT_TWO_PI) * tangents[0]


def normal_score(u: Tails) -> Array:
    is_low = u[0] < u[1]
    return jnp.where(is_low, 1.0, -1.0) * _lower_score(jnp.where(is_low, *u))


class Gaussian(Dependence):
    """The bivariate normal's copula, with the correlation theta."""

    name: ClassVar[str] = "gaussian"
    theta: Any = parameter(low=-1, high=1)

    @staticmethod
    def _residual(theta: Array, u: Tails, v: Tails) -> tuple[Array, Array, Array]:
        """The normal score of u, the same given v, and the variance that is left."""
        score, left = normal_score(u), (1 - theta) * (1 + theta)
        return score, (score - theta * normal_score(v)) / jnp.sqrt(left), left

    @staticmethod
    def _conditional(theta: Array, u: Tails, v: Tails) -> Tails:
        return normal_tails(Gaussian._residual(theta, u, v)[1])

    @staticmethod
    def _log_density(theta: Array, u: Tails, v: Tails) -> Array:
        score, residual, left = Gaussian._residual(theta, u, v)
        return (score**2 - residual**2 - jnp.log(left)) / 2

    @staticmethod
    def tau_at(theta: Array) -> Array:
        return jnp.arcsin(theta) / (math.pi / 2)


class Clayton(Dependence):
    """C = (u^-θ + v^-θ - 1)^(-1/θ), in which low values go together."""

    name: ClassVar[str] = "clayton"
    closed_edges: ClassVar[tuple[bool, bool]] = True, False
    theta: Any = parameter()

    @staticmethod
    def _log_gap(theta: Array, u: Tails, v: Tails) -> Array:
        """log log(v / C). With A = v^θ (u^-θ - 1) that is log(log(1 + A) / θ), which is smooth at θ = 0."""
        log_ratio = theta * (v[0] - u[0] / 2) + _log_depth(u) + _log_sinhc(theta * u[0])
        is_small = (jnp.log(jnp.maximum(theta, _TINY)) + log_ratio < -7) & (log_ratio < LARGEST_LOG)
        small, log_theta = theta * jnp.exp(jnp.where(is_small, log_ratio, 0.0)), jnp.log(jnp.where(is_small, 1, theta))
        series = small * (-1 / 2 + small * (5 / 24 - small * (1 / 8 - small * 251 / 2880)))
        return jnp.where(is_small, log_ratio + series, jnp.log(softplus(log_theta + log_ratio)) - log_theta)

    @staticmethod
    def _conditional(theta: Array, u: Tails, v: Tails) -> Tails:
        return _from_log_depth(jnp.log1p(theta) + Clayton._log_gap(theta, u, v))

    @staticmethod
    def _log_density(theta: Array, u: Tails, v: Tails) -> Array:
        gap = jnp.exp(Clayton._log_gap(theta, u, v))
        return jnp.log1p(theta) - (1 + theta) * u[0] + theta * v[0] - (1 + 2 * theta) * gap

    @staticmethod
    def tau_at(theta: Array) -> Array:
        return theta / (theta + 2)


class GumbelHougaard(Dependence):
    """-log C = (x^θ + y^θ)^(1/θ), with x = -log u and y = -log v, in which high values go together."""

    name: ClassVar[str] = "gumbel"
    closed_edges: ClassVar[tuple[bool, bool]] = True, False
    theta: Any = parameter(low=1)

    @staticmethod
    def _conditional(theta: Array, u: Tails, v: Tails) -> Tails:
        # With m = log(-log C / y), minus the log of the conditional is y (exp(m) - 1) + (θ - 1) m.
        log_y = _log_depth(v)
        log_m = log_log1p(theta * (_log_depth(u) - log_y)) - jnp.log(theta)
        m = jnp.exp(log_m)
        return _from_log_depth(log_m + jnp.log(jnp.exp(log_y + m / 2 + _log_sinhc(m)) + (theta - 1) + _TINY))

    @staticmethod
    def _log_density(theta: Array, u: Tails, v: Tails) -> Array:
        log_x, log_y = _log_depth(u), _log_depth(v)
        depth = jnp.exp(log_depth := log_y + softplus(theta * (log_x - log_y)) / theta)
        powers = (theta - 1) * (log_x + log_y - 2 * log_depth) - log_depth
        return powers - depth - u[0] - v[0] + jnp.log(depth + (theta - 1) + _TINY)

    @staticmethod
    def tau_at(theta: Array) -> Array:
        return 1 - 1 / theta


class Frank(Dependence):
    """C = -log(1 + (exp(-θ u) - 1) (exp(-θ v) - 1) / (exp(-θ) - 1)) / θ, which is alike in both tails."""

    name: ClassVar[str] = "frank"
    theta: Any = parameter(low=-math.inf)

    @staticmethod
    def _parts(theta: Array, u: Tails, v: Tails) -> tuple[Tails, Array]:
        """The conditional, and the log of the slope of its log odds in u."""
        below, above = (_log_sinhc(theta * jnp.exp(tail)) for tail in u)
        log_odds = theta * (0.5 - jnp.exp(v[0])) + u[0] - u[1] + below - above
        return tails_at(log_odds), _log_sinhc(theta) - below - above - u[0] - u[1]

    @staticmethod
    def _conditional(theta: Array, u: Tails, v: Tails) -> Tails:
        return Frank._parts(theta, u, v)[0]

    @staticmethod
    def _log_density(theta: Array, u: Tails, v: Tails) -> Array:
        (lower, upper), log_slope = Frank._parts(theta, u, v)
        return lower + upper + log_slope

    @staticmethod
    def tau_at(theta: Array) -> Array:
        # The usual Debye integral, by parts, which cancels nothing near 0.
        nodes, weights = np.polynomial.legendre.leggauss(48)
        shares, is_zero = (1 + nodes) / 2, jnp.abs(theta) < 1e-6
        size = jnp.where(is_zero, 1.0, theta)
        mean = jnp.sum(_log_sinhc(size[..., None] * shares**4) * (2 * weights * shares**3), axis=-1)
        return jnp.where(is_zero, theta / 9, 4 * (_log_sinhc(size) - mean) / size)


class FarlieGumbelMorgenstern(Dependence):
    """C = u v (1 + θ (1 - u) (1 - v)), for weak dependence. Each formula is a sum of terms that are not negative."""

    name: ClassVar[str] = "fgm"
    closed_edges: ClassVar[tuple[bool, bool]] = True, True
    theta: Any = parameter(low=-1, high=1)

    @staticmethod
    def _parts(theta: Array, u: Tails, v: Tails) -> tuple[Array, Array, Array, Array]:
        """u and 1 - u, and the density where u is 0 and where it is 1."""
        below, above = jnp.exp(v[0]), jnp.exp(v[1])
        at_ends = (1 + theta) * above + (1 - theta) * below, (1 - theta) * above + (1 + theta) * below
        return jnp.exp(u[0]), jnp.exp(u[1]), at_ends[0] + _TINY, at_ends[1] + _TINY

    @staticmethod
    def _conditional(theta: Array, u: Tails, v: Tails) -> Tails:
        below, above, first, last = FarlieGumbelMorgenstern._parts(theta, u, v)
        return u[0] + jnp.log(below + above * first), u[1] + jnp.log(above + below * last)

    @staticmethod
    def _log_density(theta: Array, u: Tails, v: Tails) -> Array:
        below, above, first, last = FarlieGumbelMorgenstern._parts(theta, u, v)
        return jnp.log(above * first + below * last)

    @staticmethod
    def tau_at(theta: Array) -> Array:
        return as_array(2 * theta / 9)


KINDS: dict[str, type[Dependence]] = {
    kind.name: kind for kind in (Gaussian, Clayton, GumbelHougaard, Frank, FarlieGumbelMorgenstern)
}
