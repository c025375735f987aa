"""A model: families paired with data, and what the data say of each population."""

from collections.abc import Callable, Collection
from typing import Any

import equinox as eqx
import jax.numpy as jnp

from jaxrec.data.scheme import Scheme
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.exponent import Exponent
from jaxrec.families.traits import Traits
from jaxrec.likelihood.unknowns import COPULA, ROLES, Distributions, Sharing, Unknown, Unknowns
from jaxrec.numerics.arrays import Array, Result, as_array, map_alike, namespace
from jaxrec.numerics.trees import QuickLookup


class Model(QuickLookup, eqx.Module, Unknowns):
    """One or two populations, each with a family and its independent data sets. A known side has no data.

    With a copula among the `families`, each population has one sample, and their rows are pairs.
    """

    families: Distributions
    data: tuple[tuple[Scheme, ...], ...]
    shared: Sharing = eqx.field(static=True, default=Sharing())

    @property
    def populations(self) -> tuple[int, ...]:
        """The positions of the populations that were observed."""
        return tuple(population for population, data_sets in enumerate(self.data) if data_sets)

    @property
    def data_sets(self) -> list[Scheme]:
        """The data sets of all the populations."""
        return [data for data_sets in self.data for data in data_sets]

    def data_of(self, subject: Unknown | int) -> list[Scheme]:
        """The data sets that bear on a parameter, or those of one population."""
        populations = subject.populations if isinstance(subject, Unknown) else (subject,)
        # The copula has a term for each pair, and so for each row of the strength's sample.
        return [data for population in populations for data in self.data[population % COPULA]]

    def whose(self, population: int) -> str:
        """What a message calls a population's data."""
        return "the data" if len(self.families) == 1 else f"the {ROLES[population]} data"

    @property
    def parameter_names(self) -> dict[str, Unknown]:
        """Every name by which a parameter may be asked for, known or not."""
        names = {} if self.copula is None else {(theta := self.locate(COPULA, "theta")).name: theta}
        for population, family in enumerate(self.margins):
            for parameter in Traits(family).accepted_parameters():
                first = self.locate(population, parameter)
                # Without its term, a parameter that has a formula means its value at the stated conditions.
                for located in (first.for_term(""), first, *self.slopes_of(first)):
                    names[located.name] = located
                    if len(self.margins) == 2:
                        names[f"{ROLES[population]}.{located.bare_name}"] = located
                    if self.populations == (population,):
                        names[located.bare_name] = located
        return names

    def for_each_population(self, function: Callable[..., Result], *columns: Any) -> list[Result]:
        """Map a function over the observed populations, taking one argument from each of the `columns`.

        A user's formulas are slow to compile, so both populations share one copy.
        """
        observed = [[column[population] for population in self.populations] for column in columns]
        return map_alike(function, *observed) if self.has_typed_formulas else list(map(function, *observed))

    # Related models.

    def without_ranges(self) -> "Model":
        """The same model with no `Between`."""
        return Model(tuple(Traits(family).without_ranges() for family in self.families), self.data, self.shared)

    def alone(self, population: int) -> "Model":
        """The model of one population by itself."""
        return Model((self.families[population],), (self.data[population],))

    def unpaired(self) -> "Model":
        """The same model with no copula."""
        return Model(self.margins, self.data, self.shared)

    def map_data(self, change: Callable[[Scheme, int], Scheme]) -> "Model":
        """The same model, with change(data set, population) in place of each data set."""
        data = tuple(tuple(change(one, population) for one in own) for population, own in enumerate(self.data))
        return Model(self.families, data, self.shared)

    # Structure, which is known without the data's values.

    @property
    def thresholds(self) -> tuple[Unknown, ...]:
        """The `endpoints` that are estimated at the extreme observation, and so have no score equation.

        With a copula, the likelihood need not rise all the way there.
        """

        def reaches_end(unknown: Unknown) -> bool:
            family = self.family_of(unknown)
            return unknown.parameter == Traits(family).threshold_name and not any(
                SchemeTraits(data).avoids_end(Traits(family).closed_ends[1]) for data in self.data_of(unknown)
            )

        return tuple(filter(reaches_end, self.unknowns)) if self.copula is None else ()

    @property
    def may_level_off(self) -> bool:
        """Whether the data may leave a plateau in the likelihood of a regular family, as inspections can."""
        return any(SchemeTraits(data).may_level_off for data in self.data_sets)

    @property
    def has_withdrawals(self) -> bool:
        """Whether units were censored at times set for them, so that the number of failures is a matter of chance."""
        return any(SchemeTraits(data).censors(True) for data in self.data_sets)

    @property
    def has_fixed_event_counts(self) -> bool:
        """Whether every data set's design fixes its number of events, so that a rate's gamma law is exact."""
        return all(SchemeTraits(data).has_pivots for data in self.data_sets)

    def is_conjugate(self, population: int) -> bool:
        """Whether the population's log-likelihood is n log(rate) - rate T plus terms free of the rate."""
        family = self.families[population]
        if self.copula is not None or not isinstance(family, Exponent):
            return False
        return not any(SchemeTraits(data).has_tail(not Traits(family).natural_tail) for data in self.data[population])

    @property
    def has_gamma_rates(self) -> bool:
        """Whether rate × T is exactly Gamma(n) for every unknown rate."""
        conjugate = all(self.is_conjugate(population) for rate in self.rates for population in rate.populations)
        return bool(self.rates) and conjugate and self.has_fixed_event_counts

    @property
    def slots(self) -> int:
        """The length of all data arrays together, which is what one evaluation of the likelihood costs."""
        return sum(data.values.shape[-1] for data in self.data_sets)

    # Summaries of the data's values.

    def events(self, population: int) -> Array:
        """The number of a population's records or failures."""
        return as_array(sum(data.weights().failed.sum() for data in self.data[population]))

    def all_events(self, population: int) -> Array:
        """The `events` and any unseen records before them. In a conjugate pairing, this is the n of n log(rate)."""
        unseen = (data.weights().earlier for data in self.data[population])
        return self.events(population) + sum(one.sum() for one in unseen if one is not None)

    def failures(self, population: int) -> Array:
        """The number of `events` and left-censored units.

        It is 0 if every unit was found failed at its first inspection, which leaves no maximum either.
        """
        own, events = self.data[population], self.events(population)
        if not any(SchemeTraits(data).may_level_off for data in own):
            return events
        under, left = (
            sum(one.weights().censored(up).sum() for one in own if SchemeTraits(one).censors(up))
            for up in (False, True)
        )
        weights = [one.weights() for one in own]
        early = sum((one.between * (one.low == -jnp.inf)).sum() for one in weights if one.between is not None)
        return (events + under) * (events - early + left > 0)

    def extremes(self, subject: Unknown | int) -> tuple[Array, Array]:
        """The least event and the greatest observation in the data of a parameter or of a population.

        A value that others are known to lie under, such as a threshold of peaks, counts as an event.
        """
        data_sets = self.data_of(subject)
        # Indexing, unlike min and max, gives a whole gradient to one of several equal values.
        values = jnp.concatenate([data.values for data in data_sets])
        weights = [data.weights() for data in data_sets]
        is_event = jnp.concatenate([(one.failed > 0) | (False if one.cdf is None else one.cdf > 0) for one in weights])
        is_real = jnp.concatenate([data.units > 0 for data in data_sets])
        least, greatest = jnp.where(is_event, values, jnp.inf), jnp.where(is_real, values, -jnp.inf)
        return values[jnp.argmin(least)], values[jnp.argmax(greatest)]

    def terms_of(self, intercept: Unknown, names: Collection[str] = ()) -> tuple[Array, Array]:
        """A formula's terms, a row for each, over all the data that bear on it; and each entry's share of the units.

        They are those with these `names`, or else those whose slopes are estimated.
        """
        names = names or [one.term for one in self.slopes_of(intercept)]
        data_sets: list[Any] = self.data_of(intercept)
        arrays = namespace([(data.covariates, data.units) for data in data_sets])
        rows = [[data.covariates.terms[name] for data in data_sets] for name in names]
        units = arrays.concatenate([data.units for data in data_sets])
        return arrays.stack(list(map(arrays.concatenate, rows))), units / units.sum()

    def spread(self, subject: Unknown | int) -> Array:
        """The distance between the `extremes`, or another positive size if they are equal."""
        least, greatest = self.extremes(subject)
        return jnp.where(greatest > least, greatest - least, jnp.abs(least) + (least == 0))
