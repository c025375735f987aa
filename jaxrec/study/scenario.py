"""One setting of a study: the true distributions, how they are observed, and the model to fit."""

import inspect
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.likelihood.model import ROLES
from jaxrec.models.known import reliability
from jaxrec.numerics.arrays import as_count, as_floats
from jaxrec.study.metrics import Truths

Truth = float | Callable[..., Any]


class Scenario:
    """True distributions, a way to observe them, and the `family` that is fitted to the data.

    Give `strength` and `stress`, or one `distribution`. A `scheme` is a class such as `UpperRecords`, or a
    function `(key, distribution, size) -> data`. `scheme`, `sizes` and `family` may each be a pair: the
    strength's, then the stress's.

    `truth` is what the methods estimate: R by default, or a number, or a function of the true distributions.
    Where methods estimate different things, give a dict of these by method name.

    >>> rec.Scenario(
    ...     distribution=rec.Exponential(rate=2), scheme=rec.UpperRecords, sizes=5, family=rec.Exponential(),
    ...     truth=lambda life: life.sf(0.1),
    ... )
    <Scenario: Exponential(rate=2), UpperRecords, n=5, fitting Exponential()>
    """

    def __init__(
        self,
        *,
        strength: Family | None = None,
        stress: Family | None = None,
        distribution: Family | None = None,
        scheme: Any,
        sizes: int | Sequence[int],
        family: Family | Sequence[Family],
        name: str | None = None,
        truth: Truth | Mapping[str, Truth] | None = None,
    ) -> None:
        if not (strength is None) == (stress is None) != (distribution is None):
            raise DataError("A scenario needs either strength and stress, or one distribution.")
        if name is not None and not isinstance(name, str):
            raise DataError(f"A scenario's name must be text; got {name!r}.")
        given = (strength, stress) if distribution is None else (distribution,)
        self.distributions = tuple(map(_as_distribution, given))
        self.schemes = tuple(map(_as_scheme, _for_each(scheme, len(given), "scheme")))
        self.sizes = tuple(as_count(size, "Each of sizes") for size in _for_each(sizes, len(given), "sizes"))
        self.family = tuple(family) if isinstance(family, list) else family
        self.name, self.truth = name, truth

    def _truths(self) -> Truths:
        if isinstance(self.truth, Mapping):
            return Truths(self._evaluate(None), {name: self._evaluate(one) for name, one in self.truth.items()})
        return Truths(self._evaluate(self.truth), {})

    def _evaluate(self, truth: Any) -> float:
        paired = len(self.distributions) == 2
        if truth is None:
            if not paired:
                return np.nan
            truth = reliability
        if callable(truth):
            by_name = paired and set(ROLES) <= set(inspect.signature(truth).parameters)
            truth = (
                truth(**dict(zip(ROLES, self.distributions, strict=True))) if by_name else truth(*self.distributions)
            )
        value = as_floats(truth, "the truth")
        if np.ndim(value) or not np.isfinite(value):
            raise DataError(f"A truth must be one finite number; got {value}. For several, give a dict by method name.")
        return float(value)

    def _facts(self) -> dict[str, str]:
        """The pieces of a default name, by what they describe."""
        facts = {"families": " vs ".join(type(one).__name__ for one in self.distributions)}
        prefixes = [f"{role}." for role in ROLES] if len(self.distributions) == 2 else [""]
        for prefix, one in zip(prefixes, self.distributions, strict=True):
            facts |= {prefix + name: f"{prefix}{name}={value:.6g}" for name, value in one.parameters.items()}
        schemes = dict.fromkeys(getattr(scheme, "__name__", "custom scheme") for scheme in self.schemes)
        return facts | {
            "the scheme": " and ".join(schemes),
            "the sizes": ", ".join(f"{letter}={size}" for letter, size in zip("nm", self.sizes, strict=False)),
            "the model": f"fitting {self.family!r}",
        }

    def __repr__(self) -> str:
        design = [text for what, text in self._facts().items() if what.startswith("the ")]
        return f"<Scenario: {self.name or ', '.join([' vs '.join(map(repr, self.distributions)), *design])}>"


def names_of(scenarios: Sequence[Scenario]) -> list[str]:
    """A distinct name for each. One with no name gets its sizes and whatever else varies in the study."""
    given = Counter(scenario.name for scenario in scenarios if scenario.name is not None)
    if repeated := [name for name, count in given.items() if count > 1]:
        raise DataError(f"Two scenarios are named {repeated[0]!r}. Give each its own name.")
    facts = [scenario._facts() for scenario in scenarios]
    values = defaultdict(set)
    for own in facts:
        for what, text in own.items():
            values[what].add(text)
    shown = {what for what, texts in values.items() if len(texts) > 1} | {"the sizes"}
    names = [
        ", ".join(text for what, text in own.items() if what in shown) if scenario.name is None else scenario.name
        for scenario, own in zip(scenarios, facts, strict=True)
    ]
    uses = Counter(names)
    return [
        name if uses[name] == 1 or scenario.name is not None else f"{name} (scenario {index})"
        for index, (name, scenario) in enumerate(zip(names, scenarios, strict=True))
    ]


def _for_each(value: Any, populations: int, what: str) -> tuple[Any, ...]:
    if not isinstance(value, tuple | list):
        return (value,) * populations
    if len(value) != populations:
        raise DataError(f"{what} has {len(value)} entries. Give one for each population, or a single one for all.")
    return tuple(value)


def _as_distribution(distribution: Any) -> Family:
    if not isinstance(distribution, Family):
        raise DataError(f"Expected a distribution such as rec.Weibull(rate=1, shape=3); got {distribution!r}.")
    distribution.require_complete()
    if any(np.ndim(value) for value in jax.tree.leaves(distribution)):
        raise DataError("A scenario takes one value of each parameter. Make a scenario for each value.")
    return distribution


def _as_scheme(scheme: Any) -> Any:
    if not (hasattr(scheme, "simulate") if isinstance(scheme, type) else callable(scheme)):
        raise DataError(
            "scheme must be a class such as rec.UpperRecords, or a function (key, distribution, size) -> data; "
            f"got {scheme!r}."
        )
    return scheme
