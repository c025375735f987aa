import re
import statistics

import numpy as np
import pytest

from jaxrec.errors import JaxrecWarning
from tests.files.support import refusal, values


def test_a_bare_total_is_warned_of(read):
    with pytest.warns(JaxrecWarning, match="row 6.*sum of the values"):
        assert values(read("x\n1.5\n2\n7\n4\n14.5\n", ["x"])) == {"x": [1.5, 2, 7, 4, 14.5]}


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("6,5.9034\n", "mean of the values"),
        (",0.08\n", "under the numbered rows"),
        ("Spec limit,40\n", "under the numbered rows"),
    ],
)
def test_an_unlabelled_statistic_is_warned_of(read, last, message):
    with pytest.warns(JaxrecWarning, match=f"row 7.*{message}"):
        read(f"id,x\n1,1.517\n2,2\n3,7\n4,4\n5,15\n{last}", ["x"])


def test_a_second_header_of_numbers_is_warned_of(read):
    with pytest.warns(JaxrecWarning, match="row 2.*above the numbered rows"):
        read("specimen,x\ntemp C,150\n1,7410\n2,4460\n3,6800\n", ["x"])


def test_a_summary_to_the_side_is_no_part_of_the_table(read):
    assert values(read("id,x,,,\n1,74,,,\n2,44,,Mean,59\n", ["x"])) == {"x": [74, 44]}


LOADS = [15826, 12084, 12186, 21137, 17104, 14682, 15973]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (sum(LOADS), "sum"),
        (statistics.mean(LOADS), "mean"),
        (statistics.stdev(LOADS), "standard deviation"),
        (statistics.pstdev(LOADS), "standard deviation"),
        (0.08, "under the numbered rows"),
    ],
)
def test_what_is_surely_a_summary_is_refused(read, last, message):
    rows = "".join(f"{at},{load}\n" for at, load in enumerate(LOADS, 1))
    assert re.search(f"row 9.*{message}.*no observation", refusal(read, f"id,x\n{rows},{last}\n", ["x"]))


@pytest.mark.filterwarnings("ignore::jaxrec.JaxrecWarning")
@pytest.mark.parametrize("decimals", [-2, 0, 2])
def test_ordinary_values_are_never_taken_for_a_sure_summary(read, decimals):
    generator = np.random.default_rng(0)
    for size in generator.integers(5, 12, 300):
        loads = (100 + 1000 * generator.weibull(2, size)).round(decimals).tolist()
        assert values(read("\n".join(["x", *map(str, loads)]), ["x"])) == {"x": loads}
