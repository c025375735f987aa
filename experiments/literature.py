"""Lifetime laws from the literature, each typed as it is printed, for the benchmark and the tests.

A formula takes `m`, which holds the mathematical functions, so that JAX, SciPy and mpmath can each evaluate it.
"""

import inspect
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax.scipy import special as jax_special
from scipy import optimize, special

import jaxrec as rec

Formula = Callable[..., Any]


def _functions(arrays: Any, more: Any) -> SimpleNamespace:
    usual = {name: getattr(arrays, name) for name in ("exp", "log", "sqrt", "sin", "arctan", "pi")}
    others = {name: getattr(more, name) for name in ("erf", "gamma", "gammainc", "betainc")}
    return SimpleNamespace(**usual, **others, Phi=more.ndtr)


JAX, SCIPY = _functions(jnp, jax_special), _functions(np, special)


class Law(NamedTuple):
    """A law with a setting of its parameters. The stress differs from the strength in the first of them."""

    name: str
    cdf: Formula
    values: Callable[[float], tuple[float, ...]]
    """The strength's parameters for data of a given size, such as 1e5."""
    factor: float
    """The stress's first parameter over the strength's."""
    scheme: Any = rec.Sample
    support: tuple[float, float] = (0.0, math.inf)
    typed: tuple[str, Formula] | None = None
    """The method that a user writes, and its formula, if that is not the cdf."""
    real: tuple[str, ...] = ()
    """The parameters that may be negative."""

    @property
    def parameters(self) -> list[str]:
        return list(inspect.signature(self.cdf).parameters)[2:]

    def pair(self, scale: float) -> tuple[np.ndarray, np.ndarray]:
        """The parameters of the strength and of the stress."""
        strength = np.array(self.values(scale), float)
        return strength, np.append(strength[0] * self.factor, strength[1:])

    def family(self) -> Any:
        """The class that a user would write."""
        (method, formula), names = self.typed or ("cdf", self.cdf), self.parameters
        members = {name: rec.parameter(low=-math.inf if name in self.real else 0.0) for name in names}
        members[method] = lambda law, x: formula(JAX, x, *(getattr(law, name) for name in names))
        members |= {"support": self.support, "__annotations__": dict.fromkeys(names, float)}
        return type(self.name.title().replace(" ", "").replace("-", ""), (rec.Family,), members)

    def quantile(self, p: float, values: np.ndarray) -> float:
        """By SciPy, from the cdf as it is printed."""
        onto = special.expit if self.support[1] == 1 else np.exp if self.support[0] == 0 else np.sinh

        def excess(y: float) -> float:
            return float(np.nan_to_num(self.cdf(SCIPY, onto(y), *values), nan=y > 0) - p)

        with np.errstate(all="ignore"):
            return float(onto(optimize.brentq(excess, -200, 200, xtol=1e-15)))

    def data(self, scale: float, seed: int) -> dict[str, Any]:
        """Six records a side, or samples of 20 for each parameter, drawn without jaxrec."""
        generator, found = np.random.default_rng(seed), {}
        for side, values in zip(("strength", "stress"), self.pair(scale), strict=True):
            chances = np.exp(-generator.exponential(size=6).cumsum())
            if self.scheme is rec.Sample:
                chances = generator.uniform(size=20 * len(values))
            chances = 1 - chances if self.scheme is rec.UpperRecords else chances
            found[side] = self.scheme([self.quantile(chance, values) for chance in chances])
        return found


_UNIT, _LINE = (0.0, 1.0), (-math.inf, math.inf)
_UPPER, _LOWER = rec.UpperRecords, rec.LowerRecords

