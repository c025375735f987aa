"""The five copulas as textbooks print them, in NumPy and with nothing from jaxrec.

The tests, the calibration and the benchmarks take them as the independent version.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import exp, expm1, log, sqrt
from scipy.special import ndtr, ndtri

Formula = Callable[[Any, Any, float], Any]


class Textbook(NamedTuple):
    """The density, the derivative of C(u, v) in v, and a way to draw pairs from a generator, a shape and theta."""

    density: Formula
    conditional: Formula
    draw: Formula


def _gaussian_density(u: Any, v: Any, t: float) -> Any:
    a, b = ndtri(u), ndtri(v)
    return exp((2 * t * a * b - t**2 * (a**2 + b**2)) / (2 * (1 - t**2))) / sqrt(1 - t**2)


def _gaussian_draw(generator: np.random.Generator, shape: Any, t: float) -> Any:
    a, b = generator.normal(size=(2, *shape))
    return ndtr(a), ndtr(t * a + sqrt(1 - t**2) * b)


def _clayton_draw(generator: np.random.Generator, shape: Any, t: float) -> Any:
    """By Marshall and Olkin's gamma frailty."""
    waits = generator.exponential(size=(2, *shape))
    return (1 + waits / generator.gamma(1 / t, size=shape)) ** (-1 / t) if t else exp(-waits)


def _gumbel_conditional(u: Any, v: Any, t: float) -> Any:
    depth = ((-log(u)) ** t + (-log(v)) ** t) ** (1 / t)
    return exp(-depth) / v * (-log(v) / depth) ** (t - 1)


def _gumbel_density(u: Any, v: Any, t: float) -> Any:
    depth = ((-log(u)) ** t + (-log(v)) ** t) ** (1 / t)
    return _gumbel_conditional(u, v, t) / u * (-log(u) / depth) ** (t - 1) * (1 + (t - 1) / depth)


def _gumbel_draw(generator: np.random.Generator, shape: Any, t: float) -> Any:
    """By a positive stable frailty, which is drawn by Kanter's formula."""
    angle, (wait, *waits), a = generator.uniform(0, np.pi, shape), generator.exponential(size=(3, *shape)), 1 / t
    frailty = np.sin(a * angle) / np.sin(angle) ** t * (np.sin((1 - a) * angle) / wait) ** (t - 1)
    return exp(-((np.array(waits) / frailty) ** a))


def _frank_base(u: Any, v: Any, t: float) -> Any:
    """(1 - e^-t) - (1 - e^-tu) (1 - e^-tv), as two terms of one sign."""
    return -exp(-t * u) * expm1(-t * (1 - u)) - exp(-t * v) * expm1(-t * u)


def _frank_draw(generator: np.random.Generator, shape: Any, t: float) -> Any:
    v, w = generator.uniform(size=(2, *shape))
    return log((w + (1 - w) * exp(-t * v)) / (w * exp(-t) + (1 - w) * exp(-t * v))) / t, v


def _fgm_draw(generator: np.random.Generator, shape: Any, t: float) -> Any:
    v, w = generator.uniform(size=(2, *shape))
    a = t * (1 - 2 * v)
    return 2 * w / (1 + a + sqrt((1 + a) ** 2 - 4 * a * w)), v


COPULAS = {
    "gaussian": Textbook(
        _gaussian_density, lambda u, v, t: ndtr((ndtri(u) - t * ndtri(v)) / sqrt(1 - t**2)), _gaussian_draw
    ),
    "clayton": Textbook(
        lambda u, v, t: (1 + t) * (u * v) ** (-1 - t) * (u**-t + v**-t - 1) ** (-2 - 1 / t),
        lambda u, v, t: (1 + (v / u) ** t - v**t) ** (-1 - 1 / t) if t else u,
        _clayton_draw,
    ),
    "gumbel": Textbook(_gumbel_density, _gumbel_conditional, _gumbel_draw),
    "frank": Textbook(
        lambda u, v, t: -t * expm1(-t) * exp(-t * (u + v)) / _frank_base(u, v, t) ** 2,
        lambda u, v, t: -exp(-t * v) * expm1(-t * u) / _frank_base(u, v, t),
        _frank_draw,
    ),
    "fgm": Textbook(
        lambda u, v, t: 1 + t * (1 - 2 * u) * (1 - 2 * v),
        lambda u, v, t: u * (1 + t * (1 - u) * (1 - 2 * v)),
        _fgm_draw,
    ),
}
