"""Each metric against a law that is known exactly, or against the replications taken one at a time."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxrec as rec
from jaxrec.study.metrics import Tally, Truths


def single(**changes):
    given = {"distribution": rec.Exponential(rate=2), "scheme": rec.UpperRecords, "sizes": 6, "truth": 2}
    return rec.Scenario(**{"family": rec.Exponential()} | given | changes)


def table(methods, scenario=None, **options):
    result = rec.Study([scenario or single()], methods, **options).run()
    return result.to_frame().set_index(["method", "metric"])


def test_metrics_match_the_gamma_law():
    def rate(model, key):
        fitted = model.fit().parameter("rate")
        return {"mle": fitted.estimate, "exact": fitted.interval(), "test": fitted.test(2.0)}

    found = table({"rate": rate}, replications=20_000, significance=0.1)
    expected = {
        ("rate.mle", "mean"): 2 * 6 / 5,
        ("rate.mle", "bias"): 2 / 5,
        ("rate.mle", "mse"): 4 * (6 + 2) / (5 * 4),
        ("rate.exact", "coverage"): 0.95,
        ("rate.exact", "miss_low"): 0.025,
        ("rate.exact", "miss_high"): 0.025,
        ("rate.exact", "length"): (11.66833 - 2.20189) * 2 / 5,
        ("rate.test", "rejection_rate"): 0.1,
    }
    assert list(found.index) == list(expected)
    assert np.all(np.abs(found.value - list(expected.values())) < 4 * found.mc_se)
    assert found.mc_se["rate.mle", "mean"] == pytest.approx(1.2 / 20_000**0.5, rel=0.1)
    assert found.mc_se["rate.exact", "coverage"] == pytest.approx((0.95 * 0.05 / 20_000) ** 0.5, rel=0.1)


def test_failures_are_counted_and_never_cover():
    def flaky(model, key):
        poison = jnp.where(jax.random.uniform(key) < 0.3, jnp.nan, 0.0)
        return {
            "number": 3 + poison,
            "covers": rec.Interval(1 + poison, 4.0, 0.9, "mine"),
            "below": rec.Interval(0.0, 1 + poison, 0.9, "mine"),
            "above": rec.Interval(3 + poison, jnp.inf, 0.9, "mine"),
            "never": jnp.nan,
        }

    found = table({"m": flaky}, replications=1000)
    failures = found.failures["m.number", "mean"]
    share = pytest.approx(1 - failures / 1000)
    assert 240 < failures < 360
    assert list(found.value["m.number"]) == [3, 1, 1]
    assert list(found.value["m.covers"]) == [share, 0, 0, 3]
    assert list(found.value["m.below"]) == [0, share, 0, 1]
    assert list(found.value["m.above"]) == [0, 0, share, np.inf]
    assert found.mc_se["m.above", "coverage"] == 1 / 1000
    assert set(found.failures["m.above"]) == {failures}
    assert found.value["m.never"].isna().all() and set(found.failures["m.never"]) == {1000}


def test_a_large_offset_does_not_spoil_the_error():
    values = 1e9 + np.random.default_rng(0).normal(size=1000)
    parts = [Tally.of({"m": {"estimate": part}}, Truths(np.nan, {}), 0.05) for part in np.array_split(values, 7)]
    total = parts[0]
    for part in parts[1:]:
        total = total.joined(part)
    assert total.value == pytest.approx([values.mean()], rel=1e-14)
    assert total.error == pytest.approx([values.std(ddof=1) / 1000**0.5], rel=1e-6)


def test_truth_by_method_and_by_function():
    methods = {"a": lambda model, key: {"x": 0.0, "y": 0.0}, "b": lambda model, key: 0.0}
    scenario = single(truth={"a": lambda life: life.rate, "a.y": 5})
    found = table(methods, scenario, replications=2)
    assert list(found.value[:, "bias"].items()) == [("a.x", -2), ("a.y", -5)]
    assert list(found.loc["b"].index) == ["mean"]
    with pytest.raises(rec.DataError, match="truth for 'c'"):
        table(methods, single(truth={"c": 1}), replications=2)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda model, key: "text", "returned str"),
        (lambda model, key: {}, "returned dict"),
        (lambda model, key: jnp.zeros(2), "returned an array"),
        (lambda model, key: float(jax.random.normal(key)), r"jax\.numpy"),
    ],
)
def test_an_unusable_method_is_named(method, message):
    with pytest.raises(rec.DataError, match=f"'mine'.*{message}"):
        table({"mine": method})


def test_names_stay_text_in_every_format():
    result = rec.Study([single(name="=1|<b>&")], {"a_b": lambda model, key: 1.0}, replications=2).run()
    assert list(result.to_frame()) == ["scenario", "method", "metric", "value", "mc_se", "failures", "truth"]
    assert "=1|<b>&" in str(result)
    assert r"=1\|\<b\>\&" in result.to_markdown()
    assert r"a\_b" in result.to_latex()
    assert "<b>" not in result._repr_html_()
    assert result.to_csv().splitlines()[1].startswith("'=1|<b>&,a_b,mean,1.0,")
