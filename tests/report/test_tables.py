import csv
import html
import io
import math
import re

import numpy as np
import pytest

from jaxrec.report.numbers import outward, with_error
from jaxrec.report.tables import Table

AWKWARD = "a|b <i>&amp; *c* _d_ $e$ \\input{f} 50% #1 [g](h)\nnext"


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (0.95123, 0.00218, "0.9512 (0.0022)"),
        (-0.00001, 0.004, "0.0000 (0.0040)"),
        (1234.5, 56.0, "1234 (56)"),
        (8.5e12, 2.3e10, "8.500e+12 (2.3e+10)"),
        (1.0, 0.0, "1 (0)"),
        (math.inf, math.nan, "inf"),
        (math.nan, math.nan, "nan"),
    ],
)
def test_digits_follow_the_error(value, error, shown):
    assert with_error(value, error) == shown


def table(name=AWKWARD):
    return Table(("name", "value"), [(name, "-1.5")], 1)


def test_text_is_aligned_and_has_no_control_characters():
    assert table("a\x1b[2Jb").text() == "name    value\na [2Jb   -1.5"


def test_markdown_keeps_its_columns_and_its_text():
    *_, row = lines = table().markdown().splitlines()
    cells = re.split(r"(?<!\\)\|", row)[1:-1]
    assert len(lines) == 3 and len(cells) == 2
    assert re.sub(r"\\(.)", r"\1", cells[0].strip()) == AWKWARD.replace("\n", " ")
    assert not set(re.sub(r"\\.", "", cells[0])) & set("<>*_$[]&")


def test_latex_escapes_every_special_character():
    assert table(r"[a]_b & 5% \x{y} $ # ~ ^").latex().splitlines()[4] == (
        r"{[}a{]}\_b \& 5\% \textbackslash{}x\{y\} \$ \# \textasciitilde{} \textasciicircum{} & $-$1.5 \\"
    )


def test_html_is_escaped():
    cell = re.findall(r"<td[^>]*>([^<]*)</td>", table().html())[0]
    assert html.unescape(cell) == AWKWARD.replace("\n", " ")


@pytest.mark.parametrize("name", ["=1+1", "+1", "-x", "@SUM(A1)", " =1"])
def test_csv_disarms_formulas_but_not_numbers(name):
    assert list(csv.reader(io.StringIO(table(name).csv())))[1] == [f"'{name}", "-1.5"]


@pytest.mark.parametrize("size", [1e-9, 0.004, 0.3, 1, 70, 3e4, 8e7])
def test_printed_limits_are_rounded_outward_by_under_one_digit(size):
    for low, high in np.sort(np.random.default_rng(0).uniform(-size, size, (200, 2))):
        printed = np.array(outward(low, high), float)
        assert printed[0] <= low and printed[1] >= high
        assert printed == pytest.approx([low, high], rel=1e-3, abs=1e-4 * (size > 0.01))
    assert outward(0.989995, 1.0) == ("0.9899", "1") and outward(0.1 + 0.2, 0.1 + 0.2 + 0.3) == ("0.3000", "0.6000")
