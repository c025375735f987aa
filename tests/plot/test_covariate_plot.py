"""The pictures of a model with covariates, read back."""

import numpy as np
import pytest
from pytest import approx

import jaxrec as rec
from tests.plot.support import NOT_MATH, legend, outline

VOLTS, HOURS = np.repeat([10.0, 20, 40], 2), np.array([410.0, 650, 95, 160, 22, 31])


def fitted(formula, **columns):
    return rec.Lifetime(rec.Sample(HOURS, covariates=columns), rec.Exponential(scale=rec.Formula(formula))).fit()


def test_a_power_law_is_straight_and_reaches_the_conditions_of_use():
    use = fitted("log(volts)", volts=VOLTS).at(volts=5)
    ax = rec.plot.life_stress(use, quantiles=0.1)
    x, y = ax.transData.transform(ax.lines[1].get_xydata()).T
    assert abs(np.corrcoef(x, y)[0, 1]) == approx(1) and ax.get_xticks().tolist() == [5, 10, 20, 40]
    at, low, high = outline(ax.collections[0])
    interval = use.quantile(0.1).interval()
    assert [at[0], low[0], high[0]] == approx([5, interval.low, interval.high], 1e-5)


def test_paper_has_each_levels_own_points_and_names_stay_text():
    lots = np.repeat([NOT_MATH, "b"], 3)
    ax = rec.plot.probability(fitted("lot", lot=lots))
    assert legend(ax) == [f"lot = {NOT_MATH!r}", "lot = 'b'"]
    assert ax.lines[0].get_xydata() == approx(np.column_stack([[95, 410, 650], [1 / 6, 1 / 2, 5 / 6]]))
    ax.figure.canvas.draw()


@pytest.mark.slow
def test_with_many_levels_the_data_are_adjusted_to_the_conditions():
    fit = fitted("x", x=(x := np.arange(6.0)))
    ax = rec.plot.probability(fit.at(x=0))
    assert ax.lines[0].get_xdata() == approx(np.sort(HOURS * np.exp(-fit.parameters["scale.x"] * x)))
    assert {"fit at x = 0", "fit at x = 1"} <= set(legend(rec.plot.probability(fit.at(x=[0, 1]))))
