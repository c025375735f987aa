import pytest
from pytest import approx
from scipy import integrate, stats

import jaxrec as rec
from experiments.simulation import as_published


@pytest.mark.parametrize("family", [rec.Weibull(), rec.InverseWeibull(), rec.Normal()], ids=repr)
def test_systems(family):
    fit = rec.StressStrength(
        strength=rec.Sample([4, 6, 7, 9]), stress=rec.Sample([2, 3, 5, 6]), **as_published(family)
    ).fit()
    twin = {rec.Weibull: stats.weibull_min, rec.InverseWeibull: stats.invweibull}.get(type(family))
    x, y = (twin(d.shape, 0, d.scale) if twin else stats.norm(d.loc, d.scale) for d in (fit.strength, fit.stress))
    expected = integrate.quad(lambda p: stats.binom.sf(1, 5, x.sf(y.ppf(p))), 0, 1)[0]
    assert fit.multicomponent(2, 5).estimate == approx(expected, rel=1e-7)
    with pytest.raises(rec.DataError, match="s first"):
        fit.multicomponent(5, 2)
