"""How often a report carries each kind of doubt: on right models, where it is a false alarm, and on wrong ones."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

import jaxrec as rec
from experiments.calibration import designs, grid
from experiments.calibration.cases import Case, R
from experiments.calibration.observing import Observer, complete, records, stopped_at_time
from experiments.calibration.truths import against
from jaxrec.checks.pooling import Unused
from jaxrec.data.units import Units
from jaxrec.errors import collecting
from jaxrec.results.doubts import Screens
from jaxrec.results.origin import Origin, Rows

KINDS = "misfit", "sharing", "trend", "pooled", "dependence"
"""The `design` of a wrong model is the kind of doubt that it should raise."""
_SHARE = 0.25
"""Of the experiment's replications. A report is a plain call, which cannot be batched."""
_MANY_UNITS = {
    ("complete samples", "Weibull"): 1,
    ("complete samples", "normal"): 1,
    ("complete samples", "two Weibulls"): 1,
    ("stopped at a time", "Weibull, 25% fail"): 0.25,
    ("censored at random", "lognormal, 25% fail"): 0.25,
    ("censored at random", "two Weibulls, 2 in 3 fail"): 2 / 3,
    ("inspections", "Weibull, four looks, 60% fail"): 0.6,
    ("inspections", "Weibull, each unit looked at once"): 0.5,
    ("inspections", "normal, rounded to half its scale"): 1,
    ("late entry", "Weibull, half fail"): 0.5,
    ("thresholds", "Pareto I, sample"): 1,
    ("extremes", "GEV of shape 0.1, sample"): 1,
    ("accelerated tests", "Weibull, stopped at a time, half fail"): 0.5,
}
"""The models that are also tried with 100 to 10,000 units, each with the share of its units that fail."""


def _right(case: Case) -> Case:
    """A model of the grid, at one R, and perhaps at large sizes too."""
    failing = _MANY_UNITS.get((case.design, case.name))
    large = [round(units * failing) for units in (100, 1000, 10_000)] if failing else []
    return case._replace(sizes=(*case.sizes, *large), reliabilities=case.reliabilities[-2:][:1])


def _rising(scales: float) -> Observer:
    """A series that rises by this much from its first value to its last."""

    def observe(generator: np.random.Generator, law: rec.Family, events: int, count: int) -> list[Any]:
        series = np.asarray(law.ppf(generator.random((count, events)))) + np.linspace(0, scales, events)
        return list(map(rec.Sample, series))

    return observe


def _shapes(ratio: float) -> Any:
    return against(lambda size: rec.Weibull(shape=2 * ratio, scale=size), _WEIBULL)


_WEIBULL, _GUMBEL, _SIZES = rec.Weibull(shape=2, scale=1), rec.Gumbel(loc=0, scale=1), (10, 30, 100)
_TWO_MODES = rec.Mixture(rec.Weibull(shape=1.5, scale=1), rec.Weibull(shape=5, scale=6), weight=0.3)
_FEW_WEAK = rec.Mixture(_WEIBULL, rec.Weibull(shape=2, scale=1000), weight=0.2)
_BY_3_SCALES = stopped_at_time(0.2 * (1 - np.exp(-9)))

# fmt: off
CASES = [
    *map(_right, grid.CASES),
    Case("misfit", "A Weibull, for a fleet in which only a fifth can fail", rec.Weibull(), _FEW_WEAK, (_BY_3_SCALES,),
         {}, _SIZES),
    Case("misfit", "A Weibull, for two ways to fail", rec.Weibull(), _TWO_MODES, (complete,), {}, _SIZES),
    Case("misfit", "An exponential, for a Weibull of shape 2", rec.Exponential(), _WEIBULL, (complete,), {}, _SIZES),
    Case("misfit", "A Weibull, for a lognormal", rec.Weibull(), rec.LogNormal(mu=0, sigma=1), (complete,), {}, _SIZES),
    Case("misfit", "A Gumbel, for a GEV of shape 0.3", rec.Gumbel(), rec.GEV(loc=0, scale=1, shape=0.3), (complete,),
         {}, _SIZES),
    Case("sharing", "One Weibull shape, where one is twice the other", rec.Weibull(), _shapes(2), (complete,) * 2, R,
         _SIZES, (0.9,)),
    Case("sharing", "One Weibull shape, where one is four times the other", rec.Weibull(), _shapes(4), (complete,) * 2,
         R, _SIZES, (0.9,)),
    Case("sharing", "The same, from upper records", rec.Weibull(), _shapes(4), (records(rec.UpperRecords),) * 2, R,
         (10, 30), (0.9,)),
    Case("trend", "A Gumbel, for a series that rises by 1.5 scales", rec.Gumbel(), _GUMBEL, (_rising(1.5),), {},
         _SIZES),
    Case("trend", "A Gumbel, for a series that rises by 3 scales", rec.Gumbel(), _GUMBEL, (_rising(3),), {}, _SIZES),
]
# fmt: on


def _unrelated(generator: np.random.Generator, data: Units) -> list[Unused]:
    """Ten columns that a file might have beside the data: labels, settings and measurements."""
    rows = len(data.values)
    kinds = [(2, False), (2, False), (3, False), (5, False), (12, False), (3, True), (6, True)]
    found = [Unused("", 1.0 * generator.integers(count, size=rows), is_numeric) for count, is_numeric in kinds]
    return found + [Unused("", generator.normal(size=rows), True) for _ in range(3)]


def measure(case: Case, seed: int, replications: int) -> pd.DataFrame:
    """One row for each size: the share of reports with each kind of doubt, and with any of them."""
    rows, generator = [], np.random.default_rng(seed)
    for setting in designs.settings_of(case):
        size, _, laws = setting
        (drawn,), raised = designs.draw(case, [setting], seed + size, max(round(replications * _SHARE), 2)), []
        for data in zip(*drawn, strict=True):
            # Data with no fit get no report.
            with collecting([]), contextlib.suppress(rec.FitError, rec.DataError):
                screens = Screens(designs.model_for(case, data, laws).fit())
                own = {at: sets[0] for at, sets in enumerate(screens.given) if sets and isinstance(sets[0], Units)}
                files = {at: Origin(one, rows=Rows(one, _unrelated(generator, one))) for at, one in own.items()}
                raised.append({one.kind for one in screens.doubts({}, files)})
        shares = {kind: np.mean([kind in one for one in raised]) for kind in KINDS}
        rows.append(
            {"design": case.design, "model": case.name, "events": size, "reports": len(raised)}
            | shares
            | {"any": np.mean(list(map(bool, raised)))}
        )
    return pd.DataFrame(rows)
