import shlex
from pathlib import Path

import pytest

from jaxrec.cli import main
from tests.cli.support import FILES


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        out, error = capsys.readouterr()
        assert not (out if status else error)
        return error if status else out

    return run
