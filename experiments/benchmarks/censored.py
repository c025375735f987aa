"""The default interval for the B10 life of censored Weibull samples, in a batch.

As a script it times whichever jaxrec it can import, so it uses nothing else of the benchmarks'.
"""

import json
import time
from typing import Any

import numpy as np

import jaxrec as rec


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

if __name__ == "__main__":
    import sys

    data, runs = samples(count := int(sys.argv[1])), []
    for _ in range(6):
        began = time.perf_counter()
        found = log_limits(*data)
        runs.append(time.perf_counter() - began)
    print(json.dumps([found.tolist(), min(runs) / count, runs[0] - min(runs)]))
