"""The bootstrap that draws only sums has the law of the one that draws and refits whole data sets."""

from operator import attrgetter, methodcaller

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from experiments.simulation import as_published
from jaxrec.frequentist import sums
from jaxrec.results.parts import model_of

RISING, OTHER = np.array([1.2, 2.0, 2.3, 4.1, 5.0]), np.array([0.7, 1.1, 2.9])
STOPPED = rec.Sample([1, 2, 4, 4], censored=[0, 0, 0, 1], counts=[1, 1, 1, 9], failures=3)


def pair(family, strength=rec.UpperRecords(RISING), stress=rec.UpperRecords(OTHER, k=2)):  # noqa: B008
    return rec.StressStrength(strength=strength, stress=stress, **as_published(family)).fit()


LOWER, R = rec.LowerRecords(RISING[::-1]), attrgetter("reliability")
QUANTITIES = {
    "a shared shape": (lambda: pair(rec.PowerHazard()), R),
    "one side's shape": (
        lambda: pair((rec.Weibull(loc=0.5), rec.Exponential())),
        methodcaller("parameter", "strength.scale"),
    ),
    "lower records": (rec.Lifetime(LOWER, rec.InverseWeibull()).fit, methodcaller("survival", 2)),
    "rates alone": (lambda: pair(rec.Chen(shape=0.7), strength=[STOPPED, rec.UpperRecords(OTHER)]), R),
    "a known rate": (lambda: pair((rec.Exponential(rate=0.5), rec.Exponential())), R),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", QUANTITIES)
def test_against_whole_data_sets(name, monkeypatch):
    fit, quantity = QUANTITIES[name]
    fit = fit()
    assert sums.suffice(model_of(fit))
    quick = quantity(fit).bootstrap(0, 20_000)
    monkeypatch.setattr(sums, "suffice", lambda model: False)
    whole = quantity(fit).bootstrap(1, 20_000)
    assert stats.ks_2samp(quick.estimates, whole.estimates).pvalue > 1e-3
    # The studentised interval rests on each refit's error. Its limits have a Monte Carlo error of 1% of its length.
    found, expected = (one.interval("t", level=0.8) for one in (quick, whole))
    assert (found.low, found.high) == approx((expected.low, expected.high), abs=0.04 * (expected.high - expected.low))


def test_a_shape_from_many_records_has_its_inverse_gamma_law():
    shape = rec.Lifetime(rec.UpperRecords(np.arange(1.0, 81)), rec.Weibull()).fit().parameter("shape")
    assert stats.kstest(80 * shape.estimate / shape.bootstrap(0, 5000).estimates, stats.gamma(79).cdf).pvalue > 1e-3


def test_a_known_start_costs_no_digits():
    def estimates(loc):
        records = rec.UpperRecords(loc + np.array([0.01, 300])), rec.UpperRecords([loc + 0.05])
        return pair(rec.Weibull(loc=loc), *records).reliability.bootstrap(0).estimates

    assert estimates(100) == approx(estimates(0), rel=1e-6)


def test_sums_do_not_suffice_elsewhere():
    class Bent(rec.Weibull):
        def _baseline(self, w):
            return self.shape * w + w**3

    records = rec.UpperRecords(RISING)
    for data, family in [
        (records, rec.Chen()),
        (records, Bent()),
        (records, rec.InverseWeibull()),
        (records, rec.Weibull(rate=1)),
        (records, rec.Weibull(shape=rec.Between(1, 3))),
        (records, rec.Exponential(loc=None)),
        ([records, records], rec.Weibull()),
        (rec.Sample(RISING), rec.Weibull()),
        (rec.Sample(RISING, censored=[0, 1, 0, 0, 0]), rec.Exponential()),
        (rec.UpperRecords(RISING, times=[1, 2, 4, 8, 20]), rec.Exponential()),
    ]:
        assert not sums.suffice(model_of(rec.Lifetime(data, family))), (data, family)
