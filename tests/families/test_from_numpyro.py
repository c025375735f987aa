import jax
import numpyro.distributions as dist
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxrec as rec
from jaxrec.families.traits import Traits

TWINS = [
    (dist.Gamma, {"concentration": 2.5, "rate": 2}, stats.gamma(2.5, 0, 0.5)),
    (dist.Pareto, {"scale": 2, "alpha": 3}, stats.pareto(3, 0, 2)),
    (dist.StudentT, {"df": 4, "loc": 1, "scale": 2}, stats.t(4, 1, 2)),
    (dist.Cauchy, {"loc": 1, "scale": 2}, stats.cauchy(1, 2)),
]


@pytest.mark.parametrize(("kind", "values", "twin"), TWINS, ids=lambda one: getattr(one, "__name__", ""))
def test_against_scipy(kind, values, twin):
    law, x = rec.from_numpyro(kind)(**values), [*twin.ppf([1e-6, 0.3]), twin.isf(1e-30)]
    assert_allclose(law.support, twin.support())
    found = jax.jit(lambda law: [law.logpdf(x), law.logcdf(x), law.logsf(x)])(law)
    assert_allclose(found, [twin.logpdf(x), twin.logcdf(x), twin.logsf(x)], rtol=1e-7, atol=1e-20)


def test_names_ranges_and_the_leading_parameter():
    assert rec.from_numpyro(dist.Gamma) is rec.from_numpyro(dist.Gamma)
    assert [Traits(rec.from_numpyro(one)()).leading_name for one in (dist.Gamma, dist.StudentT)] == ["rate", "loc"]
    with pytest.raises(rec.DataError, match=r"mean must lie in \(0, 1\)"):
        rec.from_numpyro(dist.BetaProportion)(mean=2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (dist.Poisson, "discrete"),
        (dist.DiscreteUniform, "discrete"),
        (dist.Dirichlet, "vectors"),
        (dist.FoldedDistribution, "needs base_dist"),
        (dist.Beta(2, 3), "takes the class"),
        (dist.TruncatedNormal, "function that builds"),
        (stats.beta, "NumPyro distribution class"),
    ],
)
def test_what_cannot_be_a_family_is_refused(given, message):
    with pytest.raises(rec.DataError, match=message):
        rec.from_numpyro(given)
