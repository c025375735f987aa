import pytest

import jaxrec as rec
from jaxrec.cli.names import FAMILIES, look_up


@pytest.mark.parametrize("name", ["InverseChen", "inverse-chen", "INVERSE_CHEN"])
def test_family_names_ignore_case_hyphens_and_underscores(name):
    assert look_up(name, FAMILIES, "--family") is rec.InverseChen
