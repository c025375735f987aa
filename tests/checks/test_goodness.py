import numpy as np
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.checks import goodness
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import MAXIMUM_LIKELIHOOD
from jaxrec.likelihood.model import Model
from jaxrec.numerics.compilation import compiled_lightly
from tests.support import assert_rate, model_of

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


@pytest.mark.parametrize("times", [False, True])
@pytest.mark.slow
def test_goodness_of_fit_for_records_holds_its_size(times):
    def pvalue(seed):
        records = rec.LowerRecords.simulate(seed, rec.Exponential(rate=1), 6, keep_times=times)
        return rec.Lifetime(records, rec.Exponential()).fit().goodness_of_fit(seed + 10**6, resamples=99).pvalue

    assert_rate(rec.batch(pvalue, chunk=4)(np.arange(800)) <= 0.1, 0.1)


def test_the_statistics_for_records_are_those_of_their_ratios():
    """Under the exponential law, the earlier records over the last are ordered uniforms."""
    values = np.array([0.3, 0.9, 1.2, 2.8, 3.1, 5.0])
    solution, uniform = (
        maximise(Model((rec.Exponential(),), ((rec.UpperRecords(values),),)), MAXIMUM_LIKELIHOOD),
        values[:-1] / values[-1],
    )
    squared = -5 - np.mean((2 * np.arange(5) + 1) * np.log(uniform * (1 - uniform[::-1])))
    found = [compiled_lightly(goodness.distances)(solution, name)[0] for name in goodness.STATISTICS]
    assert found == approx([squared, stats.kstest(uniform, "uniform").statistic])


def test_rows_that_share_an_estimated_threshold_do_not_break_the_statistic():
    data = rec.Sample([7.7, 7.7, 8.1, 9.4, 10.2, 11.9, 12.5], censored=[0, 1, 0, 0, 0, 0, 0])
    assert rec.Lifetime(data, rec.Exponential(loc=None)).fit().goodness_of_fit(resamples=100).failures == 0
