import numpy as np
import pytest

from jaxrec.errors import DataError
from tests.files.support import CLEAN, refusal, values

EXPECTED = {"strength": [141.5, 98.25, 83], "stress": [100, 90.5]}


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
        CLEAN + "\x1a",
        CLEAN.replace("strength,stress", ' STRENGTH\u00a0, "Stress" '),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Bolts; batch 7\nYear,2024\n\n" + CLEAN,
        ',strength,stress,note\n0,141.5,100,"two\nlines"\n1,98.25,90.5,\n2,83,,\nSource: the lab\n',
    ],
)
def test_spellings_of_one_table_agree(read, content):
    assert values(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x\n1,234\n", "row 2, column 'x': '1,234' is ambiguous. Give decimal='.' (--decimal .)"),
        ("x;y\n1.234;1\n", "'1.234' is ambiguous"),
        ("x\ty\n1.234\t2,5\n", "'1.234' is ambiguous"),
        ("x;y\n1.5;1\n1,234;1\n", "row 3, column 'x': '1,234' is ambiguous"),
        ("x;y\n1.5;1\n2,5;1\n", "different decimal marks"),
        ("x\n-inf\n", "not finite"),
        ("x\n1e999\n", "too large"),
        ("x\n10²\n", "not a number"),
        ("x\n1_000\n", "not a number"),
        ("x\n<500\n", "--until"),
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
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "no workbook"),
        (b"PK\x03\x04junk", "no workbook"),
        (b"\x1f\x8b\x08\0\0\0\0\0", "compressed"),
        ("%PDF-1.7\n", "CSV or xlsx"),
    ],
)
def test_refusals(read, content, message):
    assert message in refusal(read, content, ["x"])


@pytest.mark.filterwarnings("ignore::jaxrec.JaxrecWarning")
def test_damaged_text_raises_only_data_errors(read):
    generator, refused = np.random.default_rng(0), 0
    for _ in range(300):
        content = bytearray(CLEAN.encode())
        for place in generator.integers(len(content), size=3):
            content[place] = generator.choice(list(b'",;\t\n\r\0\xff-e. '))
        try:
            data = read(bytes(content))
        except DataError as error:
            refused += 1
            assert len(str(error).splitlines()) == 1 and "data.csv" in str(error)
        else:
            assert np.all(np.isfinite(data["strength"].values))
    # Only damage that leaves a table of numbers may pass, and most does not.
    assert 200 < refused < 300
