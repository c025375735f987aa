"""Settings for a suite that is mostly tracing and compilation, and the names that docstring examples use."""

import gc
import math
import os
import tempfile
from typing import Any

import jax
import jax.numpy as jnp
import matplotlib
import numpy as np
import numpyro.distributions as dist
import pytest

import jaxrec as rec
from jaxrec.numerics.compilation import free_programs
from jaxrec.programs import keeping

# This reaches plain calls. Batches and studies, which do the simulations, are still optimised.
jax.config.update("jax_disable_most_optimizations", True)
jax.config.update("jax_traceback_in_locations_limit", 0)
gc.set_threshold(100_000, 50, 100)
matplotlib.use("Agg")
# A script that cripples JAX when it is imported, as a search for docstring examples would do.
collect_ignore = ["tests/numerics/without_unstable_names.py"]


def pytest_configure(config: pytest.Config) -> None:
    """The workers share what they compile, in a folder that lasts for one run."""
    programs = tempfile.TemporaryDirectory()
    config.add_cleanup(programs.cleanup)
    # The command's cache must not be the user's own.
    os.environ["JAXREC_CACHE_DIR"] = programs.name
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ.update(JAX_COMPILATION_CACHE_DIR=folder.name, JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0.1")


def pytest_sessionfinish() -> None:
    """pytest and Python would search gigabytes of traces for garbage, several times, on their way out."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="module")
def _room_for_programs() -> None:
    """Between modules, so that it never happens inside a test that counts compilations."""
    free_programs(0.6)


@pytest.fixture(autouse=True)
def _no_lasting_cache(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(keeping, "_ASKED", [])


@pytest.fixture(autouse=True)
def _fresh_allowance() -> None:
    """So that earlier tests never decide at which call of this one a program passes from NumPy to XLA."""
    for program in keeping.current_runner()._programs.values():
        program._spent = 0.0


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(rec=rec, jax=jax, jnp=jnp, np=np, dist=dist, math=math)
