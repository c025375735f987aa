"""The tables and the figure of the calibration experiment."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.report import markdown

BAND = (0.93, 0.97)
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
CELL = ["family", "data", "kind", "records", "R"]


def _by_method(regular: pd.DataFrame) -> pd.DataFrame:
    means = regular.pivot_table(values="value", index="method", columns=["metric", "records"])
    lowest = regular.query("metric == 'coverage'").groupby("method").value.min()
    table = {f"coverage, n={size}": means["coverage", size] for size in sorted(regular.records.unique())}
    table |= {"worst cell": lowest}
    names = {"miss_high": "too high", "miss_low": "too low", "length": "length"}
    table |= {f"{name}, n=3": means[metric, 3] for metric, name in names.items()}
    return pd.DataFrame(table).reindex(list(METHODS)).rename(METHODS).map("{:.3f}".format).reset_index()


def draw(regular: pd.DataFrame) -> Figure:
    """Every regular cell's coverage, by method and number of records."""
    coverage = regular.query("metric == 'coverage'")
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


def write_report(results: pd.DataFrame, out: Path) -> None:
    regular = results.query("kind == 'regular'")
    default = results.query("method == 'default' and metric == 'coverage'")
    ranges = default.groupby(["kind", "family", "data"], sort=False).agg(
        lowest=("value", "min"), highest=("value", "max"), failures=("failures", "sum"), runs=("replications", "sum")
    )
    outside = default[~default.value.between(*BAND)][[*CELL, "value", "mc_se", "failures"]]
    sections = {
        "Each method, averaged over the regular models": _by_method(regular),
        "The default interval, by model": ranges.round(3).reset_index(),
        "Cells in which the default lies outside 93 to 97%": outside.round(4),
    }
    page = "# Calibration of 95% intervals for R\n\nA failure counts as a miss.\n\n![](calibration.png)\n"
    page += "".join(f"\n## {title}\n\n{markdown(table.astype(str))}\n" for title, table in sections.items())
    (out / "calibration.md").write_text(page, encoding="utf-8")
    draw(regular).savefig(out / "calibration.png", dpi=110)
