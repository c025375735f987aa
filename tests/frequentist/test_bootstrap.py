import jax
import numpy as np
import pytest
from pytest import approx

import jaxrec as rec
from tests.frequentist.cases import exponential
from tests.support import ends


def test_the_t_interval_is_exact_for_a_pivotal_quantity():
    rate = exponential().parameter("rate")
    resampled = jax.jit(lambda key: rate.bootstrap(key, 40_000))(jax.random.key(0))
    assert ends(resampled.interval("t")) == approx(ends(rate.interval()), rel=0.02)
    assert resampled.bias == approx(rate.estimate / 5, rel=0.06)
    assert resampled.stderr == approx(rate.estimate * 6 / 10, rel=0.04)


def test_failed_refits_are_counted_and_reported():
    data = rec.Sample([3.0, 10.0], censored=[0, 1], counts=[1, 9])
    with pytest.warns(rec.JaxrecWarning, match="of 1000 bootstrap refits"):
        resampled = rec.Lifetime(data, rec.Exponential()).fit().survival([1.0, 5.0]).bootstrap(0, 1000)
    # A resample with no failure has no estimate.
    assert resampled.failures / 1000 == approx([np.exp(-100 / 93)] * 2, abs=0.06)
    assert resampled.interval().low.shape == (2,)
