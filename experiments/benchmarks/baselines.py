"""What people write by hand for one family: SciPy loops, vectorised NumPy, and a loop over NumPyro.

Each takes strength and stress records as arrays of shape (data sets, 5).
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS
from scipy import integrate, optimize, special, stats

Records = np.ndarray
LAST = [4, 9]


def _each(function: Callable[[np.ndarray], Any], x: Records, y: Records) -> np.ndarray:
    """Apply a function to -log of each data set's ten records."""
    return np.array([function(w) for w in -np.log(np.hstack([x, y]))])


def _log_baseline(shape: Any, w: np.ndarray) -> np.ndarray:
    t = np.exp(shape * w)
    return t + np.log(-np.expm1(-t))


def _increasing_root(function: Callable[[float], float], low: float = 0.5, high: float = 6.0) -> float:
    while function(low) > 0:
        low /= 2
    while function(high) < 0:
        high *= 2
    return optimize.brentq(function, low, high, xtol=1e-9)


def scipy_fits(x: Records, y: Records) -> np.ndarray:
    """R for inverse Chen lower records, by a root of the hand-derived score."""

    def fit(w: np.ndarray) -> float:
        last = w[LAST]

        def minus_score(shape: float) -> float:
            t = np.exp(shape * last)
            return -10 / shape - np.sum(w * (1 + np.exp(shape * w))) - 5 * np.sum(last * t / np.expm1(-t))

        return special.expit(np.diff(_log_baseline(_increasing_root(minus_score), last))[0])

    return _each(fit, x, y)


def numpy_fits(x: Records, y: Records) -> np.ndarray:
    """The same by Newton's method on the log of the shape, in blocks that fit the cache."""

    def block(w: np.ndarray) -> np.ndarray:
        last = w[LAST]
        shape = 1 / np.maximum((5 * last.sum(axis=0) - w.sum(axis=0)) / 10, last.max(axis=0))
        for _ in range(100):
            a = shape * w
            t = np.exp(a)
            at, a_last, t_last = a * t, a[LAST], t[LAST]
            inside = -np.expm1(-t_last)
            ratio = t_last / inside
            slope = 10 + (a + at).sum(axis=0) - 5 * (a_last * ratio).sum(axis=0)
            bend = slope - 10 + (a * at).sum(axis=0) - 5 * (a_last**2 * ratio * (1 - ratio * (1 - inside))).sum(axis=0)
            step = np.clip(slope / np.abs(bend), -1, 1)
            shape *= np.exp(step)
            if np.abs(step).max() < 1e-5:
                break
        return special.expit(np.diff(_log_baseline(shape, last), axis=0)[0])

    w = -np.log(np.vstack([x.T, y.T]))
    return np.concatenate([block(w[:, start : start + 2048].copy()) for start in range(0, len(x), 2048)])


