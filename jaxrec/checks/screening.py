"""What the screens share. A screen is a quick test of the model, which every report runs without being asked."""

import math
from typing import NamedTuple

from jaxrec.numerics.arrays import Array

LEVEL = 0.008
"""A screen raises a doubt if its p-value is under this. All together are then wrong in under 3% of reports."""


class Screened(NamedTuple):
    """A likelihood-ratio statistic, corrected for a small sample, with its degrees of freedom and its p-value."""

    statistic: float
    degrees: int
    pvalue: float

    @classmethod
    def of(cls, statistic: Array | float, degrees: int) -> "Screened":
        """Refer a statistic to chi-square. Importing SciPy's tail would take longer than all the screens."""
        half = max(statistic, 1e-300) / 2
        powers = (degrees / 2 - step for step in range(1, degrees // 2 + 1))
        series = sum(math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
        return cls(float(statistic), degrees, series + degrees % 2 * math.erfc(math.sqrt(half)))

    def among(self, tests: int) -> "Screened":
        """The result with Bonferroni's allowance for being the most extreme of this many."""
        return self._replace(pvalue=min(self.pvalue * tests, 1.0))

    @property
    def rejects(self) -> bool:
        return self.pvalue < LEVEL
