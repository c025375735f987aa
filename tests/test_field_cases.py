"""Small inputs of the kinds that users bring, with answers from SciPy or a closed form."""

import json
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

import jaxrec as rec

CASES = json.loads(Path(__file__).with_name("field_cases.json").read_text())


@pytest.mark.filterwarnings("ignore:No unit in the data failed")
@pytest.mark.filterwarnings("ignore:The estimate of rate lies on an edge", "ignore:The likelihood has no peak")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_field_case(case):
    names = {"rec": rec, "np": np, "jnp": jnp, "dist": dist, "inf": np.inf}
    exec(case["setup"], names)
    if case.get("refused"):
        with pytest.raises((rec.DataError, rec.FitError)):
            eval(case["call"], names)
    elif "between" in case:
        assert case["between"][0] <= eval(case["call"], names) <= case["between"][1]
    else:
        assert np.asarray(eval(case["call"], names), float) == pytest.approx(case["want"], rel=case["rtol"])
