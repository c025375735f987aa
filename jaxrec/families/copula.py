"""The copula as users give it, which says how a unit's strength depends on its stress."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxrec.errors import DataError
from jaxrec.families.dependence import KINDS, Dependence
from jaxrec.families.parameters import spelled
from jaxrec.numerics.arrays import Array, Key, as_count, as_floats, as_key, is_concrete, namespace
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.special import expit
from jaxrec.numerics.trees import Module


class Copula(Module):
    """How strength depends on stress, whatever their own distributions: P(X <= x, Y <= y) = C(F_X(x), F_Y(y)).

    Args:
        name: "gaussian", whose theta is a correlation; "clayton", with theta >= 0, in which low values go together;
            "gumbel", with theta >= 1, in which high values do; "frank", with any theta; or "fgm"
            (Farlie-Gumbel-Morgenstern), with theta from -1 to 1, for weak dependence.
        theta: The copula's parameter. With None it is estimated.

    >>> print(rec.Copula("clayton", theta=2).kendall_tau)
    0.5
    """

    name: str = eqx.field(static=True)
    theta: Array | None

    def __init__(self, name: str, theta: ArrayLike | None = None) -> None:
        if not isinstance(name, str) or name.strip().lower() not in KINDS:
            raise DataError(f"Unknown copula {name!r}.", f"Choose from: {', '.join(KINDS)}.")
        self.name = name.strip().lower()
        self.theta = None if theta is None else _checked(KINDS[self.name], as_floats(theta, "the copula's theta"))

    @property
    def kendall_tau(self) -> Array:
        """Kendall's tau: the chance that two units rank alike in strength and in stress, less that of the opposite."""
        return _tau(known_dependence(self))

    def pdf(self, u: ArrayLike, v: ArrayLike) -> Array:
        """The copula's density c(u, v). The joint density of a pair is f_X(x) f_Y(y) c(F_X(x), F_Y(y)).

        Args:
            u: The strength's cdf, or an array of them.
            v: The stress's cdf, or an array of them.

        >>> print(f"{rec.Copula('fgm', theta=1).pdf(0.25, 0.25):.2f}")
        1.25
        """
        both = as_floats(u, "u"), as_floats(v, "v")
        if is_concrete(both) and not all(np.all((one > 0) & (one < 1)) for one in both):
            raise DataError(f"u and v must lie strictly between 0 and 1; got {u} and {v}.")
        return _density(known_dependence(self), *both)

    def sample(self, key: Key, size: int) -> tuple[Array, Array]:
        """Independent pairs (u, v), as two arrays. `strength.ppf(u)` and `stress.ppf(v)` are then paired data.

        Args:
            key: An integer seed or a JAX random key.
            size: The number of pairs.

        >>> u, v = rec.Copula("gaussian", theta=0.9).sample(0, 2000)
        >>> print(f"{np.corrcoef(u, v)[0, 1]:.1f}")
        0.9
        """
        if np.ndim((law := known_dependence(self)).theta):
            raise DataError("A copula is sampled at one value of theta.", "Use jax.vmap for many.")
        return _sample(law, as_key(key), as_count(size, "size"))

    def __repr__(self) -> str:
        return f"Copula({self.name!r}{'' if self.theta is None else f', theta={spelled(self.theta)}'})"


def _checked(kind: type[Dependence], theta: Array) -> Array:
    (low, high), (has_low, has_high) = kind().edges, kind.closed_edges
    valid = ((theta >= low) if has_low else (theta > low)) & ((theta <= high) if has_high else (theta < high))
    if is_concrete(theta) and not np.all(valid):
        allowed = f"{'[' if has_low else '('}{low:g}, {high:g}{']' if has_high else ')'}"
        raise DataError(f"The {kind.name} copula's theta must lie in {allowed}; got {theta}.")
    return namespace(theta).where(valid, theta, np.nan)[()]


def as_copula(given: Any) -> Copula:
    if isinstance(given, Copula | str):
        return Copula(given) if isinstance(given, str) else given
    raise DataError(f"copula is a name, such as 'gaussian', or a rec.Copula; got {given!r}.")


def as_dependence(given: Any) -> Dependence:
    copula = as_copula(given)
    return KINDS[copula.name]().with_fields(theta=copula.theta)


def known_dependence(given: Any) -> Dependence:
    if (law := as_dependence(given)).theta is None:
        cause = f"The {law.name} copula needs its parameter here."
        raise DataError(cause, f"Write rec.Copula({law.name!r}, theta=...), or use that of a fit, fit.copula.")
    return law


def copula_of(law: Dependence) -> Copula:
    return Copula(law.name).with_fields(theta=law.theta)


_tau = compiled_lightly(lambda law: law.tau_at(jnp.asarray(law.theta)))


@compiled_lightly
def _density(law: Dependence, u: Array, v: Array) -> Array:
    return jnp.exp(law.log_joint_density(*((jnp.log(one), jnp.log1p(-one)) for one in (u, v))))


@compiled_lightly
def _sample(law: Dependence, key: Array, size: int) -> tuple[Array, Array]:
    u, v = law.drawn(key, size)
    return expit(u), expit(v)
