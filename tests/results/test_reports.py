import pickle

import jaxrec as rec
from tests.models.cases import pair
from tests.support import model_of


def test_the_report():
    fit = model_of("inverse_chen_unknown").fit()
    for report in (str(fit), fit._repr_html_(), str(pickle.loads(pickle.dumps(fit)))):
        for part in ("3 lower records: 100, 90, 59", "3.6453", "R = 0.2237", "(0.0571, 0.7455)", "pivotal"):
            assert part in report


def test_a_reliability_next_to_one_is_reported_with_its_complement():
    report = str(pair(rec.Exponential(), strength=rec.UpperRecords([1e7, 2e7, 4e7])).fit())
    assert "R = 0.9999999" in report and "1 - R = 1e-07" in report
