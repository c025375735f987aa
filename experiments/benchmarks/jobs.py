"""An engineer's jobs: the command's first answer beside `import jax`, and a forecast for few units and for many."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxrec as rec
from experiments.benchmarks.commands import as_installed
from experiments.benchmarks.timing import Comparison, fastest, timed

_OVEN = "nist_arrhenius.csv --lifetime hours --failed failed --counts count --family weibull"
_CAGES = "bearing_cage.csv --lifetime hours --failed state --counts units --family weibull"
LINES = {
    "plan": "plan --reliability 0.99 --life 1000 --units 12 --family weibull --known shape=2",
    "fit --cause": "fit shock_absorbers.csv --lifetime km --cause mode --family weibull --quantile 0.1",
    "fit --forecast": f"fit {_CAGES} --forecast 300",
    "fit --by": f"fit {_OVEN} --by celsius --quantile 0.1",
    "fit, a known coefficient": f"fit {_OVEN} --depends arrhenius(celsius) --known arrhenius(celsius)=0.7 "
    "--at celsius=25",
    "fit --target-reliability": "fit glass.csv --strength ksi --data sample --family weibull "
    "--known-stress lognormal(mean=15,cv=0.1) --target-reliability 0.999",
    "fit --report": f"fit {_CAGES} --quantile 0.1 --report cages.html",
}
_MOST_IMPORTS = 12


def first_jobs(scale: float) -> Iterator[Comparison]:
    folder = Path(rec.datasets.__file__).parent
    with as_installed() as run:
        run("-c", "import jaxrec.cli, scipy.special, matplotlib.pyplot, matplotlib.backends.backend_svg")
        for place, (name, line) in enumerate(LINES.items()):
            words = [folder / word if word.endswith(".csv") else word for word in line.split()]
            turns = range(max(round(2 * scale), 1))
            pairs = [(run("-m", "jaxrec", *words, cache=f"{place}-{turn}"), run("-c", "import jax")) for turn in turns]
            ours, theirs = map(fastest, zip(*pairs, strict=True))
            yield Comparison(f"{name}: first run", "run", ours, "import jax", theirs, 1 / _MOST_IMPORTS)


def forecasts(scale: float) -> Iterator[Comparison]:
    """The same 100 rows, of which 20 are failures, with 10 running units in each other row, or 10 million."""
    ages, running = np.linspace(10, 1000, 100), np.arange(100) % 5 > 0

    def forecast(units: float) -> rec.Interval:
        data = rec.Sample(ages, running, np.where(running, units, 1))
        return rec.Lifetime(data, rec.Weibull()).fit().forecast(300).interval()

    # A call is compiled only once it has been made often, which must not favour the second of the two.
    for _ in range(30):
        forecast(1000)
    many, few = (timed(lambda units=units: forecast(units), repeats=max(round(10 * scale), 1)) for units in (1e7, 10))
    yield Comparison("a forecast for 800 million units in 100 rows", "forecast", many, "800 units", few, 0.5)
