"""Unconstrained, well-scaled coordinates for a model's unknowns. Every method works in them."""

import dataclasses
from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.terms import INTERCEPT
from jaxrec.data.scheme import Scheme
from jaxrec.families import support
from jaxrec.families.base import Family
from jaxrec.families.guards import at_any_point
from jaxrec.families.parameters import Range, common_range
from jaxrec.families.relation import relations_of
from jaxrec.families.traits import Traits
from jaxrec.likelihood.evaluate import at_rows, log_total
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.objective import LOG_LIKELIHOOD, Objective
from jaxrec.likelihood.pairs import conditional_positions
from jaxrec.likelihood.ranges import range_for_data, range_of
from jaxrec.likelihood.regularity import lone_unknown
from jaxrec.likelihood.unknowns import Distributions, Unknown
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.linear import gram_schmidt
from jaxrec.numerics.special import LOG_ZERO, log_sum, softplus
from jaxrec.numerics.trees import QuickLookup

_REMOTE = 10.0
"""The log of the distance, in spreads of the data, beyond which an end of the support counts as remote.

The family is then at its limit to five digits.
"""
ON_EDGE = 200.0
"""An entry this far out puts its parameter on the edge of its range, to the last digit."""

_SAME_LIKELIHOOD = 1e-8


class Coordinates(QuickLookup, eqx.Module):
    """The map from the unconstrained vector `theta`, with an entry for each of `model.unknowns`, to distributions.

    A rate's entry is log(rate × T), with T at the other parameters' current values. That is nearly
    independent of them, whatever the units of the data, and stays finite where a family tends to a limit.
    A mixture's components have no T, so there the entry is the place at which rate × U is 1.
    Any other parameter is mapped from its range by log or logit. A real one is divided by its `unit`, and so is the
    log of one that is very far from 1. The entries for a formula's slopes are those of orthogonal terms, so that a
    search is the same whatever the covariates' origin.
    """

    model: Model
    ranges: dict[str, Range]
    """The range of each unknown, except rates with no limits. A dependent endpoint is measured from its bound."""
    units: dict[str, Array]
    """How far a step of 1 in an entry moves the parameter, or its log, where that is not 1."""
    gamma_priors: dict[str, tuple[Array, Array] | None]
    """The shape and log rate of a rate's gamma prior, which add to n and T; None for a prior of another kind."""
    dependent_limits: dict[str, Range]
    """For each dependent endpoint, the fixed range that it must also stay in."""
    loadings: dict[str, Array]
    """For the intercept of each formula with several terms, the triangle that takes its slopes to orthogonal terms'."""
    objective: Objective = eqx.field(static=True, default=LOG_LIKELIHOOD)
    """What `evaluate` and `profile` give."""

    @staticmethod
    def of(model: Model, objective: Objective = LOG_LIKELIHOOD) -> "Coordinates":
        ranges, dependent_limits, restricted = {}, {}, model.restricted
        for unknown in model.unknowns:
            if unknown in restricted or not (unknown.is_logged or unknown in model.rates_as_scales):
                ranges[unknown.name] = range_of(model, unknown)
        for unknown in model.dependent_endpoints:
            dependent_limits[unknown.name] = ranges[unknown.name]
            ranges[unknown.name] = (None, 0.0) if range_for_data(model, unknown)[0] is None else (0.0, None)
        loadings = {one.name: _loadings(model, one) for one in model.intercepts if len(model.slopes_of(one)) > 1}
        return Coordinates(model, ranges, {}, {}, dependent_limits, loadings, objective)

    def narrowed(self, unknown: Unknown, limits: Range) -> "Coordinates":
        """The same coordinates with a further limit on one unknown."""
        which = "dependent_limits" if unknown.name in self.dependent_limits else "ranges"
        narrower = {unknown.name: common_range(range_of(self.model, unknown), limits)}
        return dataclasses.replace(self, **{which: getattr(self, which) | narrower})

    def rounded(self) -> "Coordinates":
        """The same coordinates with a rougher objective, if it has one. A search with it ends in `agrees_with`."""
        return dataclasses.replace(self, objective=self.objective.roughly(self.model))

    def agrees_with(self, theta: Array, rounded: Array) -> Array:
        """Whether a log-likelihood from the `rounded` coordinates is right at `theta`."""
        return jnp.abs(self.log_likelihood(theta) - rounded) < _SAME_LIKELIHOOD

    @property
    def scaled_rates(self) -> tuple[Unknown, ...]:
        """The rates whose entry is log(rate × T), and scales that stand for one: all but those confined to a range."""
        return tuple(rate for rate in (*self.model.rates, *self.model.rates_as_scales) if rate.name not in self.ranges)

    @property
    def component_rates(self) -> tuple[Unknown, ...]:
        """The rates of mixtures' components that are not confined to a range."""
        return tuple(one for one in self.model.others if one.name not in self.ranges and not one.term)

    @property
    def profiled(self) -> tuple[Unknown, ...]:
        """The conjugate rates that can be maximised or integrated out in closed form."""
        return tuple(
            rate
            for rate in self.scaled_rates
            if all(self.objective.is_conjugate(self.model, at) for at in rate.populations)
            and self.gamma_priors.get(rate.name, ()) is not None
        )

    @property
    def outer(self) -> tuple[Unknown, ...]:
        """The unknowns that a search must find, which are all but the `profiled` rates."""
        return tuple(unknown for unknown in self.model.unknowns if unknown not in self.profiled)

    @property
    def outer_places(self) -> np.ndarray:
        return np.array([self.model.unknowns.index(unknown) for unknown in self.outer], int)

    def gamma_shape(self, rate: Unknown) -> Array:
        """The number of events that bear on a rate, plus the shape of its gamma prior."""
        prior = self.gamma_priors.get(rate.name)
        return as_array(sum(map(self.model.all_events, rate.populations))) + (0.0 if prior is None else prior[0])

    def complete(self, outer: Array) -> Array:
        """The whole of `theta` from its `outer` entries, with each profiled rate at its best value."""
        entries = dict(zip(self.outer, outer, strict=True))
        entries |= {rate: jnp.log(self.gamma_shape(rate)) for rate in self.profiled}
        return jnp.array([entries[unknown] for unknown in self.model.unknowns], float)

    def to_value(self, unknown: Unknown, entry: Array) -> Array:
        """An unknown's value from its unconstrained entry."""
        low, high = self.ranges[unknown.name]
        if low is None:
            return entry * self.units.get(unknown.name, 1.0) if high is None else high - jnp.exp(entry)
        if high is None:
            distance = jnp.exp(self._in_logs(unknown, entry))
            if unknown in self.model.dependences:
                # An edge at 0 would show what is left of the distance.
                distance -= frozen(distance) * (entry <= -ON_EDGE)
            return low + distance
        # Measured from whichever is nearest of the edges and the middle, so that no digits are lost.
        width = high - low
        near_edge = jnp.where(entry > 0, high - width * jax.nn.sigmoid(-entry), low + width * jax.nn.sigmoid(entry))
        return jnp.where(jnp.abs(entry) < 1e-3, (low + high + width * jnp.tanh(entry / 2)) / 2, near_edge)

    def to_entry(self, unknown: Unknown, value: Array) -> Array:
        """An unknown's unconstrained entry from its value."""
        low, high = self.ranges[unknown.name]
        if low is None:
            return value / self.units.get(unknown.name, 1.0) if high is None else jnp.log(high - value)
        if high is None:
            return jnp.log(value - low) / self.units.get(unknown.name, 1.0)
        return jnp.log(value - low) - jnp.log(high - value)

    def _in_logs(self, unknown: Unknown, entry: Array) -> Array:
        return entry * self.units[unknown.name] if unknown.name in self.units else entry

    def pulled_inside(self, unknown: Unknown, value: Array) -> Array:
        """An unknown's value if it lies inside its range, and otherwise a value a little way inside."""
        low, high = self.ranges[unknown.name]
        room = jnp.inf if low is None or high is None else (high - low) / 2
        for edge, inward in ((low, 1.0), (high, -1.0)):
            if edge is not None:
                step = jnp.minimum(room, (jnp.abs(value - edge) + jnp.abs(edge) / 100) / 8)
                value = jnp.where(
                    inward * (value - edge) > 0,
                    value,
                    edge + inward * jnp.where(step > 0, step, 0.1 * jnp.minimum(room, 1.0)),
                )
        return value

    def entry_near(self, unknown: Unknown, distributions: Distributions) -> Array:
        """The entry for an unknown that comes nearest to its value in these distributions.

        The unknown must not be a scaled rate or a dependent endpoint.
        """
        if unknown in self.component_rates:
            part: Any = unknown.owner_in(distributions)[0]
            return support.to_line(part.inverse_baseline(-part.log_rate), part.support)
        value = unknown.stored_in(distributions) if unknown.term else unknown.value_in(distributions)
        if (
            unknown.is_slope
            and self.is_real(unknown)
            and (intercept := unknown.for_term(INTERCEPT)).name in self.loadings
        ):
            slopes = self.model.slopes_of(intercept)
            value = self.loadings[intercept.name][slopes.index(unknown)] @ jnp.array(
                [one.value_in(distributions) for one in slopes]
            )
        return self.to_entry(unknown, self.pulled_inside(unknown, value))

    def is_real(self, unknown: Unknown) -> bool:
        """Whether an unknown may take any value."""
        return all(limit is None for limit in self.ranges.get(unknown.name, (0.0,)))

    def outward(self, unknown: Unknown) -> float:
        """The direction in which an endpoint's entry takes the end of the support away from the data."""
        if any(limit is None for limit in self.ranges[unknown.name]):
            return 1.0
        return 1.0 if range_for_data(self.model, unknown)[1] is None else -1.0

    def edges(self) -> list[tuple[Unknown, float]]:
        """Each closed edge of a range, as its unknown and the direction in which the entry approaches it."""
        return [
            (unknown, 1.0 if is_high and self.ranges[unknown.name][0] is not None else -1.0)
            for unknown in self.model.unknowns
            for is_high, is_closed in enumerate(unknown.closed_edges)
            if is_closed and unknown.name not in self.dependent_limits
        ]

    def remote_entries(self) -> Array:
        """For each unknown, the entry beyond which it puts the end of the support remotely far from the data."""
        model = self.model
        recedes = [
            one in model.endpoints and any(end is None for end in self.ranges[one.name]) for one in model.unknowns
        ]
        pairs = zip(model.unknowns, recedes, strict=True)
        return jnp.array([jnp.log(model.spread(one)) + _REMOTE if free else jnp.inf for one, free in pairs], float)

    def log_stretch(self, theta: Array) -> Array:
        """The sum of log |d value / d entry| over all unknowns but the scaled rates, up to a constant."""
        entries, total = dict(zip(self.model.unknowns, theta, strict=True)), as_array(0.0)
        for unknown, entry in entries.items():
            limits = sum(limit is not None for limit in self.ranges.get(unknown.name, ()))
            if limits:
                total += self._in_logs(unknown, entry) if limits == 1 else -softplus(entry) - softplus(-entry)
        for rate in self.component_rates:
            log_rate, slope = jax.jvp(
                lambda at, one=rate: self._values(entries | {one: at})[one], (entries[rate],), (1.0,)
            )
            total += log_rate + jnp.log(jnp.abs(slope))
        return total

    def _values(self, entries: dict[Unknown, Array]) -> dict[Unknown, Array]:
        """The value of each unknown except the scaled rates, as `Model.given` takes it."""
        model = self.model
        values = {one: self.to_value(one, entry) for one, entry in entries.items() if one.name in self.ranges}
        values |= {one: jnp.log(value) for one, value in values.items() if one.is_logged}
        for intercept in (one for one in model.intercepts if one.name in self.loadings):
            values |= self._slopes(intercept, values)
        for unknown in model.dependent_endpoints:
            others = model.given({one: value for one, value in values.items() if one != unknown})
            low, high = range_for_data(model, unknown, others)
            values[unknown] += cast(Array, high if low is None else low)
        if self.component_rates:
            families = model.given(values)
            for rate in self.component_rates:
                values[rate] = _component_log_rate(rate.owner_in(families)[0], entries[rate])
        return values

    def _slopes(self, intercept: Unknown, values: dict[Unknown, Array]) -> dict[Unknown, Array]:
        """A formula's slopes from those of its orthogonal terms, by back-substitution.

        One that a prior confines to a range is its own coordinate, and is taken as it stands.
        """
        slopes, loadings = self.model.slopes_of(intercept), self.loadings[intercept.name]
        found, taken = {}, np.zeros(len(slopes))
        for place, slope in reversed(list(enumerate(slopes))):
            found[slope] = values[slope] - taken[place] if self.is_real(slope) else values[slope]
            taken = taken + found[slope] * loadings[:, place]
        return found

    def _resolve(self, entries: dict[Unknown, Array]) -> tuple[Distributions, dict[int, Array]]:
        """The distributions, and log(rate × T) for the populations whose rate is measured against T."""
        model, values, exposures = self.model, self._values(entries), {}
        baselines: Any = model.given(values)
        for rate in self.scaled_rates:
            first = rate.populations[0]
            totals = sizes = [log_total(baselines[at], model.data[at]) for at in rate.populations]
            if any(data.weights().between is not None for data in model.data_of(rate)):
                sizes = [log_total(baselines[at], model.data[at], roughly=True) for at in rate.populations]
            size = sizes[0] if len(sizes) == 1 else log_sum(jnp.array(sizes))
            extra: Array | float = 0.0
            if (prior := self.gamma_priors.get(rate.name)) is not None:
                extra = softplus(prior[1] - size)
            elif not model.is_conjugate(first) and lone_unknown(model, first):
                # Here T may sum over failures alone. With none, the rate is measured against the longest run.
                size = jnp.where(model.events(first) > 0, size, baselines[first].log_baseline(model.extremes(rate)[1]))
            for population, total in zip(rate.populations, totals, strict=True):
                exposures[population] = entries[rate] - extra + (0.0 if total is size else total - size)
            values[rate] = entries[rate] - (size + extra)
            if not rate.is_rate:
                values[rate] = getattr(baselines[first].with_fields(log_rate=values[rate]), rate.parameter)
        return model.given(values), exposures

    def distributions(self, theta: Array) -> Distributions:
        return self._resolve(dict(zip(self.model.unknowns, theta, strict=True)))[0]

    def evaluate(self, theta: Array) -> tuple[Array, Distributions]:
        """The objective at `theta`, and the distributions there."""
        distributions, exposures = self._resolve(dict(zip(self.model.unknowns, theta, strict=True)))
        terms = self.objective.terms(self.model, distributions, exposures)
        for unknown in self.model.dependent_endpoints:
            for edge, inward in zip(self.dependent_limits[unknown.name], (1, -1), strict=True):
                terms += [] if edge is None else [LOG_ZERO * (inward * (unknown.value_in(distributions) - edge) < 0)]
        return as_array(sum(terms)), distributions

    def log_likelihood(self, theta: Array) -> Array:
        return self.evaluate(theta)[0]

    def profile(self, outer: Array) -> Array:
        """The objective, maximised over the profiled rates."""
        return self.log_likelihood(self.complete(outer))

    def positions(self, theta: Array) -> list[Array]:
        """For each data set, where its points lie in their distribution; and last any `conditional_positions`."""

        def of_population(law: Family, data_sets: tuple[Scheme, ...]) -> list[Array]:
            return [positions_in(law, data) for data in data_sets]

        laws, data = self.distributions(theta), self.model.data
        found = self.model.for_each_population(of_population, laws, data)
        found += [[conditional_positions(laws, data)]] if self.model.dependences else []
        return [one for own in found for one in own]

    def position_slopes(self, theta: Array) -> Array:
        """The derivative in `theta` of each point's position, a row for each point."""
        return jnp.concatenate(jax.jacfwd(self.positions)(theta))

    def sensitivity(self, theta: Array) -> Array:
        """The mean outer product of the `position_slopes`."""
        slopes = self.position_slopes(theta)
        return jnp.mean(slopes[:, :, None] * slopes[:, None, :], axis=0)


