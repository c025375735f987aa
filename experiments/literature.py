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
from scipy import special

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

    def quantile(self, p: Any, values: np.ndarray) -> Any:
        """By bisection of the cdf as it is printed, with SciPy's functions."""
        onto = special.expit if self.support[1] == 1 else np.exp if self.support[0] == 0 else np.sinh
        low, high = np.full(np.shape(p), -200.0), np.full(np.shape(p), 200.0)
        with np.errstate(all="ignore"):
            for _ in range(64):
                middle = (low + high) / 2
                cdf = self.cdf(SCIPY, onto(middle), *values)
                is_past = np.where(np.isnan(cdf), middle > 0, cdf > p)
                low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return onto((low + high) / 2)[()]

    def draws(self, scheme: Any, scale: float, seed: int, runs: tuple[int, ...] = ()) -> list[np.ndarray]:
        """Each side's values, drawn without jaxrec: six records, or a sample of 20 for each parameter."""
        generator, found = np.random.default_rng(seed), []
        for values in self.pair(scale):
            chances = np.exp(-generator.exponential(size=(*runs, 6)).cumsum(axis=-1))
            if scheme is rec.Sample:
                chances = generator.uniform(size=(*runs, 20 * len(values)))
            found.append(self.quantile(1 - chances if scheme is rec.UpperRecords else chances, values))
        return found

    def data(self, scale: float, seed: int) -> dict[str, Any]:
        """One data set a side, by the law's own scheme."""
        return dict(zip(("strength", "stress"), map(self.scheme, self.draws(self.scheme, scale, seed)), strict=True))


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
