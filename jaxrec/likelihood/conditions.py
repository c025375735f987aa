"""Quantities at stated values of the covariates."""

import dataclasses
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from jaxrec.families.base import Family
from jaxrec.families.parameters import finite_or_none
from jaxrec.families.relation import at_terms
from jaxrec.families.traits import Ends, Traits
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.nodes import Accuracy
from jaxrec.likelihood.panels import Rule
from jaxrec.likelihood.quantities import LOG, Link, Quantity
from jaxrec.likelihood.unknowns import Distributions
from jaxrec.numerics.arrays import Array


def laws_at(distributions: Distributions, terms: Mapping[str, Array]) -> Distributions:
    """Each population's plain distribution at these values of the formulas' terms."""
    return tuple(at_terms(law, terms) for law in distributions)


class OfOtherLaws(Quantity):
    """Any quantity, of distributions that are made from the model's."""

    quantity: Quantity

    @abstractmethod
    def laws(self, distributions: Distributions) -> Distributions: ...

    def linked(self, distributions: Distributions) -> Array:
        return self.quantity.linked(self.laws(distributions))

    def tails_needed(self, distributions: Distributions, near_one: bool) -> list[tuple[Family, bool]]:
        return self.quantity.tails_needed(self.laws(distributions), near_one)

    def as_of_now(self) -> Quantity:
        return dataclasses.replace(self, quantity=self.quantity.as_of_now())

    def by_rule(self, rule: Rule) -> Quantity:
        return dataclasses.replace(self, quantity=self.quantity.by_rule(rule))

    def near(self, distributions: Distributions, accuracy: Accuracy) -> Quantity:
        return dataclasses.replace(self, quantity=self.quantity.near(self.laws(distributions), accuracy))

    def tracked(self, distributions: Distributions) -> tuple[Array, Quantity, Array]:
        linked, moved, error = self.quantity.tracked(self.laws(distributions))
        return linked, dataclasses.replace(self, quantity=moved), error

    # The scale and the structure are the quantity's own. Its closed forms in a rate are not passed on.

    @property
    def link(self) -> Link:
        return self.quantity.link

    @property
    def ends(self) -> Ends:
        return self.quantity.ends

    @property
    def is_on_nodes(self) -> bool:
        return self.quantity.is_on_nodes

    @property
    def if_undefined(self) -> Any:  # type: ignore[override]
        return self.quantity.if_undefined

    def natural(self, linked: Array) -> Array:
        return self.quantity.natural(linked)

    def to_linked(self, value: Array) -> Array:
        return self.quantity.to_linked(value)

    def moves_with_support(self, model: Model) -> bool:
        return self.quantity.moves_with_support(model)

    def integrates(self, model: Model) -> bool:
        return self.quantity.integrates(model)

    def is_costly(self, model: Model) -> bool:
        return self.quantity.is_costly(model)


class AtConditions(OfOtherLaws):
    """Any quantity, of the distributions that hold at one set of conditions."""

    terms: dict[str, Array]

    def laws(self, distributions: Distributions) -> Distributions:
        return laws_at(distributions, self.terms)


class AccelerationFactor(Quantity):
    """The ratio of one quantile at two conditions, linked by its log."""

    log_odds: Array
    use: dict[str, Array]
    test: dict[str, Array]
    link = LOG
    if_undefined: ClassVar[str] = "A ratio of lives needs a positive life at both conditions."

    def linked(self, distributions: Distributions) -> Array:
        law = distributions[0]
        if finite_or_none(Traits(law).widest_support[0]) is not None:
            # With no failures the scale is infinite, but it cancels.
            law = jax.tree.map(lambda leaf: jnp.where(jnp.isinf(leaf), 1.0, leaf), law)
        use, test = (Traits(at_terms(law, terms)).at_log_odds(self.log_odds) for terms in (self.use, self.test))
        return jnp.log(use) - jnp.log(test)

    def needs_conditions(self, model: Model) -> bool:
        return False
