import pytest
from matplotlib import pyplot

import jaxrec as rec


@pytest.fixture(autouse=True)
def _closed_figures():
    # The examples in the docstrings and the manual leave theirs open.
    pyplot.close("all")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def life():
    """The rate's estimate is 3 / 6, and its posterior is Gamma(3, 6)."""
    return rec.Lifetime(rec.UpperRecords([1, 2, 6]), rec.Exponential())
