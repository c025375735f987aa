import pickle
import warnings

import pytest

import jaxrec as rec
from jaxrec.errors import Action, Problem, collecting, warn


def test_clauses_are_joined_as_choices_and_sentences_stand_alone():
    problem = Problem.of("It broke.", "wait", "", Action.GIVE_VALUE("shape"), "add data", "Then look again.", "stop")
    assert str(problem) == "It broke. Wait, give shape a value, or add data. Then look again. Stop."


def test_what_a_user_wrote_is_never_taken_for_a_template():
    assert str(Problem.of("{0} {oops}.", Action.GIVE_VALUE("{1}"))) == "{0} {oops}. Give {1} a value."


@pytest.mark.parametrize("kind", [rec.DataError, rec.FitError, rec.JaxrecWarning])
def test_a_problem_travels_with_its_exception(kind):
    error = pickle.loads(pickle.dumps(kind("It broke.", Action.GIVE_VALUE("shape"))))
    assert error.args == ("It broke. Give shape a value.",)
    assert error.problem == ("It broke.", ((Action.GIVE_VALUE, ("shape",)),))


def test_warnings_are_collected_once_each_and_point_at_the_caller():
    with collecting(found := []):
        warn("One.", "wait")
        warn("One.", "wait")
    assert found == [Problem("One.", ("wait",))]
    with pytest.warns(rec.JaxrecWarning) as caught:
        rec.UpperRecords.from_series([1, 2, 3, 4, 5])
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("always")
def test_a_deprecation_in_a_library_is_not_collected_for_a_report():
    with collecting(found := []):
        warnings.warn("An old name.", DeprecationWarning, stacklevel=1)
        warnings.warn("An overflow.", RuntimeWarning, stacklevel=1)
    assert [problem.cause for problem in found] == ["An overflow."]


def test_an_estimate_is_a_float_that_rounds():
    estimate = rec.Lifetime(rec.Sample([1, 2, 6]), rec.Exponential()).fit().mean_life.estimate
    assert isinstance(estimate, float) and round(estimate, 3) == 3


@pytest.mark.parametrize(("method", "advice"), [(0.9, "level=0.9"), ("bootstrap_t", r"bootstrap\(key=0\)")])
def test_a_slip_in_the_first_argument_of_interval_is_explained(method, advice):
    with pytest.raises(rec.DataError, match=advice):
        rec.Lifetime(rec.Sample([1, 2, 6]), rec.Exponential()).fit().mean_life.interval(method)


def test_flags_in_words_are_explained():
    with pytest.raises(rec.DataError, match="status == 'S'"):
        rec.Sample([1, 2], censored=["Failed", "Suspended"])


def test_a_caret_for_a_power_is_explained():
    class Typed(rec.Family):
        a: float | None = rec.parameter()
        support = (0, 1)

        def cdf(self, x):
            return x ^ self.a

    for call in (lambda: Typed(a=2).cdf(0.5), lambda: rec.Lifetime(rec.Sample([0.2, 0.5]), Typed()).fit()):
        with pytest.raises(rec.DataError, match=r"Write \*\*"):
            call()
