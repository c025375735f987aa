"""A program written against a release works in every later one. So each public name is a documented promise."""

import inspect
import json
import re
from pathlib import Path

import pytest

import jaxrec as rec
from tests import api_pages, surface

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
DOCS = Path(__file__).parent.parent / "docs"


@pytest.fixture(scope="module")
def names():
    return surface.names()


def keeps(new, old):
    """A required parameter may gain a default."""
    return new.kind == old.kind and old.default in (old.empty, new.default)


def takes_every_call(new, old):
    """Whether the old parameters keep their places, kinds and defaults, and any others are optional."""
    new, old = (inspect.signature(eval(f"lambda {text}: 0", {"inf": float("inf")})).parameters for text in (new, old))
    placed = [name for name, one in old.items() if one.kind is not one.KEYWORD_ONLY and one.kind is not one.VAR_KEYWORD]
    added = [one for name, one in new.items() if name not in old]
    return (
        list(new)[: len(placed)] == placed
        and all(name in new and keeps(new[name], one) for name, one in old.items())
        and all(one.default is not one.empty for one in added)
    )


@pytest.mark.parametrize(
    ("new", "kept"),
    [("a, b=1, *, c=2", True), ("b=1, *, a", False), ("a, b=2", False), ("a, *, b=1", False), ("a, b=1, *, c", False)],
)
def test_what_counts_as_a_kept_signature(new, kept):
    assert takes_every_call(new, "a, b=1") == kept


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_keeps_its_members_and_signatures(names, name):
    for member, signature in RELEASED["names"][name].items():
        found = names[name][member]
        assert found is None if signature is None else takes_every_call(found, signature), member


@pytest.mark.parametrize("part", ["flags", "json_keys"])
def test_the_command_keeps_what_was_released(part):
    found = getattr(surface, part)()
    assert [(name, one) for name, kept in RELEASED[part].items() for one in kept if one not in found[name]] == []


@pytest.mark.parametrize("name", rec.__all__)
def test_each_public_name_is_in_the_reference_and_has_an_example(name):
    assert re.search(rf"`rec\.{name}\b", (DOCS / "api" / "index.md").read_text())
    item = getattr(rec, name)
    if not inspect.ismodule(item) and not (isinstance(item, type) and issubclass(item, Exception)):
        assert ">>>" in item.__doc__


@pytest.mark.parametrize("kind", [rec.Family, rec.ProportionalHazard, rec.Scheme])
def test_each_member_of_a_base_class_has_an_entry_in_the_reference(kind):
    listed = {
        name
        for *_, entries in api_pages.pages().values()
        for one in entries
        for name in one.listed()
        if isinstance(one.item, type) and issubclass(kind, one.item)
    }
    assert {name for name in dir(kind) if name[0] != "_"} - {"log_rate"} == listed
