import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import jaxrec
from jaxrec.errors import DataError, JaxrecWarning
from jaxrec.files import read_columns, source

CLEAN = "strength,stress\n141.5,100\n98.25,90.5\n83,\n"
EXPECTED = {"strength": [141.5, 98.25, 83], "stress": [100, 90.5]}
LONG = "gauge,load,out,n\n10,1.5,no,1\n20,7,yes,4\n10.0,2.5,Censored,2\n30,NA,?,\n"


@pytest.fixture
def read(tmp_path):
    def read(content, columns=("strength", "stress"), **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_columns(path, columns, **options)

    return read


def values(data):
    return {name: column.values.tolist() for name, column in data.items()}


def refusal(function, *arguments, **options):
    with pytest.raises(DataError) as caught:
        function(*arguments, **options)
    assert len(str(caught.value).splitlines()) == 1
    return str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("Essai à 20 °C\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("83,", "83"),
        CLEAN.replace("141.5", "１４１．５"),
        CLEAN.replace("strength", "\x1b[1mstrength\x1b[0m"),
        CLEAN.replace("strength,stress", ' STRENGTH\u00a0, "Stress" '),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Bolts; batch 7\nYear,2024\n\n" + CLEAN,
        ',strength,stress,note\n0,141.5,100,"two\nlines"\n1,98.25,90.5,\n2,83,,\nSource: the lab\n',
    ],
)
def test_spellings_of_one_table_agree(read, content):
    assert values(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("x\n1,5\n2,25\n", {}, [1.5, 2.25]),
        ("X\n\nid,x\n1,7\n2,9\n", {}, [7, 9]),
        ("x\n1.234\n2.345\n", {}, [1.234, 2.345]),
        ("x;y\n1,234;1\n2,5;1\n", {}, [1.234, 2.5]),
        ("x;y\n1,234;0,5\n", {}, [1.234]),
        ("x;y\n1.234,5;1\n2.000;1\n", {}, [1234.5, 2000]),
        ('x,y\n"1,234.5",1\n"2,000",1\n', {}, [1234.5, 2000]),
        ("x\n1,234\n", {"decimal": "."}, [1234]),
        ("x\n1,234\n", {"decimal": ","}, [1.234]),
        ("x\n1\u202f234,5\n−2E-3\n+,5\n", {}, [1234.5, -0.002, 0.5]),
        ("case,x\nmax,5\nmin,1\nmax,7\nmin,2\n", {}, [5, 1, 7, 2]),
    ],
)
def test_numbers(read, content, options, expected):
    assert values(read(content, ["x"], **options)) == {"x": expected}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\n1,234\n", "row 2, column 'x': '1,234' is ambiguous. Give decimal='.' (--decimal .)"),
        ("x;y\n1.234;1\n", "'1.234' is ambiguous"),
        ("x\ty\n1.234\t2,5\n", "'1.234' is ambiguous"),
        ("x;y\n1.5;1\n1,234;1\n", "row 3, column 'x': '1,234' is ambiguous"),
        ("x;y\n1.5;1\n2,5;1\n", "different decimal marks"),
        ("x,y\n1,1\n\n,2\n3,3\n", "row 4, column 'x': the cell is empty"),
        ('x\n1\n""\n3\n', "row 3, column 'x': 'NA' marks a missing value"),
        ("x\n1\nNaN\n", "marks a missing value"),
        ("x\n-inf\n", "not finite"),
        ("x\n1e999\n", "too large"),
        ("x\n10²\n", "not a number"),
        ("x\n1_000\n", "not a number"),
        ("x\n>500\n", "If it is censored"),
        ("x\n01.02.2024\n", "is a date"),
        ("x\n1\nSource: the lab\n", "row 3, column 'x': 'Source: the lab' is not a number"),
        ("id,x\n1,5\n2,6\nTotal,11\n", "row 4, column 'id': 'Total' marks a summary"),
        ("id,x\nA,5\nB,7\nMean:,6\nSD,1.4\n", "row 4, column 'id': 'Mean:' marks a summary"),
        ("x,note\n5,\n6,\n11,sum\n", "'sum' marks a summary"),
        ("x,y\n1,5,2\n", "row 2, column 3: '2' lies beyond the last header"),
        ("x, X\n1,2\n", "columns 1 and 2 are both headed 'x'"),
        ('x,note\n1,"open\n2,b\n', "row 2: a double quote"),
        ('x,note\n1,"\n2,"\n3,c\n', "row 2: a double quote"),
        ("Bolts\na;b\n1,5;2\n", "no column 'x'. Its columns are 'a', 'b'."),
        ("a\n1,5\n2,5\n", "Its columns are 'a'."),
        ("kind,load\nx,1\nx,2\n", "(--group)"),
        ("1,2\n3,4\n", "add a row of headers"),
        ("x,y\n,1\n", "no values in column 'x'"),
        ("\n\n", "is empty"),
        ("<html><table>", "HTML"),
        (bytes(range(256)), "CSV or xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old .xls"),
        (b"PK\x03\x04junk", "not an xlsx workbook"),
    ],
)
def test_refusals(read, content, message):
    assert message in refusal(read, content, ["x"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimal": ";"}, "not a decimal mark"),
        ({"decimal": ","}, "'141.5' is not a number with a decimal comma"),
        ({"encoding": "klingon"}, "not a text encoding"),
        ({"sheet": "one"}, "has no sheets"),
        ({"value": "stress"}, "(--group)"),
        ({"censored": "out"}, "Say which"),
        ({"censored": {"load": "out"}}, "'load', which is not read"),
        ({"counts": {"stress": "stress"}}, "both the values and counts"),
        ({"group": "stress", "counts": {"strength": "n"}}, "Give one header"),
    ],
)
def test_wrong_options(read, options, message):
    assert message in refusal(read, CLEAN, **options)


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


