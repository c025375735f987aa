"""What is estimated: differentiable functions of the distributions, each with an unconstrained scale."""

import dataclasses
import math
from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.families.defective import is_single
from jaxrec.families.parameters import Range, common_range, onto_range
from jaxrec.families.relation import at_centre, relations_of
from jaxrec.families.traits import Ends, Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.nodes import FOR_VALUES, Accuracy
from jaxrec.likelihood.panels import Rule
from jaxrec.likelihood.unknowns import Distributions, Kind, Unknown, by_role
from jaxrec.numerics.arrays import Array, as_array, frozen, namespace
from jaxrec.numerics.passes import Effort, ask_for, present
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import LARGEST_LOG, expit, logit
from jaxrec.numerics.staleness import Probe


class Link(NamedTuple):
    """An increasing map from the range (low, high) onto the line."""

    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    low: float
    high: float


IDENTITY = Link(lambda value: value, lambda linked: linked, -math.inf, math.inf)
LOG = Link(jnp.log, jnp.exp, 0.0, math.inf)
LOGIT = Link(logit, expit, 0.0, 1.0)
LOG_LOG = Link(lambda value: -jnp.log(-jnp.log(value)), lambda linked: jnp.exp(-jnp.exp(-linked)), 0.0, 1.0)


def with_log_rate(distributions: Distributions, population: int, log_rate: Array) -> Distributions:
    """The distributions with one population's log rate replaced."""
    return tuple(
        distribution.with_fields(log_rate=log_rate) if index == population else distribution
        for index, distribution in enumerate(distributions)
    )


class Quantity(eqx.Module):
    """One number computed from the distributions. Methods work with its `linked` value, on the whole line."""

    is_linear: ClassVar[bool] = False
    """Whether the quantity is linear in each distribution, so that it commutes with averaging over a rate."""

    may_level_off: ClassVar[bool] = False
    """Whether it may stand still while the parameters move, so that its profile cannot always be followed."""

    if_undefined: ClassVar[str] = "Check its formula."
    """The advice to give the user if the quantity's value is NaN."""

    if TYPE_CHECKING:
        # Each subclass has one, as a constant, a field or a property.
        @property
        def link(self) -> Link: ...

    @abstractmethod
    def linked(self, distributions: Distributions) -> Array: ...

    def natural(self, linked: Array) -> Array:
        """The value that users see, from the linked value on the unconstrained scale."""
        return self.link.inverse(linked)

    def to_linked(self, value: Array) -> Array:
        return self.link.forward(value)

    @property
    def ends(self) -> Ends:
        """The lower and upper ends of the range of the quantity's values."""
        return self.link.low, self.link.high

    @property
    def is_probability(self) -> bool:
        return self.link in (LOGIT, LOG_LOG)

    def value(self, distributions: Distributions) -> Array:
        return self.natural(self.linked(distributions))

    def onto_edges(self, limits: Array, estimate: Array) -> Array:
        """The confidence limits, with any that a search could only bring close to a finite end moved onto that end."""
        return limits

    def of_averages(self, distributions: Distributions) -> Array:
        """The average of a quantity that `is_linear`, given the average of each distribution."""
        return self.value(distributions)

    def needs_conditions(self, model: Model) -> bool:
        """Whether the quantity has a value only at stated values of the covariates."""
        return model.has_covariates

    def is_infinite(self, model: Model) -> bool:
        """Whether the quantity is infinite at every value of the unknowns, as a mean is if some units never fail."""
        return False

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        """The one population in whose rate the quantity is monotone, or both if it is so in their ratio alone."""
        return ()

    def moves_with_support(self, model: Model) -> bool:
        """Whether the quantity may depend on an unknown that moves an end of the support."""
        return bool(model.endpoints)

    def is_threshold(self, model: Model) -> bool:
        """Whether the quantity is a parameter that is estimated at the extreme observation."""
        return False

    def integrates(self, model: Model) -> bool:
        """Whether each value takes a quadrature, and so costs far more than a small likelihood."""
        return False

    def is_costly(self, model: Model) -> bool:
        """Whether each value takes quadratures inside a quadrature or a search."""
        return self.integrates(model) and any(Traits(part).has_costly_tails for part in model.parts)

    def tails_needed(self, distributions: Distributions, near_one: bool) -> list[tuple[Family, bool]]:
        """The far tails that an integrated probability near 0 or 1 rests on, as (distribution, is upper) pairs."""
        return []

    def as_of_now(self) -> "Quantity":
        """The same quantity, marked with what any function of a user's in it computes now."""
        return self

    def by_rule(self, rule: Rule) -> "Quantity":
        """The same quantity, with any integral taken by this cheaper quadrature rule."""
        return self

    def near(self, distributions: Distributions, accuracy: Accuracy) -> "Quantity":
        """The same quantity, with its integral taken on nodes for laws near these. It is NaN where they fail."""
        return self

    def tracked(self, distributions: Distributions) -> tuple[Array, "Quantity", Array]:
        """For a search that carries the quantity along: the linked value, the quantity `near` here, and the error.

        The value may be rough. It is accurate if the error, which has no derivative, is under 1.
        """
        return self.linked(distributions), self, as_array(0.0)

    @property
    def is_on_nodes(self) -> bool:
        """Whether the quantity came from `near`, so that a NaN may be the fault of its rule."""
        return False

    def rate_powers(self, model: Model) -> dict[int, Array | float] | None:
        """The power of each population's rate, if the quantity is a product of such powers; otherwise None."""
        return None

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        """The log rate of a population in `monotone_in` at which the quantity takes this value."""

        def at(log_rate: Array) -> Array:
            return self.linked(with_log_rate(distributions, population, log_rate))

        start = jax.lax.stop_gradient(log_rate_of(distributions, population))
        sign = jnp.sign(jax.lax.stop_gradient(at(start + 1) - at(start)))
        return find_root(lambda log_rate: sign * (at(log_rate) - linked), start, 4.0, limit=4 * LARGEST_LOG)