def points_of(data: Scheme) -> Array:
    """Every age that enters the likelihood: the values, then any low ends, high ends and entries."""
    weights = data.weights()
    return jnp.concatenate(
        [ages for ages in (data.values, weights.low, weights.high, weights.entry) if ages is not None]
    )


def positions_in(law: Family, data: Scheme, points: Array | None = None) -> Array:
    """`law.position_of` at a data set's points. A point beyond the support gets ±1e100, which nothing moves."""
    points = points_of(data) if points is None else points
    law = at_rows(law, data, len(points) // len(data.values))
    if len(points) == len(data.values) and not Traits(law).support_motion.needs_guard:
        return Traits(law).position_of(points)
    return at_any_point(law, Traits(law).position_of, points, LOG_ZERO, -LOG_ZERO)


def _loadings(model: Model, intercept: Unknown) -> Array:
    terms, weights = frozen(model.terms_of(intercept))
    centres = jnp.array(frozen(relations_of(model.family_of(intercept))[intercept.parameter].centres))
    return gram_schmidt(terms - centres[:, None], weights)[0]


def _component_log_rate(part: Any, entry: Array) -> Array:
    """The log rate at which rate × U is 1 at the place that the entry stands for."""
    return -part.log_baseline(support.from_line(entry, part.support))
