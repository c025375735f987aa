"""Late entry, progressive censoring, and columns that must be in step."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import jaxrec as rec
from jaxrec.numerics.compilation import compiled
from tests.support import Lindley, assert_rate, ends

VALUES, ENTRY = np.array([2.0, 3.5, 4.0, 6.0, 7.5]), np.array([0.0, 3.5, 1.0, 6.0, 2.0])
CENSORED = np.array([False, False, True, True, False])
KEYS = jax.random.split(jax.random.key(0), 2000)


@pytest.mark.parametrize(
    ("family", "parameters", "twin"),
    [
        (rec.Weibull(), {"rate": 1 / 25, "shape": 2}, stats.weibull_min(2, 0, 5)),
        (rec.Weibull(loc=None), {"rate": 1 / 25, "shape": 2, "loc": 1.5}, stats.weibull_min(2, 1.5, 5)),
        (rec.InverseWeibull(), {"rate": 9, "shape": 2}, stats.invweibull(2, 0, 3)),
        (rec.Normal(), {"loc": 2, "scale": 3}, stats.norm(2, 3)),
        (rec.Gamma(), {"shape": 0.5, "scale": 3}, stats.gamma(0.5, 0, 3)),
    ],
    ids=lambda item: type(item).__name__,
)
def test_the_likelihood_with_late_entry(family, parameters, twin):
    expected = np.where(CENSORED, twin.logsf(VALUES), twin.logpdf(VALUES)) - twin.logsf(ENTRY)
    model = rec.Lifetime(rec.Sample(VALUES, CENSORED, [1, 2, 3, 4, 5], entry=ENTRY), family)
    assert model.log_likelihood(parameters) == approx(expected @ [1, 2, 3, 4, 5], rel=1e-10)


def test_an_exponential_forgets_its_entry():
    late, fresh = (
        rec.Lifetime(data, rec.Exponential())
        for data in (rec.Sample(VALUES + 10, CENSORED, entry=[10] * 5), rec.Sample(VALUES, CENSORED))
    )
    intervals = [ends(model.fit().parameter("rate").interval("rstar")) for model in (late, fresh)]
    assert late.posterior().parameter("rate").mean == approx(3 / VALUES.sum())
    # The second test is taken to have stopped at a failure only if it did.
    assert_allclose(*intervals, rtol=1e-6)


def test_entry_at_the_start_changes_nothing():
    fit = rec.Lifetime(rec.Sample(VALUES, entry=np.zeros(5)), rec.Exponential()).fit()
    assert fit.parameter("rate").interval().method == "exact"


def test_late_entries_are_redrawn_beyond_their_entry():
    data, law = rec.Sample([9.0, 5.0, 8.0], [False, True, True], entry=[8.0, 1.0, 4.0]), Lindley(theta=0.5)
    again = compiled(lambda keys: jax.vmap(lambda key: data.resimulate(key, law))(keys))(KEYS)
    assert np.all((again.values >= data.entry) & (again.values <= data.entry + 4))
    assert_rate(again.censored[:, 0], (1 + 12 / 3) / (1 + 8 / 3) * np.exp(-2))


def test_progressive_samples_are_drawn_with_exponential_gaps():
    law, removed = rec.Exponential(rate=1), [2, 0, 3, 1]
    draw = compiled(lambda keys: jax.vmap(lambda key: rec.Sample.simulate(key, law, 10, removed=removed))(keys))
    data = draw(KEYS)
    gaps = np.diff(data.values[~data.censored].reshape(-1, 4), prepend=0) * [10, 7, 6, 2]
    assert all(stats.kstest(column, "expon").pvalue > 1e-4 for column in gaps.T)
    assert np.array_equal(data.values[:, [1, 4, 6]], data.values[:, [0, 3, 5]])


def test_the_pivot_of_a_progressive_sample():
    values, removed = np.array([0.7315, 1.321, 1.956, 3.074, 6.351, 8.483, 8.841]), np.array([2, 1, 3, 0, 3, 2, 0])
    fit = rec.Lifetime(rec.Sample.progressive(values, removed, size=18), rec.Weibull()).fit()
    powers = values ** ends(fit.parameter("shape").interval("pivotal"))[:, None]
    totals = np.cumsum(np.diff(powers, prepend=0) * np.cumsum((1 + removed)[::-1])[::-1], axis=1)
    assert_allclose(np.log(totals[:, -1:] / totals).sum(axis=1), stats.gamma.ppf([0.025, 0.975], 6), rtol=1e-6)
    assert fit.parameter("shape").bootstrap(0, 50).failures == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rec.Sample([3, 5], entry=[1, 6]), "entry 2 came under observation at 6.*after its exit"),
        (lambda: rec.Sample([3, 5], entry=[1, np.nan]), "Entry 2 of the entry ages is nan"),
        (lambda: rec.Sample.progressive([1, 3, 2], [0, 1, 0]), r"2 \(entry 3\) follows 3"),
        (lambda: rec.Sample.progressive([1, 2, 3], [0, -1, 0]), "-1, in entry 2"),
        (lambda: rec.Sample.progressive([1, 2, 3], [0, 0.5, 0]), "0.5, in entry 2"),
        (lambda: rec.Sample.progressive([1, 2, 3], [1, 9, 0], size=10), "Entry 2 removes 9 units, but only 6"),
        (lambda: rec.Sample.progressive([1, 2, 3], [1, 2, 0], size=10), "4 of the 10 units neither fail"),
        (lambda: rec.Sample.simulate(0, rec.Exponential(rate=1), 5, removed=[4, 1]), "Entry 1 removes 4"),
        (lambda: rec.Sample(pd.Series([3, 5]), pd.Series([True, False], [1, 0])), "values and censored.*entry 1"),
        (lambda: rec.Sample([3, 5], counts=pd.Series([1, 2]), entry=pd.Series([0, 0], [0, 7])), "counts and entry"),
        (lambda: rec.Sample.progressive(pd.Series([3, 5]), pd.Series([1, 0], ["a", "b"])), "values and removed"),
        (lambda: rec.UpperRecords(pd.Series([3, 5], [4, 9]), times=pd.Series([1, 6])), "values and times"),
    ],
)
def test_impossible_data_are_refused_with_the_position(make, message):
    with pytest.raises(rec.DataError, match=message):
        make()


def test_columns_of_one_frame_are_in_step():
    frame = pd.DataFrame({"hours": [3, 5, 9], "running": [True, False, False]}, index=[7, 7, 2])
    assert rec.Sample(frame.hours, frame.running).censored.tolist() == [True, False, False]
