"""A family from one formula, with no class to write."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.families.parameters import parameter
from jaxrec.families.traits import Ends
from jaxrec.numerics.arrays import Array, is_number

Formula = Callable[..., Any]

_EXAMPLE = "rec.family(cdf=lambda x, shape, scale: 1 - jnp.exp(-((x / scale) ** shape)))"


def family(
    *misplaced: Any,
    cdf: Formula | None = None,
    sf: Formula | None = None,
    pdf: Formula | None = None,
    support: tuple[float, float] | Formula = (0, math.inf),
    ranges: Mapping[str, tuple[float, float]] | None = None,
    name: str = "Custom",
) -> type[Family]:
    """Make a family class from one formula, written with `jax.numpy`. Every method then works for it.

    The formula takes the value first, and then the parameters, whose names it sets. A parameter with a default is
    known unless it is given as None.

    Args:
        misplaced: Nothing: a formula is given by its keyword.
        cdf: The distribution function, F(x) = P(X <= x).
        sf: The survival function, 1 - F(x), in place of `cdf`.
        pdf: The density, in place of `cdf`. A second formula is checked against the first.
        support: The ends of the range of values; or a function of some of the parameters that gives them.
        ranges: The two ends of the range of each parameter that is not simply positive.
        name: The family's name in reports and tables.

    >>> Kumaraswamy = rec.family(cdf=lambda x, a, b: 1 - (1 - x**a) ** b, support=(0, 1), name="Kumaraswamy")
    >>> print(f"{Kumaraswamy(a=2, b=3).sf(0.5):.4f}")
    0.4219
    """
    formulas = {key: one for key, one in {"cdf": cdf, "sf": sf, "pdf": pdf}.items() if one is not None}
    for given in (*misplaced, *formulas.values()):
        refuse_scipy(given)
    if misplaced or not formulas or not all(map(callable, formulas.values())):
        raise DataError("family needs a function as cdf=, sf= or pdf=.", f"Write, for example, {_EXAMPLE}.")
    if not isinstance(name, str) or not name:
        raise DataError(f"A family's name must be text; got {name!r}.")
    defaults, *others = (_parameters_of(one, key) for key, one in formulas.items())
    if any(one.keys() != defaults.keys() for one in others):
        raise DataError(f"{' and '.join(formulas)} have different parameters.", "Give them the same ones.")
    members: dict[str, Any] = _declared(defaults, {} if ranges is None else ranges)
    members |= {"__annotations__": dict.fromkeys(defaults, Array), "__doc__": f"The {name} family."}
    # A partial method counts as a user's formula, and so is rearranged and checked as one.
    members |= {key: functools.partialmethod(_call, one) for key, one in formulas.items()}
    if callable(support):
        members["support"] = property(functools.partial(_support, support, _used_by(support, defaults)))
    else:
        members["support"] = _as_ends(support, "support")
    return type(name, (Family,), members)


def refuse_scipy(given: Any) -> None:
    """Refuse one of SciPy's distributions, or a method of one, which JAX cannot differentiate."""
    if type(getattr(given, "__self__", given)).__module__.startswith("scipy."):
        cause = "A SciPy distribution cannot be a family, since jaxrec differentiates a family's formula."
        raise DataError(cause, f"Use a built-in family, or write its formula with jax.numpy, as in {_EXAMPLE}.")


def _parameters_of(formula: Formula, key: str) -> dict[str, Any]:
    """The names of a formula's parameters, each with its default or None."""
    arguments = list(inspect.signature(formula).parameters.values())
    if not arguments or any(one.kind not in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY) for one in arguments[1:]):
        raise DataError(f"{key} must name the value first, and then each parameter.", f"Write it as in {_EXAMPLE}.")
    for name in (one.name for one in arguments[1:]):
        if name.startswith("_") or hasattr(Family, name):
            raise DataError(f"A parameter cannot be called {name!r}, which a family uses itself.", "Rename it.")
        if name == "x":
            raise DataError(
                f"{key} has x after {arguments[0].name}, but the value comes first.", "Move x to the front."
            )
    return {one.name: None if one.default is one.empty else one.default for one in arguments[1:]}


def _declared(defaults: Mapping[str, Any], ranges: Any) -> dict[str, Any]:
    if not isinstance(ranges, Mapping) or set(ranges) - set(defaults):
        cause = f"ranges is a dict of pairs for some of the parameters ({', '.join(defaults)}); got {ranges!r}."
        raise DataError(cause)
    found = {}
    for name, default in defaults.items():
        low, high = _as_ends(ranges.get(name, (0, math.inf)), f"The range of {name}")
        if default is not None and not (is_number(default) and low < default < high):
            cause = f"The default of {name}, {default!r}, is not a number inside its range ({low:g}, {high:g})."
            raise DataError(cause, f"Widen that, as with ranges={{{name!r}: (-jnp.inf, jnp.inf)}}.")
        found[name] = parameter(default=default, low=low, high=high)
    return found


def _as_ends(given: Any, what: str) -> tuple[float, float]:
    if isinstance(given, tuple | list) and len(given) == 2:
        low, high = (far if one is None else one for one, far in zip(given, (-math.inf, math.inf), strict=True))
        if is_number(low) and is_number(high) and low < high:
            return float(low), float(high)
    raise DataError(f"{what} must be two rising numbers, such as (0, 1) or (0, jnp.inf); got {given!r}.")


def _used_by(support: Formula, parameters: Mapping[str, Any]) -> tuple[str, ...]:
    if unknown := set(names := tuple(inspect.signature(support).parameters)) - set(parameters):
        raise DataError(f"support takes {min(unknown)!r}, which is not a parameter of the formula.")
    return names


def _call(law: Family, formula: Formula, x: Array) -> Array:
    return formula(x, **law.parameters)


def _support(function: Formula, names: tuple[str, ...], law: Family) -> Ends:
    low, high = function(**{name: getattr(law, name) for name in names})
    return low, high
