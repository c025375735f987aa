import gc
import os
import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.backend import get_backend

import jaxrec as rec
from jaxrec.errors import collecting, warn
from jaxrec.numerics.threads import Threads, aside, jax_settings


def test_a_worker_has_the_callers_settings_and_then_its_own_again():
    with jax.default_device(jax.devices()[0]), jax.debug_nans(True), jax.numpy_rank_promotion("raise"):
        pool, wanted = Threads(1), jax_settings()
    assert pool.submit(jax_settings).result() == wanted != jax_settings()


def test_debug_nans_reaches_every_chunk():
    values = np.append(np.ones(63), -1.0)
    scenario = rec.Scenario(distribution=rec.Exponential(rate=1), scheme=rec.Sample, sizes=2, family=rec.Exponential())
    study = rec.Study([scenario], {"log": lambda model, key: jnp.log(model.data.values[0] - 1)}, replications=16)
    for run in (lambda: rec.batch(jnp.log, chunk=4)(values), study.run):
        run()
        with jax.debug_nans(True), pytest.raises(FloatingPointError):
            run()


def test_a_batch_may_return_keys():
    keys = rec.batch(jax.random.key, chunk=2)(np.arange(5))
    np.testing.assert_array_equal(
        jax.random.key_data(keys), jax.random.key_data(jax.vmap(jax.random.key)(np.arange(5)))
    )


@pytest.mark.slow
def test_the_programs_of_old_functions_are_freed():
    fit, counts = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential()).fit(), []
    for factor in range(24):
        assert fit.quantity(lambda law, factor=factor: factor * law.rate).estimate == pytest.approx(factor / 2)
        if factor in (17, 23):
            gc.collect()
            counts.append(len(get_backend().live_executables()))
    assert counts[1] <= counts[0]


def test_a_fork_is_warned_of(monkeypatch):
    model = rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential())
    model.fit()
    monkeypatch.setattr(os, "getpid", lambda: -1)
    with pytest.warns(rec.JaxrecWarning, match="spawn"):
        model.fit()
    monkeypatch.undo()
    model.fit()


def test_work_aside_keeps_its_warnings_until_it_is_waited_for():
    warned, problems = threading.Event(), []
    with collecting(problems):
        result = aside(lambda: (warn("Aside."), warned.set(), 7)[-1])
        assert warned.wait(60)
        warn("Here.")
        assert result() == 7
    assert [problem.cause for problem in problems] == ["Here.", "Aside."]
