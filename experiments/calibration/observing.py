"""Ways to observe a law, in NumPy. Each gives `count` data sets with about `events` records or failures in each.

They share no code with jaxrec's simulators, and go through the constructors that users call.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import jaxrec as rec

Observer = Callable[[np.random.Generator, rec.Family, int, int], list[Any]]


def records(scheme: Any, k: int = 1, times: bool = False) -> Observer:
    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        beyond = np.exp(-generator.exponential(size=(count, events)).cumsum(axis=1) / k)
        values = np.asarray((law.isf if scheme is rec.UpperRecords else law.ppf)(beyond))
        trials = np.column_stack([np.ones(count), generator.geometric(beyond[:, :-1])]).cumsum(axis=1)
        return [scheme(row, k, at if times else None) for row, at in zip(values, trials, strict=True)]

    return observe


def _lives(generator: np.random.Generator, law: rec.Family, size: int, count: int) -> np.ndarray:
    return np.asarray(law.ppf(generator.random((count, size))))


def _censored(lives: np.ndarray, limits: np.ndarray) -> list[Any]:
    return list(map(rec.Sample, np.minimum(lives, limits), lives > limits))


def complete(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
    return list(map(rec.Sample, _lives(generator, law, events, count)))


def stopped_at_failure(share: float) -> Observer:
    """This share of the units fails, and the test stops at the last of them."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        lives = _lives(generator, law, round(events / share), count)
        return _censored(lives, np.sort(lives)[:, events - 1 : events])

    return observe


def stopped_at_time(share: float) -> Observer:
    """The test ends at the time by which this share of the units is expected to fail."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        return _censored(_lives(generator, law, round(events / share), count), np.asarray(law.ppf(share)))

    return observe


def censored_at_random(share: float) -> Observer:
    """Units are withdrawn at a hazard proportional to their own, so that this share is expected to fail."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        lives = _lives(generator, law, round(events / share), count)
        return _censored(lives, np.asarray(law.isf(generator.random(lives.shape) ** (share / (1 - share)))))

    return observe
