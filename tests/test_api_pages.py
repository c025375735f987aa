"""The API reference is the docstrings', and they describe every argument."""

import inspect
import pydoc
import re

import pytest

import jaxrec as rec
from tests import api_pages

ENTRIES = [entry for name, (*_, entries) in api_pages.pages().items() if name != "hooks" for entry in entries]


def test_the_pages_are_those_of_the_docstrings():
    found = {page.name: page.read_text(encoding="utf-8") for page in api_pages.FOLDER.iterdir()}
    assert found == api_pages.texts(), "Run python -m tests.api_pages"


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.title)
def test_every_argument_is_described(entry):
    for item in [entry.item] * entry.is_called + [getattr(entry.item, name) for name in entry.listed()]:
        described = re.findall(r"^    (\w+): ", inspect.getdoc(item).partition(">>>")[0], re.MULTILINE)
        assert sorted(described) == sorted(one.name for one in api_pages.arguments(item) or []), item


def test_help_shows_the_parameters_of_any_family():
    class Own(rec.ProportionalHazard):
        power: float | None = rec.parameter()
        offset: float | None = rec.parameter(default=2.0)

    assert "Weibull(*, rate=None, shape=None, loc=0.0, scale=None)" in pydoc.plain(pydoc.render_doc(rec.Weibull))
    assert str(inspect.signature(Own)) == "(*, rate=None, power=None, offset=2.0)"
    assert list(inspect.signature(rec.Defective).parameters) == ["family", "share"]
