"""How an interval or a test is to be computed. It is all known before tracing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

from jaxrec.frequentist.sides import PValues, Sides
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array


@dataclass(frozen=True)
class Algorithm(ABC):
    """A way to compute an interval and the test that inverts it. Each also says whether r took the place of r*."""

    is_even: bool = field(default=False, kw_only=True)
    """Whether it takes a like number of steps for all data, so that a batch does not wait for its slowest member."""
    search: ClassVar[Literal["path", "region"] | None] = None
    """The one search that it makes, if any. An integral is then summed on nodes that suit that search."""

    @abstractmethod
    def limits(
        self, solution: Solution, quantity: Quantity, plan: "Plan", sides: Sides
    ) -> tuple[Array, Array | bool]: ...

    @abstractmethod
    def p_values(
        self, solution: Solution, quantity: Quantity, plan: "Plan", null: Array
    ) -> tuple[PValues, Array | bool]: ...


class Plan(NamedTuple):
    method: str
    """The name by which users know the method."""
    algorithm: Algorithm
    conditions_on_thresholds: bool = False
    """Whether r* leaves out the observation that set each threshold."""
    may_drop_correction: bool = False
    """Whether r takes the place of r* for data at which r* is not defined."""
    holds_estimate: Literal["afterwards", "in_search"] | None = None
    """When, if at all, a limit on the wrong side of the estimate is moved to it."""
    if_undefined: "Plan | None" = None
    """What takes over for data at which the method is not defined."""
    if_no_failures: "Plan | None" = None
    """What takes over for data in which a population had no failures."""
    defers: bool = False
    """Whether to leave NaN where `if_undefined` would take over, for a caller that has its own remedy."""

    continues_copula: bool = False
    """Whether the method runs in a model that goes on past the edge of the copula's range."""

    @property
    def last_method(self) -> str:
        """The last method that is tried, and so the one to blame if there is no answer."""
        return self.if_undefined.method if self.if_undefined else "profile" if self.may_drop_correction else self.method
