"""What the screens share. A screen is a quick test of the model, which every report runs without being asked."""

from typing import NamedTuple

from scipy.special import chdtrc

LEVEL = 0.008
"""A screen raises a doubt if its p-value is under this. All together are then wrong in under 3% of reports."""


class Screened(NamedTuple):
    """A likelihood-ratio statistic, corrected for a small sample, with its degrees of freedom and its p-value."""

    statistic: float
    degrees: int
    pvalue: float

    @classmethod
    def of(cls, statistic: float, degrees: int) -> "Screened":
        """Refer a statistic to chi-square."""
        return cls(float(statistic), degrees, float(chdtrc(degrees, max(statistic, 0.0))))

    def among(self, tests: int) -> "Screened":
        """The result with Bonferroni's allowance for being the most extreme of this many."""
        return self._replace(pvalue=min(self.pvalue * tests, 1.0))

    @property
    def rejects(self) -> bool:
        return self.pvalue < LEVEL
