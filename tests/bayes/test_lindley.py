import numpy as np
import pytest
from pytest import approx

import jaxrec as rec
from tests.support import WearOut, model_of


def test_the_other_routes_batch_on_a_user_family():
    def means(x):
        model = rec.Lifetime(rec.UpperRecords(x), WearOut(shape=1))
        return [
            model.posterior(None, method).survival(0.1).mean for method in ("conjugate", "lindley_mode", "lindley_mle")
        ]

    x = np.linspace(0.05, [1.5, 2.0], 12).T
    exact = (1 + 0.1 * np.exp(0.1) / (x[:, -1] * np.exp(x[:, -1]))) ** -12
    conjugate, *lindley = rec.batch(means)(x)
    plug_in = np.exp(-12 * 0.1 * np.exp(0.1) / (x[:, -1] * np.exp(x[:, -1])))
    assert conjugate == approx(exact)
    assert np.all(np.abs(np.array(lindley) - exact) < np.abs(plug_in - exact) / 3)


def test_lindley_with_an_unknown_shape_is_close_to_quadrature():
    model = model_of("inverse_chen_complete_samples")
    exact = model.posterior().reliability.mean
    # The estimate alone is close too, so what counts is how much of its distance the expansion removes.
    distance = abs(model.fit().reliability.estimate - exact)
    assert model.posterior(method="lindley_mle").reliability.mean == approx(exact, abs=min(distance / 5, 1e-3))
    with pytest.raises(rec.DataError, match="only expectations"):
        model.posterior(method="lindley_mle").reliability.interval()
