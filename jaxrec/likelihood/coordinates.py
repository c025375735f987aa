"""Unconstrained, well-scaled coordinates for a model's unknowns. Every method works in them."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.families.base import Range
from jaxrec.likelihood.evaluate import log_likelihood, log_total
from jaxrec.likelihood.model import Distributions, Model, Unknown
from jaxrec.numerics.arrays import Array
from jaxrec.numerics.special import softplus

_REMOTE = 10.0
"""The log of how many spreads of the data away an end is remote. The family is then at its limit to five digits."""


class Coordinates(eqx.Module):
    """A vector `theta` with an entry for each of `model.unknowns`.

    A rate's entry is log(rate × T), with T at the other parameters' current values. That is nearly
    independent of them, whatever the units of the data, and stays finite where a family tends to a limit.
    Any other parameter is mapped from its range by log or logit, or is divided by its `unit`.
    """

    model: Model
    ranges: dict[str, Range]
    """For each unknown that is not measured against T."""
    units: dict[str, Array]
    gamma_priors: dict[str, tuple[Array, Array] | None]
    """The shape and log rate of a rate's gamma prior, which add to n and T; None for a prior of another kind."""

    @staticmethod
    def of(model: Model) -> "Coordinates":
        return Coordinates(model, {unknown.name: model.range_of(unknown) for unknown in model.others}, {}, {})

    @property
    def anchored(self) -> tuple[Unknown, ...]:
        return tuple(rate for rate in self.model.rates if rate.name not in self.ranges)

    @property
    def profiled(self) -> tuple[Unknown, ...]:
        """The conjugate rates that can be maximised or integrated out in closed form."""
        return tuple(
            rate
            for rate in self.anchored
            if self.model.is_conjugate(rate.populations[0]) and self.gamma_priors.get(rate.name, ()) is not None
        )

    @property
    def outer(self) -> tuple[Unknown, ...]:
        """The unknowns that remain once the `profiled` rates are gone."""
        return tuple(unknown for unknown in self.model.unknowns if unknown not in self.profiled)

    @property
    def outer_places(self) -> np.ndarray:
        return np.array([self.model.unknowns.index(unknown) for unknown in self.outer], int)

    def gamma_shape(self, rate: Unknown) -> Array:
        """n, plus the shape of a gamma prior."""
        prior = self.gamma_priors.get(rate.name)
        return self.model.events(rate.populations[0]) + (0.0 if prior is None else prior[0])

    def complete(self, outer: Array) -> Array:
        """`theta`, with each profiled rate at its best value."""
        entries = dict(zip(self.outer, outer, strict=True))
        entries |= {rate: jnp.log(self.gamma_shape(rate)) for rate in self.profiled}
        return jnp.array([entries[unknown] for unknown in self.model.unknowns], float)

    def to_value(self, unknown: Unknown, entry: Array) -> Array:
        low, high = self.ranges[unknown.name]
        if low is None:
            return entry * self.units.get(unknown.name, 1.0) if high is None else high - jnp.exp(entry)
        return low + (jnp.exp(entry) if high is None else (high - low) * jax.nn.sigmoid(entry))

    def to_entry(self, unknown: Unknown, value: Array) -> Array:
        low, high = self.ranges[unknown.name]
        if low is None:
            return value / self.units.get(unknown.name, 1.0) if high is None else jnp.log(high - value)
        return jnp.log(value - low) - (0.0 if high is None else jnp.log(high - value))

    def horizon(self) -> Array:
        """For each unknown, the entry beyond which it puts the end of the support remotely far from the data."""
        model = self.model
        recedes = [one in model.moving and any(end is None for end in self.ranges[one.name]) for one in model.unknowns]
        pairs = zip(model.unknowns, recedes, strict=True)
        return jnp.array([jnp.log(model.spread(one)) + _REMOTE if free else jnp.inf for one, free in pairs], float)

    def log_stretch(self, unknown: Unknown, entry: Array) -> Array:
        """log |d value / d entry|, up to a constant."""
        low, high = self.ranges[unknown.name]
        if low is None and high is None:
            return 0.0
        return entry if low is None or high is None else -softplus(entry) - softplus(-entry)

    def _resolve(self, entries: dict[Unknown, Array]) -> tuple[Distributions, dict[int, Array]]:
        """The distributions, and log(rate × T) for the populations in which that is an entry."""
        model = self.model
        values = {
            unknown: self.to_value(unknown, entries[unknown]) for unknown in entries if unknown.name in self.ranges
        }
        values |= {rate: jnp.log(values[rate]) for rate in model.rates if rate in values}
        baselines, exposures = model.given(values), {}
        for rate in self.anchored:
            (population,) = rate.populations
            total = anchor = log_total(baselines[population], model.data[population])  # type: ignore[arg-type]
            exposures[population] = entries[rate]
            if (prior := self.gamma_priors.get(rate.name)) is not None:
                anchor = total + softplus(prior[1] - total)
                exposures[population] -= softplus(prior[1] - total)
            elif not model.is_conjugate(population) and model.lone_unknown(population):
                # Here T sums over failures alone. With none, the rate is measured against the longest run.
                longest = baselines[population].log_baseline(model.extremes(rate)[1])  # type: ignore[attr-defined]
                anchor = jnp.where(model.events(population) > 0, total, longest)
                exposures[population] += total - anchor
            values[rate] = entries[rate] - anchor
        return model.given(values), exposures

    def distributions(self, theta: Array) -> Distributions:
        return self._resolve(dict(zip(self.model.unknowns, theta, strict=True)))[0]

    def evaluate(self, theta: Array) -> tuple[Array, Distributions]:
        """The log-likelihood, and the distributions."""
        distributions, exposures = self._resolve(dict(zip(self.model.unknowns, theta, strict=True)))
        terms = [
            log_likelihood(distributions[population], self.model.data[population], exposures.get(population))
            for population in self.model.populations
        ]
        return sum(terms), distributions

    def log_likelihood(self, theta: Array) -> Array:
        return self.evaluate(theta)[0]

    def profile(self, outer: Array) -> Array:
        """The log-likelihood, maximised over the profiled rates."""
        return self.log_likelihood(self.complete(outer))

    def positions(self, theta: Array) -> list[Array]:
        """For each data set, where its values lie in their distribution."""
        pairs = zip(self.distributions(theta), self.model.data, strict=True)
        return [distribution.position_of(data.values) for distribution, data_sets in pairs for data in data_sets]

    def sensitivity(self, theta: Array) -> Array:
        """The mean outer product, over the observations, of the derivative of their positions in `theta`."""
        slopes = jnp.concatenate(jax.jacfwd(self.positions)(theta))
        return jnp.mean(slopes[:, :, None] * slopes[:, None, :], axis=0)
