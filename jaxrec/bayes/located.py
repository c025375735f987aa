"""Where a posterior's mass lies, and whether it is proper."""

import dataclasses
import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.bayes.peaks import MOST_PEAKS, Frame, Peaks, find_peaks
from jaxrec.bayes.prior_laws import explore
from jaxrec.bayes.target import Prior, Target
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.start import find_start
from jaxrec.likelihood.unknowns import Unknown
from jaxrec.numerics.arrays import Array, as_array, frozen
from jaxrec.numerics.newton import as_maximum, climb

_STARTS_FOR_EACH_PEAK = 12
_PROBES = np.array([4.0, 8.0, 12.0, 16.0, 20.0])
"""The distances from the mode, along one entry, at which `_levels_off` looks at the density."""


def rate_spread(shape: Array) -> Array:
    """The rough standard deviation of a gamma rate's entry, capped to leave out the long left tail of a small shape."""
    return jnp.minimum(shape**-0.5, 3.0)


class Located(eqx.Module):
    """A posterior whose mode has been found."""

    target: Target
    frame: Frame
    found: Array
    improper: Array
    """For each unknown, whether the posterior fails to fall off along it."""
    peaks: Peaks | None = None
    """All the posterior's peaks, if the priors allow several. `frame` is then that of the greatest."""

    def standardised(self, z: Array, frame: Frame | None = None) -> Array:
        """The `theta` for the scores z, which are coordinates that are each roughly standard normal."""
        coordinates = self.target.coordinates
        theta = coordinates.complete((frame or self.frame).entries(z[coordinates.outer_places]))
        spreads = [
            rate_spread(coordinates.gamma_shape(one)) if one in coordinates.profiled else 0.0
            for one in coordinates.model.unknowns
        ]
        return theta + jnp.array(spreads) * z

    def overlaid(self, z: Array) -> tuple[Array, Array]:
        """For each peak, the `theta` that has the scores z, and the log of that peak's share of the density there.

        Their sum is a density of z with the peaks on top of each other, so that a sampler has no valley to cross.
        """
        if (peaks := self.peaks) is None:
            return (theta := self.standardised(z))[None], self.target.log_density(theta)[None]

        def at(frame: Frame, place: Array) -> tuple[Array, Array]:
            theta = self.standardised(z, frame)
            share = peaks.log_shares(theta[self.target.coordinates.outer_places])[place]
            return theta, self.target.log_density(theta) + share + frame.log_volume

        return jax.vmap(at)(peaks.frames, jnp.arange(len(peaks.log_masses)))

    def log_density(self, z: Array) -> Array:
        """The log posterior density of the scores z, summed over the peaks, up to a constant."""
        logs = self.overlaid(z)[1]
        return logs[0] if len(logs) == 1 else jax.nn.logsumexp(logs)

    def log_marginal(self, outer: Array) -> Array:
        """The log posterior density of the outer scores, with the gamma rates integrated out, up to a constant.

        The rates' entries are independent of the others, so any fixed values of them give the marginal.
        """
        return self.log_density(self._with_zero_rates(outer))

    def with_rates(self, outer: Array, key: Array) -> Array:
        """All the scores, from the outer ones and an exact draw of each gamma rate's."""
        coordinates, z = self.target.coordinates, self._with_zero_rates(outer)
        places = np.array([coordinates.model.unknowns.index(rate) for rate in coordinates.profiled])
        shapes = jnp.array([coordinates.gamma_shape(rate) for rate in coordinates.profiled])
        return z.at[places].set((jax.random.loggamma(key, shapes) - jnp.log(shapes)) / rate_spread(shapes))

    def _with_zero_rates(self, outer: Array) -> Array:
        scores = dict(zip(self.target.coordinates.outer, outer, strict=True))
        return jnp.array([scores.get(unknown, 0.0) for unknown in self.target.model.unknowns], float)

    def drawn(self, z: Array, uniform: Array | None) -> Array:
        """A draw of `theta`, from a draw of z and an independent uniform variable that picks the peak."""
        if self.peaks is None or uniform is None:
            return self.standardised(z)
        thetas, logs = self.overlaid(z)
        totals = jnp.cumsum(jax.nn.softmax(logs))
        return thetas[jnp.sum(totals < uniform * totals[-1])]

    @property
    def narrowness(self) -> Array | float:
        """The factor that narrows a density estimate's bandwidth when there are several peaks; 1 for a single peak."""
        return 1.0 if self.peaks is None else self.peaks.narrowness


