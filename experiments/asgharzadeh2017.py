"""Intervals for R under hybrid censoring: the kinds that Asgharzadeh, Kazemi and Kundu compare, and the default."""

import functools
from pathlib import Path
from typing import Any

import jaxrec as rec
from experiments.report import Report

CITATION = (
    "Asgharzadeh, Kazemi and Kundu (2017), Estimation of P(X > Y) for Weibull distribution based on hybrid censored "
    "samples, arXiv:1707.05804"
)
ABOUT = (
    "The paper's model is two Weibulls with one shape, each observed in a hybrid test. It compares an asymptotic "
    "interval, two bootstrap intervals and a credible interval. Its tables were not available, so no printed number is "
    "reproduced. The settings, the two kinds of bootstrap and the prior, 1 / parameter, are chosen here. Each test has "
    "n units, and stops at failure r or at the age T, whichever is first. The shape is 1.5, and the strength's rate 1."
)
REPLICATIONS, RESAMPLES = 1000, 250
PLANS = ((10, 5, 1.0), (10, 8, 2.0), (30, 20, 1.0), (30, 25, 2.0))


def scenarios() -> list[rec.Scenario]:
    found = []
    for units, failures, end in PLANS:
        scheme = functools.partial(rec.Sample.simulate, failures=failures, end=end)
        for rate in (1, 9):
            laws: dict[str, Any] = {
                "strength": rec.Weibull(rate=1, shape=1.5),
                "stress": rec.Weibull(rate=rate, shape=1.5),
            }
            name = f"n={units}, r={failures}, T={end:g}, R={rate / (1 + rate)}"
            found.append(
                rec.Scenario(**laws, scheme=scheme, sizes=units, family=rec.Weibull(), shared="shape", name=name)
            )
    return found


def _bootstrap(kind: str, model: Any, key: Any) -> rec.Interval:
    return model.fit().reliability.bootstrap(key, RESAMPLES).interval(kind)  # type: ignore[no-any-return]


METHODS: dict[str, Any] = {
    "Wald": lambda model, key: model.fit().reliability.interval("wald"),
    "percentile": functools.partial(_bootstrap, "percentile"),
    "bootstrap t": functools.partial(_bootstrap, "t"),
    "credible": lambda model, key: model.posterior().reliability.interval(),
    "default": lambda model, key: model.fit().reliability.interval(),
}


def run(out: Path, seed: int, replications: int | None) -> None:
    """Write `report.md` with its figure, `table.tex` and `cells.csv`."""
    result = rec.Study(scenarios(), METHODS, replications=replications or REPLICATIONS, seed=seed).run()
    tables = result.to_markdown(wide=True), result.to_markdown(wide=True, metrics=["miss_low", "miss_high"])
    report = Report(out, CITATION, "\n\n".join([ABOUT, *tables]))
    with report.figure("coverage", "Coverage of 95% intervals") as ax:
        ax.figure.set_size_inches(8, 7)
        rec.plot.study(result, "coverage", ax=ax)
    report.write()
    (out / "table.tex").write_text(result.to_latex(wide=True), encoding="utf-8")
    (out / "cells.csv").write_text(result.to_csv(), encoding="utf-8")
    print(tables[0])
