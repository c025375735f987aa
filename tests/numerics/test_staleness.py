"""A formula, a quantity or a scheme gives the answer for what it reads now, by every route."""

import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import jaxrec as rec
from tests.support import compilations, typed_family

X = np.array([1.57, 1.69, 0.94, 0.455, 0.566, 1.36, 0.842, 1.13])


def test_a_formula_follows_what_it_reads():
    settings = {"k": 1.0}
    family = typed_family("s", cdf=lambda x, s: 1 - jnp.exp(-((x / s) ** settings["k"])))
    model, law = rec.Lifetime(rec.Sample(X), family()), family(s=2)
    first = model.fit()
    for k in (1.0, 4.0):
        settings["k"] = k
        assert law.sf(1.0) == approx(np.exp(-(0.5**k)))
        assert model.fit().parameters["s"] == approx(np.mean(X**k) ** (1 / k))
    with pytest.raises(rec.DataError, match="has changed since it was fitted"):
        first.quantile(0.1).interval()
    with compilations() as made:
        model.fit()
    assert not made


def test_a_quantity_follows_what_it_reads_in_a_plain_call_and_in_a_batch():
    def mission(life):
        return life.sf(time)

    time = 1.0
    kept = rec.Lifetime(rec.Sample(X), rec.Exponential()).fit().quantity(mission)
    many = rec.batch(lambda x: rec.Lifetime(rec.Sample(x), rec.Exponential()).fit().quantity(mission).estimate)
    for time in (1.0, 4.0):
        assert [kept.estimate, many(X[None])[0]] == approx([np.exp(-time / X.mean())] * 2)


def test_a_scheme_follows_what_it_reads():
    class Weakest(rec.Scheme):
        def weights(self):
            return self.weighted(density=1, survival=group - 1)

        def resimulate(self, key, distribution):
            return self.with_fields(values=distribution.sample(key, (group, len(self))).min(axis=0))

    for group in (2, 5):
        assert rec.Lifetime(Weakest(X), rec.Exponential()).fit().parameters["rate"] == approx(1 / group / X.mean())


def test_a_batch_and_a_study_follow_what_their_functions_read():
    def shifted(x):
        traces.append(None)
        return x + years[0] + step

    traces, years, step = [], np.array([1961.0]), 1.0
    scenario = rec.Scenario(distribution=rec.Exponential(rate=1), scheme=rec.Sample, sizes=2, family=rec.Exponential())
    many, study = rec.batch(shifted), rec.Study([scenario], {"year": lambda model, key: shifted(0.0)}, replications=2)

    def answers():
        return many(np.zeros(1))[0], study.run().to_frame().set_index("metric").value["mean"]

    assert (answers(), count := len(traces), answers(), len(traces)) == ((1962, 1962), count, (1962, 1962), count)
    years[0] = 2041
    assert answers() == (2042, 2042)
    step = 2.0
    assert answers() == (2043, 2043)
