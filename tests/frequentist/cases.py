"""Data and helpers that the tests of several methods share."""

import jaxrec as rec

RECORDS = rec.UpperRecords([184, 241, 273, 1842, 1867, 2978])


OTHER = rec.UpperRecords([96, 415, 801, 1175])


TAILS = [0.025, 0.975]


def exponential():
    return rec.Lifetime(RECORDS, rec.Exponential()).fit()
