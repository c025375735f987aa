"""A question about a model and its answer, in the words and the rows of a report."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from jaxrec.numerics.arrays import Array
from jaxrec.report.numbers import digits_between, number, outward

_LIKELIHOOD = "This is a likelihood-ratio interval"
_TOO_SHORT = "With few failures or records it is too short, and misses the true value too often."
_RESAMPLED = "2,000 data sets were simulated from the fit and fitted again"
METHODS = {
    "exact": "The distribution of the estimate is known exactly here, so the confidence is right for any amount "
    "of data.",
    "conservative": "The units were watched for set times, so the number of failures is a matter of chance. The limits "
    "are the standard ones for that case: chi-square for a constant rate, and Clopper and Pearson's for pass or fail. "
    "They err on the safe side.",
    "pivotal": "The interval comes from summaries of the data whose distributions are known exactly. It allows for "
    "the uncertainty in every parameter. It is exact in some families, and approximate but accurate in the rest.",
    "rstar": f"{_LIKELIHOOD}, with Barndorff-Nielsen's r* correction, which keeps it accurate when "
    "failures or records are few. It allows for the uncertainty in every parameter.",
    "profile": f"{_LIKELIHOOD}, with no correction for a small sample. {_TOO_SHORT}",
    "widened_profile": f"{_LIKELIHOOD}, widened for the amount of data. It is approximate, and "
    "serves in models for which the more accurate methods do not hold.",
    "restricted_profile": f"{_LIKELIHOOD}, within the range given for a parameter.",
    "wald": f"The interval is the estimate plus or minus a multiple of its standard error. {_TOO_SHORT}",
    "transformed_wald": "The interval is the estimate plus or minus a multiple of its standard error, on a "
    f"logarithmic scale. {_TOO_SHORT}",
    "bootstrap_percentile": f"{_RESAMPLED}, and the limits are quantiles of their estimates. {_TOO_SHORT}",
    "bootstrap_basic": f"{_RESAMPLED}, and their errors are taken for the fit's own. {_TOO_SHORT}",
    "bootstrap_normal": f"{_RESAMPLED}, and their spread is taken for the standard error. {_TOO_SHORT}",
    "bootstrap_t": f"{_RESAMPLED}, and their errors, in standard errors, are taken for the fit's own.",
    "predictive": "This is a prediction interval for the number that will fail. It allows for chance, and for the "
    "uncertainty in every parameter. It assumes that each running unit runs for the whole period and is not replaced.",
    "equal_tailed": "The estimate is the posterior median, and the limits are posterior quantiles. Both depend on the "
    "priors shown.",
    "hpd": "The estimate is the posterior median, and the interval is the shortest with that posterior probability. "
    "Both depend on the priors shown.",
}
CREDIBLE = ("equal_tailed", "hpd")

Conditions = tuple[tuple[str, float | str], ...]
"""The name and the value of each covariate."""


def conditions_in_words(conditions: Conditions) -> str:
    return " and ".join(
        f"{name} = {one!r}" if isinstance(one, str) else f"{name} = {one:.12g}" for name, one in conditions
    )


class Question(NamedTuple):
    """A quantity, by the name under which a fit or a posterior offers it, with any argument and conditions.

    One that takes several arguments, or is the user's own, has a description for its name.
    """

    name: str
    at: float | None = None
    conditions: Conditions = ()
    against: Conditions = ()
    """For a ratio of lives, the conditions of the life that divides."""
    without: tuple[str, ...] = ()
    """The competing causes that are taken as removed."""

    @property
    def _where(self) -> str:
        if self.without:
            return f"without {' and '.join(map(repr, self.without))}"
        return conditions_in_words(self.conditions)

    @property
    def label(self) -> str:
        against = f", against {conditions_in_words(self.against)}" if self.against else ""
        return f"{self._words()[0]} ({self._where}{against})" if self._where else self._words()[0]

    @property
    def noun(self) -> str:
        """The label as it stands inside a sentence."""
        return f"the {self.label}" if self.label[0].islower() else self.label

    @property
    def subject(self) -> str:
        """The start of the sentence that reports the quantity, up to the estimate."""
        text = self._words()[1]
        opening = f"At {self._where}" if self.conditions else f"W{self._where[1:]}"
        return f"{opening}, t{text[1:]}" if self._where else text

    def _words(self) -> tuple[str, str]:
        at = self.at or 0.0
        match self.name:
            case "reliability":
                return "R", "The probability that strength exceeds stress is estimated at R ="
            case "failure_probability":
                return "1 - R", "The probability of failure is estimated at 1 - R ="
            case "survival":
                return f"survival at {at:.12g}", f"The probability of surviving beyond {at:.12g} is estimated at"
            case "return_level":
                which = f"once in {at:.12g} periods (the {at:.12g}-year level, if the values are yearly)"
                return f"return level {at:.12g}", f"The level that is exceeded {which} is estimated at"
            case "mean_life":
                return "mean", "The mean is estimated at"
            case "remaining_life":
                return f"remaining life at {at:.12g}", f"The mean life that remains at age {at:.12g} is estimated at"
            case "forecast":
                which = f"The number of the running units that will fail within a further {at:.12g}"
                return f"failures within {at:.12g}", f"{which} is estimated at"
            case "strength_factor":
                which = f"The factor by which every strength must be multiplied to reach R = {at:.12g}"
                return f"strength factor for R of {at:.12g}", f"{which} is estimated at"
            case "acceleration_factor":
                which = f"which is the life over that at {conditions_in_words(self.against)}"
                return "acceleration factor", f"The acceleration factor, {which}, is estimated at"
            case "hazard" | "density":
                return f"{self.name} at {at:.12g}", f"The {self.name} at {at:.12g} is estimated at"
        if self.name != "quantile":
            return self.name, f"The {self.name} is estimated at"
        share = f"{100 * at:.10g}"
        if at < 0.5:
            return f"B{share}", f"The {share}% quantile (B{share}), by which {share}% fail, is estimated at"
        label = "median" if at == 0.5 else f"{share}% quantile"
        return label, f"The {label} is estimated at"


@dataclass(frozen=True)
class Answer:
    """An estimate with its interval, as plain numbers. What could not be computed is NaN, and has no method."""

    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    method: str | None = None
    level: float = 0.95
    side: str = "two-sided"

    def shown(self, value: Array | float, least: int = 4) -> str:
        return number(value, max(least, digits_between(self.low, self.high)))

    @property
    def kind(self) -> str:
        return f"{100 * self.level:.10g}% {'interval' if self.side == 'two-sided' else f'{self.side} bound'}"

    @property
    def limits(self) -> str:
        low, high = outward(self.low, self.high)
        return {"lower": low, "upper": high}.get(self.side, f"({low}, {high})") if self.method else ""

    def row(self, label: str, estimate: str | None = None) -> tuple[str, str, str]:
        interval = f"{self.kind} {self.limits}" if self.method else ""
        return (
            f"{label} = {estimate or self.shown(self.estimate)}",
            interval,
            f"method: {self.method}" if self.method else "",
        )

    def sentence(self, question: Question) -> str:
        opening = f"{question.subject} {self.shown(self.estimate)}."
        if not math.isfinite(self.estimate):
            opening = f"{question.subject.partition(' is estimated')[0]} has no finite estimate."
        if not self.method:
            return f"{opening} It has no interval."
        return f"{opening} With {self.belief} it {self.claim}."

    @property
    def belief(self) -> str:
        return f"{100 * self.level:.10g}% {'posterior probability' if self.method in CREDIBLE else 'confidence'}"

    @property
    def claim(self) -> str:
        """What the limits say of the quantity, such as "is at least 338"."""
        low, high = outward(self.low, self.high)
        has_low, has_high = self.side != "upper" and self.low > -math.inf, self.side != "lower" and self.high < math.inf
        if self.side != "upper" and self.low == math.inf:
            return "is infinite"
        claims = (("is unbounded", f"is at most {high}"), (f"is at least {low}", f"lies between {low} and {high}"))
        return claims[has_low][has_high]
