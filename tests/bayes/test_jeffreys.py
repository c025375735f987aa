"""Jeffreys' prior, against its closed forms on a grid."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import jaxrec as rec

VALUES = np.array([1.2, 0.4, 2.9, 1.7, 0.8, 5.1])


def mean_under(log_density, values):
    return np.sum(special.softmax(log_density, axis=None) * values)


def test_for_a_gamma_rate_it_is_the_conjugate_default():
    posterior = rec.Lifetime(rec.UpperRecords([1, 2, 4]), rec.Exponential()).posterior("jeffreys")
    assert (posterior.method, posterior.parameter("rate").mean) == ("conjugate", approx(3 / 4))


@pytest.mark.slow
def test_the_weibulls_is_one_over_its_scale():
    shape, scale = np.meshgrid(np.exp(np.linspace(-3, 2.5, 400)), np.exp(np.linspace(-8, 8, 1500)))
    logs = stats.weibull_min.logpdf(VALUES[:, None, None], shape, scale=scale).sum(axis=0) + np.log(shape)
    posterior = rec.Lifetime(rec.Sample(1e6 * VALUES), rec.Weibull()).posterior("jeffreys")
    assert posterior.parameter("shape").mean == approx(mean_under(logs, shape), rel=2e-3)


@pytest.mark.slow
def test_a_test_stopped_at_a_time_has_the_root_of_its_chance_of_failure():
    rate = np.exp(np.linspace(-12, 3, 5000))
    logs = 2 * np.log(rate) - rate * (0.4 + 0.8 + 4) + np.log(-np.expm1(-rate)) / 2
    model = rec.Lifetime(rec.Sample([0.4, 0.8, 1], [0, 0, 1], [1, 1, 4]), rec.Exponential())
    assert model.posterior("jeffreys").parameter("rate").mean == approx(mean_under(logs, rate), rel=0.01)


def test_a_support_that_moves_is_refused():
    with pytest.raises(rec.DataError, match="range of values is fixed"):
        rec.Lifetime(rec.Sample(VALUES), rec.ParetoI()).posterior("jeffreys")
