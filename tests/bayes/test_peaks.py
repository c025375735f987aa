"""Priors with several modes, against a fine grid."""

import numpy as np
import numpyro.distributions as dist
import pytest
from pytest import approx
from scipy import stats

import jaxrec as rec
from experiments.calibration import ranks

VALUES = np.array([0.7, 1.1, 1.6, 2.0, 2.6])
MODEL = rec.Lifetime(rec.UpperRecords(VALUES), rec.Weibull())
SHAPES = np.exp(np.linspace(-4, 4, 400_001))


def mixture(shares, centres, widths):
    law = dist.MixtureSameFamily(dist.Categorical(np.array(shares)), dist.LogNormal(np.log(centres), np.array(widths)))
    # With the rate integrated out, the likelihood of the shape is shape^n Π (x / x_n)^shape.
    prior = stats.norm.pdf(np.log(SHAPES)[:, None], np.log(centres), widths) @ shares
    weights = prior * SHAPES ** len(VALUES) * np.exp(SHAPES * np.log(VALUES / VALUES[-1]).sum())
    return {"shape": law}, weights / weights.sum()


@pytest.mark.parametrize(
    "parts",
    [
        ([0.5, 0.5], [0.6, 4.0], [0.03, 0.03]),
        ([0.3, 0.7], [1.2, 2.0], [0.002, 0.8]),
        ([1 - 1e-9, 1e-9], [14.0, 2.0], [0.01, 0.001]),
        ([0.5, 0.5], [1.5, 1.7], [0.3, 0.3]),
    ],
    ids=["apart", "a spike on a slab", "a rare one that the data favour", "merged"],
)
def test_quadrature_keeps_every_mode(parts):
    prior, weights = mixture(*parts)
    shape = MODEL.posterior(prior).parameter("shape")
    assert shape.mean == approx(weights @ SHAPES, rel=1e-4)
    assert shape.cdf(np.array([1.0, 2.5])) == approx([weights[at > SHAPES].sum() for at in (1, 2.5)], abs=1e-3)


@pytest.mark.parametrize("method", ["gibbs", "nuts"])
@pytest.mark.slow
def test_every_chain_visits_both_modes(method):
    prior, weights = mixture([0.5, 0.5], [0.6, 4.0], [0.03, 0.03])
    posterior = MODEL.posterior(prior, method)
    assert np.mean(posterior.draws["shape"] < 2, axis=1) == approx(weights[SHAPES < 2].sum(), abs=0.045)
    assert "2 separate peaks" in str(posterior)


@pytest.mark.slow
def test_lindley_refuses_what_an_expansion_cannot_see():
    for prior in (mixture([0.5, 0.5], [0.6, 4.0], [0.03, 0.03])[0], {"shape": dist.Uniform(1.5, 3.0)}):
        with pytest.raises(rec.FitError, match="bell-shaped posterior"):
            MODEL.posterior(prior, "lindley_mle")


@pytest.mark.parametrize(
    "case",
    [("conjugate", "plain", "rate"), ("quadrature", "two modes", "shape"), ("gibbs", "transformed", "shape")],
    ids=" ".join,
)
@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_truth_has_uniform_ranks(case):
    found = ranks.ranks(*case, seed=0, count=300)
    assert found.notna().all(axis=None) and min(map(ranks.pvalue, (found[case[2]], found.R))) > 0.001
