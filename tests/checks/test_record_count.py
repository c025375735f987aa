import itertools

import numpy as np
import pytest
from pytest import approx

import jaxrec as rec


def test_the_number_of_records_against_every_permutation():
    counts = np.array([len(set(np.maximum.accumulate(order))) for order in itertools.permutations(range(6))])
    for records in range(1, 7):
        assert rec.record_count_test(records, 6).pvalue == approx(np.mean(counts >= records))
        assert rec.record_count_test(records, 6, alternative="less").pvalue == approx(np.mean(counts <= records))
    with pytest.raises(rec.DataError, match="records first"):
        rec.record_count_test(27, 12)


def test_too_many_records_are_warned_about():
    records = rec.LowerRecords(np.arange(32, 20, -1), times=[*range(1, 12), 25], length=27)
    assert rec.record_count_test(records).pvalue == approx(1.4864e-5, rel=1e-4)
    with pytest.warns(rec.JaxrecWarning, match="1.4864e-05"):
        rec.Lifetime(records, rec.Exponential()).fit()
