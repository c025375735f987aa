"""A solution remembers its estimator, and each refit uses it."""

import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest

import jaxrec as rec
from jaxrec.frequentist import bootstrap
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import Estimator
from jaxrec.likelihood.model import Model


@dataclasses.dataclass(frozen=True)
class HalfTheMean:
    """An objective that is best where the scale is half of the data's mean."""

    def terms(self, model, distributions, exposures):
        return [-(jnp.log(2 * distributions[0].scale / model.data[0][0].values.mean()) ** 2)]

    def prepared(self, model):
        return model

    def is_conjugate(self, model, population):
        return False

    def roughly(self, model):
        return self


def test_the_bootstrap_refits_by_the_same_estimator():
    model = Model((rec.Exponential(),), ((rec.Sample(np.arange(1.0, 16)),),))
    solution = maximise(model, Estimator("half", HalfTheMean(), "half the mean"))
    assert solution.distributions[0].scale == pytest.approx(4)
    scales = bootstrap.resample(solution, model, 0, 400, lambda refit: refit.distributions[0].scale)
    assert np.mean(scales) == pytest.approx(2, abs=3 * 2 / np.sqrt(15 * 400))
