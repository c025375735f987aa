"""Coverage, each tail and length of every interval for R, over all families and both directions of records."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from scipy.optimize import brentq

import jaxrec as rec
from experiments.calibration_report import write_report

REPLICATIONS = 4000
"""For the default and Wald intervals. The others cost more, and get fewer: see `_counts`."""
RESAMPLES = 200
SIZES = (3, 5, 10)
RELIABILITIES = (0.5, 0.9, 0.99)

TRUE_VALUES: dict[Any, dict[str, float]] = {
    rec.Exponential: {},
    rec.Rayleigh: {},
    rec.Weibull: {"shape": 2},
    rec.PowerHazard: {"shape": 3},
    rec.InverseWeibull: {"shape": 2},
    rec.Chen: {"shape": 1},
    rec.InverseChen: {"shape": 2},
    rec.ExponentiatedInverseChen: {"shape": 2, "multiplier": 4},
    rec.ExponentiatedWeibull: {"shape": 2},
    rec.BurrXII: {"shape": 2},
    rec.Normal: {"scale": 1},
    rec.LogNormal: {"sigma": 1},
    rec.Gumbel: {"scale": 1},
    rec.ParetoI: {"scale": 1},
    rec.PowerFunction: {"scale": 1},
    rec.Gompertz: {"shape": 1},
    rec.ParetoII: {"scale": 1},
    rec.ParetoIV: {"shape": 2, "scale": 1},
}
IRREGULAR = {
    rec.ParetoI: "threshold",
    rec.PowerFunction: "threshold",
    rec.Gompertz: "limit",
    rec.ParetoII: "limit",
    rec.ParetoIV: "limit",
}
"""Families with a parameter at the end of the support, or whose fit often runs to a simpler family."""


class Case(NamedTuple):
    """One model: its scenarios, each with its number of records and its R."""

    family: str
    data: str
    kind: str
    cells: list[tuple[int, float, rec.Scenario]]


def pair_with(reliability: float, family: Any, **values: float) -> dict[str, Any]:
    """A strength and a stress with this R. Their rates have the geometric mean 2, or their locations the mean 0."""
    first = next(iter(family(**values).parameters))

    def pair(shift: float) -> dict[str, Any]:
        one, other = (2 * math.exp(shift), 2 * math.exp(-shift)) if first == "rate" else (shift, -shift)
        return {"strength": family(**values, **{first: one}), "stress": family(**values, **{first: other})}

    return pair(brentq(lambda shift: rec.reliability(**pair(shift)) - reliability, -5, 5, xtol=1e-12))


def _cells(pair: Callable[[float], dict[str, Any]], scheme: Any, family: Any, stress_size: int = 0) -> list[Any]:
    return [
        (size, value, rec.Scenario(**pair(value), scheme=scheme, sizes=(size, stress_size or size), family=family))
        for size in SIZES
        for value in RELIABILITIES
    ]


def cases() -> Iterator[Case]:
    """The grid, with every default unknown estimated; then the models that differ on their two sides."""
    for family, values in TRUE_VALUES.items():
        fitted = family(**{name: value for name, value in values.items() if name == "multiplier"})
        for data, scheme in (("upper records", rec.UpperRecords), ("lower records", rec.LowerRecords)):
            cells = _cells(lambda value: pair_with(value, family, **values), scheme, fitted)  # noqa: B023
            yield Case(family.__name__, data, IRREGULAR.get(family, "regular"), cells)
    for name, scale, kind in (("PowerFunction, scale known", 1, "mixed"), ("PowerFunction", None, "mixed")):
        schemes, fitted = (rec.UpperRecords, rec.Sample), rec.PowerFunction(scale=scale)
        cells = _cells(lambda value: pair_with(value, rec.PowerFunction, scale=1), schemes, fitted, stress_size=10)
        yield Case(name, "upper records against a sample of 10", kind, cells)


def _cheap(model: Any, key: Any) -> dict[str, Any]:
    reliability = model.fit().reliability
    return {"default": reliability.interval()} | {
        method: reliability.interval(method) for method in ("wald", "transformed_wald")
    }


def _costly(model: Any, key: Any) -> dict[str, Any]:
    reliability = model.fit().reliability
    resampled = reliability.bootstrap(key, RESAMPLES)
    found = {"profile": reliability.interval("profile")}
    found |= {f"bootstrap_{kind}": resampled.interval(kind) for kind in ("percentile", "basic", "normal", "t")}
    if reliability.interval().method != "rstar":
        # Elsewhere r* is the default, and the posterior would need a sampler or a grid in two dimensions.
        belief = model.posterior().reliability
        found |= {"rstar": reliability.interval("rstar")}
        found |= {f"bayes_{kind}": belief.interval(kind) for kind in ("equal_tailed", "hpd")}
    return found


def _counts(case: Case, replications: int) -> tuple[int, int]:
    """The replications for the cheap methods and for the costly ones."""
    if case.kind == "regular" and case.family not in ("Normal", "LogNormal", "Gumbel"):
        return replications, replications // 8
    # With four unknowns and no regular peak, a search takes many times as long.
    replications //= 16 if case.family == "ParetoIV" else 2
    return replications, replications // 20


def measure(case: Case, seed: int, replications: int) -> pd.DataFrame:
    """One row for each cell, method and metric."""
    frames = []
    for method, count, chunk in zip((_cheap, _costly), _counts(case, replications), (16, 4), strict=True):
        study = rec.Study([cell[2] for cell in case.cells], {"all": method}, replications=max(count, 2), seed=seed)
        frame = study.run(chunk=chunk, workers=1, progress=False).to_frame()
        cells = dict(zip(frame.scenario.unique(), case.cells, strict=True))
        frames.append(
            frame.assign(
                family=case.family,
                data=case.data,
                kind=case.kind,
                records=[cells[name][0] for name in frame.scenario],
                R=[cells[name][1] for name in frame.scenario],
                method=frame.method.str.removeprefix("all."),
                replications=max(count, 2),
            )
        )
    columns = ["family", "data", "kind", "records", "R", "method", "metric", "value", "mc_se", "failures"]
    return pd.concat(frames)[[*columns, "replications"]]


def run(out: Path, seed: int, replications: int | None) -> None:
    """Write `calibration.csv`, `calibration.md` and `calibration.png`."""
    frames = []
    # Much of the time is compilation, which uses one core, so two models run side by side.
    with ThreadPoolExecutor(2) as pool:
        for frame in pool.map(lambda case: measure(case, seed, replications or REPLICATIONS), cases()):
            frames.append(frame)
            pd.concat(frames).to_csv(out / "calibration.csv", index=False)
            default = frame.query("method == 'default' and metric == 'coverage'").value
            name = f"{frame.family.iloc[0]}, {frame.data.iloc[0]}"
            print(f"{name}: the default covers {default.min():.3f} to {default.max():.3f}", flush=True)
    write_report(pd.concat(frames), out)
