import sys

import numpy as np
import pytest

from jaxrec.numerics import compilation


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits the maps")
def test_programs_are_dropped_before_the_memory_maps_run_out(monkeypatch, tmp_path):
    cleared, first, second = [], compilation.compiled(lambda x: x + 1), compilation.compiled(lambda x: x + 2)
    monkeypatch.setattr(compilation.eqx, "clear_caches", lambda: None)
    monkeypatch.setattr(compilation.jax, "clear_caches", lambda: cleared.append(True))
    first(np.ones(1)), second(np.ones(1))
    assert not cleared
    (limit := tmp_path / "limit").write_text("10")
    monkeypatch.setattr(compilation, "_MOST_MAPS", str(limit))
    first(np.ones(1)), first(np.ones(1))
    assert cleared == [True]