def _starts(target: Target, start: Array, count: int) -> Array:
    """Starts for the search for peaks, as outer entries.

    Each prior that may have several peaks takes values from all over its mass.
    """
    coordinates, model = target.coordinates, target.model
    varied = [one for one in coordinates.outer if one.name in target.priors and target.priors[one.name].most_peaks > 1]
    keys = jax.random.split(jax.random.key(0), len(varied))
    draws = [explore(target.priors[one.name].distribution, key, count) for one, key in zip(varied, keys, strict=True)]
    is_varied = np.array([one in varied for one in coordinates.outer])
    scattered = start + is_varied * 2 * np.random.default_rng(0).standard_normal((2 * count, len(start)))

    def at(outer: Array, values: list[Array | None]) -> Array:
        # A rate's entry depends on the other parameters, so it comes last.
        for one, value in sorted(
            zip(varied, values, strict=True), key=lambda pair: pair[0] in coordinates.scaled_rates
        ):
            if value is None or one in model.dependent_endpoints:
                continue
            laws, place = coordinates.distributions(coordinates.complete(outer)), coordinates.outer.index(one)
            stored = jnp.log(value) if one.is_logged else value
            if one.term:
                stored = model.stored_from({other: other.value_in(laws) for other in model.unknowns} | {one: value})[
                    one
                ]
            if one in coordinates.scaled_rates:
                outer = outer.at[place].add(stored - one.stored_in(laws))
            else:
                moved = model.given({other: other.stored_in(laws) for other in model.unknowns} | {one: stored})
                outer = outer.at[place].set(coordinates.entry_near(one, moved))
        return outer

    return jnp.concatenate(
        [
            start[None],
            jax.vmap(at, (None, 0))(start, draws) if any(one is not None for one in draws) else scattered[count:],
            scattered[:count],
        ]
    )


def locate(model: Model, priors: dict[str, Prior]) -> Located:
    """Find the posterior's mode and any other peaks, and test along which unknowns it is improper."""
    target = Target.of(model, priors)
    coordinates, start = find_start(
        target.coordinates, lambda at, outer: Target(at, frozen(priors)).log_marginal(outer)
    )
    target = dataclasses.replace(target, coordinates=coordinates)
    peaks, is_complete = None, as_array(True)
    if (most := min(math.prod(prior.most_peaks for prior in priors.values()), MOST_PEAKS)) > 1:
        starts = _starts(frozen(target), start, _STARTS_FOR_EACH_PEAK * most)
        # One more, since the likelihood may have a peak of its own beside the priors'.
        peaks, is_complete = find_peaks(frozen(target).log_marginal, starts, most + 1)
        start = jnp.where(is_complete, peaks.frames.centre[0], start)
    ascent = climb(frozen(target).log_marginal, start)
    mode, _ = as_maximum(Target.log_marginal, target, ascent.x, ascent.value)

    proper = {one.name: True for one in model.dependences} | {name: one.is_proper for name, one in priors.items()}
    vague = [unknown for unknown in model.unknowns if not proper.get(unknown.name)]
    improper: dict[Unknown, Array] = dict.fromkeys(model.unknowns, jnp.array(False))
    improper |= {
        rate: as_array(sum(map(model.failures, rate.populations))) <= 0
        for rate in coordinates.scaled_rates
        if rate.name not in priors
    }
    # The data may all belong to the other component of a mixture, and then say nothing of this one.
    of_mixtures = (one for one in vague if one.populations[0] in model.mixed)
    unheld = [one for one in of_mixtures if "." in one.parameter and not all(one.closed_edges)]
    improper |= dict.fromkeys(unheld, jnp.array(True))
    probed = [] if unheld else [unknown for unknown in coordinates.outer if unknown in vague]
    if probed:
        places = np.array([coordinates.outer.index(unknown) for unknown in probed])
        # From a mode out on a plateau, the probes would pass the range of floats.
        origin = jnp.where(ascent.flat | ascent.runaway, start, ascent.x)
        level = _levels_off(frozen(target), origin, as_array(places)) | ascent.flat[places]
        improper |= {unknown: improper[unknown] | level[index] for index, unknown in enumerate(probed)}
    frame = Frame.at_peak(mode, ascent.inverse)
    return Located(target, frame, ascent.settled & is_complete, jnp.array(list(improper.values())), peaks)


def _levels_off(target: Target, origin: Array, places: Array) -> Array:
    """For each of these outer entries, whether the density, maximised over the rest, fails to fall far out."""

    def falls(place: Array, side: Array) -> Array:
        def further(point: Array, distance: Array) -> tuple[Array, Array]:
            point = point.at[place].set(origin[place] + side * distance)
            if len(origin) == 1:
                return point, target.log_marginal(point)
            here = np.arange(len(origin)) == place
            ascent = climb(
                lambda other: target.log_marginal(jnp.where(here, point, other)) - jnp.sum(here * (other - point) ** 2),
                point,
            )
            return ascent.x, ascent.value

        heights = jax.lax.scan(further, origin, as_array(_PROBES))[1]
        return ~(heights[-1] > heights[-3] - 0.1) | (heights[-1] < target.log_marginal(origin) - 1e4)

    both_sides = jax.vmap(falls, (None, 0))
    return ~jnp.all(jax.vmap(both_sides, (0, None))(places, as_array(np.array([-1.0, 1.0]))), axis=1)
