"""What a paper's author writes for a new distribution: BFGS, `quad` and a Wald interval for R, in a loop.

That is less work than r*. The author has the density as well as the cdf, and starts each search at the truth.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import cos, exp, log, pi, sqrt
from scipy import integrate, optimize, special

import jaxrec as rec
from experiments.literature import SCIPY, Law

Z = special.ndtri(0.975)

# fmt: off
DENSITIES: dict[str, Callable[..., Any]] = {
    "power Lindley": lambda x, b, a: a * b**2 / (b + 1) * (1 + x**a) * x ** (a - 1) * exp(-b * x**a),
    "Nadarajah-Haghighi": lambda x, lam, a: a * lam * (1 + lam * x) ** (a - 1) * exp(1 - (1 + lam * x) ** a),
    "Birnbaum-Saunders": lambda x, b, a: (x + b) / (2 * a * sqrt(2 * pi * b * x**3))
        * exp(-((x - b) ** 2) / (2 * a**2 * b * x)),
    "inverse Gaussian": lambda x, mu, lam: sqrt(lam / (2 * pi * x**3)) * exp(-lam * (x - mu) ** 2 / (2 * mu**2 * x)),
    "Marshall-Olkin Weibull": lambda x, lam, a, k: a * lam * k * x ** (k - 1) * exp(-lam * x**k)
        / (1 - (1 - a) * exp(-lam * x**k)) ** 2,
    "generalised exponential": lambda x, a, lam: a * lam * (1 - exp(-lam * x)) ** (a - 1) * exp(-lam * x),
    "Gompertz": lambda x, a, lam: a * exp(lam * x - a / lam * np.expm1(lam * x)),
    "modified Weibull": lambda x, a, k, lam: a * (k + lam * x) * x ** (k - 1) * exp(lam * x - a * x**k * exp(lam * x)),
    "flexible Weibull": lambda x, a, b: (a + b / x**2) * exp(a * x - b / x - exp(a * x - b / x)),
    "logistic-exponential": lambda x, lam, k: lam * k / -np.expm1(-lam * x)
        / (2 + np.expm1(lam * x) ** k + np.expm1(lam * x) ** -k),
    "alpha power exponential": lambda x, lam, a: log(a) / (a - 1) * lam * exp(-lam * x) * a ** (1 - exp(-lam * x)),
    "sine Weibull": lambda x, s, k: pi / 2 * k / s * (x / s) ** (k - 1) * exp(-((x / s) ** k))
        * cos(pi / 2 * (1 - exp(-((x / s) ** k)))),
    "Dagum": lambda x, s, k, p: k * p / x * (x / s) ** (k * p) / (1 + (x / s) ** k) ** (p + 1),
    "Frechet": lambda x, b, k: b * k * x ** (-k - 1) * exp(-b * x**-k),
    "half-Cauchy": lambda x, s: 2 / pi * s / (s**2 + x**2),
    "Levy": lambda x, s: sqrt(s / (2 * pi * x**3)) * exp(-s / (2 * x)),
    "Lomax": lambda x, a, s: a / s * (1 + x / s) ** (-a - 1),
    "logistic": lambda x, mu, s: 1 / (4 * s * np.cosh((x - mu) / (2 * s)) ** 2),
    "Kumaraswamy": lambda x, b, a: a * b * x ** (a - 1) * (1 - x**a) ** (b - 1),
    "Topp-Leone": lambda x, a: 2 * a * (1 - x) * (x * (2 - x)) ** (a - 1),
    "unit Gompertz": lambda x, a, b: a * b * x ** (-b - 1) * exp(-a * (x**-b - 1)),
    "Nakagami": lambda x, omega, k: 2 / x * exp(k * log(k * x**2 / omega) - k * x**2 / omega - special.gammaln(k)),
    "beta prime": lambda x, a, b: x ** (a - 1) * (1 + x) ** (-a - b) / special.beta(a, b),
    "xgamma": lambda x, t: t**2 / (1 + t) * (1 + t * x**2 / 2) * exp(-t * x),
    "Weibull": lambda x, s, k: k / s * (x / s) ** (k - 1) * exp(-((x / s) ** k)),
}
# fmt: on


def wald_loop(law: Law, scheme: Any, truth: tuple[np.ndarray, np.ndarray], shares: bool = True) -> Callable[..., Any]:
    """A function of each side's data sets, which gives R with its limits. The sides differ in the first parameter, or
    unless it `shares` the rest, in all of them."""
    density, size = DENSITIES[law.name], len(truth[0])
    of_stress = [size, *range(1, size)] if shares else list(range(size, 2 * size))
    start = np.append(truth[0], truth[1][:1] if shares else truth[1])
    is_real = np.array([name in law.real for name in law.parameters * 2])[: len(start)]

    def laws(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = np.where(is_real, theta, exp(theta))
        return values[:size], values[of_stress]

    def log_likelihood(x: np.ndarray, values: np.ndarray) -> Any:
        total = log(density(x, *values)).sum()
        if scheme is rec.Sample:
            return total
        cdf = law.cdf(SCIPY, x[:-1], *values)
        return total - log(cdf if scheme is rec.LowerRecords else 1 - cdf).sum()

    def logit_r(theta: np.ndarray) -> Any:
        strength, stress = laws(theta)

        def fails(x: float) -> Any:
            found = law.cdf(SCIPY, x, *strength) * density(x, *stress)
            return found if found == found else 0.0

        return -special.logit(integrate.quad(fails, *law.support)[0])

    def one(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        def loss(theta: np.ndarray) -> Any:
            total = sum(map(log_likelihood, (x, y), laws(theta)))
            # A long trial step makes the formulas overflow.
            return -total if np.isfinite(total) else 1e10

        theta = optimize.minimize(loss, np.where(is_real, start, log(np.abs(start)))).x
        bend = optimize.approx_fprime(theta, lambda at: optimize.approx_fprime(at, loss, 1e-5), 1e-5)
        slope = optimize.approx_fprime(theta, logit_r, 1e-5)
        if not (np.all(np.isfinite(bend)) and np.linalg.det(bend)):
            return np.full(3, np.nan)
        return special.expit(logit_r(theta) + np.array([0, -Z, Z]) * sqrt(slope @ np.linalg.solve(bend, slope)))

    return lambda x, y: np.array(list(map(one, x, y)))
