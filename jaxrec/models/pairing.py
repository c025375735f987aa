"""Converting a user's paired strengths and stresses to two samples with a row for each pair."""

from typing import Any

import numpy as np

from jaxrec.data.sample import Sample
from jaxrec.data.scheme import Scheme, require_same_index
from jaxrec.errors import Action, DataError
from jaxrec.families.base import Family
from jaxrec.numerics.arrays import is_concrete, is_number

_INDEPENDENT = Action.UNPAIR()


def as_pairs(strength: Any, stress: Any) -> tuple[Sample, Sample]:
    require_same_index(strength=strength, stress=stress)
    one, other = _as_sample(strength, "strength"), _as_sample(stress, "stress")
    sizes = one.values.shape[-1], other.values.shape[-1]
    if sizes[0] != sizes[1]:
        cause = (
            f"Paired data need a stress for each strength, but there are {sizes[0]} strengths and {sizes[1]} stresses."
        )
        raise DataError(cause, "leave out each unit that lacks one of the two", _INDEPENDENT)
    if one.counts is None or other.counts is None:
        # The count of a pair need only be given once.
        counts = other.counts if one.counts is None else one.counts
        return one.with_fields(counts=counts), other.with_fields(counts=counts)
    if is_concrete(one.counts, other.counts) and np.any(differ := one.counts != other.counts):
        cause = f"Pair {np.argmax(differ) + 1} has one count for its strength and another for its stress."
        raise DataError(cause, "Give both sides the same counts.")
    return one, other


def _as_sample(side: Any, name: str) -> Sample:
    if isinstance(side, Family) or is_number(side):
        cause = f"A copula is fitted to pairs, so it needs data on both sides, but the {name} is known."
        raise DataError(cause, _INDEPENDENT)
    is_listed = isinstance(side, list | tuple) and any(isinstance(one, Scheme) for one in side)
    if is_listed and len(side) > 1:
        raise DataError(f"Paired data are one sample a side, but the {name} has {len(side)}.", "Join them.")
    data = side[0] if is_listed else side if isinstance(side, Scheme) else Sample(side)
    if not isinstance(data, Sample):
        raise DataError(f"Paired data must be ordinary samples, but the {name} is {type(data).__name__}.", _INDEPENDENT)
    if data.censored is not None or data.entry is not None:
        cause = f"Paired data must be complete, but the {name} is censored or has late entries."
        raise DataError(cause, _INDEPENDENT)
    return data
