"""The tables of a study's result: a line for each method in each scenario, or wide, as journals print them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxrec.errors import DataError
from jaxrec.report.numbers import to_error, with_error
from jaxrec.report.tables import Table

_USUAL = ("bias", "mse", "coverage", "length", "rejection_rate")
"""The metrics of a wide table, unless others are asked for. An estimator with no truth has its mean instead."""
_HEADINGS = {"mse": "MSE", "miss_low": "too low", "miss_high": "too high", "rejection_rate": "rejected"}


class Row(NamedTuple):
    scenario: str
    method: str
    metric: str
    value: float
    mc_se: float
    failures: int
    truth: float


Cells = dict[tuple[str, str], dict[str, Row]]
"""For each scenario and method, the row of each metric."""


def _by_kind(rows: Sequence[Row], metrics: Any, wide: bool) -> list[Cells]:
    """The wanted cells of the estimators, those of the intervals and those of the tests."""
    cells: Cells = {}
    for row in rows:
        cells.setdefault((row.scenario, row.method), {})[row.metric] = row
    wanted = None if metrics is None else _read_metrics(metrics, rows)
    kinds: dict[tuple[str, ...], Cells] = {}
    for place, own in cells.items():
        usual = [name for name in own if name in _USUAL or not wide] or list(own)
        if kept := {name: own[name] for name in wanted or usual if name in own}:
            kinds.setdefault(tuple(kept), {})[place] = kept
    return list(kinds.values())


def _read_metrics(metrics: Any, rows: Sequence[Row]) -> list[str]:
    known = list(dict.fromkeys(row.metric for row in rows))
    names = list(metrics) if isinstance(metrics, list | tuple) else [metrics]
    if not names or not all(isinstance(name, str) and name in known for name in names):
        raise DataError(f"This study cannot show the metrics {metrics!r}.", f"Choose from: {', '.join(known)}.")
    return names


def _first(own: dict[str, Row]) -> Row:
    return next(iter(own.values()))


def _truth(own: dict[str, Row], digits: int) -> str:
    return "" if math.isnan(truth := _first(own).truth) else f"{truth:.{digits}g}"


def long_tables(rows: Sequence[Row], metrics: Any = None) -> list[Table]:
    """A table for each kind of method, with each value's Monte Carlo error beside it."""
    tables = []
    for cells in _by_kind(rows, metrics, wide=False):
        lines = [
            (*place, _truth(own, 6), *(with_error(row.value, row.mc_se) for row in own.values()), _first(own).failures)
            for place, own in cells.items()
        ]
        tables.append(Table(("scenario", "method", "truth", *next(iter(cells.values())), "failures"), lines, 2))
    return tables


def wide_tables(rows: Sequence[Row], metrics: Any = None) -> tuple[list[Table], str]:
    """A table for each kind of method, with a row for each scenario; and a sentence on their Monte Carlo errors."""
    kinds, errors = _by_kind(rows, metrics, wide=True), dict[str, float]()
    for row in (row for cells in kinds for own in cells.values() for row in own.values() if row.mc_se < math.inf):
        errors[row.metric] = max(errors.get(row.metric, 0.0), row.mc_se)
    largest = ", ".join(f"{error:.2g} for {_HEADINGS.get(name, name)}" for name, error in errors.items())
    return list(map(_wide, kinds)), f"Monte Carlo errors are at most {largest}." if errors else ""


def _wide(cells: Cells) -> Table:
    scenarios, methods = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
    truths = {(scenario, _truth(own, 4)) for (scenario, _), own in cells.items()}
    has_one_truth = len(truths) == len(scenarios)
    columns: list[tuple[str, str, dict[str, Any]]] = [("", "scenario", {name: name for name in scenarios})]
    if has_one_truth and any(truth for _, truth in truths):
        columns.append(("", "truth", dict(truths)))
    for method in methods:
        found = {scenario: own for (scenario, name), own in cells.items() if name == method}
        if not has_one_truth:
            columns.append((method, "truth", {name: _truth(own, 4) for name, own in found.items()}))
        for metric in next(iter(found.values())):
            # The digits of a column are alike, down to the first of its typical error.
            errors = sorted(row.mc_se for own in cells.values() if 0 < (row := own[metric]).mc_se < math.inf)
            error = errors[(len(errors) - 1) // 2] if errors else 0.0
            shown = {name: to_error(own[metric].value, error) for name, own in found.items()}
            columns.append((method, _HEADINGS.get(metric, metric), shown))
        failures = {name: _first(own).failures for name, own in found.items()}
        if any(failures.values()):
            columns.append((method, "failures", failures))
    groups, header, values = zip(*columns, strict=True)
    return Table(header, [[column.get(name, "") for column in values] for name in scenarios], 1, groups)
