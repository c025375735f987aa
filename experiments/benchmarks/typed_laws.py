"""The first answers for a law typed from its paper, each in a process of its own. Times are the processor's."""

import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
import numpyro.distributions as dist

import jaxrec as rec
from experiments.benchmarks.timing import Comparison, Timed, fastest, timed_process
from experiments.literature import LAWS, Law
from experiments.simulation import as_published

_HARDER = (
    ("Marshall-Olkin Weibull", "default"),
    ("modified Weibull", "default"),
    ("Dagum", "default"),
    ("power Lindley", "profile"),
    ("generalised exponential", "profile"),
    ("power Lindley", "bootstrap"),
    ("power Lindley", "posterior"),
)


def _interval(law: Law, kind: str) -> rec.Interval:
    model = rec.StressStrength(
        **law.data(1.0, 0), **as_published((rec.Weibull(),) * 2 if kind == "Weibulls" else law.family()())
    )
    if kind == "posterior":
        return model.posterior(dict.fromkeys(law.parameters, dist.LogNormal(0, 2))).reliability.interval()
    reliability = model.fit().reliability
    if kind == "bootstrap":
        found = reliability.bootstrap(0, 1000).interval()
    else:
        found = reliability.interval("profile" if kind == "profile" else "auto")
    if not 0 < found.low < reliability.estimate < found.high < 1:
        raise AssertionError(f"{found} does not hold the estimate.")
    return found


def _timed(name: str, kind: str) -> Timed:
    run = timed_process([sys.executable, "-m", __name__, name, kind])
    seconds, *limits = map(float, run.result.split())
    return run._replace(result=np.array(limits), each=seconds)


def _importing() -> Timed:
    return fastest([timed_process([sys.executable, "-c", "import jax"]) for _ in range(3)])


def typed_laws(scale: float) -> Iterator[Comparison]:
    """The target, a third of the speed, is at most three times as long as two built-in Weibulls that share nothing."""
    weibulls = fastest([_timed(LAWS[0].name, "Weibulls") for _ in range(2)])
    yield Comparison("first fit and interval, two Weibulls", "process", weibulls, "import jax", _importing(), 1 / 4.7)
    for law in LAWS[: max(round(scale * len(LAWS)), 1)]:
        ours = _timed(law.name, "default")
        yield Comparison(f"first fit and interval, {law.name}", "process", ours, "two Weibulls", weibulls, 1 / 3)


def harder_typed_laws(scale: float) -> Iterator[Comparison]:
    """Three parameters, the profile, a bootstrap of 1,000 and a posterior. Each must lie near the default interval."""
    for name, kind in _HARDER[: max(round(scale * len(_HARDER)), 1)]:
        ours = _timed(name, kind)
        if kind != "default":
            np.testing.assert_allclose(ours.result, _timed(name, "default").result, atol=0.15)
        yield Comparison(f"first {kind} interval, {name}", "process", ours, "import jax", _importing(), 1 / 12)


if __name__ == "__main__":
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=rec.JaxrecWarning):
        interval = _interval(next(law for law in LAWS if law.name == sys.argv[1]), sys.argv[2])
    print(time.process_time() - began, interval.low, interval.high)
