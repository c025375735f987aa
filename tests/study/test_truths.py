"""Each result of a study is scored against the true value of what it estimates."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import jaxrec as rec


def truths(method, **changes):
    laws = (
        {"strength": rec.Exponential(rate=1), "stress": rec.Exponential(rate=5)}
        if "distribution" not in changes
        else {}
    )
    scenario = rec.Scenario(**{"scheme": rec.Sample, "sizes": 6, "family": rec.Exponential()} | laws | changes)
    frame = rec.Study([scenario], {"m": method}, replications=2).run().to_frame()
    return frame.groupby("method", sort=False).truth.first(skipna=False).tolist()


def test_each_entry_has_its_own_truth():
    def method(model, key):
        fit = model.fit()
        system = fit.multicomponent(2, 4)
        found = system.interval("wald"), system.estimate, fit.failure_probability.estimate, *fit.parameters.values()
        return dict(enumerate([*found, fit.quantity(lambda strength, stress: stress.sf(1.0)).estimate]))

    system = integrate.quad(lambda y: stats.binom.sf(1, 4, math.exp(-y)) * 5 * math.exp(-5 * y), 0, np.inf)[0]
    assert truths(method) == approx([system, system, 1 / 6, 1, 5, math.exp(-5)])


def test_the_truth_does_not_follow_a_wrong_model():
    def method(model, key):
        fit = model.fit()
        return {"B10": fit.quantile(0.1).estimate, "mean": fit.mean_life.estimate, "rate": fit.parameters["rate"]}

    found = truths(method, distribution=rec.Normal(loc=9, scale=1))
    assert found == approx([stats.norm.ppf(0.1, 9), 9, np.nan], nan_ok=True)


def test_an_estimator_from_the_data_alone_is_one_of_r():
    assert truths(lambda model, key: (model.strength.values > model.stress.values).mean()) == approx([5 / 6])


@pytest.mark.parametrize(
    "read",
    [lambda fit: fit.reliability.estimate - fit.multicomponent(1, 2).estimate, lambda fit: fit.strength.rate],
    ids=["two quantities", "a distribution"],
)
def test_an_unclear_truth_is_asked_for(read):
    with pytest.raises(rec.DataError, match=r"truth=\{'m': "):
        truths(lambda model, key: read(model.fit()))
    assert truths(lambda model, key: read(model.fit()), truth={"m": 0.25}) == [0.25]
