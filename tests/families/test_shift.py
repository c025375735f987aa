import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxrec as rec
from jaxrec.numerics.compilation import compiled_lightly

TWINS = [
    (rec.Gamma(shape=0.4, scale=3, loc=10), stats.gamma(0.4, 10, 3), rec.Gamma(shape=4, scale=3), stats.gamma(4, 0, 3)),
    (rec.LogNormal(mu=0, sigma=2, loc=-1), stats.lognorm(2, -1), rec.LogNormal(mu=0, sigma=1), stats.lognorm(1)),
]


@pytest.mark.parametrize(("law", "twin", "other", "other_twin"), TWINS, ids=["Gamma", "LogNormal"])
def test_a_loc_shifts_the_law_and_ends_the_closed_form(law, twin, other, other_twin):
    p = np.array([0.01, 0.5, 0.999])
    x = twin.ppf(p)
    found = compiled_lightly(lambda law: [law.ppf(p), law.pdf(x), law.sf(x)])(law)
    assert_allclose(found, [x, twin.pdf(x), twin.sf(x)], rtol=1e-8)
    expected = integrate.quad(lambda p: other_twin.sf(twin.ppf(p)), 0, 1, points=[twin.cdf(0) or 0.5])[0]
    assert rec.reliability(strength=other, stress=law) == pytest.approx(expected, abs=1e-7)


def test_a_three_parameter_lognormal_is_scipys():
    values = stats.lognorm(0.5, 10, 3).ppf((np.arange(40) + 0.5) / 40)
    sigma, loc, scale = stats.lognorm.fit(values, 0.5, loc=10, scale=3)
    found = rec.Lifetime(rec.Sample(values), rec.LogNormal(loc=None)).fit().parameters
    assert found == pytest.approx({"mu": np.log(scale), "sigma": sigma, "loc": loc}, rel=1e-4)


def test_a_law_with_no_loc_has_the_parameters_by_which_checkpoints_know_it():
    assert rec.Gamma(shape=2, scale=3, loc=0).parameters == {"shape": 2, "scale": 3}
    assert list(rec.Mixture(rec.LogNormal(), rec.Gamma(loc=1)).parameters)[2:] == [
        "first.sigma", "second.shape", "second.scale", "second.loc"
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("family", "named"), [(rec.Gumbel, "Gumbel(scale=2) (of maxima)"), (rec.GumbelMin, "(of minima)")]
)
def test_a_report_says_which_gumbel_it_is(family, named):
    assert named in rec.Lifetime(rec.Sample([3, 5, 6, 9]), family(scale=2)).fit().summary()