def suits_nodes(quantity: Quantity, model: Model) -> bool:
    """Whether the quantity is an integral that may be taken on nodes, at the present effort.

    They suit laws with one part, whose supports stay where they are.
    """
    is_plain = all(map(is_single, model.families)) and not (model.endpoints or model.implicit_endpoints)
    return present() < Effort.FULL and is_plain and not model.restricted and quantity.integrates(model)


def for_laws(quantity: Quantity, model: Model, laws: Distributions) -> Quantity:
    """The quantity, to be computed or differentiated at just these laws: on nodes, unless those ask for more effort."""
    if suits_nodes(quantity, model):
        quantity = quantity.near(laws, FOR_VALUES)
        # A fit with no answer has none by any rule.
        has_answer = ~jnp.isnan(sum(map(jnp.sum, jax.tree.leaves(laws))))
        ask_for(Effort.FULL, has_answer & jnp.isnan(quantity.linked(frozen(laws))))
    return quantity


def log_rate_of(distributions: Distributions, population: int) -> Array:
    distribution: Any = distributions[population]
    return distribution.log_rate


_ONE = as_array(np.float64(1))


class Parameter(Quantity):
    """A power of one parameter."""

    target: Unknown = eqx.field(static=True)
    link: Link = eqx.field(static=True)
    power: Array
    edges: Range
    """The edges of the parameter's `Between`, or the upper end of its own range; None where there is no edge."""

    @staticmethod
    def of(model: Model, target: Unknown, power: Array = _ONE) -> "Parameter":
        family = model.family_of(target)
        # The log scale does not keep a share under 1, so that end is an edge too.
        given = common_range(Traits(family).range_given(target.parameter), (None, target.declared_to_users.range[1]))
        is_copula = Kind.DEPENDENCE in target.kind
        given = target.declared.range if is_copula else given
        low, high = (
            None if edge is None else namespace(edge).reshape(edge, np.shape(edge) + (1,) * np.ndim(power)) + 0 * power
            for edge in given
        )
        link = LOG if target.declared_to_users.low >= 0 and not is_copula else IDENTITY
        return Parameter(target, link, power, (low, high))

    @property
    def ends(self) -> Ends:
        if all(edge is None for edge in self.edges):
            return super().ends
        arrays = namespace(self)
        low, high = (end if edge is None else edge for edge, end in zip(self.edges, super().ends, strict=True))
        if self.link is IDENTITY:
            return arrays.where(self.power == 1, low, -math.inf)[()], arrays.where(self.power == 1, high, math.inf)[()]
        with np.errstate(divide="ignore"):
            low, high = arrays.power(low, self.power), arrays.power(high, self.power)
        return arrays.minimum(low, high), arrays.maximum(low, high)

    def natural(self, linked: Array) -> Array:
        value = super().natural(linked)
        return value if all(edge is None for edge in self.edges) else onto_range(value, self.ends)

    def onto_edges(self, limits: Array, estimate: Array) -> Array:
        if all(edge is None for edge in self.edges):
            return limits
        for end in self.ends:
            linked = self.to_linked(as_array(end))
            is_near = jnp.abs(self.to_linked(limits) - linked) < 1e-5 * jnp.abs(self.to_linked(estimate) - linked)
            limits = jnp.where(is_near, end, limits)
        return jnp.clip(limits, *self.ends)

    def linked(self, distributions: Distributions) -> Array:
        if self.target.term:
            return self.target.value_in(distributions) ** self.power
        if self.target.is_logged:
            return self.power * self.target.stored_in(distributions)
        owner, name = self.target.owner_in(distributions)
        if self.link is LOG:
            return self.power * Traits(owner).log_of(name)
        # At 0, where a copula's theta may lie, JAX's second derivative of a power is NaN.
        value, is_plain = getattr(owner, name), self.power == 1
        return jnp.where(is_plain, value, jnp.where(is_plain, 1.0, value) ** self.power)

    def needs_conditions(self, model: Model) -> bool:
        return bool(relations_of(model.family_of(self.target))) and self.target not in model.unknowns

    def monotone_in(self, model: Model) -> tuple[int, ...]:
        is_spelling = self.target.parameter not in Traits(model.family_of(self.target)).declared_parameters()
        return self.target.populations if is_spelling or self.target.is_rate else ()

    def moves_with_support(self, model: Model) -> bool:
        return self.target in model.endpoints

    def is_threshold(self, model: Model) -> bool:
        return self.target in model.thresholds

    def rate_powers(self, model: Model) -> dict[int, Array | float] | None:
        return {self.target.populations[0]: self.power} if self.target.is_rate else None

    def log_rate_at(self, distributions: Distributions, population: int, linked: Array) -> Array:
        # The linked value is linear in the log rate, for the rate and for any other spelling of it.
        here = log_rate_of(distributions, population)
        slope = self.linked(with_log_rate(distributions, population, here + 1)) - self.linked(distributions)
        return here + (linked - self.linked(distributions)) / slope


