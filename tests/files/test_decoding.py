import pytest

from tests.files.support import refusal, values


@pytest.mark.parametrize(("name", "page"), [("Größe", "cp1252"), ("прочность", "cp1251"), ("強度", "cp932")])
def test_the_code_page_is_found_from_the_names(read, name, page):
    assert values(read(f"{name},b\n1.5,2\n".encode(page), [name])) == {name: [1.5]}


def test_a_rare_code_page_needs_the_option(read):
    content = "сила\n4\n".encode("koi8_r")
    assert "(--encoding)" in refusal(read, content, ["сила"])
    assert "is not utf-8 text" in refusal(read, content, ["сила"], encoding="utf-8")
    assert values(read(content, ["сила"], encoding="koi8_r")) == {"сила": [4]}


def test_a_label_matches_across_mixed_encodings(read):
    content = "g,x\nStähl,1\n".encode() + "Stähl,2\n".encode("cp1252")
    assert values(read(content, ["Stähl"], group="g")) == {"Stähl": [1, 2]}
