"""Labels and conditions as users give them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jaxrec as rec

LIVES = np.array([1.0, 3.0, 10.0, 30.0])


def fit(column, formula="C(a)", **columns):
    return rec.Lifetime(
        rec.Sample(LIVES, covariates={"a": column}, **columns), rec.Exponential(scale=rec.Formula(formula))
    ).fit()


@pytest.mark.parametrize(
    ("labels", "second"),
    [
        (np.array([1234567890123456789, 1234567890123456790]), 1234567890123456790),
        (["2.1", "2.10"], "2.10"),
        (np.float32([0.1, 0.7]), 0.7),
        ([0.1, 0.7], np.float32(0.7)),
        (pd.Categorical(np.float32([0.1, 0.7])), np.float32(0.7)),
        (pd.Categorical([False, True]), True),
        (np.array([False, True]), np.True_),
        (["2", "10"], 10),
    ],
)
def test_each_label_is_its_own_and_can_be_asked_for(labels, second):
    found = fit(pd.Series(labels).repeat(2).reset_index(drop=True))
    assert found.at(a=second).mean_life.estimate == approx(20)
    assert np.exp(found.parameters["scale.Intercept"]) == approx(2)


def test_a_number_that_two_labels_equal_is_refused():
    with pytest.raises(rec.DataError, match=r"could mean '2.1' or '2.10'"):
        fit(["2.1", "2.1", "2.10", "2.10"]).at(a=2.1)


def test_a_masked_label_is_a_gap():
    with pytest.raises(rec.DataError, match=r"missing.*row 2"):
        fit(np.ma.array(list("ppqq"), mask=[0, 1, 0, 0]))


def test_pooled_data_keep_the_order_of_their_categories():
    lots = pd.Categorical(list("zzyy"), list("zy"))
    data = [rec.Sample(LIVES[part], covariates={"a": lots[part]}) for part in (slice(2), slice(2, 4))]
    assert "scale.a[T.y]" in rec.Lifetime(data, rec.Exponential(scale=rec.Formula("a"))).fit().parameters


def test_series_are_not_paired_by_position_against_their_indexes():
    found, volts = fit([1.0, 2, 3, 4], "a"), pd.Series([1.0, 2, 3])
    assert found.at(a=volts).survival(volts).estimate.shape == (3,)
    for ask in (
        found.at(a=volts).survival,
        found.at(a=volts).hazard,
        lambda t: found.at(a=volts).acceleration_factor(a=t),
    ):
        with pytest.raises(rec.DataError, match="different indexes"):
            ask(volts[::-1])


def test_a_row_with_no_units_changes_nothing():
    assert fit(["p", "unseen", "q", "q"], counts=[1, 0, 1, 1]).at(a=["p", "q"]).mean_life.estimate == approx([1, 20])
    assert fit([1, 0, 2, 2], "log(a)", counts=[1, 0, 1, 1]).at(a=2).mean_life.estimate == approx(20)


@pytest.mark.parametrize("labels", ["ppqr", "qrpp", "ppqq"])
def test_a_lot_with_no_failures_leaves_the_others_their_answers(labels):
    with pytest.warns(rec.JaxrecWarning, match="Nothing failed at a = 'p'"):
        found = fit(list(labels), "a", censored=[one == "p" for one in labels])
    mean = found.at(a="q").mean_life
    assert mean.estimate == approx(LIVES[[one == "q" for one in labels]].mean())
    assert mean.interval().contains(mean.estimate) and "Nothing failed" in str(found)
    with pytest.raises(rec.DataError, match="at which nothing failed"):
        found.at(a="p")


def test_extrapolation_is_measured_from_the_failures():
    found = fit([4.0, 3, 2, 1], "a", censored=[0, 0, 0, 1])
    assert "a = 1.5 lies 0.5 under the range of the failures" in str(found.at(a=1.5).report().notes[0])


@pytest.mark.parametrize(
    "formula", ["a + -b", "a--b", "a:-b", "(a - 1)**2", "(a + 1)**2", "log(a) + (log(a))**2", "a * a", "a:b:a", "a * 1"]
)
def test_arithmetic_outside_i_is_refused(formula):
    with pytest.raises(rec.DataError, match=r"I\(\.\.\.\)"):
        rec.Formula(formula)


@pytest.mark.parametrize("formula", ["*".join(f"x{at}" for at in range(30)), "(a + b + c + d)**1000000"])
def test_a_vast_product_is_refused_before_it_is_expanded(formula):
    with pytest.raises(rec.DataError, match="too many interactions"):
        rec.Formula(formula)


def test_dates_are_no_lives():
    with pytest.raises(rec.DataError, match="real numbers"):
        rec.Sample(pd.Series(pd.date_range("2020", periods=4, tz="UTC")))