# fmt: off
LAWS = [
    Law("power Lindley", lambda m, x, b, a: 1 - (1 + b * x**a / (b + 1)) * m.exp(-b * x**a),
        lambda c: (0.7 * c**-1.5, 1.5), 2.5, _UPPER),
    Law("Nadarajah-Haghighi", lambda m, x, lam, a: 1 - m.exp(1 - (1 + lam * x) ** a), lambda c: (0.5 / c, 0.4), 3),
    Law("Birnbaum-Saunders", lambda m, x, b, a: m.Phi((m.sqrt(x / b) - m.sqrt(b / x)) / a),
        lambda c: (1.6 * c, 0.7), 0.5, _LOWER),
    Law("inverse Gaussian", lambda m, x, mu, lam: m.Phi(m.sqrt(lam / x) * (x / mu - 1))
        + m.exp(2 * lam / mu) * m.Phi(-m.sqrt(lam / x) * (x / mu + 1)), lambda c: (2 * c, 4 * c), 0.5),
    Law("Marshall-Olkin Weibull", lambda m, x, lam, a, k: 1 - a * m.exp(-lam * x**k)
        / (1 - (1 - a) * m.exp(-lam * x**k)), lambda c: (c**-3, 0.2, 3), 3),
    Law("generalised exponential", lambda m, x, a, lam: (1 - m.exp(-lam * x)) ** a, lambda c: (2.0, 1 / c), 0.4,
        _LOWER),
    Law("Gompertz", lambda m, x, a, lam: 1 - m.exp(-a / lam * (m.exp(lam * x) - 1)), lambda c: (0.02 / c, 2 / c), 3),
    Law("modified Weibull", lambda m, x, a, k, lam: 1 - m.exp(-a * x**k * m.exp(lam * x)),
        lambda c: (0.1 * c**-0.5, 0.5, 1 / c), 2.5),
    Law("flexible Weibull", lambda m, x, a, b: 1 - m.exp(-m.exp(a * x - b / x)), lambda c: (0.5 / c, c), 2, _UPPER),
    Law("logistic-exponential", lambda m, x, lam, k: 1 - 1 / (1 + (m.exp(lam * x) - 1) ** k), lambda c: (1 / c, 2), 2,
        _UPPER),
    Law("alpha power exponential", lambda m, x, lam, a: (a ** (1 - m.exp(-lam * x)) - 1) / (a - 1),
        lambda c: (1 / c, 8), 2),
    Law("sine Weibull", lambda m, x, s, k: m.sin(m.pi / 2 * (1 - m.exp(-((x / s) ** k)))), lambda c: (c, 2), 0.6,
        _UPPER),
    Law("Dagum", lambda m, x, s, k, p: (1 + (x / s) ** -k) ** -p, lambda c: (c, 2, 0.6), 0.4),
    Law("Frechet", lambda m, x, b, k: m.exp(-b * x**-k), lambda c: (c**4, 4), 0.3, _UPPER),
    Law("half-Cauchy", lambda m, x, s: 2 / m.pi * m.arctan(x / s), lambda c: (c,), 0.2, _UPPER),
    Law("Levy", lambda m, x, s: 1 - m.erf(m.sqrt(s / (2 * x))), lambda c: (c,), 0.2, _LOWER),
    Law("Lomax", lambda m, x, a, s: 1 - (1 + x / s) ** -a, lambda c: (0.5, c), 2.5,
        typed=("sf", lambda m, x, a, s: (1 + x / s) ** -a)),
    Law("logistic", lambda m, x, mu, s: 1 / (1 + m.exp(-(x - mu) / s)), lambda c: (20 * c, c), 0.9, _UPPER, _LINE,
        real=("mu",)),
    Law("Kumaraswamy", lambda m, x, b, a: 1 - (1 - x**a) ** b, lambda c: (2, 2 / c**0.1), 2.5, _UPPER, _UNIT),
    Law("Topp-Leone", lambda m, x, a: (x * (2 - x)) ** a, lambda c: (3 / c**0.1,), 0.4, _LOWER, _UNIT),
    Law("unit Gompertz", lambda m, x, a, b: m.exp(-a * (x**-b - 1)), lambda c: (0.5, 1.5 / c**0.1), 0.3, support=_UNIT),
    Law("Nakagami", lambda m, x, omega, k: m.gammainc(k, k * x**2 / omega), lambda c: (c**2, 1.5), 0.4),
    Law("beta prime", lambda m, x, a, b: m.betainc(a, b, x / (1 + x)), lambda c: (4 * c**0.1, 2), 0.4),
    Law("xgamma", lambda m, x, t: 1 - (1 + t + t * x + t**2 * x**2 / 2) / (1 + t) * m.exp(-t * x),
        lambda c: (0.7 / c,), 2.5, _UPPER,
        typed=("pdf", lambda m, x, t: t**2 / (1 + t) * (1 + t * x**2 / 2) * m.exp(-t * x))),
]
# fmt: on
SCALES = (1e-4, 1e-2, 1.0, 3e2, 1e5)
