"""What several test modules share."""

import contextlib
import json
import math
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxrec as rec
from experiments.simulation import as_published

EXAMPLES = json.loads((Path(__file__).parent / "worked_examples.json").read_text())


class WearOut(rec.ProportionalHazard):
    shape: float | None = rec.parameter()

    def baseline(self, x):
        return x * jnp.exp(self.shape * x)


class Logistic(rec.Family):
    loc: float | None = rec.parameter(low=-math.inf)
    scale: float | None = rec.parameter()

    def log_lower_tail(self, x):
        return jax.nn.log_sigmoid((x - self.loc) / self.scale)


class Lindley(rec.Family):
    theta: float | None = rec.parameter()

    def log_density(self, x):
        return 2 * jnp.log(self.theta) - jnp.log1p(self.theta) + jnp.log1p(x) - self.theta * x


class Ramp(rec.Family):
    """A density alone, which falls to 0 at an end that it estimates."""

    top: float | None = rec.parameter()

    @property
    def support(self):
        return 0.0, self.top

    def log_density(self, x):
        return jnp.log(3 / self.top) + 2 * jnp.log1p(-x / self.top)


def typed_family(names, support=(0, math.inf), base=rec.Family, **formulas):
    """A user's class from functions of x and the parameters, which are positive. One named p is also under 1."""
    names = names.split()
    members = {name: rec.parameter(high=1 if name == "p" else math.inf) for name in names}
    for method, formula in formulas.items():
        members[method] = lambda self, x, formula=formula: formula(x, *(getattr(self, name) for name in names))
    members |= {} if support is None else {"support": support}
    return type("Own", (base,), members | {"__annotations__": dict.fromkeys(names, float)})


def family_of(spec):
    return tuple(map(family_of, spec)) if isinstance(spec, list) else getattr(rec, spec["name"])(**spec["known"])


def data_of(spec):
    return getattr(rec, spec["scheme"])(spec["values"])


def example(name):
    return next(case for case in EXAMPLES["stress_strength"] if case["name"] == name)


def model_of(case):
    case = example(case) if isinstance(case, str) else case
    return rec.StressStrength(
        strength=data_of(case["strength"]), stress=data_of(case["stress"]), **as_published(family_of(case["family"]))
    )


def ends(interval):
    return np.array([interval.low, interval.high])


def arrivals(seed, runs, size):
    """Poisson arrival times, from which NumPy makes records without jaxrec's simulators."""
    return np.random.default_rng(seed).exponential(size=(2, runs, size)).cumsum(axis=-1)


def assert_rate(hits, expected):
    """A share of hits within four standard errors of its expectation."""
    assert abs(np.mean(hits) - expected) < 4 * math.sqrt(expected * (1 - expected) / np.size(hits)), np.mean(hits)


@contextlib.contextmanager
def compilations():
    """The programs that a block makes, whether for NumPy or for XLA."""
    found = []

    def listen(event, duration, **details):
        if event.endswith("backend_compile_duration") or details.get("fun_name") == "_flat":
            found.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield found
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
