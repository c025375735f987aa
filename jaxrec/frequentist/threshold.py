"""Pivotal inference where the baseline is linear in a threshold, so that moving it only adds exposure.

With T counted from the first event, rate × T is Gamma(n - 1). The exposure before that event, Σ units × rate × U, is
standard exponential and independent of it. Solving both for the parameters carries their laws to any quantity.
Where units are censored at set times, n is a matter of chance, and the gamma law is approximated by the mid-p rule.
"""

import functools
import math
from statistics import NormalDist
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.data.traits import SchemeTraits
from jaxrec.families.traits import Traits
from jaxrec.frequentist.sides import PValues
from jaxrec.frequentist.solution import Solution
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.panels import ROUGH
from jaxrec.likelihood.quantities import Quantity
from jaxrec.likelihood.unknowns import Distributions, Unknown
from jaxrec.numerics.arrays import Array, as_array
from jaxrec.numerics.laws import LogGamma
from jaxrec.numerics.quantiles import weighted_quantile
from jaxrec.numerics.special import weighted_sum

SMALLEST_TAIL = 1e-5
"""The smallest tail probability that the lattice resolves. The nodes are too sparse beyond it."""
_LATTICE, _SMALL_LATTICE = (16381, 4595), (4093, 1515)
"""Sizes and multipliers of Korobov lattices, searched for the least P2 error in two to four dimensions at once."""
_STRETCH = 1.5
"""The factor by which the nodes' normal scores are spread out, to put more in the tails. The weights undo it."""
_SCORE_REACH = math.ceil(-10 * _STRETCH * NormalDist().inv_cdf(0.5 / _LATTICE[0])) / 10
_SCORES = np.linspace(-_SCORE_REACH, _SCORE_REACH, 256)
"""The normal scores at which a gamma law is tabulated. They reach just past the lattice's outermost node."""


def obstacle(model: Model) -> str | None:
    """The reason that a model with thresholds has no pivot of this kind; None if it has one."""
    for unknown in model.others:
        if unknown not in model.thresholds:
            return f"beside a threshold it allows only unknown rates, and {unknown.name} is unknown too"
        if unknown.parameter != Traits(model.family_of(unknown)).linear_in:
            return f"it needs a baseline that is linear in {unknown.name}"
    if model.may_level_off or any(SchemeTraits(data).censors(False) for data in model.data_sets):
        return "it needs exact values, observed from the start, with none hidden under a limit"
    if not all(model.is_conjugate(population) for one in model.unknowns for population in one.populations):
        return "it needs data whose first failure or record is the one next to the threshold"
    return None


def resolves(probabilities: Array) -> Array:
    """Whether each confidence leaves out at least `SMALLEST_TAIL`, allowing for the rounding of 1 - level."""
    return abs(probabilities - 0.5) < 0.5 - 0.999 * SMALLEST_TAIL


