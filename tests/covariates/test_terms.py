"""Formulas and tables: the terms against formulaic's own model matrix, and each refusal."""

import formulaic
import jax
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxrec as rec
from jaxrec.covariates.table import Covariates
from jaxrec.covariates.terms import Coding

GENERATOR = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "a": GENERATOR.uniform(1, 2, 24),
        "Load (kN)": GENERATOR.uniform(1, 2, 24),
        "n": np.resize([3, 1, 20], 24),
        "lot": pd.Series(np.resize(list("yxzzx"), 24), dtype=object),
        "oven": pd.Categorical(np.resize(list("pq"), 24), list("qp")),
    }
)


def terms(formula, table):
    covariates = Covariates(table)
    return Coding.of(rec.Formula(formula).text, {"the data": covariates}).terms(covariates, "the data")


def model(formula, **columns):
    return rec.Lifetime(rec.Sample([3, 1, 4, 2], covariates=columns), rec.Normal(loc=rec.Formula(formula)))


@pytest.mark.parametrize(
    "formula",
    ["a + I(a ** 2)", "a * lot", "lot * oven", "lot:a", "lot + lot:oven", "lot:oven", "C(n) + np.log(a)",
     "(a + n + oven) ** 2", "log(`Load (kN)`) + exp(-a / 2)", "`Load (kN)`:a", "I(n > 2) + {a + 1}"],
)  # fmt: skip
def test_terms_have_the_names_and_values_of_formulaic(formula):
    theirs, ours = formulaic.model_matrix(formula, FRAME).drop(columns="Intercept"), terms(formula, FRAME)
    assert list(ours) == list(theirs.columns)
    assert np.column_stack(list(ours.values())) == approx(theirs.to_numpy(float))


def test_traced_columns_give_the_same_terms():
    table, formula = Covariates(FRAME), "arrhenius(a) * lot"
    coding = Coding.of(formula, {"": table})
    traced = jax.jit(lambda table: coding.terms(table, ""))(table)
    assert traced["arrhenius(a):lot[T.y]"] == approx(11604.518 / (FRAME.a + 273.15) * (FRAME.lot == "y"))


def test_columns_of_any_dtype_are_read_and_unused_ones_may_hold_anything():
    table = {
        "nullable": pd.array([1, 2, 3], "Int64"),
        "objects": pd.Series([1, 2.5, 3], dtype=object),
        "flag": [True, False, True],
        "lot": pd.array(["b", "a ", "a"], "string"),
        "when": pd.date_range("2020-01-01", periods=3),
        "notes": [None, "cracked", {"a": 1}],
    }
    found = terms("nullable + objects + flag + lot", table)
    assert np.array(list(found.values())).tolist() == [[1, 2, 3], [1, 2.5, 3], [1, 0, 1], [1, 0, 0]]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a + a**2", r"I\(a \*\* 2\)"), ("a^2", r"I\(a \*\* 2\)"), ("1/a", r"I\(a / b\)"), ("a - b", r"I\(a - b\)"),
        ("0 + a", "no intercept"), ("a - 1", "no intercept"), ("y ~ a", "right side"), ("", "empty"),
        ("a +", "cannot be read"), ("Temp (°C)", "backticks"), ("2:a", "number as a factor"),
        ("poly(a, 2)", "cannot hold"), ("I(a.real)", "cannot hold"), ("print(a)", "cannot hold"), (3, "is text"),
    ],
)  # fmt: skip
def test_a_formula_that_would_mislead_or_run_code_is_refused(formula, message):
    with pytest.raises(rec.DataError, match=message):
        rec.Formula(formula)


