"""Settings for a suite that is mostly tracing and compilation, and the names that docstring examples use."""

import gc
import math
from typing import Any

import jax
import jax.numpy as jnp
import matplotlib
import numpy as np
import numpyro.distributions as dist
import pytest

import jaxrec as rec

# This reaches only the tests' own small programs: jaxrec sets the level for its own.
jax.config.update("jax_disable_most_optimizations", True)
jax.config.update("jax_traceback_in_locations_limit", 0)
gc.set_threshold(100_000, 50, 100)
matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(rec=rec, jax=jax, jnp=jnp, np=np, dist=dist, math=math)
