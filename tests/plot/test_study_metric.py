import numpy as np
import pandas as pd
import pytest

import jaxrec as rec
from tests.plot.support import NOT_MATH, legend


def test_study_shows_each_method_with_two_errors_and_keeps_names_as_text():
    def scenario(size):
        known = rec.Exponential(rate=1)
        return rec.Scenario(distribution=known, scheme=rec.Sample, sizes=size, family=rec.Exponential(), truth=1)

    methods = {NOT_MATH: lambda model, key: 1.5, "estimate": lambda model, key: model.fit().parameter("rate").estimate}
    result = rec.Study([scenario(5)], methods, replications=50).run()
    ax = rec.plot.study(result, "bias")
    ax.figure.canvas.draw()
    assert legend(ax) == [NOT_MATH, "estimate", "no bias"]
    assert ax.containers[0].lines[0].get_xdata()[0] == 0.5
    row = result.to_frame().set_index(["method", "metric"]).loc["estimate", "bias"]
    bar = ax.containers[1].lines[2][0].get_segments()[0][:, 0]
    np.testing.assert_allclose(bar, [row["value"] - 2 * row["mc_se"], row["value"] + 2 * row["mc_se"]])
    with pytest.raises(rec.DataError, match=r"Unknown metric 'coverage'.*bias, mse"):
        rec.plot.study(result, "coverage")


def test_study_counts_failures_and_marks_the_nominal_coverage():
    rows = {"scenario": [NOT_MATH, "b"], "method": "wald", "metric": "coverage", "value": [0.6, 0.7], "mc_se": 0.01}
    ax = rec.plot.study(pd.DataFrame(rows).assign(failures=[2, 3]), "coverage", level=0.9)
    ax.figure.canvas.draw()
    assert legend(ax) == ["wald (5 failed)", "nominal 90%"]
    assert [label.get_text() for label in ax.get_yticklabels()] == [NOT_MATH, "b"]
    assert ax.lines[-1].get_xdata()[0] == 0.9