def numpy_bootstrap(x: Records, y: Records) -> np.ndarray:
    """Percentile intervals for power hazard upper records, whose estimates have a closed form."""

    def estimate(records: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logs = np.log(records)
        shape = 10 / (5 * logs[-1] - logs.sum(axis=0)).sum(axis=0)
        return shape, 5 * shape * np.exp(-shape * logs[-1])

    generator, found = np.random.default_rng(0), []
    for start in range(0, len(x), 10):
        shape, rates = estimate(np.stack([x[start : start + 10].T, y[start : start + 10].T], axis=1)[..., None])
        arrivals = generator.standard_exponential((5, 2, len(shape), 500)).cumsum(axis=0)
        again = estimate((shape * arrivals / rates) ** (1 / shape))[1]
        found.append(np.quantile(again[1] / again.sum(axis=0), [0.025, 0.975], axis=-1).T)
    return np.concatenate(found)


def scipy_pivotal(x: Records, y: Records) -> np.ndarray:
    """Pivotal intervals for inverse Chen lower records, on 24 Gauss nodes."""
    scores, weights = special.roots_hermitenorm(24)
    nodes = np.where(scores < 0, stats.gamma.ppf(special.ndtr(scores), 8), stats.gamma.isf(special.ndtr(-scores), 8))

    def interval(w: np.ndarray) -> list[float]:
        def pivot(shape: float) -> float:
            logs = _log_baseline(shape, w)
            return 5 * logs[LAST].sum() - logs.sum()

        shapes = np.array([_increasing_root(lambda shape: pivot(shape) - node) for node in nodes])  # noqa: B023
        centres = np.diff(_log_baseline(shapes[:, None], w[LAST]))[:, 0]

        def excess(odds: float, probability: float) -> float:
            return np.average(special.betainc(5, 5, special.expit(odds - centres)), weights=weights) - probability

        return [special.expit(optimize.brentq(excess, -200, 200, (p,), xtol=1e-8)) for p in (0.025, 0.975)]

    return _each(interval, x, y)


def scipy_posterior(x: Records, y: Records) -> np.ndarray:
    """The posterior mean and 95% interval of R under Gamma(0.5, 0.5) priors, by brute force. For checking only."""
    shapes, odds = np.geomspace(0.01, 60, 1500), np.linspace(-12, 12, 241)
    density = stats.beta.pdf(special.expit(odds), 5.5, 5.5) * special.expit(odds) * special.expit(-odds)

    def summary(w: np.ndarray) -> list[float]:
        powers = shapes[:, None] * w
        totals = np.logaddexp(np.log(0.5), _log_baseline(shapes[:, None], w[LAST]))
        weights = special.softmax(
            10.5 * np.log(shapes) - 0.5 * shapes + (powers + np.exp(powers)).sum(axis=1) - 5.5 * totals.sum(axis=1)
        )
        centres = np.diff(totals)[:, 0]
        mean = weights @ integrate.trapezoid(special.expit(centres[:, None] + odds) * density, odds)

        def excess(value: float, probability: float) -> float:
            return weights @ special.betainc(5.5, 5.5, special.expit(value - centres)) - probability

        return [mean, *(special.expit(optimize.brentq(excess, -200, 200, (p,))) for p in (0.025, 0.975))]

    return _each(summary, x, y)


def numpy_quadrature(x: Records, y: Records) -> np.ndarray:
    """The same on 64 nodes that are fitted to each posterior, with the law of the rates' ratio in a table."""
    odds, unit = np.linspace(-16, 16, 4001), 2 * np.sinh(3.1 * (np.arange(64)[:, None] - 31.5) / 32)
    below, step = special.betainc(5.5, 5.5, special.expit(odds)), odds[1] - odds[0]
    density = np.gradient(below, step)
    means = special.expit(odds[:, None] + odds[::40]) @ density[::40] / density[::40].sum()

    def look_up(table: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place = np.clip((at - odds[0]) / step, 0, len(odds) - 1.001)
        left = table[cell := place.astype(int)]
        return left + (rise := table[cell + 1] - left) * (place - cell), rise / step

    def block(w: np.ndarray) -> np.ndarray:
        centre = -np.log(np.maximum((5 * w[LAST].sum(axis=0) - w.sum(axis=0)) / 10, w[LAST].max(axis=0)))
        spread = np.full_like(centre, 0.35)
        for _ in range(2):
            shapes = np.exp(logs := np.minimum(centre + spread * unit, np.log(30 / np.maximum(w.max(axis=0), 1e-3))))
            totals = np.logaddexp(np.log(0.5), _log_baseline(shapes, w[LAST][:, None]))
            heights = 10.5 * logs + shapes * (w.sum(axis=0) - 0.5) + np.exp(shapes * w[:, None]).sum(axis=0)
            weights = special.softmax(heights - 5.5 * totals.sum(axis=0) + np.log(np.hypot(2, unit)), axis=0)
            centre = np.sum(weights * logs, axis=0)
            spread = np.sqrt(np.sum(weights * (logs - centre) ** 2, axis=0))
        centres, goals = totals[1] - totals[0], special.logit([[0.025], [0.975]])
        limits = np.sum(weights * centres, axis=0) + 0.35 * goals
        for _ in range(50):
            mass, slope = (np.sum(weights * one, axis=1) for one in look_up(below, limits[:, None] - centres))
            limits -= (move := np.clip((special.logit(mass) - goals) * mass * (1 - mass) / slope, -2, 2))
            if np.abs(move).max() < 1e-3:
                break
        return np.column_stack([np.sum(weights * look_up(means, centres)[0], axis=0), *special.expit(limits)])

    w = -np.log(np.vstack([x.T, y.T]))
    return np.concatenate([block(w[:, start : start + 128].copy()) for start in range(0, len(x), 128)])


def _numpyro_model(w: jax.Array) -> None:
    rates = numpyro.sample("rates", dist.Gamma(0.5, 0.5).expand([2]).to_event(1))
    shape = numpyro.sample("shape", dist.Gamma(0.5, 0.5))
    t = jnp.exp(shape * w)
    exposure = jnp.sum(rates * jnp.expm1(t[np.array(LAST)]))
    numpyro.factor("records", 5 * jnp.log(rates).sum() + 10 * jnp.log(shape) + jnp.sum(shape * w + t) - exposure)


def numpyro_loop() -> Callable[[Records, Records], np.ndarray]:
    """What gives posterior draws of R, by one `MCMC` that is compiled once and run on each data set in turn."""
    sampler = MCMC(NUTS(_numpyro_model), num_warmup=500, num_samples=1000, progress_bar=False, jit_model_args=True)

    # Without the `jit`, NumPyro compiles its loop for each data set, `jit_model_args` or not.
    @jax.jit
    def chain(w: jax.Array, seed: int) -> jax.Array:
        sampler.run(jax.random.key(seed), w)
        rates = sampler.get_samples()["rates"]
        return rates[:, 0] / rates.sum(axis=1)

    return lambda x, y: np.array([chain(w, seed) for seed, w in enumerate(-np.log(np.hstack([x, y])))])


def scipy_rstar(ages: np.ndarray, censored: np.ndarray) -> np.ndarray:
    """The logs of the 95% r* limits of a Weibull's B10 life, in that log and the log of one over the shape."""
    at_tenth = np.log(-np.log(0.9))

    def limits(y: np.ndarray, failed: np.ndarray) -> list[float]:
        def scores(life: float, spread: float) -> np.ndarray:
            return (y - life) * np.exp(-spread) + at_tenth

        def height(life: float, spread: float) -> float:
            z = scores(life, spread)
            return np.sum(failed * (z - spread) - np.exp(z))

        def best_life(spread: float) -> float:
            return np.exp(spread) * (special.logsumexp(y * np.exp(-spread)) - np.log(failed.sum()) + at_tenth)

        def best_spread(life_at: Callable[[float], float]) -> float:
            def slope(spread: float) -> float:
                z = scores(life_at(spread), spread)
                return np.sum((np.exp(z) - failed) * (z - at_tenth) - failed)

            return optimize.brentq(slope, -3, 2)

        def local(life: float, spread: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            """The information, φ and its Jacobian. A censored unit adds the flow of units past its limit."""
            z, shape = scores(life, spread), np.exp(-spread)
            t, moves = np.exp(z), np.array([-shape + 0 * z, at_tenth - z])
            information = (moves * t) @ moves.T
            information[:, 1] -= moves @ (t - failed)
            information[1, 0] = information[0, 1]
            terms = np.where(failed, (1 - t) * shape, flows * (z - spread))
            slopes = np.where(failed, -t * shape, flows) * moves
            slopes[1] -= np.where(failed, terms, flows)
            return information, directions @ terms, directions @ slopes.T

        spread = best_spread(best_life)
        fitted = scores(life := best_life(spread), spread)
        directions, flows = np.array([1 + 0 * y, fitted]), -np.exp(fitted - spread)
        peak, (information, canonical, jacobian) = height(life, spread), local(life, spread)

        def rstar(value: float) -> float:
            other = best_spread(lambda _: value)
            root = np.sign(life - value) * np.sqrt(2 * (peak - height(value, other)))
            there, moved, slopes = local(value, other)
            q = np.linalg.det([canonical - moved, slopes[:, 1]]) / np.linalg.det(jacobian)
            return root + np.log(q * np.sqrt(np.linalg.det(information) / there[1, 1]) / root) / root

        error, goal = np.sqrt(np.linalg.inv(information)[0, 0]), special.ndtri(0.975)
        return [
            optimize.newton(
                lambda value, side=side: rstar(value) + side * goal, life + side * error, x1=life + side * goal * error
            )
            for side in (-1, 1)
        ]

    return np.array(list(map(limits, np.log(ages), ~censored)))
