"""The kinds of figure that several papers have, where `jaxrec.plot` has no single function for them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import jaxrec as rec


def density_curves(ax: Any, title: str, distributions: Mapping[str, rec.Family], low: float, high: float) -> None:
    x = np.linspace(low, high, 301)[1:]
    for label, distribution in distributions.items():
        ax.plot(x, distribution.pdf(x), label=label)
    ax.set(title=title, xlabel="x", ylabel="density", ylim=(0, min(ax.get_ylim()[1], 4)))
    ax.legend()


def trace_and_histogram(axes: Sequence[Any], quantity: Any) -> None:
    rec.plot.trace(quantity, ax=axes[0])
    axes[1].hist(quantity.draws.ravel(), bins=40, density=True)
    axes[1].set(title="Histogram of R", xlabel="R", ylabel="density")


def bias_and_mse(
    axes: Sequence[Any], results: pd.DataFrame, methods: Mapping[str, str], x: str, label: str, title: str
) -> None:
    """Curves against the column `x`, one for each of the `methods`, with bars of two Monte Carlo errors."""
    for ax, metric, name in zip(axes, ("bias", "mse"), ("bias", "MSE"), strict=True):
        for (method, legend), marker in zip(methods.items(), "osD", strict=False):
            rows = results[(results.method == method) & (results.metric == metric)].sort_values(x)
            ax.errorbar(rows[x], rows.value, 2 * rows.mc_se, marker=marker, markersize=4, label=legend)
        ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
        ax.set(xlabel=label, ylabel=name, title=title)
        ax.locator_params(axis="x", integer=x == "n")
    if not axes[0].figure.legends:
        axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
