"""Forecasts, against convolved binomials, the negative binomial and a published value."""

from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.frequentist.forecast import count_cdf, shifted_binomial


@pytest.mark.parametrize(
    ("units", "chances"), [([40], [0.3]), ([900, 500, 300], [0.002, 0.01, 0.03]), ([5, 300, 20], [0.99, 0.003, 0.5])]
)
def test_the_count_has_nearly_the_law_of_the_sum(units, chances):
    counts, masses = np.arange(41.0), np.ones(1)
    for size, chance in zip(units, chances, strict=True):
        masses = np.convolve(masses, stats.binom.pmf(counts, size, chance))
    found = count_cdf(counts, *shifted_binomial(np.array(units, float), np.log(-np.log1p(-np.array(chances)))))
    np.testing.assert_allclose(found, masses.cumsum()[:41], atol=0.002)


def test_the_bearing_cages_have_the_published_forecast():
    path = Path(rec.datasets.__file__).with_name("bearing_cage.csv")
    data = rec.read_columns(path, ["hours"], failed="state", counts="units")["hours"].to_data()
    # Escobar and Meeker (1999), Technometrics 41, 113-124.
    assert rec.Lifetime(data, rec.Weibull()).fit().forecast(300).estimate == pytest.approx(5.06, abs=0.005)


def fleet(new):
    return rec.Sample([0.2, 0.4, 0.5, 0.9, 1, new], [0, 0, 0, 0, 1, 1], [1, 1, 1, 1, 1e9, 2e9])


def test_a_constant_rate_gives_the_negative_binomial_and_counts_new_units():
    forecast = rec.Lifetime(fleet(0.0), rec.Exponential()).fit().forecast(5)
    assert forecast.estimate == pytest.approx(60)
    found = forecast.interval()
    # A Poisson count whose rate has Jeffreys' posterior, to which r* is close.
    np.testing.assert_allclose(
        [found.low, found.high], stats.nbinom.ppf([0.025, 0.975], 4.5, 1 / 16), rtol=0.02, atol=1
    )


def test_new_units_count_under_jit_too():
    def expected(age):
        data = rec.Sample(jax.numpy.array([1, 2, age]), [0, 1, 1])
        return rec.Lifetime(data, rec.Exponential()).fit().forecast(3).estimate

    assert jax.jit(expected)(0.0) == pytest.approx(2 * -np.expm1(-1))


def test_each_unit_runs_at_its_own_covariates():
    data = rec.Sample([1, 2, 3, 10, 10], [0, 1, 1, 0, 1], covariates={"lot": list("aaabb")})
    fit = rec.Lifetime(data, rec.Exponential(scale=rec.Formula("lot"))).fit()
    assert fit.forecast(2).estimate == pytest.approx(-2 * np.expm1(-2 / 6) - np.expm1(-2 / 20))


@pytest.mark.parametrize(
    ("data", "period", "words"),
    [(rec.Sample([1, 2]), 1, "have none"), (rec.UpperRecords([1, 2]), 1, "have none"), (fleet(1.0), 0, "over 0")],
)
def test_refusals(data, period, words):
    with pytest.raises(rec.DataError, match=words):
        rec.Lifetime(data, rec.Exponential()).fit().forecast(period)
