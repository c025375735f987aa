"""How often the default interval for R holds the truth, in paired data from each copula."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

import jaxrec as rec
from experiments.calibration import REPLICATIONS
from experiments.copulas import COPULAS
from experiments.report import markdown
from jaxrec.numerics.devices import available_cores

SHAPES = 5.0, 3.0
"""Those of the two Weibulls, which are fitted with nothing shared."""

CELLS = {
    "gumbel": [(1.0, 10, 0.95), (1.1, 20, 0.99), (1.05, 50, 0.95), (2.0, 20, 0.9)],
    "clayton": [(0.0, 10, 0.95), (0.2, 20, 0.9), (0.0, 50, 0.99), (3.0, 10, 0.9)],
    "fgm": [(-1.0, 10, 0.9), (0.0, 10, 0.95), (1.0, 20, 0.99), (-0.8, 50, 0.95)],
    "frank": [(0.5, 10, 0.9), (-5.0, 20, 0.95), (12.0, 50, 0.99)],
    "gaussian": [(0.0, 10, 0.99), (0.9, 10, 0.9), (-0.6, 20, 0.95), (0.6, 50, 0.99)],
}
"""For each copula, the true theta, the number of pairs, and the true R."""


def _scale_for(name: str, theta: float, reliability: float) -> float:
    """The strength's scale that gives this R, against a stress of scale 1."""
    v = special.expit(odds := np.linspace(-20, 20, 40_001))
    loads, weights = (-np.log1p(-v)) ** (1 / SHAPES[1]), v * (1 - v) * (odds[1] - odds[0])

    def excess(scale: float) -> float:
        u = np.minimum(-np.expm1(-((loads / scale) ** SHAPES[0])), 1 - 1e-15)
        return 1 - reliability - COPULAS[name].conditional(u, v, theta) @ weights

    return optimize.brentq(excess, 0.5, 20, xtol=1e-12)


def measure(name: str, seed: int, replications: int, cells: Any = None) -> pd.DataFrame:
    """A row for each cell. A data set with no interval counts as a miss."""
    cells, generator, rows = cells or CELLS[name], np.random.default_rng(seed), []
    slots = max(size for _, size, _ in cells)

    @rec.batch
    def answer(x: Any, y: Any, counts: Any) -> Any:
        strength = rec.Sample(x, counts=counts)
        fit = rec.StressStrength(strength=strength, stress=y, family=rec.Weibull(), copula=name).fit()
        return fit.reliability.interval(), fit.status == "boundary"

    for theta, size, truth in cells:
        # Every size is padded to one length, so that one program serves.
        places = np.minimum(np.arange(slots), size - 1)
        u, v = COPULAS[name].draw(generator, (replications, size), theta)
        x, y = ((-np.log1p(-one[:, places])) ** (1 / shape) for one, shape in zip((u, v), SHAPES, strict=True))
        counts = np.tile(1.0 * (np.arange(slots) < size), (replications, 1))
        interval, on_edge = answer(x * _scale_for(name, theta, truth), y, counts)
        shares = {
            "coverage": interval.contains(truth),
            "too high": interval.low > truth,
            "too low": interval.high < truth,
            "no interval": np.isnan(interval.low + interval.high),
            "on an edge": on_edge,
            "without r*": np.asarray(interval.method) != "rstar",
        }
        cell = {"copula": name, "theta": theta, "tau": round(float(rec.Copula(name, theta).kendall_tau), 2)}
        rows.append(
            cell | {"pairs": size, "R": truth} | {key: round(100 * np.mean(one), 2) for key, one in shares.items()}
        )
        print(*rows[-1].values(), flush=True)
    return pd.DataFrame(rows)


def run(out: Path, seed: int, replications: int | None) -> None:
    """Write `pairs.csv`, with the shares as percentages."""
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        table = pd.concat(pool.map(partial(measure, seed=seed, replications=replications or REPLICATIONS), CELLS))
    table.to_csv(out / "pairs.csv", index=False)
    print(markdown(table))
