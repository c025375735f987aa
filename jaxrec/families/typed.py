"""Which formulas a user has typed into a family, and how calls to them are redirected to the base class."""

import contextvars
import functools
import inspect
from collections.abc import Callable
from typing import Any

from jaxrec.errors import DataError, package_of
from jaxrec.families.traits import Traits
from jaxrec.numerics.arrays import Array

Spellings = dict[str, tuple[str, ...]]
FORMULAS: Spellings = {
    "lower": ("log_lower_tail", "logcdf", "cdf"),
    "upper": ("log_upper_tail", "logsf", "sf"),
    "density": ("log_density", "logpdf", "pdf"),
}
BASELINES: Spellings = {"baseline": ("log_baseline", "baseline"), "slope": ("log_slope",)}
"""For each thing that a formula can give, the methods that may hold it. The first that is written is used."""
PUBLIC = "cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "hazard", "ppf", "isf"
_DERIVED = (
    *PUBLIC,
    *("log_lower_tail", "log_upper_tail", "log_density", "log_hazard", "tail_quantile"),
    *("baseline", "log_baseline", "log_slope", "inverse_baseline"),
)
"""The methods that follow from any one formula. Those that a user writes as well must agree with it."""

_BEING_READ: contextvars.ContextVar[Any] = contextvars.ContextVar("being_read", default=None)
"""The law whose formula is running. Its other formulas are then called as they were typed, and read with it."""


class TypedMethod:
    """A descriptor that replaces a user's method, so that a call gives what is `derived` from the formulas.

    A call from inside one of those formulas runs the method as it was typed.
    """

    def __init__(self, typed: Any, derived: Callable[[Any, Array], Array]) -> None:
        self.typed, self.derived, self.__doc__ = typed, derived, typed.__doc__

    def __get__(self, law: Any, kind: type | None = None) -> Any:
        return self if law is None else functools.partial(self, law)

    def __call__(self, law: Any, /, *positional: Any, **named: Any) -> Array:
        if _BEING_READ.get() is law or len(positional) + len(named) != 1:
            return self.typed.__get__(law, type(law))(*positional, **named)
        # The user may have given x another name.
        return self.derived(law, *positional, *named.values())


def is_typed(kind: type, name: str) -> bool:
    """Whether a user wrote this method of the class."""
    method = inspect.getattr_static(kind, name, None)
    return method is not None and package_of(getattr(method, "__globals__", {})) != "jaxrec"


def typed_among(kind: type, choices: Spellings) -> dict[str, str]:
    """For each thing that the class has a user's formula for, the name of the method that holds it."""
    found = {what: [name for name in names if is_typed(kind, name)] for what, names in choices.items()}
    return {what: names[0] for what, names in found.items() if names}


def restated_in(law: Any) -> tuple[str, ...]:
    """The methods of a user's class that the base classes do not derive from its first formula; none if built in.

    One that is inherited from a built-in family counts, since it knows nothing of the user's formula.
    """
    kind: type = type(law)
    return _restated_in(kind)


@functools.cache
def _restated_in(kind: type) -> tuple[str, ...]:
    if not any(is_typed(kind, name) for name in _DERIVED):
        return ()
    owners = {name: next((one for one in kind.__mro__ if name in vars(one)), None) for name in _DERIVED}
    formulas = formulas_of(kind)
    first = next((formulas[what] for what in ("baseline", "lower", "upper", "density") if what in formulas), None)
    return tuple(
        name
        for name, owner in owners.items()
        if owner and name != first and (is_typed(kind, name) or owner.__name__ not in ("Family", "Exponent"))
    )


def is_taken_over(kind: type, name: str) -> bool:
    return isinstance(inspect.getattr_static(kind, name), TypedMethod)


def take_over(kind: type, name: str, derived: Callable[[Any, Array], Array]) -> None:
    """Replace a user's method by a `TypedMethod`, which keeps it as a formula."""
    if not is_taken_over(kind, name):
        method = inspect.getattr_static(kind, name)
        if not hasattr(method, "__get__") or isinstance(method, property):
            raise DataError(f"{kind.__name__}.{name} must be a method.", f"Write def {name}(self, x).")
        setattr(kind, name, TypedMethod(method, derived))


def formulas_of(law: Any) -> dict[str, str]:
    """Which of "lower", "upper", "density", "baseline" and "slope" the user has typed, and in which method."""
    return Traits(law).formulas


def has_tail(law: Any) -> bool:
    """Whether the user has typed a tail."""
    return "lower" in formulas_of(law) or "upper" in formulas_of(law)


def has_tail_or_baseline(law: Any) -> bool:
    return has_tail(law) or "baseline" in formulas_of(law)


def uses_logs(law: Any) -> bool:
    """Whether a law is defined by log hooks or a baseline, rather than by `cdf`, `sf` or `pdf`."""
    return set(formulas_of(law).values()).isdisjoint(PUBLIC)


def is_being_read() -> bool:
    return _BEING_READ.get() is not None


def as_typed(law: Any, name: str, *arguments: Any) -> Array:
    """Call a method exactly as the user wrote it."""
    token = _BEING_READ.set(law)
    try:
        return getattr(law, name)(*arguments)
    finally:
        _BEING_READ.reset(token)
