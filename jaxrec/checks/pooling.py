"""Rank tests of whether a sample's values depend on a column that the model does not use, or on another sample."""

from typing import NamedTuple

import jax
import numpy as np

from jaxrec.checks import trend
from jaxrec.checks.residuals import Residuals
from jaxrec.checks.screening import Screened

_LEAST_SPLIT = 4 / 3
"""In a table of counts, an outcome has on average this many labels. Groups need not be inspected at the same ages."""


class Unused(NamedTuple):
    """A column of a file, with an entry for each row of a data set."""

    header: str
    values: np.ndarray
    """Its numbers, or the number of each label. An empty cell is NaN."""
    is_numeric: bool
    survivors: str = ""
    """Any label among them that is a word for a unit that had not failed."""


def column_test(found: Residuals, values: np.ndarray, column: Unused) -> Screened | None:
    """The test that the `values` do not depend on the column; None if it cannot be tested, or merely restates them."""
    rows = np.flatnonzero(~np.isnan(column.values) & (found.units[: len(values)] > 0))
    by_units = _test(found, values, column, rows)
    if by_units is None or np.all(found.units[rows] <= 1) or _is_crossed(found, rows, column.values[rows]):
        return by_units
    # A remark on a row of many units is not as many facts, so the dependence must show among the rows too.
    by_rows = _test(_one_unit_in_each_row(found), values, column, rows)
    return by_rows and max(by_units, by_rows, key=lambda test: test.pvalue)


def _is_crossed(found: Residuals, rows: np.ndarray, cells: np.ndarray) -> bool:
    """Whether the rows are a table of counts by outcome and by label, so that each unit has a label of its own."""
    known = [found.weights.failed[rows] > 0, *(ends[1][rows] for ends in (found.values, found.low) if ends is not None)]
    outcomes = np.unique(np.column_stack(known), axis=0, return_inverse=True)[1].ravel()
    is_counted = np.isin(outcomes, outcomes[found.units[rows] > 1])
    entries = np.unique(np.column_stack([outcomes, cells])[is_counted], axis=0, return_counts=True)[1]
    is_split = len(entries) >= _LEAST_SPLIT * len(np.unique(outcomes[is_counted]))
    labels = len(np.unique(cells))
    return bool(is_split and np.ptp(entries) == 0 and len(np.unique(cells[is_counted])) == labels <= len(rows) / 2)


def _one_unit_in_each_row(found: Residuals) -> Residuals:
    density, between = jax.tree.map(lambda one: np.minimum(one, 1), (found.weights.density, found.weights.between))
    weights = found.weights._replace(density=density, between=between)
    return found._replace(units=np.minimum(found.units, 1), weights=weights)


def _test(found: Residuals, values: np.ndarray, column: Unused, rows: np.ndarray) -> Screened | None:
    cells = column.values[rows]
    levels, groups = np.unique(cells, return_inverse=True)
    has_groups = 1 < len(levels) <= found.units[rows].sum() / 2 and len(levels) < len(rows)
    tests = [_group_test(found, rows, groups)] if has_groups else []
    is_ordered = column.is_numeric and len(levels) > 2 and (has_groups or not _restates(values[rows], cells))
    if is_ordered and (tested := trend.correlation_test(found, column.values)):
        tests.append(tested[1])
    return min(tests, key=lambda test: test.pvalue).among(len(tests)) if tests else None


def _restates(values: np.ndarray, cells: np.ndarray) -> bool:
    """Whether a column is the values in other units, or their ranks, or a count of the rows."""
    if np.all(np.diff(cells) == 1) or (trend.looks_sorted(values) and trend.looks_sorted(cells)):
        return True
    return any(np.all(np.diff((way * cells)[np.lexsort((way * cells, values))]) >= 0) for way in (1, -1))


def _group_test(found: Residuals, rows: np.ndarray, groups: np.ndarray) -> Screened:
    """Kruskal and Wallis's test, on scores that allow for censoring."""
    units, scores = found.units[rows], trend.scores_of(found)[rows]
    scores = scores - units @ scores / units.sum()
    sums, sizes, squares = (np.bincount(groups, units * one) for one in (scores, 1.0, scores**2))
    size, variances = sizes.sum(), np.maximum(sizes * squares.sum() / sizes.sum(), 1e-300)
    if np.any(found.weights.failed[rows] < units):
        # With few failures, one that happens to fall in a small group would otherwise decide the test.
        variances = np.maximum(variances, squares)
    explained = (np.sum(sums**2 / variances) - sums.sum() ** 2 / variances.sum()) / size
    # This turns the F ratio into a chi-square. The size is one less than for normal scores, since ranks have gaps.
    return Screened.of((len(sums) / 2 + 2 - size) * np.log1p(-min(explained, 1 - 1 / size)), len(sums) - 1)


def pairing_test(one: Residuals, other: Residuals, rows: int) -> tuple[float, Screened] | None:
    """The rank correlation of two samples, row by row, and its test.

    Only rows with two failures count, since censored units are often listed last on both sides.
    """
    is_pair = (one.weights.failed[:rows] == 1) & (other.weights.failed[:rows] == 1)
    return trend.correlation_test(one, np.where(is_pair, trend.scores_of(other)[:rows], np.nan))
