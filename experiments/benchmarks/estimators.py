"""A study of all six estimators of R for a typed law, beside the loop that a paper's author writes."""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy import integrate, optimize

import jaxrec as rec
from experiments.benchmarks.timing import Comparison, agree, for_a_core, timed

NAMES = "mle", "mps", "ls", "wls", "cvm", "ad"
_SIZE, _IN_LOOP = 20, 40
_TRUTH = np.array([0.5, 1.2, 1.5])
"""The power Lindley's b for the strength and for the stress, and the a that they share."""


def _cdf(x: Any, b: Any, a: Any, exp: Any = np.exp) -> Any:
    return 1 - (1 + b * x**a / (b + 1)) * exp(-b * x**a)


def _pdf(x: Any, b: float, a: float) -> Any:
    return a * b**2 / (b + 1) * (1 + x**a) * x ** (a - 1) * np.exp(-b * x**a)


def loss(name: str, cdf: np.ndarray) -> float:
    """What an estimator other than maximum likelihood minimises, from the cdf at the ordered values."""
    n, i = len(cdf), np.arange(1, len(cdf) + 1)
    if name == "mps":
        return -np.log(np.diff(cdf, prepend=0, append=1)).sum()
    if name == "ad":
        return -(2 * i - 1) @ (np.log(cdf) + np.log1p(-cdf[::-1])) / n
    weights = (n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) if name == "wls" else np.ones(n)
    return weights @ (cdf - ((2 * i - 1) / (2 * n) if name == "cvm" else i / (n + 1))) ** 2


def _by_scipy(x: np.ndarray, y: np.ndarray, name: str) -> float:
    """It starts at the truth, which a real fit cannot."""

    def total(logs: np.ndarray) -> float:
        *own, a = np.exp(logs)
        if name == "mle":
            return -sum(np.log(_pdf(one, b, a)).sum() for one, b in zip((x, y), own, strict=True))
        return sum(loss(name, _cdf(one, b, a)) for one, b in zip((x, y), own, strict=True))

    strength, stress, a = np.exp(optimize.minimize(total, np.log(_TRUTH), method="BFGS").x)
    return 1 - integrate.quad(lambda t: _cdf(t, strength, a) * _pdf(t, stress, a), 0, np.inf, epsabs=1e-6)[0]


def six_estimators(scale: float) -> Iterator[Comparison]:
    law = rec.family(cdf=lambda x, b, a: _cdf(x, b, a, jnp.exp), name="PowerLindley")
    strength, stress = (law(b=b, a=_TRUTH[2]) for b in _TRUTH[:2])
    scenario = rec.Scenario(strength=strength, stress=stress, scheme=rec.Sample, sizes=_SIZE, family=law(), shared="a")
    methods = {name: lambda model, _, name=name: model.fit(estimator=name).reliability.estimate for name in NAMES}
    study = rec.Study([scenario], methods, replications=(count := max(round(1000 * scale), _IN_LOOP)))
    ours = timed(lambda _: study.run(progress=False).to_frame(), range(count))
    replayed = [study.replay(0, number) for number in range(_IN_LOOP)]
    samples = [[np.sort(one.values) for one in own.data] for own in replayed]
    with np.errstate(all="ignore"):
        theirs = timed(lambda given: [[_by_scipy(x, y, name) for name in NAMES] for x, y in given], samples, repeats=2)
    agree(np.array([[one(own.model, None) for one in methods.values()] for own in replayed]), theirs.result, 1e-4)
    if ours.result.failures.any():
        raise AssertionError("Some fits failed.")
    work = f"a study of {count:,} power Lindley samples of {_SIZE} a side, six estimators of R"
    yield Comparison(work, "replication", for_a_core(ours), "SciPy loop", for_a_core(theirs), 10)
