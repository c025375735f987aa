"""The hasty search along a profile ends where the careful one does, and neither takes a false root."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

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


@pytest.mark.filterwarnings("ignore::jaxrec.JaxrecWarning")
@pytest.mark.parametrize(
    ("strength", "stress"),
    [
        ([1.384, 10.63, 14.3, 29.63, 34.12], [0.7465, 0.8663, 1.162, 1.29, 1.55]),
        ([1.112, 1.353, 1.866, 8.112, 27.52], [0.3036, 0.4017, 0.6492, 0.7178, 1.063]),
    ],
)
def test_a_root_beside_a_pole_of_rstar_is_no_limit(strength, stress):
    """Those roots are 0.97 and 0.79, hardly under the estimates."""
    sides = {"strength": rec.UpperRecords(strength), "stress": rec.UpperRecords(stress)}
    reliability = rec.StressStrength(**sides, family=rec.ParetoIV()).fit().reliability
    default = reliability.interval()
    assert default.method == "widened_profile" and default.low < 0.5
    with pytest.raises(rec.FitError, match="not defined here"):
        reliability.interval("rstar")
