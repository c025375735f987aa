import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.numerics.compilation import compiled_lightly
from tests.support import arrivals, assert_rate, model_of

PLUG_IN = {"statistic": "kolmogorov_smirnov", "method": "plug_in"}


def test_the_thesis_table_2_3():
    steel = rec.datasets.steel()
    data = {"strength": rec.Sample(steel["stress_level_38.5"]), "stress": rec.Sample(steel["stress_level_38"][:10])}
    tests = rec.StressStrength(**data, family=rec.ParetoI(scale=51)).fit().goodness_of_fit(**PLUG_IN)
    found = [(test.statistic, test.pvalue) for test in tests.values()]
    assert np.array(found) == approx(np.array([(0.2233, 0.6247), (0.3577, 0.119)]), abs=5e-4)


def test_the_thesis_table_3_5():
    tests = model_of("inverse_chen_complete_samples").fit().goodness_of_fit(**PLUG_IN)
    found = [(test.statistic, test.pvalue) for test in tests.values()]
    assert np.array(found) == approx(np.array([(0.1604, 0.6253), (0.0721, 0.9997)]), abs=2e-4)


@pytest.mark.parametrize(("statistic", "name"), [("anderson_darling", "ad"), ("kolmogorov_smirnov", "ks")])
def test_bootstrap_pvalues_against_scipy(statistic, name):
    sample = rec.datasets.insulating_fluid()
    test = (
        rec.Lifetime(rec.Sample(sample), rec.Exponential()).fit().goodness_of_fit(statistic=statistic, resamples=10_000)
    )
    expected = stats.goodness_of_fit(stats.expon, sample, known_params={"loc": 0}, statistic=name, rng=0)
    assert test.statistic == approx(expected.statistic)
    assert test.pvalue == approx(expected.pvalue, abs=4 * np.sqrt(2 * expected.pvalue / 10_000))


def test_censored_samples_are_compared_with_kaplan_meier():
    values, censored = np.array([3.0, 3, 1, 3, 5, 7, 8]), np.array([1, 0, 0, 0, 1, 0, 1], bool)
    steps = compiled_lightly(rec.Sample.uniform_steps)(rec.Sample(values, censored), rec.Exponential(rate=1))
    expected = stats.ecdf(stats.CensoredData.right_censored(values, censored)).cdf.probabilities
    assert steps.empirical[[0, 3, 4, 5, 6]] == approx(expected)


@pytest.mark.parametrize("times", [False, True])
def test_goodness_of_fit_for_records_holds_its_size(times):
    def pvalue(seed):
        records = rec.LowerRecords.simulate(seed, rec.Exponential(rate=1), 6, keep_times=times)
        return rec.Lifetime(records, rec.Exponential()).fit().goodness_of_fit(seed + 10**6, resamples=99).pvalue

    assert_rate(rec.batch(pvalue, chunk=4)(np.arange(800)) <= 0.1, 0.1)


def test_the_shared_shape_test_holds_its_size_where_chi_square_does_not():
    def test(x, y, seed):
        fit = rec.StressStrength(strength=rec.UpperRecords(x), stress=rec.UpperRecords(y), family=rec.Weibull()).fit()
        return fit.test_shared(seed, resamples=99)

    run, (x, y) = rec.batch(test, chunk=4), arrivals(0, 2000, 3)
    null = run(x, y / 3, np.arange(2000))
    assert_rate(null.pvalue <= 0.05, 0.05)
    assert np.mean(null.statistic > stats.chi2.ppf(0.95, 1)) > 0.1
    assert np.mean(run(x, y**20, np.arange(2000)).pvalue <= 0.05) > 0.5
    with pytest.raises(rec.DataError, match="nothing to test"):
        model_of("power_hazard_known").fit().test_shared()


def test_the_number_of_records_against_every_permutation():
    counts = np.array([len(set(np.maximum.accumulate(order))) for order in itertools.permutations(range(6))])
    for records in range(1, 7):
        assert rec.record_count_test(records, 6).pvalue == approx(np.mean(counts >= records))
        assert rec.record_count_test(records, 6, alternative="less").pvalue == approx(np.mean(counts <= records))
    with pytest.raises(rec.DataError, match="records first"):
        rec.record_count_test(27, 12)


def test_too_many_records_are_warned_about():
    records = rec.LowerRecords(np.arange(32, 20, -1), times=[*range(1, 12), 25], length=27)
    assert rec.record_count_test(records).pvalue == approx(1.4864e-5, rel=1e-4)
    with pytest.warns(rec.JaxrecWarning, match="1.4864e-05"):
        rec.Lifetime(records, rec.Exponential()).fit()
