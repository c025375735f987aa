"""How many units or records a goal needs, by simulation."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxrec.errors import DataError
from jaxrec.numerics.arrays import as_count
from jaxrec.report.tables import DataFrame, Table
from jaxrec.results import options
from jaxrec.study.scenario import Scenario, resized, size_step
from jaxrec.study.study import Study

_FIRST_SIZES = 2, 3, 5, 8, 12, 18, 25, 32
"""These share one compiled program. Each later size needs its own, so those are tried one at a time."""
_GROWTH = 4
_SCOUTS = 200
"""The replications that find the range in which the size lies."""
_AT_ONCE = 6
_CLOSE = 0.03
"""The size is found to within this share, which is about its Monte Carlo error."""


class _Point(NamedTuple):
    chance: float
    mc_se: float
    replications: int


@dataclasses.dataclass(frozen=True, repr=False)
class SampleSize:
    """The least `size` found to reach a goal, with its `chance` of doing so and that chance's error, `mc_se`."""

    size: int
    chance: float
    mc_se: float
    _curve: dict[int, _Point]

    @property
    def curve(self) -> DataFrame:
        """Each size that was tried, with the columns size, chance, mc_se and replications."""
        import pandas as pd

        return pd.DataFrame([(size, *one) for size, one in self._curve.items()], columns=["size", *_Point._fields])

    def __repr__(self) -> str:
        rows = [(size, f"{one.chance:.3f}", f"{one.mc_se:.3f}", one.replications) for size, one in self._curve.items()]
        title = f"A size of {self.size:,} reaches the goal with a chance of {self.chance:.3f} ± {self.mc_se:.3f}."
        return f"{title}\n\n{Table(['size', *_Point._fields], rows, 0).text()}"


def size(
    scenario: Scenario,
    succeeds: Callable[[Any, Any], Any],
    chance: float = 0.8,
    *,
    most: int = 1000,
    replications: int = 2000,
    seed: int = 0,
) -> SampleSize:
    """Find by simulation the least number of units or records at which a goal is reached with a given chance.

    The size is that of the scenario's first side, and a second side grows in proportion. A table of covariates is
    repeated whole. A data set that gives no answer does not reach the goal.

    Args:
        scenario: The true distributions, the design and the family to fit, as in a `Study`.
        succeeds: A function `(model, key)` that says whether the goal is reached, such as a bound's passing a limit.
        chance: How often it must be reached.
        most: The largest size to try.
        replications: How many data sets are simulated at each size near the answer.
        seed: The seed of the simulation.

    >>> scenario = rec.Scenario(
    ...     distribution=rec.Exponential(scale=500), scheme=rec.Sample, sizes=5, family=rec.Exponential()
    ... )
    >>> rec.plan.size(scenario, lambda model, key: model.fit().mean_life.interval(side="lower").low > 100).size
    3
    """
    if not isinstance(scenario, Scenario) or not callable(succeeds):
        raise DataError("size takes a rec.Scenario, and a function (model, key) that says whether the goal is reached.")
    chance, most = float(options.probability(chance, "chance")), as_count(most, "most", 2)
    step, replications = size_step(scenario), as_count(replications, "replications", 2)
    curve: dict[int, _Point] = {}

    def outcome(model: Any, key: Any) -> Any:
        found = succeeds(model, key)
        if not (isinstance(found, bool) or (str(getattr(found, "dtype", "")) == "bool" and not found.shape)):
            example = "model.fit().reliability.interval(side='lower').low >= 0.9"
            raise DataError("succeeds must return one True or False.", f"End it with a comparison, as in {example}.")
        return jnp.asarray(found, float)

    def simulate(sizes: Iterable[float], count: int) -> None:
        wanted = sorted({math.ceil(one / step) * step for one in sizes})
        if wanted := [one for one in wanted if one not in curve or curve[one].replications < count]:
            study = Study([resized(scenario, one) for one in wanted], {"goal": outcome}, replications=count, seed=seed)
            table = study.run(progress=False).to_frame().query("metric == 'mean'")
            # A share of 0 or 1 is not certain: it gets the error that a single exception would give.
            points = (_Point(row.value, max(row.mc_se, 1 / count), count) for row in table.itertuples())
            curve.update(zip(wanted, points, strict=True))

    def reaching(errors: float) -> list[int]:
        return sorted(size for size, one in curve.items() if one.chance + errors * one.mc_se >= chance)

    scouts, least = min(_SCOUTS, replications), _least_size(scenario, step)
    simulate([least, *(one for one in _FIRST_SIZES if least < one <= most and step == 1)], scouts)
    while not reaching(0):
        if (largest := max(curve)) + step <= most:
            # Where the chance is not yet rising, the largest size shows soonest whether it ever will.
            is_rising = curve[largest].chance > curve[least].chance or largest == least
            simulate([min(_GROWTH * largest if is_rising else most, most // step * step)], scouts)
        elif curve[largest].replications < replications and reaching(3):
            simulate([largest], replications)
        else:
            best = max(one.chance for one in curve.values())
            cause = f"No size up to {largest:,} reaches the goal with a chance of {chance:g}: the best is {best:.2f}."
            raise DataError(cause, "check that the true distributions meet the goal with room to spare", "raise most")
    while True:
        high = (reaching(0) or [min(2 * max(curve), most // step * step)])[0]
        low = max((one for one in curve if one < high), default=high)
        is_close = high - low <= max(step, _CLOSE * high)
        if is_close and all(one in curve and curve[one].replications == replications for one in (low, high)):
            break
        simulate([low, high] if is_close else np.geomspace(low, high, _AT_ONCE).round(), replications)
    if not reaching(0):
        raise DataError(
            f"At a size of {high:,}, the goal is reached with a chance just under {chance:g}.", "Raise most."
        )
    return SampleSize(high, *curve[high][:2], dict(sorted(curve.items())))


def _least_size(scenario: Scenario, step: int) -> int:
    """The least size that the scenario's scheme can draw, such as 10 for a test that stops at its tenth failure."""
    for size in range(max(step, 2), scenario.sizes[0]):
        try:
            Study([resized(scenario, size)], {"none": lambda *_: 0.0}).replay(0, 0)
        except DataError:
            continue
        return size
    return scenario.sizes[0]
