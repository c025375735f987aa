import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxrec as rec
from jaxrec.frequentist import choice
from jaxrec.frequentist.mle import maximise
from jaxrec.frequentist.solution import MAXIMUM_LIKELIHOOD
from jaxrec.likelihood.curve import Quantile
from jaxrec.likelihood.model import Model
from jaxrec.likelihood.preparation import padded
from jaxrec.results import cautions
from tests.support import Logistic, WearOut

VALUES = [1.3, 2.1, 2.6, 3.9, 5.2]


RECORDS, SAMPLE, CENSORED = rec.UpperRecords(VALUES), rec.Sample(VALUES), rec.Sample(VALUES, censored=[0, 1, 0, 0, 1])


class Lomax(rec.ProportionalHazard):
    width: float | None = rec.parameter()

    def baseline(self, x):
        return jnp.log1p(x / self.width)


@pytest.mark.parametrize(
    ("data", "family", "method"),
    [
        (SAMPLE, rec.Exponential(), "exact"),
        (RECORDS, rec.Weibull(), "pivotal"),
        ([RECORDS, RECORDS], rec.Weibull(), "rstar"),
        (rec.UpperRecords(VALUES, times=[1, 2, 5, 9, 40]), rec.Weibull(), "rstar"),
        (CENSORED, rec.Weibull(), "rstar"),
        (SAMPLE, Logistic(), "rstar"),
        (SAMPLE, rec.ParetoI(), "pivotal"),
        (CENSORED, rec.ParetoI(), "pivotal"),
        (RECORDS, rec.PowerFunction(), "widened_profile"),
        (SAMPLE, rec.Rayleigh(loc=None), "widened_profile"),
        (SAMPLE, rec.Gompertz(), "rstar"),
        (rec.Sample([0.1, 0.3, 1.1, 9, 80]), Lomax(), "rstar"),
        (rec.Sample(stats.lomax.ppf((np.arange(200) + 0.5) / 200, 1)), Lomax(), "rstar"),
        (rec.Sample(stats.norm.ppf((np.arange(30) + 0.5) / 30, 10)), WearOut(), "rstar"),
    ],
)
def test_the_default_follows_the_structure_and_needs_no_warning(data, family, method):
    model = padded(Model((family,), (tuple(data) if isinstance(data, list) else (data,),)))
    solution, quantity = maximise(model, MAXIMUM_LIKELIHOOD), Quantile.of(model, np.float64(0.5))
    assert choice.default(solution.model, quantity, False) == method
    assert cautions.too_short(solution, quantity, method, np.array([0.1, 10.0])) is None


@pytest.mark.slow
def test_a_report_carries_the_warning_instead_of_raising_it():
    values = np.append(
        stats.weibull_min.ppf(np.arange(1, 9) / 9, 3), stats.weibull_min.ppf(np.arange(1, 9) / 9, 6, 0, 9)
    )
    fit = rec.Lifetime(rec.Sample(values), rec.Mixture(rec.Weibull(), rec.Weibull())).fit()
    assert "Warning: The interval may be too short" in str(fit)
