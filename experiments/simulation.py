"""A paper's simulation, and its cells beside the printed ones.

`published/` has a CSV file for each paper, with a row for each legible cell of its simulation tables. `printed` is the
paper's value, and `printed_se` the error that its number of replications implies. `recomputed` comes from NumPy code
that shares nothing with jaxrec. Where `target` is 1, that code and jaxrec compute the same thing and must agree.
`recomputation.py` checks that column for one table of each paper.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jaxrec as rec
from jaxrec.families.traits import Traits

Methods = dict[str, Callable[[Any, Any], Any]]

_KEYS = ("setting", "n", "m", "method", "metric")
TOLERANCE = 4.5
"""In combined standard errors. Among 2,910 cells, chance alone should seldom exceed it."""


class Simulation(NamedTuple):
    """One study, and the paper's tables that it fills. One that only feeds a figure has no tables."""

    tables: Sequence[str]
    scenarios: Sequence[rec.Scenario]
    methods: Methods

    def run(self, seed: int, replications: int) -> pd.DataFrame:
        """The study's tidy table, with the `setting`, `n` and `m` of each scenario's name as columns."""
        study = rec.Study(self.scenarios, self.methods, replications=replications, seed=seed)
        frame = study.run(progress=False).to_frame()
        parts = frame.scenario.str.extract(r"(?P<setting>.*); (?P<n>\d+), (?P<m>\d+)")
        return frame.join(parts.astype({"n": int, "m": int}))


def named(n: int, m: int = 0, **parameters: float) -> str:
    """A scenario's name, from its sizes and the true values in the paper's own symbols."""
    return f"{' '.join(f'{symbol}={value:g}' for symbol, value in parameters.items())}; {n}, {m}"


def all_but_leading(family: Any) -> list[str] | None:
    """What strength and stress share in the papers' model: for one family, every unknown but its rate or location."""
    if isinstance(family, tuple | list):
        return None
    return [name for name in Traits(family).unknown_names if name != Traits(family).leading_name]


def as_published(family: Any) -> dict[str, Any]:
    """The arguments `family` and `shared` of the papers' model."""
    return {"family": family, "shared": all_but_leading(family)}


def mle(model: Any, key: Any) -> Any:
    return model.fit().reliability.estimate


def exact(model: Any, key: Any) -> rec.Interval:
    return model.fit().reliability.interval("exact")


def published(paper: str) -> pd.DataFrame:
    path = Path(__file__).parent / "published" / f"{paper}.csv"
    return pd.read_csv(path, dtype={"table": str, "target": bool})


def compared(paper: str, tables: Sequence[str], results: pd.DataFrame, partial: bool = False) -> pd.DataFrame:
    """The published cells of these tables, each with its computed `value` and whether it `agrees` and `reproduces`.

    Unless the results are `partial`, every cell must have one.
    """
    cells = published(paper)
    cells = cells[cells.table.isin(tables)].merge(results, "inner" if partial else "left", list(_KEYS))
    if cells.scenario.isna().any():
        raise LookupError(f"The simulation has no result for the cells {list(cells.cell[cells.scenario.isna()])}.")
    # That paper prints the size of each bias without its sign.
    as_printed = cells.value.abs() if paper == "power2018" else cells.value
    return cells.assign(
        paper=paper,
        agrees=(cells.value - cells.recomputed).abs() <= TOLERANCE * np.hypot(cells.mc_se, cells.recomputed_se),
        reproduces=(as_printed - cells.printed).abs() <= TOLERANCE * np.hypot(cells.mc_se, cells.printed_se),
    )


def summary(cells: pd.DataFrame) -> pd.DataFrame:
    """For each table, how many cells match the print, and how many targets match the separate recomputation."""
    counts = pd.DataFrame(
        {
            "cells": 1,
            "match the print": cells.reproduces,
            "targets": cells.target,
            "match the recomputation": cells.target & cells.agrees,
        }
    )
    return counts.groupby([cells.paper, cells.table], sort=False).sum().reset_index()
