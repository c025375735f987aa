import pytest

from jaxrec.errors import JaxrecWarning
from tests.files.support import values


def test_a_bare_total_is_warned_of(read):
    with pytest.warns(JaxrecWarning, match="row 6.*sum of the values"):
        assert values(read("x\n1.5\n2\n7\n4\n14.5\n", ["x"])) == {"x": [1.5, 2, 7, 4, 14.5]}
