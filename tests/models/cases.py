"""The model that these tests vary."""

import jaxrec as rec

UP = rec.UpperRecords([1, 2, 4])


def pair(family, strength=UP, stress=UP):
    return rec.StressStrength(strength=strength, stress=stress, family=family)
