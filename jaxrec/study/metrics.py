"""Reducing the methods' results to running means, from which every metric and its Monte Carlo error follow."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import Array
from jaxrec.results.intervals import HypothesisTest, Interval

Answers = dict[str, dict[str, Any]]
"""For each row of the result, an "estimate", a "low" and a "high", or a "pvalue"."""

_SHARES = ("coverage", "miss_low", "miss_high", "rejection_rate")


class Truths(NamedTuple):
    """The true values that the methods of one scenario estimate. NaN stands for no known truth."""

    default: float
    by_name: dict[str, float]

    def of(self, row: str) -> float:
        return self.by_name[max(names, key=len)] if (names := self.names(row)) else self.default

    def names(self, row: str) -> list[str]:
        """The names under which the row has a truth."""
        return [name for name in self.by_name if _covers(name, row)]

    def check(self, rows: list[str]) -> None:
        for name in self.by_name:
            if not any(_covers(name, row) for row in rows):
                cause = f"There is a truth for {name!r}, but no such method."
                raise DataError(cause, f"Choose from: {', '.join(rows)}.")


def _covers(name: str, row: str) -> bool:
    return row == name or row.startswith(f"{name}.")


def read_answers(name: str, returned: Any) -> Iterator[tuple[str, Any, dict[str, Array]]]:
    """The rows that a method's result fills, each with its own part of that result.

    The entries of a dict are named "method.entry".
    """
    if isinstance(returned, Mapping) and returned:
        for entry, value in returned.items():
            yield from read_answers(f"{name}.{entry}", value)
        return
    if isinstance(returned, Interval):
        fields = {"low": returned.low, "high": returned.high}
    elif isinstance(returned, HypothesisTest):
        fields = {"pvalue": returned.pvalue}
    elif isinstance(returned, int | float) or hasattr(returned, "dtype"):
        fields = {"estimate": returned}
    else:
        cause = f"The method {name!r} returned {type(returned).__name__}."
        raise DataError(cause, "Return a number (such as .estimate or .mean), an interval, a test, or a dict of these.")
    if any(jnp.ndim(value) for value in fields.values()):
        cause = f"The method {name!r} returned an array."
        raise DataError(cause, "Return one result, or a dict with one for each entry.")
    yield name, returned, {field: jnp.asarray(value, float) for field, value in fields.items()}


def _scores(
    answer: dict[str, np.ndarray], truth: float, significance: float
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which replications failed, and the values whose mean is each metric. A NaN is left out of the mean."""
    known = not np.isnan(truth)
    if "pvalue" in answer:
        return np.isnan(answer["pvalue"]), {"rejection_rate": answer["pvalue"] <= significance}
    if "estimate" in answer:
        failed = ~np.isfinite(answer["estimate"])
        estimate = np.where(failed, np.nan, answer["estimate"])
        return failed, {"mean": estimate} | (
            {"bias": estimate - truth, "mse": (estimate - truth) ** 2} if known else {}
        )
    low, high = answer["low"], answer["high"]
    failed = ~(high - low >= 0)
    shares = {
        "coverage": ~failed & (low <= truth) & (truth <= high),
        "miss_low": ~failed & (high < truth),
        "miss_high": ~failed & (low > truth),
    }
    return failed, (shares if known else {}) | {"length": np.where(failed, np.nan, high - low)}


class Tally(NamedTuple):
    """Some replications of one scenario, reduced to four numbers and a truth for each (method, metric) of `labels`."""

    labels: tuple[tuple[str, str], ...]
    failures: np.ndarray
    scored: np.ndarray
    mean: np.ndarray
    squares: np.ndarray
    """The sum of squared deviations from the mean."""
    truth: np.ndarray

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, answers: Answers, truths: Truths, significance: float) -> "Tally":
        labels, failures = [], []
        columns: list[np.ndarray] = []
        for row, answer in answers.items():
            failed, scores = _scores(answer, truths.of(row), significance)
            labels += [(row, metric) for metric in scores]
            failures += [np.count_nonzero(failed)] * len(scores)
            columns += scores.values()
        values = np.array(columns, float)
        used = ~np.isnan(values)
        count = used.sum(axis=1)
        mean = values.sum(axis=1, where=used) / np.maximum(count, 1)
        squares = np.square(values - mean[:, None]).sum(axis=1, where=used)
        truth = np.array([truths.of(row) for row, _ in labels])
        return cls(tuple(labels), np.array(failures), count, mean, squares, truth)

    @np.errstate(all="ignore")
    def joined(self, other: "Tally") -> "Tally":
        """The tally of both sets of replications, by the pairwise update of Chan, Golub and LeVeque.

        That update never subtracts two large sums.
        """
        count, gap = self.scored + other.scored, other.mean - self.mean
        share = other.scored / np.maximum(count, 1)
        # An unbounded interval has infinite length, and the mean must stay infinite.
        mean = np.where(np.isfinite(gap), self.mean + gap * share, self.mean + other.mean)
        squares = self.squares + other.squares + (gap * share) * (gap * self.scored)
        return Tally(self.labels, self.failures + other.failures, count, mean, squares, self.truth)

    def is_close_to(self, other: "Tally", relative: float, absolute: float) -> bool:
        """Whether another tally has the same failures, and the same means and truths within these tolerances."""
        is_alike = self.labels == other.labels and np.array_equal(self.failures, other.failures)
        # A test is not scored against its truth.
        is_scored = np.array([metric != "rejection_rate" for _, metric in self.labels])
        return is_alike and all(
            np.allclose(one, another, relative, absolute, equal_nan=True)
            for one, another in ((self.mean, other.mean), (self.truth[is_scored], other.truth[is_scored]))
        )

    @property
    def value(self) -> np.ndarray:
        return np.where(self.scored > 0, self.mean, np.nan)

    @property
    @np.errstate(all="ignore")
    def error(self) -> np.ndarray:
        error = np.sqrt(self.squares / (self.scored - 1) / self.scored)
        # A share of 0 or 1 is not certain: it gets the error that a single exception would give.
        least = np.array([metric in _SHARES for _, metric in self.labels]) / self.scored
        return np.where(self.scored > 1, np.maximum(error, least), np.nan)
