"""What every family shares: declared parameters, and a whole distribution derived from one formula."""

import dataclasses
import functools
import inspect
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxrec.errors import DataError
from jaxrec.families import density, guards, typed, typed_logs, validity
from jaxrec.families.parameters import Between, Declared, Range, checked, finite_or_none, narrowed, spelled
from jaxrec.families.relation import Formula, Relation, codings_of, relations_of
from jaxrec.families.support import from_line, motion_of, range_keeping, settle_support, widest
from jaxrec.families.traits import Closed, Ends, Motion, Traits, Words
from jaxrec.families.words import under_own_names
from jaxrec.numerics.arrays import Array, Key, as_array, as_count, as_floats, as_key, frozen, is_concrete
from jaxrec.numerics.formulas import explaining_formulas
from jaxrec.numerics.incomplete import gamma_log_quantile, gamma_tails, log_gamma_kernel
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import LARGEST_LOG, Tails, log_complement, log_cumulative_hazard, softplus
from jaxrec.numerics.trees import Module

_SCALES = np.array(sorted(3 * np.sinh(np.linspace(-4, 4, 33)), key=abs))
"""Candidate starts for a quantile search, on the scale of `to_line`, nearest to 0 first. The best one is used."""


class _WithKeywords(type(eqx.Module)):  # type: ignore[misc]
    """A metaclass by which `help` and editors show a family's parameters, where its constructor takes `**values`."""

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        if cls.__init__ is not Family.__init__:
            return super().__signature__
        keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        return inspect.Signature(
            [keyword(name, default=one.default) for name, one in cls._accepted_parameters().items()]
        )


