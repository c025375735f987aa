"""Batches in which R is an integral, with no option given, beside a SciPy loop. All times are the processor's."""

import multiprocessing
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxrec as rec
from experiments.benchmarks import lean
from experiments.benchmarks.timing import Comparison, Timed, agree
from experiments.benchmarks.wald_loop import wald_loop
from experiments.literature import LAWS, Law
from experiments.simulation import as_published

_RUNS, _IN_LOOP = 256, 32
_PATIENCE = 120.0
"""The seconds after which a distribution's batch is given up, so that the hardest do not hold up the rest."""
_WEIBULL = Law("Weibull", lambda m, x, s, k: 1 - m.exp(-((x / s) ** k)), lambda c: (2.0, 4.0), 0.5)


def _timed(function: Callable[..., Any], *arrays: np.ndarray, calls: int = 3) -> Timed:
    """The quickest later call, for each data set, and the whole of the first."""
    seconds = []
    for _ in range(calls):
        began = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            result = function(*arrays)
        seconds.append(time.process_time() - began)
    return Timed(result, min(seconds[1:]) / len(arrays[0]), seconds[0])


def _beside_loop(work: str, fit: Callable[..., Any], loop: Callable[..., Any], x: Any, y: Any) -> Comparison:
    """The default interval in a batch, against the loop, whose estimates and Wald limits must be jaxrec's too."""

    def limits(x: Any, y: Any) -> Any:
        found = fit(x, y).reliability.interval()
        return jnp.array([found.low, found.high])

    ours, theirs = _timed(rec.batch(limits), x, y), _timed(loop, x[:_IN_LOOP], y[:_IN_LOOP], calls=2)
    # The loop fails where the likelihood levels off, so only a typical data set must agree.
    gaps = []
    for at in np.flatnonzero(np.isfinite(theirs.result).all(axis=1))[:9]:
        with warnings.catch_warnings(action="ignore"):
            try:
                reliability = fit(x[at], y[at]).reliability
                wald = reliability.interval("transformed_wald")
                gaps.append(np.abs([reliability.estimate, wald.low, wald.high] - theirs.result[at]).max())
            except rec.FitError:
                gaps.append(np.inf)
    if not np.median(gaps) < 3e-3:
        raise AssertionError(f"For {work}, the loop's answers differ from jaxrec's by {gaps}.")
    missing = np.isnan(ours.result).any(axis=1).mean()
    note = f", {missing:.1%} with no interval" if missing else ""
    return Comparison(work + note, "interval", ours, "SciPy loop", theirs, 10)


def _fit_of(family: Any, scheme: Any) -> Callable[..., Any]:
    return lambda x, y: rec.StressStrength(strength=scheme(x), stress=scheme(y), **as_published(family)).fit()


def _table_row(index: int, scheme: Any, runs: int) -> Comparison:
    law = LAWS[index]
    x, y = law.draws(scheme, 1.0, 0, (runs,))
    work = f"{law.name}, {x.shape[1]} + {y.shape[1]} {'values' if scheme is rec.Sample else 'records'}"
    return _beside_loop(work, _fit_of(law.family()(), scheme), wald_loop(law, scheme, law.pair(1.0)), x, y)


def _typed_table(scale: float, on_records: bool) -> Iterator[Comparison]:
    """A row for each distribution, from a process of its own, and then the median one."""
    rows, runs = [], max(round(_RUNS * scale), _IN_LOOP)
    for index, law in enumerate(LAWS[: max(round(len(LAWS) * scale), 1)]):
        scheme = (rec.UpperRecords if law.scheme is rec.Sample else law.scheme) if on_records else rec.Sample
        with multiprocessing.get_context("spawn").Pool(1) as process:
            try:
                rows.append(process.apply_async(_table_row, (index, scheme, runs)).get(_PATIENCE))
            except multiprocessing.TimeoutError:
                unknown = Timed(None, np.nan)
                rows.append(Comparison(f"{law.name}, unfinished in {_PATIENCE:.0f} s", "", unknown, "", unknown))
        yield rows[-1]
    middle = sorted(rows, key=lambda row: np.nan_to_num(row.theirs.each / row.ours.each))[(len(rows) - 1) // 2]
    yield middle._replace(work=f"the median: {middle.work}")


def typed_records(scale: float) -> Iterator[Comparison]:
    return _typed_table(scale, on_records=True)


def typed_samples(scale: float) -> Iterator[Comparison]:
    return _typed_table(scale, on_records=False)


def power_lindley(scale: float) -> Iterator[Comparison]:
    """Also the fit alone; and the first call, against that of the same interval by hand."""
    law, truth = LAWS[0], (np.array([1.0, 2.0]), np.array([3.0, 2.0]))
    arrivals = np.random.default_rng(0).exponential(size=(2, max(round(_RUNS * scale), _IN_LOOP), 6)).cumsum(axis=-1)
    x, y = (law.quantile(-np.expm1(-own), values) for own, values in zip(arrivals, truth, strict=True))
    fit = _fit_of(law.family()(), rec.UpperRecords)
    row = _beside_loop("power Lindley, 6 + 6 records", fit, wald_loop(law, rec.UpperRecords, truth), x, y)
    by_hand = _timed(rec.batch(lean.limits, chunk=32, workers=1), x, y)
    agree(row.ours.result, by_hand.result, 1e-4)
    yield row
    yield row._replace(baseline="JAX by hand", theirs=by_hand, target=None)
    first, floor = (Timed(None, one.compiling) for one in (row.ours, by_hand))
    yield Comparison("its first call", "call", first, "JAX by hand", floor, 1 / 2.5)
    alone = _timed(rec.batch(lambda x, y: _fit_of(law.family()(), rec.UpperRecords)(x, y).log_likelihood), x, y)
    yield row._replace(work="its fit alone", unit="fit", ours=alone)


def two_weibulls(scale: float) -> Iterator[Comparison]:
    """They share nothing."""
    truth, runs = (np.array([2.0, 4.0]), np.array([1.0, 1.5])), max(round(_RUNS * scale), _IN_LOOP)
    for scheme, size, words in ((rec.Sample, 10, "values"), (rec.UpperRecords, 5, "records")):
        draws = np.random.default_rng(0).exponential(size=(2, runs, size))
        draws = draws if scheme is rec.Sample else draws.cumsum(axis=-1)
        x, y = (values[0] * own ** (1 / values[1]) for own, values in zip(draws, truth, strict=True))
        fit, loop = _fit_of((rec.Weibull(), rec.Weibull()), scheme), wald_loop(_WEIBULL, scheme, truth, shares=False)
        yield _beside_loop(f"two Weibulls, {size} + {size} {words}", fit, loop, x, y)
