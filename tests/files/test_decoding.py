import pytest

from jaxrec.errors import JaxrecWarning
from tests.files.support import refusal, values


@pytest.mark.parametrize(("name", "page"), [("Größe", "cp1252"), ("прочность", "cp1251"), ("強度", "cp932")])
def test_the_code_page_is_detected(read, name, page):
    assert values(read(f"{name},b\n1.5,2\n".encode(page), [name])) == {name: [1.5]}


def test_a_rare_code_page_needs_the_option(read):
    content = "сила\n4\n".encode("koi8_r")
    assert "(--encoding)" in refusal(read, content, ["сила"])
    assert "is not utf-8 text" in refusal(read, content, ["сила"], encoding="utf-8")
    assert values(read(content, ["сила"], encoding="koi8_r")) == {"сила": [4]}


def test_a_label_in_two_encodings_is_not_lost_in_silence(read):
    content = "g,x\nStähl,1\nStähl,3\n".encode() + "Stähl,2\n".encode("cp1252")
    with pytest.warns(JaxrecWarning, match="row 2.*was left out"):
        read(content, ["Stähl"], group="g")


def test_a_label_copied_from_a_terminal_loses_its_colour(read):
    content = "g,x\n" + "steel,1.5\n" * 30 + "\x1b[31msteel\x1b[0m,2.5\n"
    assert values(read(content, ["steel"], group="g"))["steel"][-1] == 2.5


def test_a_byte_of_another_encoding_far_down_a_file_is_named(read):
    content = b"x,note\n" + b"1.5,a\n" * 400_000 + "2,é\n".encode("cp1252")
    assert "--encoding cp1252" in refusal(read, content, ["x"])
    assert values(read(content, ["x"], encoding="cp1252"))["x"][-1] == 2
