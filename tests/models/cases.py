"""The model that these tests vary."""

import jaxrec as rec
from experiments.simulation import as_published

UP = rec.UpperRecords([1, 2, 4])


def pair(family, strength=UP, stress=UP):
    return rec.StressStrength(strength=strength, stress=stress, **as_published(family))
