import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxrec as rec


@pytest.mark.parametrize("members", [1, 37, 1100])
def test_batch_equals_vmap(members):
    rows = np.random.default_rng(0).normal(size=(members, 3))

    def function(row, index):
        return {"sum": jnp.sum(row) + index, "outer": row[:, None] * row[:2]}

    found = rec.batch(function, chunk=8)(rows, np.arange(members))
    assert_allclose(found["sum"], rows.sum(axis=1) + np.arange(members))
    assert_allclose(found["outer"], rows[:, :, None] * rows[:, None, :2])
    with pytest.raises(rec.DataError, match="same number of members"):
        rec.batch(function)(rows, np.arange(members + 1))
