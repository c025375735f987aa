"""The tables and the figures of the calibration experiment."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.calibration.designs import LARGEST_TAIL, LEAST, MOST
from experiments.report import markdown

BAND = (LEAST, MOST)
METHODS = {
    "default": "default",
    "rstar": "r* (where not the default)",
    "bootstrap_t": "bootstrap t",
    "bayes_equal_tailed": "Bayes, equal-tailed",
    "bayes_hpd": "Bayes, HPD",
    "profile": "profile likelihood",
    "transformed_wald": "Wald on the logit",
    "bootstrap_percentile": "bootstrap percentile",
    "bootstrap_normal": "bootstrap normal",
    "wald": "Wald",
    "bootstrap_basic": "bootstrap basic",
}


def _by_method(results: pd.DataFrame) -> pd.DataFrame:
    means = results.pivot_table(values="value", index="method", columns=["metric", "records"])
    lowest = results.query("metric == 'coverage'").groupby("method").value.min()
    table = {f"coverage, n={size}": means["coverage", size] for size in sorted(results.records.unique())}
    table |= {"worst cell": lowest}
    names = {"miss_high": "too high", "miss_low": "too low", "length": "length"}
    table |= {f"{name}, n=3": means[metric, 3] for metric, name in names.items()}
    return pd.DataFrame(table).reindex(list(METHODS)).rename(METHODS).map("{:.3f}".format).reset_index()


def draw_methods(results: pd.DataFrame) -> Figure:
    """Every cell's coverage, by method and number of records."""
    coverage = results.query("metric == 'coverage'")
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    panels = figure.subplots(1, coverage.records.nunique(), sharey=True, sharex=True)
    jitter = np.random.default_rng(0)
    for ax, (size, cells) in zip(np.atleast_1d(panels), coverage.groupby("records"), strict=True):
        ax.axvspan(*(100 * end for end in BAND), color="tab:green", alpha=0.2, linewidth=0)
        for row, method in enumerate(METHODS):
            values = 100 * cells[cells.method == method].value
            colour = "tab:blue" if method == "default" else "0.4"
            ax.scatter(values, row + jitter.uniform(-0.28, 0.28, len(values)), s=7, color=colour, alpha=0.6, lw=0)
        ax.set(title=f"{size} records a side", xlabel="coverage (%)", xlim=(None, 100), ylim=(len(METHODS) - 0.4, -0.6))
        ax.set_yticks(range(len(METHODS)), list(METHODS.values()))
        ax.spines[["top", "right"]].set_visible(False)
    figure.suptitle("How often 95% intervals hold R. A dot is one family, direction and R; the band is 93 to 97%")
    return figure


def _span(values: pd.Series) -> str:
    return f"{100 * values.min():.1f} to {100 * values.max():.1f}"


def _summarised(cells: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    def row(own: pd.DataFrame) -> pd.Series:
        methods = dict.fromkeys(name for names in own.method.dropna() for name in names.split(" or "))
        return pd.Series(
            {
                "cells": len(own),
                "default": ", ".join(methods),
                "coverage (%)": _span(own.coverage),
                "larger tail (%)": f"{100 * own[['miss_low', 'miss_high']].max(axis=None):.1f}",
                "no fit (%)": f"{100 * own.no_fit.max():.1f}",
                "no interval (%)": f"{100 * own.no_interval.max():.1f}",
                "warned (%)": _span(own.warned),
            }
        )

    return cells.groupby(by, sort=False).apply(row, include_groups=False).reset_index()


def draw_designs(cells: pd.DataFrame) -> Figure:
    """Every cell's coverage and larger tail, by design. Cells whose plain calls warn have a marker of their own."""
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    names = list(cells.design.unique())
    rows = cells.design.map(names.index) + np.random.default_rng(0).uniform(-0.28, 0.28, len(cells))
    warns = (cells.warned > 0.5).to_numpy()
    panels = (left, cells.coverage, BAND), (right, cells[["miss_low", "miss_high"]].max(axis=1), (0, LARGEST_TAIL))
    for ax, shares, band in panels:
        ax.axvspan(*(100 * end for end in band), color="tab:green", alpha=0.2, linewidth=0)
        ax.scatter(100 * shares[~warns], rows[~warns], s=9, color="tab:blue", alpha=0.6, lw=0, label="no warning")
        ax.scatter(100 * shares[warns], rows[warns], s=16, color="tab:orange", marker="x", lw=1, label="warns")
        ax.spines[["top", "right"]].set_visible(False)
    left.set(xlabel="coverage (%)", xlim=(None, 100.5), ylim=(len(names) - 0.4, -0.6))
    right.set(xlabel="larger tail (%)", xlim=(0, None))
    left.set_yticks(range(len(names)), names)
    left.legend(loc="upper left")
    figure.suptitle("The default 95% interval. A mark is one model, size and quantity; the target is shaded")
    return figure


def write_report(methods: pd.DataFrame, cells: pd.DataFrame, out: Path) -> str:
    """Write the page, the figures and every cell. The result is the verdict, in a sentence."""
    methods.to_csv(out / "calibration.csv", index=False)
    cells.to_csv(out / "designs.csv", index=False)
    draw_methods(methods).savefig(out / "calibration.png", dpi=110)
    draw_designs(cells).savefig(out / "designs.png", dpi=110)
    counts = cells.verdict.value_counts()
    verdict = (
        f"Of {len(cells)} cells, {counts.get('holds', 0)} hold the band and {counts.get('wide', 0)} cover more often. "
        f"Of the rest, {counts.get('warns', 0)} warn and {counts.get('fails', 0)} do not."
    )
    default = methods.query("method == 'default' and metric == 'coverage'")
    ranges = default.groupby(["family", "data"], sort=False).agg(
        coverage=("value", _span), failures=("failures", "sum")
    )
    shown = ["design", "model", "quantity", "events", "R", "coverage", "miss_low", "miss_high", "warned", "verdict"]
    sections = {
        "The default, by design": _summarised(cells, ["design"]),
        "The default, by model": _summarised(cells, ["design", "model"]),
        "Cells outside the band": cells.query("verdict != 'holds'")[shown].round(3).fillna(""),
        "Every method for R, from records without times": _by_method(methods),
        "The default on that design, by model": ranges.reset_index(),
    }
    page = f"# Calibration of 95% intervals\n\n{verdict}\n\n![](designs.png)\n\n![](calibration.png)\n"
    page += "".join(f"\n## {title}\n\n{markdown(table.astype(str))}\n" for title, table in sections.items())
    (out / "calibration.md").write_text(page, encoding="utf-8")
    return verdict
