"""Ranked sets and record ranked sets."""

import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.plot import canvas
from tests.data.experiment import LAW, TWIN, assert_same_law, simulated
from tests.support import ends

VALUES, RANKS, SIZES = np.array([1.1, 0.6, 2.9, 1.8]), np.array([2, 1, 5, 3]), np.array([3, 3, 5, 4])


def test_the_ranked_set_simulator_sorts_whole_sets():
    def experiment(generator):
        return [np.sort(2 * generator.weibull(1.5, size))[rank - 1] for rank, size in zip(RANKS, SIZES, strict=True)]

    ours = simulated(lambda key: rec.RankedSet.simulate(key, LAW, 4, ranks=RANKS, set_size=SIZES))
    assert_same_law([one.values for one in ours], experiment)


@pytest.mark.parametrize("lower", [False, True])
def test_the_record_simulator_watches_whole_series(lower):
    def record(generator, rank, sign=-1 if lower else 1):
        best, seen, block = -np.inf, 0, 8
        # The wait for a record has no mean. The few series that outlast this keep their last one, far in the tail.
        while seen < rank and block < 10**6:
            trials = sign * 2 * generator.weibull(1.5, block)
            while seen < rank and np.any(trials > best):
                at = np.argmax(trials > best)
                best, seen, trials = trials[at], seen + 1, trials[at:]
            block *= 2
        return sign * best

    ours = simulated(lambda key: rec.RecordRankedSet.simulate(key, LAW, 3, lower=lower))
    assert_same_law([one.values for one in ours], lambda generator: [record(generator, rank) for rank in (1, 2, 3)])


@pytest.mark.parametrize(
    ("family", "twin"),
    [(rec.Weibull(shape=1.5), TWIN), (rec.InverseWeibull(shape=2), stats.invweibull(2, scale=2**-0.75))],
    ids=["hazard", "reversed"],
)
def test_the_likelihoods_are_the_densities_of_the_ranks(family, twin):
    data = [
        rec.RankedSet(VALUES, ranks=RANKS, set_size=SIZES),
        *(rec.RecordRankedSet(VALUES, up) for up in (False, True)),
    ]
    below, above, earlier = twin.logcdf(VALUES), twin.logsf(VALUES), np.arange(4)
    extra = (RANKS - 1) @ below + (SIZES - RANKS) @ above + earlier @ (np.log(-above) + np.log(-below))
    found = rec.Lifetime(data, family).log_likelihood({"rate": 2**-1.5})
    assert found == pytest.approx(3 * twin.logpdf(VALUES).sum() + extra)


def test_a_family_with_no_rate_has_the_same_term():
    found = rec.Lifetime(rec.RecordRankedSet(VALUES, lower=True), rec.Normal(scale=1)).log_likelihood({"loc": 1})
    twin = stats.norm(1)
    assert found == pytest.approx(twin.logpdf(VALUES).sum() + np.arange(4) @ np.log(-twin.logcdf(VALUES)))


@pytest.mark.parametrize(
    ("data", "family", "events", "total"),
    [
        (rec.RecordRankedSet(VALUES), rec.Exponential(), 10, VALUES.sum()),
        ([rec.RecordRankedSet(VALUES, lower=True)] * 2, rec.InverseWeibull(shape=1), 20, 2 * np.sum(1 / VALUES)),
        (rec.RankedSet(VALUES, ranks=1, set_size=SIZES), rec.Exponential(), 4, SIZES @ VALUES),
        (rec.RankedSet(VALUES, ranks=SIZES, set_size=SIZES), rec.InverseWeibull(shape=1), 4, SIZES @ (1 / VALUES)),
    ],
    ids=["upper records", "two cycles of lower records", "minima", "maxima"],
)
def test_conjugate_pairings_have_the_gamma_law(data, family, events, total):
    model = rec.Lifetime(data, family)
    rate, posterior = model.fit().parameter("rate"), model.posterior()
    assert (rate.interval().method, posterior.method) == ("exact", "conjugate")
    for interval in (rate.interval(), posterior.parameter("rate").interval()):
        assert ends(interval) == pytest.approx(stats.gamma(events).ppf([0.025, 0.975]) / total, rel=1e-5)
    assert rate.umvue() == pytest.approx((events - 1) / total)


def test_the_steps_are_each_value_under_its_own_law():
    ranked, arrivals = rec.RankedSet(VALUES, ranks=RANKS, set_size=SIZES), stats.gamma([1, 2, 3, 4])
    for data, uniform in (
        (ranked, stats.beta(RANKS, SIZES - RANKS + 1).cdf(TWIN.cdf(VALUES))),
        (rec.RecordRankedSet(VALUES), arrivals.cdf(-TWIN.logsf(VALUES))),
        (rec.RecordRankedSet(VALUES, lower=True), arrivals.sf(-TWIN.logcdf(VALUES))),
    ):
        assert canvas.empirical_steps(data, LAW).uniform == pytest.approx(np.sort(uniform))


@pytest.mark.parametrize("ranks", [[1, 4, 2], [1, 0, 2], [1, 1.5, 2]])
def test_an_impossible_rank_is_refused_with_its_position(ranks):
    with pytest.raises(rec.DataError, match=f"Entry 2 has the rank {ranks[1]} in a set of 3"):
        rec.RankedSet([1, 2, 3], ranks=ranks, set_size=3)


def test_a_shape_has_no_pivot():
    with pytest.raises(rec.DataError, match="cannot estimate shape"):
        rec.Lifetime(rec.RecordRankedSet(VALUES), rec.Weibull()).fit().quantile(0.5).interval("pivotal")
