"""Files as people save them, each with what it must give: values from SciPy, or words in a warning or a refusal."""

import functools
import json
import shlex
from pathlib import Path

import pytest

from jaxrec.cli import main

FOLDER = Path(__file__).parents[1] / "files" / "saved"
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["kind"])
@pytest.mark.slow
def test_a_saved_file_gives_its_values_or_says_why_not(case, capsys):
    status = main(["fit", str(FOLDER / case["file"]), *shlex.split(case["arguments"]), "--json"])
    out, error = capsys.readouterr()
    if case.get("refused"):
        assert status == 2 and case["says"] in error
        return
    assert status == 0, error
    result = json.loads(out)
    for path, wanted in case.get("want", {}).items():
        found = functools.reduce(lambda part, key: part[int(key) if key.isdigit() else key], path.split("."), result)
        assert found == pytest.approx(wanted, rel=1e-3)
    assert case["says"] in " ".join(result["warnings"]) if "says" in case else not result["warnings"]
