"""Importing stays quick: heavy libraries load only when they are used."""

import subprocess
import sys


def test_importing_loads_nothing_heavy():
    code = "import sys, jaxrec; print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert "jaxrec" in loaded
    assert not loaded & {
        "formulaic",
        "pandas",
        "matplotlib",
        "numpyro",
        "optax",
        "arviz",
        "distributed",
        "dask",
        "tqdm",
        "scipy.stats",
    }
