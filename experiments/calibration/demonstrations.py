"""How often a product that is only just bad enough passes a test of set length: `python -m` this module."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

import jaxrec as rec
from experiments.report import markdown
from jaxrec.families.traits import Traits

UNITS, FAILURES, LEVEL = (5, 10, 29, 46, 100, 300), (0, 1, 2, 3, 4, 5), 0.95


def measure(
    family: Any, units: Sequence[int] = UNITS, failures: Sequence[int] = FAILURES, runs: int = 20_000
) -> pd.DataFrame:
    """For each plan, the share of tests whose lower bound on the survival to the end reaches the true one.

    That true one is just under what so many failures at the very end would show, where passing is likeliest.
    """
    generator, rows, slots = np.random.default_rng(0), [], 24

    @rec.batch
    def bounds(ages: Any, counts: Any) -> Any:
        data = rec.Sample(ages, censored=np.arange(slots + 1) == slots, counts=counts)
        return rec.Lifetime(data, family).fit().survival(1.0).interval(level=LEVEL, side="lower").low

    for size, allowed in ((size, allowed) for size, allowed in itertools.product(units, failures) if allowed < size):
        shown = bounds(np.ones((1, slots + 1)), np.append(np.arange(slots) < allowed, size - allowed)[None])[0]
        law = _with_survival(family, claimed := 0.9999 * shown)
        # Tests with more failures than there are slots for are far from passing.
        failed = np.minimum(stats.binom.rvs(size, 1 - claimed, size=runs, random_state=generator), slots)
        ages = np.asarray(law.ppf(generator.uniform(size=(runs, slots)) * (1 - claimed)))
        counts = np.column_stack([np.arange(slots) < failed[:, None], size - failed])
        found = bounds(np.column_stack([ages, np.ones(runs)]), 1.0 * counts)
        passes, missing = np.mean(found >= claimed), np.isnan(found).sum()
        rows.append({"units": size, "failures": allowed, "claimed": claimed, "passes": passes, "no bound": missing})
    return pd.DataFrame(rows)


def _with_survival(family: Any, survival: float) -> Any:
    (name,) = Traits(family).unknown_names
    return Traits(family).with_values(
        {name: optimize.brentq(lambda at: Traits(family).with_values({name: at}).sf(1.0) - survival, -30, 30)}
    )


if __name__ == "__main__":
    for one in (rec.Weibull(shape=2), rec.LogNormal(sigma=0.5)):
        print(f"{one!r}\n\n{markdown(measure(one).round(4))}\n")
