"""What fits and posteriors share in predicting a record."""

import numpy as np

from jaxrec.data.records import Records
from jaxrec.errors import DataError
from jaxrec.likelihood.future import FutureRecord
from jaxrec.likelihood.model import Model
from jaxrec.models import options
from jaxrec.models.results import Interval
from jaxrec.numerics.arrays import Array, as_count


def future_record(model: Model, steps: int, data_set: int | None) -> FutureRecord:
    (data_sets,) = model.data
    series = [index for index, data in enumerate(data_sets) if isinstance(data, Records)]
    if not series:
        raise DataError("Only records have a next record. For a sample, use quantile(p) or survival(t).")
    if data_set is None and len(series) == 1:
        data_set = series[0]
    if data_set is None or not isinstance(records := data_sets[data_set] if data_set in series else None, Records):
        raise DataError(f"Say whose record to predict: data_set must be one of {series}; got {data_set}.")
    return FutureRecord(records.values[-1], np.float64(as_count(steps, "steps")), records.k, records.upper, data_set)


def future_interval(future: FutureRecord, limits: Array, level: Array, side: str, method: str) -> Interval:
    """A one-sided interval runs to the last record on one side, and without end on the other."""
    options.require_answer(limits, "The prediction could not be computed. Give a parameter its value, and try again.")
    floor, ceiling = (future.last, np.inf) if future.upper else (-np.inf, future.last)
    return Interval(floor if side == "upper" else limits[0], ceiling if side == "lower" else limits[-1], level, method)