@pytest.mark.parametrize(
    ("formula", "columns", "message"),
    [
        ("x", {"x": [1, np.nan, 2, 3]}, "'x' is missing or infinite in row 2"),
        ("x", {"x": ["a", "b", None, "a"]}, "'x' is missing or infinite in row 3"),
        ("x", {"x": ["a", "b", "a", np.nan]}, "row 4"),
        ("log(x)", {"x": [1, 2, -3, 4]}, "row 3 of the data, where x is -3"),
        ("arrhenius(x)", {"x": [1, -300, 3, 4]}, "row 2.*absolute zero"),
        ("log(x)", {"x": ["1", "2", "n/a", "4"]}, "row 3 of the data, x is 'n/a'"),
        ("x", {"x": ["1", "2", "?", "4"]}, "numbers, and also the text '[?]'"),
        ("x", {"x": pd.date_range("2020-01-01", periods=4)}, "dates"),
        ("x", {"x": 5}, "x is the same for every unit"),
        ("x", {"x": "a"}, "'a' in every row"),
        (
            "c + z + k",
            {"c": [1, 2, 3, 5], "z": [0, 1, 1, 0], "k": np.add([1, 2, 3, 5], 273.15)},
            "k is collinear with c:",
        ),
        ("volt", {"volts": [1, 2, 3, 4]}, "Did you mean 'volts'"),
        ("x", {"x": [1, 2, 3]}, "4 values, but the covariate 'x' has 3 rows"),
    ],
)
def test_faulty_covariates_are_refused_with_their_column_and_row(formula, columns, message):
    with pytest.raises(rec.DataError, match=message):
        model(formula, **columns)


def test_a_column_of_serial_numbers_is_refused_at_once():
    data = rec.Sample(np.arange(1.0, 501), covariates={"id": [f"u{at}" for at in range(500)]})
    with pytest.raises(rec.DataError, match="500 different labels"):
        rec.Lifetime(data, rec.Weibull(scale=rec.Formula("id")))


def test_rows_are_never_paired_across_different_indexes():
    with pytest.raises(rec.DataError, match="different indexes"):
        rec.Sample(FRAME.a.sort_values(), covariates=FRAME)
    with pytest.raises(rec.DataError, match="different indexes"):
        rec.Sample(FRAME.a.sort_values(), covariates={"n": FRAME.n})


def test_a_name_that_suggests_kelvin_gets_a_warning():
    with pytest.warns(rec.JaxrecWarning, match="degrees Celsius"):
        model("arrhenius(temp_K)", temp_K=[300, 320, 340, 360])


def test_a_formula_may_not_move_a_threshold_or_stand_in_a_mixture():
    data, formula = rec.Sample([3, 1, 4, 2], covariates={"x": [1, 2, 3, 4]}), rec.Formula("x")
    for family in (rec.Weibull(loc=formula), rec.ParetoI(scale=formula), rec.Gamma(loc=formula)):
        with pytest.raises(rec.DataError, match="cannot follow a formula"):
            rec.Lifetime(data, family)
    with pytest.raises(rec.DataError, match="mixture"):
        rec.Mixture(rec.Weibull(scale=formula), rec.Weibull())
    with pytest.raises(rec.DataError, match="only one of them"):
        rec.Weibull(scale=formula, rate=formula)
    with pytest.raises(rec.DataError, match="needs the records' times"):
        rec.Lifetime(rec.UpperRecords([1, 2]), rec.Normal(loc=rec.Formula("time")))


def test_a_family_that_reads_a_column_of_its_own_is_refused():
    column = np.arange(8.0)

    class Closed(rec.Family):
        slope: float | None = rec.parameter(low=-np.inf)
        support = (0, np.inf)

        def sf(self, x):
            return jax.numpy.exp(-x * jax.numpy.exp(self.slope * column))

    with pytest.raises(rec.DataError, match="covariates="):
        rec.Lifetime(rec.Sample(column[::-1] + 1), Closed())


def test_names_that_differ_only_in_signs_and_names_that_python_reserves():
    table = {"V (+)": [1.0, 2], "V (-)": [3.0, 7], "yield": [5.0, 6], "class": [2, 1]}
    found = terms("log(`V (+)` + `V (-)`) + sqrt(yield) + C(`class`)", table)
    assert list(found) == ["log(`V (+)` + `V (-)`)", "sqrt(`yield`)", "C(`class`)[T.2]"]
    assert np.array(list(found.values())) == approx(np.array([np.log([4, 9]), np.sqrt([5, 6]), [1, 0]]))


def test_temperatures_that_look_like_kelvin_get_a_warning():
    with pytest.warns(rec.JaxrecWarning, match="another scale"):
        terms("arrhenius(T)", {"T": [330.0, 390]})
    assert len(terms("arrhenius(oven_c)", {"oven_c": [330.0, 390]})) == 1
