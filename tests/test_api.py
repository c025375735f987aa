"""The public names are a promise, so each is listed in the reference and has an example."""

import inspect
from pathlib import Path

import pytest

import jaxrec as rec

REFERENCE = (Path(__file__).parent.parent / "docs" / "api.md").read_text()


@pytest.mark.parametrize("name", rec.__all__)
def test_each_public_name_is_documented(name):
    assert f"`{name}" in REFERENCE
    item = getattr(rec, name)
    if not inspect.ismodule(item) and not (isinstance(item, type) and issubclass(item, Exception)):
        assert ">>>" in item.__doc__
