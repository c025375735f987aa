import jax
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import jaxrec as rec


def test_the_shape_passes_smoothly_through_zero():
    def log_density(shape):
        t = 2 - 2 * shape + 8 * shape**2 / 3 if abs(shape) < 1e-25 else mpmath.log1p(2 * shape) / shape
        return -(1 + shape) * t - mpmath.exp(-t)

    shapes = np.array([0, 1e-9, -0.0149, 0.0151])
    bend = jax.jit(jax.vmap(jax.jacfwd(jax.grad(lambda shape: rec.GEV(loc=0, scale=1, shape=shape).logpdf(2.0)))))
    with mpmath.workdps(60):
        assert_allclose(bend(shapes), [float(mpmath.diff(log_density, shape, 2)) for shape in shapes], rtol=1e-9)


def test_a_shape_that_runs_to_minus_one_is_refused_with_a_remedy():
    data = rec.Sample([1.0, 5, 7.5, 9, 9.6, 9.9, 10])
    with pytest.raises(rec.FitError, match=r"no maximum.*Between\(-0.5, 0.5\)"):
        rec.Lifetime(data, rec.GEV()).fit()
    with pytest.warns(rec.JaxrecWarning, match="on an edge"):
        fit = rec.Lifetime(data, rec.GEV(shape=rec.Between(-0.5, 0.5))).fit()
    expected = stats.genextreme.fit(data.values, f0=0.5, loc=7, scale=4)[1:]
    assert list(fit.parameters.values()) == approx([*expected, -0.5], rel=1e-4)


@pytest.mark.slow
def test_beyond_the_fitted_end_the_upper_limit_is_not_zero():
    values = stats.genpareto.ppf((np.arange(20) + 0.5) / 20, -0.4)
    fit = rec.Lifetime(rec.Sample(values), rec.GeneralizedPareto()).fit()
    times = np.array([1.02, 0.97]) * fit.distribution.support[1]
    scale, shape = np.meshgrid(np.linspace(0.3, 3, 600), np.linspace(-0.999, 1, 600))
    heights = stats.genpareto.logpdf(values[:, None, None], shape, 0, scale).sum(axis=0)
    inside = heights > fit.log_likelihood - stats.chi2.ppf(0.95, 1) / 2 * 20 / 18.5
    with pytest.warns(rec.JaxrecWarning, match="ends so abruptly"):
        interval = fit.survival(times).interval()
    assert (fit.survival(times).estimate[0], *interval.low) == (0, 0, 0)
    assert interval.high[0] == approx(stats.genpareto.sf(times[0], shape, 0, scale)[inside].max(), rel=0.01)


def test_gompertz_says_that_it_cannot_fit_a_falling_hazard():
    with pytest.warns(rec.JaxrecWarning, match="cannot fit a falling hazard"):
        rec.Lifetime(rec.Sample([0.01, 0.1, 0.4, 3, 20, 90]), rec.Gompertz()).fit()
    with pytest.raises(rec.DataError, match="falling hazard"):
        rec.Gompertz(shape=-0.1)
