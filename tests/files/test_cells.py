import pytest

from tests.files.support import values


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
