"""Every family crossed with every scheme. `python -m tests.pairings` prints the manual's table."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

import jaxrec as rec
from experiments.report import markdown
from jaxrec.frequentist import choice
from jaxrec.likelihood.curve import Quantile
from jaxrec.likelihood.model import Model
from jaxrec.models import posterior_methods
from jaxrec.models.priors import read_priors
from tests.families.twins import FAMILIES, unfitted

RECORDS, UNITS = 8, 60


def _censored(key, law, size):
    lives, limits = law.sample(key, size), law.ppf(np.linspace(0.5, 0.98, size))
    return rec.Sample(jnp.minimum(lives, limits), lives > limits)


def _late(key, law, size):
    return rec.Sample.simulate(key, law, size, entry=law.ppf(np.linspace(0.001, 0.2, size)))


def _inspected(key, law, size):
    return rec.IntervalSample.simulate(key, law, size, inspections=law.ppf(np.linspace(0.05, 0.95, 12)))


SCHEMES = {
    "upper records": (rec.UpperRecords.simulate, RECORDS),
    "lower records": (rec.LowerRecords.simulate, RECORDS),
    "upper, with times": (functools.partial(rec.UpperRecords.simulate, keep_times=True), RECORDS),
    "complete": (rec.Sample.simulate, UNITS),
    "censored": (_censored, UNITS),
    "progressive": (functools.partial(rec.Sample.simulate, removed=[0, 0, 0, 1] * 12), UNITS),
    "late entry": (_late, UNITS),
    "inspections": (_inspected, UNITS),
}
LAWS = {type(law).__name__: law for law, _ in FAMILIES}
OWN = {"Lindley": "your own: a density", "Ramp": "your own: a moving end", "WearOut": "your own: a baseline"}
OWN |= {"Logistic": "your own: a cdf"}
_SHORT = {"rstar": "r*", "widened_profile": "widened"}


def priors(law):
    """Proper ones, since the default is improper for a family with a limit."""

    def around(name, value):
        if name == "weight":
            return dist.Beta(2, 2)
        if law.declared_parameters()[name].low < 0:
            return dist.Normal(value, 0.3)
        return dist.Gamma(2, 2 / value) if name.endswith("rate") else dist.LogNormal(math.log(value), 0.3)

    return {name: around(name, law.parameters[name]) for name in unfitted(law).unknown_names}


def methods(family, scheme):
    """The default interval for a quantile, and the posterior's route."""
    law, (observe, size), found = LAWS[family], SCHEMES[scheme], []

    def look(key):
        # The structure of the data is the same under every law.
        model = Model((unfitted(law),), ((observe(key, rec.Exponential(rate=1), size),),))
        found.append(choice.default(model, Quantile.of(model, np.float64(0)), False))
        found.append(posterior_methods.choose(model, read_priors(model, priors(law)), "auto"))

    jax.eval_shape(look, jax.random.key(0))
    return found


def table():
    import pandas as pd

    def cell(family, scheme):
        interval, route = methods(family, scheme)
        return f"{_SHORT.get(interval, interval)}, {route[0].upper()}"

    rows = [{"family": OWN.get(name, f"`{name}`")} | {one: cell(name, one) for one in SCHEMES} for name in LAWS]
    return markdown(pd.DataFrame(rows))


if __name__ == "__main__":
    print(table())
