"""A test that demonstrates a reliability: its units or its length, and the chance that a product passes."""

import bisect
import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.errors import Action, DataError, Problem, plural
from jaxrec.families import guards
from jaxrec.families.base import Family
from jaxrec.families.defective import is_single
from jaxrec.families.relation import from_link, relations_of
from jaxrec.families.traits import Traits
from jaxrec.families.words import name_of
from jaxrec.models.validation import as_distribution, as_family
from jaxrec.numerics.arrays import Array, as_array, as_count, is_number
from jaxrec.numerics.compilation import compiled_lightly
from jaxrec.numerics.roots import find_root
from jaxrec.numerics.special import log_cumulative_hazard
from jaxrec.report.numbers import number
from jaxrec.report.page import Report
from jaxrec.results import options

MOST_UNITS = 10**12
_USUALLY = 0.9
"""A report gives the reliability that passes with this chance."""


def _at_most(failures: int, units: int, chance: float) -> float:
    """The binomial probability of at most this many failures."""
    from scipy import special

    return float(special.betaincc(failures + 1, units - failures, chance))


def _chance_to_fail(failures: int, units: int, chance_to_pass: float) -> float:
    """The inverse of `_at_most`."""
    from scipy import special

    return float(special.betainccinv(failures + 1, units - failures, chance_to_pass))


@compiled_lightly
def _through(family: Family, age: Array, log_survival: Array) -> Family:
    """The member of a family with one unknown that has this survival at this age."""
    name = Traits(family).leading_name

    def law(entry: Array) -> Any:
        return Traits(family).with_values({name: from_link(family, name, jnp.sinh(entry))})

    def excess(entry: Array) -> Array:
        return jnp.arcsinh(log_cumulative_hazard(*guards.log_tails(law(entry), age)) - jnp.log(-log_survival))

    heights = jax.vmap(excess)(entries := as_array(np.linspace(-30, 30, 601)))
    nearest = jnp.clip(jnp.nanargmin(jnp.abs(heights)), 1, len(entries) - 2)
    sign = jnp.sign(heights[nearest + 1] - heights[nearest - 1])
    return law(find_root(lambda entry: sign * excess(entry), jnp.asarray(entries)[nearest], 0.1, tolerance=1e-13))


_log_survival = compiled_lightly(lambda law, age: law.logsf(age))
_quantile = compiled_lightly(lambda law, share: law.ppf(share))


def _converted(family: Family | None, age: float | None, log_survival: float, other: float | None) -> float:
    """The log survival at another age, for the member of the family that has this one at `age`."""
    if family is None or age == other:
        return log_survival
    return float(_log_survival(_member(family, age, log_survival), np.float64(other)))


def _member(family: Family, age: Any, log_survival: float) -> Family:
    law = _through(family, as_array(np.float64(age)), as_array(np.float64(log_survival)))
    if not math.isclose(float(_log_survival(law, np.float64(age))), log_survival, rel_tol=1e-6):
        cause = f"No {name_of(family)} has a survival of {number(math.exp(log_survival))} at {age:.12g}."
        raise DataError(cause, "Check that the age lies within the family's range of values.")
    return law


@dataclasses.dataclass(frozen=True, repr=False)
class Demonstration:
    """A plan: `units` run for `test_time`, and the product passes if at most `failures` of them fail.

    A product whose reliability at `life` is only `reliability` then passes with a chance of at most 1 - `level`.
    """

    reliability: float
    level: float
    failures: int
    life: float | None
    units: int
    test_time: float | None
    family: Family | None

    def chance_to_pass(self, distribution: Family | float) -> float:
        """The chance that a product passes the test, P(Binomial(units, F(test_time)) ≤ failures).

        Args:
            distribution: The product's true distribution; or as a number, its true reliability at `life`.

        >>> print(f"{rec.plan.demonstration(reliability=0.9).chance_to_pass(0.99):.3f}")
        0.747
        """
        if is_number(distribution):
            log_survival = math.log(_one(options.probability(distribution, "The true reliability"), "It"))
            log_survival = _converted(self.family, self.life, log_survival, self.test_time)
        elif self.test_time is None:
            cause = "This plan has no life, so a distribution does not say how many units fail in it."
            raise DataError(cause, Action.OPTION("give", "life"), "give the product's reliability as a number")
        else:
            law = as_distribution(distribution)
            log_survival = _one(_log_survival(law, np.float64(self.test_time)), "Each parameter")
        return _at_most(self.failures, self.units, -math.expm1(log_survival))

    def report(self, product: Family | float | None = None) -> Report:
        """The plan in words, as the command gives it.

        Args:
            product: A true distribution or reliability, whose chance to pass is stated too.
        """
        length = "one life" if self.test_time is None else number(self.test_time, 6, 1)
        at_life = "" if self.life is None else f" at {self.life:.12g}"
        allowed = (
            f"at most {self.failures:,} of them fail{'s' * (self.failures == 1)}" if self.failures else "none fails"
        )
        title = (
            f"Test {plural(self.units, 'unit')} for {length} each. If {allowed}, that shows a reliability of at least "
            f"{self.reliability:.12g}{at_life}, with {100 * self.level:.10g}% confidence."
        )
        usual = math.log1p(-_chance_to_fail(self.failures, self.units, _USUALLY))
        needed = math.exp(_converted(self.family, self.test_time, usual, self.life))
        title += f"\nTo pass 9 times in 10, a product needs a reliability of {number(needed, 4, 1)}{at_life}."
        content = {name: one for name, one in vars(self).items() if name != "family"}
        content["family"] = self.family and name_of(self.family)
        content["chance_to_pass"] = chance = None if product is None else self.chance_to_pass(product)
        if chance is not None:
            which = f"a reliability of {product:.12g}" if is_number(product) else "that distribution"
            title += f"\nA product with {which} passes with a chance of {number(chance)}."
        notes = []
        if self.test_time != self.life:
            cause = f"The plan holds only if lives follow a {content['family']}, which the test does not check."
            notes.append(Problem(cause))
        if self.failures:
            cause = "The plan counts only how many units fail. To get its bound from a fit, enter each failure as found"
            notes.append(Problem(f"{cause} at the end of the test: exact ages that are early give a little less."))
        return Report(title, [], notes=notes, content=lambda _: content)

    def __repr__(self) -> str:
        return self.report().text()


