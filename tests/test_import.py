"""Importing stays quick: heavy libraries load only when they are used."""

import subprocess
import sys
from pathlib import Path

import jaxrec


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


def test_the_reader_imports_nothing_heavy():
    # The package's own __init__ is left out, so that only the reader's imports are seen.
    script = (
        "import sys, types; package = sys.modules['jaxrec'] = types.ModuleType('jaxrec');"
        "package.__path__ = [sys.argv[1]]; import jaxrec.files;"
        "print(sorted({'jax', 'pandas'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, str(Path(jaxrec.__file__).parent)]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
