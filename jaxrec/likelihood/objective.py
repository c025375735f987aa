"""What an estimator maximises, as a function of a model's distributions."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.base import Family
from jaxrec.families.traits import Traits
from jaxrec.families.typed import has_tail
from jaxrec.families.typed_logs import is_exact
from jaxrec.likelihood.evaluate import log_likelihood
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.pairs import log_dependence
from jaxrec.likelihood.thresholds import with_thresholds_held
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array, as_array


class Objective(Protocol):
    """A hashable value, which compiled programs hold as static."""

    def obstacle(self, model: Model) -> str | None:
        """The reason that it does not suit this model; None if it does."""

    def prepared(self, model: Model) -> Model:
        """The model in the form that `terms` takes, and with any unknown held that needs no search."""

    def terms(self, model: Model, distributions: Distributions, exposures: Mapping[int, Array]) -> list[Array]:
        """The terms to be added up. `exposures` has log(rate × T) for any population in which that is at hand."""

    def is_conjugate(self, model: Model, population: int) -> bool:
        """Whether a population's rate is at its best where rate × T is the number of events."""

    def roughly(self, model: Model) -> "Objective":
        """A cheaper objective for a quick search, which must show afterwards that the two agree; or this one."""


@dataclasses.dataclass(frozen=True)
class LogLikelihood:
    is_rounded: bool = False
    """Whether a user's tails are taken as their formulas round them, without the costly remedy for lost digits."""

    def obstacle(self, model: Model) -> str | None:
        return None

    def prepared(self, model: Model) -> Model:
        return with_thresholds_held(model)

    def terms(self, model: Model, distributions: Distributions, exposures: Mapping[int, Array]) -> list[Array]:
        known = [exposures.get(population) for population in range(len(distributions))]
        term = functools.partial(log_likelihood, rounded=self.is_rounded)
        terms = model.for_each_population(term, distributions, model.data, known)
        return terms if model.copula is None else [*terms, log_dependence(distributions, model.data, self.is_rounded)]

    def is_conjugate(self, model: Model, population: int) -> bool:
        return model.is_conjugate(population)

    def roughly(self, model: Model) -> "LogLikelihood":
        for family, data_sets in zip(model.margins, model.data, strict=True):
            tails = [upper for upper in (False, True) if any(SchemeTraits(data).has_tail(upper) for data in data_sets)]
            if may_lose_digits(family, tails if model.copula is None else (False, True)):
                return LogLikelihood(is_rounded=True)
        return self


def may_lose_digits(family: Family, tails: Sequence[bool] = (False, True)) -> bool:
    """Whether a user's formula may round away one of these tails, which are true for the upper."""
    if not (tails and has_tail(family)):
        return False
    law = Traits(family).with_values(dict.fromkeys(Traits(family).unknown_names, np.ones(())))
    return not all(is_exact(law, as_array(np.ones(1)), upper) for upper in tails)


LOG_LIKELIHOOD = LogLikelihood()
