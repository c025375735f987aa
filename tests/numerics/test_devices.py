"""Where programs run, and in what chunks. The CPU plays a GPU here, under that name and with a stated memory."""

import contextlib
import os
import subprocess
import sys
import threading
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jaxrec as rec
from jaxrec.numerics import batching, devices, vectorised
from jaxrec.numerics.passes import Effort, ask_for, present
from jaxrec.numerics.vectorised import Vectorised
from jaxrec.study import running

GB = 2**30
CHOICES = [
    ("cpu", {}, (256, devices.available_cores())),
    ("gpu", {}, (2**18, 3)),
    ("gpu", {"chunk": 4096, "workers": 2}, (4096, 2)),
]


@pytest.fixture
def card(monkeypatch):
    memory = {"bytes_limit": 60 * GB}
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(devices, "_memory_stats", lambda: memory)
    return memory


def width_of(x):
    """The number of members that are vectorised with this one."""
    width = jax.custom_batching.custom_vmap(lambda x: 2 * x)
    width.def_vmap(lambda size, batched, x: (0 * x + size, True))
    return width(x)


@pytest.mark.parametrize(("platform", "options", "expected"), CHOICES)
def test_a_light_batch_fills_the_device(monkeypatch, card, platform, options, expected):
    seen, pool = [], batching.Threads
    monkeypatch.setattr(jax, "default_backend", lambda: platform)
    monkeypatch.setattr(batching, "Threads", lambda count: seen.append(count) or pool(count))
    assert (rec.batch(width_of, **options)(np.zeros(10**6))[0], *seen) == expected


@pytest.mark.parametrize(("platform", "options", "expected"), CHOICES)
def test_a_light_study_fills_the_device(monkeypatch, card, platform, options, expected):
    seen, workers = [], running.local_workers
    monkeypatch.setattr(jax, "default_backend", lambda: platform)
    monkeypatch.setattr(running, "local_workers", lambda *given: seen.extend(given) or workers(*given))
    scenario = rec.Scenario(distribution=rec.Exponential(rate=1), scheme=rec.Sample, sizes=2, family=rec.Exponential())
    rec.Study([scenario], {"first": lambda model, key: model.data.values[0]}, replications=300_000).run(**options)
    (layout,) = seen[1].values()
    assert (layout.width, seen[0]) == expected


def test_a_member_with_larger_arrays_gets_a_narrower_chunk():
    with jax.default_device("cpu"):
        assert [rec.batch(width_of)(np.zeros((300, size)))[0, 0] for size in (1, 400, 40_000)] == [256, 32, 1]


def test_a_smaller_or_fuller_card_gets_a_narrower_chunk(card):
    def chunk(**memory):
        card.update(memory)
        return devices.chunk_size([1000] * 5000)

    assert [chunk(), chunk(bytes_limit=6 * GB), chunk(bytes_in_use=6 * GB - 2**26)] == [1024, 128, 16]
    assert chunk(bytes_in_use=7 * GB) == 1


def hidden_bulk(x):
    """A program whose operations are small on average, though it holds 64 kB."""
    for _ in range(400):
        x = x + 1
    return jnp.sort(jnp.sin(x * np.arange(8192.0)))[7], width_of(x)


@pytest.mark.parametrize("is_later_pass", [False, True])
def test_a_call_is_narrowed_until_it_fits_its_share_of_the_card(card, is_later_pass):
    def member(x):
        ask_for(Effort.CAREFUL, is_later_pass)
        return (x, width_of(x)) if is_later_pass and present() is Effort.QUICK else hidden_bulk(x)

    card["bytes_limit"], x = 2**24, np.arange(300.0)
    found, widths = rec.batch(member)(x)
    assert 1 < widths.max() <= 2**24 / 32 / 2**16
    assert_allclose(found, np.sort(np.sin((x[:, None] + 400) * np.arange(8192)))[:, 7], atol=1e-12)


def test_a_chunk_that_the_user_gives_is_kept(card):
    card["bytes_limit"] = 2**24
    assert set(rec.batch(hidden_bulk, chunk=64)(np.arange(100.0))[1]) == {64}


def test_memory_that_does_not_fall_with_the_width_does_not_narrow_the_chunk(card, monkeypatch):
    monkeypatch.setattr(vectorised, "halvings_to_fit", lambda executable: 3)
    assert set(rec.batch(width_of)(np.zeros(300))) == {2**14}


def test_a_card_has_few_widths(card):
    widths = rec.batch(width_of)
    assert {widths(np.zeros(size))[0] for size in (1, 700, 40_000, 50_000, 190_000)} == {2**14, 2**16}


@pytest.mark.parametrize("is_in_a_mesh", [False, True])
def test_data_on_a_card_stay_there_through_every_pass(card, monkeypatch, is_in_a_mesh):
    def member(x, step):
        ask_for(Effort.CAREFUL, x > 90)
        return {"sum": x + step + 1000 * (present() is Effort.CAREFUL)}

    x, given, run = np.arange(102.0), [], Vectorised.run
    monkeypatch.setattr(Vectorised, "run", lambda *arguments: given.extend(arguments[2]) or run(*arguments))
    # A committed array would name its device, which is the CPU after all.
    monkeypatch.setattr(batching, "where_bound", contextlib.nullcontext)
    place = jax.NamedSharding(jax.make_mesh((1,), ("a",)), jax.P("a")) if is_in_a_mesh else None
    found = rec.batch(member, chunk=32)(jax.device_put(x, place), x)["sum"]
    assert [isinstance(one, jax.Array) for one in (found, *given)] == [True, True, False]
    assert_array_equal(found, 2 * x + 1000 * (x > 90))


@pytest.mark.parametrize("platform", ["cpu", "gpu"])
def test_other_results_are_numpy_arrays(monkeypatch, platform):
    monkeypatch.setattr(jax, "default_backend", lambda: platform)
    x, keys = (jnp if platform == "cpu" else np).ones(5), jax.random.split(jax.random.key(0), 5)
    assert isinstance(rec.batch(lambda x, key: x + jax.random.uniform(key))(x, keys), np.ndarray)


def test_a_card_has_three_calls_under_way_however_many_threads_make_them(card, monkeypatch):
    def rows(*arguments):
        if threading.current_thread() is not threading.main_thread():
            inside.append(None)
            counts.append(len(inside))
            together.wait()
            inside.pop()
        return original(*arguments)

    inside, counts, together, original = [], [], threading.Barrier(3, timeout=60), vars(Vectorised)["_rows"]
    monkeypatch.setattr(Vectorised, "_rows", rows)
    assert_array_equal(rec.batch(lambda x: -x, chunk=2, workers=9)(np.arange(36.0)), -np.arange(36.0))
    assert max(counts) == 3


@pytest.mark.parametrize("is_named", [True, False])
def test_a_default_device_overrides_the_back_end(card, is_named):
    with jax.default_device("cpu" if is_named else jax.devices("cpu")[0]):
        assert devices.is_on_cpu()


@pytest.mark.parametrize("part", ["python", "command"])
def test_small_work_leaves_a_second_back_end_alone(part):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("XLA_PYTHON", "JAX_PLAT"))}
    line = [sys.executable, Path(__file__).with_name("with_a_second_back_end.py"), part]
    done = subprocess.run(line, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
