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
        ends = np.sort(lives)[:, events - 1 : events]
        return [
            rec.Sample(np.minimum(own, end), own > end, failures=events) for own, end in zip(lives, ends, strict=True)
        ]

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


def hybrid(share: float, stop: str) -> Observer:
    """The test has two limits: the failure of this share of the units, and the time by which that is expected."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        lives, end = _lives(generator, law, round(events / share), count), float(law.ppf(share))
        limits = (np.minimum if stop == "first" else np.maximum)(np.sort(lives)[:, events - 1 : events], end)
        rows = zip(np.minimum(lives, limits), lives > limits, strict=True)
        return [rec.Sample(values, censored, end=end, failures=events, stop=stop) for values, censored in rows]

    return observe


def progressive(share: float, group: int = 1, adapts_after: float | None = None) -> Observer:
    """This share of the units fails. At each failure an even part of the others is withdrawn, chosen at random.

    The units may be tested in groups, each until its first failure. An adaptive test withdraws nothing once it has
    passed the quantile `adapts_after`.
    """

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        size, end = round(events / share), None if adapts_after is None else float(law.ppf(adapts_after))
        removed = np.diff(np.linspace(0, size - events, events + 1).round().astype(int))
        found = []
        for lives in _lives(generator, law, size * group, count).reshape(count, size, group).min(axis=2):
            failures = []
            for leaving in removed:
                failures.append(lives.min())
                # The units are in random order, so the first few are a random choice.
                lives = np.delete(lives, lives.argmin())[leaving if end is None or failures[-1] <= end else 0 :]
            found.append(rec.Sample.progressive(failures, removed, size=size, group=group, end=end))
        return found

    return observe


def ranked_set(set_size: int) -> Observer:
    """Each set is drawn whole and sorted. The rank that is measured runs from the least to the greatest, in turn."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        sets = np.sort(_lives(generator, law, events * set_size, count).reshape(count, events, set_size))
        places = np.arange(events) % set_size
        return [rec.RankedSet(one[np.arange(events), places], ranks=places + 1, set_size=set_size) for one in sets]

    return observe


def record_ranked_set(lower: bool = False) -> Observer:
    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        # Each record leaves a uniform share of the probability that lay beyond the one before.
        beyond = generator.random((count, events, events)).cumprod(axis=2).diagonal(axis1=1, axis2=2)
        return [rec.RecordRankedSet(row, lower) for row in np.asarray((law.ppf if lower else law.isf)(beyond))]

    return observe


def peaks(per_period: float) -> Observer:
    """Each period has a thousand independent days, and this many of them pass the threshold on average."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        days, periods, found = 1000, round(events / per_period), list[Any]()
        threshold = float(law.ppf((1 - per_period / days) ** days))
        while len(found) < count:
            # A day's cdf is the thousandth root of the period's. Where no day passes, there are no data to fit.
            daily = generator.random(days * periods)
            if len(over := daily[daily > 1 - per_period / days]):
                values = np.asarray(law.ppf(np.resize(over, 8 * events) ** days))[: len(over)]
                found.append(rec.Peaks(values, threshold=threshold, periods=periods))
        return found

    return observe


def watched_until(share: float, spread: float = 1.0) -> Observer:
    """A defective fleet is watched until this share of those that can fail have done so.

    With a `spread`, the units' ages run evenly from that part of the greatest up to it.
    """

    def observe(generator: np.random.Generator, law: Any, events: int, count: int) -> list[Any]:
        ages = float(law.family.ppf(share)) * np.linspace(spread, 1, 4)
        each = round(events / float(np.sum(law.cdf(ages))))
        found = []
        for lives in _lives(generator, law, 4 * each, count).reshape(count, each, 4):
            failures, running = lives[lives <= ages], np.sum(lives > ages, axis=0)
            censored = np.arange(len(failures) + 4) >= len(failures)
            found.append(rec.Sample([*failures, *ages], censored, np.append(np.ones(len(failures)), running)))
        return found

    return observe


def _entered(generator: np.random.Generator, law: rec.Family, size: int, count: int) -> tuple[np.ndarray, ...]:
    """Entry ages, by which up to 70% have failed; their survivals; and the lives of units that reached them."""
    surviving = generator.uniform(0.3, 1, (count, size))
    return np.asarray(law.isf(surviving)), surviving, np.asarray(law.isf(surviving * generator.random((count, size))))


def entered_late(share: float) -> Observer:
    """Each unit is followed from its entry until this share of those like it are expected to have failed."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        entries, surviving, lives = _entered(generator, law, round(events / share), count)
        limits = np.asarray(law.isf(surviving * (1 - share)))
        rows = zip(np.minimum(lives, limits), lives > limits, entries, strict=True)
        return [rec.Sample(values, censored, entry=entry) for values, censored, entry in rows]

    return observe


def around(lives: np.ndarray, looks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last look before each life and the first after it. A unit's looks run along the last axis."""
    before = looks < lives[..., None]
    return np.where(before, looks, -np.inf).max(axis=-1), np.where(before, np.inf, looks).min(axis=-1)


def inspected(*shares: float) -> Observer:
    """All units are inspected at the ages by which these shares have failed, and reported as counts."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        ends = np.concatenate([[-np.inf], law.ppf(np.array(shares)), [np.inf]])
        tables = generator.multinomial(round(events / shares[-1]), np.diff([0, *shares, 1]), count)
        return [rec.IntervalSample(ends[:-1], ends[1:], counts=table) for table in tables]

    return observe


def inspected_at_random(looks: int) -> Observer:
    """Each unit is inspected this many times, at ages of its own that are drawn from the law itself."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        size = round(events * (looks + 1) / looks)
        ages = _lives(generator, law, size * looks, count).reshape(count, size, looks)
        return list(map(rec.IntervalSample, *around(_lives(generator, law, size, count), ages)))

    return observe


def inspected_after_entry(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
    """Units that entered late are inspected three times, by which a quarter, a half and three quarters fail."""
    entries, surviving, lives = _entered(generator, law, round(events / 0.75), count)
    ends = around(lives, np.asarray(law.isf(surviving[..., None] * np.array([0.75, 0.5, 0.25]))))
    return [rec.IntervalSample(low, high, entry=entry) for low, high, entry in zip(*ends, entries, strict=True)]


def rounded(width: float) -> Observer:
    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        # Each data set has a grid of its own, so that no cell rests on where the law happens to lie in one grid.
        origins = generator.uniform(0, width, (count, 1))
        low = np.floor((_lives(generator, law, events, count) - origins) / width) * width + origins
        return list(map(rec.IntervalSample, low, low + width))

    return observe
