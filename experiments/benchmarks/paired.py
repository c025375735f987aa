"""A study of the default interval for R from paired Weibulls, beside the same r* interval in a SciPy loop."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import optimize, special

import jaxrec as rec
from experiments.benchmarks.timing import Comparison, agree, for_a_core, timed
from experiments.copulas import COPULAS

_SIZE, _IN_LOOP, _STEP = 30, 20, 1e-4
_LINKS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "gaussian": (np.tanh, np.arctanh),
    "clayton": (np.exp, np.log),
}
"""From an entry of the search to the copula's theta, and back."""

_V = special.expit(_ODDS := np.linspace(-20, 20, 161))
_WEIGHTS, _HAZARDS = _V * (1 - _V) * (_ODDS[1] - _ODDS[0]), -np.log1p(-_V)


def _jacobian(function: Callable[[np.ndarray], Any], at: np.ndarray) -> np.ndarray:
    steps = _STEP * np.eye(len(at))
    return np.stack([function(at + step) - function(at - step) for step in steps], axis=-1) / (2 * _STEP)


class ByHand:
    """r* for one data set. The parameters are the logs of each side's scale and shape, and theta's entry."""

    def __init__(self, name: str, x: np.ndarray, y: np.ndarray, start: np.ndarray) -> None:
        self.copula, self.theta, self.logs = COPULAS[name], _LINKS[name][0], np.log([x, y])
        self.fit = start + optimize.minimize(lambda step: -self.height(start + step / 20), np.zeros(5)).x / 20
        self.information = -_jacobian(lambda at: _jacobian(self.height, at), self.fit)
        # How the values move with the parameters, while the stress's cdf and the strength's conditional stay.
        moves = _jacobian(lambda at: self.pivots(at, self.logs), self.fit)
        across = [self.slope(lambda logs: self.pivots(self.fit, logs), side) for side in (0, 1)]
        stress = -moves[1] / across[1][1][:, None]
        self.drift = -(moves[0] + across[1][0][:, None] * stress) / across[0][0][:, None], stress
        self.phi_fit, self.phi_slope = self.phi(self.fit), np.linalg.det(_jacobian(self.phi, self.fit))
        self.last: np.ndarray = self.fit

    def slope(self, function: Callable[[np.ndarray], Any], side: int) -> np.ndarray:
        step = _STEP * np.eye(2)[side][:, None]
        return (function(self.logs + step) - function(self.logs - step)) / (2 * _STEP)

    def terms(self, at: np.ndarray, logs: np.ndarray) -> np.ndarray:
        powers = np.exp(at[1:4:2, None]) * (logs - at[0:4:2, None])
        u, v = -np.expm1(-(hazards := np.exp(powers)))
        return (at[1:4:2, None] + powers - hazards).sum(axis=0) + np.log(self.copula.density(u, v, self.theta(at[4])))

    def height(self, at: np.ndarray) -> float:
        return self.terms(at, self.logs).sum()

    def pivots(self, at: np.ndarray, logs: np.ndarray) -> np.ndarray:
        u, v = -np.expm1(-np.exp(np.exp(at[1:4:2, None]) * (logs - at[0:4:2, None])))
        return np.array([self.copula.conditional(u, v, self.theta(at[4])), v])

    def phi(self, at: np.ndarray) -> np.ndarray:
        one, other = (self.slope(lambda logs: self.terms(at, logs), side) @ self.drift[side] for side in (0, 1))
        return one + other

    def log_odds(self, at: np.ndarray) -> float:
        u = -np.expm1(-((np.exp(at[2] - at[0]) * _HAZARDS ** np.exp(-at[3])) ** np.exp(at[1])))
        return -special.logit(self.copula.conditional(u, _V, self.theta(at[4])) @ _WEIGHTS)

    def rstar(self, null: float) -> float:
        """Each constrained fit starts from the last, and steps in standard errors."""
        last, unit = self.last, np.linalg.cholesky(np.linalg.inv(self.information))
        constraint = {"type": "eq", "fun": lambda step: self.log_odds(last + unit @ step) - null}
        settings = {"method": "SLSQP", "constraints": constraint, "tol": 1e-9}
        step = optimize.minimize(lambda step: -self.height(last + unit @ step), np.zeros(5), **settings).x
        self.last = at = last + unit @ step
        root = np.sign(self.log_odds(self.fit) - null) * np.sqrt(2 * (self.height(self.fit) - self.height(at)))
        normal = _jacobian(self.log_odds, at)
        pull, along = _jacobian(self.height, at) @ normal / (normal @ normal), np.linalg.svd(normal[None])[2][1:].T
        bend = _jacobian(lambda one: _jacobian(lambda at: pull * self.log_odds(at) - self.height(at), one), at)
        departure = np.linalg.det(np.column_stack([self.phi_fit - self.phi(at), _jacobian(self.phi, at) @ along]))
        q = (
            departure
            / self.phi_slope
            * np.sqrt(np.linalg.det(self.information) / np.linalg.det(along.T @ bend @ along))
        )
        return root + np.log(abs(q / root)) / root

    def limits(self) -> list[float]:
        """By the secant method, from the Wald limits."""
        normal, found = _jacobian(self.log_odds, self.fit), []
        toward = np.linalg.solve(self.information, normal)
        error, estimate = np.sqrt(normal @ toward), self.log_odds(self.fit)
        for z in special.ndtri([0.975, 0.025]):
            self.last, first = self.fit - z * toward / error / 2, estimate - z * error
            limit = optimize.newton(lambda null, z=z: self.rstar(null) - z, first, x1=first - 0.2 * error, tol=1e-3)
            found.append(special.expit(limit))
        return found


def paired_study(scale: float) -> Iterator[Comparison]:
    for name, theta in (("gaussian", 0.5), ("clayton", 2.0)):
        laws = {"strength": rec.Weibull(shape=5, scale=100), "stress": rec.Weibull(shape=3, scale=70)}
        scenario = rec.Scenario(**laws, copula=rec.Copula(name, theta), sizes=_SIZE, family=rec.Weibull())  # type: ignore[arg-type]
        count = max(round(1000 * scale), _IN_LOOP)
        study = rec.Study([scenario], {"R": lambda model, _: model.fit().reliability.interval()}, replications=count)
        ours = timed(lambda _, study=study: study.run(progress=False).to_frame(), range(count), repeats=2)
        replayed = [study.replay(0, number) for number in range(_IN_LOOP)]
        start = np.append(np.log([100, 5, 70, 3]), _LINKS[name][1](theta))

        def loop(given: Any, name: str = name, start: np.ndarray = start) -> list[list[float]]:
            return [ByHand(name, *(one.values for one in own.data), start).limits() for own in given]  # type: ignore[call-arg]

        with np.errstate(all="ignore"):
            theirs = timed(loop, replayed, repeats=2)
        intervals = [own.model.fit().reliability.interval() for own in replayed]
        agree(np.array([[one.low, one.high] for one in intervals]), theirs.result, 1e-4)
        if ours.result.failures.any():
            raise AssertionError("Some intervals failed.")
        work = f"a study of {count:,} samples of {_SIZE} pairs, {name} copula"
        yield Comparison(work, "interval", for_a_core(ours), "SciPy loop", for_a_core(theirs), 10)
