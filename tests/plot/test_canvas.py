import sys

import pytest
from matplotlib import pyplot

import jaxrec as rec


def test_a_plot_draws_on_the_axes_given():
    _, ax = pyplot.subplots()
    assert rec.plot.records(rec.UpperRecords([1, 2]), ax=ax) is ax
    assert len(pyplot.get_fignums()) == 1


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda life: rec.plot.densities(life.fit()), "fit of a StressStrength"),
        (lambda life: rec.plot.probability(life), r"model\.fit\(\)"),
        (lambda life: rec.plot.records(rec.Sample([1, 2])), "UpperRecords or LowerRecords"),
        (lambda life: rec.plot.records(rec.stack([rec.UpperRecords([1, 2])] * 2)), "not an array or a batch"),
        (lambda life: rec.plot.records(rec.UpperRecords([1, 2]), [1, 3]), "not the records of this series"),
        (lambda life: rec.plot.records(rec.UpperRecords([1, 2]), ax=[]), "one matplotlib Axes"),
        (lambda life: rec.plot.profile(life.fit().survival([1, 2])), "not an array or a batch"),
        (lambda life: rec.plot.survival(life.fit(), 3.0), "at least two times"),
        (lambda life: rec.plot.trace(life.posterior().parameter("rate")), "no draws"),
        (lambda life: rec.plot.study(life.fit(), "bias"), r"study\.run\(\)"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_leaves_no_figure(life, draw, message):
    with pytest.raises(rec.DataError, match=message):
        draw(life)
    assert not pyplot.get_fignums()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"extra \[plot\]"):
        rec.plot.records(rec.UpperRecords([1, 2]))
