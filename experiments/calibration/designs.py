"""The second grid: the default interval on every kind of design, held to a band."""

import contextlib
import warnings
import zlib
from typing import Any

import jax
import numpy as np
import pandas as pd

import jaxrec as rec
from experiments.calibration.cases import Case
from experiments.calibration.truths import with_reliability
from experiments.simulation import all_but_leading
from jaxrec.likelihood.unknowns import ROLES

LEAST, MOST, MOST_IF_DISCRETE, LARGEST_TAIL = 0.93, 0.97, 0.98, 0.04
ERRORS = 2
"""How many Monte Carlo errors a cell may lie outside the band."""
PLAIN_CALLS = 20
Setting = tuple[int, float, tuple[rec.Family, ...]]
"""A size, a true R (NaN for one population), and the true laws."""


def model_for(case: Case, data: Any, laws: Any) -> Any:
    if isinstance(case.truth, rec.Family):
        return rec.Lifetime(list(data), case.family)
    observed = iter(data)
    sides = {role: law if role == case.known else next(observed) for role, law in zip(ROLES, laws, strict=True)}
    shared = all_but_leading(case.family) if case.shared is None and not case.known else case.shared
    return rec.StressStrength(**sides, family=case.family, shared=shared)


def settings_of(case: Case) -> list[Setting]:
    """Each size with each true R, and the true laws."""
    if isinstance(case.truth, rec.Family):
        return [(size, np.nan, (case.truth,)) for size in case.sizes]
    laws = {value: tuple(with_reliability(case.truth, value).values()) for value in case.reliabilities}
    return [(size, value, laws[value]) for size in case.sizes for value in laws]


def _share_warned(case: Case, data_sets: list[Any], laws: tuple[rec.Family, ...]) -> float:
    """Among the first data sets that get an interval from a plain call, the share that are told it may be too short."""
    target, warned = next(iter(case.targets.values())), []
    for data in data_sets[:PLAIN_CALLS]:
        with warnings.catch_warnings(record=True) as caught, contextlib.suppress(rec.FitError, rec.DataError):
            warnings.simplefilter("always", rec.JaxrecWarning)
            target.of(model_for(case, data, laws).fit(), *laws).interval()
            warned.append(any("too short" in str(warning.message) for warning in caught))
    return float(np.mean(warned)) if warned else np.nan


def _most(case: Case) -> float:
    """Next to the edge of a range, an interval can hardly miss on that side."""
    return (
        1.0 if case.kind == "restricted" else MOST_IF_DISCRETE if case.is_discrete or case.kind == "threshold" else MOST
    )


def draw(case: Case, settings: list[Setting], seed: int, count: int) -> list[list[list[Any]]]:
    """For each setting and each observer, `count` data sets."""
    generator = np.random.default_rng([seed, zlib.crc32(f"{case.design}: {case.name}".encode())])
    return [
        [
            observe(generator, laws[(index + (case.known == "strength")) % len(laws)], size, count)
            for index, observe in enumerate(case.observers)
        ]
        for size, _, laws in settings
    ]


def in_one_batch(case: Case, settings: list[Setting], drawn: list[list[list[Any]]]) -> tuple[np.ndarray, Any]:
    """The AIC and the default intervals of every data set, with the settings one after another."""

    def intervals(data: Any, laws: Any) -> Any:
        fit = model_for(case, data, laws).fit()
        found = {name: target.of(fit, *laws).interval() for name, target in case.targets.items()}
        return fit.aic, found

    # One batch for all the settings, padded to the largest, compiles once.
    stacks = [rec.stack([data for one in side for data in one]) for side in zip(*drawn, strict=True)]
    truths = jax.tree.map(lambda *leaves: np.repeat(leaves, len(drawn[0][0])), *(laws for _, _, laws in settings))
    return rec.batch(intervals, workers=1)(stacks, truths)  # type: ignore[no-any-return]


def measure(case: Case, seed: int, replications: int) -> pd.DataFrame:
    """One row for each size, true R and quantity. The shares are of the data sets that have a fit."""
    count, settings = max(round(replications * case.share), 2), settings_of(case)
    drawn = draw(case, settings, seed, count)
    aics, found = in_one_batch(case, settings, drawn)
    rows = []
    for place, ((size, reliability, laws), sides) in enumerate(zip(settings, drawn, strict=True)):
        own = np.arange(place * count, (place + 1) * count)
        fitted = own[~np.isnan(aics[own])]
        # A regular model has no way to warn, and each model's plain call takes as long to compile as its batch.
        warned = (
            0.0 if case.kind in ("regular", "restricted") else _share_warned(case, list(zip(*sides, strict=True)), laws)
        )
        for name, target in case.targets.items():
            truth, low, high = float(target.truth(*laws)), found[name].low[fitted], found[name].high[fitted]
            methods = np.broadcast_to(found[name].method, aics.shape)[fitted]
            shares = {
                "coverage": (low <= truth) & (truth <= high),
                "miss_low": high < truth,
                "miss_high": low > truth,
                "no_interval": np.isnan(low) | np.isnan(high),
            }
            rows.append(
                {"design": case.design, "model": case.name, "kind": case.kind, "quantity": name}
                | {"events": size, "R": reliability, "method": " or ".join(pd.Series(methods).value_counts().index)}
                | {metric: pd.Series(hits).mean() for metric, hits in shares.items()}
                | {"fits": len(fitted), "no_fit": 1 - len(fitted) / count, "warned": warned}
                | {"most": _most(case)}
            )
    return pd.DataFrame(rows)


def judged(cells: pd.DataFrame) -> pd.DataFrame:
    """With each cell's `verdict`.

    It "holds" the band, or is "wide" if it only covers too often. Otherwise every plain call "warns", or it "fails".
    """

    def slack(bound: Any) -> Any:
        return ERRORS * np.sqrt(bound * (1 - bound) / cells.fits)

    is_safe = cells.coverage >= LEAST - slack(LEAST)
    is_safe &= cells[["miss_low", "miss_high"]].max(axis=1) <= LARGEST_TAIL + slack(LARGEST_TAIL)
    holds = is_safe & (cells.coverage <= cells.most + slack(cells.most))
    verdict = np.select([holds, is_safe, cells.warned == 1], ["holds", "wide", "warns"], "fails")
    return cells.assign(mc_se=np.sqrt(cells.coverage * (1 - cells.coverage) / cells.fits), verdict=verdict)