@functools.cache
def _scores(size: int, multiplier: int, dimension: int) -> np.ndarray:
    grid = _STRETCH * np.array([NormalDist().inv_cdf((index + 0.5) / size) for index in range(size)])
    # A shift by any fraction, here fifths, keeps the first node out of the corner, where it would have no weight.
    return grid[(np.arange(size) * pow(multiplier, dimension, size) + dimension * size // 5) % size]


def _log_gamma(shape: Array, scores: np.ndarray) -> tuple[Array, Array]:
    """The logs of gamma variables at these scores, and their weights."""
    law = LogGamma(shape)
    cells, offsets = np.divmod((scores - _SCORES[0]) / (_SCORES[1] - _SCORES[0]), 1)
    cells = cells.astype(int)
    logs, slopes = (table[cells] + offsets * jnp.diff(table)[cells] for table in law.at_scores(as_array(_SCORES)))
    return law.mode + logs, slopes * np.exp(scores**2 * (_STRETCH**-2 - 1) / 2)


def _at_edge(model: Model, threshold: Unknown) -> dict[int, tuple[Array | float, Array | float]]:
    """For each population with this threshold: its share of the event that set it, and its units at risk there."""
    family = model.family_of(threshold)
    upper = Traits(family).natural_tail
    edge = model.extremes(threshold)[not upper]
    sets, risks = {}, {}
    for population in threshold.populations:
        data_sets = model.data[population]
        sets[population] = sum(jnp.sum(data.weights().density * (data.values == edge)) for data in data_sets)
        exposed = (SchemeTraits(data).exposed(upper) for data in data_sets)
        risks[population] = sum(
            jnp.sum(units * (values >= edge if upper else values <= edge)) for values, units in exposed
        )
    return {population: (sets[population] / sum(sets.values()), risks[population]) for population in sets}


def _censored_exposure(solution: Solution, rate: Unknown) -> Array | float:
    """The part of rate × T that ended at a set time rather than in an event."""
    return -sum(
        weighted_sum(data.weights().censored(True), solution.distributions[population].logsf(data.values))
        for population in rate.populations
        for data in solution.model.data[population]
        if SchemeTraits(data).censors(True)
    )


def _nodes(solution: Solution, lattice: tuple[int, int]) -> tuple[dict[Unknown, Array], Array]:
    """The values of the unknowns at each node, with rates as their logs, and the nodes' weights."""
    model, weights = solution.model, as_array(1.0)
    fitted: Any = solution.distributions
    scores = (_scores(*lattice, dimension) for dimension in range(len(model.unknowns)))
    edges = {threshold: _at_edge(model, threshold) for threshold in model.thresholds}
    log_rates = {population: fitted[population].log_rate for edge in edges.values() for population in edge}
    values = {}
    for rate in model.rates:
        events = as_array(sum(map(model.events, rate.populations)))
        spent = sum(edge[at][0] for edge in edges.values() for at in rate.populations if at in edge)
        # Where exposure ends at set times, the next event is on average half way there: the mid-p rule.
        logs, own = _log_gamma(events - spent + _censored_exposure(solution, rate) / events / 2, next(scores))
        values[rate] = rate.stored_in(fitted) + logs - jnp.log(events)
        log_rates |= dict.fromkeys(rate.populations, values[rate])
        weights *= own
    for threshold, edge in edges.items():
        logs, own = _log_gamma(jnp.ones(()), next(scores))
        baseline = 1 / sum(units * jnp.exp(log_rates[population] - logs) for population, (_, units) in edge.items())
        values[threshold] = Traits(fitted[threshold.populations[0]]).threshold_behind(as_array(baseline))
        weights *= own
    return values, weights / jnp.sum(weights)


def _law(solution: Solution, quantity: Quantity) -> tuple[Array, Array]:
    """The quantity's linked value at each node, and the nodes' weights."""
    model, costly = solution.model, quantity.integrates(solution.model)
    values, weights = _nodes(solution, _SMALL_LATTICE if costly else _LATTICE)

    def at(node: list[Array]) -> Array:
        distributions: Distributions = model.given(dict(zip(values, node, strict=True)))
        return quantity.by_rule(ROUGH).linked(distributions)

    linked = jax.vmap(at)(list(values.values()))
    return linked, weights + jnp.where(jnp.isnan(linked), jnp.nan, 0.0)


def limits(solution: Solution, quantity: Quantity, probabilities: Array) -> Array:
    linked, weights = _law(solution, quantity)
    found = jax.vmap(lambda probability: weighted_quantile(linked, weights, probability))(probabilities)
    return quantity.natural(jnp.where(resolves(probabilities), found, jnp.nan))


def p_values(solution: Solution, quantity: Quantity, null: Array) -> PValues:
    """The p-values against "greater" and "less", which are not resolved under `SMALLEST_TAIL`."""
    linked, weights = _law(solution, quantity)
    wanted = quantity.to_linked(null)
    greater, less = (jnp.sum(weights * beyond) for beyond in (linked <= wanted, linked >= wanted))
    return PValues.with_score(*(jnp.clip(tail, SMALLEST_TAIL, 1 - SMALLEST_TAIL) for tail in (greater, less)))
