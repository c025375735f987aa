"""One setting of a study: the true distributions, how they are observed, and the model to fit."""

import copy
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxrec.covariates.table import Covariates, for_rows
from jaxrec.data.sample import Sample
from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.families.constant import Constant
from jaxrec.families.copula import Copula, as_copula, copula_of, known_dependence
from jaxrec.likelihood.unknowns import ROLES, Distributions, by_role
from jaxrec.models.stress_strength import reliability
from jaxrec.models.validation import as_known
from jaxrec.numerics.arrays import as_count, as_floats, may_be_finite
from jaxrec.results import options
from jaxrec.study.metrics import Truths

Truth = float | Callable[..., Any]


class Scenario:
    """One row of a simulation table: the true distributions, a way to observe them, and the family to fit.

    `scheme`, `sizes`, `family` and `covariates` may each be a pair: the strength's, then the stress's.

    Args:
        strength: The true distribution of the strength.
        stress: The true distribution of the stress.
        distribution: The true distribution of one population, in place of those two.
        scheme: How the data are observed: a class such as `UpperRecords`, or a function `(key, distribution, size) ->
            data`.
        sizes: The number of records or units, or for peaks the number of periods.
        family: The family to fit, which need not be the true one.
        name: The label in the results. By default it shows the sizes, and whatever else varies in the study.
        truth: What the methods estimate: a number, a function of the true distributions, or a dict of these by method
            name. By default each result is scored against the true value of the quantity that it was asked for.
        shared: The parameter, such as "shape", or the list of them, that the model takes the two sides to share.
        known: The side, "strength" or "stress", that the model is given in place of data. A number always is.
        covariates: A DataFrame or a dict of columns, with a row for each unit or trial; None for a side that has none.
            The true parameters may then have an entry for each row, and `sizes` may be left out.
        copula: For paired data, the true `Copula`. The scheme is then `Sample`, and the size is the number of pairs.
        fitted_copula: The copula to fit, as in `StressStrength`; None for independence. By default it is the "same"
            kind as the true one.

    >>> rec.Scenario(
    ...     distribution=rec.Exponential(rate=2), scheme=rec.UpperRecords, sizes=5, family=rec.Exponential(),
    ...     truth=lambda life: life.sf(0.1),
    ... )
    <Scenario: Exponential(rate=2), UpperRecords, n=5, fitting Exponential()>
    """

    def __init__(
        self,
        *,
        strength: Family | float | None = None,
        stress: Family | float | None = None,
        distribution: Family | None = None,
        scheme: Any = None,
        sizes: int | Sequence[int] | None = None,
        family: Family | Sequence[Family],
        name: str | None = None,
        truth: Truth | Mapping[str, Truth] | None = None,
        shared: str | Sequence[str] | None = None,
        known: str | None = None,
        covariates: Any = None,
        copula: Copula | None = None,
        fitted_copula: Copula | str | None = "same",
    ) -> None:
        if not (strength is None) == (stress is None) != (distribution is None):
            raise DataError("A scenario needs either strength and stress, or one distribution.")
        if name is not None and not isinstance(name, str):
            raise DataError(f"A scenario's name must be text; got {name!r}.")
        given = (strength, stress) if distribution is None else (distribution,)
        if distribution is not None and not (shared is None and known is None):
            raise DataError("shared and known are for a scenario of strength and stress.", "Leave them out.")
        self.distributions = tuple(map(as_known, given))
        numbers = [role for role, one in zip(ROLES, self.distributions, strict=False) if isinstance(one, Constant)]
        known_sides = {*numbers, *([] if known is None else [options.choice(known, ROLES, "known side")])}
        if len(known_sides) == len(given) or (numbers and distribution is not None):
            raise DataError("A scenario needs a distribution to observe.", "Let at most one side of two be known.")
        self.known, observed = next(iter(known_sides), None), len(given) - len(known_sides)
        self.copula = None if copula is None else copula_of(known_dependence(copula))
        if fitted_copula == "same":
            fitted_copula = None if self.copula is None else self.copula.name
        self.fitted_copula = None if fitted_copula is None else as_copula(fitted_copula)
        scheme = Sample if scheme is None and (self.copula or self.fitted_copula) else scheme
        self.schemes = tuple(map(_as_scheme, _for_each(scheme, observed, "scheme")))
        self.sizes, self.covariates = _sizes_and_covariates(_for_each(sizes, observed, "sizes"), covariates)
        rows = iter(size if table else None for size, table in zip(self.sizes, self.covariates, strict=True))
        for role, law in zip(ROLES, self.distributions, strict=False):
            _check_shapes(law, None if role == self.known else next(rows))
        if self.copula or self.fitted_copula:
            _check_pairs(self)
        self.shared = tuple(shared) if isinstance(shared, list) else shared
        self.family = tuple(family) if isinstance(family, list) else family
        self.name, self.truth = name, truth

    def __repr__(self) -> str:
        design = [text for what, text in _facts(self).items() if what.startswith("the ")]
        laws = (type(one).__name__ if any(self.covariates) else repr(one) for one in self.distributions)
        return f"<Scenario: {self.name or ', '.join([' vs '.join(laws), *design])}>"


def _check_pairs(scenario: Scenario) -> None:
    if scenario.schemes != (Sample, Sample) or len(set(scenario.sizes)) > 1 or any(scenario.covariates):
        cause = "A scenario with a copula needs a Sample of one size on each side, with no covariates."
        raise DataError(cause, "Give strength, stress and one size, and leave out scheme and known.")
    if any(map(np.ndim, jax.tree.leaves((scenario.copula, scenario.fitted_copula)))):
        raise DataError("A scenario takes one value of theta.", "Make a scenario for each.")


