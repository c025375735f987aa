"""`batch` and `Study` choose their chunk and threads by the device. There is no GPU here, so only its name is shown."""

import jax
import numpy as np
import pytest

import jaxrec as rec
from jaxrec.numerics import batching, devices
from jaxrec.study import running

CHOICES = [
    ("cpu", {}, (256, devices.available_cores())),
    ("gpu", {}, (8192, 1)),
    ("tpu", {"chunk": None}, (8192, 1)),
    ("gpu", {"chunk": 256, "workers": 3}, (256, 3)),
]


@pytest.mark.parametrize(("platform", "options", "expected"), CHOICES)
def test_a_batch(monkeypatch, platform, options, expected):
    seen, pool = [], batching.Threads
    monkeypatch.setattr(jax, "default_backend", lambda: platform)
    monkeypatch.setattr(batching, "Threads", lambda count: seen.append(count) or pool(count))
    width = jax.custom_batching.custom_vmap(lambda x: x)
    width.def_vmap(lambda size, batched, x: (x + size, True))
    assert (rec.batch(width, **options)(np.zeros(10_000))[0], *seen) == expected


@pytest.mark.parametrize(("platform", "options", "expected"), CHOICES)
def test_a_study(monkeypatch, platform, options, expected):
    seen, workers = [], running.local_workers
    monkeypatch.setattr(jax, "default_backend", lambda: platform)
    monkeypatch.setattr(running, "local_workers", lambda *given: seen.extend(given) or workers(*given))
    scenario = rec.Scenario(distribution=rec.Exponential(rate=1), scheme=rec.Sample, sizes=2, family=rec.Exponential())
    rec.Study([scenario], {"first": lambda model, key: model.data.values[0]}, replications=10_000).run(**options)
    ((width, _),) = seen[1].values()
    assert (width, seen[0]) == expected


def test_a_member_with_larger_arrays_gets_a_narrower_chunk():
    width = jax.custom_batching.custom_vmap(lambda x: 2 * x)
    width.def_vmap(lambda size, batched, x: (x + size, True))
    assert [rec.batch(width)(np.zeros((300, size)))[0, 0] for size in (1, 400, 40_000)] == [256, 32, 1]


@pytest.mark.parametrize("is_named", [True, False])
def test_a_default_device_overrides_the_back_end(monkeypatch, is_named):
    device = "cpu" if is_named else jax.devices("cpu")[0]
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    with jax.default_device(device):
        assert devices.is_on_cpu()
