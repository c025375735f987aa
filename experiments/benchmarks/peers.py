"""The packages that a user would pick instead, on a job that they all do: a censored Weibull fit with a bound.

The bound is the lower 95% one on S(40). Theirs are Wald's, so jaxrec is asked for the same.
"""

import inspect
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from experiments.benchmarks import censored
from experiments.benchmarks.commands import as_installed
from experiments.benchmarks.timing import Comparison, Timed, agree, fastest, timed

# Each is also run as a script of its own, so it imports what it needs.


def jaxrec(ages: Any, running: Any, method: str = "transformed_wald") -> Any:
    import jaxrec as rec

    return rec.Lifetime(rec.Sample(ages, running), rec.Weibull()).fit().survival(40).interval(method, side="lower").low


def surpyval(ages: Any, running: Any) -> Any:
    from surpyval import Weibull

    return Weibull.fit(ages, running * 1).cb([40.0], on="sf", alpha_ci=0.05, bound="lower")[0]


def lifelines(ages: Any, running: Any) -> Any:
    from lifelines import WeibullFitter

    return (
        WeibullFitter().fit(ages, ~running, timeline=[40.0], alpha=0.1).confidence_interval_survival_function_.iat[0, 0]
    )


def reliability(ages: Any, running: Any) -> Any:
    from reliability.Fitters import Fit_Weibull_2P

    fit = Fit_Weibull_2P(ages[~running], ages[running], show_probability_plot=False, print_results=False)
    return fit.distribution.SF(CI_x=[40.0], CI=0.9, CI_type="reliability", show_plot=False)[0]


PEERS = {surpyval: "transformed_wald", lifelines: "wald", reliability: "transformed_wald"}
_SCRIPT = """
from typing import Any
import numpy as np
{source}
ages, running = np.loadtxt("data.csv", delimiter=",", skiprows=1, unpack=True)
print({name}(ages, running > 0))
"""


def _cold(bound: Callable[..., Any], run: Callable[..., Timed], data: Any, first_line: str = "") -> Timed:
    table = pd.DataFrame({"age": data[0], "running": data[1] * 1})
    script = first_line + _SCRIPT.format(source=inspect.getsource(bound), name=bound.__name__)
    found = fastest([run("-c", script, table=table) for _ in range(4)][1:])
    return found._replace(result=float(found.result))


def peers(scale: float) -> Iterator[Comparison]:
    import jaxrec as rec

    installed = [peer for peer in PEERS if find_spec(peer.__name__)]
    for peer in PEERS.keys() - installed:
        print(f"{peer.__name__} is not installed, so it is skipped. It comes with the extra [benchmarks].")
    many, fleet = censored.samples(count := round(1000 * scale)), censored.samples(1, round(10**6 * scale))
    one, fleet = [column[0] for column in many], (fleet[0][0], fleet[1][0])
    with as_installed() as run:
        cold, kept = _cold(jaxrec, run, one), _cold(jaxrec, run, one, "import jaxrec; jaxrec.enable_cache()")
        warm, batch = timed(lambda: jaxrec(*one), repeats=20), timed(rec.batch(jaxrec), *many)
        large = timed(lambda: jaxrec(*fleet), repeats=1)
        # All of a user's wait counts here, so the compilation is spread over the batch.
        whole = batch._replace(each=batch.each + batch.compiling / count)
        for peer in installed:
            name, method, their_cold = peer.__name__, PEERS[peer], _cold(peer, run, one)
            loop = timed(lambda *sets, peer=peer: list(map(peer, *sets)), *(own[:50] for own in many), repeats=1)
            their_large = timed(lambda peer=peer: peer(*fleet), repeats=1)
            expected = [
                jaxrec(ages, running, method) for ages, running in zip(*(own[:50] for own in many), strict=True)
            ]
            agree(np.array([*expected, jaxrec(*fleet, method)]), [*loop.result, their_large.result], 1e-4)
            agree(np.array([cold.result, kept.result, warm.result, expected[0]]), [batch.result[0]] * 3, 1e-9)
            agree(np.array(expected), [their_cold.result], 1e-4)
            yield Comparison("one censored fit, a whole script", "run", cold, name, their_cold, 1 / 1.7)
            yield Comparison("the same with enable_cache, a later run", "run", kept, name, their_cold)
            yield Comparison(
                "one censored fit, warm", "fit", warm, name, timed(lambda peer=peer: peer(*one), repeats=20)
            )
            yield Comparison(f"{count:,} censored fits, warm", "fit", batch, name, loop)
            yield Comparison(f"{count:,} censored fits, with compilation", "fit", whole, name, loop)
            yield Comparison(f"one fit of {len(fleet[0]):,} units, warm", "fit", large, name, their_large)
