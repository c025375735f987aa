import jaxrec as rec
from tests.support import WearOut


def test_a_user_family_needs_no_starting_values():
    truth = WearOut(rate=1e-4, shape=2e-3)
    fit = rec.Lifetime(rec.Sample.simulate(0, truth, 3000), WearOut()).fit()
    assert fit.parameter("shape").interval(level=0.999).contains(2e-3)