def size_step(scenario: Scenario) -> int:
    """The amount by which a scenario's size can grow: its table of covariates is repeated whole."""
    return scenario.sizes[0] if any(scenario.covariates) else 1


def resized(scenario: Scenario, size: int) -> Scenario:
    """The scenario with this size on its first side, and any other in proportion. It has no name and no truth."""
    found, (first, *_) = copy.copy(scenario), scenario.sizes
    found.sizes = tuple(-(-size * own // first) for own in scenario.sizes)
    found.distributions, found.covariates = jax.tree.map(
        lambda column: np.tile(column, size // first) if np.ndim(column) else column,
        (scenario.distributions, scenario.covariates),
    )
    found.name, found.truth = None, 0.0
    return found


def laws_of(scenario: Scenario) -> Distributions:
    """The true distributions, and then any copula."""
    return scenario.distributions + (() if scenario.copula is None else (known_dependence(scenario.copula),))


def truths_of(scenario: Scenario) -> Truths:
    def evaluate(truth: Any) -> float:
        if truth is None and len(scenario.distributions) == 1:
            return np.nan
        if truth is None and any(map(np.ndim, jax.tree.leaves(scenario.distributions))):
            raise DataError("R differs from row to row of this scenario.", "Give truth=, its value at your conditions.")
        truth = reliability if truth is None else truth
        value = as_floats(by_role(truth, laws_of(scenario)) if callable(truth) else truth, "the truth")
        if np.ndim(value) or not may_be_finite(value):
            cause = f"A truth must be one finite number; got {value}."
            raise DataError(cause, "For several, give a dict by method name.")
        return float(value)

    if isinstance(scenario.truth, Mapping):
        return Truths(evaluate(None), {name: evaluate(one) for name, one in scenario.truth.items()})
    return Truths(evaluate(scenario.truth), {})


def _spanned(value: Any) -> str:
    return f"{np.min(value):.6g} to {np.max(value):.6g}" if np.ndim(value) else f"{value:.6g}"


def _facts(scenario: Scenario) -> dict[str, str]:
    """The pieces of a default name, by what they describe."""
    facts = {"families": " vs ".join(type(one).__name__ for one in scenario.distributions)}
    prefixes = [f"{role}." for role in ROLES] if len(scenario.distributions) == 2 else [""]
    for prefix, one in zip(prefixes, scenario.distributions, strict=True):
        facts |= {prefix + name: f"{prefix}{name}={_spanned(value)}" for name, value in one.parameters.items()}
    if scenario.copula or scenario.fitted_copula:
        true, fitted = (repr(one or "independence").strip("'") for one in (scenario.copula, scenario.fitted_copula))
        is_same = scenario.copula and fitted == repr(Copula(scenario.copula.name))
        facts["the copula"] = true if is_same else f"{true} fitted as {fitted}"
    schemes = dict.fromkeys(getattr(scheme, "__name__", "custom scheme") for scheme in scenario.schemes)
    return facts | {
        "the scheme": " and ".join(schemes),
        "the sizes": ", ".join(f"{letter}={size}" for letter, size in zip("nm", scenario.sizes, strict=False)),
        "the model": f"fitting {scenario.family!r}"
        + (f" with {scenario.known} known" if scenario.known else "")
        + ("" if scenario.shared is None else f" with shared={scenario.shared!r}"),
    }


def names_of(scenarios: Sequence[Scenario]) -> list[str]:
    """A distinct name for each scenario. One with no name gets its sizes and whatever else varies in the study."""
    given = Counter(scenario.name for scenario in scenarios if scenario.name is not None)
    if repeated := [name for name, count in given.items() if count > 1]:
        raise DataError(f"Two scenarios are named {repeated[0]!r}.", "Give each its own name.")
    facts = [_facts(scenario) for scenario in scenarios]
    values = defaultdict(set)
    for own in facts:
        for what, text in own.items():
            values[what].add(text)
    shown = {what for what, texts in values.items() if len(texts) > 1} | {"the sizes"}
    shown |= {"the copula"} if any("the copula" not in own for own in facts) else set()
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
        raise DataError(f"{what} has {len(value)} entries.", "Give one for each population, or a single one for all.")
    return tuple(value)


def _sizes_and_covariates(
    sizes: tuple[Any, ...], covariates: Any
) -> tuple[tuple[int, ...], tuple[Covariates | None, ...]]:
    """Each observed side's size and design. One table serves each side whose size, if it is given, is its length."""
    is_pair, found = isinstance(covariates, tuple | list), []
    for size, given in zip(sizes, _for_each(covariates, len(sizes), "covariates"), strict=True):
        table = None if given is None else Covariates(given)
        rows = table and table.rows
        size = as_count(rows if size is None else size, "Each of sizes")
        fits = is_pair or len(sizes) == 1 or rows in (size, None)
        found.append((size, for_rows(table, size, "unit") if fits else None))
    if covariates is not None and not any(table for _, table in found):
        raise DataError("The covariates have a row for each unit of neither side.", "Leave out sizes, or correct it.")
    return tuple(size for size, _ in found), tuple(table for _, table in found)


def _check_shapes(distribution: Family, rows: int | None) -> None:
    if any(np.shape(value) not in ((), (rows,)) for value in jax.tree.leaves(distribution)):
        cause = "A scenario takes one value of each parameter" + (
            f", or one for each of its {rows} rows" if rows else ""
        )
        raise DataError(
            f"{cause}.", "make a scenario for each value", "give covariates= if the units differ" if not rows else ""
        )


def _as_scheme(scheme: Any) -> Any:
    if not (hasattr(scheme, "simulate") if isinstance(scheme, type) else callable(scheme)):
        raise DataError(
            "scheme must be a class such as rec.UpperRecords, or a function (key, distribution, size) -> data; "
            f"got {scheme!r}."
        )
    return scheme
