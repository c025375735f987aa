import re

import pytest

import jaxrec as rec
from jaxrec.cli.arguments import parser
from jaxrec.errors import Action


@pytest.mark.parametrize("action", [one for one in Action if not one.name.startswith("OPTION")])
def test_a_remedy_names_only_flags_that_the_command_has(action, capsys):
    with pytest.raises(SystemExit):
        parser().parse_args(["fit", "--help"])
    flags, remedy = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)), action("one", "two", "three", "four")
    assert set(re.findall(r"--[a-z-]+", remedy.text(flags=True))) <= flags
    assert not re.search(r"\w\(\)|[<|>]", remedy.text(flags=True))
    assert not re.search(r"--|[<|>]", remedy.text(flags=False))


def test_one_problem_in_the_words_of_each():
    with pytest.raises(rec.DataError) as caught:
        rec.UpperRecords([3, 2, 1])
    cause = "Upper records must rise, but 2 (entry 2) follows 3. These run the other way:"
    assert str(caught.value) == f"{cause} use LowerRecords, or reverse them if they are listed newest first."
    assert caught.value.problem.text(flags=True).startswith(f"{cause} use --data lower-records, or reverse")