class OneOf(Quantity):
    """One of several quantities with the same link. The choice is data, so one compiled program serves them all."""

    options: tuple[Quantity, ...]
    index: Array

    @property
    def link(self) -> Link:
        return self.options[0].link

    def linked(self, distributions: Distributions) -> Array:
        return jnp.stack([one.linked(distributions) for one in self.options])[self.index]

    def needs_conditions(self, model: Model) -> bool:
        return any(one.needs_conditions(model) for one in self.options)


class Compressed(Quantity):
    """A probability on a scale that grows only as the log of its link, far out.

    In a doubly exponential tail the link is itself exponential in the parameters, and a search along it would stall.
    """

    quantity: Quantity
    _bend: ClassVar[float] = 5.0

    @staticmethod
    def of(quantity: Quantity) -> Quantity:
        return Compressed(quantity) if quantity.is_probability else quantity

    @property
    def link(self) -> Link:
        return self.quantity.link

    @property
    def is_on_nodes(self) -> bool:
        return self.quantity.is_on_nodes

    def linked(self, distributions: Distributions) -> Array:
        return self._compress(self.quantity.linked(distributions))

    def tracked(self, distributions: Distributions) -> tuple[Array, Quantity, Array]:
        linked, moved, error = self.quantity.tracked(distributions)
        return self._compress(linked), Compressed(moved), error

    def _compress(self, linked: Array) -> Array:
        return self._bend * jnp.arcsinh(linked / self._bend)

    def natural(self, linked: Array) -> Array:
        return self.quantity.natural(self._bend * jnp.sinh(linked / self._bend))

    def to_linked(self, value: Array) -> Array:
        return self._compress(self.quantity.to_linked(value))


@dataclasses.dataclass(frozen=True)
class _ByRole:
    """`by_role` for one function. Unlike a partial, it equals another for the same function."""

    function: Callable[..., Array]

    def __call__(self, distributions: Distributions) -> Array:
        return by_role(self.function, distributions)


class Custom(Quantity):
    """A user's function of the distributions."""

    function: Callable[..., Array] = eqx.field(static=True)
    link: Link = eqx.field(static=True)
    probe: Probe = eqx.field(static=True)
    digest: str = eqx.field(static=True)
    """What the function computed when it was last probed, so that no program serves once that has changed."""

    @staticmethod
    def of(model: Model, function: Callable[..., Array], link: Link) -> "Custom":
        laws = tuple(map(at_centre, model.given(dict.fromkeys(model.unknowns, 1.0))))
        probe = Probe.of(_ByRole(function), laws, as_numbers=True)
        return Custom(function, link, probe, probe.digest())

    def as_of_now(self) -> Quantity:
        return dataclasses.replace(self, digest=self.probe.digest())

    def linked(self, distributions: Distributions) -> Array:
        value = jnp.asarray(by_role(self.function, distributions), float)
        if value.ndim:
            cause = f"The function must return one number, not shape {value.shape}."
            raise DataError(cause, "Make one quantity for each.")
        return self.to_linked(value)
