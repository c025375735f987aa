"""A quantity of a posterior, and its summaries."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxrec.bayes import summaries
from jaxrec.bayes.lindley import Lindley
from jaxrec.bayes.losses import ExponentialLoss, SquaredError
from jaxrec.bayes.sampling import Draws
from jaxrec.bayes.summaries import Route
from jaxrec.errors import DataError, warn
from jaxrec.frequentist.solution import Outcome
from jaxrec.likelihood.gamma_mixture import gamma_populations
from jaxrec.likelihood.quantities import Quantity
from jaxrec.numerics.arrays import Array, is_concrete
from jaxrec.report.numbers import number
from jaxrec.results import options
from jaxrec.results.estimand import Estimand
from jaxrec.results.intervals import Interval


def _summarise(
    source: tuple[Route, Array], quantity: Quantity, summary: Callable[..., Array], *arguments: Any
) -> Array:
    route, outcome = source
    return jnp.where(outcome == Outcome.CONVERGED.value, summary(route, quantity, *arguments), jnp.nan)


def _at_each(route: Route, quantity: Quantity, summary: Callable[..., Array], points: Array) -> Array:
    return summary(route, quantity, jnp.ravel(points)).reshape(jnp.shape(points))


def _draws(route: Draws, quantity: Quantity) -> Array:
    return quantity.natural(route.linked(quantity))


class PosteriorQuantity(Estimand):
    """The posterior of one quantity, or of an array of them. It has a `label`, and the `shape` of that array.

    >>> posterior = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior()
    >>> posterior.parameter("rate").interval("hpd")
    Interval(low=0.0758, high=1.601, level=0.95, method='hpd')
    """

    _source: tuple[Route, Array]

    def _summary(self, summary: Callable[..., Array], arguments: Any) -> Array:
        # A lattice or a grid in two dimensions is real work; a mixture at a few points is not.
        coordinates = self._source[0].located.target.coordinates
        mixed = len(coordinates.outer) < 2 and gamma_populations(coordinates, self._quantity)
        light = bool(mixed or isinstance(self._source[0], Lindley)) and all(np.size(one) < 3 for one in arguments)
        return self._run(_summarise, summary, *arguments, light=light)

    def _expectation(self, summary: Callable[..., Array], what: str, *arguments: Any) -> Array:
        result = self._summary(summary, arguments)
        if not isinstance(self._source[0], Lindley):
            cause = f"The posterior {what} of {self.label} is infinite, or set by its farthest tail."
            return self._require(result, cause, "Use the median.")
        remedy = "The expansion does not suit this prior and these data: use method='auto'."
        self._require(result, f"Lindley's {what} of {self.label} is not defined.", remedy)
        low, high = (0.0, np.inf) if what == "variance" else self._quantity.ends
        if is_concrete(result, low) and np.any((result < low) | (result > high)):
            warn(f"Lindley's {what} of {self.label}, {number(result)}, lies outside its range.", remedy)
        return result

    def _from_law(self, what: str, summary: Callable[..., Array], *arguments: Any) -> Array:
        if isinstance(self._source[0], Lindley):
            cause = f"Lindley's approximation gives only expectations (mean, variance, estimate), not the {what}."
            raise DataError(cause, "Use posterior(method='auto') for that.")
        result = self._summary(summary, arguments)
        return self._require(
            result, f"The posterior {what} of {self.label} is not defined.", "Check its formula and range."
        )

    @property
    def mean(self) -> Array:
        """The posterior mean."""
        return self._expectation(summaries.mean, "mean")

    @property
    def variance(self) -> Array:
        """The posterior variance."""
        return self._expectation(summaries.variance, "variance")

    @property
    def median(self) -> Array:
        """The posterior median."""
        return self._from_law("median", _at_each, summaries.quantiles, np.float64(0.5))

    @property
    def mode(self) -> Array:
        """The peak of the posterior density. From a sampler it is a kernel estimate."""
        return self._from_law("mode", summaries.mode)

    @property
    def draws(self) -> Array:
        """A sampler's draws of the quantity, with the last two axes for chains and draws."""
        if not isinstance(self._source[0], Draws):
            raise DataError("This posterior was not sampled, so it has no draws.", "Use method='nuts' or 'gibbs'.")
        return self._run(_summarise, _draws)

    def pdf(self, x: Any) -> Array:
        """The posterior density at x. From a sampler it is a kernel estimate.

        Args:
            x: A value, or an array of them.
        """
        return self._from_law("density", _at_each, summaries.pdf, options.finite(x, "x"))

    def cdf(self, x: Any) -> Array:
        """The posterior probability that the quantity is at most x.

        Args:
            x: A value, or an array of them.
        """
        return self._from_law("cdf", _at_each, summaries.cdf, options.finite(x, "x"))

    def estimate(self, loss: SquaredError | ExponentialLoss | None = None) -> Array:
        """The Bayes estimate, which minimises the posterior mean of a loss.

        Args:
            loss: `SquaredError()`, which is the default, `Linex(a)` or `GeneralEntropy(c)`.
        """
        if loss is None or isinstance(loss, SquaredError):
            return self.mean
        if not isinstance(loss, ExponentialLoss):
            raise DataError(f"Unknown loss {loss!r}.", "Use rec.SquaredError(), rec.Linex(a) or rec.GeneralEntropy(c).")
        return self._expectation(summaries.estimate, f"{type(loss).__name__} estimate", loss)

    def interval(self, method: str = "equal_tailed", level: float = 0.95, side: str = "two-sided") -> Interval:
        """A credible interval, or a one-sided bound.

        Args:
            method: "equal_tailed", or "hpd" for the shortest interval, which has two sides.
            level: The posterior probability that the interval holds.
            side: "two-sided", "lower" for a lower bound, or "upper" for an upper one.
        """
        options.choice(method, ("equal_tailed", "hpd"), "credible interval")
        credibility = options.as_level(level)
        probabilities = options.tail_probabilities(credibility, side)
        if method == "hpd" and side == "two-sided":
            limits = self._from_law("interval", summaries.shortest_interval, credibility)
        elif method == "hpd":
            cause = "The shortest interval has two sides."
            raise DataError(cause, "For a bound, use interval(side=...) without 'hpd'.")
        else:
            limits = self._from_law("interval", summaries.quantiles, probabilities)
        return self._interval(limits, credibility, side, method)

    def __repr__(self) -> str:
        return f"<Posterior of {self.label}>"
