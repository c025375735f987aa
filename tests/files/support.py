"""What the reader's tests share."""

import pytest

from jaxrec.errors import DataError

CLEAN = "strength,stress\n141.5,100\n98.25,90.5\n83,\n"


def values(data):
    return {name: column.values.tolist() for name, column in data.items()}


def refusal(function, *arguments, **options):
    with pytest.raises(DataError) as caught:
        function(*arguments, **options)
    assert len(str(caught.value).splitlines()) == 1
    return str(caught.value)
