"""The command from a cold start, beside `import jax`: with an empty cache, and then on other data of a like size."""

import contextlib
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jaxrec as rec
from experiments.benchmarks import censored
from experiments.benchmarks.timing import Comparison, Timed, fastest, timed_process
from experiments.simulation import as_published


def _records(run: int) -> pd.DataFrame:
    arrivals = np.random.default_rng(run).exponential(size=(3, 2)).cumsum(axis=0) / [3, 1]
    return pd.DataFrame(np.log1p(arrivals) ** -0.5, columns=["x", "y"])


def _fleet(run: int, size: int = 50) -> pd.DataFrame:
    ages, running = censored.samples(1, size + run)
    return pd.DataFrame({"age": ages[0], "running": running[0] * 1})


def _of_fleet(table: pd.DataFrame) -> Any:
    return rec.Lifetime(rec.Sample(table.age, table.running), rec.Weibull()).fit().quantile(0.5)


def _inspections(run: int) -> pd.DataFrame:
    return pd.DataFrame({"low": [0, 6, 12, 24], "high": [6, 12, 24, np.inf], "n": [5, 6 + run, 21, 118]})


def _of_inspections(table: pd.DataFrame) -> Any:
    return rec.Lifetime(rec.IntervalSample(table.low, table.high, counts=table.n), rec.Weibull()).fit().quantile(0.5)


def _two_modes(run: int) -> pd.DataFrame:
    generator = np.random.default_rng(run)
    return pd.DataFrame({"age": np.append(100 * generator.weibull(2, 20), 1000 * generator.weibull(5, 40)).round(1)})


def _of_two_modes(table: pd.DataFrame) -> Any:
    return rec.Lifetime(rec.Sample(table.age), rec.Mixture(rec.Weibull(), rec.Weibull())).fit().quantile(0.5)


def _accelerated(run: int) -> pd.DataFrame:
    volts = np.repeat([20, 30, 40], 10)
    lives = 1e3 * (volts / 30) ** -3 * np.random.default_rng(run).weibull(2, 30)
    return pd.DataFrame({"volts": volts, "age": np.minimum(lives, 3000), "running": (lives > 3000) * 1})


def _of_accelerated(table: pd.DataFrame) -> Any:
    data, family = rec.Sample(table.age, table.running, covariates=table), rec.Weibull(scale=rec.Formula("log(volts)"))
    return rec.Lifetime(data, family).fit().at(volts=15).quantile(0.5)


def _heated_inspections(run: int) -> pd.DataFrame:
    """Like the devices of Meeker and Escobar (1998): 50 at each of five temperatures. Only the hottest fail."""
    celsius, looks = np.repeat([150, 175, 200, 250, 300], 50), np.array([0, 192, 384, 788, 1536, 2304, np.inf])
    lives = np.exp(-10.2 + 9600 / (celsius + 273.15) + 0.5 * np.random.default_rng(run).standard_normal(len(celsius)))
    after = np.searchsorted(looks, lives)
    units = pd.DataFrame({"low": looks[after - 1], "high": looks[after], "celsius": celsius})
    return units.value_counts(sort=False).rename("n").reset_index()


def _of_heated_inspections(table: pd.DataFrame) -> Any:
    data = rec.IntervalSample(table.low, table.high, counts=table.n, covariates=table[["celsius"]])
    return rec.Lifetime(data, rec.LogNormal(mu=rec.Formula("arrhenius(celsius)"))).fit().at(celsius=250).quantile(0.5)


def _peaks(run: int) -> pd.DataFrame:
    return pd.DataFrame({"mm": 30 + 70 * np.expm1(0.1 * np.random.default_rng(run).exponential(size=100))})


def _of_peaks(table: pd.DataFrame) -> Any:
    return rec.Lifetime(rec.Peaks(table.mm, threshold=30, periods=40), rec.GEV()).fit().return_level(100)


def _fibres(run: int) -> pd.DataFrame:
    """Simulated with the sizes and the Weibull fit of the carbon fibres of Bader and Priest (1982)."""
    gauges = np.repeat([10, 20], [63 - run, 69 + run])
    strengths = np.where(gauges == 10, 3.33, 2.64) * np.random.default_rng(run).weibull(5.26, len(gauges))
    return pd.DataFrame({"gauge": gauges, "gpa": strengths.round(3)})


def _of_fibres(family: Any, is_bayesian: bool = False) -> Callable[[pd.DataFrame], Any]:
    def quantity(table: pd.DataFrame) -> Any:
        strength, stress = (rec.Sample(table.gpa[table.gauge == gauge]) for gauge in (10, 20))
        model = rec.StressStrength(strength=strength, stress=stress, **as_published(family))
        return (model.posterior() if is_bayesian else model.fit()).reliability

    return quantity


def _of_records(table: pd.DataFrame) -> Any:
    records = {"strength": rec.LowerRecords(table.x), "stress": rec.LowerRecords(table.y)}
    return rec.StressStrength(**records, family=rec.InverseChen(), shared="shape").fit().reliability  # type: ignore[arg-type]


class Job(NamedTuple):
    """A command's line and data; its quantity in Python; and the targets, as multiples of the baseline's time."""

    line: str
    table: Callable[[int], pd.DataFrame]
    quantity: Callable[[pd.DataFrame], Any]
    targets: tuple[float, float]


