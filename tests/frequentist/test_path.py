"""The search along the tangent ends where the careful one does, and neither takes a false root."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxrec as rec
from experiments.simulation import as_published
from jaxrec.frequentist import choice, methods, path
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import MAXIMUM_LIKELIHOOD
from jaxrec.likelihood.curve import Quantile
from jaxrec.likelihood.model import Model
from jaxrec.results import options


@pytest.mark.slow
def test_following_the_tangent_changes_no_limit(monkeypatch):
    def limits(key):
        lives = rec.Weibull(rate=1, shape=2).sample(key, 10)
        model = Model((rec.Weibull(),), ((rec.Sample(jnp.minimum(lives, 1.0), lives > 1.0),),))
        solution, life = maximise(model, MAXIMUM_LIKELIHOOD), Quantile.of(model, np.float64(-2.2))
        given = solution, life, choice.plan("rstar", model, life, False), options.sides(0.95, "two-sided")
        by_tangent = methods.limits(*given)[0]
        with monkeypatch.context() as patch:
            patch.setattr(path, "_may_have_two_branches", lambda model: True)
            return jnp.array([by_tangent, methods.limits(*given)[0]])

    found = rec.batch(limits, chunk=16)(jax.random.split(jax.random.key(0), 400))
    assert np.isfinite(found).mean() > 0.99 and np.any(found[:, 0] != found[:, 1])
    np.testing.assert_allclose(np.log(found[:, 0]), np.log(found[:, 1]), rtol=1e-5, atol=1e-6)


@pytest.mark.slow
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
    reliability = rec.StressStrength(**sides, **as_published(rec.ParetoIV())).fit().reliability
    default = reliability.interval()
    assert default.method == "widened_profile" and default.low < 0.5
    with pytest.raises(rec.FitError, match="not defined here"):
        reliability.interval("rstar")
