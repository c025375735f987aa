import pytest

import jaxrec as rec
from jaxrec.cli.wording import WORDING
from jaxrec.errors import Action
from jaxrec.results.status import FAILURES


@pytest.mark.parametrize("action", Action)
def test_the_command_has_its_own_words_for_each_action(action):
    remedy = action("one", "two", "three", "four")
    assert remedy.text(WORDING) != remedy.text(None)


def test_the_remedies_for_a_failed_fit_name_flags():
    assert sum(failure.text(WORDING).count("a value with --known") for failure in FAILURES.values()) == 3
    assert not any("your own" in failure.text(WORDING) for failure in FAILURES.values())


def test_one_problem_in_the_words_of_each():
    with pytest.raises(rec.DataError) as caught:
        rec.UpperRecords([3, 2, 1])
    cause = "Upper records must rise, but 2 (entry 2) follows 3. These run the other way:"
    assert str(caught.value) == f"{cause} use LowerRecords, or reverse them if they are listed newest first."
    assert caught.value.problem.text(WORDING).startswith(f"{cause} use --data lower-records, or reverse")
