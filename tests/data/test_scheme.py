import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxrec as rec
from jaxrec.data.traits import SchemeTraits
from tests.support import compilations, ends

TWIN = stats.weibull_min(1.5, 0, 2)


TRUTH = {"rate": 2**-1.5, "shape": 1.5}


LAW = rec.Weibull(**TRUTH)


ignore_order = pytest.mark.filterwarnings("ignore:The series")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rec.UpperRecords([1, 3, 2]), r"2 \(entry 3\) follows 3.*from_series"),
        (lambda: rec.UpperRecords([3, 2, 1]), "use LowerRecords"),
        (lambda: rec.LowerRecords([3, 2, 2]), "both 2.*tie"),
        (lambda: rec.Sample([1, np.nan]), "Entry 2 .* is nan"),
        (lambda: rec.UpperRecords([1, np.inf]), "Entry 2 .* is inf"),
        (lambda: rec.Sample([]), "empty"),
        (lambda: rec.Sample([[1, 2], [3, 4]]), "vmap"),
        (lambda: rec.Sample(["a"]), "real numbers"),
        (lambda: rec.Sample(np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: rec.Sample([1, 2], censored=[0]), "one for each value"),
        (lambda: rec.Sample([1, 2], censored=[0, 2]), "flag is 2"),
        (lambda: rec.Sample([1, 2], counts=[1, 0.5]), "count is 0.5"),
        (lambda: rec.UpperRecords([1, 2], k=0), "k must be"),
        (lambda: rec.UpperRecords([1, 2], times=[1900, 1904]), "Number the trials"),
        (lambda: rec.UpperRecords([1, 2], times=[1, 5], length=4), "at least the last time, 5"),
        (lambda: rec.UpperRecords([1, 2], length=4), "Give times"),
        (lambda: rec.UpperRecords([1, 2], k=2, times=[1, 2]), "trial 2 sets the first 2-record"),
        (lambda: rec.UpperRecords.simulate(0, rec.PowerFunction(rate=1, scale=1), 80), "Simulate fewer"),
        (lambda: rec.stack([rec.UpperRecords([1]), rec.Sample([1])]), "observed differently"),
    ],
)
def test_bad_data_are_named_with_a_remedy(make, message):
    with pytest.raises(rec.DataError, match=message):
        make()


def first_records(scheme, series, k, count):
    values = scheme.from_series(series, k).values
    return scheme(values[:count], k) if len(values) >= count else None


def stopped(series):
    last = np.sort(series)[4]
    return rec.Sample(np.minimum(series, last), censored=series > last, failures=5)


SLOW_WAYS = {
    "upper 3-records": (600, lambda series: first_records(rec.UpperRecords, series, 3, 3)),
    "lower 2-records": (600, lambda series: first_records(rec.LowerRecords, series, 2, 2)),
    "upper with times": (25, lambda series: rec.UpperRecords.from_series(series, keep_times=True)),
    "lower with times": (25, lambda series: rec.LowerRecords.from_series(series, keep_times=True)),
    "censored at random": (12, lambda series: rec.Sample(np.minimum(series[:6], series[6:]), series[:6] > series[6:])),
    "stopped": (8, stopped),
}


@ignore_order
@pytest.mark.parametrize("name", SLOW_WAYS)
@pytest.mark.slow
def test_the_likelihood_is_the_density_of_data_made_the_slow_way(name):
    """A true likelihood has a score of mean 0, whose variance is the information."""
    length, observe = SLOW_WAYS[name]
    data_sets = [observe(series) for series in TWIN.rvs((3000, length), random_state=1)]
    # A series of 600 lacks its first few k-records about once in 100,000.
    batch = rec.stack([data for data in data_sets if data is not None])

    def bartlett(data):
        def log_likelihood(point):
            return rec.Lifetime(data, rec.Weibull()).log_likelihood({"rate": point[0], "shape": point[1]})

        point = np.array(list(TRUTH.values()))
        score = jax.jacfwd(log_likelihood)(point)
        return score, (score[:, None] * score + jax.jacfwd(jax.jacfwd(log_likelihood))(point)).ravel()

    for terms in rec.batch(bartlett)(batch):
        assert np.all(np.abs(terms.mean(axis=0)) < 4.5 * stats.sem(terms, axis=0))


