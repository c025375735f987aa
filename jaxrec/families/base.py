"""What every family shares: declared parameters, and a whole distribution derived from one tail."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import Action, DataError
from jaxrec.numerics.arrays import Array, Key, as_floats, as_key, is_concrete, namespace
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import LARGEST_LOG, LOG_ZERO, log_complement, softplus
from jaxrec.numerics.trees import Module

Range = tuple[Array | None, Array | None]
"""A lower and an upper limit; None where there is none."""
Closed = tuple[bool, bool]


class Declared(NamedTuple):
    """A parameter as its family declares it."""

    default: float | None
    low: float
    high: float

    @property
    def range(self) -> Range:
        return finite_or_none(self.low), finite_or_none(self.high)


def finite_or_none(edge: Array) -> Array | None:
    """An infinite limit is always a Python float, so that it is known while tracing."""
    return None if type(edge) is float and math.isinf(edge) else edge


def parameter(*, default: float | None = None, low: float = 0.0, high: float = math.inf) -> Any:
    """Declare a parameter of a family, with low < value < high. Left as None, it is estimated.

    >>> class WearOut(rec.ProportionalHazard):
    ...     shape: float | None = rec.parameter()
    ...     def baseline(self, x):
    ...         return x * jnp.exp(self.shape * x)
    >>> WearOut(rate=2)
    WearOut(rate=2)
    """
    return eqx.field(default=None, metadata={"declared": Declared(default, float(low), float(high))})


class Family(Module):
    """A law with named parameters. With all of them given it is a distribution; the rest are estimated.

    Subclass this for a law with no exponent, and write `log_lower_tail` (log F) or `log_upper_tail`
    (log S). The other tail, the density and the quantiles follow. Write both tails, `log_density` or
    `tail_quantile` where a formula keeps more range. Two populations differ in the first parameter.

    >>> class Logistic(rec.Family):
    ...     loc: float | None = rec.parameter(low=-math.inf)
    ...     scale: float | None = rec.parameter()
    ...     def log_lower_tail(self, x):
    ...         return jax.nn.log_sigmoid((x - self.loc) / self.scale)
    >>> print(f"{Logistic(loc=1, scale=2).ppf(0.75):.4f}")
    3.1972
    """

    multimodal_in: ClassVar[tuple[str, ...]] = ()
    """Parameters whose likelihood may have several peaks, so that a fit looks around first."""
    support_moves_with: ClassVar[tuple[str, ...]] = ()
    """Parameters that move an end of the support. `range_for_data` gives their ranges."""
    regular_in: ClassVar[tuple[str, ...]] = ()
    """Parameters along which it tends to no simpler family. Along any other, the likelihood is searched for one."""
    has_partial_limit: ClassVar[bool] = False
    """Whether it tends all the same to a family on part of its support, which counts only if all data lie there."""
    linear_in: ClassVar[str | None] = None
    """The threshold, if any, whose move only adds a constant to the baseline. See `threshold_behind`."""

    def __init__(self, /, *positional: Any, **values: Any) -> None:
        family, accepted = type(self).__name__, self.accepted_parameters()
        if positional or set(values) - set(accepted):
            problem = "takes keywords only" if positional else f"has no parameter {min(set(values) - set(accepted))!r}"
            raise DataError(f"{family} {problem}.", f"Its parameters are: {', '.join(accepted)}.")
        given = {
            name: checked(family, name, values.get(name, declared.default), declared)
            for name, declared in accepted.items()
        }
        for name, value in self._stored(given).items():
            object.__setattr__(self, name, value)

    # What a subclass may write. These see only points inside the support.

    @property
    def support(self) -> tuple[Array, Array]:
        """The ends of the range of values."""
        return -math.inf, math.inf

    def log_lower_tail(self, x: Array) -> Array:
        """log F(x)."""
        if type(self).log_upper_tail is Family.log_upper_tail:
            raise TypeError(f"{type(self).__name__} must define log_lower_tail or log_upper_tail.")
        return log_complement(self.log_upper_tail(x))

    def log_upper_tail(self, x: Array) -> Array:
        """log S(x)."""
        return log_complement(self.log_lower_tail(x))

    def log_density(self, x: Array) -> Array:
        """log f(x)."""
        written = type(self).log_lower_tail is not Family.log_lower_tail
        tail, slope = jax.jvp(self.log_lower_tail if written else self.log_upper_tail, (x,), (jnp.ones_like(x),))
        return tail + jnp.log(jnp.abs(slope))

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        """The x at which log S (if `upper`) or log F equals log_p."""
        target = log_p - log_complement(log_p)
        return self._solve(self.position_of, -target if upper else target)

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        """Rough values of parameters, from weighted data. A fit searches for those left out."""
        return {}

    # The distribution.

    def logcdf(self, x: Array) -> Array:
        """log P(X <= x)."""
        return self._on_support(self.log_lower_tail, x, -jnp.inf, 0.0)

    def logsf(self, x: Array) -> Array:
        """log P(X > x)."""
        return self._on_support(self.log_upper_tail, x, 0.0, -jnp.inf)

    def logpdf(self, x: Array) -> Array:
        """The log of the density."""
        return self._on_support(self.log_density, x, -jnp.inf, -jnp.inf, self.closed_ends)

    def cdf(self, x: Array) -> Array:
        """P(X <= x)."""
        return jnp.exp(self.logcdf(x))

    def sf(self, x: Array) -> Array:
        """P(X > x)."""
        return jnp.exp(self.logsf(x))

    def pdf(self, x: Array) -> Array:
        """The density."""
        return jnp.exp(self.logpdf(x))

    def hazard(self, x: Array) -> Array:
        """f(x) / S(x); infinite past the end of the support."""
        return jnp.exp(self._on_support(self.log_hazard, x, -jnp.inf, jnp.inf, (self.closed_ends[0], False)))

    def ppf(self, p: Array) -> Array:
        """The x with P(X <= x) = p."""
        return self._quantile(p, upper=False)

    def isf(self, p: Array) -> Array:
        """The x with P(X > x) = p."""
        return self._quantile(p, upper=True)

    def sample(self, key: Key, shape: int | tuple[int, ...] = ()) -> Array:
        """Independent draws. `key` is a JAX key or an integer seed."""
        self.require_complete()
        size = (shape,) if isinstance(shape, int) else tuple(shape)
        return self.tail_quantile(-jax.random.exponential(as_key(key), size), self.natural_tail)

    @property
    def parameters(self) -> dict[str, Array | None]:
        """Every parameter by name; None where it is to be estimated."""
        return {name: getattr(self, name) for name in self.declared_parameters()}

    def __repr__(self) -> str:
        shown = []
        for name, declared in self.accepted_parameters().items():
            # Another spelling is shown only while it is all that was given, so that this can be pasted back.
            value = getattr(self, name) if name in self.declared_parameters() or self.unknown_names else None
            if value is None:
                shown += [] if declared.default is None else [f"{name}=None"]
            elif not is_concrete(value) or np.ndim(value):
                shown.append(f"{name}={value!r}")
            elif value != declared.default:
                shown.append(f"{name}={value:.6g}")
        return f"{type(self).__name__}({', '.join(shown)})"

    # Structure that the likelihood reads. The names are long, lest a user's parameter have the same one.

    @classmethod
    @functools.cache
    def declared_parameters(cls) -> dict[str, Declared]:
        """Each parameter's default and range, in order."""
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        return {field.name: field.metadata["declared"] for field in fields if "declared" in field.metadata}

    @classmethod
    def accepted_parameters(cls) -> dict[str, Declared]:
        """The declared parameters and any other spellings of them."""
        return cls.declared_parameters()

    def _stored(self, values: dict[str, Array | None]) -> dict[str, Array | None]:
        """The fields that hold these parameter values."""
        return values

    @property
    def unknown_names(self) -> tuple[str, ...]:
        """The parameters that are to be estimated."""
        return tuple(name for name in type(self).declared_parameters() if getattr(self, name) is None)

    @property
    def natural_tail(self) -> bool:
        """Whether the upper tail is the cheaper one to invert."""
        return False

    @property
    def closed_ends(self) -> Closed:
        """Whether each end of the support is a possible value, with a finite and positive density."""
        return False, False

    @property
    def threshold_name(self) -> str | None:
        """The unknown parameter, if any, that the likelihood pushes against the extreme observation."""
        return None

    def range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        """For a parameter that moves the support, the values that keep such data inside it."""
        return None, least

    def threshold_behind(self, baseline: Array) -> Array:
        """The value of `linear_in` under which the present end of the support has this baseline."""
        raise NotImplementedError

    @property
    def edge_power(self) -> Array | None:
        """The a in F ∝ (x - loc)^a next to loc, if it can be under 1, where the density has no bound."""
        return None

    def has_odds(self, shared: bool) -> bool:
        """Whether R has a closed form for a stress of the same family, which may share all but the first parameter."""
        return False

    def log_odds_against(self, stress: Self, shared: bool) -> Array:
        """The log odds of R, where `has_odds`."""
        raise NotImplementedError

    def position_of(self, x: Array) -> Array:
        """An increasing function of F(x) that is well scaled in both tails."""
        return self.log_lower_tail(x) - self.log_upper_tail(x)

    def at_log_odds(self, log_odds: Array) -> Array:
        """The x at which log F - log S takes this value."""
        return self.tail_quantile(-softplus(log_odds if self.natural_tail else -log_odds), self.natural_tail)

    def log_hazard(self, x: Array) -> Array:
        """log f(x) - log S(x), inside the support."""
        return self.log_density(x) - self.log_upper_tail(x)

    def require_complete(self) -> None:
        """Refuse a family that has an unknown parameter, and so is not yet a distribution."""
        if self.unknown_names:
            cause = f"{self!r} is not yet a distribution: it lacks {' and '.join(self.unknown_names)}."
            raise DataError(cause, "Give every parameter, or use a fitted distribution such as fit.strength.")

    def _from_line(self, y: Array) -> Array:
        """Map the real line onto the support, increasingly."""
        low, high = map(finite_or_none, self.support)
        if low is None:
            return jnp.sinh(y) if high is None else high - jnp.exp(-y)
        return low + (jnp.exp(y) if high is None else (high - low) * jax.nn.sigmoid(y))

    def _solve(self, increasing: Callable[[Array], Array], target: Array) -> Array:
        start = jnp.zeros(jnp.broadcast_shapes(jnp.shape(target), *map(jnp.shape, jax.tree.leaves(self))))
        # asinh tames tails in which the function grows exponentially, where Newton's method would crawl.
        root = find_root(
            lambda y: jnp.arcsinh(increasing(self._from_line(y))) - jnp.arcsinh(target), start, limit=LARGEST_LOG
        )
        return self._from_line(root)

    def in_support(self, x: Array, closed: Closed | None = None) -> Array:
        """Whether x is a possible value. `closed` takes the place of `closed_ends`."""
        (low, high), closed = self.support, closed or self.closed_ends
        return (x >= low if closed[0] else x > low) & (x <= high if closed[1] else x < high)

    def _on_support(
        self, formula: Callable[[Array], Array], x: Array, below: float, above: float, closed: Closed = (False, False)
    ) -> Array:
        self.require_complete()
        x = jnp.asarray(as_floats(x, "x"))
        inside = self.in_support(x, closed)
        value = formula(jnp.where(inside, x, self._from_line(jnp.zeros(()))))
        # A fit with no answer has NaN parameters, and so a support that holds nothing.
        undefined = jnp.isnan(x + sum(jax.tree.leaves(self)))
        outside = jnp.where(undefined, jnp.nan, jnp.where(x <= self.support[0], below, above))
        return jnp.where(inside, jnp.where(value == LOG_ZERO, -jnp.inf, value), outside)

    def _quantile(self, p: Array, upper: bool) -> Array:
        self.require_complete()
        p = as_floats(p, "p")
        if is_concrete(p) and not np.all((p >= 0) & (p <= 1)):
            raise DataError(f"p must be a probability between 0 and 1; got {p}.")
        ends = self.support[::-1] if upper else self.support
        at_end = (p == 0) | (p == 1)
        x = self.tail_quantile(jnp.log(jnp.where(at_end, 0.5, p)), upper)
        return jnp.where(at_end, jnp.where(p == 0, *ends), x)


def checked(family: str, name: str, value: Any, declared: Declared) -> Array | None:
    if value is None:
        return None
    value = as_floats(value, f"{family}'s {name}")
    valid = (value > declared.low) & (value < declared.high)
    if is_concrete(value) and not np.all(valid):
        cause = f"{family}'s {name} must lie in ({declared.low:g}, {declared.high:g}); got {value}."
        raise DataError(cause, "give a value in that range", Action.FREE())
    # A traced value cannot raise, so it poisons whatever is computed from it.
    return namespace(value).where(valid, value, np.nan)[()]
