"""pandas reads the large files. It must give what the other reader does, and the same refusals."""

import random
import warnings

import numpy as np
import pytest

from jaxrec.errors import DataError, JaxrecWarning
from jaxrec.files import bulk, source

ROWS = "".join(f"u{row},{row % 97 + 0.5},{'FS'[row % 3 == 0]},{'ab'[row % 2]}\n" for row in range(900))
TABLE = f"Bolts\n\nid,x,state,lot\n,N,,\n{ROWS}"


def outcome(read, content, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            (column,) = read(content, ["a" if "group" in options else "x"], **options).values()
        except DataError as error:
            return str(error)
    return [np.asarray(one).tolist() for name, one in vars(column).items() if name[0] != "_"], len(caught)


@pytest.mark.parametrize("options", [{"failed": "state"}, {"group": "lot", "value": "x"}], ids=["wide", "long"])
@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        TABLE.replace("\n", "\r\n\r\n"),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", ";").replace(".5", "") + "z;2,5;F;a\n",
        TABLE.replace(",N,,\n", "").replace(",", "   "),
        TABLE.replace(",N,,\n", "").replace(",", " ") + "z 5 a\n",
        *(
            TABLE + f"{row}\n{ROWS[:ROWS.index('u5,')]}"
            for row in (
                "z,NA,F,a", "z,,F,a", "z,7+,S,a", "z,abc,F,a", "z,inf,F,a", "z,True,F,a", "z,5,maybe,a", "z,5,,a",
                "z,5,F,", "Total,9,F,a", "z,1,5,F,a", "z,5,F,a,,,7", '"two\nlines",5,F,a\nz,?!,F,a', "# checked",
                'z,5,F,"a', '",5,F,a\n",6,F,a', "z,-999,F,a", "id,x,state,lot", '\n \nz,"1,234.5",F,a', "é,5,F,a",
                'z, "5", "F", "a"', ' "z,y",5,F,a',
            )
        ),
    ],
    ids=lambda content: "",
)  # fmt: skip
def test_a_large_file_is_read_as_a_small_one(read, monkeypatch, content, options):
    expected, calls, parse = outcome(read, content, options), [], bulk.read
    monkeypatch.setattr(source, "BLOCK", 500)
    monkeypatch.setattr(bulk, "read", lambda *given: calls.append(1) or parse(*given))
    found = outcome(read, content, options)
    assert calls
    # pandas does not say how it was spelled.
    assert "not finite" in found if "not finite" in expected else found == expected


@pytest.fixture
def read_large(read, monkeypatch):
    """Reads cells as a column of a file that counts as large, after 600 ordinary rows."""
    monkeypatch.setattr(source, "BLOCK", 500)

    def read_large(cells, delimiter=",", mark=".", filler="1.5"):
        rows = "".join(f"{cell.replace('.', mark)}{delimiter}a\n" for cell in [filler] * 600 + cells + [filler] * 9)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", JaxrecWarning)
            warnings.simplefilter("error", DeprecationWarning)
            return read(f"x{delimiter}lot\n{rows}", ["x"])["x"].values[600:-9].tolist()

    return read_large


@pytest.mark.parametrize(
    ("delimiter", "mark", "filler"), [(",", ".", "1.5"), (" ", ".", "2"), (";", ",", "1.5"), (";", ",", "2")]
)
@pytest.mark.parametrize(
    "cell",
    [
        "0.000000000000000182457983", "00000000000000182.458", "0.30000000000000004", "97.31562289310453",
        "9007199254740993", "9007199254740993e-3", "9007199254740993.0000000000000000001", "18446744073709551615",
        "1" * 30, "1" * 308, "0" * 30 + "12", "1.5e-30", "8.41E21", "3.e-23", ".123456789012345e-08", "4.9e-324",
        "2.2250738585072011e-308", "1.7976931348623157e308", "1e-4294967297", "0." + "0" * 400 + "1e401",
    ],
    ids=lambda cell: cell[:30],
)  # fmt: skip
def test_a_number_far_down_a_large_file_is_pythons_float(read_large, cell, filler, delimiter, mark):
    assert read_large([cell], delimiter, mark, filler) == [float(cell)]


@pytest.mark.parametrize(("most_digits", "most_exponent"), [(14, 7), (15, 0), (17, 0), (6, 30), (40, 250)])
def test_random_numbers_are_pythons_floats(read_large, most_digits, most_exponent):
    generator, cells = random.Random(0), []
    for _ in range(3000):
        digits = "".join(generator.choices("0123456789", k=generator.randint(1, most_digits)))
        point, exponent = generator.randint(0, len(digits)), generator.randint(-most_exponent, most_exponent)
        cells.append(
            f"{generator.choice(['', '-'])}{digits[:point]}.{digits[point:]}" + f"e{exponent}" * bool(exponent)
        )
    assert read_large(cells) == list(map(float, cells))


@pytest.mark.parametrize("order", [1, -1])
def test_padding_and_a_long_number_far_apart(read_large, order):
    cells = [' "2.5"', *["1.5"] * 500, "00000000000000182.458"]
    assert read_large(cells[::order]) == [2.5, *[1.5] * 500, 182.458][::order]


@pytest.mark.parametrize("cell", [" 2.5", "0.30000000000000004", "1.5e-30"])
def test_a_large_file_may_need_a_slower_option_from_its_first_row(read_large, cell):
    assert read_large([cell], filler=cell) == [float(cell)]


@pytest.mark.parametrize("whole", [-(2**63), 2**63, 2**64 - 1])
def test_the_extreme_integers_are_not_taken_for_gaps(read_large, whole):
    assert read_large([str(whole), "", "NA"], filler="2") == [float(whole)]


def test_an_exponent_that_overflows_an_integer_is_refused(read_large):
    with pytest.raises(DataError, match=r"row 602.*too large"):
        read_large(["1e4294967297"])
