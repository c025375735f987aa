"""A scenario as a pytree. Its numbers are leaves, so scenarios that differ only in them share a compilation."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np

from jaxrec.covariates.table import Covariates
from jaxrec.data.records import LowerRecords, Records, UpperRecords
from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import Units, covariates_of
from jaxrec.errors import DataError
from jaxrec.families.base import Family
from jaxrec.families.constant import as_given
from jaxrec.families.copula import Copula
from jaxrec.likelihood.pairs import redrawn_pairs
from jaxrec.likelihood.unknowns import ROLES, Distributions, dependence_in
from jaxrec.models.lifetime import Lifetime
from jaxrec.models.stress_strength import StressStrength
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.threads import using_settings
from jaxrec.study.checkpoint import digest
from jaxrec.study.scenario import Scenario, laws_of

_PADDABLE = (UpperRecords, LowerRecords, Sample)


class Replication(NamedTuple):
    """One replication: its `data` (a pair, strength first, or one data set), and what each method was given."""

    data: Any
    model: Any
    key: Array


class NeedsExactSizesError(Exception):
    """Raised when a method asks for padded data, whose padding it would take for observations."""


def _refuse(model: Any) -> Any:
    raise NeedsExactSizesError


class _PaddedLifetime(Lifetime):
    data = property(_refuse)


class _PaddedStressStrength(StressStrength):
    strength = stress = property(_refuse)


@dataclasses.dataclass(frozen=True)
class _Fixed:
    """A scenario's covariates as a constant of its program, so that faults in them are refused with their row."""

    table: Covariates = dataclasses.field(compare=False)
    digest: str


def digest_of(table: Covariates) -> str:
    return digest(
        [table.labels, {name: [f"{one:.9g}" for one in column] for name, column in sorted(table.columns.items())}]
    )


class _Simulator(eqx.Module):
    """A scheme at one size, with the method by which a padded data set is redrawn."""

    scheme: Any = eqx.field(static=True)
    size: int = eqx.field(static=True)
    covariates: _Fixed | None = eqx.field(static=True)

    def resimulate(self, key: Array, distribution: Family) -> Any:
        if self.covariates and isinstance(self.scheme, type) and issubclass(self.scheme, Records):
            return self.scheme.from_series(distribution.sample(key, self.size), covariates=self.covariates.table)
        data = getattr(self.scheme, "simulate", self.scheme)(key, distribution, self.size)
        if not isinstance(data, Scheme | list | tuple):
            cause = f"The scheme returned {type(data).__name__}."
            raise DataError(cause, "Wrap the values in rec.UpperRecords, rec.LowerRecords or rec.Sample.")
        if self.covariates is None or (isinstance(data, Scheme) and covariates_of(data)):
            return data
        rows = (
            SchemeTraits(data).most_trials
            if isinstance(data, Records)
            else len(data.values)
            if isinstance(data, Units)
            else None
        )
        if rows != self.size:
            cause = (
                f"With covariates, the scheme must return one data set with a row for each of the {self.size} units."
            )
            raise DataError(cause, "Return a Sample, an IntervalSample, or the records of a series with their times.")
        return data.with_fields(covariates=self.covariates.table)  # type: ignore[union-attr]


class Design(eqx.Module):
    distributions: Distributions
    sources: tuple[Scheme | _Simulator, ...]
    family: Any
    shared: Any = eqx.field(static=True)
    known: str | None = eqx.field(static=True)
    copula: Copula | None
    """The one to fit."""

    @classmethod
    def of(cls, scenario: Scenario, slots: Sequence[int | None] = (None, None)) -> "Design":
        """A scenario's design. With `slots`, the data are padded to those lengths, and their size becomes a leaf."""
        sources = tuple(
            _Simulator(scheme, size, _Fixed(table, digest_of(table)) if table else None)
            if length is None
            else SchemeTraits(_placeholder(scheme, size)).padded(length)
            for scheme, size, table, length in zip(
                scenario.schemes, scenario.sizes, scenario.covariates, slots, strict=False
            )
        )
        return cls(laws_of(scenario), sources, scenario.family, scenario.shared, scenario.known, scenario.fitted_copula)

    def replicate(self, seed: Array, scenario: Array, replication: Array) -> Replication:
        # With this generator a longer draw begins with the shorter one, so padding leaves the data as they are.
        with using_settings([("threefry_partitionable", True)]):
            root = jax.random.key(seed, impl="threefry2x32")
            keys = jax.random.split(jax.random.fold_in(jax.random.fold_in(root, scenario), replication), 3)
            data = self._drawn(keys)
        padded = any(isinstance(source, Scheme) for source in self.sources)
        models: Any = (_PaddedLifetime, _PaddedStressStrength) if padded else (Lifetime, StressStrength)
        if len(data) == 1:
            return Replication(data[0], models[0](data[0], self.family), keys[0])
        model = models[1](strength=data[0], stress=data[1], family=self.family, shared=self.shared, copula=self.copula)
        return Replication(data, model, keys[0])

    def _drawn(self, keys: Array) -> tuple[Any, ...]:
        if dependence_in(self.distributions) is not None:
            rows = [[one if isinstance(one, Scheme) else _placeholder(Sample, one.size)] for one in self.sources]
            return tuple(own[0] for own in redrawn_pairs(rows, keys[1], self.distributions))
        sources = iter(self.sources)
        return tuple(
            as_given(law) if role == self.known else next(sources).resimulate(keys[1 + population], law)
            for population, (role, law) in enumerate(zip(ROLES, self.distributions, strict=False))
        )


def _placeholder(scheme: Any, size: int) -> Scheme:
    return scheme(np.arange(size) * (-1 if scheme is LowerRecords else 1))


def designs_of(scenarios: Sequence[Scenario]) -> list[Design]:
    """The designs, padded where that lets scenarios of similar size share a compilation."""
    kinds = [_kind(scenario) for scenario in scenarios]
    sizes = defaultdict(list)
    for kind, scenario in zip(kinds, scenarios, strict=True):
        sizes[kind].append(scenario.sizes)
    return [
        Design.of(scenario, [max(side) if len(set(side)) > 1 else None for side in zip(*sizes[kind], strict=True)])
        for kind, scenario in zip(kinds, scenarios, strict=True)
    ]


def _kind(scenario: Scenario) -> Any:
    """A key that is equal for scenarios that can be padded alike. Padding at most doubles a size above 32."""
    bands = tuple(
        (max(size, 32) - 1).bit_length() if scheme in _PADDABLE and not any(scenario.covariates) else -size
        for scheme, size in zip(scenario.schemes, scenario.sizes, strict=True)
    )
    return (
        jax.tree.structure((laws_of(scenario), scenario.family, scenario.fitted_copula)),
        tuple(map(id, scenario.schemes)),
        bands,
        scenario.known,
    )
