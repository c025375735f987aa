"""Every family crossed with every scheme. `python -m tests.pairings` prints the manual's table."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

import jaxrec as rec
from experiments.report import markdown
from jaxrec.data.traits import SchemeTraits
from jaxrec.families.defective import failing_part
from jaxrec.families.traits import Traits
from jaxrec.frequentist import choice
from jaxrec.likelihood.curve import Quantile
from jaxrec.likelihood.model import Model
from jaxrec.models import posterior_methods
from jaxrec.models.priors import read_priors
from tests.families.twins import FAMILIES, unfitted

RECORDS, UNITS = 8, 60


def _censored(key, law, size):
    lives, limits = law.sample(key, size), failing_part(law).ppf(np.linspace(0.5, 0.98, size))
    return rec.Sample(jnp.minimum(lives, limits), lives > limits)


def _late(key, law, size):
    return rec.Sample.simulate(key, law, size, entry=law.ppf(np.linspace(0.001, 0.2, size)))


def _inspected(key, law, size):
    return rec.IntervalSample.simulate(key, law, size, inspections=failing_part(law).ppf(np.linspace(0.05, 0.95, 12)))


def _ending(share, **design):
    return lambda key, law, size: rec.Sample.simulate(key, law, size, end=failing_part(law).ppf(share), **design)


SCHEMES = {
    "upper records": (rec.UpperRecords.simulate, RECORDS),
    "lower records": (rec.LowerRecords.simulate, RECORDS),
    "upper, with times": (functools.partial(rec.UpperRecords.simulate, keep_times=True), RECORDS),
    "complete": (rec.Sample.simulate, UNITS),
    "censored": (_censored, UNITS),
    "progressive": (functools.partial(rec.Sample.simulate, removed=[0, 0, 0, 1] * 12), UNITS),
    "late entry": (_late, UNITS),
    "inspections": (_inspected, UNITS),
    "type I": (_ending(0.99), UNITS),
    "hybrid": (_ending(0.99, failures=50), UNITS),
    "adaptive": (_ending(0.3, removed=[0, 0, 0, 1] * 12), UNITS),
    "first failures": (functools.partial(rec.Sample.simulate, removed=[0, 0, 0, 1] * 12, group=3), UNITS),
    "ranked set": (rec.RankedSet.simulate, 30),
    "record set, upper": (rec.RecordRankedSet.simulate, RECORDS),
    "record set, lower": (functools.partial(rec.RecordRankedSet.simulate, lower=True), RECORDS),
    "peaks": (rec.Peaks.simulate, 20),
}
LAWS = {type(law).__name__: law for law, _ in FAMILIES}
LAWS["Defective"] = rec.Defective(rec.Weibull(shape=2, scale=1), share=0.8)
ENDING = ("censored", "inspections", "type I", "hybrid")
"""The schemes that stop watching at a set age, and so can simulate a unit that never fails."""
REFUSED = ("GeneralizedPareto", "peaks")
"""For peaks, the family is that of a period's maximum."""
OWN = {"Lindley": "your own: a density", "Ramp": "your own: a moving end", "WearOut": "your own: a baseline"}
OWN |= {"Logistic": "your own: a cdf"}
_SHORT = {"rstar": "r*", "widened_profile": "widened"}


def can_simulate(family, scheme):
    return family != "Defective" or scheme in ENDING


def priors(law):
    """Proper ones, since the default is improper for a family with a limit."""

    def around(name, value):
        if name in ("weight", "share"):
            return dist.Beta(2, 2)
        if Traits(law).declared_parameters()[name].low < 0:
            return dist.Normal(value, 0.3)
        return dist.Gamma(2, 2 / value) if name.endswith("rate") else dist.LogNormal(math.log(value), 0.3)

    return {name: around(name, law.parameters[name]) for name in Traits(unfitted(law)).unknown_names}


@functools.cache
def _outline(scheme):
    """The structure of a scheme's data as a model holds them, which is the same under every law."""
    observe, size = SCHEMES[scheme]
    return jax.eval_shape(
        lambda key: SchemeTraits(observe(key, rec.Exponential(rate=1), size)).exposed_beyond(-math.inf),
        jax.random.key(0),
    )


def methods(family, scheme):
    """The default interval for a quantile, and the posterior's route."""
    law, found = LAWS[family], []

    def look(data):
        model = Model((unfitted(law),), ((data,),))
        found.append(choice.default(model, Quantile.of(model, np.float64(0)), False))
        found.append(posterior_methods.choose(model, read_priors(model, priors(law)), "auto"))

    jax.eval_shape(look, _outline(scheme))
    return found


def table():
    import pandas as pd

    def cell(family, scheme):
        if (family, scheme) == REFUSED:
            return "refused"
        interval, route = methods(family, scheme)
        return f"{_SHORT.get(interval, interval)}, {route[0].upper()}" + " †" * (not can_simulate(family, scheme))

    def part(schemes):
        rows = [{"family": OWN.get(name, f"`{name}`")} | {one: cell(name, one) for one in schemes} for name in LAWS]
        return markdown(pd.DataFrame(rows))

    return f"{part(list(SCHEMES)[:8])}\n\n{part(list(SCHEMES)[8:])}"


if __name__ == "__main__":
    print(table())
