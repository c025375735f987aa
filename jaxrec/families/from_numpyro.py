"""Families from NumPyro's distributions."""

import functools
import inspect
import math
from typing import Any

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.families.parameters import parameter
from jaxrec.families.traits import Ends, Traits
from jaxrec.numerics.arrays import Array

_LEADING = ("loc", "scale", "rate")
"""NumPyro's names for a parameter that moves the whole law, in order of preference."""
_ROUGH_CDF = ("StudentT",)
"""The distributions whose NumPyro `cdf` is not used. It goes through (x - loc)², and so has no slope at the median."""
_WRONG_SLOPES = ("DoublyTruncatedPowerLaw",)
"""The distributions that are refused because NumPyro's derivatives of them are wrong.

NumPyro 0.21 and 0.22 give this one's log density a derivative in `high` that has the wrong sign.
"""


def from_numpyro(distribution: type) -> type[Family]:
    """Make a family class from a NumPyro distribution class, with NumPyro's names, ranges and support.

    Its density is the distribution's `log_prob`. Its tails come from `cdf` if there is one, and otherwise from the
    density. Strength and stress differ in `loc`, `scale` or `rate`, whichever comes first, or else in the first
    parameter.

    Args:
        distribution: The class of a continuous distribution of one number, such as `dist.Beta`.

    >>> Beta = rec.from_numpyro(dist.Beta)
    >>> print(f"{Beta(concentration1=2, concentration0=1).cdf(0.5):.2f}")
    0.25
    """
    from numpyro.distributions import Distribution

    if isinstance(distribution, Distribution):
        name = type(distribution).__name__
        raise DataError(
            f"from_numpyro takes the class, and not a {name} with its parameters.",
            f"Write rec.from_numpyro(dist.{name}), and give the parameters to the class that it returns.",
        )
    if not (isinstance(distribution, type) and issubclass(distribution, Distribution)):
        raise DataError(
            f"from_numpyro takes a NumPyro distribution class, such as dist.Beta; got {distribution!r}.",
            "For a function that builds a distribution, subclass rec.Family, and call it in cdf or log_density.",
        )
    return _family_of(distribution)


@functools.cache
def _family_of(kind: Any) -> type[Family]:
    name, ranges = kind.__name__, _ranges_of(kind)
    members: dict[str, Any] = {key: parameter(low=float(low), high=float(high)) for key, (low, high) in ranges.items()}
    members |= {"__annotations__": dict.fromkeys(ranges, Array), "__doc__": f"NumPyro's {name}, as a family."}
    members["_leading_name"] = next(key for key in (*_LEADING, *ranges) if key in ranges)
    # A partial method counts as a user's formula, and so is rearranged and checked as one.
    members["logpdf"] = functools.partialmethod(_call, kind, "log_prob")
    if name not in _ROUGH_CDF and _has_cdf(kind, ranges):
        members["cdf"] = functools.partialmethod(_call, kind, "cdf")
    fixed = inspect.getattr_static(kind, "support")
    is_fixed = not isinstance(fixed, property)
    members["support"] = ends_of_constraint(fixed) if is_fixed else property(functools.partial(_support, kind))
    return type(name, (Family,), members)


def _ranges_of(kind: Any) -> dict[str, Ends]:
    """The range of each parameter. A distribution that cannot be a family is refused."""
    name, support = kind.__name__, inspect.getattr_static(kind, "support")
    arguments = inspect.signature(kind.__init__).parameters
    constraints = kind.arg_constraints if isinstance(kind.arg_constraints, dict) else {}
    own = {key: constraints[key] for key in arguments if key in constraints}
    if _declared(support, "is_discrete"):
        raise DataError(f"NumPyro's {name} is discrete.", "Choose a continuous distribution.")
    if any(_declared(one, "event_dim") for one in (support, *own.values())):
        raise DataError(f"NumPyro's {name} draws vectors or matrices.", "Choose a distribution of one number.")
    if name in _WRONG_SLOPES:
        raise DataError(f"NumPyro's derivatives of {name} are wrong.", "Subclass rec.Family, and write its cdf.")
    needed = [key for key, one in list(arguments.items())[1:] if one.default is one.empty and key not in own]
    if needed or not own or any(_declared(one, "is_discrete") for one in own.values()):
        cause = f"NumPyro's {name} is not built from real numbers alone" + (
            f": it needs {', '.join(needed)}" if needed else ""
        )
        raise DataError(f"{cause}.", "Subclass rec.Family, and build the distribution in its cdf or log_density.")
    return {key: ends_of_constraint(constraint) for key, constraint in own.items()}


def _declared(constraint: Any, fact: str) -> Any:
    """An attribute of a NumPyro constraint, or None if it has none, as when it depends on the parameters."""
    try:
        return getattr(constraint, fact, None)
    except NotImplementedError:
        return None


def ends_of_constraint(constraint: Any) -> Ends:
    """The ends of the interval that one of NumPyro's constraints allows."""
    low, high = getattr(constraint, "lower_bound", -math.inf), getattr(constraint, "upper_bound", math.inf)
    return tuple(float(end) if isinstance(end, int | float) else end for end in (low, high))  # type: ignore[return-value]


def _has_cdf(kind: Any, ranges: dict[str, Ends]) -> bool:
    try:
        values = dict.fromkeys(ranges, np.float64(0.5))
        jax.eval_shape(lambda values, x: kind(**values, validate_args=False).cdf(x), values, np.float64(0.5))
    except (NotImplementedError, ImportError):
        return False
    return True


def _built(kind: Any, law: Family) -> Any:
    return kind(**law.parameters, validate_args=False)


def _call(law: Family, kind: Any, method: str, x: Array) -> Array:
    return getattr(_built(kind, law), method)(x)


def _support(kind: Any, law: Family) -> Ends:
    return Traits(law).widest_support if Traits(law).unknown_names else ends_of_constraint(_built(kind, law).support)