def test_likelihoods_against_scipy():
    x = np.array([0.8, 1.9, 3.1])
    density, upper, lower = TWIN.logpdf(x), TWIN.logsf(x), TWIN.logcdf(x)
    expected = [
        (rec.UpperRecords(x, k=2), sum(density - upper) + 2 * upper[-1] + 3 * np.log(2)),
        (rec.LowerRecords(x[::-1]), sum(density - lower) + lower[0]),
        (rec.UpperRecords(x, times=[1, 4, 5], length=9), sum(density) + 2 * lower[0] + 4 * lower[2]),
        (rec.Sample(x, [0, 1, 0], [2, 5, 1]), 2 * density[0] + 5 * upper[1] + density[2]),
    ]
    for data, value in expected:
        assert_allclose(rec.Lifetime(data, rec.Weibull()).log_likelihood(TRUTH), value)


@ignore_order
def test_simulated_records_match_the_slow_way():
    slow = [first_records(rec.LowerRecords, series, 2, 3) for series in TWIN.rvs((1500, 1000), random_state=2)]
    keys = jax.random.split(jax.random.key(0), 3000)
    fast = rec.batch(lambda key: rec.LowerRecords.simulate(key, LAW, 3, k=2).values)(keys)
    assert stats.ks_2samp(fast[:, 2], [data.values[2] for data in slow if data is not None]).pvalue > 1e-3
    times = rec.batch(lambda key: rec.UpperRecords.simulate(key, LAW, 2, keep_times=True).times)(keys)
    # The second record comes at trial j with probability 1 / (j (j - 1)).
    assert stats.chisquare(np.bincount(np.minimum(times[:, 1], 4).astype(int))[2:], [1500, 500, 1000]).pvalue > 1e-3


@ignore_order
def test_resimulation_keeps_the_design():
    keys = jax.random.split(jax.random.key(0), 3000)
    whole = TWIN.rvs((40_000, 4), random_state=3)
    # The series whose records come at trials 1 and 3.
    matching = whole[(whole[:, 1] < whole[:, 0]) & (whole[:, 2] > whole[:, 0]) & (whole[:, 3] < whole[:, 2])]
    timed = rec.batch(lambda key: rec.UpperRecords([1, 2], times=[1, 3], length=4).resimulate(key, LAW).values)(keys)
    assert min(stats.ks_2samp(timed[:, index], matching[:, 2 * index]).pvalue for index in (0, 1)) > 1e-3

    fixed_time = SchemeTraits(rec.Sample([0.5, 1.0, 2.0], censored=[0, 0, 1], counts=[1, 2, 3])).expanded()
    fresh = rec.batch(lambda key: fixed_time.resimulate(key, LAW))(keys)
    assert np.array_equal(fresh.censored, fresh.values == 2) and fresh.values.max() == 2
    assert_allclose(fresh.censored.mean(), TWIN.sf(2), atol=0.015)
    fresh = rec.batch(lambda key: stopped(np.arange(1.0, 9)).resimulate(key, LAW))(keys)
    assert np.all(fresh.censored.sum(axis=1) == 3)


def median(data):
    return rec.Lifetime(data, rec.Weibull()).fit().quantile(0.5).interval()


@pytest.mark.slow
def test_unequal_lengths_run_as_one_batch_and_compile_little_one_by_one():
    generator = np.random.default_rng(0)
    data_sets = [
        rec.UpperRecords(generator.exponential(size=size).cumsum()) for size in generator.integers(3, 31, 10_000)
    ]
    batch = rec.batch(median, chunk=64)(rec.stack(data_sets[:200]))
    assert len(rec.stack(data_sets)) == 10_000
    with compilations() as compiled:
        loop = [ends(median(data)) for data in data_sets[:200]]
    assert len(compiled) <= 6
    assert_allclose(ends(batch).T, loop, rtol=1e-7)