def _one(value: Any, what: str) -> float:
    if np.ndim(value):
        raise DataError(f"{what} must be one number; got {value}.", "Make a plan for each.")
    return float(value)


def _age(value: Any, what: str) -> float | None:
    if value is not None and not (value := _one(options.finite(value, what), what)) > 0:
        raise DataError(f"{what} must be over 0; got {value:g}.")
    return value


def _with_one_unknown(family: Any) -> Family:
    traits = Traits(family := as_family(family))
    if not is_single(family) or relations_of(family):
        raise DataError(f"A demonstration needs one plain family; got {family!r}.", Action.ASSUME_SHAPE())
    if others := [name for name in traits.unknown_names if name != traits.leading_name]:
        cause = f"To trade units against time, the plan must assume the {' and '.join(others)}."
        raise DataError(cause, Action.GIVE_KNOWN_VALUE(" and ".join(others)))
    if not traits.unknown_names:
        cause = f"The test is to show how long units live, so the family cannot say that too; got {family!r}."
        raise DataError(cause, Action.UNFIX("the scale or the location"))
    return family


def demonstration(
    *,
    reliability: float,
    level: float = 0.95,
    failures: int = 0,
    life: float | None = None,
    test_time: float | None = None,
    units: int | None = None,
    family: Family | None = None,
) -> Demonstration:
    """Plan a test that shows a reliability. It finds the number of `units`, or for given units the `test_time`.

    The test is the smallest with P(Binomial(units, 1 - R') ≤ failures) ≤ 1 - level, where R' is the survival to the end
    of the test of a product that only just has the reliability. For a Weibull, R' = R^((test_time / life)^shape).

    Args:
        reliability: The share of units that must outlast the life, such as 0.99.
        level: The confidence, such as 0.95.
        failures: How many units may fail in the test.
        life: The age at which the reliability is claimed.
        test_time: How long each unit is tested. By default that is one life.
        units: How many units there are, in place of `test_time`.
        family: The family with its assumed shape, such as `Weibull(shape=2)`. A test of one life needs none.

    >>> rec.plan.demonstration(reliability=0.9).units
    29
    >>> plan = rec.plan.demonstration(reliability=0.9, life=1000, units=10, family=rec.Weibull(shape=2))
    >>> print(f"{plan.test_time:.0f}")
    1686
    """
    reliability = _one(options.probability(reliability, "reliability"), "reliability")
    level, failures = float(options.as_level(level)), as_count(failures, "failures", 0)
    life, test_time = _age(life, "life"), _age(test_time, "The time of the test")
    family = None if family is None else _with_one_unknown(family)
    if units is not None and test_time is not None:
        raise DataError(
            "A plan finds the units from the time of the test, or the time from the units.", "Give only one."
        )
    if units is not None and not failures < as_count(units, "units") <= MOST_UNITS:
        cause = f"A test of {plural(units, 'unit')} cannot allow {plural(failures, 'failure')}: any product would pass."
        raise DataError(cause if units <= failures else f"A plan takes at most {MOST_UNITS:,} units.")
    if life is None and (units is not None or test_time is not None):
        raise DataError("The plan needs the age at which the reliability is claimed.", Action.OPTION("give", "life"))
    if family is None and (units is not None or test_time not in (None, life)):
        raise DataError("A test of more or less than one life needs an assumed distribution.", Action.ASSUME_SHAPE())
    if family is not None and units is not None:
        share = np.float64(_chance_to_fail(failures, units, 1 - level))
        test_time = float(_quantile(_member(family, life, math.log(reliability)), share))
        if not 0 < test_time < math.inf:
            raise DataError(f"With {name_of(family)}, no time of test suits so many or so few units.", "Change them.")
        return Demonstration(reliability, level, failures, life, int(units), test_time, family)
    test_time = test_time or life
    chance = -math.expm1(_converted(family, life, math.log(reliability), test_time))
    sizes = range(failures + 1, MOST_UNITS + 1)
    # A tie, as of 2 units for a reliability of 0.5 at 75%, must not be decided by rounding.
    place = bisect.bisect(sizes, False, key=lambda size: _at_most(failures, size, chance) <= (1 - level) * (1 + 1e-12))
    if place == len(sizes):
        raise DataError(f"That test needs over {MOST_UNITS:,} units.", "test for longer", "claim less")
    return Demonstration(reliability, level, failures, life, sizes[place], test_time, family)