def test_wide_companions(read):
    data = read("a,out,b,at\n5,TRUE,9,1\n6,0,8,4\n,,7,6\n", ["a", "b"], censored={"A": "out"}, times={"b": "at"})
    assert data["a"].censored.dtype == bool
    assert data["a"].censored.tolist() == [True, False]
    assert data["b"].times.tolist() == [1, 4, 6]
    assert data["a"].times is data["b"].censored is data["a"].counts is None


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,2\n", "row 2, column 'out': '2' is not a censoring flag"),
        ("1,0\n2,\n", "row 3, column 'out': the cell is empty"),
        ("1,0\n,1\n", "row 3, column 'x': the cell is empty"),
    ],
)
def test_companions_pair_with_values(read, rows, message):
    assert message in refusal(read, "x,out\n" + rows, ["x"], censored="out")


def test_long_layout(read):
    data = read(LONG, [10, "20.0"], group="Gauge", censored="out", counts="n")
    assert values(data) == {10: [1.5, 2.5], "20.0": [7]}
    assert data[10].censored.tolist() == [False, True]
    assert data[10].counts.tolist() == [1, 2]


def test_labels_ignore_case_and_spacing_but_keep_their_digits(read):
    content = "g,x,who\nLot A,1,Ann\nlot_a,2,Bo\n1 12,3,Bo\n11 2,4,Bo\n"
    assert values(read(content, ["LOTA", "1 12"], group="g")) == {"LOTA": [1, 2], "1 12": [3]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("g,x\nb,1\nc,2\n", "no group 'a' in column 'g'. Its groups are 'b', 'c'."),
        ("g,x\na,1\n,2\n", "row 3, column 'g': the group label is empty"),
        ("g,x\na,1\na,\n", "row 3, column 'x': the cell is empty"),
        ("g,x\na,1\n\ng,x\na,2\n", "row 4, column 'g': the headers appear again"),
        ("g,x\na,1\n\nx,g\n2,a\n", "the headers appear again"),
        ("id,g,x\n1,a,12 MPa\n", "any of 'id', 'x'. Choose one with value= (--value)."),
        ("g,id,x\na,1,5\na,2,6\na,Total,11\n", "marks a summary"),
        ("g,x\n", "no values"),
    ],
)
def test_long_refusals(read, content, message):
    options = {"value": "x"} if "Total" in content else {}
    assert message in refusal(read, content, ["a"], group="g", **options)


@pytest.mark.parametrize(
    ("label", "stray"), [("strength", "strenght"), ("strength", "strength*"), ("10", "10 mm"), ("a", "NA")]
)
def test_a_stray_label_is_warned_of(read, label, stray):
    with pytest.warns(JaxrecWarning, match="row 3, column 'g'.*left out"):
        data = read(f"g,x\n{label},1\n{stray},2\n{label},3\n", [label], group="g")
    assert values(data) == {label: [1, 3]}


def test_a_sibling_group_is_not_a_stray(read):
    assert values(read("g,x\nAlloy A,1\nAlloy B,2\n", ["Alloy A"], group="g")) == {"Alloy A": [1]}


def test_a_bare_total_is_warned_of(read):
    with pytest.warns(JaxrecWarning, match="row 6.*sum of the values"):
        assert values(read("x\n1.5\n2\n7\n4\n14.5\n", ["x"])) == {"x": [1.5, 2, 7, 4, 14.5]}


def test_flags_headed_failed_are_warned_of(read):
    with pytest.warns(JaxrecWarning, match="reverse the flags"):
        assert read("x,failed\n5,1\n", ["x"], censored="failed")["x"].censored.tolist() == [True]


def test_paths_that_are_not_files(tmp_path):
    assert "does not exist" in refusal(read_columns, tmp_path / "no\nsuch.csv", ["x"])
    assert "is a folder" in refusal(read_columns, tmp_path, ["x"])
    assert "cannot be opened" in refusal(read_columns, "a\0b", ["x"])
    assert "NoneType" in refusal(read_columns, None, ["x"])


def test_size_limit(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(source.SIZE_LIMIT + 1)
    assert "limit of 100 MB" in refusal(read_columns, tmp_path / "large.csv", ["x"])


def test_damaged_text_raises_only_data_errors(read):
    generator = np.random.default_rng(0)
    for _ in range(300):
        content = bytearray(CLEAN.encode())
        for place in generator.integers(len(content), size=3):
            content[place] = generator.choice(list(b'",;\t\n\r\0\xff-e. '))
        try:
            data = read(bytes(content))
        except DataError as error:
            assert len(str(error).splitlines()) == 1
        else:
            assert np.all(np.isfinite(data["strength"].values))


def test_the_reader_imports_nothing_heavy():
    # The package's own __init__ is left out, so that only the reader's imports are seen.
    script = (
        "import sys, types; package = sys.modules['jaxrec'] = types.ModuleType('jaxrec');"
        "package.__path__ = [sys.argv[1]]; import jaxrec.files;"
        "print(sorted({'jax', 'pandas', 'openpyxl'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, str(Path(jaxrec.__file__).parent)]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
