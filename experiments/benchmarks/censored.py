"""The default interval for the B10 life of censored Weibull samples, in a batch."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import jaxrec as rec
from experiments.benchmarks import baselines
from experiments.benchmarks.timing import Comparison, agree, timed


def samples(count: int, size: int = 30) -> tuple[np.ndarray, np.ndarray]:
    """Ages, and whether each is censored, as about two in five are."""
    generator = np.random.default_rng(0)
    lives, ends = 100 * generator.weibull(2, (count, size)), generator.uniform(50, 150, (count, size))
    return np.minimum(lives, ends), lives > ends


def _log_limits(ages: Any, censored: Any) -> Any:
    import jax.numpy as jnp

    interval = rec.Lifetime(rec.Sample(ages, censored), rec.Weibull()).fit().quantile(0.1).interval()
    return jnp.log(jnp.array([interval.low, interval.high]))


log_limits = rec.batch(_log_limits)


def censored_intervals(scale: float) -> Iterator[Comparison]:
    count = round(20_000 * scale)
    data = samples(count)
    ours, theirs = timed(log_limits, *data), timed(baselines.scipy_rstar, *(one[:100] for one in data))
    agree(ours.result, theirs.result, 1e-5)
    yield Comparison(f"{count:,} default intervals, censored samples of 30", "interval", ours, "SciPy loop", theirs)
