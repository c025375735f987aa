"""The likelihood, R and r* of a law from its printed cdf, in mpmath and SciPy, with no code of jaxrec's."""

from types import SimpleNamespace

import mpmath
import numpy as np
from scipy import linalg, optimize, special

import jaxrec as rec
from experiments.literature import SCIPY

MPMATH = SimpleNamespace(
    **{name: getattr(mpmath, name) for name in ("exp", "log", "sqrt", "sin", "pi", "erf", "gamma")},
    arctan=mpmath.atan,
    Phi=mpmath.ncdf,
    gammainc=lambda a, x: mpmath.gammainc(a, 0, x, regularized=True),
    betainc=lambda a, b, x: mpmath.betainc(a, b, 0, x, regularized=True),
)
DIGITS, STEP = 60, 1e-12


def reliability(law, strength, stress):
    """R as a Stieltjes sum over a fine grid, with Richardson's extrapolation."""
    ends = np.array([law.quantile(p, stress) for p in (1e-9, 1 - 1e-9)])
    if law.support[0] == 0:
        onto, back = (special.expit, special.logit) if law.support[1] == 1 else (np.exp, np.log)
        ends = np.minimum(back(ends), 36 if law.support[1] == 1 else np.inf)
    x = np.linspace(*ends, 8001)
    x = onto(x) if law.support[0] == 0 else x
    with np.errstate(all="ignore"):
        survives, below = 1 - law.cdf(SCIPY, x, *strength), law.cdf(SCIPY, x, *stress)
    fine, coarse = (np.trapezoid(survives[::by], below[::by]) for by in (1, 2))
    return fine + (fine - coarse) / 3 + survives[0] * below[0] + survives[-1] * (1 - below[-1])


def slopes(function, at, step=1e-3):
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in step * np.eye(len(at))])


def bends(function, at, step=1e-3):
    return slopes(lambda point: slopes(function, point, step), at, step)


class Likelihood:
    """That of two populations which differ in the first parameter, in coordinates that are 0 at a given fit."""

    def __init__(self, law, data, parameters):
        first, *shared = law.parameters
        names = [f"strength.{first}", f"stress.{first}", *shared]
        self.law, self.fitted = law, np.array([parameters[name] for name in names])
        self.is_real = np.array([name.rpartition(".")[2] in law.real for name in names])
        self.values = [[mpmath.mpf(float(x)) for x in data[side].values] for side in ("strength", "stress")]
        # Twice, since differences along a narrow valley need its directions first.
        self.origin, self.axes = np.zeros(len(names)), np.eye(len(names)) / 100
        for _ in range(2):
            self.axes = self.axes @ linalg.inv(linalg.cholesky(-bends(self, self.origin)))

    def pair(self, z):
        moves = self.axes @ z
        strength, stress, *shared = self.fitted * np.where(self.is_real, 1 + moves, np.exp(moves))
        return [strength, *shared], [stress, *shared]

    def reliability(self, z):
        return reliability(self.law, *self.pair(z))

    def _tails(self, x, values):
        """F and f."""
        step = STEP * (min(x, 1 - x) if self.law.support[1] == 1 else abs(x))
        low, high = (self.law.cdf(MPMATH, x + move, *map(mpmath.mpf, values)) for move in (-step, step))
        return (low + high) / 2, (high - low) / (2 * step)

    def _term(self, x, values, is_last):
        below, density = self._tails(x, values)
        beyond = 1 - below if self.law.scheme is rec.UpperRecords else below
        return mpmath.log(density if is_last or self.law.scheme is rec.Sample else density / beyond)

    def _points(self, pair):
        pairs = zip(self.values, pair, strict=True)
        return [(x, values, place == len(own) - 1) for own, values in pairs for place, x in enumerate(own)]

    @mpmath.workdps(DIGITS)
    def at(self, strength, stress):
        return float(mpmath.fsum(self._term(*point) for point in self._points((strength, stress))))

    def __call__(self, z):
        return self.at(*self.pair(z))

    @mpmath.workdps(DIGITS)
    def _in_data(self, z):
        """For each value, the cdf, the density, and the slope of the log-likelihood."""

        def row(x, values, is_last):
            step = STEP * abs(x)
            rise = self._term(x + step, values, is_last) - self._term(x - step, values, is_last)
            return *self._tails(x, values), rise / (2 * step)

        return np.array([row(*point) for point in self._points(self.pair(z))], float).T

    def roots(self, limit):
        """r and r* at this value of R, by the formula of Fraser, Reid and Wu (1999)."""

        def excess(z):
            return special.logit(self.reliability(z)) - special.logit(limit)

        peak = self(self.origin)
        options = {"ftol": 1e-10, "eps": 1e-6, "maxiter": 200}
        bounds, constraint = [(-30, 30)] * len(self.origin), {"type": "eq", "fun": excess}
        with np.errstate(all="ignore"):
            z = optimize.minimize(
                lambda z: peak - self(z), self.origin, bounds=bounds, constraints=constraint, options=options
            ).x
        root = np.sign(excess(self.origin)) * np.sqrt(2 * (peak - self(z)))
        drift = -slopes(lambda at: self._in_data(at)[0], self.origin) / self._in_data(self.origin)[1]

        def canonical(at):
            return drift @ self._in_data(at)[2]

        normal = slopes(excess, z)
        along, pull = linalg.null_space(normal[None]), slopes(self, z) @ normal / (normal @ normal)
        nuisance = along.T @ (pull * bends(excess, z, 1e-2) - bends(self, z)) @ along
        departure = np.vstack([canonical(self.origin) - canonical(z), along.T @ slopes(canonical, z)])
        q = abs(linalg.det(departure) / linalg.det(slopes(canonical, self.origin))) / np.sqrt(linalg.det(nuisance))
        return root, root + np.log(q / abs(root)) / root
