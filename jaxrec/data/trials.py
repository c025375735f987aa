"""Records with their times, as a row for each trial, so that each trial can have a law of its own."""

from typing import ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jaxrec.covariates.table import Covariates
from jaxrec.data.records import Records
from jaxrec.data.scheme import Steps, Weights, abbreviated_values
from jaxrec.data.series import TIME
from jaxrec.data.traits import SchemeTraits
from jaxrec.data.units import Units, kaplan_meier
from jaxrec.errors import DataError, plural
from jaxrec.families.base import Family
from jaxrec.numerics.arrays import Array, as_array, is_concrete, namespace

MOST_TRIALS = 10**6


class Trials(Units):
    """Records that drift, as a censored regression (Smith, 1988).

    A trial that sets an upper record adds log f at its value, and any other adds log F at the standing record. The
    times then bear on the parameters, so a redrawing draws the whole series, and its number of records varies.
    """

    _is_sequence: ClassVar[bool] = True
    censored: Array
    """Whether each trial set no record. Its value is then the standing record."""
    upper: bool = eqx.field(static=True)

    def __init__(self, records: Records) -> None:
        if records.k > 1:
            raise DataError("A formula can be used only with ordinary records.", "Leave it out, or use k=1.")
        if records.times is None:
            raise DataError(
                "A formula needs the records' times, since each trial then has its own distribution.",
                "Give times=, the numbers of the trials that set the records, and length=, the number of trials.",
                "To extract them from a series, give from_series covariates={}, or your own.",
            )
        if (rows := SchemeTraits(records).most_trials) is None:
            cause = "A formula needs a row for each trial, but the number of trials is not known inside jit or vmap."
            raise DataError(cause, "Give the records covariates={'time': np.arange(1, length + 1)}.")
        if rows > MOST_TRIALS:
            raise DataError(f"Records with a formula may have at most {MOST_TRIALS:,} trials; got {rows:,}.")
        arrays, time = namespace(records), np.arange(1.0, rows + 1)
        standing = arrays.searchsorted(records.times, time, "right") - 1
        self.values = arrays.asarray(records.values)[standing]
        self.censored, self.upper, self.entry = arrays.asarray(records.times)[standing] != time, records.upper, None
        self.counts = None if is_concrete(records.length) and records.length == rows else 1.0 * (time <= records.length)
        if not is_concrete(records):
            self.values = jnp.where(records.is_valid() & (records.length <= rows), self.values, jnp.nan)
        given = records.covariates or Covariates({})
        self.covariates = given.with_fields(columns=given.columns | {TIME: time})

    def weights(self) -> Weights:
        others = self.units * self.censored
        return Weights(self.units - others, cdf=others) if self.upper else Weights(self.units - others, others)

    def _has_tail(self, upper: bool) -> bool:
        return upper != self.upper

    def _censors(self, upper: bool) -> bool:
        # Given the trials before it, a trial is censored at a value that was set beforehand.
        return self._has_tail(upper)

    @property
    def _may_level_off(self) -> bool:
        return False

    def is_valid(self) -> Array:
        return as_array(np.True_)

    def _canonical(self) -> Self:
        return self

    def resimulate(self, key: Array, distribution: Family) -> Self:
        draws = distribution.sample(key, self.values.shape)
        standing = (jax.lax.cummax if self.upper else jax.lax.cummin)(draws)
        return self.with_fields(values=standing, censored=standing != draws)

    def uniform_steps(self, distribution: Family) -> Steps:
        """The Kaplan-Meier estimate of the residuals. The log of the tail inside a record is minus an exponential."""
        inside = distribution.logcdf if self.upper else distribution.logsf
        return kaplan_meier(-inside(self.values), self.units, self.weights().density)

    def describe(self) -> str:
        records = self.values[self.weights().density > 0]
        kind = f"{'upper' if self.upper else 'lower'} record"
        return f"{plural(len(records), kind)} with times, in {self.size:g} trials: {abbreviated_values(records)}"
