"""The first fit and default interval of a law typed from its paper, in a process of its own."""

import sys
import time
import warnings
from collections.abc import Iterator

import jaxrec as rec
from experiments.benchmarks.timing import Comparison, Timed, fastest, timed_process
from experiments.literature import LAWS


def _first_answer(index: int, built_in: bool) -> float:
    """The processor time of the fit, the estimate of R and its interval."""
    law = LAWS[index]
    model = rec.StressStrength(**law.data(1.0, 0), family=(rec.Weibull(),) * 2 if built_in else law.family()())
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=rec.JaxrecWarning):
        reliability = model.fit().reliability
        interval = reliability.interval()
    if not 0 < interval.low < reliability.estimate < interval.high < 1:
        raise AssertionError(f"{interval} does not hold the estimate.")
    return time.process_time() - began


def _timed(index: int, *flags: str) -> Timed:
    run = timed_process([sys.executable, "-m", __name__, index, *flags])
    return run._replace(each=float(run.result))


def typed_laws(scale: float) -> Iterator[Comparison]:
    """The target, a third of the speed, is at most three times as long as two built-in Weibulls that share nothing."""
    weibulls = fastest([_timed(0, "built-in") for _ in range(2)])
    importing = fastest([timed_process([sys.executable, "-c", "import jax"]) for _ in range(3)])
    yield Comparison("first fit and interval, two Weibulls", "process", weibulls, "import jax", importing, 1 / 4.7)
    for index in range(max(round(scale * len(LAWS)), 1)):
        work = f"first fit and interval, {LAWS[index].name}"
        yield Comparison(work, "process", _timed(index), "two Weibulls", weibulls, 1 / 3)


if __name__ == "__main__":
    print(_first_answer(int(sys.argv[1]), len(sys.argv) > 2))