class Family(Module, metaclass=_WithKeywords):
    """A family of distributions with named parameters, and the base class for one of your own.

    Each parameter is given by keyword. A number fixes it, None estimates it, `Between` estimates it inside a range, and
    `Formula` lets it depend on covariates. The usual families for a load also take `mean` and `cv`, its coefficient of
    variation, in place of their parameters. With every parameter given, the family is one distribution,
    with `pdf`, `cdf`, `sf`, `hazard`, `ppf` and `sample`.

    To add a family, subclass this one and write three things: its parameters, each declared with `parameter()`; its
    `support`, which is the range of its values; and one of `cdf`, `sf` and `pdf`, typed with `jax.numpy`. The other
    functions and the quantiles follow from that formula. Every other hook is optional, and most families need none.

    >>> class Lindley(rec.Family):
    ...     theta: float | None = rec.parameter()
    ...     support = (0, jnp.inf)
    ...     def cdf(self, x):
    ...         return 1 - (1 + self.theta * x / (1 + self.theta)) * jnp.exp(-self.theta * x)
    >>> print(f"{Lindley(theta=1).sf(100.0):.3e}")
    1.897e-42
    """

    _multimodal_in: ClassVar[tuple[str, ...]] = ()
    _regular_in: ClassVar[tuple[str, ...]] = ()
    _has_partial_limit: ClassVar[bool] = False
    _linear_in: ClassVar[str | None] = None
    _bounded_within: ClassVar[Mapping[str, Range]] = {}
    _has_finite_mean: ClassVar[bool] = False
    _cannot_fit: ClassVar[Mapping[str, str]] = {}
    _causes: ClassVar[Mapping[str, Any]] = {}
    _ranges: dict[str, Range] | None = eqx.field(default=None)
    """The unknowns that were given as `Between`."""
    _relations: dict[str, Relation] | None = eqx.field(default=None)
    _words: ClassVar[Words] = Words()
    _formulas: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        settle_support(cls)
        if all(typed.is_typed(cls, name) for name in ("log_lower_tail", "log_upper_tail")):
            # What a built-in parent knows of its own tails says nothing of these.
            for name in ("_both_tails", "_at_log_odds", "_position_of", "_closed_mean", "_has_odds"):
                setattr(cls, name, vars(Family)[name])
        # A subclass of a built-in family keeps the built-in formulas, unless it replaces them all.
        hooks = (name for name, *_ in typed.FORMULAS.values() if getattr(cls, name) is not getattr(Family, name))
        if all(typed.is_typed(cls, name) for name in hooks):
            cls._formulas = typed.typed_among(cls, typed.FORMULAS)
            for name in itertools.chain(*typed.FORMULAS.values()):
                if typed.is_typed(cls, name):
                    typed.take_over(cls, name, getattr(Family, name))

    def __init__(self, /, *positional: Any, **values: Any) -> None:
        family, accepted, values = type(self).__name__, self._accepted_parameters(), under_own_names(self, values)
        if positional or set(values) - set(accepted):
            problem = "takes keywords only" if positional else f"has no parameter {min(set(values) - set(accepted))!r}"
            raise DataError(f"{family} {problem}.", f"Its parameters are: {', '.join(accepted)}.")
        ranges = {
            name: narrowed(family, name, value, accepted[name])
            for name, value in values.items()
            if isinstance(value, Between)
        }
        relations = {name: Relation(value) for name, value in values.items() if isinstance(value, Formula)}
        values |= dict.fromkeys([*ranges, *relations])
        self._relations = relations or None
        given = {
            name: checked(family, name, values.get(name, declared.default), declared, self._cannot_fit.get(name, ""))
            for name, declared in accepted.items()
        }
        self._ranges = {name: edges for name, edges in ranges.items() if any(one is not None for one in edges)} or None
        for name, value in self._stored(given).items():
            object.__setattr__(self, name, value)

    # What a subclass may write. These see only points inside the support.

    @property
    def support(self) -> Ends:
        """The ends of the range of values: a pair, or a property if they depend on the parameters.

        By default that is the whole line if a tail is written, and (0, inf) for a density alone.
        """
        return 0.0 if self._has_density_alone else -math.inf, math.inf

    def log_lower_tail(self, x: Array) -> Array:
        """log F(x)."""
        if typed.has_tail(self):
            return typed_logs.log_tail(self, x, False)
        return self._both_tails(x)[0] if self._has_density_alone else log_complement(self.log_upper_tail(x))

    def log_upper_tail(self, x: Array) -> Array:
        """log S(x)."""
        if typed.has_tail(self):
            return typed_logs.log_tail(self, x, True)
        return self._both_tails(x)[1] if self._has_density_alone else log_complement(self.log_lower_tail(x))

    def log_density(self, x: Array) -> Array:
        """log f(x)."""
        if "density" in self._formulas:
            return typed_logs.log_of(self, "density", x)
        if self._has_density_alone:
            raise TypeError(f"{type(self).__name__} must define cdf, sf or pdf, or the log of one: see rec.Family.")
        if typed.has_tail(self):
            return typed_logs.implied_log_density(self, x)
        is_upper = type(self).log_lower_tail is Family.log_lower_tail
        return typed_logs.log_derivative(lambda x: self._both_tails(x)[is_upper], x, is_upper)

    def tail_quantile(self, log_p: Array, upper: bool) -> Array:
        """The x at which log S (if `upper`) or log F equals log_p."""
        log_odds = (log_p - log_complement(log_p)) * (-1 if upper else 1)
        written = Traits(type(self)).at_log_odds is not Family._at_log_odds
        if written:
            return self._at_log_odds(log_odds)
        return self._solve(lambda x: jnp.subtract(*self._both_tails(x)), log_odds)

    def initial(self, values: Array, weights: Array) -> dict[str, Array]:
        """Rough values of parameters, from weighted data. A fit searches for those left out."""
        return {}

    # The distribution.

    def logcdf(self, x: ArrayLike) -> Array:
        """log P(X <= x).

        Args:
            x: A value, or an array of them.
        """
        return self._reported_tail(x, upper=False)

    def logsf(self, x: ArrayLike) -> Array:
        """log P(X > x).

        Args:
            x: A value, or an array of them.
        """
        return self._reported_tail(x, upper=True)

    def logpdf(self, x: ArrayLike) -> Array:
        """The log of the density. At an end of the support it is the limit from inside.

        Args:
            x: A value, or an array of them.
        """
        x = self._as_points(x)
        return guards.with_limits(self, self.log_density, x, guards.log_pdf(self, x))

    def cdf(self, x: ArrayLike) -> Array:
        """The distribution function, F(x) = P(X <= x). For a life, that is the probability of failing by the age x.

        Args:
            x: A value, or an array of them.
        """
        return jnp.exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> Array:
        """The survival function, S(x) = P(X > x), which is also called the reliability function.

        Args:
            x: A value, or an array of them.
        """
        return jnp.exp(self.logsf(x))

    def pdf(self, x: ArrayLike) -> Array:
        """The density, f(x).

        Args:
            x: A value, or an array of them.
        """
        return jnp.exp(self.logpdf(x))

    def hazard(self, x: ArrayLike) -> Array:
        """The hazard, or failure rate, f(x) / S(x). It is infinite past the end of the support.

        Args:
            x: A value, or an array of them.
        """
        x = self._as_points(x)
        return jnp.exp(guards.with_limits(self, self.log_hazard, x, guards.log_hazard(self, x)))

    def ppf(self, p: ArrayLike) -> Array:
        """The quantile function, which gives the x with P(X <= x) = p.

        Args:
            p: A probability, or an array of them.
        """
        return self._quantile(p, upper=False)

    def isf(self, p: ArrayLike) -> Array:
        """The inverse of the survival function, which gives the x with P(X > x) = p.

        Args:
            p: A probability, or an array of them.
        """
        return self._quantile(p, upper=True)

    def sample(self, key: Key, shape: int | tuple[int, ...] = ()) -> Array:
        """Independent draws from the distribution.

        Args:
            key: An integer seed or a JAX random key.
            shape: The number of draws, or the shape of their array.
        """
        self._require_complete()
        size = (shape,) if isinstance(shape, int) else tuple(shape)
        log_p = -jax.random.exponential(as_key(key), size)
        with explaining_formulas():
            return self.tail_quantile(log_p, self._natural_tail)

    def record(self, n: int, k: int = 1, lower: bool = False) -> "Family":
        """The distribution of the n-th record of an endless series. At that record, -k log S(x) is Gamma(n).

        Args:
            n: The number of the record, from 1.
            k: With k above 1, a record is a new value of the k-th largest.
            lower: Whether records are minima. F then takes the place of S.

        >>> print(f"{rec.Weibull(shape=2, scale=10).record(3).cdf(20.0):.4f}")
        0.7619
        """
        return RecordLaw(self, n, k, lower)

    @property
    def parameters(self) -> dict[str, Array | None]:
        """Every parameter by name; None where it is to be estimated."""
        return {name: getattr(*self._part_for(name)) for name in self._declared_parameters()}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._keywords(self._accepted_parameters()))})"

    def _keywords(self, parameters: dict[str, Declared]) -> list[str]:
        shown = []
        for name, declared in parameters.items():
            # Another spelling is shown only while it is all that was given, so that this can be pasted back.
            value = getattr(self, name) if name in self._declared_parameters() or self._unknown_names else None
            if name in (self._ranges or {}):
                pairs = zip(self._range_given(name), declared[1:], strict=True)
                shown.append(f"{name}=Between({', '.join(spelled(end if one is None else one) for one, end in pairs)})")
            elif name in codings_of(self):
                shown.append(f"{name}={relations_of(self)[name].formula!r}")
            elif value is None:
                shown += [] if declared.default is None else [f"{name}=None"]
            elif not is_concrete(value) or np.ndim(value) or value != declared.default:
                shown.append(f"{name}={spelled(value)}")
        return shown

    # The general answer for each of the `Traits`, which explains them.

    @classmethod
    @functools.cache
    def _declared_parameters(cls) -> dict[str, Declared]:
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        return {field.name: field.metadata["declared"] for field in fields if "declared" in field.metadata}

    @classmethod
    def _accepted_parameters(cls) -> dict[str, Declared]:
        return cls._declared_parameters()

    def _stored(self, values: dict[str, Array | None]) -> dict[str, Any]:
        """The fields that hold these parameter values."""
        return values

    @property
    def _unknown_names(self) -> tuple[str, ...]:
        return tuple(name for name in Traits(type(self)).declared_parameters() if getattr(self, name) is None)

    @property
    def _leading_name(self) -> str:
        return next(iter(Traits(type(self)).declared_parameters()), "")

    def _log_of(self, name: str) -> Array:
        return jnp.log(getattr(self, name))

    def _part_for(self, name: str) -> tuple["Family", str]:
        return self, name

    def _with_values(self, values: Mapping[str, Array]) -> Self:
        ranges = {name: edges for name, edges in (self._ranges or {}).items() if name not in values}
        return self.with_fields(**self._fields_for(values), _ranges=ranges or None)

    def _fields_for(self, values: Mapping[str, Array]) -> dict[str, Any]:
        return dict(values)

    def _range_given(self, name: str) -> Range:
        return (self._ranges or {}).get(name, (None, None))

    def _without_ranges(self) -> Self:
        return self.with_fields(_ranges=None)

    def _spelled_with(self, name: str) -> Self:
        return self

    @property
    def _mixture_parts(self) -> tuple[tuple[Array, "Family"], ...]:
        return ((as_array(0.0), self),)

    @property
    def _has_density_alone(self) -> bool:
        kind = type(self)
        has_hook = kind.log_lower_tail is not Family.log_lower_tail or kind.log_upper_tail is not Family.log_upper_tail
        return not (has_hook or typed.has_tail(self))

    @property
    def _has_costly_tails(self) -> bool:
        kind = type(self)
        is_solved = kind.tail_quantile is Family.tail_quantile and Traits(kind).at_log_odds is Family._at_log_odds
        return self._has_density_alone or (typed.has_tail(self) and is_solved)

    def _from_moments(self, mean: Array, cv: Array) -> dict[str, Array]:
        return {}

    def _closed_mean(self) -> Array | None:
        return None

    @property
    def _natural_tail(self) -> bool:
        return False

    @property
    def _closed_ends(self) -> Closed:
        return False, False

    @property
    def _threshold_name(self) -> str | None:
        return None

    @property
    def _support_motion(self) -> Motion:
        return motion_of(self)

    @property
    def _widest_support(self) -> Ends:
        return widest(self)

    def _range_for_data(self, name: str, least: Array, greatest: Array) -> Range:
        return range_keeping(self, name, (least, greatest))

    def _threshold_behind(self, baseline: Array) -> Array:
        raise NotImplementedError

    @property
    def _edge_power(self) -> Array | None:
        return None

    def _has_odds(self, shared: bool) -> bool:
        return False

    def _log_odds_against(self, stress: Self, shared: bool) -> Array:
        raise NotImplementedError

    def _position_of(self, x: Array) -> Array:
        return jnp.subtract(*guards.rounded_tails(self, x))

    def _both_tails(self, x: Array) -> Tails:
        if typed.has_tail(self):
            return typed_logs.tails(self, x)
        return density.tails(self, x) if self._has_density_alone else (self.log_lower_tail(x), self.log_upper_tail(x))

    def _at_log_odds(self, log_odds: Array) -> Array:
        return self.tail_quantile(-softplus(log_odds if self._natural_tail else -log_odds), self._natural_tail)

    def log_hazard(self, x: Array) -> Array:
        """log f(x) - log S(x), inside the support."""
        return self.log_density(x) - self.log_upper_tail(x)

    def _require_complete(self) -> None:
        if self._relations:
            cause = f"{self!r} is not one distribution: it has another for each value of its covariates."
            raise DataError(cause, "Fit it, and then take one, as in fit.at(celsius=25).distribution.")
        if self._unknown_names:
            cause = f"{self!r} is not yet a distribution: it lacks {' and '.join(self._unknown_names)}."
            raise DataError(cause, "Give every parameter, or use a fitted distribution such as fit.strength.")
        validity.require_continuous(self)

    def _solve(self, increasing: Callable[[Array], Array], target: Array) -> Array:
        ends, shape = self.support, jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(self)))

        def height(y: Array) -> Array:
            # asinh tames tails in which the function grows exponentially, where Newton's method would crawl.
            return jnp.arcsinh(increasing(from_line(y, ends)))

        start = jnp.zeros(jnp.broadcast_shapes(jnp.shape(target), shape))
        if typed.has_tail_or_baseline(self):
            # Far from the scale of its law, a user's formula may be NaN, which would not tell which way to go.
            sizes = jnp.abs(frozen(height(as_array(_SCALES.reshape(-1, *[1] * len(shape))))))
            start += jnp.asarray(_SCALES)[jnp.argmin(jnp.where(jnp.isnan(sizes), jnp.inf, sizes), axis=0)]
        reach: Array | float = 1.0
        if self._formulas and all(finite_or_none(end) is None for end in ends):
            # On the whole line, y is x itself near 0, so a law of a tiny scale needs steps and a tolerance to match.
            slope = frozen(jax.jvp(height, (start,), (jnp.ones_like(start),))[1])
            reach = 1 / jnp.where((slope > 1) & (slope < jnp.inf), slope, 1.0)
        return from_line(find_root(lambda y: height(y) - jnp.arcsinh(target), start, reach, LARGEST_LOG), ends)

    def _reported_tail(self, x: ArrayLike, upper: bool) -> Array:
        def formula(x: Array) -> Array:
            if self._has_density_alone:
                return density.checked_tails(self, x)[upper]
            if typed.has_tail(self):
                return self._both_tails(x)[upper]
            return self.log_upper_tail(x) if upper else self.log_lower_tail(x)

        below, above = (0.0, -jnp.inf) if upper else (-jnp.inf, 0.0)
        found = guards.as_reported(self, formula, x := self._as_points(x), below, above)
        validity.require_probabilities(self, x, found)
        return found

    def _as_points(self, x: ArrayLike) -> Array:
        self._require_complete()
        return jnp.asarray(as_floats(x, "x"))

    def _quantile(self, p: ArrayLike, upper: bool) -> Array:
        self._require_complete()
        p = as_floats(p, "p")
        if is_concrete(p) and not np.all((p >= 0) & (p <= 1)):
            raise DataError(f"p must be a probability between 0 and 1; got {p}.")
        at_end = (p == 0) | (p == 1)
        with explaining_formulas():
            ends = self.support[::-1] if upper else self.support
            x = self.tail_quantile(jnp.log(jnp.where(at_end, 0.5, p)), upper)
        return jnp.where(at_end, jnp.where(p == 0, *ends), x)