_FIBRES = "data.csv --group gauge --strength 10 --stress 20 --data sample"
_FLEET = "data.csv --lifetime age --censored running --data sample"
JOBS = {
    "fit, 3 + 3 records": Job(
        "fit data.csv --strength x --stress y --data lower-records --family inverse-chen --shared shape",
        _records,
        _of_records,
        (3, 2),
    ),
    "fit, a censored Weibull sample": Job(f"fit {_FLEET} --family weibull", _fleet, _of_fleet, (3.5, 2)),
    "fit, fibres, Weibull against normal": Job(
        f"fit {_FIBRES} --family strength=weibull --family stress=normal",
        _fibres,
        _of_fibres((rec.Weibull(), rec.Normal())),
        (5, 2),
    ),
    "compare, fibres": Job(f"compare {_FIBRES}", _fibres, _of_fibres((rec.Weibull(),) * 2), (7, 3)),
}
HARDER_JOBS = {
    "fit --check, four rows of inspections": Job(
        "fit data.csv --lifetime low --until high --counts n --family weibull --check",
        _inspections,
        _of_inspections,
        (13.5, 4),
    ),
    "compare, 12,000 censored rows": Job(f"compare {_FLEET}", lambda run: _fleet(run, 12_000), _of_fleet, (8.7, 4)),
    "fit --bayes, fibres, Weibull against normal": Job(
        f"fit {_FIBRES} --family strength=weibull --family stress=normal --bayes",
        _fibres,
        _of_fibres((rec.Weibull(), rec.Normal()), is_bayesian=True),
        (8, 4),
    ),
    "fit --check --plot, fibres": Job(
        f"fit {_FIBRES} --family weibull --shared shape --check --plot fit.png",
        _fibres,
        _of_fibres(rec.Weibull()),
        (6.2, 3),
    ),
    "fit, two Weibulls mixed, 60 values": Job(
        "fit data.csv --lifetime age --data sample --family weibull+weibull", _two_modes, _of_two_modes, (4.4, 4)
    ),
    "fit, an accelerated test": Job(
        f"fit {_FLEET} --family weibull --depends log(volts) --at volts=15", _accelerated, _of_accelerated, (13.5, 4)
    ),
    "fit, an accelerated test with inspections": Job(
        "fit data.csv --lifetime low --until high --counts n --family lognormal --depends arrhenius(celsius) "
        "--at celsius=250",
        _heated_inspections,
        _of_heated_inspections,
        (12, 4),
    ),
    "fit, 100 peaks": Job(
        "fit data.csv --lifetime mm --data peaks --threshold 30 --periods 40 --family gev --return-period 100",
        _peaks,
        _of_peaks,
        (13.5, 4),
    ),
}


@contextlib.contextmanager
def as_installed() -> Iterator[Callable[..., Timed]]:
    """What times a line for Python in an empty folder, which it is given too. Byte code is kept, as pip keeps it."""
    with tempfile.TemporaryDirectory() as folder:
        settings = {"PYTHONPYCACHEPREFIX": f"{folder}/byte-code", "PYTHONDONTWRITEBYTECODE": "", "JAXREC_NO_CACHE": ""}

        def run(*words: object, table: pd.DataFrame | None = None, cache: object = "") -> Timed:
            if table is not None:
                table.to_csv(Path(folder, "data.csv"), index=False)
            kept = {"JAXREC_CACHE_DIR": f"{folder}/cache{cache}", "JAX_ENABLE_COMPILATION_CACHE": "false"}
            return timed_process([sys.executable, *words], Path(folder), **settings, **kept)

        yield run


def _check(job: Job, run: int, printed: str) -> None:
    with warnings.catch_warnings(action="ignore", category=rec.JaxrecWarning):
        interval = job.quantity(job.table(run)).interval()
    shown = np.array(re.findall(r"\((\d[\d.]*), (\d[\d.]*)\)", printed), float)
    if not np.isclose(shown, [interval.low, interval.high], rtol=5e-4, atol=5e-5).all(axis=1).any():
        raise AssertionError(f"Python gives {interval}, but the command printed:\n{printed}")


def first_answer(scale: float) -> Iterator[Comparison]:
    return _first_and_later(JOBS, scale)


def harder_first_answer(scale: float) -> Iterator[Comparison]:
    return _first_and_later(HARDER_JOBS, scale / 2)


def _first_and_later(jobs: dict[str, Job], scale: float) -> Iterator[Comparison]:
    """Each time is the best of a few. The baseline runs between them, since a machine's pace drifts."""
    with as_installed() as run:
        run("-c", "import jaxrec.cli, matplotlib.pyplot, matplotlib.backends.backend_agg, pandas, tqdm")
        for place, (name, job) in enumerate(jobs.items()):
            times: list[list[Timed]] = [[], [], []]
            for attempt in range(max(round(4 * scale), 1)):
                for turn in range(2):
                    line, cache = job.line.split(), f"{place}-{attempt}"
                    times[turn].append(run("-m", "jaxrec", *line, table=job.table(turn), cache=cache))
                times[2].append(run("-c", "import jax"))
            for turn, (when, target) in enumerate(zip(("first", "later"), job.targets, strict=True)):
                _check(job, turn, times[turn][0].result)
                yield Comparison(
                    f"{name}: {when} run", "run", fastest(times[turn]), "import jax", fastest(times[2]), 1 / target
                )
