"""Names that the docstring examples use."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

import jaxrec as rec


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(rec=rec, jax=jax, jnp=jnp, np=np, dist=dist, math=math)
