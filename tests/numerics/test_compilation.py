import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxrec.numerics import compilation


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits the maps")
def test_programs_are_dropped_before_the_memory_maps_run_out(monkeypatch, tmp_path):
    # NumPy has no rule for these, so they are compiled.
    cleared, (first, second) = [], map(compilation.compiled, (jax.scipy.special.i0e, jax.scipy.special.i1e))
    monkeypatch.setattr(compilation.eqx, "clear_caches", lambda: None)
    monkeypatch.setattr(compilation.jax, "clear_caches", lambda: cleared.append(True))
    first(np.ones(1)), first(np.ones(1))
    (limit := tmp_path / "limit").write_text("10")
    monkeypatch.setattr(compilation, "_MOST_MAPS", str(limit))
    # The maps are counted only at the call after one that compiled.
    first(np.ones(1)), second(np.ones(1))
    assert not cleared
    first(np.ones(1))
    assert cleared == [True]


def test_a_plain_call_runs_in_numpy_until_it_repays_compiling(monkeypatch):
    made = []
    monkeypatch.setattr(compilation, "compiler_options", lambda optimised: made.append(optimised) or {})
    doubled, x = compilation.compiled(lambda x: 2 * jnp.cumsum(x)), np.ones(10**5)
    compiled_by = []
    for _ in range(200):
        assert doubled(x)[-1] == 2e5
        compiled_by.append(len(made))
    assert (compiled_by[9], compiled_by[-1]) == (0, 1)


def test_a_long_first_call_is_compiled_at_once(monkeypatch):
    made = []
    monkeypatch.setattr(compilation, "compiler_options", lambda optimised: made.append(optimised) or {})
    counted = compilation.compiled(lambda x: jax.lax.while_loop(lambda y: y < 1e5, lambda y: y + 1, x))
    assert counted(np.float64(0)) == 1e5 and len(made) == 1
