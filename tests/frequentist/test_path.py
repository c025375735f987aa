"""The hasty search along a profile ends where the careful one does."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxrec as rec
from jaxrec.frequentist import first_release


def test_haste_changes_no_limit():
    def limits(key):
        lives = rec.Weibull(rate=1, shape=2).sample(key, 10)
        life = rec.Lifetime(rec.Sample(jnp.minimum(lives, 1.0), lives > 1.0), rec.Weibull()).fit().quantile(0.1)
        with first_release.active(True):
            careful = life.interval("rstar")
        hasty = life.interval("rstar")
        return jnp.array([[hasty.low, hasty.high], [careful.low, careful.high]])

    found = rec.batch(limits, chunk=16)(jax.random.split(jax.random.key(0), 400))
    assert np.isfinite(found).mean() > 0.99
    np.testing.assert_allclose(np.log(found[:, 0]), np.log(found[:, 1]), rtol=1e-5, atol=1e-6)
