"""Weibull regression beside lifelines, surpyval and R's survreg: many small accelerated tests, and one large table.

The answer is the log of the lower 95% bound on the B10 life at stated conditions. Theirs are Wald's on that log, so
jaxrec is asked for the same.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy.stats import norm

import jaxrec as rec
from experiments.benchmarks.timing import Comparison, agree, timed, timed_in_r

VOLTS, USE = np.resize([15.0, 20.0, 30.0], 30), 10.0
_SLOPES = 9


def tests(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The hours of 30 units at three voltages, and whether each had failed when the test ended, as 3 in 4 have."""
    lives = 1000 * (VOLTS / USE) ** -2 * np.random.default_rng(0).weibull(2, (count, len(VOLTS)))
    return np.minimum(lives, 330), lives <= 330


def fleet(rows: int) -> pd.DataFrame:
    """Units with nine covariates, of which about 3 in 5 have failed."""
    generator = np.random.default_rng(0)
    table = pd.DataFrame(generator.normal(size=(rows, _SLOPES))).add_prefix("x")
    lives = 100 * np.exp(table @ np.linspace(-0.4, 0.4, _SLOPES)) * generator.weibull(2, rows)
    ends = generator.uniform(50, 150, rows)
    return table.assign(hours=np.minimum(lives, ends), failed=lives <= ends)


def jaxrec(hours: Any, failed: Any, columns: Any, at: dict[str, float], method: str = "transformed_wald") -> Any:
    family = rec.Weibull(scale=rec.Formula(" + ".join(at)))
    fit = rec.Lifetime(rec.Sample(hours, ~failed, covariates=columns), family).fit()
    return jnp.log(fit.at(at).quantile(0.1).interval(method, side="lower").low)


def lifelines(hours: Any, failed: Any, columns: Any, at: dict[str, float]) -> Any:
    from lifelines import WeibullAFTFitter

    fit = WeibullAFTFitter().fit(pd.DataFrame(columns).assign(hours=hours, failed=failed), "hours", "failed")
    # It has no bound on a quantile, so this is the delta method on its own covariance.
    row = pd.Series(at | {"Intercept": 1.0})[fit.params_["lambda_"].index].to_numpy()
    offset = np.log(-np.log(0.9)) / np.exp(fit.params_["rho_"].iloc[0])
    gradient = np.append(row, -offset)
    return row @ fit.params_["lambda_"] + offset - norm.ppf(0.95) * np.sqrt(gradient @ fit.variance_matrix_ @ gradient)


def surpyval(hours: Any, failed: Any, columns: Any, at: dict[str, float]) -> Any:
    from surpyval import WeibullAFT

    fit = WeibullAFT.fit(x=hours, Z=np.column_stack([columns[name] for name in at]), c=1 - failed)
    return np.log(np.ravel(fit.quantile_cb(0.1, list(at.values()), bound="lower"))[0])


def _installed() -> list[Any]:
    for peer in (peers := [lifelines, surpyval]):
        if not find_spec(peer.__name__):
            print(f"{peer.__name__} is not installed, so it is skipped. It comes with the extra [benchmarks].")
    return [peer for peer in peers if find_spec(peer.__name__)]


def accelerated_tests(scale: float) -> Iterator[Comparison]:
    data, design = tests(count := round(1000 * scale)), ({"x": np.log(VOLTS)}, {"x": float(np.log(USE))})
    ours = timed(rec.batch(lambda hours, failed: jaxrec(hours, failed, *design)), *data, repeats=10)
    default = timed(rec.batch(lambda hours, failed: jaxrec(hours, failed, *design, "auto")), *data)
    theirs = {"R's survreg": timed_in_r("accelerated", np.hstack(data), np.tile(VOLTS, (count, 1)))}
    for peer in _installed():
        theirs[peer.__name__] = timed(
            lambda *sets, peer=peer: [peer(*one, *design) for one in zip(*sets, strict=True)],
            *(own[:50] for own in data),
            repeats=1,
        )
    for name, other in theirs.items():
        if other:
            agree(ours.result, other.result, 1e-3)
            yield Comparison(f"{count:,} accelerated tests with a Wald bound", "test", ours, name, other, 100)
            yield Comparison("the same, but jaxrec gives its r* bound", "test", default, name, other)


def large_regression(scale: float) -> Iterator[Comparison]:
    """The times at three sizes show whether time and memory are linear in the rows."""
    for size in (25_000, 100_000, 400_000):
        table = fleet(rows := round(size * scale))
        columns = table.filter(like="x")
        given = table.hours.to_numpy(), table.failed.to_numpy(), columns, dict.fromkeys(columns, 1.0)
        ours = timed(lambda given=given: jaxrec(*given), repeats=2)
        for peer in _installed():
            other = timed(lambda peer=peer, given=given: peer(*given), repeats=1)
            agree(np.array([ours.result]), [other.result], 1e-3)
            target = 1 if peer is lifelines and size == 100_000 else None
            yield Comparison(f"{rows:,} rows with 10 coefficients", "fit", ours, peer.__name__, other, target)
