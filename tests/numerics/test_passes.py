"""Each member gets the effort that it asks for, by every route, and only the efforts that some need get a program."""

import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxrec as rec
from jaxrec.numerics import compilation
from jaxrec.numerics.passes import Effort, ask_for, carried, present


@pytest.fixture
def traced():
    return []


@pytest.fixture
def effort_for(traced):
    """It gives the effort that it ran with. A number over 1 needs care, and one over 2 all the effort there is."""

    def function(x):
        traced.append(present())
        ask_for(Effort.CAREFUL, x > 1)
        ask_for(Effort.FULL, (x > 2) & (present() is Effort.CAREFUL))
        return present().value + 0 * x

    return function


def test_a_plain_call_makes_only_the_passes_that_it_needs(effort_for, traced):
    call = compilation.compiled(effort_for)
    assert (call(np.float64(0.5)), traced) == (0, [Effort.QUICK])
    assert (call(np.float64(1.5)), call(np.float64(2.5)), call(np.float64(0.5))) == (1, 2, 0)


def test_a_batch_runs_again_only_those_that_ask(effort_for, traced):
    x, run = np.random.default_rng(0).uniform(0, 3, 700), rec.batch(compilation.compiled(effort_for))
    assert not run(x / 3).any() and traced == [Effort.QUICK]
    np.testing.assert_array_equal(run(x), np.floor(x))


def test_a_result_that_hides_its_nan_is_still_run_again(effort_for):
    found = rec.batch(lambda x: {"is_careful": effort_for(x) > 0, "key": jax.random.key(effort_for(x).astype(int))})
    found = found(np.array([0.5, 1.5]))
    assert found["is_careful"].tolist() == [False, True]
    assert jax.random.key_data(found["key"])[:, -1].tolist() == [0, 1]


@pytest.mark.parametrize(
    "transform",
    [
        jax.jit,
        jax.checkpoint,
        lambda f: lambda x: jax.lax.map(f, x[None])[0],
        lambda f: lambda x: jax.vmap(f)(x[None])[0],
    ],
    ids=["jit", "checkpoint", "map", "vmap"],
)
def test_under_a_users_own_transformation_the_effort_is_full(effort_for, transform):
    inner = transform(compilation.compiled(effort_for))
    assert inner(jnp.array(0.5)) == rec.batch(inner)(np.array([0.5]))[0] == Effort.FULL


def test_a_request_is_carried_out_of_our_own_vmap(effort_for):
    rows = np.array([[0.5, 0.5], [0.5, 1.5], [2.5, 0.5]])
    for inner in (lambda row: carried(jax.vmap, effort_for)(row), rec.batch(effort_for)):
        assert rec.batch(inner)(rows).tolist() == [[0, 0], [1, 1], [2, 2]]


@pytest.mark.parametrize("replications", [20, 3000], ids=["few, in NumPy", "many, compiled"])
def test_a_study_runs_again_only_those_that_ask(effort_for, replications):
    def error(model, key):
        x = model.data.values[0]
        return jnp.abs(effort_for(x) - jnp.minimum(jnp.floor(x), 2))

    scenario = rec.Scenario(
        distribution=rec.Exponential(rate=0.5), scheme=rec.Sample, sizes=1, family=rec.Exponential()
    )
    methods = {"error": error, "effort": lambda model, key: effort_for(model.data.values[0])}
    means = rec.Study([scenario], methods, replications=replications).run().to_frame().set_index("method").value
    assert means["error"] == 0 and 0.5 < means["effort"] < 1.5


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits the maps")
@pytest.mark.parametrize("kind", ["batch", "study"])
def test_batches_and_studies_that_are_kept_give_up_their_memory_maps(monkeypatch, tmp_path, kind):
    def maps():
        return Path("/proc/self/maps").read_bytes().count(b"\n")

    def function(x):
        for power in range(2, 12):
            x = jnp.cumsum(jnp.sin(x) ** power)
        return x[-1]

    def used():
        if kind == "batch":
            (run := rec.batch(function))(np.ones((2, 3)))
            return lambda: run(np.ones((2, 3)))[0]
        scenario = rec.Scenario(distribution=law, scheme=rec.Sample, sizes=3, family=rec.Exponential())
        (study := rec.Study([scenario], {"f": lambda model, key: function(model.data.values)}, replications=2)).run()
        return lambda: study.run().to_frame().value[0]

    # Other tests' programs are left alone, so any maps that go are those of these two.
    monkeypatch.setattr(compilation, "_KEEPERS", [])
    monkeypatch.setattr(compilation.keeping.Runner, "forget", lambda runner: None)
    monkeypatch.setattr(compilation.eqx, "clear_caches", lambda: None)
    monkeypatch.setattr(compilation.jax, "clear_caches", lambda: None)
    law = rec.Exponential(rate=1)
    kept = [used(), used()]
    answer, before = kept[0](), maps()
    (limit := tmp_path / "limit").write_text("10")
    monkeypatch.setattr(compilation, "_MOST_MAPS", str(limit))
    rec.batch(jnp.sum)(np.ones((2, 3)))
    assert maps() < before - 10
    assert kept[0]() == answer
