"""A second client of the CPU stands in for a GPU. JAX prefers it, and we see when it starts and what it holds."""

import os
import sys
from pathlib import Path

import jax
import numpy as np
from jax._src.xla_bridge import make_cpu_client
from jax.extend.backend import register_backend_factory

import jaxrec as rec
from jaxrec.cli import main

cards = []


def start():
    assert os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"
    cards.append(make_cpu_client())
    return cards[0]


def python():
    def fit():
        return rec.Lifetime(rec.Sample([1.0, 2.0, 6.0]), rec.Exponential()).fit()

    fit().mean_life.interval()
    assert not cards
    rec.enable_cache()
    fit().quantity(lambda law: 2 * law.rate).estimate  # noqa: B018
    assert not cards[0].live_executables() and not cards[0].live_arrays()

    negated = rec.batch(lambda x: -x)
    negated(jax.device_put(np.ones(4), jax.devices("cpu")[0]))
    assert not cards[0].live_executables()
    negated(np.ones(4))
    assert (before := len(cards[0].live_executables()))
    with jax.default_device(jax.devices()[0]):
        os.environ["JAXREC_NO_CACHE"] = "1"
        rec.enable_cache()
        fit()
    assert len(cards[0].live_executables()) > before


def command():
    file = Path(rec.__file__).with_name("datasets") / "wabash.csv"
    sys.argv[1:] = ["fit", str(file), "--lifetime", "peak_cfs", "--family", "exponential"]
    assert main() == 0
    assert jax.devices() and not cards


if __name__ == "__main__":
    register_backend_factory("card", start, priority=1000)
    {"python": python, "command": command}[sys.argv[1]]()