class RecordLaw(Family):
    """The distribution of the n-th k-record from `base`, at which k times the cumulative hazard is Gamma(n)."""

    base: Any = eqx.field(default=None)
    n: Array = eqx.field(default=None)
    k: Array = eqx.field(default=None)
    lower: bool = eqx.field(static=True, default=False)
    _support_motion: ClassVar[Motion] = Motion()
    _has_costly_tails: ClassVar[bool] = True

    def __init__(self, base: Family, n: int, k: int, lower: bool) -> None:
        Traits(base).require_complete()
        self.base, self.lower = base, bool(lower)
        self.n, self.k = as_floats(as_count(n, "n"), "n"), as_floats(as_count(k, "k"), "k")

    @property
    def support(self) -> Ends:
        return self.base.support

    def _exposure(self, x: Array) -> tuple[Array, Array]:
        """The logs of the probability beyond x, and of the cumulative hazard."""
        within, beyond = Traits(self.base).both_tails(x)[:: -1 if self.lower else 1]
        return beyond, log_cumulative_hazard(within, beyond)

    def _both_tails(self, x: Array) -> Tails:
        passed, ahead = gamma_tails(self.n, jnp.log(self.k) + self._exposure(x)[1])
        return (ahead, passed) if self.lower else (passed, ahead)

    def log_lower_tail(self, x: Array) -> Array:
        return self._both_tails(x)[0]

    def log_upper_tail(self, x: Array) -> Array:
        return self._both_tails(x)[1]

    def log_density(self, x: Array) -> Array:
        beyond, exposure = self._exposure(x)
        found = log_gamma_kernel(self.n, jnp.log(self.k) + exposure) - exposure + self.base.log_density(x) - beyond
        return jnp.where(beyond > -1e15, found, -jnp.inf)

    def _at_log_odds(self, log_odds: Array) -> Array:
        exposure = jnp.exp(gamma_log_quantile(self.n, -log_odds if self.lower else log_odds) + jnp.log(1 / self.k))
        return self.base.tail_quantile(-exposure, not self.lower)

    def __repr__(self) -> str:
        return f"{self.base!r}.record({self.n:g}, k={self.k:g}, lower={self.lower})"
