import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxrec as rec


@pytest.mark.parametrize("members", [1, 37, 1100])
def test_batch_equals_vmap(members):
    rows = np.random.default_rng(0).normal(size=(members, 3))

    def function(row, index):
        return {"sum": jnp.sum(row) + index, "outer": row[:, None] * row[:2]}

    found = rec.batch(function, chunk=8)(rows, np.arange(members))
    assert_allclose(found["sum"], rows.sum(axis=1) + np.arange(members))
    assert_allclose(found["outer"], rows[:, :, None] * rows[:, None, :2])
    with pytest.raises(rec.DataError, match="same number of members"):
        rec.batch(function)(rows, np.arange(members + 1))


@pytest.mark.parametrize("closes_over", [False, True])
def test_concrete_arguments_work_inside_a_transformation(closes_over):
    rows, made_outside = np.arange(6.0).reshape(3, 2), rec.batch(jnp.sum)

    def total(factor):
        sums = rec.batch(lambda row: factor * row.sum())(rows) if closes_over else factor * made_outside(rows)
        return sums.sum()

    assert (jax.jit(total)(2.0), jax.grad(total)(2.0), jax.jit(jax.grad(total))(2.0)) == (30, 15, 15)
    assert_allclose(jax.vmap(total)(np.arange(2.0)), [0, 15])


def test_masked_entries_are_not_taken_for_data():
    rows, total = np.ma.masked_equal([[1.0, -999], [2, 3]], -999), rec.batch(jnp.nansum)
    with pytest.raises(rec.DataError, match=r"masked.*filled\(np.nan\)"):
        total(rows)
    assert (*total(rows.filled(np.nan)), *total(rows[1:])) == (1, 5, 5)


def test_a_batch_that_is_sent_to_a_worker_is_compiled_there_once():
    class Scaled(rec.Family):
        scale: float | None = rec.parameter()

        def cdf(self, x):
            return 1 - jnp.exp(-x / self.scale)

    def leaves(x):
        return [x * leaf for leaf in jax.tree.leaves(Scaled(scale=factor))]

    factor, sent = 2.0, rec.batch(leaves, chunk=2)
    first, second = (pickle.loads(pickle.dumps(sent)) for _ in range(2))
    assert first is second and first.__name__ == "leaves"
    assert_allclose(first(np.arange(3.0)), [[0, 2, 4]])
    factor = 3.0
    assert_allclose(pickle.loads(pickle.dumps(sent))(np.arange(3.0)), [[0, 3, 6]])


def test_missing_values_with_no_count_are_left_out():
    def fit(series):
        found = rec.Lifetime(rec.Sample(series, counts=~jnp.isnan(series)), rec.Gumbel()).fit()
        return found.distribution.loc, found.distribution.scale, found.status

    generator = np.random.default_rng(0)
    grid = np.where(generator.random((4, 20)) < 0.3, np.nan, generator.gumbel(-5, 2, (4, 20)))
    grid[0], grid[1, 0] = np.nan, np.inf
    *found, status = rec.batch(fit)(grid)
    expected = [stats.gumbel_r.fit(series[~np.isnan(series)]) for series in grid[2:]]
    assert_allclose(np.transpose(found), [[np.nan] * 2] * 2 + expected, rtol=1e-7)
    assert list(status.name) == ["invalid_input"] * 2 + ["converged"] * 2
    assert_allclose(fit(grid[2])[:2], expected[0], rtol=1e-7)
    with pytest.raises(rec.DataError, match="every count is 0"):
        fit(grid[0])
    with pytest.raises(rec.DataError, match="Entry 2 of the values is nan"):
        rec.Sample([np.nan, np.nan, 3], counts=[0, 1, 1])
